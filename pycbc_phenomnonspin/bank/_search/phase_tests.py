"""What a template's phase must be like, for it to reach a match.

To reach a match m, a template must stay in phase with the signal over a part of the
band, here called a stretch, that holds about m^2 of the signal's power. With weights w
that follow that power, the phase difference d(f) leaves the variance

    V = min over t and p of  sum w (d - 2 pi f t - p)^2,

and the match over the stretch is about 1 - V / 2 (Owen, PRD 53, 6749). The minimising t
is the time shift at which to look for the peak of the overlap.

This asks nothing of the models or their parameters, only that the phase is smooth.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._support.units import FloatArray
from ...overlap import CoarseGrid, LineFit, line_fit
from .node_phases import NODES, Nodes


class PhaseTest(NamedTuple):
    """What a template needs, to reach `match`.

    In one of some evenly spread `stretches`, each with `share` of the signal's power,
    its r.m.s. phase difference is below `radians`, after the best shift in time. Only
    the `most` nearest are taken, which bounds the time of a signal that none recovers.
    """

    match: float
    share: float
    stretches: int
    radians: float
    most: int | None = 4000


# Looser limits cost time, and tighter ones lose templates. benchmarks/verify.py holds
# these against the exhaustive search. The last takes the nearest, however far.
PHASE_TESTS = (
    PhaseTest(match=0.95, share=0.75, stretches=1, radians=0.6),
    PhaseTest(match=0.9, share=0.65, stretches=2, radians=0.9),
    PhaseTest(match=0.8, share=0.5, stretches=3, radians=1.2),
    PhaseTest(match=0.65, share=0.35, stretches=5, radians=1.3),
    PhaseTest(match=0.5, share=0.22, stretches=8, radians=1.3),
    PhaseTest(match=0.35, share=0.12, stretches=14, radians=1.3),
    PhaseTest(match=-math.inf, share=0.12, stretches=14, radians=math.inf, most=1000),
)
# The share of a signal's power that is left out of the stretches at each end.
_SHARE_AT_ENDS = 0.04
# A stretch may lie within the cell of one node, and a line needs two. So each node
# lends this share of its weight to its neighbours, which changes no other fit.
_LENT_SHARE = 1e-6
# A signal is narrow if fewer nodes than this share its power. Then a stretch has so few
# that a line fits almost any phase.
_NARROW_NODES = 6
# The share of a signal's power that may lie above its `NodePower.last_node`.
SHARE_ABOVE_LAST_NODE = 0.01


class NodePower(NamedTuple):
    """How the power of some signals is spread over the nodes, a row each."""

    below: FloatArray  # The share below each of `Nodes.cell_edges`.
    is_narrow: Any
    last_node: Any  # `NODES` for a signal that reaches past all of them.

    def take(self, rows: Any) -> "NodePower":
        """That of some of the signals."""
        return NodePower(*(column[rows] for column in self))


def node_power(nodes: Nodes, grid: CoarseGrid, amplitudes: Any) -> NodePower:
    """That of signals with these whitened `amplitudes` on `grid`."""
    sums = np.square(amplitudes, dtype=float).cumsum(axis=1)
    tops = grid.edges[1:]
    below = np.array([np.interp(nodes.cell_edges, tops, one, left=0) for one in sums])
    sharing_nodes = 1 / (np.diff(below) ** 2).sum(axis=1)
    ends = tops[(sums >= 1 - SHARE_ABOVE_LAST_NODE).argmax(axis=1)]
    last_nodes = np.minimum(nodes.frequencies.searchsorted(ends), NODES)
    return NodePower(below, sharing_nodes < _NARROW_NODES, last_nodes)


def stretches_of(nodes: Nodes, power: NodePower, test: PhaseTest) -> list[LineFit]:
    """For each signal, the fits of a line over its stretches, a row each."""
    spare = 1 - 2 * _SHARE_AT_ENDS - test.share
    starts = _SHARE_AT_ENDS + spare * (np.arange(test.stretches) + 0.5) / test.stretches
    inside = np.clip(power.below[:, None] - starts[:, None], 0, test.share)
    weights = np.diff(inside)
    lent = _LENT_SHARE * weights
    weights[..., 1:] += lent[..., :-1]
    weights[..., :-1] += lent[..., 1:]
    return list(map(LineFit, *line_fit(nodes.frequencies, weights)))


def variances_and_times(differences: FloatArray, stretches: LineFit) -> tuple[Any, Any]:
    """V and t of each phase difference, in the stretch where V is least.

    It overwrites `differences`. They are in turns, and so V is in turns squared.
    """
    means = stretches.weights @ differences.T
    times = stretches.slope @ differences.T
    differences *= differences
    of_line = (times * stretches.width[:, None]) ** 2
    variances = stretches.weights @ differences.T - means**2 - of_line
    if len(variances) == 1:
        return variances[0], times[0]
    best = variances.argmin(axis=0), np.arange(len(differences))
    return variances[best], times[best]
