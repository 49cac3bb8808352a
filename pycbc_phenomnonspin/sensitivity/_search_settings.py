"""The sample rates worth trying, and the padding that a bank's templates need."""

import math

import numpy as np

from .._approximants import FAILURES
from .._support.lal import quiet_lal
from .._support.units import power_of_two_above
from ..bank import Binaries, Detections, chirp_mass
from ..model import get_family, without_warnings
from ..noise import NoiseCurve
from ..overlap import CoarseGrid, sample_dominant_mode

# A sample rate is not tried if this share of the volume lies above its Nyquist
# frequency, which its lower threshold cannot make up for.
_HOPELESS_LOSS = 0.25
# A rate stands for an unlimited one if only this share does, and if its samples are at
# most so many peak widths apart.
_NO_LOSS = 1e-3
_FINE_STEP = 0.35
# Those are judged from so many detections, on a grid of so many bins.
_DETECTIONS = 512
_BINS = 400
# The rates, over the cutoff, for signals of which only higher harmonics reach the band.
_RATES_FOR_HARMONICS_ALONE = (4, 8, 16)
# Of each model, the length is asked of so many templates with the longest chirp.
_LONGEST = 32


def trial_sample_rates(
    detections: Detections, noise: NoiseCurve, has_harmonics: bool
) -> list[float]:
    """Ascending powers of two in Hz, up to one that loses no volume."""
    band = noise.low_frequency_cutoff, noise.high_frequency_cutoff
    grid = CoarseGrid(noise, np.geomspace(*band, _BINS + 1))
    masses = detections.masses(_DETECTIONS, np.random.default_rng(0))
    family = get_family("PhenomNonSpinPlus")
    waveforms = sample_dominant_mode(grid, family, *masses)
    power = waveforms.amplitude[waveforms.norm > 0].astype(float) ** 2
    if not len(power):
        cutoff = noise.low_frequency_cutoff
        return [power_of_two_above(one * cutoff) for one in _RATES_FOR_HARMONICS_ALONE]
    offsets = grid.frequencies - (power @ grid.frequencies)[:, None]
    bandwidth = math.sqrt((power * offsets**2).sum(axis=1).mean())

    rates = []
    rate = power_of_two_above(2 * noise.low_frequency_cutoff)
    while True:
        power_kept = power[:, grid.frequencies < rate / 2].sum(axis=1)
        loss = 1 - np.mean(power_kept**1.5)  # A volume goes as the cube of the SNR.
        if loss < _HOPELESS_LOSS:
            rates.append(rate)
        step_in_peak_widths = 2 * math.pi * bandwidth / rate
        if loss < _NO_LOSS and step_in_peak_widths < _FINE_STEP:
            break
        rate *= 2
    if has_harmonics:
        rates.append(2 * rate)  # The (4,4) mode reaches twice as high as the (2,2).
    return rates


def longest_template(templates: Binaries, cutoff: float) -> float:
    """PyCBC's length of the longest template in seconds, from its start or `cutoff`."""
    mass1, mass2 = templates.columns["mass1"], templates.columns["mass2"]
    own_starts = templates.columns.get("f_lower", np.zeros(len(mass1)))
    starts = np.maximum(own_starts, cutoff)
    # The time to the merger goes as this, to leading order.
    rough_lengths = chirp_mass(mass1, mass2) ** (-5 / 3) * starts ** (-8 / 3)
    lengths = []
    for number, model in enumerate(templates.models):
        rows = np.flatnonzero(templates.numbers == number)
        if model.family is not None:
            durations = model.family.duration(mass1[rows], mass2[rows], starts[rows])
            lengths.append(np.max(durations))
        else:
            longest_first = rows[np.argsort(-rough_lengths[rows])]
            for row in longest_first[:_LONGEST]:
                lengths.append(_length(model.name, templates, row, starts[row]))
    return float(max(lengths))


def _length(name: str, templates: Binaries, row: int, start: float) -> float:
    """One template's length by PyCBC, or by PhenomNonSpinPlus if PyCBC has none."""
    from pycbc.waveform import get_waveform_filter_length_in_time

    binary = {"spin1z": 0.0, "spin2z": 0.0}
    for column in "mass1", "mass2", "spin1z", "spin2z":
        if column in templates.columns:
            binary[column] = templates.columns[column][row]
    try:
        with quiet_lal():
            length = get_waveform_filter_length_in_time(
                name, **binary, f_lower=start, phase_order=-1
            )
    except (*FAILURES, KeyError):  # Some models need data files even for this.
        length = None
    family = without_warnings(get_family("PhenomNonSpinPlus"))
    return length or family.duration(binary["mass1"], binary["mass2"], start)
