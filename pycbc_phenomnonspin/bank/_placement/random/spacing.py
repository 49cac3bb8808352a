"""About where a given number of templates should lie, before any match is made.

Say that a part of the region has the share w of the population, and would take n
templates at the minimal match of the strip. With k templates, its signals lose a share
of their volume that falls as 1 / k, as a squared distance does in two dimensions, but
that cannot pass 1. Take it to be

    loss = c n / (k + c n),

where c is about the loss at k = n. The sum of w times the loss is least when one more
template gains the same, g, wherever it goes:

    k = sqrt(w c n / g) - c n,  or 0 if that is negative.

Where templates are dense this is Allen's result (Phys. Rev. D 104, 042005): their
density goes as the root of the population's. Where sources are too rare, none go.
"""

import numpy as np

from ...._support.units import ComplexArray, FloatArray
from ....errors import InputError
from ..geometry import Strip
from .signals import Density, even_fractions, population_in_cells

# The cells across the strip. Along it they lie between its stations.
_ROWS = 16
# In a honeycomb the mean mismatch is 5/12 of the greatest, and the volume goes as the
# cube of the match.
_LOSS_PER_MISMATCH = 3 * 5 / 12
# The area of a honeycomb's cell, in square radii, and the length of one in a strip of
# no width, in radii.
_CELL_AREA = 2.6
_CELL_LENGTH = 2.0
# The gain g is found by bisection, in so many steps over so many factors of e.
_BISECTIONS = 50
_LOG_RANGE = 200.0


def templates_to_cover(strip: Strip, radius: float = 1.0) -> FloatArray:
    """About how many templates of this radius cover the strip between its stations."""
    lengths = np.diff(strip.stations) / radius
    widths = (strip.widths[1:] + strip.widths[:-1]) / 2 / radius
    return lengths * np.hypot(widths / _CELL_AREA, 1 / _CELL_LENGTH)


class Spacing:
    """The best density of `count` templates; a radius costs this `mismatch`."""

    def __init__(
        self, strip: Strip, mismatch: float, density: Density, count: float
    ) -> None:
        self._corners = strip.stations[:, None] + 1j * np.linspace(0, 1, _ROWS + 1)
        population = population_in_cells(strip, density, self._corners)
        if not population.any():
            raise InputError(
                "no source of the population is seen in the part of the region "
                f"({strip.plane.region}) that can have templates; change the limits on "
                "mass or duration"
            )
        w = population / population.sum()
        n = templates_to_cover(strip)[:, None] / _ROWS + np.finfo(float).eps
        cn = _LOSS_PER_MISMATCH * mismatch * n

        def templates_at(log_gain: float) -> FloatArray:
            return np.maximum(np.sqrt(w * cn / np.exp(log_gain)) - cn, 0)

        too_high = float(np.log(np.max(w / cn)))
        low_enough = too_high - _LOG_RANGE
        for _ in range(_BISECTIONS):
            middle = (too_high + low_enough) / 2
            if templates_at(middle).sum() >= count:
                low_enough = middle
            else:
                too_high = middle
        below = np.cumsum(templates_at(low_enough))
        self._share_below = np.concatenate([[0], below / below[-1]])

    def points(self, count: int, generator: np.random.Generator) -> ComplexArray:
        """Random points of the strip with this density."""
        shares, along = even_fractions(count, generator)
        cells = self._share_below.searchsorted(shares, side="right") - 1
        column, row = np.divmod(cells, _ROWS)
        low = self._corners[column, row]
        size = self._corners[column + 1, row + 1] - low
        return low + along * size.real + 1j * generator.random(count) * size.imag
