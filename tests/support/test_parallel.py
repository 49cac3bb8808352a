import io
import math
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin._support.parallel import parallel_map

MPIEXEC = Path(sys.executable).with_name("mpiexec")
needs_mpi = pytest.mark.skipif(not MPIEXEC.exists(), reason="needs mpiexec")

SCRIPT = """
import functools, os, sys
from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin._support.parallel import parallel_map
from pycbc_phenomnonspin.errors import positive

def pid(_):
    return os.getpid()

check = functools.partial(positive, "mass")
print(parallel_map(check, range(1, 60)) == list(range(1, 60)))
pids = set(parallel_map(pid, range(20)))
print(len(pids - {os.getpid()}), "pycbc" in sys.modules, "mpi4py" in sys.modules)
try:
    parallel_map(check, range(-1, 20))
except InputError as error:
    sys.exit(str(error))
"""


@pytest.mark.parametrize("nprocesses", [1, 2])
@pytest.mark.parametrize("count", [0, 1, 50])
def test_results_keep_their_places_and_each_is_reported_once(nprocesses, count):
    reported = []
    results = parallel_map(
        math.sqrt,
        iter(range(count)),
        nprocesses,
        on_result=lambda *pair: reported.append(pair),
    )
    assert results == [*map(math.sqrt, range(count))]
    assert sorted(reported) == list(enumerate(results))


def test_a_result_is_reported_before_an_earlier_one_is_done(tmp_path):
    reported = []

    def report(path, _):
        reported.append(path)
        (tmp_path / "flag").touch()

    paths = [tmp_path / "flag", tmp_path]
    assert parallel_map(wait_for, paths, 2, on_result=report) == paths
    assert reported == paths[::-1]


def wait_for(path):
    deadline = time.monotonic() + 60
    while not path.exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    return path


