"""Series in powers of f^(1/3), of which both forms are built.

These take floats as well as arrays, and stay in plain Python for floats, which is
several times faster than NumPy's scalars.
"""

from collections.abc import Sequence
from typing import Any


def polynomial(coefficients: Sequence[float], x: Any) -> Any:
    """Sum of ``coefficients[k] x**k``."""
    total = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def power_series(coefficients: Sequence[float], f: Any, lowest: int = 0) -> Any:
    """Sum of ``coefficients[k] f**((lowest + k) / 3)``."""
    root = f ** (1 / 3)
    # One Newton step removes the error that comes from rounding the exponent.
    root -= (root - f / (root * root)) / 3
    return polynomial(coefficients, root) * root**lowest


def power_series_slope(coefficients: Sequence[float], f: Any, lowest: int = 0) -> Any:
    """Derivative of `power_series` with respect to `f`."""
    scaled = [k * c for k, c in enumerate(coefficients, lowest)]
    return power_series(scaled, f, lowest - 3) / 3


def rescale_series(
    coefficients: Sequence[float], factor: float, lowest: int = 0
) -> tuple[float, ...]:
    """Coefficients of the same series when all frequencies are `factor` higher."""
    return tuple(c * factor ** (-k / 3) for k, c in enumerate(coefficients, lowest))
