"""Noise curves by name: the paper's three, LAL's, and PyCBC's space detectors."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._support.lal import quiet_lal
from .._support.units import FloatArray
from ..errors import InputError, suggestion
from ._curve import NoiseCurve, checked_band, restricted

Formula = Callable[[FloatArray], FloatArray]
Sampler = Callable[[int, float, float], FloatArray]
"""The PSD at k * delta_f, from PyCBC's (length, delta_f, low_freq_cutoff)."""

# In Hz: the default bands, the end of LAL's tables, and the cutoffs that are accepted.
_GROUND_BAND = (20.0, 32768.0)
_THIRD_GENERATION_START = 5.0
_SPACE_BAND = (1e-4, 1.0)
_LAL_TABLE_END = 8192.0
_LIMITS = (1e-9, 1e9)
# The step in log f at which a formula is tabulated. The error of the interpolation is
# then 2e-5 at the sharpest bend of any model, Initial LIGO's seismic wall.
_LOG_STEP = 5e-4
_LAL_PREFIX = "SimNoisePSD"
# LAL's functions with that prefix that are not a detector's total noise.
_LAL_HELPERS = {
    "",
    "FromFile",
    "MirrorTherm",
    "Quantum",
    "Seismic",
    "Shot",
    "SuspTherm",
}


def _initial_ligo(frequencies: FloatArray) -> FloatArray:
    x = frequencies / 150
    return 9e-46 * ((4.49 * x) ** -56 + 0.16 * x**-4.52 + 0.52 + 0.32 * x**2)


def _virgo(frequencies: FloatArray) -> FloatArray:
    x = frequencies / 500
    return 10.2e-46 * ((7.87 * x) ** -4.8 + 6 / 17 / x + 1 + x**2)


def _advanced_ligo(frequencies: FloatArray) -> FloatArray:
    x = frequencies / 215
    return 1e-49 * (x**-4.14 - 5 / x**2 + 111 * (1 - x**2 + x**4 / 2) / (1 + x**2 / 2))


# Each with its default low-frequency cutoff. The first three are the paper's.
_FORMULAS: dict[str, tuple[Formula, float]] = {
    "InitialLIGO2007": (_initial_ligo, 40.0),
    "Virgo2007": (_virgo, 20.0),
    "AdvancedLIGO2007": (_advanced_ligo, 10.0),
    "white": (np.ones_like, _GROUND_BAND[0]),
    "flat_unity": (np.ones_like, _GROUND_BAND[0]),
}


def _lal_names() -> list[str]:
    # pycbc.psd makes the same list, but takes seconds to import.
    import lalsimulation

    names = {
        name.removeprefix(_LAL_PREFIX)
        for name in vars(lalsimulation)
        if name.startswith(_LAL_PREFIX) and not name.endswith("Ptr")
    }
    return sorted(names - _LAL_HELPERS)


def _space_models() -> dict[str, Callable[..., Any]]:
    from pycbc.psd import analytical, analytical_space

    sensitivities = {
        name: function
        for name, function in vars(analytical_space).items()
        if name.startswith("sensitivity_curve_")
    }
    return {**analytical.pycbc_analytical_psds, **sensitivities}


def model_names() -> list[str]:
    """The names that `noise_curve` knows: the paper's, ``white`` and PyCBC's."""
    return list(dict.fromkeys([*_FORMULAS, *_lal_names(), *sorted(_space_models())]))


def _band(
    name: str, low: float | None, high: float | None, default: tuple[float, float]
) -> tuple[float, float]:
    low, high = low or default[0], high or default[1]
    if not _LIMITS[0] <= low < high <= _LIMITS[1]:
        raise InputError(
            f"{name} cannot be given from {low:g} to {high:g} Hz; pass cutoffs in "
            f"order and near its band, {default[0]:g} to {default[1]:g} Hz"
        )
    return low, high


def _from_formula(name: str, formula: Formula, low: float, high: float) -> NoiseCurve:
    frequencies = np.geomspace(low, high, int(np.log(high / low) / _LOG_STEP) + 2)
    with np.errstate(over="ignore"):
        curve = NoiseCurve(frequencies, formula(frequencies), name=name)
    curve.is_space = False  # However low its band is cut.
    return curve


