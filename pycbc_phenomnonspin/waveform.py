"""One binary's waveform, sampled as finely as it needs, for a file or a plot."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._support.files import PathLike, atomic_path, check_output, write_bytes
from ._support.hdf5 import new_hdf5
from ._support.modes import ModeIndex, chosen_modes
from ._support.units import SOLAR_MASS_SECONDS, FloatArray, power_of_two_above
from .errors import InputError, finite, positive, warn
from .model import get_family

if TYPE_CHECKING:
    from pycbc.types import FrequencySeries, TimeSeries

__all__ = ["Waveform"]

# A plot needs no more frequencies than this, and in time only the last cycles, which
# lie above this M f. The whole of a light binary would take gigabytes.
_PLOTTED_FREQUENCIES = 2**17
_PLOTTED_START = 0.003
# The plotted spectrum still starts within this share of the cutoff.
_PLOTTED_STEP_AT_CUTOFF = 1 / 16
# To go to the time domain, PyCBC pads a signal by these seconds, and then by up to this
# factor.
_PADDING_SECONDS = 5
_PADDING_FACTOR = 4.5


class Waveform:
    """Both polarisations of one binary, as PyCBC gives them for our approximants.

    Unless they are given, the steps in frequency and time are chosen to hold the
    signal. `plots.plot_waveform` draws the result.

    Parameters
    ----------
    mass1, mass2 : float
        In solar masses, in the detector frame.
    approximant : str
        One of `model.APPROXIMANTS`.
    calibration_file : path-like, optional
        For ``PhenomNonSpinCustom``.
    distance : float
        In Mpc.
    inclination, coa_phase : float
        In radians.
    f_ref : float
        In Hz, where `coa_phase` holds; 0 is the merger.
    low_frequency_cutoff : float
        The start of the signal, in Hz.
    modes : sequence or "all"
        Those to sum, such as ``[22, 33]``, each with its mirror image.
    delta_f : float, optional
        The step in Hz. By default a power of 2 that holds twice the signal's length.
    sample_rate : float, optional
        In Hz. By default a power of 2 of at least four times the last frequency.

    Attributes
    ----------
    modes : tuple of (int, int)
        The (l, m) that are summed: only their names, unlike `hybrid.Hybrid.modes`.
    end_frequency : float
        In Hz.
    duration : float
        In seconds: a length that holds the whole signal.

    Examples
    --------
    >>> from pycbc_phenomnonspin.waveform import Waveform
    >>> hplus, hcross = Waveform(36, 29, distance=440).frequency_series()
    >>> print(f"{abs(hplus.at_frequency(100)):.2e}")
    1.04e-23
    """

    def __init__(
        self,
        mass1: float,
        mass2: float,
        *,
        approximant: str = "PhenomNonSpinPlus",
        calibration_file: PathLike | None = None,
        distance: float = 1.0,
        inclination: float = 0.0,
        coa_phase: float = 0.0,
        f_ref: float = 0.0,
        low_frequency_cutoff: float = 20.0,
        modes: Any = "all",
        delta_f: float | None = None,
        sample_rate: float | None = None,
    ) -> None:
        self._family = get_family(approximant, calibration_file)
        self._f_lower = positive("low_frequency_cutoff", low_frequency_cutoff)
        self._delta_f = None if delta_f is None else positive("delta_f", delta_f)
        self._sample_rate = (
            None if sample_rate is None else positive("sample_rate", sample_rate)
        )
        self.modes = tuple(chosen_modes(modes, self._family.modes))
        self._parameters: dict[str, Any] = {
            "approximant": approximant,
            "calibration_file": calibration_file,
            "mass1": positive("mass1", mass1),
            "mass2": positive("mass2", mass2),
            "distance": positive("distance", distance),
            "inclination": finite("inclination", inclination),
            "coa_phase": finite("coa_phase", coa_phase),
            "f_ref": f_ref,
            "mode_array": [
                (ell, sign * m) for ell, m in self.modes for sign in (1, -1)
            ],
        }

        # PyCBC is slow to import, so the checks above come first.
        from pycbc.waveform import get_waveform_end_frequency

        self.end_frequency: float = get_waveform_end_frequency(**self._parameters)
        self.duration = self._duration_from(self._f_lower)
        if self.end_frequency <= self._f_lower:
            raise InputError.about(
                "low_frequency_cutoff",
                f"{self._f_lower:g} Hz is above the signal's end at "
                f"{self.end_frequency:.4g} Hz; lower the cutoff or the masses",
            )
        self._coarse_spectrum = self._checked_coarse_spectrum()

    @property
    def label(self) -> str:
        """The approximant and the masses, for a title."""
        masses = "{mass1:g} + {mass2:g}".format(**self._parameters)
        return f"{self._family.name}, {masses} solar masses"

    def __str__(self) -> str:
        band = f"{self._f_lower:g} to {self.end_frequency:.4g} Hz"
        return f"{self.label}: {band}, at most {self.duration:.4g} s long"

    def __repr__(self) -> str:
        return f"<Waveform {self}>"

    def frequency_series(self) -> tuple["FrequencySeries", "FrequencySeries"]:
        """h+ and hx in strain/Hz, from PyCBC's `get_fd_waveform`."""
        return self._spectra(self._frequency_step())

    def time_series(self) -> tuple["TimeSeries", "TimeSeries"]:
        """h+ and hx with the peak near t = 0, from PyCBC's `get_td_waveform`."""
        return self._series_from(self._f_lower)

    def write(self, output_file: PathLike, domain: str = "frequency") -> None:
        """Write the samples as columns, atomically.

        Parameters
        ----------
        output_file : path-like
            HDF5 if it ends in .hdf, .hdf5 or .h5, NumPy's format for .npy, CSV for
            .csv, and otherwise text.
        domain : {"frequency", "time"}
        """
        if domain not in ("frequency", "time"):
            raise InputError.about("domain", f"{domain!r}; pass 'frequency' or 'time'")
        check_output(output_file)
        if domain == "time":
            if self._delta_f is not None:
                warn("the samples are in time, so --delta-f does not change the file")
            plus, cross = self.time_series()
            columns = {"time": plus.sample_times, "hplus": plus, "hcross": cross}
            columns = {name: series.numpy() for name, series in columns.items()}
        else:
            if self._sample_rate is not None:
                warn(
                    "the samples are in frequency, so --sample-rate does not change "
                    "the file; for samples in time, pass --domain time"
                )
            plus, cross = self.frequency_series()
            columns = {
                "frequency": plus.sample_frequencies.numpy(),
                "hplus_re": plus.numpy().real,
                "hplus_im": plus.numpy().imag,
                "hcross_re": cross.numpy().real,
                "hcross_im": cross.numpy().imag,
            }
        _write_columns(output_file, columns)

    def _frequency_step(self) -> float:
        return self._delta_f or 1 / power_of_two_above(2 * self.duration)

    def _duration_from(self, f_lower: float) -> float:
        from pycbc.waveform import get_waveform_filter_length_in_time

        return get_waveform_filter_length_in_time(f_lower=f_lower, **self._parameters)

    def _spectra(self, delta_f: float) -> tuple["FrequencySeries", "FrequencySeries"]:
        from pycbc.waveform import NoWaveformError, get_fd_waveform

        band = {"delta_f": delta_f, "f_lower": self._f_lower}
        try:
            return get_fd_waveform(**band, **self._parameters)
        except NoWaveformError as error:
            raise InputError(str(error)) from None

    def _checked_coarse_spectrum(self) -> "FrequencySeries":
        """h+ on no more frequencies than a plot needs, unless it is 0 on all."""
        plotted_step = min(
            self.end_frequency / _PLOTTED_FREQUENCIES,
            self._f_lower * _PLOTTED_STEP_AT_CUTOFF,
        )
        plus, _ = self._spectra(max(self._frequency_step(), plotted_step))
        if not plus.numpy().any():
            raise InputError(
                f"these modes vanish for this binary above {self._f_lower:g} Hz: odd m "
                "at equal masses, all but m = 2 face-on, and each past its ring-down; "
                "choose other --modes, masses, --inclination or --low-frequency-cutoff"
            )
        return plus

    def _series_from(self, f_lower: float) -> tuple["TimeSeries", "TimeSeries"]:
        from pycbc.waveform import get_td_waveform

        from ._generators import MAX_SAMPLES

        duration = self._duration_from(f_lower)
        nyquist_rate = 2 * self.end_frequency
        rate = self._sample_rate or power_of_two_above(2 * nyquist_rate)
        padded_duration = _PADDING_FACTOR * (duration + _PADDING_SECONDS)
        if not nyquist_rate <= rate <= MAX_SAMPLES / padded_duration:
            raise InputError(
                f"a sample rate of {rate:g} Hz does not suit a signal of "
                f"{duration:.4g} s that reaches {self.end_frequency:.4g} Hz; it must "
                f"be {nyquist_rate:.4g} Hz or more, and give under {MAX_SAMPLES} "
                "samples (raise --low-frequency-cutoff)"
            )
        return get_td_waveform(delta_t=1 / rate, f_lower=f_lower, **self._parameters)


