"""Fit one higher mode, to all hybrids and all masses at once.

The fit minimises the noise-weighted |model - hybrid|^2. It has no free time or phase:
the (2,2) mode fixes both. Since log s is linear in all but the mixing, a linear fit to
log s gives the start. The last steps are on s itself, which may pass through 0.

A *pull* is a weak extra residual, which decides only what the hybrids leave open.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from .._support.modes import ModeIndex
from .._support.units import (
    SOLAR_MASS_SECONDS,
    ComplexArray,
    FloatArray,
    component_masses,
    mass_ratio_from_eta,
)
from ..model import PlusParameters, harmonic_form
from ._paper_fit import Coefficients
from ._plus_fit import SCALED_ETA
from ._target import Target

# The mixing changes too fast with eta for a quadratic.
_DEGREE = 3
# In pi M f of the (2,2) mode: the stretch that fixes the time and phase, and by whose
# end a hybrid's modes no longer share the error of its (2,2) phase.
_ALIGNED = (0.08, 0.16)
# The pulls: toward a mode that changes evenly with eta, little mixing, the tail below,
# and small coefficients. Raising one makes the extrapolation tamer, and the fit less
# close. The first two are shared out among the hybrids, so few are held more firmly.
_SMOOTHNESS_PULL, _MIXING_PULL, _TAIL_PULL, _SIZE_PULL = 0.025, 0.1, 1.5e-3, 1e-7
PULLED_ETAS = np.linspace(0.01, 0.25, 9)
# What NR's ring-downs show well above their centres: the slope of log(amplitude) in
# pi M f, and the time in M after the (2,2) mode passes f_merg.
_TAIL_SLOPE, _TAIL_DELAY = -38.0, 8.0
# Where the pulls act: as shares of the ring-down's centre, and then above it.
_BODY_POINTS, _TAIL_POINTS = (
    np.linspace(0.1, 1, 8),
    np.linspace(0.4, 0.999, 5) * harmonic_form.TAIL,
)


class ModeTarget(NamedTuple):
    """One hybrid's mode where it is known, at the time and phase of the (2,2) form.

    `weights` make the sum of |s|^2 the mode's power over that of (2,2), times the
    hybrid's own weight; one row for each total mass.
    """

    eta: float
    dominant: PlusParameters
    x: FloatArray
    spectrum: ComplexArray
    weights: FloatArray


def aligned(
    mode: ModeIndex,
    target: Target,
    of_22: Target,
    dominant: PlusParameters,
    weight: float,
) -> ModeTarget:
    """Move and scale a hybrid's mode as its (2,2) mode needs to lie on `dominant`.

    Through the inspiral this takes out more than a time and a phase: whatever
    separates the two (2,2) phases is a difference of orbits, which all modes share.
    """
    x, half = of_22.x, mode[1] / 2
    difference = of_22.phase - dominant.phase(x)
    merger = (x > _ALIGNED[0]) & (x < dominant.f_ring)
    line = Polynomial.fit(x[merger], difference[merger], 1, w=of_22.amplitude[merger])
    shared = (difference - line(x)) * np.interp(x, _ALIGNED, (1, 0))
    known = (target.amplitude > 0) & (target.x > half * x[0])
    at = target.x[known] / half
    phase = target.phase[known] - half * (line(at) + np.interp(at, x, shared))
    size = dominant.amplitude(x[merger]).sum() / of_22.amplitude[merger].sum()
    power = of_22.noise_weights @ (size * of_22.amplitude) ** 2
    return ModeTarget(
        target.eta,
        dominant,
        target.x[known],
        size * target.amplitude[known] * np.exp(1j * phase),
        weight * target.noise_weights[:, known] / power[:, None],
    )


@functools.cache
def quasinormal_mode(mode: ModeIndex) -> tuple[list[float], list[float]]:
    """The centre and half-width in pi M f of the remnant's mode, as cubics in eta."""
    from pycbc import conversions

    etas, values = np.linspace(0.005, 0.25, 12), []
    for eta in etas:  # PyCBC's table of modes fails on arrays with NumPy 2.
        masses = component_masses(100.0, float(mass_ratio_from_eta(eta)))
        frequency, damping_time = conversions.get_lm_f0tau(
            conversions.final_mass_from_initial(*masses),
            conversions.final_spin_from_initial(*masses),
            *mode,
        )
        values.append([math.pi * frequency, 0.5 / damping_time])
    in_x = 100 * SOLAR_MASS_SECONDS * np.array(values)
    centre, width = np.polyfit(etas, in_x, 3).T.tolist()
    return centre, width


