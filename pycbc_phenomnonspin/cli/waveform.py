"""Sample both polarisations of a waveform, and plot them."""

import argparse
import io
from pathlib import Path
from typing import Any

from .._support.files import atomic_path, write_bytes
from ..errors import InputError
from ._options import add_approximant_options, add_output_options, positive_float

# A plot needs no more frequencies than this, and in time only the last cycles, which
# lie above this M f. The whole of a light binary would take gigabytes.
_PLOTTED_FREQUENCIES, _PLOTTED_START = 2**17, 0.003


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's options."""
    add_approximant_options(parser, "one of our approximants")
    for option in "--mass1", "--mass2":
        parser.add_argument(
            option,
            type=positive_float,
            required=True,
            metavar="MSUN",
            help="a black hole's mass",
        )
    for option, kind, default, unit, meaning in (
        ("--distance", positive_float, 1.0, "MPC", "luminosity distance"),
        ("--inclination", float, 0.0, "RAD", "0 is face-on"),
        ("--coa-phase", float, 0.0, "RAD", "orbital phase at --f-ref"),
        ("--f-ref", float, 0.0, "HZ", "reference frequency; 0 is the merger"),
        ("--low-frequency-cutoff", positive_float, 20.0, "HZ", "start of the signal"),
    ):
        parser.add_argument(
            option,
            type=kind,
            default=default,
            metavar=unit,
            help=f"{meaning} (default: {default:g})",
        )
    parser.add_argument(
        "--modes",
        nargs="+",
        default=["all"],
        metavar="LM",
        help="those to sum, such as 22 33, each with its mirror image (default: all)",
    )
    parser.add_argument(
        "--domain",
        choices=("frequency", "time"),
        default="frequency",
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


def _write(path: str, columns: dict[str, Any]) -> None:
    import numpy as np

    from .._support.hdf5 import new_hdf5

    if path.endswith((".hdf", ".hdf5", ".h5")):
        with new_hdf5(path) as file:
            file.update(columns)
        return
    table = np.column_stack(list(columns.values()))
    if path.endswith(".npy"):
        memory = io.BytesIO()  # On a full disk, NumPy would not say what went wrong.
        np.save(memory, table)
        write_bytes(path, memory.getbuffer())
        return
    separator, mark = (",", "") if ".csv" in Path(path).suffixes else (" ", "# ")
    header = separator.join(columns)
    with atomic_path(path) as temporary:
        np.savetxt(temporary, table, "%.16g", separator, header=header, comments=mark)


def _spectra(params: dict[str, Any], delta_f: float) -> Any:
    from pycbc.waveform import NoWaveformError, get_fd_waveform

    try:
        spectra = get_fd_waveform(delta_f=delta_f, **params)
    except NoWaveformError as error:
        raise InputError(str(error)) from None
    if not spectra[0].numpy().any():
        raise InputError(
            f"these modes vanish for this binary above {params['f_lower']:g} Hz: odd m "
            "at equal masses, all but m = 2 face-on, and each past its ring-down; "
            "choose other --modes, masses, --inclination or --low-frequency-cutoff"
        )
    return spectra


def _time_series(params: dict[str, Any], sample_rate: float | None, end: float) -> Any:
    from pycbc.waveform import get_td_waveform, get_waveform_filter_length_in_time

    from .._generators import MAX_SAMPLES
    from .._support.units import power_of_two_above

    duration = get_waveform_filter_length_in_time(**params)
    rate = sample_rate or power_of_two_above(4 * end)
    # PyCBC pads the signal by 5 s, and then by up to a factor of 4.5.
    if not 2 * end <= rate <= MAX_SAMPLES / (4.5 * (duration + 5)):
        raise InputError(
            f"a sample rate of {rate:g} Hz does not suit a signal of "
            f"{duration:.4g} s that reaches {end:.4g} Hz; it must be "
            f"{2 * end:.4g} Hz or more, and give under {MAX_SAMPLES} samples "
            "(raise --low-frequency-cutoff)"
        )
    return get_td_waveform(delta_t=1 / rate, **params)


def run(args: argparse.Namespace) -> None:
    """Make the waveform, and write what was asked for."""
    from .._support.modes import chosen_modes
    from .._support.units import SOLAR_MASS_SECONDS, power_of_two_above
    from ..model import get_family

    family = get_family(args.approximant, args.calibration_file)

    from pycbc.waveform import (
        get_waveform_end_frequency,
        get_waveform_filter_length_in_time,
    )

    shared = (
        "approximant calibration_file mass1 mass2 distance inclination coa_phase f_ref"
    )
    params = {name: getattr(args, name) for name in shared.split()}
    params["f_lower"] = f_lower = args.low_frequency_cutoff
    modes = chosen_modes(args.modes, family.modes)
    params["mode_array"] = [(ell, sign * m) for ell, m in modes for sign in (1, -1)]
    end = get_waveform_end_frequency(**params)
    duration = get_waveform_filter_length_in_time(**params)
    if end <= f_lower:
        raise InputError(
            f"the signal ends at {end:.4g} Hz, below --low-frequency-cutoff "
            f"{f_lower:g}; lower the cutoff or the masses"
        )
    delta_f = args.delta_f or 1 / power_of_two_above(2 * duration)
    coarse_step = max(delta_f, min(end / _PLOTTED_FREQUENCIES, f_lower / 16))
    overview = _spectra(params, coarse_step)[0]
    if args.domain == "time":
        series = _time_series(params, args.sample_rate, end)
    elif args.plot_file:
        late = _PLOTTED_START / ((args.mass1 + args.mass2) * SOLAR_MASS_SECONDS)
        last_cycles = params | {"f_lower": max(f_lower, late)}
        series = _time_series(last_cycles, args.sample_rate, end)

    if args.output_file:
        if args.domain == "time":
            names = ["time", "hplus", "hcross"]
            columns = [series[0].sample_times, *series]
        else:
            spectra = _spectra(params, delta_f)
            names = ["frequency", "hplus_re", "hplus_im", "hcross_re", "hcross_im"]
            parts = [part for h in spectra for part in (h.real(), h.imag())]
            columns = [spectra[0].sample_frequencies, *parts]
        _write(
            args.output_file,
            {n: c.numpy() for n, c in zip(names, columns, strict=True)},
        )
    title = f"{family.name}, {args.mass1:g} + {args.mass2:g} solar masses"
    if args.plot_file:
        from ..plots import plot_waveform, save_figure

        frequencies = overview.sample_frequencies.numpy()
        binary = args.mass1, args.mass2, args.distance
        amplitudes = {
            mode: family.amplitude(frequencies, *binary, mode=mode)
            for mode in modes
            if len(family.modes) > 1
        }
        figure = plot_waveform(overview, *series, title=title, modes=amplitudes)
        save_figure(figure, args.plot_file)
    print(f"{title}: {f_lower:g} to {end:.4g} Hz, at most {duration:.4g} s long")
