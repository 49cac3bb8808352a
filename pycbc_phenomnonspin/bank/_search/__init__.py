"""The best template of a bank for a signal, for both placement and verification.

`waveforms` makes the templates and the signals. `shortlist` rules most templates out by
their phases, and `best_template` matches the rest on coarse grids. `exhaustive` matches
them all exactly, as a check. `many_signals` spreads either search over workers.
"""

from .best_template import LinedUp, Search
from .pairs import Pairs
from .waveforms import Waveforms
