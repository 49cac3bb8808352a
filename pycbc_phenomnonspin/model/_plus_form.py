"""The extended form: post-Newtonian series, continued by fitted terms, and a resonance.

With v = f^(1/3) and z = (f - f_ring) / f_damp,

    amplitude = f^(-7/6) (1 + z^2)^lorentzian exp(sum a_k v^k)
    phase = sum psi_k v^(k-5) + log(f) sum l_k v^k + arctangent atan(z)

It is one smooth expression from the inspiral to the ring-down, with no joins.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ._post_newtonian import pn_log_amplitude, pn_phase
from ._series import polynomial, power_series, power_series_slope, rescale_series

# The fitted terms. Lower orders are post-Newtonian; psi_8 is a shift in time.
AMPLITUDE_ORDERS = range(5, 12)
PHASE_ORDERS = range(9, 16)
LOG_ORDERS = range(3, 6)
AMPLITUDE_NAMES = tuple(f"amplitude_{order}" for order in AMPLITUDE_ORDERS)
PHASE_NAMES = tuple(f"psi_{order}" for order in PHASE_ORDERS)
LOG_NAMES = tuple(f"log_{order}" for order in LOG_ORDERS)
COEFFICIENT_NAMES = (
    "f_ring",
    "f_damp",
    "lorentzian",
    "arctangent",
    *AMPLITUDE_NAMES,
    *PHASE_NAMES,
    *LOG_NAMES,
)

# In units of f_ring: about where the amplitude peaks in time, and where it ends.
MERGER = 0.65
CUTOFF = 1.7


class PlusParameters(NamedTuple):
    """The parameters of the extended form, and the waveform that they describe.

    Any unit of frequency will do, if it is the same throughout.
    `Family.parameters` gives them in Hz.

    Attributes
    ----------
    f_ring, f_damp : float
        Centre and half-width of the resonance.
    lorentzian, arctangent : float
        Its strength in the amplitude and in the phase.
    amplitude_series : tuple of float
        Coefficients of ``f**(k / 3)`` in the logarithm of the amplitude.
    phase_series, log_series : tuple of float
        Coefficients of ``f**((k - 5) / 3)`` and of ``f**(k / 3) log(f)`` in the
        phase, in radians.
    """

    f_ring: float
    f_damp: float
    lorentzian: float
    arctangent: float
    amplitude_series: tuple[float, ...]
    phase_series: tuple[float, ...]
    log_series: tuple[float, ...]

    @property
    def f_merg(self) -> float:
        """The frequency at which `coa_phase` applies by default."""
        return MERGER * self.f_ring

    @property
    def f_cut(self) -> float:
        """The frequency at which the waveform ends."""
        return CUTOFF * self.f_ring

    def amplitude(self, f: Any) -> Any:
        """Amplitude at frequencies above 0, scaled to start as ``f**(-7/6)``."""
        inside = np.minimum(f, self.f_cut)  # Far past the end, the series overflows.
        exponent = power_series(self.amplitude_series, inside)
        exponent = exponent + self.lorentzian * np.log1p(self._detuning(inside) ** 2)
        return np.where(f < self.f_cut, f ** (-7 / 6) * np.exp(exponent), 0.0)

    def phase(self, f: Any) -> Any:
        """Phase in radians with t0 = phi0 = 0; the strain is ``A exp(+i phase)``."""
        return (
            power_series(self.phase_series, f, -5)
            + power_series(self.log_series, f) * np.log(f)
            + self.arctangent * np.arctan(self._detuning(f))
        )

    def time_of_frequency(self, f: Any) -> Any:
        """Stationary-phase time with t0 = 0, in the inverse of the frequency's unit."""
        slope = (
            power_series_slope(self.phase_series, f, -5)
            + power_series_slope(self.log_series, f) * np.log(f)
            + power_series(self.log_series, f) / f
            + self.arctangent / (self.f_damp * (1 + self._detuning(f) ** 2))
        )
        return slope / (-2 * math.pi)

    def _detuning(self, f: Any) -> Any:
        return (f - self.f_ring) / self.f_damp

    def _rescaled(self, factor: float) -> "PlusParameters":
        logs = rescale_series(self.log_series, factor)
        powers = list(rescale_series(self.phase_series, factor, -5))
        for order, coefficient in enumerate(logs, 5):
            powers[order] -= coefficient * math.log(factor)
        return self._replace(
            f_ring=factor * self.f_ring,
            f_damp=factor * self.f_damp,
            amplitude_series=rescale_series(self.amplitude_series, factor),
            phase_series=tuple(powers),
            log_series=logs,
        )

    def _kernel_values(self) -> tuple[str, tuple[float, ...]]:
        series = self.amplitude_series + self.phase_series + self.log_series
        return "plus", self[:4] + series


def plus_parameters(
    coefficients: Mapping[str, Sequence[float]], eta: float
) -> PlusParameters:
    """The parameters of a coefficient set, with pi M f as the frequency."""
    ring, damp, lorentzian, arctangent = [
        polynomial(coefficients[name], eta) for name in COEFFICIENT_NAMES[:4]
    ]
    amplitude = pn_log_amplitude(eta)
    # Cancel the resonance's own terms in v^0 and v^3, to keep the PN limit exact.
    amplitude[0] -= lorentzian * math.log1p((ring / damp) ** 2)
    amplitude[3] += lorentzian * 2 * ring / (ring**2 + damp**2)
    amplitude += [polynomial(coefficients[name], eta) for name in AMPLITUDE_NAMES]
    powers, logs = pn_phase(eta)
    powers += [0.0] + [
        polynomial(coefficients[name], eta) / eta for name in PHASE_NAMES
    ]
    logs += [0.0] + [polynomial(coefficients[name], eta) / eta for name in LOG_NAMES]
    return PlusParameters(
        ring, damp, lorentzian, arctangent, tuple(amplitude), tuple(powers), tuple(logs)
    )
