import json
import math

import lal
import numpy as np
import pytest
from public_runs import EOB, SURROGATE
from pycbc.waveform import get_fd_waveform

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin._support.modes import MODES
from pycbc_phenomnonspin._support.units import component_masses
from pycbc_phenomnonspin.calibration import Fitter, calibrate, hybrid_for
from pycbc_phenomnonspin.calibration._calibrate import faithfulness
from pycbc_phenomnonspin.hybrid import Hybrid, hybridize
from pycbc_phenomnonspin.model import Family, get_family, read_calibration
from pycbc_phenomnonspin.noise import noise_curve
from pycbc_phenomnonspin.nr import read_nr, stand_in

pytestmark = pytest.mark.filterwarnings("ignore:.*is calibrated for")

HM, PLUS = get_family("PhenomNonSpinHM"), get_family("PhenomNonSpinPlus")
NOISE = noise_curve("aLIGOZeroDetHighPower")
DIMENSIONLESS = 1e6 * lal.PC_SI / lal.C_SI / lal.MTSUN_SI**2  # D / M^2


class Exact(Hybrid):
    """PhenomNonSpinHM's own spectra, each binary at another time, phase and size."""

    frequency_range = (1e-3, 0.32)

    def spectrum(self, mf, mode=(2, 2)):
        q = self.mass_ratio
        args = mf / lal.MTSUN_SI, *component_masses(1, q)
        phase = HM.phase(*args, mode=mode) + mode[1] * q + 2 * math.pi * mf * 3 * q
        # As in any hybrid, each mode's phase has its own multiple of 2 pi.
        phase += 2 * math.pi * round(q * mode[0])
        return HM.amplitude(*args, mode=mode) * DIMENSIONLESS * (1 + q / 100), phase


def exact(q, modes=MODES[1:], **options):
    return Exact(None, None, q, higher_modes=dict.fromkeys(modes), **options)


def whole_match(family, hybrid, masses):
    """The worst over `masses`, each at another orbital phase."""
    return min(faithfulness(family, hybrid, m, NOISE, i) for i, m in enumerate(masses))


def error(first, second, mode, q, total_mass=100):
    """The squared distance of two families' modes, over the second's norm."""
    frequencies = np.arange(20.0, 700)
    ours, theirs = (
        family.strain(frequencies, *component_masses(total_mass, q), mode=mode)
        for family in (first, second)
    )
    weights = 1 / NOISE.psd(frequencies)
    return weights @ abs(ours - theirs) ** 2 / (weights @ abs(theirs) ** 2)


@pytest.mark.parametrize(
    "mode",
    [pytest.param(m, marks=[pytest.mark.slow] * (m[0] > m[1] > 1)) for m in MODES[1:]],
)
def test_known_mode_is_recovered(mode):
    hybrids = [exact(q, [mode]) for q in (1, 1.6, 2.3, 3.2, 5, 7, 10)]
    fitted = Fitter(hybrids, "plus", dominant_mode=PLUS).family()
    assert fitted.coefficients == PLUS.coefficients
    assert fitted.modes == ((2, 2), mode)
    assert max(error(fitted, HM, mode, q) for q in (1.3, 4, 8.5)) < 5e-4


@pytest.mark.parametrize("total_mass", [200, 450])
@pytest.mark.parametrize("mode", [(2, 1), (5, 5)])
def test_odd_modes_keep_their_sign_when_no_mass_has_the_inspiral(mode, total_mass):
    hybrids = [exact(q, [mode]) for q in (1.6, 2.3, 3.2, 5, 7, 10)]
    fitted = Fitter(
        hybrids, "plus", total_masses=[total_mass], dominant_mode=PLUS
    ).family()
    assert max(error(fitted, HM, mode, q, total_mass) for q in (2, 4, 8.5)) < 5e-4


def test_a_nominally_equal_mass_run_is_no_second_mass_ratio_for_odd_modes():
    hybrids = [exact(1.0002, [(3, 3)]), exact(2, [(3, 3)]), exact(3, [])]
    assert not Fitter(hybrids, "plus").sources


def test_stand_ins_serve_only_beyond_the_other_hybrids():
    others = [exact(q, [(3, 3)]) for q in (1, 1.5, 3)]
    stand_ins = [exact(q, [(3, 3), (5, 5)], is_stand_in=True) for q in (1.2, 2, 3, 6)]
    fitter = Fitter(others + stand_ins, "plus", dominant_mode=PLUS)
    assert fitter.sources == {
        (3, 3): [stand_ins[0], *others[1:], stand_ins[3]],
        (5, 5): stand_ins,
    }
    # Leaving one hybrid out leaves out its mass ratio, or the test would be no test.
    left_out = fitter.family(without=others[2])
    rest = Fitter(
        others[:2] + stand_ins[:2] + stand_ins[3:], "plus", dominant_mode=PLUS
    )
    assert left_out.mode_coefficients == rest.family().mode_coefficients


