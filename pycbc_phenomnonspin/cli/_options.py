"""Options that several subcommands share, spelled once."""

import argparse
import math
from pathlib import Path

from .._support.files import check_writable, real_path
from ..errors import InputError

DEFAULT_APPROXIMANT = "PhenomNonSpinPlus"
_OUTPUTS = ("output_file", "plot_file")
_PLOT_ENDINGS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")


def positive_float(text: str) -> float:
    """Argument type: a finite number above 0."""
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a finite number above 0")


def positive_int(text: str) -> int:
    """Argument type: a whole number above 0."""
    if text.isdecimal() and int(text) > 0:
        return int(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")


def add_approximant_options(parser: argparse.ArgumentParser, meaning: str) -> None:
    """Add --approximant and --calibration-file."""
    parser.add_argument(
        "--approximant",
        default=DEFAULT_APPROXIMANT,
        metavar="NAME",
        help=f"{meaning} (default: %(default)s)",
    )
    parser.add_argument(
        "--calibration-file",
        metavar="FILE",
        help="the calibration that PhenomNonSpinCustom uses "
        "(default: $PHENOMNONSPIN_CALIBRATION)",
    )


def add_total_mass_option(parser: argparse._ActionsContainer, meaning: str) -> None:
    """Add --total-mass, with one or more values."""
    parser.add_argument(
        "--total-mass",
        type=positive_float,
        nargs="+",
        action="extend",
        metavar="MSUN",
        help=meaning,
    )


def add_nprocesses_option(parser: argparse.ArgumentParser) -> None:
    """Add --nprocesses."""
    parser.add_argument(
        "--nprocesses",
        type=positive_int,
        default=1,
        metavar="N",
        help="worker processes (default: 1)",
    )


def add_output_options(
    parser: argparse.ArgumentParser, result: str, picture: str, required: bool = False
) -> None:
    """Add --output-file and --plot-file, which are checked before any work."""
    parser.add_argument("--output-file", required=required, metavar="FILE", help=result)
    parser.add_argument(
        "--plot-file", metavar="FILE", help=f"{picture} (.png, .pdf or .svg)"
    )


def output_files(args: argparse.Namespace) -> list[str]:
    """The files that a subcommand was asked to write."""
    options = vars(args).items()
    return [path for name, path in options if name.endswith(_OUTPUTS) and path]


def check_outputs(args: argparse.Namespace) -> None:
    """Refuse outputs that cannot be written, or that would replace another file."""
    plot_file = getattr(args, "plot_file", None)
    if plot_file and Path(plot_file).suffix.lower() not in _PLOT_ENDINGS:
        raise InputError(
            f"--plot-file {plot_file} names no picture format; "
            f"end it with one of {', '.join(_PLOT_ENDINGS)}"
        )
    files = [
        (name, real_path(path))
        for name, value in vars(args).items()
        if value and name.endswith(("_file", "_files"))
        for path in (value if isinstance(value, list) else [value])
    ]
    for name, path in files:
        if name.endswith(_OUTPUTS):
            check_writable(path)
            if same := [other for other, p in files if p == path and other != name]:
                both = f"--{name} and --{same[0]}".replace("_", "-")
                raise InputError(f"{both} both name {path}; choose another output")
