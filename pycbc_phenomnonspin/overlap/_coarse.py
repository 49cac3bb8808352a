r"""The one fast match: a sum over a few hundred unevenly spaced frequencies.

The match of waveforms a and b of norm 1 is (Ajith et al., arXiv:0710.2335, Sec. III C)

    max over t of |z(t)|,    z(t) = integral of conj(a) b exp(2 pi i f t) / S(f) df.

If they match well, their phases differ by a slowly varying function of f, however long
they last. With a = A exp(i phi) f^(-7/6), all that varies fast is then f^(-7/3) / S(f),
which the noise curve integrates exactly. So the band is cut into bins, and

    z(t) = sum over bins k of w_k A_a A_b exp(i (phi_b - phi_a + 2 pi f_k t)),

where w_k is the integral of f^(-7/3) / S over the bin, and f_k is the mean frequency
under that weight. This is the heterodyned likelihood of Cornish (arXiv:1007.4820) with
one term a bin. A bin's error goes as its power times its width squared, so the error is
least when the density of bins goes as the cube root of the power.

A waveform that starts or ends inside a bin has its share of that bin's weight. An edge
that is not declared, beating modes and a poor match all make the terms rough, and
`CoarseGrid.error` estimates the error from that. ``benchmarks/matches.py`` measures the
speed and the error beside those of the exact match.
"""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.units import ComplexArray, FloatArray
from ..noise import NoiseCurve
from ._peak import parabola

Singles = NDArray[np.float32]
Terms = NDArray[np.complex64]

# Samples in one pass, so that NumPy's temporaries stay in the processor's cache.
_BATCH_SAMPLES = 2**16
# Times are counted in units of 1 / (2 pi bandwidth), in which |z| peaks with a width of
# about 1. At this spacing a parabola finds the peak's height to 1e-4 or better.
_FINE_STEP = 0.08
_FINE_TIMES = _FINE_STEP * np.arange(-8, 9)
# At this spacing it finds it to about 0.01. Far from the expected time the peaks are
# wider, so the spacing grows by this fraction a step.
TIME_STEP, _STEP_GROWTH = 0.4, 0.05
# The times of `all_pairs`, and the most by which a peak between two of them is higher.
_PAIR_TIMES, _PAIR_LOSS = 0.3 * np.arange(-2, 3), 0.011
# Peaks below this fraction of a pair's highest are its side lobes.
_SIDE_LOBE = 0.6


