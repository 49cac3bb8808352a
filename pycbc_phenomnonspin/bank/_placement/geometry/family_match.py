"""Matches between nearby binaries of one family, at microseconds each."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...._support.units import FloatArray
from ....model import Family, amplitude_phase_and_end
from ....noise import NoiseCurve
from ....overlap import Binned, CoarseGrid, batches

Start = Callable[[FloatArray, FloatArray], FloatArray]

# To find where the power lies. More cost start-up time, and move the bins little.
_SURVEY_BINS = 700


def time_of_phase(grid: CoarseGrid, waveforms: Binned) -> tuple[FloatArray, FloatArray]:
    """The time unit of each waveform, and weights that turn a phase into a time shift.

    They fit a straight line, and give its slope over 2 pi. They fall away from the mean
    frequency, since a faint tail can be radians out of phase.
    """
    power, units = waveforms.amplitude**2, grid.time_units(waveforms)
    offsets = grid.frequencies - (power @ grid.frequencies)[..., None]
    weights = power / (1 + (2 * np.pi * units[..., None] * offsets) ** 2) ** 2 + 1e-300
    offsets -= (weights * offsets).sum(-1, keepdims=True) / weights.sum(
        -1, keepdims=True
    )
    slope = weights * offsets
    return units, slope / (
        2 * np.pi * (slope * offsets).sum(-1, keepdims=True) + 1e-300
    )


class FamilyMatch:
    """A family's (2,2) mode on one coarse grid, each binary from its `start` in Hz."""

    def __init__(
        self, family: Family, grid: CoarseGrid, start: Start | None = None
    ) -> None:
        self._family, self.grid, self._start = family, grid, start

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
        ends = 1.05 * np.asarray(family.end_frequency(mass1, mass2))
        # One that ends later leaves room for those between and around them.
        mass1, mass2 = (np.r_[m, m[ends.argmax()] / 1.05] for m in (mass1, mass2))
        # A bin that was mostly below every start would sample the wrong frequency.
        first = 0.995 * start(mass1, mass2).min() if start else 0
        band = (
            max(first, noise.low_frequency_cutoff),
            min(ends.max(), noise.high_frequency_cutoff),
        )
        edges = np.geomspace(*band, _SURVEY_BINS + 1)
        survey = cls(family, CoarseGrid(noise, edges), start).binned(mass1, mass2)
        power = survey.amplitude.max(axis=0).astype(float) ** 2
        return cls(
            family, CoarseGrid.for_power(noise, edges, power, bins, even=1e-3), start
        )

    def with_bins(self, bins: int) -> "FamilyMatch":
        """With another number of bins, spread in the same way."""
        return FamilyMatch(self._family, self.grid.with_bins(bins), self._start)

    def binned(self, mass1: FloatArray, mass2: FloatArray) -> Binned:
        """The waveforms of binaries that reach into the band; any shape will do."""
        masses = mass1.ravel(), mass2.ravel()
        amplitude, phase, end = amplitude_phase_and_end(
            self._family, self.grid.frequencies, *masses
        )
        flat: Any = self.grid.binned(
            amplitude, phase, self._start(*masses) if self._start else 0, end
        )
        return Binned(*(one.reshape(mass1.shape + one.shape[1:]) for one in flat))

    def __call__(self, mass1: FloatArray, mass2: FloatArray) -> FloatArray:
        """The match of the first binary of each row with each of the others.

        Few times of arrival are tried, so a poor match may come out too low.
        """
        slices = batches(len(mass2), mass2.shape[1] * len(self.grid))
        return np.concatenate(
            [self._matches(self.binned(mass1[b], mass2[b])) for b in slices]
        )

    def _matches(self, waveforms: Binned) -> FloatArray:
        first, others = waveforms.take(np.s_[:, :1]), waveforms.take(np.s_[:, 1:])
        grid = self.grid
        units, slope = time_of_phase(grid, first)
        times = (waveforms.phase @ slope.transpose(0, 2, 1))[..., 0]
        terms = grid.terms(first, others, times[:, :1] - times[:, 1:], is_close=True)
        units = units.repeat(others.norm.shape[1])
        matches = grid.nearest_peaks(terms.reshape(len(units), -1), units, units)[1]
        return matches.reshape(others.norm.shape)
