"""Cover a region of masses with templates, and write a bank for PyCBC."""

import argparse

from .._support.files import user_path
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
    add_approximant_options(parser, "one of our approximants, without higher harmonics")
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
        default=1_000_000,
        metavar="N",
        help="refuse a region estimated to need more (default: %(default)s)",
    )
    parser.add_argument(
        "--checkpoint-file",
        metavar="FILE",
        help="keeps the templates placed so far, for a run that is killed (default: "
        "the output file's name with .checkpoint added)",
    )
    add_noise_options(parser)
    add_nprocesses_option(parser)
    add_output_options(
        parser, "the bank (.hdf, .xml or .xml.gz)", "the templates in the mass plane"
    )


def run(args: argparse.Namespace) -> None:
    """Place the bank, and write what was asked for."""
    from ..bank import Region, check_bank_name, place_bank

    if args.output_file:
        check_bank_name(args.output_file)
    checkpoint = args.checkpoint_file or (
        args.output_file and f"{args.output_file}.checkpoint"
    )
    bank = place_bank(
        Region(**limits_from_args(args)),
        args.approximant,
        noise_from_args(args),
        minimal_match=args.minimal_match,
        calibration_file=args.calibration_file,
        max_templates=args.max_templates,
        checkpoint_file=checkpoint,
        nprocesses=args.nprocesses,
        progress=True,
    )
    if args.output_file:
        bank.write(args.output_file)
    if args.plot_file:
        from ..plots import plot_bank, save_figure

        save_figure(plot_bank(bank), args.plot_file)
    if checkpoint:
        user_path(checkpoint).unlink(missing_ok=True)
    count = f"{len(bank)} template{'s' * (len(bank) > 1)}"
    print(f"{count} of {bank.approximant} at a minimal match of {bank.minimal_match:g}")
    print(f"  region: {bank.region}\n  noise: {bank.noise}")
    if bank.duration is not None:
        print(f"  longest template: at most {bank.duration.max():.3g} s")
    if not args.output_file:
        print("  not saved: pass --output-file")
