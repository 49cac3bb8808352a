"""The matches of all of one set of waveforms with all of another.

If both sets are lined up to within about a time unit, the overlaps of all pairs at a
few times are one matrix product, at a twentieth of the cost a pair. Only the pairs that
come near enough then go to `nearest_peaks`.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._support.units import FloatArray
from .grid import CoarseGrid, Terms, batches
from .peaks import nearest_peaks

# The trial times in time units, and the most by which a peak between two is higher:
# the square of half their spacing, over 2.
_TIMES = 0.3 * np.arange(-2, 3)
_LOSS = 0.011
# With more waveforms than this in the second set, the first is still taken in parts of
# the same size: a matrix product of fewer rows is slow.
_LONGEST_ROW = 1024


class MatchedPairs(NamedTuple):
    """Pairs of a row of the first set and one of the second."""

    first: Any
    second: Any
    match: FloatArray
    time: FloatArray  # In seconds, by which the second is moved earlier.


def all_pairs(
    grid: CoarseGrid,
    first: Terms,
    second: Terms,
    unit: float,
    floor: float,
    *,
    best_only: bool = False,
) -> MatchedPairs:
    """The pairs that match above `floor`, of rows that come from `CoarseGrid.shifted`.

    With `best_only`, pairs that cannot be the best of their row of `first` are left
    out.
    """
    found = [MatchedPairs(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))]
    if not len(second):
        return found[0]
    times = unit * _TIMES
    moved = (grid.turned(times)[:, None] * second).reshape(-1, len(grid))
    for part in batches(len(first), min(len(second) + 1, _LONGEST_ROW)):
        conjugates = first[part].conj()
        heights = np.abs(moved @ conjugates.T).reshape(len(times), len(second), -1)
        rough = heights.max(axis=0)
        least = np.maximum(rough.max(axis=0), floor) if best_only else floor
        seconds, firsts = np.nonzero(rough >= least - _LOSS)
        best_times = heights[:, seconds, firsts].argmax(axis=0)
        for some in batches(len(firsts), len(grid)):
            terms = conjugates[firsts[some]]
            terms *= moved[best_times[some] * len(second) + seconds[some]]
            units = np.full(len(terms), unit)
            peaks = nearest_peaks(grid, terms, units)
            pairs = MatchedPairs(
                first=part.start + firsts[some],
                second=seconds[some],
                match=peaks.height,
                time=times[best_times[some]] + peaks.time,
            )
            is_kept = pairs.match >= floor
            found.append(MatchedPairs(*(column[is_kept] for column in pairs)))
    return MatchedPairs(*map(np.concatenate, zip(*found, strict=True)))
