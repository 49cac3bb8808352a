"""Which sources `estimate_sensitivity` counts: the user's, or else the banks' own."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._support.files import PathLike
from ..bank import (
    GIVEN_SIGNALS,
    Bank,
    Binaries,
    Listed,
    Population,
    Region,
    Signals,
    approximants_of,
    bank_region,
    corner_masses,
    default_signal_models,
    given_limits,
    listed_masses,
    read_signals,
    recorded_signal_file,
    signal_binaries,
    with_options,
)
from ..errors import InputError, suggestion


class ModelledPopulation(NamedTuple):
    """A population, with its waveforms' models. `SignalSource` explains the fields."""

    population: Population
    examples: Binaries
    listed: Listed | None


def modelled_population(
    banks: Mapping[str, Bank],
    templates: Mapping[str, Binaries],
    *,
    region: Region | None,
    limits: dict[str, float],
    binary_options: dict[str, Any],
    distance_options: dict[str, Any],
    signal_file: PathLike | Signals | None,
    signal_approximant: Any,
    approximant: Any,
    calibration_file: PathLike | None,
) -> ModelledPopulation:
    """The population that the arguments of `estimate_sensitivity` describe.

    Its binaries are listed in a signal file, or else are drawn. The `region`, its
    `limits` and the `binary_options` say how they are drawn, so they clash with a file
    that the user gives, and they replace one that a bank records.
    """
    for_drawing = binary_options | limits | {"region": region}
    given = [name for name, value in for_drawing.items() if value is not None]
    if signal_file is not None and given:
        raise InputError.about(given[0], "has no effect on a signal file; leave it out")

    model = signal_approximant
    recorded = _recorded_population(banks)
    if recorded is not None and signal_file is None:
        model = model or recorded.signal_approximant
        if not given:
            signal_file = recorded_signal_file(recorded)

    options = binary_options | distance_options
    if signal_file is not None:
        return _listed_sources(banks, signal_file, options, model, calibration_file)
    model = model or _default_signal_model(banks, templates, approximant)
    return _drawn_sources(banks, region, limits, options, model, calibration_file)


def _region(
    bank: Bank, default: Population | None, region: Any, limits: dict[str, float]
) -> Region:
    """The user's `region` or else the bank's, in which `limits` replace their like."""
    known = [field.name for field in dataclasses.fields(Region)]
    for name in limits:
        if name not in known:
            raise InputError(f"there is no argument {name}{suggestion(name, known)}")
    if region is None and default is not None:
        region = default.region
    if region is None:
        return bank_region(bank, **limits)
    if not isinstance(region, Region):
        raise InputError(f"region is a {type(region).__name__}; pass a Region")
    return Region(**given_limits(region) | limits)


def _default_signal_model(
    banks: Mapping[str, Bank], templates: Mapping[str, Binaries], approximant: Any
) -> Any:
    """The first model with higher harmonics, or else that of the first bank."""
    for table in templates.values():
        for model in table.models:
            if model.has_higher_modes and "inclination" in table.columns:
                return model.family or model.name
    name, bank = next(iter(banks.items()))
    own = approximant if len(banks) == 1 or not approximants_of(bank).all() else None
    # Where a bank's model depends on the masses, take that of the heaviest binaries.
    heaviest = {"mass1": np.array([np.inf]), "mass2": np.array([np.inf])}
    one_or_several = default_signal_models(bank, heaviest, own)
    chosen = np.array(one_or_several, object).flat[0]
    # The templates' own family serves, since it may come from a file that they name.
    for model in templates[name].models:
        if model.name == chosen:
            return model.family or model.name
    return chosen


def _recorded_population(banks: Mapping[str, Bank]) -> Population | None:
    """The population of the first bank that was placed for one."""
    recorded = [bank.population for bank in banks.values()]
    return next((one for one in recorded if one is not None), None)


def _drawn_sources(
    banks: Mapping[str, Bank],
    region: Region | None,
    limits: dict[str, float],
    options: dict[str, Any],
    model: Any,
    calibration_file: PathLike | None,
) -> ModelledPopulation:
    """A population in a region, with the banks' own for what is not given."""
    default = _recorded_population(banks)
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
    return ModelledPopulation(
        population, signal_binaries(examples, calibration_file), None
    )


def _listed_sources(
    banks: Mapping[str, Bank],
    signal_file: PathLike | Signals,
    options: dict[str, Any],
    model: Any,
    calibration_file: PathLike | None,
) -> ModelledPopulation:
    """A population with the masses and spins of a file, and its models by default."""
    if isinstance(signal_file, Signals):
        label, signals = GIVEN_SIGNALS, signal_file
        if model is not None:
            signals = dataclasses.replace(signals, models=model)
    else:
        label, signals = str(signal_file), read_signals(signal_file, model)
    default = _recorded_population(banks)
    if default is not None:  # Only its distances still apply.
        distances = {"cosmology": default.cosmology, "rate_power": default.rate_power}
        default = Population(None, signal_file=label, **distances)
    population = with_options(default, None, signal_file=label, **options)
    examples = signal_binaries(signals, calibration_file)
    return ModelledPopulation(population, examples, listed_masses(signals))
