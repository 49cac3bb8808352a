"""Six-cornered cells that tile part of a strip, each with one template.

Neighbours have their corners in common, and corners on the boundary stay on it. So the
cells leave no gap, wherever the corners move.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._support.units import ComplexArray, FloatArray
from ..geometry.strip import Strip
from .segments import hexagon

# The order around a cell, of corners listed as (low v, high v) on each of three lines.
_AROUND = [0, 2, 4, 5, 3, 1]
# Gradient descent on the springs' energy. A higher rate or momentum would ring.
_STEPS, _RATE, _MOMENTUM = 30, 1.2, 0.85
# The springs' length at rest, over the cells' mean radius. Nearer 1 the radii come out
# more alike, but more slowly.
_REST = 0.98


@dataclasses.dataclass(frozen=True)
class Cells:
    """The templates' points followed by the corners'.

    `least` and `most` bound the u and v to which each point may move.
    """

    points: ComplexArray
    corners: NDArray[np.intp]  # For each cell, the indices of its six, in order.
    least: ComplexArray
    most: ComplexArray

    def __len__(self) -> int:
        return len(self.corners)

    @property
    def templates(self) -> ComplexArray:
        """The point of each cell's template."""
        return self.points[: len(self)]

    @classmethod
    def honeycomb(cls, strip: Strip, lines: FloatArray, rows: int) -> "Cells":
        """Staggered rows between the first and last of some lines across, given as u.

        The corners lie on the lines. In each row, every other line has a template.
        The corners on that line are the cell's tips, and stand further out than the
        four on the lines beside it.
        """
        a, _ = hexagon(strip, lines[:, None], rows)
        # Rows on the outside of a curve are longer, and must be narrower.
        seams = lines[:, None] + 1j * np.linspace(0, 1, rows + 1)
        longer = np.abs(strip.axes(seams)[0])
        longer /= longer.mean(axis=1, keepdims=True) + 1e-100
        h = np.sqrt(np.maximum(1 - (a * np.clip(longer, 0.9, 1.1)) ** 2, 0.01))
        is_low_tip = np.indices(h.shape).sum(axis=0) % 2 == 1
        heights = np.cumsum(1 + h, axis=1) - h - 1 - is_low_tip * (1 - h)
        v = heights / (np.sum(1 + h, axis=1, keepdims=True) - 2)
        least, most = np.full(h.shape, lines[0] + 0j), np.full(h.shape, lines[-1] + 1j)
        least.real[-1], most.real[0] = lines[-1], lines[0]
        least.imag[:, -1], most.imag[:, 0] = 1, 0
        grid = (lines[:, None] + 1j * np.clip(v, least.imag, most.imag)).ravel()

        line, row = np.nonzero(is_low_tip[:, :-1])
        three = np.clip(line[:, None] + [-1, 0, 1], 0, len(lines) - 1)
        corners = three[..., None] * (rows + 1) + row[:, None, None] + np.arange(2)
        corners = corners.reshape(-1, 6)[:, _AROUND]
        return cls(
            np.r_[grid[corners].mean(axis=1), grid],
            corners + len(corners),
            np.r_[np.full(len(corners), lines[0]), least.ravel()],
            np.r_[np.full(len(corners), lines[-1] + 1j), most.ravel()],
        )

    @classmethod
    def from_table(cls, rows: ComplexArray) -> "Cells":
        """From a template and six corners each. Only the templates can move."""
        u, v, corners = rows[:, 1:].real, rows[:, 1:].imag, rows[:, 1:].ravel()
        return cls(
            np.r_[rows[:, 0], corners],
            np.arange(len(u), len(u) + u.size).reshape(-1, 6),
            np.r_[u.min(axis=1) + 1j * v.min(axis=1), corners],
            np.r_[u.max(axis=1) + 1j * v.max(axis=1), corners],
        )

    def as_table(self) -> ComplexArray:
        """The points of each cell's template and six corners."""
        return np.c_[self.templates, self.points[self.corners]]

    def halves(self, which: Any, distance: Callable[..., Any]) -> "Cells":
        """Some cells, cut in two the shorter way: the first halves, then the second."""
        grid = self.points[self.corners[which][:, np.argsort(_AROUND)]]
        back, middle, front = grid.reshape(-1, 3, 2).transpose(1, 2, 0)
        at_an_end = ((middle == back) | (middle == front)).all(axis=0)
        middle = np.where(at_an_end, (back + front) / 2, middle)
        five = [back, (back + middle) / 2, middle, (middle + front) / 2, front]
        fine = np.array([[low, (low + high) / 2, high] for low, high in five])
        length = distance(fine[:-1], fine[1:]).sum(axis=0).max(axis=0)
        width = distance(fine[:, :-1], fine[:, 1:]).sum(axis=1).max(axis=0)
        across = np.stack([fine[:3, ::2], fine[2:, ::2]], axis=2)
        lengthwise = np.stack([fine[::2, :2], fine[::2, 1:]], axis=2)
        # A cut through a regular hexagon's tips would leave its diameter as it is.
        chosen = np.where(length > 1.3 * width, across, lengthwise)
        corners = chosen.reshape(6, -1)[_AROUND].T
        return Cells.from_table(np.c_[corners.mean(axis=1), corners])

    def edges(self, strip: Strip, parts: int, which: Any) -> tuple[Any, FloatArray]:
        """Points on the six edges of some cells, and how far along its edge each lies.

        They cut an edge into equal `parts`, and then mark where the strip bends.
        """
        start = self.points[self.corners[which]][..., None]
        edge = np.roll(start, -1, axis=1) - start
        with np.errstate(all="ignore"):
            bends = (strip.bends - start.real) / edge.real
        bends = np.sort(np.where((bends > 0) & (bends < 1), bends, 1), axis=-1)
        even = np.broadcast_to(np.arange(parts) / parts, (len(which), 6, parts))
        fractions = np.dstack([even, bends[..., (bends < 1).any(axis=(0, 1))]])
        return start + fractions * edge, fractions

    def relaxed(self, strip: Strip, distances: FloatArray | None = None) -> "Cells":
        """Even out the distances from the templates to their cells' corners.

        A spring joins each template to each corner, and pulls if it is too long. The
        metric gives the lengths. With true `distances`, it gives only their changes.
        """
        ends = np.array([np.indices(self.corners.shape)[0], self.corners])
        start, end = self.points[ends]
        axes = strip.axes((start + end) / 2)
        springs = axes[0] * (end - start).real + axes[1] * (end - start).imag
        distances = np.abs(springs) if distances is None else distances
        scale = np.clip((distances + 0.02) / (np.abs(springs) + 0.02), 0.2, 5)
        springs *= scale
        # What the u and the v of each end do to a spring, and their places in `x`.
        levers = np.array([-axes, axes]) * scale
        places = 2 * ends[:, None] + np.arange(2)[:, None, None]
        x, least, most = (z.view(float) for z in (self.points, self.least, self.most))

        def summed(values: FloatArray) -> Any:
            return np.bincount(places.ravel(), values.ravel(), len(x))

        rate, velocity = _RATE / (summed(np.abs(levers) ** 2) + 1e-3), np.zeros(len(x))
        for _ in range(_STEPS):
            lengths = np.abs(springs) + 1e-9
            rest = _REST * min(lengths.max(axis=1).mean(), 1)
            forces = np.maximum(1 - rest / lengths, 0) * springs.conj()
            velocity = _MOMENTUM * velocity - rate * summed((levers * forces).real)
            moved = np.clip(x + velocity, least, most)
            x, velocity = moved, moved - x
            springs += (levers * velocity[places]).sum(axis=(0, 1))
        return dataclasses.replace(self, points=x.view(complex))
