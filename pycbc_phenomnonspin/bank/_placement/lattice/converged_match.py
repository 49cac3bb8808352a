"""Choose the frequencies on which the cells of one segment are matched.

Time goes as the number of bins, so there are only as many as a few probed cells need.
"""

import numpy as np
from numpy.typing import NDArray

from ...._support.units import FloatArray
from ..geometry import Strip
from ..geometry.family_match import FamilyMatch
from .cells import OPPOSITE_CORNERS, Cells

# The least share of the allowed mismatch that is set aside for the error of the sum.
_SUM_ERROR = 0.008
_PROBED_CELLS = 24
# The bins of the grid that sets how all others are spread, and the range of the others.
_PATTERN_BINS = 300
_LEAST_BINS = 64
_MOST_BINS = 1500
# Few cells say little about the sum's error, and can afford more bins instead.
_BINS_TIMES_CELLS = 6000
# The error is the difference from a grid this many times finer. It is then multiplied,
# since other cells may err more than those probed.
_FINER = 3
_SAFETY = 2
# Above so many allowed mismatches, an error changes no decision.
_RELEVANT = 1.5
# Tells cells apart whose waveforms all end at one frequency.
_LEAST_SPREAD = 1e-9


def _probed_cells(strip: Strip, cells: Cells) -> NDArray[np.intp]:
    """Some cells, spread both over their number and over where their waveforms end."""
    ends = np.log(strip.plane.family.end_frequency(*strip.masses(cells.templates)))
    by_number = np.linspace(0, np.ptp(ends) + _LEAST_SPREAD, len(ends))
    ranks = np.sort(ends) + by_number
    wanted = np.linspace(ranks[0], ranks[-1], _PROBED_CELLS)
    return np.unique(np.argsort(ends)[np.searchsorted(ranks, wanted)])


def _widest_band(strip: Strip, cells: Cells) -> tuple[FloatArray, FloatArray]:
    """The masses on the cells' edges whose waveforms end last, and start first."""
    plane = strip.plane
    points, _ = cells.along_edges(strip, parts=1)
    mass1, mass2 = strip.masses(points.ravel())
    extremes = [np.argmax(plane.family.end_frequency(mass1, mass2))]
    if plane.start:
        extremes.append(np.argmin(plane.start(mass1, mass2)))
    return mass1[extremes], mass2[extremes]


def converged_match(
    strip: Strip, mismatch: float, cells: Cells
) -> tuple[FamilyMatch, float]:
    """A match for `cells` and their like, and its error as a share of `mismatch`."""
    plane = strip.plane
    probed = cells.take(_probed_cells(strip, cells))
    # The bins must span the band of every cell: what they cut off would not count.
    corner_mass1, corner_mass2 = strip.masses(probed.corners[:, OPPOSITE_CORNERS])
    wide_mass1, wide_mass2 = _widest_band(strip, cells)
    pattern = FamilyMatch.suited_to(
        plane.family,
        plane.noise,
        np.append(corner_mass1, wide_mass1),
        np.append(corner_mass2, wide_mass2),
        _PATTERN_BINS,
        plane.start,
    )

    masses = strip.masses(np.c_[probed.templates, probed.corners])
    affordable = max(_BINS_TIMES_CELLS // len(cells), _LEAST_BINS)
    bins = min(affordable, _MOST_BINS // _FINER)
    while True:
        match = pattern.with_bins(bins)
        coarse = 1 - match(*masses)
        fine = 1 - pattern.with_bins(_FINER * bins)(*masses)
        errors = abs(coarse - fine) / np.maximum(fine, mismatch)
        error = _SAFETY * errors[fine < _RELEVANT * mismatch].max(initial=0)
        # What converges slowly is cheaper to allow for than to remove.
        tolerated = _SUM_ERROR * bins / _LEAST_BINS
        if error < tolerated or bins > _MOST_BINS:
            return match, max(error, _SUM_ERROR)
        bins += bins // 2
