"""The window in which an inspiral is matched to a run, and the match itself.

As in Ajith et al. (arXiv:0710.2335, Section IV B), the match minimises

    cost = integral over the window of |h_inspiral(t - shift) - c h_NR(t)|^2 dt

for the (2,2) modes. The complex factor c holds the amplitude scale and the phase. At a
given shift the cost is quadratic in c, and least at c = <h_NR, h_inspiral> / <h_NR,
h_NR>. That leaves a search over the shift alone. Times are in M about the run's peak.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from .._support.units import FloatArray
from ..errors import InputError, finite
from ..nr import Modes, NRWaveform

Window = tuple[float, float]

PAPER_WINDOW = (-750.0, -550.0)
# In M. Over less, the frequency hardly changes, and so a shift in time cannot be told
# from one in phase.
SHORTEST_WINDOW = 30.0


class Alignment(NamedTuple):
    """inspiral(t - time_shift) exp(i phase_shift) is nearest amplitude_scale NR(t).

    `residual` is the root-mean-square difference that is left, relative to the
    inspiral. `at_end` says that the inspiral ends too soon for a better match.
    """

    time_shift: float
    phase_shift: float
    amplitude_scale: float
    residual: float
    at_end: bool


def align(inspiral: Modes, nr: Modes, window: Window) -> Alignment:
    """Minimise the cost: over a grid of shifts, and then between the best three."""
    start, end = window
    time = np.linspace(start, end, 513)
    weight = np.r_[0.5, np.ones(len(time) - 2), 0.5]
    target = nr(time)
    projector = weight * target.conj() / np.sum(weight * np.abs(target) ** 2)

    def cost(shift: float | FloatArray) -> FloatArray:
        trial = inspiral(time - np.asarray(shift)[..., None])
        difference = trial - (trial @ projector)[..., None] * target
        return np.abs(difference) ** 2 @ weight

    # Where the frequencies differ by half, the two waves have nothing in common.
    middle = (start + end) / 2
    frequency = nr.mean_frequency(start, end)
    early, late = inspiral.time_at_frequency([frequency / 1.5, frequency * 1.5])
    least, most = end - inspiral.time[-1], start - inspiral.time[0]
    low, high = np.clip([middle - late, middle - early], least, most)
    # The cost varies over a shift of 1 / (the rise in frequency across the window).
    chirp = 2 * abs(nr.mean_frequency(middle, end) - nr.mean_frequency(start, middle))
    shifts = np.linspace(low, high, 100 + int(2 * chirp * (high - low)))
    blocks = np.array_split(shifts, len(shifts) // 100)
    best = int(np.argmin(np.concatenate([cost(block) for block in blocks])))

    centre = shifts[best]
    neighbours = shifts[[max(best - 1, 0), min(best + 1, len(shifts) - 1)]]
    # An offset keeps the optimiser's relative tolerance small for a long inspiral.
    polished = minimize_scalar(
        lambda offset: cost(centre + offset),
        bounds=tuple(neighbours - centre),
        method="bounded",
        options={"xatol": 1e-7},
    )
    shift = float(centre + polished.x)
    matched = inspiral(time - shift)
    factor = matched @ projector
    return Alignment(
        time_shift=shift,
        phase_shift=-float(np.angle(factor)),
        amplitude_scale=float(abs(factor)),
        residual=float(np.sqrt(cost(shift) / (np.abs(matched) ** 2 @ weight))),
        at_end=min(shift - least, most - shift) < 1e-3,
    )


def checked_window(window: Sequence[float]) -> Window:
    """A caller's window as two times in M."""
    if np.shape(window) != (2,):
        raise InputError.about(
            "window", f"{window!r} is not two times; pass (start, end) in M"
        )
    start, end = (finite("window", time) for time in window)
    if end - start < SHORTEST_WINDOW:
        raise InputError(
            f"the window {start:g} to {end:g} M is reversed or too short; pass the "
            f"earlier time first, at least {SHORTEST_WINDOW:g} M before the other"
        )
    return start, end


def usable_range(run: Modes, clean_start: float, inspiral: Modes) -> Window:
    """The whole times in M between which the clean run and the inspiral overlap."""
    smooth = run.at(run.times_by_phase(clean_start, 0.0, 1.0))
    lowest, highest = inspiral.step_frequencies()[[0, -1]]
    # The margins leave the fit room to move the inspiral.
    start, end = smooth.time_at_frequency([1.02 * lowest, 0.97 * highest])
    if 1.02 * lowest <= smooth.step_frequencies()[0]:
        start = clean_start
    start, end = float(math.ceil(start - 0.5)), float(math.floor(end))
    # An inspiral that chirps faster than the run ends sooner once it is matched.
    for last in np.arange(end, max(end - 200, start + SHORTEST_WINDOW), -10):
        if not align(inspiral, run, (max(start, last - 200), last)).at_end:
            return start, float(last)
    return start, end


def choose_window(
    nr: NRWaveform, inspiral: str, usable: Window, window: Window | None
) -> Window:
    """`window`, if it is `usable`. For None, the nearest to the paper's that is."""
    first, last = usable
    if last - first < SHORTEST_WINDOW:
        raise InputError(
            f"{inspiral} does not overlap the clean part of {nr.name}, which starts at "
            f"{nr.clean_start:.0f} M; lower the start frequency, or use a longer run "
            "or an inspiral that lasts longer, such as SEOBNRv4_opt"
        )
    if window is None:
        length = min(PAPER_WINDOW[1] - PAPER_WINDOW[0], last - first)
        start = min(max(PAPER_WINDOW[0], first), last - length)
        return start, start + length
    if window[0] < first or window[1] > last:
        raise InputError(
            f"the window {window[0]:g} to {window[1]:g} M is outside the overlap of "
            f"{inspiral} with the clean part of {nr.name}; the usable range is "
            f"{first:g} to {last:g} M about the peak"
        )
    return window
