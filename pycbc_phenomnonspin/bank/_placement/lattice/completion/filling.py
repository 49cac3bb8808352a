"""Choose few new templates that cover the triangles of all holes.

A candidate covers a triangle if it covers its three corners. The candidates are the
centres of some of the triangles, and the own template of each cell that has a hole.
That one is known to cover all of its cell, so a choice always exists.
"""

import numpy as np
from numpy.typing import NDArray

from ....._support.units import ComplexArray
from ...geometry import Strip
from ...patch import Patch
from ..cells import Cells
from ..set_cover import fewest
from .holes import Holes
from .neighbourhoods import Neighbourhood, keep_only

# New templates keep this share of the mismatch in hand, since a patch's sum over few
# frequencies can put a match that much too high.
_MARGIN = 0.02
# For each cell: the candidates, and the swaps of one for another that the set cover
# tries. Twice as many save under 1 % of the templates.
_CANDIDATES = 30
_SWAPS = 5
# A candidate can cover part of a cell from this many radii off its centre.
_REACH = 2.0


def _centres_of_some(holes: Holes) -> ComplexArray:
    """The centres of triangles that are spread evenly over those of each cell."""
    by_cell = np.argsort(holes.cell, kind="stable")
    _, firsts, counts = np.unique(
        holes.cell[by_cell], return_index=True, return_counts=True
    )
    offsets = counts[:, None] * np.arange(_CANDIDATES) // _CANDIDATES
    picked = by_cell[np.unique(firsts[:, None] + offsets)]
    return holes.corners[picked].mean(axis=1)


def _covers(
    patch: Patch, candidates: ComplexArray, corners: ComplexArray, least_match: float
) -> NDArray[np.bool_]:
    """Whether each candidate, in rows, covers each triangle, in columns."""
    points, places = np.unique(corners, return_inverse=True)
    candidate, point, _ = patch.matching_pairs(
        patch.dominant_modes(candidates), patch.dominant_modes(points), least_match
    )
    covers_point = np.zeros((len(candidates), len(points)), bool)
    covers_point[candidate, point] = True
    covers_corner = covers_point[:, places.reshape(corners.shape)]
    return np.asarray(covers_corner.all(axis=2))


def fill_holes(
    strip: Strip,
    mismatch: float,
    cells: Cells,
    neighbourhoods: list[Neighbourhood],
    holes: Holes,
) -> ComplexArray:
    """Few templates that cover all `holes`, which lie in these `neighbourhoods`."""
    holed_cells, own_candidate = np.unique(holes.cell, return_inverse=True)
    if not len(holed_cells):
        return np.zeros(0, complex)
    candidates = np.r_[cells.templates[holed_cells], _centres_of_some(holes)]
    least_match = 1 - mismatch * (1 - _MARGIN)

    # The two lists pair each candidate with each triangle that it covers.
    covering = [own_candidate]
    covered = [np.arange(len(holes.cell))]
    for members, patch in keep_only(neighbourhoods, holed_cells):
        triangles = np.flatnonzero(np.isin(holes.cell, members))
        distances = strip.distances(cells.templates[members, None], candidates)
        near = np.flatnonzero(distances.min(axis=0) < _REACH)
        covers = _covers(patch, candidates[near], holes.corners[triangles], least_match)
        # A triangle is paired with its cell's own template already; do not repeat it.
        is_listed = near[:, None] == own_candidate[triangles]
        rows, columns = np.nonzero(covers & ~is_listed)
        covering.append(near[rows])
        covered.append(triangles[columns])

    chosen = fewest(
        np.concatenate(covering),
        np.concatenate(covered),
        chosen=np.zeros(len(candidates), bool),
        swaps=_SWAPS * len(holed_cells),
    )
    return candidates[chosen]
