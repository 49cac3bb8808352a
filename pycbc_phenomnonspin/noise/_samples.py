"""From raw samples of a spectrum, whatever their source, to a noise curve."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._support.units import FloatArray
from ..errors import InputError, warn
from ._curve import NoiseCurve

# Near their best, detectors' ASDs are 1e-25 to 1e-17, and their PSDs below 1e-34.
ASD_RANGE = (1e-29, 1e-12)
_LEAST_SINGLE = float(np.finfo(np.float32).smallest_subnormal)


class Samples(NamedTuple):
    """A spectrum as its source holds it."""

    frequencies: FloatArray
    values: FloatArray
    place: Callable[[int], str] = "bin {}".format
    """Names a sample for a message."""
    choice: str = ""
    """Which of the source's several spectra this is, for the curve's name."""
    low_frequency_cutoff: float | None = None
    """In Hz, where the source says that its band starts."""


def quiet_level(values: FloatArray) -> float:
    """The level of a spectrum near its best: the tenth percentile."""
    usable = values[(values > 0) & np.isfinite(values)]
    return float(np.quantile(usable, 0.1, method="lower")) if len(usable) else np.nan


def _check_level(source: str, values: FloatArray, kind: str) -> None:
    level = quiet_level(values)
    if kind == "PSD" and ASD_RANGE[0] < level < ASD_RANGE[1]:
        raise InputError(
            f"{source} looks like an ASD, not a PSD: its values are near {level:.0e}; "
            "pass it by --asd-file (read_asd_file in Python), or square it"
        )
    if kind == "ASD" and level <= ASD_RANGE[0]:
        raise InputError(
            f"{source} looks like a PSD, not an ASD: its values are near {level:.0e}; "
            "pass it by --psd-file (read_psd_file in Python)"
        )
    if abs(values.min() / _LEAST_SINGLE - 1) < 1e-9:
        raise InputError(
            f"{source} was rounded to single precision, which holds nothing below "
            f"{_LEAST_SINGLE:.1e}; make and save it in double precision"
        )


def _padding(frequencies: FloatArray, values: FloatArray) -> np.ndarray:
    """Mark where PyCBC has copied the value at its cutoff down to 0 Hz."""
    order = np.argsort(frequencies, kind="stable")
    ordered = values[order]
    copies = int(np.argmax(ordered != ordered[0])) - 1
    after = ordered[copies + 1 : copies + 3]
    # A curve that is really flat from 0 Hz is not padding. It is told apart because it
    # has its minimum there, or because it goes on in flat steps.
    padded = (
        frequencies.min() == 0
        and copies > 0
        and len(set(after)) == 2
        and ordered[0] > np.min(values, where=values > 0, initial=np.inf)
    )
    return frequencies < (frequencies[order[copies]] if padded else 0)


def _merge_repeats(
    source: str, frequencies: FloatArray, psd: FloatArray
) -> tuple[FloatArray, FloatArray]:
    nodes, starts, counts = np.unique(
        frequencies, return_index=True, return_counts=True
    )
    differ = np.maximum.reduceat(psd, starts) > 1.1 * np.minimum.reduceat(psd, starts)
    if differ.any():
        warn(
            f"{source} gives different values for one frequency in {differ.sum()} "
            f"place(s), first at {nodes[differ][0]:g} Hz; their mean power is used"
        )
    return nodes, np.add.reduceat(psd, starts) / counts


def curve_from_samples(source: str, samples: Samples, kind: str) -> NoiseCurve:
    """Check, sort and trim the samples of a PSD or an ASD, as `kind` says."""
    frequencies, values, place, choice, _ = samples

    def refuse(row: Any, remedy: str) -> InputError:
        return InputError(
            f"{source}, {place(int(row))}: the {kind} is {values[row]:g} at "
            f"{frequencies[row]:g} Hz; {remedy}"
        )

    if (bad := ~np.isfinite(frequencies) | (frequencies < 0)).any():
        raise refuse(np.argmax(bad), "pass a one-sided spectrum at finite frequencies")
    if (bad := (values < 0) & (frequencies > 0)).any():
        raise refuse(np.argmax(bad), "pass positive values, not their logarithms")
    usable = (frequencies > 0) & (values > 0) & np.isfinite(values)
    if usable.any():
        usable &= ~_padding(frequencies, values)
    if len(np.unique(frequencies[usable])) < 2:
        raise InputError(
            f"{source} has fewer than two frequencies with a finite {kind} above 0; "
            "check that it is a noise curve, saved with all its digits"
        )
    low, high = frequencies[usable].min(), frequencies[usable].max()
    inner = (frequencies > low) & (frequencies < high)
    _check_level(source, values[usable], kind)
    if (bad := inner & ~(values > 0)).any():
        raise refuse(np.argmax(bad), "delete the row, or write inf to mask it")
    rows = np.flatnonzero(usable | inner)
    rows = rows[np.argsort(frequencies[rows], kind="stable")]
    with np.errstate(over="ignore"):
        psd = values[rows] ** 2 if kind == "ASD" else values[rows]
        nodes, psd = _merge_repeats(source, frequencies[rows], psd)
    name = Path(source).name + (f" ({choice})" if choice else "")
    return NoiseCurve(nodes, psd, name=name)
