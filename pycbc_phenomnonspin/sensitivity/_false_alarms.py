"""The rate at which Gaussian noise makes candidates, and the threshold for a rate.

One false alarm in a century cannot be counted, but it can be sampled (Owen, Maximov and
Chertkov, arXiv:1710.06965). Call it an event if one template has triggers in one set of
detectors, which together pass the threshold. The rate of each template's events is
known. But a candidate is a whole cluster of S events, in templates that are alike, so

    rate of candidates = (sum of the rates of all events) * (mean of 1 / S),

where the mean is over noise that is drawn given one of the events. A few hundred
templates are probed in this way, each with its neighbours.

In noise, SNR^2 / 2 at one sample is exponentially distributed. So n detectors are all
above t = snr_threshold^2 / 2, with a sum above L, with the probability

    exp(-n t) Q(n, L - n t),

where Q is the regularised upper incomplete gamma function. The chance that the sample
is a peak, and so a trigger, is found while the noise is drawn.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.parallel import parallel_map
from .._support.units import FloatArray
from ..bank import LinedUp, Search, chirp_mass
from ..overlap import Terms
from ._filtering import Filters, Trigger, complex_noise
from ._network import Network

Indices = NDArray[np.intp]

# Groups of probed templates, whose scatter gives the error. A few groups before those
# find about where the threshold lies.
_GROUPS, _PILOT_GROUPS = 16, 2
# Draws of noise for each probe and weighting. Fewer would hardly be faster.
_DRAWS = 8
# Tries at noise for which a sample is a peak. At least one in five is.
_PEAK_TRIES = 24
# A neighbour with the match m also passes an SNR of r with a chance of about
# Q(r sqrt((1 - m) / (1 + m))), for Gaussian Q. That is 0.3 % if 1 - m is this over r^2.
_NEIGHBOURHOOD, _WIDEST_NEIGHBOURHOOD, _MOST_NEIGHBOURS = 14.0, 0.4, 250
# A neighbour's peak is sought within so many peak widths of where it is lined up.
_PEAK_WIDTHS = 3.0
# The independent samples of a usual template's SNR in a second. Only the efficiency of
# the sampling depends on it.
_TRIALS_A_SECOND = 500.0
# Weights that differ by less in their logarithm share one evaluation of Q.
_LOG_WEIGHT_STEP = 0.01


class Thresholds(NamedTuple):
    """The statistic that a candidate needs, by sample rate and by weighting."""

    statistic: FloatArray
    error: FloatArray
    # Whether all coincident triggers together stay below the false-alarm rate.
    is_at_floor: NDArray[np.bool_]


def _chances(trigger: Trigger, levels: FloatArray) -> FloatArray:
    """That each set of detectors passes `levels` with triggers at one sample."""
    from scipy.special import gammaincc

    counts = trigger.coincidence.members.sum(axis=1)
    floors = counts * trigger.snr_threshold**2 / 2
    excess = np.maximum(np.asarray(levels)[..., None] - floors, 0)
    return np.exp(-floors) * gammaincc(counts, excess)


def _rough_rates(trigger: Trigger, levels: FloatArray) -> FloatArray:
    """The events a second in each set of detectors, for a usual template."""
    counts = trigger.coincidence.members.sum(axis=1)
    trials = trigger.coincidence.sizes * _TRIALS_A_SECOND**counts
    return trials * _chances(trigger, levels)


class _RoughRate:
    """The sum of a bank's `_rough_rates`: how the true rate varies with a threshold."""

    def __init__(self, trigger: Trigger, log_weights: FloatArray) -> None:
        self._trigger = trigger
        steps = np.rint(log_weights / _LOG_WEIGHT_STEP)
        steps, self._places = np.unique(steps, return_inverse=True)
        self._log_weights = steps * _LOG_WEIGHT_STEP
        self._counts = np.bincount(self._places)
        fewest = trigger.coincidence.members.sum(axis=1).min()
        # At this statistic every coincidence passes, in every template.
        self.floor = fewest * trigger.snr_threshold**2 / 2 + log_weights.min()

    def _of_each_weight(self, statistic: float) -> FloatArray:
        return _rough_rates(self._trigger, statistic - self._log_weights).sum(axis=1)

    def __call__(self, statistic: float) -> float:
        return float(self._counts @ self._of_each_weight(statistic))

    def shares(self, statistic: float) -> FloatArray:
        """Each template's share of the rate."""
        return self._of_each_weight(statistic)[self._places] / self(statistic)

    def statistic_for(self, rate: float) -> float:
        """The inverse; the `floor` if the rate is never so high."""
        from scipy.optimize import brentq

        if self(self.floor) <= rate:
            return self.floor
        ceiling = self.floor + 1
        while self(ceiling) > rate:
            ceiling += 20
        return brentq(
            lambda value: math.log((self(value) + 1e-300) / rate), self.floor, ceiling
        )