def _from_sampler(name: str, sampler: Sampler, low: float, high: float) -> NoiseCurve:
    """Tabulate a model that is only given on even grids.

    One grid for the whole band would be too coarse at its low end, so each three
    octaves get their own.
    """
    first, last = 1024, 8192
    frequencies, values = [], []
    start = low
    while start <= high:
        delta_f = start / first
        # LAL zeroes a series' last sample, and may round its cutoff either way.
        samples = sampler(last + 2, delta_f, start - 2 * delta_f)
        frequencies.append(np.arange(first, last) * delta_f)
        values.append(samples[first:last])
        start = last * delta_f
    nodes, psd = np.hstack([*frequencies, start]), np.hstack([*values, samples[last]])
    whole = NoiseCurve(nodes, np.where(psd > 0, psd, np.inf), name=name)
    return restricted(whole, low, high)


def _lal_model(name: str, low: float | None, high: float | None) -> NoiseCurve:
    import lal
    import lalsimulation

    function = getattr(lalsimulation, _LAL_PREFIX + name)
    if hasattr(lalsimulation, f"{_LAL_PREFIX}{name}Ptr"):
        band = _band(name, low, high, _GROUND_BAND)
        return _from_formula(name, np.vectorize(function, otypes=[float]), *band)

    def sampler(length: int, delta_f: float, cutoff: float) -> FloatArray:
        series = lal.CreateREAL8FrequencySeries(
            "", lal.LIGOTimeGPS(0), 0, delta_f, lal.DimensionlessUnit, length
        )
        function(series, cutoff)
        return np.array(series.data.data)

    # Below its table LAL extrapolates, at times to 1e-140 / Hz. Given a cutoff of 0
    # it starts with the table, which shows where that is.
    step = 1 / 16
    table_start = step * float(np.argmax(sampler(1024, step, 0.0) > 0))
    is_third_generation = name.startswith(("CosmicExplorer", "EinsteinTelescope"))
    start = _THIRD_GENERATION_START if is_third_generation else _GROUND_BAND[0]
    whole = _from_sampler(name, sampler, table_start, _LAL_TABLE_END)
    return restricted(whole, low or max(start, table_start), high)


def _space_model(
    name: str, low: float | None, high: float | None, options: Mapping[str, Any]
) -> NoiseCurve:
    function = _space_models()[name]
    known = list(inspect.signature(function).parameters)[3:]
    if unknown := set(options) - set(known):
        raise InputError(
            f"{name} has no option {min(unknown)!r}; it takes "
            f"{', '.join(known) or 'none'}"
        )
    # PyCBC has no default for the generation of time-delay interferometry.
    keywords = {"tdi": "1.5", **options} if "tdi" in known else options

    def sampler(length: int, delta_f: float, cutoff: float) -> FloatArray:
        try:
            with np.errstate(all="ignore"):
                return function(length, delta_f, cutoff, **keywords).numpy()
        except OSError as error:
            raise InputError(
                f"PyCBC could not download the response that {name} needs ({error}); "
                "run once with a network, or use sensitivity_curve_lisa_SciRD"
            ) from None
        except (TypeError, ValueError) as error:
            raise InputError(
                f"PyCBC cannot make {name} with the options {dict(keywords)}: {error}"
            ) from None

    curve = _from_sampler(name, sampler, *_band(name, low, high, _SPACE_BAND))
    curve.is_strain = "tdi" not in known
    curve.is_space = True
    return curve


def _unknown_model(name: str) -> InputError:
    if Path(name).suffix or "/" in name:
        return InputError(
            f"{name!r} is no noise model; pass a file by --psd-file or --asd-file "
            "(read_psd_file or read_asd_file in Python)"
        )
    prefix, _, model = name.partition(":")
    if model in model_names():
        return InputError(
            f"{name!r} is no noise model; in Python, give prefixes in a mapping, as in "
            f"{{{prefix!r}: {model!r}}}"
        )
    return InputError(
        f"unknown noise model {name!r} (`pycbc_phenomnonspin noise --list-models` "
        f"names them all){suggestion(name, model_names())}"
    )


def model_curve(
    name: str, low: float | None, high: float | None, options: Mapping[str, Any]
) -> NoiseCurve:
    """The model `name` between two cutoffs; None stands for the model's default."""
    low, high = checked_band(low, high)
    if name not in _FORMULAS and name not in _lal_names():
        if name not in _space_models():
            raise _unknown_model(name)
        return _space_model(name, low, high, options)
    if options:
        raise InputError(f"{name} takes no options; leave out {', '.join(options)}")
    if name in _FORMULAS:
        formula, start = _FORMULAS[name]
        band = _band(name, low, high, (start, _GROUND_BAND[1]))
        return _from_formula(name, formula, *band)
    with quiet_lal():
        return _lal_model(name, low, high)
