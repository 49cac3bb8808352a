"""The shipped models at the seam, beyond it, and beyond their calibration."""

import json
import warnings

import lal
import numpy as np
import pytest
from pycbc.waveform import get_td_waveform

from pycbc_phenomnonspin import PhenomNonSpinWarning
from pycbc_phenomnonspin._support.modes import MODES
from pycbc_phenomnonspin._support.units import component_masses, mass_ratio_from_eta
from pycbc_phenomnonspin.model import Family, get_family, read_calibration

pytestmark = pytest.mark.filterwarnings("ignore:.*is calibrated for")

HM, PLUS = get_family("PhenomNonSpinHM"), get_family("PhenomNonSpinPlus")
MASS = 100
SECONDS = MASS * lal.MTSUN_SI


def uncorrected(coefficients):
    return {name: p for name, p in coefficients.items() if not name.endswith("_high")}


@pytest.mark.parametrize("quantity", ["phase", "amplitude"])
@pytest.mark.parametrize("mode", MODES)
def test_slope_in_eta_has_no_step_at_the_seam(mode, quantity):
    step = 3e-6
    ratios = mass_ratio_from_eta(10 / 121 + step * np.arange(-2, 3))
    masses = MASS * ratios / (1 + ratios), MASS / (1 + ratios)
    frequencies = np.array([10, 25, 50, 80]) * mode[1]
    values = getattr(HM, quantity)(frequencies, *masses, mode=mode)
    # One-sided differences of second order, from each side.
    below, above = ([0.5, -2, 1.5] @ side for side in (values[:3], values[:1:-1]))
    assert below == pytest.approx(-above, rel=2e-3, abs=0)


@pytest.mark.parametrize("shipped", [PLUS, HM])
def test_warning_starts_beyond_100(shipped):
    family = Family("plus", shipped.coefficients, shipped.mass_ratio_range)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        family.end_frequency([1, 50, 100], 1)
    with pytest.warns(PhenomNonSpinWarning, match="1 to 100, and extrapolates to 105"):
        family.end_frequency(105, 1)


@pytest.mark.parametrize("q", [13, 37, 100, 300, 1000])
@pytest.mark.parametrize("mode", MODES)
def test_no_mode_comes_long_after_the_peak(mode, q):
    masses = component_masses(MASS, q)
    frequencies = np.linspace(0.02 * mode[1] / 2, 0.3, 3000) / SECONDS
    power = HM.amplitude(frequencies, *masses, mode=mode) ** 2
    times = HM.time_of_frequency(frequencies, *masses, mode=mode) / SECONDS
    assert np.isfinite([power, times]).all()
    assert power[times > (50 if q <= 100 else 200)].sum() < 1e-3 * power.sum()
    # The inspiral is a chirp, and the length holds it.
    early = np.geomspace(1e-3, 0.018, 200) * mode[1] / 2 / SECONDS
    times = HM.time_of_frequency(early, *masses, mode=mode)
    assert (np.diff(times) > 0).all()
    assert -HM.duration(*masses, early[0]) < times[0] < times[-1] < 0


@pytest.mark.parametrize("q", [13, 37, 100])
@pytest.mark.parametrize("family", [PLUS, HM], ids=lambda family: family.name)
def test_time_domain_peaks_at_0_and_ends_quietly(family, q):
    mass1, mass2 = component_masses(MASS, q)
    plus, cross = get_td_waveform(
        approximant=family.name, mass1=mass1, mass2=mass2, f_lower=20, delta_t=1 / 2048
    )
    envelope = np.hypot(plus.numpy(), cross.numpy())
    times = plus.sample_times.numpy() / SECONDS
    assert abs(times[envelope.argmax()]) < 20
    assert envelope[times > 90].max() < 0.01 * envelope.max()


def test_ring_down_tends_to_schwarzschilds():
    # M omega = 0.37367 (Leaver 1985).
    ring = PLUS.parameters(*component_masses(MASS, 1000)).f_ring
    assert 2 * np.pi * ring * SECONDS == pytest.approx(0.37367, rel=2e-3)


def test_a_file_has_the_lowest_version_that_holds_it(tmp_path):
    path, low = tmp_path / "mine.json", uncorrected(HM.coefficients)
    mode = HM.mode_coefficients["44"]
    for version, coefficients, modes in [
        (1, low, None),
        (2, low, {"44": uncorrected(mode)}),
        (3, low, {"44": mode}),
        (3, HM.coefficients, None),
    ]:
        family = Family("plus", coefficients, (1, 100), modes=modes)
        family.write(path)
        assert json.loads(path.read_text())["format_version"] == version
        again = read_calibration(path)
        assert again.coefficients == family.coefficients
        assert again.mode_coefficients == family.mode_coefficients
