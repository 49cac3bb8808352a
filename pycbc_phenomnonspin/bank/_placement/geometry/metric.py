"""The metric over a whole region, as a table that is quick to look up.

A nearly singular matrix interpolates badly, so the table holds the three factors that
turn a step in the chirp times into a Cartesian step:

    x = along (d tau0 + shear d tau3),    y = across d tau3.

The table only guides placement. Its errors cost templates, and never leave a hole.
"""

import numpy as np

from ...._support.units import ComplexArray, FloatArray
from ....errors import InputError
from ..._durations import IN_BAND
from ..._region import MAX_ETA
from .chirp_time_plane import Plane
from .family_match import FamilyMatch
from .interpolation import bilinear, midpoints
from .local_metric import local_metric, shear_and_across

# The table's size, and the bins of its waveforms. They trade start-up time for
# templates.
_MASSES = 40
_ETAS = 11
_BINS = 128
# Gives an axis some length even if all its values are the same.
_LEAST_SPAN = 1e-6
# The table holds arcsinh(_SHEAR_SCALE shear): a logarithm that can pass through 0.
_SHEAR_SCALE = 1e3
# A binary further out of band is looked up as if it were here, in units of the edge.
_LOWEST_END = 0.99


class MetricTable:
    """The metric over a region, in units of the radius at which `mismatch` is lost.

    Its axes are the logarithms of how far past the cutoff a waveform ends, and of eta.
    """

    def __init__(self, plane: Plane, mismatch: float) -> None:
        self.plane = plane
        log_reach, log_eta = self._coordinates(plane.outline)
        self._log_reach = np.linspace(
            log_reach.min(), log_reach.max() + _LEAST_SPAN, _MASSES
        )
        self._log_eta = np.linspace(log_eta.min() - _LEAST_SPAN, log_eta.max(), _ETAS)
        effective = plane.heaviest / (np.exp(self._log_reach) + 1 / IN_BAND)
        grid = np.array(np.meshgrid(effective, np.exp(self._log_eta), indexing="ij"))
        with np.errstate(all="ignore"):
            most_equal = plane.masses(*grid[..., -1])
            match = FamilyMatch.suited_to(
                plane.family, plane.noise, *most_equal, _BINS, plane.start
            )
            binaries = grid.reshape(2, -1)
            g = local_metric(match, plane.masses, binaries, mismatch) / mismatch
            shear, across_squared = shear_and_across(g)
            log_along = np.log(g[:, 0, 0]) / 2
            log_across = np.log(across_squared) / 2
            factors = log_along, np.arcsinh(_SHEAR_SCALE * shear), log_across
        if not np.isfinite(factors).all():
            raise InputError(
                f"the waveforms are not finite everywhere in the region "
                f"({plane.region}); lower max_mass_ratio"
            )
        self._factors = np.reshape(factors, (len(factors), _MASSES, _ETAS))

    def _coordinates(self, times: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """The values of the table's two axes at some `times`."""
        effective, eta = self.plane.effective_and_eta(times)
        end_over_edge = np.maximum(self.plane.heaviest / effective, _LOWEST_END)
        reach = end_over_edge - 1 / IN_BAND
        return np.log(reach), np.log(np.minimum(eta, MAX_ETA))

    def _factors_at(self, times: ComplexArray) -> tuple[FloatArray, ...]:
        """The factors along, shear and across."""
        log_reach, log_eta = self._coordinates(times)
        row = np.interp(log_reach, self._log_reach, np.arange(_MASSES))
        column = np.interp(log_eta, self._log_eta, np.arange(_ETAS))
        log_along, arcsinh_shear, log_across = bilinear(self._factors, row, column)
        shear = np.sinh(arcsinh_shear) / _SHEAR_SCALE
        return np.exp(log_along), shear, np.exp(log_across)

    def cartesian(self, times: ComplexArray, steps: ComplexArray) -> ComplexArray:
        """`steps` from `times`, in coordinates in which the metric there is 1."""
        along, shear, across = self._factors_at(times)
        x = along * (steps.real + shear * steps.imag)
        y = across * steps.imag
        return np.asarray(x + 1j * y, complex)

    def lengths(self, start: ComplexArray, end: ComplexArray) -> FloatArray:
        """The distances between times; rough, unless they are near each other."""
        return np.abs(self.cartesian((start + end) / 2, end - start))

    def straightened(self, paths: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Bend paths, which run along axis 0, toward the shortest way between the ends.

        On that way all Cartesian steps are about the same.

        Returns
        -------
        paths, spans : numpy.ndarray
            The new paths, and the sum of each one's Cartesian steps.
        """
        along, shear, across = self._factors_at(midpoints(paths))
        # The one Cartesian step that, taken on each piece, leads from end to end.
        whole = paths[-1] - paths[0]
        y = whole.imag / (1 / across).sum(axis=0)
        sheared = (shear * y / across).sum(axis=0)
        x = (whole.real + sheared) / (1 / along).sum(axis=0)
        steps = x / along + (1j - shear) * y / across
        target = paths[0] + np.insert(np.cumsum(steps, axis=0), 0, 0, axis=0)
        # The metric changes as a path moves, so it goes two thirds of the way.
        return (paths + 2 * target) / 3, len(steps) * (x + 1j * y)
