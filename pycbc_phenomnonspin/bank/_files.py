"""Read tables of binaries from HDF5 and LIGOLW XML, the two formats that PyCBC uses."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from .._approximants import DEFAULTS, MASSES, NOT_OF_THE_BINARY, as_columns
from .._support.files import PathLike, check_readable
from .._support.hdf5 import open_hdf5
from .._support.ligolw import load_ligolw
from .._support.text import as_text
from ..errors import InputError, warn

PROGRAM = "pycbc_phenomnonspin"
# Twice the default limit of `place_bank`, which holds only for its estimate.
MAX_ROWS = 20_000_000
# Where the XML tables keep what they have no column of that name for.
XML_NAMES = {
    "sngl_inspiral": {
        "f_lower": "alpha6",
        "inclination": "alpha3",
        "polarization": "alpha4",
    },
    "sim_inspiral": {"approximant": "waveform", "amplitude_order": "amp_order"},
}
# The tables that may list signals, in order of preference.
SIGNAL_TABLES = ("sim_inspiral", "sngl_inspiral")
# The options by which PyCBC's and sbank's programs take a minimal match.
_MATCH_OPTIONS = ("minimal_match", "min_match", "match_min")
# A row's mode_array holds fewer numbers than this.
_MOST_MODE_NUMBERS = 99


class Table(NamedTuple):
    """A file's columns, of equal length, and what it says about itself."""

    parameters: dict[str, NDArray[Any]]  # Those that PyCBC's waveforms take.
    approximants: NDArray[Any] | None
    others: dict[str, NDArray[Any]]  # Those that a plugin's waveform may take.
    attributes: dict[str, Any]
    # Those that no waveform takes: hashes, distances, and the bookkeeping of XML.
    unused: dict[str, NDArray[Any]]
    left_out: list[str]  # Groups of HDF5, and datasets that are none of the above.
    unlisted: list[str]  # Parameters that PyCBC would not read from a bank.


class _Contents(NamedTuple):
    """What the reader of one format finds."""

    columns: dict[str, Any]
    attributes: dict[str, Any]
    bookkeeping: dict[str, Any]
    members: list[str]  # All that the file holds, columns or not.
    unlisted: list[str]


def _is_for_waveforms(name: str) -> bool:
    return name == "approximant" or name in DEFAULTS


def _read_hdf(path: Path) -> _Contents:
    with open_hdf5(path) as file:
        if "cbc_waveform_params" in file:
            raise InputError(
                f"{path} is an injection file in the LVK's format; convert it to "
                "PyCBC's with pycbc_convertinjfiletohdf"
            )
        attributes = {
            name: as_text(value) if isinstance(value, bytes) else value
            for name, value in file.attrs.items()
        }
        members = list(file)
        datasets = {
            n: file[n] for n in members if isinstance(file.get(n), h5py.Dataset)
        }
        lengths = {name: len(one) for name, one in datasets.items() if one.shape}
        count = lengths.get("mass1", next(iter(lengths.values()), 1))
        if count > MAX_ROWS:
            raise InputError(f"{path} has {count:,} rows; pass at most {MAX_ROWS:,}")

        # An injection file keeps what all its rows share among the attributes.
        static = map(as_text, np.ravel(attributes.get("static_args", [])))
        columns = {n: [attributes[n]] * count for n in static if n in attributes}
        for name, dataset in datasets.items():
            has_all_rows = lengths.get(name) == count
            holds_modes = (
                name == "mode_array" and dataset.size < _MOST_MODE_NUMBERS * count
            )
            if dataset.shape == ():
                columns[name] = [dataset[()]] * count
            elif has_all_rows and (dataset.ndim == 1 or holds_modes):
                columns[name] = dataset[()]
            elif _is_for_waveforms(name):
                raise InputError(
                    f"{name} in {path} has the shape {dataset.shape}, and the table "
                    f"{count} rows; pass columns of equal lengths"
                )
            elif has_all_rows and count > 1:
                warn(f"{name} in {path} has several values a row, and is left out")
                members.remove(name)

    listed = map(as_text, np.ravel(attributes.get("parameters", list(datasets))))
    unlisted = datasets.keys() - {*listed, *MASSES}
    unlisted_parameters = sorted(filter(_is_for_waveforms, unlisted))
    return _Contents(columns, attributes, {}, members, unlisted_parameters)


