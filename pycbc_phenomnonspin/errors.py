"""The package's error and warning, and the checks that every layer shares."""

import math
from typing import Any

__all__ = ["InputError", "PhenomNonSpinWarning"]


class InputError(ValueError):
    """A value or file cannot be used. The message names it and the remedy."""


class PhenomNonSpinWarning(UserWarning):
    """A result was computed, but with a caveat."""


def finite(name: str, value: Any) -> float:
    """Return `value` as a float, refusing anything but one finite number."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} = {value!r} is not a number; pass one") from None
    if not math.isfinite(number):
        raise InputError(f"{name} = {number} is not finite; pass a finite number")
    return number


def positive(name: str, value: Any) -> float:
    """Return `value` as a float, refusing anything but a finite number above 0."""
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{name} = {number:g} is not positive; pass a number above 0")
    return number
