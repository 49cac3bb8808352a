"""Matches on coarse grids, against the exact match."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import NoiseCurve, noise_curve
from pycbc_phenomnonspin.overlap import (
    alignment,
    grid_for_mass,
    largest_share,
    match,
    match_error,
    nearest_peaks,
    rough_peaks,
    sample_dominant_mode,
    sample_orientations,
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
    time += nearest_peaks(grid, grid.terms(*pair, time), units)[0]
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


@pytest.mark.parametrize("end", [21, 24, 30, 45])
def test_a_grid_follows_a_binary_that_ends_on_a_wall(end):
    frequencies = np.geomspace(20, 2000, 500)
    noise = NoiseCurve(frequencies, 1e-46 * (1 + (80 / frequencies) ** 20))
    family = get_family("PhenomNonSpinPlus")
    mass = np.array([family.end_frequency(1, 1) / end])
    grid = grid_for_mass(noise, 2 * mass[0], 1024)
    binned = sample_dominant_mode(grid, family, mass, mass)
    assert largest_share(binned)[0] < 0.05
    expected, _ = quad(
        lambda f: abs(family.strain([f], *mass, *mass)[0]) ** 2 / noise.psd(f),
        20,
        end,
        epsabs=0,
        epsrel=1e-6,
    )
    assert binned.norm[0] ** 2 / expected == pytest.approx(1, abs=2e-4)


def test_orientations_are_the_familys_own_strains():
    family = get_family("PhenomNonSpinHM")
    grid = grid_for_mass(NOISE, 100, 256)
    masses = np.array([80.0, 70]), np.array([15.0, 30])
    angles = np.random.default_rng(0).uniform(0, 3, (3, 2, 4))
    dominant = sample_dominant_mode(grid, family, *masses)
    strains, snrs = sample_orientations(
        grid, family, masses, angles, dominant, np.zeros(2)
    )
    for binary, view in np.ndindex(2, 4):
        inclination, coa_phase, polarization = angles[:, binary, view]
        plus, cross = family.polarizations(
            grid.frequencies,
            *(mass[binary] for mass in masses),
            inclination=inclination,
            coa_phase=coa_phase,
        )
        seen = plus * np.cos(2 * polarization) - cross * np.sin(2 * polarization)
        expected = seen * grid.whitening / dominant.norm[binary]
        found = strains[binary, view] * snrs[binary, view]
        assert found == pytest.approx(expected, abs=1e-6)


def test_the_alignment_recovers_a_delay():
    grid = grid_for_mass(NOISE, 20, 256)
    masses = np.array([12.0]), np.array([8.0])
    reference = sample_dominant_mode(grid, get_family("PhenomNonSpinPlus"), *masses)
    delayed = reference.phase - 2 * np.pi * grid.frequencies * 0.3 + 1.0
    weights = alignment(grid, reference).weights
    assert np.sum((reference.phase - delayed) * weights) == pytest.approx(0.3)
