"""Tell how this process was launched, and run tasks on the other ranks of an MPI job.

Rank 0 runs the program. The other ranks only serve its tasks, and exit with status 0
when it ends for any reason. `pycbc.pool` is not used, because it sends the function,
which may hold a bank of millions of templates, again with every task.
"""

import atexit
import contextlib
import ctypes
import functools
import os
import sys
from collections.abc import Callable, Generator, Iterable
from typing import Any

from threadpoolctl import threadpool_limits

from ..errors import InputError

# What launchers set to the number of tasks: those of MPICH and Intel MPI, Open MPI and
# MVAPICH. Slurm's comes last, since they start their own helpers through srun.
_SIZE_VARIABLES = (
    "PMI_SIZE",
    "OMPI_COMM_WORLD_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
)
# A launcher that speaks only PMIx gives a process its rank, but not the job's size.
_RANK_VARIABLE = "PMIX_RANK"
_OPEN_MPI_LIBRARY = "libmpi.so.40"


def _announced_launch() -> tuple[str, int | None] | None:
    """The variable by which a launcher announces a job, and the job's size if given."""
    for name in _SIZE_VARIABLES:
        if os.environ.get(name, "").isdecimal():
            return name, int(os.environ[name])
    return (_RANK_VARIABLE, None) if _RANK_VARIABLE in os.environ else None


def _import_mpi() -> Any:
    if "OMPI_COMM_WORLD_SIZE" in os.environ:
        # mpi4py prefers the MPICH of our extra, which Open MPI's launcher cannot start.
        with contextlib.suppress(OSError):
            ctypes.CDLL(_OPEN_MPI_LIBRARY)
            os.environ.setdefault("MPI4PY_LIBMPI", _OPEN_MPI_LIBRARY)
    from mpi4py import MPI

    return MPI


@functools.cache
def world() -> Any:
    """The communicator on rank 0, or None in a job of one. Other ranks never return."""
    launch = _announced_launch()
    if launch is None or launch[1] == 1:
        return None
    variable, size = launch
    setting = f"{variable}={os.environ[variable]}"
    alone = (
        "To work alone, start one task and use --nprocesses, or set "
        f"{_SIZE_VARIABLES[0]}=1 in each task that has a job of its own"
    )
    try:
        ranks = _import_mpi().COMM_WORLD
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"this process is a task of a parallel job ({setting}), but cannot use MPI "
            f"({str(error).splitlines()[0]}); pip install 'pycbc_phenomnonspin[mpi]'. "
            + alone
        ) from None
    if ranks.size == 1 and (size or os.environ[variable] != "0"):
        raise InputError(
            f"the launcher started several tasks ({setting}), but mpi4py sees 1 rank, "
            "so each would run the whole job; launch with the mpiexec of mpi4py's own "
            "MPI or with srun --mpi=pmi2, or pip uninstall mpich to make mpi4py use "
            f"the cluster's MPI. {alone}"
        )
    if ranks.rank > 0:
        _serve(ranks)
        sys.exit(0)
    atexit.register(_release_workers, ranks)
    return ranks if ranks.size > 1 else None


def _serve(ranks: Any) -> None:
    """Run tasks until rank 0 sends None. A function serves the tasks that follow it."""
    threadpool_limits(1)
    while (message := ranks.recv(source=0)) is not None:
        if callable(message):
            function = message
        else:
            ranks.send(function(message), dest=0)


def _release_workers(ranks: Any) -> None:
    for rank in range(1, ranks.size):
        ranks.send(None, dest=rank)


def map_on_ranks(
    function: Callable[[Any], Any], tasks: Iterable[Any]
) -> Generator[Any, None, None]:
    """Yield ``function(task)`` for each task as it is finished. It must not raise."""
    ranks, status, waiting, running = world(), _import_mpi().Status(), iter(tasks), 0
    try:
        for rank, task in zip(range(1, ranks.size), waiting, strict=False):
            ranks.send(function, dest=rank)
            ranks.send(task, dest=rank)
            running += 1
        while running:
            result = ranks.recv(status=status)
            if (task := next(waiting, None)) is None:
                running -= 1
            else:
                ranks.send(task, dest=status.source)
            yield result
    finally:
        for _ in range(running):  # Otherwise those ranks would wait for ever to send.
            ranks.recv()
