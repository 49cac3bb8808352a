"""The SNR of a few templates near one time, at the samples of a search.

On the fast match's coarse grid, whitened Gaussian noise is one independent complex
number in each bin, and a template's SNR is a sum over those bins. Templates that are
near each other then have their true correlations, at a tiny share of the cost of
filtering data. Complex SNRs have a variance of 1 in each of their two parts.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from .._support.units import FloatArray, power_of_two_above
from ..overlap import CoarseGrid, Terms
from ._network import Coincidence, Network

# Samples closer than this share of a peak's width add nothing: they raise a signal's
# SNR by under 0.3 %, and the threshold by as much. So only every few of them are taken.
_FINEST_STEP = 0.25
# A bandwidth is at least this share of the cutoff, even if one bin holds all the power.
_LEAST_BANDWIDTH = 1e-3
# Added to a divisor that may be 0, in double and in single precision.
TINY = 1e-300
TINY_SINGLE = 1e-30


class SearchRules(NamedTuple):
    """What makes a trigger and a candidate, in a search at one sample rate."""

    sample_rate: float  # In Hz.
    snr_threshold: float
    coincidence: Coincidence


def complex_noise(generator: np.random.Generator, *shape: int) -> Terms:
    """Whitened noise, with a variance of 1 in each part."""
    return generator.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


def squared_modulus(values: Terms) -> np.ndarray:
    """The square of each complex value's size, without taking a root on the way."""
    return values.real**2 + values.imag**2


@functools.lru_cache(maxsize=64)
def detector_gains(network: Network, grid: CoarseGrid) -> FloatArray:
    """The factors from a waveform whitened by the mean curve to each detector's."""
    mean = network.mean.inverse_integral(grid.edges, power=-7 / 3)
    own = [curve.inverse_integral(grid.edges, power=-7 / 3) for curve in network.curves]
    return np.sqrt(np.array(own) / (mean + TINY)).astype(np.float32)


@functools.lru_cache(maxsize=256)
def _delays(grid: CoarseGrid, step: float, half_count: int) -> Terms:
    """exp(2 pi i f t), with a column for each of so many steps on each side of 0."""
    return grid.turned(step * np.arange(-half_count, half_count + 1)).T.copy()


class Filters:
    """Some lined-up `templates`, as each detector's matched filters.

    Parameters
    ----------
    templates : numpy.ndarray
        A row each, whitened by the network's mean curve.
    shifts : numpy.ndarray
        The seconds by which each was moved earlier, to line it up.

    Attributes
    ----------
    rows : numpy.ndarray
        By detector and template: cut at the Nyquist frequency, and of norm 1 or 0.
    width : float
        In seconds: about that of the first template's peak of SNR over time, in the
        detector where it is narrowest.
    step : float
        The seconds between the samples that are taken: a whole number of the search's.
    """

    def __init__(
        self,
        network: Network,
        grid: CoarseGrid,
        templates: Terms,
        shifts: FloatArray,
        sample_rate: float,
    ) -> None:
        self._grid = grid
        self._shifts = shifts
        frequencies = grid.frequencies
        is_below_nyquist = frequencies < sample_rate / 2
        gains = np.where(is_below_nyquist, detector_gains(network, grid), 0)
        rows = gains[:, None] * templates
        power = squared_modulus(rows)
        norms = power.sum(axis=2, keepdims=True) + TINY_SINGLE
        self.rows = rows / np.sqrt(norms)

        shares = power[:, 0] / norms[:, 0]
        offsets = frequencies - (shares @ frequencies)[:, None]
        bandwidths = np.sqrt((shares * offsets**2).sum(axis=1))
        least_bandwidth = _LEAST_BANDWIDTH * frequencies[0]
        self.width = 1 / (2 * math.pi * max(bandwidths.max(), least_bandwidth))
        # A power of two lets waveforms, and sample rates, share their tables.
        doublings = math.floor(math.log2(_FINEST_STEP * self.width * sample_rate))
        self.step = 2 ** max(doublings, 0) / sample_rate

    def first_at_steps(self, detector: int, steps: list[int]) -> Terms:
        """The first template's filter, delayed by each of some numbers of steps."""
        return self.rows[detector, 0] * self._grid.turned(-self.step * np.array(steps))

    def snr(
        self, detector: int, data: Terms, arrival: float, span: tuple[float, float]
    ) -> tuple[Terms, FloatArray]:
        """Filter rows of whitened `data`, whose time 0 is at `arrival` in the search.

        The samples cover a `span` of seconds about the time at which each template is
        lined up with the data, and at least two steps on each side of it.

        Returns
        -------
        snr : numpy.ndarray
            By template, row of data and sample.
        times : numpy.ndarray
            The search's time of each template's samples, in seconds.
        """
        first = min(math.floor(span[0] / self.step), -2)
        last = max(math.ceil(span[1] / self.step), 2)
        half_count = int(power_of_two_above(max(-first, last)))
        delays = _delays(self._grid, self.step, half_count)
        delays = delays[:, half_count + first : half_count + last + 1]

        # Shift each template a little, so that its time 0 falls on a sample.
        lined_up = arrival - self._shifts
        nearest = self.step * np.rint(lined_up / self.step)
        filters = self.rows[detector].conj() * self._grid.turned(nearest - lined_up)
        products = (filters[:, None] * data).reshape(-1, len(self._grid))
        snr = (products @ delays).reshape(len(filters), len(data), -1)
        return snr, nearest[:, None] + self.step * np.arange(first, last + 1)
