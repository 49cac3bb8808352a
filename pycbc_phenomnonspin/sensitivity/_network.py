"""The detectors of a search: how each sees a source, and when triggers coincide."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pycbc.detector import Detector

from .._support.units import FloatArray
from ..errors import InputError, warn
from ..noise import NoiseCurve, is_ground_prefix

MOST_DETECTORS = 5
# Added to the light travel time, in seconds, as by PyCBC's --coinc-threshold.
TIMING_ALLOWANCE = 0.002
# Sources are isotropic, so any time serves, and a lone detector may lie anywhere.
_GPS_TIME = 1126259462.0
_ANY_DETECTOR = "H1"
# Random lags by which the size of a coincidence window is measured, to about 1 %.
_LAGS = 8192


class Response(NamedTuple):
    """How each detector sees some sources; the first axis runs over the detectors."""

    plus: FloatArray  # The antenna patterns.
    cross: FloatArray
    delay: FloatArray  # In seconds, after the centre of the Earth.


class _FixedDetector(Detector):
    """A detector on an Earth at rest: astropy takes seconds to find its true angle."""

    def gmst_estimate(self, gps_time: float) -> float:
        return 0.0


def _check_positions(noise: NoiseCurve) -> None:
    if len(noise.detectors) > MOST_DETECTORS:
        raise InputError(
            f"the network has {len(noise.detectors)} detectors; pass at most "
            f"{MOST_DETECTORS}"
        )
    for curve in noise.detectors.values():
        if curve.is_space:
            raise InputError(
                f"{curve.name} is a space detector, which has no place in a network "
                "on the ground; pass it alone, or leave it out"
            )
    for name in noise.detectors:
        if not is_ground_prefix(name):
            raise InputError(
                f"a network needs each detector's position, and {name} names none; "
                f"give each curve a prefix, as in H1:{name} (in Python, pass a "
                "mapping from prefixes to curves)"
            )


class Network:
    """The detectors of `noise`, which is one curve or a network.

    Attributes
    ----------
    mean : NoiseCurve
        The harmonic mean of the `curves`, by which templates are found.
    curves : list of NoiseCurve
    """

    def __init__(self, noise: NoiseCurve) -> None:
        self.mean = noise
        self.curves = list(noise.detectors.values()) or [noise]
        names = [_ANY_DETECTOR]
        if len(self.curves) > 1:
            _check_positions(noise)
            names = list(noise.detectors)
        elif self.curves[0].is_space:
            warn(
                f"{noise.name} is taken as one L-shaped detector, as in horizon, so "
                "its volumes are rough; their ratios are not"
            )
        self._detectors = [_FixedDetector(name) for name in names]

    def __len__(self) -> int:
        return len(self.curves)

    def response(
        self,
        right_ascension: FloatArray,
        declination: FloatArray,
        polarization: FloatArray,
    ) -> Response:
        """How the detectors see sources at these angles, in radians."""
        sky = right_ascension, declination
        patterns = [
            one.antenna_pattern(*sky, polarization, _GPS_TIME)
            for one in self._detectors
        ]
        delays = [
            one.time_delay_from_earth_center(*sky, _GPS_TIME) for one in self._detectors
        ]
        plus, cross = np.swapaxes(patterns, 0, 1)
        return Response(plus, cross, np.array(delays))

    def light_travel_times(self) -> FloatArray:
        """In seconds, between each two detectors."""
        return np.array(
            [
                [one.light_travel_time_to_detector(other) for other in self._detectors]
                for one in self._detectors
            ]
        )


class Coincidence:
    """Which triggers make a candidate, in a `network` at a `sample_rate` in Hz.

    Attributes
    ----------
    windows : numpy.ndarray
        The greatest lag between each two detectors' triggers, in seconds.
    members : numpy.ndarray of bool
        A row for each set of detectors that can make a candidate.
    sizes : numpy.ndarray
        For each set of n, the measure of the lags that coincide, in seconds^(n - 1).
    lags : numpy.ndarray
        For each set, many rows of arrival times that coincide, spread evenly.
    """

    def __init__(self, network: Network, sample_rate: float) -> None:
        allowed = network.light_travel_times() + TIMING_ALLOWANCE
        # Lags are whole samples, so a window ends half a sample past the last.
        self.windows = (np.floor(allowed * sample_rate) + 0.5) / sample_rate
        sets = itertools.product([False, True], repeat=len(network))
        least = min(len(network), 2)
        self.members = np.array([one for one in sets if sum(one) >= least])

        self.sizes = np.empty(len(self.members))
        self.lags = np.empty((len(self.members), _LAGS, len(network)))
        uniform = np.random.default_rng(0).uniform(-1, 1, (_LAGS, len(network)))
        for number, members in enumerate(self.members):
            # Try lags within the first member's windows, and keep those that the other
            # members' windows allow too.
            first, *others = np.flatnonzero(members)
            trials = np.zeros_like(uniform)
            trials[:, others] = uniform[:, others] * self.windows[first, others]
            coincident = trials[self.are_coincident(trials)[:, number]]
            all_tried = math.prod(2 * self.windows[first, others])
            self.sizes[number] = all_tried * len(coincident) / _LAGS
            self.lags[number] = np.resize(coincident, trials.shape)

    def are_coincident(self, times: FloatArray) -> NDArray[np.bool_]:
        """From each detector's time along the last axis, whether each set coincides."""
        result = np.ones((*times.shape[:-1], len(self.members)), bool)
        for one, other in itertools.combinations(range(times.shape[-1]), 2):
            lag = np.abs(times[..., one] - times[..., other])
            has_both = self.members[:, one] & self.members[:, other]
            result[..., has_both] &= (lag <= self.windows[one, other])[..., None]
        return result

    def summed(self, values: Any) -> FloatArray:
        """From each detector's value along the last axis, the sum over each set."""
        return values @ self.members.T.astype(float)
