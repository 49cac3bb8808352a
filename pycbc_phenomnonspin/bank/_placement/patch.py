"""Match all of one set of waveforms with all of another, in a small part of a region.

Each waveform is shifted in time to line up with the binary at the patch's centre. Any
two are then lined up with each other too, and `overlap.all_pairs` can match them.
"""

import copy
import functools
import math
from typing import Any

import numpy as np

from ..._approximants import Approximant
from ..._support.units import ComplexArray, FloatArray
from ...overlap import (
    Alignment,
    Binned,
    CoarseGrid,
    Terms,
    alignment,
    all_pairs,
    batches,
    grid_for_mass,
    largest_share,
    nearest_peaks,
    sample_dominant_mode,
    sample_orientations,
)
from .._search import Search, Waveforms
from .geometry.strip import Strip

# Patches within half an octave in mass share a grid, and what was sampled on it.
_shared_grid = functools.lru_cache(maxsize=16)(grid_for_mass)
# A binary that crosses a design curve has 3 to 6 times the mean share of its power in
# its loudest bin. One that has more than this ends near the cutoff, or where the noise
# rises steeply. For such a centre the bins are doubled, up to so many times.
_LARGEST_SHARE_OVER_MEAN = 8
_MOST_DOUBLINGS = 5
# A share this small is always enough: the sum is then good to 0.5 % of a mismatch.
_SMALL_SHARE = 0.03
# Orientations over which the harmonics have about their mean power.
_MIDDLING_INCLINATION = 1.0
_ORBITAL_PHASES = np.arange(4) * np.pi / 4


