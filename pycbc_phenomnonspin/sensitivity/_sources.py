"""Batches of signals from a population, drawn about as often as they are detected.

Matching a signal with a bank is dear, and estimating its SNR from a table is cheap. So
a batch begins as a large pool of sources over masses, redshift, sky and orientation, on
a Sobol sequence. A few of them are then chosen, in proportion to the volume that the
estimate gives them. Their weights undo both choices, so the estimate's errors cost only
precision. No bank enters, so all banks see the same signals.

Each batch alone measures the whole volume, and the scatter of batches gives the error.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._approximants import FAILURES
from .._support.units import FloatArray
from ..bank import (
    Binaries,
    Detections,
    Listed,
    OptimalSnr,
    Population,
    Sources,
    chirp_mass,
)
from ..errors import InputError
from ._filtering import TINY, TINY_SINGLE
from ._network import Network, Response

# The pool of a batch. Its own error is then a small part of the whole.
_POOL = 2**13
# The share of the draws, at each stage, for sources that the estimate takes for unseen.
_SPARE = 0.06
# In a network, noise supplies a second trigger for a few per cent of lone ones.
_CHANCE_PARTNERS = 0.05
# With a cosmology, sources are chosen as if their SNR were uncertain by this much. It
# covers the noise, the bank's losses, and the range of the templates' weights.
_SNR_SPREAD = 1.8
# A model is tried on so many signals, at so many frequencies.
_TRIAL_SIGNALS = 16
_TRIAL_FREQUENCIES = 16
# The dimensions of the Sobol sequence. It is most even in the first, so they go to what
# matters most: the mass, the inclination and the place on the sky.
_DIMENSIONS = 8
_OF_MASSES_AND_REDSHIFT = [0, 5, 6, 7]
_INCLINATION, _DECLINATION, _RIGHT_ASCENSION, _POLARIZATION = range(1, 5)


def choose_evenly(
    chances: FloatArray,
    order: NDArray[np.intp],
    count: int,
    generator: np.random.Generator,
) -> NDArray[np.intp]:
    """Draw `count` indices by their `chances`, spread evenly along an `order`.

    This is systematic sampling, which has less scatter than independent draws.
    """
    places = (np.arange(count) + generator.random()) / count
    chance_below = np.cumsum(chances[order])
    return order[chance_below.searchsorted(places * chance_below[-1])]


class Batch(NamedTuple):
    """Signals, and how a network sees them.

    Arrays end in an axis over the signals. V is the sensitive volume.
    """

    signals: Binaries  # As the loudest detector sees them, overhead.
    polarizations: FloatArray  # The angle at which each detector sees them so,
    amplitudes: FloatArray  # and the factor on that strain.
    delays: FloatArray  # In seconds.
    distances: FloatArray | None  # The luminosity distance in Mpc; None in flat space.
    source_masses: FloatArray  # Total, in the source frame.
    weights: FloatArray  # Each one's volume or chance, times this, sums to V.
    expected: FloatArray  # Each one's part of V, by the estimate.

    def seen_by(self, detector: int) -> Binaries:
        """The signals at one detector's polarisation angle."""
        angle = {"polarization": self.polarizations[detector]}
        return self.signals._replace(columns={**self.signals.columns, **angle})


class _Pool(NamedTuple):
    """Sources, with a row a detector in `response` and `snr`."""

    sources: Sources
    inclination: FloatArray
    response: Response
    snr: FloatArray  # By the estimate: at the distance, or in flat space at 1 Mpc.
    distances: FloatArray | None


