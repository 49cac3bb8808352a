"""Fit one higher mode, to all hybrids and all masses at once.

The mode's spectrum (see `model/_forms/harmonic.py`) is

    s = exp(L . a + D . b) (1 + X . b)

where a holds the coefficients in which log s is linear, and b those of the mixing of
two ring-downs, which only (3,2) and (4,3) have. X is x / (x - pole), and D = x / pole
cancels its slope at x = 0. The fit minimises the noise-weighted |s - hybrid|^2. It has
no free time or phase, since the (2,2) mode fixes both. A linear fit of a to log s gives
the start. The last steps are on s itself, which may pass through 0.

The ring-downs' frequencies and widths are not fitted: they are the remnant's
quasinormal modes. Weak penalties, which are extra residuals, decide what the hybrids
leave open.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.polynomial import polyval
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from .._support import units
from .._support.modes import ModeIndex
from .._support.units import ComplexArray, FloatArray
from ..model import HIGH, SEAM_ETA, Family, form_at, harmonic_form
from ._basis import Basis
from ._target import Coefficients, Target

# Of the polynomials in eta. The mixing changes too fast with eta for a quadratic.
MODE_DEGREE = 3
# In pi M f of the (2,2) mode: the stretch that fixes the time and phase, and by whose
# end a hybrid's modes no longer share the error of its (2,2) phase.
_ALIGNED = (0.08, 0.16)
# The penalties: on a mode that bends with eta, on mixing, on departing from the tail
# below, and on large coefficients. A higher one makes the extrapolation tamer, and the
# fit less close. The first two are divided among the hybrids, so few are held more
# firmly. Without either of those, a fit to three runs diverges outside their range.
# Without the third, a mode ends on a step of 0.7 % in place of 0.2 %. Ten times the
# first or third raises the whole mismatch by about 70 %. The last only limits the size
# of the coefficients.
_BEND_PENALTY, _MIXING_PENALTY, _TAIL_PENALTY, _SIZE_PENALTY = 0.025, 0.1, 1.5e-3, 1e-7
# What NR's ring-downs show well above their centres: the slope of log(amplitude) in
# pi M f, and the time in M after the (2,2) mode passes f_merg.
_TAIL_SLOPE, _TAIL_DELAY = -38.0, 8.0
# Where the penalties act: in eta; as shares of the ring-down's centre; and above that.
_ETAS, _BODY_POINTS = np.linspace(0.01, 0.25, 9), np.linspace(0.1, 1, 8)
# With corrections, they also act beyond the seam, out to a mass ratio of 1000. There
# the steps are even in log(eta), in which the merger's log(amplitude) is a line.
_HIGH_ETAS, _HIGH_BEND_PENALTY = np.geomspace(1e-3, SEAM_ETA, 9), 0.05
# Beyond its last hybrid, such a mode keeps its ratio to (2,2), as it does in the
# test-mass limit. With a fifth of this penalty, the bends prevail: (4,3), when fitted
# to a mass ratio of 20, is a third louder at 100. The points include the inspiral.
_HOLD_PENALTY, _HELD_POINTS = 0.01, np.geomspace(0.02, 1, 24)
# Before the hybrids start, its phase follows the orbit, as in PN theory. At a mass
# ratio of 100, (2,1) then strays by 1 radian down to M f = 3e-4, in place of 17. That
# raises the whole mismatch by a third.
_ORBIT_PENALTY, _EARLY_POINTS = 0.01, np.geomspace(1e-6, 0.02, 8)
_EARLY_ETAS = np.geomspace(0.01, SEAM_ETA, 6)
_TAIL_POINTS = np.linspace(0.4, 0.999, 5) * harmonic_form.TAIL


@functools.cache
def _quasinormal_mode(ell: int, m: int) -> list[list[float]]:
    """The centre and half-width in pi M f of the remnant's mode, as cubics in eta."""
    from pycbc import conversions

    etas, values = np.linspace(0.005, 0.25, 12), []
    for eta in etas:  # PyCBC's table of modes fails on arrays with NumPy 2.
        masses = units.component_masses(100.0, float(units.mass_ratio_from_eta(eta)))
        mass = conversions.final_mass_from_initial(*masses)
        spin = conversions.final_spin_from_initial(*masses)
        frequency, damping_time = conversions.get_lm_f0tau(mass, spin, ell, m)
        values.append([math.pi * frequency, 0.5 / damping_time])
    return np.polyfit(
        etas, 100 * units.SOLAR_MASS_SECONDS * np.array(values), 3
    ).T.tolist()


def _parts(values: ComplexArray) -> FloatArray:
    return np.concatenate([values.real, values.imag])


