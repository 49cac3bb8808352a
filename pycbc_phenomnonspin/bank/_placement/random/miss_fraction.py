"""Improve a bank with higher harmonics until few enough fresh signals fall short."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...._support.checkpoint import Checkpoint
from ...._support.units import FloatArray
from ....errors import warn
from ..._random_signals import draw_signals
from ..._search.best_template import Search
from ..._search.many_signals import Row, search_all
from ..job import Job
from .harmonics import Effort, Round, points_of

# As many fresh signals are drawn as would give this many misses at the limit. The share
# is then measured to a quarter of the limit or better.
_MISSES_AT_LIMIT, _LEAST_SIGNALS = 20, 1000
# For each round: its signals a template, times the limit. Few suffice while templates
# still move far. Half as many rounds again would save 3 % of templates.
_SIGNALS_EACH = (*[0.16] * 7, 0.3, 0.3, 0.3, 0.5, 0.5, 0.8)
# While too many are missed, further rounds follow, each with its aim this much lower.
_FURTHER_ROUNDS, _TIGHTENING = 6, 0.75
# From this round on, no hole is left that is deeper than so many allowed mismatches.
# For 3 % more templates, that keeps the worst corner above 0.95 at a minimal match of
# 0.97.
_LATE_ROUND, _DEEPEST = 11, 1.5


class _Fitted(NamedTuple):
    """The templates after a round, flattened, as a checkpoint holds them."""

    round: int
    templates: list[float]


def _columns_of(job: Job, templates: FloatArray) -> dict[str, FloatArray]:
    """PyCBC's parameters for the templates of `harmonics`."""
    mass1, mass2 = job.masses(points_of(templates))
    angles = {
        "inclination": templates[:, 2],
        "coa_phase": templates[:, 3] % (2 * np.pi),
    }
    return {"mass1": mass1, "mass2": mass2, **angles}


def _fresh_signals(job: Job, count: int, seed: list[int]) -> dict[str, Any]:
    """Isotropic ones, uniform in the masses that placement has to cover."""
    plane, generator = job.strip.plane, np.random.default_rng(seed)
    for attempt in range(10):  # Part of the region may be out of band, or too short.
        number = int(generator.integers(2**62))
        drawn = draw_signals(plane.region, count << attempt, "", seed=number).parameters
        rows = np.flatnonzero(plane.contains(drawn["mass1"], drawn["mass2"]))
        if len(rows) >= count:
            return {name: values[rows[:count]] for name, values in drawn.items()}
    # Hardly any of the region is left, so draw them uniformly in the strip.
    u, v = generator.random((2, count))
    mass1, mass2 = job.masses(u * job.strip.stations[-1] + 1j * v)
    angles = {name: values[:count] for name, values in drawn.items()}
    return angles | {"mass1": mass1, "mass2": mass2}


def _measured(
    job: Job, templates: FloatArray, count: int, seed: list[int]
) -> dict[str, float]:
    """How the given bank and `templates` do on fresh signals, as fields of `Bank`."""
    signals, parts = job.strip.plane.waveforms(_fresh_signals(job, count, seed)), []
    searches = [job.given.search] if job.given else []
    if len(templates):
        new = job.strip.plane.waveforms(_columns_of(job, templates))
        searches.append(Search(new, job.strip.plane.noise))
    for search in searches:
        nothing = Checkpoint(None, "", "", Row)
        rows, _ = search_all(search, signals, nothing, job.nprocesses, job.progress)
        parts.append([row.match for row in rows])
    matches = np.nanmax(parts, axis=0)
    misses = np.sum(matches < 1 - job.mismatch)
    # Laplace's estimate of the share keeps the error above 0 when nothing is missed.
    share = (misses + 1) / (count + 2)
    return {
        "miss_fraction": float(misses / count),
        "miss_fraction_error": math.sqrt(share * (1 - share) / count),
        "least_match": float(matches.min()),
    }


def _effort(number: int, limit: float) -> Effort:
    """That of the round of this `number`, from 1."""
    further = max(number - len(_SIGNALS_EACH), 0)
    signals = _SIGNALS_EACH[number - further - 1]
    # At first moving gains most, and templates that are added too soon are wasted.
    growth = 0.6 if further else 0.06 + 0.02 * number
    deepest = _DEEPEST if number >= _LATE_ROUND else math.inf
    count = max(signals / limit, 40 * signals, 12)
    return Effort(count, growth, limit * _TIGHTENING**further, deepest)


def harmonic_columns(
    job: Job, limit: float, seed: int
) -> tuple[dict[str, FloatArray], dict[str, float]]:
    """New templates with which a share under `limit` is missed; what was measured."""
    count = max(math.ceil(_MISSES_AT_LIMIT / limit), _LEAST_SIGNALS)
    templates = np.zeros((0, 4))
    if job.given:
        measured = _measured(job, templates, count, [seed, 0])
        if measured["miss_fraction"] <= limit:
            return _columns_of(job, templates), measured
    checkpoint = job.checkpoint(_Fitted, limit, seed)
    done = {row.round: np.reshape(row.templates, (-1, 4)) for row in checkpoint.rows()}
    given, planned = job.given.search if job.given else None, len(_SIGNALS_EACH)
    for number in range(1, planned + _FURTHER_ROUNDS + 1):
        if number not in done:
            effort, key = _effort(number, limit), [seed, number]
            step = Round(job.strip, job.mismatch, given, templates, effort, key)
            title = f"round {number} of {max(number, planned)}"
            done[number] = step.run(job.nprocesses, title, job.progress)
            checkpoint.add([_Fitted(number, done[number].ravel().tolist())])
        templates = done[number]
        if number >= planned:
            measured = _measured(job, templates, count, [seed, 0, number])
            if measured["miss_fraction"] + measured["miss_fraction_error"] / 2 <= limit:
                break
    if measured["miss_fraction"] > limit:
        warn(
            f"{measured['miss_fraction']:.2%} of fresh signals fall short, over the "
            f"limit of {limit:.2%}; some may match no h+ template so well, so lower "
            "the minimal match"
        )
    return _columns_of(job, templates), measured
