"""How fast this machine is, beside the one whose timings the estimates hold."""

import time

import numpy as np

from ...model import get_family

# A sample of the random engine's two main tasks: so many waveforms on so many bins, and
# the product of each with each.
_WAVEFORMS = 512
_BINS = 128
_TRIES = 9
# Its CPU time on the core of docs/speed.md.
_REFERENCE_SECONDS = 0.0045


def slowness() -> float:
    """The CPU time that work takes here, over that on the core of docs/speed.md."""
    family = get_family("PhenomNonSpinPlus")
    frequencies = np.geomspace(20, 500, _BINS)
    mass1 = np.linspace(20, 40, _WAVEFORMS)
    seconds = []
    for _ in range(_TRIES):
        began = time.process_time()
        strains = family.strain(frequencies, mass1, mass1 / 2)
        strains /= np.linalg.norm(strains, axis=1, keepdims=True)
        singles = strains.astype(np.complex64)
        np.abs(singles @ singles.conj().T)
        seconds.append(time.process_time() - began)
    return float(np.median(seconds)) / _REFERENCE_SECONDS
