"""A region of the mass plane, bounded by limits on the usual mass parameters."""

import dataclasses
import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.units import (
    SOLAR_MASS_SECONDS,
    FloatArray,
    component_masses,
    eta_from_mass_ratio,
    mass_ratio_from_eta,
)
from ..errors import InputError, positive

DEFAULT_MAX_MASS_RATIO = 10.0
# What a region can limit, and the words for each.
QUANTITIES = {
    "mass": "component mass",
    "mass1": "heavier mass",
    "mass2": "lighter mass",
    "total_mass": "total mass",
    "chirp_mass": "chirp mass",
    "mass_ratio": "mass ratio",
}
_ROUNDING = 1e-9
_MASS_LIMITS = (1e-6, 1e12)


def chirp_mass(mass1: Any, mass2: Any) -> Any:
    """The chirp mass, in the unit of the masses."""
    return (mass1 * mass2) ** 0.6 / (mass1 + mass2) ** 0.2


def masses_from_chirp_mass(chirp: Any, mass_ratio: Any) -> tuple[Any, Any]:
    """The two masses, with mass1 / mass2 = `mass_ratio`."""
    mass2 = chirp / chirp_mass(mass_ratio, 1.0)
    return mass2 * mass_ratio, mass2


def chirp_times(total_mass: Any, eta: Any, f_lower: Any) -> FloatArray:
    """tau0 and tau3 in seconds, along the last axis."""
    x = math.pi * SOLAR_MASS_SECONDS * total_mass * f_lower
    tau0 = 5 / (256 * math.pi * f_lower * eta) * x ** (-5 / 3)
    return np.stack([tau0, tau0 * (32 * math.pi / 5) * x], axis=-1)


def total_mass_and_eta(times: FloatArray, f_lower: float) -> tuple[Any, Any]:
    """The inverse of `chirp_times`."""
    x = 5 / (32 * math.pi) * times[..., 1] / times[..., 0]
    eta = 5 / (256 * math.pi * f_lower * times[..., 0]) * x ** (-5 / 3)
    return x / (math.pi * SOLAR_MASS_SECONDS * f_lower), eta


def _companion_ratio(mass: float, chirp: Any) -> Any:
    """The other mass over `mass`, at a chirp mass."""
    target = 5 * np.log(chirp / mass)
    log_ratio = target / 3
    for _ in range(8):  # Newton's method; the slope stays between 2 and 3.
        ratio = np.exp(log_ratio)
        excess = 3 * log_ratio - np.log1p(ratio) - target
        log_ratio = log_ratio - excess / (3 - ratio / (1 + ratio))
    return np.exp(log_ratio)


def _ratio_at_total(total: float, chirp: Any) -> Any:
    """The mass ratio at a total and a chirp mass; 1 if the total is too small."""
    return mass_ratio_from_eta(np.maximum((chirp / total) ** (5 / 3), 1e-15))


