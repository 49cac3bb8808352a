"""Which templates could reach a match with a signal, and at what time.

Each template is sampled once, at the `Nodes`. A signal then takes those that pass a
`PhaseTest`. A narrow signal, such as one that ends just above the cutoff, shows too
little of their phase. It takes only those with enough of their power below its end.
"""

import math
from typing import Any

import numpy as np

from ..._support.units import ComplexArray, FloatArray
from ...errors import InputError
from ...noise import NoiseCurve
from ...overlap import LineFit, batches
from .._region import chirp_mass
from .duration_blocks import DurationBlocks
from .node_phases import NODES, Nodes
from .phase_tests import (
    SHARE_ABOVE_LAST_NODE,
    NodePower,
    PhaseTest,
    variances_and_times,
)
from .waveforms import Indices, Waveforms

# Up to this many templates, testing them all is quicker than testing blocks first.
_FEW_TEMPLATES = 1300
# A narrow signal may take this many templates, however few a test allows: they are
# ranked by a loose bound on their power, and not by their phase.
_LEAST_FOR_NARROW = 256


def _smooth_strains(
    templates: Waveforms, frequencies: FloatArray, indices: Indices
) -> ComplexArray:
    """Templates without their modulation, or an error that names one's row."""
    try:
        return templates.strains(frequencies, indices, simplified=True).samples
    except InputError as error:
        if len(indices) == 1:
            raise InputError(f"in template {indices[0]} of the bank, {error}") from None
    # Make them one by one, to find the row at fault.
    alone = [_smooth_strains(templates, frequencies, one) for one in indices[:, None]]
    return np.vstack(alone)


class Shortlist:
    """What is known of all of a bank's templates, at the nodes.

    Attributes
    ----------
    nodes : Nodes
    phases : numpy.ndarray
        In turns, with a row for each template.
    highest_end : float
        In Hz. No template reaches above it, but for its higher modes.
    """

    def __init__(self, templates: Waveforms, noise: NoiseCurve) -> None:
        count = len(templates)
        self.nodes = Nodes(noise, chirp_mass(templates.mass1, templates.mass2).min())
        self.phases = np.empty((count, NODES))
        self._power_below = np.empty((NODES, count), np.float32)
        is_reached = np.zeros(NODES, bool)
        for rows in batches(count, len(self.nodes.sampled_at)):
            indices = np.arange(*rows.indices(count))
            strains = _smooth_strains(templates, self.nodes.sampled_at, indices)
            self.phases[rows] = self.nodes.phases(strains)
            self._power_below[:, rows] = self.nodes.most_power_below(strains).T
            at_nodes = strains[:, ::2]  # The other samples lie a step above those.
            is_reached |= at_nodes.any(axis=0)
        if not is_reached.any():
            raise InputError(
                f"no template has anything in the band of {noise}; lower the "
                "low-frequency cutoff"
            )
        next_nodes = np.append(self.nodes.frequencies[1:], math.inf)
        self.highest_end = float(next_nodes[is_reached][-1])
        self._blocks = DurationBlocks(self.nodes, self.phases, noise)

    def near(
        self, phase: FloatArray, stretches: LineFit, test: PhaseTest, power: NodePower
    ) -> tuple[Indices, FloatArray]:
        """The templates that could reach ``test.match`` with one smooth signal.

        With each comes the time in seconds that lines it up in its best stretch.
        """
        if power.is_narrow and power.last_node < NODES:
            among = self._with_power_below(power.last_node, test)
            return self.passing(phase, stretches, test._replace(most=None), among)
        return self.passing(phase, stretches, test)

    def passing(
        self,
        phase: FloatArray,
        stretches: LineFit,
        test: PhaseTest,
        among: Indices | None = None,
    ) -> tuple[Indices, FloatArray]:
        """Those of `among`, or of all, whose phase passes `test`; and their times."""
        limit = test.radians / (2 * math.pi)
        if among is None and len(self.phases) <= _FEW_TEMPLATES:
            among = np.arange(len(self.phases))
            variances, times = variances_and_times(self.phases - phase, stretches)
        else:
            if among is None:
                among = self._blocks.roughly_near(phase, stretches, limit)
            variances, times = np.empty((2, len(among)))
            for rows in batches(len(among), NODES):
                differences = self.phases[among[rows]] - phase
                variances[rows], times[rows] = variances_and_times(
                    differences, stretches
                )
        chosen = np.flatnonzero(variances <= limit**2)
        if test.most and len(chosen) > test.most:
            chosen = np.argsort(variances, kind="stable")[: test.most]
        return among[chosen], times[chosen]

    def _with_power_below(self, last_node: int, test: PhaseTest) -> Indices:
        """Those that could reach ``test.match`` with a signal that ends at `last_node`.

        By the Cauchy-Schwarz inequality, a match is at most the root of the template's
        share of power below that node, plus the root of the signal's share above it.
        """
        shares = self._power_below[last_node]
        least_share = max(test.match - math.sqrt(SHARE_ABOVE_LAST_NODE), 0) ** 2
        among = np.flatnonzero(shares >= least_share)
        most = max(test.most or len(among), _LEAST_FOR_NARROW)
        if len(among) > most:
            least_share = np.partition(shares[among], -most)[-most]
            # Templates that end below the node all have a share of 1, and all stay.
            among = np.flatnonzero((shares >= least_share) & (shares > 0))
        return among

    def cross_section(self, count: int) -> Indices:
        """Templates from the shortest to the longest, closest together at both ends."""
        places = np.sin(np.linspace(0, np.pi / 2, count)) ** 2
        ranks = np.rint(places * (len(self.phases) - 1)).astype(int)
        return self._blocks.by_duration[ranks]

    def largest_lag(
        self, phase: FloatArray, stretches: LineFit, indices: Indices, times: Any
    ) -> float:
        """The most seconds by which any part of the band would change the `times`."""
        first, last = np.flatnonzero(stretches.weights.any(axis=0))[[0, -1]]
        differences = self.phases[indices, first : last + 1] - phase[first : last + 1]
        lags = np.diff(differences) / self.nodes.gaps[first:last] - times[:, None]
        return float(np.abs(lags).max(initial=0))

    def time_shifts(
        self, phase: FloatArray, indices: Indices, frequencies: FloatArray, weights: Any
    ) -> FloatArray:
        """The seconds by which to move templates earlier, to line up with a `phase`.

        The `weights` are those of an `Alignment` on a grid with these `frequencies`.
        """
        nodes = self.nodes.frequencies
        left = np.clip(nodes.searchsorted(frequencies) - 1, 0, NODES - 2)
        # Between two nodes a phase difference is interpolated, so they share a weight.
        of_right = weights * (frequencies - nodes[left]) / self.nodes.gaps[left]
        on_nodes = np.bincount(left, weights - of_right, NODES)
        on_nodes += np.bincount(left + 1, of_right, NODES)
        return 2 * np.pi * (self.phases[indices] - phase) @ on_nodes
