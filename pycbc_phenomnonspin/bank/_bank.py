"""A bank of templates, and the one reader of its files."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._approximants import BAND, MASSES, SPINS, as_columns, is_set
from .._support.files import PathLike
from .._support.text import counted, listing
from .._support.units import FloatArray
from ..errors import InputError, warn
from ._files import Table, read_table
from ._record import (
    Record,
    fields_of,
    from_attributes,
    implied_model,
    without_measurements,
)
from ._region import Region, chirp_mass
from ._writer import BankColumns, write_bank

# The arrays that a bank need not have.
_OPTIONAL = ("f_lower", "f_final", "duration")
# Above this mass ratio, these models had other waveforms when banks were of version 1.
_CORRECTED_MODELS = ("PhenomNonSpinPlus", "PhenomNonSpinHM")
_CORRECTED_FROM = 10 * (1 + 1e-6)
# Programs write spins this small for none.
_NO_SPIN = 1e-6


class FileExtras(NamedTuple):
    """What a bank's file held beside the templates, kept for when it is written again.

    It describes the rows with `masses`, so a bank with other masses drops it.
    """

    masses: tuple[FloatArray, FloatArray]
    # Columns that change no template: hashes, distances, and the bookkeeping of XML.
    columns: Mapping[str, NDArray[Any]]
    # Parameters that the file's attribute 'parameters' hides from PyCBC.
    unlisted: tuple[str, ...] = ()
    # What is no column, and cannot be kept, such as compressed waveforms.
    left_out: tuple[str, ...] = ()


@dataclasses.dataclass(frozen=True, eq=False)
class Bank(Record):
    """Templates, and the record of what they were placed for.

    Made by `place_bank` or `read_bank`, or from arrays. A slice, a mask or indices
    select some templates, as a new bank. That keeps the record, so that `verify_bank`
    shows what the part loses, but drops what was measured with all the templates.

    Attributes
    ----------
    mass1, mass2 : numpy.ndarray
        In solar masses, in the detector frame.
    approximant : str or None
        None if it is not known, or differs between templates.
    approximants : numpy.ndarray of str or None
        One for each template, if they differ.
    f_lower, f_final : numpy.ndarray or None
        Where each template starts and is cut off, in Hz; 0 sets no limit.
    duration : numpy.ndarray or None
        A time that holds each template, in seconds.
    parameters : mapping of str to numpy.ndarray
        Any further parameters of PyCBC's waveforms, such as ``spin1z`` or ``lambda1``.
    other_columns : mapping of str to numpy.ndarray
        Those that PyCBC's own waveforms do not take, but a plugin's may.
    extras : FileExtras or None
        The rest of its file, such as ``template_hash``, which `write` puts back.
    placed_approximant : str or None
        The model whose signals it covers, and of the templates that `place_bank` added.
        This and the fields below are the `record`; None stands for "not known".
    minimal_match : float or None
    num_templates : int or None
        The size that was asked for, if it was placed for a budget.
    region : Region or None
        What the bank was made to cover.
    population : Population or None
        The sources that it was placed for, if it was placed for a budget.
    noise : str or None
        The name and band of the noise curve that it was made for.
    noise_model : str or None
        That curve's name among `noise.model_names`, if it has one.
    noise_network : tuple or None
        If that curve is the harmonic mean of a network: each detector's ``name``,
        ``curve``, ``model``, ``low_frequency_cutoff`` and ``high_frequency_cutoff``.
    low_frequency_cutoff, high_frequency_cutoff : float or None
        That curve's band, in Hz.
    noise_mean_frequency : float or None
        The mean frequency of an inspiral's squared SNR in it, in Hz, by which the curve
        is known under any name.
    max_template_duration, min_template_duration : float or None
        In seconds, as `place_bank` had them.
    max_miss_fraction : float or None
        Of a bank with higher harmonics: the share of signals that may fall short.
    miss_fraction, miss_fraction_error, least_match : float or None
        The share of fresh signals that did, its standard error, and their least match.
    least_match_mass1, least_match_mass2 : float or None
        The binary with that match, in solar masses.
    volume_kept, log_volume_kept : float or None
        Of a bank for a budget: the share of the sensitive volume that it keeps, for its
        population and for masses that are uniform in their logarithms.
    is_outdated : bool
        Whether it was placed for waveforms that have since been corrected.

    Examples
    --------
    >>> from pycbc_phenomnonspin.bank import Bank
    >>> bank = Bank([30, 40, 50], [20, 35, 45], approximant="IMRPhenomD")
    >>> bank[bank.mass1 > 35]
    <Bank of 2 templates, approximant IMRPhenomD; total mass 75 to 95>
    """

    mass1: FloatArray
    mass2: FloatArray
    _: dataclasses.KW_ONLY
    approximant: str | None = None
    f_lower: FloatArray | None = None
    f_final: FloatArray | None = None
    duration: FloatArray | None = None
    parameters: Mapping[str, NDArray[Any]] = dataclasses.field(default_factory=dict)
    approximants: NDArray[Any] | None = None
    other_columns: Mapping[str, NDArray[Any]] = dataclasses.field(default_factory=dict)
    extras: FileExtras | None = None

    # Equal records do not make equal banks.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __post_init__(self) -> None:
        shape = np.shape(self.mass1)
        checked: dict[str, Any] = {}
        for name in *MASSES, *_OPTIONAL:
            if name in MASSES or getattr(self, name) is not None:
                checked[name] = _checked_array(name, getattr(self, name), shape)

        for name in self.parameters.keys() & {*MASSES, *BAND, "polarization"}:
            remedy = "a template is h+" if name == "polarization" else "pass it by name"
            raise InputError(f"a bank's parameters cannot hold {name}; {remedy}")
        checked["parameters"] = as_columns(self.parameters)
        checked["other_columns"] = {
            name: np.asarray(values) for name, values in self.other_columns.items()
        }
        further = checked["other_columns"] | checked["parameters"]
        if self.approximants is not None:
            checked["approximants"] = np.array(self.approximants, object)
            further["approximants"] = checked["approximants"]
        for name, values in further.items():
            if values.shape != shape:
                raise InputError(
                    f"{name} has the shape {values.shape}; pass one value a template"
                )

        masses = checked["mass1"], checked["mass2"]
        if self.extras and not np.array_equal(self.extras.masses, masses):
            checked["extras"] = None
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.placed_approximant is None and self.max_miss_fraction is not None:
            # Only a bank for a model with higher harmonics has that limit.
            model = implied_model(self, set(approximants_of(self)))
            object.__setattr__(self, "placed_approximant", model)

    @property
    def record(self) -> Record:
        """What the bank was placed for, without its templates."""
        return Record(**fields_of(self))

    def __len__(self) -> int:
        return len(self.mass1)

    def __repr__(self) -> str:
        models = listing(set(approximants_of(self)) - {""} or ["None"], 4)
        total = self.mass1 + self.mass2
        parts = [
            f"Bank of {counted(len(self), 'template')}, approximant {models}",
            f"total mass {total.min():.4g} to {total.max():.4g}",
        ]
        if self.minimal_match:
            parts.append(f"minimal match {self.minimal_match:g}")
        if self.noise:
            parts.append(self.noise)
        return f"<{'; '.join(parts)}>"

    def __getitem__(self, selection: Any) -> "Bank":
        rows = np.atleast_1d(np.arange(len(self))[selection])
        if rows.ndim != 1 or len(rows) == 0:
            raise InputError(
                "that selects no template; pass a slice, a mask or a row of indices "
                "that keeps at least one"
            )

        def selected(columns: Mapping[str, Any]) -> dict[str, Any]:
            return {n: one[rows] for n, one in columns.items() if one is not None}

        fields = selected({name: getattr(self, name) for name in (*MASSES, *_OPTIONAL)})
        fields |= approximant_fields(approximants_of(self)[rows])
        fields["parameters"] = selected(self.parameters)
        fields["other_columns"] = selected(self.other_columns)
        if self.extras:
            fields["extras"] = self.extras._replace(
                masses=(fields["mass1"], fields["mass2"]),
                columns=selected(self.extras.columns),
            )
        is_whole = len(np.unique(rows)) == len(self)
        record = self.record if is_whole else without_measurements(self.record)
        return Bank(**fields, **fields_of(record))

    def write(self, path: PathLike) -> None:
        """Write the bank for PyCBC, atomically.

        Parameters
        ----------
        path : path-like
            Ending in ``.hdf``, ``.h5`` or ``.hdf5`` for HDF5, or in ``.xml`` or
            ``.xml.gz`` for LIGOLW XML.
        """
        extras = extras_of(self)
        if extras.left_out:
            warn_of_left_out(self)
        arrays = {name: getattr(self, name) for name in (*MASSES, *BAND)}
        arrays["template_duration"] = self.duration
        given = {name: one for name, one in arrays.items() if one is not None}
        columns = BankColumns(
            parameters={**given, **self.parameters},
            approximants=approximants_of(self),
            others={**extras.columns, **self.other_columns},
            unlisted=extras.unlisted,
        )
        write_bank(path, columns, self.record, start_frequency(self))


def _checked_array(name: str, given: Any, shape: tuple[int, ...]) -> FloatArray:
    """A read-only copy of masses, frequencies or durations."""
    values = np.array(given, float)
    if values.shape != shape or values.ndim != 1 or values.size == 0:
        raise InputError(
            f"{name} has the shape {values.shape}; pass one value for each of one or "
            "more templates"
        )
    is_in_range = values > 0 if name in MASSES else values >= 0
    is_good = np.isfinite(values) & is_in_range
    if not is_good.all():
        row = is_good.argmin()
        raise InputError.about(
            name, f"{values[row]:g} in template {row}; pass finite numbers above 0"
        )
    values.flags.writeable = False
    return values


def check_bank(bank: Any) -> None:
    """Refuse what is not a `Bank`."""
    if not isinstance(bank, Bank):
        raise InputError(
            f"this {type(bank).__name__} is no Bank; make one with read_bank or "
            "place_bank"
        )


def extras_of(bank: Bank) -> FileExtras:
    """The bank's extras, which are empty unless it was read from a file."""
    return bank.extras or FileExtras((bank.mass1, bank.mass2), {})


