"""Tables of binaries in HDF5 and LIGOLW XML, the two formats that PyCBC uses."""

import hashlib
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from .._approximants import (
    DEFAULTS,
    MASSES,
    NOT_OF_THE_BINARY,
    SPINS,
    as_columns,
    is_set,
)
from .._support.files import PathLike, check_readable, write_bytes
from .._support.hdf5 import new_hdf5, open_hdf5
from .._support.ligolw import load_ligolw
from .._support.text import as_text, listing
from .._version import __version__
from ..errors import InputError, warn

PROGRAM = "pycbc_phenomnonspin"
# Twice the default limit of `place_bank`, which holds only for its estimate.
MAX_ROWS = 20_000_000
# Where the XML tables keep what they have no column of that name for.
_XML_NAMES = {
    "sngl_inspiral": {
        "f_lower": "alpha6",
        "inclination": "alpha3",
        "polarization": "alpha4",
    },
    "sim_inspiral": {"approximant": "waveform", "amplitude_order": "amp_order"},
}
# The kinds of NumPy array that fit XML's lstring, int_4s and real_4, and their like.
_XML_TYPES = {"lst": "OU", "int": "biu", "rea": "biuf"}
# What PyCBC hashes to name a template, in its order.
_HASHED = (*MASSES, "inclination", *SPINS)


class Table(NamedTuple):
    """A file's columns, of equal length, and what it says about itself."""

    parameters: dict[str, NDArray[Any]]  # Those that PyCBC's waveforms take.
    approximants: NDArray[Any] | None
    others: dict[str, NDArray[Any]]
    attributes: dict[str, Any]
    # Those that no waveform takes: hashes, distances, and the bookkeeping of XML.
    unused: dict[str, NDArray[Any]]
    left_out: list[str]  # Groups of HDF5, and datasets that are none of the above.


def _warn_of_unlisted(path: Path, names: Iterable[str], listed: Any) -> None:
    """PyCBC reads of a bank only what its attribute lists."""
    for name in sorted({*names} - {*map(as_text, np.ravel(listed))}):
        if name == "approximant" or name in DEFAULTS:
            warn(
                f"{name} in {path} is used here, but PyCBC would leave it out; list it "
                "in the file's attribute 'parameters'"
            )


def _read_hdf(path: Path) -> tuple[dict[str, Any], dict[str, Any], list[str]]:
    with open_hdf5(path) as file:
        attributes = {
            name: as_text(value) if isinstance(value, bytes) else value
            for name, value in file.attrs.items()
        }
        datasets = {n: d for n in file if isinstance(d := file.get(n), h5py.Dataset)}
        shapes = {name: one.shape for name, one in datasets.items() if one.shape}
        count = shapes.get("mass1", next(iter(shapes.values()), (1,)))[0]
        if count > MAX_ROWS:
            raise InputError(f"{path} has {count:,} rows; pass at most {MAX_ROWS:,}")
        # An injection file keeps what all its rows share among the attributes.
        static = map(as_text, np.ravel(attributes.get("static_args", [])))
        columns = {n: [attributes[n]] * count for n in static if n in attributes}
        names = list(file)
        for name, dataset in datasets.items():
            shape = dataset.shape
            if shape == ():
                columns[name] = [dataset[()]] * count
            elif shape == (count,) or (
                name == "mode_array" and shape[0] == count and dataset.size < 99 * count
            ):
                columns[name] = dataset[()]
            elif name == "approximant" or name in DEFAULTS:
                raise InputError(
                    f"{name} in {path} has the shape {shape}, and the table {count} "
                    "rows; pass columns of equal lengths"
                )
            elif shape and shape[0] == count > 1:
                warn(f"{name} in {path} has several values a row, and is left out")
                names.remove(name)
    _warn_of_unlisted(path, datasets, attributes.get("parameters", list(datasets)))
    return columns, attributes, names


