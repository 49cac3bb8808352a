"""Fit a family to hybrids, or to all but one mass ratio."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.progress import track
from ..errors import InputError
from ..hybrid._hybrid import Hybrid
from ..model import Family, PaperParameters, form_at
from ..noise import noise_curve, warn_of_emptied_ends
from ._higher_modes import HigherModes
from ._hybrids import same_mass_ratio
from ._inputs import (
    DEGREE,
    check_kept,
    checked_hybrids,
    checked_masses,
    count_mass_ratios,
    modes_to_fit,
    warn_of_scaled_mergers,
)
from ._paper_fit import (
    polynomials_in_eta,
    reparametrised,
    table_values,
    ten_parameter_fit,
)
from ._peak_time import peak_to_ring
from ._plus_fit import PlusTarget, fit_plus
from ._target import Target

DEFAULT_NOISE = {"paper": "white", "plus": "aLIGOZeroDetHighPower"}


class Fitter:
    """Fits one form to the hybrids, or to all of them but one mass ratio.

    The arguments are those of `calibrate`; `kept` is the family of its `dominant_mode`.
    """

    def __init__(
        self,
        hybrids: Sequence[Hybrid],
        form: str,
        noise: Any = None,
        low_frequency_cutoff: float | None = None,
        total_masses: Sequence[float] | None = None,
        reparametrise: bool = False,
        progress: bool = False,
        modes: Any = None,
        kept: Family | None = None,
    ) -> None:
        if form not in DEFAULT_NOISE:
            raise InputError(f"form = {form!r}; pass 'paper' or 'plus'")
        if reparametrise and form != "paper":
            raise InputError(
                "re-parametrisation is for the paper's form; leave it out, since the "
                "plus form is fitted at the true masses"
            )
        self.form, self._reparametrise, self._progress = form, reparametrise, progress
        self.hybrids = checked_hybrids(list(hybrids), may_repeat=form == "plus")
        self._kept = kept
        self._families: dict[tuple[int, ...], Family] = {}
        if kept is not None:
            check_kept(kept, form, self.hybrids)
        elif form == "plus":
            warn_of_scaled_mergers(self.hybrids)
        wanted = modes_to_fit(form, self.hybrids, modes)
        self.noise = noise_curve(
            DEFAULT_NOISE[form] if noise is None else noise,
            low_frequency_cutoff=low_frequency_cutoff,
        )
        self.total_masses = checked_masses(form, self.hybrids, self.noise, total_masses)
        warn_of_emptied_ends(self.noise, self.total_masses)
        self._targets = [
            Target.of(hybrid, self.noise, self.total_masses)
            for hybrid in track(self.hybrids, "spectra", progress)
        ]
        self.higher = HigherModes(self.hybrids, wanted, self.noise, self.total_masses)
        if kept is not None and not self.higher.sources:
            raise InputError(
                f"there is nothing to add to the (2,2) mode of {kept.name}; pass runs "
                "or hybrids (hybridize --modes all) that hold a higher mode at two or "
                "more mass ratios"
            )

    @functools.cached_property
    def ten_parameter_fits(self) -> list[tuple[PaperParameters, float]]:
        """Each hybrid's own best fit of the paper's form, and its fitting factor."""
        targets = track(self._targets, "ten-parameter fits", self._progress)
        return [ten_parameter_fit(target) for target in targets]

    @functools.cached_property
    def _plus_targets(self) -> list[PlusTarget]:
        return [PlusTarget(target) for target in self._targets]

    def family(self, without: int | None = None) -> Family:
        """The family of all hybrids, or of all but those of one hybrid's mass ratio."""
        indices = tuple(
            index
            for index, hybrid in enumerate(self.hybrids)
            if without is None or not same_mass_ratio(hybrid, self.hybrids[without])
        )
        if indices not in self._families:  # A catalogue repeats its mass ratios.
            self._families[indices] = self._fit(indices)
        return self._families[indices]

    def _fit(self, indices: Sequence[int]) -> Family:
        hybrids = [self.hybrids[index] for index in indices]
        dominant = self._kept or self._fit_dominant(indices)
        low, high = dominant.mass_ratio_range
        ends = [hybrids[0].mass_ratio, hybrids[-1].mass_ratio]
        span = np.clip(ends, low, high).tolist()
        higher = self.higher.fit(dominant, hybrids)
        return Family(self.form, dominant.coefficients, span, modes=higher)

    def _fit_dominant(self, indices: Sequence[int]) -> Family:
        etas = [self._targets[index].eta for index in indices]
        span = [self.hybrids[index].mass_ratio for index in (indices[0], indices[-1])]
        count = count_mass_ratios([self.hybrids[index] for index in indices])
        degree = min(DEGREE, count - 1)
        if self.form == "plus":
            plus_targets = [self._plus_targets[index] for index in indices]
            coefficients = fit_plus(plus_targets, degree, spare=count - degree - 1)
        else:
            values = [
                table_values(self.ten_parameter_fits[index][0], eta)
                for index, eta in zip(indices, etas, strict=True)
            ]
            coefficients = polynomials_in_eta(etas, values, degree)
            if self._reparametrise:
                targets = [self._targets[index] for index in indices]
                coefficients = reparametrised(coefficients, targets, span)

        untimed = Family(self.form, coefficients | {"peak_to_ring": [0]}, span)
        grid = np.linspace(min(etas), max(etas), 9).tolist()
        delays = [{"peak_to_ring": peak_to_ring(form_at(untimed, eta))} for eta in grid]
        return Family(
            self.form, coefficients | polynomials_in_eta(grid, delays, degree), span
        )
