"""The plane in which templates are placed, and a region's outline in it.

The chirp times tau0 and tau3 (Sathyaprakash, PRD 50, R7111) multiply the leading terms
of the phase, so for long signals the metric is nearly flat in them. A signal that only
just reaches into the band depends on little but the frequency at which it ends. There
the chirp times are those of an `effective` total mass: that of the equal-mass binary
which ends at the same frequency. At lower masses it blends into the true total mass.

A place in the plane is a complex number: `times` are tau0 + i tau3, in seconds.
"""

from typing import Any

import numpy as np

from ...._approximants import Approximant
from ...._support.units import (
    ComplexArray,
    FloatArray,
    eta_from_mass_ratio,
)
from ....errors import InputError, warn
from ....model import Family, without_warnings
from ....noise import NoiseCurve
from ... import _region
from ..._durations import IN_BAND, Durations
from ..._region import masses_at
from ..._search.waveforms import Waveforms
from .duration_limits import StartTable, chirp_masses_long_enough, etas_long_enough

# The outline runs this far past the edge of the band, since its chords cut corners.
_PAST_THE_EDGE = 1.003
# On each side. The chords then keep within 1e-3 of a template's radius of the curve.
_SIDE_POINTS, _END_POINTS = 4000, 200
# The true and effective masses nearly agree once the waveform ends above (1 + _BLEND)
# times the cutoff.
_BLEND = 4.0


