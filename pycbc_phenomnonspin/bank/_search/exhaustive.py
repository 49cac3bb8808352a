"""Match a signal against every template, on even grids and at all times.

It shares neither the shortlist nor the coarse grids with `best_template`, on which it
is the check.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..._support.units import ComplexArray, FloatArray, power_of_two_above
from ...errors import InputError
from ...noise import NoiseCurve
from ...overlap import Grid, Strain, batches, end_of_power, peak_overlap
from .row_cache import RowCache
from .waveforms import Indices, Waveforms

# The share of a signal's power that may lie above its even grid.
_IGNORED_SHARE = 1e-7
# The first grid has this many samples or more, and its period holds this many cycles
# at the cutoff.
_LEAST_SAMPLES = 512
_LEAST_CYCLES = 20
# While it does not resolve the signal, its step is halved, up to this many samples.
_ENOUGH_SAMPLES = 2**15
# Its period must hold the lag between signal and template too. In the signal's chirp
# times, that is the first of these if a match reaches _GOOD_MATCH, and else the second.
_PERIOD_FOR_GOOD_MATCHES = 0.5
PERIOD_FOR_POOR_MATCHES = 2
_GOOD_MATCH = 0.9
# Higher modes pass a frequency earlier: the (4,4) mode lasts 6.3 times as long.
_PERIOD_OF_MODES = 8
# Templates this near the best go on to finer grids, until three in a row agree or
# one has this many samples.
_MARGIN = 4e-3
_TOLERANCE = 3e-5
_MOST_SAMPLES = 2**18
# A template drops out earlier if it trails by this many times the latest changes.
_CHANGES_BEHIND = 5
# A larger grid would take gigabytes, and is refused.
_REFUSED_SAMPLES = 2**24
# The latest grids are kept, since they serve the next signals.
_KEPT_GRIDS = 8


class Best(NamedTuple):
    """A signal's fitting factor, its best template, and its SNR at 1 Mpc."""

    match: float
    template: int
    sigma: float


class Sampling(NamedTuple):
    """`size` frequencies from the cutoff, `step` Hz apart."""

    step: float
    size: int
    start: float = 0.0  # In Hz. Below it the overlap is left out, but not the norms.

    def halved(self) -> "Sampling":
        """The same band, with half the step."""
        return Sampling(self.step / 2, 2 * self.size, self.start)


def nothing_in_band(noise: NoiseCurve) -> InputError:
    """The refusal of a signal that ends below the band."""
    return InputError(f"the signal has nothing in the band of {noise}")


