"""Join a numerical-relativity run to an inspiral from LAL.

Times are in units of the total mass M, with the peak of the amplitude at 0.
"""

import argparse
from typing import TYPE_CHECKING, Any

from ..errors import InputError, warn
from ._noise_options import add_noise_options, names_noise, noise_from_args
from ._options import add_output_options, as_option, given_options, positive_float

if TYPE_CHECKING:
    from ..hybrid import Hybrid
    from ..noise import NoiseCurve
    from ..nr import NRWaveform

_NOISE_SETTINGS = (
    "low_frequency_cutoff",
    "high_frequency_cutoff",
    "psd_column",
    "psd_file_xml_ifo_string",
    "psd_extra_args",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of this subcommand."""
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "--nr-file",
        nargs="+",
        metavar="PATH",
        help="the run: a file, its folder, or the files of its modes, radii and "
        "restarts (text, NINJA .bbh, LVCNR, SXS, Einstein Toolkit)",
    )
    source.add_argument(
        "--nr-approximant",
        metavar="NAME",
        help="a LAL model, such as IMRPhenomT, as a stand-in for NR",
    )
    parser.add_argument(
        "--mass-ratio",
        type=positive_float,
        metavar="Q",
        help="q or 1/q (default: the file's)",
    )
    parser.add_argument(
        "--nr-group",
        metavar="NAME",
        help="group of an SXS file that has several, such as Strain_N3 in "
        "ExtraWaveforms.h5 (default: Extrapolated_N2 in the older layout)",
    )
    parser.add_argument(
        "--extraction-radius",
        type=positive_float,
        metavar="R",
        help="use this one extraction radius, in M (default: extrapolate to infinity)",
    )
    parser.add_argument(
        "--modes",
        nargs="+",
        metavar="LM",
        help="modes among 22 21 33 32 44 43 55, or all that the run holds: all "
        "(default: 22 alone)",
    )
    parser.add_argument(
        "--inspiral",
        metavar="NAME",
        help="LAL approximant of the inspiral (default: the paper's TaylorT1; "
        "SEOBNRv4_opt is more accurate), or none to keep a long run's own",
    )
    parser.add_argument(
        "--window",
        nargs=2,
        type=float,
        metavar=("T1", "T2"),
        help="matching window in M (default: -750 -550, or the nearest that the "
        "run's clean part holds)",
    )
    parser.add_argument(
        "--amplitude",
        choices=("inspiral", "nr"),
        help="whose amplitude scale to keep (default: inspiral)",
    )
    parser.add_argument(
        "--start-frequency",
        type=positive_float,
        metavar="MF",
        help="lowest frequency as M f, which is 4.93e-6 x solar masses x Hz "
        "(default: 0.0018, enough for a total mass of 20 from 20 Hz)",
    )
    parser.add_argument(
        "--robustness",
        nargs="*",
        type=positive_float,
        metavar="MSUN",
        help="also print mismatches with hybrids from other windows, at these total "
        "masses (default: 20 50 100 from 20 Hz); naming a noise curve implies it",
    )
    add_output_options(
        parser,
        "the hybrid, as HDF5",
        "NR, inspiral and hybrid in time, and the residual",
    )
    parser.add_argument(
        "--lvcnr-output-file",
        metavar="FILE",
        help="the hybrid in the LVCNR format, for PyCBC's NR_hdf5",
    )
    parser.add_argument(
        "--lvcnr-attributes",
        nargs="+",
        default=[],
        metavar="NAME=TEXT",
        help="what only you know of the run, for the LVCNR file: license, "
        "point-of-contact-email, INSPIRE-bibtex-keys, files-in-error-series, "
        "comparable-simulation, alternative-names, NR-group, NR-code, NR-techniques",
    )
    add_noise_options(parser)


def _read_run(args: argparse.Namespace) -> "NRWaveform":
    from ..hybrid import DEFAULT_MODES
    from ..nr import read_nr, stand_in

    modes = args.modes or DEFAULT_MODES  # The others need not be read.
    if args.nr_file:
        return read_nr(
            args.nr_file,
            mass_ratio=args.mass_ratio,
            group=args.nr_group,
            radius=args.extraction_radius,
            modes=modes,
        )
    if args.nr_group or args.extraction_radius:
        raise InputError(
            "--nr-group and --extraction-radius need --nr-file; leave them out"
        )
    if args.mass_ratio is None:
        raise InputError("--nr-approximant needs a mass ratio; pass --mass-ratio")
    return stand_in(args.nr_approximant, args.mass_ratio, modes=modes)


def _lvcnr_attributes(args: argparse.Namespace) -> dict[str, str]:
    from ..hybrid import checked_attributes

    if args.lvcnr_attributes and not args.lvcnr_output_file:
        raise InputError("--lvcnr-attributes needs --lvcnr-output-file; pass it too")
    attributes = {}
    for word in args.lvcnr_attributes:
        name, equals_sign, text = word.partition("=")
        if not equals_sign:
            raise InputError(f"--lvcnr-attributes has {word!r}; pass NAME=TEXT")
        if name in attributes:
            raise InputError(f"--lvcnr-attributes has {name} twice; pass it once")
        attributes[name] = text
    return checked_attributes(attributes)


def _noise_for_robustness(args: argparse.Namespace) -> "NoiseCurve | None":
    """The noise of the robustness test, or None if that was not asked for."""
    if args.robustness is not None or names_noise(args):
        return noise_from_args(args)
    for name in given_options(args, *_NOISE_SETTINGS):
        warn(
            f"{as_option(name)} applies only to the robustness test; pass --robustness "
            "too, or set the hybrid's own start with --start-frequency"
        )
    return None


def _span(times: Any) -> str:
    return "{:g} to {:g}".format(*times)


def _print_summary(nr: "NRWaveform", hybrid: "Hybrid", with_modes: bool) -> None:
    from .._support.modes import mode_name
    from .._support.units import SOLAR_MASS_SECONDS
    from ..hybrid import whole_range

    kind = "Stand-in" if nr.is_stand_in else "Run"
    print(f"{kind}: {nr.name} ({nr.file_format}), mass ratio {hybrid.mass_ratio:.6g}")
    for note in hybrid.notes:
        print(f"  {note}")
    if with_modes:
        print("Modes:", *map(mode_name, hybrid.modes))
    if hybrid.window is None:
        print("Inspiral: the run's own")
    else:
        kept = "NR's" if hybrid.amplitude == "nr" else "the inspiral's"
        print(f"Inspiral: {hybrid.inspiral}")
        print(
            f"Window: {_span(hybrid.window)} M (usable: {_span(hybrid.usable_range)} M)"
        )
        print(
            f"Amplitude scale: {hybrid.amplitude_scale:.4f} (the hybrid keeps {kept})"
        )
        print(f"Residual in the window: {hybrid.residual:.2g} of the amplitude")
    low, high = whole_range(hybrid)
    print(
        f"Frequencies: M f = {low:.3g} to {high:.3g} "
        f"(total masses above {low / 20 / SOLAR_MASS_SECONDS:.3g} from 20 Hz)"
    )


def run(args: argparse.Namespace) -> None:
    """Make the hybrid, report on it and write it."""
    from ..hybrid import hybridize, window_mismatches

    attributes = _lvcnr_attributes(args)
    noise = _noise_for_robustness(args)
    nr = _read_run(args)
    names = "inspiral", "window", "amplitude", "start_frequency", "modes"
    hybrid = hybridize(nr, **given_options(args, *names))
    _print_summary(nr, hybrid, with_modes=args.modes is not None)
    if noise is not None:
        rows = window_mismatches(
            hybrid, nr, total_masses=args.robustness or None, noise=noise, progress=True
        )
        print(f"Noise: {noise}")
        print(f"{'Other window (M)':>20} {'Total mass':>11} {'Mismatch':>9}")
        for row in rows:
            print(f"{_span(row.window):>20} {row.total_mass:11g} {row.mismatch:9.1e}")
    if args.output_file:
        hybrid.write(args.output_file)
    if args.lvcnr_output_file:
        hybrid.write_lvcnr(args.lvcnr_output_file, attributes)
    if args.plot_file:
        from ..plots import plot_hybrids, save_figure

        save_figure(plot_hybrids(hybrid), args.plot_file)
