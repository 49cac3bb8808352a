"""What the name of a file, a dataset or a column says of its mode and radius."""

import functools
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..._support.modes import ModeIndex
from ...errors import InputError

# l2_m2, l2m-2, l=2,m=2, (l,m) = (2,2) and mode22.
_SPELT = (
    r"(?<![a-gi-z])(?:el)?l\s*[=_]?\s*(\d+)[\s_,.;-]*(?:e?m|emm)\s*[=_]?\s*([-+mn]?\d+)"
    r"|\(?l\s*,\s*m\)?\s*=\s*\(?\s*(\d+)\s*,\s*([-+]?\d+)"
    r"|mode_?([2-8])_?([-m]?[0-8])(?!\d)"
)
# l alone, as in Rpsi4_l2-r0100.0.txt.
_DEGREE = r"(?<=_)l(\d+)(?=[-_]r\d)"
# h22, re_2-2, h_{2,2}: digits that may as well be a mass ratio or a resolution.
_BARE = r"(?<![\d.^])(?<!\de-)([2-8])[_,]? ?([-m]?[0-8])(?!\.?\d)"
# "the (3,3) mode", "mode = 33" and "h33", in a sentence.
_IN_PROSE = (
    r"\((\d), ?(-?\d)\)[ -]mode|\b[Mm]ode\s*[=:]?\s*[(\[]?(\d),? ?(-?\d)\b"
    r"|\br?h_?\{?(\d),?(-?\d)\b"
)
_RADIUS = re.compile(
    r"(?<![a-z])r(?:ad(?:ius)?|_?ext?)?\s*[=_]?\s*(\d+(?:\.\d+)?)", re.I
)
# A smaller number in a name is no radius in M, but counts spheres or restarts.
LEAST_RADIUS = 10.0
# The r12 of BAM's Rpsi4mode22_r12.l0 is the twelfth sphere, on refinement level 0.
NUMBERED_SPHERE = re.compile(r"[._]r\d\d?\.l\d")
_STATED_RADIUS = re.compile(
    r"(?<![\w/*-])(?:r|r_?ext|(?:extraction[ _-])?radius)[ \t]*[=:][ \t]*"
    r"(\d+\.?\d*(?:e[-+]?\d+)?)",
    re.I,
)
# BAM's psi3col is Psi4, in three columns.
_OTHER_QUANTITY = re.compile(
    r"(psi_?\{?[0-3](?!\d|col)|(?<![a-z])r?(news|shear|h_?dot|dh/d[tu])(?![a-z])"
    r"|(?<=^mp_)phi[0-2]?)(?!\s*=\s*[-+.\d])",
    re.I,
)
_OUR_QUANTITY = re.compile(
    r"psi_?\{?4|strain|(?<![a-z])r?h(?![a-z]|_?dot|/d[tu])", re.I
)


class Label(NamedTuple):
    """l, m and the extraction radius in M; None where the name does not say."""

    ell: int | None = None
    m: int | None = None
    radius: float | None = None
    rest: str = ""
    """The name without these, which the files of one run share."""

    @property
    def mode(self) -> ModeIndex | None:
        return None if self.ell is None or self.m is None else (self.ell, self.m)

    def allows(self, mode: ModeIndex) -> bool:
        """Whether what has this name may hold `mode`, or its mirror image."""
        return self.ell in (None, mode[0]) and self.m in (None, mode[1], -mode[1])


def _indices(pattern: str, words: str, flags: int) -> Iterator[tuple[re.Match, Label]]:
    for found in re.finditer(pattern, words, flags):
        ell, *m = (int(re.sub("[mnMN]", "-", x)) for x in found.groups() if x)
        if not m or abs(m[0]) <= ell:
            yield found, Label(ell, m[0] if m else None)


def radius_in(words: str) -> float | None:
    """The extraction radius in M that `words` give, as in ``r100.0`` or ``r = 100``."""
    found = _RADIUS.search(words)
    return float(found[1]) or None if found else None


def stated_radius(header: str) -> float | None:
    """The extraction radius in M, if a header gives one alone, as in ``r = 100``."""
    radii = set(map(float, _STATED_RADIUS.findall(header)))
    return radii.pop() if len(radii) == 1 and min(radii) >= LEAST_RADIUS else None


@functools.lru_cache(maxsize=4096)
def label(name: str, bare_digits: bool = False) -> Label:
    """Read a name. With `bare_digits`, the 33 of ``h33`` is a mode too."""
    name = re.sub(r"(?i)psi_?\d", "psi#", name)
    without_radius = _RADIUS.sub(lambda radius: "#" * len(radius[0]), name)
    found, named = next(
        itertools.chain(
            _indices(f"{_SPELT}|{_DEGREE}", name, re.I),
            _indices(_BARE, without_radius if bare_digits else "", re.I),
        ),
        (None, Label()),
    )
    if found is None:
        radius = radius_in(name) or 0
        return Label(radius=radius if radius >= LEAST_RADIUS else None, rest=name)
    before, after = name[: found.start()], name[found.end() :]
    return named._replace(
        radius=radius_in(after) or radius_in(before),
        rest=_RADIUS.sub("*", f"{before}*{after}"),
    )


def declared_mode(header: str) -> ModeIndex | None:
    """The mode that a header speaks of, if it speaks of one alone."""
    modes = {named.mode for _, named in _indices(f"{_SPELT}|{_IN_PROSE}", header, 0)}
    return modes.pop() if len(modes) == 1 else None


def other_quantity(words: str) -> str | None:
    """What `words` declare, such as Psi2, if they mention neither strain nor Psi4."""
    found = _OTHER_QUANTITY.search(words)
    return found[0] if found and not _OUR_QUANTITY.search(words) else None


def wrong_quantity(path: Path, quantity: str, where: str) -> InputError:
    """The refusal of a file that declares itself another `quantity`."""
    return InputError(
        f"{path} holds {quantity}, by its {where}; pass the run's strain or Psi4"
    )
