"""Fit a template family to hybrids (Ajith et al., Sections IV A and IV C).

`_hybrids` makes and orders the hybrids, and `_target` samples their spectra. The three
fits are `_paper_fit`, `_plus_fit` and, for a higher mode, `_mode_fit`; the last two use
the functions of eta in `_basis`. `_fitter` checks what is asked for and chooses among
the fits, and `_calibrate` tests the result.
"""

from ._calibrate import Calibration, HybridFit, calibrate, named_family
from ._fitter import DEFAULT_NOISE, Fitter
from ._hybrids import DEGREE, hybrid_for, modes_for_runs, same_mass_ratio
from ._paper_fit import table_values

__all__ = ["Calibration", "HybridFit", "calibrate"]
