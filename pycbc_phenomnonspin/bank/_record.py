"""What a bank was placed for, and the attributes in which a file keeps that."""

import dataclasses
import json
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from .._approximants import plain_name
from .._support.files import refuse_newer_format
from .._support.text import as_number
from .._version import __version__
from ..errors import InputError, finite
from ..model import APPROXIMANTS, CUSTOM
from ..noise import NoiseCurve
from ._populations import Population, population_attributes, population_from_attributes
from ._region import Region, given_limits

# Version 2 marks a bank as placed for waveforms that are calibrated beyond a mass ratio
# of 10. Version 3 names the model of the placed templates, and the whole band. Every
# attribute is optional, so a further one needs no new version.
FORMAT_VERSION = 3
# The model of new templates, unless the user names another of ours.
DEFAULT_APPROXIMANT = "PhenomNonSpinPlus"
_HARMONIC_MODEL = "PhenomNonSpinHM"

# A file keeps each of these fields in an attribute of the same name.
_TEXTS = ("placed_approximant", "noise", "noise_model")
_SETTINGS = (
    "minimal_match",
    "low_frequency_cutoff",
    "high_frequency_cutoff",
    "noise_mean_frequency",
    "max_template_duration",
    "min_template_duration",
    "max_miss_fraction",
)
# These were measured with all the templates, and hold for no part of them.
_MEASUREMENTS = (
    "miss_fraction",
    "miss_fraction_error",
    "least_match",
    "least_match_mass1",
    "least_match_mass2",
    "volume_kept",
    "log_volume_kept",
)


class DetectorNoise(NamedTuple):
    """One curve of a network, with its band in Hz."""

    name: str  # The detector's prefix, or else the curve's name.
    curve: str
    model: str | None
    low_frequency_cutoff: float
    high_frequency_cutoff: float


@dataclasses.dataclass(frozen=True, kw_only=True)
class Record:
    """What a bank was placed for. `Bank` describes the fields; None is "not known"."""

    placed_approximant: str | None = None
    minimal_match: float | None = None
    num_templates: int | None = None
    region: Region | None = None
    population: Population | None = None
    noise: str | None = None
    noise_model: str | None = None
    noise_network: tuple[DetectorNoise, ...] | None = None
    low_frequency_cutoff: float | None = None
    high_frequency_cutoff: float | None = None
    noise_mean_frequency: float | None = None
    max_template_duration: float | None = None
    min_template_duration: float | None = None
    max_miss_fraction: float | None = None
    miss_fraction: float | None = None
    miss_fraction_error: float | None = None
    least_match: float | None = None
    least_match_mass1: float | None = None
    least_match_mass2: float | None = None
    volume_kept: float | None = None
    log_volume_kept: float | None = None
    is_outdated: bool = False


def fields_of(record: Record) -> dict[str, Any]:
    """A record's fields by name, as keywords of `Record` or of `Bank`."""
    names = [field.name for field in dataclasses.fields(Record)]
    return {name: getattr(record, name) for name in names}


def noise_fields(curve: NoiseCurve) -> dict[str, Any]:
    """The fields of a record that describe a noise curve."""
    network = tuple(
        DetectorNoise(
            name,
            member.name,
            member.model,
            member.low_frequency_cutoff,
            member.high_frequency_cutoff,
        )
        for name, member in curve.detectors.items()
    )
    return {
        "noise": printable(str(curve)),
        "noise_model": curve.model,
        "noise_network": network or None,
        "low_frequency_cutoff": curve.low_frequency_cutoff,
        "high_frequency_cutoff": curve.high_frequency_cutoff,
        "noise_mean_frequency": _mean_frequency(curve),
    }


def _mean_frequency(curve: NoiseCurve) -> float:
    """That of the squared SNR of an inspiral, whose power goes as f^(-7/3)."""
    band = [curve.low_frequency_cutoff, curve.high_frequency_cutoff]
    (moment,) = curve.inverse_integral(band, power=-4 / 3)
    (power,) = curve.inverse_integral(band, power=-7 / 3)
    return float(moment / power)


