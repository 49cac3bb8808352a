"""The SNR at which a signal in noise makes a candidate.

The data of the network are x s + n. Here s is the signal with a network SNR of 1, and n
is noise without its part along s, which `_volume` accounts for exactly. At one sample
of one template the complex SNR is then x c + z, and its square is a quadratic in x. So
for each template and set of detectors, the x at which all have a trigger and their sum
passes the threshold is a root. The least of those is the SNR that the signal needs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.units import FloatArray
from ..bank import LinedUp
from ..overlap import Terms
from ._filtering import Filters, Trigger, complex_noise, detector_gains
from ._network import Network

# Draws of noise for each signal. With its part along the signal taken out, noise moves
# the result far less than the choice of signals does.
DRAWS = 4
# A signal's peak is sought within so many peak widths of where it is without noise.
_PEAK_WIDTHS = 2.0
# In a detector where the signal is fainter than this many triggers' SNR, a peak of the
# noise anywhere in the coincidence window may serve instead.
_FAINT = 1.5


class NetworkSignal(NamedTuple):
    """A signal and noise, whitened; the first axis runs over the detectors."""

    data: Terms  # For each detector, s and then the draws of n.
    snr_at_1_mpc: float
    arrivals: FloatArray  # In seconds, on the clock of the search's samples.


class Peaks(NamedTuple):
    """One sample for each template, draw and detector, and its SNR x c + z."""

    signal: Terms  # c
    noise: Terms  # z
    time: FloatArray
    trigger_from: FloatArray  # The x from which it is a trigger.


def network_signal(
    network: Network,
    one: LinedUp,
    strains: Terms,
    delays: FloatArray,
    generator: np.random.Generator,
) -> NetworkSignal:
    """From each detector's `strains` at 1 Mpc, which the mean curve has whitened."""
    signal = detector_gains(network, one.grid) * strains
    snr = float(np.linalg.norm(signal))
    signal = (signal / (snr or 1)).astype(np.complex64)[:, None]
    noise = complex_noise(generator, len(network), DRAWS, len(one.grid))
    along = (noise * signal.conj()).real.sum(axis=(0, 2), keepdims=True)
    # Any time that is long beside a sample falls evenly between two.
    start = generator.uniform(0, 4096 / one.grid.frequencies[0])
    data = np.concatenate([signal, noise - along * signal], axis=1)
    return NetworkSignal(data, snr, start + delays)


def _power(snr: Terms) -> np.ndarray:
    return snr.real**2 + snr.imag**2


def _upper_root(
    square: FloatArray, cross: FloatArray, constant: FloatArray
) -> FloatArray:
    """The x >= 0 above which ``square x^2 + 2 cross x + constant`` is positive."""
    discriminant = cross**2 - square * constant
    root = (np.sqrt(np.maximum(discriminant, 0)) - cross) / (square + 1e-30)
    root = np.where(discriminant < 0, 0, np.maximum(root, 0))
    return np.where(square > 1e-20, root, np.inf)


def find_peaks(
    filters: Filters, trigger: Trigger, signal: NetworkSignal, usual_snr: float
) -> Peaks:
    """The samples that make the triggers when the signal is about loud enough."""
    least = trigger.snr_threshold
    # What each detector's best template recovers, of a network SNR of 1.
    overlaps = filters.rows.conj() @ signal.data[:, 0, :, None]
    recovered = np.abs(overlaps).max(axis=(1, 2)) + 1e-6
    usual = usual_snr / np.linalg.norm(recovered)
    loudest = recovered.argmax()

    found = []
    for detector, data in enumerate(signal.data):
        first, last = -_PEAK_WIDTHS * filters.width, _PEAK_WIDTHS * filters.width
        is_faint = detector != loudest and usual * recovered[detector] < _FAINT * least
        if is_faint:
            lag = signal.arrivals[loudest] - signal.arrivals[detector]
            window = trigger.coincidence.windows[loudest, detector]
            first, last = min(first, lag - window), max(last, lag + window)
        snr, times = filters.snr(
            detector, data, signal.arrivals[detector], (first, last)
        )
        of_signal, of_noise = snr[:, :1], snr[:, 1:]
        power = _power(np.float32(usual) * of_signal + of_noise)
        best, is_trigger = power.argmax(axis=2), power.max(axis=2) > least**2
        if is_faint:  # Without a trigger yet, it is the one that a louder signal makes.
            louder = np.float32(max(least / recovered[detector], usual))
            later = _power(louder * of_signal + of_noise).argmax(axis=2)
            best = np.where(is_trigger, best, later)
        templates, draws = np.arange(len(snr))[:, None], np.arange(DRAWS)
        found.append(
            (
                of_signal[templates, 0, best],
                of_noise[templates, draws, best],
                times[templates, best],
                np.where(is_trigger, usual, np.inf),
            )
        )
    return Peaks(*(np.stack(column, axis=-1) for column in zip(*found, strict=True)))


def needed_snrs(
    peaks: Sequence[Peaks], trigger: Trigger, levels: FloatArray
) -> FloatArray:
    """The SNR that each of some signals needs, by weighting, signal and draw.

    `levels` holds, by weighting, the sum of SNR^2 / 2 that each template of each of
    the `peaks` needs, one signal's after another's.
    """
    coincidence = trigger.coincidence
    joined = Peaks(*(np.concatenate(column) for column in zip(*peaks, strict=True)))
    square = _power(joined.signal).astype(float)
    cross = (joined.signal * joined.noise.conj()).real.astype(float)
    constant = _power(joined.noise).astype(float)

    alone = _upper_root(square, cross, constant - trigger.snr_threshold**2)
    # A trigger below its upper root is one of the noise, which needs no signal.
    alone = np.where(joined.trigger_from < alone, 0, alone)
    triggered = np.stack(
        [alone[..., members].max(axis=-1) for members in coincidence.members], axis=-1
    )
    triggered[~coincidence.are_coincident(joined.time)] = np.inf

    square, cross, constant = map(coincidence.summed, (square, cross, constant))
    starts = np.cumsum([0] + [len(one.time) for one in peaks[:-1]])
    needed = []
    for level in levels:
        loud_enough = _upper_root(square, cross, constant - 2 * level[:, None, None])
        of_each_template = np.maximum(loud_enough, triggered).min(axis=-1)
        needed.append(np.minimum.reduceat(of_each_template, starts))
    return np.array(needed)