class Plane:
    """The part of a region that is in band, and lasts long enough.

    Attributes
    ----------
    family : Family
        The (2,2) mode of that of `durations`.
    start : callable or None
        From masses to the frequency in Hz at which a limit on length cuts them.
    outline : numpy.ndarray
        The times around it, from the heavy end along the side of most equal masses.
    corners : numpy.ndarray of int
        The indices at which the outline may have a corner.
    heaviest : float
        The effective total mass at the edge of the band.
    """

    def __init__(
        self, region: _region.Region, durations: Durations, noise: NoiseCurve
    ) -> None:
        self.region, self.durations, self.noise = region, durations, noise
        whole = durations.family
        self.family = without_warnings(
            Family(
                whole.form, whole.coefficients, whole.mass_ratio_range, name=whole.name
            )
        )
        self.f_lower = noise.low_frequency_cutoff
        has_noise = np.isfinite(noise.values)
        least_end = (
            IN_BAND * noise.frequencies[np.argmax(has_noise[:-1] & has_noise[1:])]
        )
        self._etas = np.geomspace(0.999 * _region.least_eta(region), 0.25, _SIDE_POINTS)
        # The heaviest total mass that is in band, at each eta.
        unit_mass_ends = self.family.end_frequency(*masses_at(1.0, self._etas))
        heaviest = np.asarray(unit_mass_ends) / least_end * _PAST_THE_EDGE
        self.heaviest = float(heaviest[-1])
        # Past these limits the blend could fold the plane over itself.
        self._log_ends = np.clip(np.log(heaviest / self.heaviest), -0.6, 0.6)

        # At each chirp mass, the range of eta that is in the region and in band.
        chirp = _region.chirp_masses_across(region, _SIDE_POINTS)[::-1]
        chirp = np.resize(chirp, max(len(chirp), 2))
        if durations.shortest:
            chirp = chirp_masses_long_enough(region, durations, chirp)
        most, least = map(eta_from_mass_ratio, _region.mass_ratio_bounds(region, chirp))
        edge = np.maximum.accumulate(heaviest * self._etas**0.6)
        least_in_band = np.interp(chirp, edge, self._etas, left=0, right=1)
        kept, is_cut = least_in_band <= most, least_in_band > least
        if not kept.any():
            end = np.max(
                np.interp(most, self._etas, unit_mass_ends) * most**0.6 / chirp
            )
            raise InputError(
                f"the region ({region}) is out of band: its signals end by {end:.3g} "
                f"Hz, and the noise is {noise}; lower the masses or the "
                "low-frequency cutoff"
            )
        # Along the outline, the kind of limit that bounds eta on either side.
        limits = is_cut.astype(int)
        if durations.shortest:
            low, high = etas_long_enough(durations, chirp, least, most)
            is_cut &= least_in_band > low
            limits = is_cut + 2 * (low > least) + 4 * (high < most)
            least, most, kept = low, high, least_in_band <= high
        if is_cut.any():
            warn(
                f"the region's heaviest binaries end below {least_end:.4g} Hz, out of "
                "band, and are left out; lower the low-frequency cutoff to cover them"
            )
        chirp, most, least = (
            chirp[kept],
            most[kept],
            np.maximum(least, least_in_band)[kept],
        )
        # The bounds are packed as complex numbers, so that one np.interp serves both.
        self._chirp, self._eta_bounds = chirp[::-1], (least + 1j * most)[::-1]

        # Walk around the outline.
        bends = np.isin(chirp, _region.chirp_mass(*_region.corner_masses(region)))
        bends[:-1] |= np.diff(limits[kept]) != 0
        bends[[0, -1]] = True
        heavy, light = np.linspace(most[[0, -1]], least[[0, -1]], _END_POINTS).T
        ends = np.ones(_END_POINTS)
        eta = np.r_[most, light, least[::-1], heavy[::-1]]
        chirp = np.r_[chirp, chirp[-1] * ends, chirp[::-1], chirp[0] * ends]
        self.corners = np.flatnonzero(np.r_[bends, 0 * ends, bends[::-1]])
        effective = total = chirp * eta**-0.6
        for _ in range(40):  # Fixed-point iteration, for the effective mass.
            effective = total / self._true_over_effective(effective, eta)
        times: Any = _region.chirp_times(effective, eta, self.f_lower)
        self.outline: ComplexArray = times @ [1, 1j]
        self.start = None
        if durations.longest:
            self.start = StartTable(durations, self.family, total, eta)

    def contains(self, mass1: FloatArray, mass2: FloatArray) -> Any:
        """Whether binaries of the region lie in this part of it."""
        chirp = _region.chirp_mass(mass1, mass2)
        eta = eta_from_mass_ratio(mass1 / mass2)
        bounds = np.interp(chirp, self._chirp, self._eta_bounds)
        margins = (
            chirp / self._chirp[0],
            self._chirp[-1] / chirp,
            eta / bounds.real,
            bounds.imag / eta,
        )
        return np.min(margins, axis=0) > 1 - 1e-6

    def waveforms(self, columns: dict[str, FloatArray]) -> Waveforms:
        """Those of a table of binaries, each from where its template would start."""
        starts = self.durations.start(columns["mass1"], columns["mass2"])
        model = Approximant(self.durations.family)
        return Waveforms({**columns, "f_lower": starts}, [model], self.f_lower)

    def _true_over_effective(self, effective: Any, eta: Any) -> FloatArray:
        """(f_end(eta) / f_end(1/4))^w, where w falls from 1 at the edge of the band."""
        weight = np.exp(-(((self.heaviest / effective - 1) / _BLEND) ** 2))
        return np.exp(weight * np.interp(eta, self._etas, self._log_ends))

    def effective_and_eta(self, times: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """The effective total mass, and eta, which may pass 1/4."""
        pairs = np.maximum(np.stack([times.real, times.imag], axis=-1), 1e-30)
        return _region.total_mass_and_eta(pairs, self.f_lower)

    def masses(
        self, effective: FloatArray, eta: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The two masses, the heavier first."""
        return masses_at(effective * self._true_over_effective(effective, eta), eta)

    def masses_inside(self, times: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """The two masses at `times`, which are moved onto the outline if outside it."""
        effective, eta = self.effective_and_eta(times)
        chirp = effective * self._true_over_effective(effective, eta) * eta**0.6
        chirp = np.clip(chirp, self._chirp[0], self._chirp[-1])
        bounds = np.interp(chirp, self._chirp, self._eta_bounds)
        eta = np.clip(eta, bounds.real, bounds.imag)
        return masses_at(chirp * eta**-0.6, eta)
