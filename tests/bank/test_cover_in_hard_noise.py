"""Placement and completion where signals end near the cutoff, in measured noise."""

import numpy as np
import pytest

from pycbc_phenomnonspin.bank import Bank, Durations, Region, outline_masses, place_bank
from pycbc_phenomnonspin.bank._placement.geometry import MetricTable, Plane, Strip
from pycbc_phenomnonspin.bank._placement.given.given_bank import GivenBank
from pycbc_phenomnonspin.bank._placement.lattice.completion.confirmation import (
    confirmed_cells,
)
from pycbc_phenomnonspin.bank._placement.lattice.completion.holes import Holes
from pycbc_phenomnonspin.bank._placement.lattice.completion.neighbourhoods import (
    group_cells,
)
from pycbc_phenomnonspin.bank._placement.lattice.cover_segment import cover
from pycbc_phenomnonspin.bank._placement.lattice.segments import segments
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import noise_curve, read_asd_file

PLUS = "PhenomNonSpinPlus"
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:.*(is calibrated for|out of band|covers only)"),
]


def exact_matches(family, noise, bank, masses, cells=2048):
    """With each template, by an FFT of even cells that stop at the signal's end."""
    end = min(family.end_frequency(*masses), noise.high_frequency_cutoff)
    even = np.linspace(noise.low_frequency_cutoff, end, cells + 1)
    edges = np.r_[even, end * (1 + np.geomspace(1e-5, 5, 1500))]
    mass1, mass2 = np.c_[masses, [bank.mass1, bank.mass2]]
    strains = family.strain((edges[1:] + edges[:-1]) / 2, mass1, mass2)
    strains *= np.sqrt(noise.inverse_integral(edges))
    strains /= np.linalg.norm(strains, axis=1, keepdims=True)
    terms = (strains[1:] * strains[0].conj())[:, : len(even) - 1]
    # No match exceeds the sum of the sizes, so most templates need no FFT.
    terms = terms[np.abs(terms).sum(axis=1) > 0.96]
    heights = np.abs(np.fft.fft(terms, 8 * len(even)))
    rows, peak = np.arange(len(terms)), heights.argmax(axis=1)
    before, top, after = (
        heights[rows, (peak + n) % (8 * len(even))] for n in (-1, 0, 1)
    )
    return top + (before - after) ** 2 / (8 * (2 * top - before - after))


def worst_mismatch(bank, family, noise, generator):
    """Over random binaries of the bank's region, and some along its outline."""
    region = bank.region
    mass1 = generator.uniform(region.min_mass1, region.max_mass1, 50)
    mass2 = generator.uniform(region.min_mass2, region.max_mass2, 50)
    masses = np.c_[[mass1, mass2], np.array(outline_masses(region))[:, ::25]]
    is_in_band = family.end_frequency(*masses) >= 1.1 * noise.low_frequency_cutoff
    signals = masses[:, is_in_band & region.contains(*masses)].T
    assert len(signals) > 10
    return 1 - min(exact_matches(family, noise, bank, one).max() for one in signals)


