"""How far a sum on a coarse grid may be from the integral.

The sum is right if the waveform is spread over many bins, and its terms change smoothly
from one to the next. An end that was not declared, beating modes and a poor match all
make the terms rough, and that roughness measures the error.
"""

import numpy as np

from ..._support.units import FloatArray
from .grid import Binned, CoarseGrid, Singles, Terms

# A fourth difference leaves almost nothing of a smooth curve. It spans five bins, and
# multiplies the variance of noise by 1 + 16 + 36 + 16 + 1.
_STENCIL_BINS = 5
_STENCIL_VARIANCE = 70
# Added to a divisor that may be 0, in single precision.
_TINY = 1e-30


def largest_share(waveforms: Binned) -> FloatArray:
    """The share of each waveform's power that its loudest bin holds."""
    return waveforms.amplitude.max(axis=-1).astype(float) ** 2


def aliasing_error(signals: Binned, matches: FloatArray) -> FloatArray:
    """The r.m.s. error of each match, if the unmatched part is random in each bin."""
    one_over_bins = np.square(signals.amplitude**2).sum(axis=1)
    unmatched = np.maximum(1 - matches**2, 0)
    return np.sqrt(unmatched * one_over_bins / 2)


def norm_error(grid: CoarseGrid, waveforms: Binned) -> FloatArray:
    """The likely relative error of each waveform's norm."""
    is_smooth = _away_from_declared_edges(grid, waveforms)
    return _roughness(grid, waveforms.amplitude**2, is_smooth) / 2


def match_error(
    grid: CoarseGrid, first: Binned, second: Binned, terms: Terms
) -> FloatArray:
    """The likely error of each match, from its `terms` at the best time."""
    overlap = terms.sum(axis=1, keepdims=True)
    match = np.abs(overlap)
    # What each bin adds to the match, through the overlap and through the two norms.
    added = (terms * (overlap.conj() / (match + _TINY))).real
    added -= (first.amplitude**2 + second.amplitude**2) * (match / 2)
    of_sum = _roughness(grid, added, _away_from_declared_edges(grid, first, second))
    # That misses a sharp end in the same bin as the other waveform's; the norms do not.
    return of_sum + np.maximum(norm_error(grid, first), norm_error(grid, second))


def _away_from_declared_edges(grid: CoarseGrid, *sets: Binned) -> np.ndarray:
    """Whether each run of five bins is free of the starts and ends in `sets`.

    A step at a declared edge is no error, since that bin has its exact share.
    """
    runs = len(grid) - _STENCIL_BINS + 1
    is_free = np.ones((len(sets[0].norm), runs), bool)
    for waveforms in sets:
        for edges in waveforms.start, waveforms.end:
            rows = np.flatnonzero((edges > 0) & (edges < len(grid)))
            if not len(rows):
                continue
            touching = edges[rows, None].astype(int) - np.arange(_STENCIL_BINS)
            is_free[rows[:, None], touching.clip(0, runs - 1)] = False
    return is_free


def _roughness(grid: CoarseGrid, terms: Singles, is_counted: np.ndarray) -> FloatArray:
    """The likely error of each row's sum, from the runs of five bins that count."""
    # The weights may be as rough as the noise curve, and are exact.
    weights = (grid.weights / grid.weights.max()).astype(np.float32)
    values = terms / (weights + _TINY)
    outer = values[:, 4:] + values[:, :-4]
    inner = values[:, 3:-1] + values[:, 1:-3]
    rough = (outer - 4 * inner + 6 * values[:, 2:-2]) * weights[2:-2]
    rough *= is_counted
    squares = np.einsum("ik,ik->i", rough, rough, dtype=float)
    return np.sqrt(squares / _STENCIL_VARIANCE)
