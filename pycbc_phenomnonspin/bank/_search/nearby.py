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
from .phase_tests import PHASE_TESTS
from .shortlist import Shortlist
from .signal_batches import SignalBatch


class _Effort(NamedTuple):
    """The templates that are matched for each that is wanted, and `Stage.extra`."""

    templates: int
    extra: float


# Under modulation the order of the phases is less that of the matches. A bank with
# higher modes has tens of templates of one phase.
_SMOOTH = _Effort(templates=2, extra=3.2)
_MODULATED_SIGNAL = _Effort(templates=4, extra=6)
_MODULATED_BANK = _Effort(templates=32, extra=6)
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
    pairs = _rough_peaks(shortlist, batch, within, most).highest_of_each_pair()
    pairs = _leading(pairs, len(batch), within + ROUGH_PEAK_ERROR, most)

    level = batch.first_level
    is_good = pairs.match >= _GOOD_MATCH
    parts = [pairs.take(is_good)]
    for part in pairs.take(~is_good).parts(BINS[level]):
        terms = batch.terms(level, part)
        units = batch.time_units[part.signal]
        found = nearest_peaks(batch.grid(level), terms, part.signal, units)
        parts.append(part._replace(time=part.time + found.time, match=found.height))
    pairs = _leading(Pairs.joined(parts).best_first(), len(batch), within, most)
    return pairs._replace(match=np.minimum(pairs.match, 1))


def _rough_peaks(
    shortlist: Shortlist, batch: SignalBatch, within: float, most: int
) -> Pairs:
    """The peaks of ever farther templates, until each signal has all that it needs."""
    effort = _MODULATED_SIGNAL if batch.is_modulated else _SMOOTH
    if batch.bank.is_modulated:
        effort = _MODULATED_BANK
    candidates = Candidates(shortlist, batch, batch.smooth_versions()[1])
    # The last test takes any template, however far.
    strictest = 1 - within + _SLACK_OF_TESTS / 2
    tests = [test for test in PHASE_TESTS[:-1] if test.match <= strictest]
    rows = np.arange(len(batch))
    best = np.zeros(len(batch))
    peaks = Pairs.joined([])
    for test in tests or PHASE_TESTS[-1:]:
        limited = test._replace(most=effort.templates * most)
        stage = Stage(limited, lag_factor=1, extra=effort.extra)
        if effort is _SMOOTH and test.match > _GOOD_MATCH:
            stage = QUICK_LOOK._replace(test=limited)
        pairs, half_spans = candidates.of_stage(stage, rows, best - within)
        new = batch.rough_peaks(batch.first_level, pairs, half_spans)
        peaks = Pairs.joined([peaks, new])

        best = peaks.highest(peaks.match, len(batch))
        has_all = best - within >= test.match - _SLACK_OF_TESTS
        reaching = np.bincount(
            peaks.signal[peaks.match >= test.match], None, len(batch)
        )
        rows = rows[~has_all[rows] & (reaching[rows] < most)]
        if not len(rows):
            break
    return peaks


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
        sigma = 2 * float(batch.coarsest.norm[row])
        yield LinedUp(own, grid, signals[row], templates, sigma)
