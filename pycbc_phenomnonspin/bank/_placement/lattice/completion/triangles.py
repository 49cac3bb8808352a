"""Triangles in the strip, and how they are cut."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....._support.units import ComplexArray
from ...geometry import Strip
from ..cells import CORNERS, Cells

# The corners of a triangle's four quarters, where 0, 1 and 2 are its own corners, and
# 3, 4 and 5 the middles of the sides that start at those.
_QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]
# A point whose v is this near to 0 or 1 lies on a side of the strip.
_ROUNDING = 1e-9


def in_quarters(at_corners: NDArray[Any], at_middles: NDArray[Any]) -> NDArray[Any]:
    """Values at the corners of each triangle's four quarters, which follow each other.

    The arrays begin with the axes (triangle, corner).
    """
    at_six_points = np.concatenate([at_corners, at_middles], axis=1)
    by_quarter = at_six_points[:, _QUARTERS]
    return by_quarter.reshape(len(at_corners) * len(_QUARTERS), *at_corners.shape[1:])


class Triangles(NamedTuple):
    """The three points of each, and the number of the cell that it lies in."""

    corners: ComplexArray
    cell: NDArray[np.intp]

    @classmethod
    def of_cells(cls, cells: Cells, which: NDArray[np.intp]) -> "Triangles":
        """Six for each of some cells, from its template to each of its edges."""
        edge_starts = cells.points[cells.corner_indices[which]]
        edge_ends = np.roll(edge_starts, -1, axis=1)
        centres = np.broadcast_to(cells.templates[which, None], edge_starts.shape)
        corners = np.stack([centres, edge_starts, edge_ends], axis=-1)
        return cls(corners.reshape(-1, 3), which.repeat(CORNERS))

    def take(self, which: Any) -> "Triangles":
        """Some of them."""
        return Triangles(self.corners[which], self.cell[which])

    def middles(self) -> ComplexArray:
        """The middle of each side, in the order of the corners at which they start."""
        return (self.corners + np.roll(self.corners, -1, axis=1)) / 2

    def quarters(self) -> "Triangles":
        """Each cut in four, through the middles of its sides."""
        corners = in_quarters(self.corners, self.middles())
        return Triangles(corners, self.cell.repeat(len(_QUARTERS)))

    def may_hold_a_bend(self, strip: Strip) -> NDArray[np.bool_]:
        """Whether each could have a corner of the region on one of its sides.

        In the masses such a side is bent, and the triangle has a fourth corner.
        """
        u, v = self.corners.real, self.corners.imag
        touches_a_side = ((v < _ROUNDING) | (v > 1 - _ROUNDING)).any(axis=1)
        bends_before_start = strip.bends.searchsorted(u.min(axis=1))
        bends_before_end = strip.bends.searchsorted(u.max(axis=1))
        return touches_a_side & (bends_before_end > bends_before_start)
