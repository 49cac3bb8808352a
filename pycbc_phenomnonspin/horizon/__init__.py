"""How far the paper's four searches see, in flat space or in a cosmology."""

from ._distances import horizon_distances
from ._orientations import detected_share
from ._results import SEARCHES, Horizons, winning_mass_ranges
from ._searches import ringdown_frequency
from ._universes import universe

__all__ = ["SEARCHES", "Horizons", "horizon_distances", "winning_mass_ranges"]
