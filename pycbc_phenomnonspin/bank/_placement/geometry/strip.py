"""A region as the long, narrow strip that it is in the metric.

Components of 10 to 100 solar masses make a strip 280 radii long and 3 wide. Its outline
is cut at the two tips, and lines across join the two sides by about the shortest way.
These lines are worked out at some u, the stations, and interpolated between those.
A `point` is u + i v: u is the length along the strip, and v the fraction of the way
across. However those lines fall, they sweep over every binary inside the outline.
"""

from typing import Any

import numpy as np

from ...._support.units import ComplexArray, FloatArray
from .interpolation import bilinear
from .metric import MetricTable

# More stations, straight pieces of a line, or iterations cost start-up time and save
# hardly a template.
_STATIONS, _PIECES, _ITERATIONS = 300, 24, 7


def _arc_lengths(table: MetricTable, curve: ComplexArray) -> FloatArray:
    # The constant keeps them ascending where the curve stands still.
    return np.r_[0, np.cumsum(table.lengths(curve[:-1], curve[1:]) + 1e-9)]


def _sides(table: MetricTable) -> list[Any]:
    """The indices of the outline, both ways between its two tips.

    Those are the corners farthest apart, with a preference for sharp ones.
    """
    ring, corners = table.plane.outline, table.plane.corners
    arcs = _arc_lengths(table, np.r_[ring, ring[0]])
    around = np.abs(arcs[corners, None] - arcs[corners])
    chords: Any = np.linspace(ring[corners, None], ring[corners], 30)
    straight = table.lengths(chords[:-1], chords[1:]).sum(axis=0)
    apart = np.minimum(straight, np.minimum(around, arcs[-1] - around))
    beside = arcs[corners] + min(0.3, arcs[-1] / 20) * np.array([[-1], [1]])
    steps = np.interp(beside, arcs[:-1], ring, period=arcs[-1]) - ring[corners]
    before, after = np.angle(table.cartesian(ring[corners], steps))
    sharpness = 1 + 0.3 * np.minimum(np.cos(before - after), 0)
    apart = apart * np.outer(sharpness, sharpness)
    start, end = np.sort(corners[list(divmod(apart.argmax(), len(corners)))])
    backward = np.arange(start, end - len(ring) - 1, -1) % len(ring)
    return [np.arange(start, end + 1), backward]


class Strip:
    """Coordinates along and across a region.

    Attributes
    ----------
    bends : numpy.ndarray
        The u at which a side may have a corner.
    stations, widths : numpy.ndarray
        Ascending u from end to end, and the strip's width at each.
    """

    def __init__(self, table: MetricTable) -> None:
        self.plane, indices = table.plane, _sides(table)
        self._sides = [self.plane.outline[side] for side in indices]
        arcs = [_arc_lengths(table, side) for side in self._sides]
        length = (arcs[0][-1] + arcs[1][-1]) / 2
        # The outline's own points crowd at high mass, where the metric changes fast.
        crowded = arcs[0][: -1 : 2 * len(arcs[0]) // _STATIONS + 1] / arcs[0][-1]
        self.stations = length * np.union1d(crowded, np.linspace(0, 1, _STATIONS))
        facing = self._facing(table, arcs)
        u = facing.mean(axis=0)
        self._u = [np.interp(arcs[side], facing[side], u) for side in (0, 1)]
        is_corner = np.isin(np.concatenate(indices), self.plane.corners)
        self.bends = np.unique(np.concatenate(self._u)[is_corner])

        v = np.linspace(0, 1, _PIECES + 1)[:, None]
        lines = straight = self._straight(self.stations + 1j * v)
        for _ in range(_ITERATIONS):
            lines = table.straightened(lines)[0]
        self._bulges = lines - straight
        self._bulges[[0, -1]] = 0
        self.widths = table.lengths(lines[:-1], lines[1:]).sum(axis=0)

        behind, ahead = (np.clip(self.stations + d, 0, length) for d in (-0.3, 0.3))
        along = self.times(ahead + 1j * v) - self.times(behind + 1j * v)
        along /= ahead - behind
        across = _PIECES * np.gradient(lines, axis=0, edge_order=2)
        self._axes = table.cartesian(lines, np.array([along, across]))

    def _facing(self, table: MetricTable, arcs: list[FloatArray]) -> FloatArray:
        """Two rows of lengths along the two sides, at which these face each other.

        The line between them then meets both at the same angle. It meets them at the
        lengths u + lead and u - lead, and `lead` moves until `slant`, the part of the
        line that runs along the strip, vanishes. `bulges` bend it into the shortest
        way.
        """
        u = self.stations
        least, most = np.maximum(-u, u - arcs[1][-1]), np.minimum(u, arcs[0][-1] - u)
        lead, widths = u * (arcs[0][-1] / u[-1] - 1), np.zeros(len(u))
        gain, slant = np.full(len(u), 0.4), np.zeros(len(u))
        bulges = np.zeros((7, len(u)), complex)
        for _ in range(3 * _ITERATIONS):
            nearby = u + (widths / 2 + 0.1) * [[-1], [0], [1]]
            first = np.interp(nearby + lead, arcs[0], self._sides[0])
            second = np.interp(nearby - lead, arcs[1], self._sides[1])
            behind, ends, ahead = np.stack([first, second], axis=1)
            straight = np.linspace(first[1], second[1], len(bulges))
            lines, across = table.straightened(straight + bulges)
            along = np.exp(1j * np.angle(table.cartesian(ends, ahead - behind)))
            before, slant = slant, (across * along.mean(axis=0).conj()).real
            gain[before * slant < 0] *= 0.6  # It overshot.
            lead = np.clip(lead + gain * slant, least, most)
            bulges, widths = lines - straight, np.abs(across)
        # Lines much nearer each other than they are long would cross at a corner.
        travelled = np.floor(np.cumsum(np.diff(u) / (0.3 * widths[1:] + 0.1)))
        kept = np.r_[True, np.diff(travelled, prepend=0)[:-1] > 0, True]
        return np.sort([u + lead, u - lead])[:, kept]

    def _straight(self, points: ComplexArray) -> ComplexArray:
        pairs = zip(self._u, self._sides, strict=True)
        first, second = (np.interp(points.real, u, side) for u, side in pairs)
        return first + points.imag * (second - first)

    def _interpolated(self, values: ComplexArray, points: ComplexArray) -> ComplexArray:
        station = np.interp(points.real, self.stations, np.arange(len(self.stations)))
        return bilinear(values, points.imag * _PIECES, station)

    def times(self, points: ComplexArray) -> ComplexArray:
        """The points of the plane."""
        return self._straight(points) + self._interpolated(self._bulges, points)

    def masses(self, points: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """The two masses, the heavier first."""
        return self.plane.masses_inside(self.times(points))

    def distances(self, first: ComplexArray, second: ComplexArray) -> FloatArray:
        """From the `first` points to the `second`, by the metric at the first."""
        along, across = self.axes(first)
        return np.abs(along * (second - first).real + across * (second - first).imag)

    def axes(self, points: ComplexArray) -> ComplexArray:
        """The Cartesian steps of a unit of u and of v, along a new first axis."""
        return self._interpolated(self._axes, points)
