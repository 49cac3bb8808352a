"""The waveforms of one of our families on a coarse grid.

Any other model gives complex samples, which go to `CoarseGrid.binned_strains`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._support.modes import ModeIndex, plus_and_cross
from ..._support.units import ComplexArray, FloatArray
from ...model import Family, amplitude_phase_and_end
from .grid import TINY, Binned, CoarseGrid, Terms


def mode_in_detector(
    mode: ModeIndex, inclination: Any, coa_phase: Any, polarization: Any
) -> ComplexArray:
    """The factor of a mode in the strain of a detector under the source."""
    plus, cross = plus_and_cross(mode, inclination)
    seen = plus * np.cos(2 * polarization) + 1j * cross * np.sin(2 * polarization)
    return seen * np.exp(1j * mode[1] * coa_phase)


def sample_dominant_mode(
    grid: CoarseGrid,
    family: Family,
    mass1: FloatArray,
    mass2: FloatArray,
    start: Any = 0,
    f_final: Any = np.inf,
) -> Binned:
    """The (2,2) mode, face-on at 1 Mpc, from `start` to at most `f_final` in Hz.

    The masses may have any one shape, and are not checked. The phase is unwrapped, and
    the bins in which a waveform starts and ends have their exact shares.
    """
    amplitude, phase, end = amplitude_phase_and_end(
        family, grid.frequencies, mass1.ravel(), mass2.ravel()
    )
    end = np.minimum(end, np.ravel(f_final))
    flat: Any = grid.binned(amplitude, phase, np.ravel(start), end)
    return Binned(*(one.reshape(mass1.shape + one.shape[1:]) for one in flat))


def sample_orientations(
    grid: CoarseGrid,
    family: Family,
    masses: tuple[FloatArray, FloatArray],
    angles: Sequence[Any],
    dominant: Binned,
    times: FloatArray,
) -> tuple[Terms, FloatArray]:
    """All modes of some binaries, each seen in a row of orientations.

    The modes are evaluated once for a binary, and serve all its orientations.

    Parameters
    ----------
    grid : CoarseGrid
    family : Family
    masses : pair of numpy.ndarray
        In solar masses, with one value for each binary.
    angles : three numpy.ndarray
        Inclination, orbital phase and polarisation, as (binaries, orientations).
    dominant : Binned
        The binaries' `sample_dominant_mode`. All modes start where that does.
    times : numpy.ndarray
        In seconds, by which each binary is moved earlier.

    Returns
    -------
    strains : numpy.ndarray
        Whitened and of norm 1, as (binaries, orientations, bins).
    snrs : numpy.ndarray
        The SNR of each, over that of `dominant`.
    """
    whitening = grid.whitening / (dominant.norm[:, None] + TINY)
    modes = np.empty((len(times), len(family.modes), len(grid)), np.complex64)
    for number, mode in enumerate(family.modes):
        strain = family.strain(grid.frequencies, *masses, mode=mode)
        np.multiply(strain, whitening, out=modes[:, number])
    filled = np.clip(np.arange(1, len(grid) + 1) - dominant.start[:, None], 0, 1)
    modes *= grid.turned(times, np.sqrt(filled))[:, None]

    factors = [mode_in_detector(mode, *angles) for mode in family.modes]
    strains = np.stack(factors, axis=-1).astype(np.complex64) @ modes
    parts = strains.view(np.float32)
    snrs = np.sqrt(np.einsum("...k,...k->...", parts, parts))
    parts *= 1 / (snrs[..., None] + np.finfo(np.float32).tiny)
    return strains, snrs
