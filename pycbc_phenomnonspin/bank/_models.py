"""A table of binaries with the model that makes each, resolved from its name once."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._approximants import (
    Approximant,
    Model,
    detector_strain,
    parameters,
    plain_name,
)
from .._support.files import PathLike
from .._support.units import ComplexArray, FloatArray
from ..errors import InputError, warn
from ..model import CUSTOM, Family, get_family, refuse_unused_calibration
from ..noise import NoiseCurve
from ..overlap import Strain
from ._search import Waveforms


class HybridModel(Model):
    """A hybrid, scaled to each row's total mass."""

    is_time_domain = True

    def __init__(self, hybrid: Any) -> None:
        self.hybrid = hybrid
        self.name = f"hybrid {hybrid.label}"
        self.has_higher_modes = len(hybrid.modes) > 1

    def waveform(self, row: parameters.Row, lowest: float) -> Strain:
        """One binary's strain at 1 Mpc."""
        parameters.check_row(row)
        for name in row.keys() - {*parameters.MASSES, *parameters.ANGLES, "f_lower"}:
            raise InputError(f"a hybrid has no {name}; leave it out")
        angles = {name: row.get(name, 0.0) for name in parameters.ANGLES}
        polarization = angles.pop("polarization")
        total_mass = row["mass1"] + row["mass2"]

        def strain(frequencies: FloatArray) -> ComplexArray:
            first = frequencies.searchsorted(row.get("f_lower", 0))
            plus, cross = self.hybrid.polarizations(
                frequencies[first:], total_mass, **angles
            )
            return np.pad(detector_strain(plus, cross, polarization), (int(first), 0))

        return strain


class _UnknownModel(Model):
    """A name that PyCBC does not know, which fails only its own rows."""

    is_plugin = True

    def __init__(self, name: str) -> None:
        self.name = name

    def waveform(self, row: parameters.Row, lowest: float) -> Strain:
        return Approximant(self.name).waveform(row, lowest)


class Binaries(NamedTuple):
    """A bank's templates or some signals, with all that makes their waveforms."""

    columns: parameters.Columns  # PyCBC's parameters.
    other_columns: parameters.Columns  # Only a plugin's model gets these.
    models: list[Model]  # The distinct ones.
    numbers: NDArray[np.int64]  # Each row's place in `models`.
    reads_calibration_file: bool

    def waveforms(self, noise: NoiseCurve) -> Waveforms:
        """Their waveforms in the band of `noise`."""
        return Waveforms(
            self.columns,
            self.models,
            noise.low_frequency_cutoff,
            self.numbers,
            self.other_columns,
        )

    def model_names(self) -> list[str]:
        """The name of each row's model."""
        names = np.array([model.name for model in self.models], object)
        return names[self.numbers].tolist()


def with_models(
    columns: parameters.Columns,
    other_columns: parameters.Columns,
    choices: Sequence[Any],
    calibration_file: PathLike | None,
    *,
    allow_unknown: bool = False,
) -> Binaries:
    """Resolve each row's choice of model: a name, a family or a hybrid.

    Our families warn of their mass ratios here, and nowhere else. With `allow_unknown`,
    one unknown name among several fails only when its rows are made.
    """
    custom = {one for one in set(choices) if _is_custom(one)}
    own_files = other_columns.get("calibration_file")
    if custom and own_files is not None:
        if calibration_file:
            _warn_of_replaced_files(own_files, calibration_file)
        else:
            choices = [
                get_family(CUSTOM, path) if choice in custom else choice
                for choice, path in zip(choices, own_files, strict=True)
            ]

    number_of = {choice: n for n, choice in enumerate(dict.fromkeys(choices))}
    numbers = np.array([number_of[choice] for choice in choices])
    with np.errstate(all="ignore"):  # Bad masses are refused where they are sampled.
        ratios = columns["mass1"] / columns["mass2"]
    models: list[Model] = []
    for choice, number in number_of.items():
        if not isinstance(choice, str | Family):
            models.append(HybridModel(choice))
            continue
        file = calibration_file if choice in custom else None
        try:
            models.append(Approximant.resolve(choice, file, ratios[numbers == number]))
        except InputError:
            if not allow_unknown or len(number_of) == 1 or choice in custom:
                raise
            models.append(_UnknownModel(str(choice)))
    return Binaries(columns, other_columns, models, numbers, bool(custom))


def _is_custom(choice: Any) -> bool:
    return isinstance(choice, str) and plain_name(choice) == CUSTOM


def _warn_of_replaced_files(own_files: NDArray[Any], given: PathLike) -> None:
    replaced = set(own_files) - {"", str(given)}
    if replaced:
        warn(
            f"{given} takes the place of the calibration file that rows name "
            f"themselves, such as {min(replaced)}; PyCBC would use their own"
        )


def check_calibration_is_read(
    calibration_file: PathLike | None, *tables: Binaries
) -> None:
    """Refuse a calibration file that no row of the `tables` reads."""
    if not any(table.reads_calibration_file for table in tables):
        refuse_unused_calibration(tables[0].models[0].name, calibration_file)
