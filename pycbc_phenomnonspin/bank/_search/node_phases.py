"""The phase of a smooth waveform at a few frequencies, the nodes.

A long waveform turns thousands of times between two nodes, so its samples there cannot
be unwrapped. But the time at which it passes a frequency, t(f) = -(dphase / df) / 2 pi,
is smooth, and comes from two samples a tiny step apart. The phase is its integral.

Phases here are in turns, with the sign of that integral: the opposite of a strain's.
"""

import numpy as np

from ..._support.units import ComplexArray, FloatArray
from ...noise import NoiseCurve
from .._region import chirp_times

# With half as many the shortlist loses templates; each costs 12 bytes a template.
NODES = 48
# The share of an inspiral's power that lies above the last node.
_SHARE_ABOVE = 1e-3
# The cells, even in log f, in which that power is added up.
_SURVEY_CELLS = 1000
# Over the step, the longest template turns by this many radians, so that a signal six
# times as long is still timed right.
_LARGEST_TURN = 0.5
# A step is at most this share of its frequency. A much smaller one would show the
# models' rounding.
_LARGEST_STEP = 1e-3
# The integral between the middle two of four evenly spaced samples, and between the
# first two, from the cubic through them.
_MIDDLE_RULE = np.array([-1, 13, 13, -1]) / 24
_END_RULE = np.array([9, 19, -5, 1]) / 24


def frequencies_below_which(noise: NoiseCurve, shares: list[float]) -> FloatArray:
    """The frequencies in Hz below which an inspiral has `shares` of its power."""
    band = noise.low_frequency_cutoff, noise.high_frequency_cutoff
    edges = np.geomspace(*band, _SURVEY_CELLS)
    power = np.cumsum(noise.inverse_integral(edges, power=-7 / 3))
    return edges[1 + power.searchsorted(np.multiply(shares, power[-1]))]


def _integration_matrix(nodes: FloatArray) -> FloatArray:
    """From values at `nodes`, even in log f, to their integral from the last to each.

    It starts at the top, where a chirp's times are smallest.
    """
    intervals = np.zeros((NODES - 1, NODES))
    for interval in range(1, NODES - 2):
        intervals[interval, interval - 1 : interval + 3] = _MIDDLE_RULE
    intervals[0, :4] = _END_RULE
    intervals[-1, -4:] = _END_RULE[::-1]
    intervals *= nodes * np.log(nodes[1] / nodes[0])  # df = f d(log f)
    up_to_the_top = np.cumsum(intervals[::-1], axis=0)[::-1]
    return -np.vstack([up_to_the_top, np.zeros(NODES)]).T.copy()


class Nodes:
    """The nodes for a bank whose lightest template has this `chirp_mass`.

    Attributes
    ----------
    frequencies : numpy.ndarray
        In Hz, evenly spaced in log f.
    sampled_at : numpy.ndarray
        The frequencies at which the methods need a strain: each node, and a step above.
    cell_edges : numpy.ndarray
        In Hz, of the part of the band that is nearest to each node.
    """

    def __init__(self, noise: NoiseCurve, chirp_mass: float) -> None:
        (top,) = frequencies_below_which(noise, [1 - _SHARE_ABOVE])
        nodes = np.geomspace(noise.low_frequency_cutoff, top, NODES)
        # With eta = 1, the total mass is the chirp mass.
        longest_times = chirp_times(chirp_mass, 1.0, 1.0)[0] * nodes ** (-8 / 3)
        steps = _LARGEST_TURN / (2 * np.pi * longest_times)
        # In a very narrow band, a step must also end before the next node.
        largest_step = min(_LARGEST_STEP, (nodes[1] / nodes[0] - 1) / 2)
        self._steps = np.minimum(steps, largest_step * nodes)
        self.frequencies = nodes
        self.sampled_at = np.column_stack([nodes, nodes + self._steps]).ravel()
        self.cell_edges = np.r_[0, np.sqrt(nodes[1:] * nodes[:-1]), np.inf]
        self.gaps = np.diff(nodes)
        self._integration = _integration_matrix(nodes)
        self._weights = noise.inverse_integral(nodes)

    def phases(self, strains: ComplexArray) -> FloatArray:
        """The phase at each node, from rows of strain at `sampled_at`.

        Where a waveform has not begun or has ended, it takes the nearest time it has.
        """
        turned = strains[:, ::2] * strains[:, 1::2].conj()
        times = np.angle(turned) / (2 * np.pi * self._steps)
        is_present = turned != 0
        present_nodes = np.where(is_present, np.arange(NODES), 0)
        latest_present = np.maximum.accumulate(present_nodes, axis=1)
        first_present = is_present.argmax(axis=1)[:, None]
        held = np.take_along_axis(times, np.maximum(latest_present, first_present), 1)
        return (held[:, None] @ self._integration)[:, 0]  # Each row rounds on its own.

    def times(self, phases: FloatArray) -> FloatArray:
        """The mean time in seconds between each node and the next."""
        return np.diff(phases) / self.gaps

    def most_power_below(self, strains: ComplexArray) -> FloatArray:
        """An upper bound on the share of each waveform's power below each node.

        Between two nodes, its amplitude is taken to lie between its values at those.
        """
        squares = np.abs(strains[:, ::2]) ** 2
        most = np.maximum(squares[:, :-1], squares[:, 1:]) * self._weights
        least = np.minimum(squares[:, :-1], squares[:, 1:]) * self._weights
        below = np.pad(np.cumsum(most, axis=1), ((0, 0), (1, 0)))
        above = np.pad(np.cumsum(least[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
        return np.divide(
            below, below + above, out=np.zeros_like(below), where=below > 0
        )
