"""The objective of a given number of templates: the most sources found.

A signal is found in a volume that goes as the cube of the SNR that its best template
recovers. So the bank should raise the mean of match^3, weighted by the volume in which
each signal could be found; for good matches, it lowers the mean mismatch and not the
worst (Allen, Phys. Rev. D 104, 042005).

Closer templates also cost something. A search that weights templates by their share of
the detections adds ln(share) to its statistic rho^2 / 2. In the plane of the masses
that share goes as the mismatch m, until the noise cannot tell the templates apart,
at m = 1 / rho^2. So the statistic of a signal at the threshold rho goes about as

    rho^2 (1/2 - m) + ln(1 + rho^2 m),

which is that of an *effective match* of 1 - m + ln(1 + rho^2 m) / rho^2. The objective
takes its cube. That spends no templates on mismatches that the noise hides.

The first rounds each draw random candidates with about the best `spacing`, and add
those that gain most volume, by a `greedy` choice. The last rounds only move templates.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._support.units import ComplexArray, FloatArray
from ..._detections import USUAL_THRESHOLD
from ..._search import Indices
from ..geometry import Strip
from ..job import Job
from .boxes import Box, whole_strip
from .greedy import choose_greedily
from .lloyd import run_rounds
from .objective import Objective, Plan, Survey
from .signals import Density
from .spacing import Spacing
from .templates import has_harmonics, no_templates, parameters_of, waveforms_of

# The share of the templates that is placed after each round. Moves between the
# additions open up the places where the next templates gain most.
_SHARES_PLACED = (0.5, 0.75, 0.9, 1.0, 1.0, 1.0)
# A bank of up to so many templates takes little time anyway, and gets more rounds.
_SMALL_BANK = 2000
_SHARES_PLACED_IN_A_SMALL_BANK = (0.3, 0.5, 0.65, 0.75, 0.85, 0.9, 0.95, *[1.0] * 7)
# A round draws so many candidates for each template that it adds. Where that gives few
# to choose from, it draws as many as the whole bank has templates, within these limits.
_CANDIDATES_PER_TEMPLATE = 3
_LEAST_CANDIDATES_RANGE = (24, 500)
# It draws so many signals for each template of the finished bank. With harmonics a
# template has twice the coordinates, and needs more.
_SIGNALS_PER_TEMPLATE = 12
_SIGNALS_PER_TEMPLATE_WITH_HARMONICS = 32
# A small bank can afford more: so many in all, but no more than so many a template.
_AFFORDABLE_SIGNALS = 20_000
_MOST_SIGNALS_PER_TEMPLATE = 150
# In a large bank a signal counts for only its best candidates, to bound the memory.
_CANDIDATES_OF_A_SIGNAL = 6
# Candidates are spread as a bank of so many times the templates would be, since the
# spacing is only a guess at where the last templates are worth their cost.
_SPREAD_OF_CANDIDATES = 2.0

# A box is halved while it is to hold more templates than this, is longer than so many
# radii, or spans more than so much of log(total mass). The first bounds the cost of
# matching all pairs, and the others the errors of lining them up in one patch.
_MOST_TEMPLATES_IN_A_BOX = 48
_LONGEST_SIDE = 80.0
_MOST_LOG_MASS = 0.5
# Within so many radii, a patch lines waveforms up whatever their masses.
_SIDE_FOR_ANY_MASSES = 2.0
# No box is cut below this many radii: many templates may differ only in orientation.
_SHORTEST_SIDE = 1e-3
_SHORTEST_SIDE_WITH_HARMONICS = 1.0
# A box with few templates draws the signals of so many, since others reach into it.
_LEAST_TEMPLATES = 2
# Templates are counted in a box by the share that it has of at least so many points.
_LEAST_POINTS = 20_000
# A box's reach is so many times the distance between its templates, within the limits
# in radii below. The harmonics' signals have their best template further off.
_REACH_IN_SPACINGS = 1.3
_LONGEST_REACH = 6.0
_SHORTEST_REACH_WITH_HARMONICS = 0.9
# In a sparse bank, the wrong orientation may cost a signal this much on top.
_MISMATCH_OF_ORIENTATION = 0.1


class _Gains(NamedTuple):
    """Pairs of a candidate and one of a box's signals, and the volume that it gains."""

    num_signals: int
    candidates: Indices
    signals: Indices
    volumes: FloatArray


