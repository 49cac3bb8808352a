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
MAX_ETA = 0.25  # That of equal masses.
# The share by which rounding may put a binary past a limit.
_ROUNDING = 1e-9
# A limit outside this range, in solar masses, is taken to be in some other unit.
_LEAST_MASS = 1e-6
_MOST_MASS = 1e12
# Keeps the mass ratio finite.
_LEAST_ETA = 1e-15
# The slope in `companion_ratio` stays between 2 and 3, so these reach rounding.
_NEWTON_STEPS = 8
# The points of `outline_masses` along each side, and across each end.
_SIDE_POINTS = 300
_END_POINTS = 50


def chirp_mass(mass1: Any, mass2: Any) -> Any:
    """The chirp mass, in the unit of the masses."""
    return (mass1 * mass2) ** 0.6 / (mass1 + mass2) ** 0.2


def chirp_mass_at(total_mass: Any, eta: Any) -> Any:
    """The chirp mass, at a total mass and a symmetric mass ratio."""
    return total_mass * eta**0.6


def total_mass_at(chirp: Any, eta: Any) -> Any:
    """The total mass, at a chirp mass and a symmetric mass ratio."""
    return chirp * eta**-0.6


def masses_at(total_mass: Any, eta: Any) -> tuple[FloatArray, FloatArray]:
    """The two masses, the heavier first; equal ones where eta passes 1/4."""
    return component_masses(total_mass, mass_ratio_from_eta(eta))


def masses_from_chirp_mass(chirp: Any, mass_ratio: Any) -> tuple[Any, Any]:
    """The two masses, with mass1 / mass2 = `mass_ratio`."""
    mass2 = chirp / chirp_mass(mass_ratio, 1.0)
    return mass2 * mass_ratio, mass2


def _newtonian_time(v_cubed: Any, eta: Any, f_lower: Any) -> Any:
    """tau0, where v^3 = pi M f is the cube of the orbital speed at `f_lower`."""
    return 5 / (256 * math.pi * f_lower * eta) * v_cubed ** (-5 / 3)


def chirp_times(total_mass: Any, eta: Any, f_lower: Any) -> FloatArray:
    """tau0 and tau3 in seconds, along the last axis (Sathyaprakash, PRD 50, R7111)."""
    v_cubed = math.pi * SOLAR_MASS_SECONDS * total_mass * f_lower
    tau0 = _newtonian_time(v_cubed, eta, f_lower)
    tau3 = tau0 * (32 * math.pi / 5) * v_cubed
    return np.stack([tau0, tau3], axis=-1)


def total_mass_and_eta(times: FloatArray, f_lower: float) -> tuple[Any, Any]:
    """The inverse of `chirp_times`."""
    tau0, tau3 = times[..., 0], times[..., 1]
    v_cubed = 5 / (32 * math.pi) * tau3 / tau0
    total_mass = v_cubed / (math.pi * SOLAR_MASS_SECONDS * f_lower)
    # The speed fixes the product of tau0 and eta, so one formula gives either.
    eta = _newtonian_time(v_cubed, tau0, f_lower)
    return total_mass, eta


def companion_ratio(mass: float, chirp: Any) -> Any:
    """The other mass over `mass`, at a chirp mass.

    That ratio r solves r^3 / (1 + r) = (chirp / mass)^5, by Newton's method in log(r).
    """
    target = 5 * np.log(chirp / mass)
    log_ratio = target / 3
    for _ in range(_NEWTON_STEPS):
        ratio = np.exp(log_ratio)
        excess = 3 * log_ratio - np.log1p(ratio) - target
        slope = 3 - ratio / (1 + ratio)
        log_ratio = log_ratio - excess / slope
    return np.exp(log_ratio)


def _ratio_at_total(total: float, chirp: Any) -> Any:
    """The mass ratio at a total and a chirp mass; 1 if the total is too small."""
    eta = (chirp / total) ** (5 / 3)
    return mass_ratio_from_eta(np.maximum(eta, _LEAST_ETA))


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
            object.__setattr__(self, name, _checked_limit(name, value))
        remedy = "widen or drop a limit"
        if not (self.min_mass or self.min_mass2 or self.max_mass_ratio):
            remedy += ", or raise max_mass_ratio from its default"
            object.__setattr__(self, "max_mass_ratio", DEFAULT_MAX_MASS_RATIO)
        _refuse_unbounded(self)
        _refuse_crossed_limits(self)
        corners, _ = corner_masses(self)
        if len(corners) == 0:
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
        heavy = np.maximum(mass1, mass2)
        light = np.minimum(mass1, mass2)
        values = {
            "mass1": heavy,
            "mass2": light,
            "total_mass": heavy + light,
            "chirp_mass": chirp_mass(heavy, light),
            "mass_ratio": heavy / light,
        }
        inside = np.ones(np.shape(heavy), bool)
        for quantity, value in values.items():
            low, high = _limits(self, quantity)
            inside &= value >= low * (1 - tolerance)
            inside &= value <= high * (1 + tolerance)
        return inside


def _checked_limit(name: str, value: Any) -> float:
    number = positive(name, value)
    if name.endswith("ratio") and number < 1:
        raise InputError.about(
            name,
            f"{number:g} is below 1; a mass ratio is the heavier "
            f"mass over the lighter, so you may mean {1 / number:g}",
        )
    if not _LEAST_MASS <= number <= _MOST_MASS:
        raise InputError.about(
            name, f"{number:g} is no black hole's; pass solar masses"
        )
    return number


