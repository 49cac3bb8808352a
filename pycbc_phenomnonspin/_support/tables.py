"""Tables of numbers, read as people and spreadsheets save them."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .files import PathLike
from .text import MAX_BYTES, read_text
from .units import FloatArray

# A spreadsheet's #N/A or #DIV/0! is a bad value, not the start of a comment.
_HASH = re.compile(r"#(?!N/A|[A-Z/0]{3,6}[!?])")
_COMMENT = re.compile(rf"{_HASH.pattern}|%|!|//|```")
_BLANK = " \t\f\v,;|\"'"
_TYPOGRAPHY = {0x2212: "-", 0x2013: "-", 0xA0: " ", 0x202F: " ", 0x200B: None}
_NUMBER = re.compile(r"[+-]?([.,]?\d[\d.,' ]*([ed][+-]?\d+)?|nan|inf(inity)?)", re.I)
_NUMBER_START = re.compile(r"[+-]?([.,]?\d|nan$|inf(inity)?$)", re.I)
# For each decimal mark, a whole part with its thousands separators.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([,' ]\d{3})+(?=\.|$)"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([.' ]\d{3})+(?=,|$)"),
}
_TRUNCATED = "the file looks truncated; copy it again, or delete its last row"


@dataclass(frozen=True)
class Table:
    """The numbers of a text file, and what stood around them."""

    values: FloatArray
    """Rows in file order, with NaN and infinities kept."""
    columns: tuple[str, ...]
    """One name a column, or empty if the file has no header."""
    comments: tuple[str, ...]
    """Comment and title lines, without their markers."""
    line_numbers: NDArray[np.int64]
    """The line of each row, counted from 1."""
    empty_columns: tuple[str, ...] = ()
    """The header's names for columns that hold no numbers, which `values` lacks."""
    places: Sequence[int] = ()
    """Where each column of `values` stands among the file's, counted from 0."""


def _separator(line: str) -> str | None:
    """What parts the fields of a row; None for white space."""
    bare = re.sub(r'"[^"]*"', "0", line)
    for mark in ";|":
        if mark in bare:
            return mark
    # Commas inside words that white space parts are decimal marks: "1,5 2,5".
    words = bare.split()
    if "," in bare and (len(words) == 1 or re.search(r"(^|\s),|,(\s|$)", bare)):
        return ","
    return "\t" if "\t" in bare and not re.search(r"\d +[-+.\d]", bare) else None


def _cells(line: str, separator: str | None) -> list[str]:
    """The fields of a line, with the empty ones."""
    if separator and '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip().strip("\"'").strip() for cell in cells]


def _fields(line: str, separator: str | None) -> list[str]:
    return [cell for cell in _cells(line, separator) if cell]


def _places(line: str, separator: str | None) -> list[int]:
    return [place for place, cell in enumerate(_cells(line, separator)) if cell]


def _is_row(line: str) -> bool:
    """Whether a line is meant as numbers, even if one of them is mistyped."""
    fields = _fields(line, _separator(line))
    numbers = [bool(_NUMBER.fullmatch(field)) for field in fields]
    return numbers[:2] == [True, True] or (
        any(numbers) and all(map(_NUMBER_START.match, fields))
    )


def _is_damaged_row(line: str, separator: str | None, width: int) -> bool:
    """Whether what passed for a title has the shape of a row, and half its numbers."""
    fields = _fields(line, separator)
    count = sum(1 for one in fields if _NUMBER.fullmatch(one) and not one.isdecimal())
    return len(fields) == width and 2 * count >= width and "=" not in line


def _number(field: str, decimal_mark: str) -> float:
    if grouped := _GROUPED[decimal_mark].match(field):
        field = re.sub(r"[.,' ]", "", grouped[0]) + field[grouped.end() :]
    field = field.lower().replace("d", "e")
    # Before an exponent a point is decimal, whatever the other columns use.
    if "_" in field or (decimal_mark == "," and "." in field and "e" not in field):
        raise ValueError(field)
    return float(field.replace(decimal_mark, "."))


