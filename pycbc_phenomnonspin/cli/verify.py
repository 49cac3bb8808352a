"""Measure how well any PyCBC bank recovers signals.

The signals are drawn at random, read from an injection file, or hybrids. An
interrupted run resumes when the same command is given again.
"""

import argparse
from typing import TYPE_CHECKING

from ..errors import InputError
from ._bank_options import bank_noise_from_args, checkpoint_from_args
from ._noise_options import add_noise_options
from ._options import (
    add_nprocesses_option,
    add_output_options,
    add_total_mass_option,
    as_option,
    positive_float,
    positive_int,
)
from ._population_options import add_population_options, population_options
from ._region_options import add_region_options, limits_from_args

if TYPE_CHECKING:
    from ..bank import Bank, Signals
    from ..noise import NoiseCurve


def _count_or_all(text: str) -> int | str:
    if text != "all" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is no whole number, nor 'all'")
    return text if text == "all" else int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's options."""
    parser.add_argument(
        "--bank-file", required=True, metavar="FILE", help="a bank, in HDF5 or XML"
    )
    parser.add_argument(
        "--approximant",
        nargs="+",
        metavar="NAME[:CONDITION]",
        help="the templates': any PyCBC approximant, or several as for pycbc_inspiral, "
        "such as 'SPAtmplt:mtotal<4' 'IMRPhenomD:else' (default: the bank's)",
    )
    parser.add_argument(
        "--signal-approximant",
        metavar="NAME",
        help="any PyCBC approximant (default: the signal file's, or the one that the "
        "bank was placed for, or the templates')",
    )
    parser.add_argument(
        "--calibration-file",
        metavar="FILE",
        help="for templates or signals of PhenomNonSpinCustom",
    )
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--num-signals",
        type=positive_int,
        metavar="N",
        help="draw this many signals (default: 1000)",
    )
    source.add_argument(
        "--signal-file", metavar="FILE", help="injections, in HDF5 or XML"
    )
    source.add_argument(
        "--hybrid-files", nargs="+", metavar="FILE", help="hybrids to use as signals"
    )
    add_total_mass_option(parser, "of the hybrids (default: 20 masses across the bank)")
    parser.add_argument(
        "--num-orientations",
        type=positive_int,
        metavar="N",
        help="of each hybrid at each mass (default: 10, if it has higher modes)",
    )
    draw = parser.add_argument_group("random signals")
    draw.add_argument("--seed", type=int, metavar="N", help="of the draw (default: 0)")
    add_population_options(draw, with_templates=True, with_cosmology=False)
    add_region_options(
        parser,
        "Of random signals. By default it is the bank's; a limit given here replaces "
        "the bank's limit of that name.",
    )
    parser.add_argument(
        "--minimal-match",
        type=positive_float,
        metavar="MATCH",
        help="for the summary and the plot (default: the bank's, or 0.97)",
    )
    parser.add_argument(
        "--max-signal-duration",
        type=float,
        metavar="S",
        help="start each signal where a template of its masses is this many seconds "
        "long; inf cuts none (default: the bank's --max-template-duration)",
    )
    parser.add_argument(
        "--exhaustive",
        action="store_true",
        help="match every template in full: slow, and a check on the default",
    )
    parser.add_argument(
        "--cross-check",
        type=_count_or_all,
        metavar="N",
        help="how many signals pycbc.filter measures again, half of them the worst; or "
        "'all' (default: 6, or as many of them as take a few seconds)",
    )
    parser.add_argument(
        "--checkpoint-file",
        metavar="FILE",
        help="keeps finished work until the run ends (default: the output file's "
        "name with .checkpoint added)",
    )
    add_noise_options(parser)
    add_nprocesses_option(parser)
    add_output_options(
        parser, "one row for each signal, as CSV", "the fitting factors, and the losses"
    )


def _refuse_unused(args: argparse.Namespace, names: list[str], source: str) -> None:
    for name in names:
        if getattr(args, name) is not None:
            option = as_option(name)
            raise InputError(f"{option} has no effect on {source}; leave it out")


def _signals(args: argparse.Namespace, bank: "Bank", noise: "NoiseCurve") -> "Signals":
    from ..bank import (
        DEFAULT_COUNT,
        bank_region,
        draw_signals,
        hybrid_signals,
        read_signals,
    )

    limits = limits_from_args(args)
    population = population_options(args)
    if args.hybrid_files:
        from ..hybrid import read_hybrid

        _refuse_unused(args, [*population, *limits, "signal_approximant"], "hybrids")
        return hybrid_signals(
            [read_hybrid(path) for path in args.hybrid_files],
            args.total_mass or None,
            orientations=args.num_orientations,
            seed=args.seed or 0,
            bank=bank,
        )
    for_hybrids = ["total_mass", "num_orientations"]
    _refuse_unused(args, for_hybrids, "signals other than --hybrid-files")
    if args.signal_file:
        _refuse_unused(args, [*population, *limits], "a --signal-file")
        return read_signals(args.signal_file, args.signal_approximant)
    return draw_signals(
        bank_region(bank, **limits) if limits else None,
        args.num_signals or DEFAULT_COUNT,
        args.signal_approximant or None,
        seed=args.seed or 0,
        bank=bank,
        template_approximant=args.approximant,
        calibration_file=args.calibration_file,
        noise=noise,
        **population,
    )


def run(args: argparse.Namespace) -> None:
    """Verify the bank, and write what was asked for."""
    from ..bank import read_bank, verify_bank
    from ._verify_summary import summary, title

    checkpoint = checkpoint_from_args(args)
    bank = read_bank(args.bank_file)
    noise = bank_noise_from_args(args, bank)
    result = verify_bank(
        bank,
        _signals(args, bank, noise),
        noise,
        low_frequency_cutoff=noise.low_frequency_cutoff,
        high_frequency_cutoff=noise.high_frequency_cutoff,
        approximant=args.approximant,
        calibration_file=args.calibration_file,
        exhaustive=args.exhaustive,
        checkpoint_file=checkpoint,
        nprocesses=args.nprocesses,
        progress=True,
        cross_check=args.cross_check,
        max_signal_duration=args.max_signal_duration,
        minimal_match=args.minimal_match,
    )
    if args.output_file:
        result.write(args.output_file)
    if args.plot_file and not all(result.errors):
        from ..plots import plot_verification, save_figure

        figure = plot_verification(result, title=f"{title(result)}; {noise.name}")
        save_figure(figure, args.plot_file)
    if checkpoint:
        checkpoint.remove()
    if all(result.errors):
        raise InputError(f"no signal could be made; the first: {result.errors[0]}")
    print(title(result), *summary(result), sep="\n  ")
