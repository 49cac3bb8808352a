"""Hybrids in time and in frequency."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._support.modes import DOMINANT, MODES, ModeIndex, mode_name
from ..errors import InputError
from ..hybrid import Hybrid, part_name, spectrum_of
from ._style import COLOURS, LINE_STYLES, new_figure, plain, plain_log_ticks


def _as_list(hybrids: Hybrid | Iterable[Hybrid]) -> list[Hybrid]:
    listed = [hybrids] if isinstance(hybrids, Hybrid) else list(hybrids)
    if not listed:
        raise InputError("there is no hybrid to plot; pass at least one")
    return listed


def _draw_in_time(axes: Any, hybrid: Hybrid, mode: ModeIndex) -> None:
    start = min(hybrid.window[0] - 400, -700) if hybrid.window else -1200
    merger = "Stand-in (not NR)" if hybrid.is_stand_in else "NR"
    whole = hybrid.modes[mode]
    run, inspiral = (hybrid.parts.get(part_name(p, mode)) for p in ("nr", "inspiral"))
    for samples, label, colour, width, style in (
        (run, merger, COLOURS[4], 3.2, "-"),
        (inspiral, plain(hybrid.inspiral), COLOURS[6], 1.3, "--"),
        ((hybrid.time, whole), "Hybrid", COLOURS[0], 1.0, "-"),
    ):
        if samples is None:
            continue
        shown = samples[0] >= start - 50
        time, values = samples[0][shown], samples[1][shown]
        fine = np.linspace(time[0], min(time[-1], 120), 6000)
        phase = np.interp(fine, time, np.unwrap(np.angle(values)))
        real = np.interp(fine, time, np.abs(values)) * np.cos(phase)
        axes.plot(fine, real, style, color=colour, linewidth=width, label=label)
    if hybrid.window:
        axes.axvspan(*hybrid.window, color="0.5", alpha=0.18, lw=0, label="Window")
    height = np.abs(whole).max()
    axes.set(xlim=(start, 100), ylim=(-1.1 * height, 1.2 * height))
    axes.set_ylabel(rf"Re $r\,h_{{{mode_name(mode)}}}/M$")
    if mode != DOMINANT:
        return
    axes.set_title(f"{plain(hybrid.label)}, $\\eta$ = {hybrid.eta:.3f}", loc="left")
    axes.legend(loc="upper left", ncols=4, fontsize="small", frameon=False)


def plot_hybrids(hybrids: Hybrid | Iterable[Hybrid]) -> Figure:
    """Plot the NR run, the matched inspiral and the hybrid against time.

    Parameters
    ----------
    hybrids : Hybrid or iterable of Hybrid
        Each mode of each gets a panel, with the matching window shaded.

    Returns
    -------
    matplotlib.figure.Figure
    """
    panels = [(hybrid, mode) for hybrid in _as_list(hybrids) for mode in hybrid.modes]
    height = 3.6 if len(panels) == 1 else 2.4
    figure, grid = new_figure(len(panels), panel=(9.0, height))
    for axes, (hybrid, mode) in zip(grid.flat, panels, strict=True):
        _draw_in_time(axes, hybrid, mode)
    grid[-1, 0].set_xlabel(r"Time from the peak, $t/M$")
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
