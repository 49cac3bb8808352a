"""The hash by which a checkpoint of `verify` knows its run.

Checkpoints that were written with `format_version` 1 must resume, so the hash of their
inputs cannot change. Further inputs are appended to those, and only where they change a
result.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._approximants import (
    BAND,
    ENDING_AT_ISCO,
    MASSES,
    SPINS_HOLD_AT_START,
    parameters,
)
from ...model import SEAM_MASS_RATIO
from ...noise import NoiseCurve
from .._bank import Bank
from .._hashing import hash_of, names_and_values, plugin_columns
from .._models import Binaries, HybridModel

# Change this with any correction that makes earlier results wrong.
_RESULTS_SINCE = "1.0.0"
_FORMAT_1_PARAMETERS = (
    *(*parameters.MASSES, *parameters.SPINS, *parameters.ANGLES, "f_ref"),
    *("eccentricity", "mean_per_ano", "long_asc_nodes", "lambda1", "lambda2"),
)
_FORMAT_1_OPTIONS = (
    *("phase_order", "amplitude_order", "spin_order", "tidal_order"),
    *("mode_array", "numrel_data"),
)
# The band counts from where this share of an inspiral's squared SNR lies below.
_POWER_BELOW_BAND = 0.01
# Above this total mass times that frequency, in solar masses and Hz, a signal ends
# within a few times it. There the fast search of releases up to 1.2 could be wrong.
_NEAR_THE_START = 6000


class WithOptions(NamedTuple):
    """An approximant with its PN orders and modes, as format 1 spells it."""

    name: str
    options: tuple[tuple[str, Any], ...]


def fingerprint(
    bank: Bank,
    templates: Binaries,
    signals: Binaries,
    noise: NoiseCurve,
    exhaustive: bool,
) -> str:
    """The hash of all that the results depend on."""
    rest = _with_start_as_reference(signals, noise)
    first = {name: rest.pop(name) for name in _FORMAT_1_PARAMETERS if name in rest}
    options = {name: rest.pop(name) for name in _FORMAT_1_OPTIONS if name in rest}
    models = _models_with_options(signals, options)
    named = np.array([isinstance(model, WithOptions) for model in models])
    if "mode_array" in options and options["mode_array"][~named].any():
        rest["mode_array"] = options["mode_array"]
    number_of = {model: n for n, model in enumerate(dict.fromkeys(models), 1)}

    job = hash_of(
        _RESULTS_SINCE,
        exhaustive,
        *(bank.mass1, bank.mass2, bank.f_lower, bank.f_final),
        *(noise.frequencies, noise.values),
        *templates.models,
        *number_of,
        needs_corrections=_is_unequal(templates) or _is_unequal(signals),
    )
    numbers = np.array([number_of[model] for model in models])
    later = _later_inputs(bank, templates, signals, rest)
    if not exhaustive and _search_was_corrected(signals, noise):
        later.append("with a search that checks its accuracy")
    for name, detector in noise.detectors.items():
        later += [name, detector.frequencies, detector.values]
    return hash_of(job, numbers, *names_and_values(first), *later)


def _with_start_as_reference(signals: Binaries, noise: NoiseCurve) -> dict[str, Any]:
    """Format 1 has f_lower as the f_ref that it implies, if that is all it changes."""
    columns = dict(signals.columns)
    if "f_lower" not in columns:
        return columns
    f_lower = columns["f_lower"]
    f_ref = columns.get("f_ref", np.zeros(len(f_lower)))
    columns["f_ref"] = np.where(f_ref, f_ref, f_lower)
    is_a_start = "eccentricity" in columns or any(
        SPINS_HOLD_AT_START.match(model.name) for model in signals.models
    )
    if f_lower.max() <= noise.low_frequency_cutoff and not is_a_start:
        del columns["f_lower"]
    return columns


def _models_with_options(signals: Binaries, options: parameters.Columns) -> list[Any]:
    """Each signal's model. Format 1 has the options with the name of one of PyCBC's."""
    models: list[Any] = [signals.models[number] for number in signals.numbers]
    if not options:
        return models
    for index, row in enumerate(parameters.rows_of(options, range(len(models)))):
        model = models[index]
        if row and model.family is None and not isinstance(model, HybridModel):
            pairs = [(n, int(v) if isinstance(v, float) else v) for n, v in row.items()]
            models[index] = WithOptions(model.name, tuple(pairs))
    return models


def _is_unequal(binaries: Binaries) -> bool:
    """Whether any lies where the families have corrections for high mass ratios."""
    light, heavy = np.sort([binaries.columns[name] for name in MASSES], axis=0)
    return bool(np.any(heavy > SEAM_MASS_RATIO * light))


def _later_inputs(
    bank: Bank, templates: Binaries, signals: Binaries, rest: parameters.Columns
) -> list[Any]:
    """What format 1 did not know of. `rest` holds the signals' further parameters."""
    columns = templates.columns
    further = {name: columns[name] for name in columns if name not in (*MASSES, *BAND)}
    later = names_and_values(further) + names_and_values(rest)
    later += plugin_columns(templates) + plugin_columns(signals)
    if len(templates.models) > 1:
        later.append(templates.numbers)
    has_inspirals = any(model.name in ENDING_AT_ISCO for model in templates.models)
    if "f_final" in columns and has_inspirals:
        later.append("past the innermost stable orbit")
    if "f_final" in columns and bank.f_final is None:
        later.append(columns["f_final"])
    for name in BAND:
        if np.any(getattr(bank, name)) and name not in columns:
            later.append(f"without {name}")
    return later


def _search_was_corrected(signals: Binaries, noise: NoiseCurve) -> bool:
    """Whether the fast search of release 1.2 could be wrong for these signals."""
    band = noise.low_frequency_cutoff, noise.high_frequency_cutoff
    edges = np.geomspace(*band, 200)
    power = np.cumsum(noise.inverse_integral(edges, power=-7 / 3))
    # Under a steep wall, the band in effect starts well above the cutoff.
    start = edges[power.searchsorted(_POWER_BELOW_BAND * power[-1])]
    totals = signals.columns["mass1"] + signals.columns["mass2"]
    return bool(np.any(totals * start > _NEAR_THE_START))
