"""The match and the fitting factor (Ajith et al., arXiv:0710.2335, Section III C).

`_match` is the exact match, maximised over time and phase. For a template with higher
modes, `_harmonics` maximises it over orbital phase and polarisation too. `_coarse` is
the fast approximation by which banks are placed and searched.

SciPy is imported where it is used, since it takes longer to load than a small bank
takes to place.
"""

from ._coarse.accuracy import aliasing_error, largest_share, match_error, norm_error
from ._coarse.alignment import Alignment, LineFit, alignment, line_fit, time_units
from ._coarse.all_pairs import MatchedPairs, all_pairs
from ._coarse.grid import Binned, CoarseGrid, Terms, batches
from ._coarse.layout import grid_for_mass, grid_for_power
from ._coarse.peaks import ROUGH_PEAK_ERROR, nearest_peaks, rough_peaks
from ._coarse.sampler import mode_in_detector, sample_dominant_mode, sample_orientations
from ._fitting_factor import BestFit, best_fit, fitting_factor
from ._harmonics import harmonics_of_modes
from ._match import Grid, Strain, end_of_power, match, match_of_functions
from ._peak import peak_overlap

__all__ = ["BestFit", "fitting_factor", "match"]
