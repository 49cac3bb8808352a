"""Volume against cost, and where in mass each bank gains or loses."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._support.text import counted
from ._style import COLOURS, MARKERS, SOLAR_MASS, new_figure, plain, plain_log_ticks

if TYPE_CHECKING:
    from ..sensitivity import Choice, Sensitivity

_WEIGHTINGS: dict[str, tuple[str, str, Any]] = {
    "none": ("No weights", MARKERS[0], "-"),
    "chirp-mass": ("Chirp-mass weights", MARKERS[1], "--"),
    "population": ("Population weights", MARKERS[2], ":"),
}
# The shares of the volume below the edges of the bins of total mass. Light binaries
# hold little of it, but are where banks and weights differ most.
_SHARES = np.array([1e-4, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.93, 0.9999])


def _draw_costs(axes: Any, result: "Sensitivity", colours: dict[str, str]) -> None:
    series: dict[tuple[str, str], list[Choice]] = {}
    for one in sorted(result.choices, key=lambda one: one.cost):
        series.setdefault((one.bank, one.weights), []).append(one)
    for (bank, weights), choices in series.items():
        _, marker, style = _WEIGHTINGS[weights]
        axes.errorbar(
            [one.cost for one in choices],
            [one.relative_volume for one in choices],
            [one.relative_volume_error for one in choices],
            color=colours[bank],
            marker=marker,
            linestyle=style,
        )
    # Each bank's sample rates are named once, above its highest points.
    highest: dict[tuple[str, float], Choice] = {}
    for one in sorted(result.choices, key=lambda one: one.volume_mpc3):
        highest[one.bank, one.sample_rate] = one
    for one in highest.values():
        axes.annotate(
            f"{one.sample_rate:g} Hz",
            (one.cost, one.relative_volume),
            xytext=(0, 9),
            textcoords="offset points",
            ha="center",
            fontsize="small",
        )
    costs = [one.cost for one in result.choices]
    axes.set(xscale="log", xlim=(min(costs) / 1.6, max(costs) * 1.6))
    plain_log_ticks(axes.xaxis, (1, 2, 5) if max(costs) < 300 * min(costs) else (1,))
    axes.margins(y=0.12)
    axes.set(
        xlabel="Cost of filtering, relative to the first row",
        ylabel="Volume, relative to the first row",
    )


def _mass_edges(result: "Sensitivity") -> Any:
    order = np.argsort(result.total_mass, axis=None)
    masses = result.total_mass.ravel()[order]
    below = np.cumsum(result.volumes.sum(axis=0).ravel()[order])
    edges = np.unique(masses[below.searchsorted(_SHARES * below[-1])])
    return edges if len(edges) > 1 else edges * [0.99, 1.01]


def _draw_masses(axes: Any, result: "Sensitivity", colours: dict[str, str]) -> None:
    """Each bank and weighting at the first sample rate, over the first choice."""
    edges, masses = _mass_edges(result), result.total_mass.ravel()
    binned = [
        np.histogram(masses, edges, weights=one.ravel())[0] for one in result.volumes
    ]
    first = result.choices[0]
    reference = np.where(binned[0] > 0, binned[0], np.nan)
    for one, volumes in zip(result.choices, binned, strict=True):
        if one.sample_rate == first.sample_rate:
            style = {
                "color": colours[one.bank],
                "linestyle": _WEIGHTINGS[one.weights][2],
            }
            axes.stairs(
                volumes / reference, edges, baseline=None, linewidth=1.6, **style
            )
    if edges[-1] > 4 * edges[0]:
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis)
    low, high = axes.get_ylim()
    axes.set_ylim(low, min(high, 3))  # Where the first finds little, the ratio is huge.
    frame = "" if result.population.cosmology is None else " in the source frame"
    axes.set(
        xlabel=f"Total mass{frame} ({SOLAR_MASS})",
        ylabel=f"Volume at {first.sample_rate:g} Hz, relative to the first row",
    )


def plot_sensitivity(result: "Sensitivity") -> Figure:
    """Plot volume against cost, and where in mass each bank gains or loses.

    Parameters
    ----------
    result : sensitivity.Sensitivity

    Returns
    -------
    matplotlib.figure.Figure
    """
    figure, ((left, right),) = new_figure(1, 2, panel=(5.8, 5.0))
    sizes = {one.bank: one.templates for one in result.choices}
    colours = {bank: COLOURS[n % len(COLOURS)] for n, bank in enumerate(sizes)}
    _draw_costs(left, result, colours)
    _draw_masses(right, result, colours)

    entries = {}
    for bank, size in sizes.items():
        label = plain(f"{bank}: {counted(size, 'template')}")
        entries[label] = Line2D([], [], color=colours[bank], lw=5)
    for one in result.choices:
        label, marker, style = _WEIGHTINGS[one.weights]
        entries[label] = Line2D([], [], color="grey", marker=marker, linestyle=style)
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=3)
    rate = f"{result.false_alarm_rate:g} false alarms a year in Gaussian noise"
    figure.suptitle(plain(f"{rate}; {result.noise.name}"), wrap=True)
    return figure
