"""NINJA's metadata files (arXiv:0709.0093), which name a text file for each mode."""

import re
from functools import cache, partial
from pathlib import Path

from ...._support.modes import DOMINANT, ModeIndex
from ...._support.text import read_text
from ....errors import InputError
from ..._run import Samples
from ..metadata import parse_header
from ..names import Label, stated_radius
from . import columns
from .contents import Contents, Series

# "2,2 = 0,5" is a row with decimal commas; a file name has a letter in it.
_MODE_ENTRY = re.compile(
    r"^[ \t\"]*(\d+)\s*,\s*([-+]?\d+)\s*=[ \t]*(.*[^\W\d].*)$", re.M
)


def _dominant(names: dict[ModeIndex, str]) -> ModeIndex | None:
    return next((mode for mode in (DOMINANT, (2, -2)) if mode in names), None)


def _sections(text: str) -> list[tuple[str, dict[ModeIndex, str]]]:
    """The text of each section that lists files, from its heading, and their names."""
    found = []
    for section in re.split(r"(?m)^(?=[ \t]*\[.*\])", text[:200_000]):
        names = {
            (int(ell), int(m)): name.partition("#")[0].strip(" \t\"'")
            for ell, m, name in reversed(_MODE_ENTRY.findall(section))
        }
        if names:
            found.append((section, names))
    return found


def listed_files(text: str) -> set[str]:
    """The base names of the files in lines such as ``2,2 = strain.dat``."""
    return {Path(name).name for _, names in _sections(text) for name in names.values()}


def is_own(text: str, path: Path) -> bool:
    """Whether the file is a ``.bbh``, or lists files as one does."""
    return path.suffix.lower() == ".bbh" or bool(listed_files(text))


def _find(path: Path, name: str) -> Path | None:
    # A path from the author's machine still names a file that came along.
    places = [path.parent / name, path.parent / Path(name).name]
    places += [place.with_name(place.name + ".gz") for place in places]
    return next((place for place in places if place.is_file()), None)


def _by_radius(text: str, path: Path) -> dict[float, dict[ModeIndex, str]]:
    """The files of each radius (0 for none or infinity), of strain or else of Psi4."""
    sections = _sections(text)
    sections = [each for each in sections if _dominant(each[1])] or sections
    present = [
        (section, names)
        for section, names in sections
        if (mode := _dominant(names)) and _find(path, names[mode])
    ]
    strain = [each for each in present if not re.match(r"(?i)\s*\[psi4", each[0])]
    found: dict[float, dict[ModeIndex, str]] = {}
    for section, names in strain or present or sections[:1]:
        found.setdefault(stated_radius(section) or 0.0, names)
    return found


def read(text: str, path: Path, named: Label) -> Contents:
    """The modes that the file lists, and its metadata over those of its (2,2) file."""

    @cache
    def contents(mode: ModeIndex, name: str) -> Contents:
        if (data := _find(path, name)) is None:
            raise InputError(
                f"{path.name} takes its ({mode[0]},{mode[1]}) mode from {name}, which "
                "is missing; put that file beside it"
            )
        return columns.read(read_text(data), data, Label(*mode))

    def load(mode: ModeIndex, name: str) -> Samples:
        for (held, _), loader in contents(mode, name).series.items():
            if held == mode:
                return loader()
        raise InputError(f"{name} holds no {mode} mode; correct {path}")

    radii = _by_radius(text, path)
    series: Series = {
        (mode, radius): partial(load, mode, name)
        for radius, names in radii.items()
        for mode, name in names.items()
    }
    first = next(iter(radii.values()), {})
    dominant = _dominant(first)
    metadata = contents(dominant, first[dominant]).metadata if dominant else {}
    return Contents("NINJA", series, metadata | parse_header(text.splitlines()))
