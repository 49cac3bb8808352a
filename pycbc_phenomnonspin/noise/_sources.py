"""Noise curves from names, frequency series and files."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support.files import PathLike
from ..errors import InputError
from ._curve import NoiseCurve, restricted
from ._files import read_samples
from ._models import model_curve
from ._samples import Samples, curve_from_samples

if TYPE_CHECKING:
    from pycbc.types import FrequencySeries


def _read(
    path: PathLike,
    kind: str,
    band: tuple[float | None, float | None],
    column: int | None,
    detector: str | None,
) -> NoiseCurve:
    samples = read_samples(path, kind, column, detector)
    curve = curve_from_samples(str(path), samples, kind)
    low, high = band
    if low is None and (stated := samples.low_frequency_cutoff):
        low = max(stated, curve.low_frequency_cutoff)
    return restricted(curve, low, high)


def read_psd_file(
    path: PathLike,
    *,
    low_frequency_cutoff: float | None = None,
    high_frequency_cutoff: float | None = None,
    column: int | None = None,
    detector: str | None = None,
) -> NoiseCurve:
    """Read a one-sided PSD in 1/Hz against frequency in Hz.

    Parameters
    ----------
    path : str or path-like
        A table in text or ``.npy``, or LIGOLW XML, of at most 100 MB; or an HDF5 file
        from PyCBC. Rows may come in any order. A row at 0 Hz, zeros, NaN or infinities
        at either end, and PyCBC's padding below its cutoff are dropped. PSDs of
        several times give their harmonic mean, as in `pycbc_average_psd`.
    low_frequency_cutoff, high_frequency_cutoff : float, optional
        The band in Hz; by default the file's. The curve is never extrapolated.
    column : int, optional
        The column of a table that holds the spectrum, counted from 1.
    detector : str, optional
        Such as ``"H1"``, where XML or HDF5 holds several. In HDF5 it may be any part
        of the dataset's path.

    Returns
    -------
    NoiseCurve

    Examples
    --------
    >>> from pycbc_phenomnonspin import noise
    >>> noise.write_psd_file("virgo.txt", noise.noise_curve("AdvVirgo"))
    >>> noise.read_psd_file("virgo.txt", low_frequency_cutoff=30)
    <NoiseCurve virgo.txt, 30 to 32768 Hz>
    """
    band = low_frequency_cutoff, high_frequency_cutoff
    return _read(path, "PSD", band, column, detector)


def read_asd_file(
    path: PathLike,
    *,
    low_frequency_cutoff: float | None = None,
    high_frequency_cutoff: float | None = None,
    column: int | None = None,
    detector: str | None = None,
) -> NoiseCurve:
    """Read an ASD in 1/sqrt(Hz) against frequency in Hz.

    The parameters and the result are those of `read_psd_file`.
    """
    band = low_frequency_cutoff, high_frequency_cutoff
    return _read(path, "ASD", band, column, detector)


def _from_series(series: Any) -> NoiseCurve:
    if not hasattr(series, "sample_frequencies") or series.kind == "complex":
        raise InputError(
            f"this {type(series).__name__} is no noise curve; pass a model's name, a "
            "real FrequencySeries, or the result of read_psd_file or read_asd_file"
        )
    values = np.array(series.numpy(), float)
    frequencies = np.arange(len(values)) * float(series.delta_f)
    return curve_from_samples("FrequencySeries", Samples(frequencies, values), "PSD")


def noise_curve(
    source: "str | FrequencySeries | NoiseCurve",
    *,
    low_frequency_cutoff: float | None = None,
    high_frequency_cutoff: float | None = None,
    model_options: Mapping[str, Any] | None = None,
) -> NoiseCurve:
    """Make a noise curve from a model's name, a PyCBC PSD or another curve.

    Parameters
    ----------
    source : str, pycbc.types.FrequencySeries or NoiseCurve
        One of `model_names`, or a one-sided PSD in 1/Hz.
    low_frequency_cutoff, high_frequency_cutoff : float, optional
        The band in Hz. A series or curve keeps its own by default, and is never
        extrapolated. Models start at 20 Hz, except ``InitialLIGO2007`` (40 Hz),
        ``AdvancedLIGO2007`` (10 Hz), Einstein Telescope and Cosmic Explorer (5 Hz)
        and the space detectors (0.1 mHz).
    model_options : mapping, optional
        Keywords for one of PyCBC's space models, such as ``{"tdi": "2.0"}``.

    Returns
    -------
    NoiseCurve

    Examples
    --------
    >>> from pycbc_phenomnonspin.noise import noise_curve
    >>> curve = noise_curve("AdvancedLIGO2007", low_frequency_cutoff=15)
    >>> curve
    <NoiseCurve AdvancedLIGO2007, 15 to 32768 Hz>
    >>> print(f"{curve.psd(100):.1e}")
    8.2e-48
    """
    low, high = low_frequency_cutoff, high_frequency_cutoff
    if isinstance(source, str):
        curve = model_curve(source, low, high, model_options or {})
        curve.model = source
        return curve
    if model_options:
        raise InputError("model_options apply only to a model's name; leave them out")
    curve = source if isinstance(source, NoiseCurve) else _from_series(source)
    return restricted(curve, low, high)
