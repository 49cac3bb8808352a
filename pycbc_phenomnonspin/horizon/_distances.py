"""Horizon distances of the four searches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._approximants import Approximant
from .._support.files import PathLike
from .._support.text import says_none
from .._support.units import ISCO, FloatArray, component_masses, ordered_mass_ratio
from ..errors import InputError, finite, positive, warn
from ..model import Family, with_families
from ..noise import (
    DEFAULT_MODEL,
    Cutoff,
    NoiseCurve,
    NoiseSource,
    noise_curve,
    warn_of_emptied_share,
)
from . import _searches
from ._masses import listed_masses, mass_grid
from ._results import Horizons

_MASS_LIMITS = (1e-6, 1e15)
_SNR_LIMITS = (1e-6, 1e12)
_MAX_MASS_RATIO = 1e6
_MAX_SPIN = 0.9999


@dataclass(frozen=True)
class _Settings:
    """The checked arguments of `horizon_distances` that all its results share."""

    masses: FloatArray
    mass_ratio: float
    snr: float
    cosmology: Any
    max_signal_duration: float | None
    ringdown_spin: float
    ringdown_efficiency: float
    ringdown_band: tuple[float, float]


def _within(name: str, value: Any, low: float, high: float) -> float:
    number = finite(name, value)
    if not low <= number <= high:
        raise InputError.about(
            name, f"{number:g} is out of range; pass {low:g} to {high:g}"
        )
    return number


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


def _checked_ringdown_band(band: Any) -> tuple[float, float]:
    if np.shape(band) != (2,):
        raise InputError.about("ringdown_band", f"{band!r}; pass two fractions")
    low, high = sorted(_checked_fraction("ringdown_band", end) for end in band)
    return low, high


def _is_several(value: object) -> bool:
    return isinstance(value, Mapping | Sequence) and not isinstance(value, str)


def _models(
    approximant: Any, calibration_file: PathLike | None, mass_ratio: float
) -> list[Approximant]:
    if not _is_several(approximant):
        return [Approximant.resolve(approximant, calibration_file, mass_ratio)]
    names = list(approximant)
    if not names:
        raise InputError("the list of approximants is empty; pass one or more")
    if len(names) == 1:
        return _models(names[0], calibration_file, mass_ratio)
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"the approximant {name} is given twice; give it once")
    return [
        Approximant.resolve(model, mass_ratios=mass_ratio)
        for model in with_families(names, calibration_file)
    ]


def _horizons(
    curve: NoiseCurve, detector: str, waveform: Approximant, settings: _Settings
) -> Horizons:
    """The four searches in one detector, with one approximant."""
    masses = settings.masses
    ratio = settings.mass_ratio
    duration = settings.max_signal_duration
    low, high = settings.ringdown_band

    grid = masses
    universe = None
    if settings.cosmology is not None:
        from . import _cosmology  # astropy is slow to import

        grid = _cosmology.redshifted_masses(masses)
        universe = _cosmology.Universe(settings.cosmology)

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
        ringdown = _searches.ringdown_search(noise, settings.ringdown_spin)(masses, 0)
        start = start_frequency(masses)
        return {
            "pn": pn(masses, start),
            "eob": eob(masses, start),
            "ringdown": ringdown * np.sqrt(settings.ringdown_efficiency),
            "imr": imr(masses, start),
            "ringdown_low": ringdown * np.sqrt(low),
            "ringdown_high": ringdown * np.sqrt(high),
        }

    snrs = snr_at_one_mpc(curve, grid)
    distance = {name: snr / settings.snr for name, snr in snrs.items()}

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
        snr=settings.snr,
        ringdown_spin=settings.ringdown_spin,
        ringdown_efficiency=settings.ringdown_efficiency,
        ringdown_band=(low, high),
        max_signal_duration=duration,
        start_frequency=None if duration is None else start_frequency(at_horizon),
        detector=detector,
    )


def horizon_distances(
    noise: NoiseSource = DEFAULT_MODEL,
    total_masses: ArrayLike | None = None,
    *,
    min_total_mass: float | None = None,
    max_total_mass: float | None = None,
    num_masses: int | None = None,
    low_frequency_cutoff: Cutoff = None,
    high_frequency_cutoff: Cutoff = None,
    max_signal_duration: float | None = None,
    approximant: str | Family | Sequence[str | Family] = "PhenomNonSpinPlus",
    calibration_file: PathLike | None = None,
    mass_ratio: float = 1.0,
    snr: float = 8.0,
    cosmology: Any = None,
    ringdown_spin: float = 0.69,
    ringdown_efficiency: float = 0.007,
    ringdown_band: tuple[float, float] = (0.0018, 0.027),
) -> Any:
    """Find how far each search sees a face-on binary overhead.

    The searches are those of Appendix B of arXiv:0710.2335. One with nothing in
    band has a horizon of 0. The ring-down's Lorentzian has no end, so it counts as
    out of band once its frequency is under a twentieth of the cutoff.

    Of an approximant's modes, only those with m = 2 radiate face-on. The others can
    carry an inclined binary of unequal masses farther than this horizon.

    Parameters
    ----------
    noise : NoiseCurve, or anything that `noise_curve` takes, optional
        The detector's strain noise, which also sets the band. With a mapping or a
        sequence, each detector gets its own result. One `NoiseCurve` gets one result,
        even if it is a network's mean.
    total_masses : float or array_like, optional
        In solar masses: in the detector frame, or with `cosmology` in the source
        frame. By default 400 masses that span the detectors' range.
    min_total_mass, max_total_mass : float, optional
    num_masses : int, optional
        The ends and the size of that logarithmic grid, in place of `total_masses`.
    low_frequency_cutoff, high_frequency_cutoff : float or mapping, optional
        In Hz, for all detectors or for each; by default those of `noise`.
    max_signal_duration : float, optional
        In seconds, in the detector frame. Each signal starts where PyCBC's length for
        `approximant` is this, or at the cutoff if that is higher. The two inspiral
        searches start there too; the ring-down is not cut.
    approximant : str or Family, or a sequence of them, optional
        The full waveform: one of ours, or any PyCBC frequency-domain approximant.
    calibration_file : str or path-like, optional
        The calibration that ``PhenomNonSpinCustom`` uses.
    mass_ratio : float, optional
        Either q or 1/q.
    snr : float, optional
        The threshold in one detector.
    cosmology : str or astropy.cosmology.FLRW, optional
        A cosmology, or the name of one of astropy's, such as ``"Planck15"``. Without
        one, or with ``"none"``, space is flat and static, as in the paper.
    ringdown_spin : float, optional
        The remnant's dimensionless spin, from 0 to 0.9999.
    ringdown_efficiency : float, optional
        The fraction of the total mass that the ring-down radiates. This and the spin
        default to the paper's equal-mass values, whatever `mass_ratio` is.
    ringdown_band : (float, float), optional
        A low and a high fraction, which bound the ring-down's uncertainty.

    Returns
    -------
    Horizons or list of Horizons
        A list if `noise` or `approximant` is a mapping or a sequence: every approximant
        for the first detector, then for the next, all at the same masses.

    Examples
    --------
    >>> from pycbc_phenomnonspin.horizon import horizon_distances
    >>> horizons = horizon_distances("aLIGOZeroDetHighPower", [20, 200])
    >>> [f"{distance / 1000:.1f} Gpc" for distance in horizons.distance["imr"]]
    ['2.0 Gpc', '11.9 Gpc']
    >>> results = horizon_distances({"H1": "aLIGOZeroDetHighPower", "V1": "AdvVirgo"})
    >>> [result.detector for result in results]
    ['H1', 'V1']
    """
    network = noise_curve(
        noise,
        low_frequency_cutoff=low_frequency_cutoff,
        high_frequency_cutoff=high_frequency_cutoff,
    )
    curves = {network.name: network}
    if _is_several(noise) and network.detectors:
        curves = network.detectors

    if says_none(cosmology):
        cosmology = None
    grid = min_total_mass, max_total_mass, num_masses
    if total_masses is None:
        masses = mass_grid(curves.values(), cosmology is not None, *grid)
    elif grid == (None, None, None):
        masses = listed_masses(total_masses)
    else:
        raise InputError(
            "--total-mass lists the masses itself; leave it out, or leave out "
            "--min-total-mass, --max-total-mass and --num-masses"
        )
    for extreme in masses.min(), masses.max():
        _within("total_mass", extreme, *_MASS_LIMITS)
    ratio = _within("mass_ratio", mass_ratio, 1 / _MAX_MASS_RATIO, _MAX_MASS_RATIO)
    if max_signal_duration is not None:
        max_signal_duration = positive("max_signal_duration", max_signal_duration)
    efficiency = _checked_fraction("ringdown_efficiency", ringdown_efficiency)
    settings = _Settings(
        masses=masses,
        mass_ratio=ordered_mass_ratio(ratio),
        snr=_within("snr", snr, *_SNR_LIMITS),
        cosmology=cosmology,
        max_signal_duration=max_signal_duration,
        ringdown_spin=_within("ringdown_spin", ringdown_spin, 0, _MAX_SPIN),
        ringdown_efficiency=efficiency,
        ringdown_band=_checked_ringdown_band(ringdown_band),
    )
    models = _models(approximant, calibration_file, settings.mass_ratio)

    results = []
    for detector, curve in curves.items():
        _check_is_strain(curve)
        results += [_horizons(curve, detector, model, settings) for model in models]
    return results if _is_several(noise) or _is_several(approximant) else results[0]
