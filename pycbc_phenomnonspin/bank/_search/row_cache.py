"""Keep what was computed for some of a table's waveforms, to serve later signals."""

import dataclasses
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from .waveforms import Indices

# Signals come in order of chirp mass, so keeping more templates would save little.
_MOST_BYTES = 160_000_000
_NOT_MADE = -1


@dataclasses.dataclass
class _Table:
    """Arrays whose first `used` rows are filled, and the row of each waveform."""

    places: Indices
    arrays: list[Any] = dataclasses.field(default_factory=list)
    used: int = 0

    def add(self, indices: Indices, made: Sequence[Any]) -> None:
        """Append the rows that were `made` for `indices`."""
        end = self.used + len(indices)
        if not self.arrays or end > len(self.arrays[0]):
            larger = [np.empty((2 * end, *one.shape[1:]), one.dtype) for one in made]
            for array, old in zip(larger, self.arrays, strict=False):
                array[: self.used] = old[: self.used]
            self.arrays = larger
        for array, rows in zip(self.arrays, made, strict=True):
            array[self.used : end] = rows
        self.places[indices] = np.arange(self.used, end)
        self.used = end


class RowCache:
    """Rows of arrays for any of `count` waveforms. When full, it starts afresh."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._bytes = 0
        self._tables: dict[Hashable, _Table] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker gets an empty one: making the rows is quicker than sending them.
        return RowCache, (self._count,)

    def rows(
        self, key: Hashable, indices: Indices, make: Callable[[Indices], Sequence[Any]]
    ) -> list[Any]:
        """What ``make(indices)`` gives. It is called only for those new under `key`."""
        if self._bytes > _MOST_BYTES:
            self._tables.clear()
            self._bytes = 0
        if key not in self._tables:
            self._tables[key] = _Table(np.full(self._count, _NOT_MADE))
            self._bytes += self._tables[key].places.nbytes
        table = self._tables[key]
        new = np.unique(indices[table.places[indices] == _NOT_MADE])
        if len(new):
            made = make(new)
            table.add(new, made)
            self._bytes += sum(rows.nbytes for rows in made)
        return [array[table.places[indices]] for array in table.arrays]
