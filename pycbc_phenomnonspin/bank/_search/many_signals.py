"""Search for many signals, on any number of workers and resumably."""

import functools
import math
import time
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ..._approximants import FAILURES
from ..._support.checkpoint import Checkpoint
from ..._support.parallel import is_parallel, parallel_map
from ..._support.progress import bar
from .._region import chirp_mass
from .best_template import Search
from .exhaustive import ExhaustiveSearch
from .waveforms import LARGEST_BATCH, Indices, Waveforms

# After this long a task reports what it has, so that an interrupt loses little.
_TASK_SECONDS = 0.5
# Workers get about this many tasks or more, so that they finish together.
_LEAST_TASKS = 64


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
        found = search.best(signals, indices)
    except FAILURES as error:
        if len(indices) == 1:
            reason = " ".join(str(error).split()) or repr(error)
            return [Row(int(indices[0]), error=reason)]
        return [row for one in indices[:, None] for row in _rows(search, signals, one)]
    return [Row(index, *best) for index, best in found.items()]


def _task(
    search: Search | ExhaustiveSearch, signals: Waveforms, indices: Indices
) -> list[Row]:
    """The results of some signals: all, unless some are slow."""
    deadline = time.monotonic() + _TASK_SECONDS
    size = signals.batch_size[indices].min()
    if isinstance(search, ExhaustiveSearch):
        size = 1
    rows: list[Row] = []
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
    resumed = len(done)
    # Signals of like chirp mass go together, since they need the same templates.
    with np.errstate(all="ignore"):
        order = np.argsort(-chirp_mass(signals.mass1, signals.mass2), kind="stable")
    work = functools.partial(_task, search, signals)
    size = LARGEST_BATCH
    with threadpool_limits(1), bar("signals", progress, len(signals), resumed) as meter:

        def record(_: Indices, rows: list[Row]) -> None:
            checkpoint.add(rows)
            done.update((row.signal, row) for row in rows)
            meter.update(len(rows))

        while len(done) < len(signals):
            pending = order[~np.isin(order, list(done))]
            if is_parallel(nprocesses):
                size = min(size, len(pending) // _LEAST_TASKS + 1)
            tasks = np.split(pending, range(size, len(pending), size))
            results = parallel_map(work, tasks, nprocesses, on_result=record)
            # What tasks left undone goes out again, in half the size they managed.
            managed = sum(map(len, results)) // len(tasks)
            size = max(managed // 2, 1)
    return [done[index] for index in range(len(signals))], resumed
