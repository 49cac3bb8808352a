"""Find how far four searches see a face-on binary overhead.

They are PN to the ISCO, "EOB" to the light ring, ring-down, and the full waveform.
Masses are in the detector frame and distances Euclidean, unless --cosmology is given.
"""

import argparse
import warnings
from typing import TYPE_CHECKING, Any

from .._support.files import write_csv
from ..errors import InputError, PhenomNonSpinWarning
from ._noise_options import add_noise_options, noise_from_args
from ._options import (
    add_approximant_options,
    add_output_options,
    add_total_mass_option,
    positive_float,
    positive_int,
)

if TYPE_CHECKING:
    from ..horizon import Horizons
    from ..noise import NoiseCurve

_PRINTED_ROWS = 12
_CUBIC_GPC = 1e9  # in Mpc^3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `horizon`."""
    masses = parser.add_argument_group("masses (default: the detector's whole range)")
    add_total_mass_option(masses, "total masses in solar masses")
    for end, meaning in ("min", "start"), ("max", "end"):
        masses.add_argument(
            f"--{end}-total-mass",
            type=positive_float,
            metavar="MSUN",
            help=f"{meaning} of a logarithmic grid of masses",
        )
    masses.add_argument(
        "--num-masses", type=positive_int, metavar="N", help="its size (default: 400)"
    )
    add_approximant_options(
        parser, "the full waveform: any PyCBC frequency-domain approximant"
    )
    parser.add_argument(
        "--cosmology",
        nargs="?",
        const="Planck15",
        metavar="NAME",
        help="take source-frame masses, and give luminosity distance, redshift, volume "
        "and rate gain in this astropy cosmology (with no name: Planck15, as in PyCBC)",
    )
    parser.add_argument(
        "--max-signal-duration",
        type=positive_float,
        metavar="S",
        help="start each signal where PyCBC's length for it is S seconds, or at the "
        "cutoff if that is higher (default: at the cutoff)",
    )
    for option, kind, default, meaning in (
        ("--mass-ratio", positive_float, 1.0, "ratio of the two masses"),
        ("--snr", positive_float, 8.0, "SNR threshold"),
        (
            "--gain-factor",
            positive_float,
            1.5,
            "ratio of horizons that counts as a win",
        ),
        ("--ringdown-spin", float, 0.69, "dimensionless spin of the remnant"),
        ("--ringdown-efficiency", positive_float, 0.007, "mass fraction radiated"),
    ):
        parser.add_argument(
            option,
            type=kind,
            default=default,
            metavar="X",
            help=f"{meaning} (default: {default:g})",
        )
    parser.add_argument(
        "--ringdown-band",
        type=positive_float,
        nargs=2,
        default=(0.0018, 0.027),
        metavar=("LOW", "HIGH"),
        help="uncertainty of the radiated fraction (default: 0.0018 0.027)",
    )
    add_noise_options(parser)
    add_output_options(parser, "CSV with one row a mass", "horizon against mass")


def _requested_masses(args: argparse.Namespace, noise: "NoiseCurve") -> Any:
    """The masses of the options, or None if they name none."""
    import numpy as np

    from ..horizon import MAX_MASSES, survey_masses

    if not (args.min_total_mass or args.max_total_mass or args.num_masses):
        return args.total_mass
    if args.total_mass:
        raise InputError(
            "--total-mass lists the masses itself; leave it out, or leave out "
            "--min-total-mass, --max-total-mass and --num-masses"
        )
    survey = survey_masses(noise, args.cosmology is not None)
    low, high = args.min_total_mass or survey[0], args.max_total_mass or survey[-1]
    if low > high:
        raise InputError(
            f"the masses would run from {low:g} down to {high:g}; pass a "
            "--min-total-mass below the --max-total-mass"
        )
    count = args.num_masses or len(survey)
    if count > MAX_MASSES:
        raise InputError(f"--num-masses {count} is too many; pass at most {MAX_MASSES}")
    return np.geomspace(low, high, count)


def _write(path: str, horizons: "Horizons") -> None:
    from ..horizon import SEARCHES

    columns = {"total_mass": horizons.total_mass, **horizons.distance}
    if horizons.redshift is not None and horizons.volume is not None:
        columns |= {f"{name}_redshift": horizons.redshift[name] for name in SEARCHES}
        columns |= {f"{name}_volume_mpc3": horizons.volume[name] for name in SEARCHES}
    for name in SEARCHES[:-1]:
        columns[f"rate_gain_over_{name}"] = horizons.rate_gain(name)
    if horizons.start_frequency is not None:
        columns["start_frequency"] = horizons.start_frequency
    settings = {
        "mass_frame": horizons.mass_frame,
        "distance_kind": f"{horizons.distance_kind}_Mpc",
        "cosmology": horizons.cosmology or "none",
        "mass_ratio": horizons.mass_ratio,
        "snr": horizons.snr,
        "approximant": horizons.approximant,
        # numpy.genfromtxt knows no quoting, and takes # for a comment.
        "noise": horizons.noise.translate(dict.fromkeys(map(ord, ',#"\n'), "_")),
        "low_frequency_cutoff": horizons.low_frequency_cutoff,
        "ringdown_spin": horizons.ringdown_spin,
        "ringdown_efficiency": horizons.ringdown_efficiency,
        "orientation": horizons.orientation,
    }
    if horizons.max_signal_duration is not None:
        settings["max_signal_duration"] = horizons.max_signal_duration
    rows = ([*row, *settings.values()] for row in zip(*columns.values(), strict=True))
    write_csv(path, [*columns, *settings], rows)


