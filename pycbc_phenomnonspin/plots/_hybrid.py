"""Hybrids in time and in frequency."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._support.modes import DOMINANT, MODES, ModeIndex, mode_name
from .._support.units import ComplexArray, FloatArray
from ..errors import InputError
from ..hybrid import Hybrid, part_name, spectrum_of
from ._style import COLOURS, LINE_STYLES, new_figure, plain, plain_log_ticks

_TIMES = "\N{MULTIPLICATION SIGN}"
_LAST_TIME = 100.0  # In M, when the ring-down has faded.
_POINTS = 6000
_WINDOW_STYLE = {"color": "0.5", "alpha": 0.18, "linewidth": 0}
_RESIDUAL_HEIGHT = 1.2  # In inches.
_RESIDUALS_SHOWN = (1e-4, 2.0)
_RESIDUAL_TICKS = (1e-4, 1e-2, 1.0)


def _as_list(hybrids: Hybrid | Iterable[Hybrid]) -> list[Hybrid]:
    listed = [hybrids] if isinstance(hybrids, Hybrid) else list(hybrids)
    if not listed:
        raise InputError("there is no hybrid to plot; pass at least one")
    return listed


def _first_time_shown(hybrid: Hybrid) -> float:
    return min(hybrid.window[0] - 400, -700) if hybrid.window else -1200


def _parts(hybrid: Hybrid, mode: ModeIndex) -> tuple[Any, Any]:
    """The times and values of the run and of the inspiral; None if it is not held."""
    run = hybrid.parts.get(part_name("nr", mode))
    inspiral = hybrid.parts.get(part_name("inspiral", mode))
    return run, inspiral


def _part_labels(hybrid: Hybrid) -> tuple[str, str]:
    """The names of the run and the inspiral, with the factor on the scaled one."""
    run = "Stand-in (not NR)" if hybrid.is_stand_in else "NR"
    inspiral = plain(hybrid.inspiral)
    if hybrid.amplitude == "nr":
        return run, f"{inspiral} {_TIMES} {1 / hybrid.amplitude_scale:.3f}"
    return f"{run} {_TIMES} {hybrid.amplitude_scale:.3f}", inspiral


def _values_at(times: FloatArray, samples: tuple[Any, Any]) -> ComplexArray:
    """A mode between its samples, which are too sparse for its real part."""
    time, values = samples
    phase = np.interp(times, time, np.unwrap(np.angle(values)))
    return np.interp(times, time, np.abs(values)) * np.exp(1j * phase)


def _draw_in_time(axes: Any, hybrid: Hybrid, mode: ModeIndex) -> None:
    start = _first_time_shown(hybrid)
    whole = hybrid.modes[mode]
    run, inspiral = _parts(hybrid, mode)
    run_label, inspiral_label = _part_labels(hybrid)
    for samples, label, colour, width, style in (
        (run, run_label, COLOURS[4], 3.2, "-"),
        (inspiral, inspiral_label, COLOURS[6], 1.3, "--"),
        ((hybrid.time, whole), "Hybrid", COLOURS[0], 1.0, "-"),
    ):
        if samples is None:
            continue
        time = samples[0]
        fine = np.linspace(max(time[0], start), min(time[-1], _LAST_TIME), _POINTS)
        real = _values_at(fine, samples).real
        axes.plot(fine, real, style, color=colour, linewidth=width, label=label)
    if hybrid.window:
        axes.axvspan(*hybrid.window, label="Window", **_WINDOW_STYLE)
    height = np.abs(whole).max()
    axes.set(xlim=(start, _LAST_TIME), ylim=(-1.1 * height, 1.2 * height))
    axes.set_ylabel(rf"Re $r\,h_{{{mode_name(mode)}}}/M$")
    if mode != DOMINANT:
        return
    axes.set_title(f"{plain(hybrid.label)}, $\\eta$ = {hybrid.eta:.3f}", loc="left")
    axes.legend(loc="upper left", ncols=4, fontsize="small", frameon=False)


def _draw_residual(axes: Any, hybrid: Hybrid, mode: ModeIndex) -> None:
    """The modulus of the two parts' difference, relative to the inspiral's."""
    run, inspiral = _parts(hybrid, mode)
    time, values = inspiral
    shared = (time >= max(run[0][0], _first_time_shown(hybrid))) & (time <= run[0][-1])
    time, values = time[shared], values[shared]
    residual = np.abs(_values_at(time, run) - values) / np.abs(values)
    axes.semilogy(time, residual, color=COLOURS[1], label="Residual")
    if hybrid.window:
        axes.axvspan(*hybrid.window, **_WINDOW_STYLE)
    axes.set(ylim=_RESIDUALS_SHOWN, ylabel="Residual")
    axes.set_yticks(_RESIDUAL_TICKS, [f"{100 * tick:g} %" for tick in _RESIDUAL_TICKS])
    if mode == DOMINANT and hybrid.residual is not None:
        note = f"{100 * hybrid.residual:.2g} % of the amplitude in the window (rms)"
        axes.text(0.01, 0.94, note, transform=axes.transAxes, va="top", size="small")


def plot_hybrids(hybrids: Hybrid | Iterable[Hybrid]) -> Figure:
    """Plot the NR run, the matched inspiral and the hybrid against time.

    The legend gives the factor by which one of the two parts was scaled. Below each
    panel is the residual: the modulus of their difference, over the inspiral's.

    Parameters
    ----------
    hybrids : Hybrid or iterable of Hybrid
        Each mode of each gets a panel, with the matching window shaded.

    Returns
    -------
    matplotlib.figure.Figure
        Its axes are the modes' panels, and then those of the residuals.
    """
    panels = [(hybrid, mode) for hybrid in _as_list(hybrids) for mode in hybrid.modes]
    wave_height = 3.6 if len(panels) == 1 else 2.4
    heights: list[float] = []
    wave_rows = []
    residual_rows = {}
    for index, (hybrid, mode) in enumerate(panels):
        wave_rows.append(len(heights))
        heights.append(wave_height)
        if all(_parts(hybrid, mode)):
            residual_rows[index] = len(heights)
            heights.append(_RESIDUAL_HEIGHT)

    figure = Figure(figsize=(9.0, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(heights), height_ratios=heights)
    waves = [figure.add_subplot(grid[row]) for row in wave_rows]
    for axes, panel in zip(waves, panels, strict=True):
        _draw_in_time(axes, *panel)
    for index, row in residual_rows.items():
        axes = figure.add_subplot(grid[row], sharex=waves[index])
        _draw_residual(axes, *panels[index])
        waves[index].tick_params(labelbottom=False)
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        if axes.get_subplotspec().is_last_row():  # type: ignore[union-attr]
            axes.set_xlabel(r"Time from the peak, $t/M$")
    return figure


def plot_hybrid_spectra(hybrids: Hybrid | Iterable[Hybrid]) -> Figure:
    """Plot the Fourier amplitude and phase of hybrids.

    The amplitude is that of `Hybrid.spectrum`: for (2,2), the face-on h+ in units of
    M^2 / D. The constant and the linear term of each mode's phase are chosen to make it
    and its slope 0 at M f = 0.02 m.

    Parameters
    ----------
    hybrids : Hybrid or iterable of Hybrid

    Returns
    -------
    matplotlib.figure.Figure
    """
    listed = _as_list(hybrids)
    figure, grid = new_figure(1, 2, panel=(5.2, 4.2), sharex=True)
    left, right = grid[0]
    has_modes = any(hybrid.higher_modes for hybrid in listed)
    for index, hybrid in enumerate(listed):
        for mode in hybrid.modes:
            low, high = hybrid.mode_range(mode)
            mf = np.geomspace(max(low, 0.0025 * mode[1]), high, 800)
            amplitude, phase = spectrum_of(hybrid, mf, mode)
            pivot = 0.02 * mode[1] + np.array([-1e-4, 1e-4])
            line = np.polyfit(pivot, spectrum_of(hybrid, pivot, mode)[1], 1)
            label = plain(hybrid.label)
            dashes, colour = divmod(index, len(COLOURS))
            if has_modes:
                dashes, colour = index, MODES.index(mode)
                label = f"{mode_name(mode)}, {label}"
            style = {"ls": LINE_STYLES[dashes % len(LINE_STYLES)], "c": COLOURS[colour]}
            left.loglog(mf, amplitude, label=label, **style)
            right.semilogx(mf, phase - np.polyval(line, mf), **style)
    left.set_ylim(bottom=1e-4 if has_modes else 1e-2)
    symbol = r"s_{\ell m}" if has_modes else r"\tilde h_+"
    left.set_ylabel(rf"Amplitude, $|{symbol}|\,D/M^2$")
    right.set_ylabel("Phase less its linear part (rad)")
    for axes in left, right:
        axes.set_xlabel(r"Frequency, $M f$")
        plain_log_ticks(axes.xaxis)
    left.legend(loc="lower left", fontsize="small", ncols=1 + len(left.lines) // 9)
    return figure
