"""One run, from the modes, radii and restarts that its files hold."""

import itertools
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..._support.files import real_path
from ..._support.modes import DOMINANT, MODES, ModeIndex, mode_name
from ..._support.text import listing
from ...errors import InputError
from .._run import RawRun, Samples
from .._steps.gather import check_samples
from .choose import list_files, metadata_files, sxs_metadata, waveform_files
from .formats import read_file
from .formats.contents import Contents, Loader
from .metadata import describe, read_metadata
from .names import Label

# In M: a longer gap between restarts is half a cycle of the ring-down.
_LONGEST_GAP = 5.0

# By mode, by radius and by file: the function that loads those samples.
Index = dict[ModeIndex, dict[float, dict[Path, Loader]]]


def _mirrored(load: Loader, ell: int) -> Samples:
    """Without precession, h_lm is (-1)^l times the conjugate of h_l,-m."""
    samples = load()
    if samples.phase is None:
        return samples._replace(values=(-1) ** ell * samples.values.conj())
    return samples._replace(phase=ell * np.pi - samples.phase)


def _index(files: Mapping[Path, Contents], spheres: Sequence[float] = ()) -> Index:
    """Everything that the files hold. A mode with m < 0 stands in for a missing m > 0.

    `spheres` are the radii in M of the spheres that file names number from 1.
    """
    # The radius in one file's header serves all, since a restart does not repeat it.
    stated = defaultdict(set)
    for contents in files.values():
        radii = {radius for _, radius in contents.series}
        if contents.stated_radius and len(radii) == 1:
            stated[radii.pop()].add(contents.stated_radius)
    in_mass = {float(number): radius for number, radius in enumerate(spheres, 1)}
    in_mass |= {key: min(radii) for key, radii in stated.items() if len(radii) == 1}

    held = {mode for contents in files.values() for mode, _ in contents.series}
    index: Index = {}
    for path, contents in files.items():
        for ((ell, m), radius), load in contents.series.items():
            if m < 0 and (ell, -m) not in held:
                m, load = -m, partial(_mirrored, load, ell)
            radius = round(in_mass.get(radius, radius), 2)
            index.setdefault((ell, m), {}).setdefault(radius, {})[path] = load
    return index


def _read_files(
    files: Mapping[Path, Label],
    wanted: Sequence[ModeIndex],
    group: str | None,
    name: str,
) -> tuple[dict[Path, Contents], list[str]]:
    """The contents of the files that may hold a wanted mode, and notes on bad ones."""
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
    if DOMINANT in (index := _index(contents)):
        return contents, [f"left out {path.name}: {e}" for path, e in failures.items()]
    for path in failures:
        if files[path].allows(DOMINANT):
            raise failures[path]
    held = {str(mode) for mode in index if mode[1] >= 0} or {
        str(named.mode or f"l = {named.ell}") for named in files.values() if named.ell
    }
    raise InputError(
        f"{name} holds no (2,2) mode{', only ' + listing(held, 8) if held else ''}; "
        "pass the file that holds it, or the run's folder"
    )


def open_run(
    given: list[Path], wanted: Sequence[ModeIndex], group: str | None
) -> tuple[RawRun, Index]:
    """A run's description, as yet without samples, and where its `wanted` modes are."""
    name = real_path(os.path.commonpath([path.absolute() for path in given])).name
    everything = list_files(given)
    files = waveform_files(everything, group, name)
    contents, failures = _read_files(files, wanted, group, name)
    by_radius = _index(contents)[DOMINANT].values()
    dominant = list(dict.fromkeys(itertools.chain(*by_radius)))
    first = contents[dominant[0]]
    run = RawRun(name, first.file_format, is_from_files=True, is_psi4=first.is_psi4)
    if first.group:
        run.note(f"read the group {first.group}")
    run.leave_out(*failures)
    if len(files) == 1 and not (first.is_psi4 and given[0].is_dir()):
        run.name = dominant[0].name
    elif len(everything) > len(files):
        run.note(f"read (2,2) from {listing({path.name for path in dominant}, 2)}")
    if group is not None and not first.group:
        raise InputError(
            f"{run.name} is {first.file_format}, which has no groups to choose from; "
            "leave the group out"
        )

    for path in dominant:
        describe(run, contents[path].metadata, path.name)
    named = files[dominant[0]]
    is_raw = not first.is_sxs and (first.is_psi4 or bool(named.mode and named.radius))
    beside = sxs_metadata(dominant[0]) if first.is_sxs else []
    beside = beside or metadata_files(files, everything, is_raw)
    for path in beside:
        describe(run, read_metadata(path), path.name)
    if first.is_sxs and not beside:
        run.note("found no metadata.json or metadata.txt, so the spins are unknown")
    elif beside and not first.is_sxs:
        run.note(f"read the metadata in {listing({path.name for path in beside})}")

    index = _index(contents, run.spheres)
    # A caller who names modes has chosen to leave out the others.
    if len(wanted) == len(MODES) and (others := index.keys() - MODES):
        run.note(f"did not use the modes {listing(map(mode_name, others))}")
    return run, {mode: index[mode] for mode in wanted if mode in index}


