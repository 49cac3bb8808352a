"""Step 3 of the search: refine the leading peaks until the highest is certain.

Each peak is found precisely in time, and the roughness of its terms gives its error.
Peaks that cannot be the highest drop out. While any of the others has too large an
error, they all go on to a grid with four times the bins.
"""

from typing import NamedTuple

import numpy as np

from ..._support.units import FloatArray
from ...overlap import match_error, nearest_peaks
from .binned_bank import BINS
from .exhaustive import Best
from .pairs import Pairs
from .rough_search import SAFETY_FACTOR
from .signal_batches import SignalBatch
from .waveforms import Indices

# A match is final at this estimated error, on each level. A sharp end needs a fine grid
# for the lower figure, and there the estimate is already a bound.
_TOLERANCES = (6e-5, 6e-5, 6e-5, 1.5e-4, 2e-4, 2e-4, 2.5e-4)
# The error of a smooth overlap's sum, which its roughness does not show.
_SMOOTH_ERROR = 2e-4
# A rough peak may be a slope at the end of its span. It is followed uphill for this
# many scans of `nearest_peaks`, which is about 30 time units.
_MOST_SCANS = 50


class _Precise(NamedTuple):
    """A column each, for some peaks."""

    time: FloatArray
    match: FloatArray
    error: FloatArray
    signal_snr: FloatArray


def _precise(batch: SignalBatch, level: int, pairs: Pairs) -> _Precise:
    """The peak that is nearest to the time of each pair."""
    grid = batch.grid(level)
    signals, templates = batch.waveforms(level, pairs)
    units = batch.time_units[pairs.signal]
    scanned = pairs.time
    for _ in range(_MOST_SCANS):
        terms = grid.terms(signals, templates, scanned)
        peaks = nearest_peaks(grid, terms, units, groups=pairs.signal)
        times = scanned + peaks.time
        if not peaks.is_at_end.any():
            break
        scanned = np.where(peaks.is_at_end, times, scanned)
    terms = grid.terms(signals, templates, times)
    matches = np.abs(terms.sum(axis=1)).astype(float)
    errors = match_error(grid, signals, templates, terms)
    return _Precise(times, matches, errors, signals.snr)


def refine(
    batch: SignalBatch, peaks: Pairs, levels: Indices
) -> tuple[dict[int, Best], Pairs]:
    """The best of each signal that has `peaks`, from its own of `levels` on.

    It also returns the leading peaks of those that even the finest grid left uncertain.
    """
    results: dict[int, Best] = {}
    for level, tolerance in enumerate(_TOLERANCES):
        is_due = levels[peaks.signal] <= level
        if not is_due.any():
            continue
        waiting = peaks.take(~is_due)
        peaks = peaks.take(is_due)
        parts = [_precise(batch, level, part) for part in peaks.parts(BINS[level])]
        found = _Precise(*map(np.concatenate, zip(*parts, strict=True)))
        # A signal that goes on gets a better result from the next level.
        results |= _winners(peaks, found, len(batch))

        margins = SAFETY_FACTOR * found.error + _SMOOTH_ERROR
        surely_reached = peaks.highest(found.match - margins, len(batch))
        could_win = found.match + margins >= surely_reached[peaks.signal]
        largest_error = peaks.highest(np.where(could_win, found.error, 0), len(batch))
        goes_on = could_win & (largest_error[peaks.signal] > tolerance)
        peaks = Pairs.joined([waiting, peaks._replace(time=found.time).take(goes_on)])
    return results, peaks


def _winners(peaks: Pairs, found: _Precise, signals: int) -> dict[int, Best]:
    """The highest peak of each signal; of equal ones, the first."""
    highest = peaks.highest(found.match, signals)
    winners: dict[int, Best] = {}
    for row in np.flatnonzero(found.match == highest[peaks.signal]).tolist():
        best = Best(
            match=min(found.match[row].item(), 1.0),
            template=peaks.template[row].item(),
            sigma=found.signal_snr[row].item(),
        )
        winners.setdefault(peaks.signal[row].item(), best)
    return winners
