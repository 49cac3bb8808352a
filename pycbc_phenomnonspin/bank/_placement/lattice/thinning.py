"""Drop the templates that others make needless.

Where the metric changes within a template's radius, cells come out long and thin, and
their templates crowd. So the cells are cut into small pieces, and few of the templates
are chosen such that each piece lies wholly within the radius of one.

Whether a template covers a piece is settled by ever dearer tests: by its distance from
the piece's own template, from two opposite corners, and from the other four. Only once
it is chosen is it matched along the piece's whole edge.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...._support.units import ComplexArray, FloatArray
from .cell_radii import Ruler
from .cells import OPPOSITE_CORNERS, OTHER_CORNERS, Cells
from .set_cover import fewest

# These trade time for templates: how often a cell is halved into pieces, from how many
# radii away a template is tried on them, and the swaps tried for each template. A
# search that only mends the last one gets fewer swaps, by the given factor.
_HALVINGS = 3
_NEAR = 1.5
_SWAPS = 10
_FEWER_SWAPS = 4
# Thinning takes several times as long as the rest of placement, and its time grows as
# the square of the templates. So it is for up to this many.
_MOST_TEMPLATES = 400
# Templates are crowded if this share of a few probed ones has another this near. In an
# even honeycomb none has; at a minimal match of 0.9 its rows come as near as 0.87, and
# thinning still gains under 1 %.
_CROWDED = 0.6
_PROBES = 16
_TOO_NEAR = 0.85


def _all_distances(ruler: Ruler, some: ComplexArray, every: ComplexArray) -> FloatArray:
    return ruler.from_each(some, np.tile(every, (len(some), 1)))


def _are_crowded(ruler: Ruler, templates: ComplexArray) -> bool:
    probes = templates[:: math.ceil(len(templates) / _PROBES)]
    is_too_near = _all_distances(ruler, probes, templates) < _TOO_NEAR
    has_neighbour = is_too_near.sum(axis=1) > 1  # Each is near itself.
    return bool(has_neighbour.mean() >= _CROWDED)


def thinned(ruler: Ruler, cells: Cells) -> ComplexArray:
    """Those templates that are enough for all of `cells`. Each must cover its own."""
    templates = cells.templates
    if len(cells) > _MOST_TEMPLATES or not _are_crowded(ruler, templates):
        return templates
    pieces = cells
    for _ in range(_HALVINGS):
        pieces = pieces.halves(ruler.between)
    own_template = np.arange(len(pieces)) % len(cells)

    def paired(mask: NDArray[np.bool_]) -> Cells:
        """For each pair that is set, that piece with that template."""
        template, piece = np.nonzero(mask)
        return Cells.fixed(templates[template], pieces.corners[piece])

    # Both tables have a row for each template, and a column for each piece.
    is_certain = np.arange(len(cells))[:, None] == own_template
    may_cover = _all_distances(ruler, templates, templates)[:, own_template] < _NEAR
    for corners in OPPOSITE_CORNERS, OTHER_CORNERS:
        tried = may_cover.copy()
        pairs = paired(tried)
        distances = ruler.from_each(pairs.templates, pairs.corners[:, corners])
        may_cover[tried] = distances.max(axis=1) < 1
        may_cover |= is_certain

    chosen = np.ones(len(cells), bool)
    swaps = _SWAPS * len(cells)
    while True:
        template, piece = np.nonzero(may_cover)
        chosen = fewest(template, piece, chosen, swaps)
        is_settled = is_certain[chosen].any(axis=0)
        relied_on = may_cover & chosen[:, None] & ~is_settled
        if not relied_on.any():
            return templates[chosen]
        does_cover = ruler.to_corners(paired(relied_on)).max(axis=1) <= 1
        may_cover[relied_on] = does_cover
        is_certain[relied_on] = does_cover
        # A piece that is left bare gets its own template back, and the search goes on.
        is_bare = ~may_cover[chosen].any(axis=0)
        chosen[own_template[is_bare]] = True
        swaps //= _FEWER_SWAPS