class ModeFit:
    """The least squares of one `mode`, on the (2,2) mode of the family `dominant`.

    The unknowns are the coefficients of the functions of eta in `basis`.
    """

    def __init__(self, mode: ModeIndex, dominant: Family, basis: Basis) -> None:
        self._mode, self._half = mode, mode[1] / 2
        self._basis = basis._replace(added=harmonic_form.ADDED_NAMES)
        self._free = self._basis.free(harmonic_form.LINEAR_NAMES)
        self._dominant_at: Any = functools.partial(form_at, dominant)
        self._names = harmonic_form.coefficient_names(mode)
        places = [name for name in harmonic_form.PLACE_NAMES if name in self._names]
        if basis.kept:
            fixed = [list(basis.kept[name]) for name in places]
        else:
            ells = (mode[0], mode[0] - 1)[: len(places) // 2]
            fixed = [one for ell in ells for one in _quasinormal_mode(ell, mode[1])]
        self._fixed = dict(zip(places, fixed, strict=True))

    def aligned(self, target: Target, of_22: Target, weight: float) -> Target:
        """A hybrid's mode, moved and scaled as its (2,2) needs to lie on the family's.

        Through the inspiral this takes out more than a time and a phase: whatever
        separates the two (2,2) phases is a difference of orbits, which all modes share.
        The result's weights make the sum of |s|^2 the mode's power over that of (2,2),
        times `weight`.
        """
        x, half, dominant = of_22.x, self._half, self._dominant_at(target.eta)
        difference = of_22.phase - dominant.phase(x)
        merger = (x > _ALIGNED[0]) & (x < dominant.f_ring)
        line = Polynomial.fit(
            x[merger], difference[merger], 1, w=of_22.amplitude[merger]
        )
        shared = (difference - line(x)) * np.interp(x, _ALIGNED, (1, 0))
        size = dominant.amplitude(x[merger]).sum() / of_22.amplitude[merger].sum()
        power = of_22.noise_weights @ (size * of_22.amplitude) ** 2
        return target._replace(
            amplitude=size * target.amplitude * (x > half * x[of_22.amplitude > 0][0]),
            phase=target.phase
            - half * (line(x / half) + np.interp(x / half, x, shared)),
            noise_weights=weight * target.noise_weights / power[:, None],
        )

    def _fixed_at(self, eta: float) -> dict[str, Any]:
        return {name: np.polyval(p, eta) for name, p in self._fixed.items()}

    def _linear(self, eta: float, x: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """L, with a column for each unknown; and log s when all unknowns are 0."""
        count = len(harmonic_form.LINEAR_NAMES)
        # Each term is 1 in one column, and the last column has none.
        values = dict.fromkeys(self._names, 0.0) | self._fixed_at(eta)
        values |= zip(harmonic_form.LINEAR_NAMES, np.eye(count, count + 1), strict=True)
        form = harmonic_form.harmonic_parameters(
            self._mode, values, eta, 1.0, self._dominant_at(eta)
        )
        logs = np.log(form.amplitude(x[:, None])) + 1j * form.phase(x[:, None])
        terms = logs[:, :-1] - logs[:, -1:]
        kept = terms @ self._basis.kept_at(harmonic_form.LINEAR_NAMES, eta)
        return np.kron(terms, self._basis.at(eta))[:, self._free], logs[:, -1] + kept

    def _shapes(
        self, etas: FloatArray, body: FloatArray
    ) -> tuple[ComplexArray, ComplexArray]:
        """Rows whose product with (a, 1) is log s, by eta and by point.

        Both sets are less the scaled phase of (2,2), which from its merger on is a
        line. The second is also less its log(amplitude), and the PN factor.
        """
        half, shapes, ratios = self._half, [], []
        for eta in etas.tolist():
            centre, dominant = self._fixed_at(eta)["f_ring"], self._dominant_at(eta)
            x = np.concatenate([centre * body, centre + _TAIL_POINTS])
            early = np.minimum(x / half, dominant.f_merg)
            slope = -2 * math.pi * dominant.time_of_frequency(dominant.f_merg)
            linear, rest = self._linear(eta, x)
            rest -= 1j * (half * dominant.phase(early) + slope * (x - half * early))
            shapes.append(np.c_[linear, rest])
            factor = polyval(eta, harmonic_form.harmonic_constants(self._mode)[0])
            ratios.append(
                np.c_[linear, rest - np.log(factor * dominant.amplitude(early))]
            )
        return np.array(shapes), np.array(ratios)

    def _penalties(self, targets: Sequence[Target]) -> FloatArray:
        """Rows whose product with (a, 1) should be near 0."""
        rows, grids = [], []
        if self._basis.powers:
            low = (0.8 * SEAM_ETA if self._basis.corrections else 0) < _ETAS
            grids.append((_ETAS[low], _BEND_PENALTY))
        if self._basis.corrections:
            grids.append((_HIGH_ETAS, _HIGH_BEND_PENALTY))
            beyond = np.geomspace(_HIGH_ETAS[0], min(targets[-1].eta, SEAM_ETA), 9)
            rows += [
                *_HOLD_PENALTY * np.diff(self._shapes(beyond, _HELD_POINTS)[1], axis=0)
            ]
            early = self._shapes(_EARLY_ETAS, _EARLY_POINTS)[0][:, : len(_EARLY_POINTS)]
            rows += [*_ORBIT_PENALTY * np.diff(early.imag, axis=1)]
        for etas, on_bends in grids:
            shapes = self._shapes(etas, _BODY_POINTS)[0]
            tails = np.diff(shapes[:, len(_BODY_POINTS) :], axis=1)
            tails[..., -1] -= (_TAIL_SLOPE - 2j * _TAIL_DELAY) * np.diff(_TAIL_POINTS)
            rows += [*_TAIL_PENALTY * tails]
            rows += [*on_bends / len(targets) * np.diff(shapes, 2, axis=0)]
        width = rows[0].shape[1]
        sizes = _SIZE_PENALTY * np.eye(width - 1, width)
        # Far fewer rows give the same sum of squares.
        return np.asarray(
            np.linalg.qr(np.vstack([_parts(np.vstack(rows)), sizes]), "r")
        )

    def _rows(self, target: Target, scales: FloatArray) -> tuple[np.ndarray, ...]:
        """One hybrid's rows, as `solve` names them; `scales` weighs the total masses.

        The phase that the form has when all unknowns are 0 is taken out of both sides.
        `kept` is 1 + X . b for the part of b that is not fitted.
        """
        eta, fixed = target.eta, self._fixed_at(target.eta)
        used = (target.amplitude > 0) & (
            target.x < fixed["f_ring"] + harmonic_form.TAIL
        )
        x, weights = target.x[used], np.sqrt(scales @ target.noise_weights[:, used])
        linear, rest = self._linear(eta, x)
        mixing = drift = np.zeros((len(x), 0), complex)
        kept = np.ones(len(x), complex)
        if harmonic_form.is_mixed(self._mode):
            pole = complex(fixed["f_mixed"], fixed["mixed_width"])
            functions = np.kron([1, 1j], self._basis.at(eta))
            mixing, drift = (np.outer(x / d, functions) for d in (x - pole, pole))
            strength_names = harmonic_form.MIXING_STRENGTH_NAMES
            kept_b = complex(*self._basis.kept_at(strength_names, eta))
            rest, kept = rest + kept_b * x / pole, kept + kept_b * x / (x - pole)
        amplitude, phase = target.amplitude[used], target.phase[used] - rest.imag
        # The (2,2) mode leaves the orbital phase open by pi; the inspiral does not.
        period, early = math.pi * (2 - self._mode[1] % 2), x < 1.5 * x[0]
        phase -= period * round(
            np.average(phase[early], weights=amplitude[early]) / period
        )
        size = rest.real + (math.log(1 - 4 * eta) / 2 if self._mode[1] % 2 else 0)
        signal = amplitude * np.exp(1j * phase)
        logs = np.log(amplitude / abs(kept)) - size
        logs = logs + 1j * (phase - np.unwrap(np.angle(kept)))
        # Past a zero of the spectrum, the logarithm is no guide.
        end = fixed.get("f_mixed", fixed["f_ring"] + harmonic_form.TAIL / 2)
        log_weights = weights * abs(signal) * np.where(x < end, 1, 0.1)
        known = weights * np.exp(size)
        return weights * signal, known, linear, kept, mixing, drift, logs, log_weights

    def solve(self, targets: Sequence[Target]) -> Coefficients:
        """The coefficients, from `aligned` targets."""
        # Each mass counts the same. A hybrid counts as the mode's share of its power.
        power = np.sum([one.noise_weights @ one.amplitude**2 for one in targets], 0)
        scales = 1 / np.maximum(len(power) * power, 1e-300)
        rows = zip(*(self._rows(target, scales) for target in targets), strict=True)
        signal, known, linear, kept, mixing, drift, logs, weights = map(
            np.concatenate, rows
        )
        penalties = self._penalties(targets)
        start = np.linalg.lstsq(
            np.vstack([_parts(weights[:, None] * linear), penalties[:, :-1]]),
            np.concatenate([_parts(weights * logs), -penalties[:, -1]]),
            rcond=None,
        )[0]

        # From here on the unknowns are a and then b.
        count = drift.shape[1]
        exponent, mixing = np.c_[linear, drift], np.c_[0 * linear, mixing]
        on_mixing = _MIXING_PENALTY / len(targets) * np.eye(count)
        penalty = block_diag(penalties[:, :-1], on_mixing)
        offset = np.pad(penalties[:, -1], (0, count))

        def residuals(unknowns: FloatArray) -> FloatArray:
            model = known * np.exp(exponent @ unknowns) * (kept + mixing @ unknowns)
            return np.concatenate([_parts(model - signal), penalty @ unknowns + offset])

        def jacobian(unknowns: FloatArray) -> FloatArray:
            slopes = exponent * (kept + mixing @ unknowns)[:, None] + mixing
            unmixed = known * np.exp(exponent @ unknowns)
            return np.vstack([_parts(unmixed[:, None] * slopes), penalty])

        start = np.pad(start, (0, count))
        with np.errstate(over="ignore", invalid="ignore"):  # Such a step is rejected.
            best = least_squares(residuals, start, jacobian, x_scale="jac", ftol=1e-3).x
        free = [name for name in self._names if name not in self._fixed]
        found = self._basis.polynomials(free, best) | self._fixed
        order = [*self._names, *(name + HIGH for name in free)]
        return {name: found[name] for name in order if name in found}
