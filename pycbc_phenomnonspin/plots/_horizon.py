"""Horizon distance against total mass: the paper's figure."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError
from ..horizon import Horizons, winning_mass_ranges
from ._style import (
    COLOURS,
    LINE_STYLES,
    SOLAR_MASS,
    new_figure,
    new_panels,
    plain,
    shared_legend,
)

_MAX_COLUMNS = 3
_OTHER_STYLES = {"pn": ":", "eob": "-.", "ringdown": "--"}
_BAR_HEIGHT = 0.015  # as a share of the axes' height


def _labels(horizons: Horizons) -> dict[str, str]:
    return {
        "imr": f"Full: {plain(horizons.approximant)}",
        "pn": "PN, to the ISCO",
        "eob": "EOB, to the light ring",
        "ringdown": f"Ring-down, {100 * horizons.ringdown_efficiency:g} % radiated",
    }


def _finish_axes(axes: Axes, results: list[Horizons], log: bool, heading: str) -> None:
    """Scale, label and title axes on which these results are drawn."""
    axes.set_xscale("log")
    axes.margins(x=0)
    peaks = [max(map(np.max, result.distance.values())) for result in results]
    peaks = [peak for peak in peaks if peak > 0]
    if log and peaks:
        axes.set_yscale("log")
        axes.set_ylim(min(peaks) / 1e3, max(peaks) * 1.5)
    else:
        axes.set_ylim(bottom=0)
    first = results[0]
    universe = f", {plain(first.cosmology)}" if first.cosmology else ""
    duration = first.max_signal_duration
    limit = f"\nsignals of at most {duration:g} s" if duration else ""
    axes.set_xlabel(f"Total mass, {first.mass_frame} frame ({SOLAR_MASS})")
    axes.set_ylabel(f"Horizon: {first.distance_kind} distance (Mpc)")
    axes.set_title(
        f"{heading}mass ratio {first.mass_ratio:g}, SNR {first.snr:g}{universe}{limit}",
        fontsize="medium",
    )


def _noise_label(horizons: Horizons) -> str:
    return f"{plain(horizons.label)} from {horizons.low_frequency_cutoff:.3g} Hz"


def _draw(axes: Axes, horizons: Horizons, factor: float | None, log: bool) -> None:
    order = np.argsort(horizons.total_mass)
    masses = horizons.total_mass[order]
    distance = {name: values[order] for name, values in horizons.distance.items()}
    marker = "o" if len(masses) < 10 else ""
    labels = _labels(horizons)
    for name, colour, style, width in (
        ("imr", COLOURS[1], "-", 2.6),
        ("pn", COLOURS[0], "-", 1.2),
        ("eob", COLOURS[6], "-.", 1.2),
        ("ringdown", COLOURS[3], "--", 1.6),
    ):
        line = marker + style
        label = labels[name]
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
    _finish_axes(axes, [horizons], log, f"{_noise_label(horizons)}\n")


def _check_comparable(results: list[Horizons]) -> None:
    for name in "mass_ratio", "snr", "cosmology", "max_signal_duration":
        if len({getattr(result, name) for result in results}) > 1:
            raise InputError(
                f"the results differ in {name}, so they cannot share axes; leave out "
                "shared_axes"
            )


def _shared_figure(results: list[Horizons], factor: float | None, log: bool) -> Figure:
    """All results on one set of axes, with a colour for each detector.

    With one approximant the line's style tells the four searches apart. With several
    it tells the approximants apart, and the other three searches are left out.
    """
    _check_comparable(results)
    figure, ((axes,),) = new_figure(panel=(8.0, 6.0))
    noises = list(dict.fromkeys(map(_noise_label, results)))
    models = list(dict.fromkeys(result.approximant for result in results))
    styles = dict(zip(models, cycle(LINE_STYLES), strict=False))
    is_one_detector = len(noises) == 1
    for index, result in enumerate(results):
        row = noises.index(_noise_label(result))
        colour = COLOURS[(index if is_one_detector else row) % len(COLOURS)]
        order = np.argsort(result.total_mass)
        masses = result.total_mass[order]
        label = f"{_noise_label(result)}: {plain(result.approximant)}"
        axes.plot(
            masses,
            result.distance["imr"][order],
            linestyle=styles[result.approximant],
            marker="o" if len(masses) < 10 else "",
            color=colour,
            lw=2.2,
            label=plain(result.approximant) if is_one_detector else label,
        )
        if len(models) > 1:
            continue
        for name, style in _OTHER_STYLES.items():
            axes.plot(masses, result.distance[name][order], style, color=colour, lw=0.9)
        if factor is not None:
            bar = _BAR_HEIGHT * row, _BAR_HEIGHT * (row + 1)
            for start, end in winning_mass_ranges(result, factor=factor):
                axes.axvspan(start, end, *bar, color=colour, lw=0)
    if len(models) == 1:  # Empty lines, for the legend.
        for name, style in _OTHER_STYLES.items():
            label = _labels(results[0])[name]
            axes.plot([], [], style, color="grey", lw=0.9, label=label)
        if factor is not None:
            label = f"Full is over {factor:g} times the next best"
            axes.plot([], [], color="grey", lw=6, label=label)
    _finish_axes(axes, results, log, f"{noises[0]}\n" if is_one_detector else "")
    shared_legend(figure, ncols=2, frameon=False, fontsize="small", handlelength=3.5)
    return figure


def plot_horizons(
    horizons: Horizons | Sequence[Horizons],
    *,
    factor: float | None = 1.5,
    log_distance: bool | None = None,
    shared_axes: bool = False,
) -> Figure:
    """Draw the horizon of each search against total mass.

    Parameters
    ----------
    horizons : Horizons or sequence of Horizons
        Each gets a panel, unless they share the axes.
    factor : float or None, optional
        Mark the masses at which the full waveform sees this many times as far as
        every other search.
    log_distance : bool, optional
        Use a logarithmic distance axis. By default only a cosmology's has one, and
        shared axes.
    shared_axes : bool, optional
        Draw all the results on one set of axes, as the `horizon` command does. They
        must have the same mass ratio, SNR, cosmology and limit on duration.

    Returns
    -------
    matplotlib.figure.Figure
    """
    results = [horizons] if isinstance(horizons, Horizons) else list(horizons)
    if not results:
        raise InputError("there is nothing to plot; pass at least one result")
    if shared_axes:
        return _shared_figure(results, factor, log_distance is not False)
    is_alone = len(results) == 1
    panel = (7.0, 5.2) if is_alone else (4.6, 4.4)
    figure, panels = new_panels(len(results), _MAX_COLUMNS, panel)
    for axes, result in zip(panels, results, strict=True):
        log = result.cosmology is not None if log_distance is None else log_distance
        _draw(axes, result, factor, log)
    shared_legend(figure, ncols=2 if is_alone else 3, frameon=False)
    return figure
