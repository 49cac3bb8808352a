"""The height of a peak that lies between samples.

`parabola` serves wherever three samples are good enough. `peak_overlap` is exact.
"""

import math
from typing import Any

import numpy as np

from .._support.units import ComplexArray

# Limits that only a degenerate sum meets, such as that of a single frequency: the peaks
# that are refined, and Newton's steps for each. A few of either are usual.
_MOST_CANDIDATES = 8
_MOST_STEPS = 30


def parabola(before: Any, middle: Any, after: Any) -> tuple[Any, Any]:
    """Where the parabola through three evenly spaced samples peaks, and how high.

    The place is in steps from the middle one, and at most one step away.
    """
    slope = (after - before) / 2
    offset = slope / np.maximum(2 * middle - before - after, np.abs(slope) + 1e-30)
    return offset, middle + slope * offset / 2


def peak_overlap(product: ComplexArray, floor: float = 0.0) -> float:
    """The maximum over real t of ``|sum_k product[k] exp(i k t)|``.

    An FFT samples the sum. Every sample that could lie beside the highest peak is
    then refined, so a lesser peak is never mistaken for it. A maximum that cannot
    reach `floor` is left as the highest sample.
    """
    from scipy import fft

    weight = np.abs(product)
    total = weight.sum()
    if total == 0:
        return 0.0
    index = np.arange(len(product), dtype=float)
    centre = weight @ index / total
    spread = math.sqrt(weight @ (index - centre) ** 2 / total)
    # Several samples across a peak, whose width is 1 / spread.
    size = fft.next_fast_len(max(len(product), math.ceil(16 * spread)))
    step = 2 * math.pi / size
    samples = np.abs(fft.ifft(product, size, norm="forward"))
    best = samples.max()
    # The curvature is at most total * spread^2, which bounds what a sample can miss.
    missed = total * (spread * step) ** 2 / 8
    if best + missed < floor:
        return float(best)
    near = np.flatnonzero(samples >= best - missed)
    height = samples[near]
    peaks = near[(height >= samples[near - 1]) & (height >= samples[(near + 1) % size])]
    peaks = peaks[np.argsort(-samples[peaks])[:_MOST_CANDIDATES]]

    # With k = row * side + column the exponential factorises, and costs 2 sqrt(n).
    side = math.isqrt(len(product) - 1) + 1
    square = np.zeros((side, side), complex)
    square.ravel()[: len(product)] = product
    climbed = (_climb(square, centre, step * peak, step) for peak in peaks)
    return float(max(best, *climbed))


def _climb(square: ComplexArray, centre: float, time: float, step: float) -> float:
    """Newton's method on the squared modulus, from one sample."""
    side = len(square)
    columns = 1j * (np.arange(side) - centre % side)
    rows = 1j * side * (np.arange(side) - centre // side)
    column_powers = np.array([np.ones(side), columns, columns * columns])
    row_powers = np.array([np.ones(side), rows, rows * rows])
    best = 0.0
    for _ in range(_MOST_STEPS):
        left = row_powers * np.exp(rows * time)
        right = column_powers * np.exp(columns * time)
        moments = (left @ square @ right.T).tolist()
        value = moments[0][0]
        first = moments[1][0] + moments[0][1]
        second = moments[2][0] + 2 * moments[1][1] + moments[0][2]
        best = max(best, abs(value))
        slope = (value.conjugate() * first).real
        curvature = abs(first) ** 2 + (value.conjugate() * second).real
        move = -slope / curvature if curvature < 0 else math.copysign(step, slope)
        if abs(move * slope) <= 1e-13 * best**2:
            break
        time += max(-step / 2, min(step / 2, move))
    return best
