"""Cover a segment of a strip with templates, by true matches.

1. The metric proposes a honeycomb. Its cells are measured and evened out, and their
   radii correct the spacing of the next one. The cheapest of these layouts is kept.
2. A cell whose radius is still above 1 is cut in two, until there is none.
3. Crowded templates are thinned.
"""

from typing import NamedTuple

import numpy as np

from ...._support.units import ComplexArray, FloatArray
from ....errors import InputError
from ..geometry import Strip
from .cell_radii import Ruler
from .cells import Cells
from .honeycomb import first_layout, respaced
from .segments import Segment
from .springs import relaxed
from .thinning import thinned

# These trade time for templates: the most layouts, and the most tries at evening one
# out. A try must cut the cells' excess to the given share for another to follow.
_LAYOUTS = 5
_RELAXATIONS = 5
_GOOD_PROGRESS = 0.7
# The share of the templates that is not worth another try. At a large mismatch most
# edges arch, and a try is dearer; so it is at least the given multiple of the mismatch.
_NEGLIGIBLE = 0.015
_NEGLIGIBLE_PER_MISMATCH = 0.3
# A cell that is too large after so many cuts holds a jump in the waveforms.
_MOST_HALVINGS = 20


class _Measured(NamedTuple):
    """Cells, and the radius of each."""

    cells: Cells
    radii: FloatArray

    @property
    def cost(self) -> float:
        """About how many templates they take. A large cell takes more, by its area."""
        return len(self.cells) + np.sum(self.radii[self.radii > 1] ** 2)


def _excess(distances: FloatArray) -> float:
    return np.maximum(distances - 1, 0).sum()


def _evened_out(
    strip: Strip, ruler: Ruler, cells: Cells, negligible: float
) -> _Measured:
    """`cells`, relaxed by true distances for as long as that helps much."""
    distances = ruler.to_corners(cells)
    for _ in range(_RELAXATIONS):
        share_too_large = np.mean(distances.max(axis=1) > 1)
        if share_too_large < negligible:
            break
        trial = relaxed(strip, cells, distances)
        trial_distances = ruler.to_corners(trial)
        before = _excess(distances)
        after = _excess(trial_distances)
        if after < before:
            cells, distances = trial, trial_distances
        if after > _GOOD_PROGRESS * before:
            break
    return _Measured(cells, distances.max(axis=1))


def _cheapest_layout(
    strip: Strip, segment: Segment, ruler: Ruler, cells: Cells, negligible: float
) -> _Measured:
    """Step 1, from the first layout, `cells`."""
    tried = []
    for _ in range(_LAYOUTS):
        layout = _evened_out(strip, ruler, relaxed(strip, cells), negligible)
        tried.append(layout)
        cheapest = min(tried, key=lambda one: one.cost)
        cells = respaced(strip, segment, layout.cells, layout.radii)
        could_be_cheaper = len(cells) < (1 - negligible) * cheapest.cost
        earlier_tries = [len(one.cells) for one in tried].count(len(cells))
        if not could_be_cheaper or earlier_tries > 1:
            break
    return cheapest


def _halved_to_fit(
    strip: Strip, ruler: Ruler, layout: _Measured, negligible: float
) -> Cells:
    """Step 2: cells that tile what `layout` does, each within a radius."""
    cells, radii = layout
    passed = []
    for _ in range(_MOST_HALVINGS):
        fits = radii <= 1
        passed.append(cells.take(fits))
        if fits.all():
            return Cells.joined(passed)
        halves = cells.take(~fits).halves(ruler.between)
        cells, radii = _evened_out(strip, ruler, halves, negligible)
    mass1, mass2 = strip.masses(cells.templates)
    raise InputError(
        f"the waveforms jump near masses of {mass1[0]:.4g} and {mass2[0]:.4g}, where "
        "no template covers its neighbours; leave those out of the region"
    )


def cover(
    strip: Strip, mismatch: float, segment: Segment
) -> tuple[Cells, ComplexArray]:
    """Cells that tile `segment`, and templates that leave no binary above `mismatch`.

    The templates are some or all of those of the cells.
    """
    negligible = max(_NEGLIGIBLE, _NEGLIGIBLE_PER_MISMATCH * mismatch)
    proposal = first_layout(strip, segment)
    ruler = Ruler(strip, mismatch, proposal)
    layout = _cheapest_layout(strip, segment, ruler, proposal, negligible)
    cells = _halved_to_fit(strip, ruler, layout, negligible)
    return cells, thinned(ruler, cells)
