"""A hybrid waveform, and what it offers in time and in frequency."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import units
from .._support.files import PathLike
from .._support.modes import (
    DOMINANT,
    ModeIndex,
    mode_index,
    mode_name,
    polarisation_factors,
)
from .._support.text import rounded
from .._support.units import SOLAR_MASS_SECONDS, ComplexArray, FloatArray
from ..errors import InputError, finite, positive
from ..model import request
from ..nr import FACE_ON_HARMONIC, Modes, checked_vector
from ._file import read_fields, write_hybrid
from ._lvcnr import write_lvcnr
from ._spectrum import Spectrum, transform

if TYPE_CHECKING:
    from pycbc.types import FrequencySeries, TimeSeries

# A gigabyte for each real series.
MAX_SERIES_LENGTH = 2**27
# How much faster than (2,2) the modes of each l ring, at most.
_RINGING_RATIOS = {2: 1.0, 3: 1.61, 4: 2.17, 5: 2.72}


@dataclass(frozen=True, eq=False, repr=False)
class Hybrid:
    """An inspiral joined to a merger, in units of the total mass M.

    Made by `hybridize` or `read_hybrid`.

    Attributes
    ----------
    time : ndarray
        Times in M, with the peak at 0. The steps are uneven.
    h22 : ndarray
        The complex mode r h22 / M. Its phase decreases by under a radian a step.
    mass_ratio : float
        At least 1.
    amplitude_scale : float
        The fitted factor a that brings NR's amplitude to the inspiral's.
    window : (float, float) or None
        The matching window in M; None if there is none, or a file does not state it.
    usable_range : (float, float) or None
        The times in M between which a window could lie.
    inspiral : str
        The inspiral's LAL approximant; ``"none"`` if the run kept its own, and empty if
        a file does not state it.
    amplitude : str
        Whose amplitude scale the hybrid has: ``"inspiral"`` or ``"nr"``. It is the
        choice that `hybridize` was given, and not samples as `nr.NRWaveform.amplitude`
        is. For those take ``abs(h22)``, or `spectrum` in frequency.
    residual : float or None
        Root-mean-square difference of the two parts in the window, relative to the
        inspiral's amplitude.
    source : str
        The name of the NR run or of its stand-in.
    is_stand_in : bool
        Whether the merger comes from a model, and is therefore not NR.
    notes : tuple of str
        What was done to the NR data.
    parts : dict
        ``"nr"`` and ``"inspiral"``, each ``(time, h22)`` as matched and scaled,
        around the NR run. Empty if a file does not hold them. Higher modes have keys
        such as ``"nr_33"``.
    higher_modes : dict
        For each (l, m) but (2, 2), the complex r h_lm / M at `time`. The convention is
        that of LAL's post-Newtonian modes, with the heavier body first.
    """

    time: FloatArray
    h22: ComplexArray
    mass_ratio: float
    amplitude_scale: float = 1.0
    window: tuple[float, float] | None = None
    usable_range: tuple[float, float] | None = None
    inspiral: str = ""
    amplitude: str = "inspiral"
    residual: float | None = None
    source: str = ""
    is_stand_in: bool = False
    notes: tuple[str, ...] = ()
    parts: dict[str, tuple] = field(default_factory=dict)
    higher_modes: dict[ModeIndex, ComplexArray] = field(default_factory=dict)

    def __repr__(self) -> str:
        facts = [self.label]
        if self.source and not self.is_stand_in:
            facts.append(f"from {self.source}")
        facts.append(f"modes {' '.join(map(mode_name, self.modes))}")
        if self.window is not None:
            start, end = self.window
            inspiral = self.inspiral or "an inspiral"
            facts.append(f"joined to {inspiral} at {start:g} to {end:g} M")
        facts.append(f"{self.time[-1] - self.time[0]:.3g} M long")
        return f"<Hybrid {', '.join(facts)}>"

    @property
    def modes(self) -> dict[ModeIndex, ComplexArray]:
        """Each mode's complex samples at `time`, by its (l, m), with (2, 2) first.

        This is a dict, as in `nr.NRWaveform`; `model.Family.modes` has only the (l, m).
        """
        return {DOMINANT: self.h22, **self.higher_modes}

    @property
    def eta(self) -> float:
        """The symmetric mass ratio."""
        return float(units.eta_from_mass_ratio(self.mass_ratio))

    @property
    def label(self) -> str:
        """A short name for legends and tables."""
        stand_in = f" ({self.source} stand-in)" if self.is_stand_in else ""
        return f"q = {self.mass_ratio:.3g}{stand_in}"

    @cached_property
    def _wave(self) -> Modes:
        values = {
            mode: checked_vector(f"h{mode_name(mode)}", values, complex)
            for mode, values in self.modes.items()
        }
        return Modes.from_complex(checked_vector("time", self.time), values)

    @cached_property
    def _spectra(self) -> dict[ModeIndex, Spectrum]:
        return {}

    def _spectrum(self, mode: Any) -> Spectrum:
        index = mode_index(mode)
        if index not in self.modes:
            raise InputError(
                f"the hybrid {self.label} holds no mode {mode_name(index)}; choose "
                f"among {' '.join(map(mode_name, self.modes))}, or hybridize with it"
            )
        if index not in self._spectra:
            self._spectra[index] = transform(self._wave, index)
        return self._spectra[index]

    @property
    def frequency_range(self) -> tuple[float, float]:
        """The lowest and highest M f at which the (2,2) mode's spectrum is valid."""
        return self.mode_range(DOMINANT)

    def mode_range(self, mode: Any) -> tuple[float, float]:
        """The lowest and highest M f at which the spectrum of `mode` is valid."""
        return self._spectrum(mode).frequency_range

    def spectrum(
        self, mf: ArrayLike, mode: Any = DOMINANT
    ) -> tuple[FloatArray, FloatArray]:
        """Fourier amplitude and unwrapped phase of one mode.

        For (2,2), the face-on h+(f) in PyCBC's convention, with the peak at t = 0, is
        ``M**2 / D * amplitude * exp(1j * phase)`` for M and D in seconds. Every mode is
        scaled alike: the transform of its conjugate, times sqrt(5 / (16 pi)).

        Parameters
        ----------
        mf : array_like
            Dimensionless frequencies M f, in any order.
        mode : (int, int), optional
            One of `modes`.

        Returns
        -------
        amplitude, phase : ndarray
            Outside `mode_range` the amplitude is 0 and the phase constant.
        """
        mf = request.real_array("mf", mf)
        if np.isnan(mf).any():
            raise InputError("the frequencies hold NaN; pass numbers")
        spectrum = self._spectrum(mode)
        inside = np.clip(mf, *spectrum.frequency_range)
        amplitude = np.where(inside == mf, spectrum.amplitude(inside), 0.0)
        return amplitude, spectrum.phase(inside)

    def strain(
        self,
        frequencies: ArrayLike,
        total_mass: float,
        distance: float = 1.0,
        *,
        mode: Any = DOMINANT,
    ) -> ComplexArray:
        """One mode's `spectrum` in strain per Hz; for (2,2), the face-on h+.

        Parameters
        ----------
        frequencies : array_like
            In Hz, none of them below the mode's start.
        total_mass : float
            In solar masses, in the detector frame.
        distance : float
            In Mpc.
        mode : (int, int), optional
            One of `modes`.
        """
        seconds, scale = _scales(total_mass, distance)
        frequencies = request.real_array("frequencies", frequencies)
        # Rounding must not push a frequency at the very start out of the range.
        mf = np.maximum(frequencies * seconds, self.mode_range(mode)[0])
        amplitude, phase = spectrum_of(self, mf, mode)
        check_start(self, frequencies.min(initial=np.inf), float(total_mass), [mode])
        return seconds * scale * amplitude * np.exp(1j * phase)

    def polarizations(
        self,
        frequencies: ArrayLike,
        total_mass: float,
        distance: float = 1.0,
        *,
        inclination: float = 0.0,
        coa_phase: float = 0.0,
    ) -> tuple[ComplexArray, ComplexArray]:
        """h+ and hx of all the modes, in strain per Hz, with the peak at t = 0.

        Parameters
        ----------
        frequencies, total_mass, distance
            As for `strain`.
        inclination, coa_phase : float
            In radians. `coa_phase` is added to the orbital phase of the run.
        """
        frequencies = request.real_array("frequencies", frequencies)
        check_start(self, frequencies.min(initial=np.inf), total_mass)
        whole = np.zeros((2, *frequencies.shape), complex)
        for mode, factors in _mode_factors(self, inclination, coa_phase).items():
            values = self.strain(frequencies, total_mass, distance, mode=mode)
            whole += np.multiply.outer(factors, values)
        return whole[0], whole[1]

    def frequency_series(
        self,
        total_mass: float,
        *,
        delta_f: float,
        f_lower: float,
        f_final: float | None = None,
        distance: float = 1.0,
        inclination: float = 0.0,
        coa_phase: float = 0.0,
    ) -> tuple["FrequencySeries", "FrequencySeries"]:
        """Both polarizations, as PyCBC's `get_fd_waveform` gives them.

        Parameters
        ----------
        total_mass : float
            In solar masses, in the detector frame.
        delta_f, f_lower, f_final : float
            The step, the first frequency that is not zero and the last, in Hz. By
            default the series ends at the first power of 2 above the ring-down.
        distance, inclination, coa_phase : float
            As for `polarizations`.
        """
        from pycbc.types import FrequencySeries

        seconds, _ = _scales(total_mass, distance)
        delta_f, f_lower = positive("delta_f", delta_f), positive("f_lower", f_lower)
        if not f_final:
            f_final = units.power_of_two_above(whole_range(self)[1] / seconds)
        if positive("f_final", f_final) <= f_lower:
            raise InputError.about(
                "f_lower",
                f"{f_lower:g} Hz is not below the end at {f_final:g} Hz; lower it",
            )
        _check_length(f_final / delta_f, "raise delta_f or lower f_final")
        frequencies = np.arange(int(f_final / delta_f + 1e-9) + 1) * delta_f
        plus, cross = np.zeros((2, len(frequencies)), dtype=complex)
        band = frequencies >= f_lower
        angles = {"inclination": inclination, "coa_phase": coa_phase}
        plus[band], cross[band] = self.polarizations(
            frequencies[band], total_mass, distance, **angles
        )
        series = partial(FrequencySeries, delta_f=delta_f, epoch=-1 / delta_f)
        return series(plus), series(cross)

    def time_series(
        self,
        total_mass: float,
        *,
        delta_t: float,
        f_lower: float | None = None,
        distance: float = 1.0,
        inclination: float = 0.0,
        coa_phase: float = 0.0,
    ) -> tuple["TimeSeries", "TimeSeries"]:
        """Both polarizations, untapered, as PyCBC's `get_td_waveform` gives them.

        Parameters
        ----------
        total_mass : float
            In solar masses, in the detector frame.
        delta_t : float
            The step in seconds. The peak is a sample, at t = 0.
        f_lower : float, optional
            The frequency of the (2,2) mode in Hz at which to start; by default the
            hybrid's own. Another mode then starts at m / 2 times that.
        distance, inclination, coa_phase : float
            As for `polarizations`.
        """
        from pycbc.types import TimeSeries

        seconds, scale = _scales(total_mass, distance)
        step, wave = positive("delta_t", delta_t) / seconds, self._wave
        ringing = wave.mean_frequency(0.0, min(wave.time[-1], 40.0))
        ringing *= _RINGING_RATIOS[max(self.modes)[0]]
        if ringing * step > math.pi:
            raise InputError.about(
                "delta_t",
                f"{delta_t:g} s would alias the ring-down at a total mass "
                f"of {total_mass:g}; use {2.5 * seconds / ringing:.2g} s or less",
            )
        start = self.time[0]
        if f_lower is not None:
            check_start(self, positive("f_lower", f_lower), total_mass, [DOMINANT])
            inspiral = wave[wave.time <= 0]
            start = inspiral.time_at_frequency(2 * math.pi * f_lower * seconds)
        _check_length((self.time[-1] - start) / step, "raise delta_t or f_lower")
        index = np.arange(math.ceil(start / step), math.floor(self.time[-1] / step) + 1)
        plus, cross = np.zeros((2, len(index)))
        for mode, factors in _mode_factors(self, inclination, coa_phase).items():
            values = scale * FACE_ON_HARMONIC * wave(index * step, mode).conj()
            plus += (factors[0] * values).real
            cross += (factors[1] * values).real
        series = partial(TimeSeries, delta_t=delta_t, epoch=float(index[0] * delta_t))
        return series(plus), series(cross)

    def write(self, path: PathLike) -> None:
        """Write the HDF5 file that `read_hybrid` reads."""
        write_hybrid(self, path)

    def write_lvcnr(
        self, path: PathLike, attributes: Mapping[str, str] | None = None
    ) -> None:
        """Write an LVCNR file, which PyCBC's approximant ``NR_hdf5`` injects.

        Pass the file as ``numrel_data``, with masses in the hybrid's mass ratio.

        Parameters
        ----------
        path : path-like
        attributes : dict, optional
            Text for what only the run's owner knows, which is otherwise left empty:
            ``license``, ``point-of-contact-email``, ``INSPIRE-bibtex-keys``,
            ``files-in-error-series``, ``comparable-simulation``,
            ``alternative-names``, ``NR-group``, ``NR-code`` and ``NR-techniques``.
        """
        write_lvcnr(self, self._wave, path, attributes)


