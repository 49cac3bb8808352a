"""Check the samples of one radius, and put all its modes on the times of (2,2)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from ..._support.modes import DOMINANT, MODES, ModeIndex, mode_name
from ..._support.units import FloatArray
from ...errors import InputError
from .._modes import Modes
from .._run import RawRun, Samples

# Fewer cannot show an inspiral, a peak and a ring-down.
MIN_SAMPLES = 30
# In M about the peak: a higher mode that does not span this has no merger.
_MERGER = (-100.0, 25.0)


def check_samples(samples: Samples, name: str) -> None:
    """Refuse samples that are too few, unequal in number or not finite."""
    time = samples.time
    columns = [column for column in samples[:3] if column is not None]
    for values in columns:
        if len(values) != len(time):
            raise InputError(
                f"{name} holds {len(time)} times but {len(values)} values; "
                "give one value for each time"
            )
    if len(time) < MIN_SAMPLES:
        raise InputError(
            f"{name} holds only {len(time)} usable samples; "
            "check that it is a whole mode and was not truncated"
        )
    if len(bad := np.flatnonzero(~np.isfinite(columns).all(axis=0))):
        raise InputError(
            f"{name} holds NaN or infinity in {len(bad)} samples, first in "
            f"sample {bad[0] + 1} (t = {time[bad[0]]:g}); remove or repair them"
        )


def rising_rows(time: FloatArray) -> NDArray[np.intp]:
    """Rows with strictly rising times; where restarts overlap, the later one wins."""
    rows = np.arange(len(time))
    if np.all(np.diff(time) <= 0):
        rows = rows[::-1]
    segment = np.r_[0, np.cumsum(np.diff(time[rows]) < 0)]
    starts = time[rows][np.searchsorted(segment, segment)]
    rows = rows[np.argsort(starts, kind="stable")]
    ordered = time[rows]
    earliest_after = np.r_[np.minimum.accumulate(ordered[::-1])[::-1][1:], np.inf]
    # Times that differ by rounding alone count as repeated.
    kept = earliest_after - ordered > 1e-11 * np.ptp(time)
    # A short restart inside a longer segment must not discard that segment's end.
    beyond = np.flatnonzero(ordered > ordered[-1])
    beyond = beyond[np.unique(ordered[beyond], return_index=True)[1]]
    return np.r_[rows[kept], rows[beyond]]


def tidy(run: RawRun) -> tuple[Modes, bool]:
    """The (2,2) mode at rising times, without padding, and with a falling phase.

    Also returns whether that took the complex conjugate.
    """
    check_samples(run.samples[DOMINANT], run.name)
    time, values, phase, _ = run.samples[DOMINANT]
    rows = rising_rows(time)
    if repeats := len(time) - len(rows):
        run.note(f"dropped {repeats} samples at repeated times, keeping the later ones")
    filled = np.flatnonzero(values[rows])
    if len(filled) < MIN_SAMPLES:
        raise InputError(
            f"{run.name} is zero, or repeats its times, nearly everywhere; "
            "check that it holds the time and the (2,2) mode"
        )
    zeros = {"leading": filled[0], "trailing": len(rows) - 1 - filled[-1]}
    run.note(*(f"dropped {n} {where} zeros" for where, n in zeros.items() if n))
    rows = rows[filled[0] : filled[-1] + 1]

    amplitude = np.abs(values[rows])
    phase = np.angle(values[rows]) if phase is None else phase[rows]
    if np.ptp(phase) <= 2.001 * np.pi:
        phase = np.unwrap(phase).astype(float)
    is_conjugate = bool((amplitude[1:] / amplitude.max()) ** 2 @ np.diff(phase) > 0)
    if is_conjugate:
        run.note("the phase increases, so took the complex conjugate")
    steps = np.diff(time[rows])
    if steps.max() > 1.01 * steps.min():
        run.note(
            f"time steps are uneven ({steps.min():.2g} to {steps.max():.3g}); "
            "amplitude and phase are interpolated"
        )
    wave = Modes(time[rows], -phase if is_conjugate else phase, {DOMINANT: amplitude})
    return wave, is_conjugate


def _merger_frequency(wave: Modes, least_chirp: float) -> float | None:
    """The angular frequency about the peak, if a ring-down follows; else None.

    A ring-down decays, and turns `least_chirp` times faster than the wave did for as
    long before the peak. That test holds in any units.
    """
    peak = int(np.argmax(wave.amplitude))
    faded = np.flatnonzero(wave.amplitude[peak:] < 0.4 * wave.amplitude[peak])
    if peak == 0 or not len(faded):
        return None
    middle, end = wave.time[[peak, peak + faded[0]]]
    before = wave.mean_frequency(max(2 * middle - end, wave.time[0]), middle)
    ringing = wave.mean_frequency(middle, end)
    return (before + ringing) / 2 if ringing > least_chirp * before > 0 else None


def check_merger(wave: Modes, name: str, is_psi4: bool = False) -> None:
    """Refuse a wave that has no merger, or whose times are not in M."""
    # Without spin, M omega is 0.28 to 0.37 about the strain's peak; the limits leave
    # room for spin. Psi4 peaks later, at a higher frequency and with less chirp left.
    least_chirp, highest = (1.1, 0.8) if is_psi4 else (1.2, 0.55)
    if (frequency := _merger_frequency(wave, least_chirp)) is None:
        raise InputError(
            f"{name} shows no merger: no ring-down follows its largest amplitude; "
            "check that the file is not truncated, and that it lasts 25 M past the "
            "peak in steps under 5 M"
        )
    if not 0.21 < frequency < highest:
        raise InputError(
            f"the times in {name} are not in units of the total mass M: the angular "
            f"frequency at the peak is {frequency:.3g}, not about 0.35; "
            "divide the times by M, or check that this is the (2,2) mode"
        )


def _without_loud_junk(wave: Modes, run: RawRun) -> Modes:
    """Drop early junk radiation that is louder than the merger, as at high q."""
    loudest, duration = wave.time[np.argmax(wave.amplitude)], np.ptp(wave.time)
    later = wave[wave.time > loudest + min(0.1 * duration, 80)]
    if (
        loudest < wave.time[0] + duration / 3
        and len(later.time) > MIN_SAMPLES
        and later.amplitude.max() > 0.05 * wave.amplitude.max()
        and _merger_frequency(later, least_chirp=1.1)
    ):
        run.note("dropped an early burst that is louder than the merger")
        return later
    return wave


def _envelope(wave: Modes, mode: ModeIndex, time: FloatArray, values: Any) -> Any:
    """A mode's envelope at the times of `wave`; NaN a step or more outside `time`."""
    if np.array_equal(time, wave.time):
        return values * np.exp(-0.5j * mode[1] * wave.phase)
    spline = CubicSpline(time, values * np.exp(-0.5j * mode[1] * wave.phase_at(time)))
    first, last = 2 * time[0] - time[1] + 1e-6, 2 * time[-1] - time[-2] - 1e-6
    return np.where((wave.time > first) & (wave.time < last), spline(wave.time), np.nan)


