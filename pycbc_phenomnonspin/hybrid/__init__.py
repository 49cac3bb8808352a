"""Hybrids: an inspiral from LAL joined to a numerical-relativity merger."""

from ._build import hybridize
from ._file import read_hybrid
from ._hybrid import Hybrid
from ._robustness import WindowMismatch, window_mismatches

__all__ = ["Hybrid", "WindowMismatch", "hybridize", "read_hybrid", "window_mismatches"]
