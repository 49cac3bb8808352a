"""Post-Newtonian theory's ratio of each higher mode to (2,2)."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from .._support.modes import DOMINANT, ModeIndex
from .._support.units import ComplexArray, FloatArray, eta_from_mass_ratio
from ..model import MODE_TERMS

# The first power of the velocity that no mode's series holds.
UNKNOWN_POWER = 7


def series(mode: ModeIndex, mass_ratio: float) -> ComplexArray:
    """R h_lm / M over 8 sqrt(pi / 5) eta v^2 exp(-i m orbital phase), by power of v."""
    factor, terms = MODE_TERMS[mode]
    if mode[1] % 2:
        factor *= (mass_ratio - 1) / (mass_ratio + 1)
    eta = eta_from_mass_ratio(mass_ratio)
    powers = range(max(terms) + 1)
    return factor * np.array([polyval(eta, terms.get(k, 0j)) for k in powers], complex)


def leading_power(mode: ModeIndex) -> int:
    """The power of the velocity in h_lm / h22, early in the inspiral."""
    return min(MODE_TERMS[mode][1])


def _logarithm(coefficients: ComplexArray) -> ComplexArray:
    """The series of the logarithm of a series over its first coefficient."""
    scaled, result = coefficients / coefficients[0], np.zeros_like(coefficients)
    for n in range(1, len(scaled)):
        result[n] = scaled[n] - sum(k * result[k] * scaled[n - k] for k in range(n)) / n
    return result


def ratio(mode: ModeIndex, mass_ratio: float, velocity: FloatArray) -> ComplexArray:
    """h_lm over |h22| exp(i m phase22 / 2), for a mode that does not vanish.

    It is the logarithm that is cut at the known order. At 600 M before the peak, that
    takes the error in (4,4) from 15 % to 2 %.
    """
    power = leading_power(mode)
    own = series(mode, mass_ratio)[power:]
    dominant = _logarithm(series(DOMINANT, mass_ratio))[: len(own)]
    exponent = _logarithm(own) - dominant.real - 0.5j * mode[1] * dominant.imag
    return own[0] * velocity**power * np.exp(polyval(velocity, exponent))
