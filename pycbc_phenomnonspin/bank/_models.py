"""Which model makes each template, and each signal."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._approximants import Approximant, Model, detector_strain, parameters
from .._support.files import PathLike
from .._support.units import ComplexArray, FloatArray
from ..errors import InputError
from ..model import CUSTOM, Family, get_family, with_families, without_warnings
from ..overlap import Strain
from ._bank import Bank, waveform_columns

Choice = str | Family | Sequence[str] | None


class _HybridModel(Model):
    """A hybrid, scaled to each row's total mass."""

    is_time_domain = True

    def __init__(self, hybrid: Any) -> None:
        self._hybrid, self.name = hybrid, f"hybrid {hybrid.label}"
        self.has_higher_modes = len(hybrid.modes) > 1

    def waveform(self, row: parameters.Row, lowest: float) -> Strain:
        parameters.check_row(row)
        for name in row.keys() - {*parameters.MASSES, *parameters.ANGLES, "f_lower"}:
            raise InputError(f"a hybrid has no {name}; leave it out")
        angles = {name: row.get(name, 0.0) for name in parameters.ANGLES}
        polarization, total_mass = (
            angles.pop("polarization"),
            row["mass1"] + row["mass2"],
        )

        def strain(frequencies: FloatArray) -> ComplexArray:
            first = frequencies.searchsorted(row.get("f_lower", 0))
            plus, cross = self._hybrid.polarizations(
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


class Models(NamedTuple):
    """The distinct names, families and hybrids of a table, and each row's number."""

    sources: list[Any]
    numbers: NDArray[np.int64]

    def resolved(self, *, strict: bool) -> list[Model]:
        """The models. Unless `strict`, one unknown name among several is no error."""
        models: list[Model] = []
        for one in self.sources:
            try:
                models.append(
                    Approximant(one)
                    if isinstance(one, str | Family)
                    else _HybridModel(one)
                )
            except InputError:
                if strict or len(self.sources) == 1:
                    raise
                models.append(_UnknownModel(one))
        return models


def template_models(bank: Bank, approximant: Choice) -> NDArray[Any]:
    """Each template's model, as `pycbc_inspiral` would choose it."""
    if not approximant:
        if bank.approximants is not None and bank.approximants.all():
            return bank.approximants
        if not (approximant := bank.approximant):
            raise InputError("the bank names no approximant; pass --approximant")
    words = [approximant] if isinstance(approximant, str | Family) else [*approximant]
    if len(words) == 1 and not (isinstance(words[0], str) and ":" in words[0]):
        return np.full(len(bank), words[0], object)
    from pycbc.io import WaveformArray
    from pycbc.waveform.bank import parse_approximant_arg

    zeros = np.zeros(len(bank))
    columns = dict.fromkeys((*parameters.SPINS, *parameters.BAND, "inclination"), zeros)
    columns["template_duration"] = zeros if bank.duration is None else bank.duration
    columns |= {**bank.other_columns, **bank.parameters, **waveform_columns(bank)}
    numbers = {name: one for name, one in columns.items() if one.dtype != object}
    try:
        table = WaveformArray.from_arrays(list(numbers.values()), names=list(numbers))
        names = parse_approximant_arg(words, table)
    except Exception as error:  # PyCBC evaluates the conditions as Python.
        raise InputError(
            f"PyCBC cannot apply the approximants {words} ({error}); write them as "
            "'SPAtmplt:mtotal<4' 'IMRPhenomD:else', with mtotal, mchirp, eta, chi_eff "
            "or the bank's parameters"
        ) from None
    if not (names != "").all():
        raise InputError(
            f"template {(names == '').argmax()} meets no condition of {words}; end "
            "them with one such as 'IMRPhenomD:else'"
        )
    return names.astype(object)


def choose_models(
    tables: Sequence[tuple[Sequence[Any], parameters.Columns]],
    calibration_file: PathLike | None,
) -> list[Models]:
    """The models of each table, which is each row's model and the columns.

    Ours become families, which warn of their mass ratios here and nowhere else.
    """
    chosen = []
    for models, columns in tables:
        if "calibration_file" in columns and not calibration_file:
            models = [
                get_family(CUSTOM, path) if model == CUSTOM else model
                for model, path in zip(models, columns["calibration_file"], strict=True)
            ]
        number_of = {model: n for n, model in enumerate(dict.fromkeys(models))}
        names = [
            m.removesuffix("_INTERP") if isinstance(m, str) else m for m in number_of
        ]
        chosen.append(Models(names, np.array([number_of[model] for model in models])))
    every = iter(
        with_families([m for one in chosen for m in one.sources], calibration_file)
    )
    for (sources, numbers), (_, columns) in zip(chosen, tables, strict=True):
        with np.errstate(all="ignore"):
            ratios = columns["mass1"] / columns["mass2"]
        for number in range(len(sources)):
            if isinstance(source := next(every), Family):
                source = without_warnings(source, ratios[numbers == number])
            sources[number] = source
    return chosen
