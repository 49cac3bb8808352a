"""A population of sources: their masses, spins, orientations and distances.

It is the one description of the signals that `verify` draws, that `sensitivity` counts
and that `bank --num-templates` places for. `_detections` tells which of them are seen.
"""

import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._approximants import SPINS
from .._support.files import check_readable
from .._support.text import says_none
from .._support.units import FloatArray
from ..errors import InputError, finite
from ._mass_map import MassMap, PowerLawMap
from ._region import Region, given_limits

MASS_DISTRIBUTIONS = ("uniform", "log", "power-law")
# Salpeter's slope for stars (ApJ 121, 161), which searches often assume.
DEFAULT_MASS_POWER = -2.35
# Steeper laws put all sources at one mass, or at one redshift.
_STEEPEST_POWER = 20
# The `signal_file` of binaries that were passed in Python, and are in no file.
GIVEN_SIGNALS = "the signals given"
# Before the name of each of a population's attributes in a bank's file.
_PREFIX = "population_"


def _checked_power(name: str, value: Any, usual: float) -> float:
    power = finite(name, value)
    if abs(power) > _STEEPEST_POWER:
        limits = f"{-_STEEPEST_POWER} to {_STEEPEST_POWER}"
        raise InputError.about(
            name, f"{power:g}; pass a power from {limits}, such as {usual}"
        )
    return power


@dataclasses.dataclass(frozen=True)
class Population:
    """Sources that are isotropic, and uniform in volume.

    Attributes
    ----------
    region : Region or None
        Their masses: in the detector frame or, with a `cosmology`, in the source frame.
    mass_distribution : {"uniform", "log", "power-law"}
        Uniform in the two masses, or in their logarithms; or the heavier mass goes as
        ``m**mass_power``, and the lighter is uniform in what the region allows it.
    mass_power : float or None
        For a power law; by default -2.35.
    max_spin : float
        Each spin is uniform from ``-max_spin`` to `max_spin`, along the orbit's axis.
    precessing : bool
        Whether the spins' directions are isotropic instead.
    cosmology : str, astropy.cosmology.FLRW or None
        A cosmology, or the name of one of astropy's. Without one, or with "none",
        space is flat.
    rate_power : float
        With a cosmology, the merger rate goes as ``(1 + z)**rate_power``.
    signal_file : str or None
        The file that lists the masses and spins, in place of a `region`.
    signal_approximant : str or None
        The model of their signals, if it is not the file's or the templates'.
    """

    region: Region | None
    _: dataclasses.KW_ONLY
    mass_distribution: str = "uniform"
    mass_power: float | None = None
    max_spin: float = 0.0
    precessing: bool = False
    cosmology: Any = None
    rate_power: float = 0.0
    signal_file: str | None = None
    signal_approximant: str | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.region, Region) or self.signal_file):
            raise InputError(f"region is a {type(self.region).__name__}; pass a Region")
        self._check_masses()
        self._check_spins()
        self._check_distances()

    def _check_masses(self) -> None:
        if self.mass_distribution not in MASS_DISTRIBUTIONS:
            raise InputError.about(
                "mass_distribution",
                f"{self.mass_distribution!r}; pass 'uniform', 'log' or 'power-law'",
            )
        if self.mass_distribution == "power-law":
            power = DEFAULT_MASS_POWER if self.mass_power is None else self.mass_power
            power = _checked_power("mass_power", power, DEFAULT_MASS_POWER)
            object.__setattr__(self, "mass_power", power)
        elif self.mass_power is not None:
            raise InputError.about(
                "mass_power",
                f"{self.mass_power} has no effect without a power law; pass "
                "--mass-distribution power-law, or leave it out",
            )

    def _check_spins(self) -> None:
        spin = finite("max_spin", self.max_spin)
        if not 0 <= spin <= 1 or (self.precessing and not spin):
            raise InputError.about(
                "max_spin", f"{spin:g}; pass a spin from 0 to 1; above 0 to precess"
            )
        object.__setattr__(self, "max_spin", spin)

    def _check_distances(self) -> None:
        power = _checked_power("rate_power", self.rate_power, 2.7)
        object.__setattr__(self, "rate_power", power)
        if says_none(self.cosmology):
            object.__setattr__(self, "cosmology", None)
        if self.cosmology is None and power:
            raise InputError.about(
                "rate_power",
                f"{power:g} has no effect in flat space; pass --cosmology, or leave "
                "it out",
            )
        if isinstance(self.cosmology, str):  # This refuses an unknown name.
            object.__setattr__(self, "cosmology", self.universe.as_text())

    def __str__(self) -> str:
        if self.signal_file:
            parts = [f"the masses and spins of {self.signal_file}"]
        else:
            parts = [str(self.region), self.masses_in_words]
        if self.max_spin:
            kind = "isotropic" if self.precessing else "aligned"
            parts.append(f"{kind} spins up to {self.max_spin:g}")
        if self.signal_approximant:
            parts.append(f"signals of {self.signal_approximant}")
        if self.cosmology is None:
            parts.append("in flat space")
        else:
            parts.append(f"in the source frame of {self.universe.name}")
        if self.rate_power:
            parts.append(f"a merger rate that goes as (1 + z)^{self.rate_power:g}")
        return "; ".join(parts)

    @property
    def masses_in_words(self) -> str:
        """Its distribution of masses, such as "uniform in the two masses"."""
        return {
            "uniform": "uniform in the two masses",
            "log": "uniform in the logarithms of the two masses",
            "power-law": f"a power law of {self.mass_power} in the heavier mass",
        }[self.mass_distribution]

    @functools.cached_property
    def universe(self) -> Any:
        """The distances and volumes of its cosmology; None in flat space."""
        if self.cosmology is None:
            return None
        from ..horizon import universe

        return universe(self.cosmology)

    @functools.cached_property
    def mass_map(self) -> MassMap | PowerLawMap:
        """Its ``masses(first, second)`` turns uniform numbers into the two masses."""
        assert self.region is not None
        if self.mass_power is not None:
            return PowerLawMap(self.region, self.mass_power)
        return MassMap(self.region, is_log=self.mass_distribution == "log")

    def draw_spins(
        self, count: int, generator: np.random.Generator
    ) -> dict[str, FloatArray]:
        """PyCBC's parameters for the spins of `count` binaries; none if they are 0."""
        spins: dict[str, FloatArray] = {}
        if not self.max_spin:
            return spins
        for x, y, z in SPINS[:3], SPINS[3:]:
            size = generator.uniform(-self.max_spin, self.max_spin, count)
            if self.precessing:
                axis = generator.normal(size=(3, count))
                vector = size * axis / np.linalg.norm(axis, axis=0)
                spins[x], spins[y], spins[z] = vector
            else:
                spins[z] = size
        return spins

    def volume_per_redshift(self, redshift: FloatArray) -> FloatArray:
        """The Mpc^3 in a unit of redshift, times the merger rate over the local one."""
        rate = (1 + redshift) ** self.rate_power
        return rate * self.universe.volume_per_redshift(redshift)


