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
from ..overlap import CoarseGrid, Terms
from ._filtering import (
    TINY_SINGLE,
    Filters,
    SearchRules,
    complex_noise,
    detector_gains,
    squared_modulus,
)
from ._network import Network

# Draws of noise for each signal. With its part along the signal taken out, noise moves
# the result far less than the choice of signals does.
DRAWS = 4
# A signal's peak is sought within so many peak widths of where it is without noise.
_PEAK_WIDTHS = 2.0
# In a detector where the signal's SNR is under this many times that of a trigger, a
# peak of the noise anywhere in the coincidence window may serve instead.
_FAINT = 1.5
# A signal arrives at a random time within so many cycles at the cutoff. That is long
# beside a sample at any rate, so the time falls evenly between two samples.
_ARRIVAL_CYCLES = 4096
# Added to what a template recovers of an SNR of 1, so that it can be a divisor.
_LEAST_RECOVERED = 1e-6
# Where |c|^2 is below this, the template sees nothing of the signal.
_UNSEEN = 1e-20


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
    trigger_at: FloatArray  # An x at which it was seen to be a trigger, or infinity.


def network_signal(
    network: Network,
    grid: CoarseGrid,
    strains: Terms,
    delays: FloatArray,
    generator: np.random.Generator,
) -> NetworkSignal:
    """Draw noise for `strains`, which are at 1 Mpc and whitened by the mean curve."""
    signal = detector_gains(network, grid) * strains
    snr = float(np.linalg.norm(signal))
    signal = (signal / (snr or 1)).astype(np.complex64)[:, None]
    noise = complex_noise(generator, len(network), DRAWS, len(grid))
    along = (noise * signal.conj()).real.sum(axis=(0, 2), keepdims=True)
    start = generator.uniform(0, _ARRIVAL_CYCLES / grid.frequencies[0])
    data = np.concatenate([signal, noise - along * signal], axis=1)
    return NetworkSignal(data, snr, start + delays)


def _upper_root(
    square: FloatArray, cross: FloatArray, constant: FloatArray
) -> FloatArray:
    """The x >= 0 above which ``square x^2 + 2 cross x + constant`` is positive."""
    discriminant = cross**2 - square * constant
    root = (np.sqrt(np.maximum(discriminant, 0)) - cross) / (square + TINY_SINGLE)
    root = np.where(discriminant < 0, 0, np.maximum(root, 0))
    return np.where(square > _UNSEEN, root, np.inf)


def _loudest_samples(
    snr: Terms, times: FloatArray, least_snr: float, x: float, louder_x: float | None
) -> Peaks:
    """One detector's peaks, from `Filters.snr` of s and of the draws of n.

    They are the loudest samples when the network SNR is `x`. Where that makes no
    trigger, they are those at `louder_x`, if it is given.
    """
    of_signal = snr[:, :1]
    of_noise = snr[:, 1:]
    power = squared_modulus(np.float32(x) * of_signal + of_noise)
    best = power.argmax(axis=2)
    is_trigger = power.max(axis=2) > least_snr**2
    if louder_x is not None:
        louder_power = squared_modulus(np.float32(louder_x) * of_signal + of_noise)
        best = np.where(is_trigger, best, louder_power.argmax(axis=2))
    templates = np.arange(len(snr))[:, None]
    return Peaks(
        signal=of_signal[templates, 0, best],
        noise=of_noise[templates, np.arange(DRAWS), best],
        time=times[templates, best],
        trigger_at=np.where(is_trigger, x, np.inf),
    )


def find_peaks(
    filters: Filters, rules: SearchRules, signal: NetworkSignal, usual_snr: float
) -> Peaks:
    """The samples that make the triggers when the signal is about loud enough."""
    least_snr = rules.snr_threshold
    # What each detector's best template recovers, of a network SNR of 1.
    overlaps = filters.rows.conj() @ signal.data[:, 0, :, None]
    recovered = np.abs(overlaps).max(axis=(1, 2)) + _LEAST_RECOVERED
    x = usual_snr / np.linalg.norm(recovered)  # About the x at which it is found.
    loudest = recovered.argmax()

    found = []
    for detector, data in enumerate(signal.data):
        arrival = signal.arrivals[detector]
        last = _PEAK_WIDTHS * filters.width
        first = -last
        louder_x = None
        if detector != loudest and x * recovered[detector] < _FAINT * least_snr:
            lag = signal.arrivals[loudest] - arrival
            window = rules.coincidence.windows[loudest, detector]
            first = min(first, lag - window)
            last = max(last, lag + window)
            # From here on, the signal makes a trigger without the noise's help.
            louder_x = max(least_snr / recovered[detector], x)
        snr, times = filters.snr(detector, data, arrival, (first, last))
        found.append(_loudest_samples(snr, times, least_snr, x, louder_x))
    return Peaks(*(np.stack(column, axis=-1) for column in zip(*found, strict=True)))


def needed_snrs(
    peaks: Sequence[Peaks], rules: SearchRules, needed_sums: FloatArray
) -> FloatArray:
    """The SNR that each of some signals needs, by weighting, signal and draw.

    `peaks` has an entry for each signal. `needed_sums` holds the sum of SNR^2 / 2 that
    passes, by weighting and template; one signal's templates follow another's.
    """
    coincidence = rules.coincidence
    joined = Peaks(*(np.concatenate(column) for column in zip(*peaks, strict=True)))
    # SNR^2 = square x^2 + 2 cross x + constant, by template, draw and detector.
    square = squared_modulus(joined.signal).astype(float)
    cross = (joined.signal * joined.noise.conj()).real.astype(float)
    constant = squared_modulus(joined.noise).astype(float)

    # The x from which each detector has a trigger, and then all of each set.
    one_triggers = _upper_root(square, cross, constant - rules.snr_threshold**2)
    # A trigger below its upper root is one of the noise, which needs no signal.
    one_triggers = np.where(joined.trigger_at < one_triggers, 0, one_triggers)
    by_set = [one_triggers[..., one].max(axis=-1) for one in coincidence.members]
    all_trigger = np.stack(by_set, axis=-1)
    all_trigger[~coincidence.are_coincident(joined.time)] = np.inf

    # The x from which the sum over each set passes.
    square = coincidence.summed(square)
    cross = coincidence.summed(cross)
    constant = coincidence.summed(constant)
    first_templates = np.cumsum([0] + [len(one.time) for one in peaks[:-1]])
    needed = []
    for sums in needed_sums:
        sum_passes = _upper_root(square, cross, constant - 2 * sums[:, None, None])
        of_each_template = np.maximum(sum_passes, all_trigger).min(axis=-1)
        needed.append(np.minimum.reduceat(of_each_template, first_templates))
    return np.array(needed)
