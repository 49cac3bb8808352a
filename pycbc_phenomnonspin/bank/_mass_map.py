"""Random masses in a region.

A population maps the unit square to the region: the first coordinate is the share of it
at lower chirp masses, and the second the share at lower mass ratios for that chirp
mass. Unlike drawing and rejecting, that works for a region that is a line too.
"""

import math

import numpy as np

from .._support.units import FloatArray
from ._region import (
    Region,
    chirp_mass,
    chirp_masses_across,
    mass_ratio_bounds,
    masses_inside,
)

_TABLE_POINTS = 4000


class MassMap:
    """Binaries, uniform in the two masses or, if `is_log`, in their logarithms."""

    def __init__(self, region: Region, is_log: bool = False) -> None:
        self._region, self._chirp = region, chirp_masses_across(region, _TABLE_POINTS)
        low, high = mass_ratio_bounds(region, self._chirp)
        self._log_ratios = np.linspace(0, math.log(high.max()) + 1e-6, _TABLE_POINTS)
        # dm1 dm2 = m1 m2 dlog(chirp mass) dlog(ratio)
        ratios, power = np.exp(self._log_ratios), 0 if is_log else 1
        density = (ratios / chirp_mass(ratios, 1.0) ** 2) ** power
        self._below = np.r_[0, np.cumsum(density[1:] + density[:-1])]
        start, end = self._shares((low, high))
        width = end - start if np.max(high / low) > 1 + 1e-6 else np.ones(len(low))
        weights = width * self._chirp ** (2 * power)
        self._total = np.r_[
            0, np.cumsum((weights[1:] + weights[:-1]) * np.diff(np.log(self._chirp)))
        ]

    def _shares(self, ratios: FloatArray | tuple[FloatArray, FloatArray]) -> FloatArray:
        return np.interp(np.log(ratios), self._log_ratios, self._below)

    def masses(
        self, first: FloatArray, second: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The two masses at points of the unit square."""
        chirp = np.interp(first * self._total[-1], self._total, self._chirp)
        start, end = self._shares(mass_ratio_bounds(self._region, chirp))
        log_ratio = np.interp(
            start + second * (end - start), self._below, self._log_ratios
        )
        return masses_inside(self._region, chirp, np.exp(log_ratio))

    def points(self, mass1: FloatArray, mass2: FloatArray) -> FloatArray:
        """The inverse of `masses`."""
        chirp = chirp_mass(mass1, mass2)
        ratio = np.maximum(mass1 / mass2, mass2 / mass1)
        start, end = self._shares(mass_ratio_bounds(self._region, chirp))
        first = np.interp(chirp, self._chirp, self._total) / (self._total[-1] + 1e-300)
        return np.clip(
            [first, (self._shares(ratio) - start) / (end - start + 1e-300)], 0, 1
        )
