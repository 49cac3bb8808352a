"""The extended form: post-Newtonian series, continued, and two resonances.

With v = f^(1/3), and z = (f - centre) / width for each resonance,

    log h = -7/6 log f + sum a_k v^k
            + i sum psi_k v^(k-5) + i log(f) sum l_k v^k
            + sum over resonances of [lorentzian log(1 + z^2) + arctangent atan(z)]

The two strengths are complex, so a resonance shapes both amplitude and phase. One is
the ring-down. The other, near the last stable orbit, bends the inspiral into the
plunge, which powers of v alone follow poorly. The expression has no joins.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .post_newtonian import pn_log_amplitude, pn_phase
from .series import power_series, power_series_slope, rescale_series

# The fitted terms, by their order in the series. Lower orders are post-Newtonian.
AMPLITUDE_TERMS = {f"amplitude_{order}": order for order in range(5, 9)}
PHASE_TERMS = {f"psi_{order}": order for order in range(9, 13)}
STRENGTHS = ("amplitude_log", "amplitude_atan", "phase_log", "phase_atan")
COEFFICIENT_NAMES = (
    *("f_ring", "ring_width", *(f"ring_{name}" for name in STRENGTHS)),
    *("f_plunge", "plunge_width", *(f"plunge_{name}" for name in STRENGTHS)),
    *AMPLITUDE_TERMS,
    "psi_8_log",
    *PHASE_TERMS,
)
# Additions to the highest post-Newtonian orders, which are 0 up to a mass ratio of 10.
# Beyond it the inspiral ends more and more abruptly. Without them, the worst mismatch
# at a mass ratio of 100 is over 1e-3.
ADDED_NAMES = ("amplitude_4", "psi_7", "psi_7_log")

# In units of f_ring: about where the amplitude peaks in time, and where it ends.
MERGER = 0.65
CUTOFF = 1.7


class Resonance(NamedTuple):
    """Centre, half-width, and the strengths of log(1 + z^2) and atan(z)."""

    centre: float
    width: float
    amplitude_log: float
    amplitude_atan: float
    phase_log: float
    phase_atan: float


def resonance_shapes(f: Any, centre: float, width: float) -> tuple[Any, Any]:
    """log(1 + z^2) and atan(z)."""
    z = (f - centre) / width
    return np.log1p(z * z), np.arctan(z)


def resonance_slopes(f: Any, centre: float, width: float) -> tuple[Any, Any]:
    """The derivatives of `resonance_shapes` with respect to `f`."""
    offset = f - centre
    lorentzian = 1 / (offset * offset + width * width)
    return 2 * offset * lorentzian, width * lorentzian


def extended_amplitude(form: Any, resonances: Sequence[Resonance], f: Any) -> Any:
    """The amplitude of any mode's `form`, which has the three series and an end."""
    inside = np.minimum(f, form.f_cut)  # Far past the end, the series overflows.
    exponent = power_series(form.amplitude_series, inside)
    for one in resonances:
        log, atan = resonance_shapes(inside, one.centre, one.width)
        exponent = exponent + one.amplitude_log * log + one.amplitude_atan * atan
    return np.where(f < form.f_cut, f ** (-7 / 6) * np.exp(exponent), 0.0)


def extended_phase(form: Any, resonances: Sequence[Resonance], f: Any) -> Any:
    """Its phase."""
    phase = power_series(form.log_series, f) * np.log(f)
    for one in resonances:
        log, atan = resonance_shapes(f, one.centre, one.width)
        phase = phase + one.phase_log * log + one.phase_atan * atan
    return phase + power_series(form.phase_series, f, -5)


def extended_time(form: Any, resonances: Sequence[Resonance], f: Any) -> Any:
    """Its stationary-phase time."""
    slope = (
        power_series_slope(form.phase_series, f, -5)
        + power_series_slope(form.log_series, f) * np.log(f)
        + power_series(form.log_series, f, -3)
    )
    for one in resonances:
        log, atan = resonance_slopes(f, one.centre, one.width)
        slope = slope + one.phase_log * log + one.phase_atan * atan
    return slope / (-2 * math.pi)


def resonance_start(one: Resonance) -> tuple[Any, Any]:
    """What a resonance adds to log h at f = 0, and the slope of that: both complex."""
    of_log = one.amplitude_log + 1j * one.phase_log
    of_atan = one.amplitude_atan + 1j * one.phase_atan
    log, atan = resonance_shapes(0.0, one.centre, one.width)
    log_slope, atan_slope = resonance_slopes(0.0, one.centre, one.width)
    return of_log * log + of_atan * atan, of_log * log_slope + of_atan * atan_slope


