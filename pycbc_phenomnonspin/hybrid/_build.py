"""Hybridization as in Section IV B of Ajith et al., arXiv:0710.2335.

With the inspiral aligned to the run, and the run scaled by a, every mode of the hybrid
is (1 - s) h_inspiral + s a h_NR, where s rises linearly from 0 to 1 across the window.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.modes import DOMINANT, ModeIndex
from ..errors import InputError, positive, warn
from ..nr import (
    Modes,
    NRWaveform,
    check_suitable,
    join,
    lal_dominant_mode,
    modes_of,
    requested_modes,
    with_ringdown,
)
from ._align import (
    PAPER_WINDOW,
    SHORTEST_WINDOW,
    Window,
    align,
    checked_window,
    choose_window,
    usable_range,
)
from ._file import part_name
from ._higher_modes import in_lal_convention, with_pn_modes
from ._hybrid import Hybrid

# A total mass of 20 at 20 Hz is M f = 0.00197.
DEFAULT_START_FREQUENCY = 0.0018
DEFAULT_MODES = 22
# The name of the inspiral of a run that keeps its own.
NO_INSPIRAL = "none"
# LAL's EOB models stop at a mass ratio of 100.
HIGHEST_JOINED = 99.9
# Sound runs leave about 0.01 or less. Lower would also warn of noisy ones.
_POOR_RESIDUAL = 0.05
# The hybrid's steps in radians of (2,2), which trade its size for the accuracy of its
# splines. Thinning LAL's samples can double the inspiral's step, and a file promises
# steps of under a radian. The first leaves an error of 1e-5 in the spectrum, and twice
# it one of 5e-5.
_NR_STEP, _INSPIRAL_STEP = 0.15, 0.45


def _lal_inspiral(approximant: str, mass_ratio: float, start: float) -> Modes:
    """The (2,2) mode from M f = `start`, up to its end or its peak at t = 0."""
    # LAL wants the ring-down below the Nyquist frequency; higher modes ring faster.
    step = 6.0 if "Taylor" in approximant else 1.0 if "HM" in approximant else 4.0
    # Starting a little early makes the frequency that was asked for usable.
    try:
        wave = lal_dominant_mode(
            approximant, mass_ratio, 0.998 * start, step, _INSPIRAL_STEP
        )
    except InputError as error:
        if mass_ratio < HIGHEST_JOINED:
            raise
        raise InputError(
            f"{error}, or let a long run keep its own with --inspiral none"
        ) from None
    wave = wave[: np.argmax(wave.amplitude) + 1]
    if len(wave.time) < 10:
        raise InputError(
            f"{approximant} has no inspiral from M f = {start:g}; "
            "lower the start frequency"
        )
    return wave.moved(time=-wave.time[-1])


def _blended(inspiral: Modes, run: Modes, window: Window) -> Modes:
    """The inspiral, the blend across the window, and the run with its ring-down."""
    start, end = window
    # Finer samples before the window keep a spline from spreading the blend's kink.
    lead = max(start - 200, inspiral.time[0])
    before = inspiral.at(inspiral.times_by_phase(lead, start, _NR_STEP))
    time = run.times_by_phase(start, end, _NR_STEP / 2)
    share = (time - start) / (end - start)
    mixed = {
        i: (1 - share) * inspiral(time, i) + share * run(time, i) for i in run.envelopes
    }
    after = with_ringdown(run, lambda w: w.times_by_phase(end, w.time[-1], _NR_STEP))
    return join(inspiral, join(before, join(Modes.from_complex(time, mixed), after)))


def _dominant_start(start_frequency: float, wanted: Sequence[ModeIndex]) -> float:
    """The M f at which (2,2) starts if every mode reaches `start_frequency`."""
    if positive("start_frequency", start_frequency) > 0.02:
        raise InputError.about(
            "start_frequency",
            f"{start_frequency:g} is past the inspiral; it is M f, "
            "4.93e-6 times the total mass in solar masses times the frequency in Hz",
        )
    # A mode passes a frequency when (2,2) passes 2 / m of it.
    return float(start_frequency) * 2 / max(m for _, m in [DOMINANT, *wanted])


def _hybrid(
    wave: Modes, nr: NRWaveform, mass_ratio: float, notes: list[str], **fields: Any
) -> Hybrid:
    """The public form of `wave`, which was made from `nr`."""
    return Hybrid(
        time=wave.time,
        h22=wave.values(),
        higher_modes={mode: wave.values(mode) for mode in wave.higher},
        mass_ratio=mass_ratio,
        source=nr.name,
        is_stand_in=nr.is_stand_in,
        notes=(*nr.notes, *notes),
        **fields,
    )


def _part(name: str, wave: Modes, start: float) -> dict[str, Any]:
    """The entries of `Hybrid.parts` for `wave`, from the time `start` on."""
    time = wave.times_by_phase(max(start, wave.time[0]), wave.time[-1], _NR_STEP)
    return {part_name(name, mode): (time, wave(time, mode)) for mode in wave.envelopes}


def _own_inspiral(
    nr: NRWaveform,
    mass_ratio: float,
    start_frequency: float | None,
    wanted: Sequence[ModeIndex],
) -> Hybrid:
    """The clean part of a run, on a hybrid's times and with its ring-down continued."""
    run, notes = modes_of(nr, with_higher=bool(wanted)), list[str]()
    start = nr.clean_start
    if start_frequency is not None:
        lowest = 2 * math.pi * _dominant_start(start_frequency, wanted)
        if (first := -run.phase_at(start, 1)) > lowest:
            raise InputError.about(
                "start_frequency",
                f"{start_frequency:g} is below the start of "
                f"{nr.name}, M f = {start_frequency * first / lowest:.3g}; leave it "
                "out, or choose an inspiral",
            )
        start = max(start, run.time_at_frequency(0.99 * lowest))
    # From here on the steps are those of a joined run. The window only screens modes.
    late = max(start + 100, PAPER_WINDOW[0])
    if wanted:
        window = late, late + SHORTEST_WINDOW
        run, notes = in_lal_convention(run, mass_ratio, start, window, wanted)
    early = run.at(run.times_by_phase(start, late, _INSPIRAL_STEP))
    merger = with_ringdown(run, lambda w: w.times_by_phase(late, w.time[-1], _NR_STEP))
    wave = join(early, merger)
    return _hybrid(wave, nr, mass_ratio, notes, inspiral=NO_INSPIRAL, amplitude="nr")


