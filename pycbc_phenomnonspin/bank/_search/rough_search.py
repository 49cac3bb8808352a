"""Step 2 of the search: the peaks that could be a signal's highest, to about 0.01.

The templates that could reach a match of 0.95 are matched first. If none does, those
that could reach 0.9 follow, and so on through the stages.

The shortlist needs smooth phases. A modulated signal s is therefore represented by a
smooth waveform g, its guide: at first its own face-on, circular version. The angle
arccos(match) obeys the triangle inequality, so a template that beats the match m lies
within arccos(match(s, g)) + arccos(m) of g. If a template matches s better than g does,
it becomes the guide, and the stages start again.

If the templates themselves are modulated, no phase rules one out. A quick look gives a
match to beat, and all templates whose amplitude could beat that are tried.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._support.units import FloatArray
from ...overlap import ROUGH_PEAK_ERROR, Binned, aliasing_error, rough_peaks
from .candidates import QUICK_LOOK, Candidates, Stage
from .pairs import Pairs
from .phase_tests import PHASE_TESTS
from .shortlist import Shortlist
from .signal_batches import SignalBatch
from .waveforms import Indices

# The spans of time are the least with which benchmarks/verify.py finds what the
# exhaustive search finds. The shortlist tells the time less well under modulation.
_SMOOTH_UNITS = 3.2
_MODULATED_UNITS = 6
_WIDE_UNITS = 16
_WIDE_FACTOR = 3
_SMOOTH_STAGES = (QUICK_LOOK, *(Stage(test, _SMOOTH_UNITS) for test in PHASE_TESTS))
_MODULATED_SIGNAL_STAGES = tuple(
    Stage(test, _WIDE_UNITS, _WIDE_FACTOR) for test in PHASE_TESTS
)
# A stage ends a signal's search if the best so far reaches the `match` of its test.
_NEVER_REACHED = math.inf
# In a modulated bank, the nearest few in phase only give a match to beat.
_NEAREST_FEW = PHASE_TESTS[0]._replace(match=_NEVER_REACHED, most=16)
# All that could beat it follow. A match of 0.9 peaks near the shortlist's time, and
# below that they are tried again at any time.
_ALL_IF_GOOD = PHASE_TESTS[0]._replace(match=0.9, radians=math.inf, most=None)
_ALL = PHASE_TESTS[-1]._replace(most=None)
_MODULATED_BANK_STAGES = (
    QUICK_LOOK._replace(test=_NEAREST_FEW),
    Stage(_ALL_IF_GOOD, _MODULATED_UNITS, is_quick_look=True),
    Stage(_ALL, _WIDE_UNITS, _WIDE_FACTOR),
)

# A true error is taken to be under this many times its estimate.
SAFETY_FACTOR = 4
# The most by which the sum is off for two smooth waveforms that match well.
_SMOOTH_SUM_ERROR = 0.005
# A match below this may peak at any time.
POOR_MATCH = 0.5
# Matches that may be off by more than this are repeated on finer grids: up to three of
# them, or one if the match is poor. A lower limit repeats more of them, and a higher
# one leaves more peaks to refine.
_LARGEST_MARGIN = 0.07
_MOST_REPEATS, _MOST_POOR_REPEATS = 3, 1
# Only so many templates of a signal are repeated. More come that near only if none is
# good, and they would take seconds.
_MOST_REPEATED_TEMPLATES = 1000


class RoughResult(NamedTuple):
    """What this step found. But for the peaks, it has a value for each signal."""

    peaks: Pairs  # Those within the margin of their signal's best, the highest first.
    match: FloatArray
    margin: FloatArray  # How far off a match may be.
    level: Indices  # That of the grid which gave the best.


def rough_search(shortlist: Shortlist, batch: SignalBatch) -> RoughResult:
    """The rough peaks that could be the highest of each signal of `batch`."""
    return _RoughSearch(shortlist, batch).run()


class _RoughSearch:
    """The state of each signal, as it goes through the stages."""

    def __init__(self, shortlist: Shortlist, batch: SignalBatch) -> None:
        self._shortlist = shortlist
        self._batch = batch
        self._match = np.zeros(len(batch))
        self._margin = np.zeros(len(batch))
        self._level = np.full(len(batch), batch.first_level)

        guides, phases = batch.smooth_versions()
        self._candidates = Candidates(shortlist, batch, phases)
        self._guide_match = np.ones(len(batch))
        self._stages: tuple[Stage, ...] = _SMOOTH_STAGES
        if batch.bank.is_modulated:
            self._stages = _MODULATED_BANK_STAGES
        elif batch.is_modulated:
            self._stages = _MODULATED_SIGNAL_STAGES
            self._guide_match = self._matches_with(guides)

    def _matches_with(self, guides: Binned | None) -> FloatArray:
        """The rough match of each signal with its guide, less its error."""
        batch = self._batch
        matches = np.zeros(len(batch))
        if guides is None:
            return matches
        grid = batch.grid(batch.first_level)
        terms = grid.terms(batch.coarsest, guides, np.zeros(len(batch)))
        half_spans = np.full(len(batch), _WIDE_UNITS)
        rows = np.arange(len(batch))
        peaks = rough_peaks(grid, terms, rows, batch.time_units, half_spans)
        np.maximum.at(matches, peaks.row, np.minimum(peaks.height, 1))
        return matches - aliasing_error(batch.coarsest, matches)

    def run(self) -> RoughResult:
        """Take every signal through the stages that it needs."""
        finished = len(self._stages)
        next_stage = np.zeros(len(self._batch), int)
        # The nodes give these signals' times too roughly for a quick look to suffice.
        is_hard_to_time = self._batch.power.is_narrow | (self._batch.first_level > 0)
        found = []
        while next_stage.min() < finished:
            number = next_stage.min()
            stage = self._stages[number]
            rows = np.flatnonzero(next_stage == number)
            before = self._match.copy()
            peaks = self._matched(stage, rows)
            found.append(peaks)

            is_done = self._least_match_with_guide() >= stage.test.match
            if stage.is_quick_look:
                is_done &= ~is_hard_to_time
            next_stage[rows] = np.where(is_done[rows], finished, number + 1)
            has_new_leader = ~is_done & (self._match > before)
            next_stage[self._take_better_guides(peaks, has_new_leader)] = 0

        peaks = Pairs.joined(found)
        peaks = peaks.take(peaks.match >= (self._match - self._margin)[peaks.signal])
        return RoughResult(peaks.best_first(), self._match, self._margin, self._level)

    def _least_match_with_guide(self) -> FloatArray:
        """That of any template which beats each signal's best so far."""
        best = self._match.clip(0, 1) - ROUGH_PEAK_ERROR / 2
        return np.cos(np.arccos(self._guide_match) + np.arccos(best))

    def _take_better_guides(self, peaks: Pairs, has_new_leader: Any) -> Indices:
        """Make each new leader the guide, if it is more like the signal; give those."""
        leader_match = self._match.clip(0, 1) - self._margin / SAFETY_FACTOR
        is_better = has_new_leader & (leader_match > self._guide_match)
        is_leader = peaks.match == self._match[peaks.signal]
        leaders = peaks.take(is_leader & is_better[peaks.signal])
        shift = leaders.time[:, None] * self._batch.nodes.frequencies
        phases = self._shortlist.phases[leaders.template] - shift
        self._candidates.phases[leaders.signal] = phases
        self._guide_match[leaders.signal] = leader_match[leaders.signal]
        return leaders.signal

    def _matched(self, stage: Stage, rows: Indices) -> Pairs:
        """Those peaks of a stage that could be the highest. It records the best."""
        batch = self._batch
        pairs, half_spans = self._candidates.of_stage(stage, rows, self._match)
        found = []
        level = batch.first_level
        while len(pairs.signal):
            rows = np.unique(pairs.signal)
            peaks = batch.rough_peaks(level, pairs, half_spans)
            best = np.maximum(peaks.highest(peaks.match, len(batch)), self._match)
            margin = np.zeros(len(batch))
            margin[rows] = self._margins(stage, level, rows, best[rows])
            peaks = peaks.take(peaks.match >= (best - margin)[peaks.signal])

            repeats = np.where(best < POOR_MATCH, _MOST_POOR_REPEATS, _MOST_REPEATS)
            is_repeated = margin > _LARGEST_MARGIN
            is_repeated &= level < batch.first_level + repeats
            is_repeated &= not stage.is_quick_look
            self._record(rows[~is_repeated[rows]], best, margin, level)
            found.append(peaks.take(~is_repeated[peaks.signal]))

            if not is_repeated.any():
                break
            leading = peaks.take(is_repeated[peaks.signal]).highest_of_each_pair()
            leading = leading.take(leading.ranks() < _MOST_REPEATED_TEMPLATES)
            pairs = pairs.take(
                np.isin(pairs.pair_ids(), leading.pair_ids(), kind="sort")
            )
            level += 1
        return Pairs.joined(found)

    def _margins(
        self, stage: Stage, level: int, rows: Indices, matches: FloatArray
    ) -> FloatArray:
        """How far off the rough `matches` of some signals may be."""
        batch = self._batch
        if stage is QUICK_LOOK:
            sum_error: Any = _SMOOTH_SUM_ERROR
        else:
            sum_error = SAFETY_FACTOR * aliasing_error(
                batch.binned(level, rows), matches
            )
        # A sharp end costs up to half the power of its bin, which each level quarters.
        end_error = 2 * batch.norm_errors[rows] / 4 ** (level - batch.first_level)
        return ROUGH_PEAK_ERROR + np.maximum(sum_error, end_error)

    def _record(
        self, rows: Indices, best: FloatArray, margin: FloatArray, level: int
    ) -> None:
        """Note the `best` match of some signals so far, from the grid of a `level`."""
        improved = rows[best[rows] > self._match[rows]]
        self._match[improved] = best[improved]
        self._level[improved] = level
        of_this_level = rows[self._level[rows] == level]
        self._margin[of_this_level] = margin[of_this_level]