def without_measurements(record: Record) -> Record:
    """The record of a part of a bank."""
    cleared: dict[str, Any] = dict.fromkeys(_MEASUREMENTS)
    return dataclasses.replace(record, **cleared)


def printable(text: str) -> str:
    """`text` as a file keeps it: a path may hold characters that XML cannot."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def as_attributes(record: Record) -> dict[str, Any]:
    """The numbers and texts that a file keeps of a record."""
    attributes: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
    }
    if record.region is not None:
        attributes |= given_limits(record.region)
    for name in *_SETTINGS, *_MEASUREMENTS, "num_templates":
        if getattr(record, name) is not None:
            attributes[name] = getattr(record, name)
    for name in _TEXTS:
        if getattr(record, name):
            attributes[name] = printable(getattr(record, name))
    if record.noise_network:
        detectors = [detector._asdict() for detector in record.noise_network]
        attributes["noise_network"] = json.dumps(detectors)
    if record.population is not None:
        attributes |= population_attributes(record.population)
    if record.is_outdated:
        attributes["is_outdated"] = 1
    return attributes


def from_attributes(
    attributes: Mapping[str, Any], approximants: Collection[str]
) -> Record:
    """The record in the attributes of a file whose rows are of `approximants`."""
    if "format_version" not in attributes:
        return _of_another_program(attributes)
    version = finite("format_version", attributes["format_version"])
    refuse_newer_format("the bank", version, FORMAT_VERSION)

    fields: dict[str, Any] = {"is_outdated": "is_outdated" in attributes}
    for name in attributes.keys() & _TEXTS:
        fields[name] = str(attributes[name])
    for name in attributes.keys() & {*_SETTINGS, *_MEASUREMENTS}:
        fields[name] = finite(name, attributes[name])
    if "num_templates" in attributes:
        count = finite("num_templates", attributes["num_templates"])
        fields["num_templates"] = int(count)
    if "noise_network" in attributes:
        fields["noise_network"] = _network(attributes["noise_network"])
    limits = attributes.keys() & {field.name for field in dataclasses.fields(Region)}
    if limits:
        fields["region"] = Region(**{name: attributes[name] for name in limits})

    record = Record(**fields, population=population_from_attributes(attributes))
    if version < 2:
        record = _from_version_1(record)
    if version < 3:
        record = _from_version_2(record, approximants)
    return record


def _network(text: Any) -> tuple[DetectorNoise, ...]:
    try:
        return tuple(DetectorNoise(**detector) for detector in json.loads(text))
    except (TypeError, ValueError):
        raise InputError(
            f"the attribute noise_network, {text!r}, names no detectors; remove it"
        ) from None


def _of_another_program(attributes: Mapping[str, Any]) -> Record:
    """Other programs record at most a minimal match, as `pycbc_brute_bank` does."""
    match = as_number(attributes.get("minimal_match"))
    if match is not None and 0 < match <= 1:
        return Record(minimal_match=match)
    return Record()


def _from_version_1(record: Record) -> Record:
    """Version 1 has the name of the noise model only in `noise`, before the band."""
    name = (record.noise or "").rpartition(", ")[0]
    model = record.noise_model or name or None
    return dataclasses.replace(record, noise_model=model, is_outdated=True)


def _from_version_2(record: Record, approximants: Collection[str]) -> Record:
    """Version 2 does not name the placed model, but mostly only one can have been."""
    if record.region is None or record.noise is None:
        return record  # It was made from arrays, and not placed.
    return dataclasses.replace(
        record, placed_approximant=implied_model(record, approximants)
    )


def implied_model(record: Record, approximants: Collection[str]) -> str | None:
    """The one model for which a bank of `approximants` can have been placed, if any."""
    ours = {plain_name(name) for name in approximants} & set(APPROXIMANTS)
    if record.max_miss_fraction is None:
        candidates = ours - {_HARMONIC_MODEL}
        usual = DEFAULT_APPROXIMANT
    else:
        candidates = ours & {_HARMONIC_MODEL, CUSTOM}
        usual = _HARMONIC_MODEL
    if len(candidates) > 1:
        return None
    # With no candidate, a given bank was complete, and no template was added.
    return candidates.pop() if candidates else usual
