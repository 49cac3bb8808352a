"""What the kernel is asked for, and the checks on it."""

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._support.units import FloatArray
from ...errors import BinaryError, InputError, finite, positive

MAX_SAMPLES = 2**30  # 17 GB of strain

# The quantities, as sampling.h numbers them. The strain is one mode as it is, or h+
# of several. The amplitude keeps its last value past the end.
POLARIZATIONS, STRAIN, AMPLITUDE_AND_PHASE, TIME, END_FREQUENCY, DURATION = range(6)

# A bit for each of MODES that is wanted: as (l, m), and as (l, -m).
Selection = tuple[int, int]
DOMINANT_ONLY = (1, 1)
Shape = tuple[int, ...]


class Binaries(NamedTuple):
    """PyCBC's parameters: each a float for all binaries, or a flat array."""

    mass1: Any
    mass2: Any
    distance: Any = 1.0
    inclination: Any = 0.0
    coa_phase: Any = 0.0
    f_ref: Any = 0.0
    long_asc_nodes: Any = 0.0
    f_lower: Any = 0.0


def zero_or_positive(name: str, value: Any) -> float:
    """A frequency that may be left out, as 0 or None."""
    return positive(name, value) if value else 0.0


_CHECKS = dict.fromkeys(("mass1", "mass2", "distance", "f_lower"), positive)
_CHECKS["f_ref"] = zero_or_positive
_SETTINGS = ("f_ref", "f_lower")


def checked_value(name: str, value: Any, place: str = "") -> float:
    """One value of one of the parameters in `Binaries`."""
    try:
        return _CHECKS.get(name, finite)(name + place, value)
    except InputError as error:
        # A sampler may propose any number. Anything else is a mistake in its set-up.
        is_proposal = isinstance(value, numbers.Real) and name not in _SETTINGS
        raise (BinaryError(*error.args) if is_proposal else error) from None


def subscript(flat_index: Any, shape: Shape) -> str:
    """An index for a message, such as ``[3, 0]``; nothing for a single value."""
    return str(list(map(int, np.unravel_index(flat_index, shape)))) if shape else ""


def real_array(name: str, values: Any) -> FloatArray:
    """`values` as the kernel reads them: contiguous, aligned and native doubles."""
    if type(values) is np.ndarray and values.dtype == float and values.flags.carray:
        return values
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values; fill them or leave them out")
    try:
        array = np.asarray(values)
        if array.dtype.kind != "c":
            array = np.asarray(array, np.float64, order="C")
            return array if array.flags.aligned else array.copy()
    except (TypeError, ValueError):
        pass
    raise InputError.about(
        name, f"{values!r:.60} is not an array of real numbers; pass one"
    )


def checked_binaries(samples: int, values: dict[str, Any]) -> tuple[Binaries, Shape]:
    """Broadcast parameters, for a result that needs `samples` new values a binary."""
    arrays = {}
    for name, value in values.items():
        if (
            isinstance(value, float | int | str | None)
            or getattr(value, "ndim", 1) == 0
        ):
            values[name] = checked_value(name, value)
        else:
            arrays[name] = real_array(name, value)
    distinct = {array.shape for array in arrays.values()} or {()}
    try:
        shape = np.broadcast_shapes(*distinct) if len(distinct) > 1 else distinct.pop()
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(
            f"the shapes do not broadcast: {shapes}; pass one value for each binary"
        ) from None
    if (count := math.prod(shape)) * samples > MAX_SAMPLES:
        raise InputError(
            f"{count:,} binaries with {samples:,} samples each are over the limit of "
            f"{MAX_SAMPLES:,} samples; ask for them in parts"
        )
    for name, array in arrays.items():
        # Every check allows one interval, and both extremes find a NaN.
        for index in (array.argmin(), array.argmax()) if array.size else ():
            checked_value(name, array.flat[index], subscript(index, array.shape))
        whole = array if array.shape == shape else np.broadcast_to(array, shape)
        values[name] = whole.ravel()
    return Binaries(**values), shape


def checked_frequencies(frequencies: ArrayLike, allow_zero: bool = True) -> FloatArray:
    """Return `frequencies` as a contiguous array of finite, non-negative doubles."""
    array = real_array("frequencies", frequencies)
    for index in (array.argmin(), array.argmax()) if array.size else ():
        value = array.flat[index]
        if not (0 < value < math.inf or (allow_zero and value == 0)):
            place = f" at index {subscript(index, array.shape)}" if array.ndim else ""
            raise InputError.about(
                "frequency", f"{value:g} Hz{place}; pass finite frequencies above 0"
            )
    return array


def checked_output(out: Any, shape: Shape) -> Any:
    """Return `out`, if the kernel can write strain of this shape into it."""
    if not isinstance(out, np.ndarray):
        fault = f"is a {type(out).__name__}"
    elif out.shape != shape or out.dtype != np.complex128:
        fault = f"has the shape {out.shape} and the type {out.dtype}"
    elif not out.flags.carray:
        fault = "is read-only, unaligned or not C-contiguous"
    else:
        return np.asarray(out)  # A subclass may reshape or assign differently.
    raise InputError(f"out {fault}; pass one like numpy.empty({shape}, complex)")


def apart_from(outputs: Sequence[Any], inputs: Iterable[Any]) -> list[Any]:
    """`inputs`, with a copy of each that writing to `outputs` could change."""
    if len(outputs) == 2 and np.may_share_memory(*outputs):
        raise InputError(
            "the two arrays in out share memory; pass a separate one for h+ and for hx"
        )
    return [
        one.copy()
        if isinstance(one, np.ndarray)
        and any(np.may_share_memory(one, output) for output in outputs)
        else one
        for one in inputs
    ]
