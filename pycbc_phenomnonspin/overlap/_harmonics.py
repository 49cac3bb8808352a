"""The match with a whole signal: maximised over time, orbital phase and polarisation.

The signal is the strain in one detector. The template is given by its *harmonics*, an
array of shape (2, 5, frequencies): h+ and hx, each split by m = 1 to 5, so that at the
orbital phase p a polarisation is the sum of exp(i m p) times its rows.

A detector sees a real combination of h+ and hx. The best one is the projection of the
signal s on their plane (Harry et al., arXiv:1709.09181), so with P = (s|h+), X =
(s|hx), a = (h+|h+), b = (h+|hx) and c = (hx|hx),

    match^2 = max over time and p of  P^2 / a + (X - P b / a)^2 / (c - b^2 / a).

That is evaluated on a grid of times and phases, and Newton's method refines its peaks.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np

from .._approximants import Approximant
from .._support.modes import ModeIndex, polarisation_factors
from .._support.units import ComplexArray, FloatArray

_M = np.arange(1, 6)
# The grid: its orbital phases, its times for each radian of the wave, and the fraction
# of the squared overlap that so coarse a grid can miss.
_PHASES = np.linspace(0, 2 * math.pi, 64, endpoint=False)
_TIMES_A_RADIAN = 4
_GRID_LOSS = 0.04
# Limits on the work: times on the grid, peaks refined, and Newton's steps. Lower ones
# are faster, and more often leave a poor match too low.
_MOST_TIMES = 2000
_MOST_CANDIDATES = 8
_MOST_STEPS = 40
# The step for finite differences, and the longest of Newton's steps, in radians.
_DERIVATIVE_STEP = 1e-4
_LONGEST_MOVE = 0.3
_STENCIL = np.array([-_DERIVATIVE_STEP, 0, _DERIVATIVE_STEP])


def harmonics_of_modes(
    spectra: Mapping[ModeIndex, ComplexArray], inclination: float
) -> ComplexArray:
    """The harmonics of the spectra s_lm, seen at `inclination`."""
    result = np.zeros((2, len(_M), len(next(iter(spectra.values())))), complex)
    for mode, spectrum in spectra.items():
        plus, cross = polarisation_factors(mode, inclination)
        result[:, mode[1] - 1] += np.outer([plus, -1j * cross], spectrum)
    return result


def harmonics_of_model(
    polarizations: Callable[[float], tuple[ComplexArray, ComplexArray]],
) -> ComplexArray:
    """The harmonics of any model, from its h+ and hx at six orbital phases."""
    count = len(_M) + 1
    samples = [polarizations(2 * math.pi * k / count) for k in range(count)]
    transform = np.exp(-2j * np.pi * np.outer(_M, range(count)) / count) / count
    rows = transform @ np.stack(samples, axis=1)
    # Models differ in the sense in which they count the phase; m = 2 is the loudest.
    is_reversed = np.abs(rows[:, -2]).sum() > np.abs(rows[:, 1]).sum()
    return rows[:, ::-1] if is_reversed else rows


def harmonics_of(
    approximant: Approximant,
    frequencies: FloatArray,
    mass1: float,
    mass2: float,
    inclination: float,
) -> ComplexArray:
    """The harmonics of one binary at `frequencies` in Hz."""
    if family := approximant.family:
        spectra = {
            m: family.strain(frequencies, mass1, mass2, mode=m) for m in family.modes
        }
        return harmonics_of_modes(spectra, inclination)
    # IMRPhenomHM's shape depends on f_ref, which must therefore not follow the step.
    fixed = {"inclination": inclination, "f_ref": float(frequencies[0])}
    return harmonics_of_model(
        lambda phase: approximant.polarizations(
            frequencies, mass1, mass2, coa_phase=phase, **fixed
        )
    )


def is_one_waveform(harmonics: ComplexArray) -> bool:
    """Whether orbital phase and polarisation change only its phase, as for (2,2)."""
    rows = harmonics.reshape(-1, harmonics.shape[-1])
    powers = np.linalg.eigvalsh(rows.conj() @ rows.T)
    return bool(powers[-2] <= 1e-9 * powers[-1])


class _SquaredOverlap:
    """The squared overlap against time and orbital phase, at the best polarisation.

    Time is in radians of the root-mean-square frequency, which makes it like a phase.
    """

    def __init__(self, unit: ComplexArray, harmonics: ComplexArray, first: int) -> None:
        used = harmonics.any(axis=(0, 2))
        harmonics, self._m = harmonics[:, used], _M[used]
        rows = harmonics.reshape(-1, len(unit))
        self._gram = (rows.conj() @ rows.T).reshape(harmonics.shape[:2] * 2)
        # Edge-on, hx is rounding error, which must not be scaled up into a template.
        self._floor = 1e-12 * np.vdot(rows, rows).real
        self._products = harmonics * unit.conj()
        weight = np.abs(self._products).sum(axis=(0, 1))
        self._bins = first + np.arange(len(unit))
        self._scale = math.sqrt(np.average(self._bins**2.0, weights=weight))

    def _heights(self, overlaps: ComplexArray, phases: FloatArray) -> FloatArray:
        """From overlaps (..., 2, m, times) and `phases` (..., n), (..., n, times)."""
        turns = np.exp(1j * phases[..., None] * self._m)
        seen = (turns[..., None, :, :] @ overlaps).real
        plus, cross = seen[..., 0, :, :], seen[..., 1, :, :]
        a, b, c = (
            ((turns.conj() @ self._gram[i, :, j]) * turns).real.sum(-1, keepdims=True)
            for i, j in ((0, 0), (0, 1), (1, 1))
        )
        a, c = a + self._floor, c + self._floor
        return plus**2 / a + (cross - b / a * plus) ** 2 / (c - b * b / a)

    def candidates(self) -> FloatArray:
        """Rows of time and phase, one beside each peak that could be the highest."""
        from scipy import fft
        from scipy.ndimage import maximum_filter

        count = math.ceil(2 * math.pi * _TIMES_A_RADIAN * self._scale)
        size = fft.next_fast_len(max(count, len(self._bins)))
        overlaps = fft.ifft(self._products, size, norm="forward")
        # Only where the harmonics, all in phase, could give much of the best overlap.
        bound = np.abs(overlaps).sum(axis=(0, 1))
        loud = np.flatnonzero(bound > 0.5 * bound.max())
        loud = np.sort(loud[np.argsort(-bound[loud])[:_MOST_TIMES]])
        times = 2 * math.pi * loud / size
        overlaps = overlaps[..., loud] * np.exp(1j * self._bins[0] * times)
        heights = self._heights(overlaps, _PHASES)
        is_peak = heights == maximum_filter(heights, 3, mode="wrap")
        is_high = heights >= (1 - _GRID_LOSS) * heights.max()
        phase, time = np.nonzero(is_peak & is_high)
        best = np.argsort(-heights[phase, time])[:_MOST_CANDIDATES]
        return np.transpose([times[time] * self._scale, _PHASES[phase]])[best]

    def maximum(self, points: FloatArray) -> float:
        """The greatest height that Newton's method reaches from any of `points`."""
        rates = 1j * self._bins / self._scale
        small_shifts = np.exp(np.outer(rates, _STENCIL))
        best, moves = np.zeros(len(points)), np.zeros_like(points)
        for _ in range(_MOST_STEPS):
            trial = points + moves
            shifts = np.exp(np.outer(trial[:, 0], rates))[..., None] * small_shifts
            overlaps = self._products @ shifts[:, None]
            near = self._heights(overlaps, trial[:, 1:] + _STENCIL)
            newton, gain = _newton_moves(near)
            higher = near[:, 1, 1] >= best
            points = np.where(higher[:, None], trial, points)
            moves = np.where(higher[:, None], newton, moves / 4)
            best = np.maximum(best, near[:, 1, 1])
            if np.all((gain < 1e-11) | (higher & (best + 10 * gain < best.max()))):
                break
        return float(best.max())


