"""What `verify` prints."""

from collections.abc import Iterable

import numpy as np

from ..bank import Verification, model_names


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
    return [
        *lines,
        f"least fitting factor: {result.percentile(0):.4f}, at {mass1:.4g} + "
        f"{mass2:.4g} solar masses",
        f"percentiles: {percentiles}",
        f"below the minimal match of {minimal_match:g}: "
        f"{result.share_below(minimal_match):.2%}",
        f"event rate kept: {result.event_rate_kept():.2%} "
        f"({result.event_rate_kept(weighted=True):.2%} weighted by volume)",
        *_cross_check(result),
    ]
