"""Fit the paper's form (Ajith et al., arXiv:0710.2335, Section IV C and Appendix A).

For unit-norm, whitened amplitudes A and B and a phase difference d, the overlap is
sum A B cos(d), or sum A B (1 - d^2 / 2) to second order. The form's phase is linear in
its six psi_k, and so is the best time and phase of each total mass. Given the four
amplitude parameters, the psi_k therefore follow by least squares with the weights A B,
and a simplex searches only those four. Each of the ten is then fitted with a polynomial
in eta.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares, minimize

from .._support.units import FloatArray
from ..model import Family, PaperParameters, form_at, get_family, paper_form
from ._target import Coefficients, Target

# The amplitude parameters stay within a factor of 5 of the printed ones. That only
# stops one that the band leaves free from wandering off.
_LOG_BOUNDS = [(-np.log(5), np.log(5))] * 4
# Above the coefficients' degree, so that the map can follow what they miss.
_MAP_DEGREE = 4


def _phase_fit(
    target: Target, amplitude: PaperParameters
) -> tuple[FloatArray, FloatArray]:
    """The best phase parameters for given amplitude ones, and each mass's overlap.

    To second order in the phase difference, the overlap is a weighted least squares.
    """
    weights = target.unit(target.amplitude) * target.unit_template(amplitude)
    powers = target.x ** ((np.array(paper_form.PHASE_ORDERS)[:, None] - 5) / 3)
    columns = target.without_time_and_phase(np.vstack([powers, target.phase]), weights)
    system = (columns * np.sqrt(weights)).reshape(len(columns), -1)
    scales = np.maximum(np.linalg.norm(system[:-1], axis=1), 1e-300)
    psi = np.linalg.lstsq(system[:-1].T / scales, system[-1], rcond=None)[0] / scales
    difference = columns[-1] - np.tensordot(psi, columns[:-1], axes=1)
    return psi, (weights * np.cos(difference)).sum(axis=1)


def ten_parameter_fit(target: Target) -> tuple[PaperParameters, float]:
    """The best ten parameters in pi M f, and the least overlap over the masses."""
    printed = form_at(get_family("PhenomNonSpin"), target.eta)
    start = np.array([getattr(printed, name) for name in paper_form.FREQUENCY_NAMES])

    def amplitude(logs: FloatArray) -> PaperParameters:
        return PaperParameters(*(start * np.exp(logs)), *np.zeros(6))

    def mismatch(logs: FloatArray) -> float:
        return 1 - _phase_fit(target, amplitude(logs))[1].mean()

    logs = np.zeros(4)
    # A simplex can collapse early, so it starts afresh once.
    for size in 0.15, 0.05:
        simplex = logs + size * np.eye(5, 4, -1)
        options = {
            "initial_simplex": simplex,
            "xatol": 2e-3,
            "fatol": 1e-8,
            "maxfev": 600,
        }
        logs = minimize(
            mismatch, logs, method="Nelder-Mead", bounds=_LOG_BOUNDS, options=options
        ).x
    psi, overlaps = _phase_fit(target, amplitude(logs))
    frequencies = start * np.exp(logs)
    best = PaperParameters(*map(float, (*frequencies, *psi)))
    return best, min(float(overlaps.min()), 1.0)


def table_values(parameters: PaperParameters, eta: float) -> dict[str, float]:
    """The ten numbers that the paper's tables give as polynomials in eta."""
    values = parameters._asdict()
    return {name: values[name] for name in paper_form.FREQUENCY_NAMES} | {
        name: eta * values[name] for name in paper_form.PHASE_NAMES
    }


def fit_paper(
    etas: Sequence[float], fits: Sequence[PaperParameters], degree: int
) -> Coefficients:
    """Polynomials in eta through the hybrids' own ten parameters."""
    rows = [list(values.values()) for values in map(table_values, fits, etas)]
    polynomials = np.polyfit(etas, rows, degree).T.tolist()
    return dict(zip(paper_form.COEFFICIENT_NAMES, polynomials, strict=True))


def reparametrised(
    coefficients: Coefficients, targets: Sequence[Target], span: Sequence[float]
) -> Coefficients:
    """Relabel the templates so that each hybrid's best one bears its own masses.

    This is the paper's last step in Section IV A. The map of (M, eta) is fitted to
    all hybrids at once: interpolating separate best fits would step off the ridge.
    """
    etas = [target.eta for target in targets]
    degree = min(_MAP_DEGREE, len(etas) - 1)
    nodes = np.linspace(min(etas), max(etas), degree + 1)

    def with_map(at_nodes: FloatArray) -> Coefficients:
        mass, eta = np.polyfit(nodes, at_nodes.reshape(-1, 2), degree).T.tolist()
        return coefficients | {"mass_scale": mass, "eta_scale": eta}

    def residuals(at_nodes: FloatArray) -> FloatArray:
        family = Family("paper", with_map(at_nodes) | {"peak_to_ring": [0]}, span)
        parts = []
        for target in targets:
            form = form_at(family, target.eta)
            signal, template = target.unit(target.amplitude), target.unit_template(form)
            (phase,) = target.without_time_and_phase(
                np.array([form.phase(target.x) - target.phase]), signal * template
            )
            parts += [template * np.cos(phase) - signal, template * np.sin(phase)]
        return np.ravel(parts)

    start = np.ones(2 * len(nodes))
    return with_map(least_squares(residuals, start, bounds=(0.7, 1.4), x_scale="jac").x)
