"""Run PyCBC's own search in two detectors, and compare it with `sensitivity`.

The chain is `pycbc_inspiral`, then coincidences ranked by the quadrature sum of the
SNRs. Time slides of Gaussian noise give the threshold at each false-alarm rate, and
injections into the same noise give the volume that is found above it.
"""

import argparse
import csv

import h5py
import numpy as np
from _processes import NOISE
from _searches import (
    CUTOFF,
    POPULATION,
    SIGNAL_MODEL,
    START,
    add_folder_option,
    draw_binaries,
    draw_directions,
    gaussian_noise,
    inspiral,
    loudest_near,
    stratified,
    volume_at_unit_snr,
    with_injections,
    work_folder,
    write_strain,
)

DETECTORS = "H1", "L1"
LEAST_MASS, MOST_MASS = 20, 60
YEAR = 365.25 * 86400
RATES = 10_000, 1000, 100  # false alarms a year
INJECTION_SPACING = 2  # s
EDGE = 16  # s at each end of the data that hold no injection
# Injected network SNRs. Hardly any quieter signal is found, and hardly any louder one
# is missed. Between them the density goes as 1 / SNR^2.
LEAST_SNR, MOST_SNR = 3.5, 25.0
RESAMPLINGS, BLOCK = 200, 8  # for the errors; the noise is resampled in blocks of 8 s

FILTER = f"""
    --bank-file bank.hdf --approximant PhenomNonSpinPlus {NOISE} --sample-rate 2048
    --segment-length 128 --segment-start-pad 6 --segment-end-pad 2 --chisq-bins 0
    --snr-threshold 4 --cluster-window 0.01 --cluster-function findchirp
"""
COINCIDE = """
    pycbc_coinc_findtrigs --template-bank bank.hdf --pivot-ifo H1 --fixed-ifo L1
    --ranking-statistic quadsum --sngl-ranking snr --coinc-threshold 0.002
    --cluster-window 1
"""
# Below a network SNR of 6.3, one slide in a hundred is kept.
SLIDES = "--timeslide-interval 1 --loudest-keep-values [6.3:100]"


def write_data(folder, duration):
    """Write each detector's noise, with and without injections.

    Gives the injections' times, the volume that each stands for, and the volume of the
    sources that are too loud to need injecting, in Mpc^3.
    """
    rng = np.random.default_rng(1)
    times = START + np.arange(EDGE, duration - EDGE, INJECTION_SPACING, dtype=float)
    times += rng.uniform(-0.2, 0.2, len(times))
    binaries = draw_binaries(LEAST_MASS, MOST_MASS, len(times), rng)
    directions = draw_directions(DETECTORS, len(times), rng)
    width = 1 / LEAST_SNR - 1 / MOST_SNR
    snrs = 1 / (1 / MOST_SNR + width * stratified(len(times), rng))
    for seed, name in enumerate(DETECTORS):
        if (folder / f"{name}-injections.hdf").exists():
            continue
        noise = gaussian_noise(duration, seed)
        write_strain(folder / f"{name}-noise.hdf", name, noise)
        arrivals = times + directions.delays[name]
        shares = snrs * directions.responses[name]
        strain = with_injections(noise, binaries, arrivals, shares, longest=8)
        write_strain(folder / f"{name}-injections.hdf", name, strain)
    # The volume within an SNR goes as 1 / SNR^3, so its density goes as 3 / SNR^4.
    whole = volume_at_unit_snr(binaries, directions)
    return times, whole * 3 * width / snrs**2 / len(times), whole / MOST_SNR**3


def coincidences(folder, data, duration, slides=""):
    """Filter one set of data and find its coincidences; gives the CPU time."""
    seconds = 0
    for name in DETECTORS:
        start = inspiral(f"{name}-{data}.hdf", name, duration)
        seconds += folder.run(f"{start} {FILTER} --output {name}-{data}-triggers.hdf")
        seconds += folder.run(
            f"pycbc_coinc_mergetrigs --trigger-files {name}-{data}-triggers.hdf "
            f"--bank-file bank.hdf --output-file {name}-{data}-merged.hdf"
        )
    merged = " ".join(f"{name}-{data}-merged.hdf" for name in DETECTORS)
    return seconds + folder.run(
        f"{COINCIDE} {slides} --trigger-files {merged} --output-file {data}-coincs.hdf"
    )


