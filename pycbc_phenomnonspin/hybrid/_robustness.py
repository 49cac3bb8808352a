"""The paper's robustness test: how much a hybrid depends on its window."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from .._support.modes import DOMINANT
from .._support.progress import track
from .._support.units import SOLAR_MASS_SECONDS, masses_for_band
from ..errors import InputError, positives
from ..noise import noise_curve, warn_of_emptied_ends
from ..nr import NRWaveform
from ..overlap import match_of_functions
from ._align import SHORTEST_WINDOW
from ._build import NO_INSPIRAL, join_run
from ._hybrid import Hybrid, check_start


@dataclass(frozen=True, repr=False)
class WindowMismatch:
    """How a hybrid from another window differs from the reference.

    Attributes
    ----------
    window : (float, float)
        The other window, in M.
    total_mass : float
        In solar masses.
    mismatch : float
        One minus the match, maximised over time and phase.
    """

    window: tuple[float, float]
    total_mass: float
    mismatch: float

    def __repr__(self) -> str:
        start, end = self.window
        return (
            f"<WindowMismatch {self.mismatch:.1e}, window {start:g} to {end:g} M, "
            f"total mass {self.total_mass:g}>"
        )


def _neighbours(hybrid: Hybrid) -> list[tuple[float, float]]:
    """The window moved by its own length to each side, as far as there is room."""
    if hybrid.window is None or hybrid.usable_range is None:
        raise InputError(f"the hybrid {hybrid.label} states no window; pass windows")
    (start, end), (first, last) = hybrid.window, hybrid.usable_range
    length = end - start
    shifts = max(-length, first - start), min(length, last - end)
    moved = [(start + s, end + s) for s in shifts if abs(s) >= length / 4]
    part = max(length / 2, SHORTEST_WINDOW)
    return moved or [(start, start + part), (end - part, end)]


def window_mismatches(
    hybrid: Hybrid,
    nr: NRWaveform,
    *,
    total_masses: Sequence[float] | None = None,
    windows: Sequence[Sequence[float]] | None = None,
    noise: Any = "aLIGOZeroDetHighPower",
    low_frequency_cutoff: float | None = None,
    progress: bool = False,
) -> list[WindowMismatch]:
    """Hybridize a run again in other windows, and compare the (2,2) modes.

    Mismatches well below the accuracy that you need show that the inspiral and the
    run agree where they overlap (arXiv:0710.2335, Section IV B).

    Parameters
    ----------
    hybrid : Hybrid
        The reference, made from `nr`.
    nr : NRWaveform
    total_masses : sequence of float, optional
        In solar masses. The hybrid must reach the noise's cutoff at each. By default
        20, 50 and 100, raised in proportion for a cutoff below 20 Hz.
    windows : sequence of (float, float), optional
        In M. By default the hybrid's own, moved earlier and later by its length as
        far as the run allows; or its two halves, if it cannot move.
    noise : NoiseCurve, str or pycbc.types.FrequencySeries
        Anything that `noise.noise_curve` takes.
    low_frequency_cutoff : float, optional
        In Hz; by default that of `noise`.
    progress : bool
        Show a progress bar on a terminal.

    Returns
    -------
    list of WindowMismatch
        One for each window and mass.
    """
    if hybrid.inspiral == NO_INSPIRAL:
        raise InputError(
            f"the hybrid {hybrid.label} kept its own inspiral, so it has no window to "
            "move; leave out the robustness test, or choose an inspiral"
        )
    curve = noise_curve(noise, low_frequency_cutoff=low_frequency_cutoff)
    if total_masses is None:
        total_masses = masses_for_band([20, 50, 100], curve.low_frequency_cutoff)
    masses = positives("total_mass", total_masses)
    warn_of_emptied_ends(curve, masses)
    check_start(hybrid, curve.low_frequency_cutoff, min(masses), [DOMINANT])
    needed = curve.low_frequency_cutoff * min(masses) * SOLAR_MASS_SECONDS
    results = []
    chosen = _neighbours(hybrid) if windows is None else windows
    start = min(hybrid.frequency_range[0], 0.99 * needed)
    for window in track(chosen, "windows", progress):
        other = join_run(nr, hybrid.mass_ratio, hybrid.inspiral, window, start)
        for mass in masses:
            strains = [partial(one.strain, total_mass=mass) for one in (hybrid, other)]
            mismatch = max(1 - match_of_functions(strains[0], strains[1], curve), 0.0)
            results.append(WindowMismatch((window[0], window[1]), mass, mismatch))
    return results
