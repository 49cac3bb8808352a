"""Both polarisations of an approximant that is not ours, at any frequencies.

PyCBC makes a spectrum on an even grid or, for some models, on any sequence of
frequencies. Where neither fits, an even grid is interpolated. `time_domain` does the
same for the models that are made in time.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.lal import quiet_lal
from .._support.units import (
    HIGHEST_MF,
    ISCO,
    SOLAR_MASS_SECONDS,
    ComplexArray,
    FloatArray,
    eta_from_mass_ratio,
    newtonian_duration,
    power_of_two_above,
)
from ..errors import InputError
from .parameters import ANGLES, BAND, MASSES, SPINS

Pair = tuple[ComplexArray, ComplexArray]
NOTHING: Pair = np.zeros(0, complex), np.zeros(0, complex)
# LAL and other people's plugins refuse a binary in all these ways.
FAILURES = (ValueError, RuntimeError, ArithmeticError, TypeError)

# A transform of more samples would take over a few GB.
_MAX_SAMPLES = 2**26
# Later than this M f, the chirp time no longer tells how long a waveform lasts.
LATEST_START_MF = 0.005
# The least M f at which one of LAL's models of black holes ends.
_EARLIEST_END_MF = 0.14
# Past 0.2, long after stars merge, IMRPhenomPv2_NRTidal writes outside its arrays.
_HIGHEST_MF_OF_STARS = 0.199
# The M f at which PyCBC's even grids end for these models, in place of `HIGHEST_MF`.
_OWN_HIGHEST_MF = {
    "IMRPhenomD": 0.2,
    "IMRPhenomHM": 0.5,
    "IMRPhenomPv3": 0.5,
    "IMRPhenomPv3HM": 0.5,
}
# These fail unless f_ref lies among the frequencies that they are asked for.
_SPANNING_F_REF = ("IMRPhenomXO4a", "IMRPhenomXPNR")
# A modulated spectrum is interpolated as complex values, and for that needs a step of
# 1 / (this times its chirp time). A smooth one is interpolated in amplitude and phase.
_OVERSAMPLING_IF_MODULATED = 16
# A closed form is smooth enough for a step of this share of its first frequency.
_SMOOTH_STEP = 1 / 128
# An even grid serves if it has at most so many samples for each that is wanted: in all,
# and below the first.
_MOST_WASTE = 50
_MOST_BELOW = 20
# LAL's call takes these directly, in half the time that it takes through PyCBC.
_DIRECT = frozenset({"approximant", *MASSES, *SPINS, *ANGLES, *BAND, "f_ref"})
# LAL's sequences take none of these, and would leave them out in silence.
_NOT_IN_SEQUENCES = ("eccentricity", "mean_per_ano", "long_asc_nodes")


def check_size(samples: float) -> None:
    """Refuse a transform that is too large."""
    if samples > _MAX_SAMPLES:
        raise ValueError(f"it needs over {_MAX_SAMPLES} samples; start it higher")


def _even_step(frequencies: FloatArray) -> float | None:
    """The step, if `frequencies` are consecutive multiples of it, not far from 0."""
    if len(frequencies) < 3:
        return None
    step = (frequencies[-1] - frequencies[0]) / (len(frequencies) - 1)
    if abs(frequencies[1] - frequencies[0] - step) > 1e-6 * step:
        return None
    if step <= 0 or frequencies[0] > _MOST_BELOW * len(frequencies) * step:
        return None
    multiples = round(frequencies[0] / step) + np.arange(len(frequencies))
    return step if np.abs(frequencies / step - multiples).max() < 1e-6 else None


@functools.cache
def pycbc_waveforms() -> Any:
    """`pycbc.waveform.waveform`, which takes seconds to import and may go unused."""
    from pycbc.waveform import waveform

    return waveform


def lal_number(name: str) -> int | None:
    """LAL's number for an approximant, if PyCBC takes its spectrum from LAL."""
    import lalsimulation

    generators = pycbc_waveforms().cpu_fd
    is_lals = generators.get(name) is generators["TaylorF2"]
    return lalsimulation.GetApproximantFromString(name) if is_lals else None


def _cubic(values: Any, positions: FloatArray) -> Any:
    """Lagrange's interpolation among the four nearest of evenly spaced `values`."""
    first = np.clip(positions.astype(int) - 1, 0, len(values) - 4)
    x = positions - first
    a, b, c, d = (values[first + offset] for offset in range(4))
    third = (d - a + 3 * (b - c)) / 6
    return a + x * (b - a + (x - 1) * ((a + c) / 2 - b + (x - 2) * third))


