"""The result of a horizon calculation, and what can be read off it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._support.units import FloatArray
from ..errors import InputError, positive

SEARCHES = ("pn", "eob", "ringdown", "imr")
"""PN to the ISCO, PN to the light ring, ring-down, and the full waveform."""


@dataclass(frozen=True, repr=False)
class Horizons:
    """How far each search sees, with one value for each total mass.

    The mappings have the keys of `SEARCHES`, and ``ringdown_low`` and
    ``ringdown_high`` for the two ends of `ringdown_band`.

    Attributes
    ----------
    total_mass : numpy.ndarray
        In solar masses, in the frame that `mass_frame` names.
    distance : mapping of str to numpy.ndarray
        Horizon distances in Mpc, of the kind that `distance_kind` names.
    redshift : mapping of str to numpy.ndarray, or None
        The redshift of the horizon; None without a cosmology.
    volume : mapping of str to numpy.ndarray, or None
        Sensitive comoving volume in Mpc^3, averaged over sky and orientation as for
        the (2, 2) mode, and weighted by 1 / (1 + z): times a constant source-frame rate
        density, it is the rate of detections. None without a cosmology.
    noise, approximant, cosmology : str
        Names of what was used; `cosmology` is None in flat space.
    low_frequency_cutoff, mass_ratio, snr, ringdown_spin, ringdown_efficiency : float
        The settings.
    ringdown_band : (float, float)
        The radiated fractions of ``ringdown_low`` and ``ringdown_high``.
    has_higher_modes : bool
        Whether the approximant may have modes that a face-on binary does not show.
    max_signal_duration : float or None
        The limit on a signal's length in seconds, if there is one.
    start_frequency : numpy.ndarray or None
        With that limit, where the full waveform of a source at its horizon starts,
        in Hz.
    detector : str
        The detector's prefix, or else the curve's name.
    """

    total_mass: FloatArray
    distance: Mapping[str, FloatArray]
    redshift: Mapping[str, FloatArray] | None
    volume: Mapping[str, FloatArray] | None
    noise: str
    approximant: str
    cosmology: str | None
    low_frequency_cutoff: float
    mass_ratio: float
    snr: float
    ringdown_spin: float
    ringdown_efficiency: float
    ringdown_band: tuple[float, float]
    has_higher_modes: bool = False
    max_signal_duration: float | None = None
    start_frequency: FloatArray | None = None
    detector: str = ""

    def __repr__(self) -> str:
        farthest = np.argmax(self.distance["imr"])
        count = len(self.total_mass)
        return (
            f"<Horizons of {self.approximant} in {self.label}, at {count} "
            f"{'mass' if count == 1 else 'masses'}: up to "
            f"{self.distance['imr'][farthest]:.5g} Mpc, at a total mass of "
            f"{self.total_mass[farthest]:.4g}>"
        )

    @property
    def label(self) -> str:
        """The noise's name, after the detector's prefix if it has one."""
        has_prefix = self.detector not in ("", self.noise)
        return f"{self.detector}:{self.noise}" if has_prefix else self.noise

    @property
    def mass_frame(self) -> str:
        """``source`` with a cosmology, else ``detector``."""
        return "detector" if self.cosmology is None else "source"

    @property
    def distance_kind(self) -> str:
        """``luminosity`` with a cosmology, else ``Euclidean``."""
        return "Euclidean" if self.cosmology is None else "luminosity"

    @property
    def orientation(self) -> str:
        """That of the binary whose horizon is given, for any approximant."""
        return "face-on and overhead"

    def rate_gain(self, search: str) -> FloatArray:
        """The full waveform's event rate over that of `search`.

        This is the ratio of sensitive volumes. It is infinite where `search` sees
        nothing, and NaN where neither does.
        """
        if search not in self.distance:
            raise InputError(f"unknown search {search!r}; pass one of {SEARCHES}")
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            if self.volume is None:
                return (self.distance["imr"] / self.distance[search]) ** 3
            return self.volume["imr"] / self.volume[search]


def winning_mass_ranges(
    horizons: Horizons, *, factor: float = 1.5
) -> list[tuple[float, float]]:
    """Find where the full waveform sees `factor` times as far as every other search.

    Parameters
    ----------
    horizons : Horizons
        On masses dense enough to interpolate between, such as the default ones.
    factor : float, optional
        The least ratio of horizon distances.

    Returns
    -------
    list of (float, float)
        Ascending ranges of total mass in solar masses, in the frame of `horizons`.
        A range that reaches the first or last mass stops there.
    """
    masses, rows = np.unique(horizons.total_mass, return_index=True)
    full = horizons.distance["imr"][rows]
    best = np.max([horizons.distance[name][rows] for name in SEARCHES[:-1]], axis=0)
    margin = full - positive("factor", factor) * best
    wins = (margin >= 0) & (full > 0)
    before = np.flatnonzero(np.diff(wins))
    drop = margin[before] - margin[before + 1]
    share = np.divide(margin[before], drop, out=np.zeros_like(drop), where=drop != 0)
    crossings = masses[before] * (masses[before + 1] / masses[before]) ** share
    ends = np.concatenate([masses[:1][wins[:1]], crossings, masses[-1:][wins[-1:]]])
    return [(low, high) for low, high in ends.reshape(-1, 2).tolist()]
