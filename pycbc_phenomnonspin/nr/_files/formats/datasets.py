"""The three HDF5 layouts that have one dataset for each mode.

- The SXS catalogue's older ``rhOverM_*.h5``: tables such as ``Y_l2_m2.dat``, in a group
  for each extrapolation order.
- The Einstein Toolkit's Psi4: tables such as ``l2_m2_r100.00``.
- Plain HDF5, like a hybrid's file: ``time``, and complex ``h22``, ``h33`` and so on.
"""

import re
from functools import partial
from pathlib import Path

import h5py

from ...._support.hdf5 import array, open_hdf5
from ...._support.text import as_number, listing
from ....errors import InputError
from ..._run import Samples
from ..names import label, wrong_quantity
from .contents import Contents, Series

DEFAULT_GROUP = "Extrapolated_N2.dir"
# The attributes DataType and FrameType, as the sxs package decodes them.
_OTHER_DATA_TYPES: dict[object, str] = {
    2: "hdot",
    4: "Psi3",
    5: "Psi2",
    6: "Psi1",
    7: "Psi0",
    14: "the shear",
    17: "the news",
}
_ROTATING_FRAMES: dict[object, str] = {
    2: "coprecessing",
    3: "coorbital",
    4: "corotating",
}


def _table(path: Path, group: str, name: str) -> Samples:
    """A dataset with the columns time, Re and Im."""
    with open_hdf5(path) as file:
        table = array(file[group], name, 2)
    if (width := table.shape[1]) < 3:
        raise InputError(
            f"{name} in {path} has {width} column(s); it needs time, Re and Im"
        )
    note = f"of the {width} columns of {name}, took the first 3 for time, Re and Im"
    values = table[:, 1] + 1j * table[:, 2]
    return Samples(table[:, 0], values, left_out=[note] if width > 3 else [])


def _has_modes(group: object) -> bool:
    return isinstance(group, h5py.Group) and any(n.startswith("Y_l") for n in group)


def is_older_sxs(file: h5py.File) -> bool:
    """Whether the file holds one group of modes per extrapolation order or radius."""
    groups = (file.get(name) for name in file if name.endswith(".dir"))
    return _has_modes(file) or any(map(_has_modes, groups))


def choose_group(path: Path, group: str | None, choices: list[str]) -> str:
    """The one of `choices` asked for, with or without its ``.dir``; or the default."""
    name = (group or DEFAULT_GROUP).strip("/")
    for spelling in name, f"{name}.dir":
        if spelling in choices:
            return spelling
    lack = f"no group {name}" if group else "groups, none of them the usual one"
    raise InputError(
        f"{path} has {lack}; choose one of {listing(choices, 30)} with --nr-group "
        "(group= in Python)"
    )


def read_older_sxs(file: h5py.File, path: Path, group: str | None) -> Contents:
    """The modes of one group, or of the file itself if it has no groups."""
    choices = [name for name in file if _has_modes(file.get(name))]
    is_flat = not choices or (group is None and _has_modes(file))
    group = "" if is_flat else choose_group(path, group, choices)
    modes = file[f"/{group}"]
    if quantity := _OTHER_DATA_TYPES.get(as_number(modes.attrs.get("DataType"))):
        raise wrong_quantity(path, quantity, "DataType")
    if frame := _ROTATING_FRAMES.get(as_number(modes.attrs.get("FrameType"))):
        raise InputError(f"{path} is in the {frame} frame; pass inertial-frame modes")
    series: Series = {
        (mode, 0.0): partial(_table, path, modes.name, name)
        for name in modes
        if (mode := label(name).mode)
    }
    return Contents("SXS (older layout)", series, is_sxs=True, group=group)


def is_toolkit(file: h5py.File) -> bool:
    """Whether the file holds one dataset for each mode and radius."""
    return any(named.ell and named.radius for named in map(label, file))


def read_toolkit(file: h5py.File, path: Path, group: str | None) -> Contents:
    """Psi4, as the Multipole thorn writes it."""
    series: Series = {
        (named.mode, named.radius): partial(_table, path, "/", name)
        for name in file
        if (named := label(name)).mode and named.radius
    }
    return Contents("Einstein Toolkit Psi4 (HDF5)", series, is_psi4=True)


def read_plain(file: h5py.File, path: Path, group: str | None) -> Contents:
    """The complex modes, and the attributes."""
    modes = {name for name in file if re.fullmatch(r"h\d-?\d", name)}
    # A hybrid's file also has the parts that it was made of.
    others = file.keys() - modes - {"time", "parts"}
    notes = [f"left out {listing(others)}: not named like h33"] if others else []

    def load(name: str) -> Samples:
        with open_hdf5(path) as file:
            columns = array(file, "time", 1), array(file, name, 1, kinds="c")
        return Samples(*columns, left_out=notes)

    series: Series = {((int(n[1]), int(n[2:])), 0): partial(load, n) for n in modes}
    return Contents("HDF5 (time, h22)", series, dict(file.attrs))
