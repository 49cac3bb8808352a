"""What a bank that bets on a population keeps, and what it gives up."""

from typing import Any

import numpy as np

from ..._bank import Bank
from ..._populations import draw_orientations
from ..._search import Search
from ..job import Job
from ..request import Request
from .quick_matches import quick_matches

# So many signals measure a share of the volume to about 0.5 %, or better if it is high.
_SIGNALS = 1000
# The least match is sought among so many binaries, evenly along the region. Half lie on
# its boundary, where it is mostly found.
_PROBES = 1000
# Those that seem worst are matched again, by the full search.
_CONFIRMED = 6


def measure_losses(request: Request, job: Job, bank: Bank) -> dict[str, Any]:
    """The fields of the record that say how `bank` does on fresh signals."""
    given = request.given(bank)
    sources = request.sources
    assert given is not None and sources is not None
    generator = np.random.default_rng([request.seed, 0, 1])
    own = sources.recovered(job, given.search, _SIGNALS, generator)
    log = sources.with_log_masses().recovered(job, given.search, _SIGNALS, generator)
    match, mass1, mass2 = _least_match(request, job, given.search, generator)
    return {
        "volume_kept": own.volume_kept(),
        "log_volume_kept": log.volume_kept(),
        "least_match": match,
        "least_match_mass1": mass1,
        "least_match_mass2": mass2,
    }


def _least_match(
    request: Request, job: Job, search: Search, generator: np.random.Generator
) -> tuple[float, float, float]:
    """The least best match of binaries all over the region, and the two masses there.

    They are of the templates' own model, as for a minimal match.
    """
    strip = job.strip
    u = np.linspace(0, strip.length, _PROBES)
    v = np.clip(generator.uniform(-0.5, 1.5, _PROBES), 0, 1)
    corners = np.concatenate([strip.bends, strip.bends + 1j])
    mass1, mass2 = job.masses(np.concatenate([u + 1j * v, corners]))
    columns = {"mass1": mass1, "mass2": mass2}
    if request.has_harmonics:
        columns |= draw_orientations(len(mass1), generator)
    quick = quick_matches(job, search, strip.plane.waveforms(columns))

    # Of equal matches, the lightest binaries come first.
    worst = quick.signals[np.argsort(quick.matches, kind="stable")[:_CONFIRMED]]
    signals = strip.plane.waveforms({name: one[worst] for name, one in columns.items()})
    matches = [row.match for row in job.search_all(search, signals)]
    least = np.nanargmin(matches)
    return matches[least], float(signals.mass1[least]), float(signals.mass2[least])