@pytest.mark.slow
def test_plus_form_takes_repeats_of_a_mass_ratio():
    fitter = Fitter([exact(q, [(3, 3)]) for q in (1, 2, 2, 4, 4)], "plus")
    # With q = 1 left out, four hybrids fix only a straight line.
    assert len(fitter.family(without=fitter.hybrids[0]).coefficients["psi_9"]) == 2
    assert fitter.family(without=fitter.hybrids[1]) is fitter.family(
        without=fitter.hybrids[2]
    )  # fitted once
    sizes = [f.amplitude([50, 150], 60, 20, mode=(3, 3)) for f in (fitter.family(), HM)]
    assert sizes[0] == pytest.approx(sizes[1], rel=0.04, abs=0)


def test_modes_of_too_few_hybrids_are_named():
    hybrids = [exact(1, [(2, 1), (4, 4)]), exact(2, [(2, 1), (4, 4)]), exact(8, [])]
    fitter = Fitter(hybrids, "plus", dominant_mode=PLUS)
    family = fitter.family()
    notes = list(fitter.notes())
    assert "21 is left out" in notes[0]
    assert "44 is fitted only from q = 1 to 2" in notes[1]
    assert family.modes == ((2, 2), (4, 4))
    # Even so far from its two hybrids, the mode is of the right size.
    sizes = [f.amplitude([50, 200], 80, 10, mode=(4, 4)) for f in (family, HM)]
    assert sizes[0] == pytest.approx(sizes[1], rel=0.5, abs=0)


def test_plus_form_warns_of_mergers_at_the_inspirals_amplitude():
    hybrids = [
        exact(q, [], amplitude=kept, amplitude_scale=scale)
        for q, kept, scale in [(1, "inspiral", 1.07), (2, "nr", 1.2), (3, "nr", 1)]
    ]
    with pytest.warns(PhenomNonSpinWarning, match=r"up to \+7 %"):
        Fitter(hybrids, "plus")


def test_papers_form_does_not_ignore_higher_modes_in_silence():
    hybrids = [exact(q, [(3, 3)]) for q in (1, 2, 3)]
    with pytest.warns(PhenomNonSpinWarning, match="not 33"):
        assert not Fitter(hybrids, "paper").sources
    assert not Fitter(hybrids, "paper", modes=22).sources


@pytest.mark.parametrize(
    ("ratios", "options", "message"),
    [
        ((1, 2, 3), {"form": "paper", "modes": "all"}, "only the .2,2. mode"),
        ((1, 2, 3), {"modes": [66]}, "no mode 66"),
        ((1, 2, 3), {"dominant_mode": "PhenomNonSpin"}, "need the plus form"),
        ((1, 2, 3), {"dominant_mode": PLUS, "form": "paper"}, "need the plus form"),
        ((1, 2, 3), {"dominant_mode": PLUS, "modes": 22}, "nothing to add"),
        ((2, 2, 2), {}, "too few"),
        ((120, 150, 200), {"dominant_mode": PLUS}, "outside the mass ratios"),
    ],
)
def test_bad_choice_of_modes_names_the_cause(ratios, options, message):
    with pytest.raises(InputError, match=message):
        calibrate([exact(q) for q in ratios], **{"form": "plus", **options})


