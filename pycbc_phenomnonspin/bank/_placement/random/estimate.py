"""The size and the time to expect of a random bank, without placing it."""

import numpy as np

from ..geometry import Strip
from ..patch import Patch
from .templates import BINS

# The harmonics are sampled at these fractions of the strip's area and of its width.
_ALONG = (np.arange(8) + 0.5) / 8
_ACROSS = np.array([0.15, 0.5, 0.85])
# Templates for each share of the power in the harmonics, over the allowed mismatch. It
# was fitted to seven banks of 44 to 875 templates, for total masses of 30 to 400, whose
# estimates are then 0.65 to 1.6 times their sizes.
_TEMPLATES_PER_SHARE = 3.5

# The CPU seconds of a template, on the core of docs/speed.md.
_SECONDS_WITH_MINIMAL_MATCH = 0.015
_SECONDS_FOR_POPULATION = 0.0027
_SECONDS_FOR_POPULATION_WITH_HARMONICS = 0.015
# Those of any bank: the least signals of its rounds, and the fresh ones.
_SECONDS_OF_ANY_BANK = 5.0


def harmonic_factor(strip: Strip, mismatch: float) -> float:
    """About how many times more templates a region needs with the higher harmonics.

    The orientations span an area, in the metric, that goes as the harmonics' share of
    the power.
    """
    # Even a strip of no width has templates, as if it were one radius wide.
    areas = (strip.widths[1:] + 1) * np.diff(strip.stations)
    area_before = np.concatenate([[0], np.cumsum(areas)])
    edge_on = np.full((len(_ACROSS), 1), np.pi / 2)
    any_phase = np.ones((len(_ACROSS), 1))
    shares = []
    for u in np.interp(_ALONG * area_before[-1], area_before, strip.stations):
        points = u + 1j * _ACROSS
        patch = Patch(strip, points.mean(), BINS)
        all_modes = patch.oriented_waveforms(points, edge_on, any_phase)
        shares.append(1 - patch.matches(patch.dominant_modes(points), all_modes) ** 2)
    return 1 + _TEMPLATES_PER_SHARE * float(np.mean(shares)) / mismatch


def estimated_seconds(
    templates: float, has_harmonics: bool, is_for_population: bool
) -> float:
    """About the CPU time in which the random engine places so many templates."""
    if not is_for_population:
        each = _SECONDS_WITH_MINIMAL_MATCH
    elif has_harmonics:
        each = _SECONDS_FOR_POPULATION_WITH_HARMONICS
    else:
        each = _SECONDS_FOR_POPULATION
    return _SECONDS_OF_ANY_BANK + each * templates
