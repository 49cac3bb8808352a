"""Template banks: placing them, reading and writing them, and verifying them."""

from ._bank import XML_ENDINGS, Bank, check_bank_name, read_bank, span, start_frequency
from ._durations import IN_BAND, Durations
from ._models import template_models
from ._placement.geometry.local_metric import chirp_time_metric
from ._placement.given_bank import approximants_of, new_approximant, read_whole
from ._placement.place_bank import place_bank
from ._region import Region, chirp_times, corner_masses, given_limits, outline_masses
from ._signals import (
    Signals,
    draw_signals,
    hybrid_signals,
    model_names,
    read_signals,
)
from ._verification.result import Verification
from ._verification.verify import verify_bank

__all__ = [
    "Bank",
    "Region",
    "Signals",
    "Verification",
    "chirp_time_metric",
    "draw_signals",
    "hybrid_signals",
    "place_bank",
    "read_bank",
    "read_signals",
    "verify_bank",
]
