"""Post-Newtonian series of the (2,2) mode in the stationary-phase approximation.

Both are in v = (pi M f)^(1/3). The tests compare them with LAL's.
"""

from math import log, pi

import numpy as np


def pn_phase(eta: float) -> tuple[list[float], list[float]]:
    """The 3.5PN phase, with the sign of PyCBC's Fourier convention.

    Returns the coefficients of v^(k-5) for k = 0 to 7, and of v^k log(v^3) for
    k = 0 and 1. The constant, k = 5, is left at 0.
    """
    newtonian = -3 / (128 * eta)
    powers = (
        1.0,
        0.0,
        3715 / 756 + 55 / 9 * eta,
        -16 * pi,
        15293365 / 508032 + (27145 / 504 + 3085 / 72 * eta) * eta,
        0.0,
        11583231236531 / 4694215680
        - 640 / 3 * pi**2
        - 6848 / 21 * (np.euler_gamma + log(4))
        + (2255 / 12 * pi**2 - 15737765635 / 3048192) * eta
        + (76055 / 1728 - 127825 / 1296 * eta) * eta**2,
        pi * (77096675 / 254016 + (378515 / 1512 - 74045 / 756 * eta) * eta),
    )
    logarithms = (pi * (38645 / 756 - 65 / 9 * eta), -6848 / 63)
    return [newtonian * c for c in powers], [newtonian * c for c in logarithms]


def pn_log_amplitude(eta: float) -> list[float]:
    """Coefficients of v^0 to v^4 in log(amplitude / Newtonian amplitude)."""
    first = 451 / 168 * eta - 323 / 224
    second = (105271 / 24192 * eta - 1975055 / 338688) * eta - 27312085 / 8128512
    return [0.0, 0.0, first, 0.0, second - first**2 / 2]
