"""The fitting factor: the match, maximised over total mass and mass ratio too.

It is defined by Apostolatos, PRD 52, 605. Good templates lie along a narrow ridge of
nearly constant chirp mass. So at each of a few values of eta, `_ridge` predicts the
best total mass and exact matches refine it; the best few values of eta are then refined
too.
"""

import contextlib
import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._approximants import Approximant
from .._support.files import PathLike
from .._support.units import (
    SOLAR_MASS_SECONDS,
    component_masses,
    eta_from_mass_ratio,
    mass_ratio_from_eta,
    newtonian_duration,
)
from ..errors import InputError, positive
from ..model import Family
from ..noise import NoiseCurve, noise_curve, warn_of_emptied_ends
from ._harmonics import harmonics_of, is_one_waveform
from ._match import Grid, Strain, common_end, converged_match, end_of_power
from ._peak import parabola
from ._ridge import Ridge, RidgeFinder

# The search covers eta from here (q = 48), or half the signal's, to 1/4; and masses
# within a factor exp(0.7) = 2 of those with the signal's total mass or chirp mass.
_LEAST_ETA = 0.02
_LOG_MASS_RANGE = 0.7
# More samples of eta tell closer local maxima apart, and cost in proportion.
_ETA_SAMPLES = 14
# Below this match the best template may follow only part of the band, and there are
# many local maxima. The search is then repeated with more values of eta, and with
# predictions that leave out these fractions of the signal's power at low frequency.
_POOR_MATCH = 0.96
_THOROUGH_ETA_SAMPLES = 40
_THOROUGH_SHARES = (0.0, 0.05, 0.15, 0.3)
# A (2,2) template may also do best on a harmonic m of a heavy, inclined signal, at near
# 2 / m of its mass. That mass is refined if it has this fraction of the best match.
_HARMONICS = (2, 3, 4, 5)
_HARMONIC_SHARE = 0.5
# The step in log M: this fraction of the ridge's width, up to a limit. A longer one is
# faster, and may step over the top.
_STEP_SHARE = 0.3
_LONGEST_STEP = 0.05
# Local maxima along eta are refined if they are this near the highest, up to so many.
# With these, tests/overlap finds the result within 1e-4 of that of a dense grid.
_PEAK_MARGIN = 0.01
_MOST_PEAKS = 3
# Room in the band for templates that are lighter than the signal.
_BAND_MARGIN = 1.5
# Beyond this the ridge is too narrow to predict.
_MOST_CYCLES = 1e6


@dataclass(frozen=True)
class BestFit:
    """How well a family of templates recovers one signal.

    Attributes
    ----------
    mass_ratio, total_mass : float
        The signal's, with the ratio from 1 up and the mass in solar masses.
    faithfulness : float
        The match with the template of the signal's own masses.
    fitting_factor : float
        The best match with any template.
    best_total_mass, best_eta : float
        That template's total mass and symmetric mass ratio.
    """

    mass_ratio: float
    total_mass: float
    faithfulness: float
    fitting_factor: float
    best_total_mass: float
    best_eta: float

    @property
    def eta(self) -> float:
        """The signal's symmetric mass ratio."""
        return float(eta_from_mass_ratio(self.mass_ratio))

    @property
    def bias_total_mass(self) -> float:
        """(best - true) / true, for the total mass."""
        return self.best_total_mass / self.total_mass - 1

    @property
    def bias_eta(self) -> float:
        """(best - true) / true, for the symmetric mass ratio."""
        return self.best_eta / self.eta - 1

    @property
    def bias_mchirp(self) -> float:
        """(best - true) / true, for the chirp mass."""
        return (1 + self.bias_total_mass) * (1 + self.bias_eta) ** 0.6 - 1


def _template(
    model: Approximant, total_mass: float, eta: float, inclination: float | None = None
) -> Strain:
    """The face-on h+ or, at an `inclination`, the harmonics."""
    mass1, mass2 = component_masses(total_mass, float(mass_ratio_from_eta(eta)))
    if inclination is None:
        return functools.partial(model.strain, mass1=mass1, mass2=mass2)
    return lambda points: harmonics_of(model, points, mass1, mass2, inclination)


