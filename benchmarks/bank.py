"""Time `bank` beside `pycbc_brute_bank`, and probe each cover with random signals."""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
from _processes import BANK, NOISE, timed

from pycbc_phenomnonspin import PhenomNonSpinWarning
from pycbc_phenomnonspin.bank import Signals, draw_signals, read_bank, verify_bank

OTHER_BANKS = {
    "total mass 100 to 500, from 10 Hz": "--min-total-mass 100 --max-total-mass 500 "
    "--low-frequency-cutoff 10",
    "components 5 to 100": "--min-mass 5 --max-mass 100 --low-frequency-cutoff 20",
    "components 3 to 100": "--min-mass 3 --max-mass 100 --low-frequency-cutoff 20",
}
BRUTE_BANK = (
    f"pycbc_brute_bank {NOISE} --low-frequency-cutoff 20 --minimal-match 0.97 "
    "--buffer-length 8 --sample-rate 2048 --tau0-threshold 0.5 --tau0-crawl 5 "
    "--tau0-start 0 --tau0-end 15 --input-config brute.ini "
    "--output-file brute.hdf"
)
BRUTE_CONFIG = """
[variable_params]
mass1 =
mass2 =
[static_params]
approximant = IMRPhenomD
f_lower = 20
[prior-mass1]
name = uniform
min-mass1 = 10
max-mass1 = 100
[prior-mass2]
name = uniform
min-mass2 = 10
max-mass2 = 100
"""


def report(label, path, usage, region, count):
    """Print a bank's cost, and its worst match with signals of its own approximant."""
    bank = read_bank(path)
    region = region or bank.region
    drawn = draw_signals(region, count, bank.approximant, mass_distribution="log")
    masses = {
        name: np.r_[drawn.parameters[name], edge]
        for name, edge in zip(("mass1", "mass2"), region._outline(), strict=True)
    }
    result = verify_bank(
        bank,
        Signals(masses, bank.approximant),
        "aLIGOZeroDetHighPower",
        low_frequency_cutoff=bank.f_lower.min(),
    )
    print(
        f"{label:36} {len(bank):6} templates {usage.seconds:6.1f} s "
        f"({1e3 * usage.seconds / len(bank):5.1f} ms each) {usage.megabytes:5.0f} MB, "
        f"least match {result.percentile(0):.4f}",
        flush=True,
    )
    return region


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--num-signals", type=int, default=5000)
    parser.add_argument("--only", choices=("peer", "scaling"), help="run one half")
    args = parser.parse_args()
    # The wider regions reach past the calibrated mass ratios.
    warnings.simplefilter("ignore", PhenomNonSpinWarning)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def place(label, options):
            command = f"pycbc_phenomnonspin bank {options} --output-file bank.hdf"
            usage = timed(command, folder)
            return usage, report(
                label, folder / "bank.hdf", usage, None, args.num_signals
            )

        if args.only != "scaling":
            ours, region = place("components 10 to 100", BANK)
            (folder / "brute.ini").write_text(BRUTE_CONFIG)
            peer = timed(BRUTE_BANK, folder)
            report(
                "pycbc_brute_bank", folder / "brute.hdf", peer, region, args.num_signals
            )
            print(f"{peer.seconds / ours.seconds:.1f}x faster, as whole processes")
        if args.only != "peer":
            for label, options in OTHER_BANKS.items():
                place(label, f"{NOISE} {options}")


if __name__ == "__main__":
    main()
