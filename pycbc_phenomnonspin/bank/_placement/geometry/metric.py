"""The family's metric in the chirp times (Owen, PRD 53, 6749).

For a waveform A exp(i phi), with <x> the mean of x under the weight A^2 / S,

    1 - match = g_ij d^i d^j,    g_ij = (<a_i a_j> + <p_i p_j>) / 2.

Here a_i is the derivative of log A less its mean, and p_i that of phi less its best fit
by a constant and a line in f, which a shift in phase and time absorbs.
"""

from typing import Any

import numpy as np

from ...._support.files import PathLike
from ...._support.units import ComplexArray, FloatArray, eta_from_mass_ratio
from ....errors import InputError
from ....model import Family, as_family, without_warnings
from ....noise import noise_curve, warn_of_emptied_ends
from ....overlap import Binned
from ..._durations import IN_BAND
from ..._region import chirp_times, masses_at
from .chirp_time_plane import Plane
from .family_match import FamilyMatch
from .interpolation import bilinear

# Amplitudes are in single precision, and need the longer step.
_PHASE_STEP, _AMPLITUDE_STEP = 1e-7, 3e-4
# The size of `MetricTable`, and its bins. It only guides, so its errors cost templates
# and never leave a hole.
_COLUMNS, _ROWS, _BINS = 40, 11, 128
# No template is taken to cover more than this in the logarithm of mass or eta, which
# keeps the coordinates sound where the metric vanishes.
_LARGEST_RADIUS = 3.0


def _project_out(
    changes: FloatArray, weights: FloatArray, direction: Any
) -> FloatArray:
    weighted = weights * direction
    size = (weighted * direction).sum(axis=-1, keepdims=True) + 1e-300
    return changes - direction * (weighted * changes).sum(axis=-1, keepdims=True) / size


def _gram(changes: FloatArray, weights: FloatArray) -> FloatArray:
    return (changes * weights).transpose(1, 0, 2) @ changes.transpose(1, 2, 0) / 2


