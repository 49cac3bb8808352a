"""A bank of templates, and its files."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._approximants import BAND, MASSES, SPINS, as_columns, is_set
from .._support.files import PathLike, refuse_newer_format
from .._support.units import FloatArray, eta_from_mass_ratio
from .._version import __version__
from ..errors import InputError, finite, warn
from ._files import Table, read_table, write_hdf, write_xml
from ._region import Region, chirp_mass, chirp_times, given_limits

# Version 2 adds attributes, and marks a bank as placed for waveforms that are
# calibrated beyond a mass ratio of 10.
FORMAT_VERSION = 2
_HDF_ENDINGS, XML_ENDINGS = (".hdf", ".h5", ".hdf5"), (".xml", ".xml.gz")
# Each optional array, and its name in a file.
_OPTIONAL = {
    "f_lower": "f_lower",
    "f_final": "f_final",
    "duration": "template_duration",
}
_TEXTS = ("approximant", "noise", "noise_model")
MISS_FIELDS = (
    "max_miss_fraction",
    "miss_fraction",
    "miss_fraction_error",
    "least_match",
)
_NUMBERS = (
    *("minimal_match", "low_frequency_cutoff"),
    *("max_template_duration", "min_template_duration"),
    *MISS_FIELDS,
)
# Above this mass ratio, these had other waveforms when banks were of version 1.
_CORRECTED, _CORRECTED_FROM = ("PhenomNonSpinPlus", "PhenomNonSpinHM"), 10 * (1 + 1e-6)
# Programs write spins this small for none.
_NO_SPIN = 1e-6


def check_bank_name(path: PathLike) -> None:
    """Refuse a name by which PyCBC would not know a bank's format."""
    if not str(path).endswith(_HDF_ENDINGS + XML_ENDINGS):
        raise InputError(
            f"{path} names no bank format; end it with one of "
            f"{', '.join(_HDF_ENDINGS + XML_ENDINGS)}"
        )


