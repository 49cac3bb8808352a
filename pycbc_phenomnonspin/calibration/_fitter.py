"""Check what a calibration is asked for, and fit a family to some of its hybrids."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import fft
from scipy.special import expit

from .._support.modes import DOMINANT, MODES, ModeIndex, chosen_modes, mode_name
from .._support.progress import track
from .._support.units import SOLAR_MASS_SECONDS, eta_from_mass_ratio, power_of_two_above
from ..errors import InputError, positives, warn
from ..hybrid import NO_INSPIRAL, Hybrid, check_start
from ..model import (
    HIGH,
    SEAM_ETA,
    SEAM_MASS_RATIO,
    Family,
    PaperParameters,
    Parameters,
    as_family,
    form_at,
)
from ..noise import noise_curve, warn_of_emptied_ends
from ._basis import Basis, basis_for, beyond_seam
from ._hybrids import DEGREE, in_order, mass_ratios_of, same_mass_ratio, sources_of
from ._mode_fit import MODE_DEGREE, ModeFit
from ._paper_fit import fit_paper, reparametrised, ten_parameter_fit
from ._plus_fit import PlusTarget, fit_plus
from ._target import MODE_GRID, Coefficients, target_of

DEFAULT_NOISE = {"paper": "white", "plus": "aLIGOZeroDetHighPower"}
# The default masses put the low-frequency cutoff between these M f, in so many steps.
# From 20 Hz, that is total masses of 20 to 200, and of 6 to 400.
_DEFAULT_STARTS = {"paper": (1.97e-3, 1.97e-2, 4), "plus": (5.91e-4, 3.94e-2, 10)}
# In M f: the band must start before the merger, and reach the ring-down.
_HIGHEST_START, _RINGDOWN = 0.05, 0.1
# An EOB inspiral scales a run by less than this, and restricted PN by twice as much.
_NOTABLE_SCALE = 0.03
# Where stand-ins meet other hybrids, the fit of a higher mode follows the others.
# Lower, and it follows the stand-ins less closely everywhere. Left out, the surrogate
# at q = 1.8 and the stand-in at q = 8 have whole mismatches of 3e-5 and 2e-4; with a
# weight of 1, 5e-5 and 1e-4; with 0.015, 2e-5 and 3e-4.
_STAND_IN_WEIGHT = 0.15
# A mode gets a note if its hybrids stop short of the family's range by this much in
# eta, or by a factor of 2.
_NOTABLE_GAP = 0.03


def peak_to_ring(form: Parameters) -> float:
    """The time in M from the peak of a form's amplitude until it passes f_ring."""
    # Samples 1 M apart, and enough for the inspiral that the taper at x = 0.03 leaves.
    inspiral = form.time_of_frequency(form.f_ring) - form.time_of_frequency(0.022)
    count = int(power_of_two_above(np.clip(math.pi * inspiral, 10_000, 1e6)))
    x = math.pi * np.arange(1, count) / count
    phase = form.phase(x) + 2 * math.pi * x * form.time_of_frequency(form.f_ring)
    spectrum = expit((x - 0.03) / 0.002) * form.amplitude(x) * np.exp(1j * phase)
    power = np.abs(fft.fftshift(fft.ifft(np.append(0, spectrum)))) ** 2
    # The centre of the top, since ripples make the very highest sample jump about.
    top = np.maximum(power - 0.95 * power.max(), 0)
    return float(count / 2 - top @ np.arange(count) / top.sum())


def check_form(form: str) -> None:
    """Refuse a form that cannot be fitted."""
    if form not in DEFAULT_NOISE:
        raise InputError.about("form", f"{form!r}; pass 'paper' or 'plus'")