class Overview(NamedTuple):
    """As much of a waveform as a plot shows: h+ in frequency, and the last cycles."""

    spectrum: "FrequencySeries"
    hplus: "TimeSeries"
    hcross: "TimeSeries"
    mode_amplitudes: dict[ModeIndex, FloatArray]


def overview_of(waveform: Waveform) -> Overview:
    """The samples to plot, which are few however long the signal is."""
    family, spectrum = waveform._family, waveform._coarse_spectrum
    mass1, mass2 = waveform._parameters["mass1"], waveform._parameters["mass2"]
    last_cycles = _PLOTTED_START / ((mass1 + mass2) * SOLAR_MASS_SECONDS)
    hplus, hcross = waveform._series_from(max(waveform._f_lower, last_cycles))
    amplitudes = {}
    if len(family.modes) > 1:
        frequencies = spectrum.sample_frequencies.numpy()
        binary = mass1, mass2, waveform._parameters["distance"]
        for mode in waveform.modes:
            amplitudes[mode] = family.amplitude(frequencies, *binary, mode=mode)
    return Overview(spectrum, hplus, hcross, amplitudes)


def _write_columns(path: PathLike, columns: Mapping[str, FloatArray]) -> None:
    name = Path(path)
    if name.suffix in (".hdf", ".hdf5", ".h5"):
        with new_hdf5(path) as file:
            file.update(columns)
        return
    table = np.column_stack(list(columns.values()))
    if name.suffix == ".npy":
        memory = io.BytesIO()  # On a full disk, NumPy would not say what went wrong.
        np.save(memory, table)
        write_bytes(path, memory.getbuffer())
        return
    is_csv = ".csv" in name.suffixes
    separator = "," if is_csv else " "
    with atomic_path(path) as temporary:
        np.savetxt(
            temporary,
            table,
            fmt="%.16g",
            delimiter=separator,
            header=separator.join(columns),
            comments="" if is_csv else "# ",
        )
