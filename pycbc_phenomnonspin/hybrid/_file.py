"""The package's own HDF5 file of a hybrid."""

import re
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import h5py
import lal
import numpy as np

from .._support.files import PathLike, check_readable, refuse_newer_format
from .._support.hdf5 import array, new_hdf5, open_hdf5
from .._support.modes import DOMINANT, MODES, ModeIndex, mode_name
from .._support.text import as_number, as_text, listing
from .._support.units import (
    ComplexArray,
    FloatArray,
    eta_from_mass_ratio,
    ordered_mass_ratio,
)
from .._version import __version__
from ..errors import InputError, PhenomNonSpinWarning
from ..nr._clean import check_merger
from ..nr._mode import Mode
from ..nr._samples import rising_rows, tidy
from ..nr._waveform import RawRun, Samples
from ._higher_mode import HigherMode

# A hybrid of (2,2) alone is still written as version 1, which every release reads.
FORMAT_VERSION = 2


@dataclass(frozen=True, eq=False)
class Record:
    """What the file holds. `Hybrid` describes the fields, and adds the methods."""

    time: FloatArray = field(repr=False)
    h22: ComplexArray = field(repr=False)
    mass_ratio: float
    amplitude_scale: float = 1.0
    window: tuple[float, float] | None = None
    usable_range: tuple[float, float] | None = None
    inspiral: str = ""
    amplitude: str = "inspiral"
    residual: float | None = None
    source: str = ""
    is_stand_in: bool = False
    notes: tuple[str, ...] = field(default=(), repr=False)
    parts: dict[str, Samples] = field(default_factory=dict, repr=False)
    higher_modes: dict[ModeIndex, ComplexArray] = field(
        default_factory=dict, repr=False
    )

    @property
    def modes(self) -> dict[ModeIndex, ComplexArray]:
        """Every complex mode by its (l, m), with (2, 2) first."""
        return {DOMINANT: self.h22, **self.higher_modes}

    @property
    def eta(self) -> float:
        """The symmetric mass ratio."""
        return float(eta_from_mass_ratio(self.mass_ratio))

    @property
    def label(self) -> str:
        """A short name for legends and tables."""
        stand_in = f" ({self.source} stand-in)" if self.is_stand_in else ""
        return f"q = {self.mass_ratio:.3g}{stand_in}"

    @cached_property
    def _mode(self) -> Mode:
        return Mode.from_complex(self.time, self.h22)

    @cached_property
    def _higher(self) -> dict[ModeIndex, HigherMode]:
        return {i: HigherMode(i, self._mode, h) for i, h in self.higher_modes.items()}


def part_name(part: str, mode: ModeIndex) -> str:
    """The key of a mode of ``"nr"`` or ``"inspiral"`` in `Hybrid.parts`."""
    return part if mode == DOMINANT else f"{part}_{mode_name(mode)}"


def storable(words: str) -> str:
    """Text for HDF5, from a file name that may hold bytes which are not UTF-8."""
    return words.encode(errors="replace").decode()


def write_hybrid(hybrid: Record, path: PathLike) -> None:
    """Write `hybrid` with its provenance."""
    attributes = {
        "format_version": FORMAT_VERSION if hybrid.higher_modes else 1,
        "mass_ratio": hybrid.mass_ratio,
        "amplitude_scale": hybrid.amplitude_scale,
        "window": hybrid.window,
        "usable_range": hybrid.usable_range,
        "inspiral": hybrid.inspiral,
        "amplitude": hybrid.amplitude,
        "residual": hybrid.residual,
        "source": hybrid.source,
        "is_stand_in": hybrid.is_stand_in,
        "label": hybrid.label,
        "notes": "\n".join(hybrid.notes),
        "package_version": __version__,
        "lal_version": lal.__version__,
    }
    with new_hdf5(path) as file:
        for name, value in attributes.items():
            if value is not None:
                file.attrs[name] = storable(value) if isinstance(value, str) else value
        file["time"] = hybrid.time
        for mode, values in hybrid.modes.items():
            file[f"h{mode_name(mode)}"] = values
        for name, (time, values) in hybrid.parts.items():
            part, _, digits = name.partition("_")
            file[f"parts/{part}/h{digits or 22}"] = values
            if not digits:
                file[f"parts/{part}/time"] = time


