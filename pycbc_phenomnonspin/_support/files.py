"""Checks on input and output paths, and writing that never leaves half a file."""

import csv
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError, OutputError
from .streams import Stream, stream_at

PathLike = str | os.PathLike[str]

# What a failed download or checkout leaves in place of the data: how each begins, and
# what it is, with the remedy.
_PLACEHOLDERS = {
    r"version https://git-lfs": "a Git LFS pointer; run `git lfs pull` first",
    r"[./]*(git/)?annex/objects/": "a git-annex pointer; run `git annex get` first",
    r"(<\?xml[^>]*>\s*)?(<!--([^-]|-(?!->))*-->\s*)*"
    r"<(!doctype\s+html|html|head|body)\b": "a web page; download the raw file",
}
_PLACEHOLDER_BYTES = 4096


def user_path(path: PathLike) -> Path:
    """`path` with ``~`` expanded. As in a shell, ``~name`` stays if no user has it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{path!r:.60} is no path; pass a file's name")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser would raise.)


def real_path(path: PathLike) -> Path:
    """`user_path`, absolute and with links resolved as far as they lead."""
    return Path(os.path.realpath(user_path(path)))


def refuse_placeholder(file: Path, content: bytes) -> None:
    """Refuse a file whose `content` begins as a pointer to the data, or a web page."""
    start = content[:_PLACEHOLDER_BYTES].decode("utf-8-sig", errors="replace").lstrip()
    for pattern, verdict in _PLACEHOLDERS.items():
        if re.match(pattern, start, re.IGNORECASE):
            raise InputError(f"{file} is {verdict}")


def check_readable(path: PathLike, max_bytes: int | None = None) -> Path:
    """Return `path`, unless it is missing, unreadable, too large or without data."""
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
    with file.open("rb") as stream:
        refuse_placeholder(file, stream.read(_PLACEHOLDER_BYTES))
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


def is_stream(path: PathLike) -> bool:
    """Whether `path` stands for an open file descriptor, as /dev/stdout does."""
    return stream_at(user_path(path)) is not None


def check_output(path: PathLike) -> Path | Stream:
    """The file or the stream that `path` names, if that can be written."""
    stream = stream_at(user_path(path))
    if stream is None:
        return check_writable(path)
    if not stream.is_writable():
        raise InputError(
            f"cannot write {path}: this process does not have that descriptor open "
            "for writing; pass a file name"
        )
    return stream


def check_writable(path: PathLike) -> Path:
    """Return `path` with links resolved, if it is a file that we may replace."""
    if is_stream(path):
        raise InputError(
            f"cannot keep a file at {path}, which is an open stream; pass a file name"
        )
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
def _replacing(file: Path) -> Iterator[Path]:
    temporary = _temporary_beside(file)
    try:
        yield temporary
        _sync(temporary)  # A network file system may report a quota only now.
        temporary.replace(file)
    finally:
        temporary.unlink(missing_ok=True)
    with suppress(OSError):  # Some file systems cannot sync a directory.
        _sync(file.parent)


@contextmanager
def _writing_through(stream: Stream, name: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        temporary = Path(folder, name)
        yield temporary
        stream.write_copy(temporary)


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` only if the block succeeds.

    If `path` is a stream such as /dev/stdout, the content is written to that instead.
    A library that cannot survive a failed write, as HDF5 cannot, must write to memory
    and use `write_bytes`.
    """
    target = check_output(path)
    if isinstance(target, Stream):
        staging = _writing_through(target, Path(path).name)
    else:
        staging = _replacing(target)
    temporary = None
    try:
        with staging as temporary:
            yield temporary
    except BrokenPipeError:
        raise  # The reader has left, which is no fault of the disk.
    except OSError as error:
        if isinstance(error, OutputError) and error.filename != temporary:
            raise  # It is about another file, and names that.
        raise OutputError(error.errno, error.strerror or str(error), path) from None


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
