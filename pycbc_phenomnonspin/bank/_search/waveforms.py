"""The waveforms of a table of binaries: a bank's templates, or signals."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._approximants import Model, parameters
from ..._support.units import ComplexArray, FloatArray, eta_from_mass_ratio
from ...errors import InputError
from ...overlap import (
    Binned,
    CoarseGrid,
    Strain,
    mode_in_detector,
    sample_dominant_mode,
)
from .._region import chirp_times

Indices = NDArray[np.intp]

# The columns with which one of our families makes many waveforms in one call.
_VECTORISED = {*parameters.MASSES, *parameters.ANGLES, *parameters.BAND, "f_ref"}
# Larger batches would spread NumPy's overhead no further.
LARGEST_BATCH = 128
# LAL's modulated models can take tens of milliseconds each, so that a larger batch of
# them would hold up the checkpoint.
_MODULATED_BATCH = 16


class Strains(NamedTuple):
    """Complex samples of some waveforms, a row each."""

    samples: ComplexArray
    # In Hz, for a row that is still to be cut off there; 0 for the others.
    starts: FloatArray


class Waveforms:
    """The waveform of each row of `columns`; row i has ``models[model_numbers[i]]``.

    They are at 1 Mpc in a detector under the source, and are valid from `cutoff` Hz up.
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
        cutoff: float,
        model_numbers: Indices | None = None,
        other_columns: parameters.Columns | None = None,
    ) -> None:
        self.mass1, self.mass2 = columns["mass1"], columns["mass2"]
        self._models = models
        self._cutoff = cutoff
        if model_numbers is None:
            model_numbers = np.zeros(len(self), int)
        self._model_numbers = model_numbers
        self.is_modulated = np.zeros(len(self), bool)
        self.batch_size = np.full(len(self), LARGEST_BATCH)
        # The rows that a family can make together, and those of them with one mode.
        self._is_vectorised = np.zeros(len(self), bool)
        self._is_one_mode = np.zeros(len(self), bool)
        # For each model, the columns that any of its rows sets.
        self._columns: list[parameters.Columns] = []
        for number, model in enumerate(models):
            rows = self._model_numbers == number
            own = {
                name: values
                for name, values in columns.items()
                if parameters.is_set(name, values[rows])
            }
            is_modulated = parameters.is_modulated(own, model.has_higher_modes)
            self.is_modulated |= rows & is_modulated
            if model.family is None:
                self.batch_size[rows & self.is_modulated] = _MODULATED_BATCH
                self.batch_size[rows & model.is_time_domain] = 1
            elif _VECTORISED.issuperset(own):
                is_finite = np.isfinite(list(own.values())).all(axis=0)
                self._is_vectorised |= rows & is_finite
                if not model.has_higher_modes:
                    self._is_one_mode |= rows & self._is_vectorised
            if model.is_plugin:
                own = {**(other_columns or {}), **own}
            self._columns.append(own)
        self._modulated_models = set(self._model_numbers[self.is_modulated].tolist())
        self._f_lower = columns.get("f_lower", np.zeros(len(self)))
        self._latest: dict[int, Strain] = {}

    def __len__(self) -> int:
        return len(self.mass1)

    def __getstate__(self) -> dict[str, Any]:
        # The kept strains may be closures, which cannot go to a worker.
        return {**self.__dict__, "_latest": {}}

    def model(self, index: int) -> Model:
        """The model of one."""
        return self._models[self._model_numbers[index]]

    def row(self, index: int) -> dict[str, Any]:
        """The parameters of one."""
        return parameters.rows_of(self._columns[self._model_numbers[index]], [index])[0]

    def start(self, index: int) -> float:
        """The frequency in Hz at which one starts."""
        return max(self._f_lower[index], self._cutoff)

    def chirp_time(self, index: int) -> float:
        """Roughly the seconds from the start of one to its merger."""
        mass1, mass2 = self.mass1[index], self.mass2[index]
        eta = eta_from_mass_ratio(mass1 / mass2)
        return chirp_times(mass1 + mass2, eta, self.start(index))[0]

    def strain(self, index: int) -> Strain:
        """One, as a function. The latest are kept, as they may be slow to make."""
        if index not in self._latest:
            if len(self._latest) >= min(self.batch_size[index], _MODULATED_BATCH):
                self._latest = {}
            model = self.model(index)
            self._latest[index] = model.waveform(self.row(index), self._cutoff)
        return self._latest[index]

    def strains(
        self, frequencies: FloatArray, indices: Indices, *, simplified: bool = False
    ) -> Strains:
        """Some of them at `frequencies` in Hz; if `simplified`, without modulation."""
        samples = np.empty((len(indices), len(frequencies)), complex)
        is_made = np.zeros(len(indices), bool)
        for number, rows in self._by_model(indices, self._is_vectorised):
            with contextlib.suppress(InputError):  # The loop below names the culprit.
                samples[rows] = self._from_family(
                    frequencies, number, indices[rows], simplified
                )
                is_made |= rows
        for position in np.flatnonzero(~is_made):
            index = indices[position]
            if simplified:
                row = parameters.without_modulation(self.row(index))
                strain = self.model(index).waveform(row, self._cutoff)
            else:
                strain = self.strain(index)
            samples[position] = strain(frequencies)
        if simplified:
            return Strains(samples, np.zeros(len(indices)))
        return Strains(samples, np.where(is_made, self._late_starts(indices), 0))

    def binned(
        self, grid: CoarseGrid, indices: Indices, strains: Strains | None = None
    ) -> Binned:
        """Some of them on a coarse grid, from their `strains` there if already made.

        The rows must have been through `strains` once, which checks them.
        """
        parts = [
            (rows, self._one_mode(grid, number, indices[rows]))
            for number, rows in self._by_model(indices, self._is_one_mode)
        ]
        others = ~self._is_one_mode[indices]
        if others.any() or not parts:
            if strains is None:
                samples, starts = self.strains(grid.frequencies, indices[others])
            else:
                samples, starts = strains.samples[others], strains.starts[others]
            parts.append((others, grid.binned_strains(samples, starts)))
        if len(parts) == 1:
            return parts[0][1]
        positions = np.concatenate([np.flatnonzero(rows) for rows, _ in parts])
        columns = zip(*(part for _, part in parts), strict=True)
        return Binned(*map(np.concatenate, columns)).take(np.argsort(positions))

    def _by_model(self, indices: Indices, is_wanted: Any) -> Iterator[tuple[int, Any]]:
        """The number of each model among the wanted `indices`, and its mask."""
        numbers = np.where(is_wanted[indices], self._model_numbers[indices], -1)
        for number in set(numbers.tolist()) - {-1}:
            yield number, numbers == number

    def _late_starts(self, indices: Indices) -> FloatArray:
        """Each ``f_lower``, or 0 where that cuts nothing off."""
        starts = self._f_lower[indices]
        return np.where(starts > self._cutoff, starts, 0)

    def _from_family(
        self, frequencies: FloatArray, number: int, indices: Indices, simplified: bool
    ) -> ComplexArray:
        """Rows of one family at once. They continue below their ``f_lower``."""
        family = self._models[number].family
        assert family is not None
        columns = self._columns[number]
        if simplified:
            columns = parameters.without_modulation(columns)
        values: dict[str, Any] = {name: columns[name][indices] for name in columns}
        if simplified and number in self._modulated_models:
            # Even face-on, the (3,2) mode beats with the ring-down of the (2,2) mode.
            values["mode_array"] = [(2, 2)]
        values.pop("f_lower", None)
        f_final = values.pop("f_final", None)
        # Turning the detector is turning the source the other way.
        values["long_asc_nodes"] = -values.pop("polarization", 0.0)
        samples = family.polarizations(frequencies, **values)[0]
        if f_final is not None:
            samples[frequencies >= _or_infinity(f_final)[:, None]] = 0
        return samples

    def _one_mode(self, grid: CoarseGrid, number: int, indices: Indices) -> Binned:
        """Rows of a family that has only the (2,2) mode, whose ends are known.

        The angles change its size, and its phase by a constant, which no match sees.
        """
        family = self._models[number].family
        assert family is not None
        values = {name: one[indices] for name, one in self._columns[number].items()}
        binned = sample_dominant_mode(
            grid,
            family,
            values["mass1"].astype(float),
            values["mass2"].astype(float),
            self._late_starts(indices),
            _or_infinity(values.get("f_final", 0.0)),
        )
        if values.keys().isdisjoint(parameters.ANGLES):
            return binned
        angles = [values.get(name, 0.0) for name in parameters.ANGLES]
        size = np.abs(mode_in_detector((2, 2), *angles))
        return binned._replace(norm=binned.norm * size)


def _or_infinity(f_final: Any) -> FloatArray:
    """An ``f_final`` of 0 stands for none."""
    return np.where(f_final == 0, np.inf, f_final)
