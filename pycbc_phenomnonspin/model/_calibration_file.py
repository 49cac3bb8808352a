"""The calibration file, in which both our coefficient sets and a user's are kept."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._support.files import PathLike, refuse_newer_format, write_bytes
from .._support.modes import DOMINANT, MODES, mode_name
from .._support.text import read_text
from ..errors import InputError
from ._forms import harmonic, paper, plus

Parameters = paper.PaperParameters | plus.PlusParameters

# Version 2 adds the higher modes, and 3 the corrections for high mass ratios. A file is
# written in the lowest version that holds it, so that earlier releases can read it.
FORMAT_VERSION = 3
# The ending of the name of a correction; see `_coefficients`. It has up to this many
# numbers, which keeps the kernel's table small.
HIGH, _LONGEST_CORRECTION = "_high", 8
MAX_BYTES = 10_000_000
# Each form's coefficients, in the order of the kernel's table, and the function that
# takes their values by name.
_Builder = Callable[[Mapping[str, Any], Any], Parameters]
FORMS: dict[str, tuple[Sequence[str], _Builder]] = {
    "paper": (paper.COEFFICIENT_NAMES, paper.paper_parameters),
    "plus": (plus.COEFFICIENT_NAMES + plus.ADDED_NAMES, plus.plus_parameters),
}
HIGHER_MODES = {mode_name(mode): mode for mode in MODES if mode != DOMINANT}
_REMEDY = "pass a file that `pycbc_phenomnonspin calibrate` wrote"


def _are_numbers(values: Any) -> bool:
    return (
        isinstance(values, list | tuple | np.ndarray)
        and len(values) > 0
        and all(
            isinstance(value, int | float | np.integer | np.floating)
            and not isinstance(value, bool)
            and -1e300 < value < 1e300
            for value in values
        )
    )


def _check_polynomials(
    owner: str, coefficients: Any, longest: dict[str, float], added: Sequence[str] = ()
) -> None:
    """Refuse anything but the named lists of numbers, each within its `longest`.

    Each may have a correction. The names in `added` may have only that.
    """
    if not isinstance(coefficients, Mapping):
        raise InputError(
            f"the coefficients of {owner} must map names to lists of numbers"
        )
    corrections = {name + HIGH: _LONGEST_CORRECTION for name in (*longest, *added)}
    if unknown := sorted(map(str, set(coefficients) - set(longest | corrections))):
        raise InputError(f"{owner} has no coefficient {', '.join(unknown)}")
    if missing := sorted(set(longest) - set(coefficients)):
        raise InputError(
            f"the coefficients of {', '.join(missing)} are missing in {owner}"
        )
    for name, values in coefficients.items():
        if not _are_numbers(values):
            raise InputError(
                f"{name} = {values!r} in {owner} is not a list of finite numbers"
            )
        if len(values) > (most := (longest | corrections)[name]):
            kind = {3: "is a quadratic", 4: "is a cubic"}.get(int(most))
            raise InputError(
                f"{name} has {len(values)} numbers, but "
                f"{kind or f'may have {most} at most'} in {owner}"
            )


def check_contents(
    form: Any, coefficients: Any, mass_ratio_range: Any, modes: Any
) -> None:
    """Refuse anything but a whole coefficient set of a known form."""
    if not isinstance(form, str) or form not in FORMS:
        raise InputError(f"form = {form!r} is neither 'paper' nor 'plus'")
    added: Sequence[str] = plus.ADDED_NAMES if form == "plus" else ()
    longest = {name: 3.0 for name in FORMS[form][0] if name not in added}
    longest["peak_to_ring"] = np.inf
    optional = paper.REPARAMETRISATION_NAMES if form == "paper" else ()
    if isinstance(coefficients, Mapping) and coefficients.keys() & optional:
        longest |= dict.fromkeys(optional, np.inf)
    _check_polynomials(f"the {form} form", coefficients, longest, added)
    if not isinstance(modes, Mapping | None) or (modes and form != "plus"):
        raise InputError(
            "modes must map names to coefficients, and needs the plus form"
        )
    for name, polynomials in (modes or {}).items():
        if name not in HIGHER_MODES:
            raise InputError(
                f"modes holds {name!r}, which is not among {', '.join(HIGHER_MODES)}"
            )
        names, added = (
            harmonic.coefficient_names(HIGHER_MODES[name]),
            harmonic.ADDED_NAMES,
        )
        longest = {key: 4 for key in names if key not in added}
        _check_polynomials(f"mode {name}", polynomials, longest, added)
    if not (
        _are_numbers(mass_ratio_range)
        and len(mass_ratio_range) == 2
        and 1 <= mass_ratio_range[0] <= mass_ratio_range[1]
    ):
        raise InputError(
            f"mass_ratio_range = {mass_ratio_range!r} is not two ascending numbers "
            "from 1 up"
        )


def read_contents(path: PathLike) -> dict[str, Any]:
    """Return a file's checked contents, as the arguments of `Family`."""
    file, text = Path(path), read_text(path, max_bytes=MAX_BYTES)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not valid JSON ({error}); {_REMEDY}") from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if not (isinstance(version, int | float) and version >= 1):
        raise InputError(f"{file} has no valid format_version; {_REMEDY}")
    refuse_newer_format(file, version, FORMAT_VERSION)
    keys = "form", "coefficients", "mass_ratio_range", "modes"
    contents = {key: document.get(key) for key in keys}
    provenance = document.get("provenance", {})
    try:
        check_contents(**contents)
        if not isinstance(provenance, dict):
            raise InputError("provenance is not a JSON object")
    except InputError as error:
        raise InputError(f"{file}: {error}; {_REMEDY}") from None
    return {**contents, "provenance": provenance}


def write_contents(path: PathLike, **contents: Any) -> None:
    """Write the arguments of `Family`, in the oldest version that holds them."""
    modes = contents["modes"] or contents.pop("modes")
    names = [
        name for one in (contents["coefficients"], *modes.values()) for name in one
    ]
    version = 3 if any(name.endswith(HIGH) for name in names) else 2 if modes else 1
    document = {"format_version": version, **contents}
    write_bytes(path, json.dumps(document, indent=1, allow_nan=False).encode() + b"\n")
