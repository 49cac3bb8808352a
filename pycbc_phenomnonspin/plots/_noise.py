"""Noise curves."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from ..errors import InputError
from ..noise import NoiseSource, detector_label, noise_curve
from ._style import LINE_STYLES, new_figure, plain


def plot_noise(*curves: NoiseSource) -> Figure:
    """Draw the amplitude spectral density of each curve over its band.

    Parameters
    ----------
    *curves : NoiseCurve, or anything that `noise_curve` takes
        A network shows each of its detectors, and their harmonic mean.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if not curves:
        raise InputError("there is nothing to plot; pass at least one noise curve")
    figure, ((axes,),) = new_figure()
    styles = cycle(LINE_STYLES)
    labels = []
    for noise in map(noise_curve, curves):
        for name, curve in (noise.detectors or {noise.name: noise}).items():
            axes.loglog(curve.frequencies, np.sqrt(curve.values), next(styles), lw=1.2)
            labels.append(plain(detector_label(name, curve)))
        if len(noise.detectors) > 1:
            # Wide, pale and behind, so that it hides no detector that it follows.
            asd = np.sqrt(noise.values)
            axes.loglog(noise.frequencies, asd, color="0.7", lw=3, zorder=1.8)
            labels.append(f"Harmonic mean of {len(noise.detectors)} PSDs")
    floors = [np.min(line.get_ydata()) for line in axes.lines]
    # A seismic wall can rise by twenty decades, which would flatten the rest.
    axes.set_ylim(min(floors) / 2, min(axes.get_ylim()[1], 1e5 * max(floors)))
    axes.set_xlabel("Frequency (Hz)")
    axes.set_ylabel(r"Amplitude spectral density (1/$\sqrt{\mathrm{Hz}}$)")
    axes.legend(axes.lines, labels, loc="upper center")
    return figure
