"""Which columns of a table are its frequency and its spectrum."""

import re

import numpy as np

from .._support.files import PathLike
from .._support.tables import Table
from ..errors import InputError, warn
from ._samples import ASD_RANGE, Samples

COLUMN_OPTION = "--psd-column (column= in Python)"
_FREQUENCY_NAME = re.compile(r"freq|^f$|^f[^a-z]|^[km]?hz$", re.I)
# A unit that follows a number, as in "up to 5 kHz", is not the column's unit.
_FREQUENCY_UNIT = re.compile(r"(?<![\dkm])(?<!\d )([km]?)Hz")
_PREFIXES = {"k": 1e3, "m": 1e-3}


def _starts_with_row_numbers(table: Table) -> bool:
    """Whether frequency is in the second column, after a count such as pandas'."""
    if table.values.shape[1] < 3 or len(table.values) < 3:
        return False
    counts, second = table.values[:, :2].T
    is_frequency = np.all(np.diff(second) > 0) and second[-1] > ASD_RANGE[1]
    return bool(counts[0] in (0, 1) and np.all(np.diff(counts) == 1) and is_frequency)


def table_samples(
    path: PathLike, table: Table, kind: str, column: int | None, row_name: str
) -> Samples:
    """Frequency in Hz and the spectrum: by `column`, the header, or else by order."""
    width = table.values.shape[1]
    if width < 2:
        raise InputError(
            f"{path} has one column; pass two: frequency in Hz, and the {kind}"
        )
    if len(table.values) == 2 and width > 4:
        raise InputError(
            f"{path} has two rows of {width} values; save it with one row a frequency"
        )
    names = table.columns
    named = [i for i, name in enumerate(names) if _FREQUENCY_NAME.search(name)]
    # A two-word comment can look like a header, so check that the column's numbers are
    # large enough to be frequencies.
    named = [i for i in named if np.any(table.values[:, i] > ASD_RANGE[1])]
    first = named[0] if named else int(_starts_with_row_numbers(table))
    others = [*range(first + 1, width), *range(first if named else 0)]
    chosen = [i for i in others if names and kind in names[i].upper()] or others
    if column is not None:
        if isinstance(column, bool) or column not in [i + 1 for i in others]:
            raise InputError(
                f"{path} has no {kind} in column {column!r}: it has {width} columns, "
                f"counted from 1, with frequency in column {first + 1}; pass another "
                f"{COLUMN_OPTION}"
            )
        chosen = [int(column) - 1]
    frequencies, values = table.values[:, first], table.values[:, chosen[0]]
    if not np.any(np.abs(frequencies) > ASD_RANGE[1]):
        raise InputError(
            f"{path}: column {first + 1} holds no frequencies; put frequency in Hz "
            f"first and the {kind} second"
        )
    if width > 2 and not (names or first) and np.all(table.values[:, :2] % 1 == 0):
        raise InputError(
            f"{path} starts with two columns of whole numbers; put frequency and the "
            f"{kind} first, and separate them by semicolons if they have decimal commas"
        )
    if len(chosen) > 1:
        warn(
            f"{path} has {width} columns; column {first + 1} is read as frequency and "
            f"column {chosen[0] + 1} as the {kind}; choose with {COLUMN_OPTION}"
        )
    if named and (unit := _FREQUENCY_UNIT.search(names[first])) and unit[1]:
        frequencies = frequencies * _PREFIXES[unit[1]]
    return Samples(
        frequencies,
        values,
        place=lambda row: f"{row_name} {table.line_numbers[row]}",
        choice="" if column is None or width == 2 else f"column {column}",
    )
