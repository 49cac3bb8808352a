"""Measure the thresholds and volumes of banks, from inputs that have been checked."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.parallel import parallel_map
from .._support.units import FloatArray
from ..bank import Bank, Binaries, Search
from ._batches import BatchSearch, BatchVolumes, Task, TemplateShares
from ._false_alarms import find_thresholds
from ._filtering import SearchRules
from ._network import Network
from ._sources import SignalSource
from ._weights import chirp_mass_log_weights, population_log_weights

YEAR_SECONDS = 365.25 * 86400
# The least number of batches. Their scatter then gives the error to a fifth of itself.
_LEAST_BATCHES = 16
# The usual and the greatest number of signals in a batch.
_USUAL_BATCH = 192
_LARGEST_BATCH = 512
# By default batches are added until each error is below this share of the greatest
# volume, or there are so many.
_WANTED_ERROR = 0.008
_MOST_BATCHES = 96
# Sample rates that were not asked for are tried on so many batches. They meet the same
# signals in the same noise, so their ratios are good to about 0.3 %.
_TRIAL_BATCHES = 4
# The weights are fitted to so many signals a template, but to a total within this
# range. Twice as many raise the volume by under 0.3 %.
_SIGNALS_A_TEMPLATE = 2
_RANGE_OF_FITTED_SIGNALS = (2048, 8192)
# A group of probes for the threshold has one for so many signals, but a total within
# this range. Its error then moves the volume by less than the signals' own.
_SIGNALS_A_PROBE = 192
_RANGE_OF_PROBES = (3, 100)
# A usual bank makes about so many independent trials a second, and each further
# detector adds about this to the square of its threshold.
_USUAL_TRIALS_A_SECOND = 1e4
_SNR_SQUARED_A_DETECTOR = 8
# The share of the volume that the lowest sample rate may lose.
_ALLOWED_LOSS = 0.01
# Each use of random numbers has a stream of its own.
_MEASURING, _FITTING, _PROBING = range(3)


def usual_snr(false_alarm_rate: float, detectors: int) -> float:
    """About the network SNR that a detection needs, at a rate per year, in any bank.

    It only guides the sampling.
    """
    trials = _USUAL_TRIALS_A_SECOND * YEAR_SECONDS / false_alarm_rate
    return math.sqrt(2 * math.log(trials) + _SNR_SQUARED_A_DETECTOR * (detectors - 1))


class Study(NamedTuple):
    """What is the same for all banks."""

    network: Network
    source: SignalSource
    # The sample rates that were asked for come first, and then the other trial rates.
    rules_by_rate: Sequence[SearchRules]
    num_asked_rates: int
    trial_rates: Sequence[float]  # Ascending, up to one that loses nothing.
    weightings: Sequence[str]
    false_alarm_rate: float  # Per year.
    usual_snr: float
    seed: int
    nprocesses: int
    progress: bool


@dataclasses.dataclass
class Measured:
    """One bank's results so far. Arrays run over sample rates and then weightings."""

    batch_search: BatchSearch
    threshold: FloatArray  # The network SNR that the template of greatest weight needs.
    threshold_error: FloatArray
    is_at_floor: np.ndarray
    batches: list[BatchVolumes]

    def volumes(self, num_rates: int) -> FloatArray:
        """By sample rate (the first `num_rates`), weighting, batch and signal."""
        return np.stack([batch.volumes[:num_rates] for batch in self.batches], axis=2)


def _title(study: Study, words: str) -> str | None:
    return words if study.progress else None


