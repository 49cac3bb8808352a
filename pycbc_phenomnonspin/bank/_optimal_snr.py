"""A quick estimate of how loud binaries are, by which to choose the ones to draw."""

import numpy as np

from .._support.units import (
    HIGHEST_MF,
    SOLAR_MASS_SECONDS,
    FloatArray,
    component_masses,
    eta_from_mass_ratio,
)
from ..model import get_family
from ..noise import NoiseCurve
from ..overlap import CoarseGrid, sample_dominant_mode

# The table's steps in the logarithms of the total mass and of the mass ratio, and the
# bins of its sums. It is then good to about 1 %, except at the very edge of the band.
_MASS_STEP, _RATIO_STEP, _BINS = 0.04, 0.25, 400
# The end of the model's calibration. Beyond it the SNR is scaled as the root of eta.
_MOST_RATIO = 100.0


class OptimalSnr:
    """The SNR of a face-on, overhead binary of PhenomNonSpinPlus at 1 Mpc.

    It is tabulated from the total mass `lightest` up to the edge of the band.
    """

    def __init__(self, noise: NoiseCurve, lightest: float) -> None:
        from scipy.interpolate import RectBivariateSpline

        low, high = noise.low_frequency_cutoff, noise.high_frequency_cutoff
        heaviest = HIGHEST_MF / (SOLAR_MASS_SECONDS * low)
        first = np.log(min(lightest, heaviest / 2))
        log_totals = np.arange(first, np.log(heaviest) + _MASS_STEP, _MASS_STEP)
        log_ratios = np.arange(0, np.log(_MOST_RATIO), _RATIO_STEP)
        totals, ratios = np.exp(np.meshgrid(log_totals, log_ratios, indexing="ij"))

        grid = CoarseGrid(noise, np.geomspace(low, high, _BINS + 1))
        masses = component_masses(totals.ravel(), ratios.ravel())
        sampled = sample_dominant_mode(grid, get_family("PhenomNonSpinPlus"), *masses)
        snr = 2 * sampled.norm.reshape(totals.shape)
        scaled = snr / np.sqrt(eta_from_mass_ratio(ratios))
        self._table = RectBivariateSpline(log_totals, log_ratios, scaled, kx=1, ky=1)

    def __call__(self, mass1: FloatArray, mass2: FloatArray) -> FloatArray:
        """At detector-frame masses in solar masses; 0 for a binary out of band."""
        ratio = mass1 / mass2
        # Outside its table the spline keeps the value at the edge.
        scaled = self._table.ev(np.log(mass1 + mass2), np.abs(np.log(ratio)))
        return scaled * np.sqrt(eta_from_mass_ratio(ratio))
