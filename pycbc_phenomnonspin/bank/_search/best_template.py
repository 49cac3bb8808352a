"""Find each signal's best template without matching it against all of them.

1. `signal_batches` samples the signal on the coarsest grid that resolves it.
2. `rough_search` takes from the `Shortlist` the templates that could be the best, and
   finds the peaks of their overlaps to about 0.01.
3. `refine` takes the peaks that could be the highest to finer and finer grids, until
   the winner's error is small enough. If it never is, or if the best match is poor, the
   leading templates are matched exactly instead.
4. If the result is further from the rough match than that was thought to be off, the
   first grid misled step 2. The signal then starts again on a finer one.

With very few templates, a signal goes to the exhaustive search if that is quicker.

The modules of this package use these words:

smooth, modulated
    A waveform that is one chirp; one with higher modes, precession or eccentricity.
level
    A grid's fineness: 256 bins on level 0, and four times as many on each next.
node
    One of the 48 frequencies at which the shortlist knows every template's phase.
stretch
    A part of the band that holds a set share of a signal's power.
time unit
    1 / (2 pi bandwidth) of a signal, about the width of the peak of its overlaps.
wall
    Where the noise rises so steeply that most of a signal's power lies in a few bins.
index, row
    A waveform's place in its whole table; a signal's place in its batch.
"""

from collections.abc import Iterator

import numpy as np

from ..._support.units import FloatArray
from ...noise import NoiseCurve
from ...overlap import Alignment, CoarseGrid, Terms
from .binned_bank import BinnedBank
from .exhaustive import PERIOD_FOR_POOR_MATCHES, Best, ExhaustiveSearch, nothing_in_band
from .nearby import LinedUp, lined_up, nearby_pairs
from .pairs import Pairs
from .phase_tests import PHASE_TESTS, node_power, stretches_of
from .poor_matches import best_of_poor
from .refinement import refine
from .rough_search import POOR_MATCH, RoughResult, rough_search
from .shortlist import Shortlist
from .signal_batches import FINEST_START, SignalBatch, signal_batches
from .waveforms import LARGEST_BATCH, Indices, Waveforms

# The most peaks that are refined for one signal, which bounds its time.
_MOST_PEAKS = 500
# The two searches take about as long at this many templates, for a signal that starts
# on level 0 and for one that starts on a finer level.
_TINY_BANK, _SMALL_BANK = 8, 32
# An end is sharp if it gives the signal's norm this error.
_SHARP_END = 5e-4
# A signal is short if its exact match takes at most this many samples.
_SHORT_SIGNAL = 2**13
# The most samples of a signal whose uncertain match is replaced by the exact one.
_AFFORDABLE_SIGNAL = 2**20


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
        """The best template for each signal of `batch`, by its index in the table."""
        quicker = self._quicker_exhaustively(batch)
        if not len(quicker):
            return self._searched(batch)
        found = self._exhaustive.best(batch.signals, quicker)
        rest = np.flatnonzero(~np.isin(batch.indices, quicker))
        if len(rest):
            found |= self._searched(batch.take(rest))
        return found

    def _quicker_exhaustively(self, batch: SignalBatch) -> Indices:
        """The signals for which a bank is so small that matching all of it is quicker.

        Modes and sharp ends need wide spans of time and fine grids, whose cost only
        many templates repay. A short signal's exact match costs little.
        """
        most = _TINY_BANK if batch.first_level == 0 else _SMALL_BANK
        if len(self.templates) > most:
            return batch.indices[:0]
        is_costly = batch.is_modulated | (batch.norm_errors > _SHARP_END)
        costly = batch.indices[is_costly]
        samples = [self._even_samples(batch.signals, index) for index in costly]
        return costly[np.less_equal(samples, _SHORT_SIGNAL)]

    def _searched(self, batch: SignalBatch) -> dict[int, Best]:
        """Steps 2 to 4."""
        rough = rough_search(self._shortlist, batch)
        exact = self._best_of_poor(batch, rough)

        refined = self._refined(batch, rough, settled=list(exact))
        indices = batch.indices.tolist()
        found = {indices[row]: best for row, best in (exact | refined).items()}

        # Step 4.
        misled = [
            row
            for row, best in sorted(refined.items())
            if abs(best.match - rough.match[row]) > rough.margin[row]
        ]
        if misled and batch.first_level < FINEST_START:
            finer = batch.take(np.array(misled), batch.first_level + 1)
            found |= self._searched(finer)
        return found

    def _refined(
        self, batch: SignalBatch, rough: RoughResult, settled: list[int]
    ) -> dict[int, Best]:
        """Step 3: the best of each signal that is not `settled`, by its row."""
        is_refined = ~np.isin(rough.peaks.signal, settled)
        is_refined &= rough.peaks.ranks() < _MOST_PEAKS
        refined, uncertain = refine(batch, rough.peaks.take(is_refined), rough.level)
        for row in np.unique(uncertain.signal).tolist():
            index = batch.indices[row]
            if self._even_samples(batch.signals, index) <= _AFFORDABLE_SIGNAL:
                leaders = np.unique(uncertain.template[uncertain.signal == row])
                refined[row] = self._exhaustive.best_among(
                    batch.signals, index, leaders
                )
        return refined

    def _best_of_poor(self, batch: SignalBatch, rough: RoughResult) -> dict[int, Best]:
        """The best of each signal that `best_of_poor` settles, by its row."""
        found = {}
        for row in np.flatnonzero(rough.match < POOR_MATCH).tolist():
            best = best_of_poor(
                self._exhaustive,
                self._shortlist,
                batch.signals,
                batch.indices[row],
                leaders=rough.peaks.template[rough.peaks.signal == row],
                rough_match=rough.match[row],
            )
            if best is not None:
                found[row] = best
        return found

    def _even_samples(self, signals: Waveforms, index: int) -> int:
        """How many samples an exact match with one signal takes."""
        return self._exhaustive.sampling(signals, index, PERIOD_FOR_POOR_MATCHES).size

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

        With `lined_up_with`, it gives a `Patch` of placement the templates of a bank
        that is being completed. The `grid` must resolve the probes.
        """
        nodes = self._shortlist.nodes
        # The strictest test that is passed by all templates which reach the match.
        test = next(test for test in PHASE_TESTS if test.match <= match)
        phases = self._node_phases(probes)
        amplitudes = probes.binned(grid, np.arange(len(probes))).amplitude
        is_in_band = amplitudes.any(axis=1)
        found = [np.zeros(0, int)]
        if is_in_band.any():
            power = node_power(nodes, grid, amplitudes[is_in_band])
            all_stretches = stretches_of(nodes, power, test)
            for row, phase in enumerate(phases[is_in_band]):
                templates, _ = self._shortlist.near(
                    phase, all_stretches[row], test, power.take(row)
                )
                found.append(templates)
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
