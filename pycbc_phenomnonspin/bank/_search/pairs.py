"""Pairs of a signal and a template, as columns."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._support.units import FloatArray
from ...overlap import batches
from .waveforms import Indices


class Pairs(NamedTuple):
    """Signals and templates, in order of the signals.

    A pair may appear several times, once for each peak of its overlap.
    """

    signal: Indices
    template: Indices
    time: FloatArray  # In seconds, by which the template is moved earlier.
    match: FloatArray

    @classmethod
    def joined(cls, parts: Iterable["Pairs"]) -> "Pairs":
        """All of them."""
        none = cls(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))
        pairs = cls(*map(np.concatenate, zip(none, *parts, strict=True)))
        return pairs.take(np.argsort(pairs.signal, kind="stable"))

    def take(self, rows: Any) -> "Pairs":
        """Some of them."""
        return Pairs(*(column[rows] for column in self))

    def best_first(self) -> "Pairs":
        """With those of each signal in descending order of their match."""
        return self.take(np.lexsort((-self.match, self.signal)))

    def highest_of_each_pair(self) -> "Pairs":
        """`best_first`, with only the highest peak of each signal and template."""
        peaks = self.best_first()
        _, first_rows = np.unique(peaks.pair_ids(), return_index=True)
        return peaks.take(np.sort(first_rows))

    def ranks(self) -> Indices:
        """The place of each among those of its signal, from 0."""
        return np.arange(len(self.signal)) - self.signal.searchsorted(self.signal)

    def pair_ids(self) -> Indices:
        """A number that only rows with the same signal and template share."""
        return (self.signal.astype(np.int64) << 32) + self.template

    def highest(self, values: FloatArray, signals: int) -> FloatArray:
        """For each of so many `signals`, the highest of its `values`, or 0."""
        result = np.zeros(signals)
        np.maximum.at(result, self.signal, values)
        return result

    def parts(self, bins: int) -> Iterator["Pairs"]:
        """Parts whose terms on a grid of so many `bins` fit the processor's cache.

        A signal is cut only after whole multiples of that size. So where it is cut, and
        thus how its sums are rounded, does not depend on the other signals.
        """
        size = next(batches(1, bins)).stop
        possible_cuts = np.flatnonzero(self.ranks() % size == 0)
        is_first_of_a_part = np.diff(possible_cuts // size, prepend=-1) > 0
        cuts = [*possible_cuts[is_first_of_a_part].tolist(), len(self.signal)]
        for start, stop in itertools.pairwise(cuts):
            yield self.take(slice(start, stop))
