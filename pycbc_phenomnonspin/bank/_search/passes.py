"""The order in which `best_template` tries templates, and over which times."""

import math
from typing import NamedTuple

from .shortlist import TIERS, Tier


class Pass(NamedTuple):
    """One round of rough matches, with the templates of a `tier`.

    The times that it tries span `lag_factor` times the largest lag of any part of the
    band, and `extra` time units (see `CoarseGrid.time_units`). With no `lag_factor`
    they span the lag of a good template, and later passes may try the same templates
    again.
    """

    tier: Tier
    lag_factor: float = 0
    extra: float = 1.2
    is_smooth: bool = False  # Whether the grid resolves every overlap that could win.


# The widths are the least with which benchmarks/verify.py finds what the exhaustive
# search finds. The shortlist tells the time less well if either waveform is modulated.
SMOOTH_PASSES = Pass(TIERS[0], is_smooth=True), *(Pass(tier, 1, 3.2) for tier in TIERS)
_WIDE_FACTOR, WIDE_EXTRA = 3, 16
MODULATED_SIGNAL_PASSES = tuple(Pass(tier, _WIDE_FACTOR, WIDE_EXTRA) for tier in TIERS)
MODULATED_BANK_PASSES = (
    Pass(TIERS[0]._replace(match=math.inf, most=16)),  # Only for a match to beat.
    Pass(TIERS[0]._replace(match=0.9, radians=math.inf, most=None), extra=6),
    Pass(TIERS[-1]._replace(most=None), _WIDE_FACTOR, WIDE_EXTRA),
)
