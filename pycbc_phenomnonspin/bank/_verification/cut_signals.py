"""Cut signals as a bank's templates were cut, without changing the binaries."""

import dataclasses

import numpy as np

from ..._approximants import UNCUT_START, Approximant, parameters
from ..._support.files import PathLike
from .._bank import Bank
from .._defaults import placed_family
from .._models import Binaries
from .._signals import Signals


def model_of_cut(
    bank: Bank, templates: Binaries, calibration_file: PathLike | None
) -> Approximant:
    """The model whose length sets where a signal starts.

    It is the one that the bank was placed for. Failing that, it is one of the
    templates', and one of ours if there is any.
    """
    if bank.placed_approximant:
        same = [m for m in templates.models if m.name == bank.placed_approximant]
        own = same[0].family if len(same) == 1 else None
        family = placed_family(bank, own or calibration_file)
        if family is not None:
            return Approximant(family)
    model = min(templates.models, key=lambda model: (model.family is None, model.name))
    assert isinstance(model, Approximant)
    return model


def cut_to_duration(
    signals: Signals,
    binaries: Binaries,
    model: Approximant,
    duration: float,
    cutoff: float,
) -> Signals:
    """Start each signal no lower than where `model` has a length of `duration` s."""
    columns = dict(signals.parameters)
    own_starts = columns.get("f_lower", np.zeros(len(signals)))
    starts = model.start_frequency(columns, duration, cutoff)
    is_cut = starts > np.maximum(own_starts, cutoff)
    columns["f_lower"] = np.where(is_cut, starts, own_starts)

    # In PyCBC's models, an eccentricity, tilted spins and the phase between modes all
    # hold at f_lower. Such a signal must remember where it started.
    is_tied_to_start = np.zeros(len(signals), bool)
    for number, own in enumerate(binaries.models):
        if isinstance(own, Approximant) and own.family is None:
            is_modulated = parameters.is_modulated(columns, own.has_higher_modes)
            is_tied_to_start |= (binaries.numbers == number) & is_modulated
    earlier = columns.get(UNCUT_START, np.zeros(len(signals)))
    rows = is_cut & is_tied_to_start & (earlier == 0)
    if rows.any():
        uncut = np.where(own_starts > 0, own_starts, cutoff)
        columns[UNCUT_START] = np.where(rows, uncut, earlier)
    return dataclasses.replace(signals, parameters=columns)
