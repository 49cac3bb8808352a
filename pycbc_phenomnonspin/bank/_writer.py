"""Write a bank so that PyCBC's programs load it, and make the templates it means."""

import hashlib
import io
import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from .._approximants import (
    DEFAULTS,
    MASSES,
    SPINS,
    filter_ends,
    is_ours,
    is_set,
    isco_frequency,
)
from .._support.files import PathLike, write_bytes
from .._support.hdf5 import new_hdf5
from .._support.text import listing
from .._support.units import SOLAR_MASS_SECONDS, FloatArray, eta_from_mass_ratio
from .._version import __version__
from ..errors import InputError, warn
from ._files import PROGRAM, XML_NAMES
from ._record import Record, as_attributes, printable
from ._region import chirp_mass, chirp_times

Columns = dict[str, NDArray[Any]]

_HDF_ENDINGS = (".hdf", ".h5", ".hdf5")
_XML_ENDINGS = (".xml", ".xml.gz")
_ORIENTATION = ("inclination", "coa_phase")
# PyCBC's programs expect these in every bank.
_ALWAYS_WRITTEN = ("spin1z", "spin2z", "f_lower")
# What PyCBC hashes to name a template, in its order.
_HASHED = (*MASSES, "inclination", *SPINS)
# The kinds of NumPy array that fit XML's lstring, int_4s and real_4, and their like.
_XML_TYPES = {"lst": "OU", "int": "biu", "rea": "biuf"}
# h5py copies all that it gets, so it gets this many rows at a time.
_ROWS_AT_ONCE = 2**18
# Masses that differ by this share stay apart in HDF5, and in XML's eight digits.
_HDF_MASS_STEP = 1e-15
_XML_MASS_STEP = 2.5e-7
# In Hz, and as M f: no phenomenological model has a sample above the second.
_USUAL_NYQUIST_FREQUENCY = 1024
_PAST_EVERY_RINGDOWN = 0.5


class BankColumns(NamedTuple):
    """All that a file is to hold of each template."""

    parameters: Columns  # A format must have a place for these,
    approximants: NDArray[Any]
    others: Columns  # and takes what it can of these.
    unlisted: tuple[str, ...]  # PyCBC is not to read these.


def is_xml(path: PathLike) -> bool:
    """Whether a bank of this name is XML. It refuses one that PyCBC would not know."""
    endings = _HDF_ENDINGS + _XML_ENDINGS
    if not str(path).endswith(endings):
        raise InputError(
            f"{path} names no bank format; end it with one of {', '.join(endings)}"
        )
    return str(path).endswith(_XML_ENDINGS)


def check_fits_xml(
    path: PathLike, approximants: Collection[str], parameters: Iterable[str]
) -> None:
    """Refuse `approximants` and `parameters` that an XML bank cannot hold."""
    if len(approximants) > 1:
        raise InputError(
            "XML has no column for approximant, which differs between the templates "
            f"({listing(approximants)}); end {path} with .hdf instead"
        )
    with_columns = {*MASSES, *SPINS, *_ORIENTATION}
    with_columns |= {"f_lower", "f_final", "template_duration"}
    for name in sorted(set(parameters) - with_columns):
        raise InputError(f"XML has no column for {name}; end {path} with .hdf instead")


def derived_columns(
    mass1: FloatArray, mass2: FloatArray, f_lower: float | None
) -> dict[str, FloatArray]:
    """What readers of XML expect beside the masses."""
    total = mass1 + mass2
    eta = eta_from_mass_ratio(mass1 / mass2)
    columns = {"mtotal": total, "eta": eta, "mchirp": chirp_mass(mass1, mass2)}
    if f_lower:
        columns["tau0"], columns["tau3"] = chirp_times(total, eta, f_lower).T
    return columns


def write_bank(
    path: PathLike, bank: BankColumns, record: Record, f_lower: float | None
) -> None:
    """Write HDF5 or XML, by the ending. XML's chirp times count from `f_lower` Hz."""
    attributes = as_attributes(record)
    names = set(bank.approximants)
    if len(names) == 1 and names != {""}:
        attributes["approximant"] = printable(bank.approximants[0])
    if is_xml(path):
        _write_xml(path, bank, attributes, f_lower)
    else:
        _write_hdf(path, bank, attributes)


def _standard_columns(bank: BankColumns, mass_step: float) -> Columns:
    """The parameters, with those that PyCBC expects, and with distinct masses."""
    zeros = np.zeros(len(bank.approximants))
    columns = {name: bank.parameters[name] for name in MASSES}
    columns |= dict.fromkeys(_ALWAYS_WRITTEN, zeros)
    columns |= bank.parameters
    if columns.keys() & _ORIENTATION:
        columns["mass1"], columns["mass2"] = _distinct_masses(columns, mass_step)
    return columns


