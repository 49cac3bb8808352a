"""From a bank's rows to the templates that `pycbc_inspiral` makes of them.

That program's `FilterBank` passes a whole row to `get_waveform_filter`, and keeps h+.
With ``--enable-bank-start-frequency`` a template starts at its own ``f_lower``. It ends
at its ``f_final``, or else as `filter_ends` says. The columns that do not reach the
waveform are listed here; `tests/bank/test_rows.py` holds each against `FilterBank`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._approximants import (
    BAND,
    MASSES,
    SPINS,
    filter_ends,
    is_set,
)
from .._support.files import PathLike
from ..errors import InputError, warn
from ..model import Family
from ._bank import Bank, approximants_of, extras_of
from ._models import Binaries, with_models

Choice = str | Family | Sequence[str] | None

# The parameters that change no template, and why.
_IGNORED = {
    "phase_order": "pycbc_inspiral replaces it with its own --order",
    "f_final_func": "pycbc_inspiral does not apply it; give each row an f_final",
}
# The other keywords that `FilterBank` passes itself, in place of any such column.
_OVERRIDDEN = ("taper",)


def bank_templates(
    bank: Bank, approximant: Choice = None, calibration_file: PathLike | None = None
) -> Binaries:
    """The bank's templates, as `pycbc_inspiral` makes them.

    `approximant` is that program's option, or a family; by default each row names its
    own. The `calibration_file` is for those of PhenomNonSpinCustom.
    """
    return templates_with(bank, template_choices(bank, approximant), calibration_file)


def templates_with(
    bank: Bank, choices: NDArray[Any], calibration_file: PathLike | None
) -> Binaries:
    """`bank_templates`, with each row's approximant or family in `choices`."""
    columns = listed_parameters(bank)
    for name in sorted(columns.keys() & _IGNORED):
        del columns[name]
        warn(f"the bank's column {name} changes no template: {_IGNORED[name]}")

    if bank.f_final is None or "f_final" in extras_of(bank).unlisted:
        ends = filter_ends(choices, columns)
        if ends.any():
            columns["f_final"] = ends

    others = {n: one for n, one in bank.other_columns.items() if n not in _OVERRIDDEN}
    return with_models(columns, others, choices.tolist(), calibration_file)


def listed_parameters(bank: Bank) -> dict[str, NDArray[Any]]:
    """Every parameter that the bank sets, and that PyCBC would read from its file."""
    columns = {name: getattr(bank, name) for name in (*MASSES, *BAND)}
    columns |= bank.parameters
    unlisted = extras_of(bank).unlisted
    return {
        name: values
        for name, values in columns.items()
        if values is not None and is_set(name, values) and name not in unlisted
    }


def template_choices(bank: Bank, approximant: Choice) -> NDArray[Any]:
    """Each template's approximant or family, as `pycbc_inspiral` would choose it."""
    if not approximant:
        names = approximants_of(bank)
        if not names.all():
            raise InputError("the bank names no approximant; pass --approximant")
        return names
    if isinstance(approximant, Family):
        return np.full(len(bank), approximant, object)
    words = [approximant] if isinstance(approximant, str) else list(approximant)
    if len(words) == 1 and ":" not in str(words[0]):
        return np.full(len(bank), words[0], object)
    return _chosen_by_conditions(bank, words)


def _chosen_by_conditions(bank: Bank, words: list[str]) -> NDArray[Any]:
    from pycbc.io import WaveformArray
    from pycbc.waveform.bank import parse_approximant_arg

    zeros = np.zeros(len(bank))
    columns = dict.fromkeys((*SPINS, *BAND, "inclination"), zeros)
    columns["template_duration"] = zeros if bank.duration is None else bank.duration
    columns |= {**bank.other_columns, **bank.parameters, **listed_parameters(bank)}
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
