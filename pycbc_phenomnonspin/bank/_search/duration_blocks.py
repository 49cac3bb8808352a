"""Rule out whole blocks of templates, so that a signal's cost hardly grows with a bank.

Templates of like duration form a block. The part of a phase difference that goes as
f^(-5/3), as a change of chirp mass does, is a lower bound on the root of its variance
V (see `phase_tests`). That part is linear in the phase, so the range of the templates'
times bounds it for a whole block.
"""

import numpy as np

from ..._support.units import FloatArray
from ...noise import NoiseCurve
from ...overlap import LineFit, batches
from .node_phases import NODES, Nodes, frequencies_below_which
from .waveforms import Indices

# Blocks are cut from slabs of templates of like duration. Larger slabs make them wider
# in chirp time and narrower in mass ratio.
_BLOCK = 64
_SLAB = 512
# Durations count from where an inspiral has the first or the second of these shares of
# its power, to where it has the third.
_DURATION_SHARES = [0.15, 0.6, 0.9]
# In seconds. It keeps the ratio of two durations finite.
_LEAST_DURATION = 1e-3
# Keeps a direction finite in a stretch too short to show any curvature.
_LEAST_NORM = 1e-12


class DurationBlocks:
    """The blocks of templates with these `phases` at the `nodes`.

    Attributes
    ----------
    by_duration : numpy.ndarray of int
        The templates, from the shortest to the longest.
    """

    def __init__(self, nodes: Nodes, phases: FloatArray, noise: NoiseCurve) -> None:
        self._nodes = nodes
        self._phases = phases
        # Sort the templates into slabs by their duration, and each slab into blocks by
        # the share of that which is late. This share goes with the mass ratio.
        marks = frequencies_below_which(noise, _DURATION_SHARES)
        marked = np.minimum(nodes.frequencies.searchsorted(marks), NODES - 2)
        times = (phases[:, marked + 1] - phases[:, marked]) / nodes.gaps[marked]
        duration = times[:, 2] - times[:, 0]
        late_share = (times[:, 2] - times[:, 1]) / (duration + _LEAST_DURATION)
        self.by_duration = np.argsort(duration, kind="stable")
        slabs = np.argsort(self.by_duration) // _SLAB
        order = np.lexsort((late_share, slabs))
        # The last block is filled up with copies of its last template.
        padded = np.pad(order, (0, -len(order) % _BLOCK), "edge")
        self._blocks = padded.reshape(-1, _BLOCK)

        # The least and most time that a block's templates take from node to node.
        least, most = np.empty((2, len(self._blocks), NODES - 2))
        for rows in batches(len(self._blocks), _BLOCK * NODES):
            steps = np.diff(nodes.times(phases[self._blocks[rows]]))
            least[rows] = steps.min(axis=1)
            most[rows] = steps.max(axis=1)
        self._middles = (most + least) / 2
        self._spreads = (most - least) / 2

    def roughly_near(
        self, phase: FloatArray, stretches: LineFit, limit: float
    ) -> Indices:
        """Those whose r.m.s. difference from `phase` may be under `limit` turns."""
        directions = self._directions(stretches)
        own = phase @ directions
        # A direction leaves nothing of a straight line, so summing by parts twice lets
        # it act on the times from node to node.
        on_times = directions.cumsum(axis=0)[:-1] * self._nodes.gaps[:, None]
        on_steps = on_times.cumsum(axis=0)[:-1]
        to_middle = np.abs(self._middles @ on_steps - own)
        to_nearest = to_middle - self._spreads @ np.abs(on_steps)
        indices = self._blocks[to_nearest.min(axis=1) <= limit].ravel()

        # Of the blocks that remain, each template is tested by the same bound.
        is_near = np.empty(len(indices), bool)
        for rows in batches(len(indices), NODES):
            parts = self._phases[indices[rows]] @ directions - own
            is_near[rows] = np.abs(parts).min(axis=1) <= limit
        return np.unique(indices[is_near])

    def _directions(self, stretches: LineFit) -> FloatArray:
        """For each stretch, a column that picks out a phase's part along f^(-5/3)."""
        frequencies, weights = self._nodes.frequencies, stretches.weights
        shape = frequencies ** (-5 / 3)
        shape = shape - (stretches.slope @ shape)[:, None] * frequencies
        shape -= (weights * shape).sum(axis=1, keepdims=True)
        norms = np.sqrt((weights * shape**2).sum(axis=1, keepdims=True))
        return (weights * shape / (norms + _LEAST_NORM)).T