def _read_xml(
    path: Path, kinds: Sequence[str]
) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
    document = load_ligolw(path, "is neither HDF5 nor whole LIGOLW XML")
    tables = {table.Name: table for table in document.getElementsByTagName("Table")}
    kind = next((kind for kind in kinds if kind in tables), None)
    if kind is None:
        raise InputError(
            f"{path} has no {' or '.join(kinds)} table, only "
            f"{', '.join(tables) or 'nothing'}; check that it is the right file"
        )
    names = {column: name for name, column in _XML_NAMES[kind].items()}
    columns, unused = {}, {}
    for column in tables[kind].columnnames:
        name = names.get(column, column)
        values = [getattr(row, column) for row in tables[kind]]
        if name in ("approximant", "template_duration") or name in DEFAULTS:
            columns[name] = ["" if value is None else value for value in values]
        elif any(values) and None not in values and not name.endswith("_id"):
            unused[name] = values
    if "template_duration" in columns:
        columns["template_duration"] = [
            one or 0 for one in columns["template_duration"]
        ]
    if "amplitude_order" in columns:
        # Every row has to give one, and only the PN models read it.
        models = columns.get("approximant", [""] * len(tables[kind]))
        columns["amplitude_order"] = [
            order if "Taylor" in model or "Eccentric" in model else -1
            for order, model in zip(columns["amplitude_order"], models, strict=True)
        ]
    attributes = {
        row.param.lstrip("-").replace("-", "_"): row.value
        for row in tables.get("process_params", ())
        if getattr(row, "program", None) == PROGRAM
    }
    return columns, attributes, unused


def _texts(values: Any) -> NDArray[Any]:
    values = np.asarray(values).tolist()
    texts = {value: as_text(value) for value in set(values)}
    return np.array([texts[value] for value in values], object)


def read_table(path: PathLike, kinds: Sequence[str]) -> Table:
    """The binaries in a file; in XML, those in the first of `kinds` of table."""
    file = check_readable(path)
    with file.open("rb") as stream:
        is_hdf = stream.read(4) == b"\x89HDF" or h5py.is_hdf5(file)
    unused: dict[str, Any] = {}
    if is_hdf:
        columns, attributes, names = _read_hdf(file)
    else:
        (columns, attributes, unused), names = _read_xml(file, kinds), []
    for name in MASSES:
        if name not in columns:
            raise InputError(
                f"{path} has no column {name}; pass a PyCBC bank or injection file "
                "that lists mass1 and mass2"
            )
    if len(columns["mass1"]) == 0:
        raise InputError(f"{path} has no rows; pass a file with at least one binary")
    approximants = _texts(columns["approximant"]) if "approximant" in columns else None
    unused |= {
        n: columns.pop(n) for n in (*NOT_OF_THE_BINARY, "template_hash") if n in columns
    }
    unused.pop("approximant", None)
    parameters = {
        name: columns.pop(name) for name in sorted(columns) if name in DEFAULTS
    }
    others, unused = _plain(columns), _plain(unused)
    left_out = sorted({*names} - {"approximant", *parameters, *others, *unused})
    try:
        parameters = as_columns(parameters)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Table(parameters, approximants, others, attributes, unused, left_out)


