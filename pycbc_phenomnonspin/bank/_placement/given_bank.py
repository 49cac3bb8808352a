"""A bank that placement must keep whole, and add to."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._approximants import DEFAULTS, parameters
from ..._support.files import PathLike
from ..._support.units import FloatArray
from ...errors import warn
from ...model import Family
from ...noise import NoiseCurve
from .._bank import (
    Bank,
    bank_from_table,
    derived_columns,
    start_frequency,
    waveform_columns,
)
from .._durations import Durations
from .._files import read_table
from .._models import choose_models
from .._region import chirp_mass
from .._search.best_template import Search
from .._search.waveforms import Waveforms

# Masses this close are the same but for XML's single precision.
_SAME_MASS = 3e-7


def read_whole(path: PathLike) -> Bank:
    """`read_bank`, but with even the columns that change no waveform."""
    table = read_table(path, ["sngl_inspiral"])
    bank = bank_from_table(table, path)
    rest = table.parameters.keys() - {
        *parameters.MASSES,
        *parameters.BAND,
        *bank.parameters,
    }
    unused = {name: table.parameters[name] for name in sorted(rest)} | table.unused
    return dataclasses.replace(bank, other_columns={**bank.other_columns, **unused})


def with_approximants(bank: Bank, name: str, is_ours: bool) -> Bank:
    """`bank`, with `name` as the approximant of the rows that have none.

    Our families have no spin, so rows with spin get one of LAL's models instead.
    """
    names = np.full(len(bank), bank.approximant or "", object)
    names = names if bank.approximants is None else bank.approximants.copy()
    spins = {n: one != 0 for n, one in bank.parameters.items() if n in parameters.SPINS}
    for model, axes in (("IMRPhenomXP", "xy"), ("IMRPhenomD", "z")) if is_ours else ():
        has_spin = sum(one for n, one in spins.items() if n[-1] in axes) > 0
        if count := np.count_nonzero(rows := has_spin & (names == "")):
            names[rows] = model
            warn(
                f"{count} given templates have spin and no approximant, and {name} has "
                f"no spin, so they are taken as {model}; pass another with "
                "--approximant"
            )
    names[names == ""] = name
    return dataclasses.replace(bank, **_approximant_fields(names))


def _approximant_fields(names: NDArray[Any]) -> dict[str, Any]:
    if len(set(names)) == 1:
        return {"approximant": names[0], "approximants": None}
    return {"approximant": None, "approximants": names}


def approximants_of(bank: Bank) -> NDArray[Any]:
    """Each template's."""
    if bank.approximants is None:
        return np.full(len(bank), bank.approximant, object)
    return bank.approximants


class GivenBank:
    """The templates of `bank`, beside those that `durations` describes.

    Attributes
    ----------
    search : Search
    has_sharp_edges : bool
        Whether a template may start or end abruptly inside the band.
    """

    def __init__(self, bank: Bank, durations: Durations, noise: NoiseCurve) -> None:
        self.bank, family, columns = bank, durations.family, waveform_columns(bank)
        names = approximants_of(bank)
        is_ours = names == family.name
        table = (
            np.where(is_ours, np.array(family), names).tolist(),
            {**bank.other_columns, **columns},
        )
        (chosen,) = choose_models([table], None)
        models, cutoff = chosen.resolved(strict=True), noise.low_frequency_cutoff
        templates = Waveforms(
            columns, models, cutoff, chosen.numbers, bank.other_columns
        )
        self.search = Search(templates, noise)
        starts = np.maximum(columns.get("f_lower", np.zeros(len(bank))), cutoff)
        self.has_sharp_edges = (
            "f_final" in columns
            or starts.max() > cutoff
            or not all(
                model.family.form == "plus"
                if model.family
                else model.name.startswith("IMRPhenom")
                for model in models
            )
        )
        # Those that placement could have made itself, by ascending chirp mass.
        for name in bank.parameters:
            is_ours &= bank.parameters[name] == DEFAULTS[name]
        rows = np.flatnonzero(is_ours)
        masses = bank.mass1[rows], bank.mass2[rows]
        is_same = np.abs(starts[rows] / durations.start(*masses) - 1) < 1e-5
        if "f_final" in columns:
            ends = columns["f_final"][rows]
            is_same &= (ends == 0) | (ends > 0.999 * family.end_frequency(*masses))
        keys = _keys(*masses)[:, is_same]
        self._keys = np.c_[keys[:, np.argsort(keys[0])], [np.inf, np.inf]]

    def holds(self, mass1: FloatArray, mass2: FloatArray) -> NDArray[np.bool_]:
        """Whether the bank has the very template that we would place at each."""
        keys = _keys(mass1, mass2)
        nearby = (
            self._keys[0].searchsorted(keys[0] - _SAME_MASS) + np.arange(4)[:, None]
        )
        others = self._keys[:, np.minimum(nearby, self._keys.shape[1] - 1)]
        return (np.abs(others - keys[:, None]) <= _SAME_MASS).all(axis=0).any(axis=0)

    def followed_by(
        self, new: Bank | None, record: dict[str, Any], family: Family
    ) -> Bank:
        """The bank with all its columns, then the `new` templates, and a `record`."""
        # What the given bank said of its own placement no longer holds.
        misses = (
            "max_miss_fraction",
            "miss_fraction",
            "miss_fraction_error",
            "least_match",
        )
        record = dict.fromkeys(misses) | record
        old = dataclasses.replace(self.bank, **record, is_outdated=False)
        if new is None:
            return old
        masses, cutoff = (new.mass1, new.mass2), record["low_frequency_cutoff"]
        fields: dict[str, Any] = _approximant_fields(
            np.r_[approximants_of(old), approximants_of(new)]
        )
        fields |= {
            "mass1": np.r_[old.mass1, new.mass1],
            "mass2": np.r_[old.mass2, new.mass2],
        }
        starts = np.full(len(old), cutoff) if old.f_lower is None else old.f_lower
        fields["f_lower"] = np.r_[starts, new.f_lower]
        if old.f_final is not None:
            fields["f_final"] = np.r_[old.f_final, family.end_frequency(*masses)]
        if old.duration is not None:
            fields["duration"] = np.r_[old.duration, new.duration]

        def parameter(bank: Bank, name: str) -> NDArray[Any]:
            default = parameters.as_column(name, [DEFAULTS[name]]).repeat(len(bank))
            return bank.parameters.get(name, default)

        names = {*old.parameters, *new.parameters}
        fields["parameters"] = {
            n: np.r_[parameter(old, n), parameter(new, n)] for n in names
        }
        known = derived_columns(*masses, start_frequency(self.bank) or cutoff)
        fields["other_columns"] = {}
        for name in old.other_columns.keys() - names:
            values = old.other_columns[name]
            blank = DEFAULTS.get(name, "" if values.dtype == object else 0)
            added = known.get(name, np.full(len(new), blank)).astype(values.dtype)
            fields["other_columns"][name] = np.r_[values, added]
        return dataclasses.replace(old, **fields)


def _keys(mass1: FloatArray, mass2: FloatArray) -> FloatArray:
    return np.log([chirp_mass(mass1, mass2), mass1 + mass2])
