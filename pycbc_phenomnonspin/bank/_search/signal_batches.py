"""Sort signals into batches that share their grids, and find the grid that each needs.

A grid resolves a signal if no bin holds much of its power. Most are resolved on the
first level. One that ends just above the cutoff, or on a steep wall of the noise, has
its power in a small part of the band, and starts on a finer level.

The signals of a batch go through each step together, to spread NumPy's overhead. No
result depends on the other signals, even in its rounding.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._support.units import ComplexArray, FloatArray
from ...errors import InputError
from ...overlap import (
    Binned,
    CoarseGrid,
    Terms,
    largest_share,
    norm_error,
    rough_peaks,
    time_units,
)
from .binned_bank import BINS, BinnedBank
from .node_phases import Nodes
from .pairs import Pairs
from .phase_tests import NodePower, node_power
from .row_cache import RowCache
from .waveforms import Indices, Strains, Waveforms

# The most of a signal's power in one bin of a grid that resolves it. On the first level
# a signal that crosses a design curve has 0.01 to 0.025 there.
_RESOLVED_SHARE = 0.04
# A signal that this level does not resolve is all but one frequency, and starts here.
FINEST_START = 3
# Masses that are not valid are refused when sampled; until then they get these octaves.
_LEAST_OCTAVE, _MOST_OCTAVE = -30, 50


class SmoothVersions(NamedTuple):
    """The smooth waveforms that stand for some signals in the shortlist."""

    binned: Binned | None
    phases: FloatArray  # At the nodes.


class SignalBatch:
    """Signals of one octave in mass, all modulated or all smooth, numbered from 0.

    Attributes
    ----------
    signals : Waveforms
    indices : numpy.ndarray of int
        The place of each in `signals`.
    first_level : int
        The level of the coarsest grid that resolves them.
    coarsest : Binned
        The signals on that grid.
    time_units : numpy.ndarray
        In seconds: about the width of the peak of each one's overlaps.
    """

    def __init__(
        self,
        bank: BinnedBank,
        nodes: Nodes,
        signals: Waveforms,
        indices: Indices,
        octave: int,
        first_level: int,
        coarsest: Binned,
        at_nodes: ComplexArray,
    ) -> None:
        self.bank = bank
        self.nodes = nodes
        self.signals = signals
        self.indices = indices
        self.first_level = first_level
        self.coarsest = coarsest
        self.is_modulated = bool(signals.is_modulated[indices[0]])
        self._octave = octave
        self._at_nodes = at_nodes
        self._cache = RowCache(len(indices))
        self.time_units = time_units(self.grid(first_level), coarsest)

    def __len__(self) -> int:
        return len(self.indices)

    def grid(self, level: int) -> CoarseGrid:
        """The grid of a level."""
        return self.bank.grid(self._octave, level)

    def take(self, rows: Indices, first_level: int | None = None) -> "SignalBatch":
        """Some of the signals, which may start on a finer level."""
        level = self.first_level if first_level is None else first_level
        return SignalBatch(
            self.bank,
            self.nodes,
            self.signals,
            self.indices[rows],
            self._octave,
            level,
            self.binned(level, rows),
            self._at_nodes[rows],
        )

    def binned(self, level: int, rows: Indices) -> Binned:
        """Some of the signals, on the grid of a level."""
        if level == self.first_level:
            return self.coarsest.take(rows)

        def make(new: Indices) -> Binned:
            return self.signals.binned(self.grid(level), self.indices[new])

        return Binned(*self._cache.rows(level, rows, make))

    def waveforms(self, level: int, pairs: Pairs) -> tuple[Binned, Binned]:
        """The signal and the template of each pair."""
        templates = self.bank.binned(self.grid(level), pairs.template)
        return self.binned(level, pairs.signal), templates

    def terms(self, level: int, pairs: Pairs) -> Terms:
        """The terms of the overlap of each pair, at its time."""
        return self.grid(level).terms(*self.waveforms(level, pairs), pairs.time)

    def rough_peaks(self, level: int, pairs: Pairs, half_spans: FloatArray) -> Pairs:
        """The peaks of `pairs`, within each signal's `half_spans` of their times."""
        found = []
        for part in pairs.parts(BINS[level]):
            peaks = rough_peaks(
                self.grid(level),
                self.terms(level, part),
                part.signal,
                self.time_units[part.signal],
                half_spans[part.signal],
            )
            own = part.take(peaks.row)
            found.append(own._replace(time=own.time + peaks.time, match=peaks.height))
        return Pairs.joined(found)

    @functools.cached_property
    def norm_errors(self) -> FloatArray:
        """The likely error that each one's sharp ends and beats give a first match."""
        return norm_error(self.grid(self.first_level), self.coarsest)

    @functools.cached_property
    def power(self) -> NodePower:
        """How each one's power is spread over the nodes."""
        grid = self.grid(self.first_level)
        return node_power(self.nodes, grid, self.coarsest.amplitude)

    def smooth_versions(self) -> SmoothVersions:
        """Each signal face-on, circular and without precession; and its node phases.

        For signals that are smooth already, or that have no such version, it gives None
        and their own phases.
        """
        if self.is_modulated:
            grid = self.grid(self.first_level)
            try:
                on_grid, at_nodes = _sampled(
                    self.signals, self.indices, grid, self.nodes, simplified=True
                )
            except InputError:
                if len(self) > 1:  # `many_signals` then tries them one by one.
                    raise
            else:
                binned = grid.binned_strains(on_grid.samples)
                return SmoothVersions(binned, self.nodes.phases(at_nodes))
        return SmoothVersions(None, self.nodes.phases(self._at_nodes))


