"""Limits on how long templates last."""

import dataclasses
from typing import Any

import numpy as np

from .._approximants import Approximant
from .._support.units import FloatArray
from ..errors import InputError, positive
from ..model import Family, without_warnings
from ..noise import NoiseCurve
from ..overlap import CoarseGrid, sample_dominant_mode

# A waveform is in band if it ends this far above its start. Nearer, ever more
# templates would be needed for signals that no search can see.
IN_BAND = 1.1


def dominant_mode(family: Family) -> Family:
    """The family with only its (2,2) mode, and without warnings."""
    limits = family.mass_ratio_range
    dominant = Family(family.form, family.coefficients, limits, name=family.name)
    return without_warnings(dominant)


@dataclasses.dataclass(frozen=True)
class Durations:
    """For a `family` from a `cutoff` in Hz; the limits are in seconds.

    The `longest` is PyCBC's length, which must hold the whole template and so includes
    some padding. The `shortest` is the (2,2) mode's time from its start to its peak.
    """

    family: Family
    cutoff: float
    longest: float | None = None
    shortest: float | None = None

    def __post_init__(self) -> None:
        for field, side in ("longest", "max"), ("shortest", "min"):
            if (limit := getattr(self, field)) is not None:
                object.__setattr__(
                    self, field, positive(f"{side}_template_duration", limit)
                )
        if self.longest and self.shortest and self.shortest >= self.longest:
            raise InputError(
                f"min_template_duration = {self.shortest:g} s is not below "
                f"max_template_duration = {self.longest:g} s; swap or change them"
            )

    def start(self, mass1: Any, mass2: Any) -> FloatArray:
        """The frequency in Hz at which each binary's template starts."""
        if not self.longest:
            return np.full(np.shape(mass1), self.cutoff)
        masses = {"mass1": mass1, "mass2": mass2}
        return Approximant(self.family).start_frequency(
            masses, self.longest, self.cutoff
        )

    def to_peak(self, mass1: Any, mass2: Any) -> FloatArray:
        """The seconds from the start of each binary's template to its peak."""
        # Times scale with the mass, so one frequency can stand for all the starts.
        scale = self.start(mass1, mass2) / self.cutoff
        times = self.family.time_of_frequency(
            [self.cutoff], mass1 * scale, mass2 * scale
        )
        return -times[..., 0] / scale

    def is_long_enough(self, mass1: Any, mass2: Any) -> Any:
        """Whether each binary meets the lower limit."""
        if not self.shortest:
            return np.ones(np.shape(mass1), bool)
        return self.to_peak(mass1, mass2) >= self.shortest

    def is_in_band(self, mass1: Any, mass2: Any) -> Any:
        """Whether each binary's (2,2) mode ends far enough above the cutoff."""
        ends = dominant_mode(self.family).end_frequency(mass1, mass2)
        return ends >= IN_BAND * self.cutoff

    def snr_lost(
        self, noise: NoiseCurve, mass1: FloatArray, mass2: FloatArray
    ) -> FloatArray:
        """The share of each binary's (2,2) SNR that lies below its start."""
        edges = np.geomspace(
            noise.low_frequency_cutoff, noise.high_frequency_cutoff, 401
        )
        grid = CoarseGrid(noise, edges)
        whole = sample_dominant_mode(grid, self.family, mass1, mass2).norm
        starts = self.start(mass1, mass2)
        kept = sample_dominant_mode(grid, self.family, mass1, mass2, starts).norm
        # A binary with no SNR at all loses none.
        return 1 - (kept + 1e-300) / (whole + 1e-300)
