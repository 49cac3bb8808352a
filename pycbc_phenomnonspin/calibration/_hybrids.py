"""The hybrids of a calibration: how they are made, and which serve for what."""

import itertools
import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from .._support.modes import DOMINANT, ModeIndex, chosen_modes
from ..errors import InputError
from ..hybrid import HIGHEST_JOINED, NO_INSPIRAL, Hybrid, hybridize
from ..model import Family
from ..nr import NRWaveform, modes_of

# Of the (2,2) mode's polynomials in eta, as in the paper.
DEGREE = 2
# Up to a nominal mass ratio of 20, a polynomial alone serves. It needs no corrections,
# and extrapolates more tamely without them.
MOST_POLYNOMIAL = 20.5
_INSPIRALS = {"paper": "TaylorT1", "plus": "SEOBNRv4_opt"}
# A run serves whole if it starts by this M f, which is a total mass of 20 from 20 Hz.
_WHOLE_START = 2e-3
# M f for a total mass of 10 from 10 Hz, with a little room.
PLUS_START_FREQUENCY = 4.5e-4
# The window in M, for a run that is long enough. EOB is more accurate early on.
_EARLY_WINDOW = (-2500.0, -1900.0)
# In M after the junk radiation, for what is left of it to fade.
_MARGIN = 50.0
# Catalogues give one nominal mass ratio to about this share.
_SAME_MASS_RATIO = 1e-3


def _default_inspiral(form: str, nr: NRWaveform, start_frequency: float | None) -> str:
    first = -modes_of(nr).phase_at(nr.clean_start, 1) / (2 * math.pi)
    is_long = nr.clean_start < _EARLY_WINDOW[0] and first <= (
        start_frequency or _WHOLE_START
    )
    if is_long or (nr.mass_ratio or 1) > HIGHEST_JOINED:
        return NO_INSPIRAL
    return _INSPIRALS[form]


def hybrid_for(
    form: str,
    nr: NRWaveform,
    start_frequency: float | None = None,
    modes: Collection[ModeIndex] = (),
    inspiral: str | None = None,
) -> Hybrid:
    """The hybrid that suits a form; for ``"plus"``, at the run's own amplitude.

    By default a long run serves whole, and another is joined to the form's inspiral.
    The hybrid has those of `modes` that the run holds. `start_frequency` is that of
    (2,2): to start (5,5) as low would take an inspiral 11 times as long.
    """
    inspiral = inspiral or _default_inspiral(form, nr, start_frequency)
    if form == "paper":
        return hybridize(nr, inspiral=inspiral, start_frequency=start_frequency)
    held = [DOMINANT, *(mode for mode in modes if mode in nr.higher_modes)]
    half = max(m for _, m in held) / 2
    if inspiral == NO_INSPIRAL:
        lowest = start_frequency and start_frequency * half
        return hybridize(nr, inspiral=inspiral, start_frequency=lowest, modes=held)
    start = max(_EARLY_WINDOW[0], nr.clean_start + _MARGIN)
    end = start * _EARLY_WINDOW[1] / _EARLY_WINDOW[0]
    if (nr.mass_ratio or 1) > MOST_POLYNOMIAL:
        # EOB drifts from self-force theory here, so all of the run's inspiral is kept.
        start, end = nr.clean_start + _MARGIN, end * (nr.clean_start + _MARGIN) / start
    return hybridize(
        nr,
        inspiral=inspiral,
        window=(start, end) if start < -750 else None,
        amplitude="nr",
        start_frequency=(start_frequency or PLUS_START_FREQUENCY) * half,
        modes=held,
    )


def modes_for_runs(
    form: str, modes: Any, keeps_dominant_mode: bool, base: Family | None
) -> tuple[ModeIndex, ...]:
    """The modes to take from NR runs, given the arguments of `calibrate`.

    By default that is (2,2) alone, unless only the higher modes are to be fitted, or
    the family `base` that is to be extended has them.
    """
    if form != "plus":
        return ()
    if modes is None:
        needs_all = keeps_dominant_mode or (base is not None and len(base.modes) > 1)
        modes = "all" if needs_all else "22"
    return chosen_modes(modes)


def same_mass_ratio(first: Hybrid, second: Hybrid) -> bool:
    """Whether two hybrids are too close to count as two points of a fit."""
    return math.isclose(first.mass_ratio, second.mass_ratio, rel_tol=_SAME_MASS_RATIO)


def mass_ratios_of(ordered: Sequence[Hybrid]) -> list[float]:
    """The distinct mass ratios among hybrids in order of them."""
    later = (b for a, b in itertools.pairwise(ordered) if not same_mass_ratio(a, b))
    return [hybrid.mass_ratio for hybrid in (*ordered[:1], *later)]


def in_order(hybrids: Iterable[Hybrid], may_repeat: bool) -> list[Hybrid]:
    """The hybrids in order of mass ratio, if there are enough."""
    ordered = list(hybrids)
    if others := [one for one in ordered if not isinstance(one, Hybrid)]:
        raise InputError(
            f"cannot calibrate on a {type(others[0]).__name__}; pass what "
            "hybrid.hybridize, hybrid.read_hybrid or nr.read_nr returns"
        )
    ordered.sort(key=lambda hybrid: hybrid.mass_ratio)
    for first, second in itertools.pairwise(ordered):
        if same_mass_ratio(first, second) and not may_repeat:
            sources = f" ({first.source} and {second.source})" if first.source else ""
            raise InputError(
                f"two hybrids have the same mass ratio, {first.mass_ratio:.4g}"
                f"{sources}; remove the duplicate"
            )
    if (count := len(mass_ratios_of(ordered))) <= DEGREE:
        raise InputError(
            f"{count} mass ratios are too few for a quadratic in eta; pass hybrids of "
            f"at least {DEGREE + 1}"
        )
    return ordered


def sources_of(mode: ModeIndex, ordered: Sequence[Hybrid]) -> list[Hybrid]:
    """The hybrids to fit a higher mode to; none, if they have only one mass ratio.

    Stand-ins serve only beyond the mass ratios at which other hybrids hold the mode.
    """
    least = 1 / (1 - _SAME_MASS_RATIO) if mode[1] % 2 else 0  # Odd m vanish at q = 1.
    holders = [one for one in ordered if mode in one.modes and one.mass_ratio > least]
    others = [one.mass_ratio for one in holders if not one.is_stand_in] or [0]
    low, high = others[0] * (1 - _SAME_MASS_RATIO), others[-1] / (1 - _SAME_MASS_RATIO)
    chosen = [h for h in holders if not (h.is_stand_in and low <= h.mass_ratio <= high)]
    return chosen if len(mass_ratios_of(chosen)) > 1 else []
