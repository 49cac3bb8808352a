"""The time shift that lines up two waveforms, from their phases alone.

A shift by t adds 2 pi f t to the phase. So the slope of the straight line that best
fits a phase difference gives the time at which the overlap peaks, if it is large. The
slope is linear in the phase: waveforms that are lined up with one are with each other.
"""

from typing import NamedTuple

import numpy as np

from ..._support.units import FloatArray
from .grid import TINY, Binned, CoarseGrid

# A bandwidth is at least this share of the cutoff, even if one bin holds all the power.
_LEAST_BANDWIDTH = 1e-3


class LineFit(NamedTuple):
    """A weighted least-squares fit of a straight line to values at some frequencies."""

    weights: FloatArray  # They add up to 1.
    slope: FloatArray  # Its dot product with the values is the line's slope.
    width: FloatArray  # The r.m.s. spread of the frequencies under the weights.


def line_fit(frequencies: FloatArray, weights: FloatArray) -> LineFit:
    """The fit for each row of `weights`, which need not add up to 1."""
    weights = weights / (weights.sum(axis=-1, keepdims=True) + TINY)
    offsets = frequencies - (weights * frequencies).sum(axis=-1, keepdims=True)
    weighted = weights * offsets
    variance = (weighted * offsets).sum(axis=-1, keepdims=True) + TINY
    return LineFit(weights, weighted / variance, np.sqrt(variance[..., 0]))


def time_units(grid: CoarseGrid, waveforms: Binned) -> FloatArray:
    """1 / (2 pi bandwidth) of each in seconds, which is about the width of its peak.

    It is rounded to a power of sqrt(2), so that waveforms share their trial times.
    """
    power = waveforms.amplitude**2
    means = (power * grid.frequencies).sum(axis=-1, keepdims=True)
    widths = np.sqrt((power * (grid.frequencies - means) ** 2).sum(axis=-1))
    units = 1 / (2 * np.pi * (widths + _LEAST_BANDWIDTH * grid.edges[0]))
    return np.exp2(np.rint(2 * np.log2(units)) / 2)


class Alignment(NamedTuple):
    """How to line other waveforms up with some reference waveforms."""

    unit: FloatArray  # As `time_units`.
    # The dot product of these with the reference's unwrapped phase, less another's, is
    # the time in seconds by which to move the other earlier.
    weights: FloatArray


def alignment(grid: CoarseGrid, references: Binned) -> Alignment:
    """The `Alignment` with each of `references`."""
    power = references.amplitude**2
    units = time_units(grid, references)
    offsets = grid.frequencies - (power @ grid.frequencies)[..., None]
    # A faint tail can be radians out of phase, so it must not steer the line.
    bandwidths_away = 2 * np.pi * units[..., None] * offsets
    fit = line_fit(grid.frequencies, power / (1 + bandwidths_away**2) ** 2)
    return Alignment(units, fit.slope / (2 * np.pi))
