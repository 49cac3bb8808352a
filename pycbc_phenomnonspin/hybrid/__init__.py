"""Hybrids: an inspiral from LAL joined to a numerical-relativity merger."""

from ._build import hybridize
from ._file import read_hybrid
from ._hybrid import Hybrid

__all__ = ["Hybrid", "hybridize", "read_hybrid"]