def _print_table(horizons: "Horizons") -> None:
    import numpy as np

    from ..horizon import SEARCHES

    columns = {"total_mass": horizons.total_mass}
    columns |= {name: horizons.distance[name] for name in SEARCHES}
    if horizons.redshift is not None and horizons.volume is not None:
        columns["imr_z"] = horizons.redshift["imr"]
        columns["imr_Gpc^3"] = horizons.volume["imr"] / _CUBIC_GPC
    gains = [horizons.rate_gain(name) for name in SEARCHES[:-1]]
    columns["rate_gain"] = np.fmin.reduce(gains)
    if horizons.start_frequency is not None:
        columns["start_Hz"] = horizons.start_frequency
    count = len(horizons.total_mass)
    print(*(f"{name:>10}" for name in columns))
    for row in np.linspace(0, count - 1, min(count, _PRINTED_ROWS)).round().astype(int):
        print(*(f"{values[row]:10.5g}" for values in columns.values()))
    shown = f"{_PRINTED_ROWS} of {count} masses; " if count > _PRINTED_ROWS else ""
    print(f"({shown}rate_gain: event rate of imr over the best other search)")


def _verdict(survey: "Horizons", factor: float) -> str:
    from ..horizon import winning_mass_ranges

    first, last = survey.total_mass[[0, -1]]
    ranges = [
        f"{low:.4g}{' (or less)' * int(low == first)} to "
        f"{high:.4g}{' (or more)' * int(high == last)}"
        for low, high in winning_mass_ranges(survey, factor=factor)
    ]
    where = f"for total masses of {' and '.join(ranges)}"
    if not ranges:
        where = f"at no total mass from {first:.4g} to {last:.4g}"
    return (
        f"The full waveform sees at least {factor:g} times as far as the best other "
        f"search\n{where} solar masses ({survey.mass_frame} frame)."
    )


def _print_orientation(horizons: "Horizons") -> None:
    print(f"The binary is {horizons.orientation}.")
    if horizons.has_higher_modes:
        print(
            "Only modes with m = 2 radiate that way. Any others can carry an inclined "
            "binary farther,\nand are left out of the volumes and rates too."
        )


def _print_ringdown_notes(horizons: "Horizons") -> None:
    from .._support.units import SOLAR_MASS_SECONDS
    from ..horizon import ringdown_frequency

    if horizons.mass_ratio != 1:
        print(
            f"The ring-down has spin {horizons.ringdown_spin:g} and radiates "
            f"{100 * horizons.ringdown_efficiency:g} % at any mass ratio; see "
            "--ringdown-spin and --ringdown-efficiency."
        )
    limit = ringdown_frequency(horizons.ringdown_spin) / SOLAR_MASS_SECONDS
    limit /= horizons.low_frequency_cutoff
    redshift = 0 if horizons.redshift is None else horizons.redshift["ringdown"]
    if (horizons.total_mass * (1 + redshift)).max() > limit:
        print(
            f"Above a detector-frame mass of {limit:.4g} the ring-down's frequency is "
            "below the band;\nits horizon there comes from the Lorentzian's "
            "tail alone, or is 0."
        )


def run(args: argparse.Namespace) -> None:
    """Find the horizons, write them, and say where the full waveform wins."""
    from ..horizon import horizon_distances

    noise = noise_from_args(args)
    names = (
        "approximant calibration_file mass_ratio snr cosmology max_signal_duration "
        "ringdown_spin ringdown_efficiency ringdown_band"
    )
    options = {name: getattr(args, name) for name in names.split()}
    masses = _requested_masses(args, noise)
    horizons = survey = horizon_distances(noise, masses, **options)
    if masses is not None:
        # The winning range is the detector's, whichever masses were asked for.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PhenomNonSpinWarning)
            survey = horizon_distances(noise, **options)

    if args.output_file:
        _write(args.output_file, horizons)
    if args.plot_file:
        from ..plots import plot_horizons, save_figure

        # A handful of masses makes no curve.
        drawn = horizons if len(horizons.total_mass) > _PRINTED_ROWS else survey
        save_figure(plot_horizons(drawn, factor=args.gain_factor), args.plot_file)

    universe = f" ({horizons.cosmology})" if horizons.cosmology else ""
    print(f"{noise}; mass ratio {horizons.mass_ratio:g}; imr is {horizons.approximant}")
    _print_orientation(horizons)
    if horizons.max_signal_duration is not None:
        print(
            f"Signals last at most {horizons.max_signal_duration:g} s in the detector: "
            "imr, pn and eob start where\nPyCBC's length for the full waveform is "
            "that, or at the cutoff if that is higher.\nstart_Hz is where imr starts "
            "at its horizon."
        )
    print(
        f"Horizon at SNR {horizons.snr:g}: {horizons.distance_kind} distance in "
        f"Mpc{universe}, by {horizons.mass_frame}-frame total mass in solar masses"
    )
    _print_table(horizons)
    print(_verdict(survey, args.gain_factor))
    _print_ringdown_notes(horizons)
