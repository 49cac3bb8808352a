"""The waveform families as mathematics on arrays. Knows nothing of PyCBC."""

from ._family import Family
from ._kernel import kernel_name
from ._paper_form import PaperParameters
from ._plus_form import PlusParameters
from ._registry import APPROXIMANTS, get_family, read_calibration

__all__ = [
    "APPROXIMANTS",
    "Family",
    "PaperParameters",
    "PlusParameters",
    "get_family",
    "kernel_name",
    "read_calibration",
]
