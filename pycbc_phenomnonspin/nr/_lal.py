"""The modes of a LAL approximant, in units of the total mass."""

import math
import re
from typing import Any

import lal
import lalsimulation
import numpy as np

from .._support.lal import quiet_lal
from .._support.modes import DOMINANT, MODES, ModeIndex
from .._support.units import component_masses, eta_from_mass_ratio, newtonian_duration
from ..errors import InputError, suggestion
from ._modes import FACE_ON_HARMONIC, Modes, smooth_step
from ._steps.gather import MIN_SAMPLES

# LAL holds several arrays of this length, so more would take gigabytes.
MAX_SAMPLES = 30_000_000
# The result does not depend on it, but LAL's checks expect frequencies of 1 to 40 Hz.
_TOTAL_MASS = 20.0
_SECONDS, _METRES = _TOTAL_MASS * lal.MTSUN_SI, _TOTAL_MASS * lal.MRSUN_SI
_NO_SPINS = (0.0,) * 6
# A model that is made in frequency begins at this share of the start frequency, which
# leaves room for a taper. Lower would take longer, as the -8/3 power of it.
_TAPER_FROM = 0.8


def _approximant_number(name: str) -> int:
    known = {
        lalsimulation.GetStringFromApproximant(number): number
        for number in range(lalsimulation.NumApproximants)
        if lalsimulation.SimInspiralImplementedTDApproximants(number)
    }
    if name == "EccentricTD":
        raise InputError("EccentricTD stalls on a circular orbit; try TaylorT4")
    if name not in known:
        raise InputError(
            f"{name!r} is not one of LAL's time-domain approximants"
            + (suggestion(name, known) or "; try TaylorT1, SEOBNRv4_opt or IMRPhenomT")
        )
    return known[name]


def _sample_count(name: str, mass_ratio: float, start: float, step: float) -> float:
    samples = newtonian_duration(eta_from_mass_ratio(mass_ratio), start) / step
    if samples > MAX_SAMPLES:
        raise InputError(
            f"{name} from M f = {start:.3g} needs {samples:.2g} samples, over the "
            f"limit of {MAX_SAMPLES:.0e}; raise the start frequency"
        )
    return samples


def _after_taper(wave: Modes, start_frequency: float) -> Modes:
    """`wave` from the last sample of its inspiral that is below M f = the start."""
    inspiral = np.abs(wave[: np.argmax(wave.amplitude)].step_frequencies())
    return wave[np.flatnonzero(inspiral < 2 * np.pi * start_frequency).max(initial=0) :]


