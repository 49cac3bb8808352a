"""The two-column text that PyCBC's --psd-file reads."""

import numpy as np

from .._support.files import PathLike, atomic_path
from .._version import __version__
from ..errors import InputError, positive
from ._sources import NoiseSource, noise_curve

# More rows would exceed the size of file that `read_psd_file` accepts.
MAX_ROWS = 2_500_000


def write_psd_file(
    path: PathLike, curve: NoiseSource, *, delta_f: float | None = None
) -> None:
    """Write frequency in Hz and PSD in 1/Hz, as `pycbc.psd.from_txt` reads them.

    Parameters
    ----------
    path : str or path-like
        The file, which is replaced atomically; gzipped if it ends in ``.gz``.
    curve : NoiseCurve, or anything that `noise_curve` takes
        The curve; of a network, the harmonic mean. PyCBC refuses infinities, so masked
        rows get 1e30 times its largest finite value.
    delta_f : float, optional
        Write the multiples of this step in Hz, and the two ends of the band. By
        default the curve's own frequencies are written, which loses no line.
    """
    curve = noise_curve(curve)
    frequencies, values = curve.frequencies, curve.values
    if delta_f is not None:
        delta_f = positive("delta_f", delta_f)
        low, high = curve.low_frequency_cutoff, curve.high_frequency_cutoff
        if (high - low) / delta_f > MAX_ROWS:
            raise InputError(
                f"a step of {delta_f:g} Hz from {low:g} to {high:g} Hz is over the "
                f"limit of {MAX_ROWS:,} rows; pass a larger step or a narrower band"
            )
        steps = np.arange(np.floor(low / delta_f), np.ceil(high / delta_f)) * delta_f
        inner = (steps > low * (1 + 1e-12)) & (steps < high * (1 - 1e-12))
        frequencies = np.r_[low, steps[inner], high]
        values = curve.psd(frequencies)
    masked = 1e30 * curve.values[np.isfinite(curve.values)].max()
    header = (
        f"One-sided PSD of {curve.name!a}, from pycbc_phenomnonspin {__version__}\n"
        "frequency (Hz)  PSD (1/Hz)"
    )
    rows = np.column_stack([frequencies, np.where(np.isinf(values), masked, values)])
    with atomic_path(path) as temporary:
        np.savetxt(temporary, rows, fmt=["%.15g", "%.10e"], header=header)
