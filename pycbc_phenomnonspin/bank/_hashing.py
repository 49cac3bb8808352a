"""Hashes of the inputs of a run, by which a checkpoint knows it."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._approximants import Model, parameters
from ..model import HIGH, Family
from ._models import Binaries, HybridModel

# Where the range of the shipped families ended, without their corrections.
_UNCORRECTED_MASS_RATIO = 9.9895104


def _spelled(family: Family, needs_corrections: bool) -> str:
    """A family as text. Its corrections for high mass ratios count only if needed."""

    def kept(polynomials: Mapping[str, Any]) -> dict[str, Any]:
        return {
            name: polynomial
            for name, polynomial in polynomials.items()
            if needs_corrections or not name.endswith(HIGH)
        }

    coefficients = kept(family.coefficients)
    limits = family.mass_ratio_range
    if coefficients != family.coefficients:
        limits = limits[0], _UNCORRECTED_MASS_RATIO
    parts: list[Any] = [family.form, coefficients, limits]
    if family.mode_coefficients:
        parts.append({n: kept(one) for n, one in family.mode_coefficients.items()})
    return json.dumps(parts)


def _contents(model: Model, needs_corrections: bool) -> Any:
    """What makes a model's waveforms: coefficients, samples, or else its name."""
    if model.family is not None:
        return _spelled(model.family, needs_corrections)
    if isinstance(model, HybridModel):
        hybrid = model.hybrid
        return np.concatenate([hybrid.time, hybrid.h22, *hybrid.higher_modes.values()])
    return model.name


def hash_of(*parts: Any, needs_corrections: bool = True) -> str:
    """The SHA-256 of models, arrays, and plain values."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, Model):
            part = _contents(part, needs_corrections)
        elif isinstance(part, np.ndarray) and part.dtype == object:
            part = part.tolist()
        if isinstance(part, np.ndarray):
            digest.update(part.tobytes())
        else:
            digest.update(repr(part).encode())
        digest.update(b"\0")
    return digest.hexdigest()


def names_and_values(columns: parameters.Columns) -> list[Any]:
    """Columns as parts of a hash."""
    return [*columns, *columns.values()]


def plugin_columns(binaries: Binaries) -> list[Any]:
    """The other columns as parts of a hash, if a plugin may read them."""
    if any(model.is_plugin for model in binaries.models):
        return names_and_values(binaries.other_columns)
    return []


def hash_of_binaries(binaries: Binaries) -> str:
    """The hash of all that makes their waveforms."""
    return hash_of(
        *binaries.models,
        binaries.numbers,
        *names_and_values(binaries.columns),
        *plugin_columns(binaries),
    )
