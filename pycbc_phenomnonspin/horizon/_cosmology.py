"""Horizon redshift and sensitive volume, from the horizon at each redshifted mass.

A source of mass M at redshift z looks like one of mass M (1 + z) at the luminosity
distance D_L(z). So with D(M) the horizon in flat space, the horizon's redshift is the
greatest z at which D(M (1 + z)) = D_L(z). The sensitive volume is

    V = int p(D_L(z) / D(M (1 + z))) dV_c / (1 + z),

where p is `detected_share` (Chen et al., arXiv:1709.08079).
"""

from functools import cache
from typing import Any

import numpy as np
from astropy import cosmology as astropy_cosmology
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from .._support.units import FloatArray
from ..errors import InputError

MAX_REDSHIFT = 1000.0
# Redshift is handled as the logarithm of 1 + z, which adds to that of the mass.
_MAX_LOG1P_Z = float(np.log1p(MAX_REDSHIFT))
_STEP = 2e-3  # in log(1 + z), and so in log(M)


@cache
def _projection_table() -> tuple[FloatArray, FloatArray]:
    """The share of isotropic sources whose SNR is over w times the optimal one."""
    # w is a factor of sky position times one of inclination and polarization, since
    # the polarization angle is uniform wherever the source is.
    size = 400
    middles = (np.arange(size) + 0.5) / size
    cosine, angle = middles[:, None], middles * np.pi / 2
    factor = np.sort(
        np.hypot((1 + cosine**2) / 2 * np.cos(angle), cosine * np.sin(angle)), axis=None
    )
    # Both factors have this same distribution.
    quantiles = factor.reshape(2000, -1).mean(axis=1)
    thresholds = np.linspace(0, 1, 501)
    below = np.searchsorted(factor, thresholds[:, None] / quantiles)
    return thresholds, 1 - below.mean(axis=1) / len(factor)


def detected_share(threshold: FloatArray) -> FloatArray:
    """The share of sources detected at `threshold` times the horizon distance."""
    return np.interp(threshold, *_projection_table())


def _resolve(cosmology: Any) -> Any:
    if isinstance(cosmology, astropy_cosmology.FLRW):
        return cosmology
    for name in astropy_cosmology.available:
        if isinstance(cosmology, str) and name.lower() == cosmology.lower():
            return getattr(astropy_cosmology, name)
    raise InputError(
        f"unknown cosmology {cosmology!r}; pass one of "
        f"{', '.join(astropy_cosmology.available)}, or in Python an astropy cosmology"
    )


def redshifted_masses(total_mass: FloatArray) -> FloatArray:
    """An ascending grid over all that `total_mass` can look like in the detector."""
    logs = np.log(np.unique(total_mass))
    grid = np.arange(logs[0], logs[-1] + _MAX_LOG1P_Z + 2 * _STEP, _STEP)
    return np.exp(np.union1d(grid, logs))


class Universe:
    """An astropy cosmology, tabulated for many look-ups."""

    def __init__(self, cosmology: Any) -> None:
        model = _resolve(cosmology)
        self.name: str = model.name or type(model).__name__
        log1p_z = np.linspace(0, _MAX_LOG1P_Z, 140)
        redshift = np.expm1(log1p_z)
        hubble = model.hubble_distance.to_value("Mpc")
        transverse = model.comoving_transverse_distance(redshift[1:]).to_value("Mpc")
        # Divided by log(1 + z), the distance keeps its precision however small.
        self._scaled_distance = CubicSpline(
            log1p_z, np.r_[hubble, transverse / log1p_z[1:]]
        )
        self._log_hubble_distance = CubicSpline(
            log1p_z, np.log(hubble / model.efunc(redshift))
        )
        self._trial_log1p_z = np.append(np.arange(0, _MAX_LOG1P_Z, _STEP), _MAX_LOG1P_Z)
        self._trial_distances = self._luminosity_distance(self._trial_log1p_z)
        nodes, weights = np.polynomial.legendre.leggauss(128)
        self._nodes, self._weights = (nodes + 1) / 2, weights / 2

    def _luminosity_distance(self, log1p_z: Any) -> Any:
        return self._scaled_distance(log1p_z) * log1p_z * np.exp(log1p_z)

    def horizon_and_volume(
        self, total_mass: FloatArray, grid: FloatArray, horizon: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Horizon luminosity distance (Mpc), redshift and volume (Mpc^3).

        `horizon` is the flat-space horizon at the detector-frame masses `grid`.
        """
        # The square of a horizon is the smoother where a search leaves the band.
        log_grid, squared = np.log(grid), horizon**2

        def flat_horizon(log1p_z: Any, log_mass: Any) -> Any:
            return np.sqrt(np.interp(log_mass + log1p_z, log_grid, squared))

        def excess(log1p_z: float, log_mass: float) -> float:
            return flat_horizon(log1p_z, log_mass) - self._luminosity_distance(log1p_z)

        log_masses = np.log(total_mass)
        farthest = np.zeros_like(log_masses)
        for row, log_mass in enumerate(log_masses):
            # Redshift can move a signal into the band, so that it is lost and then
            # seen again. The horizon is the last crossing.
            seen = np.flatnonzero(
                flat_horizon(self._trial_log1p_z, log_mass) > self._trial_distances
            )
            if len(seen) and seen[-1] == len(self._trial_log1p_z) - 1:
                farthest[row] = _MAX_LOG1P_Z
            elif len(seen):
                bracket = self._trial_log1p_z[seen[-1] : seen[-1] + 2]
                farthest[row] = brentq(
                    excess, *bracket, args=(log_mass,), xtol=1e-300, rtol=1e-9
                )

        log1p_z = farthest[:, None] * self._nodes
        limit = flat_horizon(log1p_z, log_masses[:, None])
        threshold = np.divide(
            self._luminosity_distance(log1p_z),
            limit,
            np.ones_like(limit),
            where=limit > 0,
        )
        # dV_c / (1 + z) = 4 pi D_M^2 D_H / E(z) times the step in log(1 + z).
        shell = 4 * np.pi * (self._scaled_distance(log1p_z) * log1p_z) ** 2
        shell *= np.exp(self._log_hubble_distance(log1p_z)) * detected_share(threshold)
        volume = farthest * (shell @ self._weights)
        return self._luminosity_distance(farthest), np.expm1(farthest), volume
