"""Cover a region of masses with templates, and write a bank for PyCBC."""

import argparse
from typing import Any

from ._bank_options import checkpoint_from_args
from ._noise_options import add_noise_options, noise_from_args
from ._options import (
    add_approximant_options,
    add_nprocesses_option,
    add_output_options,
    positive_float,
    positive_int,
)
from ._population_options import add_population_options, population_options
from ._region_options import add_region_options, limits_from_args


def _add_budget_options(parser: argparse.ArgumentParser) -> None:
    budget = parser.add_argument_group(
        "a bank for a population",
        "With --num-templates, the bank is placed so as to find the most sources of "
        "the population that these options and the region describe.",
    )
    budget.add_argument(
        "--num-templates",
        type=positive_int,
        metavar="N",
        help="the size of the bank, with any templates of --input-file; a "
        "--minimal-match is then a floor for the whole region",
    )
    add_population_options(budget)
    budget.add_argument(
        "--signal-file",
        metavar="FILE",
        help="injections or a bank that give the masses and spins instead; without "
        "limits on the masses, the region is their span",
    )
    budget.add_argument(
        "--signal-approximant",
        metavar="NAME",
        help="the model of the sources: any of PyCBC's (default: the signal file's, "
        "or that of the new templates)",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's options."""
    add_approximant_options(
        parser,
        "one of our approximants; rows of --input-file that name none get it too, and "
        "for them it may be any of PyCBC's: new templates are then PhenomNonSpinPlus",
    )
    add_region_options(
        parser,
        "Give a lower and an upper limit on at least one mass. Without --min-mass or "
        "--min-mass2, --max-mass-ratio defaults to 10.",
    )
    parser.add_argument(
        "--minimal-match",
        type=positive_float,
        metavar="MATCH",
        help="that every binary of the region reaches, 0.8 to 0.999 (default: "
        "0.97; with --num-templates, none)",
    )
    parser.add_argument(
        "--max-templates",
        type=positive_int,
        metavar="N",
        help="refuse a region estimated to need more (default: 10000000; with higher "
        "harmonics, 200000)",
    )
    parser.add_argument(
        "--estimate",
        action="store_true",
        help="print the size and the CPU time to expect, and place and write nothing",
    )
    parser.add_argument(
        "--max-template-duration",
        type=positive_float,
        metavar="S",
        help="start each template where PyCBC's length for it is this many seconds, or "
        "at the cutoff if that is higher",
    )
    parser.add_argument(
        "--min-template-duration",
        type=positive_float,
        metavar="S",
        help="leave out binaries with fewer seconds from their start to their peak",
    )
    parser.add_argument(
        "--input-file",
        metavar="FILE",
        help="a bank to keep whole, and to complete with what the region still lacks",
    )
    harmonics = parser.add_argument_group(
        "higher harmonics", "For PhenomNonSpinHM, or a custom family with higher modes."
    )
    harmonics.add_argument(
        "--max-miss-fraction",
        type=positive_float,
        metavar="SHARE",
        help="the share of isotropic signals that may fall short of the minimal match, "
        "0.001 to 0.2 (default: 0.01); in a corner or edge-on, twice that",
    )
    _add_budget_options(parser)
    parser.add_argument(
        "--seed",
        type=int,
        metavar="N",
        help="of the random signals, with higher harmonics or --num-templates "
        "(default: 0)",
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
    from ..bank import Region, estimate_bank, place_bank, read_bank
    from ._bank_summary import summary

    limits = limits_from_args(args)
    region = None if args.signal_file and not limits else Region(**limits)
    noise = noise_from_args(args)
    checkpoint = checkpoint_from_args(args)
    given = None
    if args.input_file:
        given = read_bank(args.input_file, warn_if_outdated=False)
    options: dict[str, Any] = {
        "minimal_match": args.minimal_match,
        "calibration_file": args.calibration_file,
        "max_templates": args.max_templates,
        "checkpoint_file": checkpoint,
        "nprocesses": args.nprocesses,
        "progress": True,
        "max_template_duration": args.max_template_duration,
        "min_template_duration": args.min_template_duration,
        "input_file": given,
        "max_miss_fraction": args.max_miss_fraction,
        "seed": args.seed,
        "output_file": args.output_file or None,
        "num_templates": args.num_templates,
        "signal_file": args.signal_file,
        "signal_approximant": args.signal_approximant,
        **population_options(args),
    }
    if args.estimate:
        print(estimate_bank(region, args.approximant, noise, **options))
        # No file is written, so none is to be announced.
        args.output_file = args.plot_file = None
        return
    bank = place_bank(region, args.approximant, noise, **options)
    if args.plot_file:
        from ..plots import plot_bank, save_figure

        save_figure(plot_bank(bank), args.plot_file)
    if checkpoint:
        checkpoint.remove()
    print(*summary(bank, len(given or ()), args, noise), sep="\n  ")
