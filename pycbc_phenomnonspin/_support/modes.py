"""The spherical-harmonic modes (l, m), and how they sum to the two polarisations.

With s_lm the spectrum of a mode, scaled so that s_22 is the face-on h+,

    h+ = sum plus_lm exp(i m coa_phase) s_lm
    hx = -i sum cross_lm exp(i m coa_phase) s_lm
"""

import functools
import math
import re
from typing import Any

import numpy as np

from ..errors import InputError, finite

ModeIndex = tuple[int, int]

DOMINANT = (2, 2)
MODES = (DOMINANT, (2, 1), (3, 3), (3, 2), (4, 4), (4, 3), (5, 5))


def mode_name(mode: ModeIndex) -> str:
    """A mode as options and files spell it, such as ``"33"``."""
    return f"{mode[0]}{mode[1]}"


def mode_index(mode: Any) -> ModeIndex:
    """One of `MODES`, from ``(3, 3)``, ``33``, ``"33"`` or ``"3,3"``."""
    parts = mode if isinstance(mode, tuple | list) else [str(mode)]
    digits = re.sub(r"[\s,()\[\]]", "", "".join(map(str, parts)))
    for known in MODES:
        if digits == mode_name(known):
            return known
    raise InputError(
        f"there is no mode {mode!r}; choose among {' '.join(map(mode_name, MODES))}"
    )


def chosen_modes(
    modes: Any, available: tuple[ModeIndex, ...] = MODES
) -> tuple[ModeIndex, ...]:
    """The modes that a user lists, in the order of `MODES`; for "all", `available`."""
    words = modes.split() if isinstance(modes, str) else modes
    words = [words] if isinstance(words, int) else list(words)
    chosen = {mode_index(word) for word in words if str(word) != "all"}
    if "all" in map(str, words):
        return available
    return tuple(mode for mode in MODES if mode in chosen)


@functools.cache
def _half_angle_terms(ell: int, m: int) -> list[tuple[float, int]]:
    """Each term's factor and power of cos(inclination / 2), after Goldberg et al."""
    ratio = math.comb(2 * ell, ell + 2) / math.comb(2 * ell, ell + m)
    scale = math.sqrt((2 * ell + 1) / 5 * ratio)
    return [
        (
            (-1) ** (ell + m + k)
            * scale
            * math.comb(ell + 2, k)
            * math.comb(ell - 2, k - 2 - m),
            2 * k - 2 - m,
        )
        for k in range(max(m + 2, 0), min(ell + 2, ell + m) + 1)
    ]


def harmonic(ell: int, m: int, inclination: Any) -> Any:
    """The harmonic of spin weight -2 at azimuth 0, over that of (2, 2) face-on."""
    cosine, sine = np.cos(inclination / 2), np.sin(inclination / 2)
    return sum(
        factor * cosine**power * sine ** (2 * ell - power)
        for factor, power in _half_angle_terms(ell, m)
    )


def plus_and_cross(mode: ModeIndex, inclination: Any) -> tuple[Any, Any]:
    """plus_lm and cross_lm, for a mode together with its mirror image (l, -m)."""
    ell, m = mode
    direct = harmonic(ell, m, inclination)
    mirrored = (-1) ** ell * harmonic(ell, -m, inclination)
    return direct + mirrored, direct - mirrored


def polarisation_factors(mode: ModeIndex, inclination: float) -> tuple[float, float]:
    """`plus_and_cross` at one inclination, which is checked."""
    return plus_and_cross(mode, finite("inclination", inclination))
