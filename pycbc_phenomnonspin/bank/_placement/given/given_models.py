"""Which models a completion uses: for the given rows, and for the new templates."""

import dataclasses
from typing import NamedTuple

import numpy as np

from ...._approximants import Approximant, is_ours, plain_name
from ...._support.files import PathLike
from ....errors import InputError, warn
from ....model import APPROXIMANTS, CUSTOM, Family, as_family
from ..._bank import Bank, approximant_fields, approximants_of
from ..._record import DEFAULT_APPROXIMANT
from ..._templates import listed_parameters

# The models of given rows that spin and name none, by the spins that each takes. PyCBC
# knows their lengths, without which pycbc_live and pycbc_compress_bank fail.
_SPINNING_MODELS = {
    "IMRPhenomPv2": ("spin1x", "spin1y", "spin2x", "spin2y"),
    "IMRPhenomD": ("spin1z", "spin2z"),
}


class NamedBank(NamedTuple):
    """A given bank whose rows all name their models, and the new templates' family."""

    bank: Bank
    family: Family


def with_all_models(
    bank: Bank, approximant: str | Family, calibration_file: PathLike | None
) -> NamedBank:
    """Apply the user's `approximant` to the rows that name none, and to new templates.

    If it is not ours, it is only for the rows, and new templates are of the default.
    """
    names = approximants_of(bank).copy()
    if isinstance(approximant, Family) or approximant in APPROXIMANTS:
        for_new = approximant
        for_given = approximant if isinstance(approximant, str) else approximant.name
        _name_spinning_rows(bank, names, for_given)
    else:
        for_given = approximant
        if is_ours(approximant):
            for_new = plain_name(approximant)
        else:
            for_new = DEFAULT_APPROXIMANT
            Approximant(approximant)  # This refuses a name that PyCBC lacks.
        if names.all() and approximant not in names:
            warn(
                f"{approximant} has no effect: every given template names its "
                "approximant, and the new ones are of ours; leave --approximant out"
            )
    names[names == ""] = for_given

    has_custom_rows = CUSTOM in map(plain_name, set(names))
    is_file_for_rows_alone = (
        has_custom_rows and isinstance(for_new, str) and for_new != CUSTOM
    )
    family = as_family(for_new, None if is_file_for_rows_alone else calibration_file)
    _check_modes_can_be_joined(bank, set(names), family)
    return NamedBank(dataclasses.replace(bank, **approximant_fields(names)), family)


def _name_spinning_rows(bank: Bank, names: np.ndarray, ours: str) -> None:
    """Our families have no spin, so unnamed rows with spin get one of LAL's models."""
    parameters = listed_parameters(bank)
    for model, spins in _SPINNING_MODELS.items():
        has_spin = np.zeros(len(bank), bool)
        for spin in parameters.keys() & spins:
            has_spin |= parameters[spin] != 0
        rows = has_spin & (names == "")
        if rows.any():
            names[rows] = model
            warn(
                f"{rows.sum()} given templates have spin and no approximant, and "
                f"{ours} has no spin, so they are taken as {model}; pass another with "
                "--approximant"
            )


def _check_modes_can_be_joined(bank: Bank, names: set[str], family: Family) -> None:
    """LAL's models get a bank's mode_array only if every row holds one number."""
    selects_modes = "mode_array" in listed_parameters(bank)
    if selects_modes and len(family.modes) > 1 and not all(map(is_ours, names)):
        raise InputError(
            "the given bank has a mode_array, which PyCBC could not read beside "
            f"templates with all the modes of {family.name}; drop that column, or "
            "place those as a bank of their own"
        )
