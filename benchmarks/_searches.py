"""Simulated data for PyCBC's search programs, and a way to run them.

The noise, the injections and their SNRs come from PyCBC and LAL alone, so that they can
check what `sensitivity` predicts.
"""

import contextlib
import json
import tempfile
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from _processes import timed
from pycbc.detector import Detector
from pycbc.filter import sigma
from pycbc.noise import noise_from_psd
from pycbc.psd import aLIGOZeroDetHighPower
from pycbc.waveform import get_fd_waveform

START = 1_200_000_000  # GPS
PAD = 8  # s of data on either side, which the high-pass filter corrupts
DATA_RATE = 2048  # Hz
CUTOFF = 20  # Hz
SIGNAL_MODEL = "IMRPhenomXAS"  # which no search here has as its templates
MASS_POWER = -2.35
POPULATION = f"--mass-distribution power-law --mass-power {MASS_POWER}"
ESTIMATED_PSD = (
    "--psd-estimation median --psd-segment-length 16 --psd-segment-stride 8 "
    "--psd-inverse-length 8"
)

# An injection rises smoothly between these frequencies, in Hz, below the search's band.
_TAPER = 17, 19


class Folder:
    """Runs commands in one folder, and does not run a finished one again."""

    def __init__(self, path):
        self.path = Path(path)
        self.path.mkdir(parents=True, exist_ok=True)
        self._log = self.path / "finished.json"

    def __truediv__(self, name):
        return self.path / name

    def _finished(self):
        return json.loads(self._log.read_text()) if self._log.exists() else {}

    def run(self, command):
        """Run `command`, and give its CPU time in seconds."""
        command = " ".join(command.split())
        if command not in self._finished():
            seconds = timed(command, self.path).seconds
            self._log.write_text(json.dumps(self._finished() | {command: seconds}))
        return self._finished()[command]


def add_folder_option(parser):
    parser.add_argument(
        "--folder", help="keep the files here, and reuse what an earlier run finished"
    )


@contextlib.contextmanager
def work_folder(path):
    with tempfile.TemporaryDirectory() as temporary:
        yield Folder(path or temporary)


def gaussian_noise(duration, seed):
    psd = aLIGOZeroDetHighPower(8 * DATA_RATE + 1, 1 / 16, 10)
    samples = (duration + 2 * PAD) * DATA_RATE
    noise = noise_from_psd(samples, 1 / DATA_RATE, psd, seed=seed)
    noise.start_time = START - PAD
    return noise


def write_strain(path, detector, strain):
    """Write PyCBC's HDF5 store, which it reads seconds sooner than a frame file."""
    with h5py.File(path, "w") as file:
        channel = file.create_group(f"{detector}:STRAIN")
        channel["0"] = strain.numpy()
        channel["segments/start"] = [int(strain.start_time)]
        channel["segments/end"] = [int(strain.end_time)]


def inspiral(strain_file, detector, duration):
    """The start of a `pycbc_inspiral` command that reads that file."""
    return f"""
        pycbc_inspiral --hdf-store {strain_file} --channel-name {detector}:STRAIN
        --gps-start-time {START} --gps-end-time {START + duration} --pad-data {PAD}
        --strain-high-pass 10 --low-frequency-cutoff {CUTOFF} --fft-backends fftw
    """


class Binaries(NamedTuple):
    """Binaries that stand for the detections of a population."""

    mass1: np.ndarray
    mass2: np.ndarray
    sigma: np.ndarray
    """The SNR at 1 Mpc, face-on and overhead."""
    mean_sigma_cubed: float
    """Over the population itself, in Mpc^3."""


def _face_on(mass1, mass2, delta_f):
    plus, _ = get_fd_waveform(
        approximant=SIGNAL_MODEL,
        mass1=mass1,
        mass2=mass2,
        f_lower=_TAPER[0],
        f_final=DATA_RATE / 2,
        delta_f=delta_f,
    )
    plus.resize(round(DATA_RATE / 2 / delta_f) + 1)
    return plus


def stratified(count, rng):
    """One uniform number from each of `count` equal parts of (0, 1), shuffled."""
    return rng.permutation((np.arange(count) + rng.random(count)) / count)


