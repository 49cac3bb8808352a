"""Search for many signals, on any number of workers and resumably."""

import functools
import math
import time
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ..._approximants import FAILURES
from ..._support.checkpoint import Checkpoint
from ..._support.parallel import for_each, is_parallel
from ..._support.progress import bar
from .._region import chirp_mass
from .best_template import Search
from .exhaustive import ExhaustiveSearch
from .waveforms import LARGEST_BATCH, Indices, Waveforms

# After this long a task reports what it has, so that an interrupt loses little.
_TASK_SECONDS = 0.5


class Row(NamedTuple):
    """What was found for one signal, as a checkpoint holds it."""

    signal: int
    match: float = math.nan
    template: int = -1
    sigma: float = math.nan
    error: str = ""


def _rows(
    search: Search | ExhaustiveSearch, signals: Waveforms, indices: Indices
) -> list[Row]:
    """The results of a batch. If it fails, each signal is tried alone."""
    try:
        return [
            Row(index, *best) for index, best in search.best(signals, indices).items()
        ]
    except FAILURES as error:
        if len(indices) == 1:
            return [
                Row(int(indices[0]), error=" ".join(str(error).split()) or repr(error))
            ]
    return [row for one in indices[:, None] for row in _rows(search, signals, one)]


def _task(
    search: Search | ExhaustiveSearch, signals: Waveforms, indices: Indices
) -> list[Row]:
    """The results of some signals: all, unless some are slow."""
    deadline, rows = time.monotonic() + _TASK_SECONDS, list[Row]()
    size = (
        1 if isinstance(search, ExhaustiveSearch) else signals.batch_size[indices].min()
    )
    for start in range(0, len(indices), size):
        rows += _rows(search, signals, indices[start : start + size])
        if time.monotonic() > deadline:
            break
    return rows


def search_all(
    search: Search | ExhaustiveSearch,
    signals: Waveforms,
    checkpoint: Checkpoint,
    nprocesses: int,
    progress: bool,
) -> tuple[list[Row], int]:
    """Every signal's row, and how many of them came from the checkpoint."""
    # A signal that failed is tried again: its data file may have been found since.
    done = {row.signal: row for row in checkpoint.rows() if not row.error}
    resumed, size = len(done), LARGEST_BATCH
    # Signals of like chirp mass go together, since they need the same templates.
    with np.errstate(all="ignore"):
        order = np.argsort(-chirp_mass(signals.mass1, signals.mass2), kind="stable")
    with threadpool_limits(1), bar("signals", progress, len(signals), resumed) as meter:

        def record(_: int, rows: list[Row]) -> None:
            checkpoint.add(rows)
            done.update((row.signal, row) for row in rows)
            meter.update(len(rows))

        while len(pending := order[~np.isin(order, list(done))]):
            if is_parallel(nprocesses):  # Many tasks, so that workers finish together.
                size = min(size, len(pending) // 64 + 1)
            tasks = np.split(pending, range(size, len(pending), size))
            before, work = len(done), functools.partial(_task, search, signals)
            for_each(work, tasks, record, nprocesses=nprocesses)
            # What tasks left undone goes out again, in half the size they managed.
            size = max((len(done) - before) // (2 * len(tasks)), 1)
    return [done[index] for index in range(len(signals))], resumed
