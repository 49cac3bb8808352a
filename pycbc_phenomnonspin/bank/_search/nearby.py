"""All the templates whose match with a signal comes near that of the best.

It takes the first steps of `rough_search`, on the first grid alone and with a limit on
the templates. So its time is bounded, and a poor match may be missing or too low.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...overlap import ROUGH_PEAK_ERROR, CoarseGrid, Terms, nearest_peaks
from .binned_bank import BINS
from .candidates import QUICK_LOOK, Candidates, Stage
from .pairs import Pairs
from .phase_tests import PHASE_TESTS, PhaseTest
from .shortlist import Shortlist
from .signal_batches import SignalBatch


class _Effort(NamedTuple):
    """The templates to match for each that is wanted, and `Stage.extra_units`."""

    templates: int
    extra_units: float


# Under modulation the order of the phases is less that of the matches. A bank with
# higher modes has tens of templates of one phase.
_SMOOTH = _Effort(templates=1, extra_units=3.2)
_MODULATED_SIGNAL = _Effort(templates=2, extra_units=6)
_MODULATED_BANK = _Effort(templates=16, extra_units=6)
# Where fewer than this are wanted, the effort is that for so many.
_LEAST_WANTED = 32
# For two smooth waveforms. In a bank for 5 to 100 solar masses it passed every template
# within 0.11 of the best, and a fifth as many in all as the tests that prove the best.
_FIRST_TEST = PhaseTest(match=0.86, share=0.85, stretches=1, radians=0.8)
# The tests for poorer matches rule out no block of templates. In a bank of 260,000 they
# take 0.3 s a signal, where all the others together take 0.02 s.
_LARGE_BANK = 20_000
_POOREST_IN_A_LARGE_BANK = 0.5
# A phase test also passes nearly all templates that fall this far short of its match.
_SLACK_OF_TESTS = 0.05
# Above this, a peak lies near the time that the shortlist gives. The trial times are
# close together there, so it needs no second scan.
_GOOD_MATCH = 0.8


class LinedUp(NamedTuple):
    """A signal and its templates: whitened, of norm 1, and lined up at their peaks."""

    pairs: Pairs
    grid: CoarseGrid
    signal: Terms
    templates: Terms  # A row for each of `pairs`.
    sigma: float  # The signal's SNR at 1 Mpc.


def nearby_pairs(
    shortlist: Shortlist, batch: SignalBatch, within: float, most: int
) -> Pairs:
    """As `Search.nearby`, with the signals numbered within `batch`."""
    pairs = _rough_peaks(shortlist, batch, within, most)
    pairs = _leading(pairs, len(batch), within + ROUGH_PEAK_ERROR, most)

    level = batch.first_level
    is_good = pairs.match >= _GOOD_MATCH
    parts = [pairs.take(is_good)]
    for part in pairs.take(~is_good).parts(BINS[level]):
        terms = batch.terms(level, part)
        units = batch.time_units[part.signal]
        found = nearest_peaks(batch.grid(level), terms, units, groups=part.signal)
        parts.append(part._replace(time=part.time + found.time, match=found.height))
    pairs = _leading(Pairs.joined(parts).best_first(), len(batch), within, most)
    return pairs._replace(match=np.minimum(pairs.match, 1))


def _stages(batch: SignalBatch, within: float, most: int) -> list[Stage]:
    """Those that a batch may need, for ever farther templates."""
    effort = _MODULATED_SIGNAL if batch.is_modulated else _SMOOTH
    if batch.bank.is_modulated:
        effort = _MODULATED_BANK
    limit = effort.templates * max(most, _LEAST_WANTED)
    is_large = len(batch.bank.templates) > _LARGE_BANK
    poorest = _POOREST_IN_A_LARGE_BANK if is_large else 0
    tests = [test for test in PHASE_TESTS if poorest <= test.match <= 1 - within]
    stages = [
        Stage(test._replace(most=limit), lag_factor=1, extra_units=effort.extra_units)
        for test in tests or PHASE_TESTS[-1:]
    ]
    if effort is _SMOOTH and _FIRST_TEST.match <= 1 - within:
        stages.insert(0, QUICK_LOOK._replace(test=_FIRST_TEST._replace(most=limit)))
    return stages


def _rough_peaks(
    shortlist: Shortlist, batch: SignalBatch, within: float, most: int
) -> Pairs:
    """The highest peak of each pair, stage by stage until a signal has all it needs."""
    candidates = Candidates(shortlist, batch, batch.smooth_versions().phases)
    rows = np.arange(len(batch))
    best = np.zeros(len(batch))
    found = Pairs.joined([])
    for stage in _stages(batch, within, most):
        pairs, half_spans = candidates.of_stage(stage, rows, best - within)
        peaks = batch.rough_peaks(batch.first_level, pairs, half_spans)
        found = Pairs.joined([found, peaks]).highest_of_each_pair()

        best = found.highest(found.match, len(batch))
        has_all = best - within >= stage.test.match - _SLACK_OF_TESTS
        reaching = found.signal[found.match >= stage.test.match]
        has_enough = np.bincount(reaching, minlength=len(batch)) >= most
        rows = rows[~(has_all | has_enough)[rows]]
        if not len(rows):
            break
    return found


def _leading(pairs: Pairs, signals: int, within: float, most: int) -> Pairs:
    """Of pairs with the best first, the `most` that are `within` the best."""
    best = pairs.highest(pairs.match, signals)
    is_near = pairs.match >= best[pairs.signal] - within
    return pairs.take(is_near & (pairs.ranks() < most))


def lined_up(batch: SignalBatch, pairs: Pairs) -> Iterator[LinedUp]:
    """Each signal of `batch` with its templates among `pairs`."""
    grid = batch.grid(batch.first_level)
    signals = grid.shifted(batch.coarsest, np.zeros(len(batch)))
    starts = pairs.signal.searchsorted(batch.indices, side="left")
    stops = pairs.signal.searchsorted(batch.indices, side="right")
    for row, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        own = pairs.take(slice(start, stop))
        templates = grid.shifted(batch.bank.binned(grid, own.template), own.time)
        sigma = float(batch.coarsest.snr[row])
        yield LinedUp(own, grid, signals[row], templates, sigma)
