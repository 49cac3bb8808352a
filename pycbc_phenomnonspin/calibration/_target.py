"""A hybrid as a fit sees it: amplitude, phase and weights on one coarse grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._support.modes import DOMINANT, ModeIndex
from .._support.units import SOLAR_MASS_SECONDS, FloatArray, newtonian_amplitude
from ..hybrid import Hybrid
from ..hybrid._hybrid import spectrum_of
from ..model import Parameters
from ..noise import NoiseCurve

# More cells follow a narrow ring-down better; the plus fit's cost goes as their cube.
_CELLS = 600
# Cells are even in this power of f: fine enough in both inspiral and ring-down.
_GRID_POWER = 0.25
# Past the end of any (2,2) mode.
_HIGHEST_MF = 0.2


@dataclass(frozen=True, eq=False)
class Target:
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

    @classmethod
    def of(
        cls,
        hybrid: Hybrid,
        noise: NoiseCurve,
        total_masses: Sequence[float],
        mode: ModeIndex = DOMINANT,
        highest_mf: float = _HIGHEST_MF,
        cells: int = _CELLS,
        latest_start: float = math.inf,
    ) -> "Target":
        """Sample a mode of `hybrid` over the bands that it has at `total_masses`.

        The cells start at x = `latest_start` or below, with no weight outside a band.
        """
        x_per_hertz = math.pi * SOLAR_MASS_SECONDS * np.array(total_masses)
        start = min(x_per_hertz.min() * noise.low_frequency_cutoff, latest_start)
        low, high = start**_GRID_POWER, (math.pi * highest_mf) ** _GRID_POWER
        edges = np.linspace(low, high, cells + 1) ** (1 / _GRID_POWER)
        x = (edges[1:] + edges[:-1]) / 2
        amplitude, phase = spectrum_of(hybrid, x / math.pi, mode)
        newtonian = newtonian_amplitude(hybrid.eta)
        weights = noise.inverse_integral(edges / x_per_hertz[:, None])
        return cls(hybrid.eta, edges, x, amplitude / newtonian, phase, weights)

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
