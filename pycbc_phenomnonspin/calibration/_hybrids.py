"""The kind of hybrid that each form is meant to be fitted to."""

from ..hybrid import Hybrid, hybridize
from ..nr import NRWaveform

# M f for a total mass of 10 from 10 Hz, with a little room.
PLUS_START_FREQUENCY = 4.5e-4
# The window in M, for a run that is long enough. EOB is more accurate early on.
_EARLY_WINDOW = (-2500.0, -1900.0)
_MARGIN = 50.0


def hybrid_for(
    form: str, nr: NRWaveform, start_frequency: float | None = None
) -> Hybrid:
    """The paper's hybrid, or for ``"plus"`` an EOB one at NR's own amplitude."""
    if form == "paper":
        return hybridize(nr, start_frequency=start_frequency)
    start = max(_EARLY_WINDOW[0], nr.clean_start + _MARGIN)
    return hybridize(
        nr,
        inspiral="SEOBNRv4_opt",
        window=(start, start * _EARLY_WINDOW[1] / _EARLY_WINDOW[0])
        if start < -750
        else None,
        amplitude="nr",
        start_frequency=start_frequency or PLUS_START_FREQUENCY,
    )
