"""Look values up in a table, without the seconds of importing SciPy."""

from typing import Any

import numpy as np

from ...._support.units import FloatArray


def bilinear(table: Any, x: FloatArray, y: FloatArray) -> Any:
    """Interpolate at fractional indices into the last two axes."""
    rows, columns = table.shape[-2:]
    i, j = np.minimum(x.astype(int), rows - 2), np.minimum(y.astype(int), columns - 2)
    flat, first = table.reshape(*table.shape[:-2], -1), i * columns + j
    a, b, c, d = (flat.take(first + k, axis=-1) for k in (0, 1, columns, columns + 1))
    left, right = a + (y - j) * (b - a), c + (y - j) * (d - c)
    return left + (x - i) * (right - left)
