"""Noise curves: the paper's, PyCBC's models, frequency series, files and networks."""

from ._curve import NoiseCurve, unrestricted
from ._detectors import is_ground_prefix
from ._emptied import warn_of_emptied_ends, warn_of_emptied_share
from ._models import model_names
from ._network import detector_label, network_curve
from ._readers import read_asd_file, read_psd_file
from ._sources import DEFAULT_MODEL, Cutoff, NoiseSource, noise_curve
from ._writer import write_psd_file

__all__ = [
    "NoiseCurve",
    "model_names",
    "noise_curve",
    "read_asd_file",
    "read_psd_file",
    "write_psd_file",
]
