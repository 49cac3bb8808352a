"""The fitting factors in the own noise of each detector of a network."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..._support.checkpoint import Checkpoint
from ..._support.units import FloatArray
from ...errors import InputError, warn
from ...noise import NoiseCurve


class CheckpointPart(Checkpoint):
    """The part of a checkpoint for one of several searches for `count` signals.

    The signals of the part with this `number` follow those of the parts before it.
    """

    def __init__(self, whole: Checkpoint, number: int, count: int) -> None:
        self._whole = whole
        self._signals = range(number * count, (number + 1) * count)

    def rows(self) -> Iterator[Any]:
        """Yield the work that is finished."""
        for row in self._whole.rows():
            if row.signal in self._signals:
                yield row._replace(signal=row.signal - self._signals.start)

    def add(self, rows: Iterable[Any]) -> None:
        """Record finished work."""
        start = self._signals.start
        self._whole.add([row._replace(signal=row.signal + start) for row in rows])


def in_each_detector(
    network: NoiseCurve,
    in_mean: FloatArray,
    search_in: Callable[[NoiseCurve, int], FloatArray],
) -> dict[str, FloatArray]:
    """The fitting factors by detector; none unless there are several.

    ``search_in(curve, number)`` measures them. `in_mean` are those in the mean curve.
    """
    if len(network.detectors) < 2:
        return {}
    tables = {
        name: curve.frequencies.tobytes() + curve.values.tobytes()
        for name, curve in network.detectors.items()
    }
    if len(set(tables.values())) == 1:
        return dict.fromkeys(tables, in_mean)
    measured: dict[bytes, FloatArray] = {}
    for number, (name, curve) in enumerate(network.detectors.items(), 1):
        if tables[name] in measured:
            continue
        try:
            measured[tables[name]] = search_in(curve, number)
        except InputError as error:
            warn(f"the bank cannot be verified in {name} alone: {error}")
            measured[tables[name]] = np.full(len(in_mean), np.nan)
    return {name: measured[table] for name, table in tables.items()}
