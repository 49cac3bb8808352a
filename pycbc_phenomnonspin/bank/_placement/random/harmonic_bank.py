"""Place a bank with higher harmonics to a minimal match, and measure what it misses."""

import math
from typing import NamedTuple

import numpy as np

from ....errors import warn
from ..job import Job
from .few_misses import FewMisses
from .fresh_signals import Columns, best_matches, draw_over_region
from .lloyd import Outcome, run_rounds
from .signals import uniform_in_masses
from .templates import parameters_of

# As many fresh signals are drawn as would give this many misses at the limit. The share
# is then measured to a quarter of the limit or better.
_MISSES_AT_LIMIT = 20
_LEAST_SIGNALS = 1000


class Misses(NamedTuple):
    """How a bank does on fresh signals. The names are those of `Bank`."""

    miss_fraction: float
    miss_fraction_error: float
    least_match: float


def _measure(job: Job, outcome: Outcome, limit: float, seed: int) -> Misses:
    """The misses of a round's bank, among signals that are uniform in the masses."""
    count = max(math.ceil(_MISSES_AT_LIMIT / limit), _LEAST_SIGNALS)
    # No round has the number 0, so none has used these random numbers.
    generator = np.random.default_rng([seed, 0, outcome.number])
    signals = draw_over_region(job, count, generator)
    minimal_match = 1 - job.mismatch
    matches = best_matches(job, outcome.templates, signals, minimal_match)
    num_missed = np.count_nonzero(matches < minimal_match)
    # Laplace's estimate of the share keeps the error above 0 when nothing is missed.
    share = (num_missed + 1) / (count + 2)
    return Misses(
        miss_fraction=float(num_missed / count),
        miss_fraction_error=math.sqrt(share * (1 - share) / count),
        least_match=float(np.nanmin(matches)),
    )


def place_with_harmonics(
    job: Job, limit: float, seed: int
) -> tuple[Columns, dict[str, float]]:
    """The new templates of `FewMisses`, and the fields of their `Misses`.

    A bank that passes its round is done if the full search confirms that.
    """
    objective = FewMisses(job, limit)
    for outcome in run_rounds(job, uniform_in_masses, objective, seed, limit):
        if outcome.is_met:
            misses = _measure(job, outcome, limit, seed)
            if misses.miss_fraction <= limit:
                return parameters_of(job, outcome.templates), misses._asdict()

    misses = _measure(job, outcome, limit, seed)
    warn(
        f"after {outcome.number} rounds {misses.miss_fraction:.2%} of fresh signals "
        f"fall short, and the limits of {limit:.2%} for all, and of twice that in "
        "each corner and edge-on, may not hold; some signals may match no h+ template "
        "so well, so lower the minimal match or raise the limit"
    )
    return parameters_of(job, outcome.templates), misses._asdict()
