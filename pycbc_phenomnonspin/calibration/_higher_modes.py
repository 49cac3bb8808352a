"""Choose the hybrids for each higher mode, and fit it on a given (2,2) mode."""

import warnings
from collections.abc import Collection, Sequence
from typing import cast

from .._support.modes import DOMINANT, ModeIndex, mode_name
from .._support.units import eta_from_mass_ratio
from ..errors import PhenomNonSpinWarning
from ..hybrid import Hybrid
from ..model import Family, PlusParameters, form_at
from ..noise import NoiseCurve
from ._harmonic_fit import PULLED_ETAS, ModeFit, aligned
from ._hybrids import has_equal_masses, same_mass_ratio
from ._paper_fit import Coefficients
from ._target import Target

# The grid of a higher mode: it reaches the end of (5,5), and has no phase to resolve
# but the little that differs from the form's.
_HIGHEST_MF, _CELLS = 0.31, 300
# In pi M f: the grid holds this much inspiral even if no mass has it in band, since
# only that settles the sign of an odd m. Lower, and fewer cells lie in the band.
_LATEST_START = 0.02
# Where stand-ins meet other hybrids, the fit follows the others. Lower, and it follows
# the stand-ins less closely everywhere.
_STAND_IN_WEIGHT = 0.15
# A mode whose hybrids stop this far in eta short of the family's range gets a note.
_NOTABLE_GAP = 0.03


def _form(family: Family, eta: float) -> PlusParameters:
    return cast(PlusParameters, form_at(family, eta))


def _sources(mode: ModeIndex, hybrids: Sequence[Hybrid]) -> list[Hybrid]:
    """The hybrids to fit `mode` to; none, if they have only one mass ratio.

    Stand-ins serve only beyond the mass ratios at which other hybrids hold the mode.
    """
    holders = [
        hybrid
        for hybrid in hybrids
        if mode in hybrid.modes and not (mode[1] % 2 and has_equal_masses(hybrid))
    ]
    better = [hybrid for hybrid in holders if not hybrid.is_stand_in]

    def is_covered(stand_in: Hybrid) -> bool:
        return any(same_mass_ratio(stand_in, other) for other in better) or (
            bool(better)
            and better[0].mass_ratio < stand_in.mass_ratio < better[-1].mass_ratio
        )

    chosen = [one for one in holders if not (one.is_stand_in and is_covered(one))]
    return chosen if chosen and not same_mass_ratio(chosen[0], chosen[-1]) else []


class HigherModes:
    """The higher modes `wanted`, of hybrids that are in order of mass ratio.

    `sources` holds the hybrids of each mode that can be fitted.
    """

    def __init__(
        self,
        hybrids: Sequence[Hybrid],
        wanted: Collection[ModeIndex],
        noise: NoiseCurve,
        total_masses: Sequence[float],
    ) -> None:
        self._wanted = wanted
        self.sources = {
            mode: found for mode in wanted if (found := _sources(mode, hybrids))
        }
        self._targets = {
            (hybrid, mode): Target.of(
                hybrid, noise, total_masses, mode, _HIGHEST_MF, _CELLS, _LATEST_START
            )
            for hybrid in hybrids
            for mode in (DOMINANT, *self.sources)
            if self.sources and mode in hybrid.modes
        }

    def notes(self, mass_ratio_range: Sequence[float]) -> list[str]:
        """Warn of each mode that is left out or extrapolated, and return the words."""
        notes = []
        highest, lowest = map(eta_from_mass_ratio, mass_ratio_range)
        for mode in self._wanted:
            found = self.sources.get(mode)
            if not found:
                notes.append(
                    f"mode {mode_name(mode)} is left out; it needs hybrids of two or "
                    "more mass ratios that hold it"
                )
            elif max(highest - found[0].eta, found[-1].eta - lowest) > _NOTABLE_GAP:
                notes.append(
                    f"mode {mode_name(mode)} is fitted only from q = "
                    f"{found[0].mass_ratio:.3g} to {found[-1].mass_ratio:.3g}, and "
                    "extrapolated beyond; add hybrids that hold it"
                )
        for note in notes:
            warnings.warn(note, PhenomNonSpinWarning, stacklevel=3)
        return notes

    def fit(
        self, dominant: Family, hybrids: Sequence[Hybrid]
    ) -> dict[str, Coefficients]:
        """Each mode's coefficients from these `hybrids`, on the (2,2) of `dominant`."""
        result = {}
        for mode in self.sources:
            targets = [
                aligned(
                    mode,
                    self._targets[hybrid, mode],
                    self._targets[hybrid, DOMINANT],
                    _form(dominant, hybrid.eta),
                    _STAND_IN_WEIGHT if hybrid.is_stand_in else 1.0,
                )
                for hybrid in _sources(mode, hybrids)
            ]
            if targets:
                pulled = [_form(dominant, eta) for eta in PULLED_ETAS.tolist()]
                result[mode_name(mode)] = ModeFit(mode).solve(targets, pulled)
        return result
