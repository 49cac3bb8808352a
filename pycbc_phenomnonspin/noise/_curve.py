"""A noise curve as a chain of power laws, which integrates in closed form.

Between two rows of its table, f_i and f_(i+1), the PSD is S(f) = S_i (f / f_i)^s_i.
With e = p + 1 - s_i, the integral of f^p / S from f_i to f is then

    f_i^(p + 1) / (S_i e) * ((f / f_i)^e - 1).
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._support.units import FloatArray
from ..errors import InputError, positive, warn

if TYPE_CHECKING:
    from pycbc.types import FrequencySeries

# In Hz. A table that ends at or below this is taken as a space detector's.
_SPACE_BAND_END = 10.0


class NoiseCurve:
    """A one-sided PSD, interpolated log-log in its band and infinite outside it.

    `noise_curve`, `read_psd_file` and `read_asd_file` make one from the usual
    sources. The constructor takes clean arrays.

    Parameters
    ----------
    frequencies : array_like
        Positive and strictly ascending, in Hz. The first and last bound the band.
    values : array_like
        The PSD at each, in 1/Hz. An infinite value removes the band between its
        two neighbours.
    name : str, optional
        What summaries and plots call the curve.

    Attributes
    ----------
    name : str
    model : str or None
        The one of `model_names` that it is, if any.
    is_strain : bool
        False for a model of a space detector's time-delay interferometry channel.
    is_space : bool
        Whether it is a space detector's: one of those models, or a table that ends
        by 10 Hz. For a network, whether any of its detectors is.
    detectors : dict of str to NoiseCurve
        Empty for a single curve without a prefix. Otherwise this curve is the harmonic
        mean of these, each under its prefix or else its name, in the order given.
    frequencies, values : numpy.ndarray
        Read-only copies of the table.

    Examples
    --------
    >>> from pycbc_phenomnonspin.noise import NoiseCurve
    >>> curve = NoiseCurve([10, 1000], [1e-44, 1e-48])
    >>> [f"{value:.1e}" for value in curve.psd([5, 100])]
    ['inf', '1.0e-46']
    """

    def __init__(
        self, frequencies: ArrayLike, values: ArrayLike, *, name: str = "table"
    ) -> None:
        nodes, psd = np.array(frequencies, float), np.array(values, float)
        if nodes.ndim != 1 or nodes.shape != psd.shape or len(nodes) < 2:
            raise InputError(
                f"{name}: frequencies of shape {nodes.shape} and values of shape "
                f"{psd.shape} do not make a curve; pass two equal rows of 2 or more "
                "numbers"
            )
        if not (nodes[0] > 0 and nodes[-1] < np.inf and np.all(np.diff(nodes) > 0)):
            raise InputError(
                f"{name}: the frequencies are not finite, above 0 and strictly "
                "ascending; sort them and drop the others"
            )
        if not np.all(psd > 0):
            bad = np.argmin(psd > 0)
            raise InputError(
                f"{name}: the PSD is {psd[bad]:g} at {nodes[bad]:g} Hz; pass values "
                "above 0, with inf where the detector has no sensitivity"
            )
        self._is_finite = np.isfinite(psd[:-1]) & np.isfinite(psd[1:])
        if not self._is_finite.any():
            raise InputError(
                f"{name}: the noise is infinite from {nodes[0]:g} to {nodes[-1]:g} Hz; "
                "choose another band"
            )
        nodes.flags.writeable = psd.flags.writeable = False
        self.name = name
        self.is_strain = True
        self.is_space = bool(nodes[-1] <= _SPACE_BAND_END)
        self.detectors: dict[str, NoiseCurve] = {}
        self.model: str | None = None
        self.frequencies: FloatArray = nodes
        self.values: FloatArray = psd
        self._log_widths = np.log1p(np.diff(nodes) / nodes[:-1])
        rises = np.diff(np.log(np.where(np.isfinite(psd), psd, 1.0)))
        self._slopes = np.where(self._is_finite, rises / self._log_widths, 0.0)
        self._antiderivatives: dict[float, tuple[FloatArray, ...]] = {}
        self._cut_from: NoiseCurve | None = None

    def __repr__(self) -> str:
        return f"<NoiseCurve {self}>"

    def __str__(self) -> str:
        low, high = self.low_frequency_cutoff, self.high_frequency_cutoff
        return f"{self.name}, {low:.6g} to {high:.6g} Hz"

    @property
    def low_frequency_cutoff(self) -> float:
        """The start of the band, in Hz."""
        return float(self.frequencies[0])

    @property
    def high_frequency_cutoff(self) -> float:
        """The end of the band, in Hz."""
        return float(self.frequencies[-1])

    def _locate(self, frequencies: FloatArray) -> tuple[np.ndarray, FloatArray]:
        """Each frequency's segment, and log(f / its start), clipped to the band."""
        inside = np.clip(frequencies, self.frequencies[0], self.frequencies[-1])
        segment = np.searchsorted(self.frequencies[1:-1], inside, side="right")
        start = self.frequencies[segment]
        return segment, np.log1p((inside - start) / start)

    def psd(self, frequencies: ArrayLike) -> FloatArray:
        """The PSD in 1/Hz at `frequencies` in Hz; infinite outside the band."""
        points = np.asarray(frequencies, float)
        segment, offset = self._locate(points)
        values = self.values[segment] * np.exp(self._slopes[segment] * offset)
        outside = (points < self.frequencies[0]) | (points > self.frequencies[-1])
        is_known = self._is_finite[segment] | (offset == 0)
        return np.where(outside | ~is_known, np.inf, values)

    def _antiderivative(self, power: float) -> tuple[FloatArray, ...]:
        """The integral of f**power / S from the start of the band, for each segment.

        It is before + scale * expm1(exponent * log(f / the segment's start)).
        """
        if power not in self._antiderivatives:
            exponent = power + 1 - self._slopes
            # The integral of 1 / f is a logarithm: the limit of a tiny exponent.
            exponent[exponent == 0] = 1e-30
            scale = self.frequencies[:-1] ** (power + 1) / self.values[:-1] / exponent
            scale[~self._is_finite] = 0
            whole = scale * np.expm1(exponent * self._log_widths)
            before = np.concatenate([[0], np.cumsum(whole[:-1])])
            self._antiderivatives[power] = before, scale, exponent
        return self._antiderivatives[power]

    def inverse_integral(self, edges: ArrayLike, *, power: float = 0.0) -> FloatArray:
        """Integrate ``f**power / S(f)`` over each cell between `edges`.

        The integral of the interpolated curve is taken in closed form, so a line far
        narrower than a cell has its true weight.

        Parameters
        ----------
        edges : array_like
            Frequencies in Hz, ascending along the last axis. They may leave the band.
        power : float, optional
            The power of frequency in the integrand.

        Returns
        -------
        numpy.ndarray
            One integral a cell, so one shorter than `edges` along the last axis.
        """
        points = np.asarray(edges, float)
        if points.ndim == 0 or not np.all(points[..., 1:] >= points[..., :-1]):
            raise InputError("the edges of the cells do not ascend; sort them")
        before, scale, exponent = self._antiderivative(power)
        segment, offset = self._locate(points)
        partial = scale[segment] * np.expm1(exponent[segment] * offset)
        return np.maximum(np.diff(before[segment]) + np.diff(partial), 0)

    def to_pycbc(self, length: int, delta_f: float) -> "FrequencySeries":
        """Sample the curve for PyCBC.

        Parameters
        ----------
        length : int
            The number of samples, from 0 Hz.
        delta_f : float
            Their spacing, in Hz.

        Returns
        -------
        pycbc.types.FrequencySeries
            The PSD in 1/Hz, infinite outside the band.
        """
        from pycbc.types import FrequencySeries

        delta_f = positive("delta_f", delta_f)
        frequencies = np.arange(positive("length", length)) * delta_f
        return FrequencySeries(self.psd(frequencies), delta_f=delta_f)


