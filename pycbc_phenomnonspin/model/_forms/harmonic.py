"""The extended form, carried over to a higher mode (l, m).

With x = pi M f and v = x^(1/3), the mode's spectrum is

    s = factor x^(-7/6) v^n exp(the series and resonances of `plus`)

A mode at x is emitted when the (2,2) mode is at 2 x / m, so its phase starts as m / 2
times that of the (2,2) mode there, and it has the same plunge. Its ratio to the (2,2)
mode is post-Newtonian through relative order v^3; the fitted terms begin at v^4.

The remnant rings in spheroidal modes, so (3,2) and (4,3) also hold the ring-down of
(l - 1, m). That adds a pole p, as the factor 1 + mixing x / (x - p). A pole and a zero
are each a resonance of fixed strengths, so one expression serves every mode.

Everything here also takes arrays of eta.
"""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ..._support.modes import DOMINANT, ModeIndex
from . import plus
from .plus import PlusParameters, Resonance, resonance_start
from .pn_modes import MODE_TERMS
from .post_newtonian import pn_log_amplitude
from .series import polynomial

# Additions to the phase, which are 0 up to a mass ratio of 10. Beyond it, the series of
# (2,2) is far from a line past its own end, and (2,1) reaches that far. These terms let
# a mode undo all of the fitted ones.
ADDED_NAMES = ("psi_7", "psi_8", "psi_7_log", "psi_8_log")
# The fitted terms of the series, by their order.
_AMPLITUDE_TERMS = {f"amplitude_{order}": order for order in range(4, 9)}
_PHASE_TERMS = {f"psi_{order}": order for order in range(7, 13)}
_LOG_TERMS = {"psi_7_log": 2, "psi_8_log": 3}
# The terms in which log s is linear. The phase's series and plunge are added to what
# the (2,2) mode gives.
LINEAR_NAMES = (
    *(f"{kind}_{name}" for kind in ("ring", "plunge") for name in plus.STRENGTHS),
    *_AMPLITUDE_TERMS,
    *plus.PHASE_TERMS,
    *ADDED_NAMES,
)
# The centre and width of the mode's own ring-down, and of the one that mixes in.
PLACE_NAMES = ("f_ring", "ring_width", "f_mixed", "mixed_width")
MIXING_STRENGTH_NAMES = ("mixing_real", "mixing_imaginary")
MIXING_NAMES = ("f_mixed", "mixed_width", *MIXING_STRENGTH_NAMES)
# In pi M f: a mode ends this far above its ring-down, at about 1e-3 of its level there.
TAIL = 0.2
# In pi M f: keeps a zero of the spectrum off the real axis, where z has no value.
_LEAST_WIDTH = 1e-9


def is_mixed(mode: ModeIndex) -> bool:
    """Whether the ring-down of (l - 1, m) shows in this mode."""
    ell, m = mode
    return ell > m >= 2


def coefficient_names(mode: ModeIndex) -> tuple[str, ...]:
    """A mode's coefficients, in the order of their rows in the kernel's table."""
    mixing = MIXING_NAMES if is_mixed(mode) else ()
    return ("f_ring", "ring_width", *LINEAR_NAMES, *mixing)


class HarmonicParameters(NamedTuple):
    """One higher mode of one binary, with pi M f as the frequency.

    `resonances` holds the ring-down, the plunge, and for a mixed mode a pole and a
    zero. The series are as in `PlusParameters`, and `power` is n.
    """

    factor: Any
    power: float
    resonances: tuple[Resonance, ...]
    amplitude_series: tuple[Any, ...]
    phase_series: tuple[Any, ...]
    log_series: tuple[Any, ...]

    @property
    def f_ring(self) -> Any:
        """The centre of the mode's own ring-down."""
        return self.resonances[0].centre

    @property
    def f_cut(self) -> Any:
        """The frequency at which the mode ends."""
        return self.f_ring + TAIL

    def amplitude(self, x: Any) -> Any:
        """Amplitude above x = 0, in units in which (2,2) starts as ``x**(-7/6)``."""
        shape = plus.extended_amplitude(self, self.resonances, x)
        return self.factor * x ** (self.power / 3) * shape

    def phase(self, x: Any) -> Any:
        """Phase in radians. Where (2,2) gains ``a + b x``, add ``a m / 2 + b x``."""
        return plus.extended_phase(self, self.resonances, x)

    def time_of_frequency(self, x: Any) -> Any:
        """Stationary-phase time in units of pi M, on the clock of the (2,2) form."""
        return plus.extended_time(self, self.resonances, x)


