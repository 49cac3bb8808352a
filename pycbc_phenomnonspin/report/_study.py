"""The paper's study, as numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .._support.progress import track
from .._support.units import mass_ratio_from_eta
from ..calibration._fitter import Fitter
from ..calibration._hybrids import hybrid_for, same_mass_ratio
from ..calibration._inputs import DEGREE
from ..comparison import compare
from ..horizon import Horizons, horizon_distances
from ..hybrid import Hybrid
from ..hybrid._build import DEFAULT_START_FREQUENCY
from ..model import Family, PaperParameters, get_family, without_warnings
from ..noise import noise_curve
from ..nr import NRWaveform, stand_in
from ..overlap import BestFit

PRINTED, REFIT, PLUS = "Printed", "Re-fit", "PhenomNonSpinPlus"
STAND_IN, INDEPENDENT_STAND_IN = "SEOBNRv4_opt", "IMRPhenomT"
# The paper's runs reach q = 4.
HIGHEST_MASS_RATIO = 4.05
_STAND_IN_ETAS = (0.25, 0.2275, 0.205, 0.1825, 0.16)
_INDEPENDENT_MASS_RATIO = 2.5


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


class Check(NamedTuple):
    """A more accurate hybrid: EOB inspiral, and as much of the run as it holds."""

    hybrid: Hybrid
    is_independent: bool  # whether its run was kept out of the re-fit

    @property
    def role(self) -> str:
        """Its kind, in a word for legends and tables."""
        return "independent" if self.is_independent else "longer"


# Keyed by the family's label and the detector's name.
Results = dict[tuple[str, str], list[BestFit]]


@dataclass(frozen=True, eq=False)
class Study:
    """Everything that the report shows."""

    hybrids: list[Hybrid]
    checks: list[Check]
    ten_parameter_fits: list[tuple[PaperParameters, float]]
    fit_masses: tuple[float, ...]
    fit_cutoff: float
    families: dict[str, Family]
    results: Results
    check_results: Results
    horizons: dict[tuple[str, str], Horizons]

    def per_check(
        self, family: str, detector: str
    ) -> list[tuple[Check, list[BestFit]]]:
        """Each check with its results, one for each mass."""
        rows = self.check_results[family, detector]
        count = len(rows) // len(self.checks)
        return [
            (check, rows[index * count : (index + 1) * count])
            for index, check in enumerate(self.checks)
        ]


def _split(runs: Sequence[NRWaveform]) -> tuple[list[int], list[Hybrid]]:
    """The indices of the runs to fit, and every run's hybrid as the paper makes it."""
    hybrids = [hybrid_for("paper", run) for run in runs]
    distinct: list[int] = []
    for index, hybrid in enumerate(hybrids):
        if not any(same_mass_ratio(hybrid, hybrids[other]) for other in distinct):
            distinct.append(index)
    distinct.sort(key=lambda index: hybrids[index].mass_ratio)
    in_range = [i for i in distinct if hybrids[i].mass_ratio <= HIGHEST_MASS_RATIO]
    return in_range if len(in_range) > DEGREE else distinct, hybrids


def run_study(
    runs: Sequence[NRWaveform] | None, check_runs: Sequence[NRWaveform], progress: bool
) -> Study:
    """Hybridize, re-fit the paper's form, and test each family on each detector."""
    if runs is None:
        ratios = [float(mass_ratio_from_eta(eta)) for eta in _STAND_IN_ETAS]
        runs = [stand_in(STAND_IN, q) for q in track(ratios, "stand-ins", progress)]
        check_runs = check_runs or [
            stand_in(INDEPENDENT_STAND_IN, _INDEPENDENT_MASS_RATIO)
        ]
    fitted, all_hybrids = _split(runs)
    fitter = Fitter(
        [all_hybrids[index] for index in fitted], "paper", progress=progress
    )
    families = {
        PRINTED: without_warnings(get_family("PhenomNonSpin")),
        REFIT: without_warnings(fitter.family()),
        PLUS: without_warnings(get_family("PhenomNonSpinPlus")),
    }

    others = [run for index, run in enumerate(runs) if index not in fitted]
    to_check = [(runs[index], False) for index in (fitted[0], fitted[-1])]
    to_check += [(run, True) for run in (*others, *check_runs)]
    checks = [
        Check(hybrid_for("plus", run, DEFAULT_START_FREQUENCY), is_independent)
        for run, is_independent in track(to_check, "longer hybrids", progress)
    ]

    results: Results = {}
    check_results: Results = {}
    horizons = {}
    cases = [(label, detector) for label in families for detector in DETECTORS]
    for label, detector in track(cases, "families and detectors", progress):
        key, family = (label, detector.name), families[label]
        noise, masses = noise_curve(detector.model), detector.total_masses
        results[key] = compare(fitter.hybrids, family, noise, total_masses=masses)
        check_results[key] = compare(
            [check.hybrid for check in checks], family, noise, total_masses=masses
        )
        horizons[key] = horizon_distances(noise, approximant=family)
    return Study(
        fitter.hybrids,
        checks,
        fitter.ten_parameter_fits,
        fitter.total_masses,
        fitter.noise.low_frequency_cutoff,
        families,
        results,
        check_results,
        horizons,
    )
