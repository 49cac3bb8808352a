"""AthenaK's r Psi4: for each radius, a file of real parts and one of imaginary."""

import itertools
import re
from functools import partial
from pathlib import Path

from ...._support.tables import read_table
from ....errors import InputError
from ..._run import Samples
from .contents import Contents, Series

NAME = re.compile(r"rpsi4_(real|imag)_(\d+(?:\.\d+)?)(\.txt(?:\.gz)?)")


def read(name: re.Match[str], folder: Path) -> Contents:
    """The modes in the pair of files of which one has this `NAME`."""
    paths = [folder / name.expand(rf"rpsi4_{part}_\2\3") for part in ("real", "imag")]
    real, imaginary = (read_table(path).values for path in paths)
    if real.shape != imaginary.shape:
        raise InputError(
            f"{paths[0]} and {paths[1].name} differ in size; check that both were "
            "copied whole"
        )
    # After the time come l = 2, 3 and so on, each from m = -l to l.
    modes = ((ell, m) for ell in itertools.count(2) for m in range(-ell, ell + 1))
    series: Series = {
        (mode, float(name[2])): partial(Samples, real[:, 0], values)
        for mode, values in zip(modes, (real + 1j * imaginary).T[1:], strict=False)
    }
    return Contents("AthenaK Psi4", series, is_psi4=True)
