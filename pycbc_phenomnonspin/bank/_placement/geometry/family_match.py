"""Matches between nearby binaries of one family, at microseconds each."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...._support.units import FloatArray
from ....model import Family
from ....noise import NoiseCurve
from ....overlap import (
    Binned,
    CoarseGrid,
    alignment,
    batches,
    grid_for_power,
    nearest_peaks,
    sample_dominant_mode,
)

Start = Callable[[FloatArray, FloatArray], FloatArray]

# To find where the power lies. More cost start-up time, and move the bins little.
_SURVEY_BINS = 700
# The survey misses little, so only this share of the bins is spread evenly.
_EVEN_SHARE = 1e-3
# The band reaches this far past the last end and below the first start, which leaves
# room for the binaries between and around those that were surveyed.
_PAST_THE_END, _BELOW_THE_START = 1.05, 0.995


class FamilyMatch:
    """A family's (2,2) mode on one coarse grid, each binary from its `start` in Hz."""

    def __init__(
        self, family: Family, grid: CoarseGrid, start: Start | None = None
    ) -> None:
        self._family = family
        self.grid = grid
        self._start = start

    @classmethod
    def suited_to(
        cls,
        family: Family,
        noise: NoiseCurve,
        mass1: Any,
        mass2: Any,
        bins: int,
        start: Start | None = None,
    ) -> "FamilyMatch":
        """With `bins` bins, narrowest where any of these binaries has most power."""
        ends = np.asarray(family.end_frequency(mass1, mass2))
        highest = min(_PAST_THE_END * ends.max(), noise.high_frequency_cutoff)
        # One more binary fills the band up to there.
        mass1 = np.append(mass1, mass1[ends.argmax()] / _PAST_THE_END)
        mass2 = np.append(mass2, mass2[ends.argmax()] / _PAST_THE_END)
        lowest = noise.low_frequency_cutoff
        if start:
            # A bin that was mostly below every start would sample the wrong frequency.
            lowest = max(lowest, _BELOW_THE_START * start(mass1, mass2).min())
        edges = np.geomspace(lowest, highest, _SURVEY_BINS + 1)
        survey = cls(family, CoarseGrid(noise, edges), start).binned(mass1, mass2)
        power = survey.amplitude.max(axis=0).astype(float) ** 2
        return cls(
            family, grid_for_power(noise, edges, power, bins, _EVEN_SHARE), start
        )

    def with_bins(self, bins: int) -> "FamilyMatch":
        """With another number of bins, spread in the same way."""
        return FamilyMatch(self._family, self.grid.with_bins(bins), self._start)

    def binned(self, mass1: FloatArray, mass2: FloatArray) -> Binned:
        """The waveforms of binaries that reach into the band; any shape will do."""
        start = self._start(mass1.ravel(), mass2.ravel()) if self._start else 0
        return sample_dominant_mode(self.grid, self._family, mass1, mass2, start)

    def __call__(self, mass1: FloatArray, mass2: FloatArray) -> FloatArray:
        """The match of the first binary of each row with each of the others.

        Few times of arrival are tried, so a poor match may come out too low.
        """
        parts = [
            self._matches(self.binned(mass1[rows], mass2[rows]))
            for rows in batches(len(mass2), mass2.shape[1] * len(self.grid))
        ]
        return np.concatenate(parts)

    def _matches(self, waveforms: Binned) -> FloatArray:
        first = waveforms.take(np.s_[:, :1])
        others = waveforms.take(np.s_[:, 1:])
        units, weights = alignment(self.grid, first)
        own_times = (waveforms.phase @ weights.transpose(0, 2, 1))[..., 0]
        shifts = own_times[:, :1] - own_times[:, 1:]
        terms = self.grid.terms(first, others, shifts, is_close=True)
        units = units.repeat(shifts.shape[1])
        peaks = nearest_peaks(self.grid, terms.reshape(len(units), -1), units)
        return peaks.height.reshape(shifts.shape)
