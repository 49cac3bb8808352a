"""Match a signal against every template, on even grids and at all times.

It shares neither the shortlist nor the coarse grids with `best_template`, on which it
is the check.
"""

from typing import NamedTuple

import numpy as np

from ..._support.units import FloatArray, power_of_two_above
from ...errors import InputError
from ...noise import NoiseCurve
from ...overlap import Grid, Strain, batches, end_of_power, peak_overlap
from .waveforms import Indices, Store, Waveforms

# The share of a signal's power that may lie above its even grid.
_IGNORED_SHARE = 1e-7
# The first grid has this many samples or more, and its period holds this many cycles
# at the cutoff.
_LEAST_SAMPLES, _LEAST_CYCLES = 512, 20
# The period must hold the lag between signal and template too. It is 0.5 chirp times at
# first, 2 if no match reaches _GOOD_MATCH, and 8 for a modulated signal.
_GOOD_MATCH, _PERIODS, _PERIOD_OF_MODES = 0.9, (0.5, 2), 8
# Templates this near the best go on to finer grids, until three in a row agree or
# one has this many samples.
_MARGIN, _TOLERANCE, _MOST_SAMPLES = 4e-3, 3e-5, 2**18
_REFUSED_SAMPLES = 2**24


class Best(NamedTuple):
    """A signal's fitting factor, its best template, and its SNR at 1 Mpc."""

    match: float
    template: int
    sigma: float


def nothing_in_band(noise: NoiseCurve) -> InputError:
    """The refusal of a signal that ends below the band."""
    return InputError(f"the signal has nothing in the band of {noise}")


def _grid(noise: NoiseCurve, step: float, count: int) -> Grid:
    """`count` even samples, and above them enough for a template's norm."""
    if count > _REFUSED_SAMPLES:
        raise InputError(
            f"an exhaustive search needs over {_REFUSED_SAMPLES} samples from "
            f"{noise.low_frequency_cutoff:g} Hz; raise the low-frequency cutoff"
        )
    even = noise.low_frequency_cutoff + (np.arange(count) - 0.5) * step
    top = max(noise.high_frequency_cutoff, even[-1] + 2 * step)
    # These widen from the cutoff, not from 0 Hz: a template may end just above it.
    above = np.geomspace(count * step, top - even[0], count // 4)
    edges = np.r_[even, even[0] + above]
    middles = np.maximum((edges[1:] + edges[:-1]) / 2, noise.low_frequency_cutoff)
    return Grid(middles, noise.inverse_integral(edges))


class ExhaustiveSearch:
    """One bank under one noise curve."""

    def __init__(self, templates: Waveforms, noise: NoiseCurve) -> None:
        self._templates, self._noise = templates, noise
        self._store, self._grids = Store(len(templates)), dict[tuple, Grid]()

    def _sampling(
        self, signals: Waveforms, index: int, periods: float
    ) -> tuple[float, int]:
        """A step and a count, from few values, so that signals share templates."""
        cutoff = self._noise.low_frequency_cutoff
        if not (
            end := end_of_power(signals.strain(index), self._noise, _IGNORED_SHARE)
        ):
            raise nothing_in_band(self._noise)
        periods = _PERIOD_OF_MODES if signals.is_modulated[index] else periods
        seconds = max(periods * signals.chirp_time(index), _LEAST_CYCLES / cutoff)
        seconds = max(seconds, _LEAST_SAMPLES / (end - cutoff))
        step = cutoff / power_of_two_above(seconds * cutoff)
        return step, int(power_of_two_above((end - cutoff) / step))

    def samples(self, signals: Waveforms, index: int) -> int:
        """How many it takes to match a poor template with a signal."""
        return self._sampling(signals, index, _PERIODS[-1])[1]

    def best(self, signals: Waveforms, indices: Indices) -> dict[int, Best]:
        """As `Search.best`."""
        every = np.arange(len(self._templates))
        return {n: self.best_among(signals, n, every) for n in indices.tolist()}

    def best_among(self, signals: Waveforms, index: int, among: Indices) -> Best:
        """The best of some templates for one signal."""
        may_be_good = (
            len(among) == len(self._templates) and not signals.is_modulated[index]
        )
        signal = signals.strain(index)
        for periods in _PERIODS if may_be_good else _PERIODS[1:]:
            step, count = self._sampling(signals, index, periods)
            matches, norm = self._matches(signal, among, step, count)
            if matches.max() > _GOOD_MATCH:
                break
        changes = [_MARGIN, _MARGIN]
        while (
            max(changes[-2:]) > _TOLERANCE and count < _MOST_SAMPLES and matches.any()
        ):
            kept = matches >= matches.max() - min(5 * max(changes[-2:]), _MARGIN)
            among, before = among[kept], matches[kept]
            step, count = step / 2, 2 * count
            matches, norm = self._matches(signal, among, step, count)
            changes.append(np.abs(matches - before).max())
        winner = matches.argmax()
        return Best(min(float(matches[winner]), 1.0), int(among[winner]), 2 * norm)

    def _matches(
        self, signal: Strain, among: Indices, step: float, count: int
    ) -> tuple[FloatArray, float]:
        """The match with some templates on one grid, and the signal's norm."""
        if (step, count) not in self._grids:  # The latest few serve the next signals.
            self._grids = dict(list(self._grids.items())[-7:])
            self._grids[step, count] = _grid(self._noise, step, count)
        grid = self._grids[step, count]
        strain = signal(grid.frequencies)
        unit = grid.unit(strain)[:count].conj()

        def make(new: Indices) -> list[np.ndarray]:
            strains, starts = self._templates.strains(grid.frequencies, new)
            strains *= grid.frequencies >= starts[:, None]
            return [np.array([grid.unit(row)[:count] for row in strains], np.complex64)]

        matches, best = np.empty(len(among)), 0.0
        for rows in batches(len(among), count):
            (units,) = self._store.rows((step, count), among[rows], make)
            for row, template in enumerate(units, rows.start):
                matches[row] = peak_overlap(unit * template, best - _MARGIN)
                best = max(best, matches[row])
        return matches, grid.norm(strain)
