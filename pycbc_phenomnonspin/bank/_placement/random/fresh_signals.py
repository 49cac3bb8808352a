"""Match a finished bank with signals that no round saw, by the search of `verify`."""

import numpy as np

from ...._support.units import FloatArray
from ..._mass_map import MassMap
from ..._populations import draw_orientations
from ..._search import Search
from ..job import Job
from .boxes import whole_strip
from .templates import parameters_of

Columns = dict[str, FloatArray]

# If less than one part in so many of the region is in band and lasts long enough, its
# signals are drawn evenly over the strip instead.
_MOST_OVERDRAW = 512


def draw_over_region(job: Job, count: int, generator: np.random.Generator) -> Columns:
    """Isotropic signals, uniform in the masses.

    They lie in the part of the region that placement has to cover.
    """
    plane = job.strip.plane
    mass_map = MassMap(plane.region)
    orientations = draw_orientations(count, generator)
    overdraw = 1
    while overdraw <= _MOST_OVERDRAW:
        mass1, mass2 = mass_map.masses(*generator.random((2, overdraw * count)))
        kept = np.flatnonzero(plane.contains(mass1, mass2))[:count]
        if len(kept) == count:
            return {"mass1": mass1[kept], "mass2": mass2[kept], **orientations}
        overdraw *= 2
    mass1, mass2 = job.masses(whole_strip(job.strip).at(*generator.random((2, count))))
    return {"mass1": mass1, "mass2": mass2, **orientations}


def best_matches(
    job: Job, templates: FloatArray, signals: Columns, good_enough: float
) -> FloatArray:
    """Each signal's best match with new or given templates.

    A signal that reaches `good_enough` with a new template is not tried with the given
    ones. A signal that cannot be made, or has nothing in band, has NaN.
    """
    plane = job.strip.plane
    searches = []
    if len(templates):
        waveforms = plane.waveforms(parameters_of(job, templates))
        searches.append(Search(waveforms, plane.noise))
    if job.given is not None:
        searches.append(job.given.search)

    matches = np.full(len(signals["mass1"]), np.nan)
    for search in searches:
        pending = np.flatnonzero(~(matches >= good_enough))
        if not len(pending):
            break
        some = plane.waveforms({name: one[pending] for name, one in signals.items()})
        rows = job.search_all(search, some)
        matches[pending] = np.fmax(matches[pending], [row.match for row in rows])
    return matches
