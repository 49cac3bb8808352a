"""Draw the sources of a population about as often as a search would detect them.

Few sources are detected: in flat space a binary is seen in a volume that goes as the
cube of its SNR at a given distance. So the population is cut into cells of mass and
redshift, and each cell is drawn in proportion to the volume in which its (2,2) mode is
above a threshold. Each source comes with the weight that undoes this preference.
"""

import dataclasses
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._approximants import BAND
from .._support.units import FloatArray
from ..errors import InputError
from ..noise import NoiseCurve
from ._optimal_snr import OptimalSnr
from ._populations import Population
from ._region import Region, chirp_mass, corner_masses, given_limits
from ._signals import Signals

# The SNR that a search needs at about one false alarm a century, in one detector and
# in a network.
USUAL_THRESHOLD = 8.0
_NETWORK_THRESHOLD = 9.0
# Cells along the two sides of the mass map's square. With these, the volume changes by
# a few per cent from one to the next.
_MASS_CELLS, _RATIO_CELLS = 384, 12
# Cells in redshift, each 17 % beyond the last, up to the end of the cosmology's tables.
_REDSHIFT_EDGES = np.r_[0, np.geomspace(1e-5, 1000, 120)]
# Of a longer list of binaries, an even selection of so many stands for all.
_MOST_LISTED = 20_000
# Higher harmonics and spins make a binary louder than its (2,2) mode without spin, and
# reach the band when that does not. It is taken to be at most _LOUDER times as loud as
# a binary that is up to 2.5 times lighter, which the mode with m = 5 would look like.
_LOUDER, _LIGHTER = 2.5, (1.0, 1.6, 2.5)
# The share of detections that may lie beyond `Detections.detector_frame_region`.
_SHARE_BEYOND = 1e-3


class Listed(NamedTuple):
    """The binaries of a population that a file lists, and how much each counts."""

    mass1: FloatArray
    mass2: FloatArray
    weights: FloatArray | None = None


class Sources(NamedTuple):
    """Sources that were drawn."""

    mass1: FloatArray  # In the detector frame.
    mass2: FloatArray
    redshift: FloatArray  # 0 in flat space, where the distance is left open.
    row: NDArray[np.intp]  # In the list of binaries, if there is one.
    # The mean of this times any f is the population's mean of f; with a cosmology, its
    # mean of the integral of f over the volume in Mpc^3.
    weight: FloatArray

    def select(self, rows: NDArray[np.intp]) -> "Sources":
        """Some of the sources."""
        return Sources._make(column[rows] for column in self)


def listed_signals(
    listed: Signals, sources: Sources, columns: Mapping[str, FloatArray]
) -> Signals:
    """The rows of `listed` that `sources` name, with `columns` in place of theirs."""
    rows = sources.row
    parameters = {name: one[rows] for name, one in listed.parameters.items()}
    # A redshift lowers every frequency as it raises the masses.
    for name in parameters.keys() & {*BAND, "f_ref"}:
        parameters[name] = parameters[name] / (1 + sources.redshift)
    return Signals(
        {**parameters, **columns},
        [listed.models[row] for row in rows],
        other_columns={name: one[rows] for name, one in listed.other_columns.items()},
    )


def _usual_threshold(noise: NoiseCurve) -> float:
    if len(noise.detectors) < 2:
        return USUAL_THRESHOLD
    # The mean curve gives the SNR of a typical detector, not that of all.
    return _NETWORK_THRESHOLD / math.sqrt(len(noise.detectors))


def _crowded_at_both_ends(count: int) -> FloatArray:
    """Edges of cells from 0 to 1. All detections may lie in a population's tail."""
    even = np.linspace(0, 1, count + 1)
    return even**3 / (even**3 + (1 - even) ** 3)


