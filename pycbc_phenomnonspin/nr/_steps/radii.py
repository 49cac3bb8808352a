"""The strain at infinity, from the data of several extraction radii.

To first order, a quantity at the radius r is X(r) = X(infinity) + c / r. With the peaks
of all radii at t = 0, that line is fitted at each time: to the phase and the log
amplitude of (2,2), and to the envelope of each other mode. Lining up the peaks needs no
model of the coordinates, and an error in it only shifts the result in time.
"""

from collections.abc import Mapping

import numpy as np

from ..._support.modes import DOMINANT, MODES, mode_name
from ...errors import InputError
from .._files.names import LEAST_RADIUS
from .._modes import MERGER_STEP, Modes
from .._ringdown import ringdown_end
from .._run import RawRun
from .gather import check_merger, gather
from .psi4 import strain_from_psi4, to_units_of_mass

# In M. Inside this radius, which is under a wavelength of the late inspiral, the terms
# in 1 / r^2 are no longer small.
_WAVE_ZONE = 40.0


def strain_at(run: RawRun, radius: float) -> Modes:
    """The checked strain at one radius, which is 0 if it is unknown."""
    if run.is_psi4:
        to_units_of_mass(run)
    wave = gather(run)
    wave = strain_from_psi4(wave, run, radius) if run.is_psi4 else wave
    check_merger(wave, run.name)
    return wave


def _at_infinity(values: Mapping[float, np.ndarray]) -> np.ndarray:
    """The intercept of a straight line in 1 / r; one radius stands for itself."""
    if len(values) == 1:
        return next(iter(values.values()))
    weights = np.linalg.pinv(np.vander(1 / np.array(list(values)), 2))[1]
    return weights @ list(values.values())


def _extrapolate(waves: Mapping[float, Modes]) -> Modes:
    start = max(wave.time[0] for wave in waves.values())
    time = np.arange(start, min(map(ringdown_end, waves.values())), MERGER_STEP)
    phase = _at_infinity({r: wave.phase_at(time) for r, wave in waves.items()})
    # The envelopes of odd m have one sign only if all radii count the same cycles.
    inner = waves[min(waves)]
    waves = {r: w.rewrapped(w.cycles_to(inner, 0)).at(time) for r, w in waves.items()}
    logs = {r: np.log(np.abs(wave.amplitude)) for r, wave in waves.items()}
    envelopes = {DOMINANT: np.exp(_at_infinity(logs))}
    for mode in MODES[1:]:
        if held := {r: w.envelopes[mode] for r, w in waves.items() if mode in w.higher}:
            envelopes[mode] = _at_infinity(held)
    return Modes(time, phase, envelopes)


def _usable_radii(waves: Mapping[float, Modes]) -> tuple[list[float], list[str]]:
    """The radii to use, from the innermost on, and a note on each of the others."""
    if 0 < (last := max(waves)) < LEAST_RADIUS:
        return [last], [f"the names number the spheres; took the last, {last:g}"]
    inner = min((radius for radius in waves if radius >= _WAVE_ZONE), default=last)
    # Coarse outer grids delay the merger's high frequencies, and extrapolation would
    # magnify that. Across the merger, two good radii gain phases that differ by about
    # 5 (1 / inner - 1 / outer) radians; the limit is several times that.
    gained = {r: 50 * wave.mean_frequency(-20, 30) for r, wave in waves.items()}
    used, notes = [inner], []
    for radius in filter(inner.__ne__, waves):
        limit = (10 + 0.15 * inner) * (1 / inner - 1 / radius)
        if radius < inner:
            notes.append(f"left out the radius {radius:g}: too near the source")
        elif abs(gained[radius] - gained[inner]) < limit:
            used.append(radius)
        else:
            notes.append(
                f"left out the radius {radius:g}: the merger is distorted there"
            )
    return used, notes


def combine_radii(runs: Mapping[float, RawRun]) -> tuple[Modes, RawRun]:
    """The strain, extrapolated where the radii allow, on the innermost one's clock.

    Also returns the run of that radius, with the notes on all of this.
    """
    waves, peaks, failures = {}, {}, {}
    for radius in sorted(runs):
        try:
            wave = strain_at(runs[radius], radius)
        except InputError as error:
            failures[radius] = error
        else:
            peaks[radius] = wave.peak_time()
            waves[radius] = wave.moved(time=-peaks[radius])
    if not waves:
        raise failures[min(failures)]

    used, notes = _usable_radii(waves)
    run, peak = runs[used[0]], peaks[used[0]]
    run.leave_out(*(f"left out the radius {r:g}: {e}" for r, e in failures.items()))
    run.leave_out(*notes)
    listed = ", ".join(f"{radius:g}" for radius in used)
    if len(used) > 1:
        run.note(f"extrapolated to infinity from the radii {listed}")
    elif used[0] >= LEAST_RADIUS:
        run.note(f"used the one radius {listed}, without extrapolation")
    for mode in sorted({mode for one in runs.values() for mode in one.samples}):
        if (count := sum(mode in waves[r].envelopes for r in used)) < len(used):
            run.note(f"the {mode_name(mode)} mode is usable at {count} of these radii")
    relaxed = [t - peaks[r] + peak for r in used if (t := runs[r].relaxed_time)]
    run.relaxed_time = max(relaxed, default=None)
    wave = _extrapolate({r: waves[r] for r in used}) if used[1:] else waves[used[0]]
    return wave.moved(time=peak), run
