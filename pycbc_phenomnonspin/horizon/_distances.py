"""Horizon distances of the four searches."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._approximants import Approximant
from .._support.files import PathLike
from .._support.units import (
    ISCO,
    SOLAR_MASS_SECONDS,
    FloatArray,
    component_masses,
    ordered_mass_ratio,
)
from ..errors import InputError, finite, positive, warn
from ..noise import NoiseCurve, noise_curve, warn_of_emptied_share
from . import _searches
from ._results import Horizons

if TYPE_CHECKING:
    from pycbc.types import FrequencySeries

    from ..model import Family

MAX_MASSES = 100_000
_MASS_LIMITS = (1e-6, 1e15)
_SNR_LIMITS = (1e-6, 1e12)
_MAX_MASS_RATIO = 1e6
_MAX_SPIN = 0.9999


def survey_masses(noise: NoiseCurve, redshifted: bool) -> FloatArray:
    """Total masses from a pure inspiral in `noise` to a merger below its band."""
    middle, start = (_searches.inspiral_quantile(noise, share) for share in (0.5, 1e-4))
    lightest, heaviest = np.array([1e-3 / middle, 0.2 / start]) / SOLAR_MASS_SECONDS
    if redshifted:
        # A deep detector sees mergers from far lighter sources. A rough z will do.
        search = _searches.inspiral_search(noise, 1.0, _searches.LIGHT_RING)
        farthest = search(np.geomspace(lightest, heaviest, 20), 0).max() / 8
        lightest /= min(1 + farthest / 1e4, 20)
    return np.geomspace(lightest, heaviest, 400)


def _within(name: str, value: Any, low: float, high: float) -> float:
    number = finite(name, value)
    if not low <= number <= high:
        raise InputError.about(
            name, f"{number:g} is out of range; pass {low:g} to {high:g}"
        )
    return number


def _checked_masses(total_mass: ArrayLike) -> FloatArray:
    try:
        masses = np.array(total_mass, float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError.about(
            "total_mass", f"{total_mass!r} is not numbers; pass solar masses"
        ) from None
    if masses.ndim != 1 or not 0 < len(masses) <= MAX_MASSES:
        raise InputError(
            f"total_mass has shape {masses.shape}; pass one row of 1 to "
            f"{MAX_MASSES:,} masses"
        )
    for extreme in masses.min(), masses.max():
        _within("total_mass", extreme, *_MASS_LIMITS)
    return masses


def _checked_fraction(name: str, value: Any) -> float:
    if positive(name, value) >= 1:
        raise InputError.about(
            name, f"{value} is no fraction of the mass; pass 0.007 for 0.7 %"
        )
    return float(value)


def _check_is_strain(noise: NoiseCurve) -> None:
    if not noise.is_strain:
        warn(
            f"{noise.name} is the noise of a TDI channel, not of strain, so these "
            "distances lack the detector's response; for a strain curve use a model "
            "such as sensitivity_curve_lisa_SciRD"
        )
    elif (least := noise.values.min()) > 1e-12:
        warn(
            f"{noise.name} is nowhere below {least:.2g} / Hz, so it is hardly strain "
            "noise; if it was scaled by pycbc.DYN_RANGE_FAC**2, divide that out"
        )


def _check_redshifts(redshift: dict[str, FloatArray], limit: float) -> None:
    capped = [name for name, z in redshift.items() if z.max() > limit * (1 - 1e-9)]
    if capped:
        warn(
            f"some masses are still detected at redshift {limit:g} (by "
            f"{', '.join(capped)}), where the calculation stops; their horizons and "
            "volumes are lower limits"
        )


def horizon_distances(
    noise: "NoiseCurve | FrequencySeries | str",
    total_masses: ArrayLike | None = None,
    *,
    low_frequency_cutoff: float | None = None,
    max_signal_duration: float | None = None,
    approximant: "str | Family" = "PhenomNonSpinPlus",
    calibration_file: PathLike | None = None,
    mass_ratio: float = 1.0,
    snr: float = 8.0,
    cosmology: Any = None,
    ringdown_spin: float = 0.69,
    ringdown_efficiency: float = 0.007,
    ringdown_band: tuple[float, float] = (0.0018, 0.027),
) -> Horizons:
    """Find how far each search sees a face-on binary overhead.

    The searches are those of Appendix B of arXiv:0710.2335. One with nothing in
    band has a horizon of 0. The ring-down's Lorentzian has no end, so it counts as
    out of band once its frequency is under a twentieth of the cutoff.

    Of an approximant's modes, only those with m = 2 radiate face-on. The others can
    carry an inclined binary of unequal masses farther than this horizon.

    Parameters
    ----------
    noise : NoiseCurve, or anything that `noise_curve` takes
        The detector's strain noise, which also sets the band.
    total_masses : float or array_like, optional
        In solar masses: in the detector frame, or with `cosmology` in the source
        frame. By default 400 masses that span the detector's range.
    low_frequency_cutoff : float, optional
        In Hz; by default that of `noise`.
    max_signal_duration : float, optional
        In seconds, in the detector frame. Each signal starts where PyCBC's length for
        `approximant` is this, or at the cutoff if that is higher. The two inspiral
        searches start there too; the ring-down is not cut.
    approximant : str or Family, optional
        The full waveform: one of ours, or any PyCBC frequency-domain approximant.
    calibration_file : str or path-like, optional
        The calibration that ``PhenomNonSpinCustom`` uses.
    mass_ratio : float, optional
        Either q or 1/q.
    snr : float, optional
        The threshold in one detector.
    cosmology : str or astropy.cosmology.FLRW, optional
        A cosmology, or the name of one of astropy's, such as ``"Planck15"``. Without
        one space is flat and static, as in the paper.
    ringdown_spin : float, optional
        The remnant's dimensionless spin, from 0 to 0.9999.
    ringdown_efficiency : float, optional
        The fraction of the total mass that the ring-down radiates. This and the spin
        default to the paper's equal-mass values, whatever `mass_ratio` is.
    ringdown_band : (float, float), optional
        A low and a high fraction, which bound the ring-down's uncertainty.

    Returns
    -------
    Horizons

    Examples
    --------
    >>> from pycbc_phenomnonspin.horizon import horizon_distances
    >>> horizons = horizon_distances("aLIGOZeroDetHighPower", [20, 200])
    >>> [f"{distance / 1000:.1f} Gpc" for distance in horizons.distance["imr"]]
    ['2.0 Gpc', '11.9 Gpc']
    """
    curve = noise_curve(noise, low_frequency_cutoff=low_frequency_cutoff)
    if total_masses is None:
        total_masses = survey_masses(curve, cosmology is not None)
    masses = _checked_masses(total_masses)
    ratio = _within("mass_ratio", mass_ratio, 1 / _MAX_MASS_RATIO, _MAX_MASS_RATIO)
    ratio = ordered_mass_ratio(ratio)
    snr = _within("snr", snr, *_SNR_LIMITS)
    spin = _within("ringdown_spin", ringdown_spin, 0, _MAX_SPIN)
    efficiency = _checked_fraction("ringdown_efficiency", ringdown_efficiency)
    if np.shape(ringdown_band) != (2,):
        raise InputError.about(
            "ringdown_band", f"{ringdown_band!r}; pass two fractions"
        )
    low, high = sorted(_checked_fraction("ringdown_band", end) for end in ringdown_band)
    duration = max_signal_duration
    if duration is not None:
        duration = positive("max_signal_duration", duration)
    waveform = Approximant.resolve(approximant, calibration_file, ratio)
    _check_is_strain(curve)

    grid, universe = masses, None
    if cosmology is not None:
        from . import _cosmology  # astropy is slow to import

        grid = _cosmology.redshifted_masses(masses)
        universe = _cosmology.Universe(cosmology)

    def start_frequency(masses: FloatArray) -> FloatArray:
        if duration is None:
            return np.full(len(masses), curve.low_frequency_cutoff)
        mass1, mass2 = component_masses(masses, ratio)
        table = {"mass1": mass1, "mass2": mass2}
        return waveform.start_frequency(table, duration, curve.low_frequency_cutoff)

    def snr_at_one_mpc(noise: NoiseCurve, masses: FloatArray) -> dict[str, FloatArray]:
        pn = _searches.inspiral_search(noise, ratio, ISCO)
        eob = _searches.inspiral_search(noise, ratio, _searches.LIGHT_RING)
        imr = _searches.full_search(noise, waveform, ratio, masses.min())
        ringdown = _searches.ringdown_search(noise, spin)(masses, 0)
        start = start_frequency(masses)
        return {
            "pn": pn(masses, start),
            "eob": eob(masses, start),
            "ringdown": ringdown * np.sqrt(efficiency),
            "imr": imr(masses, start),
            "ringdown_low": ringdown * np.sqrt(low),
            "ringdown_high": ringdown * np.sqrt(high),
        }

    distance = {name: one / snr for name, one in snr_at_one_mpc(curve, grid).items()}

    redshift = volume = None
    if universe is not None:
        redshift, volume = {}, {}
        for name, flat in distance.items():
            result = universe.horizon_and_volume(masses, grid, flat)
            distance[name], redshift[name], volume[name] = result
        _check_redshifts(redshift, _cosmology.MAX_REDSHIFT)

    # With a cosmology, the detector sees the near sources and those at the horizon.
    at_horizon = masses if redshift is None else masses * (1 + redshift["imr"])
    seen = np.union1d(masses, at_horizon)
    warn_of_emptied_share(
        curve, lambda noise: np.square([*snr_at_one_mpc(noise, seen).values()])
    )

    return Horizons(
        total_mass=masses,
        distance=distance,
        redshift=redshift,
        volume=volume,
        noise=curve.name,
        approximant=waveform.name,
        has_higher_modes=waveform.has_higher_modes,
        cosmology=None if universe is None else universe.name,
        low_frequency_cutoff=curve.low_frequency_cutoff,
        mass_ratio=ratio,
        snr=snr,
        ringdown_spin=spin,
        ringdown_efficiency=efficiency,
        ringdown_band=(low, high),
        max_signal_duration=duration,
        start_frequency=None if duration is None else start_frequency(at_horizon),
    )
