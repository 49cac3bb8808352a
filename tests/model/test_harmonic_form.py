import json
import math

import lal
import lalsimulation
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pycbc_phenomnonspin._support.modes import MODES, mode_name
from pycbc_phenomnonspin._support.units import component_masses, eta_from_mass_ratio
from pycbc_phenomnonspin.model import get_family, value_of
from pycbc_phenomnonspin.model._family import form_at
from pycbc_phenomnonspin.model._forms.harmonic import (
    coefficient_names,
    harmonic_parameters,
)

HIGHER = MODES[1:]


@pytest.fixture(scope="module")
def forms(repository):
    """Gives the shipped (2,2) form and that of a mode, at a mass ratio."""
    file = repository / "pycbc_phenomnonspin/model/coefficients/PhenomNonSpinHM.json"
    modes = json.loads(file.read_text())["modes"]

    def at(mode, q):
        eta = float(eta_from_mass_ratio(q))
        dominant = form_at(get_family("PhenomNonSpinPlus"), eta)
        polynomials = modes[mode_name(mode)]
        values = {n: value_of(polynomials, n, eta) for n in coefficient_names(mode)}
        difference = (q - 1) / (q + 1)
        return dominant, harmonic_parameters(mode, values, eta, difference, dominant)

    return at


def lal_pn_mode(mode, q, velocity):
    """At orbital phase 0."""
    series = [
        lal.CreateREAL8TimeSeries("", 0, 0, 1, lal.DimensionlessUnit, 1) for _ in "vp"
    ]
    series[0].data.data[:], series[1].data.data[:] = velocity, 0
    function = getattr(lalsimulation, f"SimInspiralPNMode{mode_name(mode)}")
    return function(*series, 1.0, *component_masses(lal.MSUN_SI, q), 1.0, -1).data.data[
        0
    ]


# With the first order that LAL lacks or has wrong (see `_pn_modes`).
@pytest.mark.parametrize(
    ("mode", "order"),
    [((2, 1), 4), ((3, 3), 4), ((3, 2), 4), ((4, 4), 2), ((4, 3), 2), ((5, 5), 3)],
)
@pytest.mark.parametrize("q", [0.25, 1.3, 9])
def test_ratio_to_22_tends_to_lals_post_newtonian_one(forms, mode, order, q):
    dominant, form = forms(mode, q)
    half, velocity = mode[1] / 2, 0.02
    of_22 = lal_pn_mode((2, 2), q, velocity)
    # Both at the orbital phase at which h22 is real and positive.
    expected = -lal_pn_mode(mode, q, velocity) / abs(of_22)
    expected *= np.exp(-1j * half * np.angle(-of_22)) * (1j if mode == (4, 3) else 1)

    # Undo the stationary-phase approximation.
    x = velocity**3
    size = form.amplitude(half * x) / dominant.amplitude(x) * math.sqrt(half)
    angle = (
        form.phase(half * x) - math.pi / 4 - half * (dominant.phase(x) - math.pi / 4)
    )
    assert size * np.exp(-1j * angle) == pytest.approx(
        expected, rel=10.0 ** (order - 0.7) * velocity**order
    )


@pytest.mark.parametrize("mode", HIGHER)
@pytest.mark.parametrize("q", [1, 3, 10, 100])
def test_ring_down_is_the_remnants_own(forms, mode, q):
    masses, resonances = component_masses(1.0, q), forms(mode, q)[1].resonances
    ring = resonances[0]
    if mode in [(3, 2), (4, 3)]:  # LAL has only the ring-downs that mix into these.
        assert ring.centre < forms((mode[0], mode[0]), q)[1].f_ring
        assert ring.centre > 1.2 * resonances[2].centre
        mode, ring = (mode[1], mode[1]), resonances[2]
    ringing = lal.CreateCOMPLEX16Vector(1)
    lalsimulation.SimIMREOBGenerateQNMFreqV2(
        ringing, *masses, np.zeros(3), np.zeros(3), *mode, 1, lalsimulation.SEOBNRv4
    )
    expected = ringing.data[0] * lal.MTSUN_SI / 2
    assert ring[:2] == pytest.approx((expected.real, expected.imag), rel=0.01)


@given(mode=st.sampled_from(HIGHER), q=st.floats(1.001, 100))
def test_mode_fades_before_its_cut_and_ends_with_the_merger(forms, mode, q):
    dominant, form = forms(mode, q)
    x = np.linspace(0.6 * form.f_ring, form.f_cut, 200)
    amplitude = form.amplitude(x)
    assert amplitude.max() < dominant.amplitude(dominant.f_merg)
    assert 0 == amplitude[-1] < amplitude[-2] < 5e-3 * amplitude.max()
    assert (np.diff(amplitude[x > form.f_ring + 0.08]) < 0).all()
    delay = form.time_of_frequency(x) - dominant.time_of_frequency(dominant.f_ring)
    assert math.pi * np.average(abs(delay), weights=amplitude**2) < 25


@given(mode=st.sampled_from(HIGHER), q=st.floats(1, 20), x=st.floats(3e-4, 0.19))
def test_time_is_the_slope_of_the_phase(forms, mode, q, x):
    form = forms(mode, q)[1]
    slope = (form.phase(x * (1 + 1e-5)) - form.phase(x * (1 - 1e-5))) / (2e-5 * x)
    assert form.time_of_frequency(x) == pytest.approx(
        -slope / (2 * math.pi), rel=1e-6, abs=1e-4
    )


@pytest.mark.parametrize("mode", HIGHER)
def test_only_odd_modes_vanish_at_equal_masses(forms, mode):
    assert (forms(mode, 1)[1].amplitude(0.1) == 0) == bool(mode[1] % 2)
