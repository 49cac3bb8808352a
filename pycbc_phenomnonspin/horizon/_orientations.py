"""How the SNR of the (2,2) mode in one detector varies over sky and orientation."""

from functools import cache

import numpy as np

from .._support.units import FloatArray


@cache
def _projection_table() -> tuple[FloatArray, FloatArray]:
    """The share of isotropic sources whose SNR is over w times the optimal one."""
    # w is a factor of sky position times one of inclination and polarization, since
    # the polarization angle is uniform wherever the source is.
    size = 400
    middles = (np.arange(size) + 0.5) / size
    cosine, angle = middles[:, None], middles * np.pi / 2
    factor = np.sort(
        np.hypot((1 + cosine**2) / 2 * np.cos(angle), cosine * np.sin(angle)), axis=None
    )
    # Both factors have this same distribution.
    quantiles = factor.reshape(2000, -1).mean(axis=1)
    thresholds = np.linspace(0, 1, 501)
    below = np.searchsorted(factor, thresholds[:, None] / quantiles)
    return thresholds, 1 - below.mean(axis=1) / len(factor)


def detected_share(threshold: FloatArray) -> FloatArray:
    """The share of sources detected at `threshold` times the horizon distance."""
    return np.interp(threshold, *_projection_table())