def check(name, noise, minimal_match, mass1, mass2, spread, generator):
    """A new bank and a completed one have no hole, and a complete one gains nothing."""

    def place(factor, **options):
        region = Region(
            min_mass1=mass1 / factor,
            max_mass1=mass1 * factor,
            min_mass2=mass2 / factor,
            max_mass2=mass2 * factor,
        )
        return place_bank(region, name, noise, minimal_match=minimal_match, **options)

    family, allowed = get_family(name), 1 - minimal_match
    assert worst_mismatch(place(1 + spread), family, noise, generator) <= allowed

    wider = place(1 + 1.15 * spread)
    assert len(place(1 + spread, input_file=wider)) == len(wider)

    kept = generator.permutation(len(wider))[len(wider) // 3 :]
    completed = place(1 + spread, input_file=Bank(wider.mass1[kept], wider.mass2[kept]))
    assert worst_mismatch(completed, family, noise, generator) <= 1.03 * allowed
    assert len(place(1 + spread, input_file=completed)) == len(completed)


@pytest.mark.parametrize("seed", range(5))
def test_random_regions_near_the_edge_of_the_band(seed, data_file):
    generator = np.random.default_rng(seed)
    noise = read_asd_file(
        data_file(f"noise/{('o3_l1', 'o3_v1', 's6')[seed % 3]}.txt"),
        low_frequency_cutoff=generator.uniform(10, 30),
        high_frequency_cutoff=generator.choice([None, 60, 100]),
    )
    name = (PLUS, "PhenomNonSpin")[seed % 2]
    ratio = generator.uniform(1.2, 4)
    end = noise.low_frequency_cutoff * generator.uniform(1.2, 3)
    mass2 = get_family(name).end_frequency(ratio, 1.0) / end
    check(name, noise, 0.99, ratio * mass2, mass2, 0.08, generator)


@pytest.mark.parametrize(
    ("name", "file", "band", "minimal_match", "mass1", "mass2", "spread"),
    [
        ("PhenomNonSpin2008", "s6", (25, None), 0.99, 428, 238, 0.06),
        (PLUS, "s6", (30, 300), 0.99, 470, 131, 0.08),
        (PLUS, "o3_l1", (10, 60), 0.99, 1130, 1030, 0.28),
    ],
)
def test_signals_that_end_on_a_wall_of_the_noise(
    name, file, band, minimal_match, mass1, mass2, spread, data_file
):
    noise = read_asd_file(
        data_file(f"noise/{file}.txt"),
        low_frequency_cutoff=band[0],
        high_frequency_cutoff=band[1],
    )
    check(name, noise, minimal_match, mass1, mass2, spread, np.random.default_rng(0))


@pytest.mark.parametrize(("name", "mass2"), [("PhenomNonSpin", 190), (PLUS, 290)])
def test_completion_overstates_no_match_at_a_sharp_end(name, mass2, data_file):
    noise = read_asd_file(data_file("noise/s6.txt"), low_frequency_cutoff=20)
    family, allowed = get_family(name), 0.01
    durations = Durations(family, 20)
    region = Region(min_mass=mass2, max_mass=1.15 * mass2)
    strip = Strip(MetricTable(Plane(region, durations, noise), allowed))
    cells, _ = cover(strip, allowed, segments(strip)[0])
    given = GivenBank(Bank([mass2], [mass2], approximant=name), durations, noise, None)
    errors = []
    every = np.arange(len(cells))
    for members, patch in group_cells(strip, allowed, given, cells, every):
        template, corners = cells.templates[members[:1]], cells.corners[members[0]]
        pairs = patch.matching_pairs(
            patch.dominant_modes(corners), patch.dominant_modes(template), 0.9
        )
        own = Bank(*strip.masses(template))
        for corner, _, match in zip(*pairs, strict=True):
            masses = np.ravel(strip.masses(corners[[corner]]))
            errors.append(match - exact_matches(family, noise, own, masses, 2**15)[0])
    assert len(errors) >= 6
    assert np.max(np.abs(errors)) < 0.03 * allowed


def test_a_false_hole_at_one_corner_hides_no_true_hole_at_another():
    noise, allowed = noise_curve("aLIGOZeroDetHighPower"), 0.03
    durations = Durations(get_family(PLUS), 20)
    plane = Plane(Region(min_mass=20, max_mass=40), durations, noise)
    strip = Strip(MetricTable(plane, allowed))
    covered = strip.length / 2 + 0.5j
    bank = Bank(*strip.masses(np.array([covered])), approximant=PLUS)
    given = GivenBank(bank, durations, noise, None).search
    corners = covered + np.array([[0, 0.1, 0.2], [0, 0.1, 2.0]])
    holes = Holes(corners, np.arange(2), corners[:, 0], np.full(2, 99.0))
    assert confirmed_cells(strip, allowed, given, holes).tolist() == [1]
