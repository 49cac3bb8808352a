"""Reading and writing HDF5 files so that every failure has a clear message."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..errors import InputError
from .files import PathLike, write_bytes
from .text import listing

# Of one dataset: 400 MB of real numbers, which any laptop can hold.
MAX_VALUES = 50_000_000


@contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    """Open a file for reading."""
    try:
        with h5py.File(path, "r") as file:
            yield file
    except OSError as error:
        raise InputError(
            f"{path} is truncated, damaged or not HDF5 ({error}); "
            "check that it is the right file and was copied whole"
        ) from None


@contextmanager
def new_hdf5(path: PathLike) -> Iterator[h5py.File]:
    """Build a file in memory, and write it atomically if the block succeeds.

    The HDF5 library cannot recover from a failed write: it crashes on closing the file.
    """
    memory = io.BytesIO()
    with h5py.File(memory, "w") as file:
        yield file
    write_bytes(path, memory.getbuffer())


def member(group: h5py.Group, name: str) -> Any:
    """A group or dataset, or a refusal that lists those present."""
    present = list(group) if isinstance(group, h5py.Group) else []
    if name not in present or group.get(name) is None:
        place = "" if group.name == "/" else f" in {group.name}"
        raise InputError(
            f"{Path(group.file.filename).name} has no {name}{place}; "
            f"it holds {listing(present)}"
        )
    return group[name]


def array(group: h5py.Group, name: str, dimensions: int, kinds: str = "fiu") -> Any:
    """A numeric dataset in double precision, refused unread if it is too large."""
    dataset = member(group, name)
    where = f"{name} in {Path(group.file.filename).name}"
    if not (
        isinstance(dataset, h5py.Dataset)
        and dataset.dtype.kind in kinds
        and dataset.ndim == dimensions
    ):
        kind = "complex" if kinds == "c" else "real"
        raise InputError(
            f"{where} is not a {dimensions}-D array of {kind} numbers; check the file"
        )
    if dataset.size > MAX_VALUES:
        raise InputError(
            f"{where} holds {dataset.size:.3g} values, over the limit of "
            f"{MAX_VALUES:.0e}; thin it"
        )
    return np.asarray(dataset, dtype=complex if kinds == "c" else float)
