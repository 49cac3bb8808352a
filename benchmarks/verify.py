"""Time `verify` beside `pycbc_banksim`, and check it against an exhaustive search."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from _processes import BANK, NOISE, timed
from igwn_ligolw import ligolw, lsctables, utils

from pycbc_phenomnonspin.bank import Region, draw_signals

VERIFY = (
    f"pycbc_phenomnonspin verify --bank-file bank.hdf {NOISE} "
    "--low-frequency-cutoff 20 --signal-approximant IMRPhenomD"
)
BANKSIM = (
    f"pycbc_banksim --template-file bank.hdf {NOISE} --filter-low-frequency-cutoff 20 "
    "--template-approximant PhenomNonSpinPlus --template-start-frequency 20 "
    "--signal-approximant IMRPhenomD --signal-start-frequency 20 --tau0-window 0.5 "
    "--filter-sample-rate 2048 --filter-signal-length 8 --signal-file all.xml "
    "--match-file banksim.txt"
)


def write_injections(path, parameters, count):
    table = lsctables.SimInspiralTable.new([*parameters, "distance"])
    for row in range(count):
        table.appendRow(distance=1.0, **{n: one[row] for n, one in parameters.items()})
    document = ligolw.Document()
    document.appendChild(ligolw.LIGO_LW()).appendChild(table)
    utils.write_filename(document, str(path))


def fitting_factors(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=2, ndmin=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--num-signals", type=int, default=10_000)
    parser.add_argument("--num-exhaustive", type=int, default=500)
    args = parser.parse_args()
    count, few = args.num_signals, min(args.num_exhaustive, args.num_signals)
    signals = draw_signals(Region(min_mass=10, max_mass=100), count, "IMRPhenomD")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_injections(folder / "all.xml", signals.parameters, count)
        write_injections(folder / "few.xml", signals.parameters, few)
        timed(f"pycbc_phenomnonspin bank {BANK} --output-file bank.hdf", folder)
        ours = timed(f"{VERIFY} --signal-file all.xml --output-file all.csv", folder)
        peer = timed(BANKSIM, folder)
        timed(
            f"{VERIFY} --signal-file few.xml --output-file few.csv --exhaustive", folder
        )
        found = fitting_factors(folder / "all.csv")
        excess = found - np.loadtxt(folder / "banksim.txt", usecols=0, ndmin=1)
        lost = fitting_factors(folder / "few.csv") - found[:few]
    for program, usage in ("verify", ours), ("pycbc_banksim", peer):
        print(
            f"{program:14} {1e3 * usage.seconds / count:6.2f} ms a signal, "
            f"{usage.megabytes:.0f} MB"
        )
    print(f"{peer.seconds / ours.seconds:.1f}x faster, as whole processes")
    print(f"fitting factor less banksim's: {excess.min():+.1e} to {excess.max():+.1e}")
    print(f"lost by skipping templates, on {few} signals: at most {lost.max():.1e}")


if __name__ == "__main__":
    main()