@quiet_lal()
def lal_dominant_mode(
    approximant: str, mass_ratio: float, start: float, step: float, thinning: float = 0
) -> Modes:
    """The (2,2) mode from M f = `start`, every `step` M, from the face-on strain.

    Samples that are closer than `thinning` radians are dropped. Post-Newtonian
    approximants get the leading-order ("restricted") amplitude.
    """
    number = _approximant_number(approximant)
    # LAL tapers and filters the start of a model that it transforms from frequency.
    has_spectrum = lalsimulation.SimInspiralImplementedFDApproximants(number)
    is_transformed = has_spectrum and re.match("IMRPhenom(?!T)", approximant)
    lowest = start * (_TAPER_FROM if is_transformed else 1)
    _sample_count(approximant, mass_ratio, lowest, step)
    options = lal.CreateDict()
    if "Taylor" in approximant:
        lalsimulation.SimInspiralWaveformParamsInsertPNAmplitudeOrder(options, 0)
    distance, angles_and_eccentricity = 1e6 * lal.PC_SI, (0.0,) * 5
    binary = *component_masses(_TOTAL_MASS * lal.MSUN_SI, mass_ratio), *_NO_SPINS
    sampling = step * _SECONDS, lowest / _SECONDS, 0.0
    try:
        plus, cross = lalsimulation.SimInspiralChooseTDWaveform(
            *binary, distance, *angles_and_eccentricity, *sampling, options, number
        )
    except RuntimeError as error:
        raise InputError(
            f"LAL cannot generate {approximant} at mass ratio {mass_ratio:g} from "
            f"M f = {start:.3g} ({error}); choose another approximant"
        ) from None
    real, imaginary = plus.data.data, cross.data.data
    if len(real) < MIN_SAMPLES or not np.isfinite(real).all():
        raise InputError(
            f"LAL's {approximant} is empty or holds NaN at mass ratio {mass_ratio:g} "
            f"from M f = {start:.3g}; choose another approximant"
        )

    phase = -np.arctan2(imaginary, real)
    # As numpy.unwrap, which would need several more copies of a long inspiral.
    phase[1:] -= 2 * np.pi * np.cumsum(np.rint(np.diff(phase) / (2 * np.pi)))
    if phase[len(phase) // 2] > phase[len(phase) // 4]:
        phase *= -1
    rows = np.arange(len(phase))
    if thinning:
        rows = rows[np.r_[True, np.diff(np.floor(phase / thinning)) != 0]]
    scale = distance / (_METRES * FACE_ON_HARMONIC)
    amplitude = scale * np.hypot(real[rows], imaginary[rows])
    wave = Modes(rows * step, phase[rows], {DOMINANT: amplitude})
    return _after_taper(wave, start) if is_transformed else wave


def _by_index(node: Any) -> dict[ModeIndex, Any]:
    """The samples of those of `MODES` that are in one of LAL's linked lists."""
    found = {}
    while node is not None:
        if (node.l, node.m) in MODES:
            found[node.l, node.m] = node.mode.data.data
        node = node.next
    return found


def _modes_in_time(number: int, binary: tuple, start: float, step: float) -> dict:
    """Each h_lm at a distance of 1 m, for masses in kg, Hz and seconds."""
    if number == lalsimulation.SEOBNRv4HM:
        # Version 41, without tides and with its own corrections at the merger.
        model = 41, *(0.0,) * 8, 1.0, 1.0, lal.CreateREAL8Vector(10), 0
        options = lal.CreateDict(), lal.CreateDict()
        modes, *_ = lalsimulation.SimIMRSpinAlignedEOBModes(
            step, *binary, start, 1.0, 0.0, 0.0, *model, *options
        )
        return {mode: values.copy() for mode, values in _by_index(modes).items()}
    modes = lalsimulation.SimInspiralChooseTDModes(
        0.0, step, *binary, *_NO_SPINS, start, start, 1.0, None, 5, number
    )
    # A quarter of an orbit, since LAL's polarisations are seen from the y axis.
    return {mode: 1j ** mode[1] * values for mode, values in _by_index(modes).items()}


def _modes_from_spectra(
    number: int, binary: tuple, start: float, step: float, size: int
) -> dict:
    """As `_modes_in_time`, in `size` samples, for a model that is made in frequency."""
    band = 1 / (size * step), _TAPER_FROM * start / 2, 0.5 / step, start
    modes = lalsimulation.SimInspiralChooseFDModes(
        *binary, *_NO_SPINS, *band, 0.0, 1.0, 0.0, None, number
    )
    frequency = np.abs(np.fft.fftfreq(size, step))
    found = {}
    for (ell, m), values in _by_index(modes).items():
        # Tapered at m / 2 times one frequency, all modes begin at one time.
        rise = (frequency / (start * m / 2) - _TAPER_FROM) / (0.95 - _TAPER_FROM)
        spectrum = np.fft.ifftshift(values[:size]) * smooth_step(rise)
        # The merger is at t = 0, where the transform wraps round.
        found[ell, m] = np.roll(np.fft.ifft(spectrum) / step, -size // 16)
    return found


@quiet_lal()
def lal_modes(
    approximant: str, mass_ratio: float, start: float, step: float
) -> Modes | None:
    """All modes of a multi-mode model, every `step` M; None for any other model."""
    number = _approximant_number(approximant)
    if "HM" not in approximant and "Sur" not in approximant:
        return None
    count = _sample_count(approximant, mass_ratio, _TAPER_FROM * start, step)
    binary = component_masses(_TOTAL_MASS * lal.MSUN_SI, mass_ratio)
    asked = number, binary, start / _SECONDS, step * _SECONDS
    try:
        values, is_tapered = _modes_in_time(*asked), False
    except (RuntimeError, TypeError):  # SEOBNRv4HM's arguments vary with LAL's version.
        try:
            size = 2 ** math.ceil(math.log2(1.5 * count))
            values, is_tapered = _modes_from_spectra(*asked, size), True
        except RuntimeError:
            return None
    time = step * np.arange(len(values[DOMINANT]))
    wave = Modes.from_complex(time, values).moved(scale=1 / _METRES)
    if is_tapered:
        wave = _after_taper(wave, start)
    # Count the cycles from the first sample that is kept.
    return wave.rewrapped(-round(wave.phase[0] / (2 * math.pi)))
