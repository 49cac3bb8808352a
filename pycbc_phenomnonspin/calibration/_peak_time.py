"""Find where a family peaks in time, so that the peak can be put at t = 0."""

import math

import numpy as np
from scipy import fft
from scipy.special import expit

from ..model import Parameters

# The transform spans enough time for the inspiral that the taper leaves.
_SAMPLES = 2**14
_STEP = 1.0  # M
_TAPER_CENTRE, _TAPER_WIDTH = 0.03, 0.002  # pi M f


def peak_to_ring(form: Parameters) -> float:
    """The time in M from the peak of the amplitude until the waveform passes f_ring."""
    x = math.pi * np.arange(1, _SAMPLES) / (_SAMPLES * _STEP)
    phase = form.phase(x) + 2 * math.pi * x * form.time_of_frequency(form.f_ring)
    taper = expit((x - _TAPER_CENTRE) / _TAPER_WIDTH)
    spectrum = np.append(0, taper * form.amplitude(x) * np.exp(1j * phase))
    power = np.abs(fft.fftshift(fft.ifft(spectrum))) ** 2
    # The centre of the top, since ripples make the very highest sample jump about.
    top = np.maximum(power - 0.95 * power.max(), 0)
    return float(_STEP * (_SAMPLES / 2 - top @ np.arange(_SAMPLES) / top.sum()))
