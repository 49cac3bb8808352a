"""Where sources that are unlike the templates need templates.

A spinning binary, or one of another model, is best recovered at masses that are not its
own. So such sources are matched with a dense honeycomb, and each then counts at the
masses of its best template, with the volume in which that template finds it.
"""

import numpy as np

from ...._approximants import Approximant
from ..._detection_density import DetectionDensity
from ..._detections import Detections, Listed
from ..._populations import Population
from ..._search import Search, Waveforms
from ..job import Job
from ..lattice import estimated_templates, lattice_masses
from ..random import Density
from ..request import MATCH_RANGE, Request

# The honeycomb has about so many templates, if a minimal match in range gives that.
# With as many signals, their histogram over the masses is smooth.
_TEMPLATES = 5000
_SIGNALS = 5000


def apparent_density(request: Request, job: Job) -> Density:
    """The density of the request's detections, over the masses that recover them."""
    sources = request.sources
    assert sources is not None
    if sources.are_like_templates:
        return DetectionDensity(sources.detections, request.region)

    # In a plane, the number of templates goes as the inverse of the mismatch.
    mismatch = job.mismatch * estimated_templates(job.strip) / _TEMPLATES
    match = float(np.clip(1 - mismatch, *MATCH_RANGE))
    plane = job.strip.plane
    dense = request.job(plane, match)._replace(checkpoint_file=None)
    mass1, mass2 = lattice_masses(dense)
    starts = request.durations.start(mass1, mass2)
    columns = {"mass1": mass1, "mass2": mass2, "f_lower": starts}
    honeycomb = Waveforms(columns, [Approximant(plane.family)], plane.f_lower)

    generator = np.random.default_rng([request.seed, 0, 0])
    found = sources.recovered(job, Search(honeycomb, plane.noise), _SIGNALS, generator)
    if not found.volumes.any():
        return DetectionDensity(sources.detections, request.region)
    mass1 = mass1[found.templates]
    mass2 = mass2[found.templates]
    # `Detections` multiplies each listed weight by the cube of the SNR at its masses.
    snrs = np.maximum(sources.detections.snr(mass1, mass2), np.finfo(np.float32).tiny)
    weights = found.volumes * (found.matches / snrs) ** 3
    apparent = Population(None, signal_file="the best templates")
    listed = Listed(mass1, mass2, weights)
    detections = Detections(apparent, plane.noise, listed=listed)
    return DetectionDensity(detections, request.region)
