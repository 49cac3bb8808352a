"""Add to a given bank only the templates that a segment still lacks.

The segment's honeycomb is cut into triangles. With D the mismatch in units of that
allowed, each template's D is a convex function of position, and so is any weighted mean
of them. Since min over templates <= mean <= the mean's greatest value at a corner,

    a triangle is covered if  sum_j w_j D_j <= 1  at its three corners,

for some weights w_j >= 0 that sum to 1. A triangle that fails this is cut in four,
until its parts pass or hold a point that no template covers. Few new templates are then
chosen that cover those parts.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...._support.units import ComplexArray, FloatArray
from ..._search.waveforms import Indices
from ..geometry.strip import Strip
from ..given_bank import GivenBank
from ..patch import Patch
from .honeycomb import Cells
from .set_cover import fewest

# The weights that are tried on the best templates of a triangle's three corners.
_WEIGHTS = (
    np.array([w for w in itertools.product(range(5), repeat=3) if sum(w) == 4]) / 4
)
# Cuts after which a triangle with an uncovered corner counts as uncovered: more would
# trace a hole's rim better, and save few templates. And cuts after which one without
# counts as covered: a hole in it is then under 1 % deeper than the allowed mismatch.
_HOLE_CUTS, _MOST_CUTS = 2, 6
# The D of a template that is too far to count. A patch spans this many radii and this
# much in log(total mass): a wider one has less overhead and more distant pairs.
_FAR, _PATCH_RADII, _PATCH_MASSES = 3.0, 5.0, 0.15
# New templates keep this share of the mismatch in hand, for the errors of the sums.
_MARGIN = 0.02
# Candidates in a cell, and swaps for each cell. Twice as many save under 1 %.
_CANDIDATES, _SWAPS = 30, 5


class _Pieces(NamedTuple):
    """Triangles in the strip, and the cell that each lies in."""

    corners: ComplexArray
    cell: Indices


def _patches(strip: Strip, centres: ComplexArray) -> Iterator[Indices]:
    """Groups of neighbouring cells."""
    across = centres.imag * np.interp(centres.real, strip.stations, strip.widths)
    masses = np.log(np.add(*strip.masses(centres))) / _PATCH_MASSES
    keys = np.floor([centres.real / _PATCH_RADII, across / _PATCH_RADII, masses])
    groups = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
    return (np.flatnonzero(groups == group) for group in range(groups.max() + 1))


class Completion:
    """Completes the `given` bank on `strip`, to the allowed `mismatch`."""

    def __init__(self, strip: Strip, mismatch: float, given: GivenBank) -> None:
        self._strip, self._mismatch, self._given = strip, mismatch, given
        # The error of a sum is about half a bin's power at an undeclared edge.
        is_sharp = (
            given.has_sharp_edges
            or strip.plane.start
            or strip.plane.family.form == "paper"
        )
        self._bins = 1024 if is_sharp or mismatch < 0.01 else 256

    def additions(self, cells: Cells, templates: ComplexArray) -> ComplexArray:
        """The templates to add for `cells`, which `templates` would cover afresh."""
        missing = templates[~self._given.holds(*self._strip.masses(templates))]
        if not len(missing):
            return missing
        rows = cells.as_table()
        rows = rows[~self._given.holds(*self._strip.masses(cells.templates))]
        parts, is_empty = [], np.zeros(len(rows), bool)
        for group in _patches(self._strip, rows[:, 0]):
            pieces, is_empty[group] = self._uncovered(rows[group])
            parts.append((pieces.corners, group[pieces.cell]))
        pieces = self._confirmed(
            rows[:, 0], _Pieces(*map(np.concatenate, zip(*parts, strict=True)))
        )
        added = np.r_[rows[is_empty, 0], self._covering(rows[:, 0], pieces)]
        return min(missing, added, key=len)

    def _uncovered(self, rows: ComplexArray) -> tuple[_Pieces, Any]:
        """The uncovered parts of some cells, and whether each is uncovered all over.

        The parts of such a cell are left out. Each part begins with its worst corner.
        """
        strip, mismatch = self._strip, self._mismatch
        patch = Patch(strip, rows[:, 0].mean(), self._bins)
        # A template that covers part of a cell is within two radii of its centre.
        templates = patch.given(self._given.search, rows[:, 0], 1 - 3 * mismatch)

        def mismatches(points: ComplexArray) -> FloatArray:
            distinct, places = np.unique(points, return_inverse=True)
            table = np.full((len(distinct), len(templates) + 1), np.inf, np.float32)
            point, template, matches = patch.pairs(
                patch.dominant(distinct), templates, 1 - _FAR * mismatch
            )
            table[point, template] = (1 - matches) / mismatch
            return np.minimum(table, 99)[places.reshape(points.shape)]

        corners = np.stack(
            np.broadcast_arrays(
                rows[:, :1], rows[:, 1:], np.roll(rows[:, 1:], -1, axis=1)
            ),
            axis=-1,
        )
        values = mismatches(corners)
        is_empty = values.min(axis=(1, 2, 3)) > 1
        is_near = np.append(values.min(axis=(0, 1, 2))[:-1] < _FAR, True)
        templates, values = templates[is_near[:-1]], values[~is_empty][..., is_near]
        cell = np.flatnonzero(~is_empty).repeat(6)
        corners = corners[~is_empty].reshape(-1, 3)
        values = values.reshape(len(cell), 3, len(templates) + 1)
        found = [(corners[:0], cell[:0])]
        for cuts in range(1, _MOST_CUTS + 1):
            if not len(cell):
                break
            middles = (corners + np.roll(corners, -1, axis=1)) / 2
            corners = _quarters(corners, middles)
            values = _quarters(values, mismatches(middles))
            cell, least = cell.repeat(4), values.min(axis=2)
            best = np.take_along_axis(values, values.argmin(axis=2)[:, None], axis=2)
            is_open = (best @ _WEIGHTS.T).max(axis=1).min(axis=1) > 1
            # Convexity says nothing of a corner of the region that lies on an edge.
            first, last = (
                strip.bends.searchsorted(f(corners.real, axis=1))
                for f in (np.min, np.max)
            )
            is_open |= (
                (last > first)
                & (np.abs(corners.imag - 0.5) > 0.5 - 1e-9).any(axis=1)
                & (least.max(axis=1) > 0.5)
            )
            is_hole = (least.max if cuts >= _HOLE_CUTS else least.min)(axis=1) > 1
            order = np.argsort(-least[is_hole], axis=1)
            found.append(
                (np.take_along_axis(corners[is_hole], order, axis=1), cell[is_hole])
            )
            is_open &= ~is_hole
            corners, values, cell = corners[is_open], values[is_open], cell[is_open]
        return _Pieces(*map(np.concatenate, zip(*found, strict=True))), is_empty

    def _confirmed(self, centres: ComplexArray, pieces: _Pieces) -> _Pieces:
        """Without the pieces of cells in which the full search finds no hole.

        A patch tries few times and one grid, and can put a match a little too low.
        """
        plane, is_hole = self._strip.plane, np.zeros(len(centres), bool)
        # Most holes are real, and show in their first piece.
        for rows in (
            np.unique(pieces.cell, return_index=True)[1],
            np.arange(len(pieces.cell)),
        ):
            if len(rows := rows[~is_hole[pieces.cell[rows]]]):
                points, places = np.unique(pieces.corners[rows, 0], return_inverse=True)
                mass1, mass2 = self._strip.masses(points)
                signals = plane.waveforms({"mass1": mass1, "mass2": mass2})
                found = self._given.search.best(signals, np.arange(len(points)))
                matches = np.array([found[n].match for n in places.tolist()])
                is_hole[pieces.cell[rows[matches < 1 - self._mismatch]]] = True
        return _Pieces(*(column[is_hole[pieces.cell]] for column in pieces))

    def _covering(self, centres: ComplexArray, pieces: _Pieces) -> ComplexArray:
        """Few templates that cover the `pieces`, as those of their cells would."""
        strip, (cells, cell) = self._strip, np.unique(pieces.cell, return_inverse=True)
        if not len(cells):
            return centres[:0]
        order = np.argsort(cell, kind="stable")
        _, starts, counts = np.unique(
            cell[order], return_index=True, return_counts=True
        )
        picks = (
            starts[:, None] + counts[:, None] * np.arange(_CANDIDATES) // _CANDIDATES
        )
        candidates = np.r_[
            centres[cells], pieces.corners[order[np.unique(picks)]].mean(axis=1)
        ]
        covers = [(cell, np.arange(len(cell)))]
        for group in _patches(strip, centres[cells]):
            own = np.flatnonzero(np.isin(cell, group))
            distances = strip.distances(centres[cells[group], None], candidates)
            near = np.flatnonzero(distances.min(axis=0) < 2)
            patch = Patch(strip, centres[cells[group]].mean(), self._bins)
            points, places = np.unique(pieces.corners[own], return_inverse=True)
            waveforms = patch.dominant(candidates[near]), patch.dominant(points)
            table = np.zeros((len(near), len(points)), bool)
            floor = 1 - self._mismatch * (1 - _MARGIN)
            table[patch.pairs(*waveforms, floor)[:2]] = True
            candidate, piece = np.nonzero(table[:, places.reshape(-1, 3)].all(axis=2))
            is_new = near[candidate] != cell[own[piece]]
            covers.append((near[candidate[is_new]], own[piece[is_new]]))
        candidate, piece = map(np.concatenate, zip(*covers, strict=True))
        none = np.zeros(len(candidates), bool)
        return candidates[fewest(candidate, piece, none, _SWAPS * len(cells))]


def _quarters(at_corners: Any, at_middles: Any) -> Any:
    """Values at the corners of each triangle's four parts."""
    both = np.concatenate([at_corners, at_middles], axis=1)
    return both[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]].reshape(
        -1, *at_corners.shape[1:]
    )
