"""The higher modes of a run and of an inspiral, by post-Newtonian (PN) theory.

Through the inspiral, PN theory predicts each mode's envelope (see `nr.Modes`) over the
amplitude of (2,2), as a series in the orbital velocity v. That ratio has three uses:

- A mode of a run that is far from it is noise, or is not what its name says.
- Codes differ in three signs, and those of a run are the ones that bring it nearest.
- An inspiral, of which only (2,2) is used, gets its other modes from it.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from .._support.modes import ModeIndex, mode_name
from .._support.units import ComplexArray, FloatArray
from ..model import pn_modes
from ..nr import Modes
from ._align import Window

# In M. Late, where the modes are loud and a finite extraction radius turns them least,
# but where the PN ratios still hold to about 10 %.
_LATE_INSPIRAL = (-300.0, -80.0)
# Nearer to equal masses, odd m are under 1e-4 of (2,2), below any run's error.
_LEAST_MASS_RATIO = 1.001
# An odd m above this share of (2,2) is no such error: it takes a mass ratio of about
# 1.1, or unequal spins.
_LARGEST_ODD_ERROR = 0.02
# A mode is left out if its scatter about the PN ratio is above this share of it, or if
# it is this many times larger or smaller, or this many radians off. Tighter limits
# would lose the modes of runs at a finite radius. Those of MAYA and BlackHoles@Home
# reach a scatter of 0.07, a factor of 1.14 and 0.5 radians.
_MOST_SCATTER, _MOST_FACTOR, _MOST_ANGLE = 0.5, 2.0, 1.0
# A mode that is kept gets a note from this many radians, which PN's own error is below.
_NOTABLE_ANGLE = 0.3


def _over_pn(
    run: Modes, mode: ModeIndex, mass_ratio: float, time: FloatArray, omega: FloatArray
) -> ComplexArray:
    """A mode divided by its PN value. `omega` is the angular frequency of (2,2)."""
    ratio = run.envelope_at(time, mode) / run.envelope_at(time)
    return ratio / pn_modes.ratio(mode, mass_ratio, np.cbrt(omega / 2))


def _screen(
    run: Modes, mass_ratio: float, clean_start: float, window: Window
) -> tuple[dict[ModeIndex, complex], dict[ModeIndex, str]]:
    """Compare each higher mode with its PN value, in the late inspiral and the window.

    Returns the mean ratio of the two for each mode that is signal, and for each mode
    that is to be left out, the reason.
    """
    start = max(_LATE_INSPIRAL[0], clean_start)
    stretches = (start, max(_LATE_INSPIRAL[1], start + 30)), window
    times = np.array([np.linspace(first, last, 1000) for first, last in stretches])
    omega = run.mean_frequency(times, times + 10)
    means, faults = {}, {}
    for mode in run.higher:
        share = (
            np.abs(run.envelopes[mode][run.time > start]).max() / run.amplitude.max()
        )
        if mode[1] % 2 and mass_ratio < _LEAST_MASS_RATIO:
            faults[mode] = "vanishes at equal masses"
            if share > _LARGEST_ODD_ERROR:
                faults[mode] = (
                    f"should vanish at equal masses, but reaches {share:.0%} of (2,2); "
                    "check the mass ratio and the spins"
                )
            continue
        late, early = _over_pn(run, mode, mass_ratio, times, omega)
        if not run.envelopes[mode].any():
            faults[mode] = "vanishes"
        elif not late.std() <= _MOST_SCATTER * (size := abs(late.mean())):
            faults[mode] = "drowns in noise"
        elif not 1 / _MOST_FACTOR < size < _MOST_FACTOR:
            faults[mode] = f"is {size:.2g} times as large as in PN theory"
        else:
            means[mode] = complex(late.mean())
            if not early.std() < _MOST_SCATTER * abs(early.mean()):
                faults[mode] = "is noisy or missing in the window; try a later one"
    return means, faults


def _change(mode: ModeIndex, signs: tuple[int, ...]) -> complex:
    """The factor on an envelope when h_lm becomes s a^l b^m h_lm, for signs s, a, b.

    s is the sign of the tetrad. a is -1 for an orbit that runs clockwise, whose modes
    are the conjugates of (l, -m). b is -1 for half an orbit, or for swapped bodies.
    """
    (ell, m), (s, a, b) = mode, signs
    # The tetrad's sign adds pi to the phase of (2,2), which the envelopes make up for.
    return s * a**ell * (b if s > 0 else -1j * b) ** m


def in_lal_convention(
    run: Modes,
    mass_ratio: float,
    clean_start: float,
    window: Window,
    wanted: Sequence[ModeIndex],
) -> tuple[Modes, list[str]]:
    """The run with LAL's signs and those `wanted` modes that are signal, and notes.

    (2,2) gives the orbital phase only up to pi. The sign of odd m settles that, so that
    minus half the result's phase is the orbital phase of the PN formulae.
    """
    # All modes decide the signs, so that these do not depend on which are wanted.
    means, faults = _screen(run, mass_ratio, clean_start, window)
    angles_by_signs = {
        signs: {i: abs(np.angle(_change(i, signs) * mean)) for i, mean in means.items()}
        for signs in itertools.product((1, -1), repeat=3)
    }
    # Where the modes cannot tell two conventions apart, the first changes least.
    signs, angles = max(
        angles_by_signs.items(), key=lambda item: sum(map(math.cos, item[1].values()))
    )
    for mode, angle in angles.items():
        if angle > _MOST_ANGLE:
            faults[mode] = f"is {angle:.1f} radians from its phase in PN theory"
    kept = [mode for mode in wanted if mode not in faults]
    notes = ["changed the sign of every mode, for LAL's tetrad"] * (signs[0] < 0)
    notes += ["changed the sign of odd l, for an anticlockwise orbit"] * (signs[1] < 0)
    notes += [
        f"left out mode {mode_name(i)}: it {faults[i]}" for i in wanted if i in faults
    ]
    notes += [
        f"mode {mode_name(i)} is {angles[i]:.1f} radians from its phase in PN theory, "
        "as at a finite extraction radius; it is kept so"
        for i in kept
        if angles[i] > _NOTABLE_ANGLE
    ]
    run = run.with_higher({i: _change(i, signs) * run.envelopes[i] for i in kept})
    # Of the two orbital phases that (2,2) allows, always take the same. The 1 keeps the
    # edge between them away from a peak at phase 0 or pi, where models put it.
    tetrad = math.pi * (signs[0] < 0)
    cycles = round((np.interp(0, run.time, run.phase) + tetrad - 1) / (2 * math.pi))
    return run.moved(phase=tetrad - 2 * math.pi * cycles), notes


def with_pn_modes(
    inspiral: Modes, run: Modes, mass_ratio: float, window: Window
) -> Modes:
    """An aligned inspiral, with the higher modes that `run` has.

    Each is the PN ratio times exp(c v^n), where v^n is the first unknown term and c is
    fitted in the window. That leaves no step there, and fades as the PN error does.
    """
    # Half an orbit changes the sign of odd m, so both must count the same cycles.
    inspiral = inspiral.rewrapped(inspiral.cycles_to(run, window[0]))
    time, envelopes = np.linspace(*window, 1000), {}
    for mode in run.higher:
        omega, everywhere = (-inspiral.phase_at(t, 1) for t in (time, inspiral.time))
        power = (pn_modes.UNKNOWN_POWER - pn_modes.leading_power(mode)) / 3
        excess = np.log(_over_pn(run, mode, mass_ratio, time, omega).mean())
        correction = np.exp(excess * everywhere**power / np.mean(omega**power))
        ratio = pn_modes.ratio(mode, mass_ratio, np.cbrt(everywhere / 2))
        envelopes[mode] = inspiral.amplitude * ratio * correction
    return inspiral.with_higher(envelopes)
