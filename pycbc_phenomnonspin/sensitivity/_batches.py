"""What a bank makes of one batch of signals. These are the tasks that workers get."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._approximants import FAILURES
from .._support.units import FloatArray
from ..bank import LinedUp, Pairs, Search, Waveforms
from ..overlap import Terms
from ._filtering import Filters, SearchRules
from ._network import Network
from ._recovery import DRAWS, Peaks, find_peaks, needed_snrs, network_signal
from ._sources import Batch, SignalSource
from ._volume import chance_to_be_found, flat_volume
from ._weights import detections_of_templates

# At an SNR of r, the noise hardly ever makes a template the loudest if its match is
# this over r^2 below the best: that costs it 7 in the statistic.
_NEIGHBOURHOOD = 7.0
# In a network a loud signal may lack only a second trigger, which the noise can supply
# in any template that the signal passes. So all within this of the best match count:
# for Hanford and Virgo, they add 1.4 % to the volume, and those beyond under 0.2 %.
_NETWORK_NEIGHBOURHOOD = 0.35
# No more of the templates within that are filtered, which bounds a signal's cost.
_MOST_TEMPLATES = 64


class Task(NamedTuple):
    """A batch to draw, and at how many of the sample rates to search for it."""

    num_signals: int
    seed: list[int]
    num_rates: int = 0


class BatchVolumes(NamedTuple):
    """The volume in which one bank finds the signals of one batch."""

    volumes: FloatArray  # Each signal's part, by sample rate, weighting and signal.
    source_masses: FloatArray
    errors: list[str]  # Why signals could not be made.


def _nearby(
    search: Search, signals: Waveforms, within: float
) -> tuple[Pairs, list[str]]:
    """The templates `within` each signal's best match, and why any signal fails."""
    every = np.arange(len(signals))
    try:
        return search.nearby(signals, every, within, _MOST_TEMPLATES), []
    except FAILURES:
        pass  # Each is tried alone, so that only those at fault are lost.
    parts, errors = [], []
    for index in every[:, None]:
        try:
            parts.append(search.nearby(signals, index, within, _MOST_TEMPLATES))
        except FAILURES as error:
            errors.append(" ".join(str(error).split()) or repr(error))
    return Pairs.joined(parts), errors


@dataclasses.dataclass(frozen=True)
class TemplateShares:
    """Shares the volume of a batch among the templates that would find it."""

    search: Search
    source: SignalSource
    usual_snr: float

    def __call__(self, task: Task) -> tuple[np.ndarray, FloatArray]:
        """Some templates' rows, with repeats, and a part of the volume for each."""
        batch = self.source.batch(task.num_signals, task.seed)
        signals = batch.signals.waveforms(self.search.noise)
        pairs, _ = _nearby(self.search, signals, _NEIGHBOURHOOD / self.usual_snr**2)
        volumes = detections_of_templates(pairs, batch.expected, self.usual_snr)
        return pairs.template, volumes


@dataclasses.dataclass(frozen=True)
class BatchSearch:
    """Searches for a batch in noise, and gives the volume in which it is found."""

    search: Search
    source: SignalSource
    network: Network
    rules_by_rate: Sequence[SearchRules]
    log_weights: FloatArray  # By weighting and template.
    statistics: FloatArray  # The thresholds, by sample rate and weighting.
    usual_snr: float

    def __call__(self, task: Task) -> BatchVolumes:
        """The result at the first ``task.num_rates`` sample rates."""
        batch = self.source.batch(task.num_signals, task.seed)
        signals = batch.signals.waveforms(self.network.mean)
        within = _NEIGHBOURHOOD / self.usual_snr**2
        if len(self.network) > 1:
            within = max(within, _NETWORK_NEIGHBOURHOOD)
        pairs, errors = _nearby(self.search, signals, within)
        snrs_at_1_mpc, peaks_by_rate = self._filtered(task, batch, signals, pairs)

        # A signal with no template near it is never found.
        shape = task.num_rates, len(self.log_weights), task.num_signals, DRAWS
        needed = np.full(shape, np.inf)
        matched = np.unique(pairs.signal)
        if len(matched):
            log_weights = self.log_weights[:, pairs.template]
            for number, peaks in enumerate(peaks_by_rate):
                rules = self.rules_by_rate[number]
                needed_sums = self.statistics[number, :, None] - log_weights
                needed[number][:, matched] = needed_snrs(peaks, rules, needed_sums)

        if batch.distances is None:
            found = flat_volume(snrs_at_1_mpc[:, None], needed)
        else:
            snrs = snrs_at_1_mpc / batch.distances
            found = chance_to_be_found(snrs[:, None], needed)
        volumes = batch.weights * found.mean(axis=-1)
        return BatchVolumes(volumes, batch.source_masses, errors)

    def _filtered(
        self, task: Task, batch: Batch, signals: Waveforms, pairs: Pairs
    ) -> tuple[FloatArray, list[list[Peaks]]]:
        """Each signal's SNR at 1 Mpc, and the peaks of those that are in `pairs`."""
        network = self.network
        by_detector = [
            batch.seen_by(detector).waveforms(network.mean)
            for detector in range(len(network))
        ]
        snrs_at_1_mpc = np.zeros(task.num_signals)
        peaks_by_rate: list[list[Peaks]] = [[] for _ in range(task.num_rates)]
        for lined_up in self.search.lined_up(signals, pairs):
            index = int(lined_up.pairs.signal[0])
            grid = lined_up.grid
            # The noise depends on the signal alone, so every bank meets the same. NumPy
            # would take a last entry of 0 for the batch's own seed.
            generator = np.random.default_rng([*task.seed, 1 + index])
            strains = _strains(batch, by_detector, lined_up)
            delays = batch.delays[:, index]
            signal = network_signal(network, grid, strains, delays, generator)
            snrs_at_1_mpc[index] = signal.snr_at_1_mpc

            shifts = lined_up.pairs.time
            for number, peaks in enumerate(peaks_by_rate):
                rules = self.rules_by_rate[number]
                filters = Filters(
                    network, grid, lined_up.templates, shifts, rules.sample_rate
                )
                peaks.append(find_peaks(filters, rules, signal, self.usual_snr))
        return snrs_at_1_mpc, peaks_by_rate


def _strains(batch: Batch, by_detector: list[Waveforms], lined_up: LinedUp) -> Terms:
    """A signal at 1 Mpc in each detector, whitened by the network's mean curve."""
    index = lined_up.pairs.signal[0]
    grid = lined_up.grid
    searched_angle = batch.signals.columns["polarization"][index]
    strains = []
    for detector, signals in enumerate(by_detector):
        if batch.polarizations[detector, index] == searched_angle:
            strain = lined_up.sigma * lined_up.signal
        else:
            binned = signals.binned(grid, np.array([index]))
            sigma = 2 * binned.norm[0]
            strain = sigma * grid.shifted(binned, np.zeros(1))[0]
        strains.append(batch.amplitudes[detector, index] * strain)
    return np.array(strains)
