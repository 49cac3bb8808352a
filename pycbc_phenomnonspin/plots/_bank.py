"""A bank's templates, and how well they recover signals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._support.units import eta_from_mass_ratio
from ..bank import (
    USUAL_CUTOFF,
    Bank,
    Verification,
    chirp_times,
    outline_masses,
    start_frequency,
)
from ..errors import InputError
from ._style import COLOUR_MAP, COLOURS, SOLAR_MASS, new_figure, plain, plain_log_ticks

# Crowding is counted in this many cells along each axis. More dots in one cell than
# this would only be drawn over each other.
_CELLS = 40
_MOST_IN_A_CELL = 2000


def _ordered(mass1: Any, mass2: Any) -> tuple[Any, Any]:
    return np.maximum(mass1, mass2), np.minimum(mass1, mass2)


def _effective_spin(mass1: Any, mass2: Any, parameters: Mapping[str, Any]) -> Any:
    spins = mass1 * parameters.get("spin1z", 0) + mass2 * parameters.get("spin2z", 0)
    return spins / (mass1 + mass2)


def _dot_area(count: int) -> float:
    return float(np.clip(5000 / count, 0.5, 16))


def _dots(x: Any, y: Any) -> tuple[Any, Any]:
    """Which templates to draw, and the area of each: large where they are sparse."""
    cells = np.zeros(len(x), int)
    for values in np.log(x), np.log(y):
        shares = (values - values.min()) / (np.ptp(values) + 1e-9)
        cells = _CELLS * cells + (shares * _CELLS).astype(int)
    counts = np.bincount(cells)[cells]
    shown = np.random.default_rng(0).random(len(x)) < _MOST_IN_A_CELL / counts
    return shown, np.clip(60 / counts[shown], 0.8, 14)


def _logarithmic(axes: Any, xlabel: str, ylabel: str) -> None:
    """Logarithmic axes with plain numbers; linear ones for a narrow range."""
    axes.set(xlabel=xlabel, ylabel=ylabel)
    for axis, set_scale in (axes.xaxis, axes.set_xscale), (axes.yaxis, axes.set_yscale):
        low, high = axis.get_data_interval()
        if high > 4 * low:
            set_scale("log")
            plain_log_ticks(axis, (1, 2, 5) if high < 500 * low else (1,))


def _label_masses(axes: Any) -> None:
    _logarithmic(axes, f"Heavier mass ({SOLAR_MASS})", f"Lighter mass ({SOLAR_MASS})")


def plot_bank(bank: Bank) -> Figure:
    """Plot a bank's templates and region, in the masses and in the chirp times.

    Parameters
    ----------
    bank : Bank
        If its templates spin, their colour is the effective spin. If they have
        inclinations, a third panel shows those.

    Returns
    -------
    matplotlib.figure.Figure
    """
    inclination = bank.parameters.get("inclination")
    columns = 2 if inclination is None else 3
    figure, (panels,) = new_figure(1, columns, panel=(5.6, 4.6))
    left, right, *third = panels
    f_lower = start_frequency(bank) or USUAL_CUTOFF

    def times(mass1: Any, mass2: Any) -> Any:
        return chirp_times(mass1 + mass2, eta_from_mass_ratio(mass1 / mass2), f_lower).T

    spin = _effective_spin(bank.mass1, bank.mass2, bank.parameters)
    for axes, coordinates in (left, _ordered), (right, times):
        if bank.region is not None:
            outline = coordinates(*outline_masses(bank.region))
            axes.plot(*outline, color=COLOURS[1], linewidth=1, label="Region")
        x, y = coordinates(bank.mass1, bank.mass2)
        shown, areas = _dots(x, y)
        colour: dict[str, Any] = {"color": COLOURS[0]}
        if spin.any():
            colour = {"c": spin[shown], "cmap": COLOUR_MAP}
        style = {"linewidths": 0, "zorder": 3, "rasterized": len(bank) > 5000}
        dots = axes.scatter(
            x[shown], y[shown], s=areas, label="Templates", **style, **colour
        )
    if inclination is not None:
        ratios = np.divide(*_ordered(bank.mass1, bank.mass2))
        total = {
            "c": bank.mass1 + bank.mass2,
            "cmap": COLOUR_MAP,
            "s": max(_dot_area(len(bank)), 2),
        }
        turned = third[0].scatter(ratios, np.degrees(inclination), **total, **style)
        third[0].set(xlabel="Mass ratio", ylabel="Inclination (degrees)")
        figure.colorbar(turned, ax=third[0], label=f"Total mass ({SOLAR_MASS})")
    if spin.any():
        figure.colorbar(dots, ax=right, label="Effective spin")
    _label_masses(left)
    _logarithmic(right, *(rf"$\tau_{n}$ from {f_lower:g} Hz (s)" for n in (0, 3)))
    left.legend(loc="best").legend_handles[-1].set_sizes([14])
    match = bank.minimal_match and f"minimal match {bank.minimal_match:g}"
    parts = f"{len(bank)} templates", bank.approximant, match, bank.noise
    figure.suptitle(plain("; ".join(part for part in parts if part)))
    return figure


def plot_verification(
    result: Verification, *, minimal_match: float | None = None, title: str = ""
) -> Figure:
    """Plot the distribution of the fitting factors, and where the losses lie.

    Parameters
    ----------
    result : Verification
        If its signals spin, a further panel shows their effective spin; if its
        templates do, one shows that of the best template beside it.
    minimal_match : float, optional
        Marked on the distribution; by default the result's.
    title : str, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    made = np.flatnonzero(result.template >= 0)
    if len(made) == 0:
        raise InputError("no signal could be made, so there is nothing to plot")
    # The worst come last, and are drawn on top.
    order = made[np.argsort(-result.fitting_factor[made])]
    values = result.fitting_factor[order]
    binary = {name: one[order] for name, one in result.signals.parameters.items()}
    mass1, mass2 = binary["mass1"], binary["mass2"]
    spin = _effective_spin(mass1, mass2, binary)
    bank = result.bank
    bank_spin = _effective_spin(bank.mass1, bank.mass2, bank.parameters)
    if spin.any() and bank_spin.any():
        layout = 2, 2
    elif spin.any() or bank_spin.any():
        layout = 1, 3
    else:
        layout = 1, 2
    figure, grid = new_figure(*layout, panel=(5.2, 4.4))
    panels = np.ravel(grid)

    weights = result.signals.weights
    shares = np.cumsum(np.ones(len(order)) if weights is None else weights[order[::-1]])
    shares /= shares[-1]
    marker = "o" if len(values) < 50 else ""
    panels[0].step(values[::-1], shares, where="post", marker=marker)
    minimal_match = minimal_match or result.minimal_match or bank.minimal_match
    if minimal_match:
        label = f"Minimal match: {result.share_below(minimal_match):.2%} below"
        panels[0].axvline(minimal_match, color=COLOURS[1], linestyle="--", label=label)
        panels[0].legend(loc="upper left")
    panels[0].set(
        xlabel="Fitting factor", ylabel="Share of signals below", yscale="log"
    )

    style = {"c": values, "cmap": COLOUR_MAP, "linewidths": 0, "rasterized": True}
    area = min(6 * _dot_area(len(values)), 30)
    dots = panels[1].scatter(*_ordered(mass1, mass2), s=area, **style)
    _label_masses(panels[1])
    if spin.any():
        panels[2].scatter(mass1 + mass2, spin, s=area, **style)
        panels[2].set(xlabel=f"Total mass ({SOLAR_MASS})", ylabel="Effective spin")
    if bank_spin.any():
        across = spin if spin.any() else mass1 + mass2
        label = (
            "Signal's effective spin" if spin.any() else f"Total mass ({SOLAR_MASS})"
        )
        panels[-1].scatter(across, bank_spin[result.template[order]], s=area, **style)
        panels[-1].set(xlabel=label, ylabel="Best template's effective spin")
    figure.colorbar(dots, ax=np.array(grid)[:, -1], label="Fitting factor")
    figure.suptitle(plain(title))
    return figure
