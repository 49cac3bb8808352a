"""Choose, one by one, the candidates that gain most beside those chosen before.

A candidate's gain only falls as others are chosen. So an old gain is an upper bound,
and only the leader's need be worked out again (Minoux, "Accelerated greedy algorithms
for maximizing submodular set functions", 1978).
"""

import heapq

import numpy as np

from ...._support.units import FloatArray
from ..._search import Indices


def choose_greedily(
    candidates: Indices,
    signals: Indices,
    gains: FloatArray,
    num_candidates: int,
    count: int,
) -> Indices:
    """The best `count` of `num_candidates`.

    The three arrays list pairs: by this candidate, that signal would gain so much. A
    signal keeps only its greatest gain.
    """
    order = np.argsort(candidates, kind="stable")
    first_gains = np.bincount(candidates, gains, num_candidates)
    num_pairs = np.bincount(candidates, minlength=num_candidates)
    first_pairs = [0, *np.cumsum(num_pairs).tolist()]
    signals = signals[order]
    gains = gains[order]
    gained = np.zeros(signals.max(initial=0) + 1, gains.dtype)

    # Python's heap gives the least entry first, so it holds the gains negated.
    heap = list(zip((-first_gains).tolist(), range(num_candidates), strict=True))
    heapq.heapify(heap)
    chosen: list[int] = []
    while heap and len(chosen) < count:
        _, leader = heapq.heappop(heap)
        pairs = slice(first_pairs[leader], first_pairs[leader + 1])
        further_gains = np.maximum(gains[pairs] - gained[signals[pairs]], 0)
        entry = (-float(further_gains.sum()), leader)
        if heap and entry > heap[0]:
            heapq.heappush(heap, entry)
        else:
            chosen.append(leader)
            gained[signals[pairs]] += further_gains
    return np.array(chosen, int)
