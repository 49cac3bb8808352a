"""The one type for a binary's modes over time, whether NR, an inspiral or a hybrid.

Every mode (l, m) turns with the orbit, m times an orbit. So each is kept as

    h_lm(t) = envelope_lm(t) exp(i m phase(t) / 2)

where `phase` is the unwrapped phase of the (2,2) mode: minus twice the orbital phase.
The envelopes vary slowly, so splines follow them even on sparse times. That of (2,2) is
real, and is its amplitude. The others are complex: their own amplitudes and phases
would not do, since a ring-down of two frequencies passes near 0.

Times are in units of the total mass M.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.interpolate import CubicSpline

from .._support.modes import DOMINANT, ModeIndex
from .._support.units import ComplexArray, FloatArray

# Face-on, h+ - i hx is this spin-weighted harmonic times h22.
FACE_ON_HARMONIC = math.sqrt(5 / (4 * math.pi))
# In M, for even samples: eight to a cycle of the fastest ring-down, that of (5,5).
MERGER_STEP = 0.5

ByMode = Mapping[ModeIndex, np.ndarray]


@dataclass(frozen=True, eq=False)
class Modes:
    """Samples of some modes at rising times, among them (2,2). The phase decreases.

    While a run is being read, an envelope is NaN where its file has no data.
    """

    time: FloatArray
    phase: FloatArray
    envelopes: ByMode
    _splines: dict[ModeIndex, CubicSpline] = field(default_factory=dict, init=False)

    @classmethod
    def from_complex(cls, time: FloatArray, values: ByMode, phase: Any = None) -> Self:
        """From each h_lm. If `phase` is given, only the modulus of h22 is used."""
        if phase is None:
            phase = np.unwrap(np.angle(values[DOMINANT]))
        envelopes = {
            mode: np.abs(h) if mode == DOMINANT else h * np.exp(-0.5j * mode[1] * phase)
            for mode, h in values.items()
        }
        return cls(time, phase, envelopes)

    @property
    def amplitude(self) -> FloatArray:
        """The amplitude of (2,2)."""
        return self.envelopes[DOMINANT]

    @property
    def higher(self) -> list[ModeIndex]:
        """The (l, m) of every mode but (2,2)."""
        return [mode for mode in self.envelopes if mode != DOMINANT]

    def values(self, mode: ModeIndex = DOMINANT) -> ComplexArray:
        """h_lm at `time`."""
        return self.envelopes[mode] * np.exp(0.5j * mode[1] * self.phase)

    @cached_property
    def phase_at(self) -> CubicSpline:
        return CubicSpline(self.time, self.phase)

    def envelope_at(self, time: Any, mode: ModeIndex = DOMINANT) -> Any:
        """An envelope at any times. It stays NaN where there are no data."""
        if mode not in self._splines:
            known = ~np.isnan(self.envelopes[mode])
            self._splines[mode] = CubicSpline(
                self.time[known], self.envelopes[mode][known], extrapolate=known.all()
            )
        return self._splines[mode](time)

    def __call__(self, time: Any, mode: ModeIndex = DOMINANT) -> ComplexArray:
        """h_lm at any times."""
        rotation = np.exp(0.5j * mode[1] * self.phase_at(time))
        return self.envelope_at(time, mode) * rotation

    def __getitem__(self, rows: Any) -> "Modes":
        envelopes = {mode: values[rows] for mode, values in self.envelopes.items()}
        return Modes(self.time[rows], self.phase[rows], envelopes)

    def at(self, time: FloatArray) -> "Modes":
        """The same modes on other times."""
        envelopes = {mode: self.envelope_at(time, mode) for mode in self.envelopes}
        return Modes(time, self.phase_at(time), envelopes)

    def with_higher(self, envelopes: ByMode) -> "Modes":
        """The same (2,2) mode, with these other modes; for ``{}``, alone."""
        return Modes(self.time, self.phase, {DOMINANT: self.amplitude, **envelopes})

    def moved(self, time: float = 0, phase: float = 0, scale: float = 1) -> "Modes":
        """The binary delayed, scaled, and rotated so that (2,2) gains `phase`."""
        envelopes = {mode: scale * values for mode, values in self.envelopes.items()}
        return Modes(self.time + time, self.phase + phase, envelopes)

    def cycles_to(self, other: "Modes", time: float) -> int:
        """How many times 2 pi the phase of `other` is above this one's, at `time`."""
        theirs, ours = (np.interp(time, one.time, one.phase) for one in (other, self))
        return round((theirs - ours) / (2 * math.pi))

    def rewrapped(self, cycles: int) -> "Modes":
        """The same h_lm, written with a phase that is `cycles` times 2 pi higher."""
        envelopes = {i: (-1) ** (i[1] * cycles) * e for i, e in self.envelopes.items()}
        return Modes(self.time, self.phase + 2 * math.pi * cycles, envelopes)

    def mean_frequency(self, start: Any, end: Any) -> Any:
        """The mean angular frequency of (2,2) between two times."""
        return (self.phase_at(start) - self.phase_at(end)) / (end - start)

    def step_frequencies(self) -> FloatArray:
        """The mean angular frequency of (2,2) over each step."""
        return -np.diff(self.phase) / np.diff(self.time)

    def time_at_frequency(self, frequency: Any) -> Any:
        """When the angular frequency of (2,2) first reaches `frequency`."""
        middles = (self.time[1:] + self.time[:-1]) / 2
        rising = np.maximum.accumulate(self.step_frequencies())
        return np.interp(frequency, rising, middles)

    def times_by_phase(self, start: float, end: float, step: float) -> FloatArray:
        """Times from `start` to `end`, between which (2,2) turns by about `step`."""
        inside = self.time[(self.time > start) & (self.time < end)]
        time = np.r_[start, inside, end]
        advance = np.maximum.accumulate(-self.phase_at(time))
        count = max(math.ceil((advance[-1] - advance[0]) / step), 4) + 1
        times = np.interp(np.linspace(advance[0], advance[-1], count), advance, time)
        times[[0, -1]] = start, end
        return times

    def peak_time(self) -> float:
        """The time of the largest (2,2) amplitude, between samples."""
        centre = self.time[np.argmax(self.amplitude)]
        # A fit over a few M is not led astray by noise on the flat top.
        time = np.linspace(centre - 4, centre + 4, 1601)
        time = time[(time >= self.time[0]) & (time <= self.time[-1])]
        fit = np.polynomial.Polynomial.fit(time, self.envelope_at(time), 4)
        return float(time[np.argmax(fit(time))])


def join(first: Modes, second: Modes) -> Modes:
    """`first` up to the start of `second`, and then `second`, with one phase."""
    start = second.time[0]
    first = first.rewrapped(first.cycles_to(second, start))
    # A very short step at the join would upset a spline.
    first = first[first.time < start - (second.time[1] - start) / 4]
    return Modes(
        np.r_[first.time, second.time],
        np.r_[first.phase, second.phase],
        {mode: np.r_[first.envelopes[mode], e] for mode, e in second.envelopes.items()},
    )


def smooth_step(fraction: FloatArray) -> FloatArray:
    """A taper that rises from 0 to 1, as sin^2, while `fraction` does."""
    return np.sin(np.pi / 2 * np.clip(fraction, 0, 1)) ** 2
