"""A population's masses, its attributes, and the draw of its detections."""

import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM, Planck15
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from pycbc_phenomnonspin.bank import Population, Region
from pycbc_phenomnonspin.bank._detection_density import DetectionDensity
from pycbc_phenomnonspin.bank._detections import Detections
from pycbc_phenomnonspin.bank._populations import (
    population_attributes,
    population_from_attributes,
)
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import noise_curve

REGIONS = [
    Region(min_mass=5, max_mass=100),
    Region(min_total_mass=40, max_total_mass=200, min_mass_ratio=2, max_mass_ratio=6),
    Region(min_chirp_mass=10, max_chirp_mass=30, min_mass2=4, max_mass2=25),
    Region(min_mass=10, max_mass=50, max_mass_ratio=1),
]


@given(st.sampled_from(REGIONS), st.sampled_from([-6, -2.35, -1, 0, 3]))
def test_a_power_law_holds_for_the_heavier_mass_and_fills_the_region(region, power):
    population = Population(region, mass_distribution="power-law", mass_power=power)
    even = (np.arange(2000) + 0.5) / 2000
    masses = population.mass_map.masses
    assert region.contains(*masses(even, even[::-1])).all()
    # The lighter mass runs from one edge of the region to the other.
    for end, factor in (0, 0.999), (1, 1.001):
        mass1, mass2 = masses(even, np.full(len(even), end))
        assert not (
            region.contains(mass1, factor * mass2) & (factor * mass2 < mass1)
        ).any()
    grid = np.geomspace(*masses(np.array([0.0, 1.0]), np.zeros(2))[0], 4000)
    below = integrate.cumulative_trapezoid(grid**power, grid, initial=0)
    assert np.interp(mass1, grid, below / below[-1]) == pytest.approx(even, abs=1e-4)


@pytest.mark.parametrize(
    "cosmology", [None, "planck18", Planck15, FlatLambdaCDM(60, 0.4, name="Planck15")]
)
def test_a_population_survives_a_file_that_keeps_only_text(cosmology):
    options = {"max_spin": 0.3, "precessing": True, "cosmology": cosmology}
    population = Population(REGIONS[1], mass_distribution="power-law", **options)
    texts = {name: str(one) for name, one in population_attributes(population).items()}
    again = population_from_attributes(texts)
    assert str(again) == str(population)
    if cosmology is not None:
        distances = [
            one.universe.luminosity_distance(1.0) for one in (again, population)
        ]
        assert distances[0] == pytest.approx(distances[1])


@pytest.mark.parametrize("distribution", ["uniform", "log", "power-law"])
def test_detections_are_the_sources_weighted_by_the_cube_of_their_snr(distribution):
    curve, generator = noise_curve("AdvVirgo"), np.random.default_rng(0)
    population = Population(
        Region(min_mass=10, max_mass=300), mass_distribution=distribution
    )
    mass1, mass2 = population.mass_map.masses(
        *stats.qmc.Sobol(2, seed=0).random(2**14).T
    )
    frequencies = np.arange(20.25, 600, 0.5)
    power = get_family("PhenomNonSpinPlus").amplitude(frequencies, mass1, mass2) ** 2
    volumes = (power @ (1 / curve.psd(frequencies))) ** 1.5
    detections = Detections(population, curve)
    drawn = detections.masses(20_000, generator)
    grid = Population(population.region).mass_map.masses(*generator.random((2, 10**5)))
    densities = DetectionDensity(detections)(*grid)
    for number, masses in enumerate((mass1, mass2)):
        expected = np.average(masses, weights=volumes)
        assert drawn[number].mean() == pytest.approx(expected, rel=0.02)
        by_density = np.average(grid[number], weights=densities)
        assert by_density == pytest.approx(expected, rel=0.03)


def test_the_weights_of_redshifted_sources_give_the_comoving_volume():
    population = Population(REGIONS[0], cosmology="Planck15", rate_power=1)
    detections = Detections(population, noise_curve("aLIGOZeroDetHighPower"), spare=0.1)
    sources = detections.sources(stats.qmc.Sobol(4, seed=0).random(2**17).T)
    near = np.mean(sources.weight * (sources.redshift < 0.15))
    assert near == pytest.approx(Planck15.comoving_volume(0.15).value, rel=0.03)
    plain = Detections(population, noise_curve("aLIGOZeroDetHighPower"))
    inside = plain.detector_frame_region().contains(
        *plain.masses(5000, np.random.default_rng(0))
    )
    assert inside.mean() > 0.998
