"""One template's share of the false alarms, from noise in which it has an event.

The template is the probe, and is the first of its `Filters`. The others are its
neighbours. Each draw takes three steps:

1. Draw an event of the probe: its set of detectors, and each trigger's SNR and time.
2. Draw noise in which the probe has those triggers, and find every template's peak.
3. Count the S events that the peaks make. The probe's share of the candidate is 1 / S.

`_event_rates` gives the chance that a sample passes the threshold. The chance that it
is also a peak, and so a trigger, is found in step 2.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.units import FloatArray
from ..overlap import Terms
from ._event_rates import chances_to_pass, rough_event_rates
from ._filtering import TINY, Filters, SearchRules, complex_noise, squared_modulus

# Draws of noise for each probe and weighting. Fewer would hardly be faster.
_DRAWS = 8
# Tries at noise for which a sample is a peak. At least one in five is.
_PEAK_TRIES = 24
# A neighbour's peak is sought within so many peak widths of where it is lined up.
_PEAK_WIDTHS = 3.0


class _Events(NamedTuple):
    """One event of the probe for each draw. A second axis runs over the detectors."""

    detector_set: NDArray[np.intp]  # Its row in `Coincidence.members`.
    is_member: NDArray[np.bool_]
    snrs: FloatArray
    arrivals: FloatArray  # In seconds.
    # Its importance weight. Times the triggers a second that each member's sample
    # stands for, this is a rate of events.
    weight: FloatArray


class _Peaks(NamedTuple):
    """Each template's highest peak, by draw, template and detector."""

    snr_squared: FloatArray
    times: FloatArray  # In seconds.
    # By draw and detector: the probe's triggers a second, if every sample had its SNR.
    trigger_rates: FloatArray


def _draw_snrs(
    rules: SearchRules,
    is_member: NDArray[np.bool_],
    needed_sums: FloatArray,
    generator: np.random.Generator,
) -> FloatArray:
    """Each detector's SNR, given that the members together pass the `needed_sums`."""
    from scipy.special import gammaincc, gammainccinv

    num_detectors = is_member.sum(axis=1)
    least = rules.snr_threshold**2 / 2
    # What the members have above `least` adds up to a gamma variate. Draw its tail.
    needed_excess = np.maximum(needed_sums - num_detectors * least, 0)
    tails = gammaincc(num_detectors, needed_excess)
    uniform = 1 - generator.random(len(needed_sums))
    excess = gammainccinv(num_detectors, np.maximum(tails * uniform, TINY))
    # Given their sum, exponential numbers share it uniformly.
    shares = np.where(is_member, generator.exponential(size=is_member.shape), 0)
    shares /= shares.sum(axis=1, keepdims=True)
    return np.sqrt(2 * (least + shares * excess[:, None]))


def _draw_events(
    rules: SearchRules, needed_sums: FloatArray, generator: np.random.Generator
) -> _Events:
    """Step 1, with a draw for each of the probe's `needed_sums`."""
    coincidence = rules.coincidence
    draws = np.arange(len(needed_sums))
    # A set of detectors is drawn about as often as it makes events.
    set_chances = rough_event_rates(rules, needed_sums) + TINY
    set_chances /= set_chances.sum(axis=1, keepdims=True)
    is_past = set_chances.cumsum(axis=1)[:, :-1] < generator.random((len(draws), 1))
    sets = np.count_nonzero(is_past, axis=1)

    is_member = coincidence.members[sets]
    snrs = _draw_snrs(rules, is_member, needed_sums, generator)
    lag_rows = generator.integers(coincidence.lags.shape[1], size=len(draws))
    arrivals = coincidence.lags[sets, lag_rows]

    weight = chances_to_pass(rules, needed_sums)[draws, sets] * coincidence.sizes[sets]
    weight /= set_chances[draws, sets]
    return _Events(sets, is_member, snrs, arrivals, weight)


