"""Random signals in a box, with weights that make them stand for a population.

They are spread evenly over the box and are isotropic, whatever the population, so that
every template gets enough of them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...._support.units import ComplexArray, FloatArray
from ....overlap import Terms
from ..geometry import Strip
from ..patch import Patch
from .boxes import Box, whole_strip
from .templates import has_harmonics

# A population: from the two masses to its density per unit of each, on any scale.
Density = Callable[[FloatArray, FloatArray], FloatArray]

# With harmonics so many signals share their masses, and the cost of making the modes.
_ORIENTATIONS = 4
# The population is taken as constant in cells, of which a box has so many each way.
_CELLS = 12
# A strip that is narrower than this many radii is a line.
_LEAST_WIDTH = 1e-3
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


class BoxSignals(NamedTuple):
    """The signals of one box.

    Attributes
    ----------
    as_templates : numpy.ndarray
        For each, the template of the same masses and orientation.
    waveforms : numpy.ndarray
        Whitened, and of norm 1.
    weights : numpy.ndarray
        How much of the population each stands for, on one scale for all boxes.
    loudness : numpy.ndarray
        The SNR of each over that of its (2,2) mode when face-on; 1 without harmonics.
    """

    as_templates: FloatArray
    waveforms: Terms
    weights: FloatArray
    loudness: FloatArray


def uniform_in_masses(mass1: FloatArray, mass2: FloatArray) -> FloatArray:
    """The `Density` of a population that is uniform in the two masses."""
    return np.ones(np.shape(mass1))


def population_in_cells(
    strip: Strip, density: Density, corners: ComplexArray
) -> FloatArray:
    """How much of a population lies in each cell of a grid, as of `Box.grid`.

    A cell's area in the masses comes from its corners. The Jacobian at its centre would
    not do, as that diverges at equal masses.
    """
    mass1, mass2 = strip.masses(corners)
    log_masses = np.log(mass1) + 1j * np.log(mass2)
    diagonal = log_masses[1:, 1:] - log_masses[:-1, :-1]
    other_diagonal = log_masses[1:, :-1] - log_masses[:-1, 1:]
    if strip.widths.max() > _LEAST_WIDTH:
        log_sizes = np.abs((diagonal * other_diagonal.conj()).imag) / 2
    else:
        # A line has lengths in place of areas, and a point counts as a short line.
        log_sizes = np.abs(diagonal) + np.finfo(float).eps
    centres = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    mass1, mass2 = strip.masses(centres)
    return density(mass1, mass2) * mass1 * mass2 * log_sizes


def even_fractions(
    count: int, generator: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Random points of the unit square, without clumps: a shifted Fibonacci lattice."""
    steps = np.arange(count)
    along = (steps + generator.random()) / count
    across = (steps * _GOLDEN_RATIO + generator.random()) % 1
    return along, across


def draw_box_signals(
    strip: Strip,
    patch: Patch,
    box: Box,
    density: Density,
    count: float,
    overshoot: float,
    generator: np.random.Generator,
) -> BoxSignals:
    """About `count` signals in a box.

    They are drawn past its sides by the fraction `overshoot`. Those that then lie
    outside the region are moved onto its boundary.
    """
    per_point = _ORIENTATIONS if has_harmonics(strip) else 1
    num_points = math.ceil(count / per_point)
    along, across = even_fractions(num_points, generator)
    stretch = 1 + 2 * overshoot
    points = box.at(stretch * along - overshoot, stretch * across - overshoot)
    points = whole_strip(strip).nearest(points)

    cells = population_in_cells(strip, density, box.grid(_CELLS, _CELLS))
    own_cells = (along * _CELLS).astype(int), (across * _CELLS).astype(int)
    weights = cells[own_cells] * cells.size / (num_points * per_point)

    if not has_harmonics(strip):
        as_templates = np.column_stack([points.real, points.imag])
        return BoxSignals(
            as_templates, patch.dominant_modes(points), weights, np.ones(num_points)
        )

    shape = num_points, _ORIENTATIONS
    # Each of a point's signals has its own quarter of the range of cos(inclination).
    cosines = (np.arange(_ORIENTATIONS) + generator.random(shape)) / _ORIENTATIONS
    inclination = np.arccos(cosines)
    coa_phase = generator.uniform(0, 2 * np.pi, shape)
    polarization = generator.uniform(0, 2 * np.pi, shape)
    waveforms, loudness = patch.oriented_waveforms_and_snrs(
        points, inclination, coa_phase, polarization
    )
    points = points.repeat(_ORIENTATIONS)
    as_templates = np.column_stack(
        [points.real, points.imag, inclination.ravel(), coa_phase.ravel()]
    )
    return BoxSignals(as_templates, waveforms, weights.repeat(_ORIENTATIONS), loudness)