@pytest.mark.slow
def test_command_makes_a_multi_mode_approximant(cli, tmp_path, saved_figures):
    hybrids = {
        q: hybridize(
            stand_in("IMRPhenomTHM", q),
            modes="all",
            amplitude="nr",
            start_frequency=0.006,
        )
        for q in (1, 1.8, 2.4, 3, 4.5)
    }
    unseen = hybrids.pop(2.4)
    for q, hybrid in hybrids.items():
        hybrid.write(tmp_path / f"{q}.h5")
    output, picture = tmp_path / "c.json", tmp_path / "c.png"
    status, text, _ = cli(
        "calibrate", "--hybrid-files", *tmp_path.glob("*.h5"), "--form", "plus",
        "--total-mass", 70, 150, 250, "--description", "From LAL",
        "--output-file", output, "--plot-file", picture,
    )  # fmt: skip
    assert status == 0
    assert "whole signal" in text
    assert "Modes: 22 21 33 44 55" in text
    panel, whole = saved_figures[0].axes[2], saved_figures[0].axes[5]
    assert (panel.get_title(), panel.get_xlabel()) == ("Mode (3, 3)", "$Mf$")
    (mf, hybrids_own), (_, fitted) = (line.get_data() for line in panel.lines[:2])
    loud = (mf > 0.01) & (mf < 0.13)
    expected = hybrids[1.8].spectrum(mf[loud], 33)[0] * mf[loud] ** (7 / 6)
    assert hybrids_own[loud] == pytest.approx(expected, rel=1e-4)
    assert fitted[loud] == pytest.approx(expected, rel=0.1)
    assert (len(panel.lines), list(whole.lines[2].get_xdata())) == (6, [70, 150, 250])
    provenance = json.loads(output.read_text())["provenance"]
    assert provenance["description"] == "From LAL"
    assert provenance["mode_sources"]["33"] == [1, 2, 3]
    assert 0.99 < provenance["hybrids"][2]["left_out_whole_match"] < 1
    worst = 1 - whole.lines[2].get_ydata().max()
    assert worst == pytest.approx(provenance["hybrids"][2]["left_out_whole_match"])

    assert whole_match(read_calibration(output), unseen, [100, 200]) > 1 - 5e-4
    ours, theirs = (
        get_fd_waveform(
            mass1=100, mass2=40, delta_f=1, f_lower=20, inclination=1,
            mode_array=[(3, 3), (3, -3)], **model,
        )[0].numpy()[30:150]
        for model in (
            {"approximant": "PhenomNonSpinCustom", "calibration_file": output},
            {"approximant": "IMRPhenomXHM"},
        )
    )  # fmt: skip
    assert abs(ours / theirs) == pytest.approx(1, abs=0.04)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "said"),
    [
        ([], "--modes all fits every mode"),
        (["--dominant-mode", "PhenomNonSpinPlus"], "Modes: 22 21 33 32 44 43\n"),
    ],
)
def test_higher_modes_of_runs_are_fitted_or_offered(
    words, said, data_file, cli, tmp_path
):
    runs = [data_file(name) for name in SURROGATE[::2]]
    status, text, _ = cli(
        "calibrate", "--form", "plus", "--nr-files", *runs, *words,
        "--total-mass", 200, "--output-file", tmp_path / "c.json",
    )  # fmt: skip
    assert status == 0
    assert said in text
    assert ("--modes all" in text) == (not words)


@pytest.fixture(scope="module")
def finite_radius(data_file):
    runs = {"maya-q2": 2, "maya-q4": 4, "bhah-q6": 6}
    return [
        hybrid_for(
            "plus", read_nr(data_file(f"nr/modes/{name}"), mass_ratio=q), 2e-3, MODES
        )
        for name, q in runs.items()
    ]


@pytest.mark.slow
def test_shipped_modes_match_nr_that_they_were_not_fitted_to(finite_radius):
    for hybrid in finite_radius:
        assert whole_match(HM, hybrid, [150, 250]) > 0.998


@pytest.mark.slow
def test_noisy_runs_give_a_usable_model(finite_radius, data_file):
    family = Fitter(finite_radius, "plus").family()
    # A match does not see the amplitude, which three runs alone could leave wild.
    for q in 2.5, 3, 5:
        binary = [40, 80, 120, 160], *component_masses(100, q)
        ours = family.amplitude(*binary, mode=(2, 2))
        assert ours == pytest.approx(PLUS.amplitude(*binary), rel=0.06, abs=0)
    run = read_nr(data_file("nr/modes/seobnrv5hm/q3.txt"))
    between = hybrid_for("plus", run, 2e-3, family.modes)
    assert whole_match(family, between, [100, 250]) > 0.997


@pytest.mark.slow
def test_shipped_modes_are_what_this_code_fits(data_file):
    runs = [read_nr(data_file(name)) for name in (*EOB, *SURROGATE)]
    hybrids = [hybrid_for("plus", run, 2e-3, MODES, "SEOBNRv4_opt") for run in runs]
    low = {k: p for k, p in PLUS.coefficients.items() if not k.endswith("_high")}
    fitter = Fitter(hybrids, "plus", dominant_mode=Family("plus", low, (1, 10)))
    family = fitter.family()
    assert HM.coefficients == PLUS.coefficients
    assert max(error(family, HM, mode, q) for mode in MODES for q in (1.4, 7)) < 1e-3
    # The targets, on mass ratios left out: the surrogate's, and SEOBNRv5HM's.
    ratios = [hybrid.mass_ratio for hybrid in fitter.hybrids]
    for q, masses, most in (1.8, [150, 300], 1.8e-4), (8, [120, 300], 1e-3):
        hybrid = fitter.hybrids[ratios.index(q)]
        assert whole_match(fitter.family(without=hybrid), hybrid, masses) > 1 - most
