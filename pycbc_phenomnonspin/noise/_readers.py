"""Noise curves from files."""

from .._support.files import PathLike
from ._curve import NoiseCurve, restricted
from ._detectors import check_prefix
from ._files import Choice, read_samples
from ._network import network_curve
from ._samples import curve_from_samples


def _read(
    path: PathLike,
    kind: str,
    band: tuple[float | None, float | None],
    choice: Choice,
) -> NoiseCurve:
    if choice.prefix is not None:
        check_prefix(choice.prefix)
    samples = read_samples(path, kind, choice)
    curve = curve_from_samples(str(path), samples, kind)
    low, high = band
    if low is None and samples.low_frequency_cutoff:
        low = max(samples.low_frequency_cutoff, curve.low_frequency_cutoff)
    curve = restricted(curve, low, high)
    return curve if choice.prefix is None else network_curve({choice.prefix: curve})


def read_psd_file(
    path: PathLike,
    *,
    low_frequency_cutoff: float | None = None,
    high_frequency_cutoff: float | None = None,
    column: int | None = None,
    detector: str | None = None,
    prefix: str | None = None,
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
    prefix : str, optional
        The detector that the curve is for, as in ``--psd-file H1:FILE``. The result
        keeps it in its `detectors`. Where the file holds several spectra, it is the
        default of `detector`.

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
    return _read(path, "PSD", band, Choice(column, detector, prefix))


def read_asd_file(
    path: PathLike,
    *,
    low_frequency_cutoff: float | None = None,
    high_frequency_cutoff: float | None = None,
    column: int | None = None,
    detector: str | None = None,
    prefix: str | None = None,
) -> NoiseCurve:
    """Read an ASD in 1/sqrt(Hz) against frequency in Hz.

    The parameters and the result are those of `read_psd_file`.
    """
    band = low_frequency_cutoff, high_frequency_cutoff
    return _read(path, "ASD", band, Choice(column, detector, prefix))
