"""Time and check the horizons against PyCBC's sigma and against inspiral-range.

Run `python benchmarks/horizon.py [APPROXIMANT]`. Times are CPU times.
"""

import sys
import time

import inspiral_range
import numpy as np
from astropy.cosmology import FlatLambdaCDM
from pycbc.filter import sigma
from pycbc.waveform import get_fd_waveform

from pycbc_phenomnonspin.horizon import horizon_distances
from pycbc_phenomnonspin.noise import noise_curve

NOISE = "aLIGOZeroDetHighPower"
MASSES = np.geomspace(10, 1000, 1000)
PEER_ROWS = slice(None, None, 25)
INSPIRAL_RANGE_COSMOLOGY = FlatLambdaCDM(H0=67.9, Om0=0.3065)


def timed(function, repeats=3):
    best = np.inf
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        best = min(best, time.process_time() - start)
    return result, best


def pycbc_horizon(approximant, mass, psd):
    strain, _ = get_fd_waveform(
        approximant=approximant,
        mass1=mass / 2,
        mass2=mass / 2,
        delta_f=psd.delta_f,
        f_lower=20,
    )
    return sigma(strain, psd[: len(strain)], 20) / 8


def report(title, seconds, peer, peer_seconds):
    scaled = peer_seconds * len(MASSES) / len(MASSES[PEER_ROWS])
    print(f"{title}, {len(MASSES)} masses, four searches: {seconds:.3f} s")
    print(f"  {peer}, full waveform only, scaled from every 25th mass: {scaled:.2f} s")
    print(f"  ratio: {scaled / seconds:.0f}")


def flat_space(approximant):
    ours, seconds = timed(
        lambda: horizon_distances(NOISE, MASSES, approximant=approximant)
    )
    noise = noise_curve(NOISE)
    psd = noise.to_pycbc(16 * 16384 + 1, 1 / 16)
    _, peer_seconds = timed(
        lambda: [pycbc_horizon(approximant, mass, psd) for mass in MASSES[PEER_ROWS]]
    )
    report("Flat space", seconds, "pycbc.filter.sigma", peer_seconds)
    # A heavy binary spans a few Hz, so PyCBC's sum needs finer steps to be the judge.
    theirs = []
    for mass in MASSES[PEER_ROWS]:
        psd = noise.to_pycbc(2**21 + 1, 2.0 ** -np.ceil(np.log2(4 * mass)))
        theirs.append(pycbc_horizon(approximant, mass, psd))
    error = np.abs(ours.distance["imr"][PEER_ROWS] / theirs - 1).max()
    print(f"  largest difference: {100 * error:.3f} %")


def with_cosmology(name):
    noise = noise_curve(name)
    ours, seconds = timed(
        lambda: horizon_distances(
            noise, MASSES, approximant="IMRPhenomD", cosmology=INSPIRAL_RANGE_COSMOLOGY
        )
    )
    frequencies = np.geomspace(noise.low_frequency_cutoff, 8000, 3000)
    curve = frequencies, noise.psd(frequencies)

    def peer(mass):
        waveform = inspiral_range.CBCWaveform(
            frequencies, z0=1e-6, m1=mass / 2, m2=mass / 2
        )
        redshift = inspiral_range.horizon_redshift(*curve, H=waveform)
        return redshift, inspiral_range.volume(*curve, z_hor=redshift, H=waveform)

    theirs, peer_seconds = timed(lambda: [peer(mass) for mass in MASSES[PEER_ROWS]], 1)
    report(f"Cosmology, {name}", seconds, "inspiral-range", peer_seconds)
    mine = np.transpose([ours.redshift["imr"], ours.volume["imr"]])[PEER_ROWS]
    redshift, volume = 100 * np.abs(mine / theirs - 1).max(axis=0)
    print(f"  largest difference: {redshift:.2f} % in z, {volume:.2f} % in volume")


if __name__ == "__main__":
    flat_space(sys.argv[1] if len(sys.argv) > 1 else "PhenomNonSpinPlus")
    with_cosmology(NOISE)
    with_cosmology("EinsteinTelescopeP1600143")
