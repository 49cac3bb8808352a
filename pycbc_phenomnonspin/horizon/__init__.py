"""How far the paper's four searches see, in flat space or in a cosmology."""

from ._distances import horizon_distances
from ._results import SEARCHES, Horizons, winning_mass_ranges

__all__ = ["SEARCHES", "Horizons", "horizon_distances", "winning_mass_ranges"]
