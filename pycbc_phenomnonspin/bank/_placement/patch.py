"""Match all of one set of waveforms with all of another, in a small part of a region.

Each waveform is shifted in time to line up with the binary at the patch's centre. That
shift is linear in the phase, so any two are then lined up with each other too, and
`CoarseGrid.all_pairs` can match them.
"""

import functools
import math
from typing import Any

import numpy as np

from ..._support.modes import plus_and_cross
from ..._support.units import ComplexArray, FloatArray
from ...overlap import Binned, Terms, batches
from .._search.best_template import Search, coarse_grid
from .._search.shortlist import TIERS
from .geometry.family_match import FamilyMatch, time_of_phase
from .geometry.strip import Strip

_shared_grid = functools.lru_cache(maxsize=8)(coarse_grid)


class Patch:
    """The part of `strip` within a few radii of `centre`, on a grid of `bins` bins."""

    def __init__(self, strip: Strip, centre: complex, bins: int) -> None:
        self._strip, plane = strip, strip.plane
        self._masses = strip.masses(np.array([centre]))
        half_octaves = round(2 * math.log2(np.sum(self._masses)))
        self._grid = _shared_grid(plane.noise, 2 ** (half_octaves / 2), bins)
        self._binned = FamilyMatch(plane.family, self._grid, plane.start).binned
        self._centre = self._binned(*self._masses)
        (self._unit,), (self._slope,) = time_of_phase(self._grid, self._centre)
        if len(plane.durations.family.modes) > 1:
            # The harmonics of a heavy binary reach far above its (2,2) mode, and narrow
            # the peak over time. So weight by their mean power at a middling tilt.
            phases = np.arange(4)[None] * np.pi / 4
            tilted = self.oriented(np.array([centre]), np.ones((1, 4)), phases)
            amplitude = np.linalg.norm(tilted, axis=0, keepdims=True) / 2
            whole = self._centre._replace(amplitude=amplitude)
            (self._unit,), (self._slope,) = time_of_phase(self._grid, whole)

    def _shifts(self, waveforms: Binned) -> FloatArray:
        return (self._centre.phase - waveforms.phase) @ self._slope

    def pairs(
        self, first: Terms, second: Terms, floor: float
    ) -> tuple[Any, Any, FloatArray]:
        """As `CoarseGrid.all_pairs`."""
        return self._grid.all_pairs(first, second, self._unit, floor)[:3]

    def best(
        self, signals: Terms, templates: Terms, floor: float
    ) -> tuple[Any, FloatArray, Terms]:
        """Each signal's best template or -1, its match, and itself lined up to that."""
        rows, columns, matches, times = self._grid.all_pairs(
            signals, templates, self._unit, floor, best_only=True
        )
        best, (heights, shifts) = np.full(len(signals), -1), np.zeros((2, len(signals)))
        np.maximum.at(heights, rows, matches)
        wins = matches == heights[rows]
        best[rows[wins]], shifts[rows[wins]] = columns[wins], times[wins]
        return best, heights, signals * self._grid.turned(-shifts)

    def matches(self, first: Terms, second: Terms) -> FloatArray:
        """Of waveforms that broadcast, and are lined up already."""
        terms = first.conj() * second
        if not terms.size:
            return np.zeros(terms.shape[:-1])
        flat = terms.reshape(-1, len(self._grid))
        units = np.full(len(flat), self._unit)
        return self._grid.nearest_peaks(flat, units, units)[1].reshape(terms.shape[:-1])

    def dominant(self, points: ComplexArray) -> Terms:
        """The (2,2) mode at some points of the strip."""
        waveforms = self._binned(*self._strip.masses(points))
        return self._grid.shifted(waveforms, self._shifts(waveforms))

    def oriented(
        self,
        points: ComplexArray,
        inclination: Any,
        coa_phase: Any,
        polarization: Any = 0,
    ) -> Terms:
        """All modes at some points, each seen from a row of angles; then flattened.

        The modes are evaluated once for a point, and serve all its orientations.
        """
        family, grid = self._strip.plane.durations.family, self._grid
        factors = []
        for ell, m in family.modes:
            plus, cross = plus_and_cross((ell, m), inclination)
            plus, cross = (
                plus * np.cos(2 * polarization),
                cross * np.sin(2 * polarization),
            )
            factors.append((plus + 1j * cross) * np.exp(1j * m * coa_phase))
        weights = np.stack(factors, axis=-1).astype(np.complex64)
        strains = np.empty((*weights.shape[:2], len(grid)), np.complex64)
        for rows in batches(len(points), len(grid)):
            masses = self._strip.masses(points[rows])
            dominant = self._binned(*masses)
            filled = np.clip(
                np.arange(1, len(grid) + 1) - dominant.start[:, None], 0, 1
            )
            white = grid.whitening / dominant.norm[:, None]
            modes = np.empty((len(white), len(family.modes), len(grid)), np.complex64)
            for number, mode in enumerate(family.modes):
                strain = family.strain(grid.frequencies, *masses, mode=mode)
                np.multiply(strain, white, out=modes[:, number])
            modes *= grid.turned(self._shifts(dominant), np.sqrt(filled))[:, None]
            np.matmul(weights[rows], modes, out=strains[rows])
        strains = strains.reshape(-1, len(grid))
        parts = strains.view(np.float32)
        parts *= 1 / np.sqrt(np.einsum("ik,ik->i", parts, parts) + 1e-30)[:, None]
        return strains

    def given(self, search: Search, probes: ComplexArray, match: float) -> Terms:
        """Those of a bank's templates that could reach `match` with some `probes`."""
        shortlist, grid, plane = search.shortlist, self._grid, self._strip.plane
        masses = np.c_[self._masses, self._strip.masses(probes)]
        phases = shortlist.phases_of(
            plane.family.strain(shortlist.frequencies, *masses)
        )
        tier = next(tier for tier in TIERS if tier.match <= match)
        stretches = shortlist.stretches(
            grid, self._binned(*masses[:, 1:]).amplitude, tier
        )
        near = [
            shortlist.near(*one, tier)[0]
            for one in zip(phases[1:], stretches, strict=True)
        ]
        if not len(indices := np.unique(np.concatenate(near))):
            return np.zeros((0, len(grid)), np.complex64)
        # The shortlist has the phases in turns, with the other sign, at its own nodes.
        nodes = shortlist.nodes
        places = np.interp(grid.frequencies, nodes, np.arange(len(nodes)))
        left = np.minimum(places.astype(int), len(nodes) - 2)
        share = (grid.frequencies - nodes[left]) / np.diff(nodes)[left]
        weights = np.r_[1 - share, share] * np.tile(self._slope, 2)
        slope = np.bincount(np.r_[left, left + 1], weights, len(nodes))
        shifts = 2 * np.pi * (shortlist.phases[indices] - phases[0]) @ slope
        return grid.shifted(search.binned(grid, indices), shifts)
