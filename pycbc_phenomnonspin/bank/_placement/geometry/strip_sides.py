"""Cut a region's outline into the two sides of a strip, and pair their places up."""

import numpy as np
from numpy.typing import NDArray

from ...._support.units import ComplexArray, FloatArray
from .interpolation import running_total
from .metric import MetricTable

# Lengths are in radii. These constants shape the coordinates, so a poor choice costs
# templates or start-up time, and never leaves a hole.

# Added to each step, so that arc lengths ascend even where a curve stands still.
_LEAST_STEP = 1e-9
# The points at which the straight way between two corners is measured.
_CHORD_POINTS = 30
# A corner's angle is measured between the points this far to either side of it, but at
# most one in so many parts of the outline away.
_CORNER_ARM = 0.3
_ARMS_IN_AN_OUTLINE = 20
# As a tip, a flat corner counts this much less than one of a right angle or sharper.
_FLAT_PENALTY = 0.3
# The points of a trial line across, and the moves that turn it square to the sides.
_LINE_POINTS = 7
_MOVES = 21
# A move undoes this share of a line's slant. The share shrinks after each overshoot.
_FIRST_GAIN = 0.4
_GAIN_AFTER_OVERSHOOT = 0.6
# Lines much nearer each other than they are long would cross at a corner. So they keep
# this share of their length apart, plus the least distance.
_LINE_SPACING = 0.3
_LEAST_DISTANCE = 0.1


def arc_lengths(table: MetricTable, curve: ComplexArray) -> FloatArray:
    """The distance along a curve of times, from its first point to each."""
    return running_total(table.lengths(curve[:-1], curve[1:]) + _LEAST_STEP)


def _sharpness(table: MetricTable, arcs: FloatArray) -> FloatArray:
    """A weight for each corner of the outline, which is greatest for sharp ones."""
    outline, corners = table.plane.outline, table.plane.corners
    perimeter = arcs[-1]
    arm = min(_CORNER_ARM, perimeter / _ARMS_IN_AN_OUTLINE)
    arm_ends = np.array([arcs[corners] - arm, arcs[corners] + arm])
    arms = np.interp(arm_ends, arcs[:-1], outline, period=perimeter) - outline[corners]
    backward, forward = np.angle(table.cartesian(outline[corners], arms))
    return 1 + _FLAT_PENALTY * np.minimum(np.cos(backward - forward), 0)


def side_indices(table: MetricTable) -> list[NDArray[np.intp]]:
    """The indices of the outline, both ways from one of its tips to the other.

    The tips are the corners farthest apart, with a preference for sharp ones.
    """
    outline, corners = table.plane.outline, table.plane.corners
    arcs = arc_lengths(table, np.r_[outline, outline[0]])

    # Between each two corners, the shortest of three ways.
    one_way_round = np.abs(arcs[corners, None] - arcs[corners])
    other_way_round = arcs[-1] - one_way_round
    ends = outline[corners]
    chords: np.ndarray = np.linspace(ends[:, None], ends, _CHORD_POINTS)
    straight = table.lengths(chords[:-1], chords[1:]).sum(axis=0)
    distances = np.min([straight, one_way_round, other_way_round], axis=0)

    sharpness = _sharpness(table, arcs)
    scores = distances * np.outer(sharpness, sharpness)
    best_pair = np.unravel_index(scores.argmax(), scores.shape)
    first_tip, last_tip = np.sort(corners[list(best_pair)])
    forward = np.arange(first_tip, last_tip + 1)
    backward = np.arange(first_tip, last_tip - len(outline) - 1, -1) % len(outline)
    return [forward, backward]


def facing_places(
    table: MetricTable, sides: list[ComplexArray], arcs: list[FloatArray], u: FloatArray
) -> FloatArray:
    """Two rows of lengths along the two sides, at which these face each other.

    A line across meets the sides at the lengths u + lead and u - lead. The lead moves
    until the line meets both at the same angle. Then its `slant` vanishes, which is the
    part of the line that runs along the strip.

    Parameters
    ----------
    table : MetricTable
    sides, arcs : list of numpy.ndarray
        The times along each side, and their `arc_lengths`.
    u : numpy.ndarray
        Where lines are tried, from 0 to the mean length of the sides.
    """
    first_length, second_length = arcs[0][-1], arcs[1][-1]
    least_lead = np.maximum(-u, u - second_length)
    most_lead = np.minimum(u, first_length - u)

    lead = u * (first_length / u[-1] - 1)
    gain = np.full(len(u), _FIRST_GAIN)
    widths = np.zeros(len(u))
    last_slant = np.zeros(len(u))
    bulges = np.zeros((_LINE_POINTS, len(u)), complex)  # Off the straight line.
    for _ in range(_MOVES):
        # The sides' directions are taken over a stretch as long as the strip is wide.
        half_stretch = widths / 2 + _LEAST_DISTANCE
        stretch = np.array([u - half_stretch, u, u + half_stretch])
        on_first = np.interp(stretch + lead, arcs[0], sides[0])
        on_second = np.interp(stretch - lead, arcs[1], sides[1])
        behind, ends, ahead = np.stack([on_first, on_second], axis=1)
        directions = np.exp(1j * np.angle(table.cartesian(ends, ahead - behind)))

        straight = np.linspace(ends[0], ends[1], _LINE_POINTS)
        lines, spans = table.straightened(straight + bulges)
        bulges = lines - straight
        widths = np.abs(spans)

        slant = (spans * directions.mean(axis=0).conj()).real
        gain[last_slant * slant < 0] *= _GAIN_AFTER_OVERSHOOT
        lead = np.clip(lead + gain * slant, least_lead, most_lead)
        last_slant = slant

    spacing = _LINE_SPACING * widths[1:] + _LEAST_DISTANCE
    spacings_passed = np.floor(np.cumsum(np.diff(u) / spacing))
    passes_another = np.diff(spacings_passed, prepend=0) > 0
    kept = np.r_[True, passes_another[:-1], True]
    return np.sort([u + lead, u - lead])[:, kept]
