"""Choose few candidates such that each target is covered by one: the set cover problem.

A greedy choice is improved by the row-weighting local search of Gao et al. (European
Journal of Operational Research 246, 750). With one candidate too few, it swaps the
least useful for the most useful. A target gains weight while it is uncovered, which
gets the search out of dead ends.
"""

import heapq
from typing import Any

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]

_LAST = 2.0**40  # Above any loss, and adds to one without rounding.


def _grouped(keys: Indices, values: Indices, count: int) -> list[Indices]:
    """The `values` of each key from 0 to ``count - 1``."""
    ordered = values[np.argsort(keys, kind="stable")]
    ends = np.cumsum(np.bincount(keys, minlength=count)).tolist()
    return [ordered[start:end] for start, end in zip([0, *ends], ends, strict=False)]


class _Choice:
    """Some chosen candidates, and what it would lose to drop each."""

    def __init__(self, candidates: Indices, targets: Indices, count: int) -> None:
        targets = np.unique(targets, return_inverse=True)[1]
        size = int(targets.max(initial=-1)) + 1
        self.targets_of = _grouped(candidates, targets, count)
        self.candidates_of = _grouped(targets, candidates, size)
        # For each target: how many chosen candidates cover it, and the sum of their
        # numbers. Where there is one, that is its number.
        self._counts, self._sums = np.zeros((2, size), np.intp)
        self.weights, self.uncovered = np.ones(size), set(range(size))
        self.losses = np.full(count, np.inf)  # Finite for those that are chosen.

    def add(self, candidate: int) -> None:
        targets = self.targets_of[candidate]
        counts = self._counts[targets]
        shared, gained = targets[counts == 1], targets[counts == 0]
        np.subtract.at(self.losses, self._sums[shared], self.weights[shared])
        self.losses[candidate] = self.weights[gained].sum()
        self.uncovered.difference_update(gained.tolist())
        self._counts[targets] = counts + 1
        self._sums[targets] += candidate

    def drop(self, candidate: int) -> None:
        targets = self.targets_of[candidate]
        self._counts[targets] = counts = self._counts[targets] - 1
        self._sums[targets] -= candidate
        alone = targets[counts == 1]
        np.add.at(self.losses, self._sums[alone], self.weights[alone])
        self.losses[candidate] = np.inf
        self.uncovered.update(targets[counts == 0].tolist())

    def complete(self) -> None:
        """Add the candidate that covers most of the rest, until nothing is left."""
        queue = [(-len(targets), n) for n, targets in enumerate(self.targets_of)]
        heapq.heapify(queue)
        while self.uncovered:
            # A gain can only fall, so it is counted again when its turn comes.
            expected, candidate = heapq.heappop(queue)
            gain = np.count_nonzero(self._counts[self.targets_of[candidate]] == 0)
            if gain == -expected:
                self.add(candidate)
            elif gain:
                heapq.heappush(queue, (-int(gain), candidate))

    def most_useful(self, turn: int) -> int:
        """The best of the candidates for one uncovered target, which `turn` picks."""
        targets = sorted(self.uncovered)
        self.weights[targets] += 1
        lists = [self.candidates_of[target] for target in targets]
        weights = self.weights[targets].repeat([len(one) for one in lists])
        options = lists[turn % len(lists)]
        return options[np.bincount(np.concatenate(lists), weights)[options].argmax()]


def fewest(
    candidates: Indices, targets: Indices, chosen: Any, swaps: int
) -> NDArray[np.bool_]:
    """Whether to take each candidate, so that all `targets` are covered.

    ``candidates[n]`` covers ``targets[n]``. The search starts from the mask `chosen`,
    and makes so many `swaps`.
    """
    choice = _Choice(candidates, targets, len(chosen))
    for candidate in np.flatnonzero(chosen).tolist():
        choice.add(candidate)
    choice.complete()
    losses, newest = choice.losses, 0
    for turn in range(swaps + 1):
        while not choice.uncovered:
            best = np.isfinite(losses)
            if best.sum() <= 1 and (len(targets) or not best.any()):
                return best
            choice.drop(int(losses.argmin()))
        # To drop the newest would only undo the last swap, so it comes last.
        losses[newest] += _LAST
        least = int(losses.argmin())
        losses[newest] -= _LAST
        choice.drop(least)
        choice.add(newest := choice.most_useful(turn))
    return best
