"""Random masses of a population, among those that a bank was placed for."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._support.units import FloatArray
from ..errors import InputError
from ._bank import Bank
from ._defaults import bank_noise, warn_of_other_noise
from ._detections import Detections, Listed, Sources
from ._durations import Durations
from ._mass_map import MassMap
from ._populations import Population

# It draws so many binaries.
Sampler = Callable[[int], Sources]

# With fewer templates in a box, the weights would follow their pattern.
_TEMPLATES_IN_A_BOX = 4
# The boxes across the mass ratios, and along the chirp masses.
_MOST_ROWS = 16
_MOST_COLUMNS = 256
# The draw gives up if it keeps under this share of more than so many binaries.
_LEAST_SHARE_KEPT = 1e-4
_LEAST_TRIED = 100_000


class DrawnMasses(NamedTuple):
    """Binaries, and how many more were drawn and left out."""

    sources: Sources
    too_short: int
    out_of_band: int


def _in_flat_space(mass1: FloatArray, mass2: FloatArray) -> Sources:
    """Sources that count alike, and come from no list."""
    count = len(mass1)
    return Sources(mass1, mass2, np.zeros(count), np.zeros(count, int), np.ones(count))


def population_sampler(
    population: Population,
    listed: Listed | None,
    bank: Bank | None,
    noise: Any,
    generator: np.random.Generator,
) -> Sampler:
    """Binaries of a population; with a cosmology, those that are seen in `noise`.

    `listed` holds the binaries of its signal file, if it has one.
    """
    if population.cosmology is not None:
        assert bank is not None  # Only a bank's own population has a cosmology.
        curve = bank_noise(bank, noise)
        if noise is None:  # A bank cannot give back a curve that came from a file.
            warn_of_other_noise(bank, curve, "given the detections of")
        detections = Detections(population, curve, listed=listed)
        return functools.partial(detections.draw, generator=generator)

    def sample(count: int) -> Sources:
        if listed is None:
            uniform = generator.random((2, count))
            return _in_flat_space(*population.mass_map.masses(*uniform))
        rows = generator.integers(len(listed.mass1), size=count)
        return _in_flat_space(listed.mass1[rows], listed.mass2[rows])._replace(row=rows)

    return sample


def _equal_shares(values: FloatArray, parts: int) -> FloatArray:
    """Edges from 0 to 1, with as many `values` between any two."""
    if not len(values):
        return np.linspace(0, 1, parts + 1)
    return np.r_[0, np.quantile(values, np.arange(1, parts) / parts), 1]


def template_sampler(
    population: Population, bank: Bank, generator: np.random.Generator
) -> Sampler:
    """Binaries as dense as the templates, weighted to be uniform in the two masses.

    The unit square of the `MassMap` is cut into boxes with equal numbers of templates.
    Each box gets an equal share of the binaries, whose weight is its area.
    """
    region = population.region
    assert region is not None
    inside = region.contains(bank.mass1, bank.mass2, tolerance=1e-6)
    if not inside.any():
        raise InputError(
            f"no template has {region}; choose another mass distribution or region"
        )
    mass_map = MassMap(region)
    along, across = mass_map.points(bank.mass1[inside], bank.mass2[inside])
    rows = int(np.clip(math.sqrt(len(along)) / 8, 1, _MOST_ROWS))
    columns = int(np.clip(len(along) / (_TEMPLATES_IN_A_BOX * rows), 1, _MOST_COLUMNS))
    column_edges = _equal_shares(along, columns)
    column_of = column_edges[1:-1].searchsorted(along)
    row_edges = np.array(
        [_equal_shares(across[column_of == n], rows) for n in range(columns)]
    )

    def sample(count: int) -> Sources:
        first, second = generator.random((2, count))
        column = (first * columns).astype(int)
        row = (second * rows).astype(int)
        width = column_edges[column + 1] - column_edges[column]
        height = row_edges[column, row + 1] - row_edges[column, row]
        mass1, mass2 = mass_map.masses(
            column_edges[column] + (first * columns - column) * width,
            row_edges[column, row] + (second * rows - row) * height,
        )
        # A box may have no area, but the weights must not all be 0.
        weight = width * height * rows * columns + 1e-300
        return _in_flat_space(mass1, mass2)._replace(weight=weight)

    return sample


def draw_masses(
    sampler: Sampler, count: int, bank: Bank | None, durations: Durations | None
) -> DrawnMasses:
    """Draw until `count` binaries are not among those that the `bank` left out."""
    parts = []
    kept = too_short = out_of_band = 0
    size = count
    while kept < count:
        if size > max(count, _LEAST_TRIED) and kept < _LEAST_SHARE_KEPT * size:
            cause = "lasts the bank's least duration" if too_short else "is in band"
            raise InputError(
                f"hardly any binary of the region {cause}; lower the masses, or draw "
                "the signals as dense as the templates"
            )
        sources = sampler(size)
        mass1, mass2 = sources.mass1, sources.mass2
        is_short = np.zeros(size, bool)
        is_below = np.zeros(size, bool)
        if bank and durations:
            is_short = ~durations.is_long_enough(mass1, mass2)
            # A user who asks for signals beyond the bank's region gets them all.
            if bank.region is not None and bank.low_frequency_cutoff:
                is_below = ~durations.is_in_band(mass1, mass2) & ~is_short
                is_below &= bank.region.contains(mass1, mass2)
        rows = np.flatnonzero(~is_short & ~is_below)[: count - kept]
        parts.append(sources.select(rows))
        kept += len(rows)
        needed = slice(rows[-1] if kept == count else size)
        too_short += int(is_short[needed].sum())
        out_of_band += int(is_below[needed].sum())
        size *= 2
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    return DrawnMasses(Sources._make(columns), too_short, out_of_band)
