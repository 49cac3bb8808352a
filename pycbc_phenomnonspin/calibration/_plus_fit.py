"""Fit the extended form's (2,2) mode, to all hybrids and all masses at once.

Let a template differ from a signal by d = log(template / signal), which is complex. To
second order in d, and with the signal's whitened power as the weight,

    mismatch = (variance of Re d + variance of Im d less its best straight line) / 2

The fit minimises the sum of this over hybrids and masses, but keeps the mean of Re d,
so that the distance comes out right too. Given where the two resonances lie, log h is
linear in every other coefficient (see `model/_forms/plus.py`). So a search over the
resonances wraps two linear least squares, one for amplitude and one for phase: the
method of variable projection.

Weak penalties, which are extra residuals, decide what the hybrids leave open.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import least_squares

from .._support.units import FloatArray
from ..model import plus_form
from ._target import Coefficients, Target

# pi M f of Schwarzschild's fundamental mode (Leaver 1985): f_ring at eta = 0.
_TEST_MASS_RING = 0.37367 / 2
# Where the search starts, in pi M f: each polynomial's values at two eta.
_NODES = {
    "f_ring": {0.125: 0.222, 0.25: 0.278},
    "ring_width": {0.0: 0.044, 0.25: 0.044},
    "f_plunge": {0.0: 0.055, 0.25: 0.055},
    "plunge_width": {0.0: 0.05, 0.25: 0.05},
}
# Penalties on leaving that start, and on large coefficients, which would cancel at the
# cost of digits. Neither shows in the mismatch with SpEC runs until it is 10 or 100
# times higher, but the shipped coefficients depend on both. Without the second, a fit
# at one high mass has coefficients of 5e8 in place of 4e5.
_START_PENALTY, _SIZE_PENALTY = 1e-2, 1e-7
# With no mass ratio to spare, the amplitude's terms would follow each run's noise with
# huge values that cancel only there. Higher, the fit is less close to clean runs. On
# three runs at a finite radius it takes the error in amplitude from 8 % to 4 %. On
# three SpEC runs that is 0.6 %, and 2.7 % at ten times the penalty.
_FIRM_SIZE_PENALTY = 3e-4
# The fading tail of the ring-down holds no signal, but the form must fade there too.
# From this pi M f on it gets an even weight. Without it, a fit at one low mass ends on
# a step of 3 % of the ring-down, in place of 0.3 %. Ten times more changes little.
_TAIL_WEIGHT, _TAIL_START = 1e-3, 0.1
# The fit's own variable for eta, from -1 to 1 over the mass ratios 10 to 1.
SCALED_ETA = Polynomial([-2.0, 12.0])

# The coefficients in which log h is linear, in the order of the columns.
_STRENGTHS = "ring_{0}_log ring_{0}_atan plunge_{0}_log plunge_{0}_atan"
_AMPLITUDE_NAMES = [*plus_form.AMPLITUDE_TERMS, *_STRENGTHS.format("amplitude").split()]
_PHASE_NAMES = [
    *plus_form.PHASE_TERMS,
    "psi_8_log",
    *_STRENGTHS.format("phase").split(),
]


def _resonances(logs: FloatArray) -> Coefficients:
    """The centres and widths, from log(value / start) at each node."""
    polynomials = {}
    for (name, nodes), pair in zip(_NODES.items(), logs.reshape(-1, 2), strict=True):
        points = {0.0: _TEST_MASS_RING} if name == "f_ring" else {}
        points |= zip(nodes, np.exp(pair) * list(nodes.values()), strict=True)
        polynomials[name] = np.linalg.solve(
            np.vander([*points]), [*points.values()]
        ).tolist()
    return polynomials


class PlusTarget:
    """What the fitted terms must add to the post-Newtonian ones, for one hybrid."""

    def __init__(self, target: Target) -> None:
        self.eta = eta = target.eta
        start = _resonances(np.zeros(8))
        values = [
            np.polyval(start.get(n, [0]), eta) for n in plus_form.COEFFICIENT_NAMES
        ]
        post_newtonian = plus_form.plus_parameters(values, eta)
        used = (target.amplitude > 0) & (target.x < post_newtonian.f_cut)
        self._x = x = target.x[used]
        self._amplitude = np.log(target.amplitude[used] / post_newtonian.amplitude(x))
        self._phase = target.phase[used] - post_newtonian.phase(x)

        power = target.unit(target.amplitude) ** 2 * used
        tail = np.diff(target.edges) * (target.x > _TAIL_START) * used
        weights = np.vstack([power, _TAIL_WEIGHT * tail / tail.sum()])
        self._amplitude_weights = np.sqrt(weights.sum(axis=0))[used, None]
        # One matrix that weighs a phase for all masses, each without time and phase.
        projected = target.without_time_and_phase(np.eye(len(used))[used], weights)
        stacked = (projected * np.sqrt(weights)).reshape(len(x), -1)
        self._phase_weights = np.linalg.qr(stacked.T, mode="r")

    def systems(self, resonances: Coefficients) -> tuple[FloatArray, FloatArray]:
        """Weighted columns for `_AMPLITUDE_NAMES` and for `_PHASE_NAMES`.

        The last column of each is the one to fit.
        """
        x, eta = self._x, self.eta
        amplitude = [x ** (k / 3) for k in plus_form.AMPLITUDE_TERMS.values()]
        phase = [x ** ((k - 5) / 3) / eta for k in plus_form.PHASE_TERMS.values()]
        phase.append(x * np.log(x) / eta)
        places = np.reshape([np.polyval(p, eta) for p in resonances.values()], (2, 2))
        for place, scale in zip(places, (1, 1 / eta), strict=True):
            shapes = np.array(plus_form.resonance_shapes(x, *place))
            at_0 = np.vstack(plus_form.resonance_shapes(0.0, *place))
            slopes = np.vstack(plus_form.resonance_slopes(0.0, *place))
            amplitude.extend(shapes - at_0 - slopes * x)
            phase.extend(scale * shapes)
        return (
            self._amplitude_weights * np.transpose([*amplitude, self._amplitude]),
            self._phase_weights @ np.transpose([*phase, self._phase]),
        )


def _solve(
    systems: Sequence[FloatArray], eta_powers: FloatArray, penalty: float
) -> tuple[FloatArray, FloatArray]:
    """Each term's coefficients of the powers of eta, and the residuals."""
    reduced = [np.asarray(np.linalg.qr(system, mode="r")) for system in systems]
    blocks = [np.kron(r[:, :-1], p) for r, p in zip(reduced, eta_powers, strict=True)]
    count = blocks[0].shape[1]
    solution = np.linalg.lstsq(
        np.vstack([*blocks, penalty * np.eye(count)]),
        np.concatenate([*(r[:, -1] for r in reduced), np.zeros(count)]),
        rcond=None,
    )[0].reshape(-1, eta_powers.shape[1])
    residuals = [
        system @ np.append(solution @ powers, -1)
        for system, powers in zip(systems, eta_powers, strict=True)
    ]
    return solution, np.concatenate([*residuals, penalty * solution.ravel()])