def _noise_with_peaks(
    filters: Filters, detector: int, snrs: FloatArray, generator: np.random.Generator
) -> tuple[Terms, FloatArray]:
    """Rows of noise in which the probe's SNR peaks at time 0, at these `snrs`.

    It also returns the chance that a sample of each SNR is a peak.
    """
    # Three orthonormal directions of the noise decide the SNR at time 0 and at the
    # samples on each side. The first direction is the probe itself.
    at_three_samples = filters.first_at_steps(detector, [0, -1, 1])
    basis, triangular = np.linalg.qr(at_three_samples.T)
    components = complex_noise(generator, len(snrs), _PEAK_TRIES, 3)
    components[..., 0] = snrs[:, None]
    snrs_beside = np.abs(components @ triangular.conj()[:, 1:])
    is_peak = snrs_beside.max(axis=2) < snrs[:, None]
    of_first_peak = components[np.arange(len(snrs)), is_peak.argmax(axis=1)]

    # In all other directions the noise is free.
    noise = complex_noise(generator, len(snrs), at_three_samples.shape[1])
    noise += (of_first_peak - noise @ basis.conj()) @ basis.T
    return noise, is_peak.mean(axis=1)


def _find_peaks(
    filters: Filters, events: _Events, generator: np.random.Generator
) -> _Peaks:
    """Step 2."""
    num_detectors, num_templates, _ = filters.rows.shape
    num_draws = len(events.weight)
    snr_squared = np.zeros((num_draws, num_templates, num_detectors))
    times = np.zeros_like(snr_squared)
    trigger_rates = np.zeros((num_draws, num_detectors))
    span = _PEAK_WIDTHS * filters.width
    for detector in range(num_detectors):
        noise, peak_chances = _noise_with_peaks(
            filters, detector, events.snrs[:, detector], generator
        )
        snr, sample_times = filters.snr(detector, noise, 0.0, (-span, span))
        power = squared_modulus(snr)
        snr_squared[..., detector] = power.max(axis=2).T
        lags = np.take_along_axis(sample_times, power.argmax(axis=2), axis=1).T
        times[..., detector] = events.arrivals[:, detector, None] + lags
        # If the probe has a higher peak nearby, that is the trigger instead.
        is_highest = lags[:, 0] == 0
        peak_rates = peak_chances / filters.step
        trigger_rates[:, detector] = np.where(is_highest, peak_rates, 0)
    return _Peaks(snr_squared, times, trigger_rates)


def _shares_of_candidate(
    rules: SearchRules, events: _Events, peaks: _Peaks, needed_sums: FloatArray
) -> FloatArray:
    """Step 3: 1 / S for each draw, or 0 if another set of detectors counts it."""
    coincidence = rules.coincidence
    draws = np.arange(len(needed_sums))
    is_trigger = peaks.snr_squared >= rules.snr_threshold**2
    is_trigger &= events.is_member[:, None]

    # By draw, template and set of detectors.
    is_event = coincidence.summed(peaks.snr_squared) / 2 > needed_sums[..., None]
    is_event &= coincidence.summed(~is_trigger) == 0
    is_event &= coincidence.are_coincident(peaks.times)
    # The probe's own event must not fail by a rounding error.
    is_event[draws, 0, events.detector_set] = True

    in_each_set = np.count_nonzero(is_event, axis=1)
    in_own_set = in_each_set[draws, events.detector_set]
    # A candidate that needs fewer of these detectors is counted with that smaller set.
    is_counted_here = in_each_set.sum(axis=1) == in_own_set
    return np.where(is_counted_here, 1 / in_own_set, 0)


def candidate_rates(
    filters: Filters,
    rules: SearchRules,
    needed_sums: FloatArray,
    generator: np.random.Generator,
) -> FloatArray:
    """The probe's share of the candidates a second, under each weighting.

    `needed_sums` holds the sum of SNR^2 / 2 that passes, by weighting and template.
    """
    needed_by_draw = np.repeat(needed_sums, _DRAWS, axis=0)
    events = _draw_events(rules, needed_by_draw[:, 0], generator)
    peaks = _find_peaks(filters, events, generator)

    rates = events.weight.copy()
    for of_detector in np.where(events.is_member, peaks.trigger_rates, 1).T:
        rates *= of_detector
    rates *= _shares_of_candidate(rules, events, peaks, needed_by_draw)
    return rates.reshape(-1, _DRAWS).mean(axis=1)