def _noise_with_peaks(
    filters: Filters, detector: int, heights: FloatArray, generator: np.random.Generator
) -> tuple[Terms, FloatArray]:
    """Noise in which the first template's SNR peaks at time 0, at these `heights`.

    It also returns the chance that a sample of each height is a peak.
    """
    three = filters.first_at_steps(detector, [0, -1, 1])
    # Three orthonormal directions of the noise decide the SNR at those three samples.
    basis, triangle = np.linalg.qr(three.T)
    parts = complex_noise(generator, len(heights), _PEAK_TRIES, 3)
    parts[..., 0] = heights[:, None]
    beside = np.abs(parts @ triangle.conj()[:, 1:])
    is_peak = beside.max(axis=2) < heights[:, None]
    chosen = parts[np.arange(len(heights)), is_peak.argmax(axis=1)]

    noise = complex_noise(generator, len(heights), three.shape[1])
    noise += (chosen - noise @ basis.conj()) @ basis.T
    return noise, is_peak.mean(axis=1)


def _heights(
    trigger: Trigger,
    members: NDArray[np.bool_],
    levels: FloatArray,
    generator: np.random.Generator,
) -> FloatArray:
    """Each detector's SNR, given that the `members` pass their `levels` together."""
    from scipy.special import gammaincc, gammainccinv

    counts, least = members.sum(axis=1), trigger.snr_threshold**2 / 2
    tails = gammaincc(counts, np.maximum(levels - counts * least, 0))
    uniform = 1 - generator.random(len(levels))
    excess = gammainccinv(counts, np.maximum(tails * uniform, 1e-300))
    # Given their sum, exponential numbers share it uniformly.
    shares = generator.exponential(size=members.shape) * members
    shares /= shares.sum(axis=1, keepdims=True)
    return np.sqrt(2 * (least + shares * excess[:, None]))


def _candidate_rates(
    filters: Filters,
    trigger: Trigger,
    levels: FloatArray,
    generator: np.random.Generator,
) -> FloatArray:
    """The first template's share of the candidates a second, under each weighting.

    `levels` holds the sum of SNR^2 / 2 that each template needs, by weighting.
    """
    coincidence, levels = trigger.coincidence, np.repeat(levels, _DRAWS, axis=0)
    draws = np.arange(len(levels))

    # Draw an event: its set of detectors, and the SNR and time of each trigger.
    shares = _rough_rates(trigger, levels[:, 0]) + 1e-300
    shares /= shares.sum(axis=1, keepdims=True)
    is_past = shares.cumsum(axis=1)[:, :-1] < generator.random((len(draws), 1))
    sets = is_past.sum(axis=1)
    members = coincidence.members[sets]
    heights = _heights(trigger, members, levels[:, 0], generator)
    lags = generator.integers(coincidence.lags.shape[1], size=len(draws))
    arrivals = coincidence.lags[sets, lags]
    rates = _chances(trigger, levels[:, 0])[draws, sets] * coincidence.sizes[sets]
    rates /= shares[draws, sets]

    # Find every template's peak in that noise.
    shape = (*levels.shape, len(filters.rows))
    powers, times = np.zeros(shape), np.zeros(shape)
    span = _PEAK_WIDTHS * filters.width
    for detector in range(len(filters.rows)):
        noise, peaks = _noise_with_peaks(
            filters, detector, heights[:, detector], generator
        )
        snr, samples = filters.snr(detector, noise, 0.0, (-span, span))
        power = snr.real**2 + snr.imag**2
        best = power.argmax(axis=2)
        powers[..., detector] = power.max(axis=2).T
        own_times = np.take_along_axis(samples, best, axis=1).T
        times[..., detector] = arrivals[:, detector, None] + own_times
        # A higher peak nearby is the trigger instead.
        triggers = np.where(own_times[:, 0] == 0, peaks / filters.step, 0)
        rates *= np.where(members[:, detector], triggers, 1)

    # Count the events. The first template's own must not fail by a rounding error.
    is_silent = (powers < trigger.snr_threshold**2) | ~members[:, None]
    passes = coincidence.summed(powers) / 2 > levels[..., None]
    passes &= (coincidence.summed(is_silent) == 0) & coincidence.are_coincident(times)
    passes[draws, 0, sets] = True
    events = passes.sum(axis=1)
    # A candidate that needs fewer of these detectors is counted with that smaller set.
    is_counted_here = events.sum(axis=1) == events[draws, sets]
    rates *= is_counted_here / events[draws, sets]
    return rates.reshape(-1, _DRAWS).mean(axis=1)


