"""Move each template so as to lower the loss of the signals that it serves.

The loss is a sum over signals of some function L of the mismatch. A small move x of a
template changes the mismatch of one of its signals by

    g . x + x . G . x,

where G is the metric (Owen, PRD 53, 6749). Both g and G come from true matches with the
template's neighbours, which lie one small step from it along each coordinate. Summed
over its signals, the loss then has

    gradient = sum L' g,        Hessian = sum (L'' g g + 2 L' G),

and Newton's method moves the template by -Hessian^-1 gradient. If L is the mismatch
itself, that is to the centroid of its signals, as in Lloyd's algorithm.

Moves, g and G are all in units of the steps to the neighbours.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...._support.units import FloatArray
from ....overlap import Terms
from ..._search import Indices
from ..geometry import Strip
from ..patch import Patch
from .templates import (
    COA_PHASE,
    INCLINATION,
    MASS_COLUMNS,
    moved_inside,
    points_of,
    waveforms_of,
)

# The step to a neighbour, in radii. A shorter one drowns in single precision.
_STEP = 0.1
# With strong harmonics, turning a binary by a radian costs about this mismatch.
_MISMATCH_OF_A_RADIAN = 0.03
# Each step is taken to cost at least this share of what it should. That keeps a move
# finite along a coordinate that changes nothing, such as the phase when face-on.
_LEAST_COST = 0.1


class Derivatives(NamedTuple):
    """What the signals of one box add to the gradients and Hessians of `templates`."""

    templates: Indices
    gradients: FloatArray
    hessians: FloatArray


class NewtonStep:
    """One move of all `templates`, on a strip whose radius costs this `mismatch`."""

    def __init__(self, strip: Strip, mismatch: float, templates: FloatArray) -> None:
        self._strip = strip
        self._templates = templates
        self._least_cost = _LEAST_COST * mismatch * _STEP**2

        angle_step = _STEP * math.sqrt(mismatch / _MISMATCH_OF_A_RADIAN)
        self._steps = np.full(templates.shape, angle_step)
        # Steps in u and v go toward the middle of the strip, and so stay inside it.
        middle = np.array([strip.length, 1]) / 2
        radii_per_unit = np.abs(strip.axes(points_of(templates))).T
        with np.errstate(divide="ignore"):
            lengths = np.minimum(_STEP / radii_per_unit, middle)
        is_before_middle = templates[:, :MASS_COLUMNS] < middle
        self._steps[:, :MASS_COLUMNS] = np.where(is_before_middle, lengths, -lengths)

    def derivatives(
        self,
        patch: Patch,
        signals: Terms,
        best_templates: Indices,
        loss_slopes: FloatArray,
        loss_curvatures: FloatArray,
    ) -> Derivatives:
        """From `signals` that are lined up with their best templates, L' and L''."""
        used, own = np.unique(best_templates, return_inverse=True)
        stencils = self._stencils(patch, used)
        metrics = _metrics(patch, stencils)

        mismatches = 1 - patch.matches(signals[:, None], stencils[own])
        changes = mismatches[:, 1:] - mismatches[:, :1]
        step_costs = np.diagonal(metrics, axis1=1, axis2=2)
        g = changes - step_costs[own]

        num_columns = g.shape[1]
        gradients = np.zeros((len(used), num_columns))
        np.add.at(gradients, own, loss_slopes[:, None] * g)
        hessians = np.zeros((len(used), num_columns, num_columns))
        g_outer_g = g[:, :, None] * g[:, None, :]
        np.add.at(hessians, own, loss_curvatures[:, None, None] * g_outer_g)
        summed_slopes = np.bincount(own, loss_slopes, len(used))
        metrics += self._least_cost * np.eye(num_columns)
        hessians += 2 * summed_slopes[:, None, None] * metrics
        return Derivatives(used, gradients, hessians)

    def _stencils(self, patch: Patch, indices: Indices) -> Terms:
        """For each of some templates, its waveform and then those of its neighbours."""
        num_columns = self._templates.shape[1]
        offsets = np.vstack([np.zeros(num_columns), np.eye(num_columns)])
        rows = self._templates[indices, None] + offsets * self._steps[indices, None]
        if num_columns == MASS_COLUMNS:
            waveforms = waveforms_of(patch, rows.reshape(-1, num_columns))
            return waveforms.reshape(len(indices), len(offsets), -1)

        # Neighbours in the angles share the template's modes, which are made once.
        is_other_mass = offsets[:, :MASS_COLUMNS].any(axis=1)
        turned = rows[:, ~is_other_mass]
        same_masses = patch.oriented_waveforms(
            points_of(turned[:, 0]), turned[..., INCLINATION], turned[..., COA_PHASE]
        )
        other_masses = waveforms_of(
            patch, rows[:, is_other_mass].reshape(-1, num_columns)
        )
        bins = patch.num_bins
        stencils = np.empty((len(indices), len(offsets), bins), np.complex64)
        stencils[:, ~is_other_mass] = same_masses.reshape(len(indices), -1, bins)
        stencils[:, is_other_mass] = other_masses.reshape(len(indices), -1, bins)
        return stencils

    def moved(self, parts: Iterable[Derivatives], longest_move: float) -> FloatArray:
        """The templates after their moves, none of which exceeds so many radii."""
        count, num_columns = self._templates.shape
        gradients = np.zeros((count, num_columns))
        hessians = np.zeros((count, num_columns, num_columns))
        for part in parts:
            gradients[part.templates] += part.gradients
            hessians[part.templates] += part.hessians
        # The pseudo-inverse leaves a template that serves no signal where it is.
        inverses = np.linalg.pinv(hessians, hermitian=True)
        moves = -np.einsum("tij,tj->ti", inverses, gradients)
        lengths = _STEP * np.linalg.norm(moves, axis=1, keepdims=True)
        moves /= np.maximum(lengths / longest_move, 1)
        return moved_inside(self._strip, self._templates + moves * self._steps)


def _metrics(patch: Patch, stencils: Terms) -> FloatArray:
    """The metric at each template, by the law of cosines.

    A mismatch is a squared distance, so G_ij = (d_0i + d_0j - d_ij) / 2, where d_ij is
    the mismatch of two neighbours, and 0 stands for the template.
    """
    count, size, _ = stencils.shape
    first, second = np.triu_indices(size, 1)
    d = np.zeros((count, size, size))
    d[:, first, second] = 1 - patch.matches(stencils[:, first], stencils[:, second])
    d[:, second, first] = d[:, first, second]
    to_template = d[:, 0, 1:]
    return (to_template[:, :, None] + to_template[:, None, :] - d[:, 1:, 1:]) / 2
