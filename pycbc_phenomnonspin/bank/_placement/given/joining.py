"""Join a given bank, with all its columns, and the templates that were added to it."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._approximants import DEFAULTS, parameters
from ...._support.files import PathLike
from ....model import CUSTOM, Family
from ..._bank import (
    Bank,
    FileExtras,
    approximant_fields,
    approximants_of,
    extras_of,
    start_frequency,
)
from ..._record import Record, fields_of
from ..._writer import derived_columns

Columns = Mapping[str, NDArray[Any]]


def with_record(given: Bank, record: Record) -> Bank:
    """A given bank to which nothing was added. Its own record no longer holds."""
    extras = extras_of(given)._replace(left_out=())
    return dataclasses.replace(given, extras=extras, **fields_of(record))


def joined(
    given: Bank, new: Bank, family: Family, calibration_file: PathLike | None
) -> Bank:
    """The `given` templates, then the `new` ones of `family`, with their record."""
    assert new.f_lower is not None and new.duration is not None
    # PyCBC did not read these from the given file, but must for the new templates.
    extras = extras_of(given)
    relisted = set(extras.unlisted) & {"f_lower", *new.parameters}

    fields: dict[str, Any] = approximant_fields(
        np.concatenate([approximants_of(given), approximants_of(new)])
    )
    fields["mass1"] = np.concatenate([given.mass1, new.mass1])
    fields["mass2"] = np.concatenate([given.mass2, new.mass2])
    # PyCBC uses the rows' own starts only if none is 0.
    starts = np.full(len(given), new.low_frequency_cutoff)
    if given.f_lower is not None and "f_lower" not in relisted:
        starts = np.where(given.f_lower > 0, given.f_lower, starts)
    fields["f_lower"] = np.concatenate([starts, new.f_lower])
    if given.f_final is not None:
        ends = np.zeros(len(new))
        if given.f_final.any():
            ends = family.end_frequency(new.mass1, new.mass2)
        fields["f_final"] = np.concatenate([given.f_final, ends])
    if given.duration is not None:
        fields["duration"] = np.concatenate([given.duration, new.duration])

    old_parameters = {n: v for n, v in given.parameters.items() if n not in relisted}
    new_parameters = dict(new.parameters)
    if "mode_array" in old_parameters and len(family.modes) == 1:
        # LAL's models can read the column only if every row holds a number.
        new_parameters["mode_array"] = np.full(len(new), "22", object)
    fields["parameters"] = {
        name: np.concatenate(
            [
                _parameter(old_parameters, name, len(given)),
                _parameter(new_parameters, name, len(new)),
            ]
        )
        for name in old_parameters | new_parameters
    }

    cutoff = start_frequency(given) or new.low_frequency_cutoff
    known: dict[str, Any] = derived_columns(new.mass1, new.mass2, cutoff)
    if family.name == CUSTOM:
        known["calibration_file"] = np.full(
            len(new), str(calibration_file or ""), object
        )

    def extended(columns: Columns) -> Columns:
        return {
            name: _extended(name, values, known, len(new))
            for name, values in columns.items()
            if name not in fields["parameters"]
        }

    fields["other_columns"] = extended(given.other_columns)
    fields["extras"] = FileExtras(
        masses=(fields["mass1"], fields["mass2"]),
        columns=extended(extras.columns),
        unlisted=tuple(name for name in extras.unlisted if name not in relisted),
    )
    return Bank(**fields, **fields_of(new.record))


def _parameter(columns: Columns, name: str, count: int) -> NDArray[Any]:
    """One of PyCBC's parameters for `count` rows; its default if they lack it."""
    if name in columns:
        return columns[name]
    return parameters.as_column(name, [DEFAULTS[name]]).repeat(count)


def _extended(
    name: str, values: NDArray[Any], known: Columns, count: int
) -> NDArray[Any]:
    """A further column with `count` new rows: `known` values, or else the default."""
    is_text = values.dtype == object
    if name in known and (known[name].dtype == object) == is_text:
        added = known[name]
    elif is_text:
        added = np.full(count, "", object)
    else:
        added = np.full(count, DEFAULTS.get(name, 0), values.dtype)
    return np.concatenate([values, added])