def _pole_and_zero(values: Mapping[str, Any]) -> tuple[Resonance, Resonance]:
    """1 + mixing x / (x - pole), but for a constant."""
    centre, width = values["f_mixed"], values["mixed_width"]
    pole = centre + 1j * width
    zero = pole / (1 + values["mixing_real"] + 1j * values["mixing_imaginary"])
    zero_width = np.maximum(abs(zero.imag), _LEAST_WIDTH)
    return (
        Resonance(centre, width, -0.5, 0.0, 0.0, -1.0),
        Resonance(zero.real, zero_width, 0.5, 0.0, 0.0, np.copysign(1.0, zero.imag)),
    )


@functools.cache
def harmonic_constants(mode: ModeIndex) -> tuple[tuple[float, ...], ...]:
    """Polynomials in eta, lowest power first, that give a mode's PN limit.

    They are a, b, Re c, Im c, the angle and n in the ratio h_lm / |h_22| =
    a u^n exp(i angle + b / a u^2 + c / a u^3), with u the velocity. The mass
    difference and the orbital phase are left out.
    """
    (factor, terms), dominant = MODE_TERMS[mode], MODE_TERMS[DOMINANT][1]
    power = min(terms)
    first = Polynomial(terms[power])
    second, third = (
        Polynomial(terms[power + k]) - first * Polynomial(dominant[k]) for k in (2, 3)
    )
    parts: Any = first.coef, second.coef, third.coef.real, third.coef.imag
    polynomials = (tuple((abs(factor) * part).tolist()) for part in parts)
    return *polynomials, (float(np.angle(factor)),), (power,)


def harmonic_parameters(
    mode: ModeIndex,
    values: Mapping[str, Any],
    eta: Any,
    mass_difference: Any,
    dominant: PlusParameters,
) -> HarmonicParameters:
    """A mode's parameters, from the values of `coefficient_names` at `eta`.

    `mass_difference` is (m1 - m2) / M, with its sign. `dominant` is the (2,2) mode of
    the same binary, in pi M f. The series are indexed by their order k, as in `plus`.
    """
    _, m = mode
    half = m / 2
    root = half ** (-1 / 3)  # The orbital velocity is root * v.
    *polynomials, (angle,), (power,) = harmonic_constants(mode)
    leading, second, real, imaginary = (polynomial(one, eta) for one in polynomials)
    second, third = second / leading, (real + 1j * imaginary) / leading
    # In the stationary-phase approximation, a mode's amplitude has half^(-1/2).
    factor = leading * half ** (2 / 3) * root**power
    factor = factor * mass_difference ** (m % 2)

    # half * (the phase of (2,2) at x / half), with only the start of its ring-down.
    phase = [half * c * root**k for k, c in enumerate(dominant.phase_series, -5)]
    logs = [half * c * root**k for k, c in enumerate(dominant.log_series)]
    for order, coefficient in enumerate(logs, 5):
        phase[order] = phase[order] - coefficient * math.log(half)
    value, slope = resonance_start(dominant.ring)
    # The stationary-phase pi / 4 does not scale with m, and s is that of conj(h).
    constant = (1 - half) * math.pi / 4 - angle
    phase[5] = phase[5] + half * value.imag + constant
    phase[8] = phase[8] + slope.imag - third.imag / half
    for name, order in _PHASE_TERMS.items():
        phase[order] = phase[order] + values[name] / eta
    for name, order in _LOG_TERMS.items():
        logs[order] = logs[order] + values[name] / eta

    second = (second + pn_log_amplitude(eta)[2]) * root**2
    amplitude = [0.0, 0.0, second, third.real / half]
    amplitude += [values[name] for name in _AMPLITUDE_TERMS]

    ring = plus.ring_resonance(values)
    shared = dominant.plunge
    plunge = plus.plunge_resonance(
        values, eta, half * shared.centre, half * shared.width
    )
    mixed = _pole_and_zero(values) if is_mixed(mode) else ()
    for one in ring, plunge, *mixed:
        # Cancel its terms in v^0 and v^3, which keeps the PN limit exact.
        value, slope = resonance_start(one)
        amplitude[0] = amplitude[0] - value.real
        amplitude[3] = amplitude[3] - slope.real
        phase[5] = phase[5] - value.imag
        phase[8] = phase[8] - slope.imag
    plunge = plunge._replace(
        phase_log=plunge.phase_log + half * shared.phase_log,
        phase_atan=plunge.phase_atan + half * shared.phase_atan,
    )
    return HarmonicParameters(
        factor, power, (ring, plunge, *mixed), *map(tuple, (amplitude, phase, logs))
    )