@dataclass
class _Maximiser:
    """Maximises over the mass at each eta, and over eta outside that.

    Nesting the two follows the ridge however it bends, and makes eta = 1/4 a plain
    bound. The ridge is predicted from the signal seen `face_on`, whose phase is
    smooth; None if the signal's own is. `total_mass` and `eta` are the signal's.
    """

    signal: Strain
    face_on: Strain | None
    total_mass: float
    eta: float
    templates: Approximant
    inclination: float | None
    noise: NoiseCurve
    f_upper: float

    def __post_init__(self) -> None:
        smooth = self.face_on or self.signal
        self._ridges = RidgeFinder(smooth, self.noise, self.f_upper)
        self._is_thorough = False
        self._found: dict[float, tuple[float, float]] = {}  # eta: match, mass

    def template(self, total_mass: float, eta: float) -> Strain:
        return _template(self.templates, total_mass, eta, self.inclination)

    def _use(self, grid: Grid) -> None:
        self._grid, self._unit = grid, grid.unit(self.signal(grid.frequencies))

    def _match(self, total_mass: float, eta: float) -> float:
        strain = self.template(total_mass, eta)(self._grid.frequencies)
        return self._grid.match(self._unit, strain)

    def _over_mass(self, eta: float, to_beat: float = 0.0) -> float:
        """The best match at `eta`; only roughly, if there is a match `to_beat`."""
        same_chirp = 0.6 * math.log(self.eta / eta)
        lightest = self.total_mass * math.exp(min(same_chirp, 0) - _LOG_MASS_RANGE)
        found = [(0.0, self.total_mass)]
        with contextlib.suppress(InputError):  # The model may have no waveform here.
            for ridge in self._ridges.find(
                _template(self.templates, lightest, eta),
                abs(same_chirp) + 2 * _LOG_MASS_RANGE,
                _THOROUGH_SHARES if self._is_thorough else (0.0,),
            ):
                found.append(self._best_near(ridge, lightest, eta, to_beat))
            for m in _HARMONICS if self._is_thorough and self.face_on else ():
                mass = self.total_mass * 2 / m
                if self._match(mass, eta) > _HARMONIC_SHARE * max(found)[0]:
                    broad = Ridge(log_mass=0.0, width=math.inf, residual=0.5)
                    found.append(self._best_near(broad, mass, eta, to_beat))
        self._found[eta] = max(found)
        return self._found[eta][0]

    def _best_near(
        self, ridge: Ridge, lightest: float, eta: float, to_beat: float
    ) -> tuple[float, float]:
        """The best match near a predicted `ridge`, and its total mass."""
        step = min(_STEP_SHARE * ridge.width, _LONGEST_STEP)

        def mass(steps: float) -> float:
            return lightest * math.exp(ridge.log_mass + steps * step)

        @functools.cache
        def match(steps: float) -> float:
            return self._match(mass(steps), eta)

        if to_beat and 1 - match(0) > 0.05 + 2 * (1 - to_beat):
            return match(0), mass(0)  # Refining it would not be enough.
        # The more phase is left over, the further off the prediction can be.
        half_width = min(1 + int(4 * ridge.residual), 12)
        best: float = max(range(-half_width, half_width + 1), key=match)
        while abs(best) < 40 and match(best) < max(match(best - 1), match(best + 1)):
            best = max(best - 1, best + 1, key=match)
        # Parabolas through three points then place the top between the steps.
        for spacing in (1,) if to_beat else (1, 0.1):
            offset, _ = parabola(*(match(best + k * spacing) for k in (-1, 0, 1)))
            best = max(best, best + spacing * float(offset), key=match)
        return match(best), mass(best)

    def _best(self) -> tuple[float, float]:
        eta = max(self._found, key=lambda eta: self._found[eta][0])
        return self._found[eta][1], eta

    def _profile(self, count: int) -> tuple[list[float], list[float]]:
        """Ascending values of eta, and roughly the best match at each."""
        least = min(_LEAST_ETA, self.eta / 2)
        even = np.linspace(math.sqrt(least), 0.5, count) ** 2
        etas = sorted({self.eta, least, 0.25, *even[1:-1].tolist()})
        to_beat = 0.0
        for eta in sorted(etas, key=lambda eta: abs(eta - self.eta)):
            to_beat = max(to_beat, self._over_mass(eta, to_beat))
        return etas, [self._found[eta][0] for eta in etas]

    def run(self) -> tuple[float, float]:
        """The total mass and eta of the best template."""
        f_lower = self.noise.low_frequency_cutoff
        delta_f = min(f_lower / 24, (self.f_upper - f_lower) / 1024)
        self._use(Grid.over(self.noise, self.f_upper, delta_f))
        etas, profile = self._profile(_ETA_SAMPLES)
        if max(profile) < _POOR_MATCH:
            self._is_thorough = True
            etas, profile = self._profile(_THOROUGH_ETA_SAMPLES)

        mismatch = 1 - max(profile)
        # An error in the match moves its maximum only at second order.
        tolerance, leader = 5e-5 + 5e-4 * mismatch, self.template(*self._best())
        _, grid = converged_match(
            self.signal, leader, self.noise, self.f_upper, tolerance
        )
        self._use(grid)
        self._found.clear()
        peaks = [
            index
            for index, value in enumerate(profile)
            if value == max(profile[max(index - 1, 0) : index + 2])
            and 1 - value <= 1.2 * mismatch + _PEAK_MARGIN
        ]
        from scipy.optimize import minimize_scalar

        for index in sorted(peaks, key=profile.__getitem__)[-_MOST_PEAKS:]:
            at_peak = self._over_mass(etas[index])
            if etas[index] == 0.25 and self._over_mass(0.2499) < at_peak:
                continue  # The match still rises at the edge.
            around = etas[max(index - 1, 0) : index + 2]
            minimize_scalar(
                lambda eta: -self._over_mass(float(eta)),
                bounds=(around[0], around[-1]),
                options={"xatol": 2e-4 * around[-1]},
            )
        return self._best()


