"""The Fourier amplitude and phase of a long chirp, one band at a time.

The spectrum of a mode is the transform of its conjugate, scaled so that the one of
(2,2) is the face-on h+:

    s_lm(f) = sqrt(5 / (16 pi)) integral of conj(h_lm(t)) exp(-2 pi i f t) dt

One FFT would have to sample millions of M at the ring-down's rate. But by the principle
of stationary phase, s(f) comes only from a few widths, 1 / sqrt(d omega / dt), about
the time at which the mode passes f. So each band of frequency is transformed from its
own stretch of time, which is tapered outside the band and sampled only as fast as it
needs. The cost then follows the number of cycles.

A sudden start or end would ring through the spectrum. So the ring-down is continued
until it has faded, and the first taper lies on a chirp that is put before the data.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

from .._support.modes import DOMINANT, ModeIndex
from .._support.units import FloatArray
from ..errors import InputError
from ..model import pn_modes
from ..nr import FACE_ON_HARMONIC, Modes, join, with_ringdown

# The last band holds this much time, in M; each earlier one starts 4 times earlier.
# More would sample more inspiral at the ring-down's rate, and less needs more joins. A
# quarter of it changes a spectrum by 3e-4. Four times it changes one by 3e-5, and takes
# three times as long.
_LAST_BAND = 60_000.0
# A taper is an error function, one stationary-phase width wide. Its centre is 8 widths
# outside the band, and it is cut 5.5 further out, where it is 2e-8. At 5 widths the
# spectrum is off by 3e-4; 12 change it by 2e-5, and need a longer stretch.
_TAPER_CENTRE, _TAPER_END = 8.0, 13.5
# As M f. A mode plunges at m times the first, rings at about l times the second (0.03
# to 0.047), and has faded by l times the third.
_PLUNGE, _RINGING, _HIGHEST_FREQUENCY = 0.025, 0.04, 0.15


class Spectrum(NamedTuple):
    """Splines in M f of what `Hybrid.spectrum` gives, in units of M^2 / D."""

    amplitude: CubicSpline
    phase: CubicSpline
    frequency_range: tuple[float, float]


def without_start_taper(wave: Modes) -> Modes:
    """Drop the taper with which another program may have begun a hybrid."""
    wave = wave[np.argmax(wave.amplitude > 0) :]
    early = wave[: max(np.searchsorted(wave.time, wave.time[0] / 3), 4)]
    # Through the inspiral, the amplitude follows the frequency to the power 2/3.
    level = early.amplitude[1:] / np.abs(early.step_frequencies()) ** (2 / 3)
    usual = np.median(level)
    if level[0] > 0.8 * usual:
        return wave
    levelled = (level[:-1] > 0.9 * usual) & (np.diff(level) < 1e-5 * usual)
    return wave[int(np.argmax(levelled)) + 1 :]


def _with_lead_in(wave: Modes) -> tuple[Modes, float]:
    """`wave` after a leading-order chirp, and the angular frequency where they meet.

    At that order the velocity goes as (time left)^(-1/8), the phase as (time left)^5/8,
    and a mode's amplitude as the velocity to the power 2 + n.
    """
    start = wave.time[0]
    time = np.linspace(start, 0.9 * start, 200)
    phase = np.polynomial.Polynomial.fit(time, wave.phase_at(time), 4)
    omega, rate = -float(phase.deriv()(start)), -float(phase.deriv(2)(start))
    if not (start < -100 and omega > 0 and rate > 0):
        raise InputError(
            "the hybrid does not begin with an inspiral of rising frequency; check "
            "that its times are in M with the peak at 0, and that its phase decreases"
        )
    before = np.linspace(1.5 * _TAPER_END / math.sqrt(rate) - 0.06 * start, 0, 400)
    time_left = 3 * omega / (8 * rate)
    growth = 1 + before / time_left
    envelopes = {
        mode: values[0] * growth ** (-(2 + pn_modes.leading_power(mode)) / 8)
        for mode, values in wave.envelopes.items()
    }
    gain = 1.6 * omega * time_left * (growth**0.625 - 1)
    return join(Modes(start - before, wave.phase[0] + gain, envelopes), wave), omega


def _band(wave: Modes, mode: ModeIndex, start: float, end: float = 0) -> FloatArray:
    """Rows of M f, amplitude and phase, for what a mode emits from `start` to `end`.

    Without an `end`, the band runs through the ring-down.
    """

    def frequency_at(time: float) -> float:
        return wave.mean_frequency(1.001 * time, 0.999 * time) * mode[1] / (4 * math.pi)

    def width_at(time: float) -> float:
        change = frequency_at(0.95 * time) - frequency_at(1.05 * time)
        return math.sqrt(-0.1 * time / (2 * math.pi * abs(change)))

    first = max(start - _TAPER_END * width_at(start), wave.time[0])
    if end:
        last = min(end + _TAPER_END * width_at(end), end / 20)
        time = np.arange(first, last, 0.5 / frequency_at(last))
        taper, high = (
            ndtr(_TAPER_CENTRE - (time - end) / width_at(end)),
            frequency_at(end),
        )
    else:
        time = np.arange(first, wave.time[-1], 1.0)
        taper, high = 1.0, _HIGHEST_FREQUENCY * mode[0]
    taper *= ndtr(_TAPER_CENTRE + (time - start) / width_at(start))
    step = (time[-1] - time[0]) / (len(time) - 1)

    size = fft.next_fast_len(max(2 * len(time), 16384))
    values = fft.fft(taper * wave(time, mode).conj(), size)
    frequency = np.arange(size) / (size * step)
    low, stop = np.searchsorted(frequency, [frequency_at(start), high])
    frequency, values = frequency[low - 1 : stop], values[low - 1 : stop]
    # About the middle of the stretch, the phase moves under pi / 2 a bin.
    middle = (time[0] + time[-1]) / 2
    centred = values * np.exp(2j * np.pi * frequency * (middle - time[0]))
    phase = np.unwrap(np.angle(centred)) - 2 * np.pi * frequency * middle
    return np.array([frequency, np.abs(values) * step * FACE_ON_HARMONIC / 2, phase])


def _signal_end(frequency: FloatArray, amplitude: FloatArray, mode: ModeIndex) -> int:
    """The row at which the spectrum above the ring-down fades, or sinks into noise."""
    ell, m = mode
    plunge, ringing = np.searchsorted(frequency, [_PLUNGE * m, _RINGING * ell])
    # A mixed ring-down can dip to 0 between its two resonances, and go on.
    merger = int(plunge if mode == DOMINANT else ringing)
    level = amplitude[merger:] / amplitude[plunge]
    rebounds = (level < 0.01) & (level > 1.5 * np.minimum.accumulate(level))
    over = np.flatnonzero(rebounds | (level < 1e-4))
    return merger + int(np.argmin(level[: over[0] + 1] if len(over) else level))


def transform(wave: Modes, mode: ModeIndex) -> Spectrum:
    """The spectrum of one mode of a hybrid, from its first frequency on."""
    wave = wave.with_higher({mode: wave.envelopes[mode]})
    wave = with_ringdown(without_start_taper(wave))
    start = float(wave.time[0])
    wave, omega = _with_lead_in(wave)

    count = max(math.floor(math.log(-start / _LAST_BAND, 4) + 0.5), 0)
    edges = [start, *(-_LAST_BAND * 4.0**power for power in reversed(range(count)))]
    table = _band(wave, mode, edges[-1])
    table = table[:, : _signal_end(table[0], table[1], mode) + 1]
    for first, last in reversed(list(pairwise(edges))):
        band = _band(wave, mode, first, last)
        band = band[:, :: max(band.shape[1] // 2000, 1)]
        band = band[:, band[0] < 2 * table[0, 0] - table[0, 1]]
        offset = table[2, 0] - CubicSpline(band[0], band[2])(table[0, 0])
        band[2] += 2 * np.pi * round(offset / (2 * np.pi))
        table = np.hstack([band, table])

    frequency, amplitude, phase = table
    phase -= (
        2 * np.pi * round(np.interp(_PLUNGE * mode[1], frequency, phase) / (2 * np.pi))
    )
    span = omega * mode[1] / (4 * math.pi), float(frequency[-1])
    return Spectrum(
        CubicSpline(frequency, amplitude), CubicSpline(frequency, phase), span
    )
