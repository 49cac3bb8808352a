"""Text columns: the time, and two numbers for each mode."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ...._support.modes import DOMINANT, ModeIndex
from ...._support.tables import Table, parse_table
from ...._support.text import listing
from ...._support.units import FloatArray
from ....errors import InputError
from ..._run import Samples
from .. import names as naming
from ..metadata import parse_header
from .contents import Contents, Series

TOOLKIT_NAME = re.compile(r"mp_psi4(_l\d+_m-?\d+_r[\d.]+\.asc(\.gz)?|\.h5)", re.I)
# "column 2: Re", "col. 2 = Re", "[2] Re" or "2:Re", several to a line or one.
_LEGEND_ENTRY = re.compile(
    r"(?:^|(?<=[\s,;]))(?:col(?:umn)?\.?\s*#?(\d+)\s*[:=.)-]?|\[(\d+)\]\s*[:=]?"
    r"|\$?(\d+)\s*:|^(\d+)\s*[=.)](?!\d))\s*",
    re.I,
)
_ROLES = {
    "time": r"t|time.*|t[-_/ (\[].*|u|u[/ ].*|(retarded|coord\w*)[ _]time.*",
    "real": r"re|real.*|re[_ (\[{\d].*|re_?r?(h|psi).*|.*[-_ .*]re(al)?([ (\[].*)?"
    r"|r?h_?(\+|p|plus)([_ (\[\d].*)?|.*\dre?",
    "imaginary": r"im|imag.*|im[_ (\[{\d].*|im_?r?(h|psi).*"
    r"|.*[-_ .*]im(ag\w*)?([ (\[].*)?|r?h_?(x|c|cross)([_ (\[\d].*)?|.*\dim?",
    "amplitude": r"a|a_?\d.*|ampl?([_ (\[\d].*)?|amplitude.*|abs.*"
    r"|.*[_ .]amp(l|litude)?|mag(nitude)?([_ (\[{\d].*)?|\|.+\|.*",
    "phase": r"phi([_ (\[\d].*)?|phs?e?|phase([_ (\[\d].*)?|arg.*|.*[_ .]phase",
}
_MODE_NAME = (
    r"l\s*=?\s*\d[_, ]*m\s*=?\s*-?\d|[A-Za-z]+_?\{?\d,?-?\d(?!\d)|\(\d, ?-?\d\)"
)
_PAIRS = (("real", "imaginary"), ("amplitude", "phase"))

# By mode and radius: the column of the time, those of the mode's two numbers, and
# whether these are amplitude and phase.
Layouts = dict[tuple[ModeIndex, float], tuple[list[int], bool]]


def _possible_names(table: Table) -> Iterator[list[str]]:
    """The names in a legend of numbered columns, in the header, or in a comment.

    Each list has a name for each column of numbers, and then those of empty columns.
    """
    width = table.values.shape[1]
    legend = {}
    for line in table.comments[:2000]:
        entries = list(_LEGEND_ENTRY.finditer(line[:50_000]))
        ends = [entry.start() for entry in entries[1:]] + [None]
        for entry, end in zip(entries, ends, strict=False):
            legend[int(entry[entry.lastindex or 0])] = line[entry.end() : end]
    first = 0 if 0 in legend else 1
    places = table.places if len(legend) > width else range(width)
    yield [legend.pop(first + place, "") for place in places] + list(legend.values())
    yield [*table.columns, *table.empty_columns] if table.columns else []
    # A row of units may follow the names, and they may hold "=" or follow "Columns:".
    for line in table.comments[:-6:-1]:
        # GRChombo gives each pair of columns its radius: "r = 50 50 100 100".
        radii = re.findall(r"\S+", line[:50_000].partition("=")[2])
        if re.match(r"\s*r\s*=", line) and len(radii) == width - 1:
            yield ["t", *(f"{('re', 'im')[i % 2]} r={r}" for i, r in enumerate(radii))]
        line = re.sub(r"^[A-Za-z ]+:\s", "", line[:50_000])
        for pattern in r"(?:[^\s,;({\[]|[({\[][^)}\]]*[)}\]])+", r"\S+":
            if len(names := re.findall(pattern, line)) == width:
                yield names


def _is_polar(amplitude: FloatArray, phase: FloatArray) -> bool:
    """Whether two columns can be these, and not real and imaginary parts.

    Those swing about equally far to both sides. Over a short restart they may not, but
    unlike a phase they stay below 1.
    """
    return bool(amplitude.min() >= -0.05 * amplitude.max() and np.abs(phase).max() > 1)


def _unnamed_columns(table: Table) -> tuple[list[int], bool]:
    """The columns of the time and the mode, and whether the last is a phase."""
    # Spreadsheets and pandas put a row number first, which the time then follows.
    steps = np.diff(table.values[:, :2], axis=0)
    is_numbered = table.values.shape[1] > 3 and np.all(steps[:, 0] == 1)
    time = int(is_numbered and np.all(steps[:, 1] >= 0))
    pair = table.values[:, time + 1 : time + 3]
    first, second = np.nan_to_num(pair.T, posinf=0, neginf=0)
    # Of the two, the phase is the one that spans radians.
    if _is_polar(second, first) and (
        not _is_polar(first, second) or np.ptp(first) > 6 > np.ptp(second)
    ):
        return [time, time + 2, time + 1], True
    return [time, time + 1, time + 2], _is_polar(first, second)


def _named_columns(
    names: list[str], width: int, default: ModeIndex
) -> tuple[Layouts, list[str]]:
    """The modes that the names give, and notes on the columns that are left over."""
    roles = [
        next((role for role, form in _ROLES.items() if re.fullmatch(form, name)), None)
        for name in names[:width]
    ]
    modes = [naming.label(name, bare_digits=True).mode for name in names[:width]]
    time = roles.index("time") if "time" in roles else 0
    found: dict[tuple[ModeIndex, float], dict[str, int]] = {}
    # A column that names its mode wins over one that does not; then the leftmost.
    for index in sorted(range(len(roles)), key=lambda i: modes[i] is None):
        key = modes[index] or default, naming.radius_in(names[index]) or 0.0
        role = None if naming.other_quantity(names[index]) else roles[index]
        if role and role != "time":
            found.setdefault(key, {}).setdefault(role, index)
    layouts, unpaired = {}, set[int]()
    for key, columns in found.items():
        pair = next((pair for pair in _PAIRS if set(pair) <= set(columns)), None)
        if pair and ("time" in roles or roles[0] is None):
            layouts[key] = [time, *(columns[role] for role in pair)], "phase" in pair
        else:
            unpaired.update(columns.values())
    used = {index for columns, _ in layouts.values() for index in columns}
    causes = {
        "no partner, as Re needs Im and an amplitude a phase": unpaired,
        "no numbers": range(width, len(names)),
        "unknown, or not needed": set(range(width)) - used - unpaired,
    }
    return layouts, [
        f"left out the column(s) {listing(names[i] or i + 1 for i in indices)}: {cause}"
        for cause, indices in causes.items()
        if layouts and indices
    ]


def _refuse_unplaced_modes(table: Table, header: str, path: Path) -> None:
    """Of several modes whose columns are unknown, the first need not be (2,2)."""
    words = re.findall(_MODE_NAME, header)
    labels = (naming.label(word, bare_digits=True) for word in words)
    modes = list(dict.fromkeys(named.mode for named in labels if named.mode))
    if table.values.shape[1] > 3 and len(modes) > 1 and modes[0] != DOMINANT:
        raise InputError(
            f"{path} names the modes {listing(modes, 4)}, but not which of its "
            f"{table.values.shape[1]} columns each is in; head the columns with one "
            "name each, such as 'time re_22 im_22 re_33 im_33'"
        )


def _samples(
    table: Table,
    path: Path,
    columns: list[int],
    radians: float | None,
    notes: list[str],
) -> Samples:
    """One mode. If its last column is a phase, `radians` is the unit of that."""
    values = table.values[:, columns]
    if len(bad := np.flatnonzero(~np.isfinite(values).all(axis=1))):
        raise InputError(
            f"{path} holds NaN or infinity in {len(bad)} row(s), first on line "
            f"{table.line_numbers[bad[0]]}; remove or repair them"
        )
    time, first, second = values.T
    if radians:
        return Samples(time, first, radians * second, notes)
    return Samples(time, first + 1j * second, None, notes)


def read(text: str, path: Path, named: naming.Label) -> Contents:
    """The modes that the columns name; or else one, which is (2,2) unless named."""
    table = parse_table(text, path)
    if (width := table.values.shape[1]) < 3:
        raise InputError(
            f"{path} has {width} column(s); it needs the time and "
            "either Re and Im or the amplitude and phase of the (2,2) mode"
        )
    header = "\n".join(line[:400] for line in table.comments[:200])
    if quantity := naming.other_quantity(header):
        raise naming.wrong_quantity(path, quantity, "header")
    mode = named.mode or naming.declared_mode(header) or DOMINANT
    readings = []
    for words in _possible_names(table):
        names = [word.strip(' \t,;"').lower() for word in words]
        readings.append((names, *_named_columns(names, width, mode)))
    # Split at its commas, "Re(h_{2,1}) Im(h_{2,1})" gives names too, but fewer modes.
    names, layouts, notes = max(readings, key=lambda reading: len(reading[1]))
    if not layouts:
        _refuse_unplaced_modes(table, header, path)
        columns, is_polar = _unnamed_columns(table)
        names, layouts = list(table.columns), {(mode, 0.0): (columns, is_polar)}
        if (count := width + len(table.empty_columns)) > 3:
            notes.append(
                f"of {count} columns without known names, took {min(columns) + 1} to "
                f"{max(columns) + 1} for the time and the {mode} mode"
            )
    if not any(named.allows((ell, abs(m))) for (ell, m), _ in layouts):
        raise InputError(
            f"the name of {path} gives another mode than its header, which says "
            f"{listing({mode for mode, _ in layouts}, 4)}; correct one of them"
        )
    series: Series = {}
    for (mode, radius), (columns, is_polar) in layouts.items():
        in_degrees = bool(names) and "deg" in names[columns[2]].lower()
        radians = (np.pi / 180 if in_degrees else 1.0) if is_polar else None
        load = partial(_samples, table, path, columns, radians, notes)
        series[mode, radius or named.radius or 0.0] = load
    is_psi4 = bool(TOOLKIT_NAME.fullmatch(path.name))
    kind = "text (amplitude, phase)" if is_polar else "text (Re, Im)"
    lacks_radius = not named.radius or naming.NUMBERED_SPHERE.search(path.name)
    return Contents(
        "Einstein Toolkit Psi4 (text)" if is_psi4 else kind,
        series,
        parse_header(table.comments),
        is_psi4,
        stated_radius=naming.stated_radius(header) if lacks_radius else None,
    )
