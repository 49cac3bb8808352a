"""Find the family behind an approximant's name."""

import functools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._support.files import PathLike
from ..errors import InputError, suggestion
from ._calibration_file import read_contents
from ._family import CUSTOM, Family

APPROXIMANTS = (
    "PhenomNonSpin",
    "PhenomNonSpin2008",
    "PhenomNonSpinPlus",
    CUSTOM,
    "PhenomNonSpinHM",
)
"""The names of our approximants, as `get_family` and PyCBC take them."""
CALIBRATION_VARIABLE = "PHENOMNONSPIN_CALIBRATION"


def read_calibration(path: PathLike) -> Family:
    """Read a calibration file.

    Parameters
    ----------
    path : path-like
        A JSON file of at most 10 MB, as `Family.write` makes.

    Returns
    -------
    Family
        Named ``PhenomNonSpinCustom``.
    """
    return Family(**read_contents(path))


@functools.cache
def _shipped(name: str) -> Family:
    file = Path(__file__).with_name("coefficients") / f"{name}.json"
    return Family(**read_contents(file), name=name)


@functools.lru_cache(maxsize=8)
def _custom(path: str, *_identity: int) -> Family:
    return read_calibration(path)


def get_family(name: str, calibration_file: PathLike | None = None) -> Family:
    """Return the family of one of our approximants.

    Parameters
    ----------
    name : str
        One of `APPROXIMANTS`.
    calibration_file : path-like, optional
        The file of ``PhenomNonSpinCustom``; by default the one that the environment
        variable ``PHENOMNONSPIN_CALIBRATION`` names. It is read again if it changes.

    Returns
    -------
    Family

    Examples
    --------
    >>> from pycbc_phenomnonspin.model import get_family
    >>> get_family("PhenomNonSpinPlus")
    <Family PhenomNonSpinPlus, form plus>
    >>> get_family("PhenomNonSpinHM").modes[:3]
    ((2, 2), (2, 1), (3, 3))
    """
    if name not in APPROXIMANTS:
        raise InputError(
            f"approximant {name!r} is not one of {', '.join(APPROXIMANTS)}"
            + suggestion(name, APPROXIMANTS)
        )
    if name != CUSTOM:
        refuse_unused_calibration(name, calibration_file)
        return _shipped(name)
    path = calibration_file or os.environ.get(CALIBRATION_VARIABLE)
    if not path:
        raise InputError(
            f"{CUSTOM} needs a calibration: pass calibration_file "
            f"(--calibration-file), or set {CALIBRATION_VARIABLE}"
        )
    path = os.fsdecode(path)  # PyCBC passes the text of a bank's column as bytes.
    try:
        status = os.stat(os.path.expanduser(path))  # noqa: PTH111, PTH116 (faster)
    except OSError:
        return read_calibration(path)  # This raises the detailed error.
    return _custom(path, status.st_ino, status.st_mtime_ns, status.st_size)


def as_family(
    approximant: str | Family, calibration_file: PathLike | None = None
) -> Family:
    """`get_family` for a name, and a family as it is."""
    if isinstance(approximant, Family):
        refuse_unused_calibration(repr(approximant), calibration_file)
        return approximant
    return get_family(approximant, calibration_file)


def with_families(
    models: Sequence[Any], calibration_file: PathLike | None
) -> list[Any]:
    """`models` with our names as families, so that workers need no calibration file.

    The file is for whichever of them is ``PhenomNonSpinCustom``.
    """
    if CUSTOM not in models:
        refuse_unused_calibration(str(models[0]), calibration_file)
    return [
        get_family(model, calibration_file if model == CUSTOM else None)
        if model in APPROXIMANTS
        else model
        for model in models
    ]


def refuse_unused_calibration(name: str, calibration_file: PathLike | None) -> None:
    """Refuse a calibration file that the approximant `name` would silently ignore."""
    if calibration_file:
        raise InputError(
            f"{name} does not read the calibration file {calibration_file}; "
            f"choose the approximant {CUSTOM} to use it"
        )
