"""Check the arguments of `estimate_sensitivity`, and take defaults from the banks."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.files import PathLike
from ..bank import (
    Bank,
    Binaries,
    Listed,
    Population,
    Region,
    Signals,
    approximants_of,
    bank_noise,
    bank_region,
    bank_templates,
    corner_masses,
    default_signal_models,
    given_limits,
    read_bank,
    read_signals,
    signal_binaries,
    start_frequency,
    warn_of_other_noise,
    with_options,
)
from ..errors import InputError, finite, positive, positives, suggestion
from ..noise import NoiseCurve
from ._study import YEAR_SECONDS
from ._weights import WEIGHTINGS

# Per year. At higher rates, false alarms would crowd the second that a candidate lasts.
FALSE_ALARM_RATES = (1e-12, YEAR_SECONDS / 100)
# Below this, triggers of the noise fill the coincidence windows.
SNR_THRESHOLDS = (3.0, 20.0)
MOST_SIGNALS = 1_000_000


class Modelled(NamedTuple):
    """A population, with its waveforms' models."""

    population: Population
    examples: Binaries
    listed: Listed | None


def checked_false_alarm_rate(value: Any) -> float:
    """Refuse a rate per year that is out of range."""
    rate, (low, high) = finite("false_alarm_rate", value), FALSE_ALARM_RATES
    if not low <= rate <= high * (1 + 1e-4):  # The last rounds one in 100 s up.
        raise InputError.about(
            "false_alarm_rate",
            f"{rate:g} is out of range; pass false alarms a year, from {low:g} to "
            f"{high:g} (one in 100 s), such as 0.01",
        )
    return rate


def checked_snr_threshold(value: Any) -> float:
    """Refuse an SNR for triggers that is out of range."""
    snr, (low, high) = positive("snr_threshold", value), SNR_THRESHOLDS
    if not low <= snr <= high:
        raise InputError.about(
            "snr_threshold", f"{snr:g}; pass an SNR from {low:g} to {high:g}, such as 4"
        )
    return snr


def checked_count(value: Any) -> int | None:
    """Refuse a number of signals that is out of range."""
    is_whole = isinstance(value, int | np.integer)
    if value is not None and not (is_whole and 0 < value <= MOST_SIGNALS):
        raise InputError.about(
            "num_signals", f"{value!r}; pass a whole number from 1 to {MOST_SIGNALS:,}"
        )
    return value


def checked_sample_rates(values: Any, noise: NoiseCurve) -> list[float]:
    """The distinct rates in Hz, each of which must leave some of the band."""
    rates = list(dict.fromkeys(positives("sample_rate", values)))
    cutoff = noise.low_frequency_cutoff
    if min(rates) <= 2 * cutoff:
        raise InputError.about(
            "sample_rate",
            f"{min(rates):g} Hz holds nothing above the low-frequency cutoff of "
            f"{cutoff:g} Hz; pass a rate above {2 * cutoff:g} Hz",
        )
    return rates


def checked_weightings(values: str | Sequence[str]) -> list[str]:
    """The distinct weightings, in the order given."""
    names = list(dict.fromkeys([values] if isinstance(values, str) else values))
    for name in names or [None]:  # type: ignore[list-item]
        if name not in WEIGHTINGS:
            raise InputError.about(
                "template_weights", f"{name!r}; pass any of {', '.join(WEIGHTINGS)}"
            )
    return names


def named_banks(banks: Any) -> dict[str, Bank]:
    """One or more banks or files, under the names that results give them."""
    if isinstance(banks, Bank | str | os.PathLike):
        banks = [banks]
    if isinstance(banks, Mapping):
        pairs = [(str(name), one) for name, one in banks.items()]
    elif isinstance(banks, Sequence):
        pairs = [
            (f"bank {number}" if isinstance(one, Bank) else str(one), one)
            for number, one in enumerate(banks, 1)
        ]
    else:
        pairs = [("bank", banks)]
    if not pairs:
        raise InputError("there is no bank; pass one or more")
    named = {}
    for name, one in pairs:
        if not isinstance(one, Bank | str | os.PathLike):
            raise InputError(f"{one!r:.60} is no Bank; pass one, or its file")
        if name in named:
            raise InputError(f"the bank {name} is given twice; leave one out")
        named[name] = one if isinstance(one, Bank) else read_bank(one)
    return named


def starts_lowest(banks: Mapping[str, Bank]) -> Bank:
    """The bank whose noise and band are the default for all."""
    return min(banks.values(), key=lambda bank: start_frequency(bank) or np.inf)


