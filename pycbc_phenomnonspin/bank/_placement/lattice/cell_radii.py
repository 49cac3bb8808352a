"""The distance from each template to the edge of its cell, by true matches.

    distance = sqrt((1 - match) / (1 - minimal match))

What a template covers is taken to have no hole inside it. So a cell is covered if the
distance is at most 1 all around its edge. The greatest distance there is its `radius`.

Where the metric is flat the distance is convex along an edge, and greatest at a corner.
Elsewhere it can arch in between, so each edge is matched at several points.
"""

import numpy as np

from ...._support.units import ComplexArray, FloatArray
from ..geometry import Strip
from .cells import Cells
from .converged_match import converged_match

# The share of the allowed mismatch that is set aside for an arch between two points.
_EDGE_ERROR = 0.005
# An edge is cut into few parts, and matched at their ends. It is cut into many if it
# arches, or lies this near a corner of the region, where the lines across fan out;
# unless the whole cell is within a radius that is safe.
_EDGE_PARTS = 3
_FINE_PARTS = 12
_NEAR_A_BEND = 2.0
_SAFE_RADIUS = 0.8
# A parabola peaks at most 1/8 of its second difference above its points. An arch gets
# twice that.
_ARCH_HEIGHT = 1 / 4


class Ruler:
    """Measures distances by true matches, in the segment that `cells` tile."""

    def __init__(self, strip: Strip, mismatch: float, cells: Cells) -> None:
        self._strip = strip
        self._match, sum_error = converged_match(strip, mismatch, cells)
        self._allowed = mismatch / (1 + sum_error + _EDGE_ERROR)

    def from_each(self, origins: ComplexArray, targets: ComplexArray) -> FloatArray:
        """The distances from each of the `origins` to its own row of `targets`."""
        matches = self._match(*self._strip.masses(np.c_[origins, targets]))
        return np.sqrt(np.maximum(1 - matches, 0) / self._allowed)

    def between(self, first: ComplexArray, second: ComplexArray) -> FloatArray:
        """The distances between two arrays of points of one shape."""
        return self.from_each(first.ravel(), second.ravel()).reshape(first.shape)

    def to_corners(self, cells: Cells) -> FloatArray:
        """From each template to each corner, or to the edge beside it if farther."""
        distances, arches = self._to_corners(cells, _EDGE_PARTS)
        centres = cells.corners.real.mean(axis=1)
        to_nearest_bend = np.abs(centres[:, None] - self._strip.bends).min(axis=1)
        is_uncertain = (arches > _EDGE_ERROR) | (to_nearest_bend < _NEAR_A_BEND)
        is_uncertain &= distances.max(axis=1) > _SAFE_RADIUS
        if is_uncertain.any():
            finer, _ = self._to_corners(cells.take(is_uncertain), _FINE_PARTS)
            distances[is_uncertain] = finer
        return distances

    def _to_corners(self, cells: Cells, parts: int) -> tuple[FloatArray, FloatArray]:
        """`to_corners` with edges of so many `parts`, and how much each cell arches."""
        points, fractions = cells.along_edges(self._strip, parts)
        distances = self.from_each(cells.templates, points.reshape(len(cells), -1))
        distances = distances.reshape(points.shape)

        at_next_corner = np.roll(distances[..., 0], -1, axis=1)
        evenly_spaced = np.dstack([distances[..., :parts], at_next_corner])
        arches = np.maximum(-np.diff(evenly_spaced, 2), 0)
        distances[..., 1:parts] += _ARCH_HEIGHT * arches

        # A corner answers for the nearer half of each of its two edges.
        first_half = np.where(fractions <= 0.5, distances, 0).max(axis=-1)
        second_half = np.where(fractions >= 0.5, distances, 0).max(axis=-1)
        to_corners = np.maximum(first_half, np.roll(second_half, 1, axis=1))
        return to_corners, arches.max(axis=(1, 2))
