"""Where PyCBC's `FilterBank` ends a template, if the bank has no column ``f_final``.

It asks for the innermost stable circular orbit of two models, and for the Nyquist
frequency of all that register no end. Most of those stop where they always do. Some of
LAL's go on to whatever frequency they are asked for.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.units import HIGHEST_MF, ISCO, SOLAR_MASS_SECONDS, FloatArray

ENDING_AT_ISCO = ("SPAtmplt", "TaylorF2")
_OPEN_ENDED = (
    *("TaylorF2Ecc", "TaylorF2NLTides", "TaylorF2RedSpin", "TaylorF2RedSpinTidal"),
    *("SpinTaylorF2", "EccentricFD", "IMRPhenomA", "IMRPhenomB"),
)
# That of a search at 4096 Hz. One at 2048 Hz differs by about 1e-3 in the match.
_NYQUIST_FREQUENCY = 2048.0


def isco_frequency(table: Mapping[str, Any]) -> FloatArray:
    """The frequency in Hz of each binary's innermost stable circular orbit."""
    return ISCO / (SOLAR_MASS_SECONDS * (table["mass1"] + table["mass2"]))


def filter_ends(names: NDArray[Any], table: Mapping[str, Any]) -> FloatArray:
    """Each template's end in Hz, or 0 where its model in `names` has that by itself."""
    ends = np.zeros(len(names))
    is_open_ended = np.isin(names, _OPEN_ENDED)
    if is_open_ended.any():
        highest = isco_frequency(table) * HIGHEST_MF / ISCO
        ends = np.where(is_open_ended, np.minimum(highest, _NYQUIST_FREQUENCY), ends)
    if "lambda1" in table or "lambda2" in table:
        # By itself, TaylorF2 stops earlier if the stars touch.
        ends = np.where(names == "TaylorF2", isco_frequency(table), ends)
    return ends