def _distinct_masses(columns: Columns, step: float) -> tuple[FloatArray, FloatArray]:
    """Part templates that differ only in orientation, by a few times a relative `step`.

    `LiveFilterBank` tells templates apart by their masses and aligned spins, and the
    hash by which PyCBC names a template of an XML bank ignores the phase.
    """
    keys = np.column_stack([columns[name] for name in (*MASSES, "spin1z", "spin2z")])
    stored = keys.astype(np.float32) if step == _XML_MASS_STEP else keys
    _, groups, sizes = np.unique(
        stored, axis=0, return_inverse=True, return_counts=True
    )
    for group in np.flatnonzero(sizes > 1):
        rows = np.flatnonzero(groups.ravel() == group)
        # A small square of steps in both masses moves each least.
        side = math.ceil(math.sqrt(len(rows)))
        steps = np.column_stack(np.divmod(np.arange(len(rows)), side)) - side // 2
        keys[rows, :2] = keys[rows[0], :2] * (1 + step * steps)
    return keys[:, 0], keys[:, 1]


def _with_spa_ends(
    ends: FloatArray, columns: Columns, approximants: NDArray[Any]
) -> FloatArray:
    """`ends`, in which ``SPAtmplt`` gets its own in place of a 0.

    PyCBC takes a 0 as it stands, and normalises that model as if it had no end.
    """
    lacks_end = (ends == 0) & (approximants == "SPAtmplt")
    return np.where(lacks_end, isco_frequency(columns), ends)


def _without_zeros(
    ends: FloatArray, columns: Columns, approximants: NDArray[Any]
) -> FloatArray:
    """`ends`, with a frequency past the ring-down for each 0 where that cuts nothing.

    A run with ``--approximant SPAtmplt`` then finds no 0 either.
    """
    if ends.all():
        return ends
    with_ringdown = [
        name for name in set(approximants) if is_ours(name) or "IMRPhenom" in name
    ]
    is_safe = np.isin(approximants, with_ringdown)
    is_safe &= filter_ends(approximants, columns) == 0
    # Whatever their model, the lightest templates run on to the Nyquist frequency.
    is_unnamed = approximants == ""
    is_safe |= is_unnamed & (isco_frequency(columns) > _USUAL_NYQUIST_FREQUENCY)
    left = np.count_nonzero((ends == 0) & is_unnamed & ~is_safe)
    if left:
        warn(
            f"{left} templates have an f_final of 0 and name no approximant. With "
            "SPAtmplt, PyCBC gives those a wrong norm and chi-squared; name their "
            "approximant, or give them an f_final"
        )
    seconds = SOLAR_MASS_SECONDS * (columns["mass1"] + columns["mass2"])
    return np.where((ends == 0) & is_safe, _PAST_EVERY_RINGDOWN / seconds, ends)


def template_hashes(columns: Mapping[str, Any]) -> NDArray[np.int64]:
    """PyCBC's own, which its triggers carry, without the seconds of importing it.

    Any that `columns` has already are kept, but for zeros.
    """
    rows = np.column_stack([columns[name] for name in _HASHED if name in columns])
    digests = (hashlib.blake2b(row, digest_size=8).digest() for row in rows)
    hashes = np.fromiter(digests, "V8", len(rows)).view(np.int64)
    kept = columns.get("template_hash")
    if kept is not None and kept.dtype.kind in "iu":
        hashes = np.where(kept, kept.astype(np.int64), hashes)
    # Templates that differ only in other columns need names of their own.
    while True:
        order = np.argsort(hashes, kind="stable")
        repeats = order[1:][np.diff(hashes[order]) == 0]
        if not len(repeats):
            return hashes
        hashes[repeats] += repeats


def _modes_for_pycbc(modes: NDArray[Any], approximants: NDArray[Any]) -> NDArray[Any]:
    """``mode_array`` as numbers such as 22.0, the only form that LAL's models get."""
    if all(text.isdecimal() for text in modes):
        return modes.astype(float)
    if not all(is_ours(name) for name in set(approximants)):
        warn(
            "PyCBC passes a bank's mode_array to LAL's models only if every row has "
            "one mode, such as 22, so it will fail on those templates; give each one "
            "mode, or drop mode_array"
        )
    return modes


def _write_hdf(path: PathLike, bank: BankColumns, attributes: dict[str, Any]) -> None:
    """Write a bank as `pycbc.waveform.TemplateBank` reads it."""
    columns = _standard_columns(bank, _HDF_MASS_STEP)
    if "f_final" in columns:
        ends = columns.pop("f_final")
        # Zeros would spoil a run with SPAtmplt, so they stay only where they are needed
        # to give a model its own end.
        if ends.any() or filter_ends(bank.approximants, columns).any():
            ends = _with_spa_ends(ends, columns, bank.approximants)
            columns["f_final"] = _without_zeros(ends, columns, bank.approximants)
    if "mode_array" in columns:
        modes = _modes_for_pycbc(columns["mode_array"], bank.approximants)
        columns["mode_array"] = modes
    if bank.approximants.any():
        columns["approximant"] = bank.approximants
    for name, values in bank.others.items():
        # An empty mode_array selects nothing, and LAL's models would fail on it.
        if name != "mode_array":
            columns.setdefault(name, values)
    listed = {name: one for name, one in columns.items() if name not in bank.unlisted}
    columns["template_hash"] = template_hashes(listed)

    with new_hdf5(path) as file:
        for name, values in columns.items():
            dataset = file.create_dataset(name, values.shape, _hdf_type(name, values))
            for start in range(0, len(values), _ROWS_AT_ONCE):
                rows = slice(start, start + _ROWS_AT_ONCE)
                dataset[rows] = values[rows]
        file.attrs.update(attributes)
        file.attrs["parameters"] = [n for n in columns if n not in bank.unlisted]