def draw_by_weight(weights, count, rng):
    """The indices of `count` draws in proportion to `weights`."""
    return np.searchsorted(np.cumsum(weights) / weights.sum(), stratified(count, rng))


def draw_binaries(least, most, count, rng, cells=50):
    """Draw from the power law between two component masses, by the volume seen."""
    # One point in each cell of a grid in log(mass1) and in the range left to mass2.
    along, across = (np.indices((cells, cells)) + rng.random((2, cells, cells))) / cells
    mass1 = least * (most / least) ** along.ravel()
    mass2 = least + (mass1 - least) * across.ravel()
    shares = mass1 ** (MASS_POWER + 1)
    psd = aLIGOZeroDetHighPower(2 * DATA_RATE + 1, 1 / 4, 10)
    sigmas = np.array(
        [
            sigma(_face_on(*masses, psd.delta_f), psd, CUTOFF)
            for masses in zip(mass1, mass2, strict=True)
        ]
    )
    drawn = draw_by_weight(shares * sigmas**3, count, rng)
    mean = np.average(sigmas**3, weights=shares)
    return Binaries(mass1[drawn], mass2[drawn], sigmas[drawn], mean)


class Directions(NamedTuple):
    """Sky positions and orientations that stand for a network's detections."""

    responses: dict
    """By detector: the complex factor on the face-on h+. Their squares add up to 1."""
    delays: dict
    """By detector, in seconds after the Earth's centre."""
    mean_response_cubed: float
    """Of the network, over the whole sky and all orientations."""


def draw_directions(detectors, count, rng, trials=400_000):
    """Draw isotropic sources, by the volume that the `detectors` see."""
    right_ascension, polarization, phase = rng.uniform(0, 2 * np.pi, (3, trials))
    declination = np.arcsin(rng.uniform(-1, 1, trials))
    cosine = rng.uniform(-1, 1, trials)
    responses, delays = {}, {}
    for name in detectors:
        site = Detector(name)
        plus, cross = site.antenna_pattern(
            right_ascension, declination, polarization, START
        )
        response = plus * (1 + cosine**2) / 2 - 1j * cross * cosine
        responses[name] = response * np.exp(1j * phase)
        delays[name] = site.time_delay_from_earth_center(
            right_ascension, declination, START
        )
    network = np.linalg.norm(list(responses.values()), axis=0)
    drawn = draw_by_weight(network**3, count, rng)
    return Directions(
        {name: (responses[name] / network)[drawn] for name in detectors},
        {name: delays[name][drawn] for name in detectors},
        np.mean(network**3),
    )


def volume_at_unit_snr(binaries, directions):
    """The mean volume, in Mpc^3, within which a source's optimal SNR is over 1."""
    return 4 * np.pi / 3 * binaries.mean_sigma_cubed * directions.mean_response_cubed


def with_injections(noise, binaries, times, snrs, longest):
    """`noise` plus one signal a binary, which merges at its time in GPS seconds.

    `snrs` are complex, and so carry the phases. No signal may last `longest` seconds.
    """
    strain = noise.copy()
    samples = longest * DATA_RATE
    frequencies = np.fft.rfftfreq(samples, 1 / DATA_RATE)
    taper = np.sin(np.interp(frequencies, _TAPER, [0, np.pi / 2])) ** 2
    for row, (time, snr) in enumerate(zip(times, snrs, strict=True)):
        # The signal's stretch of data ends a second or so after its merger.
        merger = time - float(noise.start_time)
        end = int(merger + 2)
        shift = np.exp(2j * np.pi * frequencies * (end - merger))
        plus = _face_on(binaries.mass1[row], binaries.mass2[row], 1 / longest).numpy()
        spectrum = snr / binaries.sigma[row] * plus * taper * shift
        stretch = slice(end * DATA_RATE - samples, end * DATA_RATE)
        strain.data[stretch] += np.fft.irfft(spectrum) * DATA_RATE
    return strain


def loudest_near(times, trigger_times, statistics, window=0.2):
    """For each time, the highest statistic within `window` seconds; 0 if none."""
    order = np.argsort(trigger_times)
    starts = np.searchsorted(trigger_times[order], times - window)
    ends = np.searchsorted(trigger_times[order], times + window)
    return np.array(
        [
            statistics[order[start:end]].max(initial=0)
            for start, end in zip(starts, ends, strict=True)
        ]
    )
