"""The paper's claims, each with a verdict computed from the study."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..horizon import winning_mass_ranges
from ._study import DETECTORS, REFIT, Study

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

# A claim's statement, our figure, and whether the claim holds.
Verdict = tuple[str, str, bool | None]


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


def _on_overlaps(statement: str, overlaps: Iterable[float]) -> Verdict:
    """The verdict on a `statement` with a place for the least overlap allowed."""
    least = min(overlaps)
    measured = f"{least:.5f}" if least > 0.999 else f"{least:.4f}"
    return statement.format(LEAST_OVERLAP), measured, least > LEAST_OVERLAP


def _verdicts(study: Study, family: str) -> Iterator[Verdict]:
    """How one family fares on every claim, in the order of the paper."""
    offsets = sorted(hybrid.amplitude_scale - 1 for hybrid in study.hybrids)
    yield (
        "Restricted PN is 6 +- 2 % above the merger's amplitude",
        f"{100 * offsets[0]:.1f} to {100 * offsets[-1]:.1f} %",
        OFFSET_RANGE[0] <= offsets[0] and offsets[-1] <= OFFSET_RANGE[1],
    )
    overlaps = [overlap for _, overlap in study.fitter.ten_parameter_fits.values()]
    ten = _on_overlaps("Ten-parameter fitting factors exceed {}", overlaps)
    yield ten if family == REFIT else (ten[0], "", None)

    fits = study.fits(family)
    overlaps = [fit.fitting_factor for fit in fits]
    yield _on_overlaps("The two-parameter family's fitting factor exceeds {}", overlaps)
    yield _on_overlaps("Its faithfulness exceeds {}", [f.faithfulness for f in fits])
    for bias, (subject, limit) in BIAS_LIMITS.items():
        largest = max(abs(getattr(fit, bias)) for fit in fits)
        statement = f"The bias in {subject} is under {100 * limit:g} %"
        yield statement, f"{100 * largest:.3g} %", largest < limit

    highest = 1.02 * study.hybrids[-1].mass_ratio
    fits = study.fits(family, hybrids=study.checks)
    overlaps = [fit.fitting_factor for fit in fits if fit.mass_ratio <= highest]
    statement = "Fitting factors stay above {} on more accurate hybrids"
    yield _on_overlaps(statement, overlaps)
    for name, _, _, (low, high) in DETECTORS:
        horizons = study.horizons[family, name]
        ranges = winning_mass_ranges(horizons, factor=WINNING_FACTOR)
        yield (
            f"{name}: the full search wins from {low} to {high} solar masses",
            " and ".join(f"{a:.0f} to {b:.0f}" for a, b in ranges) or "nowhere",
            any(a <= low * RANGE_SLACK and b >= high / RANGE_SLACK for a, b in ranges),
        )


def judge(study: Study) -> tuple[Claim, ...]:
    """Every claim, with the verdicts of all families."""
    by_claim = zip(*(_verdicts(study, name) for name in study.families), strict=True)
    columns = (zip(*verdicts, strict=True) for verdicts in by_claim)
    return tuple(Claim(words[0], measured, holds) for words, measured, holds in columns)
