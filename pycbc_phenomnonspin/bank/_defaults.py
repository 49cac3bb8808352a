"""What a bank's record implies for work with it: the noise, region and signal model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._approximants import SPINS, is_ours, plain_name
from .._support.files import PathLike
from ..errors import InputError, finite, warn
from ..model import CUSTOM, Family, get_family, without_warnings
from ..noise import (
    DEFAULT_MODEL,
    Cutoff,
    NoiseCurve,
    model_names,
    network_curve,
    noise_curve,
    unrestricted,
)
from ._bank import Bank, approximants_of, span, start_frequency
from ._durations import Durations
from ._record import DEFAULT_APPROXIMANT, Record, noise_fields, printable
from ._region import Region, given_limits
from ._templates import Choice, template_choices

DEFAULT_MINIMAL_MATCH = 0.97
# Where a bank that records no start is taken to start, in Hz.
USUAL_CUTOFF = 20.0
# Curves whose mean frequencies agree to this share differ only by rounding.
_SAME_SHAPE = 1e-8


def bank_noise(
    bank: Bank,
    noise: Any = None,
    *,
    low_frequency_cutoff: Cutoff = None,
    high_frequency_cutoff: Cutoff = None,
    model_options: Mapping[str, Any] | None = None,
) -> NoiseCurve:
    """`noise_curve`, with the bank's models and band for what is not given.

    A `NoiseCurve` of a model, or one that was given cutoffs, keeps its own band.
    """
    source = _recorded_noise(bank) if noise is None else noise
    curve = noise_curve(
        source,
        low_frequency_cutoff=low_frequency_cutoff,
        high_frequency_cutoff=high_frequency_cutoff,
        model_options=model_options,
    )
    if _has_own_band(source):
        return curve
    return in_band_of(
        bank, curve, low_frequency_cutoff, high_frequency_cutoff, model_options
    )


def _recorded_noise(bank: Bank) -> Any:
    """The bank's models, if its noise is made of models, or else the default one."""
    detectors = bank.noise_network or ()
    if detectors and all(detector.model for detector in detectors):
        return [
            one.model if one.name == one.curve else {one.name: one.model}
            for one in detectors
        ]
    model = bank.noise_model or DEFAULT_MODEL
    # Listing the models imports PyCBC, which takes seconds.
    return model if model == DEFAULT_MODEL or model in model_names() else DEFAULT_MODEL


def _has_own_band(source: Any) -> bool:
    if isinstance(source, Mapping):
        source = list(source.values())
    elif isinstance(source, NoiseCurve) and source.detectors:
        source = list(source.detectors.values())
    if isinstance(source, list | tuple):
        return any(_has_own_band(one) for one in source)
    if not isinstance(source, NoiseCurve):
        return False
    return source.model is not None or unrestricted(source) is not source


def in_band_of(
    bank: Bank,
    curve: NoiseCurve,
    given_low: Cutoff,
    given_high: Cutoff,
    model_options: Mapping[str, Any] | None = None,
) -> NoiseCurve:
    """`curve`, which was made with two cutoffs, with the bank's in place of None."""
    recorded = {detector.name: detector for detector in bank.noise_network or ()}
    members = {}
    for name, member in (curve.detectors or {curve.name: curve}).items():
        low = member.low_frequency_cutoff
        high = member.high_frequency_cutoff
        own = recorded.get(name)
        if given_low is None:
            low = (own.low_frequency_cutoff if own else start_frequency(bank)) or low
            if member.model is None:  # A table is never extrapolated.
                low = max(low, unrestricted(member).low_frequency_cutoff)
        if given_high is None:
            end = (own or bank).high_frequency_cutoff
            high = end if end and low < end < high else high
        if (low, high) != (member.low_frequency_cutoff, member.high_frequency_cutoff):
            member = _with_band(member, low, high, model_options)
        members[name] = member
    return network_curve(members) if curve.detectors else members[curve.name]


def _with_band(
    curve: NoiseCurve, low: float, high: float, model_options: Mapping[str, Any] | None
) -> NoiseCurve:
    band = {"low_frequency_cutoff": low, "high_frequency_cutoff": high}
    if curve.model is None:
        return noise_curve(unrestricted(curve), **band, model_options=None)
    # A model may start below its usual cutoff, so it is made again.
    again = noise_curve(curve.model, **band, model_options=model_options)
    again.name = curve.name
    return again


