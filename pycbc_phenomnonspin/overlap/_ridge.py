"""Predict where the chirp-mass ridge lies, without computing a single match.

Along the total mass the match is a narrow spike among side lobes. The variance of the
phase difference d is smooth and has one minimum, at the spike; so it guides the search.
Near there (Owen, PRD 53, 6749), with time and phase projected out of d,

    -2 log(match) = variance(d) - 2 log(overlap of the two amplitudes).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._support.units import FloatArray
from ..noise import NoiseCurve
from ._match import Strain
from ._peak import parabola

# In log f and log M. A finer step predicts better, and costs as its inverse squared.
_LOG_STEP = 0.02
# The relative step in f that gives the phase's slope: under a radian for 1e6 cycles.
_DERIVATIVE_STEP = 1e-7


class Ridge(NamedTuple):
    """The predicted best mass at one mass ratio."""

    log_mass: float  # log(M / the lightest M tried)
    width: float  # the change in log M that costs one radian, r.m.s.
    residual: float  # the r.m.s. phase difference that is left, in radians


def _amplitude_and_slope(
    strain: Strain, frequencies: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Amplitude, and d(phase)/d(log f), which needs no unwrapping."""
    points = np.column_stack([frequencies, frequencies * (1 + _DERIVATIVE_STEP)])
    pairs = strain(points.ravel()).reshape(-1, 2)
    turn = np.angle(pairs[:, 1] * pairs[:, 0].conj())
    return np.abs(pairs[:, 0]), turn / _DERIVATIVE_STEP


class RidgeFinder:
    """Compares one signal with templates of every total mass at once."""

    def __init__(self, signal: Strain, noise: NoiseCurve, f_upper: float) -> None:
        self._f_lower = noise.low_frequency_cutoff
        self._count = max(math.ceil(math.log(f_upper / self._f_lower) / _LOG_STEP), 4)
        self._frequencies = self._log_grid(self._count)
        edges = self._log_grid(self._count + 1) * math.exp(-_LOG_STEP / 2)
        self._weights = noise.inverse_integral(edges)
        self._amplitude, self._slope = _amplitude_and_slope(signal, self._frequencies)

    def _log_grid(self, count: int) -> FloatArray:
        return self._f_lower * np.exp(_LOG_STEP * np.arange(count))

    def find(
        self, lightest: Strain, log_range: float, ignored_shares: Sequence[float]
    ) -> list[Ridge]:
        """The ridge among masses up to ``exp(log_range)`` times that of `lightest`.

        A waveform depends on M f alone, so on a logarithmic grid a heavier one is the
        same samples, shifted. There is one prediction for each of `ignored_shares`,
        which leaves out that share of the signal's power at the low end.
        """
        shifts = math.ceil(log_range / _LOG_STEP)
        samples = _amplitude_and_slope(lightest, self._log_grid(self._count + shifts))
        amplitude, slope = (sliding_window_view(one, self._count) for one in samples)
        power = np.cumsum(self._amplitude**2 * self._weights)
        masks = (power >= share * power[-1] for share in ignored_shares)
        ridges = (self._predict(amplitude, slope, self._weights * m) for m in masks)
        return [ridge for ridge in ridges if ridge is not None]

    def _predict(
        self, amplitude: FloatArray, slope: FloatArray, noise_weights: FloatArray
    ) -> Ridge | None:
        weights = amplitude * (self._amplitude * noise_weights)
        shared = weights.sum(axis=1)
        usable = np.count_nonzero(np.count_nonzero(weights, axis=1) > 2)
        if usable < 3:
            return None
        amplitude, slope, shared = amplitude[:usable], slope[:usable], shared[:usable]
        weights = weights[:usable] / shared[:, None]

        def centred(values: FloatArray) -> FloatArray:
            return values - (weights * values).sum(axis=1, keepdims=True)

        difference = slope - self._slope
        frequencies = centred(self._frequencies)
        # Taking out the mean delay first keeps it out of the quadrature's error.
        delay = (weights * difference / self._frequencies).sum(axis=1, keepdims=True)
        difference -= delay * self._frequencies
        phase = centred((np.cumsum(difference, axis=1) - difference / 2) * _LOG_STEP)
        along = (weights * phase * frequencies).sum(axis=1)
        spread = (weights * frequencies**2).sum(axis=1)
        variance = (weights * phase**2).sum(axis=1) - along**2 / spread
        cost = variance - np.log(shared**2 / (amplitude**2 @ noise_weights))

        best = int(np.clip(cost.argmin(), 1, usable - 2))
        before, middle, after = cost[best - 1 : best + 2]
        curvature = max((before + after) / 2 - middle, _LOG_STEP**2)
        offset = float(parabola(-before, -middle, -after)[0])
        residual = variance[best] - curvature * offset**2
        log_mass, width = (best + offset) * _LOG_STEP, _LOG_STEP / math.sqrt(curvature)
        return Ridge(log_mass, width, math.sqrt(max(residual, 0)))
