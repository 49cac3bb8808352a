"""Where the bins of a coarse grid lie.

A bin's error goes as its power times its width squared. So the error is least when the
density of bins goes as the cube root of the power.
"""

import numpy as np

from ..._support.units import SOLAR_MASS_SECONDS, FloatArray
from ...noise import NoiseCurve
from .grid import TINY, CoarseGrid

# The cells, even in log f, in which `grid_for_mass` adds up the power.
_SURVEY_CELLS = 2000
# The share of its bins that is spread evenly in log f, for what the guess misses.
_EVEN_SHARE = 0.03
# In M f: about where a merger gets louder than an inspiral, and where it rings down.
_MERGER_MF, _RINGDOWN_MF = 0.04, 0.13
# Models of a merger end from an M f of 0.085 up. This allows for a binary that is
# heavier than the grid's mass by the root of 2.
_EARLIEST_END_MF = 0.06


def grid_for_power(
    noise: NoiseCurve, edges: FloatArray, power: FloatArray, bins: int, even: float
) -> CoarseGrid:
    """`bins` bins for waveforms with this `power` between a survey's `edges`.

    A fraction `even` of them is spread like `edges`, for what the survey misses.
    """
    density = np.cbrt(power)
    below = np.append(0, np.cumsum(density + even * density.mean()))
    places = np.linspace(0, below[-1], bins + 1)
    return CoarseGrid(noise, np.interp(places, below, edges))


def grid_for_mass(noise: NoiseCurve, total_mass: float, bins: int) -> CoarseGrid:
    """A grid over the whole band, for any model of a binary of about `total_mass`.

    Where the noise falls steeply, a heavy binary has most of its power just below its
    end, and that differs from one to the next. So each cell counts with the largest
    share of a waveform's power that it can hold: its share if the waveform ends there.
    """
    band = noise.low_frequency_cutoff, noise.high_frequency_cutoff
    edges = np.geomspace(*band, _SURVEY_CELLS + 1)
    mf = edges[1:] * (total_mass * SOLAR_MASS_SECONDS)
    # Roughly, the power of a merger and a ring-down over that of an inspiral.
    merger = (1 + mf / _MERGER_MF) / (1 + (mf / _RINGDOWN_MF) ** 8)
    power = noise.inverse_integral(edges, power=-7 / 3) * merger
    least_total = power[mf <= _EARLIEST_END_MF].sum()
    total_if_ending_here = np.maximum(np.cumsum(power), least_total)
    largest_shares = power / (total_if_ending_here + TINY)
    return grid_for_power(noise, edges, largest_shares, bins, _EVEN_SHARE)
