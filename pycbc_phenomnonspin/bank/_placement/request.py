"""What a call of `place_bank` asks for, once its arguments are checked."""

import dataclasses
import numbers
from typing import Any

from ..._support.files import PathLike
from ...errors import InputError, finite
from ...model import Family
from ...noise import NoiseCurve
from .._bank import Bank
from .._defaults import DEFAULT_MINIMAL_MATCH
from .._durations import Durations
from .._record import Record, noise_fields
from .._region import Region
from .._signals import checked_seed
from .budget.sources import Sources
from .geometry import MetricTable, Plane, Strip
from .given.given_bank import GivenBank
from .job import Job

MATCH_RANGE = (0.8, 0.999)
MISS_RANGE = (0.001, 0.2)
DEFAULT_MISS_FRACTION = 0.01


@dataclasses.dataclass(frozen=True, kw_only=True)
class Request:
    """The fields that are not described are as the arguments of `place_bank`.

    Attributes
    ----------
    region : Region
        That of the templates, in the detector frame.
    family : Family
        That of the new templates.
    kept : Bank or None
        The given bank, with a model for every row.
    minimal_match : float or None
        None if only `num_templates` is asked for.
    max_miss_fraction : float or None
        None unless the family has harmonics and there is a minimal match.
    sources : Sources or None
        The population; there is one with `num_templates`, and only then.
    """

    region: Region
    family: Family
    durations: Durations
    noise: NoiseCurve
    kept: Bank | None
    calibration_file: PathLike | None
    minimal_match: float | None
    max_miss_fraction: float | None
    num_templates: int | None
    sources: Sources | None
    seed: int
    max_templates: int | None
    checkpoint_file: PathLike | None
    nprocesses: int
    progress: bool

    @property
    def has_harmonics(self) -> bool:
        """Whether the new templates have higher harmonics."""
        return len(self.family.modes) > 1

    def plane(self) -> Plane:
        """The part of the region that can have templates. It warns of the rest."""
        return Plane(self.region, self.durations, self.noise)

    def given(self, bank: Bank | None) -> GivenBank | None:
        """A bank, if there is one, as the engines take it."""
        if bank is None:
            return None
        return GivenBank(bank, self.durations, self.noise, self.calibration_file)

    def job(self, plane: Plane, match: float) -> Job:
        """A job with no given bank, whose unit of length is the radius at `match`."""
        mismatch = 1 - match
        strip = Strip(MetricTable(plane, mismatch))
        return Job(
            strip, mismatch, None, self.checkpoint_file, self.nprocesses, self.progress
        )

    def record(self, **measured: Any) -> Record:
        """What the bank is placed for, and what was `measured` of it."""
        return Record(
            placed_approximant=self.family.name,
            minimal_match=self.minimal_match,
            max_miss_fraction=self.max_miss_fraction,
            num_templates=self.num_templates,
            population=self.sources.population if self.sources else None,
            region=self.region,
            max_template_duration=self.durations.longest,
            min_template_duration=self.durations.shortest,
            **noise_fields(self.noise),
            **measured,
        )


def _in_range(
    name: str, value: Any, limits: tuple[float, float], noun: str, usual: float
) -> float:
    number = finite(name, value)
    if not limits[0] <= number <= limits[1]:
        raise InputError.about(
            name,
            f"{number:g}; pass a {noun} from {limits[0]} to {limits[1]}, such as "
            f"{usual}",
        )
    return number


def checked_num_templates(value: Any) -> int | None:
    """The size of the bank, if one is asked for."""
    if value is None:
        return None
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and value >= 1 and float(value).is_integer()):
        raise InputError.about(
            "num_templates", f"{value!r}; pass a whole number from 1 up, such as 250"
        )
    return int(value)


def checked_minimal_match(value: Any, num_templates: int | None) -> float | None:
    """A bank of a given size has none, unless one is asked for."""
    if value is None:
        return DEFAULT_MINIMAL_MATCH if num_templates is None else None
    return _in_range(
        "minimal_match", value, MATCH_RANGE, "match", DEFAULT_MINIMAL_MATCH
    )


def checked_miss_fraction(
    value: Any, family: Family, minimal_match: float | None
) -> float | None:
    """The limit on misses, which only a minimal match with harmonics has."""
    if len(family.modes) > 1 and minimal_match is not None:
        share = DEFAULT_MISS_FRACTION if value is None else value
        return _in_range(
            "max_miss_fraction", share, MISS_RANGE, "share", DEFAULT_MISS_FRACTION
        )
    if value is None:
        return None
    if minimal_match is None:
        reason = "without a minimal match; leave it out, or pass --minimal-match"
    else:
        reason = (
            f"on a bank of {family.name}, which misses nothing; leave it out, or "
            "choose PhenomNonSpinHM"
        )
    raise InputError.about("max_miss_fraction", f"{value} has no effect {reason}")


def checked_bank_seed(value: Any, family: Family, num_templates: int | None) -> int:
    """The seed, which only the random engine takes."""
    if value is None:
        return 0
    if len(family.modes) == 1 and num_templates is None:
        raise InputError.about(
            "seed",
            f"{value} has no effect: a bank of {family.name} at a minimal match is not "
            "random; leave it out, pass --num-templates, or choose PhenomNonSpinHM",
        )
    return checked_seed(value)
