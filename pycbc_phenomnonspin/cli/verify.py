"""Measure how well any PyCBC bank recovers signals.

The signals are drawn at random, read from an injection file, or hybrids. An
interrupted run resumes when the same command is given again.
"""

import argparse
from typing import TYPE_CHECKING

from .._support.files import user_path
from ..errors import InputError, warn
from ._noise_options import add_noise_options, names_noise, noise_from_args
from ._options import (
    add_nprocesses_option,
    add_output_options,
    add_total_mass_option,
    positive_float,
    positive_int,
)
from ._region_options import add_region_options, limits_from_args

if TYPE_CHECKING:
    from ..bank import Bank, Region, Signals
    from ..noise import NoiseCurve

_DEFAULT_COUNT = 1000
_HYBRID_MASSES = 20
_DRAW_OPTIONS = ("seed", "mass_distribution", "max_spin", "precessing")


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
        help="any PyCBC approximant (default: the signal file's, or the templates')",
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
        help=f"draw this many signals (default: {_DEFAULT_COUNT})",
    )
    source.add_argument(
        "--signal-file", metavar="FILE", help="injections, in HDF5 or XML"
    )
    source.add_argument(
        "--hybrid-files", nargs="+", metavar="FILE", help="hybrids to use as signals"
    )
    add_total_mass_option(
        parser,
        f"of the hybrids (default: {_HYBRID_MASSES} masses across the bank)",
    )
    parser.add_argument(
        "--num-orientations",
        type=positive_int,
        metavar="N",
        help="of each hybrid at each mass (default: 10, if it has higher modes)",
    )
    draw = parser.add_argument_group("random signals")
    draw.add_argument("--seed", type=int, metavar="N", help="of the draw (default: 0)")
    draw.add_argument(
        "--mass-distribution",
        choices=("uniform", "log", "templates"),
        help="uniform in the two masses (the default), in their logarithms, or as "
        "dense as the templates",
    )
    draw.add_argument(
        "--max-spin",
        type=float,
        metavar="CHI",
        help="draw spins up to this size, along the orbit's axis (default: 0)",
    )
    draw.add_argument(
        "--precessing",
        action="store_true",
        default=None,
        help="draw the spins' directions isotropically",
    )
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
            option = "--" + name.replace("_", "-")
            raise InputError(f"{option} has no effect on {source}; leave it out")


def _region(bank: "Bank", limits: dict[str, float]) -> "Region":
    from ..bank import Region, given_limits, span

    # max_mass2 alone leaves the heavier mass free.
    sides = {n[:3] for n in limits if not n.endswith("ratio") and n != "max_mass2"}
    if bank.region is None and len(sides) == 2:
        return Region(**limits)  # The span of the templates is only a guess.
    region = span(bank)
    try:
        return Region(**given_limits(region) | limits)
    except InputError as error:
        if error.argument:
            raise
        raise InputError(
            f"{error} (the other limits are the bank's: {region})"
        ) from None


def _hybrid_signals(args: argparse.Namespace, bank: "Bank") -> "Signals":
    import numpy as np

    from .._support.units import component_masses
    from ..bank import corner_masses, hybrid_signals, span
    from ..hybrid import read_hybrid

    hybrids = [read_hybrid(path) for path in args.hybrid_files]
    turns = {"orientations": args.num_orientations, "seed": args.seed or 0}
    if args.total_mass:
        return hybrid_signals(hybrids, args.total_mass, **turns)
    region, rows = span(bank), []
    totals = np.add(*corner_masses(region))
    trials = np.geomspace(totals.min(), totals.max(), 2000)
    for hybrid in hybrids:
        masses = component_masses(trials, hybrid.mass_ratio)
        inside = trials[region.contains(*masses, tolerance=1e-3)]
        first, last = (inside if len(inside) else trials)[[0, -1]]
        rows.append(np.geomspace(first, last, _HYBRID_MASSES))
    return hybrid_signals(hybrids, rows, **turns)


