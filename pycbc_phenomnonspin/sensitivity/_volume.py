"""From the SNR that a signal needs to the volume in which it is found.

Along the signal itself, the noise is one Gaussian number of variance 1 that adds to the
optimal SNR r. So a signal that needs the SNR x is found with the probability
Phi(r - x), where Phi is the normal distribution function. In flat space, with s the
SNR at 1 Mpc and r = s / distance, its volume is

    (4 pi / 3) s^3 * integral of 3 r^-4 Phi(r - x) dr.

With a cosmology the waveform changes with the distance, so that is drawn instead.
"""

import functools
import math

import numpy as np

from .._support.units import FloatArray

# A fainter source does not count as found. Noise alone makes the candidates at its
# time, and without a limit ever more distant sources would add ever more of those.
FAINTEST_SNR = 2.0
# Past this SNR the noise changes the volume by under 0.1 %, and is left out.
_LOUD_SNR = 80.0
# The values of x at which the integral is tabulated, and the cells in r that it sums.
_TABLE_ROWS = 1601
_CELLS = 800


@functools.cache
def _log_integrals() -> tuple[FloatArray, FloatArray]:
    """Values of x, and the logarithm of the integral at each."""
    from scipy.special import ndtr

    needed = np.linspace(0, _LOUD_SNR, _TABLE_ROWS)
    edges = np.geomspace(FAINTEST_SNR, 2 * _LOUD_SNR, _CELLS + 1)
    middles = np.sqrt(edges[1:] * edges[:-1])
    found = ndtr(middles - needed[:, None])
    volume_of_cells = -np.diff(edges**-3.0)
    always_found = edges[-1] ** -3.0  # The sources that are nearer than every cell.
    return needed, np.log(found @ volume_of_cells + always_found)


def flat_volume(snr_at_1_mpc: FloatArray, needed: FloatArray) -> FloatArray:
    """The volume in Mpc^3, which is 0 where the `needed` SNR is infinite."""
    integral = np.exp(np.interp(needed, *_log_integrals()))
    # Past the table, the volume falls as the cube of the needed SNR.
    integral *= (_LOUD_SNR / np.maximum(needed, _LOUD_SNR)) ** 3
    return 4 * math.pi / 3 * snr_at_1_mpc**3 * integral


def chance_to_be_found(snr: FloatArray, needed: FloatArray) -> FloatArray:
    """The chance that noise lifts a signal of this optimal `snr` to the `needed`."""
    from scipy.special import ndtr

    return np.where(snr >= FAINTEST_SNR, ndtr(snr - needed), 0.0)
