"""The parts of `Sensitivity.summary`, each as lines of text."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from .._support.text import listing
from ..bank import Population
from ..noise import NoiseCurve
from ._choice import Choice

# As `Sensitivity.ratio`.
Ratio = Callable[[Choice, Choice], tuple[float, float]]

GLITCHES = (
    "This is for Gaussian noise. Real noise has glitches, which raise the threshold "
    "most for short templates: trust the volumes of heavy binaries least."
)
# The share of the greatest volume that a cheaper choice may lose and still be named.
# It is about what a minimal match of 0.97 loses on average.
_SMALL_LOSS = 0.03
# Volumes that differ by no more than so many standard errors are called equal.
_TIE_ERRORS = 2
_WEIGHTS = {
    "none": "no weights",
    "chirp-mass": "chirp-mass weights",
    "population": "population weights",
}


def search(
    false_alarm_rate: float, noise: NoiseCurve, snr_threshold: float
) -> Iterator[str]:
    """The heading, and the search that was assumed."""
    years = 1 / false_alarm_rate
    title = f"Sensitivity at {false_alarm_rate:g} false alarms a year"
    if years > 1:
        title += f" (one in {years:g} years)"
    yield title
    yield f"  noise: {noise}"
    bands = {
        name: f"{curve.low_frequency_cutoff:g} to {curve.high_frequency_cutoff:g} Hz"
        for name, curve in noise.detectors.items()
    }
    if len(set(bands.values())) > 1:
        yield "  bands: " + ", ".join(f"{name} {band}" for name, band in bands.items())
    count = len(noise.detectors)
    triggers = f"  triggers: above an SNR of {snr_threshold:g}"
    if count > 1:
        triggers += f", in two or more of the {count} detectors, each in its own noise"
    yield triggers


def sources(population: Population, count: int, models: Sequence[str]) -> Iterator[str]:
    """The population, and the signals that stood for it."""
    yield f"  population: {population}"
    yield (
        f"  {count} whole signals of {listing(models)}, drawn isotropically in "
        "sky and orientation and uniformly in volume"
    )


def table(choices: Sequence[Choice]) -> Iterator[str]:
    """A row for each choice."""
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
    for one in choices:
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


def _named(choice: Choice) -> str:
    return f"{choice.bank} at {choice.sample_rate:g} Hz with {_WEIGHTS[choice.weights]}"


def _compared(ratio_of: Ratio, choice: Choice, other: Choice) -> str:
    """How `choice` does beside `other`."""
    ratio, error = ratio_of(choice, other)
    if math.isnan(ratio):
        return f"sources where {_named(other)} finds none"
    side = "more" if ratio >= 1 else "fewer"
    cost = choice.cost / other.cost
    price = "the same cost" if cost == 1 else f"{cost:.3g} times the cost"
    difference = f"{abs(ratio - 1):.1%} +- {error:.1%} {side} sources"
    text = f"{difference} than {_named(other)}, at {price}"
    if abs(ratio - 1) <= _TIE_ERRORS * error:
        return f"{text}; the volumes are equal within their error"
    return text


def verdict(choices: Sequence[Choice], best: Choice, ratio_of: Ratio) -> Iterator[str]:
    """Which choice wins, and by how much."""
    if len(choices) == 1:
        return
    greatest = max(choices, key=lambda one: one.volume_mpc3)
    if best is greatest:
        yield f"{_named(best)} wins: it finds the most sources."
    else:
        yield f"{_named(best)} wins: it is the cheapest within 1% of the most sources."
    # Beside the first choice, and beside the best that each other bank can do.
    rivals = [choices[0], greatest]
    for bank in dict.fromkeys(one.bank for one in choices):
        own = [one for one in choices if one.bank == bank]
        if bank != best.bank:
            rivals.append(max(own, key=lambda one: one.volume_mpc3))
    for rival in dict.fromkeys(rivals):
        if rival is not best:
            yield f"  It finds {_compared(ratio_of, best, rival)}."
    least = (1 - _SMALL_LOSS) * greatest.volume_mpc3
    nearly = [one for one in choices if one.volume_mpc3 >= least]
    cheapest = min(nearly, key=lambda one: (one.cost, -one.volume_mpc3))
    if cheapest.cost < best.cost:
        yield f"If computing is short, take {_named(cheapest)}."
        yield f"  It finds {_compared(ratio_of, cheapest, best)}."


def settings(
    approximants: Mapping[str, Sequence[str]],
    padding: Mapping[str, float],
    lowest_sample_rate: Mapping[tuple[str, str], float],
) -> Iterator[str]:
    """How to run `pycbc_inspiral` with each bank."""
    for bank, seconds in padding.items():
        yield f"{bank} ({listing(approximants[bank])}):"
        yield (
            f"  segment padding: {math.ceil(seconds)} s for the longest template; pass "
            "that plus half of --psd-inverse-length as --segment-start-pad"
        )
        rates = {
            weights: rate
            for (name, weights), rate in lowest_sample_rate.items()
            if name == bank
        }
        lowest = ", ".join(f"{rates[one]:g} Hz with {_WEIGHTS[one]}" for one in rates)
        if len(set(rates.values())) == 1:
            lowest = f"{max(rates.values()):g} Hz"
        yield f"  lowest sample rate that loses under 1% of the volume: {lowest}"


def limit_of_triggers(snr_threshold: float) -> str:
    """The advice if `snr_threshold`, and not the false-alarm rate, sets a volume."""
    return (
        f"Triggers above an SNR of {snr_threshold:g} make fewer false "
        "alarms than that even if all count; a lower --snr-threshold finds more."
    )
