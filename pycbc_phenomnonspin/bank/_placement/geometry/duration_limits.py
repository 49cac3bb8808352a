"""Where limits on duration cut the templates, and the region."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...._support.units import FloatArray, eta_from_mass_ratio
from ....errors import InputError
from ....model import Family
from ..._durations import IN_BAND, Durations
from ..._region import Region, mass_ratio_bounds, masses_at
from .interpolation import bilinear

# Total masses and etas in the table of starts, which is then good to about 1e-4.
_MASSES, _ETAS = 96, 16
# The outline keeps this share inside the least duration, since its chords cut corners.
_MARGIN = 2e-5


class StartTable:
    """`Durations.start` for binaries like some, at a twentieth of its cost."""

    def __init__(
        self, durations: Durations, dominant: Family, total: FloatArray, eta: FloatArray
    ) -> None:
        self._axes = [
            np.linspace(np.log(values.min()) - 1e-6, np.log(values.max()), count)
            for values, count in ((total, _MASSES), (eta, _ETAS))
        ]
        # Without the cutoff's kink, the logarithms lie nearly in a plane.
        self._cutoff = durations.cutoff
        uncut = Durations(durations.family, durations.cutoff / 100, durations.longest)
        grid = np.exp(np.meshgrid(*self._axes, indexing="ij"))
        self._table = np.log(uncut.start(*masses_at(*grid)))
        mass1, mass2 = masses_at(total, eta)
        starts = self(mass1, mass2)
        is_lost = IN_BAND * starts > dominant.end_frequency(mass1, mass2)
        if (is_lost := is_lost & (starts > self._cutoff)).any():
            raise InputError.about(
                "max_template_duration",
                f"{durations.longest:g} s leaves nothing of binaries with a total mass "
                f"of {total[is_lost].min():.3g}; raise it, or lower the greatest mass",
            )

    def __call__(self, mass1: FloatArray, mass2: FloatArray) -> FloatArray:
        logs = np.log([mass1 + mass2, eta_from_mass_ratio(mass1 / mass2)])
        x, y = (
            np.clip((values - axis[0]) / (axis[1] - axis[0]), 0, len(axis) - 1)
            for values, axis in zip(logs, self._axes, strict=True)
        )
        return np.maximum(np.exp(bilinear(self._table, x, y)), self._cutoff)


def _edge(is_inside: Callable[[Any], Any], inside: Any, outside: Any) -> Any:
    """The last values that are inside, by bisection."""
    for _ in range(24):
        holds = is_inside(middle := (inside + outside) / 2)
        inside, outside = (
            np.where(holds, middle, inside),
            np.where(holds, outside, middle),
        )
    return inside


def _lasts(durations: Durations, chirp: Any, eta: Any) -> Any:
    seconds = durations.to_peak(*masses_at(chirp * eta**-0.6, eta))
    return seconds / (1 + _MARGIN) >= (durations.shortest or 0)


def _tried_etas(least: FloatArray, most: FloatArray) -> FloatArray:
    """At one chirp mass the duration has one maximum in eta, which these bracket."""
    return np.linspace(least, most, 9)


def chirp_masses_long_enough(
    region: Region, durations: Durations, chirp: FloatArray
) -> FloatArray:
    """Of descending chirp masses, those at which a binary meets the least duration.

    More are added where that limit runs through the region, and where it leaves it.
    """

    def lasts(chirp: FloatArray) -> Any:
        most, least = map(eta_from_mass_ratio, mass_ratio_bounds(region, chirp))
        return _lasts(durations, chirp, _tried_etas(least, most))

    table = lasts(chirp)
    if not len(kept := np.flatnonzero(table.any(axis=0))):
        cut = (
            f" under max_template_duration = {durations.longest:g} s"
            if durations.longest
            else ""
        )
        raise InputError.about(
            "min_template_duration",
            f"{durations.shortest:g} s leaves nothing of the region ({region}) from "
            f"{durations.cutoff:g} Hz{cut}; lower it, the masses or the cutoff",
        )
    beyond = np.clip(kept[[0, -1]] + np.array([-1, 1]), 0, len(chirp) - 1)
    ends: Any = _edge(
        lambda trial: lasts(trial).any(axis=0), chirp[kept[[0, -1]]], chirp[beyond]
    )
    whole = chirp[table.all(axis=0)].max(initial=ends[1])
    added = np.geomspace(whole, ends[0], 300)[1:-1]
    chosen = np.unique(np.r_[chirp[kept], ends, added[lasts(added).any(axis=0)]])
    return np.resize(chosen[::-1], max(len(chosen), 2))


def etas_long_enough(
    durations: Durations, chirp: FloatArray, least: FloatArray, most: FloatArray
) -> FloatArray:
    """At each of `chirp_masses_long_enough`, the bounds on eta that then remain."""
    etas, columns = _tried_etas(least, most), np.arange(len(chirp))
    table = _lasts(durations, chirp, etas)
    rows = np.array([table.argmax(axis=0), len(etas) - 1 - table[::-1].argmax(axis=0)])
    inside = etas[rows, columns]
    outside = etas[np.clip(rows + np.array([[-1], [1]]), 0, len(etas) - 1), columns]
    cut = np.nonzero(inside != outside)
    inside[cut] = _edge(
        lambda eta: _lasts(durations, chirp[cut[1]], eta), inside[cut], outside[cut]
    )
    return inside
