"""The package's error and warning, and the checks that every layer shares."""

import difflib
import inspect
import math
import warnings
from collections.abc import Iterable
from typing import Any, Self

__all__ = ["InputError", "PhenomNonSpinWarning"]


class InputError(ValueError):
    """A value or file cannot be used. The message names it and the remedy."""

    # The argument at fault and the rest of the message, if `about` made it.
    argument = detail = ""

    @classmethod
    def about(cls, argument: str, detail: str) -> Self:
        """An error about one argument, which a command can report as its option."""
        error = cls(f"{argument} = {detail}")
        error.argument, error.detail = argument, detail
        return error


class BinaryError(InputError, RuntimeError):
    """A model has no waveform for this binary, such as one with a negative mass.

    LAL raises a RuntimeError then, which PyCBC's likelihoods can be told to catch.
    """


class OutputError(OSError, InputError):
    """A file could not be written whole, as on a full disk."""

    def __str__(self) -> str:
        return (
            f"cannot write {self.filename}: {self.strerror}; free some space, raise "
            "the quota or the limit on file size, or choose another directory"
        )


class PhenomNonSpinWarning(UserWarning):
    """A result was computed, but with a caveat."""


def warn(message: str) -> None:
    """Give a `PhenomNonSpinWarning`, at the line that called into the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, PhenomNonSpinWarning, stacklevel=level)


def finite(name: str, value: Any) -> float:
    """Return `value` as a float, refusing anything but one finite number."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise InputError.about(name, f"{value!r} is not a number; pass one") from None
    if not math.isfinite(number):
        raise InputError.about(name, f"{number} is not finite; pass a finite number")
    return number


def positive(name: str, value: Any) -> float:
    """Return `value` as a float, refusing anything but a finite number above 0."""
    if type(value) is float and 0 < value < math.inf:
        return value
    number = finite(name, value)
    if number <= 0:
        raise InputError.about(
            name, f"{number:g} is not positive; pass a number above 0"
        )
    return number


def positives(name: str, values: Any) -> list[float]:
    """Return one or more numbers as a list, each checked as by `positive`."""
    is_many = isinstance(values, Iterable) and getattr(values, "ndim", 1) > 0
    entries = list(values) if is_many and not isinstance(values, str) else [values]
    if not entries:
        raise InputError(f"the list for {name} is empty; pass one or more")
    return [positive(name, value) for value in entries]


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The end of a message about a misspelt `word`: the nearest choice, if any."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    return f"; did you mean {by_lower_case[close[0]]}?" if close else ""