@pytest.mark.parametrize("title", ["roots", None])
def test_a_terminal_gets_a_bar_if_it_has_a_title(title, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    parallel_map(math.sqrt, range(7), progress=title)
    shown = terminal.getvalue()
    assert ("roots" in shown and "/7" in shown) if title else not shown


def test_errors_and_warnings_of_workers_reach_the_caller():
    with pytest.raises(ValueError, match=r"domain|nonnegative"):
        parallel_map(math.sqrt, [1, -1, 4], 2)
    with pytest.warns(UserWarning) as caught:
        parallel_map(warnings.warn, ["a", "a", "b"], 2)
    said = [str(one.message) for one in caught if one.category is UserWarning]
    assert sorted(said) == ["a", "b"]


def test_a_dead_worker_is_an_error_and_no_hang():
    with pytest.raises(ChildProcessError, match="died"):
        parallel_map(os._exit, [1, 1], 2)


def pid(_):
    return os.getpid()


def test_the_death_of_a_worker_that_has_no_more_tasks_is_harmless():
    killed = []

    def kill(_, worker):
        os.kill(worker, signal.SIGKILL)
        killed.append(worker)

    parallel_map(pid, [0, 1], 2, on_result=kill)
    assert len(set(killed)) == 2


def fail_or_wait(fails):
    if fails:
        raise InputError("this task fails")
    threading.Event().wait()


def test_an_error_stops_busy_workers_that_ignore_sigterm():
    others = set(multiprocessing.active_children())
    previous = signal.signal(signal.SIGTERM, signal.SIG_IGN)
    try:
        with pytest.raises(InputError, match="this task fails"):
            parallel_map(fail_or_wait, [False, True], 2)
    finally:
        signal.signal(signal.SIGTERM, previous)
    assert set(multiprocessing.active_children()) <= others


_ORPHANS = """
import os, time
from pycbc_phenomnonspin._support.parallel import parallel_map

die = lambda *_: os.kill(os.getpid(), 9)
parallel_map(time.sleep, [0] + [0.5] * 9, 2, on_result=die)
"""


@pytest.mark.slow
def test_workers_end_quietly_with_a_killed_parent():
    done = subprocess.run(
        [sys.executable, "-c", _ORPHANS], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == -signal.SIGKILL and "Traceback" not in done.stderr


def test_a_second_interrupt_does_not_stop_the_shutdown(monkeypatch):
    def interrupt(*_):
        signal.raise_signal(signal.SIGINT)

    def join(process):
        monkeypatch.undo()
        process.join()
        interrupt()

    others = set(multiprocessing.active_children())
    monkeypatch.setattr(multiprocessing.Process, "join", join)
    # A shell starts background jobs with interrupts ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            parallel_map(abs, range(50), 2, on_result=interrupt)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert set(multiprocessing.active_children()) <= others


def test_workers_can_be_started_from_a_thread():
    with ThreadPoolExecutor(1) as executor:
        results = executor.submit(parallel_map, abs, [-1, -2], 2)
    assert results.result() == [1, 2]


@pytest.mark.parametrize("nprocesses", [0, 1.5, 10**6])
def test_an_absurd_number_of_processes_is_refused(nprocesses):
    with pytest.raises(InputError, match="nprocesses"):
        parallel_map(abs, [1], nprocesses)


@pytest.mark.parametrize(
    ("launcher", "expected"),
    [
        ([], "0 False False"),
        pytest.param([MPIEXEC, "-n", "3"], "2 False True", marks=needs_mpi),
    ],
)
def test_only_the_first_rank_speaks_and_an_error_ends_all(tmp_path, launcher, expected):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    done = subprocess.run(
        [*launcher, sys.executable, script], capture_output=True, text=True, timeout=200
    )
    assert done.stdout.splitlines() == ["True", expected]
    assert done.returncode == 1
    assert done.stderr.count("is not positive") == 1
    assert "Traceback" not in done.stderr


_STARTED_AFRESH = """
import functools, multiprocessing, operator, sys
from pycbc_phenomnonspin._support.parallel import parallel_map

multiprocessing.set_start_method(sys.argv[1], force=True)
if __name__ == "__main__" or sys.argv[2] == "unguarded":
    # More than a pipe holds, as a bank is.
    lookup = functools.partial(operator.getitem, list(range(200_000)))
    print(parallel_map(lookup, [5, 7, 9], 2))
"""


@pytest.mark.slow
@pytest.mark.parametrize("method", ["spawn", "forkserver"])
def test_a_script_without_a_guard_is_told_of_it(method, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(_STARTED_AFRESH)

    def run(guard):
        command = [sys.executable, script, method, guard]
        return subprocess.run(command, capture_output=True, text=True, timeout=120)

    assert run("guarded").stdout == "[5, 7, 9]\n"
    done = run("unguarded")
    assert done.returncode == 1 and done.stderr.count("Traceback") == 1
    assert 'if __name__ == "__main__":' in done.stderr.splitlines()[-1]


_INTERRUPTED = """
import os, signal, time
from pycbc_phenomnonspin._support.parallel import parallel_map

def interrupt_both(first_rank):
    time.sleep(0.05)
    os.kill(first_rank, signal.SIGINT)
    os.kill(os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    parallel_map(interrupt_both, [os.getpid()] * 3)
except KeyboardInterrupt:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    raise SystemExit(130)
"""
_UNSENDABLE_RESULT = """
from pycbc_phenomnonspin._support.parallel import parallel_map

parallel_map(memoryview, [b"a", b"b"])
"""


@needs_mpi
@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "status"),
    [(_INTERRUPTED, 130), (_UNSENDABLE_RESULT, 1)],
    ids=["interrupt", "failure on a worker"],
)
def test_no_rank_is_left_waiting(script, status):
    command = [MPIEXEC, "-n", "2", sys.executable, "-c", script]
    done = subprocess.run(command, capture_output=True, timeout=200)
    assert done.returncode == status
