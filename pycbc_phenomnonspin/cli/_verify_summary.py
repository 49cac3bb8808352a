"""What `verify` prints."""

from collections.abc import Iterable, Iterator

import numpy as np

from .._support.text import counted
from ..bank import UNRANKED_MATCH, Verification, model_names

_PERCENTILES = (1, 5, 10, 50, 90)
# The title names no more models than this.
_MOST_MODELS = 4


def _listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    if len(distinct) > _MOST_MODELS:
        distinct[_MOST_MODELS:] = ["..."]
    return ", ".join(distinct)


def title(result: Verification) -> str:
    """How many templates and signals, and of which models."""
    templates = result.approximants
    signals = model_names(result.signals.models)
    return (
        f"{counted(len(templates), 'template')} of {_listed(templates)}, "
        f"{counted(len(signals), 'signal')} of {_listed(signals)}"
    )


def summary(result: Verification) -> Iterator[str]:
    """The lines below the title."""
    yield f"noise: {result.noise}"
    yield from _drawn_signals(result)
    yield from _cut(result)
    if result.resumed:
        yield f"resumed with {result.resumed} signals already done"
    failed = [row for row, error in enumerate(result.errors) if error]
    if failed:
        yield (
            f"{len(failed)} could not be made, and are left out; the first, in row "
            f"{failed[0]}: {result.errors[failed[0]]}"
        )
    yield from _fitting_factors(result)
    yield _event_rate(result)
    yield from _cross_check(result)


def _event_rate(result: Verification) -> str:
    kept = f"event rate kept: {result.event_rate_kept():.2%}"
    draw = result.signals.draw
    if draw is not None and draw.population.cosmology is not None:
        return f"{kept} (detections are weighted by volume already)"
    return f"{kept} ({result.event_rate_kept(weighted=True):.2%} weighted by volume)"


def _drawn_signals(result: Verification) -> Iterator[str]:
    draw = result.signals.draw
    if draw is None:
        return
    population = draw.population
    if draw.is_like_templates:
        yield (
            "signals: isotropic, and as dense as the templates; the percentiles, "
            "shares and rates are weighted to a population that is uniform in the two "
            "masses"
        )
    elif population.cosmology is not None:
        yield f"signals: isotropic detections of the bank's population ({population})"
    elif population.signal_file:
        yield f"signals: isotropic, with the binaries of {population.signal_file}"
    else:
        yield f"signals: isotropic, and {population.masses_in_words}"
    if population.max_spin and population.cosmology is None:
        kind = "isotropic" if population.precessing else "aligned"
        yield f"spins: {kind}, and up to {population.max_spin:g}"
    shortest = result.bank.min_template_duration
    if shortest:
        yield (
            f"none is shorter than the bank's limit of {shortest:g} s: "
            f"{draw.too_short} more were drawn, and left out"
        )
    if draw.out_of_band:
        yield (
            f"{draw.out_of_band} more were drawn that are out of band, and are left "
            "out as the bank left them out"
        )


def _cut(result: Verification) -> Iterator[str]:
    limit = result.max_signal_duration
    if limit and limit == result.bank.max_template_duration:
        yield (
            f"signals are cut to the bank's limit of {limit:g} s "
            "(--max-signal-duration inf leaves them whole)"
        )
    elif limit:
        yield f"signals are cut to {limit:g} s"


def _fitting_factors(result: Verification) -> Iterator[str]:
    worst = int(np.nanargmin(result.fitting_factor))
    mass1 = result.signals.parameters["mass1"][worst]
    mass2 = result.signals.parameters["mass2"][worst]
    yield (
        f"least fitting factor: {result.percentile(0):.4f}, at {mass1:.4g} + "
        f"{mass2:.4g} solar masses"
    )
    far = int(np.sum(result.fitting_factor < UNRANKED_MATCH))
    if far:
        yield (
            f"far outside the bank: {counted(far, 'signal')}; the fast search says "
            f"only that the match lies between its figure and about {UNRANKED_MATCH}"
        )
    if result.detector_fitting_factor:
        least = ", ".join(
            f"{name} {np.fmin.reduce(values):.4f}"
            for name, values in result.detector_fitting_factor.items()
        )
        yield f"least in each detector's own noise: {least}"
    percentiles = ", ".join(f"{p}%: {result.percentile(p):.4f}" for p in _PERCENTILES)
    yield f"percentiles: {percentiles}"
    if result.minimal_match is None:
        return
    below = f"{result.share_below():.2%}"
    if result.signals.weights is not None:
        count = np.sum(result.fitting_factor < result.minimal_match)
        below += f" ({count} of the {len(result.signals)} that were drawn)"
    yield f"below the minimal match of {result.minimal_match:g}: {below}"


def _cross_check(result: Verification) -> Iterator[str]:
    if result.pycbc_match is None:
        return
    parts = []
    checked = np.isfinite(result.pycbc_match).sum()
    if checked:
        parts.append(
            f"pycbc.filter.match on {counted(checked, 'signal')}, largest difference "
            f"{result.cross_check_difference():.1e}"
        )
    if result.too_long_to_check:
        parts.append(
            f"{counted(result.too_long_to_check, 'signal')} too long for it "
            "(--cross-check N takes longer ones than the default)"
        )
    yield f"cross-check: {'; '.join(parts) or 'failed'}"
