"""Fit the extended form's (2,2) mode, to all hybrids and all masses at once.

Let a template differ from a signal by d = log(template / signal), which is complex. To
second order in d, and with the signal's whitened power as the weight,

    mismatch = (variance of Re d + variance of Im d less its best straight line) / 2

The fit minimises the sum of this over hybrids and masses, but keeps the mean of Re d,
so that the distance comes out right too. Given where the two resonances lie, log h is
linear in every other coefficient (see `model/_forms/plus.py`). So a search over the
resonances wraps two linear least squares, one for amplitude and one for phase: the
method of variable projection.

Each coefficient is a sum of the functions of eta in `_basis`. Weak penalties, which are
extra residuals, decide what the hybrids leave open.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from .._support.units import FloatArray, mass_ratio_from_eta
from ..model import HIGH, SEAM_ETA, plus_form, value_of
from ._basis import Basis
from ._hybrids import MOST_POLYNOMIAL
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
_NODE_COUNT = sum(map(len, _NODES.values()))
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
# With none to spare beyond a mass ratio of 20, the resonances must be held too. Else
# three runs at 1, 10 and 100 are fitted closely, but nothing in between matches.
_FIRM_START_PENALTY = 0.5
# The same in a milder form, if none is to spare up to the seam. It takes the worst
# mismatch between three runs there from 2e-3 to 5e-4.
_MILD_START_PENALTY = 0.05
# The fading tail of the ring-down holds no signal, but the form must fade there too.
# From this pi M f on it gets an even weight. Without it, a fit at one low mass ends on
# a step of 3 % of the ring-down, in place of 0.3 %. Ten times more changes little.
_TAIL_WEIGHT, _TAIL_START = 1e-3, 0.1
# Beyond the seam the plunge moves up to the last stable orbit, and narrows. This is the
# most by which its centre and width may change by the test-mass limit, as a share of
# each. Without the limit, the mismatch at the last hybrid halves, but the fit
# extrapolates less well: from a mass ratio of 64 to 100, 1.3e-3 in place of 9e-4.
_MOVING, _MOST_MOVE = ("f_plunge", "plunge_width"), 0.3
# A light body's last plunge is a geodesic, so from `_TAIL_START` on the spectrum keeps
# its phase as eta falls, and the strain goes as eta. With corrections, the last
# hybrid's merger is therefore repeated at this share of its eta, with this share of the
# tail's weight. Without it, the ring-down's tail is 500 M late at a mass ratio of 1000.
_FAR_ETA, _FAR_WEIGHT = 0.1, 0.15

# The coefficients in which log h is linear, in the order of the columns.
_STRENGTHS = "ring_{0}_log ring_{0}_atan plunge_{0}_log plunge_{0}_atan"
_AMPLITUDE_NAMES = [
    *plus_form.AMPLITUDE_TERMS,
    *_STRENGTHS.format("amplitude").split(),
    "amplitude_4",
]
_PHASE_NAMES = [
    *plus_form.PHASE_TERMS,
    "psi_8_log",
    *_STRENGTHS.format("phase").split(),
    "psi_7",
    "psi_7_log",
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

    def __init__(self, target: Target, tail_weight: float = _TAIL_WEIGHT) -> None:
        self._target, self.eta, eta = target, target.eta, target.eta
        start = _resonances(np.zeros(_NODE_COUNT))
        names = plus_form.COEFFICIENT_NAMES + plus_form.ADDED_NAMES
        values = {name: value_of(start, name, eta) for name in names}
        post_newtonian = plus_form.plus_parameters(values, eta)
        used = (target.amplitude > 0) & (target.x < post_newtonian.f_cut)
        self._x = x = target.x[used]
        self._amplitude = np.log(target.amplitude[used] / post_newtonian.amplitude(x))
        self._phase = target.phase[used] - post_newtonian.phase(x)

        power = target.unit(target.amplitude) ** 2 * used
        tail = np.diff(target.edges) * (target.x > _TAIL_START) * used
        weights = np.vstack([power, tail_weight * tail / tail.sum()])
        self._amplitude_weights = np.sqrt(weights.sum(axis=0))[used, None]
        # One matrix that weighs a phase for all masses, each without time and phase.
        projected = target.without_time_and_phase(np.eye(len(used))[used], weights)
        stacked = (projected * np.sqrt(weights)).reshape(len(x), -1)
        self._phase_weights = np.linalg.qr(stacked.T, mode="r")

    def merger_at(self, share: float) -> "PlusTarget":
        """The hybrid's merger alone, as a binary with a `share` of its eta has it."""
        own = self._target
        far = own._replace(
            eta=share * own.eta,
            amplitude=share**0.5 * own.amplitude * (own.x > _TAIL_START),
            noise_weights=0 * own.noise_weights[:1],
        )
        return PlusTarget(far, _FAR_WEIGHT * _TAIL_WEIGHT)

    def systems(self, resonances: Coefficients) -> tuple[FloatArray, FloatArray]:
        """Weighted columns for `_AMPLITUDE_NAMES` and for `_PHASE_NAMES`.

        The last column of each is the one to fit.
        """
        x, eta = self._x, self.eta
        amplitude = [x ** (k / 3) for k in plus_form.AMPLITUDE_TERMS.values()]
        phase = [x ** ((k - 5) / 3) / eta for k in plus_form.PHASE_TERMS.values()]
        phase.append(x * np.log(x) / eta)
        places = np.reshape(
            [value_of(resonances, name, eta) for name in _NODES], (2, 2)
        )
        for place, scale in zip(places, (1, 1 / eta), strict=True):
            shapes = np.array(plus_form.resonance_shapes(x, *place))
            at_0 = np.vstack(plus_form.resonance_shapes(0.0, *place))
            slopes = np.vstack(plus_form.resonance_slopes(0.0, *place))
            amplitude.extend(shapes - at_0 - slopes * x)
            phase.extend(scale * shapes)
        amplitude.append(x ** (4 / 3))
        phase += [x ** (2 / 3) / eta, x ** (2 / 3) * np.log(x) / eta]
        return (
            self._amplitude_weights * np.transpose([*amplitude, self._amplitude]),
            self._phase_weights @ np.transpose([*phase, self._phase]),
        )


