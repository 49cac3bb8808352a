"""Fitting factors, faithfulness and biases: the paper's Section IV D."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..errors import InputError
from ..overlap import BestFit
from ._style import (
    COLOUR_MAP,
    COLOURS,
    LINE_STYLES,
    MARKERS,
    SOLAR_MASS,
    new_figure,
    plain,
)

ETA_LABEL = r"Symmetric mass ratio $\eta$"
MASS_LABEL = f"Total mass $M$ ({SOLAR_MASS})"
BIAS_LABELS = {
    "bias_total_mass": r"$|\Delta M| / M$ (%)",
    "bias_eta": r"$|\Delta\eta| / \eta$ (%)",
    "bias_mchirp": r"$|\Delta\mathcal{M}| / \mathcal{M}$, chirp mass (%)",
}
_LEAST_MISMATCH = 1e-8
_PAPER_MISMATCH = 0.01
_MOST_TICKS = 8


def draw_mismatch_line(
    axes: Any, x: Sequence[float], overlaps: Sequence[float], index: int, label: str
) -> None:
    """One minus `overlaps`, on a logarithmic axis, in the style of this `index`."""
    order = np.argsort(x)
    axes.semilogy(
        np.array(x)[order],
        np.maximum(1 - np.array(overlaps), _LEAST_MISMATCH)[order],
        label=label,
        # Colour and marker differ together, so that either tells the lines apart.
        color=COLOURS[index % len(COLOURS)],
        marker=MARKERS[index % len(MARKERS)],
        linestyle=LINE_STYLES[index // len(COLOURS) % len(LINE_STYLES)],
        markersize=4,
        linewidth=1.2,
    )


def mark_paper_level(axes: Any) -> None:
    """The overlap of 0.99 that the paper claims."""
    axes.axhline(_PAPER_MISMATCH, color="black", linestyle=":", label="Overlap 0.99")


def draw_mismatch(axes: Any, results: Sequence[BestFit], overlap: str) -> None:
    """One minus the attribute `overlap` against eta, a line for each total mass."""
    for index, mass in enumerate(sorted({one.total_mass for one in results})):
        rows = [one for one in results if one.total_mass == mass]
        values = [getattr(one, overlap) for one in rows]
        label = f"{mass:g} {SOLAR_MASS}"
        draw_mismatch_line(axes, [one.eta for one in rows], values, index, label)
    mark_paper_level(axes)
    axes.set(xlabel=ETA_LABEL, ylabel=f"1 \N{MINUS SIGN} {overlap.replace('_', ' ')}")


def draw_bias(
    axes: Any, results: Sequence[BestFit], bias: str, norm: Normalize | None = None
) -> Any:
    """A map of the attribute `bias`, with one cell a signal; gives the image."""
    masses = sorted({one.total_mass for one in results})
    etas = sorted({one.eta for one in results})
    table = np.full((len(etas), len(masses)), np.nan)
    for one in results:
        cell = etas.index(one.eta), masses.index(one.total_mass)
        table[cell] = np.fmax(table[cell], 100 * abs(getattr(one, bias)))
    image = axes.imshow(
        table,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        cmap=COLOUR_MAP,
        norm=norm or Normalize(0),
    )
    for axis, values, form in (axes.xaxis, masses, "g"), (axes.yaxis, etas, ".3f"):
        ticks = range(0, len(values), -(-len(values) // _MOST_TICKS))
        axis.set_ticks(ticks, [format(values[tick], form) for tick in ticks])
    axes.grid(False)
    axes.set(xlabel=MASS_LABEL, ylabel=ETA_LABEL)
    return image


def plot_comparison(results: Sequence[BestFit], *, title: str = "") -> Figure:
    """Plot the effectualness, the faithfulness and the three biases.

    Parameters
    ----------
    results : sequence of BestFit
        As `comparison.compare` returns.
    title : str, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    if not results:
        raise InputError("there is nothing to plot; pass at least one result")
    figure, (top, bottom) = new_figure(2, 3, panel=(4.4, 3.5))
    draw_mismatch(top[0], results, "fitting_factor")
    draw_mismatch(top[1], results, "faithfulness")
    top[1].sharey(top[0])
    top[0].autoscale()
    handles, labels = top[0].get_legend_handles_labels()
    top[2].legend(handles, labels, loc="center", ncols=1 + len(labels) // 12)
    top[2].set_axis_off()
    for axes, (bias, label) in zip(bottom, BIAS_LABELS.items(), strict=True):
        figure.colorbar(draw_bias(axes, results, bias), label=label)
    figure.suptitle(plain(title), wrap=True)
    return figure
