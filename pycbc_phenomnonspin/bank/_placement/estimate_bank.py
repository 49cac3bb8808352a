"""The size and the time to expect of a bank, without placing it."""

import dataclasses
import inspect
import time
from typing import Any

from threadpoolctl import threadpool_limits

from ...model import Family
from .._defaults import DEFAULT_MINIMAL_MATCH
from .._region import Region
from .arguments import checked_request
from .budget.place import check_budget
from .covering import about, estimated_size, most_templates
from .geometry import Plane
from .lattice import seconds_per_template
from .machine_speed import slowness
from .place_bank import place_bank
from .random import estimated_seconds
from .request import Request

# Completing a bank with holes all over takes this many times as long as placing a new
# one (docs/bank-methods.md). Fewer holes take less.
_COMPLETION_COST = 15
# An upper bound on the size leaves this much room for the estimate's own error.
_BOUND_MARGIN = 1.1
# A time is given in the last of these units that it holds twice.
_UNITS = {"s": 1, "min": 60, "h": 3600, "days": 86400, "years": 365.25 * 86400}


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class BankEstimate:
    """What `estimate_bank` expects. It prints as a summary.

    Attributes
    ----------
    templates : int
        Those of the whole bank, given ones included.
    seconds : float
        The CPU time of placement on this machine, summed over the processes.
    given_templates : int
        Those of the `input_file`. Nothing is matched with them, so with any the
        `seconds` are an upper bound.
    minimal_match_templates : int or None
        Those that the minimal match takes, if there is one. With given templates it is
        an upper bound: their number, plus a tenth more than a new bank would have.
    num_templates : int or None
        The size that was asked for, if one was.
    max_templates : float
        The limit above which `place_bank` would refuse the bank.
    """

    templates: int
    seconds: float
    given_templates: int
    minimal_match_templates: int | None
    num_templates: int | None
    max_templates: float

    def __repr__(self) -> str:
        return "\n  ".join([*self._size_lines(), *self._time_lines(), *self._caveats()])

    def _size_lines(self) -> list[str]:
        bound = "at most " if self.given_templates else ""
        if self.num_templates is None and not self.given_templates:
            return [_about_templates(self.templates)]
        if self.num_templates is None:
            added = self.templates - self.given_templates
            return [
                f"at most {_about_templates(added)} added to the "
                f"{self.given_templates:,} given",
                "that is an upper bound: it counts nothing that the given bank covers",
            ]
        lines = [f"{self.templates:,} {_noun(self.templates)}, as asked"]
        if self.minimal_match_templates is not None:
            needed = _about_templates(self.minimal_match_templates)
            lines.append(f"the minimal match takes {bound}{needed}")
        return lines

    def _time_lines(self) -> list[str]:
        bound = "at most " if self.given_templates else ""
        return [f"{bound}{_about_time(self.seconds)} of CPU time on this machine"]

    def _caveats(self) -> list[str]:
        """What `place_bank` would refuse."""
        lines = []
        size = self.num_templates or self.templates - self.given_templates
        if size > self.max_templates:
            lines.append(
                f"that is over the limit of {self.max_templates:,} templates; raise "
                "--max-templates to place it"
            )
        if (self.minimal_match_templates or 0) > self.templates:
            lines.append(
                "the size that was asked for may not pay for the minimal match; raise "
                "it, or lower or drop the minimal match"
            )
        return lines


def _noun(count: int) -> str:
    return "template" if count == 1 else "templates"


def _about_templates(count: int) -> str:
    return f"{about(count)} {_noun(count)}"


def _about_time(seconds: float) -> str:
    unit = "s"
    for name, length in _UNITS.items():
        if seconds >= 2 * length:
            unit = name
    return f"{about(max(seconds / _UNITS[unit], 1))} {unit}"


def _to_cover(request: Request, plane: Plane) -> tuple[int, float]:
    """The new templates that the minimal match takes at most, and their CPU time."""
    assert request.minimal_match is not None
    job = request.job(plane, request.minimal_match)
    templates = estimated_size(request, job)
    if request.has_harmonics:
        seconds = slowness() * estimated_seconds(
            templates, has_harmonics=True, is_for_population=False
        )
    else:
        seconds = templates * seconds_per_template(job.strip, job.mismatch)
        if request.kept is not None:
            seconds *= _COMPLETION_COST
    if request.kept is not None:
        templates *= _BOUND_MARGIN
    return round(templates), seconds


def _estimate(request: Request) -> BankEstimate:
    limit = most_templates(request)
    given = 0 if request.kept is None else len(request.kept)
    began = time.process_time()
    plane = request.plane()
    seconds = time.process_time() - began

    for_minimal_match = None
    if request.minimal_match is not None:
        added, seconds_to_cover = _to_cover(request, plane)
        for_minimal_match = given + added
        seconds += seconds_to_cover

    if request.num_templates is not None:
        unlimited = dataclasses.replace(request, max_templates=request.num_templates)
        check_budget(unlimited, request.job(plane, DEFAULT_MINIMAL_MATCH))
        # The templates of the minimal match stay put, but signals are matched with all.
        seconds += slowness() * estimated_seconds(
            request.num_templates, request.has_harmonics, is_for_population=True
        )
    return BankEstimate(
        templates=request.num_templates or for_minimal_match or 0,
        seconds=seconds,
        given_templates=given,
        minimal_match_templates=for_minimal_match,
        num_templates=request.num_templates,
        max_templates=limit,
    )


def estimate_bank(
    region: Region | None, approximant: str | Family, noise: Any, **options: Any
) -> BankEstimate:
    """Say in a second or two how large a bank will be, and how long it will take.

    The size comes from the region's area in the metric, and the time from a brief
    sample of the work on this machine. No file is written, and no bank is too large.

    Parameters
    ----------
    region, approximant, noise, **options
        Any arguments of `place_bank`, with the same checks and warnings.

    Returns
    -------
    BankEstimate

    Examples
    --------
    >>> from pycbc_phenomnonspin.bank import Region, estimate_bank
    >>> region = Region(min_mass=0.2, max_mass=3)
    >>> estimate = estimate_bank(region, "PhenomNonSpinPlus", "aLIGOZeroDetHighPower")
    >>> estimate.templates > 1_000_000
    True
    """
    arguments = inspect.signature(place_bank).bind(
        region, approximant, noise, **options
    )
    arguments.apply_defaults()
    request = checked_request(arguments.arguments)
    # Placement runs on one thread, so its sample must too.
    with threadpool_limits(1):
        return _estimate(request)
