"""Place templates with higher harmonics, over the masses and the orientation.

No lattice suits these four dimensions, so the templates are fitted to random signals by
Lloyd's algorithm (IEEE Trans. Inf. Theory 28, 129). Let D be a signal's mismatch with
its best template, in units of that allowed. Each round draws new signals, and then:

1. It moves each template by one Newton step, to lower the sum of D^p over the signals
   that it serves. A step x changes their D by g.x + x.G.x, where the gradient g and the
   metric G come from matches with four neighbours of the template.
2. It adds templates at the worst signals. In four dimensions the number of templates
   goes as D^-2, which tells how many each part of the region still lacks.

A template is a row of u, v (its point of the strip), inclination and coa_phase. It is
h+, which is the same from above and below the orbit, so inclinations end at pi / 2.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...._support.parallel import for_each
from ...._support.progress import bar
from ...._support.units import ComplexArray, FloatArray
from ....overlap import Terms
from ..._search.best_template import Search
from ..._search.waveforms import Indices
from ..geometry.strip import Strip
from ..patch import Patch

# These were tuned on total masses of 100 to 400 with mass ratios to 10, for the fewest
# templates at a given share of misses (benchmarks/harmonic_bank.py).
# Twice as many bins take twice as long, and save no templates.
_BINS = 128
# The side of a box in radii, and from how far outside it templates are tried: 98 % of
# signals have their best one nearer. A larger box has less overhead and more far pairs.
_BOX, _NEAR = 2.0, 0.9
# Signals that share their masses, and so the cost of evaluating the modes.
_ORIENTATIONS = 4
# Misses would gather on the region's edge and edge-on, so both get more signals. They
# are drawn this share of a box past the edge and moved onto it, and cos(inclination) is
# a uniform number to this power.
_PAST_THE_EDGE, _EDGE_ON = 0.02, 1.15
# The p above. A lower one heeds the worst signals less, and a higher one is noisier.
_POWER = 7
# The neighbours' distance, and the longest move of a round, in radii and radians.
_STEP, _LONGEST_MOVE = 0.1, 0.3
# A new template goes where D times load^_TILT is greatest. The load of the template
# that serves there now is its share of the population over the mean, within a factor of
# _MOST_LOAD. With no tilt a bank needs half as many templates again; with more, the
# corner of light and unequal binaries falls below 0.95.
_TILT, _MOST_LOAD = 0.08, 5
# The share of misses that a round aims at, over the limit: for a population uniform in
# the masses, and in their logarithms. Fresh signals miss a third less, being less on
# the edge.
_AIMS = np.array([1.0, 1.75])
# The D of a signal that no template is near.
_FAR = 3.0
# A box draws signals for this many extra templates, and proposes at most so many.
_SPARE_TEMPLATES, _MOST_PROPOSALS = 4, 400


class Effort(NamedTuple):
    """What one round does."""

    signals_each: float  # It draws so many for each template,
    growth: float  # adds this share of the templates that are lacking,
    limit: float  # and aims to miss less than this share of signals.
    deepest: float = math.inf  # A signal with a greater D gets a template in any case.


class _Found(NamedTuple):
    """What the signals of one box say of the templates."""

    mismatches: FloatArray  # The D of each signal,
    weights: FloatArray  # its share of the two populations of `_AIMS`,
    templates: Indices  # and its best template; -1 for none, or for a given one.
    given: float  # About how many given templates belong to the box.
    proposals: FloatArray  # New templates,
    proposers: Indices  # and the signal at which each lies.
    used: Indices  # The templates that the last two are for.
    gradients: FloatArray  # Of the sum of D^p, in units of each one's steps.
    hessians: FloatArray


def points_of(templates: FloatArray) -> ComplexArray:
    """The points of templates in the strip."""
    return templates[..., 0] + 1j * templates[..., 1]


def boxes_of(strip: Strip) -> ComplexArray:
    """The lowest and the highest corner of boxes that tile the strip."""
    length = strip.stations[-1]
    edges = np.linspace(0, length, math.ceil(length / _BOX) + 1)
    widths = np.interp((edges[1:] + edges[:-1]) / 2, strip.stations, strip.widths)
    return np.array(
        [
            (edges[n] + 1j * row / rows, edges[n + 1] + 1j * (row + 1) / rows)
            for n, rows in enumerate(np.maximum(np.rint(widths / _BOX), 1).astype(int))
            for row in range(rows)
        ]
    )


def _into(box: Any, points: ComplexArray) -> ComplexArray:
    """The nearest points of a box."""
    low, high = box
    return np.clip(points.real, low.real, high.real) + 1j * np.clip(
        points.imag, low.imag, high.imag
    )


def _waveforms(patch: Patch, templates: FloatArray) -> Terms:
    return patch.oriented(points_of(templates), templates[:, 2:3], templates[:, 3:4])


class Round:
    """One improvement of `templates`, beside any `given` bank."""

    def __init__(
        self,
        strip: Strip,
        mismatch: float,
        given: Search | None,
        templates: FloatArray,
        effort: Effort,
        seed: list[int],
    ) -> None:
        self._strip, self._mismatch, self._given = strip, mismatch, given
        self._templates, self._effort, self._seed = templates, effort, seed
        self._points, self._whole = points_of(templates), (0j, strip.stations[-1] + 1j)
        # Steps of a like mismatch along each axis, toward the middle of the strip.
        sizes = np.array([strip.stations[-1], 1])
        along_axes = np.minimum(
            _STEP / (np.abs(strip.axes(self._points)).T + 1e-9), sizes / 2
        )
        inward = np.where(templates[:, :2] < sizes / 2, along_axes, -along_axes)
        self._steps = np.c_[
            inward, np.full((len(templates), 2), _STEP * math.sqrt(mismatch / 0.03))
        ]

    def _signals(
        self, box: Any, count: float, generator: np.random.Generator
    ) -> tuple[Any, ...]:
        """Points of the box; for each, rows of inclination, phase and polarisation."""
        shape = math.ceil(count / _ORIENTATIONS), _ORIENTATIONS
        (low, high), past = box, _PAST_THE_EDGE
        u, v = generator.uniform(-past, 1 + past, (2, shape[0]))
        points = _into(
            self._whole, low + u * (high - low).real + 1j * v * (high - low).imag
        )
        inclination = np.arccos(generator.random(shape) ** _EDGE_ON)
        return points, inclination, *generator.uniform(0, 2 * np.pi, (2, *shape))

    def __call__(self, task: tuple[int, Any]) -> _Found:
        number, box = task
        patch, floor = Patch(self._strip, box.mean(), _BINS), 1 - _FAR * self._mismatch
        near = np.flatnonzero(
            np.abs(self._points.real - box.mean().real) < _BOX + 2 * _NEAR
        )
        distances = self._strip.distances(
            _into(box, self._points[near]), self._points[near]
        )
        near, count = near[distances < _NEAR], np.sum(distances == 0)
        waveforms = _waveforms(patch, self._templates[near])
        if self._given:
            probes = np.array([*box, box.mean(), *(box.real + 1j * box.imag[::-1])])
            waveforms = np.r_[waveforms, patch.given(self._given, probes, floor)]
        wanted = (
            count + _SPARE_TEMPLATES + (len(waveforms) - len(near)) / 8
        ) * self._effort.signals_each
        generator = np.random.default_rng([*self._seed, 1 + number])
        points, *angles = self._signals(box, wanted, generator)
        signals = patch.oriented(points, *angles)

        best, matches, signals = patch.best(signals, waveforms, floor)
        mismatches = (1 - np.maximum(matches, floor)) / self._mismatch
        # Given templates count half, since they serve other boxes too.
        given = len(np.unique(best[best >= len(near)])) / 2
        rows = np.flatnonzero((best >= 0) & (best < len(near)))
        used, own = np.unique(best[rows], return_inverse=True)
        moves = self._derivatives(patch, near[used], signals[rows], own)

        proposals = min(np.sum(mismatches > 1), _MOST_PROPOSALS)
        worst = np.argsort(-mismatches, kind="stable")[:proposals]
        places = points[worst // _ORIENTATIONS]
        new = np.c_[
            places.real, places.imag, angles[0].flat[worst], angles[1].flat[worst]
        ]
        kept = self._spread(patch, new, mismatches[worst])
        templates = np.append(near, -1)[np.minimum(best, len(near))]
        weights = self._weights(box, points, angles[0])
        return _Found(
            mismatches,
            weights,
            templates,
            given,
            new[kept],
            worst[kept],
            near[used],
            *moves,
        )

    def _weights(
        self, box: Any, points: ComplexArray, inclination: FloatArray
    ) -> FloatArray:
        """Each signal's share of the two isotropic populations of `_AIMS`."""
        size = box[1] - box[0]
        steps = 0.02 * np.array([[0], [size.real], [1j * size.imag]])
        inner = _into((box[0], box[1] - 0.02 * size), points)
        masses = np.array(self._strip.masses(inner + steps))
        (a, b), (c, d) = masses[:, 1:] - masses[:, :1]
        # The small terms serve a region that is a line, or a point.
        areas = (
            np.abs(a * d - b * c)
            + 1e-6 * np.hypot(np.hypot(a, b), np.hypot(c, d)) * masses[0, 0]
            + 1e-30
        )
        both = np.c_[areas, areas / masses[:, 0].prod(axis=0)]
        isotropy = _EDGE_ON * np.cos(inclination) ** (1 - 1 / _EDGE_ON)
        return (both[:, None] * isotropy[..., None]).reshape(-1, 2) / inclination.size

    def _derivatives(
        self, patch: Patch, used: Indices, signals: Terms, own: Indices
    ) -> tuple[FloatArray, FloatArray]:
        """Of the sum of D^p, for the templates `used`; `own` tells each signal's."""
        stencil = (
            self._templates[used, None] + np.eye(5, 4, -1) * self._steps[used, None]
        )
        waveforms = np.empty((len(used), 5, _BINS), np.complex64)
        other_masses = _waveforms(patch, stencil[:, 1:3].reshape(-1, 4))
        waveforms[:, 1:3] = other_masses.reshape(-1, 2, _BINS)
        turned = stencil[:, [0, 3, 4]]
        same_masses = patch.oriented(self._points[used], turned[..., 2], turned[..., 3])
        waveforms[:, [0, 3, 4]] = same_masses.reshape(-1, 3, _BINS)
        first, second = np.triu_indices(5, 1)
        between = np.zeros((len(used), 5, 5))
        between[:, first, second] = between[:, second, first] = (
            1 - patch.matches(waveforms[:, first], waveforms[:, second])
        ) / self._mismatch
        lengths = between[:, 0, 1:]
        metric = (lengths[:, None] + lengths[..., None] - between[:, 1:, 1:]) / 2

        values = (1 - patch.matches(signals[:, None], waveforms[own])) / self._mismatch
        slopes = values[:, 1:] - values[:, :1] - lengths[own]
        here = values[:, :1].clip(1e-9)
        # The first and second derivatives of D^p / p.
        weights, curvatures = here ** (_POWER - 1), (_POWER - 1) * here ** (_POWER - 2)
        gradients, hessians = np.zeros((len(used), 4)), np.zeros((len(used), 4, 4))
        np.add.at(gradients, own, weights * slopes)
        np.add.at(hessians, own, (curvatures * slopes)[:, None] * slopes[..., None])
        # The identity keeps the step finite where an angle changes nothing.
        totals = np.bincount(own, weights[:, 0], len(used))[:, None, None]
        return gradients, hessians + 2 * totals * (metric + 0.1 * _STEP**2 * np.eye(4))

    def _spread(self, patch: Patch, new: FloatArray, mismatches: FloatArray) -> Any:
        """Whether each new template is far from all that are kept before it."""
        waveforms, is_close = _waveforms(patch, new), np.zeros((len(new),) * 2, bool)
        # While the bank is sparse they keep further apart, and leave room to move.
        apart = max(0.6 * np.median(mismatches), 1) if len(new) else 1
        close = patch.pairs(waveforms, waveforms, 1 - apart * self._mismatch)[:2]
        is_close[close] = True
        is_kept = np.ones(len(new), bool)
        for row in range(len(new)):
            if is_kept[row]:
                is_kept[row + 1 :] &= ~is_close[row, row + 1 :]
        return is_kept

    def run(self, nprocesses: int, description: str, progress: bool) -> FloatArray:
        """The improved templates."""
        tasks, results = list(enumerate(boxes_of(self._strip))), dict[int, _Found]()
        with bar(description, progress, len(tasks)) as meter:

            def record(position: int, found: _Found) -> None:
                results[position] = found
                meter.update()

            for_each(self, tasks, record, nprocesses=nprocesses)
        boxes = [results[position] for position in range(len(tasks))]
        return np.vstack([self._moved(boxes), self._added(boxes)])

    def _moved(self, boxes: list[_Found]) -> FloatArray:
        gradients = np.zeros((len(self._templates), 4))
        hessians = np.tile(1e-12 * np.eye(4), (len(gradients), 1, 1))
        for box in boxes:
            gradients[box.used] += box.gradients
            hessians[box.used] += box.hessians
        moves = -np.linalg.solve(hessians, gradients[..., None])[..., 0]
        moves /= np.maximum(
            np.linalg.norm(moves, axis=1, keepdims=True) * _STEP / _LONGEST_MOVE, 1
        )
        moved = self._templates + moves * self._steps
        points = _into(self._whole, points_of(moved))
        return np.c_[
            points.real, points.imag, moved[:, 2].clip(0, np.pi / 2), moved[:, 3]
        ]

    def _added(self, boxes: list[_Found]) -> FloatArray:
        """The proposals that are needed most, and all that are far from a template."""
        mismatches, weights, own = (
            np.concatenate([box[n] for box in boxes]) for n in range(3)
        )
        weights /= weights.sum(axis=0)
        order = np.argsort(-mismatches, kind="stable")
        # The D that the share which we aim at exceeds.
        is_beyond = np.cumsum(weights[order], axis=0) >= _AIMS * self._effort.limit
        exceeded = mismatches[order[is_beyond.argmax(axis=0).min()]]
        count = len(self._templates) + sum(box.given for box in boxes)
        wanted = math.ceil(self._effort.growth * (count + 1) * max(exceeded**2 - 1, 0))
        loads = np.bincount(own + 1, weights[:, 1], len(self._templates) + 1)
        loads = np.append(loads[1:] * count, 1).clip(1 / _MOST_LOAD, _MOST_LOAD)
        needs = np.concatenate([box.mismatches[box.proposers] for box in boxes])
        parents = np.concatenate([box.templates[box.proposers] for box in boxes])
        is_far = needs > min(0.99 * _FAR, self._effort.deepest)
        needs = np.where(is_far, np.inf, needs * loads[parents] ** _TILT)
        chosen = np.argsort(-needs, kind="stable")[: max(wanted, is_far.sum())]
        return np.vstack([box.proposals for box in boxes])[chosen]


def templates_per_cell(strip: Strip, mismatch: float) -> float:
    """About how many times more templates a region needs with the higher harmonics.

    The orientations span an area, in the metric, that goes as the harmonics' share of
    the power. The factor was fitted to the banks of docs/harmonic-banks.md.
    """
    areas = np.r_[0, np.cumsum((strip.widths[1:] + 1) * np.diff(strip.stations))]
    places = np.interp((np.arange(8) + 0.5) / 8 * areas[-1], areas, strip.stations)
    shares = []
    for points in places[:, None] + 1j * np.array([0.15, 0.5, 0.85]):
        patch = Patch(strip, points[1], _BINS)
        edge_on = patch.oriented(points, np.full((3, 1), np.pi / 2), np.ones((3, 1)))
        shares.append(1 - patch.matches(patch.dominant(points), edge_on) ** 2)
    return 1 + 3.8 * float(np.mean(shares)) / mismatch
