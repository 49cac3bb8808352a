"""Numerical-relativity (NR) runs, read from many formats into one waveform type.

A run goes through these stages, in this order:

1. `_sources` has the three entry points. They get the samples of each mode from files
   (`_files`), from arrays, or from a LAL model (`_lal`), and give a `RawRun`.
2. `_steps` puts all modes on common times, as a `Modes`. It integrates Psi4,
   extrapolates in radius, and marks what is not signal. The result is an `NRWaveform`.
3. `_suitability` checks, before hybridizing, that the binary has no spin.

`Modes` (in `_modes`) is also the type in which hybrids are built, and `_ringdown`
continues its ring-down for both packages.
"""

from ._lal import lal_dominant_mode
from ._modes import FACE_ON_HARMONIC, Modes, join
from ._ringdown import with_ringdown
from ._run import NRWaveform, RawRun, Samples, modes_of, requested_modes
from ._sources import checked_vector, from_arrays, read_nr, stand_in
from ._steps.gather import check_merger, rising_rows, tidy
from ._suitability import check_suitable

__all__ = ["NRWaveform", "from_arrays", "read_nr", "stand_in"]
