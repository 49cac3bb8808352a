"""Fits beyond a mass ratio of 10, and the long runs that serve whole in them."""

import json
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from public_runs import EOB, HIGH_MASS_RATIO, MAYA_Q15
from pycbc.filter import match as pycbc_match
from pycbc.psd import aLIGOZeroDetHighPower
from pycbc.waveform import get_fd_waveform, get_td_waveform

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin._support.modes import MODES
from pycbc_phenomnonspin._support.units import component_masses
from pycbc_phenomnonspin.calibration import Fitter, calibrate, hybrid_for
from pycbc_phenomnonspin.calibration._calibrate import faithfulness
from pycbc_phenomnonspin.hybrid import Hybrid, hybridize, window_mismatches
from pycbc_phenomnonspin.model import Family, get_family, read_calibration
from pycbc_phenomnonspin.noise import noise_curve
from pycbc_phenomnonspin.nr import from_arrays, read_nr, stand_in

pytestmark = pytest.mark.filterwarnings("ignore:.*is calibrated for")

HM, PLUS = get_family("PhenomNonSpinHM"), get_family("PhenomNonSpinPlus")
NOISE = noise_curve("aLIGOZeroDetHighPower")


@pytest.fixture(scope="module")
def runs(data_file):
    runs = (read_nr(data_file(name)) for name in (*EOB, *HIGH_MASS_RATIO))
    return {run.mass_ratio: run for run in runs}


@pytest.fixture(scope="module")
def hybrids(runs):
    """Those of the shipped fit, whose (4,3) mode stops at a mass ratio of 20."""
    return {
        q: hybrid_for("plus", run, modes=[i for i in MODES if i != (4, 3) or q <= 20])
        for q, run in runs.items()
        if q > 10
    }


def worst(family, hybrid, masses, orbital_phase=None):
    return max(
        1 - faithfulness(family, hybrid, mass, NOISE, orbital_phase) for mass in masses
    )


def cut(run, start):
    """The (2,2) mode of a run from a time on."""
    kept = run.time > start
    arrays = run.time[kept], run.amplitude[kept], run.phase[kept]
    short = dict(zip(("time", "amplitude", "phase"), arrays, strict=True))
    return replace(run, **short, clean_start=arrays[0][0], higher_modes={})


def test_a_whole_run_is_its_own_samples(runs):
    run = runs[100]
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # As of spin.
        hybrid = hybrid_for("plus", run)
    assert (hybrid.inspiral, hybrid.window) == ("none", None)
    assert hybrid.frequency_range[0] == pytest.approx(0.0014, rel=1e-3)
    times = run.time[run.time < 50]
    phase = np.interp(times, hybrid.time, np.unwrap(np.angle(hybrid.h22)))
    assert np.ptp(phase - run.phase[run.time < 50]) < 2e-3
    amplitude = np.interp(times, hybrid.time, abs(hybrid.h22))
    assert amplitude == pytest.approx(run.amplitude[run.time < 50], rel=2e-3)


def test_a_shorter_run_keeps_what_inspiral_it_has(runs):
    joined = hybrid_for("plus", cut(runs[45], -20_000), 4e-3)
    assert joined.inspiral == "SEOBNRv4_opt"
    assert joined.window[1] < -14_000
    assert worst(PLUS, joined, [60]) < 1e-3
    assert hybrid_for("plus", cut(runs[100], -20_000)).inspiral == "none"
    assert hybrid_for("plus", runs[3], 2e-3, (), "SEOBNRv4_opt").window[0] == -2500
    with pytest.raises(InputError, match="--inspiral none"):
        hybridize(runs[100], inspiral="SEOBNRv4_opt")


def test_a_run_that_keeps_its_inspiral_refuses_what_needs_another():
    run = stand_in("IMRPhenomT", 2)
    with pytest.raises(InputError, match="has no window"):
        hybridize(run, inspiral="none", window=(-700, -500))
    with pytest.raises(InputError, match=r"0\.001 is below the start"):
        hybridize(run, inspiral="none", start_frequency=1e-3)
    hybrid = hybridize(run, inspiral="none", start_frequency=0.012)
    assert hybrid.frequency_range[0] == pytest.approx(0.0119, rel=5e-3)
    with pytest.raises(InputError, match="no window to move"):
        window_mismatches(hybrid, run)


def test_spin_still_shows_at_a_high_mass_ratio():
    plus, cross = get_td_waveform(
        approximant="IMRPhenomT", mass1=80, mass2=1, spin1z=0.1, f_lower=45,
        delta_t=1 / 4096, distance=1,
    )  # fmt: skip
    scale = 1.0293e14 / (81 * 4.9255e-6) / np.sqrt(5 / (4 * np.pi))
    h22 = scale * (plus.numpy() - 1j * cross.numpy())
    run = from_arrays(plus.sample_times.numpy() / (81 * 4.9255e-6), h22, mass_ratio=80)
    with pytest.warns(PhenomNonSpinWarning, match="inspiral frequency is .* too high"):
        hybridize(run, inspiral="none")


