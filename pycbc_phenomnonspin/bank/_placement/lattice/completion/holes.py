"""Find the parts of some cells that the given templates leave uncovered.

D is a mismatch over the allowed one. The package's docstring derives the test by which
a triangle is covered. A table of D has the axes (triangle, corner, given template).
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....._support.units import ComplexArray, FloatArray
from ...._search import Search
from ...geometry import Strip
from ...patch import Patch
from ..cells import CORNERS, Cells
from .neighbourhoods import Neighbourhood
from .triangles import Triangles, in_quarters

Table = NDArray[Any]  # Of D, in single precision.

# A template is ignored where its D is above this. One that covers any point of a cell
# is nearer than that to the cell's centre or to one of its corners.
FAR = 3.0
# The D of such a template. It is finite, so that a weight of 0 removes it.
_IGNORED = 99.0
# The weights that are tried on the best templates of a triangle's three corners: all
# ways to share out four quarters.
_SHARES = [some for some in itertools.product(range(5), repeat=3) if sum(some) == 4]
_WEIGHTS = np.array(_SHARES) / 4
# After so many cuts, a triangle with an uncovered corner counts as a hole. More would
# trace a hole's rim better, and save few templates.
_CUTS_FOR_A_HOLE = 2
# After so many, one with no uncovered corner counts as covered. A hole in it is then
# under 1 % deeper than the allowed mismatch.
_MOST_CUTS = 6
# Convexity says nothing of a corner of the region that lies on a triangle's side. Such
# a triangle is cut further, unless all its corners have a D below this.
_SAFE_AT_A_BEND = 0.5


class Holes(NamedTuple):
    """Triangles that are not covered, each with its worst corner."""

    corners: ComplexArray
    cell: NDArray[np.intp]
    worst_point: ComplexArray
    depth: FloatArray  # The least D of any given template, at that point.

    @classmethod
    def of(cls, triangles: Triangles, least: FloatArray) -> "Holes":
        """From the `least` D at each corner of some `triangles`."""
        worst = np.arange(len(least)), least.argmax(axis=1)
        worst_points = triangles.corners[worst]
        return cls(triangles.corners, triangles.cell, worst_points, least[worst])

    @classmethod
    def joined(cls, parts: list["Holes"]) -> "Holes":
        """All of several `parts`."""
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def take(self, which: Any) -> "Holes":
        """Some of them."""
        return Holes(*(column[which] for column in self))


class FoundHoles(NamedTuple):
    """The holes of some cells, and the numbers of the cells that are all one hole."""

    holes: Holes
    bare: NDArray[np.intp]  # Uncovered at the centre and at all six corners.
    remote: NDArray[np.intp]  # Those of them that are `FAR` from every template.


class _NearTemplates:
    """The given templates that could matter to the cells around some `centres`."""

    def __init__(
        self, patch: Patch, given: Search, centres: ComplexArray, mismatch: float
    ) -> None:
        self._patch = patch
        self._mismatch = mismatch
        self._least_match = 1 - FAR * mismatch
        self._waveforms = patch.given_templates(given, centres, self._least_match)

    def mismatches(self, points: ComplexArray) -> Table:
        """D at some `points`, with a new last axis for the templates.

        An ignored template comes last, so that the axis is never empty.
        """
        distinct, places = np.unique(points, return_inverse=True)
        signals = self._patch.dominant_modes(distinct)
        point, template, matches = self._patch.matching_pairs(
            signals, self._waveforms, self._least_match
        )
        table = np.full((len(distinct), len(self._waveforms) + 1), _IGNORED, np.float32)
        table[point, template] = (1 - matches) / self._mismatch
        return table[places.reshape(points.shape)]

    def drop_far(self, table: Table) -> Table:
        """Forget the templates that are far all over a `table`, and return its rest."""
        is_near = table.min(axis=(0, 1))[:-1] < FAR
        self._waveforms = self._waveforms[is_near]
        return table[..., np.append(is_near, True)]


def _bound_inside(table: Table) -> FloatArray:
    """For each triangle, a D that the best template exceeds nowhere inside it."""
    best_templates = table.argmin(axis=2)  # That of each corner.
    of_those_three = np.take_along_axis(table, best_templates[:, None], axis=2)
    means = of_those_three @ _WEIGHTS.T  # By triangle, corner and choice of weights.
    at_worst_corner = means.max(axis=1)
    return at_worst_corner.min(axis=1)


def _trace_holes(
    strip: Strip,
    near: _NearTemplates,
    triangles: Triangles,
    table: Table,
    limits: FloatArray,
) -> list[Holes]:
    """Cut `triangles`, whose D is in `table`, until each part is covered or a hole."""
    found = []
    for cuts in range(1, _MOST_CUTS + 1):
        if not len(triangles.cell):
            break
        table = in_quarters(table, near.mismatches(triangles.middles()))
        triangles = triangles.quarters()

        limit = limits[triangles.cell]
        least = table.min(axis=2)
        is_uncovered = least > limit[:, None]
        if cuts < _CUTS_FOR_A_HOLE:
            # A large triangle that is partly covered would overstate the hole.
            is_hole = is_uncovered.all(axis=1)
        else:
            is_hole = is_uncovered.any(axis=1)
        found.append(Holes.of(triangles, least).take(is_hole))

        is_convex = ~triangles.may_hold_a_bend(strip)
        is_safe_anyway = least.max(axis=1) <= _SAFE_AT_A_BEND
        is_covered = (_bound_inside(table) <= limit) & (is_convex | is_safe_anyway)
        is_undecided = ~is_hole & ~is_covered
        triangles = triangles.take(is_undecided)
        table = table[is_undecided]
    return found


def find_holes(
    strip: Strip,
    mismatch: float,
    given: Search,
    cells: Cells,
    neighbourhood: Neighbourhood,
    limits: FloatArray,
) -> FoundHoles:
    """Find the holes in the cells of one `neighbourhood`.

    A point is uncovered if its D is above its cell's entry in `limits`.
    """
    members, patch = neighbourhood
    near = _NearTemplates(patch, given, cells.templates[members], mismatch)
    triangles = Triangles.of_cells(cells, members)
    table = near.drop_far(near.mismatches(triangles.corners))

    # A bare cell will get its own template, so its hole needs no tracing.
    least = table.min(axis=2)
    least_in_cell = least.reshape(len(members), -1).min(axis=1)
    is_bare = least_in_cell > limits[members]
    in_bare_cell = is_bare.repeat(CORNERS)
    of_bare_cells = Holes.of(triangles, least).take(in_bare_cell)
    traced = _trace_holes(
        strip, near, triangles.take(~in_bare_cell), table[~in_bare_cell], limits
    )

    is_remote = is_bare & (least_in_cell > FAR)
    holes = Holes.joined([of_bare_cells, *traced])
    return FoundHoles(holes, members[is_bare], members[is_remote])
