"""What the entry points do: turn PyCBC's parameters into PyCBC's arrays."""

import math
import operator
from typing import Any

import numpy as np
from pycbc.scheme import CPUScheme, mgr
from pycbc.types import Array, FrequencySeries
from pycbc.waveform.waveform import NoWaveformError, default_args, parse_mode_array

from ._support.absent_physics import ABSENT_PHYSICS
from .errors import BinaryError, InputError, finite, positive
from .model import CUSTOM, Kernel, blank_outside, get_family, kernel_of, request

MAX_SAMPLES = 2**28  # 4.3 GB a polarisation

Params = dict[str, Any]

_MUST_BE_ZERO = {key: kind for kind, keys in ABSENT_PHYSICS.items() for key in keys}
_CHECKED = request.Binaries._fields[:-1]

# Python's overhead dominates the time for a short waveform, so parameters are fetched
# in bulk. PyCBC passes every parameter that has a default, under keys of a subclass of
# str, and a dict finds those same key objects several times faster than equal strings.
_KEYS = {key: key for key in default_args}
_values_to_be_zero = operator.itemgetter(
    *(_KEYS[k] for k in _MUST_BE_ZERO if k in _KEYS)
)
_values_to_check = operator.itemgetter(*(_KEYS[key] for key in _CHECKED))
_SHIPPED: dict[str, Kernel] = {}


def _request(name: str, params: Params) -> tuple[Kernel, request.Selection]:
    kernel, file = _SHIPPED.get(name), params.get("calibration_file")
    if kernel is None or file:
        kernel = kernel_of(get_family(name, file))
        if name != CUSTOM:
            _SHIPPED[name] = kernel
    modes = params.get("mode_array")
    if isinstance(modes, list) and modes and isinstance(modes[0], bytes):
        # PyCBC reads the text of a bank's column as bytes, and then does not parse it.
        text = b" ".join(modes).decode().strip()
        modes = parse_mode_array({"mode_array": text or None})["mode_array"]
    return kernel, kernel.all_modes if modes is None else kernel.select(modes)


def _masses(params: Params) -> tuple[float, float]:
    mass1 = request.checked_value("mass1", params["mass1"])
    return mass1, request.checked_value("mass2", params["mass2"])


def _binary(name: str, params: Params) -> Any:
    """One binary's checked parameters, in the order of `Binaries`."""
    if any(_values_to_be_zero(params)):
        for key, kind in _MUST_BE_ZERO.items():
            if params.get(key) and finite(key, params[key]):
                raise InputError(
                    f"{key} = {params[key]}, but {name} has no {kind}; "
                    "set it to 0, or choose another approximant"
                )
    try:
        values = (*map(float, _values_to_check(params)), 0.0)
        mass1, mass2, distance, _, _, f_ref, _, _ = values
        is_in_range = mass1 > 0 and mass2 > 0 and distance > 0 and f_ref >= 0
        if is_in_range and math.isfinite(sum(values)):
            return values
    except (TypeError, ValueError):
        pass  # The slower checks below name the value at fault.
    return request.Binaries(
        *(request.checked_value(key, params[key]) for key in _CHECKED)
    )


def waveform(name: str, params: Params) -> tuple[FrequencySeries, Any]:
    """h+ and hx from 0 Hz, with a power of two plus one samples, as LAL gives."""
    (kernel, selection), binary = _request(name, params), _binary(name, params)
    natural_end = kernel.summarise(request.END_FREQUENCY, selection, binary)
    delta_f = positive("delta_f", params["delta_f"])
    f_lower = positive("f_lower", params["f_lower"])
    f_final = request.zero_or_positive("f_final", params.get("f_final")) or natural_end
    end = min(f_final, natural_end)
    if end <= f_lower:
        cause = "f_final is" if end < natural_end else "it ends at"
        raise NoWaveformError(
            f"{name} with mass1 = {params['mass1']} and mass2 = {params['mass2']} has "
            f"nothing above f_lower = {f_lower:g} Hz, since {cause} {end:g} Hz; "
            "choose a lower f_lower"
        )
    if f_final / delta_f > MAX_SAMPLES:
        raise BinaryError.about(
            "delta_f",
            f"{delta_f:g} Hz up to {f_final:g} Hz needs "
            f"{f_final / delta_f:.3g} samples, over the limit of {MAX_SAMPLES}; "
            "raise delta_f, or set a lower f_final",
        )
    # The bin that holds f_lower is the first, as in LAL and in pycbc.filter.
    band = max(int(f_lower / delta_f), 1), math.ceil(end / delta_f)
    if band[0] >= band[1]:
        raise NoWaveformError(
            f"delta_f = {delta_f:g} Hz leaves no sample before the signal ends at "
            f"{end:g} Hz; choose a smaller delta_f"
        )
    length = (1 << (math.ceil(f_final / delta_f) - 1).bit_length()) + 1
    samples = [blank_outside(length, band)]
    if params.get("return_hc", True):
        samples.append(blank_outside(length, band))
    kernel.fill(request.POLARIZATIONS, selection, binary, delta_f, band, samples)
    epoch, copy = np.float64(-1 / delta_f), not isinstance(mgr.state, CPUScheme)
    plus = FrequencySeries(samples[0], delta_f, epoch, None, copy)
    if len(samples) == 1:
        return plus, None
    return plus, FrequencySeries(samples[1], delta_f, epoch, None, copy)


def sequence(name: str, params: Params) -> tuple[Array, Any]:
    """h+ and hx at ``sample_points``, which may be in any order."""
    (kernel, selection), binary = _request(name, params), _binary(name, params)
    points, copy = params["sample_points"], not isinstance(mgr.state, CPUScheme)
    frequencies = request.real_array(
        "sample_points", points.numpy() if copy else points.data
    )
    if f_final := params.get("f_final"):
        is_kept = frequencies < positive("f_final", f_final)
        frequencies = request.checked_frequencies(frequencies) * is_kept
    count = len(frequencies)
    samples = [np.empty(count, complex), np.empty(count, complex)]
    kernel.fill(
        request.POLARIZATIONS, selection, binary, frequencies, (0, count), samples
    )
    cross = Array(samples[1], None, copy) if params.get("return_hc", True) else None
    return Array(samples[0], None, copy), cross


def length(name: str, params: Params) -> float:
    """The duration from ``f_lower``, in seconds."""
    kernel, selection = _request(name, params)
    binary = request.Binaries(
        *_masses(params), f_lower=positive("f_lower", params["f_lower"])
    )
    return kernel.summarise(request.DURATION, selection, binary)


def end_frequency(name: str, params: Params) -> float:
    """The frequency at which the waveform ends, in Hz."""
    kernel, selection = _request(name, params)
    return kernel.summarise(
        request.END_FREQUENCY, selection, request.Binaries(*_masses(params))
    )
