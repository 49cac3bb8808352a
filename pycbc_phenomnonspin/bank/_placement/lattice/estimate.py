"""The size and the time to expect of a honeycomb, at a cost that no size changes."""

import time

import numpy as np

from ...._support.units import FloatArray
from ..geometry import Strip
from ..geometry.interpolation import midpoints, running_total
from .cover_segment import cover
from .segments import short_segment

# The area that a template covers in practice (a regular hexagon has
# 2.6), what the two sides waste in a unit of length, and what a strip of no width needs
# in one.
_CELL_AREA = 2.4
_WASTE_AT_THE_SIDES = 0.05
_TEMPLATES_ON_A_LINE = 0.5
# Short segments are timed at these shares of the way through the templates, until so
# many seconds are spent.
_PLACES = (1 / 2, 1 / 6, 5 / 6)
_PATIENCE = 0.5
# Each holds this share of the bank, within these bounds on its templates.
_SAMPLE_SHARE = 1 / 6
_SAMPLE_SIZES = (8, 400)
# A sample of a wider strip, in radii, would be all ends. It moves to a narrower place.
_WIDEST_SAMPLE = 60


def _templates_before_stations(strip: Strip) -> FloatArray:
    by_area = strip.widths / _CELL_AREA + _WASTE_AT_THE_SIDES
    density = np.hypot(by_area, _TEMPLATES_ON_A_LINE)
    return running_total(np.diff(strip.stations) * midpoints(density))


def estimated_templates(strip: Strip) -> float:
    """About how many templates cover a strip, from its area."""
    return float(1 + _templates_before_stations(strip)[-1])


def seconds_per_template(strip: Strip, mismatch: float) -> float:
    """The CPU time that a template takes on this machine, from a few short segments."""
    before = _templates_before_stations(strip)
    size = int(np.clip(_SAMPLE_SHARE * before[-1], *_SAMPLE_SIZES))
    narrow = strip.stations[strip.widths <= max(_WIDEST_SAMPLE, strip.widths.min())]
    templates = 0
    began = time.process_time()
    for place in _PLACES:
        middle = float(np.interp(place * before[-1], before, strip.stations))
        if strip.width_at(np.array(middle)) > _WIDEST_SAMPLE:
            middle = narrow[np.abs(narrow - middle).argmin()]
        segment = short_segment(strip, middle, size)
        cover(strip, mismatch, segment)
        ends = np.interp([segment.start, segment.end], strip.stations, before)
        templates += 1 + ends[1] - ends[0]
        seconds = time.process_time() - began
        if seconds > _PATIENCE:
            break
    return seconds / templates
