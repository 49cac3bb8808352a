"""What `verify` prints."""

import argparse
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ..bank import Bank, Verification, model_names

_POPULATIONS = {
    "uniform": "uniform in the two masses",
    "log": "uniform in the logarithms of the two masses",
    "templates": "as dense as the templates; the percentiles, shares and rates are "
    "weighted to a population that is uniform in the two masses",
}


def _cross_check(result: Verification) -> list[str]:
    if result.pycbc_match is None:
        return []
    parts = []
    if count := np.isfinite(result.pycbc_match).sum():
        parts.append(
            f"pycbc.filter.match on {_counted(count, 'signal')}, largest difference "
            f"{result.cross_check_difference():.1e}"
        )
    if result.too_long_to_check:
        parts.append(
            f"{_counted(result.too_long_to_check, 'signal')} too long for it "
            "(--cross-check N takes longer ones than the default)"
        )
    return [f"cross-check: {'; '.join(parts) or 'failed'}"]


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * int(count != 1)}"


def _listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:4]) + ", ..." * (len(distinct) > 4)


def title(result: Verification) -> str:
    """How many templates and signals, and of which models."""
    templates, signals = result.approximants, model_names(result.signals.models)
    return (
        f"{_counted(len(templates), 'template')} of {_listed(templates)}, "
        f"{_counted(len(signals), 'signal')} of {_listed(signals)}"
    )


def population(bank: Bank, args: argparse.Namespace) -> Iterator[str]:
    """What the signals are, where that is more than their file says."""
    is_drawn = not (args.signal_file or args.hybrid_files)
    if is_drawn:
        masses = _POPULATIONS[args.mass_distribution or "uniform"]
        yield f"signals: isotropic, and {masses}"
    if is_drawn and (limit := bank.min_template_duration):
        yield f"none is shorter than the bank's limit of {limit:g} s"
    if args.max_signal_duration is None and (limit := bank.max_template_duration):
        yield (
            f"signals are cut to the bank's limit of {limit:g} s "
            "(--max-signal-duration inf leaves them whole)"
        )
    elif args.max_signal_duration not in (None, math.inf):
        yield f"signals are cut to {args.max_signal_duration:g} s"


def summary(result: Verification, minimal_match: float) -> list[str]:
    """The lines below the title."""
    lines = []
    if result.resumed:
        lines.append(f"resumed with {result.resumed} signals already done")
    if failed := [row for row, error in enumerate(result.errors) if error]:
        lines.append(
            f"{len(failed)} could not be made, and are left out; the first, in row "
            f"{failed[0]}: {result.errors[failed[0]]}"
        )
    worst = int(np.nanargmin(result.fitting_factor))
    mass1, mass2 = (
        result.signals.parameters[name][worst] for name in ("mass1", "mass2")
    )
    percentiles = ", ".join(
        f"{p}%: {result.percentile(p):.4f}" for p in (1, 5, 10, 50, 90)
    )
    below = f"{result.share_below(minimal_match):.2%}"
    if result.signals.weights is not None:
        count = np.sum(result.fitting_factor < minimal_match)
        below += f" ({count} of the {len(result.signals)} that were drawn)"
    return [
        *lines,
        f"least fitting factor: {result.percentile(0):.4f}, at {mass1:.4g} + "
        f"{mass2:.4g} solar masses",
        f"percentiles: {percentiles}",
        f"below the minimal match of {minimal_match:g}: {below}",
        f"event rate kept: {result.event_rate_kept():.2%} "
        f"({result.event_rate_kept(weighted=True):.2%} weighted by volume)",
        *_cross_check(result),
    ]
