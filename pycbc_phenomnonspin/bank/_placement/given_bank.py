"""A bank that placement must keep whole, and add to."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._approximants import DEFAULTS, parameters
from ..._support.files import PathLike
from ..._support.text import listing
from ..._support.units import FloatArray, eta_from_mass_ratio
from ...errors import InputError, warn
from ...model import APPROXIMANTS, CUSTOM
from ...noise import NoiseCurve
from .._bank import (
    MISS_FIELDS,
    Bank,
    bank_from_table,
    derived_columns,
    start_frequency,
    waveform_columns,
)
from .._durations import Durations
from .._files import read_table
from .._models import choose_models
from .._region import chirp_mass, chirp_times
from .._search.best_template import Search
from .._search.waveforms import Waveforms

# Masses this close are the same but for XML's single precision.
_SAME_MASS = 3e-7


def read_whole(path: PathLike) -> Bank:
    """`read_bank`, but with even the columns that change no waveform."""
    table = read_table(path, ["sngl_inspiral"])
    if table.left_out:
        warn(
            f"only columns of real numbers or text are kept from {path}, so the new "
            f"bank lacks {listing(table.left_out)}; make that again if you need it"
        )
    bank = bank_from_table(table, path)
    used = {*parameters.MASSES, *parameters.BAND, *bank.parameters}
    unused = {n: one for n, one in table.parameters.items() if n not in used}
    others = {**bank.other_columns, **unused, **table.unused}
    return dataclasses.replace(bank, other_columns=others)


def new_approximant(name: str) -> str:
    """That of the new templates, if `name` is that of the given ones."""
    name = name.removesuffix("_INTERP")
    return name if name in APPROXIMANTS else "PhenomNonSpinPlus"


def with_approximants(bank: Bank, name: str, is_ours: bool) -> Bank:
    """`bank`, with `name` as the approximant of the rows that have none.

    Our families have no spin, so rows with spin get one of LAL's models instead.
    """
    names = approximants_of(bank).copy()
    if not is_ours and name not in names and names.all():
        warn(
            f"{name} has no effect: every given template names its approximant, and "
            "the new ones are of ours; leave --approximant out"
        )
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
    """Each template's approximant, or "" if it names none."""
    if bank.approximants is None:
        return np.full(len(bank), bank.approximant or "", object)
    return bank.approximants


class GivenBank:
    """The templates of `bank`, to which those that `durations` describes are added.

    The `calibration_file` is for all of either kind that are of PhenomNonSpinCustom.

    Attributes
    ----------
    search : Search
    has_sharp_edges : bool
        Whether a template may start or end abruptly inside the band.
    """

    def __init__(
        self,
        bank: Bank,
        durations: Durations,
        noise: NoiseCurve,
        calibration_file: PathLike | None,
    ) -> None:
        self.bank, family, columns = bank, durations.family, waveform_columns(bank)
        self._family, self._calibration_file = family, ""
        names, cutoff = approximants_of(bank), noise.low_frequency_cutoff
        is_ours = names == family.name
        if family.name == CUSTOM:
            self._calibration_file, calibration_file = str(calibration_file or ""), None
            # PyCBC makes a row that names a file of its own from that one.
            is_ours &= bank.other_columns.get("calibration_file", "") == ""
        sources = np.where(is_ours, np.array(family), names).tolist()
        others = bank.other_columns
        try:
            (chosen,) = choose_models(
                [(sources, {**others, **columns})], calibration_file
            )
            models = chosen.resolved(strict=True)
            templates = Waveforms(columns, models, cutoff, chosen.numbers, others)
            self.search = Search(templates, noise)
        except InputError as error:
            raise InputError(f"the given bank cannot be used: {error}") from None
        starts = np.maximum(columns.get("f_lower", np.zeros(len(bank))), cutoff)
        if durations.longest:
            _warn_of_long_templates(bank, starts, durations.longest)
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

    def followed_by(self, new: Bank | None, record: dict[str, Any]) -> Bank:
        """The bank with all its columns, then the `new` templates, and a `record`."""
        # What the given bank said of its own placement no longer holds.
        record = dict.fromkeys(MISS_FIELDS) | record
        old = dataclasses.replace(self.bank, **record, is_outdated=False)
        if new is None:
            return old
        masses, cutoff = (new.mass1, new.mass2), record["low_frequency_cutoff"]
        fields = _approximant_fields(np.r_[approximants_of(old), approximants_of(new)])
        fields["mass1"], fields["mass2"] = np.c_[[old.mass1, old.mass2], masses]
        # PyCBC uses the rows' own starts only if none is 0.
        starts = np.zeros(len(old)) if old.f_lower is None else old.f_lower
        fields["f_lower"] = np.r_[np.where(starts, starts, cutoff), new.f_lower]
        if old.f_final is not None:
            fields["f_final"] = np.r_[old.f_final, self._family.end_frequency(*masses)]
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
        fields["other_columns"] = others = {}
        for name, values in old.other_columns.items():
            added = np.full(len(new), DEFAULTS.get(name, 0))
            if values.dtype == object:
                text = self._calibration_file * (name == "calibration_file")
                added = np.full(len(new), text, object)
            if name not in names:
                is_known = name in known and values.dtype != object
                others[name] = np.r_[
                    values, known[name] if is_known else added.astype(values.dtype)
                ]
        return dataclasses.replace(old, **fields)


def _warn_of_long_templates(bank: Bank, starts: FloatArray, longest: float) -> None:
    """Judge by the Newtonian chirp time, since any model's length is above that."""
    total, eta = bank.mass1 + bank.mass2, eta_from_mass_ratio(bank.mass1 / bank.mass2)
    times = chirp_times(total, eta, starts)[:, 0]
    if count := np.count_nonzero(times > longest):
        warn(
            f"at least {count} of the given templates last over {longest:g} s, and are "
            "kept as they are; raise their f_lower if a search cannot hold them"
        )


def _keys(mass1: FloatArray, mass2: FloatArray) -> FloatArray:
    return np.log([chirp_mass(mass1, mass2), mass1 + mass2])
