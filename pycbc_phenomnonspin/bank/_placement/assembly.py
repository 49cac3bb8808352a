"""Make a `Bank` of the given templates and of those that an engine placed."""

import numpy as np

from ..._support.units import FloatArray
from .._bank import Bank
from .._durations import Durations
from .._record import Record, fields_of
from .._region import chirp_mass
from .given.joining import joined, with_record
from .request import Request

# Starts and lengths are found for so many templates at a time, to bound the memory.
_ROWS_AT_ONCE = 2**16


def _new_bank(
    columns: dict[str, FloatArray], durations: Durations, record: Record
) -> Bank:
    """The templates by ascending chirp mass, each with its start and length."""
    order = np.argsort(chirp_mass(columns["mass1"], columns["mass2"]), kind="stable")
    parameters = {name: values[order] for name, values in columns.items()}
    mass1 = parameters.pop("mass1")
    mass2 = parameters.pop("mass2")
    starts = np.empty(len(order))
    lengths = np.empty(len(order))
    for first in range(0, len(order), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        masses = mass1[rows], mass2[rows]
        starts[rows] = durations.start(*masses)
        lengths[rows] = durations.family.duration(*masses, starts[rows])
    return Bank(
        mass1,
        mass2,
        approximant=durations.family.name,
        f_lower=starts,
        duration=lengths,
        parameters=parameters,
        **fields_of(record),
    )


def assembled(request: Request, columns: dict[str, FloatArray], record: Record) -> Bank:
    """The request's given bank, and then new templates with PyCBC's `columns`."""
    if request.kept is None:
        return _new_bank(columns, request.durations, record)
    if len(columns["mass1"]) == 0:
        return with_record(request.kept, record)
    new = _new_bank(columns, request.durations, record)
    return joined(request.kept, new, request.family, request.calibration_file)
