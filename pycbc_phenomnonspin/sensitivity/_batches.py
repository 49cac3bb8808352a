"""What a bank makes of one batch of signals. These are the tasks that workers get."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._approximants import FAILURES
from .._support.units import FloatArray
from ..bank import LinedUp, Pairs, Search, Waveforms
from ..overlap import Terms
from ._filtering import Filters, Trigger
from ._network import Network
from ._recovery import DRAWS, Peaks, find_peaks, needed_snrs, network_signal
from ._sources import Batch, SignalSource
from ._volume import chance_to_be_found, flat_volume
from ._weights import detections_of_templates

# At an SNR of r, the noise hardly ever makes a template the loudest if its match is
# this over r^2 below the best: that costs it 7 in the statistic.
_NEIGHBOURHOOD, _MOST_TEMPLATES = 7.0, 64


class Task(NamedTuple):
    """A batch to draw, and at how many of the sample rates to search for it."""

    signals: int
    seed: list[int]
    sample_rates: int = 0


class Found(NamedTuple):
    """The result for a batch."""

    volumes: FloatArray  # Each signal's part, by sample rate, weighting and signal.
    source_masses: FloatArray
    errors: list[str]  # Why signals could not be made.


def _nearby(
    search: Search, signals: Waveforms, usual_snr: float
) -> tuple[Pairs, list[str]]:
    """The templates that could find each signal, and why any signal cannot be made."""
    within = _NEIGHBOURHOOD / usual_snr**2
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
        batch = self.source.batch(task.signals, task.seed)
        signals = batch.signals.waveforms(self.search.noise)
        pairs, _ = _nearby(self.search, signals, self.usual_snr)
        volumes = detections_of_templates(pairs, batch.expected, self.usual_snr)
        return pairs.template, volumes


@dataclasses.dataclass(frozen=True)
class Recovery:
    """Searches for a batch in noise, and gives the volume in which it is found."""

    search: Search
    source: SignalSource
    network: Network
    triggers: Sequence[Trigger]
    log_weights: FloatArray  # By weighting and template.
    statistics: FloatArray  # The thresholds, by sample rate and weighting.
    usual_snr: float

    def __call__(self, task: Task) -> Found:
        """The result at the first ``task.sample_rates`` of the `triggers`."""
        batch = self.source.batch(task.signals, task.seed)
        noise, triggers = self.network.mean, self.triggers[: task.sample_rates]
        signals = batch.signals.waveforms(noise)
        pairs, errors = _nearby(self.search, signals, self.usual_snr)
        views = [batch.seen_by(n).waveforms(noise) for n in range(len(self.network))]

        snrs = np.zeros(task.signals)
        peaks: list[list[Peaks]] = [[] for _ in triggers]
        for one in self.search.lined_up(signals, pairs):
            index = int(one.pairs.signal[0])
            # The noise depends on the signal alone, so every bank meets the same.
            generator = np.random.default_rng([*task.seed, 1 + index])
            strains, delays = _strains(batch, views, one), batch.delays[:, index]
            signal = network_signal(self.network, one, strains, delays, generator)
            snrs[index] = signal.snr_at_1_mpc
            for trigger, found in zip(triggers, peaks, strict=True):
                filters = Filters(
                    self.network,
                    one.grid,
                    one.templates,
                    one.pairs.time,
                    trigger.sample_rate,
                )
                found.append(find_peaks(filters, trigger, signal, self.usual_snr))

        shape = len(triggers), len(self.log_weights), task.signals, DRAWS
        needed, matched = np.full(shape, np.inf), np.unique(pairs.signal)
        for number, trigger in enumerate(triggers if len(matched) else ()):
            levels = (
                self.statistics[number, :, None] - self.log_weights[:, pairs.template]
            )
            needed[number][:, matched] = needed_snrs(peaks[number], trigger, levels)
        if batch.distances is None:
            volumes = flat_volume(snrs[:, None], needed)
        else:
            volumes = chance_to_be_found((snrs / batch.distances)[:, None], needed)
        return Found(batch.weights * volumes.mean(axis=-1), batch.source_masses, errors)


def _strains(batch: Batch, views: list[Waveforms], one: LinedUp) -> Terms:
    """A signal at 1 Mpc in each detector, whitened by the network's mean curve."""
    index = one.pairs.signal[:1]
    angle = batch.signals.columns["polarization"][index[0]]
    strains = []
    for detector, view in enumerate(views):
        strain = one.sigma * one.signal
        if batch.polarizations[detector, index[0]] != angle:
            sampled = view.binned(one.grid, index)
            strain = 2 * sampled.norm[0] * one.grid.shifted(sampled, np.zeros(1))[0]
        strains.append(batch.amplitudes[detector, index[0]] * strain)
    return np.array(strains)
