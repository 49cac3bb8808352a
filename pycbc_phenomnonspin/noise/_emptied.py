"""Warn when a result depends on an end of a measured PSD that a filter has emptied.

Strain is high-passed, and low-passed before it is resampled. A PSD estimated from it
drops steeply at those ends. The filter removed the signal there with the noise, so the
low PSD is not a real sensitivity.

The check has two steps:

1. `unfiltered_band` looks for such a drop, going outwards from 100 Hz.
2. If it finds one, the squared SNR of a signal, 4 * integral of |h|^2 / S df, is taken
   with and without that end. A warning is given if the two differ notably.
"""

import functools
import math
import shlex
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._support.text import rounded
from .._support.units import FloatArray
from ..errors import warn
from ._curve import NoiseCurve, restricted, unrestricted

# In Hz. Every ground-based detector is sensitive here, so the search starts here.
_START_FREQUENCY = 100.0
# The curve is smoothed to its median in cells of this width in log f. Narrower cells
# would follow spectral lines. Wider ones would blur the last tenth of the band, where
# the filter for resampling acts.
_CELL, _POINTS_IN_A_CELL = 0.04, 15
# An end is emptied where the PSD is _DROP times below all of the cells that lie
# _NEAREST_CELL to _FARTHEST_CELL further in, a factor of 1.4 to 2.5 in frequency. That
# is steeper than f^10. Filters are so steep, and detectors are not; the flank of a
# cluster of lines is steep too, but does not span these cells.
_DROP, _NEAREST_CELL, _FARTHEST_CELL = 30.0, 8, 23
# A low end that holds less than this share of an inspiral's squared SNR is ignored:
# although it drops, its noise is still too high to change a result.
_HARMLESS_SHARE = 1e-3
# The share of a signal's squared SNR that gets a warning. It is 1 % of a distance.
_NOTABLE_SHARE = 0.02
# The total masses for which a curve is judged if it may go on to any search.
_STELLAR_MASSES = (2.0, 200.0)


@functools.lru_cache(maxsize=4)  # A loop of matches repeats the same two calls.
def _filter_edge(curve: NoiseCurve, end: float) -> float | None:
    """The frequency at which the curve starts to drop towards `end`, in Hz; or None."""
    count = int(abs(math.log(end / _START_FREQUENCY)) / _CELL)
    if count <= _NEAREST_CELL:
        return None
    points = np.geomspace(_START_FREQUENCY, end, count * _POINTS_IN_A_CELL)
    points = points.reshape(count, -1)
    levels = np.median(curve.psd(points), axis=1)
    for cell in range(_NEAREST_CELL, count):
        further_in = levels[max(cell - _FARTHEST_CELL, 0) : cell - _NEAREST_CELL + 1]
        if _DROP * levels[cell] < further_in.min() < np.inf:
            # The minimum over five cells removes lines, and moves the cutoff inwards.
            smoothed = sliding_window_view(levels[:cell], 5).min(axis=1)
            # The cutoff is the last cell in which the noise, having risen from its
            # quietest, is still within a factor of 2 of its highest.
            quietest = np.argmin(smoothed[: cell - _NEAREST_CELL + 1])
            highest = np.flatnonzero(smoothed >= smoothed[quietest:].max() / 2)[-1]
            # A curve that falls all the way from 100 Hz is not a detector's, but one
            # source of its noise, such as seismic noise. It gets no cutoff.
            return float(points[highest + 1, 0]) if highest else None
    return None


def unfiltered_band(curve: NoiseCurve) -> tuple[float | None, float | None]:
    """The cutoffs in Hz that leave out the emptied ends; None where there is none."""
    whole = unrestricted(curve)
    first, last = whole.low_frequency_cutoff, whole.high_frequency_cutoff
    if not first < _START_FREQUENCY < last:
        return None, None
    low, high = (_filter_edge(whole, end) for end in (first, last))
    low = low and rounded(low, 2, math.ceil)
    high = high and rounded(high, 2, math.floor)
    if low:
        below, above = whole.inverse_integral([0, low, high or last], power=-7 / 3)
        if below < _HARMLESS_SHARE * above or low <= curve.low_frequency_cutoff:
            low = None
    return low, high if high and high < curve.high_frequency_cutoff else None


def warn_of_emptied_share(
    curve: NoiseCurve, snr_squared: Callable[[NoiseCurve], FloatArray]
) -> None:
    """Warn if an emptied end gives a notable share of a signal's squared SNR.

    `snr_squared` maps a noise curve to the squared SNRs of the signals of interest.
    Each detector of a network is judged in its own noise.
    """
    for name, detector in (curve.detectors or {curve.name: curve}).items():
        # With several curves, the remedy is a cutoff for this one alone.
        for_whom = name if len(curve.detectors) > 1 else None
        _warn_of_one_detector(detector, for_whom, snr_squared)


def _warn_of_one_detector(
    curve: NoiseCurve,
    name: str | None,
    snr_squared: Callable[[NoiseCurve], FloatArray],
) -> None:
    low, high = unfiltered_band(curve)
    if not (low or high):
        return
    whole = snr_squared(curve)
    start, end = low or curve.low_frequency_cutoff, high or curve.high_frequency_cutoff
    inside = snr_squared(restricted(curve, start, end)) if start < end else 0
    share = np.max((whole - inside) / np.where(whole > 0, whole, 1))
    if share < _NOTABLE_SHARE:
        return
    ends = [("below", "low", low), ("above", "high", high)]
    where = " and ".join(f"{side} {hz:g} Hz" for side, _, hz in ends if hz)
    options, keywords = [], []
    for _, side, cutoff in ends:
        if cutoff:
            word = f"{name}:{cutoff:g}" if name else f"{cutoff:g}"
            value = f"{{{name!r}: {cutoff:g}}}" if name else f"{cutoff:g}"
            options.append(f"--{side}-frequency-cutoff {shlex.quote(word)}")
            keywords.append(f"{side}_frequency_cutoff={value}")
    warn(
        f"{curve.name} plunges {where}, as if a filter had emptied it there, and up to "
        f"{100 * share:.0f} % of a signal's squared SNR comes from there; pass "
        f"{' '.join(options)}, or a narrower band (in Python, make the curve with "
        f"{', '.join(keywords)})"
    )


def warn_of_emptied_ends(
    curve: NoiseCurve, total_masses: ArrayLike = _STELLAR_MASSES
) -> None:
    """Warn if an emptied end matters to any merger in the range of `total_masses`.

    The masses are in solar masses, in the detector frame. A merger's band depends
    little on its mass ratio or model, so only equal masses are tried.
    """

    def snr_squared(noise: NoiseCurve) -> FloatArray:
        from ..model import get_family

        family = get_family("PhenomNonSpinPlus")
        band = noise.low_frequency_cutoff, noise.high_frequency_cutoff
        edges = np.geomspace(*band, 2000)
        masses = np.asarray(total_masses, float)
        halves = np.geomspace(masses.min(), masses.max(), 20) / 2
        middles = np.sqrt(edges[1:] * edges[:-1])
        amplitudes = np.array([family.amplitude(middles, m, m) for m in halves])
        return amplitudes**2 @ noise.inverse_integral(edges)

    warn_of_emptied_share(curve, snr_squared)
