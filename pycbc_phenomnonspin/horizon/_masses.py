"""The total masses at which horizons are found."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._support.units import SOLAR_MASS_SECONDS, FloatArray
from ..errors import InputError, positive
from ..noise import NoiseCurve
from . import _searches

_MAX_MASSES = 100_000
_DEFAULT_NUM_MASSES = 400


def _range_seen(noise: NoiseCurve, redshifted: bool) -> tuple[float, float]:
    """Total masses from a pure inspiral in `noise` to a merger below its band."""
    middle = _searches.inspiral_quantile(noise, 0.5)
    start = _searches.inspiral_quantile(noise, 1e-4)
    lightest, heaviest = np.array([1e-3 / middle, 0.2 / start]) / SOLAR_MASS_SECONDS
    if redshifted:
        # A deep detector sees mergers from far lighter sources. A rough z will do.
        search = _searches.inspiral_search(noise, 1.0, _searches.LIGHT_RING)
        farthest = search(np.geomspace(lightest, heaviest, 20), 0).max() / 8
        lightest /= min(1 + farthest / 1e4, 20)
    return lightest, heaviest


def mass_grid(
    curves: Iterable[NoiseCurve],
    redshifted: bool,
    least: float | None,
    most: float | None,
    count: int | None,
) -> FloatArray:
    """A logarithmic grid, by default over all that any of the `curves` sees."""
    ranges = np.array([_range_seen(curve, redshifted) for curve in curves])
    least = ranges.min() if least is None else positive("min_total_mass", least)
    most = ranges.max() if most is None else positive("max_total_mass", most)
    if least > most:
        raise InputError(
            f"the masses would run from {least:g} down to {most:g}; pass a "
            "--min-total-mass below the --max-total-mass"
        )
    if count is None:
        count = _DEFAULT_NUM_MASSES
    if positive("num_masses", count) > _MAX_MASSES:
        raise InputError.about(
            "num_masses", f"{count} is too many; pass at most {_MAX_MASSES}"
        )
    if count != int(count):
        raise InputError.about("num_masses", f"{count}; pass a whole number")
    return np.geomspace(least, most, int(count))


def listed_masses(total_mass: ArrayLike) -> FloatArray:
    """The masses that a caller lists, as one row."""
    try:
        masses = np.array(total_mass, float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError.about(
            "total_mass", f"{total_mass!r} is not numbers; pass solar masses"
        ) from None
    if masses.ndim != 1 or not 0 < len(masses) <= _MAX_MASSES:
        raise InputError(
            f"total_mass has shape {masses.shape}; pass one row of 1 to "
            f"{_MAX_MASSES:,} masses"
        )
    return masses
