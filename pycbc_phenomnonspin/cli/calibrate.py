"""Fit a two-parameter waveform family to hybrids.

The file that it writes is what the approximant PhenomNonSpinCustom reads.
"""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..errors import InputError
from ._noise_options import add_noise_options, noise_from_args
from ._options import add_output_options, add_total_mass_option
from ._runs import add_mass_ratios_option, read_runs

if TYPE_CHECKING:
    from ..calibration import Calibration
    from ..hybrid import Hybrid
    from ..model import Family
    from ..nr import NRWaveform


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's options."""
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "--hybrid-files",
        nargs="+",
        metavar="FILE",
        help="hybrids of three or more mass ratios",
    )
    source.add_argument(
        "--nr-files",
        nargs="+",
        metavar="PATH",
        help="NR runs instead, to be hybridized as the form needs: with TaylorT1 for "
        "paper, and with SEOBNRv4_opt at NR's amplitude for plus; a run that starts "
        "below M f = 0.002 serves whole",
    )
    parser.add_argument(
        "--inspiral",
        metavar="NAME",
        help="join each of --nr-files to this LAL approximant, however long it is, "
        "or none to let each serve whole",
    )
    add_mass_ratios_option(parser, "one for each of --nr-files (default: the files')")
    parser.add_argument(
        "--form",
        choices=("paper", "plus"),
        default="paper",
        help="the paper's ten-parameter form, weighted by default with white noise, or "
        "the extended one, with aLIGOZeroDetHighPower (default: paper)",
    )
    add_total_mass_option(
        parser,
        "total masses to fit and test at (default, from 20 Hz: 20 to 200 for "
        "paper, 6 to 400 for plus, as far as the hybrids reach)",
    )
    parser.add_argument(
        "--reparametrise",
        action="store_true",
        help="relabel the paper's form to remove the bias that is left",
    )
    parser.add_argument(
        "--modes",
        nargs="+",
        metavar="LM",
        help="modes to fit, among 22 21 33 32 44 43 55, or all (default: all that "
        "--hybrid-files hold, but 22 alone of --nr-files without --dominant-mode; "
        "with --extend, that family's; the paper's form has only 22)",
    )
    parser.add_argument(
        "--dominant-mode",
        metavar="NAME_OR_FILE",
        help="keep the (2,2) mode of PhenomNonSpinPlus or of a calibration file, and "
        "fit only the higher modes",
    )
    parser.add_argument(
        "--extend",
        metavar="NAME_OR_FILE",
        help="keep PhenomNonSpinPlus, PhenomNonSpinHM or a calibration file up to a "
        "mass ratio of 10, and fit its modes only beyond",
    )
    parser.add_argument(
        "--description",
        metavar="TEXT",
        help="words for the file's provenance, such as what the runs are",
    )
    add_noise_options(parser, default_model=None)
    add_output_options(
        parser,
        "the calibration, as JSON",
        "the parameters, or the modes",
        required=True,
    )


def _read_sources(
    args: argparse.Namespace, base: "Family | None"
) -> "Sequence[Hybrid | NRWaveform]":
    from .._support.modes import DOMINANT
    from ..calibration import modes_for_runs
    from ..hybrid import read_hybrid

    if args.nr_files:
        modes = modes_for_runs(args.form, args.modes, bool(args.dominant_mode), base)
        has_higher_modes = any(mode != DOMINANT for mode in modes)
        read = "all" if has_higher_modes else 22
        return read_runs(args.nr_files, args.mass_ratio, read)
    if args.mass_ratio:
        raise InputError("hybrids have their own mass ratios; leave out --mass-ratio")
    return [read_hybrid(path) for path in args.hybrid_files]


def _print_summary(calibration: "Calibration") -> None:
    from ..hybrid import NO_INSPIRAL

    masses = " ".join(f"{mass:g}" for mass in calibration.total_masses)
    print(f"The {calibration.family.form} form; {calibration.noise}")
    print(f"Worst over the total masses {masses}:")
    columns = {
        "ten_parameter_fitting_factor": "10-param. FF",
        "fitting_factor": "2-param. FF",
        "faithfulness": "faithfulness",
        "left_out_faithfulness": "when left out",
        "bias_mchirp": "Mchirp bias",
        "left_out_whole_match": "whole signal",
    }
    rows = calibration.family.provenance["hybrids"]
    sources = calibration.family.provenance.get("mode_sources", {})
    shown = [key for key in columns if any(row[key] is not None for row in rows)]
    print(*(f"{columns[key]:>13}" for key in shown), " hybrid")
    for index, (row, fit) in enumerate(zip(rows, calibration.fits, strict=True)):
        cells = (
            "-".rjust(13)
            if row[key] is None
            else format(row[key], "+13.2%" if "bias" in key else "13.6f")
            for key in shown
        )
        modes = " ".join(mode for mode in sources if index in sources[mode])
        print(*cells, "", fit.hybrid.label + (f", for {modes}" if modes else ""))
    whole = [fit for fit in calibration.fits if fit.hybrid.inspiral == NO_INSPIRAL]
    if whole:
        ratios = " ".join(f"{fit.hybrid.mass_ratio:.3g}" for fit in whole)
        least = max(fit.retests[0].total_mass for fit in whole)
        print(
            f"Whole, with their own inspirals: q = {ratios} (all from mass {least:g})"
        )
    if sources:
        print(f"Modes: 22 {' '.join(sources)}")
    if "left_out_whole_match" in shown:
        print("Whole signal: the match at an inclination of 60 degrees, when left out.")


def run(args: argparse.Namespace) -> None:
    """Calibrate, report and write."""
    from ..calibration import DEFAULT_NOISE, calibrate, named_family

    args.default_psd_model = DEFAULT_NOISE[args.form]
    noise = noise_from_args(args)
    dominant_mode = named_family(args.dominant_mode)
    base = named_family(args.extend)
    calibration = calibrate(
        _read_sources(args, base),
        form=args.form,
        noise=noise,
        total_masses=args.total_mass,
        reparametrise=args.reparametrise,
        progress=True,
        modes=args.modes,
        dominant_mode=dominant_mode,
        extend=base,
        inspiral=args.inspiral,
        description=args.description,
    )
    calibration.family.write(args.output_file)
    if args.plot_file:
        from ..plots import plot_calibration, save_figure

        save_figure(plot_calibration(calibration), args.plot_file)
    _print_summary(calibration)
    if (
        args.nr_files
        and args.form == "plus"
        and not (args.modes or dominant_mode or base)
    ):
        print("This is the (2,2) mode; --modes all fits every mode that the runs hold.")
    print("The approximant PhenomNonSpinCustom uses this calibration.")
