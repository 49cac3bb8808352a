"""The family's metric in the chirp times, at a binary (Owen, PRD 53, 6749).

For a waveform A exp(i phi), with <x> the mean of x under the weight A^2 / S,

    1 - match = g_ij d^i d^j,    g_ij = (<a_i a_j> + <p_i p_j>) / 2.

Here a_i is the derivative of log A less its mean, and p_i that of phi less its best fit
by a constant and a line in f, which a shift in phase and time absorbs.

The derivatives are taken in log(total mass) and log(eta), and g is turned to the chirp
times at the end. An array of derivatives has the axes (coordinate, binary, frequency).
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...._support.files import PathLike
from ...._support.units import FloatArray, eta_from_mass_ratio
from ....errors import InputError
from ....model import Family, as_family, without_warnings
from ....noise import noise_curve, warn_of_emptied_ends
from ....overlap import Binned
from ..._durations import IN_BAND
from ..._region import chirp_times, masses_at
from .family_match import FamilyMatch

ToMasses = Callable[[FloatArray, FloatArray], tuple[FloatArray, FloatArray]]

# The steps of the derivatives. Amplitudes are in single precision, and need the longer.
_PHASE_STEP = 1e-7
_AMPLITUDE_STEP = 3e-4
# How far log(total mass) and log(eta) fall, in rows, when log(tau0) and log(tau3) rise
# by 1, in columns.
_LOG_JACOBIAN = np.array([[1, -1], [-2 / 3, 5 / 3]])
# No template is taken to cover more than this in the logarithm of mass or eta, which
# keeps the coordinates sound where the metric vanishes.
_LARGEST_RADIUS = 3.0
# A phase x costs 2 - 2 cos(x), which levels off. So does x^2 / (1 + x^2 / _LEVEL), at
# about the same height. The weights that stand for it settle within these iterations.
_LEVEL = 6
_REWEIGHTINGS = 5
# The bins of `chirp_time_metric`. One binary can afford many.
_FINE_BINS = 2000
# A bin with a smaller share of the power has an amplitude that single precision loses.
_LEAST_POWER = 1e-30
# A nearly singular metric keeps this share of g11 across, which rounding would lose.
_LEAST_ACROSS = 1e-12
_TINY = 1e-300  # Keeps 0 / 0 at 0.


def _project_out(changes: Any, weights: FloatArray, direction: Any) -> FloatArray:
    """`changes`, less their best fit by a multiple of `direction`."""
    weighted = weights * direction
    size = (weighted * direction).sum(axis=-1, keepdims=True) + _TINY
    overlap = (weighted * changes).sum(axis=-1, keepdims=True)
    return changes - direction * overlap / size


def _half_mean_products(derivatives: FloatArray, weights: FloatArray) -> FloatArray:
    """<x_i x_j> / 2, as a matrix for each binary."""
    weighted = derivatives * weights
    return weighted.transpose(1, 0, 2) @ derivatives.transpose(1, 2, 0) / 2


def shear_and_across(g: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The s and a for which ``d @ g @ d = g00 (d0 + s d1)**2 + a d1**2``."""
    shear = g[:, 0, 1] / g[:, 0, 0]
    across = g[:, 1, 1] - shear * g[:, 0, 1]
    return shear, np.maximum(across, _LEAST_ACROSS * g[:, 1, 1])


def _amplitude_term(here: Binned, stepped: Binned, power: FloatArray) -> FloatArray:
    """<a_i a_j> / 2, over the bins that the waveform fills before and after a step."""
    first = np.maximum(here.start, stepped.start.max(axis=0))
    last = np.minimum(here.end, stepped.end.min(axis=0))
    bins = np.arange(power.shape[1])
    is_filled = (bins >= first[:, None]) & (bins + 1 <= last[:, None])
    is_filled &= power > _LEAST_POWER
    ratios = stepped.amplitude / np.where(is_filled, here.amplitude, 1)
    log_ratios = np.log(np.where(is_filled, ratios, 1)).astype(float)
    weights = np.where(is_filled, power, 0)
    derivatives = _project_out(log_ratios / _AMPLITUDE_STEP, weights, 1.0)
    return _half_mean_products(derivatives, weights)


def _sharp_end_term(
    here: Binned, stepped: Binned, power: FloatArray, mismatch: float
) -> FloatArray:
    """The quadratic that costs `mismatch` at the step at which a moving end does.

    A sharp end that moves loses half the power in between, which is linear in the step.
    """
    last_bin = np.minimum(here.end, stepped.end.min(axis=0)).astype(int) - 1
    power_at_end = power[np.arange(len(power)), np.maximum(last_bin, 0)]
    loss = (power_at_end / 2 * (stepped.end - here.end) / _AMPLITUDE_STEP).T
    return loss[:, :, None] * loss[:, None, :] / mismatch


def _with_phase_term(
    other_terms: FloatArray,
    derivatives: FloatArray,
    power: FloatArray,
    frequencies: FloatArray,
    mismatch: float,
) -> FloatArray:
    """`other_terms` plus <p_i p_j> / 2, for steps that cost `mismatch`.

    Along the metric's long axis such a step turns the merger by radians, which costs
    less than a quadratic says. So the weights are lowered there, by iteration.
    """
    weights = power
    for _ in range(_REWEIGHTINGS):
        time_shift = _project_out(frequencies, weights, 1.0)
        without_constant = _project_out(derivatives, weights, 1.0)
        residuals = _project_out(without_constant, weights, time_shift)
        g = other_terms + _half_mean_products(residuals, weights)
        shear, across = shear_and_across(g)
        along_long_axis = residuals[1] - shear[:, None] * residuals[0]
        phase_squared = along_long_axis**2 * mismatch / across[:, None]
        weights = power / (1 + phase_squared / _LEVEL)
    return g


def local_metric(
    match: FamilyMatch, to_masses: ToMasses, binaries: FloatArray, mismatch: float = 0.0
) -> FloatArray:
    """The matrices g for which ``1 - match = d @ g @ d``, for a step d in chirp times.

    Parameters
    ----------
    match : FamilyMatch
        It makes the waveforms.
    to_masses : callable
        From a total mass and eta to the two masses.
    binaries : numpy.ndarray
        A row of total masses, and one of eta.
    mismatch : float, optional
        Adapts the result to steps of this cost, and not to infinitesimal ones.
    """

    def stepped(step: float) -> Binned:
        # Steps lead down in each coordinate, which stays in band and below eta = 1/4.
        factors = np.exp(-step * np.eye(2))[..., None]
        total_mass, eta = (factors * binaries).swapaxes(0, 1)
        return match.binned(*to_masses(total_mass, eta))

    total_mass, eta = binaries
    here = match.binned(*to_masses(total_mass, eta))
    power = here.amplitude.astype(float) ** 2

    nearby = stepped(_AMPLITUDE_STEP)
    g = _amplitude_term(here, nearby, power)
    if mismatch:
        g += _sharp_end_term(here, nearby, power, mismatch)
        g += np.eye(2) * mismatch / _LARGEST_RADIUS**2
    phase_derivatives = (stepped(_PHASE_STEP).phase - here.phase) / _PHASE_STEP
    g = _with_phase_term(g, phase_derivatives, power, match.grid.frequencies, mismatch)

    times = chirp_times(total_mass, eta, match.grid.noise.low_frequency_cutoff)
    jacobian = _LOG_JACOBIAN / times[:, None]
    return jacobian.transpose(0, 2, 1) @ g @ jacobian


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
        without_warnings(family), curve, *masses_at(*binary), bins=_FINE_BINS
    )
    return local_metric(match, masses_at, binary)[0]
