"""The plane in which templates are placed, and a region's outline in it.

The chirp times tau0 and tau3 (Sathyaprakash, PRD 50, R7111) multiply the leading terms
of the phase, so for long signals the metric is nearly flat in them. A signal that only
just reaches into the band depends on little but the frequency at which it ends. There
the chirp times are those of an `effective` total mass: that of the equal-mass binary
which ends at the same frequency. At lower masses it blends into the true total mass.

A place in the plane is a complex number: `times` are tau0 + i tau3, in seconds.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._approximants import Approximant
from ...._support.units import ComplexArray, FloatArray, eta_from_mass_ratio
from ....errors import InputError, warn
from ....noise import NoiseCurve
from ... import _region
from ..._durations import IN_BAND, Durations, dominant_mode
from ..._region import MAX_ETA, Region, masses_at, total_mass_at
from ..._search.waveforms import Waveforms
from .long_enough import chirp_masses_long_enough, etas_long_enough
from .start_table import StartTable

# The outline runs this far past the edge of the band, since its chords cut corners.
_PAST_THE_EDGE = 1.003
# The outline's points on each long side, and across each end. Its chords then keep
# within 1e-3 of a template's radius of the curve.
_SIDE_POINTS = 4000
_END_POINTS = 200
# The table over eta starts this far below the region's least, so that it spans a range
# even if the region has one mass ratio.
_BELOW_LEAST_ETA = 0.999
# The true and effective masses nearly agree once the waveform ends above (1 + _BLEND)
# times the cutoff.
_BLEND = 4.0
# Past this logarithm of the two masses' ratio, the blend could fold the plane over.
_MOST_LOG_RATIO = 0.6
# These take the effective mass to within rounding.
_FIXED_POINT_STEPS = 40
# The share by which `contains` lets a binary lie outside the outline.
_TOLERANCE = 1e-6
# Stands for a chirp time of 0 or less, which a step off the plane's edge can give.
_LEAST_TIME = 1e-30


class _Extent(NamedTuple):
    """Descending chirp masses, with the range of eta that is to be covered at each."""

    chirp: FloatArray
    least_eta: FloatArray
    most_eta: FloatArray
    is_corner: NDArray[np.bool_]  # Whether one limit may give way to another there.


def _first_frequency_in_band(noise: NoiseCurve) -> float:
    """The cutoff, or above it the start of the first stretch of finite noise."""
    is_finite = np.isfinite(noise.values)
    return noise.frequencies[np.argmax(is_finite[:-1] & is_finite[1:])]


def _around(extent: _Extent) -> tuple[FloatArray, FloatArray, NDArray[np.intp]]:
    """The chirp masses and etas around an extent, and the indices of its corners.

    The way leads down the side of most equal masses, across the light end, up the side
    of least equal masses, and back across the heavy end.
    """
    chirp, least, most, is_corner = extent
    light_end = np.linspace(most[-1], least[-1], _END_POINTS)
    heavy_end = np.linspace(most[0], least[0], _END_POINTS)
    etas = np.r_[most, light_end, least[::-1], heavy_end[::-1]]
    lightest = np.full(_END_POINTS, chirp[-1])
    heaviest = np.full(_END_POINTS, chirp[0])
    chirps = np.r_[chirp, lightest, chirp[::-1], heaviest]
    no_corners = np.zeros(_END_POINTS, bool)
    corners = np.flatnonzero(np.r_[is_corner, no_corners, is_corner[::-1]])
    return chirps, etas, corners


class Plane:
    """The part of a region that is in band, and lasts long enough.

    Attributes
    ----------
    family : Family
        The (2,2) mode of the family of `durations`.
    start : callable or None
        From masses to the frequency in Hz at which a limit on length cuts them.
    outline : numpy.ndarray
        The times around it, from the heavy end along the side of most equal masses.
    corners : numpy.ndarray of int
        The indices at which the outline may have a corner.
    heaviest : float
        The effective total mass at the edge of the band.
    """

    def __init__(self, region: Region, durations: Durations, noise: NoiseCurve) -> None:
        self.region = region
        self.durations = durations
        self.noise = noise
        self.family = dominant_mode(durations.family)
        self.f_lower = noise.low_frequency_cutoff

        # A waveform's end goes as 1 / mass, so that of a unit mass serves for all.
        least_eta = _BELOW_LEAST_ETA * _region.least_eta(region)
        self._etas = np.geomspace(least_eta, MAX_ETA, _SIDE_POINTS)
        unit_masses = masses_at(1.0, self._etas)
        self._unit_mass_ends = np.asarray(self.family.end_frequency(*unit_masses))
        self._least_end = IN_BAND * _first_frequency_in_band(noise)
        heaviest_in_band = self._unit_mass_ends / self._least_end * _PAST_THE_EDGE
        self.heaviest = float(heaviest_in_band[-1])
        log_ratios = np.log(heaviest_in_band / self.heaviest)
        self._log_ratios = np.clip(log_ratios, -_MOST_LOG_RATIO, _MOST_LOG_RATIO)

        extent = self._extent(heaviest_in_band)
        self._chirp = extent.chirp[::-1]
        # The two bounds make one complex number, so that one np.interp serves both.
        self._eta_bounds = (extent.least_eta + 1j * extent.most_eta)[::-1]

        chirp, eta, self.corners = _around(extent)
        total_mass = total_mass_at(chirp, eta)
        self.outline = self.times(total_mass, eta)
        self.start = None
        if durations.longest:
            self.start = StartTable(durations, self.family, total_mass, eta)

    def _extent(self, heaviest_in_band: FloatArray) -> _Extent:
        """The region, less what is too short or out of band."""
        region, durations = self.region, self.durations
        chirp = _region.chirp_masses_across(region, _SIDE_POINTS)[::-1]
        if durations.shortest:
            chirp = chirp_masses_long_enough(region, durations, chirp)
        if len(chirp) == 1:  # An outline needs two ends.
            chirp = chirp.repeat(2)

        region_least, region_most = _region.eta_bounds(region, chirp)
        least, most = region_least, region_most
        if durations.shortest:
            least, most = etas_long_enough(durations, chirp, least, most)

        # At one chirp mass, a lower eta means a greater total mass and an earlier end.
        edge_chirp = _region.chirp_mass_at(heaviest_in_band, self._etas)
        edge_chirp = np.maximum.accumulate(edge_chirp)
        least_in_band = np.interp(chirp, edge_chirp, self._etas, left=0, right=1)
        kept = least_in_band <= most
        if not kept.any():
            raise self._out_of_band(chirp, most)
        is_cut_by_band = least_in_band > least
        if is_cut_by_band.any():
            warn(
                f"the region's heaviest binaries end below {self._least_end:.4g} Hz, "
                "out of band, and are left out; lower the low-frequency cutoff to "
                "cover them"
            )

        # Corners are the region's own, the two ends, and where a cut begins or ends.
        cuts = np.array([is_cut_by_band, least > region_least, most < region_most])
        corner_chirp = _region.chirp_mass(*_region.corner_masses(region))
        is_corner = np.isin(chirp[kept], corner_chirp)
        is_corner[[0, -1]] = True
        is_corner[:-1] |= np.diff(cuts[:, kept]).any(axis=0)
        least = np.maximum(least, least_in_band)
        return _Extent(chirp[kept], least[kept], most[kept], is_corner)

    def _out_of_band(self, chirp: FloatArray, eta: FloatArray) -> InputError:
        unit_mass_ends = np.interp(eta, self._etas, self._unit_mass_ends)
        last_end = np.max(unit_mass_ends / total_mass_at(chirp, eta))
        return InputError(
            f"the region ({self.region}) is out of band: its signals end by "
            f"{last_end:.3g} Hz, and the noise is {self.noise}; lower the masses or "
            "the low-frequency cutoff"
        )

    def _eta_range(self, chirp: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The least and the greatest eta inside the outline, at some chirp masses."""
        bounds = np.interp(chirp, self._chirp, self._eta_bounds)
        return bounds.real, bounds.imag

    def contains(self, mass1: FloatArray, mass2: FloatArray) -> Any:
        """Whether binaries of the region lie in this part of it."""
        chirp = _region.chirp_mass(mass1, mass2)
        eta = eta_from_mass_ratio(mass1 / mass2)
        least, most = self._eta_range(chirp)
        # Inside, each of these ratios is at least 1.
        ratios = (
            chirp / self._chirp[0],
            self._chirp[-1] / chirp,
            eta / least,
            most / eta,
        )
        return np.min(ratios, axis=0) > 1 - _TOLERANCE

    def waveforms(self, columns: dict[str, FloatArray]) -> Waveforms:
        """Those of a table of binaries, each from where its template would start."""
        starts = self.durations.start(columns["mass1"], columns["mass2"])
        model = Approximant(self.durations.family)
        return Waveforms({**columns, "f_lower": starts}, [model], self.f_lower)

    def _true_over_effective(self, effective: Any, eta: Any) -> FloatArray:
        """(f_end(eta) / f_end(1/4))^w, where w falls from 1 at the edge of the band."""
        past_the_edge = self.heaviest / effective - 1
        weight = np.exp(-((past_the_edge / _BLEND) ** 2))
        return np.exp(weight * np.interp(eta, self._etas, self._log_ratios))

    def times(self, total_mass: FloatArray, eta: FloatArray) -> ComplexArray:
        """The places of binaries in the plane."""
        effective = total_mass
        for _ in range(_FIXED_POINT_STEPS):
            effective = total_mass / self._true_over_effective(effective, eta)
        pairs = _region.chirp_times(effective, eta, self.f_lower)
        return pairs[..., 0] + 1j * pairs[..., 1]

    def effective_and_eta(self, times: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """The effective total mass, and eta, which may pass 1/4."""
        pairs = np.stack([times.real, times.imag], axis=-1)
        return _region.total_mass_and_eta(np.maximum(pairs, _LEAST_TIME), self.f_lower)

    def masses(
        self, effective: FloatArray, eta: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The two masses, the heavier first."""
        return masses_at(effective * self._true_over_effective(effective, eta), eta)

    def masses_inside(self, times: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """The two masses at `times`, which are moved onto the outline if outside it."""
        effective, eta = self.effective_and_eta(times)
        total_mass = effective * self._true_over_effective(effective, eta)
        chirp = _region.chirp_mass_at(total_mass, eta)
        chirp = np.clip(chirp, self._chirp[0], self._chirp[-1])
        eta = np.clip(eta, *self._eta_range(chirp))
        return masses_at(total_mass_at(chirp, eta), eta)
