"""The last step: check the strain, and mark or remove what is not signal."""

import dataclasses
from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._support.modes import DOMINANT, mode_name
from ..._support.units import eta_from_mass_ratio, ordered_mass_ratio
from ...errors import InputError, warn
from .._files.metadata import MASS_RATIO_TOLERANCE
from .._modes import Modes
from .._ringdown import ringdown_end
from .._run import NRWaveform, RawRun
from .radii import combine_radii, strain_at

# Without spin, r |h22| / M peaks at 1.44 to 1.58 times eta.
_PEAK_AMPLITUDE_OVER_ETA = 1.52
# The peak of h22 that was not multiplied by r, at equal masses and a radius of 20 M.
_LOUDEST_WITHOUT_RADIUS = 0.02
# Junk radiation shows as roughness: the scatter of log h22 about a cubic, over this
# many steps of this many M. That is about a cycle; over longer, the chirp would count.
_STRETCH, _STEP = 50, 2.0
# The limit on roughness follows the run's own noise between these two. A lower floor
# throws clean inspiral away, and a higher ceiling lets junk into a noisy run's window.
# Without the limits, clean SpEC runs lose up to 190 M; with a third of the ceiling, a
# MAYA run at q = 15 loses 12 M more.
_ROUGHNESS_LIMITS = (5e-4, 1.5e-2)


def _settle_mass_ratio(run: RawRun, given: float | None) -> None:
    given = None if given is None else ordered_mass_ratio(given)
    stated = run.mass_ratio
    if stated and given and abs(given / stated - 1) > MASS_RATIO_TOLERANCE:
        raise InputError(
            f"mass ratio {given:g} contradicts the {stated:g} that {run.name} states; "
            "leave the mass ratio out, or check the file"
        )
    run.mass_ratio = stated or given


def _check_amplitude(peak: float, run: RawRun) -> None:
    or_radius = ""
    if run.is_psi4 and run.is_from_files and peak < _LOUDEST_WITHOUT_RADIUS:
        or_radius = ", or pass --extraction-radius (radius= in Python)"
    if not 1e-3 < peak < 0.8:
        raise InputError(
            f"the amplitude in {run.name} is not in units of the total mass M: it "
            f"peaks at {peak:.3g}, where r h22/M reaches 0.39 for equal masses; "
            f"multiply it by r/M{or_radius}"
        )
    if run.mass_ratio is None:
        return
    expected = _PEAK_AMPLITUDE_OVER_ETA * eta_from_mass_ratio(run.mass_ratio)
    message = (
        f"{run.name} peaks at {peak:.3g}, where r h22/M should reach about "
        f"{expected:.3g} at mass ratio {run.mass_ratio:g}; check the mass ratio, the "
        f"amplitude's units, and that this is the strain's (2,2) mode{or_radius}"
    )
    # Spin or a finite radius can explain 15 %, and only a mistake a factor of 2.
    if not 0.5 < peak / expected < 2:
        raise InputError(message)
    if not 0.85 < peak / expected < 1.15:
        warn(message)


def _junk_end(wave: Modes) -> float:
    """The time after which the early inspiral is as smooth as the run ever gets."""
    start = wave.time[0]
    # Nearer the merger, a cubic no longer follows the chirp itself.
    time = np.arange(start, min(start + 2000, -130), _STEP)
    if len(time) <= _STRETCH:
        return float(start)
    amplitude = np.maximum(wave.envelope_at(time), 1e-30)
    logarithm = np.log(amplitude) + 1j * wave.phase_at(time)
    stretches = sliding_window_view(logarithm - logarithm[0], _STRETCH)
    cubics = np.linalg.qr(np.vander(np.linspace(-1, 1, _STRETCH), 4))[0]
    roughness = np.std(stretches - stretches @ cubics @ cubics.T, axis=1)
    limit = np.clip(4 * np.quantile(roughness, 0.25), *_ROUGHNESS_LIMITS)
    middle = time[: len(roughness)] + _STRETCH * _STEP / 2
    # What the chirp itself leaves about a cubic.
    chirp = 2e-3 * (180 / -middle) ** 3
    rough = np.flatnonzero(roughness > limit + chirp)
    # Junk comes first: a rough patch after 200 M of calm is something else.
    calm = np.flatnonzero(np.diff(np.r_[-1, rough, np.inf]) * _STEP > 200)[0]
    return float(time[rough[calm - 1]] + _STEP) if calm else float(start)


def _check_gaps(wave: Modes, name: str) -> None:
    """Refuse steps over which real and imaginary parts lose count of the cycles."""
    steps, frequency = np.diff(wave.time), wave.step_frequencies()
    gaps = np.flatnonzero(steps[1:] * frequency[:-1] > 0.95 * np.pi) + 1
    if len(gaps):
        raise InputError(
            f"{name} has no samples for {steps[gaps[0]]:.4g} M from "
            f"t = {wave.time[gaps[0]]:.0f} M about the peak, half a cycle or more; "
            "supply the missing part, or amplitude and unwrapped phase"
        )


def _trimmed(wave: Modes, run: RawRun) -> tuple[Modes, float]:
    """`wave` with its peak at 0 and no noisy tail, and the time its junk ends."""
    peak = wave.peak_time()
    wave = wave.moved(time=-peak)
    if abs(peak) > 0.5:
        run.note(f"moved the peak from t = {peak:.1f} M to 0")
    if (end := ringdown_end(wave)) < wave.time[-1]:
        run.note(f"cut the noisy tail after t = {end:+.0f} M")
        wave = wave[wave.time <= end]
    if end < 50:
        run.note(
            f"the ring-down is short, ending at t = {end:+.0f} M; a hybrid continues "
            "it with a fitted damped sinusoid"
        )
    start = _junk_end(wave)
    if run.relaxed_time is not None and run.relaxed_time < peak:
        start = max(start, run.relaxed_time - peak)
    if start > wave.time[0]:
        run.note(
            f"junk radiation or a taper fills the first {start - wave.time[0]:.0f} M; "
            f"the run is clean from t = {start:.0f} M"
        )
    for mode in wave.higher:
        known = wave.time[~np.isnan(wave.envelopes[mode])][[0, -1]]
        first, last = np.clip(known, *run.spans.get(mode, known))
        if first > start + 5 or last < wave.time[-1] - 5:
            run.note(
                f"the {mode_name(mode)} mode has data only from t = {first:.0f} to "
                f"{last:.0f} M"
            )
    return wave, start


def to_waveform(runs: Mapping[float, RawRun], mass_ratio: float | None) -> NRWaveform:
    """Take a run through all the steps; `runs` holds it at each extraction radius."""
    for run in runs.values():
        _settle_mass_ratio(run, mass_ratio)
    # Integration and extrapolation give new, even times, on which no gap can show.
    is_as_read = len(runs) == 1 and not run.is_psi4
    wave, run = (strain_at(run, 0), run) if is_as_read else combine_radii(runs)
    _check_amplitude(float(wave.amplitude.max()), run)
    wave, start = _trimmed(wave, run)
    if is_as_read and run.samples[DOMINANT].phase is None:
        _check_gaps(wave[wave.time >= start], run.name)

    shared = {field.name for field in dataclasses.fields(NRWaveform)} & vars(run).keys()
    return NRWaveform(
        time=wave.time,
        amplitude=wave.amplitude,
        phase=wave.phase,
        clean_start=start,
        higher_modes={mode: np.nan_to_num(wave.values(mode)) for mode in wave.higher},
        **{name: getattr(run, name) for name in shared},
    )