def in_eta(names: Sequence[str], rows: FloatArray) -> Coefficients:
    """Polynomials in eta, from rows of coefficients of the powers of `SCALED_ETA`."""
    polynomials = (Polynomial(row)(SCALED_ETA).coef[::-1].tolist() for row in rows)
    return dict(zip(names, polynomials, strict=True))


def fit_plus(targets: Sequence[PlusTarget], degree: int, spare: int) -> Coefficients:
    """The coefficients, as polynomials in eta of the given degree.

    `spare` counts the mass ratios beyond those that fix such a polynomial.
    """
    scaled = SCALED_ETA(np.array([target.eta for target in targets]))
    eta_powers = scaled[:, None] ** np.arange(degree + 1)

    def solve(logs: FloatArray, penalty: float = _SIZE_PENALTY) -> list[FloatArray]:
        resonances = _resonances(logs)
        amplitude, phase = zip(*(t.systems(resonances) for t in targets), strict=True)
        both = (
            _solve(amplitude, eta_powers, penalty),
            _solve(phase, eta_powers, _SIZE_PENALTY),
        )
        return list(map(np.concatenate, zip(*both, strict=True)))

    def residuals(logs: FloatArray) -> FloatArray:
        return np.concatenate([solve(logs)[1], _START_PENALTY * logs])

    # In log, from the start: f_ring is well known, and the others are not.
    limits = np.repeat([0.1, 1.0, 1.0, 1.0], 2)
    logs = least_squares(
        residuals, np.zeros(8), bounds=(-limits, limits), x_scale=limits, ftol=1e-4
    ).x
    rows = solve(logs, _SIZE_PENALTY if spare else _FIRM_SIZE_PENALTY)[0]
    coefficients = _resonances(logs) | in_eta(_AMPLITUDE_NAMES + _PHASE_NAMES, rows)
    return {name: coefficients[name] for name in plus_form.COEFFICIENT_NAMES}
