"""The steps of completion, in the order in which the package's docstring gives them."""

import numpy as np
from numpy.typing import NDArray

from ....._support.units import ComplexArray
from ...._search import Search
from ...geometry import Strip
from ...given.given_bank import GivenBank
from ..cells import Cells
from .confirmation import confirmed_cells
from .filling import fill_holes
from .holes import Holes, find_holes
from .neighbourhoods import Neighbourhood, group_cells, keep_only

# A patch can put D too low as well as too high. So the first look takes any point above
# this for a hole, and leaves it to the full search to decide.
_FIRST_LIMIT = 0.99
# Where a hole proves false, the next look at its cell is for points that are worse by
# this share. That is small beside the 1 % to which holes are traced at all.
_DEEPER = 0.002


def true_holes(
    strip: Strip,
    mismatch: float,
    given: Search,
    cells: Cells,
    neighbourhoods: list[Neighbourhood],
) -> tuple[NDArray[np.intp], Holes]:
    """Steps 2 and 3: the cells that are uncovered all over, and the others' holes."""
    # For each cell, the D above which a point counts as uncovered.
    limits = np.full(len(cells), _FIRST_LIMIT)
    bare_cells = []
    partial_holes = []
    # A cell comes back only with a limit above all its holes so far, so the loop ends.
    while neighbourhoods:
        found = [
            find_holes(strip, mismatch, given, cells, neighbourhood, limits)
            for neighbourhood in neighbourhoods
        ]
        holes = Holes.joined([one.holes for one in found])
        bare = np.concatenate([one.bare for one in found])
        remote = np.concatenate([one.remote for one in found])

        doubtful = holes.take(~np.isin(holes.cell, remote))
        confirmed = confirmed_cells(strip, mismatch, given, doubtful)
        confirmed = np.union1d(confirmed, remote)
        is_true = np.isin(holes.cell, confirmed)
        bare_cells.append(np.intersect1d(bare, confirmed))
        partial_holes.append(holes.take(is_true & ~np.isin(holes.cell, bare)))

        false_holes = holes.take(~is_true)
        np.maximum.at(limits, false_holes.cell, false_holes.depth * (1 + _DEEPER))
        neighbourhoods = keep_only(neighbourhoods, false_holes.cell)
    return np.concatenate(bare_cells), Holes.joined(partial_holes)


def templates_to_add(
    strip: Strip,
    mismatch: float,
    given: GivenBank,
    cells: Cells,
    new_bank: ComplexArray,
) -> ComplexArray:
    """The points of the templates that `given` lacks in one segment.

    Parameters
    ----------
    strip : Strip
    mismatch : float
        The greatest that is allowed.
    given : GivenBank
    cells : Cells
        They tile the segment, and each is covered by its own template.
    new_bank : numpy.ndarray
        The points of the templates that a new bank would have in the segment.
    """
    rest_of_new_bank = new_bank[~given.holds(*strip.masses(new_bank))]
    if not len(rest_of_new_bank):
        return rest_of_new_bank
    open_cells = np.flatnonzero(~given.holds(*strip.masses(cells.templates)))
    neighbourhoods = group_cells(strip, mismatch, given, cells, open_cells)

    bare, holes = true_holes(strip, mismatch, given.search, cells, neighbourhoods)
    for_bare_cells = cells.templates[bare]
    for_holes = fill_holes(strip, mismatch, cells, neighbourhoods, holes)
    added = np.r_[for_bare_cells, for_holes]
    # Where little is given, the rest of a new bank can be the smaller addition.
    return added if len(added) < len(rest_of_new_bank) else rest_of_new_bank
