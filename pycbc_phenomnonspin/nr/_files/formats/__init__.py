"""The readers of single files. Each lists what its file holds, as a `Contents`.

HDF5 layouts and the files of NINJA and Dendro-GR are told by their content, and
AthenaK's pairs of files by their names. Any other file is read as text columns.
"""

from pathlib import Path

import h5py

from ...._support.files import check_readable
from ...._support.hdf5 import LockedFileError, open_hdf5
from ...._support.text import listing, read_text
from ....errors import InputError
from ..names import Label, other_quantity, wrong_quantity
from . import athenak, columns, datasets, dendro, lvcnr, ninja, sxs_current
from .contents import Contents

# Each layout's test of an open file, and its reader.
_HDF5_LAYOUTS = {
    sxs_current.is_own: sxs_current.read,
    datasets.is_older_sxs: datasets.read_older_sxs,
    lvcnr.is_own: lvcnr.read,
    datasets.is_toolkit: datasets.read_toolkit,
    lambda file: "h22" in file: datasets.read_plain,
}


def is_hdf5_run(path: Path) -> bool:
    """Whether the file has one of the HDF5 layouts."""
    try:
        with open_hdf5(path) as file:
            return any(is_own(file) for is_own in _HDF5_LAYOUTS)
    except LockedFileError:
        raise  # To pass it over could mean reading another run in its place.
    except InputError:
        return False


def read_file(path: Path, named: Label, group: str | None) -> Contents:
    """The contents of a file, whose name says `named`."""
    if quantity := other_quantity(path.name):
        raise wrong_quantity(path, quantity, "name")
    if name := athenak.NAME.fullmatch(path.name):
        return athenak.read(name, path.parent)
    if not h5py.is_hdf5(check_readable(path)):
        text = read_text(path)
        if ninja.is_own(text, path):
            return ninja.read(text, path, named)
        if dendro.is_own(text):
            return dendro.read(text, path, named)
        return columns.read(text, path, named)
    with open_hdf5(path) as file:
        for is_own, read in _HDF5_LAYOUTS.items():
            if is_own(file):
                return read(file, path, group)
        raise InputError(
            f"{path} is not in the LVCNR, SXS or Einstein Toolkit layout: it holds "
            f"{listing(file)}; save the (2,2) mode as text columns"
        )
