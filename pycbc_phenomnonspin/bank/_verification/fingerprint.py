"""The hash by which a checkpoint knows its run.

Checkpoints that were written with `format_version` 1 must resume, so the hash of their
inputs cannot change. Further inputs are appended to those, and only where they change a
result.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._approximants import SPINS_HOLD_AT_START, parameters
from ...model import HIGH, SEAM_MASS_RATIO, Family
from ...noise import NoiseCurve
from .._bank import Bank
from .._models import Models
from .._signals import Signals, model_names

# Change this with any correction that makes earlier results wrong.
_RESULTS_SINCE = "1.0.0"
_FORMAT_1_PARAMETERS = (
    *(*parameters.MASSES, *parameters.SPINS, *parameters.ANGLES, "f_ref"),
    *("eccentricity", "mean_per_ano", "long_asc_nodes", "lambda1", "lambda2"),
)
# Where the range of the shipped families ended, without their corrections.
_FORMAT_1_MASS_RATIO = 9.9895104
_FORMAT_1_OPTIONS = (
    *("phase_order", "amplitude_order", "spin_order", "tidal_order"),
    *("mode_array", "numrel_data"),
)


class WithOptions(NamedTuple):
    """An approximant with its PN orders and modes, as format 1 spells it."""

    name: str
    options: tuple[tuple[str, Any], ...]


def _spelled(family: Family, needs_corrections: bool) -> str:
    """A family as text. Its corrections for high mass ratios count only if needed."""

    def kept(polynomials: Mapping[str, Any]) -> dict[str, Any]:
        return {
            n: p
            for n, p in polynomials.items()
            if needs_corrections or not n.endswith(HIGH)
        }

    modes = {name: kept(one) for name, one in family.mode_coefficients.items()}
    coefficients, limits = kept(family.coefficients), family.mass_ratio_range
    if coefficients != family.coefficients:
        limits = limits[0], _FORMAT_1_MASS_RATIO
    return json.dumps([family.form, coefficients, limits, *[modes] * bool(modes)])


def _digest(*parts: Any, needs_corrections: bool = True) -> str:
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, Family):
            part = _spelled(part, needs_corrections)
        elif hasattr(part, "h22"):  # A hybrid, whose class is slow to import.
            part = np.concatenate([part.time, part.h22, *part.higher_modes.values()])
        elif isinstance(part, np.ndarray) and part.dtype == object:
            part = part.tolist()
        digest.update(
            part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
        )
        digest.update(b"\0")
    return digest.hexdigest()


def _flat(columns: parameters.Columns) -> list[Any]:
    return [*columns, *columns.values()]


def fingerprint(
    bank: Bank,
    of_bank: Models,
    signals: Signals,
    of_signals: Models,
    noise: NoiseCurve,
    exhaustive: bool,
) -> str:
    """The hash of all that the results depend on."""
    rest, zeros = dict(signals.parameters), np.zeros(len(signals))
    # Format 1 has f_lower as the f_ref that it implies, where that is all that it
    # changes.
    if (f_lower := rest.get("f_lower")) is not None:
        rest["f_ref"] = np.where(
            rest.get("f_ref", zeros), rest.get("f_ref", 0), f_lower
        )
        is_a_start = "eccentricity" in rest or any(
            map(SPINS_HOLD_AT_START.match, model_names(of_signals.sources))
        )
        if f_lower.max() <= noise.low_frequency_cutoff and not is_a_start:
            del rest["f_lower"]
    first = {name: rest.pop(name) for name in _FORMAT_1_PARAMETERS if name in rest}
    options = {name: rest.pop(name) for name in _FORMAT_1_OPTIONS if name in rest}
    # It has the PN orders and the modes with the name of the approximant.
    models = [of_signals.sources[number] for number in of_signals.numbers]
    for index, row in enumerate(
        parameters.rows_of(options, range(len(models))) if options else ()
    ):
        pairs = [(n, int(v) if isinstance(v, float) else v) for n, v in row.items()]
        if isinstance(models[index], str) and pairs:
            models[index] = WithOptions(models[index], tuple(pairs))
        elif "mode_array" in row:
            rest["mode_array"] = options["mode_array"]
    number_of = {model: n for n, model in enumerate(dict.fromkeys(models), 1)}

    later = _flat(bank.parameters) + _flat(rest)
    for table, own in (bank, of_bank), (signals, of_signals):
        if table.other_columns and any(
            model.is_plugin for model in own.resolved(strict=False)
        ):
            later += _flat(table.other_columns)
    if len(of_bank.sources) > 1:
        later.append(of_bank.numbers)
    if np.any(bank.f_final) and {"TaylorF2", "SPAtmplt"} & {*of_bank.sources}:
        later.append("past the innermost stable orbit")
    arrays = bank.mass1, bank.mass2, bank.f_lower, bank.f_final
    mass1 = np.r_[bank.mass1, signals.parameters["mass1"]]
    mass2 = np.r_[bank.mass2, signals.parameters["mass2"]]
    is_unequal = np.maximum(mass1, mass2) > SEAM_MASS_RATIO * np.minimum(mass1, mass2)
    job = _digest(
        *(_RESULTS_SINCE, exhaustive, *arrays, noise.frequencies, noise.values),
        *(*of_bank.sources, *number_of),
        needs_corrections=bool(is_unequal.any()),
    )
    numbers = np.array([number_of[model] for model in models])
    return _digest(job, numbers, *_flat(first), *later)