def _check_one_run(pieces: Mapping[Path, Samples], name: str) -> None:
    """Restarts follow one another, and agree if they overlap for long."""
    for (path, one), (other_path, other) in itertools.combinations(pieces.items(), 2):
        shared = (one.time >= other.time.min()) & (one.time <= other.time.max())
        longest = max(np.ptp(one.time), np.ptp(other.time))
        if not shared.any() or np.ptp(one.time[shared]) <= longest / 2:
            continue
        ours, rows = one.as_complex()[shared], np.argsort(other.time)
        theirs = np.interp(one.time[shared], other.time[rows], other.as_complex()[rows])
        if np.median(np.abs(ours - theirs)) > 1e-4 * np.median(np.abs(ours)):
            raise InputError(
                f"{name} does not hold exactly one run: {path} and {other_path} give "
                "the same mode at the same times; pass one at a time"
            )


def _load_restarts(loaders: Mapping[Path, Loader], run: RawRun) -> Samples:
    """One mode at one radius, over all its files."""
    loaded = {path: load() for path, load in loaders.items()}
    run.leave_out(*(note for piece in loaded.values() for note in piece.left_out))
    filled = {path: piece for path, piece in loaded.items() if len(piece.time)}
    if len(filled) < 2:
        return next(iter((filled or loaded).values()))
    _check_one_run(filled, run.name)
    pieces = sorted(filled.values(), key=lambda piece: piece.time[0])
    ends = np.maximum.accumulate([piece.time.max() for piece in pieces])
    for end, piece in zip(ends, pieces[1:], strict=False):
        if piece.time[0] - end > _LONGEST_GAP:
            raise InputError(
                f"{run.name} has no data from t = {end:g} to {piece.time[0]:g}; "
                "pass the missing restart too"
            )
    run.note(f"joined {len(pieces)} restarts")
    time = np.concatenate([piece.time for piece in pieces])
    return Samples(time, np.concatenate([piece.as_complex() for piece in pieces]))


def _load_radius(described: RawRun, index: Index, radius: float) -> RawRun:
    """The run at one radius. A higher mode that cannot be read gets a note."""
    run = replace(described, samples={})
    for mode, held in index.items():
        try:
            if radius not in held:
                raise InputError(f"it is at r = {listing(f'{r:g}' for r in held)} only")
            samples = _load_restarts(held[radius], run)
            if mode != DOMINANT:  # That is checked later, when other radii may serve.
                check_samples(samples, run.name)
            run.samples[mode] = samples
        except InputError as error:
            if mode == DOMINANT:
                raise
            where = f" at r = {radius:g}" if radius else ""
            run.leave_out(f"left out the {mode_name(mode)} mode{where}: {error}")
    return run


def load_radii(run: RawRun, index: Index, wanted: float | None) -> dict[float, RawRun]:
    """The run at the `wanted` radius, or at each that is named; 0 is an unknown one."""
    radii = named = sorted(filter(None, index[DOMINANT]))
    if wanted is not None and named:
        # Names round radii to two decimals.
        if not (radii := [radius for radius in named if abs(radius - wanted) < 0.006]):
            raise InputError(
                f"{run.name} has no radius {wanted:g}; choose one of "
                + ", ".join(f"{radius:g}" for radius in named)
            )
    elif 0 in index[DOMINANT]:
        radii = [0.0]  # Beside finite radii, a file that names none is extrapolated.
    return {radius: _load_radius(run, index, radius) for radius in radii}
