"""The templates of a bank that match a signal, for placement, checks and sensitivity.

Start at `best_template`, whose `Search` joins the other modules:

- `waveforms` makes templates and signals, `binned_bank` keeps the templates on coarse
  grids, and `signal_batches` picks the grid for each signal.
- `shortlist` rules most templates out, by the tests of `phase_tests`. It takes their
  phases from `node_phases`, and passes over whole `duration_blocks` of a large bank.
- `rough_search` and `refinement` find the best of the rest; `poor_matches` serves the
  signals that none is like. `nearby` gives all that come close to the best.

`exhaustive` matches every template exactly, as a check. `many_signals` spreads either
search over workers.
"""

from .best_template import Search
from .exhaustive import Best, ExhaustiveSearch
from .nearby import LinedUp
from .pairs import Pairs
from .poor_matches import UNRANKED_MATCH
from .waveforms import Indices, Waveforms