def _sampled(
    signals: Waveforms,
    indices: Indices,
    grid: CoarseGrid,
    nodes: Nodes,
    *,
    simplified: bool = False,
) -> tuple[Strains, ComplexArray]:
    """Strains on a grid and at the nodes, from one call: LAL is slow to set up."""
    both = np.concatenate([grid.frequencies, nodes.sampled_at])
    frequencies, places = np.unique(both, return_inverse=True)
    samples, starts = signals.strains(frequencies, indices, simplified=simplified)
    on_grid = samples.take(places[: len(grid)], axis=1)
    at_nodes = samples.take(places[len(grid) :], axis=1)
    return Strains(on_grid, starts), at_nodes


def _alike(signals: Waveforms, indices: Indices) -> Iterator[tuple[int, Indices]]:
    """Groups of one octave that are all modulated or all smooth, with that octave."""
    with np.errstate(all="ignore"):
        octaves = np.rint(np.log2(signals.mass1[indices] + signals.mass2[indices]))
    octaves = np.nan_to_num(octaves).clip(_LEAST_OCTAVE, _MOST_OCTAVE).astype(int)
    for octave in np.unique(octaves).tolist():
        in_octave = indices[octaves == octave]
        is_modulated = signals.is_modulated[in_octave]
        for group in in_octave[~is_modulated], in_octave[is_modulated]:
            size = signals.batch_size[group].min(initial=len(indices))
            for start in range(0, len(group), size):
                yield octave, group[start : start + size]


def signal_batches(
    bank: BinnedBank, nodes: Nodes, signals: Waveforms, indices: Indices
) -> Iterator[SignalBatch]:
    """The batches of some signals. One with nothing in the band is in none of them."""
    for octave, group in _alike(signals, indices):
        grid = bank.grid(octave, 0)
        on_grid, at_nodes = _sampled(signals, group, grid, nodes)
        binned = signals.binned(grid, group, on_grid)
        for level in range(FINEST_START + 1):
            if level:
                binned = signals.binned(bank.grid(octave, level), group)
            is_ready = binned.norm > 0
            if level < FINEST_START:
                is_ready &= largest_share(binned) <= _RESOLVED_SHARE
            if is_ready.any():
                yield SignalBatch(
                    bank,
                    nodes,
                    signals,
                    group[is_ready],
                    octave,
                    level,
                    binned.take(is_ready),
                    at_nodes[is_ready],
                )
            # A signal may end below the first bin's frequency, but not the first node.
            is_in_band = (binned.norm > 0) | at_nodes.any(axis=1)
            is_left = is_in_band & ~is_ready
            if not is_left.any():
                break
            group, at_nodes = group[is_left], at_nodes[is_left]