def gather(run: RawRun) -> Modes:
    """All modes of `run` that span the merger, on the times of (2,2).

    The caller has passed the higher modes through `check_samples`.
    """
    wave, is_conjugate = tidy(run)
    wave = _without_loud_junk(wave, run)
    start, peak, end = wave.time[0], wave.time[wave.amplitude.argmax()], wave.time[-1]
    # The times that a mode must span. They keep 5 M inside those of (2,2) itself.
    needed = max(peak + _MERGER[0], start) + 5, min(peak + _MERGER[1], end - 5)
    envelopes, run.spans = {}, {}
    for mode in filter(run.samples.__contains__, MODES[1:]):
        samples = run.samples[mode]
        rows = rising_rows(samples.time)
        time, values = samples.time[rows], samples.as_complex()[rows]
        first, last = run.spans[mode] = time[0] - peak, time[-1] - peak
        inside = (time > start - 1e-6) & (time < end + 1e-6)
        if time[0] > needed[0] or time[-1] < needed[1]:
            run.leave_out(
                f"left out the {mode_name(mode)} mode: it spans only t = "
                f"{first:.0f} to {last:.0f} M about the peak"
            )
        elif inside.sum() < 4:
            run.leave_out(f"left out the {mode_name(mode)} mode: too few samples")
        else:
            values = values[inside].conj() if is_conjugate else values[inside]
            envelopes[mode] = _envelope(wave, mode, time[inside], values)
    return wave.with_higher(envelopes)
