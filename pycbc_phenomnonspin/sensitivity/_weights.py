"""The templates' weights, and the files in which PyCBC takes them.

The weight that finds the most sources is a template's share of the detections. Each of
some signals is shared among its best few templates, but in a large bank most templates
get none. So the shares are smoothed by a Polya tree (Lavine, Ann. Statist. 20, 1222).
The bank is halved again and again, and each half gets its part of the signals, with a
few added to both. Where signals are many, single templates are told apart. Where they
are few, neighbours get the same weight, and none gets 0.
"""

import math

import numpy as np

from .._support.files import PathLike
from .._support.hdf5 import new_hdf5
from .._support.units import FloatArray
from ..bank import Bank, Pairs, chirp_mass

WEIGHTINGS = ("none", "chirp-mass", "population")
# PyCBC's feature chirp_mass (pycbc.events.stat), with the usual max_chirp_mass.
_CHIRP_MASS_POWER = 11 / 3
_CHIRP_MASS_CAP = 40.0
# The signals that are added at the n-th halving are n^2 times this, which is usual
# for a smooth density. With far fewer, the weights follow the chance of the draw.
_ADDED_SIGNALS = 0.5
# A group is halved by chirp mass, unless another coordinate splits its signals more
# unevenly, by this many standard deviations.
_PREFERENCE = 1.0


def chirp_mass_log_weights(bank: Bank) -> FloatArray:
    """The logarithms of PyCBC's weights by chirp mass; the greatest is 0."""
    capped = np.minimum(chirp_mass(bank.mass1, bank.mass2), _CHIRP_MASS_CAP)
    return _CHIRP_MASS_POWER * np.log(capped / capped.max())


def detections_of_templates(
    pairs: Pairs, volumes: FloatArray, usual_snr: float
) -> FloatArray:
    """For each pair, the part of its signal's volume that its template would find."""
    best = np.zeros(len(volumes))
    np.maximum.at(best, pairs.signal, pairs.match)
    # The likelihood of each template, for a signal at the threshold.
    relative_match = pairs.match / best[pairs.signal]
    likelihood = np.exp(usual_snr**2 / 2 * (relative_match**2 - 1))
    shares = likelihood / np.bincount(pairs.signal, likelihood)[pairs.signal]
    return shares * (volumes * best**3)[pairs.signal]


def _coordinates(bank: Bank) -> list[FloatArray]:
    """The chirp mass, and whatever else differs among templates and among sources."""
    mass1, mass2 = bank.mass1, bank.mass2
    spin1 = bank.parameters.get("spin1z", 0)
    spin2 = bank.parameters.get("spin2z", 0)
    log_mass_ratio = np.abs(np.log(mass1 / mass2))
    effective_spin = (mass1 * spin1 + mass2 * spin2) / (mass1 + mass2)
    cos_inclination = np.abs(np.cos(bank.parameters.get("inclination", 0.0)))
    further = [log_mass_ratio, effective_spin, cos_inclination]
    return [chirp_mass(mass1, mass2), *(one for one in further if np.ptp(one) > 0)]


def _is_in_lower_half(groups: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Whether each template comes in the first half of its group, in this `order`."""
    sizes = np.bincount(groups)
    starts = np.cumsum(sizes) - sizes
    by_group = order[np.argsort(groups[order], kind="stable")]
    ranks = np.empty(len(groups), np.intp)
    ranks[by_group] = np.arange(len(groups))
    rank_in_group = ranks - starts[groups]
    return rank_in_group < sizes[groups] // 2


def population_log_weights(bank: Bank, counts: FloatArray) -> FloatArray:
    """The logarithms of the smoothed `counts` of signals; the greatest is 0."""
    orders = [np.argsort(values, kind="stable") for values in _coordinates(bank)]
    groups = np.zeros(len(bank), np.intp)  # The number of each template's group.
    log_shares = np.zeros(len(bank))
    num_halvings = math.ceil(math.log2(len(bank)))  # They leave single templates.
    for halving in range(1, num_halvings + 1):
        sizes = np.bincount(groups)
        signals = np.bincount(groups, counts)
        # The share of a group's signals that its lower half would have if all templates
        # had the same.
        even_share = (sizes // 2) / np.maximum(sizes, 1)

        # Halve each group along the coordinate by which the halves differ most.
        halves = [_is_in_lower_half(groups, order) for order in orders]
        in_lower = [np.bincount(groups, np.where(half, counts, 0)) for half in halves]
        unevenness = np.abs(np.array(in_lower) - even_share * signals)
        standard_deviation = np.sqrt(signals) / 2
        unevenness[0] += _PREFERENCE * standard_deviation
        chosen = unevenness.argmax(axis=0)
        is_lower = np.choose(chosen[groups], halves)

        added = _ADDED_SIGNALS * halving**2
        share = (np.choose(chosen, in_lower) + added * even_share) / (signals + added)
        log_shares += np.log(np.where(is_lower, share[groups], 1 - share[groups]))
        groups = np.where(is_lower, 2 * groups + 1, 2 * groups)
    return log_shares - log_shares.max()


def write_kde_files(
    weights: FloatArray, signal_file: PathLike, template_file: PathLike
) -> None:
    """Write the two files whose ratio PyCBC's feature kde adds to its statistic."""
    with new_hdf5(signal_file) as signal, new_hdf5(template_file) as template:
        signal.attrs["stat"] = "signal-kde_file"
        signal["data_kde"] = weights
        template.attrs["stat"] = "template-kde_file"
        template["data_kde"] = np.ones(len(weights))
