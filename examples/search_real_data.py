"""Search GWOSC data: measure the noise, place a bank for it, and run pycbc_inspiral.

Pass the Hanford and Livingston files of one or more events. Files that start at the
same time are searched with one bank, and their triggers are put in coincidence.
"""

import argparse
import itertools
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from pycbc.events.ranking import newsnr
from pycbc.filter import highpass
from pycbc_tools import PAD, SAMPLE_RATE, read_gwosc, run_inspiral

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin.bank import Region, place_bank
from pycbc_phenomnonspin.noise import noise_curve

F_LOWER = 30
# The light travel time between the LIGO sites, and as much again for timing errors.
COINCIDENCE_WINDOW = 0.02
LONGEST_STRETCH = 256  # seconds


def measured_noise(strains):
    """The network's noise, from each detector's PSD by Welch's method."""
    psds = {
        detector: highpass(strain, 15).crop(PAD, PAD).psd(4)
        for detector, strain in strains.items()
    }
    return noise_curve(
        psds, low_frequency_cutoff=F_LOWER, high_frequency_cutoff=SAMPLE_RATE / 2
    )


def rank(triggers):
    """The SNR, lowered where the chi-squared test finds a poor fit."""
    return newsnr(triggers.snr, triggers.chisq / (2 * triggers.chisq_dof - 2))


def loudest_coincidence(first, second):
    """The best pair of triggers of one template at one time, or None."""
    same = (first.mass1[:, None] == second.mass1) & (
        first.mass2[:, None] == second.mass2
    )
    same &= np.abs(first.end_time[:, None] - second.end_time) < COINCIDENCE_WINDOW
    if not same.any():
        return None
    i, j = np.nonzero(same)
    best = np.argmax(np.hypot(rank(first[i]), rank(second[j])))
    return first[i[best]], second[j[best]]


def search(strains, region, approximant):
    """Print the loudest event in one stretch of data, from a dict of detectors."""
    bank = place_bank(region, approximant, measured_noise(strains), progress=True)
    start = int(next(iter(strains.values())).start_time)
    print(f"GPS {start}: {len(bank)} templates for the measured noise", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "bank.hdf")
        bank.write(path)
        triggers = {
            detector: run_inspiral(
                detector, strain, path, approximant, F_LOWER, snr_threshold=4.5
            )
            for detector, strain in strains.items()
        }
    for pair in itertools.combinations(triggers, 2):
        event = loudest_coincidence(*(triggers[detector] for detector in pair))
        if event is None:
            print(f"  no coincidence between {' and '.join(pair)}")
            continue
        for detector, trigger in zip(pair, event, strict=True):
            report(detector, trigger)
    if len(triggers) == 1:
        ((detector, found),) = triggers.items()
        if len(found):
            report(detector, found[np.argmax(rank(found))])
        else:
            print(f"  no trigger in {detector}")


def report(detector, trigger):
    print(
        f"  {detector} SNR {trigger.snr:.2f} at GPS {trigger.end_time:.4f} "
        f"with masses {trigger.mass1:.1f} + {trigger.mass2:.1f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "strain_files", nargs="+", help="such as H-H1_LOSC_4_V2-1126259446-32.hdf5"
    )
    parser.add_argument("--approximant", default="PhenomNonSpinPlus")
    parser.add_argument("--min-mass", type=float, default=7)
    parser.add_argument("--max-mass", type=float, default=60)
    parser.add_argument(
        "--gps-time", type=float, help="search only the 32 s around it, in long files"
    )
    args = parser.parse_args()
    stretches = defaultdict(dict)
    for path in args.strain_files:
        detector, strain = read_gwosc(path, around=args.gps_time)
        if strain.duration > LONGEST_STRETCH:
            parser.error(f"{path} is {strain.duration:g} s long; pass --gps-time")
        stretches[int(strain.start_time)][detector] = strain
    try:
        region = Region(min_mass=args.min_mass, max_mass=args.max_mass)
        for start in sorted(stretches):
            search(stretches[start], region, args.approximant)
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
