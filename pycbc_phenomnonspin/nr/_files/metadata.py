"""What a run says of itself, under the names that catalogues use."""

import itertools
import json
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..._support.text import as_number, as_text, read_text
from ..._support.units import mass_ratio_from_eta, ordered_mass_ratio
from ...errors import InputError
from .._run import RawRun

# Catalogues round mass ratios, and quote them before or after the junk radiation.
MASS_RATIO_TOLERANCE = 0.01
# The prefixes that say when a value holds. Those after the junk radiation come first.
_EPOCHS = ("reference", "relaxed", "", "horizon", "initial", "initialbh", "id")
_SPIN_WORDS = ("dimensionlessspin", "chi", "spin", "a", "s")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PAIR = re.compile(
    r"([A-Za-z][\w -]*?)[\"']?\s*[=:]([^A-Za-z=]*(?:(?<=\d)[eE][^A-Za-z=]*)*)"
)
_WORDS = re.compile(
    r"\b(object[\w-]*|[\w -]*?(?:type|names?|system|eos))"
    r"[\"']?\s*[=:][\s\"']*([\w:/]+)",
    re.I,
)
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d+\b)")
_BINARY_WITH_STAR = r"(?<![a-z])(bns|bh.?ns|ns.?bh|ns.?ns|neutron.?stars?)(?![a-z])"
# For each kind of entry, the words in it that mean a neutron star.
_NEUTRON_STAR = {
    r"object[12ab]|.*types?|system": rf"{_BINARY_WITH_STAR}|(?<![a-z])ns(?![a-z])",
    # In a name such as q2_NS, the two letters may as well mean "non-spinning".
    r"(alternative)?names?": _BINARY_WITH_STAR,
    # An equation of state of matter has any name but these.
    r"(id)?eos": r"^(?!(none?|null|nan?|n/a|vacuum|unknown|false|b?bh)\b)[a-z]",
}
_STAND_IN = re.compile(
    r"(?<!not a )(?<!no )stand[-_\u2010\u2011]?in(?![a-z])(?!\W*[=:]\W*(0|false|no)\b)",
    re.I,
)
_PARAMETER = re.compile(
    rf"^[ \t]*(?:twopunctures::)?(\w+)\s*(?:\[(\d)\])?\s*=\s*"
    rf"\"?({_NUMBER}|\w+)\"?[ \t]*(?:#.*)?$",
    re.I | re.M,
)
_BAM_SPHERES = re.compile(r"^[ \t]*invariants_modes_r[ \t]*=([^#\n]*)", re.M)
_INITIAL_MATTER = re.compile(
    r"^[ \t]*hydrobase::initial_hydro\s*=\s*(\S+)", re.I | re.M
)

Entries = Mapping[str, list[float]]


def parse_header(lines: Iterable[str]) -> dict[str, str]:
    """The ``name = value`` and ``name: value`` pairs of some text, and its labels."""
    lines = [line[:400] for line in lines]
    bare = [_FORTRAN_EXPONENT.sub("e", line.partition("#")[0]) for line in lines]
    found = [pair for line in bare for pair in _PAIR.findall(line)]
    found += [pair for line in bare for pair in _WORDS.findall(line)]
    # In a sentence such as "strain for q = 2", the name is the last word.
    entries = {name.split()[-1]: value for name, value in found} | dict(found)
    if any(map(_STAND_IN.search, lines)):
        entries["is_stand_in"] = "1"
    if any("surrogate" in line.lower() for line in lines):
        entries["is_surrogate"] = "1"
    return entries


def is_parameter_file(path: Path) -> bool:
    """Whether this is the input of Cactus, BAM, GR-Athena++ or AthenaK."""
    return path.suffix.lower() in (".par", ".inp", ".athinput")


def _parse_parameter_file(content: str) -> dict[str, str]:
    """The spins, masses, matter and radii in a code's input, named as in a ``.bbh``."""
    # Cactus's par_S_plus[2] is the Athenas' par_S_plus3.
    given = {
        f"{name.lower()}{int(index) + 1 if index else ''}": value
        for name, index, value in _PARAMETER.findall(content)
    }
    has_masses = given.get("give_bare_mass", "").lower() in ("no", "false", "0")
    names = {}
    for body, sign in (1, "plus"), (2, "minus"):
        for i, axis in enumerate("xyz", 1):
            for name in f"par_s_{sign}{i}", f"bhs{axis}{body}":
                names[name] = f"initial-bh-spin{body}{axis}"
        for name in f"par_m_{sign}", f"bhmass{body}":
            names[name] = f"initial-bh-puncture-bare-mass{body}"
        if has_masses:
            names[f"target_m_{sign}"] = f"initial-bh-puncture-adm-mass{body}"
    entries = {names[name]: value for name, value in given.items() if name in names}
    return entries | {
        "initial-data-type": " ".join(_INITIAL_MATTER.findall(content)),
        "spheres": " ".join(_BAM_SPHERES.findall(content)[-1:]),
    }


def read_json(path: Path) -> dict[str, Any]:
    """The object in a JSON file."""
    content = read_text(path)
    try:
        return dict(json.loads(content))
    except (RecursionError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is truncated or is no JSON object ({error}); copy it again"
        ) from None


def read_metadata(path: Path) -> dict[str, Any]:
    """The entries of a JSON file, a parameter file, or lines of text."""
    if path.suffix.lower() == ".json":
        return read_json(path)
    if is_parameter_file(path):
        return _parse_parameter_file(read_text(path))
    return parse_header(read_text(path).splitlines())


