"""Find each signal's best template without matching it against all of them.

1. The `Shortlist` gives the templates that could reach a match of 0.95, and a time
   shift for each. The overlap is sampled at times around that, on a `CoarseGrid`, and
   its peaks give rough matches. If none reaches 0.95, those that could reach 0.9
   follow, and so on.
2. The peaks that could be the highest are refined in time, on finer and finer grids,
   until the winner's error is small enough.

The shortlist needs smooth phases. A modulated signal s is therefore represented by a
smooth waveform c. The angle arccos(match) obeys the triangle inequality, so a template
that beats the match m lies within arccos(match(s, c)) + arccos(m) of c. If a template
matches s better than c does, it becomes c, and step 1 starts again. Modulated templates
are ruled out by their amplitudes instead, since match <= sum |s| |t|.

Many signals go through each step together, to spread NumPy's overhead. No result
depends on the other signals, even in its rounding.
"""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._support.units import SOLAR_MASS_SECONDS, ComplexArray, FloatArray
from ...errors import InputError
from ...noise import NoiseCurve
from ...overlap import Binned, CoarseGrid, batches
from .exhaustive import Best, ExhaustiveSearch, nothing_in_band
from .pairs import Pairs
from .passes import (
    MODULATED_BANK_PASSES,
    MODULATED_SIGNAL_PASSES,
    SMOOTH_PASSES,
    WIDE_EXTRA,
    Pass,
)
from .shortlist import TIERS, Shortlist
from .waveforms import Indices, Store, Waveforms

# The bins of each level of grid. Most signals need only the first.
_BINS = tuple(256 * 4**level for level in range(7))
# A match is final at this estimated error, and its true error is taken to be under
# _SIGMAS times the estimate.
_TOLERANCE, _SIGMAS = 6e-5, 4
# The errors of a rough match from its coarse times, and of a smooth overlap's sum.
_ROUGH_ERROR, _SMOOTH_ERROR = 0.01, 2e-4
# Rough matches that may be off by more than this are repeated on the next level. A
# lower limit repeats more of them, and a higher one leaves more peaks to refine.
_LARGEST_MARGIN = 0.07
_MOST_PEAKS = 500  # Refined for one signal, which bounds its time.
# A match below this may peak at any time, so the leading templates are matched exactly:
# as many as fit in this many samples (a few tenths of a second), if several do.
_POOR_MATCH, _POOR_SAMPLES, _FEWEST_POOR, _MOST_POOR = 0.5, 2**21, 4, 200
# Below this the rough matches cannot rank templates, so others join from all the bank.
_UNRANKED_MATCH = 0.2


def coarse_grid(noise: NoiseCurve, total_mass: float, bins: int) -> CoarseGrid:
    """A grid over the whole band, which suits binaries of about `total_mass` best."""
    edges = np.geomspace(noise.low_frequency_cutoff, noise.high_frequency_cutoff, 2001)
    mf = edges[1:] * (total_mass * SOLAR_MASS_SECONDS)
    # Roughly, the power of a merger and a ring-down over that of an inspiral.
    merger = (1 + mf / 0.04) / (1 + (mf / 0.13) ** 8)
    power = noise.inverse_integral(edges, power=-7 / 3) * merger
    return CoarseGrid.for_power(noise, edges, power, bins, even=0.03)


