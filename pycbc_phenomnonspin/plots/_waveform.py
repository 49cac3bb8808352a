"""A waveform in frequency and in time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ._style import new_figure, plain, plain_log_ticks

_CYCLES_SHOWN = 14
_FAINTEST_SHOWN = 1e-6


def plot_waveform(
    spectrum: Any,
    hplus: Any,
    hcross: Any,
    *,
    title: str = "",
    modes: Mapping[tuple[int, int], Any] | None = None,
) -> Figure:
    """Plot a waveform's Fourier amplitude, and its last cycles in time.

    Parameters
    ----------
    spectrum : pycbc.types.FrequencySeries
        h+ in strain/Hz.
    hplus, hcross : pycbc.types.TimeSeries
        The two polarisations.
    title : str, optional
    modes : mapping of (int, int) to array_like, optional
        The amplitude of each mode (l, m) at the frequencies of `spectrum`, as
        `Family.amplitude` gives it.

    Returns
    -------
    matplotlib.figure.Figure
    """
    figure, ((left, right),) = new_figure(1, 2, panel=(5.4, 3.8))
    frequencies = spectrum.sample_frequencies.numpy()
    amplitude = np.abs(spectrum.numpy())
    seen = amplitude > 0
    style = {"color": "grey", "linewidth": 1.0} if modes else {}
    left.loglog(frequencies[seen], amplitude[seen], label="$h_+$", **style)
    for (ell, m), values in (modes or {}).items():
        if (live := (values > 0) & (frequencies >= frequencies[seen.argmax()])).any():
            left.loglog(frequencies[live], values[live], "--", label=f"({ell},{m})")
    if modes:
        left.set_ylim(bottom=_FAINTEST_SHOWN * amplitude.max())
        left.legend(loc="lower left", ncols=2, fontsize="small")
    if np.ptp(np.log10(left.get_xlim())) < 2.5:
        plain_log_ticks(left.xaxis)
    left.set(xlabel="Frequency (Hz)", ylabel=r"$|\tilde h_+|$ (strain/Hz)")

    times, strain = hplus.sample_times.numpy(), hplus.numpy()
    rising = times[1:][(strain[:-1] < 0) & (strain[1:] >= 0) & (times[1:] < 0)]
    start = rising[-_CYCLES_SHOWN:][0] if len(rising) else times[0]
    shown = (times >= start) & (times <= -0.2 * start)
    right.plot(times[shown], strain[shown], label="$h_+$")
    right.plot(times[shown], hcross.numpy()[shown], "--", label=r"$h_\times$")
    right.set(xlabel="Time from the peak (s)", ylabel="Strain")
    right.legend(loc="upper left", ncols=2)
    figure.suptitle(plain(title))
    return figure
