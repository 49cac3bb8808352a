r"""Six-cornered cells in a strip, each with one template.

A cell's corners lie in pairs on three lines across the strip, and are numbered in order
around it. At a side of the strip, or at an end of a segment, some of them coincide.

       v          4
       ^       5     3
       |          *
       |       0     2
       |          1
       +-------------------> u
            back middle front
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._support.units import ComplexArray, FloatArray
from ..geometry import Strip

CORNERS = 6
LOW_TIP = 1
OPPOSITE_CORNERS = [0, 3]
OTHER_CORNERS = [1, 2, 4, 5]
# Corners that are listed line by line, each with its low v first, come into order by
# the first of these, and go back by the second.
INTO_ORDER = [0, 2, 4, 5, 3, 1]
_BY_LINE = np.argsort(INTO_ORDER)
# A cell is cut through its tips only if it is this much longer than wide, since such a
# cut would leave a regular hexagon's diameter as it is.
_ELONGATED = 1.3


@dataclasses.dataclass(frozen=True)
class Cells:
    """Cells whose corners may be shared, and may move.

    Attributes
    ----------
    points : numpy.ndarray
        Those of all templates, followed by those of all corners.
    corner_indices : numpy.ndarray of int
        For each cell, where its six corners are among the `points`.
    least, most : numpy.ndarray
        The bounds on u and v within which each of the `points` may move.
    """

    points: ComplexArray
    corner_indices: NDArray[np.intp]
    least: ComplexArray
    most: ComplexArray

    def __len__(self) -> int:
        return len(self.corner_indices)

    @property
    def templates(self) -> ComplexArray:
        """The point of each cell's template."""
        return self.points[: len(self)]

    @property
    def corners(self) -> ComplexArray:
        """The points of each cell's six corners."""
        return self.points[self.corner_indices]

    @classmethod
    def fixed(cls, templates: ComplexArray, corners: ComplexArray) -> "Cells":
        """Cells whose corners stay put. Each template may move between its own."""
        lowest = corners.real.min(axis=1) + 1j * corners.imag.min(axis=1)
        highest = corners.real.max(axis=1) + 1j * corners.imag.max(axis=1)
        indices = len(templates) + np.arange(corners.size).reshape(-1, CORNERS)
        return cls(
            points=np.r_[templates, corners.ravel()],
            corner_indices=indices,
            least=np.r_[lowest, corners.ravel()],
            most=np.r_[highest, corners.ravel()],
        )

    @classmethod
    def joined(cls, parts: list["Cells"]) -> "Cells":
        """All of several `parts`, as `fixed` cells."""
        templates = np.concatenate([part.templates for part in parts])
        corners = np.concatenate([part.corners for part in parts])
        return cls.fixed(templates, corners)

    def take(self, which: Any) -> "Cells":
        """Some of them, as `fixed` cells."""
        corners = self.points[self.corner_indices[which]]
        return Cells.fixed(self.templates[which], corners)

    def halves(self, distance: Callable[[Any, Any], FloatArray]) -> "Cells":
        """Each cut in two the shorter way: all the first halves, then the second."""
        # Each line has the axes (low or high v, cell).
        lines = self.corners[:, _BY_LINE].reshape(-1, 3, 2)
        back, middle, front = lines.transpose(1, 2, 0)
        is_at_an_end = ((middle == back) | (middle == front)).all(axis=0)
        middle = np.where(is_at_an_end, (back + front) / 2, middle)

        # A mesh with the axes (5 places along, 3 across, cell) holds the corners of the
        # halves, whichever way the cut runs.
        five_lines = [back, (back + middle) / 2, middle, (middle + front) / 2, front]
        mesh = np.array([[low, (low + high) / 2, high] for low, high in five_lines])
        length = distance(mesh[:-1], mesh[1:]).sum(axis=0).max(axis=0)
        width = distance(mesh[:, :-1], mesh[:, 1:]).sum(axis=1).max(axis=0)
        back_and_front = np.stack([mesh[:3, ::2], mesh[2:, ::2]], axis=2)
        low_and_high = np.stack([mesh[::2, :2], mesh[::2, 1:]], axis=2)
        halves = np.where(length > _ELONGATED * width, back_and_front, low_and_high)
        corners = halves.reshape(CORNERS, -1)[INTO_ORDER].T
        return Cells.fixed(corners.mean(axis=1), corners)

    def along_edges(self, strip: Strip, parts: int) -> tuple[ComplexArray, FloatArray]:
        """Points on each edge, which leads from one corner to the next.

        The first `parts` of them cut it evenly. Any others mark where the strip bends.

        Returns
        -------
        points, fractions : numpy.ndarray
            With the axes (cell, edge, point): where each is, and how far on its edge.
        """
        starts = self.corners[..., None]
        edges = np.roll(starts, -1, axis=1) - starts
        even = np.broadcast_to(np.arange(parts) / parts, (len(self), CORNERS, parts))
        with np.errstate(all="ignore"):  # An edge may run straight across.
            bends = (strip.bends - starts.real) / edges.real
        # An edge with fewer bends than another repeats its end in their place.
        bends = np.sort(np.where((bends > 0) & (bends < 1), bends, 1), axis=-1)
        is_needed = (bends < 1).any(axis=(0, 1))
        fractions = np.dstack([even, bends[..., is_needed]])
        return starts + fractions * edges, fractions
