"""The `pycbc_phenomnonspin` executable.

Each subcommand is a module with `add_arguments(parser)` and `run(args)`. It imports
the library inside `run`, so that `--help` answers at once.
"""

import argparse
import atexit
import contextlib
import gc
import importlib
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .._version import __version__
from ..errors import InputError, PhenomNonSpinWarning, suggestion, warn
from ._options import as_option, check_outputs, output_files, writes_to_standard_output
from ._parser import Parser, flush_output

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
    "sensitivity": "how many sources a bank finds at a false-alarm rate",
    "reproduce": "run the paper's whole study and write a report",
}


def _version() -> str:
    from ..model import kernel_name

    return f"{PROGRAM} {__version__} (kernel: {kernel_name()})"


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = Parser(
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
            subparser.refuse_unknown_options(words)
            repeats = subparser.repeated_options(words)
            subparser.set_defaults(run=module.run, repeated_options=repeats)
    args = parser.parse_args(words)
    if args.version:
        print(_version())
        parser.exit()
    if "run" not in args:
        parser.error(f"name a subcommand: {', '.join(SUBCOMMANDS)}")
    return args


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"{PROGRAM}: warning: {message}", file=sys.stderr)


def _run(args: argparse.Namespace) -> None:
    if "nprocesses" in args:
        from .._support import mpi

        mpi.refuse_tasks_without_mpi()
        mpi.world()  # Only rank 0 goes on, to print and to write.
    for message in args.repeated_options:
        warn(message)
    check_outputs(args)
    # Where the standard output carries a file, a summary there would spoil it.
    summary = sys.stderr if writes_to_standard_output(args) else sys.stdout
    with contextlib.redirect_stdout(summary):
        args.run(args)
        for path in output_files(args):
            print(f"Wrote {path}")
    flush_output()


def _error_message(error: Exception, args: argparse.Namespace) -> str:
    """What went wrong, in terms of the command's options."""
    if isinstance(error, InputError):
        if error.argument in args:
            return f"{as_option(error.argument)} {error.detail}"
    elif isinstance(error, MemoryError):
        cause = f" ({error})" if str(error) else ""
        remedies = ["ask for more memory"]
        if "low_frequency_cutoff" in args:
            remedies.append("raise --low-frequency-cutoff")
        if "delta_f" in args:
            remedies.append("raise --delta-f")
        if getattr(args, "nprocesses", 1) > 1:
            remedies.append("lower --nprocesses")
        return f"out of memory{cause}; {', or '.join(remedies)}"
    return str(error)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand.

    Parameters
    ----------
    argv : sequence of str, optional
        The words after the program's name; by default those of this process.

    Returns
    -------
    int
        The exit status: 0; 1 after bad input, a failed write or a lack of memory; or
        128 plus a signal's number. A mistake in the options exits with status 2.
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
            _run(args)
        except BrokenPipeError:  # The reader, such as `head`, has seen enough.
            return 141
        except (InputError, OSError, MemoryError) as error:
            print(f"{PROGRAM}: error: {_error_message(error, args)}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print(f"{PROGRAM}: interrupted", file=sys.stderr)
            return 130
        finally:
            with contextlib.suppress(OSError):  # The first failure has been reported.
                flush_output()
    return 0
