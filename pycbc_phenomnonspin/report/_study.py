"""The paper's study, as numbers."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .._support.progress import track
from .._support.units import mass_ratio_from_eta
from ..calibration import DEGREE, Fitter, hybrid_for, same_mass_ratio
from ..comparison import compare
from ..horizon import horizon_distances
from ..hybrid import DEFAULT_START_FREQUENCY, Hybrid, hybridize
from ..model import get_family, without_warnings
from ..noise import noise_curve
from ..nr import NRWaveform, stand_in
from ..overlap import BestFit

PRINTED, REFIT, PLUS = "Printed", "Re-fit", "PhenomNonSpinPlus"
# The paper's runs reach q = 4.
_HIGHEST_MASS_RATIO = 4.05
_STAND_IN_ETAS = (0.25, 0.2275, 0.205, 0.1825, 0.16)


class Detector(NamedTuple):
    """One of the paper's detectors, and its masses in solar masses."""

    name: str
    model: str
    total_masses: tuple[float, ...]
    winning_masses: tuple[float, float]  # where the paper says the full search wins


DETECTORS = (
    Detector("Initial LIGO", "InitialLIGO2007", (30, 60, 100, 150), (100, 300)),
    Detector("Virgo", "Virgo2007", (50, 100, 200, 400), (200, 500)),
    Detector("Advanced LIGO", "AdvancedLIGO2007", (100, 200, 300, 400), (150, 400)),
)


def _to_fit(hybrids: Iterable[Hybrid]) -> list[Hybrid]:
    """One hybrid of each mass ratio; those in the paper's range, if they are enough."""
    distinct: list[Hybrid] = []
    for hybrid in hybrids:
        if not any(same_mass_ratio(hybrid, other) for other in distinct):
            distinct.append(hybrid)
    in_range = [one for one in distinct if one.mass_ratio <= _HIGHEST_MASS_RATIO]
    return in_range if len(in_range) > DEGREE else distinct


class Study:
    """Hybridizes runs, re-fits the paper's form, and tests each family.

    `hybrids` are of the paper's kind, and are fitted. `checks` are more accurate ones,
    with an EOB inspiral and as much of the run as it holds. Each maps to its role:
    "longer" if its run is in the fit, and else "independent". `results` and `horizons`
    are by the family's label and the detector's name, and the first also by hybrid.
    """

    def __init__(
        self,
        runs: Sequence[NRWaveform] | None,
        checks: Sequence[NRWaveform],
        progress: bool,
    ) -> None:
        if runs is None:
            etas = track(_STAND_IN_ETAS, "stand-ins", progress)
            runs = [stand_in("SEOBNRv4_opt", mass_ratio_from_eta(eta)) for eta in etas]
            checks = checks or [stand_in("IMRPhenomT", 2.5)]
        run_of = {hybridize(run): run for run in runs}
        self.fitter = Fitter(_to_fit(run_of), "paper", progress=progress)
        self.hybrids = self.fitter.hybrids
        printed, plus = get_family("PhenomNonSpin"), get_family(PLUS)
        families = {PRINTED: printed, REFIT: self.fitter.family(), PLUS: plus}
        self.families = {label: without_warnings(f) for label, f in families.items()}

        others = [run for hybrid, run in run_of.items() if hybrid not in self.hybrids]
        roles = [(run_of[self.hybrids[end]], "longer") for end in (0, -1)]
        roles += [(run, "independent") for run in (*others, *checks)]
        self.checks = {
            hybrid_for("plus", run, DEFAULT_START_FREQUENCY): role
            for run, role in track(roles, "longer hybrids", progress)
        }

        self.results: dict[tuple[str, str], dict[Hybrid, list[BestFit]]] = {}
        self.horizons = {}
        cases = [(label, detector) for label in families for detector in DETECTORS]
        for label, detector in track(cases, "families and detectors", progress):
            noise, family = noise_curve(detector.model), self.families[label]
            self.results[label, detector.name] = {
                one: compare([one], family, noise, total_masses=detector.total_masses)
                for one in (*self.hybrids, *self.checks)
            }
            horizons = horizon_distances(noise, approximant=family)
            self.horizons[label, detector.name] = horizons

    def fits(
        self,
        family: str,
        detectors: Iterable[Detector] = DETECTORS,
        hybrids: Iterable[Hybrid] = (),
    ) -> list[BestFit]:
        """A family's results at each total mass; by default, for the fitted hybrids."""
        tables = [self.results[family, detector.name] for detector in detectors]
        hybrids = hybrids or self.hybrids
        return [fit for one in hybrids for table in tables for fit in table[one]]
