"""Horizon redshift and sensitive volume, from the horizon at each redshifted mass.

A source of mass M at redshift z looks like one of mass M (1 + z) at the luminosity
distance D_L(z). So with D(M) the horizon in flat space, the horizon's redshift is the
greatest z at which D(M (1 + z)) = D_L(z). The sensitive volume is

    V = int p(D_L(z) / D(M (1 + z))) dV_c / (1 + z),

where p is `detected_share` (Chen et al., arXiv:1709.08079).
"""

import contextlib
import json
from typing import Any

import numpy as np
from astropy import cosmology as astropy_cosmology
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from .._support.units import FloatArray
from ..errors import InputError
from ._orientations import detected_share

MAX_REDSHIFT = 1000.0
# Redshift is handled as the logarithm of 1 + z, which adds to that of the mass.
_MAX_LOG1P_Z = float(np.log1p(MAX_REDSHIFT))
_STEP = 2e-3  # in log(1 + z), and so in log(M)


def _resolve(cosmology: Any) -> Any:
    if isinstance(cosmology, astropy_cosmology.FLRW):
        return cosmology
    if isinstance(cosmology, str) and cosmology.startswith("{"):
        with contextlib.suppress(KeyError, TypeError, ValueError):
            parameters = json.loads(cosmology)
            return astropy_cosmology.Cosmology.from_format(parameters, format="mapping")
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
        self._model = model = _resolve(cosmology)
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

    def as_text(self) -> str:
        """What a file keeps: the name of one of astropy's, or else JSON."""
        is_known = self.name in astropy_cosmology.available
        if is_known and self._model.is_equivalent(_resolve(self.name)):
            return self.name
        fields = self._model.to_format("mapping", cosmology_as_str=True)
        del fields["meta"]
        plain = {
            name: np.asarray(getattr(value, "value", value)).tolist()
            for name, value in fields.items()
        }
        return json.dumps(plain)

    def luminosity_distance(self, redshift: FloatArray) -> FloatArray:
        """In Mpc."""
        return self._luminosity_distance(np.log1p(redshift))

    def volume_per_redshift(self, redshift: FloatArray) -> FloatArray:
        """dV_c / dz / (1 + z) in Mpc^3; the last factor is the dilation of time."""
        return self._shell(np.log1p(redshift)) / (1 + redshift)

    def _shell(self, log1p_z: FloatArray) -> FloatArray:
        """dV_c / (1 + z) for a unit step in log(1 + z): 4 pi D_M^2 D_H / E(z)."""
        area = 4 * np.pi * (self._scaled_distance(log1p_z) * log1p_z) ** 2
        return area * np.exp(self._log_hubble_distance(log1p_z))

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
        shell = self._shell(log1p_z) * detected_share(threshold)
        volume = farthest * (shell @ self._weights)
        return self._luminosity_distance(farthest), np.expm1(farthest), volume