def _newton_moves(near: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Uphill moves, and what they promise, from heights on 3 phases by 3 times."""
    along = np.stack([near[:, 1], near[:, :, 1]], axis=1)
    slope = (along[..., 2] - along[..., 0]) / (2 * _DERIVATIVE_STEP)
    twist = (near[:, 2, 2] + near[:, 0, 0] - near[:, 0, 2] - near[:, 2, 0]) / 4
    bend = np.diff(along, 2) * np.eye(2) + twist[:, None, None] * (1 - np.eye(2))
    values, vectors = np.linalg.eigh(bend / _DERIVATIVE_STEP**2)
    slope = np.einsum("nij,ni->nj", vectors, slope)
    # Where the top is flat or bends upwards, go the longest move.
    moves = slope / np.maximum(-values, np.abs(slope) / _LONGEST_MOVE + 1e-12)
    return np.einsum("nij,nj->ni", vectors, moves), (slope * moves).sum(axis=1)


def whole_overlap(unit: ComplexArray, harmonics: ComplexArray, first: int) -> float:
    """The match of a whitened signal of norm 1 with a template's whitened harmonics.

    Both are on consecutive multiples of a step in frequency, from the multiple `first`.
    """
    if not (harmonics * unit).any():
        return 0.0
    overlap = _SquaredOverlap(unit, harmonics, first)
    return math.sqrt(overlap.maximum(overlap.candidates()))
