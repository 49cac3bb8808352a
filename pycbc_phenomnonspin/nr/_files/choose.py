"""Which of the files that came with a run hold its waveform, and which its metadata."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

import h5py

from ..._support.files import check_readable
from ..._support.modes import DOMINANT
from ..._support.text import listing, read_text
from ...errors import InputError
from .formats import athenak, is_hdf5_run, ninja, read_file
from .formats.columns import TOOLKIT_NAME
from .metadata import is_parameter_file
from .names import Label, label, other_quantity

# Restarts lie in output-0000/<name>/, and some codes add a folder for the waves.
_DEPTH = 4
# Files whose names say nothing are opened to find out, up to this many.
_MOST_UNNAMED = 40
_SIDE_FILE = re.compile(
    r"\..*|.*metadata(\.txt)?|(readme|licen[cs]e).*"
    r"|.*\.(json|bbh|r?par|inp|athinput|log|err|md|py|sh|ipynb|png|pdf|ya?ml)",
    re.I,
)
_METADATA_FILE = re.compile(
    r"[^.].*\.(bbh|par|inp|athinput)|([^.].*)?metadata(\.txt|\.json)?", re.I
)
# A file for each radius, such as GR-Athena++'s wave_r100.00.txt.
_BY_RADIUS = re.compile(r"(wave|r?psi_?4|r?h|strain)[-_]r\d\d.*", re.I)
# Of an SXS run's files, the first of these that is present is the one to read.
_SXS_NAMES = (r".*Strain_N2\.h5", r".*rhOverM.*CoM\.h5", r".*rhOverM.*\.h5")


def _holds_dominant_mode(path: Path) -> bool:
    try:
        series = read_file(path, label(path.name), None).series
    except InputError:
        return False
    return any(mode == DOMINANT for mode, _ in series)


def _files_in(folder: Path) -> list[Path]:
    """Its files and those below, unless one at the top is a run by itself."""
    top, *levels = (
        sorted(filter(Path.is_file, folder.glob("[!.]*/" * depth + "[!.]*")))
        for depth in range(_DEPTH)
    )
    below = [path for level in levels for path in level]
    data = [path for path in top if not _SIDE_FILE.fullmatch(path.name)]
    has_restarts = any(TOOLKIT_NAME.fullmatch(path.name) for path in below)
    may_be_run = below and len(data) == 1 and not has_restarts
    return top if may_be_run and _holds_dominant_mode(data[0]) else top + below


def list_files(paths: Sequence[Path]) -> list[Path]:
    """The files given, and those in the folders given."""
    # Each counts once: output-0000-active is a link to output-0000.
    files: dict[Path, Path] = {}
    for path in paths:
        if not (path.is_dir() or path.is_file()):
            check_readable(path)
        for file in _files_in(path) if path.is_dir() else [path]:
            files.setdefault(file.resolve(), file)
    return list(files.values())


def _listed(path: Path) -> set[str]:
    """The files that a NINJA ``.bbh`` lists; TwoPunctures' lists none."""
    is_bbh = path.suffix.lower() == ".bbh"
    return ninja.listed_files(read_text(path)) if is_bbh else set()


def _by_mode(files: list[Path], bare_digits: bool) -> dict[Path, Label]:
    """The files that are named for their modes, of a set that has (2,2)."""
    sets: dict[str, dict[Path, Label]] = {}
    for path in files:
        named = label(path.name, bare_digits)
        if named.ell is not None:
            sets.setdefault(re.sub(r"[\d.]+|gz$", "", named.rest), {})[path] = named
    whole = [s for s in sets.values() if any(n.allows(DOMINANT) for n in s.values())]
    # A code's own strain is taken before the Psi4 that it came from.
    strain = [s for s in whole if not re.search("psi|weyl", min(s).name, re.I)]
    return {path: named for s in strain or whole for path, named in s.items()}


def _choices(files: list[Path], group: str | None) -> Iterator[dict[Path, Label]]:
    """Sets of files that may be the waveform, the likeliest first."""

    def labelled(paths: Iterable[Path]) -> dict[Path, Label]:
        return {path: label(path.name) for path in paths}

    data = [path for path in files if not _SIDE_FILE.fullmatch(path.name)]
    data = [path for path in data if not other_quantity(path.name)] or data
    yield labelled(path for path in data if TOOLKIT_NAME.fullmatch(path.name))
    pairs = [path for path in data if athenak.NAME.fullmatch(path.name)]
    yield labelled(path for path in pairs if "real" in path.name)
    yield labelled(filter(_listed, files))
    extra = [r".*ExtraWaveforms\.h5"] if group and "Strain_N2" not in group else []
    for pattern in *extra, *_SXS_NAMES:
        yield labelled(path for path in data if re.fullmatch(pattern, path.name))
    yield _by_mode(data, bare_digits=False)
    if len(data) > 1:
        yield _by_mode(data, bare_digits=True)
        yield labelled(path for path in data if _BY_RADIUS.fullmatch(path.name))
        hdf5 = [path for path in data if h5py.is_hdf5(path)]
        runs = list(filter(is_hdf5_run, hdf5))
        # A simulation's other output can be told from a second run only by its bulk.
        if len(data) - len(hdf5) > 3:
            yield labelled(runs)
        yield labelled(path for path in data if path in runs or path not in hdf5)
    yield labelled(data or files)


def waveform_files(
    files: list[Path], group: str | None, name: str
) -> dict[Path, Label]:
    """The files to read, each with what its name says."""
    chosen = next(filter(None, _choices(files, group)), {})
    unnamed = {path.name for path, named in chosen.items() if named.ell is None}
    if not chosen or len(unnamed) > _MOST_UNNAMED:
        raise InputError(
            f"{name} does not hold exactly one run: it has "
            f"{listing((path.name for path in files), 6)}; pass the run's own files"
        )
    return chosen


def sxs_metadata(path: Path) -> list[Path]:
    """The metadata beside an SXS waveform: one file, or none."""
    # The catalogue's cache prefixes each name with the level, as in "Lev3:".
    own_name = r"(Strain_|ExtraWaveforms|rh|rM?Psi4)[^:]*$|(?<=:)[^:]*$"
    prefix = re.sub(own_name, "", path.name)
    names = (f"{p}metadata.{end}" for p in (prefix, "") for end in ("json", "txt"))
    return [file for name in names if (file := path.with_name(name)).is_file()][:1]


def metadata_files(
    data: Collection[Path], given: list[Path], is_raw: bool
) -> list[Path]:
    """The files that describe the run in `data`.

    They are those that were given, and the ones that its code leaves beside raw output
    or that list it. Output `is_raw` if it is as a simulation wrote it, not a catalogue.
    """
    folders = {path.parent for path in data}
    beside = [file for folder in folders for file in folder.glob("*.bbh")]
    candidates = set(given)
    for folder in folders if is_raw else ():
        candidates.update(folder.glob("*.bbh"), folder.glob("*.par"))
        # TwoPunctures writes its file in the first restart only.
        if (full := folder.absolute()).parent.match("output-[0-9]*"):
            first = full.parents[1] / "output-0000" / full.name
            candidates.update(first.glob("*.bbh"), first.glob("*.par"))
    names, found = {path.name for path in data}, {}
    files = candidates.union(beside).difference(data)
    for file in sorted(files, key=lambda file: (is_parameter_file(file), file)):
        if file.is_file() and _METADATA_FILE.fullmatch(file.name):
            listed = _listed(file)
            if listed & names if listed else file in candidates:
                found[file.resolve()] = file
    return list(found.values())