@dataclasses.dataclass(frozen=True)
class _Probing:
    """Measures the candidates a second above some `statistics`, a group at a time."""

    search: Search
    network: Network
    triggers: Sequence[Trigger]
    log_weights: FloatArray  # By weighting and template.
    statistics: FloatArray  # By sample rate and weighting.
    order: Indices  # The templates by chirp mass, along which probes are spread,
    chances: FloatArray  # and the chance that a probe is each of them.
    usual_snr: float
    probes: int  # In a group.

    def __call__(self, seed: list[int]) -> FloatArray:
        start = np.random.default_rng(seed).random()
        places = (np.arange(self.probes) + start) / self.probes
        below = np.cumsum(self.chances[self.order])
        probes = self.order[below.searchsorted(places * below[-1])]

        within = min(_NEIGHBOURHOOD / self.usual_snr**2, _WIDEST_NEIGHBOURHOOD)
        templates = self.search.templates
        pairs = self.search.nearby(
            templates, np.unique(probes), within, _MOST_NEIGHBOURS
        )
        rates = np.zeros(self.statistics.shape)
        for one in self.search.lined_up(templates, pairs):
            probe = one.pairs.signal[0]
            for number in np.flatnonzero(probes == probe).tolist():
                rates += self._rates(one, [*seed, number]) / self.chances[probe]
        return rates / self.probes

    def _rates(self, one: LinedUp, seed: list[int]) -> FloatArray:
        """One probe's share of the candidates, by sample rate and weighting."""
        probe = one.pairs.signal[0]
        others = one.pairs.template != probe
        rows = np.vstack([one.signal, one.templates[others]])
        shifts = np.append(0.0, one.pairs.time[others])
        log_weights = self.log_weights[:, np.append(probe, one.pairs.template[others])]
        rates = []
        for trigger, statistics in zip(self.triggers, self.statistics, strict=True):
            filters = Filters(self.network, one.grid, rows, shifts, trigger.sample_rate)
            # The same noise for every sample rate makes their comparison sharp.
            generator = np.random.default_rng(seed)
            levels = statistics[:, None] - log_weights
            rates.append(_candidate_rates(filters, trigger, levels, generator))
        return np.array(rates)


def find_thresholds(
    search: Search,
    network: Network,
    triggers: Sequence[Trigger],
    log_weights: FloatArray,
    rate: float,
    *,
    usual_snr: float,
    probes: int,
    seed: list[int],
    nprocesses: int,
    progress: bool,
) -> Thresholds:
    """The statistic that noise passes `rate` times a second.

    `log_weights` has a row for each weighting, and `usual_snr` is about the network SNR
    that will be needed. With 16 `probes` in each group, the threshold is good to about
    0.005 in SNR.
    """
    shape = len(triggers), len(log_weights)
    rough = {
        (r, w): _RoughRate(triggers[r], log_weights[w]) for r, w in np.ndindex(shape)
    }
    statistics, errors = np.zeros(shape), np.zeros(shape)
    for place in rough:
        statistics[place] = rough[place].statistic_for(rate)
    templates = search.templates
    order = np.argsort(chirp_mass(templates.mass1, templates.mass2), kind="stable")

    for stage, groups in enumerate([_PILOT_GROUPS, _GROUPS]):
        shares = [rough[0, w].shares(statistics[0, w]) for w in range(shape[1])]
        probing = _Probing(
            search=search,
            network=network,
            triggers=triggers,
            log_weights=log_weights,
            statistics=statistics.copy(),
            order=order,
            chances=np.mean(shares, axis=0),
            usual_snr=usual_snr,
            probes=probes,
        )
        seeds = [[*seed, stage, group] for group in range(groups)]
        title = "false alarms" if progress else None
        measured = np.array(parallel_map(probing, seeds, nprocesses, progress=title))
        means = measured.mean(axis=0) + 1e-300
        scatter = measured.std(axis=0, ddof=1) / math.sqrt(groups) / means
        for place, curve in rough.items():
            # The true rate over the rough one changes little with the threshold.
            wanted = rate * curve(statistics.item(place)) / means[place]
            statistics[place] = curve.statistic_for(wanted)
            higher = curve.statistic_for(wanted / (1 + scatter[place]))
            errors[place] = higher - statistics[place]
    floors = np.reshape([curve.floor for curve in rough.values()], shape)
    return Thresholds(statistics, errors, statistics <= floors)