def _refuse_unbounded(region: Region) -> None:
    """A region needs a lower and an upper limit on some mass."""
    masses = [quantity for quantity in QUANTITIES if quantity != "mass_ratio"]
    lower_limits = [f"min_{mass}" for mass in masses]
    upper_limits = [f"max_{mass}" for mass in masses]
    if not region.max_mass_ratio:
        upper_limits.remove("max_mass2")  # It would leave the heavier mass free.
    for names in lower_limits, upper_limits:
        if given_limits(region).keys().isdisjoint(names):
            raise InputError(f"the region is unbounded; give one of {', '.join(names)}")


def _refuse_crossed_limits(region: Region) -> None:
    """No lower limit may pass an upper one on the same quantity, or on a greater."""
    pairs = [(quantity, quantity) for quantity in QUANTITIES]
    pairs += [("mass", "mass1"), ("mass", "mass2"), ("mass1", "mass")]
    pairs += [("mass2", "mass"), ("mass2", "mass1")]
    for lesser, greater in pairs:
        low, _ = _range(region, lesser)
        _, high = _range(region, greater)
        if low > high:
            raise InputError(
                f"the region is empty: min_{lesser} = {low:g} is above "
                f"max_{greater} = {high:g}; swap or change them"
            )


def given_limits(region: Region) -> dict[str, float]:
    """The limits that are set, as keywords of `Region`."""
    return {name: value for name, value in vars(region).items() if value is not None}


def _range(region: Region, quantity: str) -> tuple[float, float]:
    """The two limits on a quantity, with 0 and infinity for those that are not set."""
    low = getattr(region, f"min_{quantity}") or 0.0
    high = getattr(region, f"max_{quantity}") or math.inf
    return low, high


def _limits(region: Region, quantity: str) -> tuple[float, float]:
    """As `_range`, but the limits on both bodies hold for each."""
    low, high = _range(region, quantity)
    if quantity not in ("mass1", "mass2"):
        return low, high
    least, most = _range(region, "mass")
    return max(low, least), min(high, most)


def _finite_limits(region: Region, quantity: str) -> list[float]:
    return [limit for limit in _limits(region, quantity) if 0 < limit < math.inf]


def corner_masses(region: Region) -> tuple[FloatArray, FloatArray]:
    """The masses at which two limits meet on the boundary."""
    either_body = _finite_limits(region, "mass1") + _finite_limits(region, "mass2")
    components = sorted(set(either_body))
    totals = _finite_limits(region, "total_mass")
    chirps = _finite_limits(region, "chirp_mass")
    ratios = [1.0, *_finite_limits(region, "mass_ratio")]

    # The binary at which each two limits meet, whether the others allow it or not.
    pairs = list(itertools.combinations(components, 2))
    for ratio in ratios:
        for mass in components:
            pairs += [(mass, mass * ratio), (mass, mass * (1 / ratio))]
        for total in totals:
            pairs.append((total * ratio / (1 + ratio), total / (1 + ratio)))
        for chirp in chirps:
            pairs.append(masses_from_chirp_mass(chirp, ratio))
    for mass, total in itertools.product(components, totals):
        if total > mass:
            pairs.append((mass, total - mass))
    for chirp in chirps:
        for mass in components:
            pairs.append((mass, mass * companion_ratio(mass, chirp)))
        for total in totals:
            pairs.append(masses_from_chirp_mass(chirp, _ratio_at_total(total, chirp)))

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
        high = np.minimum(high, companion_ratio(least2, chirp))
    if most1 < math.inf:
        high = np.minimum(high, 1 / companion_ratio(most1, chirp))
    if least1 > least2:
        low = np.maximum(low, 1 / companion_ratio(least1, chirp))
    if most2 < most1:
        low = np.maximum(low, companion_ratio(most2, chirp))
    return low, np.maximum(low, high)


def eta_bounds(region: Region, chirp: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The least and greatest symmetric mass ratio at each chirp mass."""
    least_ratio, most_ratio = mass_ratio_bounds(region, chirp)
    return eta_from_mass_ratio(most_ratio), eta_from_mass_ratio(least_ratio)


def masses_inside(
    region: Region, chirp: FloatArray, mass_ratio: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The masses of points that at most rounding has put outside the region."""
    mass_ratio = np.clip(mass_ratio, *mass_ratio_bounds(region, chirp))
    mass1, mass2 = masses_from_chirp_mass(chirp, mass_ratio)
    mass1 = np.clip(mass1, *_limits(region, "mass1"))
    mass2 = np.clip(mass2, *_limits(region, "mass2"))
    return mass1, mass2


def outline_masses(region: Region) -> tuple[FloatArray, FloatArray]:
    """The masses along the boundary, as a closed curve.

    It leads up the side of most equal masses, across the heavy end, down the side of
    least equal masses, and back across the light end.
    """
    chirp = chirp_masses_across(region, _SIDE_POINTS)
    low, high = mass_ratio_bounds(region, chirp)
    heavy_end = np.linspace(low[-1], high[-1], _END_POINTS)
    light_end = np.linspace(low[0], high[0], _END_POINTS)
    ratios = np.r_[low, heavy_end, high[::-1], light_end[::-1]]
    heaviest = np.full(_END_POINTS, chirp[-1])
    lightest = np.full(_END_POINTS, chirp[0])
    return masses_from_chirp_mass(np.r_[chirp, heaviest, chirp[::-1], lightest], ratios)


def least_eta(region: Region) -> float:
    """The least symmetric mass ratio in the region."""
    mass1, mass2 = corner_masses(region)
    return float(eta_from_mass_ratio(mass1 / mass2).min())
