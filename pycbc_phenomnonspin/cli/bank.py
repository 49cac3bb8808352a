"""Cover a region of masses with templates, and write a bank for PyCBC."""

import argparse

from ._noise_options import add_noise_options, noise_from_args
from ._options import (
    add_approximant_options,
    add_nprocesses_option,
    add_output_options,
    positive_float,
    positive_int,
)
from ._region_options import add_region_options, limits_from_args


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's options."""
    add_approximant_options(parser, "one of our four approximants")
    add_region_options(
        parser,
        "Give a lower and an upper limit on at least one mass. Without --min-mass, "
        "--max-mass-ratio defaults to 10.",
    )
    parser.add_argument(
        "--minimal-match",
        type=positive_float,
        default=0.97,
        metavar="MATCH",
        help="that every binary of the region reaches, 0.8 to 0.999 (default: 0.97)",
    )
    parser.add_argument(
        "--max-templates",
        type=positive_int,
        default=200_000,
        metavar="N",
        help="refuse a region estimated to need more (default: %(default)s)",
    )
    add_noise_options(parser)
    add_nprocesses_option(parser)
    add_output_options(
        parser, "the bank (.hdf, .xml or .xml.gz)", "the templates in the mass plane"
    )


def run(args: argparse.Namespace) -> None:
    """Place the bank, and write what was asked for."""
    from ..bank import Region, place_bank
    from ..bank._bank import check_bank_name

    if args.output_file:
        check_bank_name(args.output_file)
    bank = place_bank(
        Region(**limits_from_args(args)),
        args.approximant,
        noise_from_args(args),
        minimal_match=args.minimal_match,
        calibration_file=args.calibration_file,
        max_templates=args.max_templates,
        nprocesses=args.nprocesses,
        progress=True,
    )
    if args.output_file:
        bank.write(args.output_file)
    if args.plot_file:
        from ..plots._bank import plot_bank
        from ..plots._style import save_figure

        save_figure(plot_bank(bank), args.plot_file)
    count = f"{len(bank)} template{'s' * (len(bank) > 1)}"
    print(f"{count} of {bank.approximant} at a minimal match of {bank.minimal_match:g}")
    print(f"  region: {bank.region}\n  noise: {bank.noise}")
    if bank.duration is not None:
        print(f"  longest template: at most {bank.duration.max():.3g} s")
    if not args.output_file:
        print("  not saved: pass --output-file")
