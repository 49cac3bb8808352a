"""The part of a region whose binaries meet a limit on the shortest template."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...._support.units import FloatArray
from ....errors import InputError
from ..._durations import Durations
from ..._region import Region, eta_bounds, masses_at, total_mass_at

# The outline keeps this share inside the least duration, since its chords cut corners.
_MARGIN = 2e-5
# At one chirp mass the duration has one maximum in eta, which so many etas bracket.
_TRIED_ETAS = 9
# These narrow a bracket to 6e-8 of its width, which is well within the margin.
_BISECTIONS = 24
# The chirp masses that trace the limit, where it runs through the region.
_POINTS_ON_THE_LIMIT = 300


def _last_inside(is_inside: Callable[[Any], Any], inside: Any, outside: Any) -> Any:
    """Where `is_inside` stops holding, on the way from `inside` to `outside`."""
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        holds = is_inside(middle)
        inside = np.where(holds, middle, inside)
        outside = np.where(holds, outside, middle)
    return inside


def _is_long_enough(durations: Durations, chirp: Any, eta: Any) -> Any:
    seconds = durations.to_peak(*masses_at(total_mass_at(chirp, eta), eta))
    return seconds / (1 + _MARGIN) >= (durations.shortest or 0)


def _nothing_left(region: Region, durations: Durations) -> InputError:
    cut = ""
    if durations.longest:
        cut = f" under max_template_duration = {durations.longest:g} s"
    return InputError.about(
        "min_template_duration",
        f"{durations.shortest:g} s leaves nothing of the region ({region}) from "
        f"{durations.cutoff:g} Hz{cut}; lower it, the masses or the cutoff",
    )


def chirp_masses_long_enough(
    region: Region, durations: Durations, chirp: FloatArray
) -> FloatArray:
    """Of descending chirp masses, those at which some binary lasts long enough.

    More are added where the limit runs through the region, and where it leaves it.
    """

    def passes_by_eta(trial: FloatArray) -> Any:
        etas = np.linspace(*eta_bounds(region, trial), _TRIED_ETAS)
        return _is_long_enough(durations, trial, etas)

    def any_passes(trial: FloatArray) -> Any:
        return passes_by_eta(trial).any(axis=0)

    passes = passes_by_eta(chirp)
    kept = np.flatnonzero(passes.any(axis=0))
    if not len(kept):
        raise _nothing_left(region, durations)

    outermost = kept[[0, -1]]
    next_beyond = np.clip(outermost + np.array([-1, 1]), 0, len(chirp) - 1)
    heaviest, lightest = _last_inside(any_passes, chirp[outermost], chirp[next_beyond])

    heaviest_uncut = chirp[passes.all(axis=0)].max(initial=lightest)
    on_the_limit = np.geomspace(heaviest_uncut, heaviest, _POINTS_ON_THE_LIMIT)[1:-1]
    on_the_limit = on_the_limit[any_passes(on_the_limit)]
    return np.unique(np.r_[chirp[kept], heaviest, lightest, on_the_limit])[::-1]


def etas_long_enough(
    durations: Durations, chirp: FloatArray, least: FloatArray, most: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Narrow the `least` and `most` eta, at each of `chirp_masses_long_enough`."""
    etas = np.linspace(least, most, _TRIED_ETAS)
    passes = _is_long_enough(durations, chirp, etas)
    last_row = _TRIED_ETAS - 1
    lowest = passes.argmax(axis=0)
    highest = last_row - passes[::-1].argmax(axis=0)

    # Each bound lies between the outermost eta that passes and the next one out.
    columns = np.arange(len(chirp))
    bounds = etas[[lowest, highest], columns]
    beyond = etas[np.clip([lowest - 1, highest + 1], 0, last_row), columns]
    is_cut = bounds != beyond
    cut_chirp = np.broadcast_to(chirp, bounds.shape)[is_cut]
    bounds[is_cut] = _last_inside(
        lambda eta: _is_long_enough(durations, cut_chirp, eta),
        bounds[is_cut],
        beyond[is_cut],
    )
    return bounds[0], bounds[1]