def warn_of_other_noise(
    bank: Bank, curve: NoiseCurve, use: str, name: str = "the bank"
) -> None:
    """Warn if `curve` is not the bank's. `use` is such as "verified with"."""
    current = Record(**noise_fields(curve))
    if not bank.noise or _is_same_noise(bank, current):
        return
    placed = printable(bank.noise)
    used = current.noise
    if placed == used and bank.noise_network != current.noise_network:
        placed = _with_bands(bank)
        used = _with_bands(current)
    elif placed == used:
        used = "another curve of that name"
    warn(
        f"{name} was placed for {placed}, and is {use} {used}; pass its noise options "
        "unless you mean that"
    )


def _is_same_noise(placed: Record, current: Record) -> bool:
    """Whether two records have the same detectors, bands and shape of curve."""
    if placed.noise_mean_frequency is None:
        return printable(placed.noise or "") == current.noise
    assert current.noise_mean_frequency is not None
    is_same_shape = math.isclose(
        placed.noise_mean_frequency, current.noise_mean_frequency, rel_tol=_SAME_SHAPE
    )
    return is_same_shape and _bands(placed) == _bands(current)


def _bands(record: Record) -> set[tuple[Any, ...]]:
    """Each detector's prefix and band. A curve's own name, such as a path, may vary."""
    if len(record.noise_network or ()) < 2:
        return {(record.low_frequency_cutoff, record.high_frequency_cutoff)}
    return {
        (
            "" if one.name == one.curve else one.name,
            one.low_frequency_cutoff,
            one.high_frequency_cutoff,
        )
        for one in record.noise_network or ()
    }


def _with_bands(record: Record) -> str:
    return ", ".join(
        f"{one.name} from {one.low_frequency_cutoff:g} to "
        f"{one.high_frequency_cutoff:g} Hz"
        for one in record.noise_network or ()
    )


def bank_region(bank: Bank, **limits: float) -> Region:
    """The bank's region, in which each of `limits` replaces the one of its name."""
    # max_mass2 alone leaves the heavier mass free, and so do the ratios.
    bounds = [n for n in limits if not n.endswith("ratio") and n != "max_mass2"]
    sides = {name.partition("_")[0] for name in bounds}
    if bank.region is None and sides == {"min", "max"}:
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


def bank_minimal_match(bank: Bank, given: float | None = None) -> float | None:
    """The match to judge a bank against; None for one that was placed without any."""
    if given is not None:
        if not 0 < finite("minimal_match", given) <= 1:
            side = "above 1" if given > 1 else "not above 0"
            raise InputError.about("minimal_match", f"{given:g} is {side}; try 0.97")
        return given
    if bank.minimal_match is None and bank.num_templates is None:
        return DEFAULT_MINIMAL_MATCH
    return bank.minimal_match


def default_signal_models(
    bank: Bank, parameters: Mapping[str, NDArray[Any]], approximant: Choice = None
) -> Any:
    """The model of signals with these `parameters`, or each signal's.

    It is the one that the bank was placed for. If none is recorded, or the signals
    spin, or `approximant` replaces the templates' models, each signal takes the model
    of the next template up in total mass.
    """
    has_spins = not parameters.keys().isdisjoint(SPINS)
    if bank.placed_approximant and not approximant and not has_spins:
        return bank.placed_approximant
    choices = template_choices(bank, approximant)
    totals = bank.mass1 + bank.mass2
    # Templates of one total mass go by their model's name, whatever their rows.
    order = np.lexsort([choices.astype(str), totals])
    signal_totals = parameters["mass1"] + parameters["mass2"]
    return choices[order[totals[order][:-1].searchsorted(signal_totals)]]


def placed_family(
    bank: Bank, calibration: PathLike | Family | None = None
) -> Family | None:
    """The family that the bank was placed for, if that is known; it gives no warnings.

    A custom one comes from `calibration`, or from the environment, as in PyCBC.
    """
    name = bank.placed_approximant
    if name is None:
        # Without a record, a bank of a single family can only be meant for that.
        names = {plain_name(one) for one in set(approximants_of(bank))}
        name = names.pop() if len(names) == 1 else None
    if name is None or not is_ours(name):
        return None
    if name != CUSTOM:
        return without_warnings(get_family(name))
    if isinstance(calibration, Family):
        return without_warnings(calibration)
    try:
        return without_warnings(get_family(CUSTOM, calibration))
    except InputError:
        if calibration:
            raise
        return None  # The environment names none either.


def recorded_durations(
    bank: Bank, calibration: PathLike | Family | None = None
) -> Durations:
    """The bank's limits on duration. The default model stands in for an unknown one."""
    family = placed_family(bank, calibration)
    return Durations(
        family or without_warnings(get_family(DEFAULT_APPROXIMANT)),
        start_frequency(bank) or USUAL_CUTOFF,
        bank.max_template_duration,
        bank.min_template_duration,
    )
