"""The waveform families as mathematics on arrays. Knows nothing of PyCBC.

A name leads to a file of coefficients (`_registry`, `_calibration_file`). Those are
polynomials in eta (`_coefficients`), which give the parameters of a closed form
(`_forms`), which `_kernel` samples. `Family` is the public interface to all this.
"""

from ._calibration_file import HIGH, Parameters
from ._coefficients import SEAM_ETA, SEAM_MASS_RATIO, value_of
from ._family import (
    CUSTOM,
    Family,
    amplitude_phase_and_end,
    form_at,
    kernel_of,
    without_warnings,
)
from ._forms import harmonic as harmonic_form
from ._forms import paper as paper_form
from ._forms import plus as plus_form
from ._forms import pn_modes
from ._forms.paper import PaperParameters
from ._forms.plus import PlusParameters
from ._kernel import request
from ._kernel.dispatch import Kernel, kernel_name
from ._kernel.recycling import blank_outside
from ._registry import (
    APPROXIMANTS,
    as_family,
    get_family,
    read_calibration,
    refuse_unused_calibration,
    with_families,
)

__all__ = [
    "APPROXIMANTS",
    "Family",
    "PaperParameters",
    "PlusParameters",
    "get_family",
    "kernel_name",
    "read_calibration",
]
