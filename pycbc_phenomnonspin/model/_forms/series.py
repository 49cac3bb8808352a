"""Series in powers of f^(1/3), of which both forms are built."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def polynomial(coefficients: Sequence[float], x: Any) -> Any:
    """Sum of ``coefficients[k] x**k``."""
    total = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def power_series(coefficients: Sequence[float], f: Any, lowest: int = 0) -> Any:
    """Sum of ``coefficients[k] f**((lowest + k) / 3)``."""
    root = np.cbrt(f)
    return polynomial(coefficients, root) * root**lowest


def power_series_slope(coefficients: Sequence[float], f: Any, lowest: int = 0) -> Any:
    """Derivative of `power_series` with respect to `f`."""
    slopes = [k / 3 * c for k, c in enumerate(coefficients, lowest)]
    return power_series(slopes, f, lowest - 3)


def rescale_series(
    coefficients: Sequence[float], factor: Any, lowest: int = 0
) -> tuple[float, ...]:
    """Coefficients of the same series when all frequencies are `factor` higher."""
    return tuple(c * factor ** (-k / 3) for k, c in enumerate(coefficients, lowest))
