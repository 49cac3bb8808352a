"""A bank's templates on coarse grids, made when a signal first needs them."""

import functools
from typing import Any

import numpy as np

from ..._support.units import FloatArray
from ...noise import NoiseCurve
from ...overlap import Binned, CoarseGrid, batches, grid_for_mass
from .row_cache import RowCache
from .waveforms import Indices, Waveforms

# The bins of each level of grid. Most signals need only the first.
BINS = tuple(256 * 4**level for level in range(7))
# The amplitudes of all templates are kept for as many grids as fit in this many bytes.
_AMPLITUDE_BYTES = 200_000_000


def _root_power(amplitudes: Any) -> Any:
    """Whitened amplitudes, with the bins merged into as many as the first level has."""
    if amplitudes.shape[-1] == BINS[0]:
        return amplitudes
    groups = amplitudes.reshape(*amplitudes.shape[:-1], BINS[0], -1)
    return np.linalg.norm(groups, axis=-1)


class BinnedBank:
    """The `templates` of a bank under one `noise` curve.

    Signals within a factor of 2 in total mass share their grids, so that a template
    that was sampled for one of them serves the next.
    """

    def __init__(self, templates: Waveforms, noise: NoiseCurve) -> None:
        self.templates = templates
        self.noise = noise
        self.is_modulated = bool(templates.is_modulated.any())
        self._grids: dict[tuple[int, int], CoarseGrid] = {}
        self._cache = RowCache(len(templates))
        self._amplitudes: dict[CoarseGrid, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker gets none of what is kept here.
        return BinnedBank, (self.templates, self.noise)

    def grid(self, octave: int, level: int) -> CoarseGrid:
        """The grid for total masses of about ``2**octave`` solar masses."""
        if (octave, level) not in self._grids:
            grid = grid_for_mass(self.noise, 2.0**octave, BINS[level])
            self._grids[octave, level] = grid
        return self._grids[octave, level]

    def binned(self, grid: CoarseGrid, indices: Indices) -> Binned:
        """Some of the templates, at least one."""
        make = functools.partial(self.templates.binned, grid)
        return Binned(*self._cache.rows(grid, indices, make))

    def match_bounds(self, grid: CoarseGrid, amplitude: Any) -> FloatArray:
        """The most that each template can match a signal of this whitened `amplitude`.

        That is the match if their phases agreed everywhere.
        """
        if grid not in self._amplitudes:
            indices = np.arange(len(self.templates))
            parts = [
                _root_power(self.binned(grid, indices[rows]).amplitude)
                for rows in batches(len(indices), len(grid))
            ]
            if (
                sum(kept.nbytes for kept in self._amplitudes.values())
                > _AMPLITUDE_BYTES
            ):
                self._amplitudes.clear()
            self._amplitudes[grid] = np.vstack(parts)
        return self._amplitudes[grid] @ _root_power(amplitude)
