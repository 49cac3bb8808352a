"""Spread independent tasks over processes or MPI ranks.

A task's exception and warnings surface in the caller, wherever the task ran. Each
worker gets the function once, so the function may hold much data, and keep a cache.
"""

import contextlib
import functools
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterable
from typing import Any, NamedTuple, TypeVar

from threadpoolctl import threadpool_limits

from ..errors import InputError
from . import mpi

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_PROCESSES = 1024


class _Outcome(NamedTuple):
    position: int
    result: Any
    error: Exception | None
    warned: list[tuple[str, type[Warning]]]


def _attempt(function: Callable[[Any], Any], task: tuple[int, Any]) -> _Outcome:
    """Run one task on a worker. An exception that escaped would abort every rank."""
    result = error = None
    with warnings.catch_warnings(record=True) as caught:
        try:
            result = function(task[1])
        except Exception as raised:
            error = raised
    warned = [(str(warning.message), warning.category) for warning in caught]
    return _Outcome(task[0], result, error, warned)


_worker_function: Callable[[Any], _Outcome]  # Set in each worker process.


def _start_worker(function: Callable[[Any], _Outcome]) -> None:
    global _worker_function
    _worker_function = function

    def exit_with_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent stops its workers.
    threading.Thread(target=exit_with_parent, daemon=True).start()
    threadpool_limits(1)


def _run_in_worker(task: Any) -> _Outcome:
    return _worker_function(task)


def _stop(pool: Any) -> None:
    """Stop the workers. A second Ctrl-C in the middle would leave the pool locked."""
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
            stack.callback(signal.signal, signal.SIGINT, handler or signal.SIG_DFL)
        pool.terminate()
        pool.join()


def _map_on_processes(
    function: Callable[[Any], _Outcome], tasks: list[Any], nprocesses: int
) -> Generator[_Outcome, None, None]:
    others = set(multiprocessing.active_children())
    pool = multiprocessing.Pool(min(nprocesses, len(tasks)), _start_worker, [function])
    try:
        workers = set(multiprocessing.active_children()) - others
        outcomes = pool.imap_unordered(_run_in_worker, tasks)
        while True:
            try:
                yield outcomes.next(timeout=1)
            except StopIteration:
                return
            except multiprocessing.TimeoutError:
                # The pool would wait for ever for a dead worker's task.
                if not all(worker.is_alive() for worker in workers):
                    raise ChildProcessError(
                        "a worker process died; if memory ran out, lower --nprocesses"
                    ) from None
    finally:
        _stop(pool)


def is_parallel(nprocesses: int) -> bool:
    """Whether tasks would leave this process."""
    if nprocesses not in range(1, MAX_PROCESSES + 1):
        raise InputError(
            f"nprocesses = {nprocesses!r}; pass a whole number from 1 to "
            f"{MAX_PROCESSES}, or use MPI for more"
        )
    return mpi.world() is not None or nprocesses > 1


def for_each(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    on_result: Callable[[int, Result], object],
    *,
    nprocesses: int = 1,
) -> None:
    """Call ``on_result(position, function(item))`` here, as soon as each is done.

    Under MPI the tasks go to all ranks but the first, and `nprocesses` is ignored.
    """
    tasks = list(enumerate(items))
    if not is_parallel(nprocesses) or len(tasks) < 2:
        for position, item in tasks:
            on_result(position, function(item))
        return
    attempt = functools.partial(_attempt, function)
    if mpi.world() is None:
        outcomes = _map_on_processes(attempt, tasks, int(nprocesses))
    else:
        outcomes = mpi.map_on_ranks(attempt, tasks)
    already_warned = set()
    with contextlib.closing(outcomes):
        for outcome in outcomes:
            for message, category in outcome.warned:
                if message not in already_warned:
                    already_warned.add(message)
                    warnings.warn(message, category, stacklevel=3)
            if outcome.error is not None:
                raise outcome.error
            on_result(outcome.position, outcome.result)
