"""The exact match: the overlap of two waveforms, maximised over time and phase.

    match = max over t of |sum conj(a) b exp(2 pi i f t) df / S| / (|a| |b|)

with |a|^2 = sum |a|^2 df / S (Ajith et al., arXiv:0710.2335, Section III C). The sum is
over evenly spaced frequencies, whose step is halved until the result stops changing.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.units import ComplexArray, FloatArray
from ..errors import InputError
from ..noise import NoiseCurve, noise_curve, warn_of_emptied_share
from ._harmonics import whole_overlap
from ._peak import peak_overlap

Strain = Callable[[FloatArray], ComplexArray]

_MAX_SAMPLES = 2**24
# Cells over the band, to find where a waveform ends. Fewer overshoot it by more.
_PROBE_SAMPLES = 400

# Harmonics beat against each other, which only a grid as fine as their whole duration
# resolves. So their match stops at this, or at 1 % of the mismatch if that is less.
_WHOLE_TOLERANCE = 3e-5


class Grid:
    """Evenly spaced frequencies, and the weight df / S of each."""

    def __init__(self, frequencies: FloatArray, weights: FloatArray) -> None:
        self.frequencies = frequencies
        self._root_weights = np.sqrt(weights)

    @classmethod
    def over(cls, noise: NoiseCurve, f_upper: float, delta_f: float) -> "Grid":
        """From the cutoff to `f_upper`, on multiples of a step of `delta_f` or less."""
        f_lower = noise.low_frequency_cutoff
        first = math.ceil(f_lower / delta_f - 1e-6)
        delta_f = f_lower / first
        last = math.ceil(f_upper / delta_f)
        if last - first > _MAX_SAMPLES:
            raise InputError(
                f"an overlap from {f_lower:g} to {f_upper:g} Hz needs over "
                f"{_MAX_SAMPLES} samples; raise the low-frequency cutoff or the mass"
            )
        frequencies = np.arange(first, last + 1) * delta_f
        edges = (np.arange(first, last + 2) - 0.5) * delta_f
        return cls(frequencies, noise.inverse_integral(edges))

    def norm(self, strain: ComplexArray) -> float:
        """Half the optimal SNR of `strain`."""
        return float(np.linalg.norm(strain * self._root_weights))

    def unit(self, strain: ComplexArray) -> ComplexArray:
        """`strain`, whitened and of norm 1; or 0, if it has nothing in the band."""
        white = strain * self._root_weights
        norm = math.sqrt(np.vdot(white, white).real)
        return white * (1 / norm) if norm else white

    def match(self, unit: ComplexArray, strain: ComplexArray) -> float:
        """The match of `strain` with a waveform that `unit` has prepared.

        `strain` may be a template's harmonics, as `_harmonics` describes them.
        """
        if strain.ndim > 1:
            low, next_ = self.frequencies[:2]
            first = round(low / (next_ - low))
            return min(whole_overlap(unit, self.unit(strain), first), 1.0)
        return min(peak_overlap(unit.conj() * self.unit(strain)), 1.0)


def _probe(strain: Strain, noise: NoiseCurve) -> tuple[FloatArray, FloatArray]:
    """The edges of coarse cells over the band, and the power of `strain` in each."""
    band = noise.low_frequency_cutoff, noise.high_frequency_cutoff
    edges = np.geomspace(*band, _PROBE_SAMPLES)
    power = np.abs(strain(edges[:-1])) ** 2 * noise.inverse_integral(edges)
    return edges, power.reshape(-1, len(edges) - 1).sum(axis=0)


def end_of_power(strain: Strain, noise: NoiseCurve, share: float = 1e-9) -> float:
    """The frequency in Hz below which `strain` has all but `share` of its power.

    It is 0 if `strain` has nothing in the band.
    """
    edges, power = _probe(strain, noise)
    above = np.cumsum(power[::-1])[::-1]
    if not np.isfinite(above[0]):
        raise InputError("a waveform holds NaN or infinity; pass finite strain")
    return float(edges[np.count_nonzero(above > share * above[0])]) if above[0] else 0.0


def converged_match(
    first: Strain, second: Strain, noise: NoiseCurve, f_upper: float, tolerance: float
) -> tuple[float, Grid]:
    """The match to within `tolerance`, and the coarsest grid that gives it so.

    The grid need not resolve the waveforms, only their difference: for similar ones
    it is far coarser than the inverse of their duration.
    """
    f_lower = noise.low_frequency_cutoff
    delta_f = f_lower / math.ceil(max(16, 1024 * f_lower / (f_upper - f_lower)))
    values: list[float] = []
    grids: list[Grid] = []
    enough = tolerance
    # Three in a row must agree, since a waveform's sharp end can fool two.
    while len(values) < 3 or np.ptp(values[-3:]) > enough:
        if len(values) >= 3 and 4 * len(grids[-1].frequencies) > _MAX_SAMPLES:
            break
        grid = Grid.over(noise, f_upper, delta_f)
        unit = grid.unit(first(grid.frequencies))
        template = second(grid.frequencies)
        values.append(grid.match(unit, template))
        if template.ndim > 1:
            enough = max(tolerance, min(_WHOLE_TOLERANCE, 0.01 * (1 - values[-1])))
        grids.append(grid)
        delta_f /= 2
    return values[-1], grids[-3]


def _nothing_in_band(noise: NoiseCurve) -> InputError:
    return InputError(
        f"a waveform has nothing in the band of {noise}; lower the mass or the "
        "low-frequency cutoff"
    )


def common_end(first: Strain, second: Strain, noise: NoiseCurve) -> float:
    """The higher of two ends of power, refusing a waveform with nothing in band."""
    ends = end_of_power(first, noise), end_of_power(second, noise)
    if min(ends) == 0:
        raise _nothing_in_band(noise)
    return max(ends)


def _match_on_series(waveforms: tuple[Any, Any], noise: NoiseCurve) -> float:
    """The match on the samples of one or two frequency series, as PyCBC sums it."""
    series = [waveform for waveform in waveforms if not callable(waveform)]
    for one in series:
        if not (hasattr(one, "delta_f") and np.iscomplexobj(one.numpy())):
            raise InputError(
                f"cannot match a {type(one).__name__}; pass a complex PyCBC "
                "FrequencySeries, or a function of frequency"
            )
    delta_f = series[0].delta_f
    if not math.isclose(delta_f, series[-1].delta_f, rel_tol=1e-9):
        raise InputError(
            f"delta_f is {delta_f:g} Hz in one series and {series[1].delta_f:g} Hz in "
            "the other; make both with the same delta_f"
        )
    first = max(int(noise.low_frequency_cutoff / delta_f), 1)
    # As in pycbc.filter, the bin that holds the cutoff counts and the last does not.
    frequencies = np.arange(first, max(map(len, series)) - 1) * delta_f
    if len(frequencies) == 0:
        raise _nothing_in_band(noise)
    in_band = np.maximum(frequencies, noise.low_frequency_cutoff)
    grid = Grid(frequencies, delta_f / noise.psd(in_band))
    strains = np.zeros((2, len(frequencies)), complex)
    for strain, waveform in zip(strains, waveforms, strict=True):
        part = waveform(frequencies) if callable(waveform) else waveform.numpy()[first:]
        strain[: len(part)] = part[: len(strain)]
        if not np.isfinite(strain).all():
            raise InputError("a waveform holds NaN or infinity; pass finite strain")
        if not grid.unit(strain).any():
            raise _nothing_in_band(noise)
    return grid.match(grid.unit(strains[0]), strains[1])


def match_of_functions(first: Strain, second: Strain, noise: NoiseCurve) -> float:
    """`match`, for an analysis that has already examined its noise."""
    f_upper = common_end(first, second, noise)
    return converged_match(first, second, noise, f_upper, 1e-6)[0]


def _power(waveform: Any, noise: NoiseCurve) -> float:
    """A quarter of the squared SNR of a series or a function."""
    if callable(waveform):
        return _probe(waveform, noise)[1].sum()
    edges = (np.arange(len(waveform) + 1) - 0.5) * waveform.delta_f
    return np.abs(waveform.numpy().astype(complex)) ** 2 @ noise.inverse_integral(edges)


def match(
    first: Any, second: Any, noise: Any, *, low_frequency_cutoff: float | None = None
) -> float:
    """Return the overlap of two waveforms, maximised over time and phase.

    It is the quantity that `pycbc.filter.match` gives, but no substitute for that
    function:

    - It returns the match alone, where PyCBC returns it with the index of the peak.
    - It finds the peak between samples, so it is higher than PyCBC's default, which
      takes the highest sample. It agrees with ``subsample_interpolation=True``.
    - It needs a noise curve, and takes its band from that. There is no flat default.
    - It takes functions of frequency and series of different lengths, but no time
      series.

    Parameters
    ----------
    first, second : pycbc.types.FrequencySeries or callable
        A callable maps ascending frequencies in Hz to complex strain. Series share
        one ``delta_f``, and the shorter is padded with zeros. For two callables the
        grid is refined until the match is steady to 1e-6.
    noise : NoiseCurve, str or pycbc.types.FrequencySeries
        Anything that `noise.noise_curve` takes.
    low_frequency_cutoff : float, optional
        In Hz; by default that of `noise`.

    Returns
    -------
    float
        From 0 to 1.

    Examples
    --------
    >>> from pycbc_phenomnonspin.model import get_family
    >>> from pycbc_phenomnonspin.overlap import match
    >>> family = get_family("PhenomNonSpinPlus")
    >>> first = lambda f: family.strain(f, 36, 29)
    >>> second = lambda f: family.strain(f, 38, 29)
    >>> round(match(first, second, "aLIGOZeroDetHighPower"), 2)
    0.94
    """
    curve = noise_curve(noise, low_frequency_cutoff=low_frequency_cutoff)
    if not (callable(first) and callable(second)):
        value = _match_on_series((first, second), curve)
    else:
        value = match_of_functions(first, second, curve)
    warn_of_emptied_share(
        curve, lambda part: np.array([_power(one, part) for one in (first, second)])
    )
    return value