def warn_of_left_out(bank: Bank) -> None:
    """Name what the bank's file held that a bank cannot."""
    warn(
        "only columns of real numbers or text are kept from a bank's file, so the new "
        f"bank lacks {listing(extras_of(bank).left_out)}; make that again if you "
        "need it"
    )


def approximants_of(bank: Bank) -> NDArray[Any]:
    """Each template's approximant, or "" if it names none; read-only."""
    if bank.approximants is not None:
        return bank.approximants
    return np.broadcast_to(np.array(bank.approximant or "", object), len(bank))


def approximant_fields(names: NDArray[Any]) -> dict[str, Any]:
    """The two fields of a `Bank` whose templates are of `names`."""
    if len(set(names)) == 1:
        return {"approximant": names[0] or None, "approximants": None}
    return {"approximant": None, "approximants": names}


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
        "mass": np.concatenate([heavy, light]),
        "total_mass": heavy + light,
        "chirp_mass": chirp_mass(heavy, light),
        "mass_ratio": heavy / light,
    }
    limits = {f"min_{name}": values.min() for name, values in quantities.items()}
    limits |= {f"max_{name}": values.max() for name, values in quantities.items()}
    return Region(**limits)


def read_bank(path: PathLike, *, warn_if_outdated: bool = True) -> Bank:
    """Read any PyCBC bank, or a table of triggers, with all its columns.

    Parameters
    ----------
    path : path-like
        HDF5, or LIGOLW XML (of up to 1 GB) with a ``sngl_inspiral`` table.
    warn_if_outdated : bool, optional
        Whether to warn of a bank for waveforms that have since been corrected.

    Returns
    -------
    Bank
        With the templates in the file's order.
    """
    table = read_table(path, ["sngl_inspiral"])
    try:
        bank = _bank_in(table)
    except InputError as error:
        raise InputError(f"{Path(path)}: {error}") from None
    if bank.is_outdated and warn_if_outdated:
        warn(
            f"{path} has {_outdated_templates(bank)} templates above a mass ratio of "
            "10, which were placed for a waveform that has since been corrected there; "
            "verify the bank, and place it again or complete it with --input-file"
        )
    _warn_of_columns_that_pycbc_ignores(path, table, bank)
    return bank


