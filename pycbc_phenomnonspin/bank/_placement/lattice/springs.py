"""Even out the distances from the templates to their cells' corners.

A spring joins each template to each of its corners, and pulls if it is too long. The
points then move down the gradient of the springs' energy, within their bounds. A spring
is held as the Cartesian step from its template to its corner.
"""

import dataclasses

import numpy as np

from ...._support.units import FloatArray
from ..geometry import Strip
from .cells import Cells

# Gradient descent with momentum. A higher rate or momentum would ring.
_STEPS = 30
_RATE = 1.2
_MOMENTUM = 0.85
# The springs' length at rest, over the cells' mean radius. Nearer 1 the radii come out
# more alike, but more slowly.
_REST = 0.98
# A true distance corrects the metric's by a factor in this range. Both first get a
# small length, since the ratio of two that nearly vanish says nothing.
_CORRECTIONS = (0.2, 5)
_SMALL_LENGTH = 0.02
# These keep a division finite: for a point that no spring holds, and a spring of no
# length.
_LEAST_STIFFNESS = 1e-3
_LEAST_LENGTH = 1e-9


def relaxed(strip: Strip, cells: Cells, distances: FloatArray | None = None) -> Cells:
    """`cells`, with their templates and corners moved.

    The metric gives the springs' lengths. With true `distances` from each template to
    its corners, it gives only their changes.
    """
    # Arrays over the springs end in the axes (cell, corner).
    own_template, _ = np.indices(cells.corner_indices.shape)
    ends = np.array([own_template, cells.corner_indices])
    templates, corners = cells.points[ends]
    axes = strip.axes((templates + corners) / 2)
    steps = corners - templates
    springs = axes[0] * steps.real + axes[1] * steps.imag
    if distances is not None:
        ratios = (distances + _SMALL_LENGTH) / (np.abs(springs) + _SMALL_LENGTH)
        corrections = np.clip(ratios, *_CORRECTIONS)
        springs *= corrections
        axes = axes * corrections

    # The unknowns are the u and the v of each point, in turn. Four of them move a
    # spring: `places` says which, and `levers` how, by the axes (end, u or v).
    unknowns = cells.points.view(float)
    bounds = cells.least.view(float), cells.most.view(float)
    places = np.stack([2 * ends, 2 * ends + 1], axis=1)
    levers = np.array([-axes, axes])

    def for_each_unknown(values: FloatArray) -> np.ndarray:
        return np.bincount(places.ravel(), values.ravel(), len(unknowns))

    stiffness = for_each_unknown(np.abs(levers) ** 2) + _LEAST_STIFFNESS
    rate = _RATE / stiffness
    velocity = np.zeros(len(unknowns))
    for _ in range(_STEPS):
        lengths = np.abs(springs) + _LEAST_LENGTH
        mean_radius = lengths.max(axis=1).mean()
        rest = _REST * min(mean_radius, 1)
        tension = np.maximum(1 - rest / lengths, 0)
        gradient = for_each_unknown((levers * (tension * springs.conj())).real)
        velocity = _MOMENTUM * velocity - rate * gradient
        moved = np.clip(unknowns + velocity, *bounds)
        velocity = moved - unknowns
        unknowns = moved
        springs += (levers * velocity[places]).sum(axis=(0, 1))
    return dataclasses.replace(cells, points=unknowns.view(complex))