def _check_cycles(total_mass: float, eta: float, f_lower: float) -> None:
    start = total_mass * SOLAR_MASS_SECONDS * f_lower
    cycles = 1.6 * start * newtonian_duration(eta, max(start, 1e-30))
    if cycles > _MOST_CYCLES:
        raise InputError(
            f"the signal has {cycles:.2g} cycles from {f_lower:g} Hz, over the limit "
            f"of {_MOST_CYCLES:.0e}; raise the mass or the low-frequency cutoff"
        )


def fitting_factor(
    signal: Strain,
    mass1: float,
    mass2: float,
    approximant: str | Family,
    noise: Any,
    *,
    low_frequency_cutoff: float | None = None,
    calibration_file: PathLike | None = None,
) -> BestFit:
    """Find the non-spinning template that best matches a signal.

    The search covers mass ratios from 1 to 48 (or to half the signal's eta), and
    starts within a factor of 2 of the signal's total or chirp mass.

    Parameters
    ----------
    signal : callable
        Maps ascending frequencies in Hz to complex strain, such as
        ``lambda f: hybrid.strain(f, total_mass)``.
    mass1, mass2 : float
        The signal's masses, in solar masses.
    approximant : str or Family
        The templates: any PyCBC approximant, or a family.
    noise : NoiseCurve, str or pycbc.types.FrequencySeries
        Anything that `noise.noise_curve` takes.
    low_frequency_cutoff : float, optional
        In Hz; by default that of `noise`.
    calibration_file : path-like, optional
        For ``PhenomNonSpinCustom``.

    Returns
    -------
    BestFit
        The fitting factor is never below the faithfulness.

    Examples
    --------
    >>> from pycbc_phenomnonspin.model import get_family
    >>> from pycbc_phenomnonspin.overlap import fitting_factor
    >>> signal = lambda f: get_family("PhenomNonSpinPlus").strain(f, 40, 20)
    >>> best = fitting_factor(signal, 40, 20, "PhenomNonSpin", "aLIGOZeroDetHighPower")
    >>> print(f"{best.faithfulness:.2f} {best.fitting_factor:.2f}")
    0.91 0.99
    """
    if not callable(signal):
        raise InputError(
            f"signal is a {type(signal).__name__}; pass a function of frequency"
        )
    curve = noise_curve(noise, low_frequency_cutoff=low_frequency_cutoff)
    light, heavy = sorted([positive("mass1", mass1), positive("mass2", mass2)])
    templates = Approximant.resolve(approximant, calibration_file, heavy / light)
    warn_of_emptied_ends(curve, light + heavy)
    return best_fit(signal, heavy + light, heavy / light, templates, curve)


def best_fit(
    signal: Strain,
    total_mass: float,
    mass_ratio: float,
    templates: Approximant,
    curve: NoiseCurve,
    inclination: float | None = None,
    face_on: Strain | None = None,
) -> BestFit:
    """`fitting_factor`; or that of a whole signal, given also as seen `face_on`.

    The templates then have its `inclination`, and any orbital phase and polarisation.
    """
    eta = float(eta_from_mass_ratio(mass_ratio))
    _check_cycles(total_mass, eta, curve.low_frequency_cutoff)
    if inclination is not None:
        # Away from equal masses, where odd m vanish. One waveform is far cheaper.
        probe = _template(templates, total_mass, min(eta, 0.249), inclination)
        if is_one_waveform(probe(curve.low_frequency_cutoff * np.linspace(1, 3, 41))):
            inclination = None
    nominal = _template(templates, total_mass, eta, inclination)
    f_upper = common_end(signal, nominal, curve)
    faithfulness = converged_match(signal, nominal, curve, f_upper, 1e-6)[0]

    widened = min(_BAND_MARGIN * f_upper, curve.high_frequency_cutoff)
    search = _Maximiser(
        signal, face_on, total_mass, eta, templates, inclination, curve, widened
    )
    best = search.run()
    template = search.template(*best)
    f_upper = max(f_upper, end_of_power(template, curve))
    value = converged_match(signal, template, curve, f_upper, 1e-6)[0]
    if value <= faithfulness:
        value, best = faithfulness, (total_mass, eta)
    return BestFit(mass_ratio, total_mass, faithfulness, value, *best)
