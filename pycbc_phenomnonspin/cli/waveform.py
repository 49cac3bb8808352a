"""Sample both polarisations of a waveform, and plot them."""

import argparse

from ._options import (
    add_approximant_options,
    add_output_options,
    given_options,
    positive_float,
)

_WAVEFORM_OPTIONS = (
    "mass1",
    "mass2",
    "approximant",
    "calibration_file",
    "distance",
    "inclination",
    "coa_phase",
    "f_ref",
    "low_frequency_cutoff",
    "modes",
    "delta_f",
    "sample_rate",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's options."""
    add_approximant_options(parser, "one of our approximants")
    parser.set_defaults(approximant=None)
    for option in "--mass1", "--mass2":
        parser.add_argument(
            option,
            type=positive_float,
            required=True,
            metavar="MSUN",
            help="a black hole's mass",
        )
    parser.add_argument(
        "--distance",
        type=positive_float,
        metavar="MPC",
        help="luminosity distance (default: 1)",
    )
    parser.add_argument(
        "--inclination", type=float, metavar="RAD", help="0 is face-on (default: 0)"
    )
    parser.add_argument(
        "--coa-phase",
        type=float,
        metavar="RAD",
        help="orbital phase at --f-ref (default: 0)",
    )
    parser.add_argument(
        "--f-ref",
        type=float,
        metavar="HZ",
        help="reference frequency; 0 is the merger (default: 0)",
    )
    parser.add_argument(
        "--low-frequency-cutoff",
        type=positive_float,
        metavar="HZ",
        help="start of the signal (default: 20)",
    )
    parser.add_argument(
        "--modes",
        nargs="+",
        metavar="LM",
        help="those to sum, such as 22 33, each with its mirror image (default: all)",
    )
    parser.add_argument(
        "--domain",
        choices=("frequency", "time"),
        help="of the samples in --output-file (default: frequency)",
    )
    parser.add_argument(
        "--delta-f",
        type=positive_float,
        metavar="HZ",
        help="step in frequency (default: fine enough to hold the signal)",
    )
    parser.add_argument(
        "--sample-rate",
        type=positive_float,
        metavar="HZ",
        help="samples a second in time (default: enough to hold the ring-down)",
    )
    add_output_options(
        parser,
        "the samples: text, or .csv, .npy or .hdf",
        "the waveform in frequency and time, and its modes",
    )


def run(args: argparse.Namespace) -> None:
    """Make the waveform, and write what was asked for."""
    from ..waveform import Waveform

    waveform = Waveform(**given_options(args, *_WAVEFORM_OPTIONS))
    if args.output_file:
        waveform.write(args.output_file, **given_options(args, "domain"))
    elif args.domain == "time":
        waveform.time_series()  # It refuses a sample rate that does not suit.
    if args.plot_file:
        from ..plots import plot_waveform, save_figure

        save_figure(plot_waveform(waveform), args.plot_file)
    print(waveform)
