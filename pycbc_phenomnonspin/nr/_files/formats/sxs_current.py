"""The SXS catalogue's compressed layout, which only the `sxs` package can unpack."""

import math
import re
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...._support.hdf5 import MAX_VALUES
from ...._support.modes import ModeIndex
from ...._support.text import as_number, as_text
from ...._support.units import ComplexArray, FloatArray
from ....errors import InputError
from ..._run import Samples
from ..metadata import read_json
from ..names import other_quantity, wrong_quantity
from .contents import Contents, Series
from .datasets import choose_group, is_older_sxs

_GROUP = re.compile(r"\.dir$|strain|psi|^rh", re.I)


def _packed_groups(group: h5py.Group, depth: int = 2) -> list[str]:
    """The names of the groups that hold a waveform, as in ``ExtraWaveforms.h5``."""
    if "sxs_format" in group.attrs and "n_times" in group.attrs:
        return [group.name[1:]]
    inner = (group.get(name) for name in group if depth and _GROUP.search(name))
    return [
        name
        for each in inner
        if isinstance(each, h5py.Group)
        for name in _packed_groups(each, depth - 1)
    ]


def is_own(file: h5py.File) -> bool:
    """Whether the file, or a group in it, declares one of SXS's compressed formats."""
    is_declared = "sxs_format" in file.attrs and not is_older_sxs(file)
    return is_declared or bool(_packed_groups(file))


def _declared_quantity(packed: h5py.Group, path: Path) -> str:
    """``h``, ``psi4`` or ``unknown``, from the attributes or the JSON file beside."""
    beside, name = path.with_suffix(".json"), packed.name[1:]
    described = read_json(beside) if beside.is_file() else {}
    described = described.get(name) or described.get(f"/{name}") or described
    stated = described.get("data_info") if isinstance(described, dict) else None
    stated = (stated if isinstance(stated, dict) else {}) | dict(packed.attrs)
    quantity = as_text(stated.get("data_type", "unknown")).lower()
    if quantity not in ("h", "psi4", "unknown"):
        raise wrong_quantity(path, quantity.capitalize(), "data_type")
    if (weight := as_number(stated.get("spin_weight", -2))) not in (-2, None):
        raise wrong_quantity(path, f"a field of spin weight {weight:g}", "own account")
    if named := other_quantity(name):
        raise wrong_quantity(path, named, "group's name")
    return quantity


def inertial_mode(corotating: ComplexArray, frame: FloatArray, m: int = 2) -> Any:
    """One inertial mode, from the modes m = l to -l and the frame's quaternions.

    This is one row of Wigner's matrix. `sxs` rotates every mode, time by time, which
    takes several times longer than the rest of the reading.
    """
    ell = corotating.shape[1] // 2
    w, x, y, z = frame.T
    powers = np.arange(2 * ell + 1)[:, None]
    spin, tilt = (w - 1j * z) ** powers, (-y - 1j * x) ** powers
    total = 0
    for i in range(ell + m + 1):
        for j in range(ell - m + 1):
            norm = math.comb(2 * ell, ell + m) / math.comb(2 * ell, i + j)
            factor = math.comb(ell + m, i) * math.comb(ell - m, j) * math.sqrt(norm)
            rotation = spin[ell + m - i] * tilt[i]
            rotation *= (tilt[ell - m - j] * spin[j]).conj()
            total += (-1) ** (ell - m - j) * factor * rotation * corotating[:, i + j]
    return total


def _samples(modes: Any, mode: ModeIndex) -> Samples:
    ell, m = mode
    columns = [modes.index(ell, each) for each in range(ell, -ell - 1, -1)]
    values = inertial_mode(modes.ndarray[:, columns], modes.frame.ndarray, m)
    return Samples(np.array(modes.t), values)


def _unpack(packed: h5py.Group, path: Path) -> Any:
    if (as_number(packed.attrs.get("n_times")) or 0) > MAX_VALUES / 100:
        raise InputError(
            f"{path} holds {packed.attrs['n_times']} times, over the limit of "
            f"{MAX_VALUES // 100}; save its (2,2) mode as text"
        )
    try:
        import sxs
    except ImportError:
        raise InputError(
            f"{path} is in the SXS catalogue's compressed format, which needs the sxs "
            "package: pip install 'pycbc_phenomnonspin[sxs]'"
        ) from None
    # Unlike sxs.load, these two loaders cannot download anything.
    layout = as_text(packed.attrs["sxs_format"])
    loader = sxs.rpxmb if "xor" in layout or "rpxm" in layout.lower() else sxs.rpdmb
    with tempfile.TemporaryDirectory() as folder:
        # The loader insists on this ending, and would fail on odd files beside it.
        link = Path(folder, "waveform.h5")
        link.symlink_to(path.resolve())
        try:
            return loader.load(
                link,
                group=packed.name,
                ignore_validation=True,
                transform_to_inertial=False,
                spin_weight=-2,
                data_type="h",
                metadata={},
            )
        except (EOFError, KeyError, OSError, ValueError) as error:
            raise InputError(
                f"sxs cannot unpack {path} ({error}); check that it was copied whole"
            ) from None


def read(file: h5py.File, path: Path, group: str | None) -> Contents:
    """``Strain_N2.h5`` and its like, or one group of ``ExtraWaveforms.h5``."""
    choices = list(filter(None, _packed_groups(file)))
    group = choose_group(path, group, choices) if choices else ""
    is_psi4 = _declared_quantity(file[f"/{group}"], path) == "psi4"
    modes = _unpack(file[f"/{group}"], path)
    held = map(tuple, modes.LM.tolist())
    series: Series = {(mode, 0): partial(_samples, modes, mode) for mode in held}
    name = "SXS, Psi4" if is_psi4 else "SXS"
    return Contents(name, series, is_psi4=is_psi4, is_sxs=True, group=group)
