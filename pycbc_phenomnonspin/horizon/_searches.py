"""The optimal SNR of each search at 1 Mpc, from Appendix B of the paper.

    SNR^2 = 4 int |h(f)|^2 / S(f) df,

from the signal's start to its end. Every |h| is M^2 times a function of x = M f, with
M in seconds. So it is tabulated once, and so is the noise, however many masses there
are.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .._support.units import (
    MEGAPARSEC_SECONDS,
    SOLAR_MASS_SECONDS,
    FloatArray,
    component_masses,
    eta_from_mass_ratio,
)
from ..errors import InputError
from ..noise import NoiseCurve

if TYPE_CHECKING:
    from .._approximants import Approximant

Spectrum = Callable[[FloatArray], FloatArray]
"""|h(f) d / M^2|^2 as a function of M f, in geometric units."""
Search = Callable[[FloatArray, FloatArray | float], FloatArray]
"""The SNR at 1 Mpc, from detector-frame total masses and start frequencies in Hz.

A signal starts at the noise's cutoff if that is higher.
"""

LIGHT_RING = 1 / (3**1.5 * np.pi)

# Steps in log f. A cell errs by step^2 / 24 times the spectrum's relative curvature.
_CELL_STEP = 4e-3
_TABLE_STEP = 5e-4
_BLOCK_SIZE = 30_000  # values at a time, to stay in the processor's cache
_REFERENCE_MASS = 60.0
# In M f. Many approximants fail, or take minutes, if they start much lower.
_TABLE_START, _TIME_DOMAIN_START = 5e-4, 2e-3
_LARGEST_END = 1.0  # in M f, past every model's ring-down


def _log_grid(start: float, end: float, step: float) -> FloatArray:
    return np.geomspace(start, end, int(np.log(end / start) / step) + 2)


def _cells(noise: NoiseCurve, edges: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights of the one-point Gauss rule for df / S in each cell."""
    weights = noise.inverse_integral(edges)
    nodes = noise.inverse_integral(edges, power=1) / np.where(weights > 0, weights, 1)
    return np.clip(nodes, edges[..., :-1], edges[..., 1:]), weights