@dataclasses.dataclass(frozen=True, eq=False)
class Bank:
    """Templates. Made by `place_bank` or `read_bank`, or from arrays.

    Attributes
    ----------
    mass1, mass2 : numpy.ndarray
        In solar masses, in the detector frame.
    approximant : str or None
        None if it is not known, or differs between templates.
    f_lower, f_final : numpy.ndarray or None
        Where each template starts and is cut off, in Hz; 0 sets no limit.
    duration : numpy.ndarray or None
        A time that holds each template, in seconds.
    minimal_match : float or None
    region : Region or None
        What the bank was made to cover.
    noise : str or None
        The name and band of the noise curve that it was made for.
    noise_model : str or None
        That curve's name among `noise.model_names`, if it has one.
    parameters : mapping of str to numpy.ndarray
        Any further parameters of PyCBC's waveforms, such as ``spin1z`` or ``lambda1``.
    approximants : numpy.ndarray of str or None
        One for each template, if they differ.
    other_columns : mapping of str to numpy.ndarray
        Those that PyCBC's own waveforms do not take, but a plugin's may.
    low_frequency_cutoff, max_template_duration, min_template_duration : float or None
        In Hz and in seconds, as `place_bank` had them.
    max_miss_fraction : float or None
        Of a bank with higher harmonics: the share of signals that may fall short.
    miss_fraction, miss_fraction_error, least_match : float or None
        The share of fresh signals that did, its standard error, and their least match.
    is_outdated : bool
        Whether it was placed for waveforms that have since been corrected.
    """

    mass1: FloatArray
    mass2: FloatArray
    _: dataclasses.KW_ONLY
    approximant: str | None = None
    f_lower: FloatArray | None = None
    f_final: FloatArray | None = None
    duration: FloatArray | None = None
    minimal_match: float | None = None
    region: Region | None = None
    noise: str | None = None
    noise_model: str | None = None
    parameters: Mapping[str, NDArray[Any]] = dataclasses.field(default_factory=dict)
    approximants: NDArray[Any] | None = None
    other_columns: Mapping[str, NDArray[Any]] = dataclasses.field(default_factory=dict)
    low_frequency_cutoff: float | None = None
    max_template_duration: float | None = None
    min_template_duration: float | None = None
    max_miss_fraction: float | None = None
    miss_fraction: float | None = None
    miss_fraction_error: float | None = None
    least_match: float | None = None
    is_outdated: bool = False

    def __post_init__(self) -> None:
        shape = np.shape(self.mass1)
        for name in "mass1", "mass2", *_OPTIONAL:
            if getattr(self, name) is None and name in _OPTIONAL:
                continue
            values = np.array(getattr(self, name), float)
            if values.shape != shape or values.ndim != 1 or values.size == 0:
                raise InputError(
                    f"{name} has the shape {values.shape}; pass one value for each of "
                    "one or more templates"
                )
            good = np.isfinite(values) & (
                values >= 0 if name in _OPTIONAL else values > 0
            )
            if not good.all():
                raise InputError.about(
                    name,
                    f"{values[good.argmin()]:g} in template {good.argmin()}; "
                    "pass finite numbers above 0",
                )
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        for name in self.parameters.keys() & {*MASSES, *BAND, "polarization"}:
            remedy = "a template is h+" if name == "polarization" else "pass it by name"
            raise InputError(f"a bank's parameters cannot hold {name}; {remedy}")
        object.__setattr__(self, "parameters", as_columns(self.parameters))
        others = {name: np.asarray(one) for name, one in self.other_columns.items()}
        object.__setattr__(self, "other_columns", others)
        further = {**others, **self.parameters}
        if self.approximants is not None:
            further["approximants"] = np.array(self.approximants, object)
            object.__setattr__(self, "approximants", further["approximants"])
        for name, values in further.items():
            if values.shape != shape:
                raise InputError(
                    f"{name} has the shape {values.shape}; pass one value a template"
                )

    def __len__(self) -> int:
        return len(self.mass1)

    def __repr__(self) -> str:
        return f"<Bank of {len(self)} templates, approximant {self.approximant}>"

    def write(self, path: PathLike) -> None:
        """Write the bank for PyCBC, atomically.

        Parameters
        ----------
        path : path-like
            Ending in ``.hdf``, ``.h5`` or ``.hdf5`` for HDF5, or in ``.xml`` or
            ``.xml.gz`` for LIGOLW XML.
        """
        check_bank_name(path)
        columns: dict[str, Any] = {"mass1": self.mass1, "mass2": self.mass2}
        columns |= dict.fromkeys(("spin1z", "spin2z", "f_lower"), np.zeros(len(self)))
        for name, column in _OPTIONAL.items():
            if getattr(self, name) is not None:
                columns[column] = getattr(self, name)
        attributes: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "package_version": __version__,
            **(given_limits(self.region) if self.region else {}),
        }
        attributes |= {n: v for n in _NUMBERS if (v := getattr(self, n)) is not None}
        if self.is_outdated:
            attributes["is_outdated"] = 1
        for name in _TEXTS:
            if text := getattr(self, name):
                attributes[name] = "".join(c if c.isprintable() else "?" for c in text)
        columns |= self.parameters
        if self.approximants is not None:
            columns["approximant"] = self.approximants
        if str(path).endswith(XML_ENDINGS):
            derived = derived_columns(self.mass1, self.mass2, start_frequency(self))
            write_xml(path, columns, {**derived, **self.other_columns}, attributes)
            return
        if self.approximant:
            columns.setdefault(
                "approximant",
                np.broadcast_to(np.array(self.approximant, object), len(self)),
            )
        others = {n: v for n, v in self.other_columns.items() if n not in columns}
        write_hdf(path, columns | others, attributes)


def derived_columns(
    mass1: FloatArray, mass2: FloatArray, f_lower: float | None
) -> dict[str, FloatArray]:
    """What readers of XML expect beside the masses."""
    total, eta = mass1 + mass2, eta_from_mass_ratio(mass1 / mass2)
    columns = {"mtotal": total, "eta": eta, "mchirp": chirp_mass(mass1, mass2)}
    if f_lower:
        columns["tau0"], columns["tau3"] = chirp_times(total, eta, f_lower).T
    return columns


def start_frequency(bank: Bank) -> float | None:
    """The bank's cutoff, or else the lowest at which a template says that it starts."""
    if bank.low_frequency_cutoff or bank.f_lower is None:
        return bank.low_frequency_cutoff
    return float(bank.f_lower.min()) or None


