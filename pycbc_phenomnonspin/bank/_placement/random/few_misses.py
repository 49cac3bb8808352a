"""The objective of a minimal match: few templates, and few signals that fall short.

A signal is missed if it falls short of the minimal match. Its *depth* is its mismatch
over the one allowed, so misses are deeper than 1. The bank must miss

- at most a given share, the limit, of the whole population;
- at most twice the limit of the population's edge-on signals;
- at most twice the limit in each corner of the region.

Each round measures these shares on its fresh signals, and the first that finds them all
met is the last. Until then, templates move to lower a high power of the depth, and new
ones are put at the deepest signals. Every box is also judged on its own, so that a
part of the region that has few sources is covered as well as any other.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._support.units import FloatArray
from ..._search import Indices
from ..job import Job
from .boxes import corner_boxes, even_boxes
from .objective import Objective, Plan, Survey
from .templates import INCLINATION, no_templates, waveforms_of

# Corners and edge-on signals may be missed this many times as often as the limit says.
_PART_FACTOR = 2.0
# Signals within 10 degrees of the orbital plane are edge-on.
_EDGE_ON_INCLINATION = math.radians(80)
# About this share of the templates serves them.
_EDGE_ON_TEMPLATES = 0.5
# Each corner is judged twice, out to these many radii. A large box would hide misses
# that gather at its tip.
_CORNER_SIDES = (0.3, 0.08)

# The side of a box in radii. A larger one has less overhead, and more distant pairs.
_BOX_SIDE = 2.0
# 98 % of signals have their best template within this many radii of their box.
_REACH = 0.9
# A box draws at least the signals of so many templates, in case it has too few. A
# corner gets more, since its share of misses must be known on its own.
_LEAST_TEMPLATES = 6
_LEAST_TEMPLATES_IN_A_CORNER = 14
# A signal's loss is its depth to this power. A lower one heeds the deepest signals too
# little, and a higher one makes the moves noisy.
_POWER = 7
# Deeper signals are not told apart: no template is near them.
_GREATEST_DEPTH = 3.0
_NO_TEMPLATE_NEAR = 0.99 * _GREATEST_DEPTH  # Just below it, for rounding.
# A box proposes new templates at no more than so many of its signals.
_MOST_PROPOSALS = 400
# While the bank is sparse, new templates keep this share of the missed signals' median
# mismatch from each other, which leaves them room to move.
_SPARSE_SEPARATION = 0.6
# New templates aim at these shares of the misses that are allowed, in the population
# and in a part of it. The stopping rule must pass in spite of its own scatter, and what
# holds for a part should hold for a smaller piece of it too.
_AIM_OF_WHOLE = 0.75
_AIM_OF_PART = 0.6
# Each round past the planned ones lowers the aims by this factor.
_TIGHTENING = 0.85
_FURTHER_ROUNDS = 8


class _Stage(NamedTuple):
    """The settings of one round.

    Attributes
    ----------
    misses_per_template : float
        It draws so many signals that each template would have this many misses at the
        limit. Few suffice while the templates still move far.
    growth : float
        It adds this share of the templates that are lacking. At first moving gains
        most, and templates that are added too soon are wasted.
    deepest : float
        A signal that is deeper gets a template, however rare its kind.
    is_late : bool
        Whether it surveys the corners too, and adds a whole template where a part of
        one is lacking. Earlier, moves do that work with fewer templates.
    """

    misses_per_template: float
    growth: float
    deepest: float = _NO_TEMPLATE_NEAR
    is_late: bool = False


# Half as many rounds again would save 3 % of the templates. The depth of 1.5 keeps the
# least match near 0.955 at a minimal match of 0.97. The last stage repeats if need be.
_STAGES = (
    _Stage(misses_per_template=0.16, growth=0.08),
    _Stage(misses_per_template=0.16, growth=0.10),
    _Stage(misses_per_template=0.16, growth=0.12),
    _Stage(misses_per_template=0.16, growth=0.14),
    _Stage(misses_per_template=0.16, growth=0.16),
    _Stage(misses_per_template=0.16, growth=0.18),
    _Stage(misses_per_template=0.16, growth=0.20),
    _Stage(misses_per_template=0.3, growth=0.22, is_late=True),
    _Stage(misses_per_template=0.3, growth=0.25, is_late=True),
    _Stage(misses_per_template=0.5, growth=0.3, deepest=1.5, is_late=True),
    _Stage(misses_per_template=0.5, growth=0.3, deepest=1.5, is_late=True),
    _Stage(misses_per_template=0.5, growth=0.4, deepest=1.5, is_late=True),
)
# The moves need as many signals as this limit gives, even if the true one is looser.
_LOOSEST_LIMIT = 0.02


class _Findings(NamedTuple):
    """The signals of one box, and templates at the deepest of them, deepest first."""

    is_corner: bool
    num_templates: float
    depths: FloatArray
    weights: FloatArray
    is_edge_on: np.ndarray
    proposals: FloatArray
    proposers: Indices  # The signal at which each proposal lies.


class _Group(NamedTuple):
    """Signals of which no more than the share `allowed` may be missed.

    New templates aim lower, at the share `aim` of that.
    """

    allowed: float
    aim: float
    depths: FloatArray
    weights: FloatArray

    def missed(self) -> float:
        """The share that is missed."""
        return float(self.weights[self.depths > 1].sum() / self.weights.sum())

    def error(self) -> float:
        """The standard error of that share."""
        return float(np.linalg.norm(self.weights[self.depths > 1]) / self.weights.sum())

    def shortfall(self, tightening: float) -> float:
        """The templates that are lacking for the aim, as a share of those present.

        The aim is first multiplied by `tightening`. In the four dimensions of mass and
        orientation, their number goes as the inverse square of the depth.
        """
        order = np.argsort(-self.depths, kind="stable")
        deeper_share = np.cumsum(self.weights[order]) / self.weights.sum()
        target = tightening * self.aim * self.allowed
        depth = self.depths[order[deeper_share.searchsorted(target)]]
        return max(float(depth) ** 2 - 1, 0.0)


class FewMisses(Objective[_Findings]):
    """Miss at most the share `limit` of signals, at the job's minimal match."""

    # The quadratic model of the mismatch holds no further.
    longest_move = 0.3
    # Misses would gather on the boundary, which has templates on one side only.
    overshoot = 0.08

    def __init__(self, job: Job, limit: float) -> None:
        self._strip = job.strip
        self._mismatch = job.mismatch
        # A round before the stages tells whether a given bank lacks anything at all.
        self._first_stage_round = 1 if job.given is None else 2
        self.planned_rounds = self._first_stage_round + len(_STAGES) - 1
        self.most_rounds = self.planned_rounds + _FURTHER_ROUNDS
        self._limit = limit
        self.lowest_match = 1 - _GREATEST_DEPTH * job.mismatch

    def _judges_given_bank(self, number: int) -> bool:
        return number < self._first_stage_round

    def _stage(self, number: int) -> _Stage:
        if self._judges_given_bank(number) or number > self.planned_rounds:
            return _STAGES[-1]
        return _STAGES[number - self._first_stage_round]

    def plan(
        self, number: int, templates: FloatArray, generator: np.random.Generator
    ) -> Plan:
        """The same boxes in each round, with more and more signals."""
        stage = self._stage(number)
        per_template = stage.misses_per_template / min(self._limit, _LOOSEST_LIMIT)
        boxes = [
            box._replace(reach=_REACH, least_signals=_LEAST_TEMPLATES * per_template)
            for box in even_boxes(self._strip, _BOX_SIDE)
        ]
        if stage.is_late:
            in_a_corner = _LEAST_TEMPLATES_IN_A_CORNER * per_template
            boxes += [
                box._replace(reach=_REACH, least_signals=in_a_corner)
                for side in _CORNER_SIDES
                for box in corner_boxes(self._strip, side)
            ]
        return Plan(number, boxes, per_template, no_templates(self._strip))

    def _depths(self, survey: Survey) -> FloatArray:
        return np.maximum(1 - survey.matches, 0) / self._mismatch

    def loss_derivatives(self, survey: Survey) -> tuple[FloatArray, FloatArray]:
        """Those of depth^_POWER. All signals count alike, whatever their weight."""
        depths = self._depths(survey)
        slopes = _POWER * depths ** (_POWER - 1) / self._mismatch
        curvatures = _POWER * (_POWER - 1) * depths ** (_POWER - 2) / self._mismatch**2
        return slopes, curvatures

    def examine(self, plan: Plan, survey: Survey) -> _Findings:
        """The depths, and a template for each cluster of missed signals."""
        depths = self._depths(survey)
        as_templates = survey.signals.as_templates
        num_missed = np.count_nonzero(depths > 1)
        deepest = np.argsort(-depths, kind="stable")[: min(num_missed, _MOST_PROPOSALS)]
        proposers = self._far_apart(survey, deepest)
        return _Findings(
            is_corner=survey.box.is_corner,
            num_templates=survey.num_templates,
            depths=depths,
            weights=survey.signals.weights,
            is_edge_on=as_templates[:, INCLINATION] > _EDGE_ON_INCLINATION,
            proposals=as_templates[proposers],
            proposers=proposers,
        )

    def _far_apart(self, survey: Survey, signals: Indices) -> Indices:
        """Those of some signals that are far from all that are kept before them."""
        if not len(signals):
            return signals
        median_mismatch = np.median(1 - survey.matches[signals])
        separation = max(_SPARSE_SEPARATION * median_mismatch, self._mismatch)
        waveforms = waveforms_of(survey.patch, survey.signals.as_templates[signals])
        first, second, _ = survey.patch.matching_pairs(
            waveforms, waveforms, 1 - separation
        )
        is_close = np.zeros((len(signals), len(signals)), bool)
        is_close[first, second] = True
        is_kept = np.ones(len(signals), bool)
        for row in range(len(signals)):
            if is_kept[row]:
                is_kept[row + 1 :] &= ~is_close[row, row + 1 :]
        return signals[is_kept]

    def _part(self, depths: FloatArray, weights: FloatArray) -> _Group:
        return _Group(_PART_FACTOR * self._limit, _AIM_OF_PART, depths, weights)

    def _box_group(self, box: _Findings) -> _Group:
        """The signals of one box. In so small a part, all count alike."""
        return self._part(box.depths, np.ones(len(box.depths)))

    def _population_groups(self, findings: list[_Findings]) -> tuple[_Group, _Group]:
        """All signals of the population, and the edge-on ones."""
        tiles = [box for box in findings if not box.is_corner]
        depths = np.concatenate([box.depths for box in tiles])
        weights = np.concatenate([box.weights for box in tiles])
        is_edge_on = np.concatenate([box.is_edge_on for box in tiles])
        whole = _Group(self._limit, _AIM_OF_WHOLE, depths, weights)
        edge_on = self._part(depths[is_edge_on], weights[is_edge_on])
        return whole, edge_on

    def is_met(self, plan: Plan, findings: list[_Findings]) -> bool:
        """Whether the population, its edge-on signals and every corner pass."""
        corners = [self._box_group(box) for box in findings if box.is_corner]
        groups = [*self._population_groups(findings), *corners]
        if self._judges_given_bank(plan.number):
            # With no margin, so that a bank which passed once is left as it is.
            return all(group.missed() <= group.allowed for group in groups)
        if plan.number < self.planned_rounds:
            return False
        return all(group.missed() + group.error() <= group.allowed for group in groups)

    def new_templates(
        self, plan: Plan, findings: list[_Findings], num_templates: int
    ) -> FloatArray:
        """The deepest proposals of each group of signals that is missed too often."""
        if self._judges_given_bank(plan.number):
            return no_templates(self._strip)
        stage = self._stage(plan.number)
        further_rounds = max(plan.number - self.planned_rounds, 0)
        tightening = _TIGHTENING**further_rounds

        def num_to_add(group: _Group, present: float) -> int:
            # The 1 lets a box that has no template yet gain some.
            lacking = (present + 1) * group.shortfall(tightening)
            rounded = math.ceil if stage.is_late else math.floor
            return rounded(stage.growth * lacking)

        # Each box takes its own first proposals.
        chosen_by_box = []
        for box in findings:
            count = num_to_add(self._box_group(box), box.num_templates)
            chosen_by_box.append(np.arange(len(box.proposers)) < count)
        is_chosen = np.concatenate(chosen_by_box)

        # The population takes the deepest of all, and then of the edge-on ones.
        depths = np.concatenate([box.depths[box.proposers] for box in findings])
        is_edge_on = np.concatenate([box.is_edge_on[box.proposers] for box in findings])
        deepest = np.argsort(-depths, kind="stable")
        deepest_edge_on = deepest[is_edge_on[deepest]]
        whole, edge_on = self._population_groups(findings)
        total = sum(box.num_templates for box in findings if not box.is_corner)
        is_chosen[deepest[: num_to_add(whole, total)]] = True
        for_edge_on = num_to_add(edge_on, _EDGE_ON_TEMPLATES * total)
        is_chosen[deepest_edge_on[:for_edge_on]] = True

        is_chosen[depths > stage.deepest] = True
        proposals = np.vstack([box.proposals for box in findings])
        return proposals[is_chosen]