def _warn_of_columns_that_pycbc_ignores(
    path: PathLike, table: Table, bank: Bank
) -> None:
    for name in table.unlisted:
        warn(
            f"{name} in {path} is not in the file's attribute 'parameters', so PyCBC "
            "would leave it out; list it there if the templates are to have it"
        )
    has_phases_elsewhere = "alpha5" in table.unused and "inclination" in bank.parameters
    if has_phases_elsewhere and "coa_phase" not in bank.parameters:
        warn(
            f"{path} seems to keep its templates' phases in alpha5, as sbank and mbank "
            "do. PyCBC ignores that column, so every phase is 0, there and here; copy "
            "alpha5 to coa_phase"
        )


def _bank_in(table: Table) -> Bank:
    """Sort the columns of a table into the fields of a bank."""
    fields: dict[str, Any] = {}
    parameters = {}
    unused = dict(table.unused)
    for name, values in table.parameters.items():
        if name in SPINS:
            values = np.where(np.abs(values) <= _NO_SPIN, 0.0, values)
        if name in (*MASSES, *BAND):
            fields[name] = values
        elif is_set(name, values) and name != "polarization":  # A template is h+.
            parameters[name] = values
        else:
            unused[name] = values

    others = dict(table.others)
    duration = others.pop("template_duration", None)
    if duration is not None:
        if duration.dtype == object:
            raise InputError("template_duration holds text; pass seconds")
        # Some programs' estimates are negative for heavy binaries.
        fields["duration"] = np.nan_to_num(duration, posinf=0).clip(0)

    names = set() if table.approximants is None else set(table.approximants)
    if table.approximants is not None:
        fields |= approximant_fields(table.approximants)
    masses = fields["mass1"], fields["mass2"]
    unlisted = tuple(name for name in table.unlisted if name != "approximant")
    bank = Bank(
        **fields,
        parameters=parameters,
        other_columns=others,
        extras=FileExtras(masses, unused, unlisted, tuple(table.left_out)),
        **fields_of(from_attributes(table.attributes, names)),
    )
    if bank.is_outdated and not _outdated_templates(bank):
        return dataclasses.replace(bank, is_outdated=False)
    return bank


def _outdated_templates(bank: Bank) -> int:
    """How many of a version 1 bank's templates have another waveform now."""
    ratios = np.maximum(bank.mass1 / bank.mass2, bank.mass2 / bank.mass1)
    is_corrected = np.isin(approximants_of(bank), _CORRECTED_MODELS)
    return int(np.sum(is_corrected & (ratios > _CORRECTED_FROM)))
