"""Run the compiled kernel, or else its NumPy reference, for one family."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support.modes import MODES, mode_name
from ..._support.units import FloatArray
from ...errors import BinaryError, InputError, PhenomNonSpinWarning
from .._coefficients import Coefficients
from . import reference, request
from .request import Binaries, Selection, Shape

try:
    from . import _compiled

    INSTRUCTION_SET: str | None = _compiled.instruction_sets()[-1]
except ImportError:
    INSTRUCTION_SET = None

MAX_THREADS = 1024  # As in threads.h.
# A thread takes tens of microseconds to start, and this many samples about 200.
_LEAST_SAMPLES_A_THREAD = 20_000
# A run at q = 9.99 calibrates q = 10.
_RANGE_TOLERANCE = 1.01
# Beyond this, one of the masses is in another unit.
_MOST_MASS_RATIO = 1e12


def kernel_name() -> str:
    """Say which kernel is in use.

    Returns
    -------
    str
        ``"compiled, "`` and the instruction set, or ``"NumPy reference"``.
    """
    return f"compiled, {INSTRUCTION_SET}" if INSTRUCTION_SET else "NumPy reference"


class Kernel:
    """Goes from masses to samples, and warns once of a mass ratio out of range."""

    def __init__(self, coefficients: Coefficients, warned: bool = False) -> None:
        self.coefficients, self._warned = coefficients, warned
        low, high = coefficients.mass_ratio_range
        self._least, self._most = low / _RANGE_TOLERANCE, high * _RANGE_TOLERANCE
        self._bits = {mode: 1 << MODES.index(mode) for mode in coefficients.modes}
        self.all_modes = (sum(self._bits.values()),) * 2

    def select(self, mode_array: Any = None) -> Selection:
        """The code for PyCBC's ``mode_array``, which lists (l, m) and (l, -m)."""
        if mode_array is None:
            return self.all_modes
        selection = [0, 0]
        for mode in mode_array:
            ell, m = mode if np.shape(mode) == (2,) else (0, 0)
            if (ell, abs(m)) not in self._bits:
                shown = f"({ell}, {m})" if ell else mode
                raise InputError(
                    f"mode_array holds {shown}, but {self.coefficients.name} has only "
                    f"the modes {' '.join(map(mode_name, self._bits))}, as (l, m) and "
                    "(l, -m); remove it, or choose another approximant"
                )
            selection[int(m < 0)] |= self._bits[ell, abs(m)]
        if len(self._bits) == 1:
            return self.all_modes  # As in IMRPhenomD, the one mode is always whole.
        if not any(selection):
            raise InputError("mode_array is empty; list some modes, or leave it out")
        return selection[0], selection[1]

    def _needs_no_check(self, ratio: float) -> bool:
        """Whether m1 / m2 can cause neither a warning nor an error. This is quick."""
        if self._warned:
            return 1 / _MOST_MASS_RATIO <= ratio <= _MOST_MASS_RATIO
        return (
            self._least <= ratio <= self._most
            or self._least * ratio <= 1 <= self._most * ratio
        )

    def warn_outside_range(self, mass_ratio: float) -> None:
        """Give the one warning now, if `mass_ratio` is outside the range."""
        if not (self._least <= mass_ratio <= self._most or self._warned):
            self._warned = True
            low, high = self.coefficients.mass_ratio_range
            warnings.warn(
                f"{self.coefficients.name} is calibrated for mass ratios "
                f"{round(low, 1):g} to {round(high, 1):g}, and extrapolates to "
                f"{mass_ratio:.4g}; this is said only once",
                PhenomNonSpinWarning,
                stacklevel=6,
            )

    def check_mass_ratios(self, mass1: Any, mass2: Any, shape: Shape) -> None:
        """Refuse absurd mass ratios, and warn of any outside the calibrated range."""
        ratios = np.maximum(mass1 / mass2, mass2 / mass1)
        row = ratios.argmax()
        if ratios.flat[row] > _MOST_MASS_RATIO:
            first, second = np.broadcast_arrays(mass1, mass2)
            place = request.subscript(row, shape)
            raise BinaryError(
                f"mass1{place} = {first.flat[row]:g} and mass2{place} = "
                f"{second.flat[row]:g} are too unequal; pass both in solar masses"
            )
        self.warn_outside_range(ratios.flat[row])
        self.warn_outside_range(ratios.flat[ratios.argmin()])

    def fill(
        self,
        quantity: int,
        selection: Selection,
        binaries: Binaries,
        frequencies: FloatArray | float,
        band: tuple[int, int],
        outputs: list[Any],
        shape: Shape = (),
        threads: int = 1,
    ) -> None:
        """Write a quantity into `outputs`, a row for each binary of `shape`.

        Only the samples ``range(*band)`` of a row are written. They lie at
        `frequencies`, in Hz; a float is the step of a grid from 0 Hz.
        """
        if not (count := math.prod(shape) if shape else 1):
            return
        if shape or not self._needs_no_check(binaries[0] / binaries[1]):
            self.check_mass_ratios(binaries[0], binaries[1], shape)
        asked = quantity, selection, binaries, frequencies
        if INSTRUCTION_SET:
            size, packed = outputs[0].size, self.coefficients.packed
            if threads > 1:
                threads = min(threads, size // _LEAST_SAMPLES_A_THREAD)
            where = band, outputs, size // count, count
            if _compiled.fill(INSTRUCTION_SET, packed, *asked, *where, threads):
                return
            # The C kernel only reports failure. Run the NumPy version on an empty band
            # to raise the detailed error.
            reference.fill(self.coefficients, *asked, (0, 0), outputs)
        reference.fill(self.coefficients, *asked, band, outputs)

    def summarise(
        self, quantity: int, selection: Selection, binaries: Binaries, shape: Shape = ()
    ) -> Any:
        """A quantity that is one number a binary."""
        if (
            INSTRUCTION_SET
            and not shape
            and self._needs_no_check(binaries[0] / binaries[1])
        ):
            # With no output it returns the number, which spares making an array.
            job = self.coefficients.packed, quantity, selection, binaries, 0.0, (0, 0)
            if number := _compiled.fill(INSTRUCTION_SET, *job, [], 1, 1, 1):
                return number
        result = np.empty(shape)
        self.fill(quantity, selection, binaries, 0.0, (0, 0), [result], shape)
        return result if shape else result.item()

    def sample(
        self,
        quantity: int,
        selection: Selection,
        frequencies: ArrayLike,
        out: Sequence[Any] | None = None,
        threads: int = 1,
        **parameters: Any,
    ) -> list[Any]:
        """A quantity at any frequencies, for a user's unchecked `parameters`."""
        if threads not in range(1, MAX_THREADS + 1):
            raise InputError.about(
                "threads", f"{threads!r}; pass a whole number from 1 to {MAX_THREADS}"
            )
        points = request.real_array("frequencies", frequencies)
        samples = max(points.size, 1) if out is None else 1
        binaries, rows = request.checked_binaries(samples, parameters)
        shape = rows + points.shape
        if out is None:
            kind = complex if quantity <= request.STRAIN else float
            count = 1 if quantity in (request.STRAIN, request.TIME) else 2
            outputs = [np.empty(shape, kind) for _ in range(count)]
        else:
            outputs = [request.checked_output(array, shape) for array in out]
            points, *columns = request.apart_from(outputs, [points, *binaries])
            binaries = Binaries(*columns)
        band = 0, points.size
        self.fill(
            quantity, selection, binaries, points, band, outputs, rows, int(threads)
        )
        return outputs if out is None else list(out)