class MostVolume(Objective[_Gains]):
    """Add `count` templates so as to find the most of a population of detections."""

    # A signal that is recovered no better keeps under an eighth of its volume.
    lowest_match = 0.5
    # A move goes toward the centroid of the template's signals, and is seldom longer.
    longest_move = 2.0
    overshoot = 0.0

    def __init__(self, job: Job, density: Density, count: int) -> None:
        self._strip = job.strip
        self._mismatch = job.mismatch
        self._count = count
        is_small = count <= _SMALL_BANK
        self._shares = _SHARES_PLACED_IN_A_SMALL_BANK if is_small else _SHARES_PLACED
        self.planned_rounds = len(self._shares)
        self.most_rounds = self.planned_rounds

        total = count + (len(job.given.bank) if job.given else 0)
        spread = _SPREAD_OF_CANDIDATES * total
        self._spacing = Spacing(job.strip, job.mismatch, density, spread)
        usual = _SIGNALS_PER_TEMPLATE
        if has_harmonics(job.strip):
            usual = _SIGNALS_PER_TEMPLATE_WITH_HARMONICS
        affordable = min(_AFFORDABLE_SIGNALS / total, _MOST_SIGNALS_PER_TEMPLATE)
        self._signals_per_template = max(usual, affordable)
        self._least_candidates = int(np.clip(total, *_LEAST_CANDIDATES_RANGE))
        self._boxes = self._boxes_for(total)

    def _boxes_for(self, total: int) -> list[Box]:
        """Boxes that suit a bank of `total` templates with the best spacing."""
        num_points = max(total, _LEAST_POINTS)
        points = self._spacing.points(num_points, np.random.default_rng(0))
        boxes = []
        pending = [(whole_strip(self._strip), points)]
        while pending:
            box, inside = pending.pop()
            num_templates = total * len(inside) / num_points
            if _is_too_large(self._strip, box, num_templates):
                length, width = box.sides(self._strip)
                for half in box.halves(is_cut_across=length >= width):
                    pending.append((half, inside[half.contains(inside)]))
            else:
                usual_least = _LEAST_TEMPLATES * _SIGNALS_PER_TEMPLATE
                least = max(num_templates * self._signals_per_template, usual_least)
                reach = _reach(self._strip, box, num_templates)
                boxes.append(box._replace(reach=reach, least_signals=least))
        return boxes

    def _num_to_add(self, number: int, num_templates: int) -> int:
        return math.ceil(self._shares[number - 1] * self._count) - num_templates

    def plan(
        self, number: int, templates: FloatArray, generator: np.random.Generator
    ) -> Plan:
        """The same boxes in each round, and fresh candidates while any are needed."""
        num_candidates = _CANDIDATES_PER_TEMPLATE * self._num_to_add(
            number, len(templates)
        )
        if num_candidates > 0:
            num_candidates = max(num_candidates, self._least_candidates)
        points = self._spacing.points(num_candidates, generator)
        candidates = self._templates_at(points, generator)
        return Plan(number, self._boxes, self._signals_per_template, candidates)

    def _templates_at(
        self, points: ComplexArray, generator: np.random.Generator
    ) -> FloatArray:
        """Templates at some points; with harmonics, isotropic ones."""
        columns = [points.real, points.imag]
        if has_harmonics(self._strip):
            columns.append(np.arccos(generator.random(len(points))))
            columns.append(generator.uniform(0, 2 * np.pi, len(points)))
        return np.column_stack(columns)

    def is_worth_surveying(self, num_near: int) -> bool:
        """Only a box in which something can change."""
        return num_near > 0

    def loss_derivatives(self, survey: Survey) -> tuple[FloatArray, FloatArray]:
        """Those of the volume that each signal loses.

        The cube's own curvature is left out. It is negative, and would only lengthen
        the moves at random.
        """
        # The derivatives of 1 - effective match, by the mismatch.
        scaled = USUAL_THRESHOLD**2 * np.maximum(1 - survey.matches, 0)
        slopes = scaled / (1 + scaled)
        curvatures = USUAL_THRESHOLD**2 / (1 + scaled) ** 2
        per_match = 3 * _volumes(survey) * _effective(survey.matches) ** 2
        return per_match * slopes, per_match * curvatures

    def _floor_for_candidates(self, survey: Survey) -> float:
        """The match below which a candidate will not stay any signal's best."""
        at_the_reach = 1 - self._mismatch * survey.box.reach**2
        if has_harmonics(self._strip):
            at_the_reach -= _MISMATCH_OF_ORIENTATION
        return max(float(survey.matches.min()), at_the_reach)

    def examine(self, plan: Plan, survey: Survey) -> _Gains:
        """What each signal would gain by each candidate that beats its template."""
        floor = self._floor_for_candidates(survey)
        waveforms = waveforms_of(survey.patch, plan.candidates[survey.candidates])
        signals, candidates, matches = survey.patch.matching_pairs(
            survey.signals.waveforms, waveforms, floor
        )
        before = np.maximum(survey.matches[signals], floor)
        gains = _volumes(survey)[signals] * (
            _effective(matches) ** 3 - _effective(before) ** 3
        )
        kept = np.flatnonzero(gains > 0)
        if self._count > _SMALL_BANK:
            kept = kept[_ranks(signals[kept], gains[kept]) < _CANDIDATES_OF_A_SIGNAL]
        return _Gains(
            num_signals=len(survey.matches),
            candidates=survey.candidates[candidates[kept]].astype(np.int32),
            signals=signals[kept].astype(np.int32),
            volumes=gains[kept].astype(np.float32),
        )

    def new_templates(
        self, plan: Plan, findings: list[_Gains], num_templates: int
    ) -> FloatArray:
        """The candidates that together gain most."""
        if not len(plan.candidates):
            return plan.candidates
        # Each box numbers its signals from 0.
        counts = [box.num_signals for box in findings]
        first_signals = np.cumsum([0, *counts[:-1]], dtype=np.int32)
        signals = [
            first + box.signals
            for first, box in zip(first_signals, findings, strict=True)
        ]
        chosen = choose_greedily(
            np.concatenate([box.candidates for box in findings]),
            np.concatenate(signals),
            np.concatenate([box.volumes for box in findings]),
            len(plan.candidates),
            self._num_to_add(plan.number, num_templates),
        )
        return plan.candidates[chosen]