def _numbers(value: Any) -> list[float]:
    """The numbers in one entry; none for a blank or for an upper bound."""
    if not isinstance(value, str | bytes):
        entries = value if isinstance(value, list) else np.ravel(value)
        return [x for x in map(as_number, entries) if x is not None]
    words = as_text(value).strip(" \t,;\"'")
    if words.startswith("<"):
        return []
    if fraction := re.fullmatch(rf"({_NUMBER})\s*[/:]\s*({_NUMBER})", words):
        return [float(fraction[1]) / (float(fraction[2]) or math.nan)]
    if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", words):
        words = words.replace(",", ".")
    return [float(word) for word in re.findall(_NUMBER, words)]


def _first(entries: Entries, *names: str) -> float | None:
    found = (entries.get(epoch + name) for epoch in _EPOCHS for name in names)
    return next((values[0] for values in found if values), None)


def _mass(entries: Entries, body: int) -> float | None:
    return _first(entries, f"mass{body}", f"m{body}", f"punctureadmmass{body}")


def _mass_ratio(entries: Entries, name: str) -> float | None:
    """The first mass over the second."""
    if (ratio := _first(entries, "massratio", "massratio1over2", "q")) is not None:
        return ratio
    mass1, mass2 = _mass(entries, 1), _mass(entries, 2)
    if mass1 and mass2:
        return mass1 / mass2
    if (eta := _first(entries, "eta", "symmetricmassratio")) is None:
        return None
    if not 0 < eta < 0.2501:
        raise InputError(f"{name} states eta = {eta:g}, outside 0 to 0.25; correct it")
    return float(mass_ratio_from_eta(eta))


def _spin(entries: Entries, body: int, mass_ratio: float | None) -> float | None:
    """One body's dimensionless spin."""
    share = 1 / (1 + abs(mass_ratio or 1) ** (-1 if body == 1 else 1))
    mass = _mass(entries, body) or share
    for epoch, word in itertools.product(_EPOCHS, _SPIN_WORDS):
        stems = [f"{epoch}{word}{body}"]
        if len(word) > 1:
            stems.append(f"{epoch}{word}{'ab'[body - 1]}")
        for endings in ("",), ("x", "y", "z"), ("mag",):
            names = map("".join, itertools.product(stems, endings))
            if vector := [x for name in names for x in entries.get(name, [])]:
                size = math.hypot(*vector)
                # SXS's relaxed-spin1 and TwoPunctures' initial-bh-spin1x are the
                # angular momentum, chi m^2. The bare spin1x of LVCNR and NINJA is chi.
                is_momentum = epoch and word in ("spin", "s") and size < 1.01 * mass**2
                return size / mass**2 if is_momentum else size
    return None


def _has_neutron_star(metadata: Mapping[str, Any], entries: Entries) -> bool:
    names = "lambda1", "lambda2", "tidallambda1", "tidallambda2", "lambdatilde"
    return any(_first(entries, name) for name in names) or any(
        re.fullmatch(kind, name) and re.search(words, as_text(value), re.I)
        for name, value in metadata.items()
        for kind, words in _NEUTRON_STAR.items()
    )


def _larger(*values: float | None) -> float | None:
    return max((abs(value) for value in values if value is not None), default=None)


def describe(run: RawRun, metadata: Mapping[str, Any], source: str) -> None:
    """Add to `run` what the `metadata` of the file `source` state about it."""
    metadata = {re.sub(r"[^a-z0-9]", "", k.lower()): v for k, v in metadata.items()}
    entries = {name: _numbers(value) for name, value in metadata.items()}
    ratio = _mass_ratio(entries, source)
    if ratio is not None:
        stated = ordered_mass_ratio(ratio, f"the mass ratio in {source}")
        run.mass_ratio = run.mass_ratio or stated
        if abs(stated / run.mass_ratio - 1) > MASS_RATIO_TOLERANCE:
            raise InputError(
                f"{source} states the mass ratio {stated:g}, and another file of "
                f"{run.name} states {run.mass_ratio:g}; pass the files of one run"
            )
    bare = [_first(entries, f"puncturebaremass{body}") for body in (1, 2)]
    if ratio is None and bare[0] and bare[1]:
        # Too rough for the mass ratio, but enough to tell a spin where no file has.
        spins = [_spin(entries, body, bare[0] / bare[1]) for body in (1, 2)]
        spins = spins if run.spin is None else []
    else:
        spins = [_spin(entries, body, ratio) for body in (1, 2)]
    effective = (_first(entries, name) for name in ("chieff", "chip"))
    run.spin = _larger(run.spin, *spins, *effective, *entries.get("spins", ()))
    eccentricity = _first(entries, "eccentricity", "ecc")
    # LVCNR files give -1 for one that was not measured.
    if eccentricity is not None and eccentricity >= 0:
        run.eccentricity = _larger(run.eccentricity, eccentricity)
    if run.relaxed_time is None:
        run.relaxed_time = _first(entries, "relaxationtime", "relaxedmeasurementtime")
    run.has_neutron_star |= _has_neutron_star(metadata, entries)
    masses = [_first(entries, f"punctureadmmass{body}") or 0 for body in (1, 2)]
    if min(masses) > 0:
        run.code_mass = sum(masses)
    run.spheres = run.spheres or entries.get("spheres", [])
    if _first(entries, "isstandin"):
        run.is_stand_in = True
        run.note("the file says that its merger is a stand-in, not NR")
    elif _first(entries, "issurrogate"):
        run.note("the file says that it comes from a surrogate of NR")
