"""The ten-parameter form of Ajith et al., arXiv:0710.2335, Section IV C."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .series import rescale_series

PHASE_ORDERS = (0, 2, 3, 4, 6, 7)
FREQUENCY_NAMES = ("f_merg", "f_ring", "sigma", "f_cut")
PHASE_NAMES = tuple(f"psi_{order}" for order in PHASE_ORDERS)
COEFFICIENT_NAMES = FREQUENCY_NAMES + PHASE_NAMES
# The paper's re-parametrisation: (M, eta) -> (M mass_scale(eta), eta eta_scale(eta)).
REPARAMETRISATION_NAMES = ("mass_scale", "eta_scale")


class PaperParameters(NamedTuple):
    """The paper's ten parameters, and the waveform that they describe.

    Any unit of frequency will do, if it is the same throughout.
    `Family.parameters` gives them in Hz.

    Attributes
    ----------
    f_merg, f_ring, sigma, f_cut : float
        Start of the merger, centre and width of the ring-down, and the end.
    psi_0, psi_2, psi_3, psi_4, psi_6, psi_7 : float
        Coefficients of ``f**((k - 5) / 3)`` in the phase, in radians.
    """

    f_merg: float
    f_ring: float
    sigma: float
    f_cut: float
    psi_0: float
    psi_2: float
    psi_3: float
    psi_4: float
    psi_6: float
    psi_7: float

    def amplitude(self, f: Any) -> Any:
        """Amplitude at frequencies above 0, scaled to start as ``f**(-7/6)``.

        This is only the shape. `Family.amplitude` gives strain/Hz at a distance.
        """
        lorentzian = 1 / (1 + (2 * (f - self.f_ring) / self.sigma) ** 2)
        late = np.where(
            f < self.f_ring, f ** (-2 / 3), self.f_ring ** (-2 / 3) * lorentzian
        )
        whole = np.where(f < self.f_merg, f ** (-7 / 6), late / np.sqrt(self.f_merg))
        return np.where(f < self.f_cut, whole, 0.0)

    def phase(self, f: Any) -> Any:
        """Phase in radians with t0 = phi0 = 0; the strain is ``A exp(+i phase)``."""
        v = np.cbrt(f)
        inspiral = (
            (self.psi_0 / (v * v) + self.psi_2) / v + self.psi_3
        ) / v + self.psi_4
        return inspiral / v + (self.psi_6 + self.psi_7 * v) * v

    def time_of_frequency(self, f: Any) -> Any:
        """Stationary-phase time with t0 = 0, in the inverse of the frequency's unit."""
        v = np.cbrt(f)
        inspiral = (5 * self.psi_0 / (v * v) + 3 * self.psi_2) / v + 2 * self.psi_3
        late = (self.psi_6 + 2 * self.psi_7 * v) * v
        return ((inspiral / v + self.psi_4) / v - late) / (6 * math.pi * f)

    def _series(self) -> tuple[float, ...]:
        """The phase's coefficients by their order; orders 1 and 5 have none."""
        inspiral = self.psi_0, 0.0, self.psi_2, self.psi_3, self.psi_4
        return (*inspiral, 0.0, self.psi_6, self.psi_7)

    def _frequencies(self) -> tuple[float, ...]:
        return self.f_merg, self.f_ring, self.sigma, self.f_cut

    def _rescaled(self, factor: float) -> "PaperParameters":
        series = rescale_series(self._series(), factor, -5)
        return PaperParameters(
            *(factor * frequency for frequency in self._frequencies()),
            *(series[order] for order in PHASE_ORDERS),
        )


def paper_parameters(values: Mapping[str, Any], eta: Any) -> PaperParameters:
    """The parameters in pi M f, from the values of `COEFFICIENT_NAMES` at `eta`."""
    frequencies = {name: values[name] for name in FREQUENCY_NAMES}
    phases = {name: values[name] / eta for name in PHASE_NAMES}
    return PaperParameters(**frequencies, **phases)
