"""Noise curves."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from ..errors import InputError
from ..noise import NoiseCurve, noise_curve
from ._style import LINE_STYLES, new_figure, plain


def plot_noise(*curves: NoiseCurve | str) -> Figure:
    """Draw the amplitude spectral density of each curve over its band.

    Parameters
    ----------
    *curves : NoiseCurve, or anything that `noise_curve` takes

    Returns
    -------
    matplotlib.figure.Figure
    """
    if not curves:
        raise InputError("there is nothing to plot; pass at least one noise curve")
    figure, ((axes,),) = new_figure()
    noises = list(map(noise_curve, curves))
    for curve, style in zip(noises, cycle(LINE_STYLES), strict=False):
        axes.loglog(curve.frequencies, np.sqrt(curve.values), style, linewidth=1.2)
    floors = np.sqrt([curve.values.min() for curve in noises])
    # A seismic wall can rise by twenty decades, which would flatten the rest.
    axes.set_ylim(min(floors) / 2, min(axes.get_ylim()[1], 1e5 * max(floors)))
    axes.set_xlabel("Frequency (Hz)")
    axes.set_ylabel(r"Amplitude spectral density (1/$\sqrt{\mathrm{Hz}}$)")
    axes.legend(axes.lines, [plain(one.name) for one in noises], loc="upper center")
    return figure
