"""The modes of a circular, non-spinning inspiral to third post-Newtonian order.

The terms are those of Blanchet, Faye, Iyer and Sinha, arXiv:0802.1249, Eq. 9.4. LAL's
`SimInspiralPNMode44` and `SimInspiralPNMode43` depart from them, and from LAL's own
polarisations: their first corrections have the other sign, and (4,3) lacks a factor i.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..._support.modes import DOMINANT, ModeIndex
from ..._support.units import ComplexArray, eta_from_mass_ratio

_PI, _LOG2, _LOG3_2, _LOG5_2 = math.pi, math.log(2), math.log(1.5), math.log(2.5)
# r h_lm / M over 8 sqrt(pi / 5) eta v^2 exp(-i m orbital phase): for each mode a
# factor, and for each power of the velocity v a polynomial in eta, lowest power first.
# Odd m have the further factor (m1 - m2) / M.
MODE_TERMS: dict[ModeIndex, tuple[complex, dict[int, tuple[complex, ...]]]] = {
    (2, 2): (1, {
        0: (1,),
        2: (-107 / 42, 55 / 42),
        3: (2 * _PI,),
        4: (-2173 / 1512, -1069 / 216, 2047 / 1512),
        5: (-107 * _PI / 21, 34 * _PI / 21 - 24j),
    }),
    (2, 1): (1j / 3, {
        1: (1,),
        3: (-17 / 28, 5 / 7),
        4: (_PI - 1j * (1 / 2 + 2 * _LOG2),),
        5: (-43 / 126, -509 / 126, 79 / 168),
        6: (-17 * _PI / 28 + 1j * (17 / 56 + 17 / 14 * _LOG2),
            3 * _PI / 14 - 1j * (353 / 28 + 3 / 7 * _LOG2)),
    }),
    (3, 3): (-3j / 4 * math.sqrt(15 / 14), {
        1: (1,),
        3: (-4, 2),
        4: (3 * _PI + 1j * (6 * _LOG3_2 - 21 / 5),),
        5: (123 / 110, -1838 / 165, 887 / 330),
        6: (-12 * _PI + 1j * (84 / 5 - 24 * _LOG3_2),
            9 * _PI / 2 + 1j * (9 * _LOG3_2 - 48103 / 1215)),
    }),
    (3, 2): (math.sqrt(5 / 7) / 3, {
        2: (1, -3),
        4: (-193 / 90, 145 / 18, -73 / 18),
        5: (2 * _PI - 3j, -6 * _PI + 66j / 5),
        6: (-1451 / 3960, -17387 / 3960, 5557 / 220, -5341 / 1320),
    }),
    (4, 4): (-8 / 9 * math.sqrt(5 / 7), {
        2: (1, -3),
        4: (-593 / 110, 1273 / 66, -175 / 22),
        5: (4 * _PI + 1j * (8 * _LOG2 - 42 / 5),
            -12 * _PI + 1j * (1193 / 40 - 24 * _LOG2)),
        6: (1068671 / 200200, -1088119 / 28600, 146879 / 2340, -226097 / 17160),
    }),
    (4, 3): (-9j / (4 * math.sqrt(70)), {
        3: (1, -2),
        5: (-39 / 11, 1267 / 132, -131 / 33),
        6: (3 * _PI + 1j * (6 * _LOG3_2 - 32 / 5),
            -6 * _PI + 1j * (16301 / 810 - 12 * _LOG3_2)),
    }),
    (5, 5): (625j / (96 * math.sqrt(66)), {
        3: (1, -2),
        5: (-263 / 39, 688 / 39, -256 / 39),
        6: (5 * _PI + 1j * (10 * _LOG5_2 - 181 / 14),
            -10 * _PI + 1j * (105834 / 3125 - 20 * _LOG5_2)),
    }),
}  # fmt: skip
# The first power of the velocity that no mode's series holds.
UNKNOWN_POWER = 7


def series(mode: ModeIndex, mass_ratio: float) -> ComplexArray:
    """The series of r h_lm / M over 8 sqrt(pi / 5) eta v^2 exp(-i m orbital phase)."""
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


def ratio(mode: ModeIndex, mass_ratio: float, velocity: Any) -> ComplexArray:
    """h_lm over |h22| exp(i m phase22 / 2), for a mode that does not vanish.

    It is the logarithm that is cut at the known order. At 600 M before the peak, that
    takes the error in (4,4) from 15 % to 2 %.
    """
    power = leading_power(mode)
    own = series(mode, mass_ratio)[power:]
    dominant = _logarithm(series(DOMINANT, mass_ratio))[: len(own)]
    exponent = _logarithm(own) - dominant.real - 0.5j * mode[1] * dominant.imag
    return own[0] * velocity**power * np.exp(polyval(velocity, exponent))
