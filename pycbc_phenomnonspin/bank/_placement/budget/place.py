"""Place a bank of a given size, so as to find the most sources of a population.

The bank has up to three parts: the given templates, those that the region then lacks
for a minimal match, and the rest, which the random engine puts where they gain most.
The first two stay where they are, so the minimal match is a true floor.
"""

import dataclasses
from typing import Any

import numpy as np

from ...._support.text import counted
from ...._support.units import FloatArray
from ....errors import InputError, warn
from ..._bank import Bank
from ..._defaults import DEFAULT_MINIMAL_MATCH
from ..._hashing import hash_of_binaries
from ..._populations import population_attributes
from ..._record import fields_of
from ..._signals import signal_binaries
from ..assembly import assembled
from ..covering import about, covering_columns, estimated_size, most_templates
from ..geometry import Plane
from ..job import Job
from ..random import harmonic_factor, place_for_population, templates_to_cover
from ..request import Request
from .apparent_masses import apparent_density
from .losses import measure_losses

# Templates that would cover the region to the first of these mismatches gain next to
# nothing. At the second, single precision no longer tells them apart.
_NEEDLESS_MISMATCH = 1e-3
_LEAST_MISMATCH = 1e-6
# A floor that is estimated to take more than so many times the budget is refused by
# that estimate, unless it has so few templates that the true number is soon known.
_ESTIMATE_MARGIN = 3.0
_SOON_KNOWN = 50_000
_SOON_KNOWN_WITH_HARMONICS = 1000


def budget_bank(request: Request) -> Bank:
    """The bank for a request with `num_templates`."""
    assert request.num_templates is not None
    plane = request.plane()
    # The minimal match here only sets the unit of length.
    job = request.job(plane, DEFAULT_MINIMAL_MATCH)
    check_budget(request, job)
    job = job._replace(given=request.given(request.kept))
    job = job._replace(shared_run=_fingerprint(request, job))
    density = apparent_density(request, job)

    floor: dict[str, FloatArray] = {}
    measured: dict[str, Any] = {}
    if request.minimal_match is not None:
        floor, measured = _floor_columns(request, plane, job)
        fixed = assembled(request, floor, request.record())
        job = job._replace(given=request.given(fixed))

    num_fixed = len(job.given.bank) if job.given else 0
    count = request.num_templates - num_fixed
    columns = place_for_population(job, density, count, request.seed)
    for name, values in floor.items():
        columns[name] = np.concatenate([values, columns[name]])

    bank = assembled(request, columns, request.record())
    losses = measure_losses(request, job, bank)
    record = request.record(**(measured | losses))
    return dataclasses.replace(bank, **fields_of(record))


def check_budget(request: Request, job: Job) -> None:
    """Refuse at once a number of templates that is too small or too large."""
    count = request.num_templates
    assert count is not None
    limit = most_templates(request)
    if count > limit:
        raise InputError.about(
            "num_templates",
            f"{count:,} is over the limit of {limit:,}; lower it, or raise the limit "
            "(--max-templates)",
        )
    num_kept = 0 if request.kept is None else len(request.kept)
    if count < num_kept:
        raise InputError.about(
            "num_templates",
            f"{count} is less than the {num_kept} of the given bank, which are all "
            f"kept; it is the size of the whole bank, so pass {num_kept + count} to "
            f"add {count}",
        )

    most_distinct = _templates_at(request, job, _LEAST_MISMATCH)
    if count - num_kept > most_distinct:
        raise InputError.about(
            "num_templates",
            f"{count:,} is more than the region ({request.region}) can use: it has "
            f"room for {counted(most_distinct, 'distinct template')}; lower it, or "
            "widen the region",
        )
    enough = _templates_at(request, job, _NEEDLESS_MISMATCH)
    if count - num_kept > enough:
        warn(
            f"{count:,} templates are more than the region needs: {about(enough)} "
            f"reach a match of {1 - _NEEDLESS_MISMATCH:g} everywhere, and the rest "
            "only add cost"
        )


def _templates_at(request: Request, job: Job, mismatch: float) -> int:
    """About how many templates cover the job's region to another `mismatch`."""
    radius = np.sqrt(mismatch / job.mismatch)
    count = 1 + templates_to_cover(job.strip, radius).sum()
    if request.has_harmonics:
        count *= harmonic_factor(job.strip, mismatch)
    return round(count)


def _fingerprint(request: Request, job: Job) -> str:
    """That of the whole run, which keeps the floor and the rest in one checkpoint."""
    sources = request.sources
    assert sources is not None
    listed = None
    if sources.listed is not None:
        binaries = signal_binaries(sources.listed, request.calibration_file)
        weights = sources.listed.weights
        listed = (
            hash_of_binaries(binaries),
            None if weights is None else weights.tolist(),
        )
    return job.fingerprint(
        request.num_templates,
        request.minimal_match,
        request.max_miss_fraction,
        request.seed,
        population_attributes(sources.population),
        repr(sources.population.cosmology),
        len(request.noise.detectors),
        listed,
        # On another kind of processor, rounding may divide the region differently.
        job.strip.widths.tobytes(),
    )


def _floor_columns(
    request: Request, plane: Plane, job: Job
) -> tuple[dict[str, FloatArray], dict[str, Any]]:
    """As `covering_columns`, for the minimal match; refused if the budget is short."""
    assert request.minimal_match is not None and request.num_templates is not None
    floor_job = request.job(plane, request.minimal_match)._replace(
        given=job.given, shared_run=job.shared_run
    )
    estimate = estimated_size(request, floor_job)
    soon_known = _SOON_KNOWN_WITH_HARMONICS if request.has_harmonics else _SOON_KNOWN
    if estimate > max(_ESTIMATE_MARGIN * request.num_templates, soon_known):
        raise _short_of_floor(request, about(estimate))

    columns, measured = covering_columns(request, floor_job)
    needed = len(columns["mass1"]) + (0 if request.kept is None else len(request.kept))
    if needed > request.num_templates:
        raise _short_of_floor(request, str(needed))
    return columns, measured


def _short_of_floor(request: Request, needed: str) -> InputError:
    return InputError.about(
        "num_templates",
        f"{request.num_templates} cannot pay for a minimal match of "
        f"{request.minimal_match:g}, which takes {needed} templates; raise it, or "
        "lower or drop the minimal match",
    )