class PlusParameters(NamedTuple):
    """The parameters of the extended form, and the waveform that they describe.

    Any unit of frequency will do, if it is the same throughout.
    `Family.parameters` gives them in Hz.

    Attributes
    ----------
    ring, plunge : tuple of float
        Each resonance's ``centre``, ``width``, ``amplitude_log``,
        ``amplitude_atan``, ``phase_log`` and ``phase_atan``.
    amplitude_series : tuple of float
        Coefficients of ``f**(k / 3)`` in the logarithm of the amplitude.
    phase_series, log_series : tuple of float
        Coefficients of ``f**((k - 5) / 3)`` and of ``f**(k / 3) log(f)`` in the
        phase, in radians.
    """

    ring: Resonance
    plunge: Resonance
    amplitude_series: tuple[float, ...]
    phase_series: tuple[float, ...]
    log_series: tuple[float, ...]

    @property
    def f_merg(self) -> float:
        """The frequency at which `coa_phase` applies by default."""
        return MERGER * self.ring.centre

    @property
    def f_ring(self) -> float:
        """The centre of the ring-down."""
        return self.ring.centre

    @property
    def f_cut(self) -> float:
        """The frequency at which the waveform ends."""
        return CUTOFF * self.ring.centre

    def amplitude(self, f: Any) -> Any:
        """Amplitude at frequencies above 0, scaled to start as ``f**(-7/6)``.

        This is only the shape. `Family.amplitude` gives strain/Hz at a distance.
        """
        return extended_amplitude(self, (self.ring, self.plunge), f)

    def phase(self, f: Any) -> Any:
        """Phase in radians with t0 = phi0 = 0; the strain is ``A exp(+i phase)``."""
        return extended_phase(self, (self.ring, self.plunge), f)

    def time_of_frequency(self, f: Any) -> Any:
        """Stationary-phase time with t0 = 0, in the inverse of the frequency's unit."""
        return extended_time(self, (self.ring, self.plunge), f)

    def _frequencies(self) -> tuple[float, ...]:
        return self.ring.centre, self.ring.width, self.plunge.centre, self.plunge.width

    def _rescaled(self, factor: float) -> "PlusParameters":
        logs = rescale_series(self.log_series, factor)
        powers = list(rescale_series(self.phase_series, factor, -5))
        for order, coefficient in enumerate(logs, 5):
            powers[order] -= coefficient * math.log(factor)
        ring, plunge = (
            one._replace(centre=factor * one.centre, width=factor * one.width)
            for one in (self.ring, self.plunge)
        )
        amplitude = rescale_series(self.amplitude_series, factor)
        return PlusParameters(ring, plunge, amplitude, tuple(powers), logs)


def ring_resonance(values: Mapping[str, Any]) -> Resonance:
    """The ring-down of any mode, from the values of its coefficients."""
    return Resonance(
        centre=values["f_ring"],
        width=values["ring_width"],
        amplitude_log=values["ring_amplitude_log"],
        amplitude_atan=values["ring_amplitude_atan"],
        phase_log=values["ring_phase_log"],
        phase_atan=values["ring_phase_atan"],
    )


def plunge_resonance(
    values: Mapping[str, Any], eta: Any, centre: Any, width: Any
) -> Resonance:
    """The plunge of any mode. Like the inspiral's, its phase grows as 1 / eta."""
    return Resonance(
        centre=centre,
        width=width,
        amplitude_log=values["plunge_amplitude_log"],
        amplitude_atan=values["plunge_amplitude_atan"],
        phase_log=values["plunge_phase_log"] / eta,
        phase_atan=values["plunge_phase_atan"] / eta,
    )


def plus_parameters(values: Mapping[str, Any], eta: Any) -> PlusParameters:
    """The parameters in pi M f, from the values of the coefficients at `eta`.

    These are `COEFFICIENT_NAMES` and `ADDED_NAMES`. The series are indexed by their
    order k, as in the formula at the top of this file.
    """
    ring = ring_resonance(values)
    plunge = plunge_resonance(values, eta, values["f_plunge"], values["plunge_width"])

    amplitude = pn_log_amplitude(eta)
    amplitude[4] += values["amplitude_4"]
    amplitude += [values[name] for name in AMPLITUDE_TERMS]
    for value, slope in map(resonance_start, (ring, plunge)):
        # Cancel its terms in v^0 and v^3, which keeps the PN amplitude exact.
        amplitude[0] -= value.real
        amplitude[3] -= slope.real

    powers, logs = pn_phase(eta)
    powers[7] += values["psi_7"] / eta
    powers.append(0.0)  # Order 8 is a shift in time.
    powers += [values[name] / eta for name in PHASE_TERMS]
    logs += [values["psi_7_log"] / eta, values["psi_8_log"] / eta]
    return PlusParameters(ring, plunge, tuple(amplitude), tuple(powers), tuple(logs))
