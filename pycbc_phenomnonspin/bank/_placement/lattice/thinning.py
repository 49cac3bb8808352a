"""Drop the templates that others make needless.

Where the metric changes within a template's radius, cells come out long and thin, and
their templates crowd. So the cells are cut into small pieces, and few of the templates
are chosen such that each piece lies wholly within the radius of one.
"""

import math
from typing import Any

import numpy as np

from ...._support.units import ComplexArray, FloatArray
from .cell_radii import CellDistances
from .honeycomb import Cells
from .set_cover import fewest

# These trade time for templates: how often a cell is halved into pieces, from how many
# radii away a template is tried on them, and the swaps tried for each template.
_HALVINGS, _NEAR, _SWAPS = 3, 1.5, 10
# Thinning takes several times as long as the rest of placement, and its time grows as
# the square of the templates. So it is for up to this many, and only if this share of
# a few probed ones has another this near. In an even honeycomb none has; at a minimal
# match of 0.9 its rows come as near as 0.87, and thinning still gains under 1 %.
_MOST_TEMPLATES, _CROWDED, _PROBES, _TOO_NEAR = 400, 0.6, 16, 0.85


def _from_each(
    measure: CellDistances, some: ComplexArray, others: ComplexArray
) -> FloatArray:
    return measure.from_first(np.c_[some, np.tile(others, (len(some), 1))])


def _are_crowded(measure: CellDistances, templates: ComplexArray) -> bool:
    probes = templates[:: math.ceil(len(templates) / _PROBES)]
    within = np.sum(_from_each(measure, probes, templates) < _TOO_NEAR, axis=1)
    return bool(np.mean(within > 1) >= _CROWDED)


def thinned(measure: CellDistances, cells: Cells) -> ComplexArray:
    """Those templates that are enough for all of `cells`. Each must cover its own."""
    pieces, templates, count = cells, cells.templates, len(cells)
    if count > _MOST_TEMPLATES or not _are_crowded(measure, templates):
        return templates
    for _ in range(_HALVINGS):
        pieces = pieces.halves(slice(None), measure.between)
    corners, cell = pieces.as_table()[:, 1:], np.arange(len(pieces)) % count

    def pairs(mask: Any) -> ComplexArray:
        template, piece = np.nonzero(mask)
        return np.c_[templates[template], corners[piece]]

    # Whether each template covers each piece, by ever dearer tests: two opposite
    # corners, the other four, and only for chosen templates the whole edge. Column 0 is
    # the template.
    is_verified = np.arange(count)[:, None] == cell
    covers = _from_each(measure, templates, templates)[:, cell] < _NEAR
    for columns in [0, 1, 4], [0, 2, 3, 5, 6]:
        tried = covers.copy()
        covers[tried] = measure.from_first(pairs(tried)[:, columns]).max(axis=1) < 1
        covers |= is_verified
    chosen, swaps = np.ones(count, bool), _SWAPS * count
    while True:
        template, piece = np.nonzero(covers)
        chosen = fewest(template, piece, chosen, swaps)
        uncertain = covers & chosen[:, None] & ~is_verified[chosen].any(axis=0)
        if not uncertain.any():
            return templates[chosen]
        radii = measure.to_corners(Cells.from_table(pairs(uncertain))).max(axis=1)
        covers[uncertain] = is_verified[uncertain] = radii <= 1
        chosen[cell[~covers[chosen].any(axis=0)]] = True
        swaps //= 4
