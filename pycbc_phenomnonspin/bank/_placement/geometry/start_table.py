"""Where a limit on the longest template makes each waveform start."""

import numpy as np

from ...._support.units import FloatArray, eta_from_mass_ratio
from ....errors import InputError
from ....model import Family
from ..._durations import IN_BAND, Durations
from ..._region import masses_at
from .interpolation import bilinear

# With so many total masses and etas, the table is good to about 1e-4.
_MASSES = 96
_ETAS = 16
# Gives an axis some length even if all its values are the same.
_LEAST_SPAN = 1e-6
# The table holds the starts for a cutoff this many times lower than the true one.
# Without the kink that the cutoff makes, their logarithms lie nearly in a plane.
_CUTOFF_DIVISOR = 100


def _log_axis(values: FloatArray, count: int) -> FloatArray:
    return np.linspace(np.log(values.min()) - _LEAST_SPAN, np.log(values.max()), count)


def _fractional_index(axis: FloatArray, values: FloatArray) -> FloatArray:
    index = (np.log(values) - axis[0]) / (axis[1] - axis[0])
    return np.clip(index, 0, len(axis) - 1)


class StartTable:
    """`Durations.start` at a twentieth of its cost, within a region's outline.

    Parameters
    ----------
    durations : Durations
    dominant : Family
        The (2,2) mode of its family.
    total_mass, eta : numpy.ndarray
        Of the binaries along the outline.
    """

    def __init__(
        self,
        durations: Durations,
        dominant: Family,
        total_mass: FloatArray,
        eta: FloatArray,
    ) -> None:
        self._cutoff = durations.cutoff
        self._log_masses = _log_axis(total_mass, _MASSES)
        self._log_etas = _log_axis(eta, _ETAS)
        grid = np.exp(np.meshgrid(self._log_masses, self._log_etas, indexing="ij"))
        low_cutoff = durations.cutoff / _CUTOFF_DIVISOR
        uncut = Durations(durations.family, low_cutoff, durations.longest)
        self._log_starts = np.log(uncut.start(*masses_at(*grid)))

        mass1, mass2 = masses_at(total_mass, eta)
        starts = self(mass1, mass2)
        is_cut = starts > self._cutoff
        is_lost = is_cut & (IN_BAND * starts > dominant.end_frequency(mass1, mass2))
        if is_lost.any():
            raise InputError.about(
                "max_template_duration",
                f"{durations.longest:g} s leaves nothing of binaries with a total mass "
                f"of {total_mass[is_lost].min():.3g}; raise it, or lower the greatest "
                "mass",
            )

    def __call__(self, mass1: FloatArray, mass2: FloatArray) -> FloatArray:
        """The frequency in Hz at which each binary starts."""
        row = _fractional_index(self._log_masses, mass1 + mass2)
        column = _fractional_index(self._log_etas, eta_from_mass_ratio(mass1 / mass2))
        starts = np.exp(bilinear(self._log_starts, row, column))
        return np.maximum(starts, self._cutoff)
