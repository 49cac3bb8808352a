"""Write a noise curve as the two-column PSD text that PyCBC's --psd-file reads."""

import argparse
from typing import TYPE_CHECKING

from ._noise_options import add_noise_options, noise_from_args
from ._options import add_output_options, positive_float

if TYPE_CHECKING:
    from ..noise import NoiseCurve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `noise`."""
    add_noise_options(
        parser,
        default_model=None,
        several="Several curves are shown side by side, and the output is the harmonic "
        "mean of their PSDs.",
    )
    parser.add_argument(
        "--delta-f",
        type=positive_float,
        metavar="HZ",
        help="write evenly spaced rows (default: the curve's own frequencies)",
    )
    parser.add_argument(
        "--list-models", action="store_true", help="list the noise models, and exit"
    )
    add_output_options(parser, "frequency (Hz) and PSD (1/Hz)", "the curve's ASD")


def _lowest_asd(curve: "NoiseCurve") -> tuple[float, float]:
    """The lowest ASD, and its frequency."""
    best = curve.values.argmin()
    return curve.values[best] ** 0.5, curve.frequencies[best]


def _print_detectors(network: "NoiseCurve") -> None:
    width = max(map(len, ["detector", *network.detectors]))
    print(f"{'detector':{width}}    from_Hz      to_Hz lowest_ASD      at_Hz  noise")
    for name, curve in network.detectors.items():
        asd, frequency = _lowest_asd(curve)
        print(
            f"{name:{width}} {curve.low_frequency_cutoff:10.6g} "
            f"{curve.high_frequency_cutoff:10.6g} {asd:10.3g} {frequency:10.4g}  "
            f"{curve.name}"
        )


def run(args: argparse.Namespace) -> None:
    """Write the curve, and say where it is best."""
    from ..noise import model_names, warn_of_emptied_ends, write_psd_file

    if args.list_models:
        print("\n".join(model_names()))
        return
    curve = noise_from_args(args)
    warn_of_emptied_ends(curve)
    if args.output_file:
        write_psd_file(args.output_file, curve, delta_f=args.delta_f)
    if args.plot_file:
        from ..plots import plot_noise, save_figure

        save_figure(plot_noise(curve), args.plot_file)
    if len(curve.detectors) > 1:
        _print_detectors(curve)
    asd, frequency = _lowest_asd(curve)
    print(curve)
    print(f"Lowest ASD: {asd:.3g} / sqrt(Hz) at {frequency:.4g} Hz")
    if args.output_file:
        # PyCBC chooses its reader by the ending alone.
        is_taken = args.output_file.endswith((".txt", ".dat"))
        name = "" if is_taken else ", as plain text whose name ends in .txt or .dat"
        content = "that mean, as a PSD" if len(curve.detectors) > 1 else "a PSD"
        print(f"The output is {content}; give it to PyCBC by --psd-file{name}.")
