"""Templates that cover a region to a minimal match, by the engine that suits them."""

from typing import Any

from ..._support.units import FloatArray
from ...errors import InputError, positive
from .job import Job
from .lattice import estimated_templates, lattice_masses
from .random import harmonic_factor, place_with_harmonics
from .request import Request

MAX_TEMPLATES = 10_000_000
# With higher harmonics a template takes 50 times as long, and the memory of many.
MAX_HARMONIC_TEMPLATES = 200_000


def about(count: float) -> str:
    """An estimated number, to two digits."""
    return f"about {float(f'{count:.2g}'):,.0f}"


def most_templates(request: Request) -> float:
    """The size above which a bank is refused."""
    if request.max_templates is not None:
        positive("max_templates", request.max_templates)
        return request.max_templates
    return MAX_HARMONIC_TEMPLATES if request.has_harmonics else MAX_TEMPLATES


def estimated_size(request: Request, job: Job) -> float:
    """About how many templates cover the job's region, were no bank given."""
    estimate = estimated_templates(job.strip)
    if request.has_harmonics:
        estimate *= harmonic_factor(job.strip, job.mismatch)
    return estimate


def refuse_too_many(request: Request, estimate: float) -> None:
    """Refuse, before the work, a region that needs about `estimate` templates."""
    limit = most_templates(request)
    if not estimate <= limit:
        raise InputError(
            f"the region needs {about(estimate)} templates, over the limit of "
            f"{limit:,}; raise the least mass or the low-frequency cutoff, lower the "
            "minimal match, or raise the limit (--max-templates)"
        )


def covering_columns(
    request: Request, job: Job
) -> tuple[dict[str, FloatArray], dict[str, Any]]:
    """The templates that the given bank lacks, and what was measured of the whole."""
    if request.max_miss_fraction is not None:
        return place_with_harmonics(job, request.max_miss_fraction, request.seed)
    mass1, mass2 = lattice_masses(job)
    return {"mass1": mass1, "mass2": mass2}, {}