class SignalSource:
    """Draws batches of a `population` for a `network`.

    Parameters
    ----------
    examples : Binaries
        The binaries that the population lists, or else any that have its model.
    listed : Listed or None
        The masses and weights of the listed binaries, if there are any.
    usual_snr, snr_threshold : float
        About the network SNR that a detection needs, and that of a trigger.
    """

    def __init__(
        self,
        population: Population,
        examples: Binaries,
        listed: Listed | None,
        network: Network,
        usual_snr: float,
        snr_threshold: float,
    ) -> None:
        self._population = population
        self._network = network
        self._examples = examples
        self._is_listed = listed is not None
        self._usual_snr = usual_snr
        self._snr_threshold = snr_threshold
        self.detections = Detections(
            population,
            network.mean,
            listed=listed,
            # The noise lifts fainter sources above the threshold too.
            threshold=(usual_snr - _SNR_SPREAD) / math.sqrt(len(network)),
            spare=_SPARE,
        )
        lightest = self.detections.lightest
        self._snrs = [OptimalSnr(curve, lightest) for curve in network.curves]

    def _pool(self, generator: np.random.Generator) -> _Pool:
        from scipy.stats import qmc

        uniform = qmc.Sobol(_DIMENSIONS, seed=generator).random(_POOL).T
        sources = self.detections.sources(uniform[_OF_MASSES_AND_REDSHIFT])
        cosine = 2 * uniform[_INCLINATION] - 1
        declination = np.arcsin(2 * uniform[_DECLINATION] - 1)
        right_ascension = 2 * math.pi * uniform[_RIGHT_ASCENSION]
        polarization = 2 * math.pi * uniform[_POLARIZATION]
        response = self._network.response(right_ascension, declination, polarization)

        # The SNR of the (2,2) mode, over that of a source face-on and overhead.
        seen = np.hypot(response.plus * (1 + cosine**2) / 2, response.cross * cosine)
        snr = seen * [table(sources.mass1, sources.mass2) for table in self._snrs]
        distances = None
        if self._population.universe is not None:
            distances = self._population.universe.luminosity_distance(sources.redshift)
            snr /= distances
        return _Pool(sources, np.arccos(cosine), response, snr, distances)

    def _found(self, snr: FloatArray, needed: Any) -> FloatArray:
        """In proportion to the volume of a source, or to its chance at its distance."""
        from scipy.special import ndtr

        if self._population.universe is None:
            return (snr / needed) ** 3
        # The many sources below an SNR of 1 would take draws, and are never found.
        return np.where(snr > 1, ndtr((snr - needed) / _SNR_SPREAD), 0)

    def _expected(self, pool: _Pool) -> FloatArray:
        """Each source's part of the volume, by the estimate."""
        snr = np.linalg.norm(pool.snr, axis=0)
        found = self._found(snr, self._usual_snr)
        if len(pool.snr) > 1:
            # The second loudest detector needs a trigger too. Noise may add about 1.
            second = np.sort(pool.snr, axis=0)[-2]
            needed = (
                (self._snr_threshold - 1) * (snr + TINY_SINGLE) / (second + TINY_SINGLE)
            )
            coincident = self._found(snr, np.maximum(needed, self._usual_snr))
            found = coincident + _CHANCE_PARTNERS * (found - coincident)
        return pool.sources.weight * found

    def _chances(self, pool: _Pool, expected: FloatArray) -> FloatArray:
        """The chance that a signal is each source of the pool."""
        generous = self.detections.generous_snr(pool.sources.mass1, pool.sources.mass2)
        if pool.distances is not None:
            generous /= pool.distances
        possible = pool.sources.weight * self._found(generous, self._usual_snr)
        chances = (1 - _SPARE) * expected / (expected.sum() or 1)
        chances += _SPARE * possible / (possible.sum() or 1) + TINY
        return chances / chances.sum()

    def check_can_be_made(self) -> None:
        """Refuse, before any long work, a model that makes none of a few signals."""
        noise = self._network.mean
        signals = self.batch(_TRIAL_SIGNALS, [0]).signals.waveforms(noise)
        band = np.geomspace(
            noise.low_frequency_cutoff, noise.high_frequency_cutoff, _TRIAL_FREQUENCIES
        )
        errors = []
        for index in range(_TRIAL_SIGNALS):
            try:
                signals.strain(index)(band)
                return
            except FAILURES as error:
                errors.append(error)
        raise InputError(f"no signal can be made: {errors[0]}")

    def batch(self, count: int, seed: list[int]) -> Batch:
        """Draw a pool, and choose `count` signals from it."""
        generator = np.random.default_rng(seed)
        pool = self._pool(generator)
        sources = pool.sources
        expected = self._expected(pool)
        chances = self._chances(pool, expected)

        # The choice is spread evenly over what matters most to the result.
        key = chirp_mass(sources.mass1, sources.mass2)
        if pool.distances is not None:
            key = np.linalg.norm(pool.snr, axis=0)
        order = np.argsort(key, kind="stable")
        chosen = choose_evenly(chances, order, count, generator)
        importance_weights = 1 / (chances[chosen] * count * _POOL)

        plus, cross, delays = (values[:, chosen] for values in pool.response)
        # F+ h+ + Fx hx is a multiple of cos(2 angle) h+ - sin(2 angle) hx.
        polarizations = np.arctan2(-cross, plus) / 2
        loudest = pool.snr[:, chosen].argmax(axis=0)
        parameters = {
            "mass1": sources.mass1[chosen],
            "mass2": sources.mass2[chosen],
            "inclination": pool.inclination[chosen],
            "coa_phase": generator.uniform(0, 2 * math.pi, count),
            "polarization": polarizations[loudest, np.arange(count)],
        }
        total = parameters["mass1"] + parameters["mass2"]
        return Batch(
            signals=self._signals(parameters, sources.row[chosen], generator),
            polarizations=polarizations,
            amplitudes=np.hypot(plus, cross),
            delays=delays,
            distances=None if pool.distances is None else pool.distances[chosen],
            source_masses=total / (1 + sources.redshift[chosen]),
            weights=sources.weight[chosen] * importance_weights,
            expected=expected[chosen] * importance_weights,
        )

    def _signals(
        self,
        parameters: dict[str, FloatArray],
        rows: NDArray[np.intp],
        generator: np.random.Generator,
    ) -> Binaries:
        """Add the spins and the models: drawn, or from these `rows` of the list."""
        examples = self._examples
        if not self._is_listed:
            spins = self._population.draw_spins(len(rows), generator)
            numbers = np.zeros(len(rows), int)
            return examples._replace(columns=parameters | spins, numbers=numbers)
        kept = {name: values[rows] for name, values in examples.columns.items()}
        others = {name: values[rows] for name, values in examples.other_columns.items()}
        # A redshift lowers every frequency as it raises the masses.
        stretch = parameters["mass1"] / kept["mass1"]
        for name in kept.keys() & {"f_lower", "f_final", "f_ref"}:
            kept[name] = kept[name] / stretch
        return examples._replace(
            columns=kept | parameters,
            other_columns=others,
            numbers=examples.numbers[rows],
        )
