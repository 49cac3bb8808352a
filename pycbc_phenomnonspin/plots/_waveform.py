"""A waveform in frequency and in time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..errors import InputError
from ..waveform import Waveform, overview_of
from ._style import new_figure, plain, plain_log_ticks

_CYCLES_SHOWN = 14
_FAINTEST_SHOWN = 1e-6


def plot_waveform(
    spectrum: Any,
    hplus: Any = None,
    hcross: Any = None,
    *,
    title: str = "",
    modes: Mapping[tuple[int, int], Any] | None = None,
) -> Figure:
    """Plot a waveform's Fourier amplitude, and its last cycles in time.

    Parameters
    ----------
    spectrum : waveform.Waveform or pycbc.types.FrequencySeries
        A whole waveform, which needs no other argument; or h+ in strain/Hz.
    hplus, hcross : pycbc.types.TimeSeries, optional
        The two polarisations.
    title : str, optional
    modes : mapping of (int, int) to array_like, optional
        The amplitude of each mode (l, m) at the frequencies of `spectrum`, as
        `Family.amplitude` gives it.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if isinstance(spectrum, Waveform):
        if hplus is not None or hcross is not None or modes is not None:
            raise InputError("a Waveform has its own samples; pass only it and a title")
        title = title or spectrum.label
        spectrum, hplus, hcross, modes = overview_of(spectrum)
    elif hplus is None or hcross is None:
        raise InputError("a spectrum needs hplus and hcross in time; pass both")
    figure, ((left, right),) = new_figure(1, 2, panel=(5.4, 3.8))
    _draw_spectrum(left, spectrum, modes or {})
    _draw_last_cycles(right, hplus, hcross)
    figure.suptitle(plain(title))
    return figure


def _draw_spectrum(
    axes: Any, spectrum: Any, modes: Mapping[tuple[int, int], Any]
) -> None:
    frequencies = spectrum.sample_frequencies.numpy()
    amplitude = np.abs(spectrum.numpy())
    seen = amplitude > 0
    style = {"color": "grey", "linewidth": 1.0} if modes else {}
    axes.loglog(frequencies[seen], amplitude[seen], label="$h_+$", **style)
    in_band = frequencies >= frequencies[seen.argmax()]
    for (ell, m), values in modes.items():
        live = in_band & (values > 0)
        if live.any():
            axes.loglog(frequencies[live], values[live], "--", label=f"({ell},{m})")
    if modes:
        axes.set_ylim(bottom=_FAINTEST_SHOWN * amplitude.max())
        axes.legend(loc="lower left", ncols=2, fontsize="small")
    if np.ptp(np.log10(axes.get_xlim())) < 2.5:
        plain_log_ticks(axes.xaxis)
    axes.set(xlabel="Frequency (Hz)", ylabel=r"$|\tilde h_+|$ (strain/Hz)")


def _draw_last_cycles(axes: Any, hplus: Any, hcross: Any) -> None:
    times, strain = hplus.sample_times.numpy(), hplus.numpy()
    rising = times[1:][(strain[:-1] < 0) & (strain[1:] >= 0) & (times[1:] < 0)]
    start = rising[-_CYCLES_SHOWN:][0] if len(rising) else times[0]
    shown = (times >= start) & (times <= -0.2 * start)
    axes.plot(times[shown], strain[shown], label="$h_+$")
    axes.plot(times[shown], hcross.numpy()[shown], "--", label=r"$h_\times$")
    axes.set(xlabel="Time from the peak (s)", ylabel="Strain")
    axes.legend(loc="upper left", ncols=2)