def common_noise(banks: Mapping[str, Bank], noise: Any, **options: Any) -> NoiseCurve:
    """The curve for all banks."""
    curve = bank_noise(starts_lowest(banks), noise, **options)
    models = {one.model for one in curve.detectors.values()} or {curve.model}
    for name, bank in banks.items():
        # To try a bank from another cutoff, or in several like detectors, is usual.
        if bank.noise_model is None or models != {bank.noise_model}:
            warn_of_other_noise(bank, curve, "measured with", name)
    return curve


def templates_of(
    banks: Mapping[str, Bank], approximant: Any, calibration_file: PathLike | None
) -> dict[str, Binaries]:
    """Each bank's. If only some name their models, `approximant` is for the others."""
    is_named = {name: approximants_of(bank).all() for name, bank in banks.items()}
    is_for_all = all(is_named.values())
    templates = {}
    for name, bank in banks.items():
        own = approximant if is_for_all or not is_named[name] else None
        try:
            templates[name] = bank_templates(bank, own, calibration_file)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return templates


def _region(
    bank: Bank, default: Population | None, region: Any, limits: dict[str, float]
) -> Region:
    """The user's `region` or else the bank's, in which `limits` replace their like."""
    known = [field.name for field in dataclasses.fields(Region)]
    for name in limits.keys() - known:
        raise InputError(f"there is no argument {name}{suggestion(name, known)}")
    if region is None and default is not None:
        region = default.region
    if region is None:
        return bank_region(bank, **limits)
    if not isinstance(region, Region):
        raise InputError(f"region is a {type(region).__name__}; pass a Region")
    return Region(**given_limits(region) | limits)


def default_signal_model(
    banks: Mapping[str, Bank], templates: Mapping[str, Binaries], approximant: Any
) -> Any:
    """The first model with higher harmonics, or else that of the first bank."""
    for table in templates.values():
        for model in table.models:
            if model.has_higher_modes and "inclination" in table.columns:
                return model.family or model.name
    name, bank = next(iter(banks.items()))
    own = approximant if len(banks) == 1 or not approximants_of(bank).all() else None
    heaviest = {"mass1": np.array([np.inf]), "mass2": np.array([np.inf])}
    chosen = np.ravel(np.array(default_signal_models(bank, heaviest, own), object))[0]
    # The templates' own family serves, since it may come from a file that they name.
    for model in templates[name].models:
        if model.name == chosen:
            return model.family or model.name
    return chosen


def recorded_population(banks: Mapping[str, Bank]) -> Population | None:
    """That of the first bank which was placed for one."""
    recorded = [bank.population for bank in banks.values()]
    return next((one for one in recorded if one is not None), None)


def drawn_sources(
    banks: Mapping[str, Bank],
    region: Region | None,
    limits: dict[str, float],
    options: dict[str, Any],
    model: Any,
    calibration_file: PathLike | None,
) -> Modelled:
    """A population in a region, with the banks' own for what is not given."""
    default = recorded_population(banks)
    region = _region(next(iter(banks.values())), default, region, limits)
    if default is not None:
        default = dataclasses.replace(
            default, region=region, signal_file=None, signal_approximant=None
        )
    if options["mass_distribution"] == "templates":
        # In verify, that is only another way to sample this population.
        options = options | {"mass_distribution": "uniform"}
    population = with_options(default, region, **options)
    mass1, mass2 = corner_masses(region)
    examples = Signals({"mass1": mass1, "mass2": mass2}, model)
    return Modelled(population, signal_binaries(examples, calibration_file), None)


def listed_sources(
    banks: Mapping[str, Bank],
    signal_file: PathLike | Signals,
    options: dict[str, Any],
    model: Any,
    calibration_file: PathLike | None,
) -> Modelled:
    """A population with the masses and spins of a file, and its models by default."""
    if isinstance(signal_file, Signals):
        label, signals = "the signals given", signal_file
        if model is not None:
            signals = dataclasses.replace(signals, models=model)
    else:
        label, signals = str(signal_file), read_signals(signal_file, model)
    default = recorded_population(banks)
    if default is not None:  # Only its distances still apply.
        distances = {"cosmology": default.cosmology, "rate_power": default.rate_power}
        default = Population(None, signal_file=label, **distances)
    population = with_options(default, None, signal_file=label, **options)
    examples = signal_binaries(signals, calibration_file)
    return Modelled(population, examples, _masses_of(signals))


def _masses_of(signals: Signals) -> Listed:
    masses = np.array([signals.parameters["mass1"], signals.parameters["mass2"]])
    is_good = (np.isfinite(masses) & (masses > 0)).all(axis=0)
    if not is_good.all():
        mass1, mass2 = masses[:, is_good.argmin()]
        raise InputError(
            f"the signal in row {is_good.argmin()} has masses of {mass1:g} and "
            f"{mass2:g}; pass finite masses above 0"
        )
    return Listed(masses[0], masses[1], signals.weights)
