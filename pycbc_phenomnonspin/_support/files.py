"""Checks on input and output paths, and writing that never leaves half a file."""

import csv
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError, OutputError

PathLike = str | os.PathLike[str]


def user_path(path: PathLike) -> Path:
    """`path` with ``~`` expanded. As in a shell, ``~name`` stays if no user has it."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser would raise.)


def real_path(path: PathLike) -> Path:
    """`user_path`, absolute and with links resolved as far as they lead."""
    return Path(os.path.realpath(user_path(path)))


def check_readable(path: PathLike, max_bytes: int | None = None) -> Path:
    """Return `path`, or refuse it as missing, unreadable, empty or too large."""
    file = user_path(path)
    if file.is_dir():
        raise InputError(f"{file} is a directory; pass a file")
    if not file.is_file():
        raise InputError(f"{file} does not exist or is no regular file; check the path")
    if not os.access(file, os.R_OK):
        raise InputError(f"{file} is not readable; check its permissions")
    size = file.stat().st_size
    if size == 0:
        raise InputError(f"{file} is empty; check that it was copied whole")
    if max_bytes is not None and size > max_bytes:
        raise InputError(
            f"{file} holds {size / 1e6:.4g} MB, over the limit of "
            f"{max_bytes / 1e6:.4g} MB; check that it is the right file, or thin it"
        )
    return file


def refuse_newer_format(
    source: object, version: float, newest: int, remedy: str = "upgrade the package"
) -> None:
    """Refuse a file whose format_version is above the `newest` that we can read."""
    if version > newest:
        raise InputError(
            f"{source} has format_version {version:g}, and this release reads up to "
            f"{newest}; {remedy}"
        )


def _temporary_beside(file: Path) -> Path:
    """Make an empty file that is as private as `file`, if that exists."""
    # The ending is kept, because writers choose their format by it.
    temporary = file.with_name(f".{uuid.uuid4().hex[:8]}.{file.name[-60:]}")
    if not file.exists():
        temporary.touch(exist_ok=False)
        return temporary
    temporary.touch(0o600, exist_ok=False)
    # Only a member may hand a file to a group, and some file systems keep no modes.
    with suppress(OSError):
        os.chown(temporary, -1, file.stat().st_gid)
        shutil.copymode(file, temporary)
    return temporary


def _check_can_create(file: Path, given: PathLike) -> None:
    try:
        _temporary_beside(file).unlink()
    except OSError as error:
        raise InputError(
            f"cannot write {given}: {error.strerror}; choose another directory"
        ) from None


def check_writable(path: PathLike) -> Path:
    """Return `path` with links resolved, or refuse it if it cannot be written."""
    file = real_path(path)
    if file.is_symlink():
        raise InputError(f"cannot write {path}: its links form a loop; remove it")
    if file.is_dir():
        raise InputError(f"cannot write {path}: it is a directory; pass a file name")
    if file.exists() and not (file.is_file() and os.access(file, os.W_OK)):
        raise InputError(
            f"cannot write {path}: it is read-only or no regular file; "
            "choose another path"
        )
    if not file.parent.is_dir():
        raise InputError(
            f"cannot write {path}: there is no directory {file.parent}; create it first"
        )
    _check_can_create(file, path)
    return file


def check_directory(path: PathLike) -> Path:
    """Return `path`, or refuse it if it cannot be made or written to. Makes nothing."""
    folder = user_path(path)
    existing = next(filter(os.path.lexists, (folder, *folder.absolute().parents)))
    if not existing.is_dir():
        raise InputError(
            f"cannot write in {path}: {existing} is a file or a broken link; "
            "pass a directory"
        )
    _check_can_create(existing / "index.html", path)
    return folder


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` only if the block succeeds.

    A library that cannot survive a failed write, as HDF5 cannot, must write to memory
    and use `write_bytes`.
    """
    file = check_writable(path)
    temporary = _temporary_beside(file)
    try:
        yield temporary
        _sync(temporary)  # A network file system may report a quota only now.
        temporary.replace(file)
    except OSError as error:
        if isinstance(error, OutputError) and error.filename != temporary:
            raise  # It is about another file, and names that.
        raise OutputError(error.errno, error.strerror or str(error), path) from None
    finally:
        temporary.unlink(missing_ok=True)
    with suppress(OSError):  # Some file systems cannot sync a directory.
        _sync(file.parent)


def write_bytes(path: PathLike, content: bytes | memoryview) -> None:
    """Write a file atomically."""
    with atomic_path(path) as temporary:
        temporary.write_bytes(content)


def _cell(value: object) -> object:
    if isinstance(value, str):
        # A spreadsheet would run text that starts like a formula.
        return "'" + value if value.lstrip().startswith(tuple("=+-@")) else value
    return f"{value:.12g}" if isinstance(value, float) else value


def write_csv(
    path: PathLike, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Write one header row and `rows` atomically; text stays text."""
    with (
        atomic_path(path) as temporary,
        temporary.open("w", newline="", encoding="utf-8") as stream,
    ):
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(header)
        writer.writerows([_cell(value) for value in row] for row in rows)
