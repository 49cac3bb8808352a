"""The match and the fitting factor (Ajith et al., Section III C).

SciPy is imported where it is used: placing a bank needs none, and takes less time than
that import.
"""

from ._fitting_factor import BestFit, best_fit, fitting_factor
from ._harmonics import harmonics_of_modes
from ._match import Strain, match, match_of_functions

__all__ = ["BestFit", "fitting_factor", "match"]
