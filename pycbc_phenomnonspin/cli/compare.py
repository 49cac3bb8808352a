"""Measure the faithfulness, fitting factor and biases of an approximant.

The signals are hybrids, or another approximant. A bias is (best - true) / true.
"""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._support.files import write_csv
from ._noise_options import add_noise_options, noise_from_args
from ._options import (
    add_approximant_options,
    add_nprocesses_option,
    add_output_options,
    add_total_mass_option,
)
from ._runs import add_mass_ratios_option

if TYPE_CHECKING:
    from ..overlap import BestFit

_PRINTED_ROWS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's options."""
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "--hybrid-files", nargs="+", metavar="FILE", help="hybrids, as the signals"
    )
    source.add_argument(
        "--signal-approximant",
        metavar="NAME",
        help="any PyCBC approximant, as the signals",
    )
    add_mass_ratios_option(parser, "for --signal-approximant (default: 1 2 4)")
    add_approximant_options(parser, "the templates: any PyCBC approximant")
    add_total_mass_option(
        parser,
        "the signals' total masses (default: 20 50 100 200, raised in proportion for a "
        "cutoff below 20 Hz)",
    )
    parser.add_argument(
        "--inclination",
        type=float,
        metavar="RAD",
        help="match whole signals at this inclination, maximised over time, orbital "
        "phase and polarisation (default: face-on)",
    )
    parser.add_argument(
        "--coa-phase",
        type=float,
        default=0.0,
        metavar="RAD",
        help="the signals' orbital phase, with --inclination (default: 0)",
    )
    add_noise_options(parser)
    add_nprocesses_option(parser)
    add_output_options(
        parser, "CSV with one row a signal", "mismatches, and maps of the biases"
    )


def _print_summary(results: "Sequence[BestFit]") -> None:
    if len(results) <= _PRINTED_ROWS:
        print(
            "      q        M  faithfulness  fitting factor   bias M      eta   Mchirp"
        )
        for one in results:
            print(
                f"{one.mass_ratio:7.4g} {one.total_mass:8.5g} {one.faithfulness:13.6f} "
                f"{one.fitting_factor:15.6f} {one.bias_total_mass:+8.2%} "
                f"{one.bias_eta:+8.2%} {one.bias_mchirp:+8.2%}"
            )
    for name in "faithfulness", "fitting_factor":
        worst = min(results, key=lambda one: getattr(one, name))
        print(
            f"Least {name.replace('_', ' ')}: {getattr(worst, name):.6f}, at "
            f"q = {worst.mass_ratio:.4g} and M = {worst.total_mass:g}"
        )
    largest = max(abs(one.bias_mchirp) for one in results)
    print(f"Largest bias in chirp mass: {largest:.2%}")


def run(args: argparse.Namespace) -> None:
    """Compare, report and write."""
    from ..comparison import COLUMNS, compare
    from ..hybrid import read_hybrid

    noise = noise_from_args(args)
    hybrids = [read_hybrid(path) for path in args.hybrid_files or ()]
    results = compare(
        hybrids or args.signal_approximant,
        args.approximant,
        noise,
        total_masses=args.total_mass,
        mass_ratios=args.mass_ratio,
        calibration_file=args.calibration_file,
        nprocesses=args.nprocesses,
        progress=True,
        inclination=args.inclination,
        coa_phase=args.coa_phase,
    )
    is_stand_in = []
    for hybrid in hybrids:
        is_stand_in += [int(hybrid.is_stand_in)] * (len(results) // len(hybrids))
    if args.output_file:
        columns = {name: [getattr(one, name) for one in results] for name in COLUMNS}
        if args.inclination is not None:
            for name in "inclination", "coa_phase":
                columns[name] = [getattr(args, name)] * len(results)
        if any(is_stand_in):
            columns["is_stand_in"] = is_stand_in
        write_csv(args.output_file, [*columns], zip(*columns.values(), strict=True))
    signals = args.signal_approximant or "hybrids"
    if any(is_stand_in):
        signals += " with stand-ins for NR"
    if args.inclination is not None:
        signals += f" at inclination {args.inclination:g} rad"
    title = f"{args.approximant} against {signals}; {noise}"
    if args.plot_file:
        from ..plots import plot_comparison, save_figure

        save_figure(plot_comparison(results, title=title), args.plot_file)
    print(title)
    _print_summary(results)