class Fitter:
    """Fits one form to the hybrids, or to all of them but one mass ratio.

    The arguments are those of `calibrate`. `sources` holds the hybrids of each higher
    mode that can be fitted, `kept` is the family of `dominant_mode`, and `base` is the
    family to `extend`.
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
        dominant_mode: str | Family | None = None,
        extend: str | Family | None = None,
    ) -> None:
        self.kept = None if dominant_mode is None else as_family(dominant_mode)
        self.base = None if extend is None else as_family(extend)
        check_form(form)
        if reparametrise and form != "paper":
            raise InputError(
                "re-parametrisation is for the paper's form; leave it out, since the "
                "plus form is fitted at the true masses"
            )
        self.form, self._reparametrise, self._progress = form, reparametrise, progress
        self.hybrids = in_order(hybrids, may_repeat=form == "plus")
        if self.base is not None:
            self._check_base(self.base)
        if self.kept is not None:
            self._check_kept(self.kept)
        elif form == "plus":
            self._warn_of_scaled_mergers()
        self._choose_modes(modes)
        noise = DEFAULT_NOISE[form] if noise is None else noise
        self.noise = noise_curve(noise, low_frequency_cutoff=low_frequency_cutoff)
        self.total_masses = self._checked_masses(total_masses)
        warn_of_emptied_ends(self.noise, self.total_masses)
        # The fits that leave a mass ratio out share most of their work.
        self._target = functools.cache(
            lambda hybrid, *how: target_of(hybrid, self.noise, self.total_masses, *how)
        )
        self._plus_target = functools.cache(lambda one: PlusTarget(self._target(one)))
        self._family = functools.cache(self._fit)
        for hybrid in track(self.hybrids, "spectra", progress):
            self._target(hybrid)

    def _choose_modes(self, modes: Any) -> None:
        """Find the higher modes that are wanted; by default, all that are held."""
        held = [i for i in MODES[1:] if any(i in one.modes for one in self.hybrids)]
        chosen = MODES if modes is None else chosen_modes(modes)
        named = [mode for mode in chosen if mode != DOMINANT]
        self._wanted = held if chosen == MODES else named
        if self.form == "paper" and (unfitted := held if modes is None else named):
            names = " ".join(map(mode_name, unfitted))
            message = (
                f"the paper's form has only the (2,2) mode, not {names}; fit these "
                "with --form plus, or leave them out with --modes 22"
            )
            if modes is not None:
                raise InputError(message)
            warn(message)
            self._wanted = []
        if self.base:
            self._wanted = self._modes_of_base(self.base, modes, chosen)
        found = {mode: sources_of(mode, self.hybrids) for mode in self._wanted}
        self.sources = {mode: hybrids for mode, hybrids in found.items() if hybrids}
        if self.base and (lacking := [i for i in self._wanted if not found[i]]):
            raise InputError(
                f"extending mode {' '.join(map(mode_name, lacking))} of "
                f"{self.base.name} needs hybrids of two or more mass ratios that hold "
                "it; add those, or choose the other modes with --modes"
            )
        if self.kept and not self.sources:
            raise InputError(
                f"there is nothing to add to the (2,2) mode of {self.kept.name}; pass "
                "runs or hybrids (hybridize --modes all) that hold a higher mode at "
                "two or more mass ratios"
            )

    @staticmethod
    def _modes_of_base(base: Family, modes: Any, chosen: Any) -> list[ModeIndex]:
        """The higher modes to extend; by default, all that the family has."""
        if modes is not None and chosen != MODES and (new := {*chosen} - {*base.modes}):
            raise InputError(
                f"{base.name} has no mode {' '.join(map(mode_name, sorted(new)))} to "
                "extend; leave it out of --modes"
            )
        return [mode for mode in base.modes[1:] if mode in chosen]

    def _check_base(self, base: Family) -> None:
        """Refuse a family that the hybrids cannot extend."""
        seam = f"a mass ratio of {SEAM_MASS_RATIO:g}"
        if self.kept is not None:
            raise InputError(
                "--extend fits the (2,2) mode, and --dominant-mode keeps it; pass only "
                "one of them"
            )
        if self.form != "plus" or base.form != "plus":
            raise InputError(
                f"only the plus form can be extended, but the fit has form {self.form} "
                f"and {base.name} has form {base.form}; pass --form plus, and extend "
                "PhenomNonSpinPlus or a calibration like it"
            )
        low, high = base.mass_ratio_range
        if not low < SEAM_MASS_RATIO < 1.01 * high:
            raise InputError(
                f"--extend keeps a family up to {seam}, but {base.name} is calibrated "
                f"for {low:.3g} to {high:.3g}; leave it out, and fit all the runs"
            )
        if not beyond_seam(self.hybrids[0].mass_ratio):
            raise InputError(
                f"--extend changes nothing up to {seam}, so it has no use for the "
                f"hybrid {self.hybrids[0].label}; pass only higher mass ratios"
            )

    def _check_kept(self, kept: Family) -> None:
        """Refuse a family whose (2,2) mode cannot carry the hybrids' higher modes."""
        if self.form != "plus" or kept.form != "plus":
            raise InputError(
                f"higher modes need the plus form, but the fit has form {self.form} "
                f"and {kept.name} has form {kept.form}; pass --form plus, and keep the "
                "(2,2) mode of PhenomNonSpinPlus or of a calibration like it"
            )
        low, high = kept.mass_ratio_range
        if self.hybrids[0].mass_ratio > high or self.hybrids[-1].mass_ratio < low:
            raise InputError(
                f"the hybrids lie outside the mass ratios of {kept.name}, {low:.3g} to "
                f"{high:.3g}; leave out --dominant-mode, to fit their own (2,2) mode"
            )

    def _warn_of_scaled_mergers(self) -> None:
        """The plus form is meant to have NR's amplitude, which no match would check."""
        scaled = [one for one in self.hybrids if one.amplitude == "inspiral"]
        error = max((one.amplitude_scale - 1 for one in scaled), key=abs, default=0)
        if abs(error) > _NOTABLE_SCALE:
            warn(
                f"these hybrids scale the merger by up to {100 * error:+.0f} % to meet "
                "their inspirals, and so the model's distances will be off; hybridize "
                "with --inspiral SEOBNRv4_opt --amplitude nr, or pass --nr-files"
            )

    def _checked_masses(self, masses: Any) -> tuple[float, ...]:
        """The total masses to fit at, in order; for None, the form's default."""
        noise, f_lower = self.noise, self.noise.low_frequency_cutoff
        mass_per_mf = 1 / (SOLAR_MASS_SECONDS * f_lower)
        reaching = self.hybrids
        if masses is None:
            lowest, highest, count = _DEFAULT_STARTS[self.form]
            # A whole run cannot be made longer, so it need not reach every mass.
            reaching = [one for one in self.hybrids if one.inspiral != NO_INSPIRAL]
            reaching = reaching or [
                min(self.hybrids, key=lambda h: h.frequency_range[0])
            ]
            # The room survives the rounding to three digits.
            lowest = max(lowest, *(1.01 * h.frequency_range[0] for h in reaching))
            starts = np.geomspace(lowest, max(lowest, highest), count)
            masses = [float(f"{start * mass_per_mf:.3g}") for start in starts]
        masses = sorted(set(positives("total_mass", masses)))
        if masses[-1] > _HIGHEST_START * mass_per_mf:
            raise InputError(
                f"at a total mass of {masses[-1]:g} the merger is below {f_lower:g} "
                f"Hz; pass masses up to {math.floor(_HIGHEST_START * mass_per_mf)}"
            )
        if masses[-1] * SOLAR_MASS_SECONDS * noise.high_frequency_cutoff < _RINGDOWN:
            raise InputError(
                f"the ring-down is above the band of {noise} at every total mass up to "
                f"{masses[-1]:g}; add a higher mass, or raise the high-frequency cutoff"
            )
        for hybrid in self.hybrids:
            mass = masses[0] if hybrid in reaching else masses[-1]
            check_start(hybrid, f_lower, mass, [DOMINANT])
        return tuple(masses)

    def masses_of(self, hybrid: Hybrid) -> list[float]:
        """The total masses at which a hybrid fills the band."""
        seconds = hybrid.frequency_range[0] / self.noise.low_frequency_cutoff
        least = (1 - 1e-12) * seconds / SOLAR_MASS_SECONDS
        return [mass for mass in self.total_masses if mass >= least]

    def notes(self) -> Iterator[str]:
        """A note on each wanted mode that is left out or extrapolated."""
        highest, lowest = map(eta_from_mass_ratio, self.family().mass_ratio_range)
        for mode in self._wanted:
            if not (found := self.sources.get(mode)):
                yield (
                    f"mode {mode_name(mode)} is left out; it needs hybrids of two or "
                    "more mass ratios that hold it"
                )
            elif found[-1].eta > lowest + min(_NOTABLE_GAP, lowest) or (
                found[0].eta < highest - _NOTABLE_GAP and not self.base
            ):
                yield (
                    f"mode {mode_name(mode)} is fitted only from q = "
                    f"{found[0].mass_ratio:.3g} to {found[-1].mass_ratio:.3g}, and "
                    "extrapolated beyond; add hybrids that hold it"
                )

    @functools.cached_property
    def ten_parameter_fits(self) -> dict[Hybrid, tuple[PaperParameters, float]]:
        """Each hybrid's own best fit of the paper's form, and its fitting factor."""
        hybrids = track(self.hybrids, "ten-parameter fits", self._progress)
        return {hybrid: ten_parameter_fit(self._target(hybrid)) for hybrid in hybrids}

    def family(self, without: Hybrid | None = None) -> Family:
        """The family of all hybrids, or of all but those of one hybrid's mass ratio."""
        return self._family(
            *(h for h in self.hybrids if not (without and same_mass_ratio(h, without)))
        )

    def _fit(self, *hybrids: Hybrid) -> Family:
        span = [hybrids[0].mass_ratio, hybrids[-1].mass_ratio]
        if self.base:
            span[0] = self.base.mass_ratio_range[0]
        dominant = self.kept or self._fit_dominant(hybrids, span)
        higher = {
            mode_name(mode): self._fit_mode(mode, sources, dominant)
            for mode in self.sources
            if (sources := sources_of(mode, hybrids))
        }
        span = np.clip(span, *dominant.mass_ratio_range).tolist()
        return Family(self.form, dominant.coefficients, span, modes=higher)

    def _fit_dominant(self, hybrids: Sequence[Hybrid], span: list[float]) -> Family:
        etas, ratios = [hybrid.eta for hybrid in hybrids], mass_ratios_of(hybrids)
        degree = min(DEGREE, len(ratios) - 1)
        basis = Basis(degree + 1)
        if self.form == "plus":
            basis = basis_for(
                ratios, degree + 1, self.base.coefficients if self.base else None
            )
            spare = len(ratios) - basis.powers - basis.corrections
            coefficients = fit_plus([*map(self._plus_target, hybrids)], basis, spare)
        else:
            fits = [self.ten_parameter_fits[hybrid][0] for hybrid in hybrids]
            coefficients = fit_paper(etas, fits, degree)
        if self._reparametrise:
            coefficients = reparametrised(
                coefficients, [*map(self._target, hybrids)], span
            )
        # The fits leave the time free. This puts the peak at t = 0.
        untimed = Family(self.form, coefficients | {"peak_to_ring": [0]}, span)
        grid = np.linspace(min(etas), SEAM_ETA if self.base else max(etas), 9).tolist()
        if basis.corrections and basis.powers:
            grid += np.linspace(min(etas), min(max(etas), SEAM_ETA), 5)[1:].tolist()
        delays = [peak_to_ring(form_at(untimed, eta)) for eta in grid]
        smooth = basis._replace(corrections=min(basis.corrections, 1))
        coefficients |= smooth.through(grid, {"peak_to_ring": delays})
        return Family(self.form, coefficients, span)

    def _fit_mode(
        self, mode: ModeIndex, hybrids: Sequence[Hybrid], dominant: Family
    ) -> Coefficients:
        # A mode must follow every correction of (2,2), wherever its own hybrids lie.
        corrections = len(dominant.coefficients.get("psi_9" + HIGH, ()))
        basis = Basis(MODE_DEGREE + 1, corrections)
        if self.base:
            basis = Basis(0, corrections, self.base.mode_coefficients[mode_name(mode)])
        fit, targets = ModeFit(mode, dominant, basis), []
        for hybrid in hybrids:
            own, of_22 = (self._target(hybrid, MODE_GRID, i) for i in (mode, DOMINANT))
            weight = _STAND_IN_WEIGHT if hybrid.is_stand_in else 1.0
            targets.append(fit.aligned(own, of_22, weight))
        return fit.solve(targets)
