"""Reading a run from its files."""

import contextlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._support.files import PathLike, real_path, user_path
from .._support.modes import DOMINANT, MODES, ModeIndex
from .._support.text import listing
from ..errors import InputError, positive
from ._assemble import Parts, add_higher_mode, choose_radii, index_series, joined
from ._clean import clean
from ._files import list_files, metadata_files, sxs_metadata, waveform_files
from ._formats import read_file
from ._formats.contents import Contents
from ._higher_modes import check_held, wanted_modes
from ._labels import Label
from ._metadata import describe, read_metadata
from ._psi4 import looks_like_psi4
from ._radii import combine_radii
from ._suitability import refuse_neutron_stars
from ._waveform import NRWaveform, RawRun


def _read_files(
    files: Mapping[Path, Label], wanted: tuple[ModeIndex, ...], group: str | None
) -> tuple[dict[Path, Contents], list[str]]:
    """The contents of the files that may hold a wanted mode, and notes on the rest."""
    contents, failures = {}, {}
    for path, named in files.items():
        try:
            if any(map(named.allows, wanted)):
                contents[path] = read_file(path, named, group)
        except InputError as error:
            # A restart that died at once leaves empty files; any gap is refused later.
            if named.ell and named.allows(DOMINANT) and path.stat().st_size:
                raise
            failures[path] = error
    if DOMINANT not in index_series(contents):
        for path in failures:
            if files[path].allows(DOMINANT):
                raise failures[path]
    notes = [
        f"left out {path.name}: {error}".split(";")[0]
        for path, error in failures.items()
    ]
    return contents, notes


def _no_dominant_mode(
    name: str, modes: Iterable[ModeIndex], files: Iterable[Label]
) -> InputError:
    held = {str(mode) for mode in modes if mode[1] >= 0} or {
        str(named.mode or f"l = {named.ell}") for named in files if named.ell
    }
    return InputError(
        f"{name} holds no (2,2) mode{', only ' + listing(held, 8) if held else ''}; "
        "pass the file that holds it, or the run's folder"
    )


def _is_psi4(runs: Iterable[RawRun]) -> bool:
    for run in runs:
        with contextlib.suppress(InputError):
            if looks_like_psi4(run):
                return True
    return False


def _open_run(
    given: list[Path], wanted: tuple[ModeIndex, ...], group: str | None
) -> tuple[RawRun, dict[ModeIndex, dict[float, Parts]], bool]:
    """A run's description without samples, its series, and whether it says Psi4."""
    name = real_path(os.path.commonpath([path.absolute() for path in given])).name
    everything = list_files(given)
    files = waveform_files(everything, group, name)
    contents, notes = _read_files(files, wanted, group)
    series = index_series(contents)
    if DOMINANT not in series:
        raise _no_dominant_mode(name, series, files.values())
    dominant = list(
        dict.fromkeys(p for parts in series[DOMINANT].values() for p in parts)
    )
    first = contents[dominant[0]]
    if len(files) == 1 and not (first.is_psi4 and given[0].is_dir()):
        name = dominant[0].name
    elif len(everything) > len(files):
        notes.append(f"read (2,2) from {listing({path.name for path in dominant}, 2)}")
    if group is not None and not first.has_groups:
        raise InputError(
            f"{name} is {first.file_format}, which has no groups to choose from; "
            "leave the group out"
        )

    run = RawRun(name, first.file_format, np.empty(0), np.empty(0))
    run.notes += first.notes + notes
    for path in dominant:
        describe(run, contents[path].metadata, path.name)
    is_sxs, named = first.file_format.startswith("SXS"), files[dominant[0]]
    is_raw = not is_sxs and (first.is_psi4 or bool(named.mode and named.radius))
    beside = sxs_metadata(dominant[0]) if is_sxs else []
    beside = beside or metadata_files(files, everything, is_raw)
    for path in beside:
        describe(run, read_metadata(path), path.name)
    if is_sxs and not beside:
        run.notes.append(
            "found no metadata.json or metadata.txt, so the spins are unknown"
        )
    elif beside and not is_sxs:
        run.notes.append(f"read the metadata in {listing({p.name for p in beside})}")
    return run, index_series(contents, run.spheres), first.is_psi4


def _load(
    described: RawRun,
    series: Mapping[ModeIndex, Mapping[float, Parts]],
    is_psi4: bool,
    radius: float | None,
) -> tuple[dict[float, RawRun], bool]:
    """The `series` as a run for each radius, and whether they are Psi4."""
    runs = {
        each: joined(series[DOMINANT][each], described)
        for each in choose_radii(series[DOMINANT], radius, described.name)
    }
    if not is_psi4 and _is_psi4(runs.values()):
        is_psi4 = True
        for run in runs.values():
            run.file_format += ", Psi4"
    for index in MODES[1:]:
        if index in series:
            add_higher_mode(runs, index, series[index])
    if radius is not None and 0 in runs:
        if not is_psi4:
            raise InputError(
                f"{described.name} holds strain, not Psi4; leave the radius out"
            )
        runs = {radius: runs[0]}
    return runs, is_psi4


def read_nr(
    paths: PathLike | Iterable[PathLike],
    *,
    mass_ratio: float | None = None,
    group: str | None = None,
    radius: float | None = None,
    modes: Any = "all",
) -> NRWaveform:
    """Read the modes of an NR run, in a format detected from the content.

    The formats are text columns, NINJA ``.bbh``, LVCNR, both SXS layouts, and Einstein
    Toolkit Psi4 as text or HDF5. Psi4 is integrated to strain and, given several
    radii, extrapolated to infinity. The result's `notes` say what was done.

    Parameters
    ----------
    paths : path-like or iterable of path-like
        A file, a run's folder, or the files of its modes, radii and restarts.
        Times and amplitudes must be in units of the total mass.
    mass_ratio : float, optional
        q or 1/q, for a file that states none. If the file does, its value is used, and
        this one must agree with it to 1 %.
    group : str, optional
        The group of an SXS file that has several: ``"Strain_N3"`` in
        ``ExtraWaveforms.h5``, say. In the older layout the default is
        ``"Extrapolated_N2"``.
    radius : float, optional
        In M: the one extraction radius to use, or that of a Psi4 file that does not
        name its own.
    modes : sequence, optional
        Such as ``[22, 33]``. By default all that the run holds of 22, 21, 33, 32, 44,
        43 and 55. A higher mode that is damaged is left out, with a note.

    Returns
    -------
    NRWaveform
        Spinning and eccentric runs are read too; `hybridize` refuses them.

    Raises
    ------
    InputError
        If the run has no merger, NaNs or other units, or the file is incomplete.
    """
    names = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not names or not all(isinstance(name, str | os.PathLike) for name in names):
        raise InputError("read_nr takes one or more paths; for arrays use from_arrays")
    radius = None if radius is None else positive("radius", radius)
    given = [user_path(name) for name in names]
    wanted = wanted_modes(modes)
    run, series, is_psi4 = _open_run(given, wanted, group)
    series = {index: series[index] for index in wanted if index in series}
    runs, is_psi4 = _load(run, series, is_psi4, radius)
    try:
        return check_held(clean(combine_radii(runs, is_psi4), mass_ratio), modes)
    except InputError:
        # Neutron stars merge unlike black holes, which fails some other check first.
        refuse_neutron_stars(run)
        raise
