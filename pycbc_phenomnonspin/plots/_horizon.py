"""Horizon distance against total mass: the paper's figure."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError
from ..horizon import Horizons, winning_mass_ranges
from ._style import COLOURS, SOLAR_MASS, new_panels, plain, shared_legend

_MAX_COLUMNS = 3


def _draw(axes: Axes, horizons: Horizons, factor: float | None, log: bool) -> None:
    order = np.argsort(horizons.total_mass)
    masses = horizons.total_mass[order]
    distance = {name: values[order] for name, values in horizons.distance.items()}
    marker = "o" if len(masses) < 10 else ""
    efficiency = 100 * horizons.ringdown_efficiency
    for name, label, colour, style, width in (
        ("imr", f"Full: {plain(horizons.approximant)}", COLOURS[1], "-", 2.6),
        ("pn", "PN, to the ISCO", COLOURS[0], "-", 1.2),
        ("eob", "EOB, to the light ring", COLOURS[6], "-.", 1.2),
        ("ringdown", f"Ring-down, {efficiency:g} % radiated", COLOURS[3], "--", 1.6),
    ):
        line = marker + style
        axes.plot(masses, distance[name], line, color=colour, lw=width, label=label)
    low, high = (100 * end for end in horizons.ringdown_band)
    axes.fill_between(
        masses,
        distance["ringdown_low"],
        distance["ringdown_high"],
        color=COLOURS[3],
        alpha=0.18,
        linewidth=0,
        label=f"Ring-down, {low:g} % to {high:g} %",
    )
    if factor is not None:
        label = f"Full is over {factor:g} times the next best"
        for start, end in winning_mass_ranges(horizons, factor=factor):
            axes.axvspan(start, end, 0, 0.025, color=COLOURS[2], lw=0, label=label)
    axes.set_xscale("log")
    axes.margins(x=0)
    farthest = max(values.max() for values in distance.values())
    if log and farthest > 0:
        axes.set_yscale("log")
        axes.set_ylim(farthest / 1e3, farthest * 1.5)
    else:
        axes.set_ylim(bottom=0)
    universe = f", {plain(horizons.cosmology)}" if horizons.cosmology else ""
    duration = horizons.max_signal_duration
    limit = f"\nsignals of at most {duration:g} s" if duration else ""
    axes.set_xlabel(f"Total mass, {horizons.mass_frame} frame ({SOLAR_MASS})")
    axes.set_ylabel(f"Horizon: {horizons.distance_kind} distance (Mpc)")
    axes.set_title(
        f"{plain(horizons.noise)} from {horizons.low_frequency_cutoff:.3g} Hz\n"
        f"mass ratio {horizons.mass_ratio:g}, SNR {horizons.snr:g}{universe}{limit}",
        fontsize="medium",
    )


def plot_horizons(
    horizons: Horizons | Sequence[Horizons],
    *,
    factor: float | None = 1.5,
    log_distance: bool | None = None,
) -> Figure:
    """Draw the horizon of each search against total mass.

    Parameters
    ----------
    horizons : Horizons or sequence of Horizons
        Each gets a panel.
    factor : float or None, optional
        Mark the masses at which the full waveform sees this many times as far as
        every other search.
    log_distance : bool, optional
        Use a logarithmic distance axis. By default only a cosmology's has one.

    Returns
    -------
    matplotlib.figure.Figure
    """
    results = [horizons] if isinstance(horizons, Horizons) else list(horizons)
    if not results:
        raise InputError("there is nothing to plot; pass at least one result")
    is_alone = len(results) == 1
    panel = (7.0, 5.2) if is_alone else (4.6, 4.4)
    figure, panels = new_panels(len(results), _MAX_COLUMNS, panel)
    for axes, result in zip(panels, results, strict=True):
        log = result.cosmology is not None if log_distance is None else log_distance
        _draw(axes, result, factor, log)
    shared_legend(figure, ncols=2 if is_alone else 3, frameon=False)
    return figure
