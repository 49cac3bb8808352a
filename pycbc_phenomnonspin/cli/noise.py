"""Write a noise curve as the two-column PSD text that PyCBC's --psd-file reads."""

import argparse

from ._noise_options import add_noise_options, noise_from_args
from ._options import add_output_options, positive_float

# The curve may go on to any search, so its ends are judged for all these total masses.
_STELLAR_MASSES = (2.0, 200.0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `noise`."""
    add_noise_options(parser, default_model=None)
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


def run(args: argparse.Namespace) -> None:
    """Write the curve, and say where it is best."""
    from ..noise import model_names, warn_of_emptied_ends, write_psd_file

    if args.list_models:
        print("\n".join(model_names()))
        return
    curve = noise_from_args(args)
    warn_of_emptied_ends(curve, _STELLAR_MASSES)
    if args.output_file:
        write_psd_file(args.output_file, curve, delta_f=args.delta_f)
    if args.plot_file:
        from ..plots import plot_noise, save_figure

        save_figure(plot_noise(curve), args.plot_file)
    best = curve.values.argmin()
    print(curve)
    print(
        f"Lowest ASD: {curve.values[best] ** 0.5:.3g} / sqrt(Hz) at "
        f"{curve.frequencies[best]:.4g} Hz"
    )
    if args.output_file:
        # PyCBC chooses its reader by the ending alone.
        is_taken = args.output_file.endswith((".txt", ".dat"))
        name = "" if is_taken else ", as plain text whose name ends in .txt or .dat"
        print(f"The output is a PSD; give it to PyCBC by --psd-file{name}.")
