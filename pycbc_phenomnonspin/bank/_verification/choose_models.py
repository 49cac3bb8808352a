"""Which model makes each template, and each signal."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._approximants import Approximant
from ..._approximants.parameters import BAND, MASSES, SPINS, Columns
from ..._support.files import PathLike
from ...errors import InputError
from ...model import CUSTOM, Family, get_family, with_families, without_warnings
from .._bank import Bank, waveform_columns
from .signals import Signals

Choice = str | Family | Sequence[str] | None


class Models(NamedTuple):
    """The distinct models of a table, and the number among them of each row's."""

    sources: list[Any]
    numbers: NDArray[np.int64]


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
    columns = dict.fromkeys((*SPINS, *BAND, "inclination"), zeros)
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


def _numbered(
    models: Sequence[Any], others: Columns, calibration_file: PathLike | None
) -> Models:
    if "calibration_file" in others and not calibration_file:
        models = [
            get_family(CUSTOM, path) if model == CUSTOM else model
            for model, path in zip(models, others["calibration_file"], strict=True)
        ]
    number_of = {model: n for n, model in enumerate(dict.fromkeys(models))}
    sources = [
        m.removesuffix("_INTERP") if isinstance(m, str) else m for m in number_of
    ]
    return Models(sources, np.array([number_of[model] for model in models]))


def _silenced(source: Any, mass1: Any, mass2: Any) -> Any:
    """Give a family's warning about mass ratios here and once, not in every worker."""
    if not isinstance(source, Family):
        return source
    with np.errstate(all="ignore"):
        ratios = np.maximum(mass1 / mass2, mass2 / mass1)
    ratios = ratios[np.isfinite(ratios) & (ratios >= 1)]
    for ratio in (ratios.max(), ratios.min()) if len(ratios) else ():
        without_warnings(source, float(ratio))
    return without_warnings(source)


def choose_models(
    bank: Bank, approximant: Choice, signals: Signals, calibration_file: PathLike | None
) -> tuple[Models, Models]:
    """The templates' and the signals', with ours as families that need no file."""
    names = template_models(bank, approximant).tolist()
    of_bank = _numbered(names, bank.other_columns, calibration_file)
    of_signals = _numbered(signals.models, signals.other_columns, calibration_file)
    sources = iter(
        with_families(of_bank.sources + of_signals.sources, calibration_file)
    )
    signal_masses = [signals.parameters[name] for name in MASSES]
    for models, masses in (
        (of_bank, [bank.mass1, bank.mass2]),
        (of_signals, signal_masses),
    ):
        for number in range(len(models.sources)):
            own = (mass[models.numbers == number] for mass in masses)
            models.sources[number] = _silenced(next(sources), *own)
    # A misspelt name is no fault of one signal, unless a file names several.
    if len(of_signals.sources) == 1 and isinstance(of_signals.sources[0], str):
        Approximant(of_signals.sources[0])
    return of_bank, of_signals
