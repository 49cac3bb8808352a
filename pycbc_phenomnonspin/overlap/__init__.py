"""The match and the fitting factor (Ajith et al., arXiv:0710.2335, Section III C).

`_match` is the exact match, maximised over time and phase. For a template with higher
modes, `_harmonics` maximises it over orbital phase and polarisation too. `_coarse` is
the fast approximation by which banks are placed and searched.

SciPy is imported where it is used: placing a bank needs none, and takes less time than
that import.
"""

from ._coarse import Binned, CoarseGrid, Terms, batches
from ._fitting_factor import BestFit, best_fit, fitting_factor
from ._harmonics import harmonics_of_modes
from ._match import Grid, Strain, end_of_power, match, match_of_functions
from ._peak import peak_overlap

__all__ = ["BestFit", "fitting_factor", "match"]
