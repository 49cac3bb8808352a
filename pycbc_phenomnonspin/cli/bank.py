"""Cover a region of masses with templates, and write a bank for PyCBC."""

import argparse
from typing import TYPE_CHECKING

from .._support.files import user_path
from ..errors import InputError, warn
from ._noise_options import add_noise_options, noise_from_args
from ._options import (
    add_approximant_options,
    add_nprocesses_option,
    add_output_options,
    positive_float,
    positive_int,
)
from ._region_options import add_region_options, limits_from_args

if TYPE_CHECKING:
    from ..bank import Bank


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
        default=0.97,
        metavar="MATCH",
        help="that every binary of the region reaches, 0.8 to 0.999 (default: 0.97)",
    )
    parser.add_argument(
        "--max-templates",
        type=positive_int,
        metavar="N",
        help="refuse a region estimated to need more (default: 10000000; with higher "
        "harmonics, 200000)",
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
        "0.001 to 0.2 (default: 0.01)",
    )
    harmonics.add_argument(
        "--seed", type=int, metavar="N", help="of the random signals (default: 0)"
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


def _refuse_xml(path: str, given: "Bank", approximant: str) -> None:
    """Say before the work, and not after it, what XML could not hold."""
    from ..bank import XML_ENDINGS, approximants_of, new_approximant

    if not path.endswith(XML_ENDINGS):
        return
    names = {name or approximant for name in approximants_of(given)}
    # With spin, the given templates cannot be of our approximant.
    has_spin = any(name.startswith("spin") for name in given.parameters)
    if has_spin or names != {new_approximant(approximant)}:
        raise InputError(
            "XML has no column for approximant, which differs between the given "
            f"templates and the new ones; end {path} with .hdf instead"
        )
    for name in sorted(given.parameters.keys() - {"inclination", "coa_phase"}):
        raise InputError(f"XML has no column for {name}; end {path} with .hdf instead")


def run(args: argparse.Namespace) -> None:
    """Place the bank, and write what was asked for."""
    from ..bank import Region, check_bank_name, place_bank, read_whole
    from ._bank_summary import summary

    region, noise = Region(**limits_from_args(args)), noise_from_args(args)
    given = read_whole(args.input_file) if args.input_file else None
    if args.output_file:
        check_bank_name(args.output_file)
        if given:
            _refuse_xml(args.output_file, given, args.approximant)
    if given and given.noise and given.noise != str(noise):
        warn(
            f"{args.input_file} was placed for {given.noise}, and is completed for "
            f"{noise}; pass its noise options unless you mean that"
        )
    checkpoint = args.checkpoint_file or (
        args.output_file and f"{args.output_file}.checkpoint"
    )
    bank = place_bank(
        region,
        args.approximant,
        noise,
        minimal_match=args.minimal_match,
        calibration_file=args.calibration_file,
        max_templates=args.max_templates,
        checkpoint_file=checkpoint,
        nprocesses=args.nprocesses,
        progress=True,
        max_template_duration=args.max_template_duration,
        min_template_duration=args.min_template_duration,
        input_file=given,
        max_miss_fraction=args.max_miss_fraction,
        seed=args.seed,
    )
    if args.output_file:
        bank.write(args.output_file)
    if args.plot_file:
        from ..plots import plot_bank, save_figure

        save_figure(plot_bank(bank), args.plot_file)
    if checkpoint:
        user_path(checkpoint).unlink(missing_ok=True)
    print(*summary(bank, len(given or ()), args, noise), sep="\n  ")
