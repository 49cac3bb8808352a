"""The templates' weights, and the files in which PyCBC takes them.

The weight that finds the most sources is a template's share of the detections. Each of
some signals is shared among its best few templates, but in a large bank most templates
get none. So the shares are smoothed by a Polya tree (Lavine, Ann. Statist. 20, 1222).
The bank is halved again and again, and each half gets its part of the signals, with a
few added to both. Where signals are many, single templates are told apart. Where they
are few, neighbours get the same weight, and none gets 0.
"""

import numpy as np

from .._support.files import PathLike
from .._support.hdf5 import new_hdf5
from .._support.units import FloatArray
from ..bank import Bank, Pairs, chirp_mass

WEIGHTINGS = ("none", "chirp-mass", "population")
# PyCBC's feature chirp_mass (pycbc.events.stat), with the usual max_chirp_mass.
_CHIRP_MASS_POWER, _CHIRP_MASS_CAP = 11 / 3, 40.0
# The signals that are added at the n-th halving are n^2 times this, which is usual
# for a smooth density. With far fewer, the weights follow the chance of the draw.
_ADDED_SIGNALS = 0.5
# Halves are by chirp mass, unless others differ more by so many standard deviations.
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
    likelihood = np.exp(
        usual_snr**2 / 2 * ((pairs.match / best[pairs.signal]) ** 2 - 1)
    )
    shares = likelihood / np.bincount(pairs.signal, likelihood)[pairs.signal]
    return shares * (volumes * best**3)[pairs.signal]


def _coordinates(bank: Bank) -> list[FloatArray]:
    """Those along which a population may vary, and which differ among the templates."""
    mass1, mass2, others = bank.mass1, bank.mass2, bank.parameters
    spin = mass1 * others.get("spin1z", 0) + mass2 * others.get("spin2z", 0)
    further = [
        np.abs(np.log(mass1 / mass2)),
        spin / (mass1 + mass2),
        np.abs(np.cos(others.get("inclination", 0.0))),
    ]
    return [chirp_mass(mass1, mass2), *(one for one in further if np.ptp(one) > 0)]


def population_log_weights(bank: Bank, counts: FloatArray) -> FloatArray:
    """The logarithms of the smoothed `counts` of signals; the greatest is 0."""
    orders = [np.argsort(values, kind="stable") for values in _coordinates(bank)]
    groups, log_shares = np.zeros(len(bank), np.intp), np.zeros(len(bank))
    for halving in range(1, (len(bank) - 1).bit_length() + 1):
        sizes, signals = np.bincount(groups), np.bincount(groups, counts)
        starts = np.cumsum(sizes) - sizes
        even = (sizes // 2) / np.maximum(sizes, 1)  # The lower half's even share.

        # Halve each group along the coordinate by which the halves differ most.
        is_lower, in_lower, scores = [], [], []
        for order in orders:
            ranks = np.empty(len(bank), np.intp)
            ranks[order[np.argsort(groups[order], kind="stable")]] = range(len(bank))
            is_lower.append(ranks - starts[groups] < sizes[groups] // 2)
            in_lower.append(np.bincount(groups, counts * is_lower[-1]))
            scores.append(np.abs(in_lower[-1] - even * signals))
        scores[0] += _PREFERENCE * np.sqrt(signals) / 2
        chosen = np.argmax(scores, axis=0)
        lower = np.choose(chosen[groups], is_lower)

        added = _ADDED_SIGNALS * halving**2
        share = (np.choose(chosen, in_lower) + added * even) / (signals + added)
        log_shares += np.log(np.where(lower, share[groups], 1 - share[groups]))
        groups = 2 * groups + lower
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
