"""The match and the fitting factor (Ajith et al., Section III C)."""

from ._fitting_factor import BestFit, fitting_factor
from ._match import match

__all__ = ["BestFit", "fitting_factor", "match"]
