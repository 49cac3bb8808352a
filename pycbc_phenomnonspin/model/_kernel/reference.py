"""The kernel in NumPy: what the C kernel must equal, and what serves without it."""

import math
from typing import Any

import numpy as np

from ..._support import units
from ..._support.modes import MODES, harmonic
from ..._support.units import FloatArray
from .._calibration_file import Parameters
from .._coefficients import Coefficients
from . import request

_SAMPLES_AT_ONCE = 2**15  # Keeps the temporaries in the cache.
# Frequencies, as fractions of f_cut, at which `_duration` looks for extreme times.
_TIME_GRID = np.geomspace(1e-3, 1, 128)
# What `_duration` adds to the stationary-phase time: a share of it, cycles at the
# start (PyCBC's taper needs several frequency bins), and the ring-down, in M.
_DURATION_FACTOR, _EXTRA_CYCLES, _RINGDOWN = 1.05, 4, 100


def _duration(form: Parameters, peak: Any, wanted: Any) -> Any:
    """The length from x = `wanted` on, in units of pi M."""
    x = np.minimum(wanted, form.f_cut)
    # A fitted phase can run backwards, so the start need not be at x.
    backwards = form.time_of_frequency(_TIME_GRID[::-1] * form.f_cut) - peak
    place = np.interp(x / form.f_cut, _TIME_GRID, np.arange(len(_TIME_GRID))[::-1])
    weights = np.maximum(1 - np.abs(place - np.arange(len(_TIME_GRID))), 0)
    earliest, latest = (
        (weights * extreme.accumulate(backwards, axis=1)).sum(axis=1, keepdims=True)
        for extreme in (np.minimum, np.maximum)
    )
    start = np.minimum(form.time_of_frequency(x) - peak, np.minimum(earliest, 0))
    span = _DURATION_FACTOR * (np.maximum(latest, 0) - start)
    # Past the end the length falls steeply: PyCBC lowers f_lower until the length
    # is 1.5 times longer, and should not reach down into the signal that way.
    past_end = np.maximum((x / wanted) ** 8, 1e-100)
    return (span + _EXTRA_CYCLES / x + _RINGDOWN / math.pi) * past_end


def _evaluate(
    coefficients: Coefficients,
    quantity: int,
    selection: request.Selection,
    binaries: request.Binaries,
    frequencies: FloatArray,
    first_row: int | None,
) -> list[Any]:
    """The results for parameters that are columns."""
    mass1, mass2 = binaries.mass1, binaries.mass2
    seconds = (mass1 + mass2) * units.SOLAR_MASS_SECONDS
    eta = units.eta_from_mass_ratio(mass1 / mass2)
    x_per_hertz, difference = np.pi * seconds, (mass1 - mass2) / (mass1 + mass2)
    dominant = coefficients.form_at(eta, first_row)
    peak = dominant.time_of_frequency(dominant.f_ring)
    peak -= coefficients.peak_to_ring(eta) / np.pi
    wanted = [
        mode for k, mode in enumerate(MODES) if (selection[0] | selection[1]) >> k & 1
    ]
    if quantity == request.DURATION:
        # A mode m passes a frequency when (2,2) passes 2 / m of it.
        start = binaries.f_lower * x_per_hertz * 2 / max(2, *(m for _, m in wanted))
        return [x_per_hertz * _duration(dominant, peak, start)]
    forms = [
        coefficients.mode_at(m, eta, difference, dominant, first_row) for m in wanted
    ]
    if quantity == request.END_FREQUENCY:
        return [np.max([form.f_cut for form in forms], axis=0) / x_per_hertz]
    x = np.where(frequencies > 0, frequencies * x_per_hertz, 1e3)  # Past every end.
    if quantity == request.TIME:
        return [x_per_hertz * (forms[0].time_of_frequency(x) - peak)]

    x_ref = np.where(binaries.f_ref > 0, binaries.f_ref * x_per_hertz, dominant.f_merg)
    orbital = binaries.coa_phase - dominant.phase(x_ref) / 2 - np.pi * peak * x_ref
    distance = binaries.distance * units.MEGAPARSEC_SECONDS
    size = units.newtonian_amplitude(eta) * seconds**2 / distance
    sums: list[Any] = [0, 0]
    for (ell, m), form in zip(wanted, forms, strict=True):
        phase = form.phase(x) + m * orbital + 2 * np.pi * peak * x
        if quantity == request.AMPLITUDE_AND_PHASE:
            held = form.amplitude(np.minimum(x, np.nextafter(form.f_cut, 0)))
            return [size * np.abs(held), phase + np.pi * (m % 2) * (difference < 0)]
        amplitude = size * form.amplitude(x)
        strain = amplitude * np.exp(1j * np.where(amplitude, phase, 0))
        if quantity == request.STRAIN and len(wanted) == 1:
            return [strain]
        for side, sign in enumerate((1, -1)):
            if selection[side] >> MODES.index((ell, m)) & 1:
                share = sign**ell * harmonic(ell, sign * m, binaries.inclination)
                sums[side] = sums[side] + share * strain
    plus, cross = sums[0] + sums[1], -1j * (sums[0] - sums[1])
    cos, sin = np.cos(2 * binaries.long_asc_nodes), np.sin(2 * binaries.long_asc_nodes)
    return [cos * plus + sin * cross, cos * cross - sin * plus]


def fill(
    coefficients: Coefficients,
    quantity: int,
    selection: request.Selection,
    binaries: request.Binaries,
    frequencies: FloatArray | float,
    band: tuple[int, int],
    outputs: list[Any],
) -> None:
    """As `Kernel.fill`."""
    if isinstance(frequencies, float):
        points = frequencies * np.arange(*band)
    else:
        points = request.checked_frequencies(frequencies).ravel()[slice(*band)]
    columns = np.array(np.broadcast_arrays(*binaries)).reshape(len(binaries), -1, 1)
    count = columns.shape[1]
    filled = slice(*band) if quantity < request.END_FREQUENCY else slice(1)
    step = max(_SAMPLES_AT_ONCE // max(len(points), 64), 1)
    for first in range(0, count, step):
        part = request.Binaries(*columns[:, first : first + step])
        row = first if count > 1 else None
        with np.errstate(over="ignore", invalid="ignore"):  # Far past the end.
            results = _evaluate(coefficients, quantity, selection, part, points, row)
        for output, result in zip(outputs, results, strict=False):
            output.reshape(count, -1)[first : first + step, filled] = result
