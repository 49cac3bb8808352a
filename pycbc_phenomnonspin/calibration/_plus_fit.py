"""Fit the extended form, to all hybrids and all masses at once.

Half the weighted variance of log h is the mismatch, to second order. Given where the
two resonances lie, log h is linear in every other coefficient. So a small search over
the resonances wraps two linear least squares, one for amplitude and one for phase.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import least_squares

from .._support.units import FloatArray
from ..model import plus_form
from ._paper_fit import Coefficients
from ._target import Target

# pi M f of Schwarzschild's fundamental mode (Leaver 1985): f_ring at eta = 0.
_TEST_MASS_RING = 0.37367 / 2
# Where the search starts, in pi M f: each polynomial's values at a few eta.
_NODES = {
    "f_ring": {0.125: 0.222, 0.25: 0.278},
    "ring_width": {0.0: 0.044, 0.25: 0.044},
    "f_plunge": {0.0: 0.055, 0.25: 0.055},
    "plunge_width": {0.0: 0.05, 0.25: 0.05},
}
# Weak pulls, toward that start and toward small coefficients. They decide only what
# the hybrids leave open, and keep the series from cancelling at the cost of digits.
_START_PULL, _SIZE_PULL = 1e-2, 1e-7
# With no mass ratio to spare, the amplitude's terms would follow each run's noise with
# huge values that cancel only there. Higher, the fit is less close to clean runs.
_FIRM_SIZE_PULL = 3e-4
# The fading tail of the ring-down holds no signal, but must not be left to run wild.
# From this pi M f on it gets an even weight; more costs the fit elsewhere.
_TAIL_WEIGHT, _TAIL_START = 1e-3, 0.1
# The fit's own variable for eta, from -1 to 1 over the mass ratios 10 to 1.
SCALED_ETA = Polynomial([-2.0, 12.0])

_AMPLITUDE_NAMES = [
    *plus_form.AMPLITUDE_TERMS,
    *(
        f"{kind}_amplitude_{shape}"
        for kind in plus_form.RESONANCES
        for shape in ("log", "atan")
    ),
]
_PHASE_NAMES = [
    *plus_form.PHASE_TERMS,
    plus_form.LOG_TERM,
    *(
        f"{kind}_phase_{shape}"
        for kind in plus_form.RESONANCES
        for shape in ("log", "atan")
    ),
]


def _resonances(logs: FloatArray) -> Coefficients:
    """The centres and widths, from log(value / start) at each node."""
    polynomials = {}
    for (name, nodes), pair in zip(_NODES.items(), logs.reshape(-1, 2), strict=True):
        etas, values = list(nodes), list(np.exp(pair) * list(nodes.values()))
        if name == "f_ring":
            etas, values = [0.0, *etas], [_TEST_MASS_RING, *values]
        polynomials[name] = np.linalg.solve(np.vander(etas), values).tolist()
    return polynomials


class PlusTarget:
    """What the fitted terms must add to the post-Newtonian ones, for one hybrid."""

    def __init__(self, target: Target) -> None:
        self.eta = target.eta
        bare = dict.fromkeys(plus_form.COEFFICIENT_NAMES, 0.0) | self._at(
            _resonances(np.zeros(8))
        )
        post_newtonian = plus_form.plus_parameters(list(bare.values()), target.eta)
        used = (target.amplitude > 0) & (target.x < plus_form.CUTOFF * bare["f_ring"])
        self._x = x = target.x[used]
        self._amplitude = np.log(target.amplitude[used] / post_newtonian.amplitude(x))
        self._phase = target.phase[used] - post_newtonian.phase(x)

        tail = np.diff(target.edges) * (target.x > _TAIL_START) * used
        weights = np.vstack(
            [
                target.unit(target.amplitude) ** 2 * used,
                _TAIL_WEIGHT * tail / tail.sum(),
            ]
        )
        self._amplitude_weights = np.sqrt(weights.sum(axis=0))[used]
        # One matrix that weighs a phase for all masses, each without time and phase.
        projected = target.without_time_and_phase(np.eye(len(used))[used], weights)
        stacked = (projected * np.sqrt(weights)).reshape(len(x), -1)
        self._phase_weights = np.linalg.qr(stacked.T, mode="r")

    def _at(self, polynomials: Coefficients) -> dict[str, float]:
        return {name: float(np.polyval(p, self.eta)) for name, p in polynomials.items()}

    def systems(self, resonances: Coefficients) -> tuple[FloatArray, FloatArray]:
        """Weighted columns for amplitude and for phase; the last is the one to fit."""
        x, eta, values = self._x, self.eta, self._at(resonances)
        amplitude = [x ** (order / 3) for order in plus_form.AMPLITUDE_TERMS.values()]
        phase = [
            x ** ((order - 5) / 3) / eta for order in plus_form.PHASE_TERMS.values()
        ]
        phase.append(x * np.log(x) / eta)
        for kind, scale in zip(plus_form.RESONANCES, (1, 1 / eta), strict=True):
            place = values[f"f_{kind}"], values[f"{kind}_width"]
            for shape, at_0, slope in zip(
                plus_form.resonance_shapes(x, *place),
                plus_form.resonance_shapes(0.0, *place),
                plus_form.resonance_slopes(0.0, *place),
                strict=True,
            ):
                amplitude.append(shape - at_0 - slope * x)
                phase.append(scale * shape)
        return (
            self._amplitude_weights[:, None]
            * np.array([*amplitude, self._amplitude]).T,
            self._phase_weights @ np.array([*phase, self._phase]).T,
        )


def _solve(
    systems: Sequence[FloatArray], eta_powers: FloatArray, pull: float = _SIZE_PULL
) -> tuple[FloatArray, FloatArray]:
    """Each term's coefficients of the powers of eta, and the residuals."""
    reduced = [np.asarray(np.linalg.qr(system, mode="r")) for system in systems]
    matrix = np.vstack(
        [
            np.kron(r[:, :-1], powers)
            for r, powers in zip(reduced, eta_powers, strict=True)
        ]
    )
    count = matrix.shape[1]
    solution = np.linalg.lstsq(
        np.vstack([matrix, pull * np.eye(count)]),
        np.concatenate([*(r[:, -1] for r in reduced), np.zeros(count)]),
        rcond=None,
    )[0].reshape(-1, eta_powers.shape[1])
    residuals = [
        system @ np.append(solution @ powers, -1)
        for system, powers in zip(systems, eta_powers, strict=True)
    ]
    return solution, np.concatenate([*residuals, pull * solution.ravel()])


