"""The waveforms of a table of binaries: a bank's templates, or signals."""

import contextlib
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._approximants import Model, parameters
from ..._support.units import ComplexArray, FloatArray, eta_from_mass_ratio
from ...errors import InputError
from ...overlap import Binned, CoarseGrid, Strain
from .._region import chirp_times

Indices = NDArray[np.intp]

# The columns with which one of our families makes many waveforms in one call.
_VECTORISED = {*parameters.MASSES, *parameters.ANGLES, *parameters.BAND, "f_ref"}
# Larger batches would spread NumPy's overhead no further. LAL's modulated models can
# take tens of milliseconds each, so that a larger batch of them would hold up the
# checkpoint.
LARGEST_BATCH, _MODULATED_BATCH = 128, 16
# Signals come in order of chirp mass, so keeping more templates would save little.
_STORE_BYTES = 160_000_000


class Waveforms:
    """The rows of `columns`, each under the one of `models` that `numbers` gives.

    They are at 1 Mpc in a detector under the source, and are valid from `lowest` Hz up.
    Only a plugin's model gets the `other_columns`.

    Attributes
    ----------
    mass1, mass2 : numpy.ndarray
        In solar masses.
    is_modulated : numpy.ndarray of bool
        Whether each has precession, eccentricity or higher modes.
    batch_size : numpy.ndarray of int
        With how many others each may be searched: few if it is slow to make.
    """

    def __init__(
        self,
        columns: parameters.Columns,
        models: Sequence[Model],
        lowest: float,
        numbers: Indices | None = None,
        other_columns: parameters.Columns | None = None,
    ) -> None:
        self.mass1, self.mass2 = columns["mass1"], columns["mass2"]
        self._models, self._lowest = models, lowest
        self._numbers = np.zeros(len(self), int) if numbers is None else numbers
        self.is_modulated = np.zeros(len(self), bool)
        self.batch_size = np.full(len(self), LARGEST_BATCH)
        self._is_vectorised, self._columns = np.zeros(len(self), bool), []
        for number, model in enumerate(models):
            rows = self._numbers == number
            own = {n: v for n, v in columns.items() if parameters.is_set(n, v[rows])}
            self.is_modulated |= rows & parameters.is_modulated(
                own, model.has_higher_modes
            )
            if model.family is None:
                self.batch_size[rows & self.is_modulated] = _MODULATED_BATCH
                self.batch_size[rows & model.is_time_domain] = 1
            elif _VECTORISED.issuperset(own):
                self._is_vectorised |= rows & np.isfinite(sum(own.values()))
            self._columns.append(
                {**(other_columns or {}), **own} if model.is_plugin else own
            )
        self._f_lower = columns.get("f_lower", np.zeros(len(self)))
        self._latest: dict[int, Strain] = {}

    def __len__(self) -> int:
        return len(self.mass1)

    def model(self, index: int) -> Model:
        """The model of one."""
        return self._models[self._numbers[index]]

    def row(self, index: int) -> dict[str, Any]:
        """The parameters of one."""
        return parameters.rows_of(self._columns[self._numbers[index]], [index])[0]

    def chirp_time(self, index: int) -> float:
        """Roughly the seconds from the start of one to its merger."""
        mass1, mass2 = self.mass1[index], self.mass2[index]
        start = max(self._f_lower[index], self._lowest)
        return chirp_times(mass1 + mass2, eta_from_mass_ratio(mass1 / mass2), start)[0]

    def strain(self, index: int) -> Strain:
        """One, as a function. The latest are kept, as they may be slow to make."""
        if index not in self._latest:
            if len(self._latest) >= min(self.batch_size[index], _MODULATED_BATCH):
                self._latest = {}
            self._latest[index] = self.model(index).waveform(
                self.row(index), self._lowest
            )
        return self._latest[index]

    def _from_family(
        self,
        frequencies: FloatArray,
        number: int,
        indices: Indices,
        is_simplified: bool,
    ) -> ComplexArray:
        """Rows of one family at once. They continue below their ``f_lower``."""
        columns, family = self._columns[number], self._models[number].family
        assert family is not None
        columns = parameters.without_modulation(columns) if is_simplified else columns
        values: dict[str, Any] = {
            name: columns[name][indices] for name in columns if name != "f_lower"
        }
        end = values.pop("f_final", np.zeros(len(indices)))[:, None]
        # Turning the detector is turning the source the other way.
        values["long_asc_nodes"] = -values.pop("polarization", 0.0)
        strains = family.polarizations(frequencies, **values)[0]
        return strains * ((frequencies < end) | (end == 0)) if end.any() else strains

    def strains(
        self, frequencies: FloatArray, indices: Indices, *, simplified: bool = False
    ) -> tuple[ComplexArray, FloatArray]:
        """Some of them, a row each; if `simplified`, as `without_modulation` has them.

        It also returns each one's start in Hz, or 0 if it is already cut there.
        """
        strains = np.empty((len(indices), len(frequencies)), complex)
        is_from_batch = np.zeros(len(indices), bool)
        numbers = np.where(self._is_vectorised[indices], self._numbers[indices], -1)
        for number in set(numbers.tolist()) - {-1}:
            rows = numbers == number
            with contextlib.suppress(InputError):  # The loop below names the culprit.
                strains[rows] = self._from_family(
                    frequencies, number, indices[rows], simplified
                )
                is_from_batch |= rows
        for position in np.flatnonzero(~is_from_batch):
            if simplified:
                row = parameters.without_modulation(
                    self.row(index := indices[position])
                )
                strain = self.model(index).waveform(row, self._lowest)
            else:
                strain = self.strain(indices[position])
            strains[position] = strain(frequencies)
        starts = self._f_lower[indices]
        return strains, starts * (
            is_from_batch & (starts > self._lowest) & (not simplified)
        )

    def binned(self, grid: CoarseGrid, indices: Indices) -> Binned:
        """Some of them on a coarse grid."""
        return grid.binned_strains(*self.strains(grid.frequencies, indices))


class Store:
    """Keeps rows of arrays that were made for any of `count` waveforms."""

    def __init__(self, count: int) -> None:
        self._count, self._bytes = count, 0
        # For each key: each waveform's row, the arrays, and the rows in use. Row 0
        # stands for one that is not made yet.
        self._tables: dict[Hashable, tuple[Indices, list[Any], int]] = {}

    def rows(
        self, key: Hashable, indices: Indices, make: Callable[[Indices], Any]
    ) -> list[Any]:
        """What ``make(indices)`` gives. It is called only for those new under `key`."""
        if self._bytes > _STORE_BYTES:
            self._tables, self._bytes = {}, 0
        places, arrays, used = self._tables.get(key) or (
            np.zeros(self._count, int),
            [],
            1,
        )
        if len(new := np.unique(indices[places[indices] == 0])):
            made, end = make(new), used + len(new)
            if not arrays or end > len(arrays[0]):
                larger = [
                    np.empty((2 * end, *one.shape[1:]), one.dtype) for one in made
                ]
                for array, old in zip(larger, arrays, strict=False):
                    array[:used] = old[:used]
                arrays = larger
            for array, rows in zip(arrays, made, strict=True):
                array[used:end] = rows
                self._bytes += rows.nbytes
            places[new] = np.arange(used, end)
            self._tables[key] = places, arrays, end
        return [array[places[indices]] for array in arrays]
