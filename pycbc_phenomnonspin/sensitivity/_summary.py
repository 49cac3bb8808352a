"""A `Sensitivity` in words."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from .._support.text import listing

if TYPE_CHECKING:
    from ._result import Choice, Sensitivity

GLITCHES = (
    "This is for Gaussian noise. Real noise has glitches, which raise the threshold "
    "most for short templates: trust the volumes of heavy binaries least."
)
# The share of the greatest volume that a cheaper choice may lose and still be named.
# It is about what a minimal match of 0.97 loses on average.
_SMALL_LOSS = 0.03
_WEIGHTS = {
    "none": "no weights",
    "chirp-mass": "chirp-mass weights",
    "population": "population weights",
}


def _heading(result: "Sensitivity") -> Iterator[str]:
    years = 1 / result.false_alarm_rate
    title = f"Sensitivity at {result.false_alarm_rate:g} false alarms a year"
    if years > 1:
        title += f" (one in {years:g} years)"
    yield title
    yield f"  noise: {result.noise}"
    count = len(result.noise.detectors)
    triggers = f"  triggers: above an SNR of {result.snr_threshold:g}"
    if count > 1:
        triggers += f", in two or more of the {count} detectors, each in its own noise"
    yield triggers
    yield f"  population: {result.population}"
    models = listing(result.signal_approximants)
    yield (
        f"  {result.total_mass.size} whole signals of {models}, drawn isotropically in "
        "sky and orientation and uniformly in volume"
    )


def _table(result: "Sensitivity") -> Iterator[str]:
    rows = [
        (
            "bank",
            "templates",
            "Hz",
            "weights",
            "threshold",
            "volume (Mpc^3)",
            "relative",
            "cost",
        )
    ]
    for one in result.choices:
        error = one.volume_error_mpc3 / (one.volume_mpc3 or 1)
        rows.append(
            (
                one.bank,
                f"{one.templates}",
                f"{one.sample_rate:g}",
                one.weights,
                f"{one.threshold:.3f} +- {one.threshold_error:.3f}",
                f"{one.volume_mpc3:.3e} +- {error:.1%}",
                f"{one.relative_volume:.3f} +- {one.relative_volume_error:.3f}",
                f"{one.cost:.3g}",
            )
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        yield ("  " + "  ".join(cells)).rstrip()


def _named(choice: "Choice") -> str:
    return f"{choice.bank} at {choice.sample_rate:g} Hz with {_WEIGHTS[choice.weights]}"


def _compared(result: "Sensitivity", choice: "Choice", other: "Choice") -> str:
    """How `choice` does beside `other`."""
    ratio, error = result.ratio(choice, other)
    if math.isnan(ratio):
        return f"sources where {_named(other)} finds none"
    side = "more" if ratio >= 1 else "fewer"
    cost = choice.cost / other.cost
    price = "the same cost" if cost == 1 else f"{cost:.3g} times the cost"
    return (
        f"{abs(ratio - 1):.1%} +- {error:.1%} {side} sources than {_named(other)}, at "
        f"{price}"
    )


def _verdict(result: "Sensitivity") -> Iterator[str]:
    choices = result.choices
    best = result.best()
    if len(choices) == 1:
        return
    greatest = max(choices, key=lambda one: one.volume_mpc3)
    if best is greatest:
        yield f"{_named(best)} wins: it finds the most sources."
    else:
        yield f"{_named(best)} wins: it is the cheapest within 1% of the most sources."
    # Beside the first choice, and beside the best that each other bank can do.
    rivals = [choices[0], greatest]
    for bank in result.approximants:
        own = [one for one in choices if one.bank == bank]
        if bank != best.bank:
            rivals.append(max(own, key=lambda one: one.volume_mpc3))
    for rival in dict.fromkeys(rivals):
        if rival is not best:
            yield f"  It finds {_compared(result, best, rival)}."
    least = (1 - _SMALL_LOSS) * greatest.volume_mpc3
    nearly = [one for one in choices if one.volume_mpc3 >= least]
    cheapest = min(nearly, key=lambda one: (one.cost, -one.volume_mpc3))
    if cheapest.cost < best.cost:
        yield f"If computing is short, take {_named(cheapest)}."
        yield f"  It finds {_compared(result, cheapest, best)}."


def _settings(result: "Sensitivity") -> Iterator[str]:
    for bank, seconds in result.padding.items():
        yield f"{bank} ({listing(result.approximants[bank])}):"
        yield (
            f"  segment padding: {math.ceil(seconds)} s for the longest template; pass "
            "that plus half of --psd-inverse-length as --segment-start-pad"
        )
        rates = {
            weights: rate
            for (name, weights), rate in result.lowest_sample_rate.items()
            if name == bank
        }
        lowest = ", ".join(f"{rates[one]:g} Hz with {_WEIGHTS[one]}" for one in rates)
        if len(set(rates.values())) == 1:
            lowest = f"{max(rates.values()):g} Hz"
        yield f"  lowest sample rate that loses under 1% of the volume: {lowest}"


def summary_lines(result: "Sensitivity") -> Iterator[str]:
    """What was assumed, the table, which choice wins, and how to run each bank."""
    yield from _heading(result)
    yield ""
    yield from _table(result)
    yield ""
    yield from _verdict(result)
    yield from _settings(result)
    if result.is_limited_by_triggers:
        yield (
            f"Triggers above an SNR of {result.snr_threshold:g} make fewer false "
            "alarms than that even if all count; a lower --snr-threshold finds more."
        )
    yield GLITCHES
