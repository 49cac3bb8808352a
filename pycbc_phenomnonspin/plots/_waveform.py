"""A waveform in frequency and in time."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ._style import new_figure, plain, plain_log_ticks

_CYCLES_SHOWN = 14


def plot_waveform(spectrum: Any, hplus: Any, hcross: Any, *, title: str = "") -> Figure:
    """Plot a waveform's Fourier amplitude, and its last cycles in time.

    Parameters
    ----------
    spectrum : pycbc.types.FrequencySeries
        h+ in strain/Hz.
    hplus, hcross : pycbc.types.TimeSeries
        The two polarisations.
    title : str, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    figure, ((left, right),) = new_figure(1, 2, panel=(5.4, 3.8))
    amplitude = np.abs(spectrum.numpy())
    left.loglog(
        spectrum.sample_frequencies.numpy()[amplitude > 0], amplitude[amplitude > 0]
    )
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
