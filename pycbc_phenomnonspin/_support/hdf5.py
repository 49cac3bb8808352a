"""Reading and writing HDF5 files so that every failure has a clear message."""

import errno
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..errors import InputError
from .files import PathLike, check_readable, write_bytes
from .text import listing

# Of one dataset: 400 MB of real numbers, which any laptop can hold.
MAX_VALUES = 50_000_000
# What NFS and Lustre answer where they are mounted without locks.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS)


class LockedFileError(InputError):
    """A file may well be sound, but HDF5's locking keeps us from reading it."""


def _refusal(path: Path, error: OSError) -> InputError:
    """The cause of HDF5's `error` in reading `path`, and its remedy."""
    if error.errno == errno.EAGAIN:
        return LockedFileError(
            f"{path} is locked by another process, which has it open for writing; "
            "wait for that to finish, or close the file there"
        )
    if error.errno in _NO_LOCKS:
        return LockedFileError(
            f"{path} is on a file system that cannot lock files; "
            "set HDF5_USE_FILE_LOCKING=FALSE"
        )
    # A writer in the newer layout marks the file itself. HDF5 has no code for this.
    if "already open for write" in str(error):
        return LockedFileError(
            f"{path} is locked by another process, which has it open for writing; "
            "wait for that to finish, or run `h5clear -s` on the file if it has crashed"
        )
    return InputError(
        f"{path} is truncated, damaged or not HDF5 ({error}); "
        "check that it is the right file and was copied whole"
    )


@contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    """Open a file for reading."""
    try:
        with h5py.File(check_readable(path), "r") as file:
            yield file
    except OSError as error:
        raise _refusal(path, error) from None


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
