"""Cover a segment of a strip with templates, by true matches.

The metric proposes a honeycomb of cells. True matches then even out the cells and
correct their spacing, and at last each template is matched all around the edge of its
own cell. A cell that falls short anywhere is cut in two, until none does. Last,
crowded templates are thinned.
"""

import math

import numpy as np

from ...._support.units import ComplexArray, FloatArray
from ....errors import InputError
from ..geometry.strip import Strip
from .cell_radii import CellDistances
from .honeycomb import Cells
from .segments import Segment, hexagon, lines_per_length
from .thinning import thinned

_LAYOUTS = 5  # The most tries at a layout, which trades time for templates.
_AIM = 0.99  # The radius at which a layout aims, with room for the cells to differ.
_MOST_HALVINGS = 20


def cover(
    strip: Strip, mismatch: float, segment: Segment
) -> tuple[Cells, ComplexArray]:
    """Cells that tile `segment`, and templates that leave no binary above `mismatch`.

    The templates are some or all of those of the cells.
    """
    start, end, rows, expected = segment
    u = np.linspace(start, end, 4 * expected // rows + 8)
    density = np.minimum(lines_per_length(strip, (u[1:] + u[:-1]) / 2, rows), 5)
    cells = _laid_out(strip, segment, u, density * np.diff(u))
    measure, tried = CellDistances(strip, mismatch, cells), []
    for _ in range(_LAYOUTS):
        cells, radii = measure.evened_out(cells.relaxed(strip))
        # A cell that is too large will cost one more template, or several.
        tried.append((len(cells) + np.sum(radii[radii > 1] ** 2), cells, radii))
        cells = _respaced(strip, segment, cells, radii)
        # Stop when the new layout cannot be cheaper, or its count has come up twice.
        is_hopeful = all(
            len(cells) < (1 - measure.negligible) * cost for cost, _, _ in tried
        )
        if not is_hopeful or sum(len(old) == len(cells) for _, old, _ in tried) > 1:
            break

    _, cells, radii = min(tried, key=lambda layout: layout[0])
    passed = []
    for _ in range(_MOST_HALVINGS):
        passed.append(cells.as_table()[radii <= 1])
        if radii.max() <= 1:
            cells = Cells.from_table(np.concatenate(passed))
            return cells, thinned(measure, cells)
        cells, radii = measure.evened_out(cells.halves(radii > 1, measure.between))
    mass1, mass2 = strip.masses(cells.templates)
    raise InputError(
        f"the waveforms jump near masses of {mass1[0]:.4g} and {mass2[0]:.4g}, where "
        "no template covers its neighbours; leave those out of the region"
    )


def _laid_out(strip: Strip, segment: Segment, u: FloatArray, gaps: FloatArray) -> Cells:
    """A honeycomb with about so many `gaps` between lines from each `u` to the next."""
    below = np.r_[0, np.cumsum(gaps)]
    count = max(math.ceil(below[-1]), 1)
    if segment.rows == 1:  # Half a cell takes a template as a whole one does.
        count += count % 2
    inner = np.interp(np.linspace(0, below[-1], count + 1)[1:-1], below, u)
    lines = np.r_[segment.start, inner, segment.end]
    return Cells.honeycomb(strip, lines, segment.rows)


def _respaced(strip: Strip, segment: Segment, cells: Cells, radii: FloatArray) -> Cells:
    """A new honeycomb, whose lines are closer where `radii` are too large."""
    size = segment.rows + 1  # The corners on a line.
    lines = np.sort(cells.points[len(cells) :].real.reshape(-1, size).mean(axis=1))
    middles = (lines[1:] + lines[:-1]) / 2
    own_line = (cells.corners[:, 1] - len(cells)) // size
    used, starts = np.unique(own_line, return_index=True)
    worst = np.interp(middles, lines[used], np.maximum.reduceat(radii, starts))
    # By how many per cent a cell's radius grows when the spacing grows by one.
    a, h = hexagon(strip, middles, segment.rows)
    response = np.maximum(a * a / (1 + h - 2 * h / size), 0.3)
    gaps = np.clip((worst / _AIM) ** (1 / response), 0.3, 2)
    return _laid_out(strip, segment, lines, gaps)
