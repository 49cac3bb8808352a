"""Dendro-GR's Psi4: a file for each mode, with a value ``(re,im)`` for each radius.

The layout is that of BSSN_GR/include/gwExtract.h in Dendro-GR. A row of
``<prefix>_GW_l2_m2.dat`` holds the step's number, the time, and Psi4 on each sphere.
Its header only numbers the spheres, as ``r0 r1``. Their radii head the columns of
``<prefix>_GW_L2.dat``, as ``r=50 r=60``. That file holds norms of Psi4, and no mode.
"""

import re
from functools import partial
from pathlib import Path

from ...._support.modes import DOMINANT
from ...._support.tables import parse_table
from ...._support.text import read_text
from ....errors import InputError
from ..._run import Samples
from ..metadata import parse_header
from ..names import Label
from .contents import Contents, Series

_NUMBER = r"[-+]?\d[\d.]*(?:[eE][-+]?\d+)?"
_ROW = re.compile(rf"^[ \t]*\d+[ \t]+{_NUMBER}[ \t]+\({_NUMBER}, ?{_NUMBER}\)", re.M)
_HEADER = re.compile(r"^[# \t]*TimeStep\b.*", re.M)
_NORMS_NAME = re.compile(r".*_GW_L2\.dat(\.gz)?")
_MODE_IN_NAME = re.compile(r"_GW_l\d+_m-?\d+\.dat.*")
_BRACKETS_TO_SPACES = str.maketrans("(,)\t", "    ")
# The first row lies within this many characters of the start.
_START = 10_000


def is_own(text: str) -> bool:
    """Whether the text has Dendro-GR's rows."""
    return bool(_ROW.search(text[:_START]))


def _stated_radii(text: str) -> list[float]:
    header = _HEADER.search(text[:_START])
    radii = re.findall(rf"\br=({_NUMBER})", header[0]) if header else []
    return [float(radius) for radius in radii]


def _radii(text: str, path: Path, count: int) -> list[float]:
    """The radii of the `count` spheres; 0 for a single one of unknown radius."""
    radii = _stated_radii(text)
    prefix = _MODE_IN_NAME.sub("", path.name)
    for ending in ".dat", ".dat.gz":
        norms = path.with_name(f"{prefix}_GW_L2{ending}")
        if not radii and norms.is_file():
            radii = _stated_radii(read_text(norms))
    if not radii and count == 1:
        return [0.0]
    if len(set(radii)) != count or len(radii) != count:
        raise InputError(
            f"{path} is Dendro-GR's Psi4 on {count} spheres, and we found "
            f"{len(set(radii)) or 'none'} of their radii; keep the run's _GW_L2.dat "
            "beside it, or head its columns with BSSN_GW_RADAII, as in "
            "'TimeStep t r=50 r=60'"
        )
    return radii


def read(text: str, path: Path, named: Label) -> Contents:
    """The file's mode, which is (2,2) unless named, at each radius."""
    if _NORMS_NAME.fullmatch(path.name):
        raise InputError(
            f"{path} holds Dendro-GR's norms of Psi4, and no mode; pass the run's "
            "folder, or its _GW_l2_m2.dat"
        )
    rows = _HEADER.sub("", text).translate(_BRACKETS_TO_SPACES)
    table = parse_table(rows, path)
    columns = table.values.T
    if len(columns) % 2:
        raise InputError(
            f"{path} is Dendro-GR's Psi4, but has a column that is no (re,im) pair; "
            "remove that column"
        )
    time = columns[1]
    spheres = columns[2::2] + 1j * columns[3::2]
    radii = _radii(text, path, len(spheres))
    series: Series = {
        (named.mode or DOMINANT, radius): partial(Samples, time, psi4)
        for radius, psi4 in zip(radii, spheres, strict=True)
    }
    return Contents(
        "Dendro-GR Psi4", series, parse_header(table.comments), is_psi4=True
    )