def _samples(group: h5py.Group) -> dict[ModeIndex, Samples]:
    time = array(group, "time", 1)
    return {
        mode: (time, array(group, f"h{mode_name(mode)}", 1, kinds="c"))
        for mode in MODES
        if mode == DOMINANT or f"h{mode_name(mode)}" in group
    }


def _higher_mode(name: str, samples: Samples, run: RawRun, mode: Mode) -> ComplexArray:
    """A higher mode's values, in the rows of the file that the (2,2) `mode` kept."""
    time, values = samples
    if len(values) != len(time) or not np.isfinite(values).all() or not values.any():
        raise InputError(
            f"{name} in {run.name} is zero, or is not one finite number for each time; "
            "repair or remove it"
        )
    rows = rising_rows(time)
    values = values[rows][np.searchsorted(time[rows], mode.time)]
    return values.conj() if run.is_conjugate else values


def _pair(value: Any) -> tuple[float, float] | None:
    start, end = (
        map(as_number, np.ravel(value)) if np.size(value) == 2 else (None, None)
    )
    return None if start is None or end is None else (start, end)


def read_record(path: PathLike) -> Record:
    """Read a file of any version up to this release's."""
    path = check_readable(path)
    with open_hdf5(path) as file:
        attributes = dict(file.attrs)
        version = as_number(attributes.get("format_version", FORMAT_VERSION))
        if version is None:
            raise InputError(
                f"{path} has format_version {as_text(attributes['format_version'])}, "
                "which this release does not know; upgrade the package"
            )
        refuse_newer_format(path, version, FORMAT_VERSION)
        if "h22" not in file:
            raise InputError(
                f"{path} is not a hybrid: it has no h22, only {listing(file, 6)}; "
                "make one with `pycbc_phenomnonspin hybridize`"
            )
        modes = _samples(file)
        known = {f"h{mode_name(index)}" for index in MODES}
        if others := {name for name in file if re.fullmatch(r"h\d\d", name)} - known:
            warnings.warn(
                f"left out {listing(others)} of {path.name}: a hybrid holds only "
                f"{listing(known)}",
                PhenomNonSpinWarning,
                stacklevel=3,
            )
        run = RawRun(path.name, "hybrid", *modes.pop(DOMINANT))
        parts = {
            part_name(name, index): samples
            for name in ("nr", "inspiral")
            if f"parts/{name}" in file
            for index, samples in _samples(file[f"parts/{name}"]).items()
        }
    mass_ratio = as_number(attributes.get("mass_ratio"))
    if mass_ratio is None:
        raise InputError(f"{path} has no numeric attribute mass_ratio; add it")
    mode = tidy(run)
    check_merger(mode, path.name)
    peak = mode.peak_time()
    return Record(
        # Another program's idea of the peak is respected if it is near ours.
        time=mode.time - (peak if abs(peak) > 5 else 0),
        h22=mode.values,
        mass_ratio=ordered_mass_ratio(mass_ratio, f"mass_ratio in {path.name}"),
        amplitude_scale=as_number(attributes.get("amplitude_scale")) or 1.0,
        window=_pair(attributes.get("window")),
        usable_range=_pair(attributes.get("usable_range")),
        inspiral=as_text(attributes.get("inspiral", "")),
        amplitude=as_text(attributes.get("amplitude", "inspiral")),
        residual=as_number(attributes.get("residual")),
        source=as_text(attributes.get("source", path.name)),
        is_stand_in=bool(as_number(attributes.get("is_stand_in"))),
        notes=tuple(as_text(attributes.get("notes", "")).splitlines()),
        parts=parts,
        higher_modes={
            index: _higher_mode(f"h{mode_name(index)}", samples, run, mode)
            for index, samples in modes.items()
        },
    )