def _fitted_log_weights(study: Study, bank: Bank, search: Search) -> FloatArray:
    """The population's weights, from signals that measure no volume."""
    count = int(np.clip(_SIGNALS_A_TEMPLATE * len(bank), *_RANGE_OF_FITTED_SIGNALS))
    tasks = [
        Task(_LARGEST_BATCH, [study.seed, _FITTING, number])
        for number in range(count // _LARGEST_BATCH)
    ]
    work = TemplateShares(search, study.source, study.usual_snr)
    parts = parallel_map(
        work, tasks, study.nprocesses, progress=_title(study, "weights")
    )
    rows, volumes = (np.concatenate(column) for column in zip(*parts, strict=True))
    volumes = np.bincount(rows, volumes, len(bank))
    return population_log_weights(bank, count * volumes / (volumes.sum() or 1))


def _log_weights(study: Study, bank: Bank, search: Search) -> FloatArray:
    rows = []
    for weighting in study.weightings:
        if weighting == "population":
            rows.append(_fitted_log_weights(study, bank, search))
        elif weighting == "chirp-mass":
            rows.append(chirp_mass_log_weights(bank))
        else:
            rows.append(np.zeros(len(bank)))
    return np.array(rows)


def _with_thresholds(
    study: Study, bank: Bank, templates: Binaries, num_probes: int
) -> Measured:
    """One bank's weights and thresholds, with no batch of signals yet."""
    noise = study.network.mean
    search = Search(templates.waveforms(noise), noise)
    log_weights = _log_weights(study, bank, search)
    found = find_thresholds(
        search,
        study.network,
        study.rules_by_rate,
        log_weights,
        study.false_alarm_rate / YEAR_SECONDS,
        usual_snr=study.usual_snr,
        num_probes=num_probes,
        seed=[study.seed, _PROBING],
        nprocesses=study.nprocesses,
        progress=study.progress,
    )
    batch_search = BatchSearch(
        search=search,
        source=study.source,
        network=study.network,
        rules_by_rate=study.rules_by_rate,
        log_weights=log_weights,
        statistics=found.statistic,
        usual_snr=study.usual_snr,
    )
    # No candidate is fainter than the triggers that it needs.
    num_triggers = min(len(study.network), 2)
    least_snr_squared = num_triggers * study.rules_by_rate[0].snr_threshold ** 2
    threshold = np.sqrt(np.maximum(2 * found.statistic, least_snr_squared))
    threshold_error = found.error / threshold  # The statistic is SNR^2 / 2.
    return Measured(batch_search, threshold, threshold_error, found.is_at_floor, [])


def _add_batches(study: Study, banks: list[Measured], total: int, size: int) -> None:
    """Search every bank for the same further batches, until there are `total`."""
    tasks = []
    for number in range(len(banks[0].batches), total):
        num_rates = study.num_asked_rates
        if number < _TRIAL_BATCHES:
            num_rates = len(study.rules_by_rate)
        tasks.append(Task(size, [study.seed, _MEASURING, number], num_rates))
    title = _title(study, "batches of signals")
    for bank in banks:
        bank.batches += parallel_map(
            bank.batch_search, tasks, study.nprocesses, progress=title
        )


def _relative_error(study: Study, banks: list[Measured]) -> float:
    """The greatest error of any volume, over the greatest volume."""
    batches = np.array(
        [bank.volumes(study.num_asked_rates).sum(axis=-1) for bank in banks]
    )
    error = batches.std(axis=-1, ddof=1).max() / math.sqrt(batches.shape[-1])
    return float(error / (batches.mean(axis=-1).max() or 1))


def measure(
    study: Study, banks: Sequence[tuple[Bank, Binaries]], num_signals: int | None
) -> list[Measured]:
    """Each bank's results, on `num_signals` or on enough for an error of 1 %."""
    signals = num_signals or _LEAST_BATCHES * _USUAL_BATCH
    num_probes = int(np.clip(signals / _SIGNALS_A_PROBE, *_RANGE_OF_PROBES))
    measured = [_with_thresholds(study, *bank, num_probes) for bank in banks]
    if num_signals is not None:
        total = max(_LEAST_BATCHES, math.ceil(num_signals / _LARGEST_BATCH))
        _add_batches(study, measured, total, math.ceil(num_signals / total))
        return measured
    done = 0
    total = _LEAST_BATCHES
    while total > done:
        _add_batches(study, measured, total, _USUAL_BATCH)
        done = total
        excess = _relative_error(study, measured) / _WANTED_ERROR
        # An error falls as the root of the number of batches.
        total = min(math.ceil(done * excess**2), _MOST_BATCHES)
    return measured


def lowest_sample_rates(study: Study, bank: Measured) -> list[float]:
    """For each weighting, the lowest of the trial rates that loses under 1 %."""
    rates = [rules.sample_rate for rules in study.rules_by_rate]
    tried = bank.batches[:_TRIAL_BATCHES]
    volumes = np.sum([batch.volumes.sum(axis=-1) for batch in tried], axis=0)
    volumes = volumes[[rates.index(rate) for rate in study.trial_rates]]
    is_enough = volumes >= (1 - _ALLOWED_LOSS) * volumes[-1]
    # Count down from the highest rate, as far as all are enough.
    all_are_enough = np.logical_and.accumulate(is_enough[::-1])
    counts = np.count_nonzero(all_are_enough, axis=0)
    return [study.trial_rates[-count] for count in counts]
