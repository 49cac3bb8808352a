"""Groups of cells that are near enough to each other to share one `Patch`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....._support.units import ComplexArray
from ...geometry import Strip
from ...patch import Patch

# A neighbourhood spans this many radii each way, and this much in log(total mass). A
# wider one has less overhead, and matches more pairs that are too far apart to matter.
_RADII = 5.0
_LOG_MASS = 0.15
# The error of a sum is about half a bin's power at an edge inside a bin. So there are
# more bins if waveforms start or end sharply, or if the allowed mismatch is small.
_BINS = 256
_FINE_BINS = 1024
_SMALL_MISMATCH = 0.01


class Neighbourhood(NamedTuple):
    """The numbers of some cells, and the patch in which their waveforms are matched."""

    members: NDArray[np.intp]
    patch: Patch


def bins_needed(strip: Strip, mismatch: float, given_has_sharp_edges: bool) -> int:
    """How many frequencies a patch takes."""
    signals_start_sharply = strip.plane.start is not None
    signals_end_sharply = strip.plane.family.form == "paper"
    if given_has_sharp_edges or signals_start_sharply or signals_end_sharply:
        return _FINE_BINS
    return _FINE_BINS if mismatch < _SMALL_MISMATCH else _BINS


def neighbourhoods(
    strip: Strip, centres: ComplexArray, which: NDArray[np.intp], bins: int
) -> Iterator[Neighbourhood]:
    """Sort the cells `which` into boxes, by their `centres`."""
    points = centres[which]
    along = points.real
    across = points.imag * strip.width_at(along)
    mass1, mass2 = strip.masses(points)
    log_mass = np.log(mass1 + mass2)
    boxes = np.floor([along / _RADII, across / _RADII, log_mass / _LOG_MASS])
    box_numbers = np.unique(boxes, axis=1, return_inverse=True)[1].ravel()
    for number in np.unique(box_numbers):
        members = which[box_numbers == number]
        yield Neighbourhood(members, Patch(strip, centres[members].mean(), bins))