def checked_band(
    low: float | None, high: float | None
) -> tuple[float | None, float | None]:
    """The two cutoffs as floats, which must be positive and in order."""
    if low is not None:
        low = positive("low_frequency_cutoff", low)
    if high is not None:
        high = positive("high_frequency_cutoff", high)
    if low is not None and high is not None and low >= high:
        raise InputError(
            f"the band from {low:g} to {high:g} Hz is empty; pass a low-frequency "
            "cutoff below the high-frequency cutoff"
        )
    return low, high


def band_within(
    curve: NoiseCurve, low: float | None, high: float | None
) -> tuple[float, float]:
    """Two cutoffs clipped to the curve's band, with a warning if they reach outside."""
    low, high = checked_band(low, high)
    first, last = curve.low_frequency_cutoff, curve.high_frequency_cutoff
    covers = f"{curve.name} covers only {first:.8g} to {last:.8g} Hz"
    for cutoff, misses in (low, low and low >= last), (high, high and high <= first):
        if misses:
            raise InputError(
                f"{covers}, so a cutoff of {cutoff:g} Hz leaves nothing; choose one "
                "inside that band"
            )
    low, high = low or first, high or last
    if low < first * (1 - 1e-9) or high > last * (1 + 1e-9):
        warn(
            f"{covers}; the noise is taken as infinite in the rest of the band asked "
            f"for, {low:g} to {high:g} Hz"
        )
    return max(low, first), min(high, last)


def restricted(curve: NoiseCurve, low: float | None, high: float | None) -> NoiseCurve:
    """One detector's `curve` between two cutoffs."""
    low, high = band_within(curve, low, high)
    if (low, high) == (curve.low_frequency_cutoff, curve.high_frequency_cutoff):
        return curve
    inner = (curve.frequencies > low) & (curve.frequencies < high)
    start, end = curve.psd([low, high])
    part = NoiseCurve(
        np.r_[low, curve.frequencies[inner], high],
        np.r_[start, curve.values[inner], end],
        name=curve.name,
    )
    part.model = curve.model
    part.is_strain = curve.is_strain
    part.is_space = curve.is_space
    part._cut_from = unrestricted(curve)
    return part


def unrestricted(curve: NoiseCurve) -> NoiseCurve:
    """`curve` as it was before any cutoffs."""
    return curve._cut_from or curve
