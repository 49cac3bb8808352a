"""The report's numbers, as tables."""

from collections.abc import Sequence
from typing import NamedTuple

from ..calibration._paper_fit import table_values
from ..comparison import COLUMNS
from ..horizon import SEARCHES
from ..hybrid import Hybrid
from ..model import paper_form
from ._claims import Claim
from ._study import PRINTED, REFIT, Results, Study


class Table(NamedTuple):
    """A header and its rows."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]


def _coefficients(study: Study, names: Sequence[str]) -> Table:
    header = ["parameter"]
    rows: list[list[object]] = [[name] for name in names]
    for family, prefix in (PRINTED, "printed"), (REFIT, "refit"):
        header += [f"{prefix}_{power}" for power in ("eta2", "eta", "1")]
        for row, name in zip(rows, names, strict=True):
            row += study.families[family].coefficients[name]
    return Table(header, rows)


def _hybrids(study: Study) -> Table:
    roles = [(hybrid, "re-fit") for hybrid in study.hybrids]
    roles += [(check.hybrid, check.role) for check in study.checks]
    header = (
        "source merger role mass_ratio inspiral window_start window_end amplitude_scale"
    )
    rows = [
        [
            hybrid.source,
            "stand-in" if hybrid.is_stand_in else "NR",
            role,
            hybrid.mass_ratio,
            hybrid.inspiral,
            *(hybrid.window or ("", "")),
            hybrid.amplitude_scale,
        ]
        for hybrid, role in roles
    ]
    return Table(header.split(), rows)


def _ten_parameters(study: Study) -> Table:
    rows = [
        [hybrid.label, hybrid.eta, overlap, *table_values(form, hybrid.eta).values()]
        for hybrid, (form, overlap) in zip(
            study.hybrids, study.ten_parameter_fits, strict=True
        )
    ]
    return Table(
        ["hybrid", "eta", "fitting_factor", *paper_form.COEFFICIENT_NAMES], rows
    )


def _overlaps(results: Results, hybrids: Sequence[Hybrid]) -> Table:
    rows = [
        [*key, hybrids[index * len(hybrids) // len(fits)].label]
        + [getattr(one, column) for column in COLUMNS]
        for key, fits in results.items()
        for index, one in enumerate(fits)
    ]
    return Table(["family", "detector", "hybrid", *COLUMNS], rows)


def _horizons(study: Study) -> Table:
    rows = [
        [*key, *row]
        for key, horizons in study.horizons.items()
        for row in zip(
            horizons.total_mass,
            *(horizons.distance[name] for name in SEARCHES),
            strict=True,
        )
    ]
    distances = [f"{name}_euclidean_mpc" for name in SEARCHES]
    return Table(["family", "detector", "detector_frame_total_mass", *distances], rows)


def tables(study: Study, claims: Sequence[Claim]) -> dict[str, Table]:
    """Every table, by the name of its file."""
    verdicts = [
        [claim.statement, family, measured, "yes" if holds else "no"]
        for claim in claims
        for family, measured, holds in zip(
            study.families, claim.measured, claim.holds, strict=True
        )
        if holds is not None
    ]
    return {
        "claims": Table(["claim", "family", "measured", "holds"], verdicts),
        "hybrids": _hybrids(study),
        "amplitude_coefficients": _coefficients(study, paper_form.FREQUENCY_NAMES),
        "phase_coefficients": _coefficients(study, paper_form.PHASE_NAMES),
        "ten_parameter_fits": _ten_parameters(study),
        "overlaps": _overlaps(study.results, study.hybrids),
        "longer_and_independent": _overlaps(
            study.check_results, [check.hybrid for check in study.checks]
        ),
        "horizons": _horizons(study),
    }