def _interpolant(
    spectrum: ComplexArray, step: float, phase_of: Callable[[Any], Any] | None
) -> Callable[[FloatArray], ComplexArray]:
    """A spectrum from 0 Hz as a function of frequency."""
    present = np.flatnonzero(spectrum)
    if len(present) < 4:
        return lambda points: np.zeros(len(points), complex)
    first, last = present[[0, -1]]
    # What varies slowly is the spectrum itself, or else its amplitude and phase.
    slow = spectrum[first : last + 1]
    phase = None
    if phase_of is not None:
        phase = phase_of(slow)
        slow = np.abs(slow)

    def sample(points: FloatArray) -> ComplexArray:
        positions = points / step - first
        inside = (positions > -1) & (positions < last - first + 0.5)
        positions = np.where(inside, positions, 0)
        turn = 1 if phase is None else np.exp(1j * _cubic(phase, positions))
        return np.where(inside, _cubic(slow, positions) * turn, 0)

    return sample


class PyCBCWaveform:
    """One binary, from PyCBC's `params`, for frequencies from `lowest` Hz up."""

    def __init__(
        self, name: str, params: dict[str, Any], lowest: float, is_modulated: bool
    ) -> None:
        self._name = name
        self._lowest = lowest
        self._is_modulated = is_modulated
        params = params | {"approximant": "TaylorF2" if name == "SPAtmplt" else name}
        self._params = params
        self._lal_number = lal_number(params["approximant"])
        self._seconds = (params["mass1"] + params["mass2"]) * SOLAR_MASS_SECONDS
        # An eccentricity holds where the waveform starts, so that cannot move.
        self._fixed_start = None
        if params.get("eccentricity"):
            self._fixed_start = params.get("f_lower", lowest)
        f_ref = params.get("f_ref") or lowest
        self._spanned = [f_ref] if name in _SPANNING_F_REF else []

    def __call__(self, points: FloatArray) -> Pair:
        """h+ and hx at ascending `points` in Hz. They may stop where it ends."""
        pycbc = pycbc_waveforms()
        try:
            with quiet_lal():
                plus, cross = self._sampled(points)
        except pycbc.NoWaveformError:
            return NOTHING
        except KeyError as error:
            cause = f"it needs the parameter {error}"
        except (pycbc.FailedWaveformError, *FAILURES) as error:
            if self._lowest * self._seconds > _EARLIEST_END_MF:
                return NOTHING  # Some of LAL's models fail if they end below the band.
            cause = str(error)
        else:
            if np.isfinite(np.vdot(plus, cross)):
                return plus, cross
            cause = "its samples are not finite"
        values = ", ".join(
            f"{name} = {value:g}" if isinstance(value, float) else f"{name} = {value}"
            for name, value in self._params.items()
            if name not in ("approximant", "f_ref", "coa_phase", "polarization")
        )
        raise InputError(
            f"{self._name} cannot be made for {values} from {self._lowest:g} Hz "
            f"({cause}); choose other values or another approximant, and check that "
            "any data files it needs are in LAL_DATA_PATH"
        )

    def _sampled(self, points: FloatArray) -> Pair:
        end = self._end()
        inside = points[: points.searchsorted(end)]
        if len(inside) < 2:
            return NOTHING
        pair = self._exactly(inside, end)
        if pair is not None:
            return pair
        plus, cross = (sample(inside) for sample in self._interpolants)
        return plus, cross

    def _exactly(self, points: FloatArray, end: float) -> Pair | None:
        """h+ and hx without interpolation, if PyCBC can make them at `points`."""
        step = _even_step(points)
        # LAL fills a grid to the waveform's end, however early the band stops.
        if step and end / step < _MOST_WASTE * len(points):
            first = round(points[0] / step)
            # Half a step lower, since models differ in how they round to a bin.
            plus, cross = self._on_even_grid(step, (first - 0.5) * step)
            return plus[first:][: len(points)], cross[first:][: len(points)]
        try:
            return self._on_sequence(points)
        except RuntimeError:  # LAL lacks some of the sequences that PyCBC lists.
            return None

    def _end(self) -> float:
        """Where PyCBC's even grid would stop, which a sequence does not know."""
        params = self._params
        if params["approximant"] == "TaylorF2":
            return params.get("f_final") or min(ISCO / self._seconds, _contact(params))
        highest = _OWN_HIGHEST_MF.get(params["approximant"], HIGHEST_MF)
        if "NRTidal" in params["approximant"]:
            highest = _HIGHEST_MF_OF_STARS
        top = highest / self._seconds
        own_end = None
        if self._lal_number is None:
            own_end = pycbc_waveforms().get_waveform_end_frequency(**params)
        return min(params.get("f_final") or own_end or top, top)

    def _on_sequence(self, points: FloatArray) -> Pair | None:
        import lal
        import lalsimulation

        params = self._params
        number = self._lal_number
        if number is not None and any(map(params.get, _NOT_IN_SEQUENCES)):
            return None
        asked: Any = slice(None)
        if self._spanned:
            spanning = np.union1d(points, self._spanned)
            asked = spanning.searchsorted(points)
            points = spanning
        points = points.copy()
        if number is not None and _DIRECT.issuperset(params):
            sequence = lal.CreateREAL8Vector(len(points))
            sequence.data = points
            plus, cross = lalsimulation.SimInspiralChooseFDWaveformSequence(
                params.get("coa_phase", 0.0),
                *[params[name] * lal.MSUN_SI for name in MASSES],
                *[params.get(name, 0.0) for name in (*SPINS, "f_ref")],
                1e6 * lal.PC_SI,
                params.get("inclination", 0.0),
                lal.CreateDict(),
                number,
                sequence,
            )
            return plus.data.data[asked], cross.data.data[asked]
        waveform = pycbc_waveforms()
        if params["approximant"] not in waveform.fd_sequence:
            return None
        plus, cross = waveform.get_fd_waveform_sequence(sample_points=points, **params)
        return plus.numpy()[asked], cross.numpy()[asked]

    def _on_even_grid(self, step: float, f_lower: float) -> Pair:
        """h+ and hx at multiples of `step` from 0 Hz, whole from `f_lower` up."""
        f_lower = self._fixed_start or min([f_lower, *self._spanned])
        params = self._params | {"f_lower": f_lower}
        plus, cross = pycbc_waveforms().get_fd_waveform(**params, delta_f=step)
        return plus.numpy(), cross.numpy()

    def _start(self) -> float:
        """The frequency in Hz from which its duration counts."""
        return min(self._lowest, LATEST_START_MF / self._seconds)

    def _smooth_span(self, chirp_time: float) -> float:
        """One over the step in Hz at which `_phase` can follow a smooth spectrum."""
        # The phase's step then changes by less than a radian between samples.
        start = self._start()
        return max(math.sqrt(20 * chirp_time / start), 1 / (_SMOOTH_STEP * start))

    def _phase(self, spectrum: ComplexArray) -> FloatArray:
        """Unwrapped from the end, so it may turn many times a sample before that."""
        angle = np.angle(spectrum)
        wrapped_steps = (np.diff(angle) + np.pi) % (2 * np.pi) - np.pi
        steps = np.unwrap(wrapped_steps[::-1])[::-1]
        return np.r_[angle[0], angle[0] + np.cumsum(steps)]

    @functools.cached_property
    def _interpolants(self) -> list[Callable[[FloatArray], ComplexArray]]:
        eta = eta_from_mass_ratio(self._params["mass1"] / self._params["mass2"])
        in_masses = newtonian_duration(eta, self._seconds * self._start())
        chirp_time = self._seconds * in_masses
        if self._is_modulated:
            span = _OVERSAMPLING_IF_MODULATED * chirp_time
        else:
            span = self._smooth_span(chirp_time)
        phase_of = None if self._is_modulated else self._phase
        step = 1 / power_of_two_above(span)
        check_size(2 * self._end() / step)
        pair = self._on_even_grid(step, max(self._lowest - 2 * step, step))
        return [_interpolant(spectrum, step, phase_of) for spectrum in pair]


def _contact(params: dict[str, Any]) -> float:
    """The frequency in Hz at which two stars touch, and LAL's TaylorF2 ends."""
    tides = params.get("lambda1") or 0.0, params.get("lambda2") or 0.0
    if not any(tides) or params.get("tidal_order") == 0:
        return math.inf
    import lalsimulation

    return lalsimulation.SimInspiralContactFrequency(
        params["mass1"], tides[0], params["mass2"], tides[1]
    )