class Patch:
    """The part of `strip` within a few template radii of `centre`.

    `geometry` explains the strip, its points and its radii. The patch's waveforms are
    rows of whitened samples, of norm 1 and lined up in time.

    Attributes
    ----------
    num_bins : int
        The length of those rows: `bins`, or more if the centre is spread over few.
    """

    def __init__(self, strip: Strip, centre: complex, bins: int) -> None:
        self._strip = strip
        self._centre_masses = strip.masses(np.array([centre]))
        half_octaves = round(2 * math.log2(np.sum(self._centre_masses)))
        total_mass = 2 ** (half_octaves / 2)
        most_share = max(_LARGEST_SHARE_OVER_MEAN / bins, _SMALL_SHARE)
        for doublings in range(_MOST_DOUBLINGS + 1):
            self.num_bins = bins * 2**doublings
            self._grid = _shared_grid(strip.plane.noise, total_mass, self.num_bins)
            self._centre = self._dominant_mode(*self._centre_masses)
            if 0 < largest_share(self._centre)[0] <= most_share:
                break

        self._alignment = self._aligned_by(self._centre)
        if len(strip.plane.durations.family.modes) > 1:
            # The harmonics of a heavy binary reach far above its (2,2) mode, and narrow
            # the peak over time. So the line is fitted under their mean power.
            phases = _ORBITAL_PHASES[None]
            seen = self.oriented_waveforms(
                np.array([centre]), _MIDDLING_INCLINATION, phases
            )
            amplitude = np.sqrt(np.mean(np.abs(seen) ** 2, axis=0, keepdims=True))
            self._alignment = self._aligned_by(
                self._centre._replace(amplitude=amplitude)
            )

    def with_split_bins(self, parts: Any) -> "Patch":
        """A patch for the (2,2) mode, with bin k cut into ``parts[k]`` equal ones."""
        finer = copy.copy(self)
        finer.num_bins = int(parts.sum())
        old_places = np.r_[0, np.cumsum(parts)]
        edges = np.interp(np.arange(finer.num_bins + 1), old_places, self._grid.edges)
        finer._grid = CoarseGrid(self._grid.noise, edges)
        finer._centre = finer._dominant_mode(*self._centre_masses)
        finer._alignment = finer._aligned_by(finer._centre)
        return finer

    def dominant_modes(self, points: ComplexArray) -> Terms:
        """The (2,2) mode at some points of the strip."""
        if not len(points):
            return np.zeros((0, self.num_bins), np.complex64)
        waveforms = self._dominant_mode(*self._strip.masses(points))
        return self._grid.shifted(waveforms, self._time_shifts(waveforms))

    def oriented_waveforms(
        self,
        points: ComplexArray,
        inclination: Any,
        coa_phase: Any,
        polarization: Any = 0,
    ) -> Terms:
        """The sum of all modes at some points, each seen from a row of angles.

        The result has a row for each point and orientation, one point after another.
        """
        return self.oriented_waveforms_and_snrs(
            points, inclination, coa_phase, polarization
        )[0]

    def oriented_waveforms_and_snrs(
        self,
        points: ComplexArray,
        inclination: Any,
        coa_phase: Any,
        polarization: Any = 0,
    ) -> tuple[Terms, FloatArray]:
        """The waveforms, and the SNR of each over that of the face-on (2,2) mode."""
        family = self._strip.plane.durations.family
        angles = np.broadcast_arrays(inclination, coa_phase, polarization)
        strains = np.empty((*angles[0].shape, self.num_bins), np.complex64)
        snrs = np.empty(angles[0].shape)
        for rows in batches(len(points), self.num_bins):
            mass1, mass2 = self._strip.masses(points[rows])
            dominant = self._dominant_mode(mass1, mass2)
            strains[rows], snrs[rows] = sample_orientations(
                self._grid,
                family,
                (mass1, mass2),
                [angle[rows] for angle in angles],
                dominant,
                self._time_shifts(dominant),
            )
        return strains.reshape(-1, self.num_bins), snrs.ravel()

    def given_templates(
        self, search: Search, probes: ComplexArray, match: float
    ) -> Terms:
        """Those of a bank's templates that could reach `match` with some `probes`."""
        if not len(probes):
            return np.zeros((0, self.num_bins), np.complex64)
        at_probes = self._search_waveforms(*self._strip.masses(probes))
        indices = search.could_match(at_probes, self._grid, match)
        centre = self._search_waveforms(*self._centre_masses)
        return search.lined_up_with(centre, indices, self._grid, self._alignment)

    def matching_pairs(
        self, first: Terms, second: Terms, floor: float
    ) -> tuple[Any, Any, FloatArray]:
        """Match every row of `first` with every row of `second`.

        For the pairs above `floor`, it returns the two rows' numbers and the match.
        """
        found = all_pairs(self._grid, first, second, self._time_unit, floor)
        return found.first, found.second, found.match

    def best_templates(
        self, signals: Terms, templates: Terms, floor: float
    ) -> tuple[Any, FloatArray, Terms]:
        """Find each signal's best template, if any matches above `floor`.

        Returns
        -------
        best : numpy.ndarray of int
            The template's row, or -1 if there is none.
        matches : numpy.ndarray
            0 where there is none.
        lined_up : numpy.ndarray
            The signals, each shifted in time to its peak with that template.
        """
        found = all_pairs(
            self._grid, signals, templates, self._time_unit, floor, best_only=True
        )
        matches = np.zeros(len(signals))
        np.maximum.at(matches, found.first, found.match)
        wins = found.match == matches[found.first]
        best = np.full(len(signals), -1)
        best[found.first[wins]] = found.second[wins]
        times = np.zeros(len(signals))
        times[found.first[wins]] = found.time[wins]
        return best, matches, signals * self._grid.turned(-times)

    def matches(self, first: Terms, second: Terms) -> FloatArray:
        """The matches of waveforms that broadcast, and are lined up already."""
        terms = first.conj() * second
        if not terms.size:
            return np.zeros(terms.shape[:-1])
        flat = terms.reshape(-1, self.num_bins)
        units = np.full(len(flat), self._time_unit)
        peaks = nearest_peaks(self._grid, flat, units)
        return peaks.height.reshape(terms.shape[:-1])

    @property
    def _time_unit(self) -> float:
        return float(self._alignment.unit)

    def _aligned_by(self, centre: Binned) -> Alignment:
        return alignment(self._grid, centre.take(0))

    def _time_shifts(self, waveforms: Binned) -> FloatArray:
        """The seconds by which to move each earlier, to line it up with the centre."""
        return (self._centre.phase - waveforms.phase) @ self._alignment.weights

    def _dominant_mode(self, mass1: FloatArray, mass2: FloatArray) -> Binned:
        plane = self._strip.plane
        start = plane.start(mass1, mass2) if plane.start else 0
        return sample_dominant_mode(self._grid, plane.family, mass1, mass2, start)

    def _search_waveforms(self, mass1: FloatArray, mass2: FloatArray) -> Waveforms:
        """The (2,2) mode of some binaries, as the search takes them."""
        plane = self._strip.plane
        columns = {"mass1": mass1, "mass2": mass2}
        if plane.start:
            columns["f_lower"] = plane.start(mass1, mass2)
        cutoff = plane.noise.low_frequency_cutoff
        return Waveforms(columns, [Approximant(plane.family)], cutoff)
