"""The templates with which to match a batch of signals, and the times to try."""

from typing import NamedTuple

import numpy as np

from ..._support.units import FloatArray
from ...overlap import ROUGH_PEAK_ERROR, LineFit
from .pairs import Pairs
from .phase_tests import PHASE_TESTS, PhaseTest, stretches_of
from .shortlist import Shortlist
from .signal_batches import SignalBatch
from .waveforms import Indices

# In time units. The lag of a good template is 2 to 6 units. But for a signal that lies
# between two nodes, the estimate of it is far higher, so it is cut off here.
_LONGEST_QUICK_LAG = 16


class Stage(NamedTuple):
    """One round of rough matches, with the templates that pass a `test`.

    Around the time that the shortlist gives, it tries `lag_factor` times the largest
    lag between signal and template in any part of the band, and `extra_units`
    time units. A quick look allows only for the lag of a good template instead, so
    later stages may try its templates again.
    """

    test: PhaseTest
    extra_units: float
    lag_factor: float = 1
    is_quick_look: bool = False


# It settles nearly every smooth signal that a bank covers.
QUICK_LOOK = Stage(PHASE_TESTS[0], extra_units=1.2, is_quick_look=True)


class Candidates:
    """The shortlists of one `batch`, stage by stage. None repeats an earlier one.

    Attributes
    ----------
    phases : numpy.ndarray
        At the nodes, of the smooth waveform that stands for each signal.
    """

    def __init__(
        self, shortlist: Shortlist, batch: SignalBatch, phases: FloatArray
    ) -> None:
        self._shortlist = shortlist
        self._batch = batch
        self.phases = phases
        self._is_bank_modulated = batch.bank.is_modulated
        self._tried = [np.zeros(0, int)] * len(batch)

    def of_stage(
        self, stage: Stage, rows: Indices, to_beat: FloatArray
    ) -> tuple[Pairs, FloatArray]:
        """The pairs for some `rows` of the batch, and each signal's half span of times.

        The spans are in time units. Templates may be left out that cannot reach a
        signal's match `to_beat`.
        """
        batch = self._batch
        all_stretches = stretches_of(batch.nodes, batch.power.take(rows), stage.test)
        lags = np.zeros(len(batch))
        parts = []
        for row, stretches in zip(rows.tolist(), all_stretches, strict=True):
            templates, times = self._passing(row, stretches, stage.test, to_beat[row])
            if stage.is_quick_look:
                # A good template is off by under a radian across the main stretch.
                lags[row] = 1 / (2 * np.pi * stretches.width[0])
            else:
                if len(self._tried[row]):
                    is_new = ~np.isin(templates, self._tried[row], kind="sort")
                    templates, times = templates[is_new], times[is_new]
                self._tried[row] = np.append(self._tried[row], templates)
                phase = self.phases[row]
                lag = self._shortlist.largest_lag(phase, stretches, templates, times)
                lags[row] = stage.lag_factor * lag
            signal = np.full(len(templates), row)
            parts.append(Pairs(signal, templates, times, np.zeros(len(templates))))
        if stage.is_quick_look:
            lags = np.minimum(lags, _LONGEST_QUICK_LAG * batch.time_units)
        return Pairs.joined(parts), lags / batch.time_units + stage.extra_units

    def _passing(
        self, row: int, stretches: LineFit, test: PhaseTest, to_beat: float
    ) -> tuple[Indices, FloatArray]:
        """The templates that pass `test` for one signal, and their times."""
        batch = self._batch
        phase = self.phases[row]
        if self._is_bank_modulated:
            # Their phases say little, but their amplitudes rule most of them out.
            grid = batch.grid(batch.first_level)
            bounds = batch.bank.match_bounds(grid, batch.coarsest.amplitude[row])
            error = ROUGH_PEAK_ERROR + batch.norm_errors[row]
            among = np.flatnonzero(bounds >= to_beat - error)
            return self._shortlist.passing(phase, stretches, test, among)
        return self._shortlist.near(phase, stretches, test, batch.power.take(row))
