"""The package's own HDF5 file of a hybrid."""

import re
from collections.abc import Callable
from typing import Any

import h5py
import lal
import numpy as np

from .._support.files import PathLike, check_readable, refuse_newer_format
from .._support.hdf5 import array, new_hdf5, open_hdf5
from .._support.modes import DOMINANT, MODES, ModeIndex, mode_name
from .._support.text import as_number, as_text, listing
from .._support.units import ordered_mass_ratio
from .._version import __version__
from ..errors import InputError, warn
from ..nr import RawRun, Samples, check_merger, rising_rows, tidy

# A hybrid of (2,2) alone is written as version 1, which every release reads.
FORMAT_VERSION = 2
_DATASETS = {mode: f"h{mode_name(mode)}" for mode in MODES}
_PARTS = ("nr", "inspiral")


def _pair(value: Any) -> tuple | None:
    times = tuple(map(as_number, np.ravel(value)))
    return times if len(times) == 2 and None not in times else None


# The fields of a `Hybrid` that are optional attributes, and how each is read.
_ATTRIBUTES: dict[str, Callable[[Any], Any]] = {
    "amplitude_scale": lambda value: as_number(value) or 1.0,
    "window": _pair,
    "usable_range": _pair,
    "inspiral": as_text,
    "amplitude": as_text,
    "residual": as_number,
    "source": as_text,
    "is_stand_in": lambda value: bool(as_number(value)),
    "notes": lambda value: tuple(as_text(value).splitlines()),
}


def part_name(part: str, mode: ModeIndex) -> str:
    """The key of a mode of ``"nr"`` or ``"inspiral"`` in `Hybrid.parts`."""
    return part if mode == DOMINANT else f"{part}_{mode_name(mode)}"


def storable(value: Any) -> Any:
    """A value for HDF5. Text from a file's name may hold bytes that are not UTF-8."""
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


def write_hybrid(hybrid: Any, path: PathLike) -> None:
    """Write a `Hybrid` with its provenance."""
    attributes = {n: getattr(hybrid, n) for n in (*_ATTRIBUTES, "mass_ratio", "label")}
    attributes |= {
        "format_version": FORMAT_VERSION if hybrid.higher_modes else 1,
        "notes": "\n".join(hybrid.notes),
        "package_version": __version__,
        "lal_version": lal.__version__,
    }
    with new_hdf5(path) as file:
        file.attrs.update(
            {k: storable(v) for k, v in attributes.items() if v is not None}
        )
        file["time"] = hybrid.time
        file.update({_DATASETS[mode]: values for mode, values in hybrid.modes.items()})
        for part in filter(hybrid.parts.get, _PARTS):
            file[f"parts/{part}/time"] = hybrid.parts[part][0]
            for mode, name in _DATASETS.items():
                if samples := hybrid.parts.get(part_name(part, mode)):
                    file[f"parts/{part}/{name}"] = samples[1]


def _read_modes(group: h5py.Group) -> dict[ModeIndex, tuple]:
    """The times and the values of each mode in a group."""
    time = array(group, "time", 1)
    held = [mode for mode in MODES if mode == DOMINANT or _DATASETS[mode] in group]
    return {mode: (time, array(group, _DATASETS[mode], 1, kinds="c")) for mode in held}


def _check_layout(file: h5py.File, path: PathLike) -> None:
    stated = file.attrs.get("format_version", FORMAT_VERSION)
    if (version := as_number(stated)) is None:
        raise InputError(
            f"{path} has format_version {as_text(stated)}, which this release does "
            "not know; upgrade the package"
        )
    refuse_newer_format(path, version, FORMAT_VERSION)
    if "h22" not in file:
        raise InputError(
            f"{path} is not a hybrid: it has no h22, only {listing(file, 6)}; "
            "make one with `pycbc_phenomnonspin hybridize`"
        )


def read_fields(path: PathLike) -> dict[str, Any]:
    """The arguments of `Hybrid`, from a file of any version up to this release's."""
    path = check_readable(path)
    with open_hdf5(path) as file:
        _check_layout(file, path)
        attributes, modes = {"source": path.name, **file.attrs}, _read_modes(file)
        datasets = {name for name in file if re.fullmatch(r"h\d\d", name)}
        parts = {
            part_name(part, mode): samples
            for part in _PARTS
            if f"parts/{part}" in file
            for mode, samples in _read_modes(file[f"parts/{part}"]).items()
        }
    if others := datasets.difference(_DATASETS.values()):
        warn(
            f"left out {listing(others)} of {path.name}: a hybrid holds only "
            f"{listing(_DATASETS.values())}"
        )
    if (mass_ratio := as_number(attributes.get("mass_ratio"))) is None:
        raise InputError(f"{path} has no numeric attribute mass_ratio; add it")
    time, h22 = modes.pop(DOMINANT)
    wave, is_conjugate = tidy(
        RawRun(path.name, "hybrid", {DOMINANT: Samples(time, h22)})
    )
    check_merger(wave, path.name)
    rows, higher_modes = rising_rows(time), {}
    rows = rows[np.searchsorted(time[rows], wave.time)]  # Those that (2,2) kept.
    for mode, (_, values) in modes.items():
        if len(values) != len(time) or not (np.isfinite(values).all() and values.any()):
            raise InputError(
                f"{_DATASETS[mode]} in {path.name} is zero, or is not one finite "
                "number for each time; repair or remove it"
            )
        higher_modes[mode] = values[rows].conj() if is_conjugate else values[rows]
    peak = wave.peak_time()
    return {
        # Another program's idea of the peak is respected if it is near ours.
        "time": wave.time - (peak if abs(peak) > 5 else 0),
        "h22": wave.values(),
        "higher_modes": higher_modes,
        "mass_ratio": ordered_mass_ratio(mass_ratio, f"mass_ratio in {path.name}"),
        "parts": parts,
        **{
            k: read(attributes[k]) for k, read in _ATTRIBUTES.items() if k in attributes
        },
    }
