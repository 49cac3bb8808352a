"""How densely a population's detections lie over the detector-frame masses."""

import numpy as np

from .._support.units import FloatArray
from ._detections import Detections
from ._mass_map import PowerLawMap
from ._region import Region, chirp_mass, corner_masses

# Without a closed form, so many detections are counted in so many bins of chirp mass
# and of mass ratio, and smoothed over one bin.
_DRAWS, _BINS = 400_000, (96, 24)
# The bins reach so far past the region in both logarithms, for one that is a line.
_MARGIN = 1e-3
# A power law's density is infinite where the region leaves the lighter mass no room.
# The room is taken to be at least this share of the heavier mass.
_LEAST_ROOM = 0.01


def _logarithms(mass1: FloatArray, mass2: FloatArray) -> tuple[FloatArray, FloatArray]:
    return np.log(chirp_mass(mass1, mass2)), np.abs(np.log(mass1 / mass2))


class DetectionDensity:
    """A function of the two masses, in proportion to detections in dm1 dm2.

    It is finite everywhere, and goes on smoothly past the edge of the region. Where it
    must be counted, its bins span the detector-frame `region`; by default one that
    holds the detections.
    """

    def __init__(self, detections: Detections, region: Region | None = None) -> None:
        self._population, self._snr = detections.population, detections.snr
        self._table = None
        if self._population.cosmology is None and not self._population.signal_file:
            return
        from scipy.interpolate import RectBivariateSpline
        from scipy.ndimage import gaussian_filter

        logarithms = _logarithms(*detections.masses(_DRAWS, np.random.default_rng(0)))
        region = region or detections.detector_frame_region()
        corners = _logarithms(*corner_masses(region))
        limits = [(one.min() - _MARGIN, one.max() + _MARGIN) for one in corners]
        counts, *edges = np.histogram2d(*logarithms, _BINS, limits)
        middles = [(one[1:] + one[:-1]) / 2 for one in edges]
        smoothed = gaussian_filter(counts, 1.0)
        self._table = RectBivariateSpline(*middles, smoothed, kx=1, ky=1)

    def __call__(self, mass1: FloatArray, mass2: FloatArray) -> FloatArray:
        """At masses in solar masses, the heavier first."""
        if self._table is not None:
            # dm1 dm2 = m1 m2 dlog(chirp mass) dlog(ratio)
            return self._table.ev(*_logarithms(mass1, mass2)) / (mass1 * mass2)
        return self._sources(mass1, mass2) * self._snr(mass1, mass2) ** 3

    def _sources(self, mass1: FloatArray, mass2: FloatArray) -> FloatArray:
        population = self._population
        if isinstance(population.mass_map, PowerLawMap):
            low, high = population.mass_map.lighter_mass_bounds(mass1)
            room = np.maximum(high - low, _LEAST_ROOM * mass1)
            assert population.mass_power is not None
            return np.power(mass1, population.mass_power) / room
        if population.mass_distribution == "log":
            return 1 / (mass1 * mass2)
        return np.ones(np.shape(mass1))
