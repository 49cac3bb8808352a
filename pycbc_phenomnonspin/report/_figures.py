"""The report's figures, in the order of the paper."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from .._support.units import SOLAR_MASS_SECONDS, newtonian_amplitude
from ..calibration._paper_fit import table_values
from ..model import paper_form
from ..plots import plot_horizons, plot_hybrid_spectra, plot_hybrids
from ..plots._calibration import plot_parameters
from ..plots._comparison import (
    BIAS_LABELS,
    ETA_LABEL,
    MASS_LABEL,
    draw_bias,
    draw_mismatch,
    draw_mismatch_line,
    mark_paper_level,
)
from ..plots._style import COLOURS, new_figure, plain
from ._claims import BIAS_LIMITS, LEAST_OVERLAP, WINNING_FACTOR
from ._study import DETECTORS, PRINTED, REFIT, Study


class Picture(NamedTuple):
    """A figure that is drawn when asked for."""

    name: str
    heading: str
    caption: str
    draw: Callable[[], Figure]


def _ten_parameter_overlaps(study: Study) -> Figure:
    figure, ((axes,),) = new_figure(panel=(6.4, 3.4))
    overlaps = [overlap for _, overlap in study.ten_parameter_fits]
    axes.plot(
        [hybrid.eta for hybrid in study.hybrids], overlaps, "o-", label="Best fit"
    )
    axes.axhline(LEAST_OVERLAP, color="black", linestyle=":", label="The paper's claim")
    axes.set(xlabel=ETA_LABEL, ylabel="Fitting factor, white noise")
    axes.legend()
    return figure


def _best_fit(study: Study) -> Figure:
    hybrid, (form, _) = study.hybrids[0], study.ten_parameter_fits[0]
    lowest = study.fit_masses[0] * SOLAR_MASS_SECONDS * study.fit_cutoff
    mf = np.geomspace(lowest, min(hybrid.frequency_range[1], 0.14), 600)
    amplitude, phase = hybrid.spectrum(mf)
    fit_amplitude = newtonian_amplitude(hybrid.eta) * form.amplitude(np.pi * mf)
    inside = fit_amplitude > 0
    fit_amplitude, fit_phase = fit_amplitude[inside], form.phase(np.pi * mf[inside])
    weights = (amplitude * mf)[inside]
    line = np.polyfit(mf[inside], fit_phase - phase[inside], 1, w=weights)
    fit_phase -= np.polyval(line, mf[inside])

    figure, (panels,) = new_figure(1, 3, panel=(4.0, 3.3))
    hybrid_style = {
        "color": COLOURS[4],
        "lw": 3,
        "label": f"Hybrid, {plain(hybrid.label)}",
    }
    fit_style = {
        "color": COLOURS[0],
        "linestyle": "--",
        "label": "Ten-parameter best fit",
    }
    panels[0].loglog(mf, amplitude, **hybrid_style)
    panels[0].loglog(mf[inside], fit_amplitude, **fit_style)
    panels[1].semilogx(mf, phase, **hybrid_style)
    panels[1].semilogx(mf[inside], fit_phase, **fit_style)
    panels[2].semilogx(mf[inside], fit_phase - phase[inside], color=COLOURS[0])
    labels = "Amplitude ($M^2 / D$)", "Phase (rad)", "Phase, fit minus hybrid (rad)"
    for axes, label in zip(panels, labels, strict=True):
        axes.set(xlabel="Frequency $Mf$", ylabel=label)
    panels[0].legend(fontsize="small", loc="lower left")
    return figure


def _parameters(study: Study, names: tuple[str, ...]) -> Figure:
    points = {
        hybrid.eta: table_values(form, hybrid.eta)
        for hybrid, (form, _) in zip(
            study.hybrids, study.ten_parameter_fits, strict=True
        )
    }
    printed = {"The paper's": [study.families[PRINTED]]}
    return plot_parameters(study.families[REFIT], points, printed, names)


def _by_family_and_detector(
    study: Study, draw: Callable[[Any, str, str], Any]
) -> tuple[Figure, Any]:
    """A row for each family and a column for each detector."""
    figure, grid = new_figure(
        len(study.families), len(DETECTORS), panel=(3.7, 2.6), sharex="col", sharey=True
    )
    for row, family in zip(grid, study.families, strict=True):
        for axes, detector in zip(row, DETECTORS, strict=True):
            draw(axes, family, detector.name)
            axes.set_title(f"{family}, {detector.name}", fontsize="medium")
            axes.label_outer()
    # A fixed layout: solving for one would take longer than the drawing.
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.07, 0.07, 0.99, 0.96, 0.06, 0.17)
    return figure, grid


def _mismatches(study: Study, overlap: str) -> Figure:
    figure, grid = _by_family_and_detector(
        study, lambda axes, *key: draw_mismatch(axes, study.results[key], overlap)
    )
    figure.subplots_adjust(bottom=0.14)
    for axes in grid[-1]:
        axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, -0.24),
            ncols=3,
            fontsize=8.5,
            columnspacing=0.8,
            frameon=False,
        )
    return figure


def _biases(study: Study, bias: str) -> Figure:
    norm = LogNorm(0.01, 100, clip=True)
    figure, grid = _by_family_and_detector(
        study, lambda axes, *key: draw_bias(axes, study.results[key], bias, norm)
    )
    figure.subplots_adjust(right=0.9)
    bar = figure.colorbar(
        grid[0, 0].images[0],
        figure.add_axes((0.915, 0.07, 0.018, 0.89)),
        label=BIAS_LABELS[bias],
        format="%g",
    )
    bar.ax.axhline(100 * BIAS_LIMITS[bias][1], color="black", linewidth=3)
    return figure


def _checks(study: Study) -> Figure:
    def draw(axes: Any, family: str, detector: str) -> None:
        for index, (check, rows) in enumerate(study.per_check(family, detector)):
            draw_mismatch_line(
                axes,
                [one.total_mass for one in rows],
                [one.fitting_factor for one in rows],
                index,
                f"{plain(check.hybrid.label)}, {check.role}",
            )
        mark_paper_level(axes)
        axes.set(xlabel=MASS_LABEL, ylabel="1 \N{MINUS SIGN} fitting factor")

    figure, grid = _by_family_and_detector(study, draw)
    handles, labels = grid[0, 0].get_legend_handles_labels()
    figure.subplots_adjust(bottom=min(0.08 + 0.028 * -(-len(labels) // 3), 0.6))
    figure.legend(handles, labels, loc="lower center", ncols=3, frameon=False)
    return figure


def pictures(study: Study) -> Iterator[Picture]:
    """Every results figure of the paper."""
    last = len(study.hybrids) - 1
    shown = [study.hybrids[index] for index in (0, last // 2, last)]
    yield Picture(
        "hybrids_in_time",
        "Hybrids in time",
        "The merger, the matched 3.5PN TaylorT1 inspiral, and the hybrid that passes "
        "from one to the other in the shaded window.",
        partial(plot_hybrids, shown),
    )
    yield Picture(
        "hybrids_in_frequency",
        "Hybrids in frequency",
        "Fourier amplitude and phase of the same hybrids.",
        partial(plot_hybrid_spectra, shown),
    )
    yield Picture(
        "ten_parameter_fitting_factors",
        "Ten-parameter fitting factors",
        f"Each hybrid's own best fit in white noise from {study.fit_cutoff:g} Hz; the "
        f"least over total masses of {study.fit_masses[0]:g} to "
        f"{study.fit_masses[-1]:g} solar masses.",
        partial(_ten_parameter_overlaps, study),
    )
    yield Picture(
        "best_fit",
        "A hybrid and its best fit",
        "The fit has the restricted PN amplitude, and is aligned in time and phase.",
        partial(_best_fit, study),
    )
    for kind, names in (
        ("amplitude", paper_form.FREQUENCY_NAMES),
        ("phase", paper_form.PHASE_NAMES),
    ):
        yield Picture(
            f"{kind}_parameters",
            f"The {kind} parameters against η",
            "The best fits, the quadratics through them, and the printed quadratics.",
            partial(_parameters, study, names),
        )
    for name, overlap, meaning in (
        ("effectualness", "fitting_factor", "with the best template of the family"),
        ("faithfulness", "faithfulness", "with the template of the same masses"),
    ):
        yield Picture(
            name,
            name.capitalize(),
            f"Each TaylorT1 hybrid's mismatch {meaning}. Lower is better.",
            partial(_mismatches, study, overlap),
        )
    for bias, (subject, limit) in BIAS_LIMITS.items():
        yield Picture(
            bias,
            f"Bias in {subject}",
            "How far the best template lies from each TaylorT1 hybrid. The mark on the "
            f"colour bar is the paper's {100 * limit:g} %.",
            partial(_biases, study, bias),
        )
    yield Picture(
        "longer_and_independent",
        "Longer and independent runs",
        "Hybrids with an EOB inspiral, joined as early as each run allows. “Longer” "
        "ones come from runs in the re-fit, “independent” ones from runs outside it.",
        partial(_checks, study),
    )
    yield Picture(
        "horizons",
        "Horizon distances",
        "The four searches, with the printed coefficients as the full waveform. The "
        f"bar marks where it sees {WINNING_FACTOR:g} times as far as any other search.",
        partial(
            plot_horizons,
            [study.horizons[PRINTED, detector.name] for detector in DETECTORS],
            factor=WINNING_FACTOR,
        ),
    )
