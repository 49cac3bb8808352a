"""The best template for a signal that none is like, in a few tenths of a second.

Two such waveforms drift far apart in time, so a coarse grid cannot follow their phase
difference, and their overlap may peak at any time. The leading templates of the rough
search are therefore matched exactly, on an even grid: as many as a budget allows.

Below `UNRANKED_MATCH` the rough matches are mostly noise, and templates from all over
the bank join the leaders. The result is then the true match of one template, and the
fitting factor lies between that and `UNRANKED_MATCH`.
"""

import math

import numpy as np

from .exhaustive import PERIOD_FOR_POOR_MATCHES, Best, ExhaustiveSearch, Sampling
from .shortlist import Shortlist
from .waveforms import Indices, Waveforms

# Below this, the order of the rough matches says little.
UNRANKED_MATCH = 0.2
# The samples of all templates together on the first grid, and on each finer one.
_FIRST_SAMPLES = 2**20
_LATER_SAMPLES = 2**17
# The templates that are matched, as leaders and again from all over the bank.
_FEWEST_TEMPLATES, _MOST_TEMPLATES = 4, 200
# A grid that must be cut short leaves out this share of the signal's power at the top.
_SHARE_ABOVE_SHORT_GRID = 1e-3


def best_of_poor(
    exhaustive: ExhaustiveSearch,
    shortlist: Shortlist,
    signals: Waveforms,
    index: int,
    leaders: Indices,
    rough_match: float,
) -> Best | None:
    """The best for one signal, given its rough `leaders` in order.

    It is None for a long signal with a clear leader, which coarse grids serve better.
    """
    top = math.inf if exhaustive.templates.is_modulated.any() else shortlist.highest_end
    sampling = exhaustive.sampling(signals, index, PERIOD_FOR_POOR_MATCHES, top)
    affordable = _FIRST_SAMPLES // sampling.size
    is_ranked = rough_match >= UNRANKED_MATCH
    if is_ranked and affordable < _FEWEST_TEMPLATES:
        return None
    # Unranked leaders share the budget with as many from all over the bank.
    count = affordable if is_ranked else affordable // 2
    if count < _FEWEST_TEMPLATES:
        count = _FEWEST_TEMPLATES
        sampling = _of_late_part(exhaustive, signals, index, top)
    count = min(count, _MOST_TEMPLATES)

    chosen = list(dict.fromkeys(leaders.tolist()))[:count]
    if not is_ranked:
        chosen += shortlist.cross_section(count).tolist()
    among = np.unique(chosen)
    signal = signals.strain(index)
    matches = exhaustive.matches(signal, among, sampling)
    return exhaustive.converged(signal, among, sampling, matches, _LATER_SAMPLES)


def _of_late_part(
    exhaustive: ExhaustiveSearch, signals: Waveforms, index: int, top: float
) -> Sampling:
    """A grid within the budget, for the last part of a signal too long for it.

    A short template overlaps a long signal most where that passes the sensitive band.
    """
    whole = exhaustive.sampling(
        signals, index, PERIOD_FOR_POOR_MATCHES, top, _SHARE_ABOVE_SHORT_GRID
    )
    count = min(whole.size, _FIRST_SAMPLES // (2 * _FEWEST_TEMPLATES))
    if count == whole.size:
        return whole
    shortening = whole.size / count
    # The time that is left to the merger goes as f^(-8/3), and must fit in the period.
    start = signals.start(index) * shortening ** (3 / 8)
    return Sampling(whole.step * shortening, count, start)
