"""Options that several subcommands share, spelled once."""

import argparse
import itertools
import math
from pathlib import Path
from typing import Any

from .._support.files import check_output, real_path, user_path
from .._support.streams import stream_at
from ..errors import InputError

DEFAULT_APPROXIMANT = "PhenomNonSpinPlus"
_OUTPUTS = ("output_file", "output_files", "plot_file")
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


def add_approximant_options(
    parser: argparse.ArgumentParser, meaning: str, several: bool = False
) -> None:
    """Add --approximant and --calibration-file."""
    parser.add_argument(
        "--approximant",
        nargs="+" if several else None,
        default=[DEFAULT_APPROXIMANT] if several else DEFAULT_APPROXIMANT,
        metavar="NAME",
        help=f"{meaning} (default: {DEFAULT_APPROXIMANT})",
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


def given_options(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of the options that were given, so that the library's defaults hold."""
    values = {name: getattr(args, name) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def _named_paths(args: argparse.Namespace) -> list[tuple[str, str]]:
    """Each path that the options give, after the name of its option."""
    return [
        (name, path)
        for name, value in vars(args).items()
        if value and name.endswith(("_file", "_files"))
        for path in (value if isinstance(value, list | tuple) else [value])
    ]


def output_files(args: argparse.Namespace) -> list[str]:
    """The files that a subcommand was asked to write."""
    return [path for name, path in _named_paths(args) if name.endswith(_OUTPUTS)]


def writes_to_standard_output(args: argparse.Namespace) -> bool:
    """Whether one of the output files is the standard output."""
    streams = (stream_at(user_path(path)) for path in output_files(args))
    return any(stream and stream.is_standard_output() for stream in streams)


def as_option(name: str) -> str:
    """The option that has this name in Python."""
    return "--" + name.replace("_", "-")


def check_outputs(args: argparse.Namespace) -> None:
    """Refuse outputs that cannot be written, or that would replace another file."""
    plot_file = getattr(args, "plot_file", None)
    if plot_file and Path(plot_file).suffix.lower() not in _PLOT_ENDINGS:
        raise InputError(
            f"--plot-file {plot_file} names no picture format; "
            f"end it with one of {', '.join(_PLOT_ENDINGS)}"
        )
    paths = _named_paths(args)
    for (name, path), (other_name, other_path) in itertools.permutations(paths, 2):
        if name.endswith(_OUTPUTS):
            _refuse_clash(name, real_path(path), other_name, real_path(other_path))
    for path in output_files(args):
        check_output(path)


def _refuse_clash(name: str, output: Path, other_name: str, other: Path) -> None:
    """Refuse an `output` that is the `other` file, or is data in the `other` folder."""
    if output == other and name == other_name:
        raise InputError(f"{as_option(name)} names {output} twice; pass two files")
    if output == other:
        raise InputError(
            f"{as_option(name)} and {as_option(other_name)} both name {output}; "
            "choose another output"
        )
    if output.parent == other and output.exists() and name != "plot_file":
        raise InputError(
            f"{output} exists in the run's own directory, and may be its data; "
            "remove it, or choose another output"
        )
