"""The distance from each template to the edge of its cell, by true matches.

    distance = sqrt((1 - match) / (1 - minimal match))

The match is assumed to fall steadily away from a template, as
tests/bank/test_placement.py checks with random signals. So a cell is covered if the
distance is at most 1 all around its edge.
"""

from typing import Any

import numpy as np

from ...._support.units import ComplexArray, FloatArray
from ..geometry.family_match import FamilyMatch
from ..geometry.strip import Strip
from .honeycomb import Cells

# Fractions of the allowed mismatch, set aside for the error of the sum over frequencies
# (at the least) and for what an edge may bulge between the ends of its parts.
_SUM_ERROR, _EDGE_ERROR = 0.008, 0.005
# An edge is matched at the ends of few parts; of many if it is concave, or is this near
# a corner of the region, where the lines across fan out.
_EDGE_PARTS, _FINE_PARTS, _NEAR_A_BEND = 3, 12, 2.0
_LEAST_BINS, _MOST_BINS, _PROBED_CELLS = 64, 1500, 24
# Few cells say little about the sum's error, and can afford more bins instead.
_BINS_TIMES_CELLS = 6000
# These trade time for templates: the most tries at evening out a layout, and the
# fraction of the templates that is not worth another try. At a large mismatch most
# edges are concave, and a try is dearer; so the fraction is at least _SHARE_OF_MISMATCH
# times the mismatch.
_RELAXATIONS, _NEGLIGIBLE, _SHARE_OF_MISMATCH = 5, 0.015, 0.3


class CellDistances:
    """Measures cells by true matches, on as few bins as a `sample` of them allows."""

    def __init__(self, strip: Strip, mismatch: float, sample: Cells) -> None:
        self._strip, family, noise = strip, strip.plane.family, strip.plane.noise
        self.negligible = max(_NEGLIGIBLE, _SHARE_OF_MISMATCH * mismatch)
        # Probes spread both over the cells and over where their waveforms end.
        ends = np.log(family.end_frequency(*strip.masses(sample.templates)))
        ranks = np.sort(ends) + np.linspace(0, np.ptp(ends) + 1e-9, len(ends))
        wanted = np.linspace(ranks[0], ranks[-1], _PROBED_CELLS)
        some = np.unique(np.argsort(ends)[np.searchsorted(ranks, wanted)])
        masses = strip.masses(sample.as_table()[some])
        # The bins serve two opposite corners of those cells. They must span the first
        # start and the last end of any: what they cut off would not count in a match.
        edges = strip.masses(sample.edges(strip, 1, np.arange(len(sample)))[0].ravel())
        start = strip.plane.start
        extremes = [np.argmax(family.end_frequency(*edges))]
        extremes += [np.argmin(start(*edges))] if start else []
        mass1, mass2 = (
            np.append(probed[:, [1, 4]], on_edges[extremes])
            for probed, on_edges in zip(masses, edges, strict=True)
        )
        base = FamilyMatch.suited_to(family, noise, mass1, mass2, 300, start)
        bins = min(max(_BINS_TIMES_CELLS // len(sample), _LEAST_BINS), _MOST_BINS // 3)
        while True:
            self._match = base.with_bins(bins)
            fine = 1 - base.with_bins(3 * bins)(*masses)
            errors = abs(1 - self._match(*masses) - fine) / np.maximum(fine, mismatch)
            # Other cells may err more than those probed.
            error = 2 * errors[fine < 1.5 * mismatch].max(initial=0)
            # What converges slowly is cheaper to allow for than to remove.
            if error < _SUM_ERROR * bins / _LEAST_BINS or bins > _MOST_BINS:
                break
            bins += bins // 2
        self._allowed = mismatch / (1 + max(error, _SUM_ERROR) + _EDGE_ERROR)

    def from_first(self, points: ComplexArray) -> FloatArray:
        """The distances from the first point of each row to the others."""
        matches = self._match(*self._strip.masses(points))
        return np.sqrt(np.maximum(1 - matches, 0) / self._allowed)

    def between(self, first: ComplexArray, second: ComplexArray) -> FloatArray:
        """The distances between points."""
        return self.from_first(np.c_[first.flat, second.flat]).reshape(first.shape)

    def to_corners(self, cells: Cells, refine: Any = None) -> FloatArray:
        """From each template to each corner, or to the edge beside it if farther.

        With `refine`, for those cells alone and more finely.
        """
        which = np.arange(len(cells)) if refine is None else refine
        parts = _EDGE_PARTS if refine is None else _FINE_PARTS
        edges, fractions = cells.edges(self._strip, parts, which)
        points = np.c_[cells.templates[which], edges.reshape(len(which), -1)]
        lengths = self.from_first(points).reshape(edges.shape)
        # Where the metric is flat the distance is convex along an edge. Where it is
        # concave instead, a parabola would peak 1/8 of its second difference above the
        # points, and it gets twice that.
        even = np.dstack([lengths[..., :parts], np.roll(lengths[..., 0], -1, axis=1)])
        concavity = np.maximum(-np.diff(even, 2), 0)
        lengths[..., 1:parts] += concavity / 4
        after, before = lengths * (fractions <= 0.5), lengths * (fractions >= 0.5)
        result = np.maximum(after.max(axis=-1), np.roll(before.max(axis=-1), 1, axis=1))
        if refine is None:
            bends = self._strip.bends
            to_bend = np.abs(points[:, 1:].real.mean(axis=1, keepdims=True) - bends)
            is_bent = to_bend.min(axis=1) < _NEAR_A_BEND
            uncertain = is_bent | (concavity.max(axis=(1, 2)) > _EDGE_ERROR)
            if len(again := np.flatnonzero(uncertain & (result.max(axis=1) > 0.8))):
                result[again] = self.to_corners(cells, again)
        return result

    def evened_out(self, cells: Cells) -> tuple[Cells, FloatArray]:
        """`cells`, relaxed for as long as that helps much, and the radius of each."""
        distances = self.to_corners(cells)
        for _ in range(_RELAXATIONS):
            if np.mean(distances.max(axis=1) > 1) < self.negligible:
                break
            trial = cells.relaxed(self._strip, distances)
            measured = self.to_corners(trial)
            before, after = (np.maximum(d - 1, 0).sum() for d in (distances, measured))
            if after < before:
                cells, distances = trial, measured
            if after > 0.7 * before:
                break
        return cells, distances.max(axis=1)
