"""Templates as the random engine holds them: a table with a row for each.

The columns are the coordinates u and v of the strip. With higher harmonics the
inclination and the orbital phase follow, in radians. A template is h+, which is the
same from above and below the orbit, so inclinations end at pi / 2.
"""

import numpy as np

from ...._support.units import ComplexArray, FloatArray
from ....overlap import Terms
from ..geometry import Strip
from ..job import Job
from ..patch import Patch

U, V, INCLINATION, COA_PHASE = range(4)
MASS_COLUMNS = 2
ALL_COLUMNS = 4

# The least number of frequency bins in a match. Twice as many take twice as long, and
# save no templates.
BINS = 128


def has_harmonics(strip: Strip) -> bool:
    """Whether templates on this strip have an orientation."""
    return len(strip.plane.durations.family.modes) > 1


def no_templates(strip: Strip) -> FloatArray:
    """An empty table, with the columns that templates on this strip have."""
    return np.zeros((0, ALL_COLUMNS if has_harmonics(strip) else MASS_COLUMNS))


def points_of(templates: FloatArray) -> ComplexArray:
    """The points u + i v of templates in the strip."""
    return templates[..., U] + 1j * templates[..., V]


def waveforms_of(patch: Patch, templates: FloatArray) -> Terms:
    """The whitened waveforms of templates, lined up in time with the patch's others."""
    if templates.shape[1] == MASS_COLUMNS:
        return patch.dominant_modes(points_of(templates))
    return patch.oriented_waveforms(
        points_of(templates), templates[:, [INCLINATION]], templates[:, [COA_PHASE]]
    )


def moved_inside(strip: Strip, templates: FloatArray) -> FloatArray:
    """The templates, with any that has left its range put back on the boundary."""
    lowest = np.array([0, 0, 0, -np.inf])
    highest = np.array([strip.length, 1, np.pi / 2, np.inf])
    num_columns = templates.shape[1]
    return np.clip(templates, lowest[:num_columns], highest[:num_columns])


def parameters_of(job: Job, templates: FloatArray) -> dict[str, FloatArray]:
    """The templates in PyCBC's parameters."""
    mass1, mass2 = job.masses(points_of(templates))
    parameters = {"mass1": mass1, "mass2": mass2}
    if templates.shape[1] == ALL_COLUMNS:
        parameters["inclination"] = templates[:, INCLINATION]
        parameters["coa_phase"] = templates[:, COA_PHASE] % (2 * np.pi)
    return parameters
