"""Measure some results again with plain PyCBC, which takes none of our shortcuts."""

import math
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._approximants import FAILURES, UNCUT_START, detector_strain, parameters
from ..._support.lal import quiet_lal
from ..._support.progress import track
from ..._support.units import FloatArray, power_of_two_above
from ...errors import InputError, PhenomNonSpinWarning, warn
from ...model import CUSTOM
from ...noise import NoiseCurve
from ...overlap import end_of_power
from .._search import Waveforms

# A waveform of a table.
Row = tuple[Waveforms, int]

_WORST_DIFFERENCE = 1e-3
_DEFAULT_COUNT = 6
# Frequency samples. By default a signal may take about a second and 300 MB, and all a
# few seconds; one that was asked for may take a few GB.
_DEFAULT_SAMPLES = 2**21
_DEFAULT_TOTAL = 2**22
_MOST_SAMPLES = 2**24
# PyCBC counts the bin at a cutoff whole, so the bins are this small a share of it.
_LARGEST_STEP = 1 / 1024
# The grid reaches at least this multiple of the cutoff.
_LEAST_SPAN = 8
# It resolves this multiple of a chirp time. Higher modes last longer, though what is
# left past their margin hardly counts.
_MARGIN = 1.1
_MODULATED_MARGIN = 4


def checked_count(cross_check: Any) -> float | None:
    """How many signals to measure again; None for the default."""
    if cross_check is None:
        return None
    if isinstance(cross_check, str) and cross_check == "all":
        return math.inf
    if not isinstance(cross_check, int | np.integer) or cross_check < 0:
        raise InputError.about(
            "cross_check", f"{cross_check!r}; pass a whole number from 0 up, or 'all'"
        )
    return int(cross_check)


def _sampling(pair: tuple[Row, Row], noise: NoiseCurve) -> tuple[float, int]:
    """A step in Hz that resolves both waveforms, and enough samples for their peak."""
    cutoff = noise.low_frequency_cutoff
    seconds = 1 / (_LARGEST_STEP * cutoff)
    top = _LEAST_SPAN * cutoff
    for table, index in pair:
        margin = _MODULATED_MARGIN if table.is_modulated[index] else _MARGIN
        seconds = max(seconds, margin * table.chirp_time(index))
        strain = table.strain(index)
        nearly_all = end_of_power(strain, noise, 1e-4)
        most = end_of_power(strain, noise, 1e-2)
        # Three times the bulk of the power samples the peak over time finely enough.
        top = max(top, nearly_all, 3 * most)
    seconds = power_of_two_above(seconds)
    return 1 / seconds, int(power_of_two_above(top) * seconds) + 1


def _series(
    table: Waveforms, index: int, cutoff: float, step: float, length: int
) -> Any:
    """A waveform as a PyCBC series: from PyCBC itself, if it has that spectrum."""
    from pycbc.types import FrequencySeries, zeros
    from pycbc.waveform import get_fd_waveform, get_waveform_filter

    model = table.model(index)
    strain = table.strain(index)
    top = step * (length - 1)
    if model.is_time_domain:
        first = math.ceil(cutoff / step)
        return FrequencySeries(
            np.pad(strain(np.arange(first, length) * step), (first, 0)), step
        )
    params = {
        "f_lower": cutoff,
        **parameters.in_pycbcs_types(table.row(index)),
        "delta_f": step,
    }
    start = params["f_lower"]
    is_cut = UNCUT_START in params
    if is_cut:
        params["f_lower"] = params.pop(UNCUT_START)
    # The whole band, since NRTidalv3 crashes if it is asked only past the merger.
    if strain(np.geomspace(cutoff, top, 64))[-1]:
        # Otherwise LAL would go on to the waveform's end, far above the band.
        params |= {"f_final": top, "f_final_func": ""}
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(),
        quiet_lal(),
    ):
        warnings.simplefilter("ignore", PhenomNonSpinWarning)  # It has been given.
        params["approximant"] = model.name
        if model.family is not None:
            path = Path(folder, "family.json")
            model.family.write(path)
            params |= {"approximant": CUSTOM, "calibration_file": path}
        if model.name == "SPAtmplt":
            params["f_lower"] = max(params["f_lower"], cutoff)
            series = get_waveform_filter(zeros(length, np.complex64), **params)
        else:
            plus, cross = get_fd_waveform(**params)
            series = detector_strain(plus, cross, params.get("polarization", 0))
    series = FrequencySeries(series.numpy().astype(complex), step)
    series.resize(length)
    if is_cut:
        series.data[: math.ceil(start / step)] = 0
    return series


def _match(pair: tuple[Row, Row], noise: NoiseCurve, step: float, length: int) -> float:
    from pycbc.filter import match

    cutoff = noise.low_frequency_cutoff
    psd = noise.to_pycbc(length, step)
    first, second = (_series(*one, cutoff, step, length) for one in pair)
    # PyCBC's parabola between samples gives the peak's time well, but not its height.
    _, samples = match(first, second, psd, cutoff, subsample_interpolation=True)
    first *= np.exp(-1j * np.pi * samples * np.arange(length) / (length - 1))
    return match(first, second, psd, cutoff, subsample_interpolation=True)[0]


def _chosen(matches: FloatArray, count: float) -> list[int]:
    """The worst signals and random ones, in turn."""
    order = np.argsort(matches, kind="stable")[: np.isfinite(matches).sum()]
    count = int(min(count, len(order)))
    worst = (count + 1) // 2
    chosen = np.empty(count, int)
    chosen[::2] = order[:worst]
    chosen[1::2] = np.random.default_rng(0).permutation(order[worst:])[: count - worst]
    return chosen.tolist()


def measure_again(
    signals: Waveforms,
    templates: Waveforms,
    best: NDArray[np.intp],
    matches: FloatArray,
    noise: NoiseCurve,
    count: float | None,
    progress: bool,
) -> tuple[FloatArray | None, int]:
    """PyCBC's match for `count` signals, NaN for the rest; how many were too long.

    `best` holds each signal's template, and `matches` our own results.
    """
    if count == 0:
        return None, 0
    again = np.full(len(matches), math.nan)
    too_long = 0
    limit = _DEFAULT_SAMPLES if count is None else _MOST_SAMPLES
    left = _DEFAULT_TOTAL if count is None else math.inf
    if count is None:
        count = _DEFAULT_COUNT
    for index in track(_chosen(matches, count), "cross-check", progress):
        try:
            pair = (signals, index), (templates, best[index])
            step, length = _sampling(pair, noise)
            if length - 1 > min(limit, left):
                too_long += 1
                continue
            left -= length - 1
            is_in_band = matches[index] > 0
            again[index] = _match(pair, noise, step, length) if is_in_band else 0
        except FAILURES as error:
            warn(f"PyCBC cannot measure the signal in row {index} again ({error})")
    differences = np.nan_to_num(np.abs(again - matches))
    worst = differences.argmax()
    if differences[worst] > _WORST_DIFFERENCE:
        warn(
            f"pycbc.filter.match gives {again[worst]:.4f} for the signal in row "
            f"{worst} and its template, and verify {matches[worst]:.4f}; trust PyCBC, "
            "and see how many differ with --cross-check all"
        )
    return again, too_long
