"""What the rounds of `lloyd` ask of an objective, and what they tell it."""

import abc
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...._support.units import FloatArray
from ..._search import Indices
from ..patch import Patch
from .boxes import Box
from .signals import BoxSignals

# What an objective keeps of one box, to choose new templates by.
Findings = TypeVar("Findings")


class Plan(NamedTuple):
    """What one round does.

    Attributes
    ----------
    number : int
        That of the round, from 1.
    boxes : list of Box
        Where it draws signals.
    signals_per_template : float
        How many a box draws for each movable template in it.
    candidates : numpy.ndarray
        Templates that are not in the bank, among which the objective means to choose.
    """

    number: int
    boxes: list[Box]
    signals_per_template: float
    candidates: FloatArray


class Survey(NamedTuple):
    """How the bank does on the fresh signals of one box.

    Attributes
    ----------
    box : Box
    patch : Patch
        It makes and matches further waveforms.
    signals : BoxSignals
    matches : numpy.ndarray
        Of each signal with its best template; at least `Objective.lowest_match`.
    num_templates : float
        About how many templates belong to the box, given ones included.
    candidates : numpy.ndarray of int
        Which of the plan's candidates are within the box's reach.
    """

    box: Box
    patch: Patch
    signals: BoxSignals
    matches: FloatArray
    num_templates: float
    candidates: Indices


class Objective(abc.ABC, Generic[Findings]):
    """What makes a bank good, and so where its templates go.

    Attributes
    ----------
    planned_rounds, most_rounds : int
        The rounds that it usually takes, and those after which it gives up.
    lowest_match : float
        Poorer matches are not worked out, and count as this.
    longest_move : float
        The most radii by which a template moves in one round.
    overshoot : float
        As for `draw_box_signals`: above 0, the region's boundary gets more signals.
    """

    planned_rounds: int
    most_rounds: int
    lowest_match: float
    longest_move: float
    overshoot: float

    @abc.abstractmethod
    def plan(
        self, number: int, templates: FloatArray, generator: np.random.Generator
    ) -> Plan:
        """The plan of the round of this `number`, which starts with `templates`."""

    def is_worth_surveying(self, num_near: int) -> bool:
        """Whether to survey a box with so many movable templates and candidates."""
        return True

    @abc.abstractmethod
    def loss_derivatives(self, survey: Survey) -> tuple[FloatArray, FloatArray]:
        """The first and second derivative of each signal's loss by its mismatch."""

    @abc.abstractmethod
    def examine(self, plan: Plan, survey: Survey) -> Findings:
        """What `is_met` and `new_templates` need of one box. It runs on a worker."""

    def is_met(self, plan: Plan, findings: list[Findings]) -> bool:
        """Whether the bank that this round surveyed is good enough as it is."""
        return False

    @abc.abstractmethod
    def new_templates(
        self, plan: Plan, findings: list[Findings], num_templates: int
    ) -> FloatArray:
        """The templates to add to the `num_templates` that were placed so far."""