def hybridize(
    nr: NRWaveform,
    *,
    inspiral: str = "TaylorT1",
    window: Sequence[float] | None = None,
    amplitude: str = "inspiral",
    start_frequency: float | None = None,
    modes: Any = DEFAULT_MODES,
) -> Hybrid:
    """Join an NR run to an inspiral from LAL.

    The inspiral's time and phase, and a factor a on the NR amplitude, minimise the
    integral of ``|h_inspiral - a h_NR|**2`` over the window. Across the window the
    hybrid passes linearly from one to the other (arXiv:0710.2335, Section IV B).

    Parameters
    ----------
    nr : NRWaveform
        A non-spinning, quasi-circular run with a known mass ratio.
    inspiral : str
        A LAL time-domain approximant. Post-Newtonian ones are taken at their highest
        order in phase (3.5PN) and leading order in amplitude. ``"SEOBNRv4_opt"`` is
        much more accurate than the paper's ``"TaylorT1"``. With ``"none"`` a long run
        keeps its own inspiral, and by default all of it.
    window : (float, float), optional
        Times in M about the peak. By default the paper's -750 to -550 M, moved or
        shortened if the clean part of the run does not hold it. An earlier and longer
        window asks less of the inspiral, and fixes its time better.
    amplitude : {"inspiral", "nr"}
        Whose amplitude scale to keep. The paper keeps the inspiral's. A run that keeps
        its own inspiral is not scaled.
    start_frequency : float, optional
        The lowest usable frequency, as M f: 4.93e-6 times the total mass in solar
        masses times the frequency in Hz. The default of 0.0018 serves a total mass of
        20 from 20 Hz. Every mode reaches it, so with higher modes (2,2) starts lower.
    modes : sequence or "all"
        Modes such as ``33``, ``"33"`` or ``(3, 3)``, among 22, 21, 33, 32, 44, 43 and
        55; ``"all"`` takes those that the run holds. (2,2) is always there, and alone
        fixes the time and the orbital phase. A mode that vanishes or drowns in noise
        is left out, and `Hybrid.notes` says so.

    Returns
    -------
    Hybrid

    Raises
    ------
    InputError
        If the run is spinning or eccentric or lacks a mode, or the window lies
        outside the overlap.

    Examples
    --------
    >>> from pycbc_phenomnonspin.hybrid import hybridize
    >>> from pycbc_phenomnonspin.nr import stand_in
    >>> hybrid = hybridize(stand_in("IMRPhenomT", 2))
    >>> hybrid.label, hybrid.window
    ('q = 2 (IMRPhenomT stand-in)', (-750.0, -550.0))
    >>> hybrid.strain([20.0, 100.0], total_mass=60).shape
    (2,)
    """
    if not isinstance(nr, NRWaveform):
        raise InputError(
            f"cannot hybridize a {type(nr).__name__}; pass what nr.read_nr, "
            "nr.from_arrays or nr.stand_in returns"
        )
    mass_ratio = check_suitable(nr)
    if amplitude not in ("inspiral", "nr"):
        raise InputError.about("amplitude", f"{amplitude!r}; pass 'inspiral' or 'nr'")
    wanted = requested_modes(nr, DEFAULT_MODES if modes is None else modes)
    return join_run(
        nr, mass_ratio, inspiral, window, start_frequency, amplitude, wanted
    )


