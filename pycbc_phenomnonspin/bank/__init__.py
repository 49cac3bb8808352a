"""Template banks: placing them, reading and writing them, and verifying them."""

from ._bank import Bank, approximants_of, read_bank, span, start_frequency
from ._defaults import (
    USUAL_CUTOFF,
    bank_minimal_match,
    bank_noise,
    bank_region,
    default_signal_models,
    in_band_of,
    warn_of_other_noise,
)
from ._detections import Detections, Listed, Sources, listed_masses
from ._duration_costs import DurationCosts, duration_costs
from ._durations import IN_BAND, Durations
from ._models import Binaries, check_calibration_is_read
from ._optimal_snr import OptimalSnr
from ._placement.estimate_bank import BankEstimate, estimate_bank
from ._placement.geometry.local_metric import chirp_time_metric
from ._placement.place_bank import place_bank
from ._populations import (
    GIVEN_SIGNALS,
    Population,
    recorded_signal_file,
    with_options,
)
from ._random_signals import DEFAULT_COUNT, draw_signals
from ._region import (
    Region,
    chirp_mass,
    chirp_times,
    corner_masses,
    given_limits,
    outline_masses,
)
from ._search import UNRANKED_MATCH, LinedUp, Pairs, Search, Waveforms
from ._signals import (
    Signals,
    checked_seed,
    hybrid_signals,
    model_names,
    read_signals,
    signal_binaries,
)
from ._templates import bank_templates
from ._verification.result import Verification
from ._verification.verify import verify_bank

__all__ = [
    "Bank",
    "BankEstimate",
    "DurationCosts",
    "Population",
    "Region",
    "Signals",
    "Verification",
    "chirp_time_metric",
    "draw_signals",
    "duration_costs",
    "estimate_bank",
    "hybrid_signals",
    "place_bank",
    "read_bank",
    "read_signals",
    "verify_bank",
]
