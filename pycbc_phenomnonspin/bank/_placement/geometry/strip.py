"""A region as the long, narrow strip that it is in the metric.

Components of 10 to 100 solar masses make a strip 280 radii long and 3 wide. Its outline
is cut at the two tips, and lines across join the two sides by about the shortest way.
These lines are worked out at some u, the stations, and interpolated between those.

A `point` is u + i v: u is the length along the strip, in radii, and v the fraction of
the way across. However the lines fall, they sweep over every binary inside the outline.
"""

import numpy as np

from ...._support.units import ComplexArray, FloatArray
from .interpolation import bilinear
from .metric import MetricTable
from .strip_sides import arc_lengths, facing_places, side_indices

# The evenly spaced stations, the straight pieces of a line across, and the moves that
# bend it into the shortest way. More cost start-up time, and save hardly a template.
_STATIONS = 300
_PIECES = 24
_STRAIGHTENINGS = 7
# The direction of u is that from this many radii behind to as many ahead.
_DERIVATIVE_STEP = 0.3


def _station_fractions(arcs: FloatArray) -> FloatArray:
    """Where the stations lie, as fractions of a side with these arc lengths."""
    even = np.linspace(0, 1, _STATIONS)
    # Half as many again follow the outline's own points. Those crowd at high mass,
    # where the metric changes fast.
    stride = 2 * len(arcs) // _STATIONS + 1
    return np.union1d(arcs[:-1:stride] / arcs[-1], even)


class Strip:
    """Coordinates along and across a region.

    Attributes
    ----------
    plane : Plane
    length : float
        The greatest u.
    bends : numpy.ndarray
        The u at which a side may have a corner.
    stations, widths : numpy.ndarray
        Ascending u from end to end, and the strip's width in radii at each.
    """

    def __init__(self, table: MetricTable) -> None:
        self.plane = table.plane
        indices = side_indices(table)
        self._sides = [self.plane.outline[side] for side in indices]
        arcs = [arc_lengths(table, side) for side in self._sides]
        self.length = (arcs[0][-1] + arcs[1][-1]) / 2
        self.stations = self.length * _station_fractions(arcs[0])

        # Places that face each other get the same u: the mean of their arc lengths.
        facing = facing_places(table, self._sides, arcs, self.stations)
        facing_u = facing.mean(axis=0)
        self._side_u = [np.interp(arcs[n], facing[n], facing_u) for n in (0, 1)]
        is_corner = np.isin(np.concatenate(indices), self.plane.corners)
        self.bends = np.unique(np.concatenate(self._side_u)[is_corner])

        # A line across is the straight one in the chirp times, plus a bulge.
        v = np.linspace(0, 1, _PIECES + 1)[:, None]
        straight = self._on_straight_lines(self.stations + 1j * v)
        lines = straight
        for _ in range(_STRAIGHTENINGS):
            lines, _spans = table.straightened(lines)
        self._bulges = lines - straight
        self._bulges[[0, -1]] = 0
        self.widths = table.lengths(lines[:-1], lines[1:]).sum(axis=0)

        behind = np.maximum(self.stations - _DERIVATIVE_STEP, 0)
        ahead = np.minimum(self.stations + _DERIVATIVE_STEP, self.length)
        per_u = self.times(ahead + 1j * v) - self.times(behind + 1j * v)
        per_u /= ahead - behind
        per_v = _PIECES * np.gradient(lines, axis=0, edge_order=2)
        self._axes = table.cartesian(lines, np.array([per_u, per_v]))

    def _on_straight_lines(self, points: ComplexArray) -> ComplexArray:
        first = np.interp(points.real, self._side_u[0], self._sides[0])
        second = np.interp(points.real, self._side_u[1], self._sides[1])
        return first + points.imag * (second - first)

    def _interpolated(self, values: ComplexArray, points: ComplexArray) -> ComplexArray:
        """Look up `values`, whose last two axes run across and along the strip."""
        station = np.interp(points.real, self.stations, np.arange(len(self.stations)))
        return bilinear(values, points.imag * _PIECES, station)

    def width_at(self, u: FloatArray) -> FloatArray:
        """The strip's width, in radii."""
        return np.interp(u, self.stations, self.widths)

    def times(self, points: ComplexArray) -> ComplexArray:
        """The places of points in the plane of the chirp times."""
        bulges = self._interpolated(self._bulges, points)
        return self._on_straight_lines(points) + bulges

    def masses(self, points: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """The two masses, the heavier first."""
        return self.plane.masses_inside(self.times(points))

    def axes(self, points: ComplexArray) -> ComplexArray:
        """The Cartesian steps of a unit of u and of v, along a new first axis."""
        return self._interpolated(self._axes, points)

    def distances(self, first: ComplexArray, second: ComplexArray) -> FloatArray:
        """From the `first` points to the `second`, by the metric at the first."""
        per_u, per_v = self.axes(first)
        steps = second - first
        return np.abs(per_u * steps.real + per_v * steps.imag)
