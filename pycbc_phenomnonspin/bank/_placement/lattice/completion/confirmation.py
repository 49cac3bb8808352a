"""Confirm holes by the full search, so that a complete bank gains nothing.

A patch tries few times of arrival and one grid, and can put a match a little too low.
"""

import numpy as np
from numpy.typing import NDArray

from ....._support.units import ComplexArray, FloatArray
from ...._search import Search
from ...geometry import Strip
from .holes import Holes

# A false hole that a patch puts deeper than this, in allowed mismatches, is beyond its
# usual error of a few per cent: it has missed a template altogether.
_FAR_WRONG = 1.2


def _fitting_factors(strip: Strip, given: Search, points: ComplexArray) -> FloatArray:
    distinct, places = np.unique(points, return_inverse=True)
    mass1, mass2 = strip.masses(distinct)
    signals = strip.plane.waveforms({"mass1": mass1, "mass2": mass2})
    best = given.best(signals, np.arange(len(distinct)))
    return np.array([best[place].match for place in places.tolist()])


def confirmed_cells(
    strip: Strip, mismatch: float, given: Search, holes: Holes
) -> NDArray[np.intp]:
    """The cells in which a corner of some hole is truly uncovered."""

    def cells_of_true(some: Holes) -> NDArray[np.intp]:
        if not len(some.cell):
            return some.cell
        matches = _fitting_factors(strip, given, some.worst_point)
        return np.unique(some.cell[matches < 1 - mismatch])

    # Most holes are real, so one triangle of each cell is tried before all the others.
    _, first_of_each = np.unique(holes.cell, return_index=True)
    at_first_try = cells_of_true(holes.take(first_of_each))
    others = holes.take(~np.isin(holes.cell, at_first_try))
    confirmed = np.union1d(at_first_try, cells_of_true(others))

    # Where a patch is far wrong at one corner, that hides how it did at the other two.
    is_far_wrong = (holes.depth > _FAR_WRONG) & ~np.isin(holes.cell, confirmed)
    suspects = holes.take(is_far_wrong)
    for corner in suspects.corners.T:
        at_corner = cells_of_true(suspects._replace(worst_point=corner))
        confirmed = np.union1d(confirmed, at_corner)
    return confirmed
