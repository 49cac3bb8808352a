"""Readers and hybrids on public NR runs."""

from functools import partial

import numpy as np
import pytest
from public_runs import MAYA_Q15, SPEC
from pycbc.filter import optimized_match
from pycbc.psd import aLIGOZeroDetHighPower
from pycbc.waveform import get_fd_waveform

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin._approximants import Approximant
from pycbc_phenomnonspin.hybrid import hybridize
from pycbc_phenomnonspin.nr import read_nr
from pycbc_phenomnonspin.overlap import match
from pycbc_phenomnonspin.overlap._harmonics import harmonics_of

pytestmark = pytest.mark.slow

EARLY = (-2500, -1900)


def match_with_spec(run, data_file):
    spec = read_nr(data_file(f"nr/spec/q{run.mass_ratio:.3f}.txt"))
    pair = [partial(hybridize(each).strain, total_mass=100) for each in (run, spec)]
    return match(*pair, "aLIGOZeroDetHighPower")


def test_spec_amplitude_scales(data_file):
    for path in map(data_file, SPEC):
        run = read_nr(path)
        assert run.clean_start == run.time[0]
        assert 1.06 < hybridize(run).amplitude_scale < 1.09
        eob = hybridize(run, inspiral="SEOBNRv4_opt", window=EARLY)
        assert eob.amplitude_scale == pytest.approx(1, abs=0.005)


# The expected matches come from a separate implementation of the same recipe. At
# M = 20 a match between whole samples of time can be up to 0.003 lower than ours.
@pytest.mark.parametrize(
    ("name", "inspiral", "window", "mass", "expected"),
    [
        ("q1.000", "TaylorT1", None, 50, (0.9961, 0.9970)),
        ("q1.000", "TaylorT1", None, 100, (0.9997, 0.9999)),
        ("q4.000", "TaylorT1", None, 50, (0.9955, 0.9989)),
        ("q1.000", "TaylorT1", EARLY, 20, (0.9864, 0.9855)),
        ("q1.000", "SEOBNRv4_opt", EARLY, 20, (0.9997, 0.9995)),
        ("q9.990", "SEOBNRv4_opt", EARLY, 20, (0.9968, 0.9997)),
    ],
)
def test_spec_matches(data_file, name, inspiral, window, mass, expected):
    run = read_nr(data_file(f"nr/spec/{name}.txt"))
    hybrid = hybridize(run, inspiral=inspiral, window=window)
    band = {"delta_f": 1 / 32, "f_lower": 20, "f_final": 2048}
    ours, _ = hybrid.frequency_series(mass, **band)
    psd = aLIGOZeroDetHighPower(len(ours), 1 / 32, 20)
    mass2 = mass / (1 + run.mass_ratio)
    for model, value in zip(("IMRPhenomD", "IMRPhenomXAS"), expected, strict=True):
        theirs, _ = get_fd_waveform(
            approximant=model, mass1=mass - mass2, mass2=mass2, **band
        )
        found = optimized_match(ours, theirs, psd, 20, 2000)[0]
        assert -3e-4 < found - value < (3e-3 if mass == 20 else 3e-4)


@pytest.mark.parametrize(
    ("path", "mass_ratio", "least"),
    [
        ("gatech/D11_q1.00_a0.0_m200", 1, 0.995),
        ("gatech/D11_q2.00_a0.0_m200", 0.5, 0.995),
        ("formats/ninja2-hybrid-q1", None, 0.995),
        ("formats/etk-psi4-text", 1, 0.999),
    ],
)
def test_other_codes_agree_with_spec(data_file, path, mass_ratio, least):
    run = read_nr(data_file(f"nr/{path}"), mass_ratio=mass_ratio)
    assert match_with_spec(run, data_file) > least


def test_short_runs(data_file):
    run = read_nr(data_file("nr/gatech/D10_a0.0_q1.50_m103_Qs"))
    assert run.mass_ratio == 1.5
    assert hybridize(run).residual < 0.02
    hybrid = hybridize(read_nr(data_file(MAYA_Q15), mass_ratio=15.04))
    assert -560 < hybrid.window[0] < -450
    assert hybrid.residual < 0.02


def test_spinning_runs_read(data_file):
    run = read_nr(data_file("nr/formats/etk-psi4-hdf-spinning"))
    assert "joined 3 restarts" in run.notes
    assert 0.35 < run.amplitude.max() < 0.42
    run = read_nr(data_file("nr/formats/lvcnr-precessing/GT0001.h5"))
    with pytest.raises(InputError, match=r"spinning .* and eccentric"):
        hybridize(run)


def test_sxs_catalogue_run(data_file):
    pytest.importorskip("sxs")
    run = read_nr(data_file("nr/sxs-bbh-2325"))
    assert run.eccentricity == 0.0002041
    assert run.clean_start == pytest.approx(910 - 9402.7, abs=1)
    assert match_with_spec(run, data_file) > 1 - 1e-5


def ratios_by_frequency(waveform, frequencies):
    """h_lm^2 / (h22^m |h22|^(2 - m)), which no convention for the orbit changes."""
    early = waveform.time < -100
    time, h22 = waveform.time[early], waveform.h22[early]
    phase = getattr(waveform, "phase", np.unwrap(np.angle(waveform.h22)))[early]
    return {
        mode: np.interp(frequencies, -np.gradient(phase, time) / (2 * np.pi), invariant)
        for mode, h in waveform.higher_modes.items()
        for invariant in [(h[early] / abs(h22)) ** 2 * np.exp(-1j * mode[1] * phase)]
    }


@pytest.mark.parametrize("mass_ratio", [1.25, 3, 10])
def test_the_inspirals_modes_against_those_of_seobnrv5hm(data_file, mass_ratio):
    run = read_nr(data_file(f"nr/modes/seobnrv5hm/q{mass_ratio}.txt"))
    hybrid = hybridize(run, modes="all", inspiral="SEOBNRv4_opt")
    frequencies = np.geomspace(0.0012, 0.015, 50)
    found, expected = (ratios_by_frequency(x, frequencies) for x in (hybrid, run))
    assert len(found) == 6
    for (ell, m), values in found.items():
        # This run's tetrad has the other sign.
        error = np.sqrt((-1) ** m * values / expected[ell, m]) - 1
        assert abs(error).max() < {(4, 3): 0.015, (5, 5): 0.006}.get((ell, m), 0.002), (
            ell,
            m,
        )


@pytest.mark.parametrize(
    ("name", "mass_ratio", "count", "most"),
    [
        ("spec-surrogate/q1.0.txt", None, 3, 3e-4),
        ("spec-surrogate/q2.0.txt", None, 6, 2e-4),
        ("maya-q2", 2, 6, 2e-3),
        ("maya-q4", 4, 6, 2e-3),
        ("bhah-q6", 6, 7, 1e-2),
    ],
)
def test_whole_signals_agree_with_imrphenomxhm(
    data_file, name, mass_ratio, count, most
):
    run = read_nr(data_file(f"nr/modes/{name}"), mass_ratio=mass_ratio)
    hybrid = hybridize(run, modes="all", inspiral="SEOBNRv4_opt")
    assert len(hybrid.modes) == count
    model, light = Approximant("IMRPhenomXHM"), 250 / (1 + hybrid.mass_ratio)
    found = match(
        lambda points: hybrid.polarizations(points, 250, inclination=np.pi / 3)[0],
        lambda points: harmonics_of(model, points, 250 - light, light, np.pi / 3),
        "aLIGOZeroDetHighPower",
    )
    assert 1 - found < most
