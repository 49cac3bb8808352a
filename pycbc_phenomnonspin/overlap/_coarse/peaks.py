"""The peaks of |z(t)| around the time at which its terms were formed.

There is one method: |z| at a row of trial times is a matrix product, and a parabola
through three of them gives a peak. `rough_peaks` scans a wide span with it, and
`nearest_peaks` a narrow span finely. Times are counted in `alignment.time_units`.

Consecutive rows of terms with the same value in `groups` share their trial times and
one product. So no other group affects their result, even in its rounding.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from ..._support.units import FloatArray
from .._peak import parabola
from .grid import CoarseGrid, Singles, Terms

# At this spacing a parabola finds a peak's height to 1e-4 or better.
_FINE_STEP = 0.08
_FINE_STEPS_A_SIDE = 8
_FINE_TIMES = _FINE_STEP * np.arange(-_FINE_STEPS_A_SIDE, _FINE_STEPS_A_SIDE + 1)
# At this spacing it finds the height to within ROUGH_PEAK_ERROR.
_ROUGH_STEP = 0.4
ROUGH_PEAK_ERROR = 0.01
# Far from the expected time the peaks are wider, so each step grows by this fraction.
_STEP_GROWTH = 0.05
# The steps on each side are a multiple of this, so that few tables serve all spans.
_STEPS_MULTIPLE = 4
# Peaks below this fraction of a pair's highest are its side lobes.
_SIDE_LOBE = 0.6


class RoughPeaks(NamedTuple):
    """Any number of peaks for each row of terms."""

    row: Any
    time: FloatArray  # In seconds from the time of the terms.
    height: FloatArray


class NearestPeaks(NamedTuple):
    """One peak for each row of terms."""

    time: FloatArray  # In seconds from the time of the terms.
    height: FloatArray
    is_at_end: Any  # Whether |z| still rises at the last time tried.


def _rough_time(steps: Any) -> Any:
    """The time after so many `steps`, whose length grows."""
    return _ROUGH_STEP * np.sinh(_STEP_GROWTH * steps) / _STEP_GROWTH


def _time_shifts(grid: CoarseGrid, unit: float, rough_steps: int) -> Terms:
    """exp(2 pi i f t), with a column for each trial time; fine ones for 0 steps."""
    if rough_steps:
        times = _rough_time(np.arange(-rough_steps, rough_steps + 1))
    else:
        times = _FINE_TIMES
    return grid.turned(unit * times).T


# Many small tables are kept, and the latest of middle size.
_small_time_shifts = functools.lru_cache(maxsize=128)(_time_shifts)
_latest_time_shifts = functools.lru_cache(maxsize=1)(_time_shifts)
_SMALL_TABLE, _LARGE_TABLE = 2**17, 2**22  # In samples.


def _scan(
    grid: CoarseGrid, terms: Terms, groups: Any, units: FloatArray, rough_steps: Any
) -> Singles:
    """|z| at each row's trial times, centred, with zeros on both sides."""
    starts = np.flatnonzero(np.append(True, groups[1:] != groups[:-1]))
    stops = np.append(starts[1:], len(terms))
    middle = max(rough_steps[starts].max(), _FINE_STEPS_A_SIDE) + 1
    sums = np.zeros((len(terms), 2 * middle + 1), np.complex64)
    columns = starts, stops, units[starts], rough_steps[starts]
    for start, stop, unit, steps in zip(*(c.tolist() for c in columns), strict=True):
        half = steps or _FINE_STEPS_A_SIDE
        samples = len(grid) * 2 * half
        if samples <= _SMALL_TABLE:
            shifts = _small_time_shifts(grid, unit, steps)
        elif samples <= _LARGE_TABLE:
            shifts = _latest_time_shifts(grid, unit, steps)
        else:
            shifts = _time_shifts(grid, unit, steps)
        part = sums[start:stop, middle - half : middle + half + 1]
        np.matmul(terms[start:stop], shifts, out=part)
    return np.abs(sums)


def _vertices(heights: Singles, rows: Any, columns: Any) -> tuple[Any, Any]:
    """`parabola` around some samples; the sample itself where a neighbour is 0."""
    before, middle, after = heights[rows, columns + np.array([[-1], [0], [1]])]
    is_inner = before * after > 0
    before = np.where(is_inner, before, 0)
    after = np.where(is_inner, after, 0)
    return parabola(before, middle.astype(float), after)


def rough_peaks(
    grid: CoarseGrid,
    terms: Terms,
    groups: Any,
    units: FloatArray,
    half_spans: FloatArray,
) -> RoughPeaks:
    """The main peaks of each row, within `half_spans` (in `units`) of its own time.

    A slope up to either end of the span counts as a peak.
    """
    steps = np.arcsinh(_STEP_GROWTH * half_spans / _ROUGH_STEP) / _STEP_GROWTH
    steps = _STEPS_MULTIPLE * np.ceil(steps / _STEPS_MULTIPLE).astype(int)
    heights = _scan(grid, terms, groups, units, steps)
    inner = heights[:, 1:-1]
    is_peak = (inner > heights[:, :-2]) & (inner >= heights[:, 2:])
    is_peak &= inner > _SIDE_LOBE * inner.max(axis=1, keepdims=True)
    rows, columns = np.nonzero(is_peak)
    offsets, peak_heights = _vertices(heights, rows, columns + 1)
    steps_from_middle = columns - inner.shape[1] // 2 + offsets
    return RoughPeaks(rows, units[rows] * _rough_time(steps_from_middle), peak_heights)


def nearest_peaks(
    grid: CoarseGrid, terms: Terms, units: FloatArray, groups: Any = None
) -> NearestPeaks:
    """The highest |z| of each row within 0.64 `units` of its own time.

    Without `groups`, all consecutive rows with the same unit form one.
    """
    if groups is None:
        groups = units
    heights = _scan(grid, terms, groups, units, np.zeros(len(terms), int))
    columns = heights[:, 1:-1].argmax(axis=1)
    offsets, peak_heights = _vertices(heights, np.arange(len(terms)), columns + 1)
    times = units * (_FINE_TIMES[columns] + _FINE_STEP * offsets)
    is_at_end = (columns == 0) | (columns == len(_FINE_TIMES) - 1)
    return NearestPeaks(times, peak_heights, is_at_end & (peak_heights > 0))
