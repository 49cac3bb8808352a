"""A journal of finished work, from which an interrupted run resumes.

It holds one row of JSON a line, after a line that identifies the run. Lines are only
ever appended, so a kill or a full disk can damage no more than the last.
"""

import json
from collections.abc import Iterable, Iterator
from typing import Any, get_origin

from ..errors import InputError, OutputError, warn
from .files import PathLike, check_writable, refuse_newer_format, write_bytes

FORMAT_VERSION = 1


class Checkpoint:
    """The journal of the run of `command` that `fingerprint` identifies.

    Its rows are of `row_type`, which is a NamedTuple. With no `path` it keeps nothing.
    """

    def __init__(
        self, path: PathLike | None, fingerprint: str, command: str, row_type: Any
    ) -> None:
        self._path = None if path is None else check_writable(path)
        self._command, self._row_type = command, row_type
        self._kind = kind = f"pycbc_phenomnonspin {command} checkpoint"
        if self._path and not self._is_of_this_run(fingerprint):
            first = {"kind": kind, "format_version": FORMAT_VERSION, "run": fingerprint}
            write_bytes(self._path, json.dumps(first).encode() + b"\n")

    def _is_of_this_run(self, fingerprint: str) -> bool:
        if not (self._path and self._path.exists() and self._path.stat().st_size):
            return False
        try:
            with self._path.open("rb") as stream:
                header = json.loads(stream.readline(1000))
            kind, version = header["kind"], int(header["format_version"])
        except (ValueError, TypeError, KeyError):
            kind = None
        if kind != self._kind:
            raise InputError(
                f"{self._path} exists and is no checkpoint of {self._command}; "
                "move it, or choose another path"
            )
        remedy = "upgrade the package or delete it"
        refuse_newer_format(self._path, version, FORMAT_VERSION, remedy)
        if header.get("run") != fingerprint:
            warn(f"{self._path.name} is from a run with other inputs; starting afresh")
        return header.get("run") == fingerprint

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
