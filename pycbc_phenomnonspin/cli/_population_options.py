"""The options that describe a population, for `verify`, `sensitivity` and `bank`."""

import argparse
from collections.abc import Sequence
from typing import Any

_NAMES = (
    "mass_distribution",
    "mass_power",
    "max_spin",
    "precessing",
    "cosmology",
    "rate_power",
)


def add_population_options(
    group: argparse._ActionsContainer,
    *,
    with_templates: bool = False,
    with_cosmology: bool = True,
) -> None:
    """Add the distributions of masses and spins; perhaps that of distances too.

    `with_templates` offers masses that are as dense as a bank's templates.
    """
    choices: Sequence[str] = ("uniform", "log", "power-law")
    meaning = (
        "uniform in the two masses (the default, unless the bank records a "
        "population), uniform in their logarithms, or a power law in the heavier mass"
    )
    if with_templates:
        choices = (*choices, "templates")
        meaning += "; 'templates' samples the first as densely as the templates lie"
    group.add_argument("--mass-distribution", choices=choices, help=meaning)
    group.add_argument(
        "--mass-power",
        type=float,
        metavar="P",
        help="with a power law, the heavier mass goes as m^P, and the lighter is "
        "uniform in what the region allows it (default: -2.35)",
    )
    group.add_argument(
        "--max-spin",
        type=float,
        metavar="CHI",
        help="draw spins up to this size, along the orbit's axis (default: 0)",
    )
    group.add_argument(
        "--precessing",
        action="store_true",
        default=None,
        help="draw the spins' directions isotropically",
    )
    if not with_cosmology:
        return
    group.add_argument(
        "--cosmology",
        nargs="?",
        const="Planck15",
        metavar="NAME",
        help="take the population's masses in the source frame of this astropy "
        "cosmology (with no name: Planck15, as in PyCBC); by default, or with "
        "'none', space is flat",
    )
    group.add_argument(
        "--rate-power",
        type=float,
        metavar="K",
        help="with a cosmology, the merger rate goes as (1 + z)^K (default: 0)",
    )


def population_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those of the options that were given, as keywords of `Population`."""
    values = {name: getattr(args, name, None) for name in _NAMES}
    return {name: value for name, value in values.items() if value is not None}
