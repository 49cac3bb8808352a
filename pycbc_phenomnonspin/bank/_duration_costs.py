"""What a bank's limits on duration cost."""

import dataclasses
from typing import Any

import numpy as np

from .._support.files import PathLike
from .._support.units import FloatArray
from ..noise import NoiseCurve
from ._bank import Bank, check_bank, span
from ._defaults import bank_noise, recorded_durations, warn_of_other_noise
from ._durations import Durations
from ._mass_map import MassMap
from ._region import chirp_mass, outline_masses

# The share of the region that is left out is then good to 0.4 %.
_RANDOM_PROBES = 20_000
# About so many templates are tried for the greatest loss.
_TEMPLATE_PROBES = 500


@dataclasses.dataclass(frozen=True)
class DurationCosts:
    """What a bank's limits on duration cost; 0 or None for a limit that it lacks.

    Attributes
    ----------
    snr_lost : float
        The greatest share of a (2,2) mode's SNR that lies below its template's start.
    mass1, mass2, f_lower : float or None
        The binary that loses it, in solar masses, and its start in Hz.
    share_left_out : float
        The share of the region that is too short, uniform in the two masses.
    """

    snr_lost: float = 0.0
    mass1: float | None = None
    mass2: float | None = None
    f_lower: float | None = None
    share_left_out: float = 0.0


def duration_costs(
    bank: Bank, noise: Any = None, *, calibration_file: PathLike | None = None
) -> DurationCosts:
    """Measure what a bank's longest and shortest template cost, as `bank` prints it.

    Parameters
    ----------
    bank : Bank
    noise : NoiseCurve, str or pycbc.types.FrequencySeries, optional
        As for `verify_bank`; by default the bank's.
    calibration_file : path-like, optional
        For a bank of ``PhenomNonSpinCustom``.

    Returns
    -------
    DurationCosts
    """
    check_bank(bank)
    durations = recorded_durations(bank, calibration_file)
    costs = DurationCosts()
    if durations.longest:
        curve = bank_noise(bank, noise)
        warn_of_other_noise(bank, curve, "judged in")
        costs = _greatest_loss(bank, durations, curve)
    if durations.shortest:
        points = np.random.default_rng(0).random((2, _RANDOM_PROBES))
        is_kept = durations.is_long_enough(*MassMap(span(bank)).masses(*points))
        costs = dataclasses.replace(costs, share_left_out=float(1 - is_kept.mean()))
    return costs


def _probes(bank: Bank) -> FloatArray:
    """The loss peaks on the region's outline, or beside binaries that are left out."""
    region = span(bank)
    templates = np.array([bank.mass1, bank.mass2])
    templates = templates[:, region.contains(*templates)]
    order = np.argsort(chirp_mass(*templates))
    some = order[:: len(order) // _TEMPLATE_PROBES + 1]
    return np.hstack([outline_masses(region), templates[:, some]])


def _greatest_loss(
    bank: Bank, durations: Durations, noise: NoiseCurve
) -> DurationCosts:
    probes = _probes(bank)
    is_kept = durations.is_long_enough(*probes) & durations.is_in_band(*probes)
    if is_kept.any():
        probes = probes[:, is_kept]
    mass1, mass2 = np.ascontiguousarray(probes)
    losses = durations.snr_lost(noise, mass1, mass2)
    worst = losses.argmax()
    start = float(durations.start(mass1[worst], mass2[worst]))
    if start <= durations.cutoff:
        return DurationCosts()
    return DurationCosts(
        float(losses[worst]), float(mass1[worst]), float(mass2[worst]), start
    )
