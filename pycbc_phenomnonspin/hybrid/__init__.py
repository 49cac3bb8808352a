"""Hybrids: an inspiral from LAL joined to a numerical-relativity merger.

`_build` goes through the steps, all on `nr.Modes`:

1. `_align` chooses the window, and there matches the (2,2) modes of inspiral and run.
2. `_higher_modes` brings the run's other modes to LAL's convention, and gives the
   inspiral its own from post-Newtonian theory.
3. All modes are blended across the window, and their ring-downs are continued.

`_hybrid` is the result, `_spectrum` its Fourier transform, and `_file` and `_lvcnr` its
two file formats. `_robustness` measures how much it depends on the window.
"""

from ._build import (
    DEFAULT_MODES,
    DEFAULT_START_FREQUENCY,
    HIGHEST_JOINED,
    NO_INSPIRAL,
    hybridize,
)
from ._file import part_name
from ._hybrid import Hybrid, check_start, read_hybrid, spectrum_of, whole_range
from ._lvcnr import checked_attributes
from ._robustness import WindowMismatch, window_mismatches

__all__ = ["Hybrid", "WindowMismatch", "hybridize", "read_hybrid", "window_mismatches"]
