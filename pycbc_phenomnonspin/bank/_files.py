"""Tables of binaries in HDF5 and LIGOLW XML, the two formats that PyCBC uses."""

import hashlib
import io
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from .._approximants import DEFAULTS, MASSES, NOT_OF_THE_BINARY, SPINS, as_columns
from .._support.files import PathLike, check_readable, write_bytes
from .._support.hdf5 import new_hdf5, open_hdf5
from .._support.ligolw import load_ligolw
from .._support.text import as_text
from .._version import __version__
from ..errors import InputError, PhenomNonSpinWarning

PROGRAM = "pycbc_phenomnonspin"
MAX_ROWS = 10_000_000
# Where the XML tables keep what they have no column of that name for.
_XML_NAMES = {
    "sngl_inspiral": {
        "f_lower": "alpha6",
        "inclination": "alpha3",
        "polarization": "alpha4",
    },
    "sim_inspiral": {"approximant": "waveform", "amplitude_order": "amp_order"},
}
# What PyCBC hashes to name a template, in its order.
_HASHED = (*MASSES, "inclination", *SPINS)


class Table(NamedTuple):
    """A file's columns, of equal length, and what it says about itself."""

    parameters: dict[str, NDArray[Any]]  # Those that PyCBC's waveforms take.
    approximants: NDArray[Any] | None
    others: dict[str, NDArray[Any]]
    attributes: dict[str, Any]


def _warn_of_unlisted(path: Path, names: Iterable[str], listed: Any) -> None:
    """PyCBC reads of a bank only what its attribute lists."""
    for name in sorted({*names} - {*map(as_text, np.ravel(listed))}):
        if name == "approximant" or name in DEFAULTS:
            warnings.warn(
                f"{name} in {path} is used here, but PyCBC would leave it out; list it "
                "in the file's attribute 'parameters'",
                PhenomNonSpinWarning,
                stacklevel=5,
            )


def _read_hdf(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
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
    _warn_of_unlisted(path, datasets, attributes.get("parameters", list(datasets)))
    return columns, attributes


def _read_xml(
    path: Path, kinds: Sequence[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    document = load_ligolw(path, "is neither HDF5 nor whole LIGOLW XML")
    tables = {table.Name: table for table in document.getElementsByTagName("Table")}
    kind = next((kind for kind in kinds if kind in tables), None)
    if kind is None:
        raise InputError(
            f"{path} has no {' or '.join(kinds)} table, only "
            f"{', '.join(tables) or 'nothing'}; check that it is the right file"
        )
    names = {column: name for name, column in _XML_NAMES[kind].items()}
    columns = {}
    for column in tables[kind].columnnames:
        name = names.get(column, column)
        if name in ("approximant", "template_duration") or name in DEFAULTS:
            values = [getattr(row, column) for row in tables[kind]]
            columns[name] = ["" if value is None else value for value in values]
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
    return columns, attributes


def _texts(values: Any) -> NDArray[Any]:
    values = np.asarray(values).tolist()
    texts = {value: as_text(value) for value in set(values)}
    return np.array([texts[value] for value in values], object)


def read_table(path: PathLike, kinds: Sequence[str]) -> Table:
    """The binaries in a file; in XML, those in the first of `kinds` of table."""
    file = check_readable(path)
    with file.open("rb") as stream:
        is_hdf = stream.read(4) == b"\x89HDF" or h5py.is_hdf5(file)
    columns, attributes = _read_hdf(file) if is_hdf else _read_xml(file, kinds)
    for name in MASSES:
        if name not in columns:
            raise InputError(
                f"{path} has no column {name}; pass a PyCBC bank or injection file "
                "that lists mass1 and mass2"
            )
    if len(columns["mass1"]) == 0:
        raise InputError(f"{path} has no rows; pass a file with at least one binary")
    approximants = _texts(columns["approximant"]) if "approximant" in columns else None
    parameters, others = {}, {}
    for name in sorted(columns.keys() - {*NOT_OF_THE_BINARY, "template_hash"}):
        if name in DEFAULTS:
            parameters[name] = columns[name]
        elif (values := np.asarray(columns[name])).ndim == 1:
            if values.dtype.kind in "biuf":
                others[name] = values
            elif isinstance(values[0], str | bytes):
                others[name] = _texts(values)
    try:
        return Table(as_columns(parameters), approximants, others, attributes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _template_hashes(columns: Mapping[str, Any]) -> NDArray[np.int64]:
    """PyCBC's own, which its triggers carry, without the seconds of importing it."""
    hashes: dict[bytes, None] = {}
    for row in np.column_stack([columns[name] for name in _HASHED if name in columns]):
        digest = row.tobytes()
        # Templates that differ only in other columns need names of their own.
        while (digest := hashlib.blake2b(digest, digest_size=8).digest()) in hashes:
            digest += len(hashes).to_bytes(8)
        hashes[digest] = None
    return np.frombuffer(b"".join(hashes), np.int64)


def write_hdf(
    path: PathLike, columns: Mapping[str, Any], attributes: Mapping[str, Any]
) -> None:
    """Write a bank as `pycbc.waveform.TemplateBank` reads it."""
    columns = {**columns, "template_hash": _template_hashes(columns)}
    with new_hdf5(path) as file:
        for name, values in columns.items():
            # PyCBC assigns --approximant into the column, so text has no fixed width.
            kind = h5py.string_dtype() if values.dtype == object else None
            file.create_dataset(name, data=values, dtype=kind)
        file.attrs.update(attributes, parameters=list(columns))


def write_xml(
    path: PathLike, columns: Mapping[str, Any], attributes: Mapping[str, Any]
) -> None:
    """Write a sngl_inspiral table, with `attributes` as the process's parameters."""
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
    templates: dict[str, Any] = {
        name: ["" if kind == "lstring" else 0] * count
        for name, kind in lsctables.SnglInspiralTable.validcolumns.items()
    }
    for name, values in columns.items():
        if names.get(name, name) not in templates:
            raise InputError(f"XML has no column for {name}; write the bank as .hdf")
        templates[names.get(name, name)] = values.tolist()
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
