"""The report's figures, in the order of the paper."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from .. import plots
from .._support.units import SOLAR_MASS_SECONDS, newtonian_amplitude
from ..calibration import table_values
from ..model import paper_form
from ._claims import BIAS_LIMITS, LEAST_OVERLAP, WINNING_FACTOR
from ._study import DETECTORS, PRINTED, REFIT, Detector, Study


class Picture(NamedTuple):
    """A figure that is drawn when asked for."""

    name: str
    heading: str
    caption: str
    draw: Callable[[], Figure]
    table: tuple[str, str] | None = None
    """The name and the caption of a table that the page shows after it."""
    shows_mergers: bool = True


def _ten_parameter_overlaps(study: Study) -> Figure:
    figure, ((axes,),) = plots.new_figure(panel=(6.4, 3.4))
    overlaps = [overlap for _, overlap in study.fitter.ten_parameter_fits.values()]
    axes.plot([one.eta for one in study.hybrids], overlaps, "o-", label="Best fit")
    axes.axhline(LEAST_OVERLAP, color="black", linestyle=":", label="The paper's claim")
    axes.set(xlabel=plots.ETA_LABEL, ylabel="Fitting factor, white noise")
    axes.legend()
    return figure


def _best_fit(study: Study) -> Figure:
    hybrid, fitter = study.hybrids[0], study.fitter
    form, _ = fitter.ten_parameter_fits[hybrid]
    seconds = fitter.total_masses[0] * SOLAR_MASS_SECONDS
    lowest = seconds * fitter.noise.low_frequency_cutoff
    mf = np.geomspace(lowest, min(hybrid.frequency_range[1], 0.14), 600)
    amplitude, phase = hybrid.spectrum(mf)
    fit_amplitude = newtonian_amplitude(hybrid.eta) * form.amplitude(np.pi * mf)
    inside = fit_amplitude > 0
    fit_amplitude, fit_phase = fit_amplitude[inside], form.phase(np.pi * mf[inside])
    weights = (amplitude * mf)[inside]
    line = np.polyfit(mf[inside], fit_phase - phase[inside], 1, w=weights)
    fit_phase -= np.polyval(line, mf[inside])

    figure, (panels,) = plots.new_figure(1, 3, panel=(4.0, 3.3))
    label = f"Hybrid, {plots.plain(hybrid.label)}"
    blue, orange = plots.COLOURS[0], plots.COLOURS[4]
    curves = (panels[0], amplitude, fit_amplitude), (panels[1], phase, fit_phase)
    for axes, values, fit in curves:
        axes.semilogx(mf, values, color=orange, lw=3, label=label)
        axes.semilogx(mf[inside], fit, "--", color=blue, label="Ten-parameter best fit")
    panels[0].set_yscale("log")
    panels[2].semilogx(mf[inside], fit_phase - phase[inside], color=blue)
    labels = "Amplitude ($M^2 / D$)", "Phase (rad)", "Phase, fit minus hybrid (rad)"
    for axes, label in zip(panels, labels, strict=True):
        axes.set(xlabel="Frequency $Mf$", ylabel=label)
    panels[0].legend(fontsize="small", loc="lower left")
    return figure


def _parameters(study: Study, names: tuple[str, ...]) -> Figure:
    fits = study.fitter.ten_parameter_fits.items()
    points = {hybrid.eta: table_values(form, hybrid.eta) for hybrid, (form, _) in fits}
    printed = {"The paper's": [study.families[PRINTED]]}
    return plots.plot_parameters(study.families[REFIT], points, printed, names)


def _by_family_and_detector(
    study: Study, draw: Callable[[Any, str, Detector], Any]
) -> tuple[Figure, Any]:
    """A row for each family and a column for each detector."""
    figure, grid = plots.new_figure(
        len(study.families), len(DETECTORS), panel=(3.7, 2.6), sharex="col", sharey=True
    )
    for row, family in zip(grid, study.families, strict=True):
        for axes, detector in zip(row, DETECTORS, strict=True):
            draw(axes, family, detector)
            axes.set_title(f"{family}, {detector.name}", fontsize="medium")
            axes.label_outer()
    # A fixed layout: solving for one would take longer than the drawing.
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.07, 0.07, 0.99, 0.96, 0.06, 0.17)
    return figure, grid


def _mismatches(study: Study, overlap: str) -> Figure:
    figure, grid = _by_family_and_detector(
        study, lambda axes, f, d: plots.draw_mismatch(axes, study.fits(f, [d]), overlap)
    )
    figure.subplots_adjust(bottom=0.14)
    below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.24), "frameon": False}
    for axes in grid[-1]:
        axes.legend(ncols=3, fontsize=8.5, columnspacing=0.8, **below)
    return figure


def _biases(study: Study, bias: str) -> Figure:
    norm = LogNorm(0.01, 100, clip=True)
    figure, grid = _by_family_and_detector(
        study, lambda axes, f, d: plots.draw_bias(axes, study.fits(f, [d]), bias, norm)
    )
    figure.subplots_adjust(right=0.9)
    place, label = figure.add_axes((0.915, 0.07, 0.018, 0.89)), plots.BIAS_LABELS[bias]
    bar = figure.colorbar(grid[0, 0].images[0], place, label=label, format="%g")
    bar.ax.axhline(100 * BIAS_LIMITS[bias][1], color="black", linewidth=3)
    return figure


def _checks(study: Study) -> Figure:
    def draw(axes: Any, family: str, detector: Detector) -> None:
        for index, (hybrid, role) in enumerate(study.checks.items()):
            fits = study.results[family, detector.name][hybrid]
            overlaps = [fit.fitting_factor for fit in fits]
            label = f"{plots.plain(hybrid.label)}, {role}"
            plots.draw_mismatch_line(
                axes, detector.total_masses, overlaps, index, label
            )
        plots.mark_paper_level(axes)
        axes.set(xlabel=plots.MASS_LABEL, ylabel="1 \N{MINUS SIGN} fitting factor")

    figure, grid = _by_family_and_detector(study, draw)
    handles, labels = grid[0, 0].get_legend_handles_labels()
    figure.subplots_adjust(bottom=min(0.08 + 0.028 * -(-len(labels) // 3), 0.6))
    figure.legend(handles, labels, loc="lower center", ncols=3, frameon=False)
    return figure


def pictures(study: Study) -> Iterator[Picture]:
    """Every results figure of the paper."""
    last, masses = len(study.hybrids) - 1, study.fitter.total_masses
    shown = [study.hybrids[index] for index in (0, last // 2, last)]
    yield Picture(
        "hybrids_in_time",
        "Hybrids in time",
        "The merger, the matched 3.5PN TaylorT1 inspiral, and the hybrid that passes "
        "from one to the other in the shaded window.",
        partial(plots.plot_hybrids, shown),
    )
    yield Picture(
        "hybrids_in_frequency",
        "Hybrids in frequency",
        "Fourier amplitude and phase of the same hybrids.",
        partial(plots.plot_hybrid_spectra, shown),
        ("hybrids", "The hybrids. Times are in M about the peak."),
    )
    yield Picture(
        "ten_parameter_fitting_factors",
        "Ten-parameter fitting factors",
        "Each hybrid's own best fit in white noise from "
        f"{study.fitter.noise.low_frequency_cutoff:g} Hz; the least over total masses "
        f"of {masses[0]:g} to {masses[-1]:g} solar masses.",
        partial(_ten_parameter_overlaps, study),
    )
    yield Picture(
        "best_fit",
        "A hybrid and its best fit",
        "The fit has the restricted PN amplitude, and is aligned in time and phase.",
        partial(_best_fit, study),
    )
    for kind, names, number in (
        ("amplitude", paper_form.FREQUENCY_NAMES, "I"),
        ("phase", paper_form.PHASE_NAMES, "II"),
    ):
        table = f"The paper's Table {number} and our re-fit"
        yield Picture(
            f"{kind}_parameters",
            f"The {kind} parameters against η",
            "The best fits, the quadratics through them, and the printed quadratics.",
            partial(_parameters, study, names),
            (f"{kind}_coefficients", f"{table}: coefficients of η², η and 1."),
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
    horizons = [study.horizons[PRINTED, detector.name] for detector in DETECTORS]
    yield Picture(
        "horizons",
        "Horizon distances",
        "The four searches, with the printed coefficients as the full waveform. The "
        f"bar marks where it sees {WINNING_FACTOR:g} times as far as any other search.",
        partial(plots.plot_horizons, horizons, factor=WINNING_FACTOR),
        shows_mergers=False,
    )
