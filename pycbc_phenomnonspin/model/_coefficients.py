"""A family's polynomials in eta, and the form that they give.

Each parameter is a polynomial p(eta), down to the *seam* at a mass ratio of 10. Beyond
that a family may add a correction, whose polynomial c has the name ``<name>_high``:

    value = p(eta) + max(SEAM_ETA - eta, 0)^2 c(eta)

So the value and its first derivative are continuous, whatever the coefficients are.

Both kernels read these from two tables, one for each side of the seam, which have a row
for each parameter: the (2,2) form's own, then `_EXTRA_ROWS`, and then for each higher
mode its own and its `harmonic_constants`. Every row has a fixed place, which
``c/forms.h`` and ``c/harmonic_form.h`` repeat; unused rows are 0.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from .._support.modes import DOMINANT, MODES, ModeIndex
from .._support.units import FloatArray, eta_from_mass_ratio
from ..errors import BinaryError
from ._calibration_file import FORMS, HIGH, HIGHER_MODES, Parameters
from ._forms.harmonic import coefficient_names, harmonic_constants, harmonic_parameters

Polynomials = Mapping[str, Sequence[float]]

SEAM_MASS_RATIO = 10.0
SEAM_ETA = float(eta_from_mass_ratio(SEAM_MASS_RATIO))
# (SEAM_ETA - eta)^2, highest power first.
_SEAM_FACTOR = (1.0, -2 * SEAM_ETA, SEAM_ETA**2)
# Without the paper's re-parametrisation, both of its factors are 1.
_EXTRA_ROWS = {"peak_to_ring": (0.0,), "mass_scale": (1.0,), "eta_scale": (1.0,)}
# The rows that are kept for a form's coefficients, and for a mode's.
_FORM_ROWS, _MODE_ROWS = len(FORMS["plus"][0]), len(coefficient_names((3, 2)))
_CONSTANT_ROWS = 6
_POSITIVE_IN_A_MODE = ("f_ring", "ring_width", "mixed_width")


def _tuples(polynomials: Polynomials) -> dict[str, tuple[float, ...]]:
    return {name: tuple(map(float, values)) for name, values in polynomials.items()}


def _beyond_seam(polynomials: Polynomials) -> dict[str, Any]:
    """The polynomials with their corrections added."""
    summed: dict[str, Any] = dict(polynomials)
    for key, correction in polynomials.items():
        if (name := key.removesuffix(HIGH)) != key:
            term = np.convolve(_SEAM_FACTOR, correction)
            summed[name] = np.polyadd(polynomials.get(name, [0.0]), term)
    return summed


def value_of(polynomials: Polynomials, name: str, eta: Any) -> Any:
    """One named parameter at `eta`, with its correction; 0 if it has neither."""
    own, high = (
        np.polyval(polynomials.get(key, [0]), eta) for key in (name, name + HIGH)
    )
    return own + np.maximum(SEAM_ETA - eta, 0) ** 2 * high


def _rows(polynomials: Polynomials, names: Sequence[str], count: int) -> list[Any]:
    return [polynomials.get(name, ()) for name in names] + [()] * (count - len(names))


def _table(rows: Sequence[Sequence[float]]) -> FloatArray:
    """Polynomials as columns, with the highest power first."""
    width = max(map(len, rows))
    return np.transpose([[0.0] * (width - len(row)) + [*row] for row in rows])


class Coefficients:
    """All that a waveform depends on. `packed` is what the C kernel takes."""

    def __init__(
        self,
        name: str,
        form: str,
        polynomials: Polynomials,
        higher: Mapping[str, Polynomials],
        mass_ratio_range: tuple[float, float],
    ) -> None:
        self.name, self.mass_ratio_range = name, mass_ratio_range
        self.polynomials = _tuples(polynomials)
        self.higher = {
            key: _tuples(higher[key]) for key in HIGHER_MODES if key in higher
        }
        self.modes = (DOMINANT, *(HIGHER_MODES[key] for key in self.higher))
        self._names, self._build = FORMS[form]
        self._eta_range = eta_from_mass_ratio(np.array(mass_ratio_range[::-1])).tolist()

        self._tables = _table(self._rows(dict)), _table(self._rows(_beyond_seam))
        self.packed = (
            form == "paper",
            np.vstack(self._tables).tobytes(),
            *map(len, self._tables),
            self._tables[0].shape[1],
            SEAM_ETA,
            *self._eta_range,
        )

    def _rows(self, side: Callable[[Polynomials], Polynomials]) -> list[Any]:
        """The table of the polynomials that `side` makes of each mode's."""
        dominant = side(self.polynomials)
        rows = _rows(dominant, self._names, _FORM_ROWS)
        rows += [dominant.get(*row) for row in _EXTRA_ROWS.items()]
        for key, mode in HIGHER_MODES.items() if self.higher else ():
            rows += _rows(
                side(self.higher.get(key, {})), coefficient_names(mode), _MODE_ROWS
            )
            rows += [constants[::-1] for constants in harmonic_constants(mode)]
        return rows

    def _at(self, first: int, count: int, eta: Any) -> list[Any]:
        """The values of `count` rows."""
        low, high = (table[::-1, first : first + count] for table in self._tables)
        beyond = np.less(eta, SEAM_ETA)
        if beyond.all():
            return list(polyval(eta, high))
        values = polyval(eta, low)
        if beyond.any():
            values[:, beyond] = polyval(eta[beyond], high)
        return list(values)

    def _named(self, first: int, names: Sequence[str], eta: Any) -> dict[str, Any]:
        """The values of the rows that have these `names`, from the row `first` on."""
        return dict(zip(names, self._at(first, len(names), eta), strict=True))

    def peak_to_ring(self, eta: Any) -> Any:
        """The time in M from the peak until the (2,2) mode passes f_ring."""
        return self._at(_FORM_ROWS, 1, eta)[0]

    def form_at(self, eta: Any, first_row: int | None = None) -> Parameters:
        """The (2,2) mode's parameters in pi M f. For an array of eta, each is one.

        If that array is a part of the caller's binaries, it starts at `first_row`.
        """
        mass_scale, mapped = np.ones_like(eta), eta
        is_mapped = "mass_scale" in self.polynomials
        if is_mapped:
            # The re-parametrisation is of high degree, so it is held outside the range.
            held = np.clip(eta, *self._eta_range)
            mass_scale, eta_scale = self._at(_FORM_ROWS + 1, 2, held)
            mapped = eta * eta_scale
        with np.errstate(all="ignore"):
            form = self._build(self._named(0, self._names, mapped), mapped)
        self._require_positive(
            [mapped, mass_scale, *form._frequencies()], eta, first_row
        )
        return form._rescaled(1 / mass_scale) if is_mapped else form

    def mode_at(
        self,
        mode: ModeIndex,
        eta: Any,
        difference: Any,
        dominant: Any,
        first_row: int | None,
    ) -> Any:
        """Any mode's parameters, given (m1 - m2) / M and the parameters of (2,2)."""
        if mode == DOMINANT:
            return dominant
        first = (
            _FORM_ROWS
            + len(_EXTRA_ROWS)
            + (MODES.index(mode) - 1) * (_MODE_ROWS + _CONSTANT_ROWS)
        )
        values = self._named(first, coefficient_names(mode), eta)
        positive = [values[name] for name in _POSITIVE_IN_A_MODE if name in values]
        self._require_positive(positive, eta, first_row)
        return harmonic_parameters(mode, values, eta, difference, dominant)

    def _require_positive(
        self, values: list[Any], eta: Any, first_row: int | None
    ) -> None:
        good = np.min(values, axis=0) > 0
        if not good.all():
            row, (low, high) = good.argmin(), self.mass_ratio_range
            place = "" if first_row is None else f" (binary {first_row + row})"
            raise BinaryError(
                f"{self.name} has no waveform at eta = {np.ravel(eta)[row]:.4g}"
                f"{place}; stay nearer its mass ratios, {low:.4g} to {high:.4g}, or "
                "calibrate on more"
            )
