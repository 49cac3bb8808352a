"""Choose few candidates such that each target is covered by one: the set cover problem.

A greedy choice is improved by the row-weighting local search of Gao et al. (European
Journal of Operational Research 246, 750). With one candidate too few, it swaps the
least useful for the most useful. A target gains weight while it is uncovered, which
gets the search out of dead ends.
"""

import heapq
import itertools

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_ABOVE_ANY_LOSS = 2.0**40  # It also adds to a loss without rounding.


def _grouped(keys: Indices, values: Indices, count: int) -> list[Indices]:
    """The `values` of each key from 0 to ``count - 1``."""
    ordered = values[np.argsort(keys, kind="stable")]
    ends = np.cumsum(np.bincount(keys, minlength=count)).tolist()
    return [ordered[start:end] for start, end in itertools.pairwise([0, *ends])]


class _Choice:
    """Some chosen ones of `count` candidates, and the targets that they leave out."""

    def __init__(self, candidates: Indices, targets: Indices, count: int) -> None:
        distinct, targets = np.unique(targets, return_inverse=True)
        self._targets_of = _grouped(candidates, targets, count)
        self._candidates_of = _grouped(targets, candidates, len(distinct))
        self.uncovered = set(range(len(distinct)))
        self._weights = np.ones(len(distinct))
        # For each target: how many chosen candidates cover it, and the sum of their
        # numbers. Where only one does, that sum is its number.
        self._counts = np.zeros(len(distinct), np.intp)
        self._sums = np.zeros(len(distinct), np.intp)
        # For each chosen candidate, the weight of the targets that it alone covers.
        # For the others, infinity.
        self._losses = np.full(count, np.inf)

    @property
    def chosen(self) -> Mask:
        return np.isfinite(self._losses)

    def add(self, candidate: int) -> None:
        targets = self._targets_of[candidate]
        counts = self._counts[targets]
        now_shared = targets[counts == 1]
        np.subtract.at(self._losses, self._sums[now_shared], self._weights[now_shared])
        gained = targets[counts == 0]
        self._losses[candidate] = self._weights[gained].sum()
        self.uncovered.difference_update(gained.tolist())
        self._counts[targets] = counts + 1
        self._sums[targets] += candidate

    def drop(self, candidate: int) -> None:
        targets = self._targets_of[candidate]
        counts = self._counts[targets] - 1
        self._counts[targets] = counts
        self._sums[targets] -= candidate
        now_alone = targets[counts == 1]
        np.add.at(self._losses, self._sums[now_alone], self._weights[now_alone])
        self._losses[candidate] = np.inf
        self.uncovered.update(targets[counts == 0].tolist())

    def complete_greedily(self) -> None:
        """Add the candidate that covers most of the rest, until nothing is left."""
        # The heap puts the least first, so it holds each gain with a minus sign.
        queue = [(-len(targets), n) for n, targets in enumerate(self._targets_of)]
        heapq.heapify(queue)
        while self.uncovered:
            # A gain can only fall, so it is counted again when its turn comes.
            minus_old_gain, candidate = heapq.heappop(queue)
            gain = np.count_nonzero(self._counts[self._targets_of[candidate]] == 0)
            if gain == -minus_old_gain:
                self.add(candidate)
            elif gain:
                heapq.heappush(queue, (-int(gain), candidate))

    def least_useful(self, spared: int | None = None) -> int:
        """The chosen candidate with the least loss; `spared` only if it is alone."""
        if spared is None:
            return int(self._losses.argmin())
        self._losses[spared] += _ABOVE_ANY_LOSS
        least = int(self._losses.argmin())
        self._losses[spared] -= _ABOVE_ANY_LOSS
        return least

    def weigh_uncovered(self) -> None:
        self._weights[list(self.uncovered)] += 1

    def most_useful(self, turn: int) -> int:
        """The best of the candidates for one uncovered target, which `turn` picks."""
        targets = sorted(self.uncovered)
        candidates = [self._candidates_of[target] for target in targets]
        weights = self._weights[targets].repeat([len(some) for some in candidates])
        gains = np.bincount(np.concatenate(candidates), weights)
        options = candidates[turn % len(targets)]
        return options[gains[options].argmax()]


def fewest(candidates: Indices, targets: Indices, chosen: Mask, swaps: int) -> Mask:
    """Whether to take each candidate, so that all `targets` are covered.

    ``candidates[n]`` covers ``targets[n]``. The search starts from the mask `chosen`,
    and makes so many `swaps`.
    """
    if not len(targets):
        return np.zeros(len(chosen), bool)
    choice = _Choice(candidates, targets, len(chosen))
    for candidate in np.flatnonzero(chosen).tolist():
        choice.add(candidate)
    choice.complete_greedily()

    newest = 0
    for turn in range(swaps + 1):
        while not choice.uncovered:  # A new best. Try to do with one fewer.
            best = choice.chosen
            if best.sum() == 1:
                return best
            choice.drop(choice.least_useful())
        # To drop the newest would only undo the last swap.
        choice.drop(choice.least_useful(spared=newest))
        choice.weigh_uncovered()
        newest = choice.most_useful(turn)
        choice.add(newest)
    return best
