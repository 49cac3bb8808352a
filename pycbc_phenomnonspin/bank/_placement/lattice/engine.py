"""Place a bank of the (2,2) mode, segment by segment. No segment depends on another."""

import functools
from typing import NamedTuple

import numpy as np

from ...._support.parallel import for_each
from ...._support.progress import bar
from ...._support.units import FloatArray
from ..job import Job
from .completion import Completion
from .cover_segment import cover
from .segments import Segment, segments


class _Covered(NamedTuple):
    """The templates of one segment, as a checkpoint holds them."""

    segment: int
    mass1: list[float]
    mass2: list[float]


def _templates(job: Job, segment: Segment) -> FloatArray:
    cells, templates = cover(job.strip, job.mismatch, segment)
    if job.given:
        templates = Completion(job.strip, job.mismatch, job.given).additions(
            cells, templates
        )
    return np.array(job.masses(templates))


def lattice_masses(job: Job) -> FloatArray:
    """The two masses of all new templates."""
    # The largest go first, so that the workers finish together.
    tasks = sorted(segments(job.strip), key=lambda segment: -segment.templates)
    checkpoint = job.checkpoint(_Covered, np.ravel(tasks).tobytes())
    done = {row.segment: np.array(row[1:]) for row in checkpoint.rows()}
    pending = [number for number in range(len(tasks)) if number not in done]
    placed = sum(masses.shape[1] for masses in done.values())
    total = placed + sum(tasks[number].templates for number in pending)
    with bar("templates", job.progress, total, placed) as meter:

        def record(position: int, masses: FloatArray) -> None:
            done[number := pending[position]] = masses
            checkpoint.add([_Covered(number, *masses.tolist())])
            # With a given bank it counts the templates that a new bank would have.
            count = tasks[number].templates if job.given else masses.shape[1]
            meter.total += count - tasks[number].templates
            meter.update(count)

        work = functools.partial(_templates, job)
        for_each(work, [tasks[n] for n in pending], record, nprocesses=job.nprocesses)
    return np.hstack([done[number] for number in range(len(tasks))])
