"""The report's numbers, as tables."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from ..calibration import table_values
from ..comparison import COLUMNS
from ..horizon import SEARCHES
from ..hybrid import Hybrid
from ..model import paper_form
from ._claims import Claim
from ._study import PRINTED, REFIT, Study

# The header, and then the rows.
Rows = Iterator[Sequence]


def _claims(study: Study, claims: Iterable[Claim]) -> Rows:
    yield "claim", "family", "measured", "holds"
    for claim in claims:
        verdicts = zip(study.families, claim.measured, claim.holds, strict=True)
        for family, measured, holds in verdicts:
            if holds is not None:
                yield claim.statement, family, measured, "yes" if holds else "no"


def _hybrids(study: Study) -> Rows:
    run = "source", "merger", "role", "mass_ratio"
    yield *run, "inspiral", "window_start", "window_end", "amplitude_scale"
    for one, role in (dict.fromkeys(study.hybrids, "re-fit") | study.checks).items():
        merger = "stand-in" if one.is_stand_in else "NR"
        origin = one.source, merger, role, one.mass_ratio
        yield *origin, one.inspiral, *(one.window or ("", "")), one.amplitude_scale


def _coefficients(study: Study, names: Iterable[str]) -> Rows:
    powers = "eta2", "eta", "1"
    yield "parameter", *(f"{who}_{p}" for who in ("printed", "refit") for p in powers)
    printed, refit = (study.families[label].coefficients for label in (PRINTED, REFIT))
    for name in names:
        yield name, *printed[name], *refit[name]


def _ten_parameters(study: Study) -> Rows:
    yield "hybrid", "eta", "fitting_factor", *paper_form.COEFFICIENT_NAMES
    for one, (form, overlap) in study.fitter.ten_parameter_fits.items():
        yield one.label, one.eta, overlap, *table_values(form, one.eta).values()


def _overlaps(study: Study, hybrids: Collection[Hybrid]) -> Rows:
    yield "family", "detector", "hybrid", *COLUMNS
    for key, results in study.results.items():
        for hybrid in hybrids:
            for fit in results[hybrid]:
                yield *key, hybrid.label, *(getattr(fit, name) for name in COLUMNS)


def _horizons(study: Study) -> Rows:
    distances = [f"{name}_euclidean_mpc" for name in SEARCHES]
    yield "family", "detector", "detector_frame_total_mass", *distances
    for key, horizons in study.horizons.items():
        columns = horizons.total_mass, *(horizons.distance[name] for name in SEARCHES)
        yield from ((*key, *row) for row in zip(*columns, strict=True))


def tables(study: Study, claims: Iterable[Claim]) -> dict[str, list[Sequence]]:
    """Every table, by the name of its file. The first row is the header."""
    rows = {
        "claims": _claims(study, claims),
        "hybrids": _hybrids(study),
        "amplitude_coefficients": _coefficients(study, paper_form.FREQUENCY_NAMES),
        "phase_coefficients": _coefficients(study, paper_form.PHASE_NAMES),
        "ten_parameter_fits": _ten_parameters(study),
        "overlaps": _overlaps(study, study.hybrids),
        "longer_and_independent": _overlaps(study, study.checks),
        "horizons": _horizons(study),
    }
    return {name: list(table) for name, table in rows.items()}
