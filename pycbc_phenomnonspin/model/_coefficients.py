"""A family's polynomials in eta, and the form that they give."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._support.modes import DOMINANT, ModeIndex, mode_name
from .._support.units import eta_from_mass_ratio
from ..errors import BinaryError
from ._calibration_file import FORMS, HIGHER_MODES, Parameters
from ._forms.harmonic import coefficient_names, harmonic_constants, harmonic_parameters
from ._forms.series import polynomial

Polynomials = Mapping[str, Sequence[float]]

# Without the paper's re-parametrisation, both of its factors are 1.
_EXTRA_ROWS = {"peak_to_ring": (0.0,), "mass_scale": (1.0,), "eta_scale": (1.0,)}
# The rows that the kernel's table keeps for a form's coefficients, and for a mode's.
_FORM_ROWS, _MODE_ROWS = len(FORMS["plus"][0]), len(coefficient_names((3, 2)))


def _tuples(polynomials: Polynomials) -> dict[str, tuple[float, ...]]:
    return {name: tuple(map(float, values)) for name, values in polynomials.items()}


def _rows(polynomials: Polynomials, names: Sequence[str], count: int) -> list[Any]:
    return [polynomials.get(name, ()) for name in names] + [()] * (count - len(names))


class Coefficients:
    """All that a waveform depends on, for the reference and `packed` for the kernel."""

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
        self._dominant = _EXTRA_ROWS | self.polynomials
        self._eta_range = eta_from_mass_ratio(np.array(mass_ratio_range[::-1])).tolist()

        rows = _rows(self._dominant, self._names, _FORM_ROWS)
        rows += [self._dominant[key] for key in _EXTRA_ROWS]
        for key, mode in HIGHER_MODES.items() if higher else ():
            rows += _rows(self.higher.get(key, {}), coefficient_names(mode), _MODE_ROWS)
            rows += [constants[::-1] for constants in harmonic_constants(mode)]
        width = max(map(len, rows))
        table = np.array([((0.0,) * width + row)[-width:] for row in rows])
        self.packed = (form == "paper", table.tobytes(), width, *self._eta_range)

    def at(self, name: str, eta: Any) -> Any:
        """The value of one of the (2,2) mode's polynomials."""
        return polynomial(self._dominant[name][::-1], eta)

    def form_at(self, eta: Any, first_row: int | None = None) -> Parameters:
        """The (2,2) mode's parameters in pi M f. For an array of eta, each is one."""
        # The re-parametrisation is of high degree, so it is held outside the range.
        held = np.clip(eta, *self._eta_range)
        mass_scale, inner = (
            self.at("mass_scale", held),
            eta * self.at("eta_scale", held),
        )
        with np.errstate(all="ignore"):
            form = self._build([self.at(name, inner) for name in self._names], inner)
        self._require_positive(
            [inner, mass_scale, *form._frequencies()], eta, first_row
        )
        is_mapped = "mass_scale" in self.polynomials
        return form._rescaled(1 / mass_scale) if is_mapped else form

    def mode_at(
        self,
        mode: ModeIndex,
        eta: Any,
        mass_difference: Any,
        dominant: Any,
        first_row: int | None,
    ) -> Any:
        """Any mode's parameters, given those of (2,2)."""
        if mode == DOMINANT:
            return dominant
        polynomials = self.higher[mode_name(mode)]
        values = {
            n: polynomial(polynomials[n][::-1], eta) for n in coefficient_names(mode)
        }
        places = [
            values[n] for n in ("f_ring", "ring_width", "mixed_width") if n in values
        ]
        self._require_positive(places, eta, first_row)
        return harmonic_parameters(
            mode, [*values.values()], eta, mass_difference, dominant
        )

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
