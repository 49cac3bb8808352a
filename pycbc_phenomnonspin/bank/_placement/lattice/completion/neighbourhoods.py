"""Groups of cells that are near enough to each other to share one `Patch`.

A patch sums over bins of frequency. Where a waveform starts or ends abruptly inside a
bin, a match can come out too high by a quarter of that bin's power, and hide a hole.
So the bins in which such an edge could lie are split, until none holds much power.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....._support.units import ComplexArray
from ...geometry import Strip
from ...given.given_bank import GivenBank
from ...patch import Patch
from ..cells import Cells

# A neighbourhood spans this many radii each way, and this much in log(total mass). A
# narrower one has more overhead, and a wider one more pairs that are too far apart to
# matter. These were the quickest for components of 7 to 100 solar masses.
_RADII = 8.0
_LOG_MASS = 0.3
# A patch takes the finer bins if waveforms have sharp edges, or little mismatch is
# allowed.
_BINS = 256
_FINE_BINS = 1024
_SMALL_MISMATCH = 0.01
# In allowed mismatches: the most power in a bin with an edge. The error is then at most
# about 2 % of the allowed mismatch.
_POWER_AT_AN_EDGE = 0.06
# To lack a share p of a signal's power costs a mismatch of p / 2. So a template that
# covers a signal has its edges in the outer 2 allowed mismatches of that power. This
# leaves some room.
_OUTER_POWER = 2.5


class Neighbourhood(NamedTuple):
    """The numbers of some cells, and the patch in which their waveforms are matched."""

    members: NDArray[np.intp]
    patch: Patch


def _with_edges_resolved(patch: Patch, cells: Cells, mismatch: float) -> Patch:
    """`patch`, with those bins split in which an edge would matter to some `cells`."""
    points = np.r_[cells.templates, np.unique(cells.corners)]
    power = np.abs(patch.dominant_modes(points)) ** 2  # Each point's share in each bin.
    up_to_here = np.cumsum(power, axis=1)
    below = up_to_here - power
    above = 1 - up_to_here
    is_outer = np.minimum(below, above) < _OUTER_POWER * mismatch
    most_power = np.where(is_outer, power, 0).max(axis=0)
    parts = np.ceil(most_power / (_POWER_AT_AN_EDGE * mismatch)).astype(int)
    if parts.max() <= 1:
        return patch
    return patch.with_split_bins(np.maximum(parts, 1))


def _ends_loudly(patch: Patch, points: ComplexArray, mismatch: float) -> bool:
    """Whether any of the waveforms at `points` has too much power in its last bins.

    Where the noise falls steeply, even a ring-down is loud at the model's end.
    """
    power = np.abs(patch.dominant_modes(points)) ** 2
    last_bins = power.shape[1] - 1 - (power[:, ::-1] > 0).argmax(axis=1)
    # The last bin is filled only in part, and so understates what a bin there holds.
    last_whole_bins = np.maximum(last_bins - 1, 0)
    at_the_end = power[np.arange(len(power)), last_whole_bins]
    return bool(at_the_end.max() > _POWER_AT_AN_EDGE * mismatch)


def _has_sharp_edges(strip: Strip, given: GivenBank) -> bool:
    signals_start_sharply = strip.plane.start is not None
    signals_end_sharply = strip.plane.family.form == "paper"
    return given.has_sharp_edges or signals_start_sharply or signals_end_sharply


def group_cells(
    strip: Strip,
    mismatch: float,
    given: GivenBank,
    cells: Cells,
    which: NDArray[np.intp],
) -> list[Neighbourhood]:
    """Sort the cells `which` into boxes, by where their templates lie."""
    points = cells.templates[which]
    along = points.real
    across = points.imag * strip.width_at(along)
    mass1, mass2 = strip.masses(points)
    log_mass = np.log(mass1 + mass2)
    boxes = np.floor([along / _RADII, across / _RADII, log_mass / _LOG_MASS])
    box_numbers = np.unique(boxes, axis=1, return_inverse=True)[1].ravel()

    is_sharp = _has_sharp_edges(strip, given)
    bins = _FINE_BINS if is_sharp or mismatch < _SMALL_MISMATCH else _BINS
    result = []
    for number in np.unique(box_numbers):
        members = which[box_numbers == number]
        patch = Patch(strip, cells.templates[members].mean(), bins)
        if is_sharp or _ends_loudly(patch, cells.templates[members], mismatch):
            patch = _with_edges_resolved(patch, cells.take(members), mismatch)
        result.append(Neighbourhood(members, patch))
    return result


def keep_only(
    neighbourhoods: list[Neighbourhood], which: NDArray[np.intp]
) -> list[Neighbourhood]:
    """The same neighbourhoods with only the cells `which`, less any that are empty."""
    result = []
    for members, patch in neighbourhoods:
        remaining = np.intersect1d(members, which)
        if len(remaining):
            result.append(Neighbourhood(remaining, patch))
    return result