def _scales(total_mass: float, distance: float) -> tuple[float, float]:
    """The total mass in seconds, and that over the distance."""
    seconds = positive("total_mass", total_mass) * SOLAR_MASS_SECONDS
    return seconds, seconds / (
        positive("distance", distance) * units.MEGAPARSEC_SECONDS
    )


def _check_length(samples: float, remedy: str) -> None:
    """Refuse a series of more than `MAX_SERIES_LENGTH` samples."""
    if samples > MAX_SERIES_LENGTH:
        raise InputError(
            f"the series would hold {samples:.3g} samples, over the limit of "
            f"{MAX_SERIES_LENGTH:.3g}; {remedy}"
        )


def _mode_factors(
    hybrid: Hybrid, inclination: float, coa_phase: float
) -> dict[ModeIndex, ComplexArray]:
    """What multiplies each mode's spectrum in h+ and in hx, unless both are 0."""
    turn = np.exp(1j * finite("coa_phase", coa_phase))
    return {
        mode: np.multiply(factors, (1, -1j)) * turn ** mode[1]
        for mode in hybrid.modes
        if any(factors := polarisation_factors(mode, inclination))
    }


def whole_range(hybrid: Hybrid) -> tuple[float, float]:
    """The M f from which every mode is valid, and at which the last has faded."""
    starts, ends = zip(*map(hybrid.mode_range, hybrid.modes), strict=True)
    return max(starts), max(ends)