def fit_plus(targets: Sequence[PlusTarget], degree: int, spare: int) -> Coefficients:
    """The coefficients, as polynomials in eta of the given degree.

    `spare` counts the mass ratios beyond those that fix such a polynomial.
    """
    scaled = SCALED_ETA(np.array([target.eta for target in targets]))
    eta_powers = scaled[:, None] ** np.arange(degree + 1)

    def systems(logs: FloatArray) -> list[Sequence[FloatArray]]:
        resonances = _resonances(logs)
        return list(zip(*(one.systems(resonances) for one in targets), strict=True))

    def residuals(logs: FloatArray) -> FloatArray:
        left = [_solve(part, eta_powers)[1] for part in systems(logs)]
        return np.concatenate([*left, _START_PULL * logs])

    # In log, from the start: f_ring is well known, and the others are not.
    limits = np.repeat([0.1, 1.0, 1.0, 1.0], 2)
    logs = least_squares(
        residuals, np.zeros(8), bounds=(-limits, limits), x_scale=limits, ftol=1e-4
    ).x
    coefficients = _resonances(logs)
    amplitude, phase = systems(logs)
    rows = [
        *_solve(amplitude, eta_powers, _SIZE_PULL if spare else _FIRM_SIZE_PULL)[0],
        *_solve(phase, eta_powers)[0],
    ]
    for name, row in zip(_AMPLITUDE_NAMES + _PHASE_NAMES, rows, strict=True):
        coefficients[name] = Polynomial(row)(SCALED_ETA).coef[::-1].tolist()
    return {name: coefficients[name] for name in plus_form.COEFFICIENT_NAMES}
