"""Divide a strip into segments, each with the number of rows that suits its width."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._support.units import FloatArray
from ..geometry import Strip
from ..geometry.interpolation import midpoints, running_total
from .hexagons import lines_per_length

# The templates that a row wastes at each end of a segment.
_END_COST = 0.3
# Regular hexagons make rows 1.5 radii apart. Rows closer than this never pay, but for
# the few more that a narrow strip may take.
_CLOSEST_ROWS = 1.3
_EXTRA_ROWS = 2
# A segment is a task. Longer ones waste less at their ends; shorter ones spread better
# over workers, need less memory, and lose less to a kill.
_TEMPLATES_IN_A_ROW = 70
_LEAST_TEMPLATES = 1500


class Segment(NamedTuple):
    """The strip from u = `start` to `end`."""

    start: float
    end: float
    rows: int
    templates: int  # About how many it needs.


def _density(strip: Strip, u: FloatArray, rows: Any) -> FloatArray:
    """The templates in a unit of u. Each row has one for every other line."""
    return lines_per_length(strip, u, rows) * rows / 2


def _row_counts(width: float) -> NDArray[np.intp]:
    """The numbers of rows that could suit a strip up to this wide."""
    return np.arange(1, int(width / _CLOSEST_ROWS) + _EXTRA_ROWS + 1)


def short_segment(strip: Strip, middle: float, templates: int) -> Segment:
    """A segment of about so many `templates` around u = `middle`, on its own."""
    u = np.array(middle)
    row_counts = _row_counts(float(strip.width_at(u)))
    densities = _density(strip, u, row_counts)
    half_length = templates / densities.min() / 2
    start = max(middle - half_length, 0)
    end = min(middle + half_length, strip.length)
    return Segment(start, end, int(row_counts[densities.argmin()]), templates)


def _cheapest_choices(costs: FloatArray, end_costs: np.ndarray) -> NDArray[np.intp]:
    """A column for each row of `costs`, for the least sum, by Viterbi's algorithm.

    A run of steps in one column also pays that column's `end_costs` at both its ends.
    """
    columns = np.arange(len(end_costs))
    # For each column: the least sum of a way that ends in it, and where that came from.
    sums = end_costs
    came_from = np.empty(costs.shape, int)
    for step, cost in enumerate(costs):
        cheapest = (sums + end_costs).argmin()
        after_a_change = sums[cheapest] + end_costs[cheapest] + end_costs
        came_from[step] = np.where(sums <= after_a_change, columns, cheapest)
        sums = np.minimum(sums, after_a_change) + cost

    chosen = np.full(len(costs), (sums + end_costs).argmin())
    for step in range(len(costs) - 1, 0, -1):
        chosen[step - 1] = came_from[step, chosen[step]]
    return chosen


def segments(strip: Strip) -> list[Segment]:
    """The division that needs the fewest templates."""
    u = strip.stations
    row_counts = _row_counts(strip.widths.max())
    # The templates from each station to the next, for each number of rows.
    costs = np.diff(u)[:, None] * midpoints(_density(strip, u[:, None], row_counts))
    chosen = _cheapest_choices(costs, _END_COST * row_counts)
    templates_before = running_total(costs[np.arange(len(costs)), chosen])

    # Each run of one number of rows is cut into segments of a convenient size.
    result = []
    changes = np.flatnonzero(np.diff(chosen, prepend=-1, append=-1))
    for first, last in itertools.pairwise(changes):
        rows = int(row_counts[chosen[first]])
        templates = templates_before[last] - templates_before[first]
        convenient = max(_TEMPLATES_IN_A_ROW * rows, _LEAST_TEMPLATES)
        parts = max(round(templates / convenient), 1)
        each = round(templates / parts + 2 * _END_COST * rows)
        shares = np.linspace(templates_before[first], templates_before[last], parts + 1)
        cuts = np.interp(shares, templates_before, u)
        for start, end in itertools.pairwise(cuts):
            result.append(Segment(start, end, rows, each))
    return result
