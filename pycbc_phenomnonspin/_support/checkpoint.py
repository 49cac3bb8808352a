"""A journal of finished work, from which an interrupted run resumes.

It holds one row of JSON a line, after a line that identifies the run. Lines are only
ever appended, so a kill or a full disk can damage no more than the last.
"""

import json
import os
from collections.abc import Iterable, Iterator
from typing import Any, get_origin

from ..errors import InputError, OutputError, warn
from .files import PathLike, check_writable, real_path, refuse_newer_format, write_bytes

FORMAT_VERSION = 1
# A header is shorter than this many bytes.
_LONGEST_HEADER = 1000


def _kind(command: str) -> str:
    return f"pycbc_phenomnonspin {command} checkpoint"


def stored_run(path: PathLike | None, command: str) -> str | None:
    """The fingerprint of the run of `command` in a file; None if there is none yet.

    It refuses any other file, so call it before the work, and it changes nothing.
    """
    if path is None:
        return None
    file = check_writable(path)
    if not file.exists() or file.stat().st_size == 0:
        return None
    try:
        with file.open("rb") as stream:
            header = json.loads(stream.readline(_LONGEST_HEADER))
        kind = header["kind"]
        version = int(header["format_version"])
    except (ValueError, TypeError, KeyError):
        kind = None
    if kind != _kind(command):
        raise InputError(
            f"{file} exists and is no checkpoint of {command}; move it, or choose "
            "another path"
        )
    refuse_newer_format(
        file, version, FORMAT_VERSION, "upgrade the package or delete it"
    )
    return str(header.get("run"))


class TemporaryPath(os.PathLike[str]):
    """The path of a checkpoint that is needed only until the run has ended."""

    def __init__(self, path: PathLike) -> None:
        self._path = os.fspath(path)
        self.is_opened = False

    def __fspath__(self) -> str:
        return self._path

    def __str__(self) -> str:
        return self._path

    def remove(self) -> None:
        """Delete the checkpoint, if this run opened it."""
        if self.is_opened:
            real_path(self).unlink(missing_ok=True)


class Checkpoint:
    """The journal of the run of `command` that `fingerprint` identifies.

    Its rows are of `row_type`, which is a NamedTuple. With no `path` it keeps nothing.
    """

    def __init__(
        self, path: PathLike | None, fingerprint: str, command: str, row_type: Any
    ) -> None:
        self._path = None if path is None else real_path(path)
        self._row_type = row_type
        if self._path is None:
            return
        stored = stored_run(path, command)
        if stored not in (None, fingerprint):
            warn(f"{self._path.name} is from a run with other inputs; starting afresh")
        if stored != fingerprint:
            header = {
                "kind": _kind(command),
                "format_version": FORMAT_VERSION,
                "run": fingerprint,
            }
            write_bytes(self._path, json.dumps(header).encode() + b"\n")
        if isinstance(path, TemporaryPath):
            path.is_opened = True

    def rows(self) -> Iterator[Any]:
        """Yield the work that is finished, passing over any damaged line."""
        if not self._path:
            return
        annotations = self._row_type.__annotations__.values()
        types = [get_origin(kind) or kind for kind in annotations]
        with self._path.open("rb") as stream:
            for line in stream:
                try:
                    values = json.loads(line)
                except ValueError:
                    continue
                if isinstance(values, list) and list(map(type, values)) == types:
                    yield self._row_type(*values)

    def add(self, rows: Iterable[tuple[Any, ...]]) -> None:
        """Record finished work."""
        if not self._path:
            return
        lines = "".join(json.dumps(row) + "\n" for row in rows).encode()
        try:
            with self._path.open("ab+") as stream:
                # A line that was cut short must not spoil the next one.
                stream.seek(max(stream.tell() - 1, 0))
                stream.write(lines if stream.read(1) == b"\n" else b"\n" + lines)
        except OSError as error:
            raise OutputError(error.errno, error.strerror, self._path) from None
