"""The LVCNR format of Schmidt, Harry and Pfeiffer, arXiv:1703.01076."""

import re
from functools import partial
from pathlib import Path

import h5py
import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from ...._support.hdf5 import array, member, open_hdf5
from ...._support.modes import ModeIndex
from ...._support.text import as_number
from ...._support.units import FloatArray
from ....errors import InputError
from ..._run import Samples
from .contents import Contents, Series

_NAME = re.compile(r"(?:amp|phase)_l(\d+)_m(-?\d+)")


def is_own(file: h5py.File) -> bool:
    """Whether the file holds modes as splines of amplitude and phase."""
    return any(name.startswith(("amp_l", "phase_l")) for name in file)


def _spline(file: h5py.File, name: str, path: Path) -> tuple[FloatArray, BSpline]:
    group = member(file, name)
    # Files from 2016 and before call X and Y knots and data.
    names = ("knots", "data") if "knots" in group and "X" not in group else ("X", "Y")
    time, values = (array(group, each, 1) for each in names)
    degree = as_number(group["deg"][()]) if "deg" in group else None
    try:
        return time, make_interp_spline(time, values, k=int(degree or 3))
    except ValueError as error:
        raise InputError(
            f"{name} in {path} is no valid spline ({error}); it needs rising times X "
            "and as many values Y, free of NaN"
        ) from None


def _samples(path: Path, mode: ModeIndex) -> Samples:
    """A mode, sampled between the knots of both of its splines."""
    with open_hdf5(path) as file:
        amplitude_knots, amplitude = _spline(file, "amp_l{}_m{}".format(*mode), path)
        phase_knots, phase = _spline(file, "phase_l{}_m{}".format(*mode), path)
    knots = np.union1d(amplitude_knots, phase_knots)
    start = max(amplitude_knots[0], phase_knots[0])
    end = min(amplitude_knots[-1], phase_knots[-1])
    knots = knots[(knots >= start) & (knots <= end)]
    if len(knots) < 2:
        raise InputError(
            f"amplitude and phase in {path} share no times; check the file"
        )
    # Four steps for each let a cubic follow the file's spline of higher degree.
    index = np.arange(len(knots))
    time = np.interp(np.arange(4 * index[-1] + 1) / 4, index, knots)
    return Samples(time, amplitude(time), phase(time))


def read(file: h5py.File, path: Path, group: str | None) -> Contents:
    """The groups named like ``amp_l2_m2``, and the attributes."""
    names = (_NAME.fullmatch(name) for name in file)
    modes = [(int(name[1]), int(name[2])) for name in names if name]
    series: Series = {(mode, 0): partial(_samples, path, mode) for mode in modes}
    return Contents("LVCNR", series, dict(file.attrs))