class _Rows(NamedTuple):
    """The least squares at some frequencies, one row each.

    The model is exp(linear + drift) * (1 + mixing), where each of the three is a matrix
    that multiplies its unknowns. The drift cancels the mixing's slope at x = 0.
    """

    spectrum: ComplexArray
    weights: FloatArray
    linear: ComplexArray
    mixing: ComplexArray
    drift: ComplexArray
    logs: ComplexArray  # what the unknowns of `linear` should add to log s
    log_weights: FloatArray


def _parts(values: ComplexArray) -> FloatArray:
    return np.concatenate([values.real, values.imag])


class ModeFit:
    """The least squares of one mode, whose coefficients are cubics in eta."""

    def __init__(self, mode: ModeIndex) -> None:
        self._mode = mode
        centre, width = quasinormal_mode(mode)
        self._fixed = {"f_ring": centre, "ring_width": width}
        if harmonic_form.is_mixed(mode):
            centre, width = quasinormal_mode((mode[0] - 1, mode[1]))
            self._fixed |= {"f_mixed": centre, "mixed_width": width}

    def _at(self, name: str, eta: float) -> float:
        return float(np.polyval(self._fixed[name], eta))

    def _powers(self, eta: float) -> FloatArray:
        return SCALED_ETA(eta) ** np.arange(_DEGREE + 1)

    def _linear(
        self, eta: float, dominant: PlusParameters, x: FloatArray
    ) -> ComplexArray:
        """Columns of log s: what each unknown adds, and last its value without any."""
        count = len(harmonic_form.LINEAR_NAMES)
        units = dict(
            zip(harmonic_form.LINEAR_NAMES, np.eye(count, count + 1), strict=True)
        )
        values = [
            self._at(name, eta) if name in self._fixed else units.get(name, 0.0)
            for name in harmonic_form.coefficient_names(self._mode)
        ]
        form = harmonic_form.harmonic_parameters(self._mode, values, eta, 1.0, dominant)
        logs = np.log(form.amplitude(x[:, None])) + 1j * form.phase(x[:, None])
        added = np.kron(logs[:, :-1] - logs[:, -1:], self._powers(eta))
        return np.hstack([added, logs[:, -1:]])

    def _pulls(self, dominants: Sequence[PlusParameters], hybrids: int) -> FloatArray:
        """Rows like those of `_linear` that should come out near 0."""
        half, tails, shapes = self._mode[1] / 2, [], []
        for eta, dominant in zip(PULLED_ETAS, dominants, strict=True):
            centre = self._at("f_ring", eta)
            x = np.concatenate([centre * _BODY_POINTS, centre + _TAIL_POINTS])
            # Less the scaled phase of (2,2), which from its merger on is a line.
            early = np.minimum(x / half, dominant.f_merg)
            slope = -2 * math.pi * dominant.time_of_frequency(dominant.f_merg)
            shape = self._linear(eta, dominant, x)
            shape[:, -1] -= 1j * (
                half * dominant.phase(early) + slope * (x - half * early)
            )
            shapes.append(shape.copy())
            shape[:, -1] -= (_TAIL_SLOPE - 2j * _TAIL_DELAY) * x
            tails.append(np.diff(shape[len(_BODY_POINTS) :], axis=0))
        bends = np.diff(shapes, 2, axis=0) / hybrids
        pulls = np.vstack([*_TAIL_PULL * np.array(tails), *_SMOOTHNESS_PULL * bends])
        count = pulls.shape[1] - 1
        return np.vstack([_parts(pulls), _SIZE_PULL * np.eye(count, count + 1)])

    def _rows(self, target: ModeTarget, scales: FloatArray) -> _Rows:
        """One hybrid's rows; `scales` weighs the total masses."""
        eta, mixed = target.eta, harmonic_form.is_mixed(self._mode)
        used = target.x < self._at("f_ring", eta) + harmonic_form.TAIL
        x, spectrum = target.x[used], target.spectrum[used]
        weights = np.sqrt(scales @ target.weights[:, used])
        linear = self._linear(eta, target.dominant, x)
        ratio = spectrum * np.exp(-1j * linear[:, -1].imag)
        if self._mode[1] % 2:
            linear[:, -1] += math.log(1 - 4 * eta) / 2
            # The (2,2) mode leaves the orbital phase open by pi; the inspiral does not.
            if ratio[x < _ALIGNED[0] * self._mode[1] / 2].sum().real < 0:
                spectrum, ratio = -spectrum, -ratio
        logs = np.log(abs(ratio)) + 1j * np.unwrap(np.angle(ratio)) - linear[:, -1].real
        # Past a zero of the spectrum, the logarithm is no guide.
        end = (
            self._at("f_mixed", eta)
            if mixed
            else self._at("f_ring", eta) + harmonic_form.TAIL / 2
        )
        log_weights = weights * abs(spectrum) * np.where(x < end, 1, 0.1)
        mixing = drift = np.zeros((len(x), 0), complex)
        if mixed:
            pole = complex(self._at("f_mixed", eta), self._at("mixed_width", eta))
            powers = np.kron([1, 1j], self._powers(eta))
            mixing, drift = np.outer(x / (x - pole), powers), np.outer(x / pole, powers)
        return _Rows(spectrum, weights, linear, mixing, drift, logs, log_weights)

    def solve(
        self, targets: Sequence[ModeTarget], dominants: Sequence[PlusParameters]
    ) -> Coefficients:
        """The coefficients; `dominants` is the (2,2) form at `PULLED_ETAS`."""
        # Each mass counts the same. A hybrid counts as the mode's share of its power.
        power = np.sum([one.weights @ abs(one.spectrum) ** 2 for one in targets], 0)
        scales = 1 / np.maximum(len(power) * power, 1e-300)
        spectrum, weights, linear, mixing, drift, logs, log_weights = map(
            np.concatenate,
            zip(*(self._rows(one, scales) for one in targets), strict=True),
        )
        pulls, count = self._pulls(dominants, len(targets)), linear.shape[1] - 1
        start = np.linalg.lstsq(
            np.vstack([_parts(log_weights[:, None] * linear[:, :-1]), pulls[:, :-1]]),
            np.concatenate([_parts(log_weights * logs), -pulls[:, -1]]),
            rcond=None,
        )[0]

        # The unknowns are now those of `_linear`, then those of the mixing.
        exponent = np.hstack([linear[:, :-1], drift])
        mixing = np.hstack([np.zeros_like(linear[:, :-1]), mixing])
        pull = block_diag(
            pulls[:, :-1], _MIXING_PULL / len(targets) * np.eye(drift.shape[1])
        )
        offset = np.pad(pulls[:, -1], (0, drift.shape[1]))

        def unmixed(unknowns: FloatArray) -> ComplexArray:
            return weights * np.exp(linear[:, -1] + exponent @ unknowns)

        def residuals(unknowns: FloatArray) -> FloatArray:
            error = unmixed(unknowns) * (1 + mixing @ unknowns) - weights * spectrum
            return np.concatenate([_parts(error), pull @ unknowns + offset])

        def jacobian(unknowns: FloatArray) -> FloatArray:
            slopes = exponent * (1 + mixing @ unknowns)[:, None] + mixing
            return np.vstack([_parts(unmixed(unknowns)[:, None] * slopes), pull])

        start = np.pad(start, (0, pull.shape[1] - count))
        with np.errstate(over="ignore", invalid="ignore"):  # Such a step is rejected.
            best = least_squares(residuals, start, jacobian, x_scale="jac", ftol=1e-3).x
        names = harmonic_form.coefficient_names(self._mode)
        fitted = {
            name: Polynomial(row)(SCALED_ETA).coef[::-1].tolist()
            for name, row in zip(
                (name for name in names if name not in self._fixed),
                best.reshape(-1, _DEGREE + 1),
                strict=True,
            )
        }
        return {name: (fitted | self._fixed)[name] for name in names}
