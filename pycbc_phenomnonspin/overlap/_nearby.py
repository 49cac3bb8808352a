"""Matches between nearby waveforms of one family, at microseconds each.

Two waveforms that match well differ by a slowly varying phase, however long they
last. So their overlap needs only a hundred or so frequencies, placed where the power
is, and only the times near the one that lines their phases up.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.units import FloatArray
from ..model import Family, amplitude_phase_and_end, without_warnings
from ..noise import NoiseCurve
from ._uneven import batches, inspiral_cells

Singles = NDArray[np.float32]

_SURVEY_BINS = 700
# The times tried on each side of a first guess, in radians at one bandwidth from the
# mean frequency.
_SHIFTS = np.linspace(0, 0.8, 9, dtype=np.float32)


class Whitened(NamedTuple):
    """Whitened waveforms of norm 1, with the frequency bins along the last axis."""

    amplitude: Singles
    phase: FloatArray
    end: Singles  # Where each ends, counted in bins.


class NearbyMatch:
    """Matches as sums with one term for each bin between `edges`, which are in Hz."""

    def __init__(self, family: Family, noise: NoiseCurve, edges: FloatArray) -> None:
        self._family, self._noise, self._edges = family, noise, edges
        self.f_lower = noise.low_frequency_cutoff
        self.frequencies, weights = inspiral_cells(noise, edges)
        self._whitening = np.sqrt(weights) * self.frequencies ** (7 / 6)
        # For the part of its last bin's weight that a waveform fills.
        fine_edges = np.linspace(edges[:-1], edges[1:], 9).T
        fine = noise.inverse_integral(fine_edges, power=-7 / 3) + 1e-300
        filled = np.cumsum(fine, axis=1) / fine.sum(axis=1, keepdims=True)
        self._bins = np.arange(len(weights), dtype=np.float32)
        self._fine_ends = np.r_[0, (filled + self._bins[:, None]).ravel()]
        self._fine_edges = np.r_[edges[0], fine_edges[:, 1:].ravel()]

    @classmethod
    def suited_to(
        cls, family: Family, noise: NoiseCurve, mass1: Any, mass2: Any, bins: int
    ) -> "NearbyMatch":
        """With `bins` bins, narrowest where any of these binaries has most power."""
        ends = 1.05 * np.asarray(without_warnings(family).end_frequency(mass1, mass2))
        # One that ends later leaves room for those between and around them.
        mass1, mass2 = (np.r_[m, m[ends.argmax()] / 1.05] for m in (mass1, mass2))
        band = noise.low_frequency_cutoff, min(ends.max(), noise.high_frequency_cutoff)
        edges = np.geomspace(*band, _SURVEY_BINS + 1)
        survey = cls(family, noise, edges).whitened(mass1, mass2)
        density = survey.amplitude.max(axis=0).astype(float) ** (2 / 3)
        below = np.r_[0, np.cumsum(density + 1e-3 * density.mean())]
        even = np.linspace(0, below[-1], bins + 1)
        return cls(family, noise, np.interp(even, below, edges))

    def with_bins(self, bins: int) -> "NearbyMatch":
        """With another number of bins, spread in the same way."""
        positions = np.linspace(0, len(self._bins), bins + 1)
        edges = np.interp(positions, np.arange(len(self._edges)), self._edges)
        return NearbyMatch(self._family, self._noise, edges)

    def whitened(self, mass1: FloatArray, mass2: FloatArray) -> Whitened:
        """The waveforms of binaries that reach into the band; any shape will do."""
        amplitude, phase, end = amplitude_phase_and_end(
            self._family, self.frequencies, mass1.ravel(), mass2.ravel()
        )
        bin_end = np.interp(end, self._fine_edges, self._fine_ends).astype(np.float32)
        amplitude *= self._whitening
        amplitude *= np.sqrt(np.clip(bin_end[:, None] - self._bins, 0, 1))
        amplitude *= np.einsum("ik,ik->i", amplitude, amplitude)[:, None] ** -0.5
        white = amplitude.astype(np.float32).reshape(*mass1.shape, -1)
        return Whitened(white, phase.reshape(white.shape), bin_end.reshape(mass1.shape))

    def __call__(self, mass1: FloatArray, mass2: FloatArray) -> FloatArray:
        """The match of the first binary of each row with each of the others.

        Few times of arrival are tried, so a poor match may come out too low.
        """
        slices = batches(len(mass2), mass2.shape[1] * len(self._bins))
        parts = [self._matches(self.whitened(mass1[b], mass2[b])) for b in slices]
        return np.concatenate(parts, dtype=float)

    def _matches(self, waveforms: Whitened) -> Singles:
        amplitude, phase, end = waveforms
        product = amplitude[:, 1:] * amplitude[:, :1]
        # In the bin where the first of the two ends, they have only its part in common.
        first = np.minimum(end[:, 1:], end[:, :1])
        last_bin = np.maximum(np.ceil(first) - 1, 0)
        second = np.minimum(np.maximum(end[:, 1:], end[:, :1]) - last_bin, 1)
        where = (*np.indices(first.shape, sparse=True), last_bin.astype(int))
        product[where] *= np.sqrt((first - last_bin) / second)

        power = amplitude[:, :1] ** 2
        offsets = (self.frequencies / self.frequencies[0]).astype(np.float32)
        offsets = offsets - _mean(offsets, power)
        offsets /= np.sqrt(_mean(offsets**2, power)) + 1e-9  # In bandwidths.
        # A faint tail can be many radians off, and must not steer the first guess.
        weights = power / (1 + offsets**2) ** 2
        centred = offsets - _mean(offsets, weights)
        slope = weights * centred
        slope /= (slope * centred).sum(axis=-1, keepdims=True) + 1e-12
        difference = (phase[:, 1:] - phase[:, :1]).astype(np.float32)
        difference -= difference[..., :1].copy()
        difference -= (difference @ slope.transpose(0, 2, 1)) * offsets

        # Real sines and cosines are vectorised; the complex exponential is not.
        parts = np.concatenate([np.cos(difference), np.sin(difference)], axis=1)
        parts *= np.concatenate([product, product], axis=1)
        turns = _SHIFTS[:, None] * offsets
        even, odd = (parts @ f(turns).transpose(0, 2, 1) for f in (np.cos, np.sin))
        sums = np.concatenate([(even - 1j * odd)[..., :0:-1], even + 1j * odd], axis=-1)
        real, imaginary = np.split(sums, 2, axis=1)
        return _peak(np.abs(real + 1j * imaginary))


def _peak(samples: Singles) -> Singles:
    """The maximum along the last axis, refined between samples unless at an end."""
    best = samples.argmax(axis=-1, keepdims=True)
    inner = (best > 0) & (best < samples.shape[-1] - 1)
    three = np.take_along_axis(samples, best + inner * [-1, 0, 1], axis=-1)
    before, peak, after = np.moveaxis(three, -1, 0)
    return peak + (after - before) ** 2 / (8 * (2 * peak - before - after) + 1e-9)


def _mean(values: Singles, weights: Singles) -> Singles:
    total = (values * weights).sum(axis=-1, keepdims=True)
    return total / weights.sum(axis=-1, keepdims=True)
