"""Matches on coarse grids, against the exact match."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import noise_curve
from pycbc_phenomnonspin.overlap import (
    grid_for_mass,
    match,
    match_error,
    nearest_peaks,
    rough_peaks,
    time_units,
)

NOISE = noise_curve("aLIGOZeroDetHighPower", low_frequency_cutoff=20)


def chirp(mass1, mass2):
    return functools.partial(
        get_family("PhenomNonSpinPlus").strain, mass1=mass1, mass2=mass2
    )


def matched(signal, template, total_mass, bins=256):
    """The time, match and likely error."""
    grid, row = grid_for_mass(NOISE, total_mass, bins), np.zeros(1)
    pair = [
        grid.binned_strains(one(grid.frequencies)[None]) for one in (signal, template)
    ]
    units = time_units(grid, pair[0])
    _, times, heights = rough_peaks(
        grid, grid.terms(*pair, row), row, units, 0.05 / units
    )
    time = times[[heights.argmax()]]
    time += nearest_peaks(grid, grid.terms(*pair, time), row, units)[0]
    terms = grid.terms(*pair, time)
    return np.r_[time, abs(terms.sum()), match_error(grid, *pair, terms)]


@settings(max_examples=12)
@given(mass=st.floats(5, 120), ratio=st.floats(1, 5), offset=st.floats(-1, 1))
def test_nearby_waveforms_have_the_exact_match(mass, ratio, offset):
    signal = chirp(mass * ratio**0.5, mass / ratio**0.5)
    other = mass * (1 + offset * 3e-3 * (mass / 5) ** 1.1)
    template = chirp(other * ratio**0.5, other / ratio**0.5)
    expected = match(signal, template, NOISE)
    assert matched(signal, template, 2 * mass)[1] == pytest.approx(expected, abs=1e-4)


def test_a_known_delay_is_recovered():
    signal = chirp(1.5, 1.3)
    time, value, _ = matched(
        signal, lambda f: signal(f) * np.exp(-0.02j * np.pi * f), 3
    )
    assert (time, value) == pytest.approx((0.01, 1), abs=1e-4)


@pytest.mark.parametrize("bins", [256, 4096])
@pytest.mark.parametrize(
    "spoil",
    [lambda f: f < 100.3, lambda f: 1 + 0.3 * np.exp(4e5j * f ** (-5 / 3))],
    ids=["sharp end", "beats"],
)
def test_roughness_gives_the_error(spoil, bins):
    template = chirp(20, 15)

    def signal(frequencies):
        return template(frequencies) * spoil(frequencies)

    _, exact, _ = matched(signal, template, 35, 2**17)
    _, value, error = matched(signal, template, 35, bins)
    assert abs(value - exact) < 4 * error < 0.2
