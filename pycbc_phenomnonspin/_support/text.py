"""Text: the one decoder of files and attributes, and pieces of messages."""

import codecs
import gzip
import math
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .files import PathLike, check_readable, refuse_placeholder

# Parsing takes several times a file's size in memory.
MAX_BYTES = 200_000_000

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# How files begin that are mistaken for text, with what they are and the remedy.
_NOT_TEXT = {
    rb"\x89HDF": "HDF5, not text; save it as plain text",
    rb"(?s)PK\x03\x04|BZh\d1AY|\xfd7zXZ|.{257}ustar[\0 ][0 ]": "an archive; unpack it",
}


def as_text(value: object) -> str:
    """An attribute or a table's entry as text, whether stored as bytes or not."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def as_number(value: Any) -> float | None:
    """Metadata as a number; None for a blank, "unknown" or a bound such as "<1e-4"."""
    try:
        result = float(np.asarray(value).item())
    except (TypeError, ValueError):
        return None
    return result if math.isfinite(result) else None


def listing(names: Any, most: int = 12) -> str:
    """Names for a message."""
    names = sorted(map(str, names))
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return (", ".join(names[:most]) or "nothing") + more


def counted(count: int, noun: str) -> str:
    """Such as "1 signal" or "2 signals"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def rounded(value: float, digits: int, rounding: Callable[[float], int]) -> float:
    """`value` by `math.ceil` or `math.floor`, so that a remedy works as printed."""
    unit = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return float(f"{rounding(value / unit) * unit:g}")


def _read_bytes(file: Path, max_bytes: int) -> bytes:
    with file.open("rb") as stream:
        if not stream.peek(2).startswith(b"\x1f\x8b"):
            return stream.read()
        try:
            data = gzip.GzipFile(fileobj=stream).read(max_bytes + 1)
        except (EOFError, OSError, zlib.error):
            raise InputError(
                f"{file} is a damaged or truncated gzip file; copy it again"
            ) from None
    if len(data) > max_bytes:
        raise InputError(
            f"{file} unpacks to over the limit of {max_bytes / 1e6:.4g} MB; "
            "check that it is the right file, or thin it"
        )
    return data


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for high_bytes, encoding in (start[1::2], "utf-16-le"), (start[::2], "utf-16-be"):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return "utf-8"


def read_text(path: PathLike, *, max_bytes: int = MAX_BYTES) -> str:
    """The text of a file, gzipped or not, in any Unicode encoding, with LF line ends.

    Bytes that are no UTF-8 are read as Windows-1252, which changes no number.
    """
    file = check_readable(path, max_bytes)
    data = _read_bytes(file, max_bytes)
    refuse_placeholder(file, data)  # It may have been packed.
    for start, verdict in _NOT_TEXT.items():
        if re.match(start, data):
            raise InputError(f"{file} is {verdict}")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(
                f"{file} is truncated {encoding.upper()} text, or no text at all; "
                "save it again as plain text"
            ) from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{file} holds binary data, not text; save it as plain text")
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    return text.replace("\ufeff", "").rstrip("\x1a")


def says_none(value: object) -> bool:
    """Whether an option's value is the word "none", which undoes a recorded default."""
    return isinstance(value, str) and value.lower() == "none"