def _integrator(
    noise: NoiseCurve, spectrum: Spectrum, end: float, step: float
) -> Search:
    """The search for a spectrum that stops at M f = `end`."""
    edges = _log_grid(noise.low_frequency_cutoff, noise.high_frequency_cutoff, step)
    nodes, weights = _cells(noise, edges)
    block = max(_BLOCK_SIZE // len(nodes), 1)

    def snr(total_mass: FloatArray, start: FloatArray | float) -> FloatArray:
        seconds = total_mass * SOLAR_MASS_SECONDS
        high = np.clip(end / seconds, edges[0], edges[-1])
        low = np.clip(start, edges[0], high)
        # The cells from `first` up to `last` are whole. One at each side is cut short.
        first = np.searchsorted(edges, low)
        last = np.searchsorted(edges, high, side="right") - 1
        inner_low = np.minimum(edges[first], high)
        inner_high = np.maximum(edges[last], inner_low)
        sides = np.stack([low, inner_low, inner_high, high], axis=-1)
        node, weight = (values[:, ::2] for values in _cells(noise, sides))
        integral = (weight * spectrum(seconds[:, None] * node)).sum(axis=1)
        for row in range(0, len(seconds), block):
            rows = slice(row, row + block)
            used = slice(first[rows].min(), last[rows].max())
            cells = np.arange(used.start, used.stop)
            power = spectrum(seconds[rows, None] * nodes[used])
            power *= cells < last[rows, None]
            if first[rows].max() > used.start:
                power *= cells >= first[rows, None]
            integral[rows] += power @ weights[used]
        return 2 * seconds**2 / MEGAPARSEC_SECONDS * np.sqrt(integral)

    return snr


def _inspiral_integral(
    noise: NoiseCurve, start: FloatArray | float, stop: FloatArray
) -> FloatArray:
    edges = np.stack([np.minimum(start, stop), stop], axis=-1)
    return noise.inverse_integral(edges, power=-7 / 3)[..., 0]


def inspiral_quantile(noise: NoiseCurve, share: float) -> float:
    """The frequency below which lies `share` of an endless inspiral's SNR^2."""
    gathered = _inspiral_integral(noise, 0, noise.frequencies)
    row = np.searchsorted(gathered, share * gathered[-1])
    return float(noise.frequencies[max(row - 1, 0)])


def inspiral_search(noise: NoiseCurve, mass_ratio: float, end: float) -> Search:
    """The restricted post-Newtonian amplitude up to M f = `end`."""
    scale = np.sqrt(5 * eta_from_mass_ratio(mass_ratio) / 6) / np.pi ** (2 / 3)

    def snr(total_mass: FloatArray, start: FloatArray | float) -> FloatArray:
        seconds = total_mass * SOLAR_MASS_SECONDS
        integral = _inspiral_integral(noise, start, end / seconds)
        return scale * seconds ** (5 / 6) / MEGAPARSEC_SECONDS * np.sqrt(integral)

    return snr


# A ring-down is out of band once the band starts this many times above its frequency.
# The Lorentzian's tail would otherwise give the same horizon at any greater mass.
_RINGDOWN_OUT_OF_BAND = 20


def ringdown_frequency(spin: float) -> float:
    """M f of the fundamental mode, by Echeverria's fit."""
    return (1 - 0.63 * (1 - spin) ** 0.3) / (2 * np.pi)


def ringdown_search(noise: NoiseCurve, spin: float) -> Search:
    """The fundamental mode at phase 0, were it to radiate the whole mass.

    The SNR scales as the square root of the fraction that it does radiate.
    """
    centre = ringdown_frequency(spin)
    quality = 2 * (1 - spin) ** -0.45
    width = centre / quality
    amplitude_squared = 5 / (np.pi * centre * quality * (1 + 7 / (24 * quality**2)))
    scale = amplitude_squared * width**2 / (2 * np.pi**2)

    def spectrum(x: FloatArray) -> FloatArray:
        peak = 1 / (width**2 + 4 * (x - centre) ** 2)
        mirror = 1 / (width**2 + 4 * (x + centre) ** 2)
        return scale * (peak + mirror) ** 2

    snr = _integrator(noise, spectrum, np.inf, min(_CELL_STEP, 0.02 / quality))
    heaviest = (
        _RINGDOWN_OUT_OF_BAND
        * centre
        / (noise.low_frequency_cutoff * SOLAR_MASS_SECONDS)
    )
    return lambda masses, start: np.where(masses < heaviest, snr(masses, start), 0.0)


def _tabulate(
    approximant: "Approximant", mass_ratio: float, start: float
) -> tuple[FloatArray, FloatArray]:
    """M f from `start` to the waveform's end, and its face-on spectrum there."""
    masses = component_masses(_REFERENCE_MASS, mass_ratio)
    seconds = _REFERENCE_MASS * SOLAR_MASS_SECONDS
    family = approximant.family
    end = _LARGEST_END if family is None else family.end_frequency(*masses) * seconds
    x = _log_grid(start, end * (1 - 1e-12), _TABLE_STEP)
    # Face-on, this is the sum of the modes with m = 2, whatever the phase of the orbit.
    amplitude = np.abs(approximant.strain(x / seconds, *masses))
    present = np.flatnonzero(amplitude)
    if len(present) < 3 or not np.all(np.isfinite(amplitude)):
        raise InputError(
            f"{approximant.name} gives no finite waveform at mass ratio "
            f"{mass_ratio:g}; choose another approximant"
        )
    kept = slice(present[0], present[-1] + 1)
    return x[kept], (amplitude[kept] * MEGAPARSEC_SECONDS / seconds**2) ** 2


def full_search(
    noise: NoiseCurve, approximant: "Approximant", mass_ratio: float, lightest: float
) -> Search:
    """The whole waveform, for total masses from `lightest` up."""
    start = _TIME_DOMAIN_START if approximant.is_time_domain else _TABLE_START
    if approximant.family is not None:
        start = min(start, lightest * SOLAR_MASS_SECONDS * noise.low_frequency_cutoff)
    x, power = _tabulate(approximant, mass_ratio, start)
    # Below the table: the Newtonian law times a PN series, fitted to two octaves.
    first = x < 4 * x[0]
    series = np.polyfit(x[first] ** (2 / 3), power[first] * x[first] ** (7 / 3), 2)
    log_start, step = np.log(x[0]), np.log(x[-1] / x[0]) / (len(x) - 1)
    rises = np.append(np.diff(power), 0)

    def spectrum(points: FloatArray) -> FloatArray:
        # On an even grid this is several times faster than numpy.interp's search.
        position = (np.log(points) - log_start) / step
        early = position < 0
        np.clip(position, 0, len(x) - 1, out=position)
        row = position.astype(np.intp)
        values = power[row] + rises[row] * (position - row)
        low = points[early]
        values[early] = np.polyval(series, low ** (2 / 3)) * low ** (-7 / 3)
        return values

    return _integrator(noise, spectrum, x[-1], _CELL_STEP)