@pytest.mark.parametrize(("q", "mass"), [(25, 40), (64, 130), (100, 100), (100, 320)])
def test_shipped_model_matches_the_stand_ins_by_pycbc(hybrids, q, mass):
    mass1, mass2 = component_masses(mass, q)
    grid = {"delta_f": 1 / 32, "f_lower": 20, "f_final": 1024}
    ours, _ = get_fd_waveform(approximant=PLUS.name, mass1=mass1, mass2=mass2, **grid)
    theirs, _ = replace(hybrids[q], higher_modes={}).frequency_series(mass, **grid)
    for series in ours, theirs:
        series.resize(2**19 + 1)
    psd = aLIGOZeroDetHighPower(len(ours), 1 / 32, 19)
    overlap, shift = pycbc_match(ours, theirs, psd, 20, 1024)
    assert overlap > 1 - 1e-3
    # The two peak together, to 10 M.
    assert min(shift, 2**20 - shift) / 2**15 < 10 * mass * 4.93e-6


def test_shipped_model_is_nearer_nr_at_15_than_its_polynomials_alone(data_file):
    hybrid = hybrid_for("plus", read_nr(data_file(MAYA_Q15), mass_ratio=15.04), 5e-3)
    low = {k: p for k, p in PLUS.coefficients.items() if not k.endswith("_high")}
    mismatch = partial(worst, hybrid=hybrid, masses=[100, 160, 300])
    assert mismatch(PLUS) < 1e-3 < mismatch(Family("plus", low, (1, 10)))


@pytest.mark.slow
def test_shipped_corrections_are_what_this_code_fits(hybrids, runs):
    fitter = Fitter(hybrids.values(), "plus", extend=HM)
    family = fitter.family()
    assert family.mass_ratio_range == (1, 100)
    frequencies = np.geomspace(20, 400, 50)
    for mass2, tolerance in (10, 0), (5, 1e-2), (1, 1e-2):
        ours, shipped = (
            one.polarizations(frequencies, 90, mass2, inclination=1)[0]
            for one in (family, HM)
        )
        assert np.abs(ours - shipped).max() <= tolerance * np.abs(shipped).max()
    # The targets, on a mass ratio that is left out.
    left_out = fitter.family(without=hybrids[64])
    whole = hybrid_for("plus", runs[64], modes=MODES)
    assert worst(left_out, whole, [20, 120, 320]) < 1e-3
    assert worst(left_out, whole, [100, 320], orbital_phase=1.0) < 3e-3


@pytest.mark.slow
def test_command_fits_runs_from_1_to_100(cli, data_file, tmp_path, runs, saved_figures):
    names = [EOB[0], EOB[3], EOB[6], EOB[9], *HIGH_MASS_RATIO[::2]]
    output = tmp_path / "mine.json"
    status, text, errors = cli(
        "calibrate", "--form", "plus", "--nr-files", *map(data_file, names),
        "--total-mass", 15, 40, 100, 300,
        "--output-file", output, "--plot-file", tmp_path / "mine.png",
    )  # fmt: skip
    assert (status, errors) == (0, "")
    assert "own inspirals: q = 1.25 3 8 16 25 45 100" in text
    assert json.loads(output.read_text())["format_version"] == 3
    family = read_calibration(output)
    for q in 2, 6, 13, 32, 64:
        assert worst(family, hybrid_for("plus", runs[q]), [25, 100, 300]) < 1e-3
    # The plot holds the corrections: the plunge rises by q = 100.
    axes = saved_figures[0].axes[6]
    (line,) = (one for one in axes.lines if one.get_label() == "Fitted polynomial")
    centre = family.parameters(100, 1).plunge.centre * np.pi * 101 * 4.92549e-6
    assert line.get_ydata()[0] == pytest.approx(centre, rel=1e-5)


@pytest.mark.parametrize(
    ("ratios", "options", "message"),
    [
        ((8, 20, 40), {}, "no use for the hybrid q = 8"),
        ((20, 30, 40), {"form": "paper"}, "only the plus form"),
        ((20, 30, 40), {"extend": "PhenomNonSpin"}, "only the plus form"),
        ((20, 30, 40), {"dominant_mode": PLUS}, "only one of them"),
        ((20, 30, 40), {"modes": [33]}, "no mode 33 to extend"),
        ((20, 30, 40), {"extend": HM, "modes": [33]}, "extending mode 33"),
        ((20, 30, 40), {"extend": Family("plus", PLUS.coefficients, (1, 4))}, "1 to 4"),
    ],
)
def test_bad_extension_names_the_cause(ratios, options, message):
    hybrids = [Hybrid(None, None, q) for q in ratios]
    with pytest.raises(InputError, match=message):
        calibrate(hybrids, **{"form": "plus", "extend": PLUS, **options})
