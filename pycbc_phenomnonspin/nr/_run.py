"""A run as it is read (`RawRun`), and as it is handed to the user (`NRWaveform`)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._support.modes import DOMINANT, MODES, ModeIndex, chosen_modes, mode_name
from .._support.units import ComplexArray, FloatArray
from ..errors import InputError
from ._modes import Modes


class Samples(NamedTuple):
    """The columns of one mode as a file has them: unchecked, and in any order.

    `values` is the complex mode or, where `phase` is given, its amplitude. `left_out`
    holds notes on the columns beside them that were not read.
    """

    time: FloatArray
    values: np.ndarray
    phase: FloatArray | None = None
    left_out: Sequence[str] = ()

    def as_complex(self) -> ComplexArray:
        return self.values * np.exp(1j * (0 if self.phase is None else self.phase))


@dataclass
class RawRun:
    """What a source says about a run, and its samples at one extraction radius.

    The fields up to `is_from_lal` pass to the `NRWaveform` under the same names. The
    steps change a run in place: they add to `notes`, and set `mass_ratio`,
    `relaxed_time` and `spans`.
    """

    name: str
    file_format: str
    samples: dict[ModeIndex, Samples] = field(default_factory=dict)
    mass_ratio: float | None = None
    spin: float | None = None
    eccentricity: float | None = None
    is_stand_in: bool = False
    has_neutron_star: bool = False
    notes: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    is_from_lal: bool = False
    is_from_files: bool = False
    is_psi4: bool = False
    relaxed_time: float | None = None
    """When the junk radiation ends, if the metadata say so."""
    code_mass: float = 1.0
    """The total mass in the units of a simulation's raw Psi4."""
    spheres: Sequence[float] = ()
    """The extraction radii that its parameter file lists."""
    spans: dict[ModeIndex, tuple[float, float]] = field(default_factory=dict)
    """The first and the last time of each higher mode's samples, about the peak."""

    def note(self, *notes: str) -> None:
        """Record what was done to the data, once however often it is done."""
        self.notes = tuple(dict.fromkeys(self.notes + notes))

    def leave_out(self, *notes: str) -> None:
        """Record that some data are not used, and why."""
        self.note(*notes)
        self.left_out = tuple(dict.fromkeys(self.left_out + notes))


@dataclass(frozen=True, eq=False, repr=False)
class NRWaveform:
    """The modes of a merger, in units of the total mass M.

    Made by `read_nr`, `from_arrays` or `stand_in`.

    Attributes
    ----------
    time : ndarray
        Rising times in M, with the peak of the amplitude at 0. Steps may be uneven.
    amplitude, phase : ndarray
        Modulus of r h22 / M, and its unwrapped, decreasing phase in radians. These are
        samples at `time`. In `model.Family` the same names are methods that work in
        frequency, and `hybrid.Hybrid.amplitude` only names a scale.
    mass_ratio : float or None
        At least 1; None if neither the file nor the caller gave one.
    clean_start : float
        The time in M from which the run is free of junk radiation and tapers.
    name : str
        The file's base name, or the model's name.
    file_format : str
        The format that was detected.
    spin, eccentricity : float or None
        The larger dimensionless spin and the eccentricity, where metadata give them.
    is_stand_in : bool
        Whether this comes from a model, and is therefore not NR.
    notes : tuple of str
        What was done to the data while reading it.
    higher_modes : dict
        For each (l, m) but (2, 2), the complex r h_lm / M at `time`, in the run's own
        convention but conjugated if (2,2) was. A mode is 0 where its file has no data.
    has_neutron_star : bool
        Whether the metadata say that a body is one.
    left_out : tuple of str
        Those of `notes` that say which files, columns, radii or modes were not used.
    is_from_lal : bool
        Whether `stand_in` made it, so that it is known to have no spin.
    """

    time: FloatArray
    amplitude: FloatArray
    phase: FloatArray
    mass_ratio: float | None
    clean_start: float
    name: str
    file_format: str
    spin: float | None = None
    eccentricity: float | None = None
    is_stand_in: bool = False
    notes: tuple[str, ...] = ()
    higher_modes: dict[ModeIndex, ComplexArray] = field(default_factory=dict)
    has_neutron_star: bool = False
    left_out: tuple[str, ...] = ()
    is_from_lal: bool = False

    def __repr__(self) -> str:
        kind = "a stand-in" if self.is_stand_in else self.file_format
        mass_ratio = (
            "unknown" if self.mass_ratio is None else f"= {self.mass_ratio:.4g}"
        )
        modes = " ".join(map(mode_name, [DOMINANT, *self.higher_modes]))
        span = f"{self.time[0]:.0f} to {self.time[-1]:.0f} M"
        return (
            f"<NRWaveform {self.name} ({kind}), q {mass_ratio}, modes {modes}, {span}>"
        )

    @property
    def h22(self) -> ComplexArray:
        """The complex mode r h22 / M."""
        return self.amplitude * np.exp(1j * self.phase)

    @property
    def modes(self) -> dict[ModeIndex, ComplexArray]:
        """Each mode's complex samples at `time`, by its (l, m), with (2, 2) first.

        This is a dict, as in `hybrid.Hybrid`; `model.Family.modes` has only the (l, m).
        """
        return {DOMINANT: self.h22, **self.higher_modes}


def modes_of(run: NRWaveform, with_higher: bool = False) -> Modes:
    """The (2,2) mode of a run, or all its modes, in the type that the steps work on."""
    values = {DOMINANT: run.amplitude, **(run.higher_modes if with_higher else {})}
    return Modes.from_complex(run.time, values, run.phase)


def requested_modes(run: NRWaveform, modes: Any) -> list[ModeIndex]:
    """The higher modes that a caller's `modes` name; the run must hold them."""
    named = chosen_modes(modes, tuple(run.higher_modes))
    higher = [mode for mode in MODES[1:] if mode in named]
    if missing := [mode_name(mode) for mode in higher if mode not in run.higher_modes]:
        raise InputError(
            f"{run.name} holds no {' or '.join(missing)} mode"
            + "".join(f" ({note})" for note in run.left_out[:3])
            + "; leave it out of the modes, or ask for all that there are"
        )
    return higher


def refuse_neutron_stars(run: NRWaveform | RawRun) -> None:
    """Refuse a run whose metadata name a neutron star."""
    if run.has_neutron_star:
        raise InputError(
            f"{run.name} has a neutron star by its metadata; "
            "use a run of two black holes"
        ) from None
