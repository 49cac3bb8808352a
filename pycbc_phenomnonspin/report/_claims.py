"""The paper's claims, each with a verdict computed from the study."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

from ..horizon import winning_mass_ranges
from ..overlap import BestFit
from ._study import DETECTORS, REFIT, Detector, Study

LEAST_OVERLAP = 0.99
BIAS_LIMITS = {
    "bias_total_mass": ("total mass", 0.03),
    "bias_eta": ("symmetric mass ratio", 0.03),
    "bias_mchirp": ("chirp mass", 0.06),
}
OFFSET_RANGE = (0.04, 0.08)
# The paper says "significantly more sensitive" over rough ranges. We read that as
# this ratio of horizons, and allow each end of a range to miss by this factor.
WINNING_FACTOR, RANGE_SLACK = 1.5, 1.1

Verdict = tuple[str, bool | None]


@dataclass(frozen=True)
class Claim:
    """One claim of the paper, and how each family fares.

    Attributes
    ----------
    statement : str
    measured : tuple of str
        Our worst figure, for each family of the report.
    holds : tuple of bool or None
        The verdict for each; None where the claim does not concern that family.
    """

    statement: str
    measured: tuple[str, ...]
    holds: tuple[bool | None, ...]


def _overlap_verdict(overlaps: Iterable[float]) -> Verdict:
    least = min(overlaps)
    return f"{least:.5f}" if least > 0.999 else f"{least:.4f}", least > LEAST_OVERLAP


def _results(study: Study, family: str) -> list[BestFit]:
    return [
        one for detector in DETECTORS for one in study.results[family, detector.name]
    ]


def _checks_in_range(study: Study, family: str) -> Iterator[float]:
    highest = 1.02 * study.hybrids[-1].mass_ratio
    for detector in DETECTORS:
        for one in study.check_results[family, detector.name]:
            if one.mass_ratio <= highest:
                yield one.fitting_factor


def _family_overlap(study: Study, family: str, overlap: str) -> Verdict:
    return _overlap_verdict(getattr(one, overlap) for one in _results(study, family))


def _bias_verdict(study: Study, family: str, bias: str) -> Verdict:
    largest = max(abs(getattr(one, bias)) for one in _results(study, family))
    return f"{100 * largest:.3g} %", largest < BIAS_LIMITS[bias][1]


def _offset_verdict(study: Study) -> Verdict:
    offsets = sorted(hybrid.amplitude_scale - 1 for hybrid in study.hybrids)
    holds = OFFSET_RANGE[0] <= offsets[0] and offsets[-1] <= OFFSET_RANGE[1]
    return f"{100 * offsets[0]:.1f} to {100 * offsets[-1]:.1f} %", holds


def _range_verdict(study: Study, family: str, detector: Detector) -> Verdict:
    horizons = study.horizons[family, detector.name]
    ranges = winning_mass_ranges(horizons, factor=WINNING_FACTOR)
    low, high = detector.winning_masses
    covered = any(a <= low * RANGE_SLACK and b >= high / RANGE_SLACK for a, b in ranges)
    return " and ".join(f"{a:.0f} to {b:.0f}" for a, b in ranges) or "nowhere", covered


def judge(study: Study) -> list[Claim]:
    """Every claim, in the order of the paper."""
    claims = []

    def add(statement: str, verdict: Callable[[str], Verdict]) -> None:
        measured, holds = zip(*map(verdict, study.families), strict=True)
        claims.append(Claim(statement, measured, holds))

    add(
        "Restricted PN is 6 +- 2 % above the merger's amplitude",
        lambda _: _offset_verdict(study),
    )
    ten = _overlap_verdict(overlap for _, overlap in study.ten_parameter_fits)
    add(
        f"Ten-parameter fitting factors exceed {LEAST_OVERLAP}",
        lambda family: ten if family == REFIT else ("", None),
    )
    for overlap, subject in (
        ("fitting_factor", "The two-parameter family's fitting factor"),
        ("faithfulness", "Its faithfulness"),
    ):
        add(
            f"{subject} exceeds {LEAST_OVERLAP}",
            partial(_family_overlap, study, overlap=overlap),
        )
    for bias, (subject, limit) in BIAS_LIMITS.items():
        add(
            f"The bias in {subject} is under {100 * limit:g} %",
            partial(_bias_verdict, study, bias=bias),
        )
    add(
        f"Fitting factors stay above {LEAST_OVERLAP} on more accurate hybrids",
        lambda family: _overlap_verdict(_checks_in_range(study, family)),
    )
    for detector in DETECTORS:
        low, high = detector.winning_masses
        add(
            f"{detector.name}: the full search wins from {low} to {high} solar masses",
            partial(_range_verdict, study, detector=detector),
        )
    return claims