def _shear_and_across(g: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The s and a for which ``d @ g @ d = g00 (d0 + s d1)**2 + a d1**2``."""
    shear = g[:, 0, 1] / g[:, 0, 0]
    return shear, np.maximum(g[:, 1, 1] - shear * g[:, 0, 1], 1e-12 * g[:, 1, 1])


def metric(
    match: FamilyMatch, masses: Any, binaries: FloatArray, mismatch: float = 0.0
) -> FloatArray:
    """The matrices g for which ``1 - match = d @ g @ d``, for a step d in chirp times.

    The time and phase of arrival are projected out. With a `mismatch`, the result is
    adapted to steps of that size rather than to infinitesimal ones. `binaries` holds
    total masses and eta, and the function `masses` turns those into the two masses.
    """
    here = match.binned(*masses(*binaries))
    power = here.amplitude.astype(float) ** 2
    # From steps in the chirp times to steps down in log(total_mass) and log(eta).
    times = chirp_times(binaries[0], binaries[1], match.grid.noise.low_frequency_cutoff)
    jacobian = np.array([[1, -1], [-2 / 3, 5 / 3]]) / times[:, None]

    def stepped(step: float) -> Binned:
        # Downward, which stays in the band and in the family.
        factors = np.exp(-step * np.eye(2))[..., None]
        return match.binned(*masses(*(factors * binaries).swapaxes(0, 1)))

    phase = (stepped(_PHASE_STEP).phase - here.phase) / _PHASE_STEP
    moved = stepped(_AMPLITUDE_STEP)
    ends = np.minimum(here.end, moved.end.min(axis=0))
    starts, bins = (
        np.maximum(here.start, moved.start.max(axis=0)),
        np.arange(power.shape[1]),
    )
    whole = (bins >= starts[:, None]) & (bins + 1 <= ends[:, None]) & (power > 1e-30)
    ratios = moved.amplitude / np.where(whole, here.amplitude, 1)
    log_amplitude = np.log(np.where(whole, ratios, 1)).astype(float) / _AMPLITUDE_STEP
    result = _gram(_project_out(log_amplitude, power * whole, 1.0), power * whole)

    if mismatch:
        # A sharp end costs a mismatch that is linear in the step.
        at_end = power[np.arange(len(ends)), np.maximum(ends.astype(int) - 1, 0)]
        loss = (at_end / 2 * (moved.end - here.end) / _AMPLITUDE_STEP).T
        result += loss[:, :, None] * loss[:, None, :] / mismatch
        result += np.eye(2) * mismatch / _LARGEST_RADIUS**2
    # Along the metric's long axis a step of one radius turns the merger by radians,
    # which costs less than a quadratic says. So lower the weights there, and iterate;
    # the 6 makes the cost x^2 / (1 + x^2 / 6) of a phase x level off near that of 2 - 2
    # cos x.
    weights = power
    for _ in range(5):
        delay = _project_out(match.grid.frequencies, weights, 1.0)
        left = _project_out(_project_out(phase, weights, 1.0), weights, delay)
        g = result + _gram(left, weights)
        shear, across = (factor[:, None] for factor in _shear_and_across(g))
        weights = power / (1 + (left[1] - shear * left[0]) ** 2 * mismatch / across / 6)
    return jacobian.transpose(0, 2, 1) @ g @ jacobian


class MetricTable:
    """The metric over a region, in units of the radius at which `mismatch` is lost."""

    def __init__(self, plane: Plane, mismatch: float) -> None:
        self.plane = plane
        x, y = self._coordinates(plane.outline)
        self._x = np.linspace(x.min(), x.max() + 1e-6, _COLUMNS)
        self._y = np.linspace(y.min() - 1e-6, y.max(), _ROWS)
        effective = plane.heaviest / (np.exp(self._x) + 1 / IN_BAND)
        grid = np.array(np.meshgrid(effective, np.exp(self._y), indexing="ij"))
        with np.errstate(all="ignore"):
            some = plane.masses(*grid[..., -1])
            match = FamilyMatch.suited_to(
                plane.family, plane.noise, *some, _BINS, plane.start
            )
            g = metric(match, plane.masses, grid.reshape(2, -1), mismatch) / mismatch
            # These factors interpolate well, which a nearly singular matrix does not.
            # The arcsinh is a logarithm that passes through 0, for shears under 1e-3.
            shear, across = _shear_and_across(g)
            logs = np.log(g[:, 0, 0]) / 2, np.arcsinh(1e3 * shear), np.log(across) / 2
        if not np.isfinite(logs).all():
            raise InputError(
                f"the waveforms are not finite everywhere in the region "
                f"({plane.region}); lower max_mass_ratio"
            )
        self._factors = np.reshape(logs, (3, -1, _ROWS))

    def _coordinates(self, times: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """The logarithms of how far past the cutoff a waveform ends, and of eta."""
        effective, eta = self.plane.effective_and_eta(times)
        past = np.maximum(self.plane.heaviest / effective, 0.99) - 1 / IN_BAND
        return np.log(past), np.log(np.minimum(eta, 0.25))

    def _factors_at(self, times: ComplexArray) -> tuple[FloatArray, ...]:
        x, y = self._coordinates(times)
        x = np.interp(x, self._x, np.arange(_COLUMNS))
        y = np.interp(y, self._y, np.arange(_ROWS))
        log_along, shear, log_across = bilinear(self._factors, x, y)
        return np.exp(log_along), np.sinh(shear) / 1e3, np.exp(log_across)

    def cartesian(self, times: ComplexArray, steps: ComplexArray) -> ComplexArray:
        """`steps` from `times`, in coordinates in which the metric there is 1."""
        along, shear, across = self._factors_at(times)
        x, y = along * (steps.real + shear * steps.imag), across * steps.imag
        return np.asarray(x + 1j * y, complex)

    def straightened(self, paths: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Move the inner points of paths, along axis 0, toward equal Cartesian steps.

        Returns the new paths, and the sum of each one's steps.
        """
        along, shear, across = self._factors_at((paths[1:] + paths[:-1]) / 2)
        whole = paths[-1] - paths[0]
        y = whole.imag / (1 / across).sum(axis=0)
        x = (whole.real + (shear * y / across).sum(axis=0)) / (1 / along).sum(axis=0)
        steps = x / along + (1j - shear) * y / across
        moved = paths[0] + np.insert(np.cumsum(steps, axis=0), 0, 0, axis=0)
        return (paths + 2 * moved) / 3, len(steps) * (x + 1j * y)

    def lengths(self, start: ComplexArray, end: ComplexArray) -> FloatArray:
        """The distances between points; rough, unless they are near each other."""
        return np.abs(self.cartesian((start + end) / 2, end - start))


def chirp_time_metric(
    mass1: float,
    mass2: float,
    approximant: str | Family,
    noise: Any,
    *,
    low_frequency_cutoff: float | None = None,
    calibration_file: PathLike | None = None,
) -> FloatArray:
    """Return a family's metric at one binary, in the chirp times tau0 and tau3.

    A small step d in the two costs a mismatch of ``d @ metric @ d``. The metric has
    amplitude and phase terms, with the time and phase of arrival projected out (Owen,
    PRD 53, 6749). A sharp end of the waveform costs more, in proportion to ``|d|``.

    Parameters
    ----------
    mass1, mass2 : float
        In solar masses.
    approximant, noise, low_frequency_cutoff, calibration_file
        As for `place_bank`. The chirp times count from the low-frequency cutoff.

    Returns
    -------
    numpy.ndarray
        A 2 by 2 matrix, in 1/s^2.
    """
    family = as_family(approximant, calibration_file)
    if len(family.modes) > 1:
        raise InputError(
            f"{family.name} has higher harmonics, and this metric is of the (2,2) mode "
            "alone; choose PhenomNonSpinPlus, or a calibration made with --modes 22"
        )
    curve = noise_curve(noise, low_frequency_cutoff=low_frequency_cutoff)
    end = family.end_frequency(mass1, mass2)
    if end < IN_BAND * curve.low_frequency_cutoff:
        raise InputError(
            f"the waveform ends at {end:.3g} Hz, out of the band of {curve}; lower "
            "the masses or the low-frequency cutoff"
        )
    warn_of_emptied_ends(curve, [mass1 + mass2])

    binary = np.array([[mass1 + mass2], [eta_from_mass_ratio(mass1 / mass2)]], float)
    match = FamilyMatch.suited_to(
        without_warnings(family), curve, *masses_at(*binary), bins=2000
    )
    return metric(match, masses_at, binary)[0]
