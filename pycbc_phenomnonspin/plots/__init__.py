"""Functions that return a Matplotlib figure."""

from ._bank import plot_bank, plot_verification
from ._calibration import plot_calibration
from ._comparison import plot_comparison
from ._horizon import plot_horizons
from ._hybrid import plot_hybrid_spectra, plot_hybrids
from ._noise import plot_noise
from ._waveform import plot_waveform

__all__ = [
    "plot_bank",
    "plot_calibration",
    "plot_comparison",
    "plot_horizons",
    "plot_hybrid_spectra",
    "plot_hybrids",
    "plot_noise",
    "plot_verification",
    "plot_waveform",
]
