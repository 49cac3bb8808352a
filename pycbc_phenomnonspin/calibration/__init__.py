"""Fit a template family to hybrids (Ajith et al., Sections IV A and IV C)."""

from ._calibrate import Calibration, HybridFit, calibrate

__all__ = ["Calibration", "HybridFit", "calibrate"]
