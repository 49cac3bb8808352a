"""A family's polynomials in eta, and the form that they give.

Both kernels read the polynomials from one table, with a row for each and the highest
power first. It has the (2,2) form's own coefficients, then `_EXTRA_ROWS`, and then for
each higher mode its coefficients and its `harmonic_constants`. Every row has a fixed
place, which ``c/forms.h`` and ``c/harmonic_form.h`` repeat; unused rows are 0.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from .._support.modes import DOMINANT, ModeIndex
from .._support.units import eta_from_mass_ratio
from ..errors import BinaryError
from ._calibration_file import FORMS, HIGHER_MODES, Parameters
from ._forms.harmonic import coefficient_names, harmonic_constants, harmonic_parameters

Polynomials = Mapping[str, Sequence[float]]

# Without the paper's re-parametrisation, both of its factors are 1.
_EXTRA_ROWS = {"peak_to_ring": (0.0,), "mass_scale": (1.0,), "eta_scale": (1.0,)}
# The rows that are kept for a form's coefficients, and for a mode's.
_FORM_ROWS, _MODE_ROWS = len(FORMS["plus"][0]), len(coefficient_names((3, 2)))


def _tuples(polynomials: Polynomials) -> dict[str, tuple[float, ...]]:
    return {name: tuple(map(float, values)) for name, values in polynomials.items()}


def _rows(polynomials: Polynomials, names: Sequence[str], count: int) -> list[Any]:
    return [polynomials.get(name, ()) for name in names] + [()] * (count - len(names))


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

        rows = _rows(self.polynomials, self._names, _FORM_ROWS)
        rows += [self.polynomials.get(*row) for row in _EXTRA_ROWS.items()]
        self._first_rows = {}
        for key, mode in HIGHER_MODES.items() if higher else ():
            self._first_rows[mode] = len(rows)
            rows += _rows(self.higher.get(key, {}), coefficient_names(mode), _MODE_ROWS)
            rows += [constants[::-1] for constants in harmonic_constants(mode)]
        width = max(map(len, rows))
        self._table = np.array([((0.0,) * width + row)[-width:] for row in rows])
        self.packed = (form == "paper", self._table.tobytes(), width, *self._eta_range)

    def _at(self, first: int, count: int, eta: Any) -> list[Any]:
        """The values of `count` rows of the table."""
        return list(polyval(eta, self._table[first : first + count, ::-1].T))

    def peak_to_ring(self, eta: Any) -> Any:
        """The time in M from the peak until the (2,2) mode passes f_ring."""
        return self._at(_FORM_ROWS, 1, eta)[0]

    def form_at(self, eta: Any, first_row: int | None = None) -> Parameters:
        """The (2,2) mode's parameters in pi M f. For an array of eta, each is one.

        If that array is a part of the caller's binaries, it starts at `first_row`.
        """
        # The re-parametrisation is of high degree, so it is held outside the range.
        held = np.clip(eta, *self._eta_range)
        mass_scale, eta_scale = self._at(_FORM_ROWS + 1, 2, held)
        mapped = eta * eta_scale
        with np.errstate(all="ignore"):
            form = self._build(self._at(0, len(self._names), mapped), mapped)
        self._require_positive(
            [mapped, mass_scale, *form._frequencies()], eta, first_row
        )
        return (
            form._rescaled(1 / mass_scale) if "mass_scale" in self.polynomials else form
        )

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
        values = self._at(self._first_rows[mode], len(coefficient_names(mode)), eta)
        # The ring-down's centre and width, and the width of one that mixes in.
        self._require_positive(values[:2] + values[20:21], eta, first_row)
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
