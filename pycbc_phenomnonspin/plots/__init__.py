"""Functions that return a Matplotlib figure."""

from ._bank import plot_bank, plot_verification
from ._calibration import plot_calibration, plot_parameters
from ._comparison import (
    BIAS_LABELS,
    ETA_LABEL,
    MASS_LABEL,
    draw_bias,
    draw_mismatch,
    draw_mismatch_line,
    mark_paper_level,
    plot_comparison,
)
from ._horizon import plot_horizons
from ._hybrid import plot_hybrid_spectra, plot_hybrids
from ._noise import plot_noise
from ._sensitivity import plot_sensitivity
from ._style import COLOURS, new_figure, plain, save_figure
from ._waveform import plot_waveform

__all__ = [
    "plot_bank",
    "plot_calibration",
    "plot_comparison",
    "plot_horizons",
    "plot_hybrid_spectra",
    "plot_hybrids",
    "plot_noise",
    "plot_sensitivity",
    "plot_verification",
    "plot_waveform",
]
