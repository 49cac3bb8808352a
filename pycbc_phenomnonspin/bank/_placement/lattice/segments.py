"""Divide a strip into segments, each with the number of rows that suits its width."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from ...._support.units import FloatArray
from ..geometry.strip import Strip

# The radius that the first layout gives a cell. Most then pass without a second one.
_FIRST_RADIUS = 0.972
# Templates that a row wastes at each end of a segment.
_END_COST = 0.3
# A segment is a task. Longer ones waste less at their ends; shorter ones spread better
# over workers, need less memory, and lose less to a kill.
_TEMPLATES_IN_A_ROW, _LEAST_TEMPLATES = 70, 1500


class Segment(NamedTuple):
    """The strip from u = `start` to `end`."""

    start: float
    end: float
    rows: int
    templates: int  # About how many it needs.


def hexagon(strip: Strip, u: FloatArray, rows: Any) -> tuple[FloatArray, FloatArray]:
    """The a and h of hexagons, staggered rows of which just fill the strip's width.

    Their corners are (0, +-1) and (+-a, +-h), with the first coordinate along the row
    and their own radius as the unit. The regular one, h = 1/2, has the most area. The
    rows span a width of (rows - 1) + (rows + 1) h.
    """
    width = np.interp(u, strip.stations, strip.widths) / _FIRST_RADIUS
    h = np.clip((width - rows + 1) / (rows + 1), 0, 1 - 1e-14)
    return np.sqrt(1 - h * h), h


def lines_per_length(strip: Strip, u: FloatArray, rows: Any) -> FloatArray:
    """How densely the corners of `hexagon` follow each other along the strip."""
    return 1 / (_FIRST_RADIUS * hexagon(strip, u, rows)[0])


def estimated_templates(strip: Strip) -> float:
    """About how many templates cover a strip, at a cost that no size changes."""
    # A regular hexagon has an area of 2.6; a strip of no width needs a template in
    # each length of 2.
    density = np.hypot(strip.widths / 2.4 + 0.05, 0.5)
    return float(1 + np.diff(strip.stations) @ (density[1:] + density[:-1]) / 2)


def segments(strip: Strip) -> list[Segment]:
    """The division that needs the fewest templates, by Viterbi's algorithm."""
    u, rows = strip.stations, np.arange(1, int(strip.widths.max() / 1.3) + 3)
    density = lines_per_length(strip, u[:, None], rows) * rows / 2
    counts = np.diff(u)[:, None] * (density[1:] + density[:-1]) / 2
    # The least cost so far, for each number of rows; a change pays for two ends.
    least = ends = _END_COST * rows
    previous = np.empty(counts.shape, int)
    for step, count in enumerate(counts):
        cheapest = (least + ends).argmin()
        afresh = least[cheapest] + ends[cheapest] + ends
        previous[step] = np.where(least <= afresh, rows - 1, cheapest)
        least = np.minimum(least, afresh) + count
    chosen = np.full(len(counts), (least + ends).argmin())
    for step in range(len(counts) - 1, 0, -1):
        chosen[step - 1] = previous[step, chosen[step]]

    below = np.r_[0, np.cumsum(counts[np.arange(len(counts)), chosen])]
    changes = np.flatnonzero(np.diff(chosen, prepend=-1, append=-1))
    result = []
    for first, last in itertools.pairwise(changes):
        row_count, total = int(rows[chosen[first]]), below[last] - below[first]
        size = max(_TEMPLATES_IN_A_ROW * row_count, _LEAST_TEMPLATES)
        parts = max(round(total / size), 1)
        cuts = np.interp(np.linspace(below[first], below[last], parts + 1), below, u)
        each = round(total / parts + 2 * _END_COST * row_count)
        result += [Segment(cuts[n], cuts[n + 1], row_count, each) for n in range(parts)]
    return result
