"""Noise curves: the paper's, PyCBC's models, frequency series and files."""

from ._curve import NoiseCurve
from ._emptied import warn_of_emptied_ends, warn_of_emptied_share
from ._models import model_names
from ._sources import noise_curve, read_asd_file, read_psd_file
from ._writer import write_psd_file

__all__ = [
    "NoiseCurve",
    "model_names",
    "noise_curve",
    "read_asd_file",
    "read_psd_file",
    "write_psd_file",
]