def join_run(
    nr: NRWaveform,
    mass_ratio: float,
    inspiral: str,
    window: Sequence[float] | None,
    start_frequency: float | None,
    amplitude: str = "inspiral",
    wanted: Sequence[ModeIndex] = (),
) -> Hybrid:
    """`hybridize`, for a run that has been checked and holds the `wanted` modes."""
    if inspiral == NO_INSPIRAL:
        if window is not None:
            raise InputError(
                "a run that keeps its own inspiral has no window; leave the window "
                "out, or choose an inspiral"
            )
        return _own_inspiral(nr, mass_ratio, start_frequency, wanted)
    chosen = None if window is None else checked_window(window)
    run, notes = modes_of(nr), list[str]()
    if start_frequency is None:
        start_frequency = DEFAULT_START_FREQUENCY
        if chosen is not None and nr.clean_start <= chosen[0] < -1000:
            there = run.mean_frequency(chosen[0], chosen[0] + 100) / (2 * math.pi)
            start_frequency = min(start_frequency, 0.9 * there)
    lowest = _dominant_start(start_frequency, wanted)
    early = _lal_inspiral(str(inspiral), mass_ratio, lowest)
    usable = usable_range(run, nr.clean_start, early)
    chosen = choose_window(nr, inspiral, usable, chosen)
    if wanted:
        run = modes_of(nr, with_higher=True)
        run, notes = in_lal_convention(run, mass_ratio, nr.clean_start, chosen, wanted)

    fit = align(early, run, chosen)
    if fit.at_end:
        raise InputError(
            f"{inspiral} does not span the window {chosen[0]:g} to {chosen[1]:g} M "
            f"when matched to {nr.name}; move the window away from the ends of the "
            f"usable range, {usable[0]:g} to {usable[1]:g} M, and check the mass ratio"
        )
    if fit.residual > _POOR_RESIDUAL:
        warn(
            f"{inspiral} and {nr.name} differ by {fit.residual:.0%} in the window; "
            "try an earlier or shorter window, and check the mass ratio and that the "
            "run is neither spinning nor eccentric"
        )
    scale = 1.0 if amplitude == "inspiral" else 1 / fit.amplitude_scale
    run = run.moved(scale=scale * fit.amplitude_scale)
    early = early.moved(fit.time_shift, fit.phase_shift, scale)
    early = with_pn_modes(early, run, mass_ratio, chosen)
    wave = _blended(early, run, chosen)
    # Enough of the parts for a plot, without a second copy of the long inspiral.
    shown_from = chosen[0] - 3000
    return _hybrid(
        wave,
        nr,
        mass_ratio,
        notes,
        amplitude_scale=fit.amplitude_scale,
        window=chosen,
        usable_range=usable,
        inspiral=inspiral,
        amplitude=amplitude,
        residual=fit.residual,
        parts=_part("nr", run, max(shown_from, nr.clean_start))
        | _part("inspiral", early, shown_from),
    )
