"""The spectra of an approximant that is made in time, started early and tapered."""

import contextlib
import functools
import math
import re
from typing import Any

import numpy as np

from .._support.units import (
    HIGHEST_MF,
    ComplexArray,
    FloatArray,
    power_of_two_above,
)
from .pycbc_routes import LATEST_START_MF, Pair, PyCBCWaveform, check_size

# A smooth spectrum is interpolated from a step of 1 / (this times its chirp time).
_OVERSAMPLING = 4
# A post-Newtonian model in time has no ring-down, so for light binaries it is sampled
# only up to the larger of these Hz and this multiple of the lowest frequency.
_TOP_OF_INSPIRALS = 2048
_SPAN_OF_INSPIRALS = 50
# A time-domain waveform starts this much lower, and by `LATEST_START_MF`.
_EARLY_START = 0.7
# This much of its time below the band is tapered, within these shares of all its time.
_TAPERED_SHARE = 0.6
_TAPER_LIMITS = (0.05, 0.4)
# With higher modes it starts low enough for m = 5, unless that is below this M f, where
# it would take seconds to make; and it is sampled up to that M f, for the ring-down.
_EARLY_START_OF_MODES = 0.28
_EARLIEST_MF_OF_MODES = 0.002
_HIGHEST_MF_OF_MODES = 0.4
# These precess, but have no mode above l = 2 that needs that time.
_QUADRUPOLE = re.compile(r"SEOBNRv3|SEOBNRv4P$|IMRPhenomTP$")
# These ignore f_ref: their spins and their orbital phase hold where they start.
SPINS_HOLD_AT_START = re.compile(r"p?S?EOBNRv[1-4]")


class TimeDomainWaveform(PyCBCWaveform):
    """One binary, which is transformed once to an even grid and interpolated."""

    def _has_modes(self) -> bool:
        return self._is_modulated and not _QUADRUPOLE.match(self._name)

    def _limit(self) -> float:
        """The frequency in Hz past which it is not sampled, whatever its mass."""
        top = max(_TOP_OF_INSPIRALS, _SPAN_OF_INSPIRALS * self._lowest)
        return top if "Taylor" in self._name else math.inf

    def _end(self) -> float:
        return min(super()._end(), self._limit())

    def _exactly(self, points: FloatArray, end: float) -> None:
        """No frequencies can be asked of a model in time."""

    def _start(self) -> float:
        return min(self._starts())

    def _smooth_span(self, chirp_time: float) -> float:
        return _OVERSAMPLING * chirp_time

    def _phase(self, spectrum: ComplexArray) -> Any:
        return np.unwrap(np.angle(spectrum))

    def _starts(self) -> list[float]:
        """The frequencies in Hz from which to try a time-domain model, best first."""
        if self._fixed_start:
            return [self._fixed_start]
        params = self._params
        lowest = self._lowest
        early = min(_EARLY_START * lowest, LATEST_START_MF / self._seconds)
        if self._has_modes():
            earliest = _EARLIEST_MF_OF_MODES / self._seconds
            early = min(early, max(_EARLY_START_OF_MODES * lowest, earliest))
        # An NR run or a surrogate may be too short for the early start.
        f_lower = params.get("f_lower")
        f_ref = params.get("f_ref") or math.inf
        later = _EARLY_START * lowest, max(f_lower or lowest, early)
        starts = sorted({min(one, f_ref) for one in (early, *later)})
        is_held = SPINS_HOLD_AT_START.match(params["approximant"])
        if is_held and f_lower and self._is_modulated:
            starts.insert(0, f_lower)
        return starts

    def _series(self, delta_t: float) -> tuple[float, Any]:
        """The first start in Hz that the model takes, and PyCBC's series from there."""
        from pycbc.waveform import get_td_waveform

        make = functools.partial(get_td_waveform, **self._params, delta_t=delta_t)
        *starts, last = self._starts()
        for start in starts:
            with contextlib.suppress(RuntimeError, ValueError):
                return start, make(f_lower=start)
        return last, make(f_lower=last)

    def _on_even_grid(self, step: float, f_lower: float) -> Pair:
        from scipy.fft import rfft

        highest = _HIGHEST_MF_OF_MODES if self._has_modes() else HIGHEST_MF
        top = min(highest / self._seconds, self._limit())
        delta_t = 1 / power_of_two_above(2 * top)
        start, series = self._series(delta_t)
        samples = np.array([one.numpy() for one in series])
        below = 1 - (start / self._lowest) ** (8 / 3)
        share = np.clip(_TAPERED_SHARE * below, *_TAPER_LIMITS)
        count = int(share * np.hypot(*samples).argmax())
        samples[:, :count] *= np.hanning(2 * count)[:count]

        size = round(1 / (step * delta_t))
        # A step too coarse for the whole waveform takes every few of a finer one.
        thinning = math.ceil(samples.shape[1] / size)
        check_size(size * thinning)
        spectra = rfft(samples, size * thinning)[:, ::thinning] * delta_t
        turns = np.arange(spectra.shape[1]) * step * float(series[0].start_time)
        plus, cross = spectra * np.exp(-2j * np.pi * turns)
        return plus, cross
