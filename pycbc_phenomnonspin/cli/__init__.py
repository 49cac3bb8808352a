"""The `pycbc_phenomnonspin` executable.

Each subcommand is a module with `add_arguments(parser)` and `run(args)`. It imports
the library inside `run`, so that `--help` answers at once.
"""

import argparse
import atexit
import contextlib
import gc
import importlib
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .._version import __version__
from ..errors import InputError, OutputError, PhenomNonSpinWarning, suggestion
from ._options import check_outputs, output_files

__all__ = ["main"]

PROGRAM = "pycbc_phenomnonspin"
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
SUBCOMMANDS = {
    "waveform": "sample and plot a waveform",
    "noise": "write a noise curve for PyCBC's --psd-file",
    "horizon": "horizon distances of the four searches",
    "hybridize": "join an NR run to an inspiral",
    "calibrate": "fit a waveform family to hybrids",
    "compare": "faithfulness, fitting factor and biases of an approximant",
    "bank": "place a template bank",
    "verify": "measure the effectualness of a template bank",
    "reproduce": "run the paper's whole study and write a report",
}


class _Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, with the nearest option or subcommand."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)
        # Python before 3.14 takes a value such as -1e3 for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def exit(self, status: int = 0, message: str | None = None) -> NoReturn:
        _flush_output()
        super().exit(status, message)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")

    def refuse_unknown_options(self, words: Sequence[str]) -> None:
        # For a misspelt required option, argparse would say only that it is missing.
        known = list(self._option_string_actions)
        for word in words:
            option = word.partition("=")[0]
            if option.startswith("--") and option not in known:
                self.error(f"unknown option {option}{suggestion(option, known)}")


def _version() -> str:
    from ..model import kernel_name

    return f"{PROGRAM} {__version__} (kernel: {kernel_name()})"


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog=PROGRAM,
        description="Waveforms, hybrids and template banks for non-spinning binary "
        "black holes. Masses are in solar masses in the detector frame, distances "
        "in Mpc.",
    )
    parser.add_argument(
        "--version", action="store_true", help="show the version and kernel, and exit"
    )
    subparsers = parser.add_subparsers(metavar="SUBCOMMAND", title="subcommands")
    chosen = words[0] if words else "-"
    if chosen not in SUBCOMMANDS and not chosen.startswith("-"):
        hint = suggestion(chosen, SUBCOMMANDS)
        parser.error(f"unknown subcommand {chosen!r}{hint}")
    for name, summary in SUBCOMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary)
        if name == chosen:
            module = importlib.import_module(f".{name}", __name__)
            subparser.description = module.__doc__
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
            subparser.refuse_unknown_options(words)
    args = parser.parse_args(words)
    if args.version:
        print(_version())
        parser.exit()
    if "run" not in args:
        parser.error(f"name a subcommand: {', '.join(SUBCOMMANDS)}")
    return args


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"{PROGRAM}: warning: {message}", file=sys.stderr)


def _flush_output() -> None:
    """Print what is pending now, since a failure at the exit ends in a traceback."""
    try:
        print(end="", flush=True)
    except OSError as error:
        with Path(os.devnull).open("w") as nowhere:  # Python would try again.
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise
        raise OutputError(error.errno, error.strerror, "standard output") from None


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand.

    Parameters
    ----------
    argv : sequence of str, optional
        The words after the program's name; by default those of this process.

    Returns
    -------
    int
        The exit status: 0, 1 after bad input or a failed write, or 128 plus a signal's
        number. A mistake in the options themselves exits with status 2.
    """
    if argv is None:
        # We own this process. Garbage collection, while PyCBC's many modules load and
        # again at the exit, would take a fifth of a short run.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    args = argparse.Namespace()
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        warnings.simplefilter("default", PhenomNonSpinWarning)
        try:
            args = _parse(sys.argv[1:] if argv is None else argv)
            if "nprocesses" in args:
                from .._support import mpi

                mpi.refuse_tasks_without_mpi()
                mpi.world()  # Only rank 0 goes on, to print and to write.
            check_outputs(args)
            args.run(args)
            for path in output_files(args):
                print(f"Wrote {path}")
            _flush_output()
        except BrokenPipeError:  # The reader, such as `head`, has seen enough.
            return 141
        except (InputError, OSError) as error:
            message = str(error)
            if isinstance(error, InputError) and error.argument in args:
                message = f"--{error.argument.replace('_', '-')} {error.detail}"
            print(f"{PROGRAM}: error: {message}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print(f"{PROGRAM}: interrupted", file=sys.stderr)
            return 130
        finally:
            with contextlib.suppress(OSError):  # The first failure has been reported.
                _flush_output()
    return 0