def thresholds_from_slides(path, duration, rng):
    """The threshold at each of `RATES`: measured in row 0, and resampled in the rest.

    Every slide reuses the same triggers, so the error is far above that of counting
    the coincidences. It is found by giving each block of each detector's noise a
    Poisson weight.
    """
    with h5py.File(path) as file:
        background = file["background"]
        order = np.argsort(background["stat"][:])[::-1]
        statistics = background["stat"][:][order]
        counts = background["decimation_factor"][:][order]
        times = [background[f"{name}/time"][:][order] for name in DETECTORS]
        years = file.attrs["background_time"] / YEAR
    blocks = [((one - START) // BLOCK).astype(int) for one in times]
    weights = rng.poisson(1, (1 + RESAMPLINGS, 2, duration // BLOCK + 1)).astype(float)
    weights[0] = 1
    weights /= weights.mean(axis=2, keepdims=True)
    thresholds = []
    for first, second in weights:
        louder = np.cumsum(counts * first[blocks[0]] * second[blocks[1]])
        thresholds.append(statistics[np.searchsorted(louder / years, RATES)])
    return np.array(thresholds), years


def volumes_found(path, injected, thresholds, rng):
    """The volume in Mpc^3 above each of `thresholds`, in the same rows."""
    times, volumes, loud_volume = injected
    with h5py.File(path) as file:
        statistics = loudest_near(times, file["H1/time"][:], file["stat"][:])
    weights = rng.poisson(1, (len(thresholds), len(times))).astype(float)
    weights[0] = 1
    weights /= weights.mean(axis=1, keepdims=True)
    is_found = statistics > thresholds[:, :, None]
    return loud_volume + np.sum(is_found * (weights * volumes)[:, None], axis=2)


def predicted(folder, rate):
    """Run `sensitivity` at a false-alarm rate; gives its one row and its CPU time."""
    network = " ".join(f"{name}:aLIGOZeroDetHighPower" for name in DETECTORS)
    seconds = folder.run(
        f"pycbc_phenomnonspin sensitivity --bank-file bank.hdf --psd-model {network} "
        f"{POPULATION} --signal-approximant {SIGNAL_MODEL} --template-weights none "
        f"--false-alarm-rate {rate} --output-file predicted-{rate}.csv"
    )
    with (folder / f"predicted-{rate}.csv").open() as stream:
        (row,) = csv.DictReader(stream)
    return row, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=int, default=8192, help="in seconds")
    add_folder_option(parser)
    args = parser.parse_args()
    with work_folder(args.folder) as folder:
        folder.run(
            f"pycbc_phenomnonspin bank {NOISE} --low-frequency-cutoff {CUTOFF} "
            f"--min-mass {LEAST_MASS} --max-mass {MOST_MASS} --output-file bank.hdf"
        )
        injected = write_data(folder, args.duration)
        seconds = coincidences(folder, "noise", args.duration, SLIDES)
        seconds += folder.run(
            "pycbc_coinc_statmap --coinc-files noise-coincs.hdf --ifos H1 L1 "
            "--cluster-window 1 --output-file background.hdf"
        )
        seconds += coincidences(folder, "injections", args.duration)

        rng = np.random.default_rng(2)
        path = folder / "background.hdf"
        thresholds, years = thresholds_from_slides(path, args.duration, rng)
        path = folder / "injections-coincs.hdf"
        volumes = volumes_found(path, injected, thresholds, rng) / 1e9
        print(
            f"PyCBC: {args.duration} s of noise, {years:.1f} years of time slides, "
            f"{len(injected[0])} injections; {seconds:.0f} s of CPU for all the rates"
        )
        print("a year   threshold: PyCBC, ours   volume (Gpc^3): PyCBC, ours   our CPU")
        for column, rate in enumerate(RATES):
            row, our_seconds = predicted(folder, rate)
            threshold, volume = thresholds[:, column], volumes[:, column]
            print(
                f"{rate:6}   {threshold[0]:.3f} +- {threshold[1:].std():.3f}, "
                f"{float(row['threshold']):.3f} +- "
                f"{float(row['threshold_error']):.3f}   "
                f"{volume[0]:.2f} +- {volume[1:].std():.2f}, "
                f"{float(row['volume_mpc3']) / 1e9:.2f} +- "
                f"{float(row['volume_error_mpc3']) / 1e9:.2f}   {our_seconds:.1f} s"
            )


if __name__ == "__main__":
    main()
