"""Which templates could reach a match, judged by their phases at a few frequencies.

To reach a match m, a template must stay in phase with the signal over a part of the
band, here called a stretch, that holds about m^2 of the signal's power. With weights w
that follow that power, the phase difference d(f) leaves the variance

    V = min over t and p of  sum w (d - 2 pi f t - p)^2,

and the match over the stretch is about 1 - V / 2 (Owen, PRD 53, 6749). The minimising t
is the time shift at which to look for the peak of the overlap.

This asks nothing of the models or their parameters, only that the phase is smooth. It
is then the integral of the time t(f) = -(dphase / df) / (2 pi), and needs no
unwrapping.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._support.units import ComplexArray, FloatArray
from ...errors import InputError
from ...noise import NoiseCurve
from ...overlap import CoarseGrid, batches
from .._region import chirp_mass, chirp_times
from .waveforms import Indices, Waveforms


class Tier(NamedTuple):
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
TIERS = (
    Tier(0.95, 0.75, 1, 0.6),
    Tier(0.9, 0.65, 2, 0.9),
    Tier(0.8, 0.5, 3, 1.2),
    Tier(0.65, 0.35, 5, 1.3),
    Tier(0.5, 0.22, 8, 1.3),
    Tier(0.35, 0.12, 14, 1.3),
    Tier(-1.0, 0.12, 14, math.inf),
)
_NODES = 48
# The share of an inspiral's power above the last node, and of a signal's power that is
# left out of the stretches at each end.
_SHARE_ABOVE, _SHARE_AT_ENDS = 1e-3, 0.04
# A time comes from the phase's turn over a small step in frequency. The longest
# template turns by this many radians, so a signal six times as long is still timed
# right; and a step is at most this share. A smaller one shows the models' rounding.
_LARGEST_TURN, _LARGEST_STEP = 0.5, 1e-3
# In a bank of more than a few, templates of like duration are ruled out in blocks.
# The blocks are cut from slabs of like duration. Larger slabs make them wider in
# chirp time and narrower in mass ratio.
_FEW_TEMPLATES, _BLOCK, _SLAB = 1300, 64, 512


class Stretches(NamedTuple):
    """Parts of a signal's band, as weights on the nodes: a row each."""

    weights: FloatArray
    # The weighted sum of a phase with these is its slope, which is a time.
    slopes: FloatArray
    widths: FloatArray  # r.m.s., in Hz


def _smooth_strains(
    templates: Waveforms, frequencies: FloatArray, indices: Indices
) -> ComplexArray:
    """Templates without their modulation, or an error that names one's row."""
    try:
        return templates.strains(frequencies, indices, simplified=True)[0]
    except InputError as error:
        if len(indices) == 1:
            raise InputError(f"in template {indices[0]} of the bank, {error}") from None
    return np.vstack(
        [_smooth_strains(templates, frequencies, n) for n in indices[:, None]]
    )