def _read_xml(path: Path, kinds: Sequence[str]) -> _Contents:
    document = load_ligolw(path, "is neither HDF5 nor whole LIGOLW XML")
    tables = {table.Name: table for table in document.getElementsByTagName("Table")}
    kind = next((kind for kind in kinds if kind in tables), None)
    if kind is None:
        raise InputError(
            f"{path} has no {' or '.join(kinds)} table, only "
            f"{', '.join(tables) or 'nothing'}; check that it is the right file"
        )
    names = {column: name for name, column in XML_NAMES[kind].items()}
    columns: dict[str, Any] = {}
    bookkeeping = {}
    for column in tables[kind].columnnames:
        name = names.get(column, column)
        values = [getattr(row, column) for row in tables[kind]]
        if name == "template_duration":
            columns[name] = [value or 0 for value in values]
        elif _is_for_waveforms(name):
            columns[name] = ["" if value is None else value for value in values]
        elif any(values) and None not in values and not name.endswith("_id"):
            bookkeeping[name] = values
    if "amplitude_order" in columns:
        # Every row has to give one, and only the PN models read it.
        models = columns.get("approximant", [""] * len(tables[kind]))
        columns["amplitude_order"] = [
            order if "Taylor" in model or "Eccentric" in model else -1
            for order, model in zip(columns["amplitude_order"], models, strict=True)
        ]
    attributes = _xml_attributes(tables.get("process_params", ()))
    return _Contents(columns, attributes, bookkeeping, [], [])


def _xml_attributes(process_params: Any) -> dict[str, Any]:
    """The options of our own process, or else another program's minimal match."""
    ours, others = {}, {}
    for row in process_params:
        name = (getattr(row, "param", None) or "").lstrip("-").replace("-", "_")
        if getattr(row, "program", None) == PROGRAM:
            ours[name] = row.value
        elif name in _MATCH_OPTIONS:
            others["minimal_match"] = row.value
    return ours or others


def read_table(path: PathLike, kinds: Sequence[str]) -> Table:
    """The binaries in a file; in XML, those in the first of `kinds` of table."""
    file = check_readable(path)
    with file.open("rb") as stream:
        is_hdf = stream.read(4) == b"\x89HDF" or h5py.is_hdf5(file)
    contents = _read_hdf(file) if is_hdf else _read_xml(file, kinds)
    columns = dict(contents.columns)
    for name in MASSES:
        if name not in columns:
            raise InputError(
                f"{path} has no column {name}; pass a PyCBC bank or injection file "
                "that lists mass1 and mass2"
            )
    count = len(columns["mass1"])
    if count == 0:
        raise InputError(f"{path} has no rows; pass a file with at least one binary")

    approximants = None
    if "approximant" in columns:
        approximants = _texts(columns.pop("approximant"))
    elif {"format_version", "approximant"} <= contents.attributes.keys():
        # XML has no column for it, so ours names it once.
        approximants = np.full(count, str(contents.attributes["approximant"]), object)

    parameters, others = {}, {}
    unused = dict(contents.bookkeeping)
    for name, values in columns.items():
        if name in DEFAULTS:
            parameters[name] = values
        elif name in (*NOT_OF_THE_BINARY, "template_hash"):
            unused[name] = values
        else:
            others[name] = values
    try:
        parameters = as_columns(parameters)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    others = _plain(others)
    unused = _plain(unused)
    kept = {"approximant", *parameters, *others, *unused}
    return Table(
        parameters=parameters,
        approximants=approximants,
        others=others,
        attributes=contents.attributes,
        unused=unused,
        left_out=sorted(set(contents.members) - kept),
        unlisted=contents.unlisted,
    )


def _texts(values: Any) -> NDArray[Any]:
    values = np.asarray(values).tolist()
    texts = {value: as_text(value) for value in set(values)}
    return np.array([texts[value] for value in values], object)


def _plain(columns: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
    """Those of some columns that hold a real number or a text in each row."""
    plain = {}
    for name in sorted(columns):
        values = np.asarray(columns[name])
        if values.ndim != 1:
            continue
        if values.dtype.kind in "biuf":
            plain[name] = values
        elif isinstance(values[0], str | bytes):
            plain[name] = _texts(values)
    return plain
