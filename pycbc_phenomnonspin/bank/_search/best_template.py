"""Find each signal's best template without matching it against all of them.

0. `signal_batches` samples the signal on the coarsest grid that resolves it.
1. `rough_search` takes from the `Shortlist` the templates that could be the best, and
   finds the peaks of their overlaps to about 0.01.
2. `refine` takes the peaks that could be the highest to finer and finer grids, until
   the winner's error is small enough. If the best match is poor, `best_of_poor` matches
   the leading templates exactly instead.
3. If the result is further from the rough match than that was thought to be off, the
   first grid misled step 1. The signal then starts again on a finer one.
"""

from collections.abc import Iterator

import numpy as np

from ..._support.units import FloatArray
from ...noise import NoiseCurve
from ...overlap import Alignment, CoarseGrid, Terms
from .binned_bank import BinnedBank
from .exhaustive import Best, ExhaustiveSearch, nothing_in_band
from .nearby import LinedUp, lined_up, nearby_pairs
from .pairs import Pairs
from .phase_tests import PHASE_TESTS, node_power, stretches_of
from .poor_matches import best_of_poor
from .refinement import refine
from .rough_search import POOR_MATCH, rough_search
from .shortlist import Shortlist
from .signal_batches import FINEST_START, SignalBatch, signal_batches
from .waveforms import LARGEST_BATCH, Indices, Waveforms

# The most peaks that are refined for one signal, which bounds its time.
_MOST_PEAKS = 500


class Search:
    """The `templates` of one bank under one `noise` curve."""

    def __init__(self, templates: Waveforms, noise: NoiseCurve) -> None:
        self.templates = templates
        self.noise = noise
        self._shortlist = Shortlist(templates, noise)
        self._bank = BinnedBank(templates, noise)
        self._exhaustive = ExhaustiveSearch(templates, noise)

    def best(self, signals: Waveforms, indices: Indices) -> dict[int, Best]:
        """The best template for some signals; an error if any cannot be made."""
        found: dict[int, Best] = {}
        for batch in self._batches(signals, indices):
            found |= self._best_of_batch(batch)
        if not found.keys() >= set(indices.tolist()):
            raise nothing_in_band(self.noise)
        return found

    def _best_of_batch(self, batch: SignalBatch) -> dict[int, Best]:
        """Steps 1 to 3."""
        rough = rough_search(self._shortlist, batch)
        peaks = rough.peaks
        exact: dict[int, Best] = {}
        for row in np.flatnonzero(rough.match < POOR_MATCH).tolist():
            best = best_of_poor(
                self._exhaustive,
                self._shortlist,
                batch.signals,
                batch.indices[row],
                leaders=peaks.template[peaks.signal == row],
                rough_match=rough.match[row],
            )
            if best is not None:
                exact[row] = best
        is_refined = ~np.isin(peaks.signal, list(exact)) & (peaks.ranks() < _MOST_PEAKS)
        refined = refine(batch, peaks.take(is_refined), rough.level)
        indices = batch.indices.tolist()
        found = {indices[row]: best for row, best in (exact | refined).items()}

        misled = [
            row
            for row, best in refined.items()
            if abs(best.match - rough.match[row]) > rough.margin[row]
        ]
        if misled and batch.first_level < FINEST_START:
            found |= self._best_of_batch(batch.finer(np.sort(misled)))
        return found

    def nearby(
        self, signals: Waveforms, indices: Indices, within: float, most: int
    ) -> Pairs:
        """For each signal, the templates whose match is `within` that of its best.

        There are at `most` so many, and the best comes first. The matches are good to
        about 0.01. A signal with nothing in band or no template near it has no pairs.
        """
        found = []
        for batch in self._batches(signals, indices):
            pairs = nearby_pairs(self._shortlist, batch, within, most)
            found.append(pairs._replace(signal=batch.indices[pairs.signal]))
        return Pairs.joined(found)

    def lined_up(self, signals: Waveforms, pairs: Pairs) -> Iterator[LinedUp]:
        """Each signal of `pairs` with its templates, in order, on its own grid."""
        indices = np.unique(pairs.signal)
        for start in range(0, len(indices), LARGEST_BATCH):
            batches = self._batches(signals, indices[start : start + LARGEST_BATCH])
            found = [one for batch in batches for one in lined_up(batch, pairs)]
            yield from sorted(found, key=lambda one: one.pairs.signal[0])

    def could_match(self, probes: Waveforms, grid: CoarseGrid, match: float) -> Indices:
        """The templates that could reach `match` with any of some smooth `probes`.

        The `grid` must resolve the probes.
        """
        shortlist, nodes = self._shortlist, self._shortlist.nodes
        test = next(test for test in PHASE_TESTS if test.match <= match)
        phases = self._node_phases(probes)
        amplitudes = probes.binned(grid, np.arange(len(probes))).amplitude
        is_in_band = amplitudes.any(axis=1)
        found = [np.zeros(0, int)]
        if is_in_band.any():
            power = node_power(nodes, grid, amplitudes[is_in_band])
            all_stretches = stretches_of(nodes, power, test)
            for row, phase in enumerate(phases[is_in_band]):
                near = shortlist.near(phase, all_stretches[row], test, power.take(row))
                found.append(near[0])
        return np.unique(np.concatenate(found))

    def lined_up_with(
        self,
        reference: Waveforms,
        indices: Indices,
        grid: CoarseGrid,
        alignment: Alignment,
    ) -> Terms:
        """Some templates on `grid`, lined up with a `reference` by its `alignment`."""
        if not len(indices):
            return np.zeros((0, len(grid)), np.complex64)
        (phase,) = self._node_phases(reference)
        times = self._shortlist.time_shifts(
            phase, indices, grid.frequencies, alignment.weights
        )
        return grid.shifted(self._bank.binned(grid, indices), times)

    def _node_phases(self, waveforms: Waveforms) -> FloatArray:
        nodes = self._shortlist.nodes
        every = np.arange(len(waveforms))
        return nodes.phases(waveforms.strains(nodes.sampled_at, every).samples)

    def _batches(self, signals: Waveforms, indices: Indices) -> Iterator[SignalBatch]:
        return signal_batches(self._bank, self._shortlist.nodes, signals, indices)
