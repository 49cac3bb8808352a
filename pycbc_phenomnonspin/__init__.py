"""Closed-form waveforms for non-spinning binary black holes, as a PyCBC plugin.

PyCBC imports this package for every one of its users, so it imports no analysis.
"""

from ._version import __version__
from .errors import InputError, PhenomNonSpinWarning

__all__ = ["InputError", "PhenomNonSpinWarning", "__version__"]
