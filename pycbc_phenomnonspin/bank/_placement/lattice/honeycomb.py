"""Lay cells out so that they tile a segment, by the metric alone.

The corners form a grid. On each line across the strip there is one for each seam, which
is the zigzag between two rows, or a side of the strip. Neighbours have their corners in
common, and corners on the boundary stay on it. So the cells leave no gap, wherever the
corners move.
"""

import math

import numpy as np

from ...._support.units import FloatArray
from ..geometry import Strip
from ..geometry.interpolation import midpoints, running_total
from .cells import CORNERS, INTO_ORDER, LOW_TIP, Cells
from .hexagons import lines_per_length, shoulder
from .segments import Segment

# These only shape a proposal, which true matches then correct.

# The spacing of the lines is sampled so often for each template of a row, and more.
_SAMPLES_PER_TEMPLATE = 4
_EXTRA_SAMPLES = 8
# Where a strip is too wide for its rows, no spacing helps; cells are halved instead.
_MOST_LINES_PER_LENGTH = 5
# The range of a seam's length over the mean, and the least h^2 that it can lead to.
_SEAM_LENGTHS = (0.9, 1.1)
_LEAST_H_SQUARED = 0.01
# The radius at which a new layout aims, with room for the cells to differ.
_AIM = 0.99
# From one layout to the next, a gap between lines becomes at least and at most so many.
_GAP_CHANGES = (0.3, 2)
# A radius hardly responds to the spacing in a tall cell, which would blow that up.
_LEAST_RESPONSE = 0.3
_TINY = 1e-100  # Keeps 0 / 0 at 0, where a region is one binary.


def _corner_heights(
    strip: Strip, lines: FloatArray, rows: int, is_low_tip: np.ndarray
) -> FloatArray:
    """The v of the corners, with the axes (line, seam). Tips stick out of the strip."""
    a, _ = shoulder(strip, lines[:, None], rows)
    # Rows on the outside of a curve are longer, and so must be narrower.
    per_u, _ = strip.axes(lines[:, None] + 1j * np.linspace(0, 1, rows + 1))
    lengths = np.abs(per_u)
    lengths /= lengths.mean(axis=1, keepdims=True) + _TINY
    a = a * np.clip(lengths, *_SEAM_LENGTHS)
    h = np.sqrt(np.maximum(1 - a**2, _LEAST_H_SQUARED))

    # Seams lie 1 + h apart, and a tip reaches 1 - h beyond the shoulders beside it.
    shoulders = np.cumsum(1 + h, axis=1) - h - 1
    heights = np.where(is_low_tip, shoulders - (1 - h), shoulders)
    width = np.sum(1 + h, axis=1, keepdims=True) - 2
    return heights / width


def honeycomb(strip: Strip, lines: FloatArray, rows: int) -> Cells:
    """Staggered `rows` of cells, whose corners lie on `lines` across, given as u.

    In each row, every other line has a template and that cell's two tips.
    """
    shape = len(lines), rows + 1
    # Every other corner is the low tip of the cell above it, as on a chessboard.
    is_low_tip = np.indices(shape).sum(axis=0) % 2 == 1

    # A corner may move within the segment, but one on the boundary only along that.
    lowest = lines[0] + 0j
    highest = lines[-1] + 1j
    least = np.full(shape, lowest)
    most = np.full(shape, highest)
    most.real[0] = lines[0]
    least.real[-1] = lines[-1]
    most.imag[:, 0] = 0
    least.imag[:, -1] = 1

    v = _corner_heights(strip, lines, rows, is_low_tip)
    grid = (lines[:, None] + 1j * np.clip(v, least.imag, most.imag)).ravel()

    # A cell takes the corners of two seams on three lines; at an end, one line twice.
    own_line, row = np.nonzero(is_low_tip[:, :-1])
    three_lines = np.clip(own_line[:, None] + [-1, 0, 1], 0, len(lines) - 1)
    two_seams = row[:, None] + [0, 1]
    line_starts = three_lines[:, :, None] * (rows + 1)
    in_grid: np.ndarray = line_starts + two_seams[:, None, :]
    in_grid = in_grid.reshape(-1, CORNERS)[:, INTO_ORDER]

    templates = grid[in_grid].mean(axis=1)
    return Cells(
        points=np.r_[templates, grid],
        corner_indices=len(templates) + in_grid,
        least=np.r_[np.full(len(templates), lowest), least.ravel()],
        most=np.r_[np.full(len(templates), highest), most.ravel()],
    )


def _with_gaps(
    strip: Strip, segment: Segment, u: FloatArray, gaps: FloatArray
) -> Cells:
    """A honeycomb with about so many `gaps` between lines from each `u` to the next."""
    gaps_before = running_total(gaps)
    count = max(math.ceil(gaps_before[-1]), 1)
    if segment.rows == 1 and count % 2:
        count += 1  # Half a cell takes a template as a whole one does.
    even = np.linspace(0, gaps_before[-1], count + 1)
    inner_lines = np.interp(even[1:-1], gaps_before, u)
    lines = np.r_[segment.start, inner_lines, segment.end]
    return honeycomb(strip, lines, segment.rows)


def first_layout(strip: Strip, segment: Segment) -> Cells:
    """The honeycomb whose cells the metric puts just within a radius."""
    samples = _SAMPLES_PER_TEMPLATE * segment.templates // segment.rows + _EXTRA_SAMPLES
    u = np.linspace(segment.start, segment.end, samples)
    density = lines_per_length(strip, midpoints(u), segment.rows)
    gaps = np.minimum(density, _MOST_LINES_PER_LENGTH) * np.diff(u)
    return _with_gaps(strip, segment, u, gaps)


def respaced(strip: Strip, segment: Segment, cells: Cells, radii: FloatArray) -> Cells:
    """The next honeycomb: its lines are closer where `radii` are too large."""
    seams = segment.rows + 1
    grid = cells.points[len(cells) :].reshape(-1, seams)
    lines = np.sort(grid.real.mean(axis=1))

    # The greatest radius among the cells of each line, and so at each gap.
    own_line = (cells.corner_indices[:, LOW_TIP] - len(cells)) // seams
    used_lines, first_cells = np.unique(own_line, return_index=True)
    worst_on_lines = np.maximum.reduceat(radii, first_cells)
    worst = np.interp(midpoints(lines), lines[used_lines], worst_on_lines)

    # By how many per cent a cell's radius grows when the spacing grows by one.
    a, h = shoulder(strip, midpoints(lines), segment.rows)
    response = np.maximum(a * a / (1 + h - 2 * h / seams), _LEAST_RESPONSE)
    gaps = np.clip((worst / _AIM) ** (1 / response), *_GAP_CHANGES)
    return _with_gaps(strip, segment, lines, gaps)