@dataclasses.dataclass(frozen=True, kw_only=True)
class Region:
    """The binaries that meet every limit given.

    Masses are in solar masses in the detector frame. Give at least one lower and one
    upper limit on a mass. Equal limits make a line or a point.

    Attributes
    ----------
    min_mass, max_mass : float or None
        On each black hole.
    min_mass1, max_mass1, min_mass2, max_mass2 : float or None
        On the heavier one, and on the lighter.
    min_total_mass, max_total_mass, min_chirp_mass, max_chirp_mass : float or None
    min_mass_ratio, max_mass_ratio : float or None
        On the heavier mass over the lighter. Without `min_mass` or `min_mass2`, which
        bound it too, `max_mass_ratio` defaults to 10.

    Examples
    --------
    >>> from pycbc_phenomnonspin.bank import Region
    >>> region = Region(min_mass1=20, max_mass1=100, min_mass2=0.2, max_mass2=1)
    >>> region.contains([50, 50], [0.5, 5]).tolist()
    [True, False]
    """

    min_mass: float | None = None
    max_mass: float | None = None
    min_total_mass: float | None = None
    max_total_mass: float | None = None
    min_chirp_mass: float | None = None
    max_chirp_mass: float | None = None
    min_mass_ratio: float | None = None
    max_mass_ratio: float | None = None
    min_mass1: float | None = None
    max_mass1: float | None = None
    min_mass2: float | None = None
    max_mass2: float | None = None

    def __post_init__(self) -> None:
        for name, value in given_limits(self).items():
            number = positive(name, value)
            object.__setattr__(self, name, number)
            if name.endswith("ratio") and number < 1:
                raise InputError.about(
                    name,
                    f"{number:g} is below 1; a mass ratio is the heavier "
                    f"mass over the lighter, so you may mean {1 / number:g}",
                )
            if not _MASS_LIMITS[0] <= number <= _MASS_LIMITS[1]:
                raise InputError.about(
                    name, f"{number:g} is no black hole's; pass solar masses"
                )
        remedy = "widen or drop a limit"
        if not (self.min_mass or self.min_mass2 or self.max_mass_ratio):
            remedy += ", or raise max_mass_ratio from its default"
            object.__setattr__(self, "max_mass_ratio", DEFAULT_MAX_MASS_RATIO)
        for side in "min", "max":
            names = [f"{side}_{name}" for name in QUANTITIES if name != "mass_ratio"]
            if side == "max" and not self.max_mass_ratio:
                names.remove("max_mass2")  # It would leave the heavier mass free.
            if not set(names) & set(given_limits(self)):
                raise InputError(
                    f"the region is unbounded; give one of {', '.join(names)}"
                )
        # No lower limit on one body can pass an upper limit on it, or on a heavier one.
        bodies = itertools.product(["mass", "mass1", "mass2"], repeat=2)
        pairs = [*zip(QUANTITIES, QUANTITIES, strict=True), *bodies]
        for lower, upper in (pair for pair in pairs if pair != ("mass1", "mass2")):
            low, high = _range(self, lower)[0], _range(self, upper)[1]
            if low > high:
                raise InputError(
                    f"the region is empty: min_{lower} = {low:g} is above "
                    f"max_{upper} = {high:g}; swap or change them"
                )
        if len(corner_masses(self)[0]) == 0:
            raise InputError(f"the region is empty: no binary has {self}; {remedy}")

    def __str__(self) -> str:
        parts = []
        for quantity, name in QUANTITIES.items():
            low, high = _range(self, quantity)
            if low and high < math.inf:
                parts.append(f"{name} {low:g} to {high:g}")
            elif low:
                parts.append(f"{name} from {low:g}")
            elif high < math.inf:
                parts.append(f"{name} up to {high:g}")
        return ", ".join(parts)

    def contains(
        self, mass1: ArrayLike, mass2: ArrayLike, *, tolerance: float = _ROUNDING
    ) -> NDArray[np.bool_]:
        """Say which binaries lie in the region.

        Parameters
        ----------
        mass1, mass2 : array_like
            In solar masses, in either order.
        tolerance : float, optional
            The fraction by which a limit may be passed.

        Returns
        -------
        numpy.ndarray of bool
        """
        mass1, mass2 = np.asarray(mass1, float), np.asarray(mass2, float)
        heavy, light = np.maximum(mass1, mass2), np.minimum(mass1, mass2)
        values = heavy, light, heavy + light, chirp_mass(heavy, light), heavy / light
        inside = np.ones(np.shape(heavy), bool)
        for quantity, value in zip(list(QUANTITIES)[1:], values, strict=True):
            low, high = _limits(self, quantity)
            inside &= (value >= low * (1 - tolerance)) & (
                value <= high * (1 + tolerance)
            )
        return inside


def given_limits(region: Region) -> dict[str, float]:
    """The limits that are set, as keywords of `Region`."""
    return {name: value for name, value in vars(region).items() if value is not None}


def _range(region: Region, quantity: str) -> tuple[float, float]:
    low, high = getattr(region, f"min_{quantity}"), getattr(region, f"max_{quantity}")
    return low or 0.0, high or math.inf


def _limits(region: Region, quantity: str) -> tuple[float, float]:
    """As `_range`, but the limits on both bodies hold for each."""
    low, high = _range(region, quantity)
    if quantity not in ("mass1", "mass2"):
        return low, high
    least, most = _range(region, "mass")
    return max(low, least), min(high, most)


