r"""The shape of the cells whose staggered rows just fill a strip's width.

In units of its own radius, a cell has two tips at (0, +-1) and four shoulders at
(+-a, +-h), where a^2 + h^2 = 1. The first coordinate runs along the row.

            (0, 1)
            /    \
      (-a, h)    (a, h)
           |  *   |
      (-a, -h)   (a, -h)
            \    /
            (0, -1)

Rows lie 1 + h apart, and the outer ones cover the strip as far as their shoulders. So n
rows span a width of (n - 1) + (n + 1) h. The regular hexagon, h = 1/2, has most area.

All corners lie on `lines` across the strip, a apart.
"""

from typing import Any

import numpy as np

from ...._support.units import FloatArray
from ..geometry import Strip

# The radius that the first layout gives a cell. Most then pass without a second one.
_FIRST_RADIUS = 0.972
# Where the rows are too few for the strip, this keeps a cell's length above 0.
_TALLEST = 1 - 1e-14


def shoulder(strip: Strip, u: FloatArray, rows: Any) -> tuple[FloatArray, FloatArray]:
    """The a and h of the cells at some `u`, if the strip has so many `rows` there."""
    width = strip.width_at(u) / _FIRST_RADIUS
    h = np.clip((width - rows + 1) / (rows + 1), 0, _TALLEST)
    return np.sqrt(1 - h * h), h


def lines_per_length(strip: Strip, u: FloatArray, rows: Any) -> FloatArray:
    """How many lines of corners there are in a unit of u. A cell spans two gaps."""
    a, _ = shoulder(strip, u, rows)
    return 1 / (_FIRST_RADIUS * a)
