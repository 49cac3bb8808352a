"""The threshold that Gaussian noise passes at a given rate.

One false alarm in a century cannot be counted, but it can be sampled (Owen, Maximov and
Chertkov, arXiv:1710.06965). Call it an event if one template has triggers in one set of
detectors, which together pass the threshold. The rate of each template's events is
known (`_event_rates`). But a candidate is a whole cluster of S events, in templates
that are alike, so

    rate of candidates = (sum of the rates of all events) * (mean of 1 / S),

where the mean is over noise that is drawn given one of the events (`_clusters`). A few
hundred templates, the probes, are tried in this way, each with its neighbours.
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
from ._clusters import candidate_rates
from ._event_rates import RoughRate
from ._filtering import TINY, Filters, SearchRules
from ._network import Network
from ._sources import choose_evenly

# Groups of probes, whose scatter gives the error.
_GROUPS = 16
# So many groups before those find about where the threshold lies.
_PILOT_GROUPS = 2
# A neighbour with the match m also passes an SNR of r with the chance that a normal
# variate exceeds r sqrt((1 - m) / (1 + m)). That is 0.3 % if 1 - m is this over r^2.
_NEIGHBOURHOOD = 14.0
# These bound a probe's cost: the greatest 1 - m of a neighbour, and their number.
_WIDEST_NEIGHBOURHOOD = 0.4
_MOST_NEIGHBOURS = 250


class Thresholds(NamedTuple):
    """The statistic that a candidate needs, by sample rate and by weighting."""

    statistic: FloatArray
    error: FloatArray
    # Whether all coincident triggers together stay below the false-alarm rate.
    is_at_floor: NDArray[np.bool_]


@dataclasses.dataclass(frozen=True)
class _ProbeGroup:
    """Measures the candidates a second above some `statistics`, from a few probes."""

    search: Search
    network: Network
    rules_by_rate: Sequence[SearchRules]
    log_weights: FloatArray  # By weighting and template.
    statistics: FloatArray  # By sample rate and weighting.
    order: NDArray[np.intp]  # The templates by chirp mass; probes are spread along it.
    chances: FloatArray  # The chance that a probe is each template.
    usual_snr: float
    num_probes: int

    def __call__(self, seed: list[int]) -> FloatArray:
        """The whole bank's rate, by sample rate and weighting."""
        generator = np.random.default_rng(seed)
        probes = choose_evenly(self.chances, self.order, self.num_probes, generator)

        within = min(_NEIGHBOURHOOD / self.usual_snr**2, _WIDEST_NEIGHBOURHOOD)
        templates = self.search.templates
        pairs = self.search.nearby(
            templates, np.unique(probes), within, _MOST_NEIGHBOURS
        )
        rates = np.zeros(self.statistics.shape)
        for lined_up in self.search.lined_up(templates, pairs):
            probe = lined_up.pairs.signal[0]
            # A template that was chosen several times gets new noise each time.
            for number in np.flatnonzero(probes == probe).tolist():
                rates += self._rates(lined_up, [*seed, number]) / self.chances[probe]
        return rates / self.num_probes

    def _rates(self, lined_up: LinedUp, seed: list[int]) -> FloatArray:
        """One probe's share of the candidates, by sample rate and weighting."""
        pairs = lined_up.pairs
        probe = pairs.signal[0]
        # The probe comes first, and then its neighbours.
        is_neighbour = pairs.template != probe
        waveforms = np.vstack([lined_up.signal, lined_up.templates[is_neighbour]])
        shifts = np.append(0.0, pairs.time[is_neighbour])
        templates = np.append(probe, pairs.template[is_neighbour])
        log_weights = self.log_weights[:, templates]

        rates = []
        for rules, statistics in zip(self.rules_by_rate, self.statistics, strict=True):
            filters = Filters(
                self.network, lined_up.grid, waveforms, shifts, rules.sample_rate
            )
            # The same noise for every sample rate makes their comparison sharp.
            generator = np.random.default_rng(seed)
            needed_sums = statistics[:, None] - log_weights
            rates.append(candidate_rates(filters, rules, needed_sums, generator))
        return np.array(rates)


def find_thresholds(
    search: Search,
    network: Network,
    rules_by_rate: Sequence[SearchRules],
    log_weights: FloatArray,
    rate: float,
    *,
    usual_snr: float,
    num_probes: int,
    seed: list[int],
    nprocesses: int,
    progress: bool,
) -> Thresholds:
    """The statistic that noise passes `rate` times a second.

    The `RoughRate` gives a first guess. Twice, the true rate at the guess is measured,
    and the rough one is scaled to agree with it, which gives a better guess.

    `log_weights` has a row for each weighting, and `usual_snr` is about the network SNR
    that will be needed. With `num_probes` of 16 in each group, the threshold is good to
    about 0.005 in SNR.
    """
    # A case is one sample rate with one weighting.
    shape = len(rules_by_rate), len(log_weights)
    rough_rates = {}
    statistics = np.zeros(shape)
    floors = np.zeros(shape)
    for case in np.ndindex(shape):
        rate_number, weighting = case
        rough_rate = RoughRate(rules_by_rate[rate_number], log_weights[weighting])
        rough_rates[case] = rough_rate
        statistics[case] = rough_rate.statistic_for(rate)
        floors[case] = rough_rate.floor
    templates = search.templates
    order = np.argsort(chirp_mass(templates.mass1, templates.mass2), kind="stable")

    errors = np.zeros(shape)
    for stage, num_groups in enumerate([_PILOT_GROUPS, _GROUPS]):
        # All cases share their probes, which are drawn as templates make false alarms.
        shares = [
            rough_rates[0, weighting].shares(statistics[0, weighting])
            for weighting in range(len(log_weights))
        ]
        probe_group = _ProbeGroup(
            search=search,
            network=network,
            rules_by_rate=rules_by_rate,
            log_weights=log_weights,
            statistics=statistics.copy(),
            order=order,
            chances=np.mean(shares, axis=0),
            usual_snr=usual_snr,
            num_probes=num_probes,
        )
        seeds = [[*seed, stage, group] for group in range(num_groups)]
        title = "false alarms" if progress else None
        rates = np.array(parallel_map(probe_group, seeds, nprocesses, progress=title))
        true_rates = rates.mean(axis=0) + TINY
        relative_errors = rates.std(axis=0, ddof=1) / math.sqrt(num_groups) / true_rates

        for case, rough_rate in rough_rates.items():
            wanted = rate * rough_rate(statistics.item(case)) / true_rates[case]
            statistics[case] = rough_rate.statistic_for(wanted)
            higher = rough_rate.statistic_for(wanted / (1 + relative_errors[case]))
            errors[case] = higher - statistics[case]
    return Thresholds(statistics, errors, is_at_floor=statistics <= floors)
