"""Read several NR runs, for the subcommands that take them."""

import argparse
from collections.abc import Sequence
from itertools import repeat
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ._options import positive_float

if TYPE_CHECKING:
    from ..nr import NRWaveform


def add_mass_ratios_option(parser: argparse.ArgumentParser, meaning: str) -> None:
    """Add --mass-ratio, with one or more values."""
    parser.add_argument(
        "--mass-ratio", type=positive_float, nargs="+", metavar="Q", help=meaning
    )


def read_runs(
    paths: Sequence[str], mass_ratios: Sequence[float] | None, modes: Any = 22
) -> "list[NRWaveform]":
    """One run a path, each with its mass ratio if these are given."""
    from .._support.progress import track
    from ..nr import read_nr

    if mass_ratios is not None and len(mass_ratios) != len(paths):
        raise InputError(
            f"--mass-ratio has {len(mass_ratios)} values for {len(paths)} NR files; "
            "pass one for each file, in the same order, or leave it out"
        )
    pairs = zip(
        track(paths, "reading", True), mass_ratios or repeat(None), strict=False
    )
    return [read_nr(path, mass_ratio=q, modes=modes) for path, q in pairs]
