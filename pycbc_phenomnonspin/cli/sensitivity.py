"""Find how many sources each bank detects at a false-alarm rate, and at what cost.

The noise is Gaussian. Real noise has glitches, which raise the threshold most for
short templates.
"""

import argparse

from ._bank_options import bank_noise_from_args
from ._noise_options import add_noise_options
from ._options import (
    add_nprocesses_option,
    add_output_options,
    given_options,
    positive_float,
    positive_int,
)
from ._population_options import add_population_options, population_options
from ._region_options import add_region_options, limits_from_args

_PASSED_ON = (
    "false_alarm_rate",
    "snr_threshold",
    "sample_rate",
    "template_weights",
    "signal_file",
    "signal_approximant",
    "approximant",
    "calibration_file",
    "num_signals",
    "seed",
    "nprocesses",
)


def _add_search_options(parser: argparse.ArgumentParser) -> None:
    search = parser.add_argument_group("search")
    search.add_argument(
        "--false-alarm-rate",
        type=float,
        metavar="R",
        help="per year, and at most one in 100 s (default: 0.01)",
    )
    search.add_argument(
        "--snr-threshold",
        type=positive_float,
        metavar="SNR",
        help="of a trigger, as in pycbc_inspiral (default: 4)",
    )
    search.add_argument(
        "--sample-rate",
        type=positive_float,
        nargs="+",
        action="extend",
        metavar="HZ",
        help="one or more, as in pycbc_inspiral (default: 2048)",
    )
    search.add_argument(
        "--template-weights",
        choices=("none", "chirp-mass", "population"),
        nargs="+",
        action="extend",
        help="in the ranking statistic: none, PyCBC's feature chirp_mass, or each "
        "template's share of the population's detections (default: all three)",
    )


def _add_signal_options(parser: argparse.ArgumentParser) -> None:
    signals = parser.add_argument_group(
        "population", "By default it is the one that a bank was placed for, if any."
    )
    add_population_options(signals, with_templates=True)
    signals.add_argument(
        "--signal-file",
        metavar="FILE",
        help="injections or a bank, in HDF5 or XML, that give the masses and spins; "
        "orientations, places and distances are drawn afresh",
    )
    signals.add_argument(
        "--signal-approximant",
        metavar="NAME",
        help="any PyCBC approximant (default: the signal file's; or that of a bank "
        "with higher harmonics, or else of the first bank)",
    )
    signals.add_argument(
        "--num-signals",
        type=positive_int,
        metavar="N",
        help="draw about so many (default: enough for an error of 1 %% in volume)",
    )
    signals.add_argument("--seed", type=int, metavar="N", help="(default: 0)")
    add_region_options(
        parser,
        "Of the population. By default it is the first bank's; a limit given here "
        "replaces the bank's limit of that name.",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's options."""
    parser.add_argument(
        "--bank-file",
        required=True,
        nargs="+",
        action="extend",
        metavar="FILE",
        help="one or more banks, in HDF5 or XML",
    )
    parser.add_argument(
        "--approximant",
        nargs="+",
        metavar="NAME[:CONDITION]",
        help="the templates', as for verify (default: each bank's); if only some "
        "banks name their own, it is for the others",
    )
    parser.add_argument(
        "--calibration-file",
        metavar="FILE",
        help="for templates or signals of PhenomNonSpinCustom",
    )
    _add_search_options(parser)
    _add_signal_options(parser)
    add_noise_options(
        parser,
        several="Up to five curves, each with its detector's prefix, make a "
        "coincident search.",
    )
    add_nprocesses_option(parser)
    add_output_options(
        parser,
        "one row for each bank, sample rate and weighting, as CSV",
        "volume against cost, and against mass",
    )
    parser.add_argument(
        "--weights-output-files",
        nargs=2,
        metavar=("SIGNAL", "TEMPLATE"),
        help="one bank's weights, as the two HDF5 files of PyCBC's statistic feature "
        "kde: the population's, or without those the chirp mass's",
    )


def run(args: argparse.Namespace) -> None:
    """Measure the banks, and write what was asked for."""
    from ..sensitivity import (
        WEIGHTINGS,
        estimate_sensitivity,
        named_banks,
        starts_lowest,
        weighting_to_write,
    )

    if args.weights_output_files:  # A refusal comes before the work.
        weighting_to_write(len(args.bank_file), args.template_weights or WEIGHTINGS)
    banks = named_banks(args.bank_file)
    noise = bank_noise_from_args(args, starts_lowest(banks))
    options = given_options(args, *_PASSED_ON)
    options |= population_options(args) | limits_from_args(args)
    result = estimate_sensitivity(banks, noise, progress=True, **options)
    if args.output_file:
        result.write(args.output_file)
    if args.weights_output_files:
        result.write_weights(*args.weights_output_files)
    if args.plot_file:
        from ..plots import plot_sensitivity, save_figure

        save_figure(plot_sensitivity(result), args.plot_file)
    print(result.summary())