def _plain(columns: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
    """Those of some columns that hold a real number or a text in each row."""
    plain = {}
    for name in sorted(columns):
        if (values := np.asarray(columns[name])).ndim == 1:
            if values.dtype.kind in "biuf":
                plain[name] = values
            elif isinstance(values[0], str | bytes):
                plain[name] = _texts(values)
    return plain


def _template_hashes(columns: Mapping[str, Any]) -> NDArray[np.int64]:
    """PyCBC's own, which its triggers carry, without the seconds of importing it.

    Any that `columns` has already are kept, but for zeros.
    """
    rows = np.column_stack([columns[name] for name in _HASHED if name in columns])
    digests = (hashlib.blake2b(row, digest_size=8).digest() for row in rows)
    hashes = np.fromiter(digests, "V8", len(rows)).view(np.int64)
    if (kept := columns.get("template_hash")) is not None and kept.dtype.kind in "iu":
        hashes = np.where(kept, kept.astype(np.int64), hashes)
    # Templates that differ only in other columns need names of their own.
    while True:
        order = np.argsort(hashes, kind="stable")
        repeats = order[1:][np.diff(hashes[order]) == 0]
        if not len(repeats):
            return hashes
        hashes[repeats] += repeats


def write_hdf(
    path: PathLike, columns: Mapping[str, Any], attributes: Mapping[str, Any]
) -> None:
    """Write a bank as `pycbc.waveform.TemplateBank` reads it."""
    columns = {**columns, "template_hash": _template_hashes(columns)}
    with new_hdf5(path) as file:
        for name, values in columns.items():
            # PyCBC assigns --approximant into the column, so text has no fixed width.
            kind = h5py.string_dtype() if values.dtype == object else values.dtype
            if isinstance(DEFAULTS.get(name), int) and kind == "f8":
                # LAL takes some of its options only as integers.
                kind = kind if np.any(values != values.round()) else np.int64
            dataset = file.create_dataset(name, values.shape, kind)
            for start in range(0, len(values), 2**18):  # h5py copies all that it gets.
                dataset[start : start + 2**18] = values[start : start + 2**18]
        file.attrs.update(attributes, parameters=list(columns))


def write_xml(
    path: PathLike,
    columns: Mapping[str, Any],
    others: Mapping[str, Any],
    attributes: Mapping[str, Any],
) -> None:
    """Write a sngl_inspiral table, with `attributes` as the process's parameters.

    It must have a place for all `columns`, and takes what it can of the `others`.
    """
    import gzip

    from igwn_ligolw import ligolw, lsctables, utils

    def table(kind: Any, data: Mapping[str, Any]) -> Any:
        result = kind.new(list(data))
        names = [name.rpartition(":")[2] for name in data]
        for values in zip(*data.values(), strict=True):
            result.appendRow(**dict(zip(names, values, strict=True)))
        return result

    count, settings = len(columns["mass1"]), len(attributes)
    names = _XML_NAMES["sngl_inspiral"]
    # PyCBC reads the table only if it has every column.
    kinds = lsctables.SnglInspiralTable.validcolumns
    templates: dict[str, Any] = {
        name: ["" if kind == "lstring" else 0] * count for name, kind in kinds.items()
    }
    lost = []
    for name, values in {**others, **columns}.items():
        column = names.get(name, name)
        if values.dtype.kind in _XML_TYPES.get(kinds.get(column, "")[:3], ""):
            templates[column] = values.tolist()
        elif name not in columns:
            lost += [name] * (name != "template_hash")
        elif name not in DEFAULTS or is_set(name, values):
            raise InputError(f"XML has no column for {name}; write the bank as .hdf")
    if lost:
        warn(
            f"XML has no place for {listing(lost)}, so {path} leaves that out; write "
            "the bank as .hdf to keep every column"
        )
    templates["event_id"] = range(count)
    process = {"program": [PROGRAM], "version": [__version__], "process_id": [0]}
    parameters = {
        "program": [PROGRAM] * settings,
        "process:process_id": [0] * settings,
        "param": ["--" + name.replace("_", "-") for name in attributes],
        "type": ["lstring"] * settings,
        "value": [str(value) for value in attributes.values()],
    }
    document = ligolw.Document()
    root = document.appendChild(ligolw.LIGO_LW())
    root.appendChild(table(lsctables.ProcessTable, process))
    root.appendChild(table(lsctables.ProcessParamsTable, parameters))
    root.appendChild(table(lsctables.SnglInspiralTable, templates))
    stream = io.BytesIO()
    utils.write_fileobj(document, stream)
    content = stream.getvalue()
    # Without a time stamp, the same bank gives the same bytes.
    is_gzip = str(path).endswith(".gz")
    write_bytes(path, gzip.compress(content, mtime=0) if is_gzip else content)