def spectrum_of(
    hybrid: Hybrid, mf: ArrayLike, mode: ModeIndex
) -> tuple[FloatArray, FloatArray]:
    """`Hybrid.spectrum`, also of a subclass whose method takes no mode."""
    return hybrid.spectrum(mf) if mode == DOMINANT else hybrid.spectrum(mf, mode)


def check_start(
    hybrid: Hybrid, frequency: float, total_mass: float, modes: Iterable[Any] = ()
) -> None:
    """Refuse a `frequency` in Hz below the start of one of `modes`; by default, any."""
    total_mass = positive("total_mass", total_mass)
    highest = max(mode_index(mode)[1] for mode in modes or hybrid.modes)
    lowest = hybrid.frequency_range[0] * highest / 2 / SOLAR_MASS_SECONDS
    if frequency * total_mass >= lowest * (1 - 1e-12):
        return
    least = rounded(lowest / total_mass, 3, math.ceil)
    remedy = f"set the low-frequency cutoff at {least:.3g} Hz or above"
    if frequency > 0:
        needed = 0.99 * frequency * total_mass * SOLAR_MASS_SECONDS
        heavier = rounded(lowest / frequency, 3, math.ceil)
        remedy += (
            f", use a total mass of at least {heavier:.3g}, "
            f"or hybridize with a lower start frequency, M f = {needed:.3g}"
        )
    raise InputError(
        f"the hybrid {hybrid.label} does not reach down to {frequency:g} Hz at a "
        f"total mass of {total_mass:g}; {remedy}"
    )


def read_hybrid(path: PathLike) -> Hybrid:
    """Read a hybrid's HDF5 file.

    Parameters
    ----------
    path : path-like
        A file from `Hybrid.write`, or any HDF5 file with the datasets ``time`` (in M)
        and ``h22`` (complex r h22 / M) and the attribute ``mass_ratio``.

    Returns
    -------
    Hybrid
    """
    return Hybrid(**read_fields(path))
