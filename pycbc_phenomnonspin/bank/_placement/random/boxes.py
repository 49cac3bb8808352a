"""Rectangles of the strip, each small enough to match its signals in one `Patch`.

A box is also the task that a worker gets.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...._support.units import ComplexArray
from ..._search import Indices
from ..geometry import Strip

# On the inside of a bend, a radius spans up to about this much of the coordinate u.
_MOST_U_PER_RADIUS = 3.0
# Corners that are closer than this share of a box's side share one box.
_SAME_CORNER = 0.1


def _width_at(strip: Strip, u: float) -> float:
    return float(strip.width_at(np.array(u)))


class Box(NamedTuple):
    """The points u + i v between two corners.

    Attributes
    ----------
    low, high : complex
        The corner of least u and v, and the opposite one.
    reach : float
        Templates up to this many radii outside the box may serve its signals.
    least_signals : float
        A round draws at least so many signals in it.
    is_corner : bool
        Whether it is an extra box in a corner of the region, on top of those that tile
        the strip.
    """

    low: complex
    high: complex
    reach: float = 0.0
    least_signals: float = 0.0
    is_corner: bool = False

    @property
    def centre(self) -> complex:
        """The point in the middle."""
        return (self.low + self.high) / 2

    def at(self, along: np.ndarray, across: np.ndarray) -> ComplexArray:
        """The points at these fractions of its length and of its width."""
        size = self.high - self.low
        return self.low + along * size.real + 1j * across * size.imag

    def grid(self, columns: int, rows: int) -> ComplexArray:
        """The corners of equal cells that fill it; u runs along the first axis."""
        along = np.linspace(0, 1, columns + 1)
        across = np.linspace(0, 1, rows + 1)
        return self.at(along[:, None], across)

    def nearest(self, points: ComplexArray) -> ComplexArray:
        """For each point, the nearest one in the box."""
        u = np.clip(points.real, self.low.real, self.high.real)
        v = np.clip(points.imag, self.low.imag, self.high.imag)
        return u + 1j * v

    def contains(self, points: ComplexArray) -> np.ndarray:
        """Whether each point lies in the box."""
        return self.nearest(points) == points

    def sides(self, strip: Strip) -> tuple[float, float]:
        """Its length along the strip and its width across, in radii."""
        size = self.high - self.low
        strip_width = _width_at(strip, self.centre.real)
        return size.real, size.imag * strip_width

    def halves(self, is_cut_across: bool) -> tuple["Box", "Box"]:
        """The two halves, after a cut across the strip or one along it."""
        if is_cut_across:
            first_high = complex(self.centre.real, self.high.imag)
            second_low = complex(self.centre.real, self.low.imag)
        else:
            first_high = complex(self.high.real, self.centre.imag)
            second_low = complex(self.low.real, self.centre.imag)
        return self._replace(high=first_high), self._replace(low=second_low)


class PointIndex:
    """Finds those of many points that are within the reach of a box."""

    def __init__(self, strip: Strip, points: ComplexArray) -> None:
        self._strip = strip
        self._points = points
        self._order = np.argsort(points.real, kind="stable")
        self._sorted_u = points.real[self._order]

    def near(self, box: Box) -> Indices:
        """Their indices."""
        margin = _MOST_U_PER_RADIUS * box.reach
        first = self._sorted_u.searchsorted(box.low.real - margin)
        last = self._sorted_u.searchsorted(box.high.real + margin, side="right")
        indices = self._order[first:last]
        points = self._points[indices]
        distances = self._strip.distances(box.nearest(points), points)
        return indices[distances <= box.reach]


def whole_strip(strip: Strip) -> Box:
    """The box that is all of the strip."""
    return Box(0j, complex(strip.length, 1))


def even_boxes(strip: Strip, side: float) -> list[Box]:
    """Boxes of about `side` radii each way, which tile the strip."""
    length = strip.length
    u_edges = np.linspace(0, length, math.ceil(length / side) + 1)
    boxes = []
    for start, end in itertools.pairwise(u_edges):
        width = _width_at(strip, (start + end) / 2)
        rows = max(round(width / side), 1)
        for row in range(rows):
            boxes.append(
                Box(complex(start, row / rows), complex(end, (row + 1) / rows))
            )
    return boxes


def corner_boxes(strip: Strip, side: float) -> list[Box]:
    """Boxes that extend `side` radii from the corners of the region.

    The strip knows at which u it has a corner, but not on which side, so both get one.
    """
    whole = whole_strip(strip)
    # Limits that meet in one place give several corners there.
    is_distinct = np.diff(strip.bends, prepend=-np.inf) > _SAME_CORNER * side
    boxes = []
    for u in strip.bends[is_distinct]:
        width = _width_at(strip, u)
        if width > side:
            v_ranges = [(0.0, side / width), (1 - side / width, 1.0)]
        else:
            v_ranges = [(0.0, 1.0)]
        for least_v, most_v in v_ranges:
            corners = np.array([complex(u - side, least_v), complex(u + side, most_v)])
            low, high = whole.nearest(corners)
            boxes.append(Box(low, high, is_corner=True))
    return boxes
