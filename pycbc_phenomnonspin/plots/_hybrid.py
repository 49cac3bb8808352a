"""Hybrids in time and in frequency."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..errors import InputError
from ..hybrid import Hybrid
from ._style import COLOURS, LINE_STYLES, new_figure, plain, plain_log_ticks


def _as_list(hybrids: Hybrid | Iterable[Hybrid]) -> list[Hybrid]:
    listed = [hybrids] if isinstance(hybrids, Hybrid) else list(hybrids)
    if not listed:
        raise InputError("there is no hybrid to plot; pass at least one")
    return listed


def _draw_in_time(axes: Any, hybrid: Hybrid) -> None:
    start = min(hybrid.window[0] - 400, -700) if hybrid.window else -1200
    merger = "Stand-in (not NR)" if hybrid.is_stand_in else "NR"
    inspiral = plain(hybrid.inspiral)
    curves = (
        (hybrid.parts.get("nr"), merger, COLOURS[4], 3.2, "-"),
        (hybrid.parts.get("inspiral"), inspiral, COLOURS[6], 1.3, "--"),
        ((hybrid.time, hybrid.h22), "Hybrid", COLOURS[0], 1.0, "-"),
    )
    for samples, label, colour, width, style in curves:
        if samples is None:
            continue
        shown = samples[0] >= start - 50
        time, h22 = samples[0][shown], samples[1][shown]
        fine = np.linspace(time[0], min(time[-1], 120), 6000)
        phase = np.interp(fine, time, np.unwrap(np.angle(h22)))
        real = np.interp(fine, time, np.abs(h22)) * np.cos(phase)
        axes.plot(fine, real, style, color=colour, linewidth=width, label=label)
    if hybrid.window:
        axes.axvspan(*hybrid.window, color="0.5", alpha=0.18, lw=0, label="Window")
    height = np.abs(hybrid.h22).max()
    axes.set(xlim=(start, 100), ylim=(-1.1 * height, 1.2 * height))
    axes.set_ylabel(r"Re $r\,h_{22}/M$")
    axes.set_title(f"{plain(hybrid.label)}, $\\eta$ = {hybrid.eta:.3f}", loc="left")
    axes.legend(loc="upper left", ncols=4, fontsize="small", frameon=False)


def plot_hybrids(hybrids: Hybrid | Iterable[Hybrid]) -> Figure:
    """Plot the NR run, the matched inspiral and the hybrid against time.

    Parameters
    ----------
    hybrids : Hybrid or iterable of Hybrid
        Each gets a panel, with its matching window shaded.

    Returns
    -------
    matplotlib.figure.Figure
    """
    listed = _as_list(hybrids)
    height = 3.6 if len(listed) == 1 else 2.4
    figure, grid = new_figure(len(listed), panel=(9.0, height))
    for axes, hybrid in zip(grid.flat, listed, strict=True):
        _draw_in_time(axes, hybrid)
    grid[-1, 0].set_xlabel(r"Time from the peak, $t/M$")
    return figure


def plot_hybrid_spectra(hybrids: Hybrid | Iterable[Hybrid]) -> Figure:
    """Plot the Fourier amplitude and phase of hybrids.

    The amplitude is that of the face-on h+ in units of M^2 / D. The constant and the
    linear term of the phase are chosen to make it and its slope 0 at M f = 0.04.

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
    pivot = np.array([0.0399, 0.0401])
    for index, hybrid in enumerate(listed):
        low, high = hybrid.frequency_range
        mf = np.geomspace(max(low, 0.005), high, 800)
        amplitude, phase = hybrid.spectrum(mf)
        phase -= np.polyval(np.polyfit(pivot, hybrid.spectrum(pivot)[1], 1), mf)
        style = LINE_STYLES[index // len(COLOURS) % len(LINE_STYLES)]
        left.loglog(mf, amplitude, style, label=plain(hybrid.label))
        right.semilogx(mf, phase, style)
    left.set_ylim(bottom=1e-2)
    left.set_ylabel(r"Amplitude, $|\tilde h_+|\,D/M^2$")
    right.set_ylabel("Phase less its linear part (rad)")
    for axes in left, right:
        axes.set_xlabel(r"Frequency, $M f$")
        plain_log_ticks(axes.xaxis)
    left.legend(loc="lower left", fontsize="small", ncols=1 + len(listed) // 9)
    return figure
