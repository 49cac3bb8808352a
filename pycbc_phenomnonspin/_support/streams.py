"""Paths that stand for an open file descriptor, such as /dev/stdout.

Such a path may lead to a regular file, as in ``--output-file /dev/stdout >> job.log``.
That file belongs to whoever opened it, so we write to the descriptor and never replace
the file.
"""

import fcntl
import os
import re
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

# Linux resolves /dev/fd and /proc/self/fd to the first form. macOS has only the second.
_DESCRIPTOR_PATH = re.compile(
    r"(/proc/(?P<process>\d+)(/task/\d+)?|/dev)/fd/(?P<descriptor>\d+)"
)
# Linux follows no more links than this in one path.
_MOST_LINKS = 40
_STANDARD_OUTPUT = 1


class Stream(NamedTuple):
    """A file descriptor of some process."""

    process: int
    descriptor: int

    def is_writable(self) -> bool:
        """Whether this process has it open for writing."""
        if self.process != os.getpid():
            return False
        try:
            flags = fcntl.fcntl(self.descriptor, fcntl.F_GETFL)
        except (OSError, OverflowError):
            return False
        return flags & os.O_ACCMODE != os.O_RDONLY

    def is_standard_output(self) -> bool:
        """Whether it leads to the same file or pipe as the standard output."""
        try:
            return os.path.sameopenfile(self.descriptor, _STANDARD_OUTPUT)
        except OSError:
            return False

    def write_copy(self, file: Path) -> None:
        """Write the content of `file`, after whatever has been printed so far."""
        for printed in filter(None, (sys.stdout, sys.stderr)):
            printed.flush()
        with (
            file.open("rb") as source,
            os.fdopen(self.descriptor, "wb", closefd=False) as target,
        ):
            shutil.copyfileobj(source, target)


def stream_at(path: Path) -> Stream | None:
    """The descriptor that `path` names, itself or through links; None for a file."""
    # Links are followed one at a time, since the last one hides the descriptor.
    for _ in range(_MOST_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        found = _DESCRIPTOR_PATH.fullmatch(str(path))
        if found:
            process = int(found["process"] or os.getpid())
            return Stream(process, int(found["descriptor"]))
        if not os.path.islink(path):  # noqa: PTH114 (Path.is_symlink may raise.)
            break
        path = path.parent / path.readlink()
    return None