def _selection(listed: Listed) -> tuple[NDArray[np.intp], FloatArray]:
    """The rows that stand for a list, by chirp mass, and the share of each."""
    rows = np.argsort(chirp_mass(listed.mass1, listed.mass2), kind="stable")
    weights = np.ones(len(rows)) if listed.weights is None else listed.weights[rows]
    if len(rows) <= _MOST_LISTED:
        return rows, weights / weights.sum()
    below = np.cumsum(weights) / weights.sum()
    chosen = below.searchsorted((np.arange(_MOST_LISTED) + 0.5) / _MOST_LISTED)
    return rows[chosen], np.full(_MOST_LISTED, 1 / _MOST_LISTED)


class Detections:
    """The sources of `population` that reach an SNR of `threshold` in `noise`.

    For a network, pass its mean curve, and its threshold over the root of its size.

    Parameters
    ----------
    listed : Listed, optional
        The binaries of the population's `signal_file`.
    threshold : float, optional
        By default that of about one false alarm a century.
    spare : float, optional
        The share of the draws that goes to sources which might be seen by their
        harmonics or spins. With any, the weights cover all that can be detected.

    Attributes
    ----------
    lightest : float
        No source has a lower total mass, in solar masses.
    snr : OptimalSnr
        For `noise`.
    """

    def __init__(
        self,
        population: Population,
        noise: NoiseCurve,
        *,
        listed: Listed | None = None,
        threshold: float | None = None,
        spare: float = 0.0,
    ) -> None:
        self.population = population
        self._listed = listed
        self._threshold = threshold or _usual_threshold(noise)
        self._edges = _crowded_at_both_ends(_MASS_CELLS)
        if listed is None:
            self._shares = np.repeat(np.diff(self._edges), _RATIO_CELLS) / _RATIO_CELLS
        else:
            self._rows, self._shares = _selection(listed)
        cells = np.arange(len(self._shares))
        mass1, mass2 = self._masses_in(cells, 0.5, 0.5)
        self.lightest = float(np.min(np.add(*self._masses_in(cells, 0.0, 0.5)))) / 2
        self.snr = OptimalSnr(noise, self.lightest / max(_LIGHTER))

        likely = self._volumes(mass1, mass2, is_generous=False)
        chances = np.zeros_like(likely)
        if likely.any():
            chances += (1 - spare) * likely / likely.sum()
        if spare:
            possible = self._volumes(mass1, mass2, is_generous=True)
            chances += spare * possible / (possible.sum() or 1)
        if not chances.any():
            raise unseen(population, noise)
        self._chances = chances / chances.sum()
        self._cumulative = np.cumsum(self._chances)

    def _masses_in(
        self,
        cells: NDArray[np.intp],
        first: FloatArray | float,
        second: FloatArray | float,
    ) -> tuple[FloatArray, FloatArray]:
        """The source-frame masses at places from 0 to 1 within some cells of mass."""
        if self._listed is not None:
            rows = self._rows[cells]
            return self._listed.mass1[rows], self._listed.mass2[rows]
        column, row = np.divmod(cells, _RATIO_CELLS)
        along = self._edges[column] + first * np.diff(self._edges)[column]
        return self.population.mass_map.masses(along, (row + second) / _RATIO_CELLS)

    def generous_snr(self, mass1: FloatArray, mass2: FloatArray) -> FloatArray:
        """An SNR at 1 Mpc that no model, spin or orientation of a binary exceeds."""
        lighter = [self.snr(mass1 / factor, mass2 / factor) for factor in _LIGHTER]
        return _LOUDER * np.max(lighter, axis=0)

    def _volumes(
        self, mass1: FloatArray, mass2: FloatArray, is_generous: bool
    ) -> FloatArray:
        """In proportion to the detections of each cell of mass and of redshift."""
        snr_of = self.generous_snr if is_generous else self.snr
        universe = self.population.universe
        if universe is None:
            return (self._shares * snr_of(mass1, mass2) ** 3)[:, None]
        from ..horizon import detected_share

        redshift = (_REDSHIFT_EDGES[1:] + _REDSHIFT_EDGES[:-1]) / 2
        shells = self.population.volume_per_redshift(redshift) * np.diff(
            _REDSHIFT_EDGES
        )
        snr = snr_of(np.outer(mass1, 1 + redshift), np.outer(mass2, 1 + redshift))
        snr /= universe.luminosity_distance(redshift)
        seen = detected_share(self._threshold / (snr + 1e-30))
        return self._shares[:, None] * shells * seen

    def sources(self, uniform: FloatArray) -> Sources:
        """The sources that four rows of `uniform` numbers from 0 to 1 stand for."""
        place, first, second, third = uniform
        flat = self._cumulative.searchsorted(place * self._cumulative[-1], "right")
        cells, shell = np.unravel_index(flat, self._chances.shape)
        mass1, mass2 = self._masses_in(cells, first, second)
        weight = self._shares[cells] / self._chances[cells, shell]
        redshift = np.zeros(len(cells))
        if self.population.universe is not None:
            thickness = np.diff(_REDSHIFT_EDGES)[shell]
            redshift = _REDSHIFT_EDGES[shell] + third * thickness
            weight *= thickness * self.population.volume_per_redshift(redshift)
        rows = cells if self._listed is None else self._rows[cells]
        scale = 1 + redshift
        return Sources(mass1 * scale, mass2 * scale, redshift, rows, weight)

    def draw(self, count: int, generator: np.random.Generator) -> Sources:
        """`count` detections, which count alike."""
        uniform = generator.random((4, count))
        uniform[0] = generator.permutation(np.arange(count) + uniform[0]) / count
        return self.sources(uniform)._replace(weight=np.ones(count))

    def masses(
        self, count: int, generator: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """The detector-frame masses of `count` detections."""
        sources = self.draw(count, generator)
        return sources.mass1, sources.mass2

    def detector_frame_region(self) -> Region:
        """The population's region, stretched to hold its redshifted detections."""
        region = self.population.region or self._span_of_listed()
        if self.population.universe is None:
            return region
        by_redshift = np.cumsum(self._chances.sum(axis=0))
        farthest = _REDSHIFT_EDGES[1 + by_redshift.searchsorted(1 - _SHARE_BEYOND)]
        stretched = {
            name: float(f"{value * (1 + farthest):.4g}")
            for name, value in given_limits(region).items()
            if name.startswith("max_") and name != "max_mass_ratio"
        }
        most_ratio = region.max_mass_ratio or self._most_ratio()
        return dataclasses.replace(region, **stretched, max_mass_ratio=most_ratio)

    def _most_ratio(self) -> float:
        assert self.population.region is not None
        mass1, mass2 = corner_masses(self.population.region)
        return float(np.max(np.maximum(mass1 / mass2, mass2 / mass1)))

    def _span_of_listed(self) -> Region:
        assert self._listed is not None
        light, heavy = np.sort([self._listed.mass1, self._listed.mass2], axis=0)
        return Region(
            min_mass1=heavy.min(),
            max_mass1=heavy.max(),
            min_mass2=light.min(),
            max_mass2=light.max(),
            max_mass_ratio=np.max(heavy / light),
        )


def unseen(population: Population, noise: NoiseCurve) -> InputError:
    """The refusal of a population that has nothing in band."""
    return InputError(
        f"no source of the population ({population}) can be seen in {noise}; lower "
        "the masses or the low-frequency cutoff"
    )


def listed_masses(signals: Signals) -> Listed:
    """The masses and weights of signals, which must all be finite and above 0."""
    masses = np.array([signals.parameters["mass1"], signals.parameters["mass2"]])
    is_good = (np.isfinite(masses) & (masses > 0)).all(axis=0)
    if not is_good.all():
        mass1, mass2 = masses[:, is_good.argmin()]
        raise InputError(
            f"the signal in row {is_good.argmin()} has masses of {mass1:g} and "
            f"{mass2:g}; pass finite masses above 0"
        )
    return Listed(masses[0], masses[1], signals.weights)