def _solve(
    systems: Sequence[FloatArray],
    etas: Sequence[float],
    names: Sequence[str],
    basis: Basis,
    penalty: float,
) -> tuple[FloatArray, FloatArray]:
    """The named terms' free coefficients in the `basis`, and the residuals."""
    free = basis.free(names)
    functions = list(map(basis.at, etas))
    known = [np.append(basis.kept_at(names, eta), -1) for eta in etas]
    blocks, wanted = [penalty * np.eye(free.size)], [np.zeros(free.size)]
    for system, at_eta, kept in zip(systems, functions, known, strict=True):
        reduced = np.asarray(np.linalg.qr(system, mode="r"))
        blocks.append(np.kron(reduced[:, :-1], at_eta))
        wanted.append(-reduced @ kept)
    matrix, rows = np.vstack(blocks)[:, free], np.zeros(free.size)
    rows[free] = np.linalg.lstsq(matrix, np.concatenate(wanted), rcond=None)[0]
    solution = rows.reshape(len(names), -1)
    residuals = [
        system @ (np.append(solution @ at_eta, 0) + kept)
        for system, at_eta, kept in zip(systems, functions, known, strict=True)
    ]
    return rows[free], np.concatenate([*residuals, penalty * rows[free]])


def fit_plus(targets: Sequence[PlusTarget], basis: Basis, spare: int) -> Coefficients:
    """The coefficients, from targets in order of mass ratio.

    `spare` counts the mass ratios beyond those that fix the `basis`.
    """
    # The search is over the logarithms that `_resonances` takes, in which f_ring is
    # well known and the others are not, and then over the plunge's moves.
    limits = np.repeat([0.1, 1.0, 1.0, 1.0], 2 * (not basis.kept))
    if basis.corrections:
        limits = np.append(limits, [_MOST_MOVE] * 2)
        targets = [*targets, targets[-1].merger_at(_FAR_ETA)]
    etas = [target.eta for target in targets]
    on_start = np.full(len(limits), _START_PENALTY)
    if mass_ratio_from_eta(min(etas)) > MOST_POLYNOMIAL:
        if not spare:
            on_start[:] = _FIRM_START_PENALTY
        elif sum(eta > 0.99 * SEAM_ETA for eta in etas) <= basis.powers:
            on_start[: -len(_MOVING)] = _MILD_START_PENALTY
    basis = basis._replace(added=plus_form.ADDED_NAMES)

    def resonances(point: FloatArray) -> Coefficients:
        own = basis.kept or _resonances(point[:_NODE_COUNT])
        found = {name: list(own[name]) for name in _NODES}
        if basis.corrections:
            for name, share in zip(_MOVING, point[-len(_MOVING) :], strict=True):
                found[name + HIGH] = [share * found[name][-1] / SEAM_ETA**2]
        return found

    def solve(point: FloatArray, penalty: float = _SIZE_PENALTY) -> list[FloatArray]:
        places = resonances(point)
        amplitude, phase = zip(*(t.systems(places) for t in targets), strict=True)
        both = (
            _solve(amplitude, etas, _AMPLITUDE_NAMES, basis, penalty),
            _solve(phase, etas, _PHASE_NAMES, basis, _SIZE_PENALTY),
        )
        return list(map(np.concatenate, zip(*both, strict=True)))

    def residuals(point: FloatArray) -> FloatArray:
        return np.concatenate([solve(point)[1], on_start * point])

    best = least_squares(
        residuals, 0 * limits, bounds=(-limits, limits), x_scale=limits, ftol=1e-4
    ).x
    rows = solve(best, _SIZE_PENALTY if spare else _FIRM_SIZE_PENALTY)[0]
    found = resonances(best) | basis.polynomials(_AMPLITUDE_NAMES + _PHASE_NAMES, rows)
    own = plus_form.COEFFICIENT_NAMES
    order = [*own, *(name + HIGH for name in own + plus_form.ADDED_NAMES)]
    return {name: found[name] for name in order if name in found}
