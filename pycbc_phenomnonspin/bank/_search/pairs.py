"""Pairs of a signal and a template, as columns."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._support.units import FloatArray
from ...overlap import batches
from .waveforms import Indices


class Pairs(NamedTuple):
    """Signals and templates, in order of the signals."""

    signal: Indices
    template: Indices
    time: FloatArray  # In seconds, by which the template is moved earlier.
    match: FloatArray

    def take(self, rows: Any) -> "Pairs":
        """Some of them."""
        return Pairs(*(column[rows] for column in self))

    @classmethod
    def joined(cls, parts: Iterable[Iterable[Any]]) -> "Pairs":
        """All of them."""
        none = np.zeros(0, int)
        pairs = cls(*map(np.concatenate, zip([none] * 4, *parts, strict=True)))
        return pairs.take(np.argsort(pairs.signal, kind="stable"))

    def parts(self, bins: int) -> Iterator["Pairs"]:
        """Parts that fit the cache. Where a signal is cut depends on it alone."""
        size = next(batches(1, bins)).stop
        places = np.arange(len(self.signal)) - self.signal.searchsorted(self.signal)
        starts = np.flatnonzero(places % size == 0)
        cuts = starts[np.diff(starts // size, prepend=-1) > 0].tolist()
        return map(self.take, map(slice, cuts, [*cuts[1:], None]))

    def highest(self, values: FloatArray, floor: FloatArray) -> FloatArray:
        """For each signal, the highest of its `values` and its `floor`."""
        result = floor.copy()
        np.maximum.at(result, self.signal, values)
        return result
