"""The frequency from which a waveform has a given length, as PyCBC counts lengths."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.lal import quiet_lal
from .._support.units import HIGHEST_MF, SOLAR_MASS_SECONDS, FloatArray
from ..errors import InputError
from ..model import Family
from .parameters import MASSES, Columns
from .pycbc_routes import FAILURES, pycbc_waveforms

# The length falls this share short of the limit, so that it stays within the limit when
# XML rounds the masses to single precision.
_SHORTFALL = 1e-6
# The root is found to this error in the logarithm of the length, or until its bracket
# is this narrow. Secants mostly take under ten steps; after many, bisection takes over.
_TOLERANCE = 1e-8
_NARROWEST = 1e-13
_MOST_SECANT_STEPS = 30
_MOST_STEPS = 80
# The slope of a Newtonian chirp's log(length) against log(start), and a least one.
_NEWTONIAN_SLOPE = -8 / 3
_FLATTEST_SLOPE = -1e-3


def _pycbc_lengths(name: str, table: Columns, starts: FloatArray) -> FloatArray:
    length_of = pycbc_waveforms().get_waveform_filter_length_in_time
    rows = [
        dict(zip(table, values, strict=True))
        for values in zip(*table.values(), strict=True)
    ]
    try:
        with quiet_lal():
            lengths = [
                length_of(name, **{"spin1z": 0.0, "spin2z": 0.0, **row}, f_lower=start)
                for row, start in zip(rows, starts.tolist(), strict=True)
            ]
    except FAILURES:  # LAL's reduced-order models need data files even for this.
        lengths = [None]
    if None in lengths:
        raise InputError(
            f"PyCBC gives no length for {name}, so its duration cannot be limited; "
            "choose another approximant, such as IMRPhenomD"
        )
    return np.array(lengths, float)


def start_frequencies(
    model: Family | str, table: Columns, duration: float, lowest: float
) -> FloatArray:
    """As `Approximant.start_frequency`."""
    names = [name for name in (*MASSES, "spin1z", "spin2z") if name in table]
    arrays = np.broadcast_arrays(*(np.asarray(table[name], float) for name in names))
    columns = dict(zip(names, map(np.ravel, arrays), strict=True))
    with np.errstate(all="ignore"):  # Bad masses are refused where they are sampled.
        seconds = SOLAR_MASS_SECONDS * (columns["mass1"] + columns["mass2"])
        # The search's upper end, well past that of any waveform.
        top = np.log(3 * HIGHEST_MF / seconds)
    is_valid = np.isfinite(top) & (columns["mass1"] > 0) & (columns["mass2"] > 0)

    def excess(rows: Any, log_start: FloatArray) -> FloatArray:
        some = {name: values[rows] for name, values in columns.items()}
        if isinstance(model, Family):
            lengths = model.duration(some["mass1"], some["mass2"], np.exp(log_start))
        else:
            lengths = _pycbc_lengths(model, some, np.exp(log_start))
        return np.log(np.fmax(lengths / (duration * (1 - _SHORTFALL)), 1e-30))

    starts = np.full(len(top), float(lowest))
    valid = np.flatnonzero(is_valid)
    at_lowest = excess(valid, np.log(starts[valid]))
    is_long = at_lowest > _SHORTFALL
    rows = valid[is_long]
    bracket = np.log(starts[rows]), top[rows]
    starts[rows] = np.exp(_roots(excess, rows, *bracket, at_lowest[is_long]))
    return starts.clip(lowest).reshape(arrays[0].shape)


def _roots(
    excess: Callable[..., FloatArray],
    rows: Any,
    low: FloatArray,
    high: FloatArray,
    at_low: FloatArray,
) -> FloatArray:
    """Where a falling function is 0, by secants; by bisection where those stray."""
    root = low.copy()
    residual = at_low.copy()
    slope = np.full(len(root), _NEWTONIAN_SLOPE)
    for step in range(_MOST_STEPS):
        is_open = (np.abs(residual) > _TOLERANCE) & (high - low > _NARROWEST)
        active = np.flatnonzero(is_open)
        if not len(active):
            break
        left = low[active]
        right = high[active]
        secant = root[active] - residual[active] / slope[active]
        is_usable = (left < secant) & (secant < right) & (step < _MOST_SECANT_STEPS)
        trial = np.where(is_usable, secant, (left + right) / 2)
        value = excess(rows[active], trial)

        new_slope = (value - residual[active]) / (trial - root[active])
        slope[active] = np.minimum(new_slope, _FLATTEST_SLOPE)
        root[active] = trial
        residual[active] = value
        low[active] = np.where(value > 0, trial, left)
        high[active] = np.where(value > 0, right, trial)
    return root