class Shortlist:
    """The phases of all of a bank's templates, in turns.

    Attributes
    ----------
    nodes : numpy.ndarray
        The frequencies of the phases, in Hz.
    frequencies : numpy.ndarray
        At which `phases_of` needs the strain.
    phases : numpy.ndarray
        A row for each template.
    """

    def __init__(self, templates: Waveforms, noise: NoiseCurve) -> None:
        from scipy.interpolate import CubicSpline

        band = noise.low_frequency_cutoff, noise.high_frequency_cutoff
        edges = np.geomspace(*band, 1000)
        power = np.cumsum(noise.inverse_integral(edges, power=-7 / 3))
        # The first three mark the band and its upper part, for the blocks below.
        shares = np.array([0.15, 0.6, 0.9, 1 - _SHARE_ABOVE])
        *marks, top = edges[1 + power.searchsorted(shares * power[-1])]
        self.nodes = nodes = np.geomspace(edges[0], top, _NODES)
        lightest = chirp_mass(templates.mass1, templates.mass2).min()
        # With eta = 1, the total mass is the chirp mass.
        longest = chirp_times(lightest, 1.0, 1.0)[0] * nodes ** (-8 / 3)
        self._steps = np.minimum(
            _LARGEST_TURN / (2 * np.pi * longest), _LARGEST_STEP * nodes
        )
        self.frequencies = np.c_[nodes, nodes + self._steps].ravel()
        self._edges = np.r_[0, np.sqrt(nodes[1:] * nodes[:-1]), np.inf]
        self._gaps = np.diff(nodes)
        # From times to phases. It starts at the top, where they are smallest.
        integral = CubicSpline(np.log(nodes), np.diag(nodes)).antiderivative()
        self._integral = (integral(np.log(nodes)) - integral(np.log(top))).T.copy()

        count = len(templates)
        self.phases, durations = np.empty((count, _NODES)), np.empty((2, count))
        is_in_band = False
        first, middle, last = np.minimum(nodes.searchsorted(marks), _NODES - 2)
        for rows in batches(count, len(self.frequencies)):
            indices = np.arange(*rows.indices(count))
            strains = _smooth_strains(templates, self.frequencies, indices)
            is_in_band |= bool(strains.any())
            self.phases[rows] = self.phases_of(strains)
            times = self._times(self.phases[rows])
            durations[:, rows] = times[:, last] - times[:, [first, middle]].T
        if not is_in_band:
            raise InputError(
                f"no template has anything in the band of {noise}; lower the "
                "low-frequency cutoff"
            )
        # A block's templates take like times over the band, and over its upper part.
        self._by_duration = np.argsort(durations[0], kind="stable")
        ranks = np.argsort(self._by_duration)
        order = np.lexsort((durations[1] / (durations[0] + 1e-3), ranks // _SLAB))
        self._blocks = np.pad(order, (0, -count % _BLOCK), "edge").reshape(-1, _BLOCK)
        # The least and most time that a block's templates take from node to node.
        bounds = np.empty((2, len(self._blocks), _NODES - 2))
        for rows in batches(len(self._blocks), _BLOCK * _NODES):
            steps = np.diff(self._times(self.phases[self._blocks[rows]]))
            bounds[:, rows] = steps.min(axis=1), steps.max(axis=1)
        self._middles, self._spreads = bounds.mean(axis=0), (bounds[1] - bounds[0]) / 2

    def _times(self, phases: FloatArray) -> FloatArray:
        return np.diff(phases) / self._gaps

    def phases_of(self, strains: ComplexArray) -> FloatArray:
        """From rows of strain at `frequencies`. Zeros take the nearest time."""
        turned = strains[:, ::2] * strains[:, 1::2].conj()
        times = np.angle(turned) / (2 * np.pi * self._steps)
        last = np.maximum.accumulate((turned != 0) * np.arange(_NODES), axis=1)
        first = (turned != 0).argmax(axis=1)[:, None]
        held = np.take_along_axis(times, np.maximum(last, first), 1)
        return (held[:, None] @ self._integral)[:, 0]  # Each row rounds on its own.

    def stretches(
        self, grid: CoarseGrid, amplitudes: Any, tier: Tier
    ) -> list[Stretches]:
        """Those of signals with these whitened `amplitudes` on `grid`."""
        edges, sums = grid.edges[1:], np.square(amplitudes, dtype=float).cumsum(axis=1)
        below = np.array([np.interp(self._edges, edges, one, left=0) for one in sums])
        spare = 1 - 2 * _SHARE_AT_ENDS - tier.share
        starts = (
            _SHARE_AT_ENDS + spare * (np.arange(tier.stretches) + 0.5) / tier.stretches
        )
        clipped = np.clip(below[:, None] - starts[:, None], 0, tier.share)
        weights = np.diff(clipped) / tier.share
        offsets = self.nodes - (weights * self.nodes).sum(axis=2, keepdims=True)
        variances = (weights * offsets**2).sum(axis=2, keepdims=True) + 1e-6
        slopes, widths = weights * offsets / variances, np.sqrt(variances[..., 0])
        return list(map(Stretches, weights, slopes, widths))

    def near(
        self,
        phase: FloatArray,
        stretches: Stretches,
        tier: Tier,
        among: Indices | None = None,
    ) -> tuple[Indices, FloatArray]:
        """The templates that could reach ``tier.match`` with a signal of this `phase`.

        With each comes the time in seconds that lines it up in its best stretch.
        """
        limit = tier.radians / (2 * math.pi)
        if among is None and len(self.phases) <= _FEW_TEMPLATES:
            among, found = (
                np.arange(len(self.phases)),
                _variances(self.phases - phase, stretches),
            )
        else:
            among = (
                self._roughly_near(phase, stretches, limit) if among is None else among
            )
            found = np.empty((2, len(among)))
            for rows in batches(len(among), _NODES):
                found[:, rows] = _variances(self.phases[among[rows]] - phase, stretches)
        chosen = np.flatnonzero(found[0] <= limit * limit)
        if tier.most and len(chosen) > tier.most:
            chosen = np.argsort(found[0], kind="stable")[: tier.most]
        return among[chosen], found[1][chosen]

    def _roughly_near(
        self, phase: FloatArray, stretches: Stretches, limit: float
    ) -> Indices:
        """Those that pass a cheaper test, which whole blocks can fail.

        The part of a phase difference along f^(-5/3) gives a lower bound on V.
        """
        weights, slopes, _ = stretches
        shape = self.nodes ** (-5 / 3)
        shape = shape - (slopes @ shape)[:, None] * self.nodes
        shape -= (weights * shape).sum(axis=1, keepdims=True)
        norms = np.sqrt((weights * shape * shape).sum(axis=1, keepdims=True))
        along = (weights * shape / (norms + 1e-12)).T
        # It leaves nothing of a straight line, so summing by parts twice lets it act on
        # the times from node to node.
        on_steps = (along.cumsum(axis=0)[:-1] * self._gaps[:, None]).cumsum(axis=0)[:-1]
        own = phase @ along
        gaps = np.abs(self._middles @ on_steps - own) - self._spreads @ np.abs(on_steps)
        indices = self._blocks[gaps.min(axis=1) <= limit].ravel()
        kept = np.empty(len(indices), bool)
        for rows in batches(len(indices), _NODES):
            parts = self.phases[indices[rows]] @ along - own
            kept[rows] = np.abs(parts).min(axis=1) <= limit
        return np.unique(indices[kept])

    def cross_section(self, count: int) -> Indices:
        """Templates from the shortest to the longest, closest together at both ends."""
        places = np.sin(np.linspace(0, np.pi / 2, count)) ** 2
        return self._by_duration[np.rint(places * (len(self.phases) - 1)).astype(int)]

    def largest_lag(
        self,
        phase: FloatArray,
        stretches: Stretches,
        indices: Indices,
        times: FloatArray,
    ) -> float:
        """The most seconds by which any part of the band would change the `times`."""
        first, last = np.flatnonzero(stretches.weights.any(axis=0))[[0, -1]]
        lags = self._times(self.phases[indices] - phase) - times[:, None]
        return float(np.abs(lags[:, max(first - 1, 0) : last + 1]).max(initial=0))


def _variances(differences: FloatArray, stretches: Stretches) -> Any:
    """V and t of each phase difference, in the stretch where V is least."""
    weights, slopes, widths = stretches
    means, times = weights @ differences.T, slopes @ differences.T
    differences *= differences
    variances = weights @ differences.T - means**2 - (times * widths[:, None]) ** 2
    if len(weights) == 1:
        return variances[0], times[0]
    best = variances.argmin(axis=0), np.arange(len(differences))
    return variances[best], times[best]
