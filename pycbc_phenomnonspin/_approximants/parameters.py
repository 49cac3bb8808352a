"""The parameters that PyCBC gives a waveform, as columns of a table and as rows.

A column holds floats or text. A row holds only the values that are not PyCBC's default.
"""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.absent_physics import ABSENT_PHYSICS, SPINS
from .._support.text import as_text
from ..errors import InputError, finite, positive, suggestion

Columns = Mapping[str, NDArray[Any]]
Row = Mapping[str, Any]

MASSES = ("mass1", "mass2")
ANGLES = ("inclination", "coa_phase", "polarization")
BAND = ("f_lower", "f_final")
_FIRST_COLUMNS = (*MASSES, *SPINS, *ANGLES, "f_ref", *BAND)
# Options of other models, with their defaults. In our families they act on nothing.
OTHER_MODELS_OPTIONS = {
    **dict.fromkeys(("phase_order", "amplitude_order", "spin_order"), -1),
    **dict.fromkeys(("tidal_order", "eccentricity_order"), -1),
    **dict.fromkeys(("frame_axis", "modes_choice", "side_bands"), 0),
    "mean_per_ano": 0.0,
    "numrel_data": "",
}
# Every parameter of PyCBC's waveforms, and `polarization`, with a default of its type.
# Importing PyCBC's own list would take seconds, so a test holds the two equal.
DEFAULTS: dict[str, Any] = {
    **dict.fromkeys(_FIRST_COLUMNS, 0.0),
    **{name: 0.0 for names in ABSENT_PHYSICS.values() for name in names},
    **OTHER_MODELS_OPTIONS,
    "long_asc_nodes": 0.0,
    "mode_array": "",
    "f_final_func": "",
}
# PyCBC has these too. They say which model is sampled, and how, and change no match.
NOT_OF_THE_BINARY = ("approximant", "delta_f", "delta_t", "distance")
# Ours, for a signal whose f_lower was raised to cut it: where it started before. Its
# spins and eccentricity still hold there, so the cut does not change the binary.
UNCUT_START = "uncut_f_lower"
# With any of these, the amplitude and phase of even the (2,2) mode oscillate.
_PRECESSION_AND_ECCENTRICITY = ("spin1x", "spin1y", "spin2x", "spin2y", "eccentricity")


def _default(name: str) -> Any:
    if name == UNCUT_START:
        return 0.0
    if name not in DEFAULTS:
        raise InputError(
            f"PyCBC's waveforms have no parameter {name!r}"
            + (suggestion(name, DEFAULTS) or "; leave it out")
        )
    return DEFAULTS[name]


def _modes_as_text(value: Any) -> str:
    """``22 3-3`` from PyCBC's spellings: that, numbers such as 22.0, or pairs."""
    text = " ".join(map(as_text, np.ravel(value)))
    text = re.sub(r"\.0*(?!\d)|None", "", text)
    if re.sub(r"[-+\d\s,()\[\]']", "", text) or len(re.findall(r"\d", text)) % 2:
        raise InputError.about(
            "mode_array", f"{text!r} names no modes; write it as '22 33'"
        )
    digits = re.findall(r"-?\d", text)
    return " ".join(map("".join, zip(digits[::2], digits[1::2], strict=True)))


def as_column(name: str, values: Any) -> NDArray[Any]:
    """A parameter's values as floats or as text, with None as the default."""
    default = _default(name)
    if isinstance(default, str):
        convert = _modes_as_text if name == "mode_array" else as_text
        texts = [convert(value) for value in values] if np.iterable(values) else []
        return np.array(["" if text == "None" else text for text in texts], object)
    try:
        if np.asarray(values).dtype.kind in "OSU":
            texts = [as_text(value) for value in values]
            values = [default if text in ("", "None") else text for text in texts]
        return np.array(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} does not hold numbers; check its values") from None


def as_columns(columns: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
    """`as_column` for each, in a fixed order with the masses first."""
    names = [name for name in _FIRST_COLUMNS if name in columns]
    names += sorted(set(columns) - set(names))
    return {name: as_column(name, columns[name]) for name in names}


def is_set(name: str, column: NDArray[Any]) -> bool:
    """Whether any row differs from PyCBC's default."""
    return name in MASSES or bool(np.any(column != _default(name)))


def rows_of(columns: Columns, indices: Any) -> list[dict[str, Any]]:
    """Some rows of a table."""
    rows: list[dict[str, Any]] = [{} for _ in indices]
    for name, column in columns.items():
        default = None if name in MASSES else DEFAULTS.get(name)
        if name == UNCUT_START:
            default = 0.0
        for row, value in zip(rows, column[indices].tolist(), strict=True):
            if value != default:
                row[name] = value
    return rows


def in_pycbcs_types(row: Row) -> dict[str, Any]:
    """A row as PyCBC takes it: orders as integers, and modes as pairs."""
    params = dict(row)
    for name, value in row.items():
        if name == "mode_array" and value is not None:
            modes = _modes_as_text(value).split()
            params[name] = [(int(mode[0]), int(mode[1:])) for mode in modes]
        elif isinstance(DEFAULTS.get(name), int):
            params[name] = int(value)
            if params[name] != value:
                raise InputError.about(name, f"{value:g}; pass a whole number")
    return params


def check_row(row: Row) -> None:
    """Refuse values that no binary has, some of which would crash LAL."""
    for name, value in row.items():
        if name in MASSES:
            positive(name, value)
        elif isinstance(value, float):
            finite(name, value)
    for names in SPINS[:3], SPINS[3:]:
        if (spin := math.hypot(*[row.get(name, 0) for name in names])) > 1 + 1e-6:
            raise InputError(f"a spin of {spin:.4g} is above 1")


def is_modulated(table: Mapping[str, Any], has_higher_modes: bool) -> Any:
    """Whether precession, eccentricity or higher modes modulate a row, or each row.

    Otherwise the waveform is one chirp, with a smooth amplitude and phase.
    """
    causes = list(_PRECESSION_AND_ECCENTRICITY)
    if has_higher_modes:
        causes.append("inclination")
    return np.any([table[name] != 0 for name in causes if name in table], axis=0)


def without_modulation(table: Mapping[str, Any]) -> dict[str, Any]:
    """A row or columns, face-on, circular and without precession or a start."""
    dropped = {*_PRECESSION_AND_ECCENTRICITY, *ANGLES, "f_lower", "mode_array"}
    dropped.add(UNCUT_START)
    return {name: value for name, value in table.items() if name not in dropped}