def _parse_fields(
    file: PathLike, rows: list[list[str]], numbers: list[int]
) -> FloatArray:
    """Convert with the one decimal mark that suits every field."""
    readings, failures = [], []
    has_commas = any("," in field for row in rows for field in row)
    for mark in ".," if has_commas else ".":
        values: list[float] = []
        try:
            for row in rows:
                for field in row:
                    values.append(_number(field, mark))
            readings.append(np.reshape(values, (len(rows), -1)))
        except ValueError:
            failures.append(len(values))
    if not readings:
        index, column = divmod(max(failures), len(rows[0]))
        remedy = "correct it, with one decimal mark throughout, or comment it out by #"
        if (index, column) == (len(rows) - 1, len(rows[0]) - 1):
            remedy = _TRUNCATED
        raise InputError(
            f"{file}, line {numbers[index]}: {rows[index][column][:40]!r} is not a "
            f"number; {remedy}"
        )
    if len(readings) == 2:
        index, column = np.argwhere(np.abs(readings[0] - readings[1]) > 0)[0]
        raise InputError(
            f"{file}, line {numbers[index]}: the comma in {rows[index][column]!r} may "
            "mark decimals or thousands; save the file with decimal points only"
        )
    return readings[0]


def _parse_rows(
    file: PathLike, lines: list[str], numbers: list[int], separator: str | None
) -> FloatArray:
    rows = [_fields(line, separator) for line in lines]
    width = len(rows[0])
    while not _NUMBER_START.match(rows[0][width - 1]):
        width -= 1
    for index, row in enumerate(rows):
        if len(row) > width and not _NUMBER_START.match(row[width]):
            del row[width:]  # remarks to the right of the numbers
        if len(row) != width:
            remedy = "fill in or delete the row, or comment it out by #"
            if index == len(rows) - 1 and len(row) < width:
                remedy = _TRUNCATED
            elif separator == ",":
                remedy += " (decimal commas need semicolons or tabs between columns)"
            raise InputError(
                f"{file}, line {numbers[index]}: {lines[index][:60]!r} has {len(row)} "
                f"value(s), where line {numbers[0]} has {width}; {remedy}"
            )
    # Tabs may only line the columns up, but other separators count them.
    if separator in (",", ";", "|"):
        first = _places(lines[0], separator)[:width]
        for line, number in zip(lines, numbers, strict=True):
            if _places(line, separator)[:width] != first:
                raise InputError(
                    f"{file}, line {number}: {line[:60]!r} leaves other columns empty "
                    f"than line {numbers[0]}; fill in or delete the row"
                )
    return _parse_fields(file, rows, numbers)


def _last_number_is_cut(fields: list[str], values: FloatArray) -> bool:
    """Whether the last of a column's final fields lost digits that the others have."""
    if len(fields) < 3 or values[-1] == 0 or not np.isfinite(values[-1]):
        return False
    parts = [field.lower().replace("d", "e").partition("e") for field in fields]
    *exponents, last_exponent = (len(part[2]) for part in parts)
    if last_exponent < min(exponents):
        sizes = np.abs(values)
        return not sizes[:-1].min() / 3 < sizes[-1] < 3 * sizes[:-1].max()
    *decimals, last = (field.replace(",", ".").partition(".")[2] for field in fields)
    # Only a fixed format keeps trailing zeros, and only there is a short field odd.
    return (
        max(exponents) == 0
        and {len(digits) for digits in decimals} == {len(decimals[0])}
        and any(digits.endswith("0") for digits in decimals if len(digits) > 2)
        and len(last) < len(decimals[0])
    )


