"""The bins of a coarse grid, waveforms on them, and the terms of their overlap."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.units import ComplexArray, FloatArray
from ...noise import NoiseCurve

Singles = NDArray[np.float32]
# Complex values, one for each bin: whitened samples, or the terms of an overlap's sum.
Terms = NDArray[np.complex64]

# Samples in one pass, so that NumPy's temporaries stay in the processor's cache.
_BATCH_SAMPLES = 2**16
# To tell how much of a bin's weight lies below a frequency, the bin is cut at the rows
# of the noise curve and into this many parts. With more bins, the rows alone serve.
_PARTS_OF_A_BIN = 8
_MOST_BINS_WITH_PARTS = 4096
# Added to a divisor that is 0 for a waveform or a bin with no power.
TINY = 1e-300


def batches(count: int, length: int) -> Iterator[slice]:
    """Slices of `count` rows of `length` samples, each small enough for the cache."""
    size = max(_BATCH_SAMPLES // length, 1)
    return (slice(start, start + size) for start in range(0, count, size))


class Binned(NamedTuple):
    """Waveforms on a `CoarseGrid`; amplitude and phase have a last axis of bins."""

    amplitude: Singles  # sqrt(w_k) A, scaled to a norm of 1.
    phase: FloatArray  # In radians.
    start: Singles  # Counted in bins, with fractions.
    end: Singles
    norm: FloatArray  # Before that scaling: half the optimal SNR.

    @property
    def snr(self) -> FloatArray:
        """The optimal SNR of each, which PyCBC calls sigma."""
        return 2 * self.norm

    def take(self, index: Any) -> "Binned":
        """Some of them."""
        return Binned(*(values[index] for values in self))


def _phasors(angle: Any, size: Any) -> Terms:
    """``size * exp(i angle)`` in single precision. It overwrites `angle`."""
    # Whole turns are taken out first, in double precision.
    angle *= 1 / (2 * np.pi)
    angle -= np.rint(angle)
    return _phasors_of_singles(np.multiply(angle, 2 * np.pi, dtype=np.float32), size)


def _phasors_of_singles(angle: Singles, size: Any) -> Terms:
    # NumPy vectorises real sines and cosines, but not the complex exponential.
    result = np.empty(angle.shape, np.complex64)
    np.multiply(np.cos(angle), size, out=result.real)
    np.multiply(np.sin(angle), size, out=result.imag)
    return result


def _partly_shared_bins(first_end: Singles, second_end: Singles) -> tuple[Any, ...]:
    """The pairs whose earlier end is inside a bin, that bin, and a factor for its term.

    Each amplitude holds the root of the part of the bin that it fills. The two share
    only the smaller part, so their product is too large by the root of the ratio.
    """
    earlier = np.minimum(first_end, second_end)
    later = np.maximum(first_end, second_end)
    pairs = np.nonzero(earlier != np.floor(earlier))
    bins = np.floor(earlier[pairs])
    smaller_part = earlier[pairs] - bins
    larger_part = np.minimum(later[pairs] - bins, 1)
    return pairs, bins.astype(int), np.sqrt(smaller_part / larger_part)


class CoarseGrid:
    """One frequency in each bin between `edges`, which are in Hz.

    Attributes
    ----------
    frequencies : numpy.ndarray
        The f_k, in Hz.
    weights : numpy.ndarray
        The w_k.
    whitening : numpy.ndarray
        The factor from a strain at f_k to its whitened sample.
    """

    def __init__(self, noise: NoiseCurve, edges: FloatArray) -> None:
        self.noise = noise
        self.edges = edges
        self.weights = noise.inverse_integral(edges, power=-7 / 3)
        means = noise.inverse_integral(edges, power=-4 / 3) / (self.weights + TINY)
        self.frequencies = np.clip(means, edges[:-1], edges[1:])
        self.whitening = np.sqrt(self.weights) * self.frequencies ** (7 / 6)
        self._angular = (2 * np.pi * self.frequencies).astype(np.float32)
        self._bins = np.arange(len(self.weights), dtype=np.float32)

    def __len__(self) -> int:
        return len(self.frequencies)

    def with_bins(self, count: int) -> "CoarseGrid":
        """With another number of bins, spread in the same way."""
        places = np.linspace(0, len(self), count + 1)
        edges = np.interp(places, np.arange(len(self.edges)), self.edges)
        return CoarseGrid(self.noise, edges)

    @functools.cached_property
    def _places(self) -> tuple[FloatArray, FloatArray]:
        """Frequencies, and the place of each: its bin plus its share of that weight."""
        parts = _PARTS_OF_A_BIN if len(self) <= _MOST_BINS_WITH_PARTS else 1
        cuts = np.linspace(self.edges[:-1], self.edges[1:], parts, endpoint=False)
        rows = self.noise.frequencies
        rows = rows[(rows > self.edges[0]) & (rows < self.edges[-1])]
        frequencies = np.union1d(cuts, rows)
        bins = self.edges.searchsorted(frequencies, side="right") - 1
        bins = np.minimum(bins, len(self) - 1)
        spans = np.column_stack([self.edges[bins], frequencies])
        below = self.noise.inverse_integral(spans, power=-7 / 3)[:, 0]
        places = bins + np.minimum(below / (self.weights[bins] + TINY), 1)
        return np.append(frequencies, self.edges[-1]), np.append(places, len(self))

    def binned(
        self, amplitude: FloatArray, phase: Any, start: Any = 0, end: Any = None
    ) -> Binned:
        """Whiten rows of samples at `frequencies`. It overwrites `amplitude`.

        A row counts from its `start` to its `end` in Hz, and should continue past them:
        a bin that holds one of the two then gets its exact share of the weight.
        """
        first = np.zeros(len(phase), np.float32)
        last = first + len(self)
        amplitude *= self.whitening
        # Only the bins beside the starts and ends need the square roots.
        if np.any(start):
            first[:] = np.interp(start, *self._places)
            bins = self._bins[: int(first.max()) + 1]
            filled = np.clip(bins + 1 - first[:, None], 0, 1)
            amplitude[:, : len(bins)] *= np.sqrt(filled)
        if end is not None:
            last[:] = np.interp(end, *self._places)
            whole = int(last.min())
            filled = np.clip(last[:, None] - self._bins[whole:], 0, 1)
            amplitude[:, whole:] *= np.sqrt(filled)
            if first.any():
                amplitude[last <= first] = 0
        norm = np.sqrt(np.einsum("ik,ik->i", amplitude, amplitude))
        white = np.empty(amplitude.shape, np.float32)
        np.multiply(amplitude, 1 / (norm[:, None] + TINY), out=white)
        return Binned(white, phase, first, last, norm)

    def binned_strains(self, strains: ComplexArray, start: Any = 0) -> Binned:
        """`binned`, for complex samples."""
        return self.binned(np.abs(strains), np.angle(strains), start)

    def terms(
        self,
        first: Binned,
        second: Binned,
        times: FloatArray,
        *,
        is_close: bool = False,
    ) -> Terms:
        """The terms of z at `times` in seconds, for waveforms that broadcast.

        With `is_close` their phases differ by under about 1e4 radians, so that single
        precision serves for the difference.
        """
        size = first.amplitude * second.amplitude
        pairs, bins, factors = _partly_shared_bins(first.end, second.end)
        size[(*pairs, bins)] *= factors
        if first.start.any() or second.start.any():
            # A start is an end, seen from the other side.
            pairs, bins, factors = _partly_shared_bins(-first.start, -second.start)
            size[(*pairs, -bins - 1)] *= factors
        if is_close:
            close = np.subtract(second.phase, first.phase, out=np.empty_like(size))
            close += times[..., None].astype(np.float32) * self._angular
            return _phasors_of_singles(close, size)
        angle = self._angles(times)
        angle += second.phase
        angle -= first.phase
        return _phasors(angle, size)

    def turned(self, times: FloatArray, size: Any = 1) -> Terms:
        """``size * exp(2 pi i f t)``, with a row for each of `times` in seconds."""
        return _phasors(self._angles(np.ravel(times)), size)

    def shifted(self, waveforms: Binned, times: FloatArray) -> Terms:
        """Whitened complex samples, moved earlier by `times` in seconds."""
        angle = self._angles(times)
        angle += waveforms.phase
        return _phasors(angle, waveforms.amplitude)

    def _angles(self, times: FloatArray) -> FloatArray:
        """2 pi f t, with the frequencies along a new last axis."""
        return np.einsum("...,k->...k", times, 2 * np.pi * self.frequencies)
