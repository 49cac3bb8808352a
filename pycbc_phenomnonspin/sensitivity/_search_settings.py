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
_NO_LOSS, _FINE_STEP = 1e-3, 0.35
# Detections and bins from which those are judged.
_DETECTIONS, _BINS = 512, 400
# Of each model, the length is asked of so many templates with the longest chirp.
_LONGEST = 32


def sample_rate_ladder(
    detections: Detections, noise: NoiseCurve, has_harmonics: bool
) -> list[float]:
    """Ascending powers of two in Hz, up to one that loses no volume."""
    band = noise.low_frequency_cutoff, noise.high_frequency_cutoff
    grid = CoarseGrid(noise, np.geomspace(*band, _BINS + 1))
    masses = detections.masses(_DETECTIONS, np.random.default_rng(0))
    family = get_family("PhenomNonSpinPlus")
    waveforms = sample_dominant_mode(grid, family, *masses)
    power = waveforms.amplitude[waveforms.norm > 0].astype(float) ** 2
    if not len(power):  # Only higher harmonics reach the band, and just so.
        return [power_of_two_above(factor * band[0]) for factor in (4, 8, 16)]
    offsets = grid.frequencies - (power @ grid.frequencies)[:, None]
    bandwidth = math.sqrt((power * offsets**2).sum(axis=1).mean())

    ladder, rate = [], power_of_two_above(2 * band[0])
    while True:
        loss = 1 - np.mean((power @ (grid.frequencies < rate / 2)) ** 1.5)
        if loss < _HOPELESS_LOSS:
            ladder.append(rate)
        if loss < _NO_LOSS and 2 * math.pi * bandwidth / rate < _FINE_STEP:
            return [*ladder, 2 * rate] if has_harmonics else ladder
        rate *= 2


def longest_template(templates: Binaries, cutoff: float) -> float:
    """PyCBC's length of the longest template in seconds, from its start or `cutoff`."""
    columns = templates.columns
    starts = np.maximum(
        columns.get("f_lower", np.zeros(len(templates.numbers))), cutoff
    )
    # The time to the merger goes as this, to leading order.
    chirps = chirp_mass(columns["mass1"], columns["mass2"]) ** (-5 / 3) * starts ** (
        -8 / 3
    )
    lengths = []
    for number, model in enumerate(templates.models):
        rows = np.flatnonzero(templates.numbers == number)
        if model.family is not None:
            masses = columns["mass1"][rows], columns["mass2"][rows]
            lengths.append(np.max(model.family.duration(*masses, starts[rows])))
            continue
        for row in rows[np.argsort(-chirps[rows])[:_LONGEST]]:
            lengths.append(_length(model.name, templates, row, starts[row]))
    return float(max(lengths))


def _length(name: str, templates: Binaries, row: int, start: float) -> float:
    """That of a model of PyCBC's; that of ours, if PyCBC has none for it."""
    from pycbc.waveform import get_waveform_filter_length_in_time

    names = "mass1", "mass2", "spin1z", "spin2z"
    binary = dict.fromkeys(names, 0.0)
    binary |= {n: templates.columns[n][row] for n in names if n in templates.columns}
    try:
        with quiet_lal():
            length = get_waveform_filter_length_in_time(
                name, **binary, f_lower=start, phase_order=-1
            )
    except (*FAILURES, KeyError):  # Some models need data files even for this.
        length = None
    family = without_warnings(get_family("PhenomNonSpinPlus"))
    return length or family.duration(binary["mass1"], binary["mass2"], start)
