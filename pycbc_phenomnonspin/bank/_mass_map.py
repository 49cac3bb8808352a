"""Maps from the unit square to the masses of a region.

Uniform points of the square become binaries of a mass distribution. Unlike drawing and
rejecting, that works for a region that is a line too.
"""

import math

import numpy as np

from .._support.units import FloatArray
from ._region import (
    Region,
    chirp_mass,
    chirp_masses_across,
    companion_ratio,
    corner_masses,
    mass_ratio_bounds,
    masses_inside,
)

_TABLE_POINTS = 4000


class MassMap:
    """Binaries, uniform in the two masses or, if `is_log`, in their logarithms.

    The first coordinate is the share of binaries at lower chirp masses, and the second
    the share at lower mass ratios for that chirp mass.
    """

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


class PowerLawMap:
    """The heavier mass goes as m^power, and the lighter is uniform in the region.

    The first coordinate is the share of binaries with a lower heavier mass, and the
    second the share with a lower lighter mass beside that heavier one.
    """

    def __init__(self, region: Region, power: float) -> None:
        self._region = region
        heavier = np.maximum(*corner_masses(region))
        self._least = heavier.min()
        self._log_span = math.log(heavier.max() / self._least)
        # The distribution of log(m) goes as exp((power + 1) log(m)).
        self._slope = (power + 1) * self._log_span

    def masses(
        self, first: FloatArray, second: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The two masses at points of the unit square."""
        place = first
        if abs(self._slope) > 1e-9:
            with np.errstate(divide="ignore"):
                logs = np.log1p(-first), np.log(first) + self._slope
            place = np.logaddexp(*logs) / self._slope
        mass1 = self._least * np.exp(place * self._log_span)
        low, high = self.lighter_mass_bounds(mass1)
        return mass1, low + second * (high - low)

    def lighter_mass_bounds(self, mass1: FloatArray) -> tuple[FloatArray, FloatArray]:
        """What the region allows the lighter mass, beside each heavier one."""
        region = self._region
        least = max(region.min_mass or 0, region.min_mass2 or 0)
        low = np.maximum(least, mass1 / (region.max_mass_ratio or math.inf))
        low = np.maximum(low, (region.min_total_mass or 0) - mass1)
        if region.min_chirp_mass:
            low = np.maximum(low, _companion(mass1, region.min_chirp_mass))
        high = np.minimum(
            region.max_mass2 or math.inf, mass1 / (region.min_mass_ratio or 1)
        )
        high = np.minimum(high, (region.max_total_mass or math.inf) - mass1)
        if region.max_chirp_mass:
            high = np.minimum(high, _companion(mass1, region.max_chirp_mass))
        return np.minimum(low, high), high


def _companion(mass: FloatArray, chirp: float) -> FloatArray:
    """The other mass of a binary with this chirp mass."""
    return mass * companion_ratio(mass, chirp)  # type: ignore[arg-type]
