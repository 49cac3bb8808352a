"""About the best match of many signals, in a time that poor matches do not lengthen.

The full search takes tenths of a second for a signal that no template is like, and a
small bank has many such. They hold next to no volume, so a rough match will do.
"""

import functools
from typing import NamedTuple

import numpy as np

from ...._approximants import FAILURES
from ...._support.parallel import parallel_map
from ...._support.units import FloatArray
from ....errors import InputError
from ....overlap import CoarseGrid
from ..._region import chirp_mass
from ..._search import Indices, Search, Waveforms
from ..job import Job

# The signals of one task.
_BATCH = 64
# With so many bins, the SNR of a signal that has no template is good to about 1 %.
_BINS = 400


class QuickMatches(NamedTuple):
    """Signals that could be made. One with no template near has a match of 0."""

    signals: Indices
    matches: FloatArray
    templates: Indices
    snrs: FloatArray  # At 1 Mpc.


def _of_batch(
    search: Search, signals: Waveforms, grid: CoarseGrid, indices: Indices
) -> list[QuickMatches | str]:
    """The result of a batch. If it fails, that of each signal, or why it has none."""
    try:
        pairs = search.nearby(signals, indices, within=0.0, most=1)
        found = {one.pairs.signal[0]: one for one in search.lined_up(signals, pairs)}
        is_alone = ~np.isin(indices, list(found))
        snrs = np.zeros(len(indices))
        if is_alone.any():
            snrs[is_alone] = 2 * signals.binned(grid, indices[is_alone]).norm
    except FAILURES as error:
        if len(indices) == 1:
            return [str(error)]
        singles = (_of_batch(search, signals, grid, one) for one in indices[:, None])
        return [result for single in singles for result in single]

    matches = np.zeros(len(indices))
    templates = np.zeros(len(indices), int)
    for row in np.flatnonzero(~is_alone):
        one = found[indices[row]]
        matches[row] = min(abs(np.vdot(one.signal, one.templates[0])), 1.0)
        templates[row] = one.pairs.template[0]
        snrs[row] = one.sigma
    return [QuickMatches(indices, matches, templates, snrs)]


def quick_matches(job: Job, search: Search, signals: Waveforms) -> QuickMatches:
    """Match `signals` with a bank. It is an error only if none can be made."""
    noise = search.noise
    band = noise.low_frequency_cutoff, noise.high_frequency_cutoff
    grid = CoarseGrid(noise, np.geomspace(*band, _BINS + 1))
    # Signals of like chirp mass go together, since they need the same templates.
    order = np.argsort(chirp_mass(signals.mass1, signals.mass2), kind="stable")
    batches = parallel_map(
        functools.partial(_of_batch, search, signals, grid),
        np.split(order, range(_BATCH, len(order), _BATCH)),
        job.nprocesses,
        progress="fresh signals" if job.progress else None,
    )
    results = [result for batch in batches for result in batch]
    made = [result for result in results if isinstance(result, QuickMatches)]
    if not made:
        raise InputError(f"no signal of the population can be made: {results[0]}")
    return QuickMatches(*(np.concatenate(field) for field in zip(*made, strict=True)))
