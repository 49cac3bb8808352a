"""The options that bound a region of masses, shared by `bank` and `verify`."""

import argparse

from ._options import positive_float

_QUANTITIES = {
    "mass": ("MSUN", "mass of each black hole"),
    "mass1": ("MSUN", "mass of the heavier black hole"),
    "mass2": ("MSUN", "mass of the lighter black hole"),
    "total-mass": ("MSUN", "total mass"),
    "chirp-mass": ("MSUN", "chirp mass"),
    "mass-ratio": ("Q", "mass ratio, from 1 up"),
}
_SIDES = {"min": "least", "max": "greatest"}


def add_region_options(parser: argparse.ArgumentParser, description: str) -> None:
    """Add a lower and an upper limit for each quantity."""
    group = parser.add_argument_group("region", description)
    for quantity, (unit, meaning) in _QUANTITIES.items():
        for side, word in _SIDES.items():
            group.add_argument(
                f"--{side}-{quantity}",
                type=positive_float,
                metavar=unit,
                help=f"{word} {meaning}",
            )


def limits_from_args(args: argparse.Namespace) -> dict[str, float]:
    """The limits that were given, as keywords of `Region`."""
    names = [f"{s}_{q}".replace("-", "_") for q in _QUANTITIES for s in _SIDES]
    return {name: getattr(args, name) for name in names if getattr(args, name)}
