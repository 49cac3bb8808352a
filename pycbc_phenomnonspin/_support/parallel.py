"""`parallel_map`, which spreads every parallel loop over processes or MPI ranks.

A task's exception and warnings surface in the caller, wherever the task ran. Each
worker gets the function once, so the function may hold much data, and keep a cache.
"""

import contextlib
import functools
import multiprocessing
import os
import pickle
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple, TypeVar, cast

from threadpoolctl import threadpool_limits

from ..errors import InputError
from . import mpi
from .progress import bar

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
    position, item = task
    result = error = None
    with warnings.catch_warnings(record=True) as caught:
        try:
            result = function(item)
        except Exception as raised:
            error = raised
    warned = [(str(warning.message), warning.category) for warning in caught]
    return _Outcome(position, result, error, warned)


def _serve(function: Callable[[Any], _Outcome] | None, pipe: Connection) -> None:
    """Run the tasks that come down `pipe`, until the parent ends this process.

    A worker that was not forked has no `function` yet. It says that it has started,
    and is then sent one.
    """

    def exit_with_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent stops its workers.
    threading.Thread(target=exit_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, ConnectionError):
        if function is None:
            pipe.send("started")
            function = pipe.recv()
        threadpool_limits(1)
        while True:
            pipe.send(function(pipe.recv()))


@contextlib.contextmanager
def _worker(function: Callable[[Any], _Outcome] | None) -> Iterator[Connection]:
    """Start a process that serves `function`, and yield the pipe to it."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.Process(target=_serve, args=(function, theirs))
    process.daemon = True
    with ours:
        with theirs:
            process.start()
        try:
            yield ours
        finally:
            process.kill()  # It may have inherited a handler that ignores SIGTERM.
            process.join()
            process.close()


def _start_workers(
    function: Callable[[Any], _Outcome], count: int, stack: contextlib.ExitStack
) -> list[Connection]:
    """The pipes to `count` processes that serve `function` until `stack` closes."""
    method = multiprocessing.get_start_method()
    if method == "fork":
        return [stack.enter_context(_worker(function)) for _ in range(count)]
    # Other workers begin by importing the main script. Without a guard, that brings
    # them here. They then leave without a traceback, and the parent reports the cause.
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        raise SystemExit(1)
    # `function` follows later, since `Process.start` waits for ever to pass large
    # arguments to a process that has died.
    try:
        pipes = [stack.enter_context(_worker(None)) for _ in range(count)]
        for pipe in pipes:
            pipe.recv()
    except (EOFError, ConnectionError):
        raise InputError(
            f"a worker process ended as it started. With the start method {method!r}, "
            "each worker imports the main script again; put the script's work under "
            '`if __name__ == "__main__":`, or pass nprocesses=1'
        ) from None
    pickled = pickle.dumps(function, pickle.HIGHEST_PROTOCOL)
    for pipe in pipes:
        pipe.send_bytes(pickled)
    return pipes


def _map_on_processes(
    function: Callable[[Any], _Outcome], tasks: list[Any], nprocesses: int
) -> Generator[_Outcome, None, None]:
    """Each worker has its own pipe: `multiprocessing.Pool` hangs if one is killed."""
    with contextlib.ExitStack() as stack:
        try:
            busy = _start_workers(function, min(nprocesses, len(tasks)), stack)
            waiting = iter(tasks)
            for pipe in busy:
                pipe.send(next(waiting))
            while busy:
                for pipe in cast(list[Connection], wait(busy)):
                    outcome = pipe.recv()
                    task = next(waiting, None)
                    if task is None:
                        busy.remove(pipe)
                    else:
                        pipe.send(task)
                    yield outcome
        except (EOFError, OSError):
            raise ChildProcessError(
                "a worker process died; if memory ran out, lower --nprocesses"
            ) from None


def is_parallel(nprocesses: int) -> bool:
    """Whether tasks would leave this process."""
    if nprocesses not in range(1, MAX_PROCESSES + 1):
        raise InputError.about(
            "nprocesses",
            f"{nprocesses!r}; pass a whole number from 1 to "
            f"{MAX_PROCESSES}, or use MPI for more",
        )
    return mpi.world() is not None or nprocesses > 1


def _from_workers(
    function: Callable[[Item], Result], items: list[Item], nprocesses: int
) -> Generator[tuple[int, Result], None, None]:
    """Each item's position and result as it is done, after the task's warnings."""
    attempt = functools.partial(_attempt, function)
    tasks = list(enumerate(items))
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
            yield outcome.position, outcome.result


def parallel_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    nprocesses: int = 1,
    *,
    progress: str | None = None,
    on_result: Callable[[Item, Result], object] | None = None,
) -> list[Result]:
    """``function(item)`` for each item, in the items' order.

    Under MPI the tasks go to all ranks but the first, and `nprocesses` is ignored.

    Parameters
    ----------
    function : callable
        It goes to the workers by pickling, so it cannot be a closure.
    items : iterable
    nprocesses : int, optional
    progress : str, optional
        The title of a progress bar that counts the items; by default there is none.
    on_result : callable, optional
        Called in this process with each item and its result, as soon as that is done.
    """
    tasks = list(items)
    if is_parallel(nprocesses) and len(tasks) > 1:
        finished = _from_workers(function, tasks, nprocesses)
    else:
        finished = ((position, function(task)) for position, task in enumerate(tasks))
    results: dict[int, Result] = {}
    # Closing `finished` stops the workers, also after an error or an interrupt here.
    with (
        bar(progress or "", bool(progress), len(tasks)) as meter,
        contextlib.closing(finished),
    ):
        for position, result in finished:
            results[position] = result
            if on_result is not None:
                on_result(tasks[position], result)
            meter.update()
    return [results[position] for position in range(len(tasks))]