class Search:
    """One bank under one noise curve."""

    def __init__(self, templates: Waveforms, noise: NoiseCurve) -> None:
        self.templates, self.noise = templates, noise
        self.shortlist = Shortlist(templates, noise)
        self.exhaustive = ExhaustiveSearch(templates, noise)
        self.is_modulated = bool(templates.is_modulated.any())
        self._store, self._grids = Store(len(templates)), dict[Any, CoarseGrid]()
        self._amplitudes: dict[CoarseGrid, Any] = {}

    def grid(self, octave: int, level: int) -> CoarseGrid:
        """The grid that binaries within a factor of 2 in total mass share."""
        if (octave, level) not in self._grids:
            self._grids[octave, level] = coarse_grid(
                self.noise, 2.0**octave, _BINS[level]
            )
        return self._grids[octave, level]

    def binned(self, grid: CoarseGrid, indices: Indices) -> Binned:
        """Some templates."""
        make = functools.partial(self.templates.binned, grid)
        return Binned(*self._store.rows(grid, indices, make))

    def amplitudes(self, grid: CoarseGrid) -> Any:
        """Those of all templates. Signals come in order, so one grid's are kept."""
        if grid not in self._amplitudes:
            indices = np.arange(len(self.templates))
            parts = (
                self.binned(grid, indices[b]) for b in batches(len(indices), len(grid))
            )
            self._amplitudes = {grid: np.vstack([part.amplitude for part in parts])}
        return self._amplitudes[grid]

    def best(self, signals: Waveforms, indices: Indices) -> dict[int, Best]:
        """The best template for some signals; an error if any cannot be made."""
        with np.errstate(all="ignore"):  # Sampling refuses bad masses.
            octaves = np.rint(np.log2(signals.mass1[indices] + signals.mass2[indices]))
        octaves = np.nan_to_num(octaves).clip(-30, 50)
        kinds, found = 2 * octaves + signals.is_modulated[indices], dict[int, Best]()
        for kind in np.unique(kinds):
            alike = indices[kinds == kind]
            batch = _Batch(self, signals, alike, int(kind // 2))
            found |= zip(alike.tolist(), batch.best(), strict=True)
        return found

    def nearby(
        self, signals: Waveforms, indices: Indices, within: float, most: int
    ) -> Pairs:
        """For each signal, the templates whose match is `within` that of its best.

        There are at `most` so many, and the best comes first. The matches are good to
        about 0.01. A signal with nothing in band or no template near it has no pairs.
        """
        octaves = np.rint(np.log2(signals.mass1[indices] + signals.mass2[indices]))
        kinds, found = 2 * octaves + signals.is_modulated[indices], []
        for kind in np.unique(kinds):
            alike, octave = indices[kinds == kind], int(kind // 2)
            for start in range(0, len(alike), 128):
                some = alike[start : start + 128]
                some = some[signals.binned(self.grid(octave, 0), some).norm > 0]
                if len(some):
                    pairs = _Batch(self, signals, some, octave).nearby(within, most)
                    found.append(pairs._replace(signal=some[pairs.signal]))
        return Pairs.joined(found)

    def lined_up(self, signals: Waveforms, pairs: Pairs) -> "Iterator[LinedUp]":
        """Each signal of `pairs` with its templates, in the order of `pairs`."""
        for rows in np.split(
            np.arange(len(pairs.signal)), np.flatnonzero(np.diff(pairs.signal)) + 1
        ):
            if len(rows):
                index = pairs.signal[rows[:1]]
                total_mass = signals.mass1[index[0]] + signals.mass2[index[0]]
                grid = self.grid(int(np.rint(np.log2(total_mass))), 0)
                signal = signals.binned(grid, index)
                templates = self.binned(grid, pairs.template[rows])
                yield LinedUp(
                    pairs.take(rows),
                    grid,
                    grid.shifted(signal, np.zeros(1))[0],
                    grid.shifted(templates, pairs.time[rows]),
                    2 * float(signal.norm[0]),
                )


class LinedUp(NamedTuple):
    """A signal and its templates: whitened, of norm 1, and lined up at their peaks."""

    pairs: Pairs
    grid: CoarseGrid
    signal: Any
    templates: Any
    sigma: float


class _Batch:
    """Signals of one octave in mass, all modulated or all smooth, numbered from 0.

    Attributes
    ----------
    phases, likeness : numpy.ndarray
        The phases of each one's smooth waveform c, and its match with that.
    best_rough, margin, level : numpy.ndarray
        Each one's best rough match so far, how far off it may be, and its grid's level.
    """

    def __init__(
        self, search: Search, signals: Waveforms, indices: Indices, octave: int
    ) -> None:
        self._search, self._signals, self._indices = search, signals, indices
        self._grid = functools.partial(search.grid, octave)
        self._store, count = Store(len(indices)), len(indices)
        grid, shortlist = self._grid(0), search.shortlist
        # One call serves both sets of frequencies, since LAL is slow to set up.
        both = np.r_[grid.frequencies, shortlist.frequencies]
        frequencies, places = np.unique(both, return_inverse=True)
        on_grid, on_nodes = np.split(places, [len(grid)])
        strains, starts = signals.strains(frequencies, indices)
        self._coarsest = own = grid.binned_strains(
            strains.take(on_grid, axis=1), starts
        )
        if not own.norm.all():
            raise nothing_in_band(search.noise)
        self._units = grid.time_units(own)
        self.best_rough, self.margin = np.zeros((2, count))
        self.level, self.likeness = np.zeros(count, int), np.ones(count)
        self._passes: tuple[Pass, ...] = SMOOTH_PASSES
        if signals.is_modulated[indices[0]]:
            self._passes, self.likeness = MODULATED_SIGNAL_PASSES, np.zeros(count)
            try:
                strains = signals.strains(frequencies, indices, simplified=True)[0]
            except InputError:  # Alone, a signal can make do with its own phase.
                if count > 1:
                    raise
            else:
                if not search.is_modulated:
                    self.likeness = self._match_with(
                        strains.take(on_grid, axis=1), starts
                    )
        if search.is_modulated:
            self._passes, self.likeness = MODULATED_BANK_PASSES, np.ones(count)
        self.phases = shortlist.phases_of(strains.take(on_nodes, axis=1))

    def _match_with(self, strains: ComplexArray, starts: FloatArray) -> FloatArray:
        """The rough match of each signal with a row of `strains`, less its error."""
        grid, own, count = self._grid(0), self._coarsest, len(strains)
        terms = grid.terms(own, grid.binned_strains(strains, starts), np.zeros(count))
        rows, _, heights = grid.rough_peaks(
            terms, np.arange(count), self._units, np.full(count, WIDE_EXTRA)
        )
        matches = np.zeros(count)
        np.maximum.at(matches, rows, np.minimum(heights, 1))
        return matches - _aliasing(own, matches)

    def _binned(self, level: int, rows: Indices) -> Binned:
        """Some of the signals."""
        if level == 0:
            return self._coarsest.take(rows)

        def make(new: Indices) -> Binned:
            return self._signals.binned(self._grid(level), self._indices[new])

        return Binned(*self._store.rows(level, rows, make))

    def best(self) -> list[Best]:
        """The best template for each."""
        peaks, results = self._leading_peaks(), {}
        peaks = peaks.take(np.lexsort((-peaks.match, peaks.signal)))
        for row in np.flatnonzero(self.best_rough < _POOR_MATCH).tolist():
            if best := self._best_of_poor(row, peaks.template[peaks.signal == row]):
                results[row] = best
        ranks = np.arange(len(peaks.signal)) - peaks.signal.searchsorted(peaks.signal)
        is_open = (ranks < _MOST_PEAKS) & ~np.isin(peaks.signal, list(results))
        results |= self._refined(peaks.take(is_open))
        return [results[row] for row in range(len(self._indices))]

    def nearby(self, within: float, most: int) -> Pairs:
        """As `Search.nearby`."""
        count = len(self._indices)
        rows, found = np.arange(count), Pairs.joined([])
        tried = [np.zeros(0, int)] * count
        is_smooth = self._passes is SMOOTH_PASSES
        for tier in TIERS[:-1]:
            if tier.match > 1 - within:
                continue
            limit = (2 if is_smooth else 4) * most
            if self._search.is_modulated:
                limit = 32 * most
            current = Pass(tier._replace(most=limit), 1, 3.2 if is_smooth else 6)
            pairs, half_widths = self._shortlisted(rows, current, tried)
            parts = [found]
            for part in pairs.parts(_BINS[0]) if len(pairs.signal) else ():
                scales = self._units[part.signal], half_widths[part.signal]
                own, shifts, heights = self._grid(0).rough_peaks(
                    self._terms(0, part)[2], part.signal, *scales
                )
                signal, template, time, _ = part.take(own)
                parts.append(Pairs(signal, template, time + shifts, heights))
            found = Pairs.joined(parts)
            best = found.highest(found.match, np.zeros(count))
            above = np.bincount(found.signal[found.match >= tier.match], None, count)
            is_done = (best - within >= tier.match - 0.05) | (above >= most)
            rows = rows[~is_done[rows]]
            if not len(rows):
                break
        found = found.take(np.lexsort((-found.match, found.signal)))
        keys = found.signal * len(self._search.templates) + found.template
        found = found.take(np.sort(np.unique(keys, return_index=True)[1]))
        ranks = np.arange(len(found.signal)) - found.signal.searchsorted(found.signal)
        best = found.highest(found.match, np.zeros(count))[found.signal]
        found = found.take((ranks < most) & (found.match >= best - within))
        return found._replace(match=np.minimum(found.match, 1))

    def _leading_peaks(self) -> Pairs:
        """Step 1: the rough peaks that could be each signal's highest."""
        found, tried = [], [np.zeros(0, int)] * len(self._indices)
        stages = np.zeros(len(self._indices), int)
        while (stage := stages.min()) < len(self._passes):
            rows, current = np.flatnonzero(stages == stage), self._passes[stage]
            before = self.best_rough.copy()
            peaks = self._rough(*self._shortlisted(rows, current, tried), current)
            angle = np.arccos(self.likeness) + np.arccos(
                self.best_rough.clip(0, 1) - _ROUGH_ERROR / 2
            )
            is_done = np.cos(angle) >= current.tier.match
            stages[rows] = np.where(is_done[rows], len(self._passes), stage + 1)
            found.append(peaks)
            # A new leader that is more like the signal than `phases` are guides better.
            likeness = self.best_rough.clip(0, 1) - self.margin / _SIGMAS
            is_guide = (
                ~is_done & (self.best_rough > before) & (likeness > self.likeness)
            )
            leaders = peaks.take(peaks.match == self.best_rough[peaks.signal])
            row, template, time, _ = leaders.take(is_guide[leaders.signal])
            shortlist = self._search.shortlist
            self.phases[row] = (
                shortlist.phases[template] - time[:, None] * shortlist.nodes
            )
            self.likeness[row], stages[row] = likeness[row], 0
        peaks = Pairs.joined(found)
        return peaks.take(peaks.match >= (self.best_rough - self.margin)[peaks.signal])

    def _shortlisted(
        self, rows: Indices, current: Pass, tried: list[Indices]
    ) -> tuple[Pairs, FloatArray]:
        """The pairs of a pass, and the half width of each signal's range of times."""
        search, grid, parts = self._search, self._grid(0), []
        amplitudes, lags = self._coarsest.amplitude, np.zeros(len(self._indices))
        all_stretches = search.shortlist.stretches(grid, amplitudes[rows], current.tier)
        for row, stretches in zip(rows.tolist(), all_stretches, strict=True):
            phase, among = self.phases[row], None
            if search.is_modulated:
                bounds = search.amplitudes(grid) @ amplitudes[row]
                among = np.flatnonzero(bounds >= self.best_rough[row] - _ROUGH_ERROR)
            indices, times = search.shortlist.near(
                phase, stretches, current.tier, among
            )
            # A good template is off by under a radian across the main stretch.
            lags[row] = 1 / (2 * np.pi * stretches.widths[0])
            if current.lag_factor:
                is_new = ~np.isin(indices, tried[row])
                indices, times = indices[is_new], times[is_new]
                tried[row] = np.r_[tried[row], indices]
                lag = search.shortlist.largest_lag(phase, stretches, indices, times)
                lags[row] = current.lag_factor * lag
            parts.append((np.full(len(indices), row), indices, times, 0 * times))
        return Pairs.joined(parts), lags / self._units + current.extra

    def _terms(self, level: int, pairs: Pairs) -> tuple[Binned, Binned, Any]:
        """The two waveforms of each pair, and the terms of their overlap."""
        grid = self._grid(level)
        both = (
            self._binned(level, pairs.signal),
            self._search.binned(grid, pairs.template),
        )
        return *both, grid.terms(*both, pairs.time)

    def _rough(self, pairs: Pairs, half_widths: FloatArray, current: Pass) -> Pairs:
        """Those peaks of `pairs` that could be the highest. It updates `best_rough`."""
        found, level = [], 0
        while len(pairs.signal):
            parts = []
            for part in pairs.parts(_BINS[level]):
                scales = self._units[part.signal], half_widths[part.signal]
                terms = self._terms(level, part)[2]
                rows, shifts, heights = self._grid(level).rough_peaks(
                    terms, part.signal, *scales
                )
                signal, template, time, _ = part.take(rows)
                parts.append((signal, template, time + shifts, heights))
            peaks, rows = Pairs.joined(parts), np.unique(pairs.signal)
            best = peaks.highest(peaks.match, self.best_rough)
            margin = np.full(len(best), 1.5 * _ROUGH_ERROR)
            if not current.is_smooth:
                margin[rows] = _ROUGH_ERROR + _SIGMAS * _aliasing(
                    self._binned(level, rows), best[rows]
                )
            peaks = peaks.take(peaks.match >= (best - margin)[peaks.signal])
            # A wide margin sends a signal to the next level: a poor one once, others up
            # to three times.
            again = (margin > _LARGEST_MARGIN) & (
                level < np.where(best < _POOR_MATCH, 1, 3)
            )
            again &= current.lag_factor > 0
            is_new = ~again & (best > self.best_rough)
            self.best_rough[is_new], self.level[is_new] = best[is_new], level
            final = rows[~again[rows] & ((self.level[rows] == level) | is_new[rows])]
            self.margin[final] = margin[final]
            found.append(peaks.take(~again[peaks.signal]))
            pairs = pairs.take(again[pairs.signal])
            if len(pairs.signal):  # Keep only the pairs that still have a peak.
                own, kept = (p.template * len(best) + p.signal for p in (pairs, peaks))
                pairs = pairs.take(np.isin(own, kept))
            level += 1
        return Pairs.joined(found)

    def _best_of_poor(self, row: int, leaders: Indices) -> Best | None:
        """The exact best of the leading templates, if several are affordable."""
        search, index = self._search, self._indices[row]
        if not len(leaders):  # No template shares a frequency with the signal.
            return Best(0.0, 0, 2 * float(self._coarsest.norm[row]))
        count = _POOR_SAMPLES // search.exhaustive.samples(self._signals, index)
        if count < _FEWEST_POOR:
            return None
        count = min(count, _MOST_POOR)
        chosen = list(dict.fromkeys(leaders.tolist()))[:count]
        if self.best_rough[row] < _UNRANKED_MATCH:
            chosen += search.shortlist.cross_section(count).tolist()
        return search.exhaustive.best_among(self._signals, index, np.unique(chosen))

    def _refined(self, peaks: Pairs) -> dict[int, Best]:
        """Step 2: refine peaks on ever finer grids, until the highest is certain."""
        results, zeros = {}, np.zeros(len(self._indices))
        for level in range(len(_BINS)):
            is_due = self.level[peaks.signal] <= level
            if not is_due.any():
                continue
            waiting, peaks = peaks.take(~is_due), peaks.take(is_due)
            parts = [self._at_peak(level, part) for part in peaks.parts(_BINS[level])]
            times, matches, errors, norms = map(
                np.concatenate, zip(*parts, strict=True)
            )
            margins = _SIGMAS * errors + _SMOOTH_ERROR
            could_win = (
                matches + margins
                >= peaks.highest(matches - margins, zeros)[peaks.signal]
            )
            is_open = (
                peaks.highest(errors * could_win, zeros)[peaks.signal] > _TOLERANCE
            )
            # A signal that stays open gets a better result from the next level.
            winners = np.flatnonzero(
                matches == peaks.highest(matches, zeros)[peaks.signal]
            )
            for n in winners[::-1].tolist():  # Of equal matches the first wins.
                best = (
                    min(matches[n].item(), 1.0),
                    peaks.template[n].item(),
                    2 * norms[n].item(),
                )
                results[peaks.signal[n].item()] = Best(*best)
            peaks = Pairs.joined(
                [waiting, peaks._replace(time=times).take(is_open & could_win)]
            )
        return results

    def _at_peak(self, level: int, pairs: Pairs) -> tuple[FloatArray, ...]:
        """The time, match and error of each pair's nearest peak; its signal's norm."""
        grid, units = self._grid(level), self._units[pairs.signal]
        signals, templates, terms = self._terms(level, pairs)
        for _ in range(50):  # It follows a slope for about 30 time units at most.
            shifts, _, is_at_end = grid.nearest_peaks(terms, pairs.signal, units)
            if not is_at_end.any():
                break
            pairs = pairs._replace(time=pairs.time + shifts * is_at_end)
            terms = grid.terms(signals, templates, pairs.time)
        times = pairs.time + shifts
        terms = grid.terms(signals, templates, times)
        matches = np.abs(terms.sum(axis=1)).astype(float)
        return times, matches, grid.error(signals, templates, terms), signals.norm


def _aliasing(signals: Binned, matches: FloatArray) -> FloatArray:
    """The r.m.s. error of a match, if the unmatched part is random in each bin."""
    # This is 1 over the number of bins that share the power.
    crowding = np.square(signals.amplitude**2).sum(axis=1)
    return np.sqrt(np.maximum(1 - matches * matches, 0) * crowding / 2)
