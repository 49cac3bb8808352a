"""Find GW150914 in a GWOSC file with `pycbc_inspiral`, beside IMRPhenomD."""

import argparse
import tempfile
from pathlib import Path

from pycbc_tools import read_gwosc, run_inspiral, write_bank

MERGER_TIME = 1126259462.42
F_LOWER = 25
MASSES = [(mass, mass / ratio) for mass in range(32, 46, 2) for ratio in (1, 1.25)]


def loudest_trigger(strain_file, approximant):
    detector, strain = read_gwosc(strain_file, around=MERGER_TIME)
    with tempfile.TemporaryDirectory() as folder:
        bank = Path(folder, "bank.hdf")
        write_bank(bank, MASSES, F_LOWER)
        triggers = run_inspiral(detector, strain, bank, approximant, F_LOWER)
    if len(triggers) == 0:
        raise SystemExit(f"{approximant} found nothing in {strain_file}")
    return detector, triggers[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("strain_file", help="such as H-H1_LOSC_4_V2-1126259446-32.hdf5")
    parser.add_argument(
        "--approximants",
        nargs="+",
        default=["PhenomNonSpin", "PhenomNonSpinPlus", "IMRPhenomD"],
    )
    args = parser.parse_args()
    for approximant in args.approximants:
        detector, best = loudest_trigger(args.strain_file, approximant)
        print(
            f"{approximant:18} {detector} SNR {best.snr:.2f} at GPS {best.end_time:.4f}"
            f" with masses {best.mass1:.1f} + {best.mass2:.1f}"
        )


if __name__ == "__main__":
    main()
