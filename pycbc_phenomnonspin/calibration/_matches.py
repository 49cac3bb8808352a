"""Matches of a fitted family with a hybrid at its own masses."""

import functools
import math
from collections.abc import Callable, Sequence

from .._support.modes import DOMINANT
from .._support.units import (
    SOLAR_MASS_SECONDS,
    ComplexArray,
    FloatArray,
    component_masses,
)
from ..errors import InputError
from ..hybrid import Hybrid
from ..hybrid._hybrid import whole_range
from ..model import Family, without_warnings
from ..noise import NoiseCurve
from ..overlap import harmonics_of_modes, match_of_functions

INCLINATION = math.pi / 3
# The lowest M f of whole signals: a total mass of 20 from 20 Hz. Lighter binaries cost
# much more, and their higher modes matter less.
_WHOLE_START = 1.9e-3


def _match(signal: Callable, template: Callable, noise: NoiseCurve) -> float:
    try:
        return match_of_functions(signal, template, noise)
    except InputError:  # Extrapolated this far, the family has no waveform.
        return 0.0


def faithfulness(
    family: Family, hybrid: Hybrid, mass: float, noise: NoiseCurve
) -> float:
    """The match of the two (2,2) modes."""
    mass1, mass2 = component_masses(mass, hybrid.mass_ratio)
    template = functools.partial(
        without_warnings(family).strain, mass1=mass1, mass2=mass2, mode=DOMINANT
    )
    return _match(functools.partial(hybrid.strain, total_mass=mass), template, noise)


def whole_matches(
    family: Family, hybrid: Hybrid, masses: Sequence[float], noise: NoiseCurve
) -> dict[float, float]:
    """By total mass, the match with all the hybrid's modes, seen at `INCLINATION`.

    The template has only modes that the hybrid has. Each mass has another orbital
    phase, so the worst of them is over that too.
    """
    if min(len(family.modes), len(hybrid.modes)) == 1:
        return {}
    quiet = without_warnings(family)
    shared = [mode for mode in family.modes if mode in hybrid.modes]

    def signal(mass: float, phase: float, points: FloatArray) -> ComplexArray:
        angles = {"inclination": INCLINATION, "coa_phase": phase}
        return hybrid.polarizations(points, mass, **angles)[0]

    def template(mass: float, points: FloatArray) -> ComplexArray:
        binary = component_masses(mass, hybrid.mass_ratio)
        spectra = {mode: quiet.strain(points, *binary, mode=mode) for mode in shared}
        return harmonics_of_modes(spectra, INCLINATION)

    lowest = max(whole_range(hybrid)[0], _WHOLE_START)
    return {
        mass: _match(
            functools.partial(signal, mass, float(index)),
            functools.partial(template, mass),
            noise,
        )
        for index, mass in enumerate(masses)
        if mass * SOLAR_MASS_SECONDS * noise.low_frequency_cutoff >= lowest
    }
