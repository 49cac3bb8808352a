"""Look values up in a table, without the seconds of importing SciPy."""

from typing import Any

import numpy as np

from ...._support.units import FloatArray


def bilinear(table: Any, row: FloatArray, column: FloatArray) -> Any:
    """Interpolate at fractional indices into the last two axes of `table`."""
    rows, columns = table.shape[-2:]
    whole_row = np.minimum(row.astype(int), rows - 2)
    whole_column = np.minimum(column.astype(int), columns - 2)
    column_fraction = column - whole_column
    # One index into the flattened table is faster than two into the table.
    flat = table.reshape(*table.shape[:-2], -1)

    def along_row(index: Any) -> Any:
        left = flat.take(index, axis=-1)
        right = flat.take(index + 1, axis=-1)
        return left + column_fraction * (right - left)

    first = whole_row * columns + whole_column
    this_row = along_row(first)
    next_row = along_row(first + columns)
    return this_row + (row - whole_row) * (next_row - this_row)


def midpoints(values: Any) -> Any:
    """The mean of each two neighbours along the first axis."""
    return (values[1:] + values[:-1]) / 2


def running_total(values: FloatArray) -> FloatArray:
    """The sum of all values before each, and then the sum of all."""
    return np.r_[0, np.cumsum(values)]
