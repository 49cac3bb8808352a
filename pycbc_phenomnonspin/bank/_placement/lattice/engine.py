"""Place a bank of the (2,2) mode, segment by segment. No segment depends on another."""

import functools
from typing import NamedTuple

import numpy as np

from ...._support.parallel import parallel_map
from ...._support.progress import bar
from ...._support.units import FloatArray
from ..job import Job
from .completion import templates_to_add
from .cover_segment import cover
from .segments import Segment, segments


class _Covered(NamedTuple):
    """The templates of one segment, as a checkpoint holds them."""

    segment: int
    mass1: list[float]
    mass2: list[float]


def new_masses(job: Job, segment: Segment) -> FloatArray:
    """The two masses of the templates that one segment needs, in two rows."""
    cells, templates = cover(job.strip, job.mismatch, segment)
    if job.given:
        templates = templates_to_add(
            job.strip, job.mismatch, job.given, cells, templates
        )
    return np.array(job.masses(templates))


def lattice_masses(job: Job) -> FloatArray:
    """The two masses of all new templates, in two rows."""
    # The largest go first, so that the workers finish together.
    tasks = sorted(segments(job.strip), key=lambda segment: -segment.templates)
    numbers = {segment: number for number, segment in enumerate(tasks)}
    checkpoint = job.checkpoint(_Covered, np.ravel(tasks).tobytes())
    done = {
        tasks[row.segment]: np.array([row.mass1, row.mass2])
        for row in checkpoint.rows()
    }
    pending = [segment for segment in tasks if segment not in done]

    def counted(segment: Segment) -> int:
        """For the bar. Beside a given bank, the work goes as a new bank's templates."""
        if segment in done and not job.given:
            return done[segment].shape[1]
        return segment.templates

    total = sum(map(counted, tasks))
    with bar("templates", job.progress, total, sum(map(counted, done))) as meter:

        def record(segment: Segment, masses: FloatArray) -> None:
            done[segment] = masses
            checkpoint.add([_Covered(numbers[segment], *masses.tolist())])
            meter.total += counted(segment) - segment.templates
            meter.update(counted(segment))

        work = functools.partial(new_masses, job)
        parallel_map(work, pending, job.nprocesses, on_result=record)
    return np.hstack([done[segment] for segment in tasks])
