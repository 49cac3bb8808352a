"""Find how far four searches see a face-on binary overhead.

They are PN to the ISCO, "EOB" to the light ring, ring-down, and the full waveform.
Masses are in the detector frame and distances Euclidean, unless --cosmology is given.
"""

import argparse
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .._support.files import write_csv
from ..errors import PhenomNonSpinWarning
from ._horizon_summary import PRINTED_ROWS, print_summary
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

# The options that `horizon_distances` takes by the same names.
_GRID = ("min_total_mass", "max_total_mass", "num_masses")
_SETTINGS = (
    "approximant",
    "calibration_file",
    "mass_ratio",
    "snr",
    "cosmology",
    "max_signal_duration",
    "ringdown_spin",
    "ringdown_efficiency",
    "ringdown_band",
)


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
        parser,
        "the full waveform: one or more PyCBC frequency-domain approximants",
        several=True,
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
    add_noise_options(parser, several="Several curves are shown side by side.")
    add_output_options(
        parser,
        "CSV with one row a mass, detector and approximant",
        "horizon against mass",
    )


def _plain_cell(text: str) -> str:
    # numpy.genfromtxt knows no quoting, and takes # for a comment.
    return text.translate(dict.fromkeys(map(ord, ',#"\n'), "_"))


def _rows(horizons: "Horizons", has_detectors: bool) -> list[dict[str, Any]]:
    """The CSV's rows for one result, by column."""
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
        "noise": _plain_cell(horizons.noise),
        "low_frequency_cutoff": horizons.low_frequency_cutoff,
        "ringdown_spin": horizons.ringdown_spin,
        "ringdown_efficiency": horizons.ringdown_efficiency,
        "orientation": horizons.orientation,
    }
    if horizons.max_signal_duration is not None:
        settings["max_signal_duration"] = horizons.max_signal_duration
    detector = {"detector": _plain_cell(horizons.detector)} if has_detectors else {}
    return [
        detector | dict(zip(columns, values, strict=True)) | settings
        for values in zip(*columns.values(), strict=True)
    ]


def _write(path: str, results: list["Horizons"], has_detectors: bool) -> None:
    rows = [row for result in results for row in _rows(result, has_detectors)]
    write_csv(path, list(rows[0]), (list(row.values()) for row in rows))


def run(args: argparse.Namespace) -> None:
    """Find the horizons, write them, and say where the full waveform wins."""
    from ..horizon import horizon_distances

    noise = noise_from_args(args)
    options = {name: getattr(args, name) for name in _SETTINGS}
    grid = {name: getattr(args, name) for name in _GRID}
    results = horizon_distances([noise], args.total_mass, **grid, **options)

    # Where the full waveform wins is judged over each detector's own range of masses,
    # whichever masses were asked for.
    curves = noise.detectors or {noise.name: noise}
    surveys = results
    if args.total_mass or any(grid.values()) or len(curves) > 1:
        surveys = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PhenomNonSpinWarning)
            for name, curve in curves.items():
                for survey in horizon_distances(curve, **options):
                    surveys.append(replace(survey, detector=name))

    if args.output_file:
        _write(args.output_file, results, has_detectors=len(curves) > 1)
    if args.plot_file:
        from ..plots import plot_horizons, save_figure

        # A handful of masses makes no curve.
        drawn = results if len(results[0].total_mass) > PRINTED_ROWS else surveys
        figure = plot_horizons(
            drawn, factor=args.gain_factor, shared_axes=len(drawn) > 1
        )
        save_figure(figure, args.plot_file)
    print_summary(noise, results, surveys, args.gain_factor)
