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
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Generator, Iterable
from typing import Any

from threadpoolctl import threadpool_limits

from ..errors import InputError

# What launchers set to the number of tasks: those of Open MPI, of MVAPICH, and of MPICH
# and Intel MPI. The last is also srun's, so a job started in its shell inherits it.
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "PMI_SIZE")
# srun sets this with or without MPI.
_SLURM_SIZE_VARIABLE = "SLURM_STEP_NUM_TASKS"
# A launcher that speaks only PMIx gives a process its rank, but not the job's size.
_PMIX_VARIABLE = "PMIX_RANK"
_OPEN_MPI_LIBRARY = "libmpi.so.40"
_OTHER_LAUNCHER = (
    "launch with srun --mpi=pmi2 or with the mpiexec of mpi4py's own MPI, or pip "
    "uninstall mpich to make mpi4py use the cluster's MPI"
)


def _launch_variable() -> str | None:
    """The environment variable by which a launcher announces an MPI job, if any."""
    names = list(_SIZE_VARIABLES)
    if _PMIX_VARIABLE in os.environ:
        names += _SLURM_SIZE_VARIABLE, _PMIX_VARIABLE
    return next((name for name in names if os.environ.get(name)), None)


def _refusal(variable: str, fault: str, remedy: str = _OTHER_LAUNCHER) -> InputError:
    size_variable = variable if variable in _SIZE_VARIABLES else "PMI_SIZE"
    return InputError(
        f"this is one task of a parallel job ({variable}={os.environ[variable]}), but "
        f"{fault}; {remedy}. Without MPI, start one task and use --nprocesses, or set "
        f"{size_variable}=1 in tasks that each write files of their own"
    )


def _start_mpi(variable: str) -> Any:
    """Join the job that `variable` announces, and return its communicator."""
    if variable == "OMPI_COMM_WORLD_SIZE":
        # mpi4py prefers the MPICH of our extra, which Open MPI's launcher cannot start.
        with contextlib.suppress(OSError):
            ctypes.CDLL(_OPEN_MPI_LIBRARY)
            os.environ.setdefault("MPI4PY_LIBMPI", _OPEN_MPI_LIBRARY)
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        fault = f"mpi4py cannot be used ({str(error).splitlines()[0]})"
        remedy = "pip install 'pycbc_phenomnonspin[mpi]'"
        raise _refusal(variable, fault, remedy) from None
    if not MPI.Is_initialized():
        # Such an MPICH would abort the process as it starts, and name no remedy.
        build = MPI.Get_library_version().lower()
        lacks_pmix = "mpich configure" in build and "pmix" not in build
        if lacks_pmix and _PMIX_VARIABLE in os.environ and "PMI_SIZE" not in os.environ:
            raise _refusal(variable, "mpi4py's MPICH lacks the launcher's PMIx")
        MPI.Init_thread()
    return MPI.COMM_WORLD


@functools.cache
def world() -> Any:
    """The communicator on rank 0, or None in a job of one. Other ranks never return."""
    variable = _launch_variable()
    if variable is None or (variable != _PMIX_VARIABLE and os.environ[variable] == "1"):
        return None
    ranks = _start_mpi(variable)
    if ranks.size == 1 and os.environ[variable] != "0":
        raise _refusal(variable, "mpi4py sees 1 rank, so each would run the whole job")
    if ranks.rank > 0:
        _serve(ranks)
        sys.exit(0)
    atexit.register(_release_workers, ranks)
    return ranks if ranks.size > 1 else None


def refuse_tasks_without_mpi() -> None:
    """Refuse to be one of several copies of a command, which would share their files.

    This is for the executable. A script may well give each of srun's tasks its own job.
    """
    if not _launch_variable() and os.environ.get(_SLURM_SIZE_VARIABLE, "1") != "1":
        fault = "srun started it without MPI, so each would run the whole job"
        raise _refusal(_SLURM_SIZE_VARIABLE, fault, "pass --mpi=pmi2 to srun")


def _serve(ranks: Any) -> None:
    """Run tasks until rank 0 sends None. A function serves the tasks that follow it."""
    threadpool_limits(1)
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Rank 0 stops its workers.
    try:
        while (message := ranks.recv(source=0)) is not None:
            if callable(message):
                function = message
            else:
                ranks.send(function(message), dest=0)
    except BaseException:  # Rank 0 would wait for ever for this rank's result.
        traceback.print_exc()
        ranks.Abort(1)


def _release_workers(ranks: Any) -> None:
    for rank in range(1, ranks.size):
        ranks.send(None, dest=rank)


def map_on_ranks(
    function: Callable[[Any], Any], tasks: Iterable[Any]
) -> Generator[Any, None, None]:
    """Yield ``function(task)`` for each task as it is finished. It must not raise."""
    from mpi4py import MPI

    ranks, status, waiting, running = world(), MPI.Status(), iter(tasks), 0
    try:
        for rank, task in zip(range(1, ranks.size), waiting, strict=False):
            ranks.send(function, dest=rank)
            ranks.send(task, dest=rank)
            running += 1
        while running:
            # An interrupt surfaces as the wait ends. It must not lose a counted result.
            ranks.probe(status=status)
            running -= 1
            result = ranks.recv(source=status.source)
            if (task := next(waiting, None)) is not None:
                ranks.send(task, dest=status.source)
                running += 1
            yield result
    finally:
        for _ in range(running):  # Otherwise those ranks would wait for ever to send.
            ranks.recv()