def _even_grid(noise: NoiseCurve, step: float, count: int) -> Grid:
    """`count` even samples, and above them enough for a waveform's norm."""
    cutoff = noise.low_frequency_cutoff
    if count > _REFUSED_SAMPLES:
        raise InputError(
            f"an exhaustive search needs over {_REFUSED_SAMPLES} samples from "
            f"{cutoff:g} Hz; raise the low-frequency cutoff"
        )
    even = cutoff + (np.arange(count) - 0.5) * step
    top = max(noise.high_frequency_cutoff, even[-1] + 2 * step)
    # These widen from the cutoff, not from 0 Hz: a template may end just above it.
    above = np.geomspace(count * step, top - even[0], count // 4)
    edges = np.concatenate([even, even[0] + above])
    middles = np.maximum((edges[1:] + edges[:-1]) / 2, cutoff)
    return Grid(middles, noise.inverse_integral(edges))


class ExhaustiveSearch:
    """One bank under one noise curve."""

    def __init__(self, templates: Waveforms, noise: NoiseCurve) -> None:
        self.templates = templates
        self._noise = noise
        self._cache = RowCache(len(templates))
        self._grids: dict[tuple[float, int], Grid] = {}
        self._end_of_power = functools.lru_cache(maxsize=1)(self._probed_end)
        self._latest: tuple[Strain, Sampling, ComplexArray] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker gets none of what is kept here.
        return ExhaustiveSearch, (self.templates, self._noise)

    def best(self, signals: Waveforms, indices: Indices) -> dict[int, Best]:
        """As `Search.best`."""
        every = np.arange(len(self.templates))
        return {n: self.best_among(signals, n, every) for n in indices.tolist()}

    def best_among(self, signals: Waveforms, index: int, among: Indices) -> Best:
        """The best of some templates for one signal."""
        signal = signals.strain(index)
        periods = [_PERIOD_FOR_GOOD_MATCHES, PERIOD_FOR_POOR_MATCHES]
        if signals.is_modulated[index]:
            periods = periods[-1:]  # `sampling` gives these one long period anyway.
        for period in periods:
            sampling = self.sampling(signals, index, period)
            matches = self.matches(signal, among, sampling)
            if matches.max() > _GOOD_MATCH:
                break
        return self.converged(signal, among, sampling, matches)

    def sampling(
        self,
        signals: Waveforms,
        index: int,
        period: float,
        top: float = math.inf,
        ignored_share: float = _IGNORED_SHARE,
    ) -> Sampling:
        """A first grid for a signal, to at most `top` Hz, of `period` chirp times.

        Steps and counts take few values, so that signals share their templates.
        """
        cutoff = self._noise.low_frequency_cutoff
        signal = signals.strain(index)
        end = self._end_of_power(signal, ignored_share)
        if not end:
            raise nothing_in_band(self._noise)
        band = min(end, top) - cutoff
        if signals.is_modulated[index]:
            period = _PERIOD_OF_MODES
        seconds = max(
            period * signals.chirp_time(index),
            _LEAST_CYCLES / cutoff,
            _LEAST_SAMPLES / band,
        )
        step = cutoff / power_of_two_above(seconds * cutoff)
        sampling = Sampling(step, int(power_of_two_above(band / step)))
        while sampling.size < _ENOUGH_SAMPLES and not self._resolves(signal, sampling):
            sampling = sampling.halved()
        return sampling

    def _probed_end(self, signal: Strain, ignored_share: float) -> float:
        return end_of_power(signal, self._noise, ignored_share)

    def _resolves(self, signal: Strain, sampling: Sampling) -> bool:
        """Whether any sharp end or wall in `signal` costs less than the margin."""
        unit = self._grid(sampling).unit(self._sampled(signal, sampling))
        shares = np.abs(unit[: sampling.size]) ** 2
        return bool(np.abs(np.diff(shares[1:])).max() < _MARGIN / 2)

    def converged(
        self,
        signal: Strain,
        among: Indices,
        sampling: Sampling,
        matches: FloatArray,
        budget: int | None = None,
    ) -> Best:
        """The best of some templates, given their `matches` on a first grid.

        With a `budget`, no finer grid takes more samples than that for all together.
        """
        changes = [_MARGIN, _MARGIN]
        while 2 * sampling.size <= (budget or _MOST_SAMPLES) and matches.any():
            change = max(changes[-2:])
            if change <= _TOLERANCE:
                break
            sampling = sampling.halved()
            least = matches.max() - min(_CHANGES_BEHIND * change, _MARGIN)
            kept = np.flatnonzero(matches >= least)
            if budget is not None:
                most = budget // sampling.size
                kept = np.sort(kept[np.argsort(-matches[kept])[:most]])
            among, before = among[kept], matches[kept]
            matches = self.matches(signal, among, sampling)
            changes.append(np.abs(matches - before).max())
        norm = self._grid(sampling).norm(self._sampled(signal, sampling))
        winner = matches.argmax()
        return Best(
            match=min(float(matches[winner]), 1.0),
            template=int(among[winner]),
            sigma=2 * norm,
        )

    def matches(self, signal: Strain, among: Indices, sampling: Sampling) -> FloatArray:
        """The match with some templates; a little low for those far from the best."""
        grid, count = self._grid(sampling), sampling.size
        conjugate = grid.unit(self._sampled(signal, sampling))[:count].conj()
        conjugate[: grid.frequencies.searchsorted(sampling.start)] = 0

        def whitened(new: Indices) -> list[Any]:
            strains, starts = self.templates.strains(grid.frequencies, new)
            strains[grid.frequencies < starts[:, None]] = 0
            return [np.array([grid.unit(row)[:count] for row in strains], np.complex64)]

        matches = np.empty(len(among))
        best = 0.0
        for rows in batches(len(among), count):
            (units,) = self._cache.rows((sampling.step, count), among[rows], whitened)
            for row, template in enumerate(units, rows.start):
                matches[row] = peak_overlap(conjugate * template, best - _MARGIN)
                best = max(best, matches[row])
        return matches

    def _sampled(self, signal: Strain, sampling: Sampling) -> ComplexArray:
        """`signal` on a grid. The latest is kept, since several steps need it."""
        if self._latest is None or self._latest[:2] != (signal, sampling):
            self._latest = signal, sampling, signal(self._grid(sampling).frequencies)
        return self._latest[2]

    def _grid(self, sampling: Sampling) -> Grid:
        """The even grid of a `sampling`."""
        key = sampling.step, sampling.size
        if key not in self._grids:
            if len(self._grids) == _KEPT_GRIDS:
                del self._grids[next(iter(self._grids))]
            self._grids[key] = _even_grid(self._noise, *key)
        return self._grids[key]
