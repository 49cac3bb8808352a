"""Reuse the memory of large waveforms that nobody refers to any more.

The C library hands large blocks back to the system, and mapping their pages again
costs more than computing a waveform in them.
"""

from collections import deque

import numpy as np

from ..._support.units import ComplexArray

# From 256 KiB, where new pages start to cost more than this bookkeeping, to 16 MiB and
# one sample. With four spares, about 64 MiB is kept at most.
_SHORTEST, _LONGEST = 2**14, 2**20 + 1
_spares: deque[ComplexArray] = deque(maxlen=4)


class _Loan:
    """The base of a reused array. It returns the memory when the last view is gone."""

    def __init__(self, memory: ComplexArray, length: int) -> None:
        self._memory, self._spares = memory, _spares
        self.__array_interface__ = memory[:length].__array_interface__

    def __del__(self) -> None:
        self._spares.append(self._memory)


def blank_outside(length: int, band: tuple[int, int]) -> ComplexArray:
    """An array that is 0 outside the indices ``range(*band)``, and anything inside."""
    if not _SHORTEST <= length <= _LONGEST:
        return np.zeros(length, np.complex128)
    try:
        memory = _spares.pop()  # Atomic, so no two threads get the same one.
    except IndexError:
        memory = None
    if memory is None or not length <= len(memory) <= 4 * length:
        memory = np.zeros(length, np.complex128)
    else:
        raw = memory[:length].view(np.uint8)  # Bytes are filled with memset.
        raw[: band[0] * memory.itemsize] = raw[band[1] * memory.itemsize :] = 0
    return np.asarray(_Loan(memory, length))
