"""Random masses among those that a bank was placed for."""

import math

import numpy as np

from .._support.units import FloatArray
from ..errors import InputError
from ..model import Family, get_family, without_warnings
from ._bank import Bank, start_frequency
from ._durations import Durations
from ._mass_map import MassMap
from ._region import (
    Region,
)

DISTRIBUTIONS = ("uniform", "log", "templates")


def _equal_shares(values: FloatArray, parts: int) -> FloatArray:
    """Edges from 0 to 1, with as many `values` between any two."""
    if not len(values):
        return np.linspace(0, 1, parts + 1)
    return np.r_[0, np.quantile(values, np.arange(1, parts) / parts), 1]


def _like(
    templates: FloatArray, first: FloatArray, second: FloatArray
) -> tuple[FloatArray, ...]:
    """Move uniform points of the square until they are as dense as `templates`.

    The square is cut into boxes with equal numbers of templates, and each box gets an
    equal share of the points. The third result is their weight: the box's area.
    """
    # With under about four templates a box, the weights would follow their pattern.
    rows = int(np.clip(math.sqrt(templates.shape[1]) / 8, 1, 16))
    columns = int(np.clip(templates.shape[1] / (4 * rows), 1, 256))
    across = _equal_shares(templates[0], columns)
    own = across[1:-1].searchsorted(templates[0])
    up = np.array([_equal_shares(templates[1, own == n], rows) for n in range(columns)])
    (x, column), (y, row) = np.modf(first * columns), np.modf(second * rows)
    i, j = column.astype(int), row.astype(int)
    width, height = across[i + 1] - across[i], up[i, j + 1] - up[i, j]
    return (
        across[i] + x * width,
        up[i, j] + y * height,
        width * height * rows * columns + 1e-300,
    )


def _durations_of(bank: Bank, family: str | Family) -> Durations:
    """A bank's limits, which were set for the model of its last template.

    A custom one must be `family`; else PhenomNonSpinPlus stands in, as for LAL's.
    """
    name = bank.approximant if bank.approximants is None else bank.approximants[-1]
    if not (isinstance(family, Family) and family.name == name):
        try:
            family = get_family(str(name))
        except InputError:
            family = get_family("PhenomNonSpinPlus")
    limits = bank.max_template_duration, bank.min_template_duration
    return Durations(without_warnings(family), start_frequency(bank) or 20.0, *limits)


def draw_masses(
    region: Region,
    count: int,
    distribution: str,
    generator: np.random.Generator,
    bank: Bank | None,
    approximant: str | Family,
) -> tuple[FloatArray, FloatArray, FloatArray | None]:
    """The two masses and any weights, as `draw_signals` describes them."""
    population, templates = MassMap(region, distribution == "log"), None
    if distribution == "templates":
        if bank is None:
            raise InputError(
                "signals as dense as the templates need the bank; pass it as `bank`"
            )
        inside = region.contains(bank.mass1, bank.mass2, tolerance=1e-6)
        if not inside.any():
            raise InputError(
                f"no template has {region}; choose another mass distribution or region"
            )
        templates = population.points(bank.mass1[inside], bank.mass2[inside])
    durations = None
    if bank and bank.min_template_duration:
        durations = _durations_of(bank, approximant)
    drawn, size = np.zeros((3, 0)), count
    while drawn.shape[1] < count:
        if size > max(count, 100_000) and drawn.shape[1] < size / 10_000:
            raise InputError(
                f"hardly any binary with {region} lasts the bank's least duration; "
                "lower the masses, or draw the signals as dense as the templates"
            )
        (first, second), weights = generator.random((2, size)), np.ones(size)
        if templates is not None:
            first, second, weights = _like(templates, first, second)
        new = np.array([*population.masses(first, second), weights])
        if durations:
            new = new[:, durations.is_long_enough(new[0], new[1])]
        drawn, size = np.c_[drawn, new], 2 * size
    mass1, mass2, weights = drawn[:, :count]
    return mass1, mass2, None if templates is None else weights