def span(bank: Bank) -> Region:
    """The bank's region, or else the least one that holds every template."""
    if bank.region is not None:
        return bank.region
    light, heavy = np.sort([bank.mass1, bank.mass2], axis=0)
    quantities = {
        "mass": np.r_[heavy, light],
        "total_mass": heavy + light,
        "chirp_mass": chirp_mass(heavy, light),
        "mass_ratio": heavy / light,
    }
    limits = {f"min_{name}": values.min() for name, values in quantities.items()}
    limits |= {f"max_{name}": values.max() for name, values in quantities.items()}
    return Region(**limits)


def waveform_columns(bank: Bank) -> dict[str, NDArray[Any]]:
    """Every parameter of PyCBC's that the bank sets."""
    columns = {name: getattr(bank, name) for name in (*MASSES, *BAND)}
    return {
        name: values
        for name, values in {**columns, **bank.parameters}.items()
        if values is not None and is_set(name, values)
    }


def _provenance(attributes: dict[str, Any]) -> dict[str, Any]:
    """What a file of ours says about the bank; others' attributes are not read."""
    if "format_version" not in attributes:
        return {}
    version = finite("format_version", attributes["format_version"])
    refuse_newer_format("the bank", version, FORMAT_VERSION)
    known: dict[str, Any] = {n: str(attributes[n]) for n in _TEXTS if n in attributes}
    if version == 1:  # It has the model's name only before the band, in `noise`.
        known.setdefault(
            "noise_model", known.get("noise", "").rpartition(", ")[0] or None
        )
    known |= {n: finite(n, attributes[n]) for n in _NUMBERS if n in attributes}
    known["is_outdated"] = version == 1 or "is_outdated" in attributes
    names = [field.name for field in dataclasses.fields(Region)]
    if limits := {name: attributes[name] for name in names if name in attributes}:
        known["region"] = Region(**limits)
    return known


def _outdated_templates(bank: Bank) -> int:
    """How many of a version 1 bank's templates have another waveform now."""
    names = bank.approximant if bank.approximants is None else bank.approximants
    ratios = np.maximum(bank.mass1 / bank.mass2, bank.mass2 / bank.mass1)
    is_corrected = np.isin(np.array(names, object), _CORRECTED)
    return int(np.sum(is_corrected & (ratios > _CORRECTED_FROM)))


def read_bank(path: PathLike) -> Bank:
    """Read any PyCBC bank, or a table of triggers.

    Parameters
    ----------
    path : path-like
        HDF5, or LIGOLW XML (of up to 1 GB) with a ``sngl_inspiral`` table.

    Returns
    -------
    Bank
        With the templates in the file's order.
    """
    bank = bank_from_table(read_table(path, ["sngl_inspiral"]), path)
    if bank.is_outdated:
        warn(
            f"{path} has {_outdated_templates(bank)} templates above a mass ratio of "
            "10, which were placed for a waveform that has since been corrected there; "
            "verify the bank, and place it again or complete it with --input-file"
        )
    return bank


def bank_from_table(table: Table, path: PathLike) -> Bank:
    """The bank in a table, which was read from `path`."""
    columns, others = dict(table.parameters), dict(table.others)
    approximants, attributes = table.approximants, table.attributes
    columns.pop("polarization", None)  # pycbc_inspiral filters with h+.
    try:
        known = _provenance(attributes)
        if approximants is not None and len(set(approximants)) > 1:
            known |= {"approximant": None, "approximants": approximants}
        elif approximants is not None:
            known["approximant"] = approximants[0] or None
        known |= {name: columns.pop(name, None) for name in (*MASSES, *BAND)}
        if (duration := others.pop("template_duration", None)) is not None:
            if duration.dtype == object:
                raise InputError("template_duration holds text; pass seconds")
            # Some programs' estimates are negative for heavy binaries.
            known["duration"] = np.nan_to_num(duration, posinf=0).clip(0)
        for name, values in list(columns.items()):
            if name in SPINS:
                values[np.abs(values) <= _NO_SPIN] = 0
            if not is_set(name, values):
                del columns[name]
        bank = Bank(**known, parameters=columns, other_columns=others)
        if bank.is_outdated and not _outdated_templates(bank):
            object.__setattr__(bank, "is_outdated", False)
        return bank
    except InputError as error:
        raise InputError(f"{Path(path)}: {error}") from None