def corner_masses(region: Region) -> tuple[FloatArray, FloatArray]:
    """The masses at which two limits meet on the boundary."""
    heavy, light, totals, chirps, ratios = (
        [value for value in _limits(region, quantity) if 0 < value < math.inf]
        for quantity in list(QUANTITIES)[1:]
    )
    components = sorted({*heavy, *light})
    pairs = list(itertools.combinations(components, 2))
    for ratio in 1.0, *ratios:
        pairs += [(m, m * factor) for m in components for factor in (ratio, 1 / ratio)]
        pairs += [(t * ratio / (1 + ratio), t / (1 + ratio)) for t in totals]
        pairs += [masses_from_chirp_mass(chirp, ratio) for chirp in chirps]
    pairs += [(m, total - m) for m in components for total in totals if total > m]
    for chirp in chirps:
        pairs += [(m, m * _companion_ratio(m, chirp)) for m in components]
        pairs += [
            masses_from_chirp_mass(chirp, _ratio_at_total(total, chirp))
            for total in totals
        ]
    mass1, mass2 = np.array(pairs).T
    inside = region.contains(mass1, mass2)
    return mass1[inside], mass2[inside]


def chirp_masses_across(region: Region, count: int) -> FloatArray:
    """About `count` ascending chirp masses across the region, with its corners."""
    corners = chirp_mass(*corner_masses(region))
    even = np.geomspace(corners.min(), corners.max(), count)
    return np.unique(np.concatenate([corners, even[1:-1]]))


def mass_ratio_bounds(
    region: Region, chirp: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The least and greatest mass ratio at each chirp mass.

    Every limit bounds the ratio from one side, so all between them is inside.
    """
    low = np.full(np.shape(chirp), region.min_mass_ratio or 1.0)
    high = np.full(np.shape(chirp), region.max_mass_ratio or np.inf)
    if region.min_total_mass:
        low = np.maximum(low, _ratio_at_total(region.min_total_mass, chirp))
    if region.max_total_mass:
        high = np.minimum(high, _ratio_at_total(region.max_total_mass, chirp))
    least1, most1 = _limits(region, "mass1")
    least2, most2 = _limits(region, "mass2")
    if least2:
        high = np.minimum(high, _companion_ratio(least2, chirp))
    if most1 < math.inf:
        high = np.minimum(high, 1 / _companion_ratio(most1, chirp))
    if least1 > least2:
        low = np.maximum(low, 1 / _companion_ratio(least1, chirp))
    if most2 < most1:
        low = np.maximum(low, _companion_ratio(most2, chirp))
    return low, np.maximum(low, high)


def masses_inside(
    region: Region, chirp: FloatArray, mass_ratio: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The masses of points that at most rounding has put outside the region."""
    mass1, mass2 = masses_from_chirp_mass(
        chirp, np.clip(mass_ratio, *mass_ratio_bounds(region, chirp))
    )
    return np.clip(mass1, *_limits(region, "mass1")), np.clip(
        mass2, *_limits(region, "mass2")
    )


def outline_masses(region: Region) -> tuple[FloatArray, FloatArray]:
    """The masses along the boundary, as a closed curve."""
    chirp = chirp_masses_across(region, 300)
    low, high = mass_ratio_bounds(region, chirp)
    top, bottom = np.linspace(low[[-1, 0]], high[[-1, 0]], 50).T
    return masses_from_chirp_mass(
        np.r_[chirp, np.full(50, chirp[-1]), chirp[::-1], np.full(50, chirp[0])],
        np.r_[low, top, high[::-1], bottom[::-1]],
    )


def least_eta(region: Region) -> float:
    """The least symmetric mass ratio in the region."""
    mass1, mass2 = corner_masses(region)
    return float(eta_from_mass_ratio(mass1 / mass2).min())


def masses_at(total_mass: Any, eta: Any) -> tuple[FloatArray, FloatArray]:
    """The two masses, the heavier first; equal ones where eta passes 1/4."""
    return component_masses(total_mass, mass_ratio_from_eta(eta))
