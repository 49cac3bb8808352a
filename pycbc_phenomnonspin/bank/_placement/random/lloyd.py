"""Fit templates to a population's signals, round by round.

This is Lloyd's algorithm (IEEE Trans. Inf. Theory 28, 129), with a bank that grows.
Each round draws fresh signals, finds the best template of each, moves every template
toward the signals that it serves, and adds the templates that the objective chooses.
A given bank takes part as templates that cannot move.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...._support.parallel import parallel_map
from ...._support.units import FloatArray
from ....overlap import Terms
from ..._search import Indices
from ..given.given_bank import GivenBank
from ..job import Job
from ..patch import Patch
from .boxes import Box, PointIndex
from .newton_step import Derivatives, NewtonStep
from .objective import Objective, Plan, Survey
from .signals import Density, draw_box_signals
from .templates import BINS, no_templates, points_of, waveforms_of

# The given templates of a box are those near points that lie this many radii apart, of
# which there are at most so many each way.
_PROBE_SPACING = 2.0
_MOST_PROBES = 8
# Only those count that could reach this match with such a point, or a better one.
_LOWEST_GIVEN_MATCH = 0.8
# About this share of those that serve a box's signals lies in the box itself.
_GIVEN_SHARE_INSIDE = 0.5


class Outcome(NamedTuple):
    """The templates after the round of this `number`, and whether they will do."""

    number: int
    templates: FloatArray
    is_met: bool


class _CheckpointRow(NamedTuple):
    objective: str
    number: int
    templates: list[float]
    is_met: bool


class _BoxResult(NamedTuple):
    findings: Any
    derivatives: Derivatives | None


class Round:
    """One improvement of `templates`, by a `plan` of the `objective`."""

    def __init__(
        self,
        job: Job,
        density: Density,
        objective: Objective[Any],
        plan: Plan,
        templates: FloatArray,
        seed: int,
    ) -> None:
        self._job = job
        self._density = density
        self._objective = objective
        self._plan = plan
        self._templates = templates
        self._seed = seed
        self._template_index = PointIndex(job.strip, points_of(templates))
        self._candidate_index = PointIndex(job.strip, points_of(plan.candidates))
        self._newton_step = NewtonStep(job.strip, job.mismatch, templates)

    def run(self) -> Outcome:
        """Survey every box; then, unless the bank will do, move and add templates."""
        objective = self._objective
        plan = self._plan
        title = f"round {plan.number} of {max(plan.number, objective.planned_rounds)}"
        all_results = parallel_map(
            self._survey_box,
            range(len(plan.boxes)),
            self._job.nprocesses,
            progress=title if self._job.progress else None,
        )
        results = [result for result in all_results if result is not None]

        findings = [result.findings for result in results]
        if objective.is_met(plan, findings):
            return Outcome(plan.number, self._templates, is_met=True)
        derivatives = [result.derivatives for result in results if result.derivatives]
        moved = self._newton_step.moved(derivatives, objective.longest_move)
        added = objective.new_templates(plan, findings, len(moved))
        return Outcome(plan.number, np.vstack([moved, added]), is_met=False)

    def _survey_box(self, box_number: int) -> _BoxResult | None:
        """Draw the signals of one box, and match them with the templates near it."""
        strip = self._job.strip
        objective = self._objective
        box = self._plan.boxes[box_number]
        near = self._template_index.near(box)
        candidates = self._candidate_index.near(box)
        if not objective.is_worth_surveying(len(near) + len(candidates)):
            return None

        patch = Patch(strip, box.centre, BINS)
        # The movable templates come first among the waveforms, and then the given.
        waveforms = waveforms_of(patch, self._templates[near])
        if self._job.given is not None:
            given = self._given_waveforms(patch, box, self._job.given)
            waveforms = np.vstack([waveforms, given])
        num_inside = np.count_nonzero(box.contains(points_of(self._templates[near])))

        count = max(num_inside * self._plan.signals_per_template, box.least_signals)
        # Each box has its own random numbers, so the workers do not change the bank.
        # The seed that ends in 0 is that of the round's plan.
        generator = np.random.default_rng(
            [self._seed, self._plan.number, 1 + box_number]
        )
        signals = draw_box_signals(
            strip, patch, box, self._density, count, objective.overshoot, generator
        )
        best, matches, lined_up = patch.best_templates(
            signals.waveforms, waveforms, objective.lowest_match
        )
        matches = np.maximum(matches, objective.lowest_match)
        num_given = len(np.unique(best[best >= len(near)]))
        num_templates = num_inside + _GIVEN_SHARE_INSIDE * num_given
        survey = Survey(box, patch, signals, matches, num_templates, candidates)
        findings = objective.examine(self._plan, survey)

        return _BoxResult(findings, self._derivatives(survey, near, best, lined_up))

    def _derivatives(
        self, survey: Survey, near: Indices, best: Indices, lined_up: Terms
    ) -> Derivatives | None:
        """The derivatives of the loss, for the templates `near` that are a `best`."""
        has_movable = (best >= 0) & (best < len(near))
        if not has_movable.any():
            return None
        slopes, curvatures = self._objective.loss_derivatives(survey)
        return self._newton_step.derivatives(
            survey.patch,
            lined_up[has_movable],
            near[best[has_movable]],
            slopes[has_movable],
            curvatures[has_movable],
        )

    def _given_waveforms(self, patch: Patch, box: Box, given: GivenBank) -> Terms:
        """Those of the given templates that could serve a signal of the box."""
        columns, rows = (
            min(math.ceil(side / _PROBE_SPACING), _MOST_PROBES)
            for side in box.sides(self._job.strip)
        )
        probes = np.append(box.grid(columns, rows), box.centre)
        match = max(self._objective.lowest_match, _LOWEST_GIVEN_MATCH)
        return patch.given_templates(given.search, probes, match)


def run_rounds(
    job: Job, density: Density, objective: Objective[Any], seed: int, *identity: Any
) -> Iterator[Outcome]:
    """Yield the outcome of each round, up to the objective's `most_rounds`.

    A run that resumes from the job's checkpoint starts with the last outcome in it.
    `identity` is whatever else tells that checkpoint from those of other runs.
    """
    name = type(objective).__name__
    checkpoint = job.checkpoint(_CheckpointRow, name, seed, *identity)
    outcome = Outcome(0, no_templates(job.strip), is_met=False)
    num_columns = outcome.templates.shape[1]
    for row in checkpoint.rows():
        if row.objective == name:
            templates = np.reshape(row.templates, (-1, num_columns))
            outcome = Outcome(row.number, templates, row.is_met)
    if outcome.number > 0:
        yield outcome

    for number in range(outcome.number + 1, objective.most_rounds + 1):
        generator = np.random.default_rng([seed, number, 0])
        plan = objective.plan(number, outcome.templates, generator)
        outcome = Round(job, density, objective, plan, outcome.templates, seed).run()
        flattened = outcome.templates.ravel().tolist()
        checkpoint.add([_CheckpointRow(name, number, flattened, outcome.is_met)])
        yield outcome