def draw_orientations(
    count: int, generator: np.random.Generator
) -> dict[str, FloatArray]:
    """PyCBC's three angles, for isotropic binaries."""
    return {
        "inclination": np.arccos(generator.uniform(-1, 1, count)),
        "coa_phase": generator.uniform(0, 2 * math.pi, count),
        "polarization": generator.uniform(0, 2 * math.pi, count),
    }


def with_options(
    default: Population | None, region: Region | None, **options: Any
) -> Population:
    """A population from a user's `options`, where None leaves that of the `default`.

    An option of the default that goes with one that is replaced is dropped too.
    """
    given = {name: value for name, value in options.items() if value is not None}
    if default is None:
        return Population(region, **given)
    if given.get("mass_distribution", "power-law") != "power-law":
        given.setdefault("mass_power", None)
    if given.get("max_spin") == 0:
        given.setdefault("precessing", False)
    if says_none(given.get("cosmology")):
        given.setdefault("rate_power", 0.0)
    return dataclasses.replace(default, region=region or default.region, **given)


def recorded_signal_file(population: Population) -> str | None:
    """That of a bank's population, if it has one. It is refused if it is gone."""
    if population.signal_file is None:
        return None
    remedy = "pass its signals (--signal-file), or draw others (--mass-distribution)"
    if population.signal_file == GIVEN_SIGNALS:
        raise InputError(f"the bank's population was never in a file; {remedy}")
    try:
        check_readable(population.signal_file)
    except InputError:
        raise InputError(
            f"the bank's population is in {population.signal_file}, which cannot be "
            f"read here; {remedy}"
        ) from None
    return population.signal_file


def population_attributes(population: Population) -> dict[str, Any]:
    """A population as numbers and text, for the attributes of a bank's file."""
    values: dict[str, Any] = {
        "mass_distribution": population.mass_distribution,
        "mass_power": population.mass_power,
        "max_spin": population.max_spin,
        "precessing": int(population.precessing),
        "cosmology": population.universe and population.universe.as_text(),
        "rate_power": population.rate_power,
        "signal_file": population.signal_file,
        "signal_approximant": population.signal_approximant,
    }
    if population.region is not None:
        values |= given_limits(population.region)
    return {_PREFIX + name: one for name, one in values.items() if one is not None}


def population_from_attributes(attributes: Mapping[str, Any]) -> Population | None:
    """The inverse of `population_attributes`. Numbers may come as text, as in XML."""
    values = {
        name.removeprefix(_PREFIX): value
        for name, value in attributes.items()
        if name.startswith(_PREFIX)
    }
    if "mass_distribution" not in values:
        return None
    names = [field.name for field in dataclasses.fields(Region)]
    limits = {name: values[name] for name in names if name in values}
    return Population(
        Region(**limits) if limits else None,
        mass_distribution=str(values["mass_distribution"]),
        mass_power=values.get("mass_power"),
        max_spin=values.get("max_spin", 0.0),
        precessing=bool(finite("precessing", values.get("precessing", 0))),
        cosmology=values.get("cosmology"),
        rate_power=values.get("rate_power", 0.0),
        signal_file=values.get("signal_file"),
        signal_approximant=values.get("signal_approximant"),
    )
