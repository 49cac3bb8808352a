"""A hybrid as a fit sees it: amplitude, phase and weights on one coarse grid."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.modes import DOMINANT, ModeIndex
from .._support.units import SOLAR_MASS_SECONDS, FloatArray, newtonian_amplitude
from ..hybrid import Hybrid, spectrum_of
from ..model import Parameters
from ..noise import NoiseCurve

Coefficients = dict[str, list[float]]


class Grid(NamedTuple):
    """Cells that are even in f^(1/4), which suits both inspiral and ring-down.

    They start at the noise's cutoff, or at x = `latest_start` if that is lower.
    """

    cells: int
    highest_mf: float
    latest_start: float = math.inf


# It ends past any (2,2) mode. More cells follow a narrow ring-down or a noise line
# better. On a smooth noise curve 150 fit as well as 1200, which take five times as long
# as these.
DOMINANT_GRID = Grid(600, 0.2)
# It reaches the end of (5,5), and has no phase to resolve but the little that differs
# from the form's. It always holds some inspiral, which alone settles the sign of odd m.
MODE_GRID = Grid(300, 0.31, 0.02)


class Target(NamedTuple):
    """One mode of one hybrid, on cells in x = pi M f.

    `amplitude` is scaled as the forms' is, to start as x^(-7/6). `noise_weights`
    holds the integral of df / S over each cell, one row for each total mass.
    """

    eta: float
    edges: FloatArray
    x: FloatArray
    amplitude: FloatArray
    phase: FloatArray
    noise_weights: FloatArray

    def unit(self, amplitude: FloatArray) -> FloatArray:
        """`amplitude` whitened and normalised, one row for each total mass."""
        white = amplitude * np.sqrt(self.noise_weights)
        return white / np.maximum(np.linalg.norm(white, axis=1, keepdims=True), 1e-300)

    def unit_template(self, form: Parameters) -> FloatArray:
        """`unit` for a form, which changes smoothly as its end crosses a cell."""
        inside = np.clip((form.f_cut - self.edges[:-1]) / np.diff(self.edges), 0, 1)
        below_cut = np.minimum(self.x, form.f_cut * (1 - 1e-12))
        return self.unit(inside * form.amplitude(below_cut))

    def without_time_and_phase(
        self, phases: FloatArray, weights: FloatArray
    ) -> FloatArray:
        """Remove from each phase the straight line that fits it best.

        `phases` is (n, cells) and `weights` is (masses, cells); the result is
        (n, masses, cells), since each mass has its own best time and phase.
        """
        weights = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        x = self.x - (weights @ self.x)[:, None]
        spread = np.maximum((weights * x * x).sum(axis=1), 1e-300)
        mean, slope = phases @ weights.T, phases @ (weights * x).T / spread
        return phases[:, None] - mean[..., None] - slope[..., None] * x


def target_of(
    hybrid: Hybrid,
    noise: NoiseCurve,
    total_masses: Sequence[float],
    grid: Grid = DOMINANT_GRID,
    mode: ModeIndex = DOMINANT,
) -> Target:
    """Sample a mode of `hybrid` over the bands that it has at `total_masses`."""
    x_per_hertz = math.pi * SOLAR_MASS_SECONDS * np.array(total_masses)
    start = min(x_per_hertz.min() * noise.low_frequency_cutoff, grid.latest_start)
    end = math.pi * grid.highest_mf
    edges = np.linspace(start**0.25, end**0.25, grid.cells + 1) ** 4.0
    x = (edges[1:] + edges[:-1]) / 2
    amplitude, phase = spectrum_of(hybrid, x / math.pi, mode)
    amplitude = amplitude / newtonian_amplitude(hybrid.eta)
    weights = noise.inverse_integral(edges / x_per_hertz[:, None])
    return Target(hybrid.eta, edges, x, amplitude, phase, weights)
