"""Time whole executables on one thread."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

NOISE = "--psd-model aLIGOZeroDetHighPower"
BANK = f"{NOISE} --low-frequency-cutoff 20 --min-mass 10 --max-mass 100"
# A process's peak memory starts from that of its parent, so the parent must be small.
_LAUNCHER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:], stdout=sys.stderr)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(status)
"""


class Usage(NamedTuple):
    seconds: float  # of CPU time, which other load on the machine disturbs least
    megabytes: float  # of the largest process


def timed(command, folder, **variables):
    """Run a command line, whose program is in this environment, in `folder`."""
    program, *words = command.split()
    program = shutil.which(program, path=Path(sys.executable).parent) or program
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    done = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, program, *words],
        cwd=folder,
        env=os.environ | threads | variables,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stderr[-3000:]}")
    seconds, memory = map(float, done.stdout.split())
    return Usage(seconds, memory / (1e6 if sys.platform == "darwin" else 1e3))


def run_cases(description, functions, signals):
    """Run the cases that the command line chooses: by default, all but the last."""
    cases = {function.__name__: function for function in functions}
    *usual, slow = cases
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--num-signals", type=int, default=signals)
    parser.add_argument(
        "--only",
        nargs="+",
        choices=cases,
        default=usual,
        help=f"default: all but {slow}",
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in args.only:
            print(cases[name].__doc__, flush=True)
            cases[name](Path(folder), args.num_signals)