def _signals(args: argparse.Namespace, bank: "Bank") -> "Signals":
    import numpy as np

    from ..bank import Signals, draw_signals, read_signals, template_models
    from ..model import CUSTOM, get_family

    limits = limits_from_args(args)
    if args.hybrid_files:
        _refuse_unused(
            args, [*_DRAW_OPTIONS[1:], *limits, "signal_approximant"], "hybrids"
        )
        return _hybrid_signals(args, bank)
    for_hybrids = ["total_mass", "num_orientations"]
    _refuse_unused(args, for_hybrids, "signals other than --hybrid-files")
    if args.signal_file:
        _refuse_unused(args, [*_DRAW_OPTIONS[1:], *limits], "a --signal-file")
        return read_signals(args.signal_file, args.signal_approximant)
    options = {
        n: getattr(args, n) for n in _DRAW_OPTIONS if getattr(args, n) is not None
    }
    count, model = args.num_signals or _DEFAULT_COUNT, args.signal_approximant
    # A custom bank's least duration is measured with its own family.
    custom = args.calibration_file and get_family(CUSTOM, args.calibration_file)
    region = _region(bank, limits)
    signals = draw_signals(region, count, custom or model, bank=bank, **options)
    if model:
        models = model
    elif bank.max_miss_fraction:  # The last has harmonics, and given ones may not.
        models = template_models(bank, args.approximant)[-1]
    else:  # Each takes the model of the next template up in total mass.
        order = np.argsort(totals := bank.mass1 + bank.mass2, kind="stable")
        own = signals.parameters["mass1"] + signals.parameters["mass2"]
        nearest = order[totals[order][:-1].searchsorted(own)]
        models = template_models(bank, args.approximant)[nearest]
    return Signals(signals.parameters, models, weights=signals.weights)


def _noise(args: argparse.Namespace, bank: "Bank") -> "NoiseCurve":
    """The curve of the options, with the bank's model and cutoff as defaults."""
    from ..bank import start_frequency
    from ..noise import model_names

    args.low_frequency_cutoff = args.low_frequency_cutoff or start_frequency(bank)
    is_other = bank.noise_model not in (None, args.default_psd_model)
    if is_other and not names_noise(args) and bank.noise_model in model_names():
        args.default_psd_model = bank.noise_model
    noise = noise_from_args(args)
    if bank.noise and bank.noise != str(noise):
        warn(
            f"the bank was placed for {bank.noise}, and is verified with {noise}; "
            "pass its noise options unless you mean that"
        )
    return noise


def run(args: argparse.Namespace) -> None:
    """Verify the bank, and write what was asked for."""
    from ..bank import read_bank, verify_bank
    from ._verify_summary import population, summary, title

    bank = read_bank(args.bank_file)
    minimal_match = args.minimal_match or bank.minimal_match or 0.97
    if minimal_match > 1:
        raise InputError(f"--minimal-match {minimal_match:g} is above 1; try 0.97")
    noise = _noise(args, bank)
    signals = _signals(args, bank)
    checkpoint = args.checkpoint_file or (
        args.output_file and f"{args.output_file}.checkpoint"
    )
    result = verify_bank(
        bank,
        signals,
        noise,
        approximant=args.approximant,
        calibration_file=args.calibration_file,
        exhaustive=args.exhaustive,
        checkpoint_file=checkpoint,
        nprocesses=args.nprocesses,
        progress=True,
        cross_check=args.cross_check,
        max_signal_duration=args.max_signal_duration,
    )
    if args.output_file:
        result.write(args.output_file)
    if args.plot_file and not all(result.errors):
        from ..plots import plot_verification, save_figure

        figure = plot_verification(
            result, minimal_match=minimal_match, title=f"{title(result)}; {noise.name}"
        )
        save_figure(figure, args.plot_file)
    if checkpoint:
        user_path(checkpoint).unlink(missing_ok=True)
    if all(result.errors):
        raise InputError(f"no signal could be made; the first: {result.errors[0]}")
    print(
        title(result),
        f"noise: {noise}",
        *population(bank, args),
        *summary(result, minimal_match),
        sep="\n  ",
    )