def _column_names(header: str, row: str, separator: str | None) -> list[str]:
    """A name for each field of `row`, and then the names of its empty columns."""
    if "=" in header:
        return []
    places, cells = _places(row, separator), _cells(header, separator)
    named = set(_places(header, separator))
    # Only the first column may lack a name, as pandas' index does.
    if separator and set(places) - {0} <= named and (empty := named - set(places)):
        return [cells[place] for place in (*places, *sorted(empty))]
    with_units = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?\S*", header)
    candidates = [_fields(header, mark) for mark in ";\t,|" if mark in header]
    for names in (*candidates, re.split(r"\s{2,}", header), with_units):
        if header[0] in ",;" and len(names) == len(places) - 1:
            names = ["", *names]
        if len(names) == len(places):
            return [name.strip("\"'") for name in names]
    return []


def read_table(path: PathLike, *, max_bytes: int = MAX_BYTES) -> Table:
    """The table in a text file; see `parse_table`."""
    return parse_table(read_text(path, max_bytes=max_bytes), path)


def parse_table(text: str, path: PathLike) -> Table:
    """Read columns of numbers parted by white space, commas, semicolons or bars.

    Comments, titles, a header, a footer, empty rows and columns, quotes, decimal
    commas, thousands separators and Fortran's D exponents are understood. Anything
    else is an `InputError` that names `path` and the line.
    """
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    lines: list[str] = []
    numbers: list[int] = []
    comments: list[str] = []
    preamble: list[str] = []
    titles: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        content = line.strip(_BLANK)
        if not content:
            continue
        if _COMMENT.match(content):
            comments.append(content.lstrip("#%!/`").strip())
            if not lines and comments[-1]:
                preamble.append(comments[-1])
            continue
        row = (_HASH.split(line)[0] if "#" in line else line).strip()
        if not lines and not _is_row(row):
            comments.append(content)
            preamble.append(row)
            titles[row] = number
        elif row not in titles:  # joined files repeat their header
            lines.append(row)
            numbers.append(number)
    if not lines:
        raise InputError(f"{path} holds no row of numbers; pass a table in plain text")
    separator = _separator(lines[0])
    # pandas heads unnamed columns with their numbers, after its unnamed index.
    first_rows = [_fields(line, separator) for line in lines[:2]]
    numbered = [str(column) for column in range(len(first_rows[-1]) - 1)]
    has_index = lines[0][0] == separator and first_rows[0] == numbered
    if has_index:
        del lines[0], numbers[0]
    footer: list[str] = []
    while lines[-1].strip(_BLANK)[:1].isalpha() and not any(
        map(_NUMBER.fullmatch, _fields(lines[-1], separator)[:2])
    ):
        footer.append(lines.pop().strip(_BLANK))
        numbers.pop()
    width = len(_fields(lines[0], separator))
    title = next(reversed(titles), "")
    if _is_damaged_row(title, separator, width):
        raise InputError(
            f"{path}, line {titles[title]}: {title[:60]!r} is neither a header nor a "
            "row of numbers; correct it, or comment it out by #"
        )
    try:
        delimiter = None if separator == "\t" else separator
        values = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        values = _parse_rows(path, lines, numbers, separator)
    if text.endswith(lines[-1]) and width == values.shape[1]:
        fields = [_fields(line, separator)[-1] for line in lines[-30:]]
        if _last_number_is_cut(fields, values[-30:, -1]):
            raise InputError(
                f"{path}, line {numbers[-1]}: {fields[-1]!r} stops short; {_TRUNCATED}"
            )
    if has_index and np.array_equal(values[:, 0], np.arange(len(values))):
        values, preamble = values[:, 1:], []
    headers = (_column_names(h, lines[0], separator) for h in preamble[:-3:-1] if h)
    names, width = tuple(next(filter(None, headers), ())), values.shape[1]
    return Table(
        values,
        columns=names[:width],
        comments=(*comments, *footer[::-1]),
        line_numbers=np.array(numbers),
        empty_columns=names[width:],
        places=_places(lines[0], separator)[:width],
    )