def batches(count: int, length: int) -> Iterator[slice]:
    """Slices of `count` rows of `length` samples, each small enough for the cache."""
    size = max(_BATCH_SAMPLES // length, 1)
    return (slice(start, start + size) for start in range(0, count, size))


class Binned(NamedTuple):
    """Waveforms on a `CoarseGrid`, which runs along the last axis of the first two."""

    amplitude: Singles  # sqrt(w_k) A, scaled to a norm of 1.
    phase: FloatArray  # In radians.
    start: Singles  # Counted in bins, with fractions.
    end: Singles
    norm: FloatArray  # Before that scaling: half the optimal SNR.

    def take(self, index: Any) -> "Binned":
        """Some of them."""
        return Binned(*(values[index] for values in self))


def _phasors(angle: Any, size: Any) -> Terms:
    """``size * exp(i angle)`` in single precision. It overwrites `angle`."""
    angle *= 1 / (2 * np.pi)
    angle -= np.rint(angle)
    return _from_angles(np.multiply(angle, 2 * np.pi, dtype=np.float32), size)


def _from_angles(angle: Singles, size: Any) -> Terms:
    # NumPy vectorises real sines and cosines, but not the complex exponential.
    result = np.empty(angle.shape, np.complex64)
    np.multiply(np.cos(angle), size, out=result.real)
    np.multiply(np.sin(angle), size, out=result.imag)
    return result


def _widening(steps: Any) -> Any:
    """The time after so many `steps` whose spacing grows."""
    return TIME_STEP * np.sinh(_STEP_GROWTH * steps) / _STEP_GROWTH


@functools.lru_cache(maxsize=128)
def _time_shifts(grid: "CoarseGrid", unit: float, count: int) -> Terms:
    """exp(2 pi i f t), with a column for each of `count` steps on each side of 0.

    For a `count` of 0 the times are `_FINE_TIMES`.
    """
    times = _widening(np.arange(-count, count + 1)) if count else _FINE_TIMES
    return grid.turned(unit * times).T


def _vertices(heights: Singles, rows: Any, columns: Any) -> tuple[Any, Any]:
    """`parabola` around some samples; the sample itself where a neighbour is 0."""
    before, middle, after = heights[rows, columns + np.array([[-1], [0], [1]])]
    is_inner = before * after > 0
    return parabola(before * is_inner, middle.astype(float), after * is_inner)


class CoarseGrid:
    """One frequency in each bin between `edges`, which are in Hz."""

    def __init__(self, noise: NoiseCurve, edges: FloatArray) -> None:
        self.noise, self.edges = noise, edges
        weights = noise.inverse_integral(edges, power=-7 / 3)
        means = noise.inverse_integral(edges, power=-4 / 3) / (weights + 1e-300)
        self.frequencies = np.clip(means, edges[:-1], edges[1:])
        self.whitening = np.sqrt(weights) * self.frequencies ** (7 / 6)
        self._weights = (weights / weights.max()).astype(np.float32)
        self._angular = (2 * np.pi * self.frequencies).astype(np.float32)
        self._bins = np.arange(len(weights), dtype=np.float32)

    def __len__(self) -> int:
        return len(self.frequencies)

    @classmethod
    def for_power(
        cls,
        noise: NoiseCurve,
        edges: FloatArray,
        power: FloatArray,
        count: int,
        even: float,
    ) -> "CoarseGrid":
        """`count` bins for waveforms with this `power` between a survey's `edges`.

        A fraction `even` of them is spread like `edges`, for what the survey misses.
        """
        density = np.cbrt(power)
        below = np.r_[0, np.cumsum(density + even * density.mean())]
        return cls(noise, np.interp(np.linspace(0, below[-1], count + 1), below, edges))

    def with_bins(self, count: int) -> "CoarseGrid":
        """With another number of bins, spread in the same way."""
        places = np.linspace(0, len(self), count + 1)
        edges = np.interp(places, np.arange(len(self.edges)), self.edges)
        return CoarseGrid(self.noise, edges)

    @functools.cached_property
    def _places(self) -> tuple[FloatArray, FloatArray]:
        """Frequencies, and their places in bins, in which weight accrues evenly."""
        parts = 8 if len(self) <= 4096 else 1  # The weight is even in a narrow bin.
        edges = np.linspace(self.edges[:-1], self.edges[1:], parts + 1).T
        weights = self.noise.inverse_integral(edges, power=-7 / 3) + 1e-300
        places = (
            self._bins[:, None] + (weights.T / weights.sum(axis=1)).cumsum(axis=0).T
        )
        return np.r_[edges[0, 0], edges[:, 1:].ravel()], np.r_[0, places.ravel()]

    def binned(
        self, amplitude: FloatArray, phase: Any, start: Any = 0, end: Any = None
    ) -> Binned:
        """Whiten rows of samples at `frequencies`. It overwrites `amplitude`.

        A row counts from its `start` to its `end` in Hz, and should continue past them.
        """
        first = np.zeros(len(phase), np.float32)
        last = first + len(self)
        amplitude *= self.whitening
        # Only the bins beside the starts and ends need the square roots.
        if np.any(start):
            first[:] = np.interp(start, *self._places)
            bins = self._bins[: int(first.max()) + 1]
            amplitude[:, : len(bins)] *= np.sqrt(
                np.clip(bins + 1 - first[:, None], 0, 1)
            )
        if end is not None:
            last[:] = np.interp(end, *self._places)
            whole = int(last.min())
            amplitude[:, whole:] *= np.sqrt(
                np.clip(last[:, None] - self._bins[whole:], 0, 1)
            )
        norm = np.sqrt(np.einsum("ik,ik->i", amplitude, amplitude))
        white = np.empty(amplitude.shape, np.float32)
        np.multiply(amplitude, 1 / (norm[:, None] + 1e-300), out=white)
        return Binned(white, phase, first, last, norm)

    def binned_strains(self, strains: ComplexArray, start: Any = 0) -> Binned:
        """`binned`, for complex samples."""
        return self.binned(np.abs(strains), np.angle(strains), start)

    def time_units(self, waveforms: Binned) -> FloatArray:
        """1 / (2 pi bandwidth) of each, in seconds.

        It is rounded to a power of sqrt(2), so that waveforms share `_time_shifts`.
        """
        power = waveforms.amplitude**2
        means = (power * self.frequencies).sum(axis=-1, keepdims=True)
        widths = np.sqrt((power * (self.frequencies - means) ** 2).sum(axis=-1))
        units = 1 / (2 * np.pi * (widths + 1e-3 * self.edges[0]))
        return np.exp2(np.rint(2 * np.log2(units)) / 2)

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
        # Where both fill part of a bin, they share only the smaller of the two parts.
        sides = [((first.end, second.end), 1)]
        if first.start.any() or second.start.any():
            sides.append(((-first.start, -second.start), -1))
        for edges, sign in sides:
            inner, outer = np.minimum(*edges), np.maximum(*edges)
            whole = np.ceil(inner) - 1
            if (where := np.nonzero(inner < whole + 1))[0].size:
                share = (inner - whole) / np.minimum(outer - whole, 1)
                bins = whole if sign > 0 else -whole - 1
                size[(*where, bins[where].astype(int))] *= np.sqrt(share[where])
        if is_close:
            close = np.subtract(second.phase, first.phase, out=np.empty_like(size))
            close += times[..., None].astype(np.float32) * self._angular
            return _from_angles(close, size)
        angle = np.einsum("...,k->...k", times, 2 * np.pi * self.frequencies)
        angle += second.phase
        angle -= first.phase
        return _phasors(angle, size)

    def _sums(self, terms: Terms, groups: Any, units: FloatArray, counts: Any) -> Terms:
        """Z at each row's trial times, centred among zeros.

        Consecutive rows with the same value in `groups` share their times and one
        matrix product. So no other group affects them, even in their rounding.
        """
        starts = np.flatnonzero(np.append(True, groups[1:] != groups[:-1]))
        middle = max(counts[starts].max(), len(_FINE_TIMES) // 2) + 1
        sums = np.zeros((len(terms), 2 * middle + 1), np.complex64)
        stops = [*starts[1:].tolist(), len(terms)]
        for start, stop, unit, count in zip(
            starts.tolist(),
            stops,
            units[starts].tolist(),
            counts[starts].tolist(),
            strict=True,
        ):
            # The table of a fine grid is too large to keep.
            is_small = len(self) * (count + 8) <= _BATCH_SAMPLES
            shifts = (_time_shifts if is_small else _time_shifts.__wrapped__)(
                self, unit, count
            )
            half = shifts.shape[1] // 2
            part = sums[start:stop, middle - half : middle + half + 1]
            np.matmul(terms[start:stop], shifts, out=part)
        return sums

    def rough_peaks(
        self, terms: Terms, groups: Any, units: FloatArray, half_widths: FloatArray
    ) -> tuple[Any, FloatArray, FloatArray]:
        """The main peaks of |z|, within `half_widths` of the terms' own times.

        A slope up to either end counts as a peak. `half_widths` is in `units`.

        Returns
        -------
        rows, shifts, heights : numpy.ndarray
            For each peak: its row of `terms`, its time in seconds from theirs, and |z|.
        """
        steps = np.arcsinh(_STEP_GROWTH * half_widths / TIME_STEP) / _STEP_GROWTH
        counts = 4 * np.ceil(steps / 4).astype(int)
        heights = np.abs(self._sums(terms, groups, units, counts))
        inner = heights[:, 1:-1]
        is_peak = (inner > heights[:, :-2]) & (inner >= heights[:, 2:])
        is_peak &= inner > _SIDE_LOBE * inner.max(axis=1, keepdims=True)
        rows, columns = np.nonzero(is_peak)
        offsets, peaks = _vertices(heights, rows, columns + 1)
        shifts = _widening(columns - inner.shape[1] // 2 + offsets)
        return rows, units[rows] * shifts, peaks

    def nearest_peaks(
        self, terms: Terms, groups: Any, units: FloatArray
    ) -> tuple[FloatArray, FloatArray, Any]:
        """The highest |z| of each row near the terms' own time, to 1e-4 or better.

        Returns
        -------
        shifts, heights, is_at_end : numpy.ndarray
            Its time in seconds from theirs, |z|, and whether |z| still rises there.
        """
        heights = np.abs(self._sums(terms, groups, units, np.zeros(len(terms), int)))
        columns = heights[:, 1:-1].argmax(axis=1)
        offsets, peaks = _vertices(heights, np.arange(len(terms)), columns + 1)
        is_at_end = (columns % (len(_FINE_TIMES) - 1) == 0) & (peaks > 0)
        return units * (_FINE_TIMES[columns] + _FINE_STEP * offsets), peaks, is_at_end

    def turned(self, times: FloatArray, size: Any = 1) -> Terms:
        """``size * exp(2 pi i f t)``, with a row for each of `times` in seconds."""
        return _phasors(np.outer(2 * np.pi * times, self.frequencies), size)

    def shifted(self, waveforms: Binned, times: FloatArray) -> Terms:
        """Whitened complex samples, moved earlier by `times` in seconds."""
        angle = np.einsum("...,k->...k", times, 2 * np.pi * self.frequencies)
        angle += waveforms.phase
        return _phasors(angle, waveforms.amplitude)

    def all_pairs(
        self,
        first: Terms,
        second: Terms,
        unit: float,
        floor: float,
        best_only: bool = False,
    ) -> tuple[Any, ...]:
        """The pairs of a row of `first` and one of `second` that match above `floor`.

        The rows come from `shifted`, lined up to within about one time `unit`. The sums
        of all pairs are then one matrix product, at a twentieth of the cost a pair.
        With `best_only`, pairs that cannot be the best of their row of `first` are left
        out.

        Returns
        -------
        rows, columns, matches, times : numpy.ndarray
            The times are those of `terms`, in seconds.
        """
        found: list[Any] = [
            (np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))
        ]
        times = unit * _PAIR_TIMES
        moved = (self.turned(times)[:, None] * second).reshape(-1, len(self))
        for part in batches(len(first) * bool(len(second)), min(len(second) + 1, 1024)):
            conjugates = first[part].conj()
            heights = np.abs(moved @ conjugates.T).reshape(len(times), len(second), -1)
            rough = heights.max(axis=0)
            least = np.maximum(rough.max(axis=0), floor) if best_only else floor
            columns, rows = np.nonzero(rough >= least - _PAIR_LOSS)
            places = heights[:, columns, rows].argmax(axis=0)
            for some in batches(len(rows), len(self)):
                terms = conjugates[rows[some]]
                terms *= moved[places[some] * len(second) + columns[some]]
                units = np.full(len(terms), unit)
                offsets, matches, _ = self.nearest_peaks(terms, units, units)
                pairs = (
                    rows[some] + part.start,
                    columns[some],
                    matches,
                    times[places[some]] + offsets,
                )
                found.append(tuple(column[matches >= floor] for column in pairs))
        return tuple(map(np.concatenate, zip(*found, strict=True)))

    def error(self, first: Binned, second: Binned, terms: Terms) -> FloatArray:
        """The likely error of each match, from its `terms` at the best time."""
        total = terms.sum(axis=1, keepdims=True)
        match = np.abs(total)
        # What each bin adds to the match, through the overlap and the two norms.
        added = (terms * (total.conj() / (match + 1e-30))).real
        power = first.amplitude**2
        added -= (power + second.amplitude**2) * (match / 2)
        start = np.maximum(first.start, second.start)
        # Two sharp ends in one bin would cancel in that, so the first's counts too.
        return self._roughness(added, start) + self._roughness(power, start) / 2

    def _roughness(self, terms: Singles, start: Singles) -> FloatArray:
        """The likely error of the sum of each row, from above the bin `start`."""
        weights = self._weights
        values = terms / (weights + 1e-30)
        # A fourth difference leaves almost nothing of a smooth curve, and 70 times
        # the variance of noise.
        outer, inner = values[:, 4:] + values[:, :-4], values[:, 3:-1] + values[:, 1:-3]
        rough = (outer - 4 * inner + 6 * values[:, 2:-2]) * weights[2:-2]
        if start.any():
            rough *= self._bins[:-4] >= start[:, None]
        return np.sqrt(np.einsum("ik,ik->i", rough, rough, dtype=float) / 70)
