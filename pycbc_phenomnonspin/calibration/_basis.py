"""The functions of eta with which every coefficient is fitted.

A coefficient is a polynomial in eta, plus a correction beyond the seam at a mass ratio
of 10 (see `model/_coefficients.py`). So that the least squares are well conditioned,
they are fitted as

    value = kept(eta) + sum_j a_j s^j + u^2 sum_k b_k (2 u - 1)^k

where s runs from -1 to 1 over the mass ratios 10 to 1, and u = max(1 - eta / seam, 0)
from 0 at the seam to 1 in the test-mass limit. The sum is a spline with one knot. To
extend a family, its own polynomials are kept and there are no a_j. Otherwise nothing is
kept.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from .._support.units import FloatArray
from ..model import HIGH, SEAM_ETA, SEAM_MASS_RATIO
from ._hybrids import DEGREE, MOST_POLYNOMIAL
from ._target import Coefficients

_S = Polynomial([-2.0, 12.0])
_U = Polynomial([1.0, -1 / SEAM_ETA])
# With three b_k, the mismatch just beyond the seam triples. With five, it is no lower
# between the mass ratios of the fit, and five times higher beyond the last.
_MOST_CORRECTIONS = 4


class Basis(NamedTuple):
    """How many a_j and b_k each coefficient has, and the polynomials that are kept.

    The coefficients that `added` names have only the b_k.
    """

    powers: int
    corrections: int = 0
    kept: Mapping[str, Sequence[float]] = {}
    added: Sequence[str] = ()

    def at(self, eta: float) -> FloatArray:
        """The value of each function."""
        u = max(_U(eta), 0.0)
        high = u**2 * (2 * u - 1) ** np.arange(self.corrections)
        return np.concatenate([_S(eta) ** np.arange(self.powers), high])

    def kept_at(self, names: Sequence[str], eta: float) -> FloatArray:
        """The kept part of some coefficients."""
        return np.array([np.polyval(self.kept.get(name, [0]), eta) for name in names])

    def free(self, names: Sequence[str]) -> Any:
        """Which a and b of each name are fitted; one of `added` has no a."""
        free = np.ones((len(names), self.powers + self.corrections), bool)
        free[np.isin(names, self.added), : self.powers] = False
        return free.ravel()

    def polynomials(self, names: Sequence[str], fitted: FloatArray) -> Coefficients:
        """The named coefficients as a file holds them, from their `free` a and b."""
        result, rows = {}, np.zeros(len(free := self.free(names)))
        rows[free] = fitted
        for name, row in zip(names, rows.reshape(len(names), -1), strict=True):
            low, high = row[: self.powers], row[self.powers :]
            if name not in self.added:
                own = Polynomial(low)(_S).coef[::-1] if self.powers else self.kept[name]
                result[name] = list(map(float, own))
            if self.corrections:
                correction = Polynomial(high)(2 * _U - 1) / SEAM_ETA**2
                result[name + HIGH] = correction.coef[::-1].tolist()
        return result

    def through(self, etas: Sequence[float], values: Mapping[str, Any]) -> Coefficients:
        """Fit each named coefficient to its `values` at `etas`."""
        kept = [self.kept_at(list(values), eta) for eta in etas]
        left = np.transpose(list(values.values())) - kept
        rows = np.linalg.lstsq([self.at(eta) for eta in etas], left, rcond=None)[0]
        return self.polynomials(list(values), rows.T.ravel())


def beyond_seam(mass_ratio: float) -> bool:
    """Whether a run says anything of the corrections. A nominal 10 does not."""
    return mass_ratio > 1.01 * SEAM_MASS_RATIO


def basis_for(
    mass_ratios: Sequence[float],
    powers: int,
    kept: Mapping[str, Sequence[float]] | None = None,
) -> Basis:
    """`powers` or the `kept` polynomials, and as many corrections as the runs fix.

    `mass_ratios` are distinct, and in order.
    """
    high = sum(map(beyond_seam, mass_ratios))
    # More than two b_k would swing between the runs, unless one run is to spare.
    corrections = min(high - (high > 2), _MOST_CORRECTIONS)
    if kept is not None:
        return Basis(0, corrections, kept)
    if mass_ratios[-1] <= MOST_POLYNOMIAL:
        return Basis(powers)
    return Basis(powers, min(corrections, max(len(mass_ratios) - DEGREE - 1, 0)))