def place_for_population(
    job: Job, density: Density, count: int, seed: int
) -> dict[str, FloatArray]:
    """`count` new templates that find the most of detections with this `density`.

    The job's `shared_run` must tell its checkpoint from that of another density.
    """
    templates = no_templates(job.strip)
    if count > 0:
        objective = MostVolume(job, density, count)
        for outcome in run_rounds(job, density, objective, seed, count):
            templates = outcome.templates
    return parameters_of(job, templates)


def _effective(matches: FloatArray) -> FloatArray:
    """The effective match, which the module's docstring derives."""
    mismatches = np.maximum(1 - matches, 0)
    return matches + np.log1p(USUAL_THRESHOLD**2 * mismatches) / USUAL_THRESHOLD**2


def _ranks(signals: Indices, gains: FloatArray) -> Indices:
    """For each pair, how many pairs of its signal gain more."""
    order = np.lexsort((-gains, signals))
    first_of_signal = signals[order].searchsorted(signals[order])
    ranks = np.empty(len(order), int)
    ranks[order] = np.arange(len(order)) - first_of_signal
    return ranks


def _volumes(survey: Survey) -> FloatArray:
    """In proportion to the volume in which a perfect template finds each signal."""
    return survey.signals.weights * survey.signals.loudness**3


def _is_too_large(strip: Strip, box: Box, num_templates: float) -> bool:
    longer_side = max(box.sides(strip))
    shortest = _SHORTEST_SIDE_WITH_HARMONICS if has_harmonics(strip) else _SHORTEST_SIDE
    if longer_side <= shortest:
        return False
    if num_templates > _MOST_TEMPLATES_IN_A_BOX or longer_side > _LONGEST_SIDE:
        return True
    if longer_side <= _SIDE_FOR_ANY_MASSES:
        return False
    mass1, mass2 = strip.masses(box.grid(1, 1))
    return bool(np.ptp(np.log(mass1 + mass2)) > _MOST_LOG_MASS)


def _reach(strip: Strip, box: Box, num_templates: float) -> float:
    """From how many radii outside a box a template may be the best of its signals."""
    if num_templates == 0:
        return _LONGEST_REACH
    length, width = box.sides(strip)
    in_a_plane = math.sqrt(length * width / num_templates)
    in_a_row = max(length, width) / num_templates
    reach = min(_REACH_IN_SPACINGS * max(in_a_plane, in_a_row), _LONGEST_REACH)
    if has_harmonics(strip):
        return max(reach, _SHORTEST_REACH_WITH_HARMONICS)
    return reach
