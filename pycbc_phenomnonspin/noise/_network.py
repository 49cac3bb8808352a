"""The noise of a network: the harmonic mean of its detectors' PSDs.

For N detectors that is S = N / sum(1 / S_i), as in `pycbc_average_psd`. A signal of the
same strain in each of them has a squared network SNR of N times its squared SNR in S,
so S weights each frequency as the network does. Outside its band a detector's PSD is
infinite: it adds nothing to the sum, and still counts in N.
"""

from collections.abc import Collection, Mapping

import numpy as np

from .._support.units import FloatArray
from ..errors import InputError
from ._curve import NoiseCurve

# The mean jumps where one detector's band ends. A table cannot jump, so it gets a row
# on either side, at this relative distance.
_JUMP_WIDTH = 1e-9
# A sum of power laws is no power law. Rows are added until the PSD that is interpolated
# halfway between two of them has at most this relative error.
_TOLERANCE = 1e-4


def _mean_psd(curves: Collection[NoiseCurve], frequencies: FloatArray) -> FloatArray:
    with np.errstate(divide="ignore"):
        return len(curves) / np.sum([1 / c.psd(frequencies) for c in curves], axis=0)


def _band_edges(curve: NoiseCurve) -> FloatArray:
    """The frequencies at which the curve starts or stops being finite."""
    is_finite = np.concatenate([[False], np.isfinite(curve.values), [False]])
    is_surrounded = is_finite[:-2] & is_finite[2:]
    return curve.frequencies[is_finite[1:-1] & ~is_surrounded]


def _mean_frequencies(curves: Collection[NoiseCurve]) -> FloatArray:
    """The rows that the mean's table needs, in Hz."""
    rows = np.concatenate([curve.frequencies for curve in curves])
    edges = np.concatenate([_band_edges(curve) for curve in curves])
    beside = np.outer(edges, [1 - _JUMP_WIDTH, 1 + _JUMP_WIDTH]).ravel()
    rows = np.union1d(rows, beside[(beside > rows.min()) & (beside < rows.max())])

    found = [rows]
    starts, ends = rows[:-1], rows[1:]
    while len(starts):
        middles = np.sqrt(starts * ends)
        at_start, at_middle, at_end = np.log(
            _mean_psd(curves, np.array([starts, middles, ends]))
        )
        with np.errstate(invalid="ignore"):  # Where no detector has a finite PSD.
            error = np.abs((at_start + at_end) / 2 - at_middle)
        is_wide = ends > starts * (1 + 2 * _JUMP_WIDTH)
        is_halved = is_wide & np.isfinite(error) & (error > _TOLERANCE)
        found.append(middles[is_halved])
        starts = np.concatenate([starts[is_halved], middles[is_halved]])
        ends = np.concatenate([middles[is_halved], ends[is_halved]])
    return np.unique(np.concatenate(found))


def detector_label(name: str, curve: NoiseCurve) -> str:
    """A detector as the command line gives it, such as H1:aLIGOZeroDetHighPower."""
    return name if name == curve.name else f"{name}:{curve.name}"


def _check_can_be_averaged(detectors: Mapping[str, NoiseCurve]) -> None:
    latest = max(detectors, key=lambda name: detectors[name].low_frequency_cutoff)
    earliest = min(detectors, key=lambda name: detectors[name].high_frequency_cutoff)
    start = detectors[latest].low_frequency_cutoff
    end = detectors[earliest].high_frequency_cutoff
    if start >= end:
        remedy = "change the cutoffs, or leave one of them out"
        if detectors[earliest].is_space and not detectors[latest].is_space:
            remedy = "take the space detector apart from those on the ground"
        raise InputError(
            f"{detector_label(earliest, detectors[earliest])} ends at {end:g} Hz and "
            f"{detector_label(latest, detectors[latest])} starts at {start:g} Hz, so "
            f"they have no band in common; {remedy}"
        )
    channels = [name for name, curve in detectors.items() if not curve.is_strain]
    others = [name for name, curve in detectors.items() if curve.is_strain]
    if channels and others:
        raise InputError(
            f"{channels[0]} is the noise of a TDI channel and {others[0]} that of "
            "strain, so they cannot be averaged; leave one of them out"
        )


def network_curve(detectors: Mapping[str, NoiseCurve]) -> NoiseCurve:
    """The harmonic mean of one or more curves, which keeps them by their names."""
    _check_can_be_averaged(detectors)
    curves = list(detectors.values())
    labels = ", ".join(detector_label(*detector) for detector in detectors.items())
    if len(curves) == 1:
        mean = NoiseCurve(curves[0].frequencies, curves[0].values, name=labels)
        mean.model = curves[0].model
    else:
        frequencies = _mean_frequencies(curves)
        values = _mean_psd(curves, frequencies)
        mean = NoiseCurve(frequencies, values, name=f"harmonic mean of {labels}")
    mean.detectors = dict(detectors)
    mean.is_strain = curves[0].is_strain
    mean.is_space = any(curve.is_space for curve in curves)
    return mean
