"""Where a ring-down sinks into noise, and how it is continued from there.

A late ring-down is a sum of damped sinusoids, h(t) = sum_k size_k exp(rate_k t), with
complex sizes and rates. They are fitted to the last clean stretch of each mode, and the
mode is then faded from its data into the fit.

- The strain's (2,2) mode has one sinusoid, so its log amplitude and its phase are two
  straight lines.
- A higher mode has two, since (3,2) and (4,3) also ring at the frequencies of (2,2) and
  (3,3). Their rates come from Prony's method: on even steps, each sample of n sinusoids
  is a fixed sum of the n before it, h_j = sum_k c_k h_(j-k), and the roots of
  z^n - sum_k c_k z^(n-k) are exp(rate step).
- Psi4 that stops early gets one sinusoid by the same method, before it is integrated.

Times are in M, with the peak at 0.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._support.modes import DOMINANT, ModeIndex
from .._support.units import ComplexArray, FloatArray
from ._modes import MERGER_STEP, Modes, join, smooth_step

# In M: by then a ring-down has fallen to rounding error.
_LONGEST = 400.0
# In 1/M. The remnants of non-spinning binaries are damped at 0.08 to 0.095, and their
# first overtones at under 0.3. The limits keep a fit to noise from ringing on.
_LEAST_DAMPING, _MOST_DAMPING, _MOST_OVERTONE_DAMPING = 0.06, 0.12, 0.3
# The share of the peak at which the continuation ends. The step to 0 there must be well
# below the faintest part of a spectrum that is kept, which is 1e-4 of the merger's.
_FADED = 1e-7
# In M: the stretch that is fitted, and its last part, over which the data fade out. A
# longer fit averages more noise, but reaches back into the overtones. The choice is not
# critical: from 15 to 70 M, a stand-in that is cut at +45 M keeps its spectrum to 3e-3.
_FITTED, _FADE = 35.0, 15.0


class _Sinusoids(NamedTuple):
    """The fit to a mode between the times `start` and `end`."""

    start: float
    end: float
    rates: Any
    sizes: Any


def ringdown_end(wave: Modes) -> float:
    """The time at which noise moves the (2,2) frequency by 20 %; or else the last."""
    last = float(min(wave.time[-1], _LONGEST))
    time = np.arange(20.0, last, 2.0)
    if len(time) < 8:
        return last
    frequency = wave.mean_frequency(time[:-1], time[1:])
    noisy = np.abs(frequency / np.median(frequency[:7]) - 1) > 0.2
    return float(time[np.argmax(noisy)]) if noisy.any() else last


def _prony_rates(samples: ComplexArray, step: float, count: int) -> ComplexArray:
    """The rates of `count` sinusoids that fit evenly spaced `samples`."""
    earlier = np.transpose([samples[count - k : -k] for k in range(1, count + 1)])
    roots = np.roots([1, *-np.linalg.lstsq(earlier, samples[count:], rcond=None)[0]])
    damping = -np.log(np.maximum(np.abs(roots), _FADED)) / step
    damping = np.clip(damping, _LEAST_DAMPING, _MOST_OVERTONE_DAMPING)
    return 1j * np.angle(roots) / step - damping


def _fit_dominant(wave: Modes, end: float) -> _Sinusoids:
    # A short ring-down is fitted over its last 40 %.
    start = max(end - _FITTED, 0.6 * min(end, _FITTED))
    fitted = wave.at(np.linspace(start, end, 64))
    weight = np.abs(fitted.amplitude)
    decay = np.polyfit(fitted.time, np.log(weight), 1, w=weight)[0]
    damping = np.clip(-decay, _LEAST_DAMPING, _MOST_DAMPING)
    level = np.average(np.log(weight) + damping * fitted.time, weights=weight**2)
    slope, phase = np.polyfit(fitted.time, fitted.phase, 1, w=weight)
    return _Sinusoids(start, end, [1j * slope - damping], np.exp([level + 1j * phase]))


def _fit_higher(wave: Modes, mode: ModeIndex) -> _Sinusoids:
    # Its frequency beats, so the power tells where noise takes over: that falls at
    # 0.17 / M, and the fit ends where a mean over one beat (25 M) falls half as fast.
    time = np.arange(10.0, min(wave.time[-1], _LONGEST))
    span = min(25, len(time))
    power = np.convolve(np.abs(wave(time, mode)) ** 2, np.ones(span), "valid")
    end = time[span - 1 + np.argmin(power * np.exp(0.08 * time[span - 1 :]))]
    start = max(end - _FITTED, 0.5 * min(end, _FITTED))
    time, step = np.linspace(start, end, 33, retstep=True)
    samples = wave(time, mode)
    rates = _prony_rates(samples, step, 2)
    sizes = np.linalg.lstsq(np.exp(np.outer(time - start, rates)), samples, rcond=None)
    return _Sinusoids(start, end, rates, sizes[0] * np.exp(-rates * start))


def _faded(wave: Modes, mode: ModeIndex, fit: _Sinusoids, time: FloatArray) -> Any:
    """A mode at `time`: its data at first, and `fit` from the end of that on."""
    values = wave(np.minimum(time, fit.end), mode)
    share = smooth_step((time - fit.end) / min(_FADE, fit.end - fit.start) + 1)
    late = share > 0
    sinusoids = np.exp(np.outer(time[late], fit.rates)) @ fit.sizes
    values[late] += share[late] * (sinusoids - values[late])
    return values


def with_ringdown(
    wave: Modes, choose_times: Callable[[Modes], FloatArray] | None = None
) -> Modes:
    """`wave`, with the noisy or missing tail of each mode replaced by its fit.

    `choose_times` may give other times for the result, from its (2,2) mode.
    """
    whole, end = wave.with_higher({}), ringdown_end(wave)
    floor = _FADED * wave.amplitude.max()
    if wave.envelope_at(end) < 10 * floor:
        whole = whole[whole.time <= end]
    else:
        fit = _fit_dominant(wave, end)
        last = max(math.log(floor / abs(fit.sizes[0])) / fit.rates[0].real, end)
        time = np.arange(max(end - _FADE, fit.start), last, MERGER_STEP)
        tail = Modes.from_complex(time, {DOMINANT: _faded(wave, DOMINANT, fit, time)})
        whole = join(whole, tail)
    if choose_times:
        whole = whole.at(choose_times(whole))
    values = {DOMINANT: whole.amplitude}
    for mode in wave.higher:
        values[mode] = _faded(wave, mode, _fit_higher(wave, mode), whole.time)
    return Modes.from_complex(whole.time, values, whole.phase)


def extended(values: ComplexArray, duration: float) -> ComplexArray:
    """Samples `MERGER_STEP` apart, followed by the sinusoid of their last 10 M."""
    rates = _prony_rates(values[-round(10 / MERGER_STEP) :], MERGER_STEP, 1)
    later = np.arange(MERGER_STEP, duration, MERGER_STEP)
    return np.r_[values, values[-1] * np.exp(rates[0] * later)]