def _hdf_type(name: str, values: NDArray[Any]) -> Any:
    if values.dtype == object:
        # PyCBC assigns --approximant into the column, so text has no fixed width.
        return h5py.string_dtype()
    # LAL takes some of its options only as integers.
    if isinstance(DEFAULTS.get(name), int) and np.all(values == values.round()):
        return np.int64
    return values.dtype


def _write_xml(
    path: PathLike, bank: BankColumns, attributes: dict[str, Any], f_lower: float | None
) -> None:
    """Write a sngl_inspiral table, with `attributes` as the process's parameters."""
    import gzip

    columns = {}
    for name, values in _standard_columns(bank, _XML_MASS_STEP).items():
        is_default = name in DEFAULTS and not is_set(name, values)
        if not (is_default or name in bank.unlisted):
            columns[name] = values
    check_fits_xml(path, set(bank.approximants), columns)
    # XML always has this column, so it must say what PyCBC does without one.
    ends = columns.get("f_final", np.zeros(len(bank.approximants)))
    if "f_final" not in bank.parameters:
        ends = filter_ends(bank.approximants, columns)
    columns["f_final"] = _with_spa_ends(ends, columns, bank.approximants)
    others = derived_columns(columns["mass1"], columns["mass2"], f_lower) | bank.others

    content = _xml_document(_sngl_inspiral_columns(path, columns, others), attributes)
    if str(path).endswith(".gz"):
        # Without a time stamp, the same bank gives the same bytes.
        content = gzip.compress(content, mtime=0)
    write_bytes(path, content)
    if columns.keys() & _ORIENTATION:
        warn(
            f"by default pycbc_coinc_bank2hdf drops the orientations in {path}; pass "
            "it --parameters mass1 mass2 spin1z spin2z f_lower:alpha6 "
            "inclination:alpha3 coa_phase, or write the bank as .hdf"
        )


def _sngl_inspiral_columns(
    path: PathLike, columns: Columns, others: Columns
) -> dict[str, Any]:
    """Every column of the table, since PyCBC reads it only if it has them all."""
    from igwn_ligolw import lsctables

    count = len(columns["mass1"])
    kinds = lsctables.SnglInspiralTable.validcolumns
    table: dict[str, Any] = {
        name: ["" if kind == "lstring" else 0] * count for name, kind in kinds.items()
    }
    xml_names = XML_NAMES["sngl_inspiral"]
    lost = []
    for name, values in (others | columns).items():
        column = xml_names.get(name, name)
        fits = values.dtype.kind in _XML_TYPES.get(kinds.get(column, "")[:3], "")
        # In XML, a column such as alpha3 would turn into a parameter.
        if fits and name not in xml_names.values():
            table[column] = values.tolist()
        elif name != "template_hash":  # PyCBC makes its own.
            lost.append(name)
    if lost:
        warn(
            f"XML has no place for {listing(lost)}, so {path} leaves that out; write "
            "the bank as .hdf to keep every column"
        )
    table["event_id"] = range(count)
    return table


def _xml_document(templates: Mapping[str, Any], attributes: Mapping[str, Any]) -> bytes:
    from igwn_ligolw import ligolw, lsctables, utils

    def table(kind: Any, data: Mapping[str, Any]) -> Any:
        result = kind.new(list(data))
        names = [name.rpartition(":")[2] for name in data]
        for values in zip(*data.values(), strict=True):
            result.appendRow(**dict(zip(names, values, strict=True)))
        return result

    process = {"program": [PROGRAM], "version": [__version__], "process_id": [0]}
    parameters = {
        "program": [PROGRAM] * len(attributes),
        "process:process_id": [0] * len(attributes),
        "param": ["--" + name.replace("_", "-") for name in attributes],
        "type": ["lstring"] * len(attributes),
        "value": [str(value) for value in attributes.values()],
    }
    document = ligolw.Document()
    root = document.appendChild(ligolw.LIGO_LW())
    root.appendChild(table(lsctables.ProcessTable, process))
    root.appendChild(table(lsctables.ProcessParamsTable, parameters))
    root.appendChild(table(lsctables.SnglInspiralTable, templates))
    stream = io.BytesIO()
    utils.write_fileobj(document, stream)
    return stream.getvalue()
