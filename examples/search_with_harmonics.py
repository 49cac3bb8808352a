"""Recover a heavy, edge-on binary with a (2,2) bank and with one of all modes."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from pycbc.filter import sigma
from pycbc.noise import noise_from_psd
from pycbc.psd import aLIGOZeroDetHighPower
from pycbc.types import TimeSeries
from pycbc.waveform import get_td_waveform
from pycbc_tools import SAMPLE_RATE, run_inspiral

from pycbc_phenomnonspin.bank import Region, place_bank

START, LENGTH, F_LOWER, SNR = 1_200_000_000, 132, 20, 20
MERGER = START + 70
# A mass ratio of 8 and a total mass of 300.
SOURCE = {
    "mass1": 800 / 3,
    "mass2": 100 / 3,
    "inclination": np.pi / 2,
    "coa_phase": 1.0,
}


def simulate():
    """Gaussian noise that holds h+ of the source, at an optimal SNR of `SNR`."""
    samples, step = LENGTH * SAMPLE_RATE, 1 / SAMPLE_RATE
    plus, _ = get_td_waveform(
        approximant="IMRPhenomXHM", delta_t=step, f_lower=8, **SOURCE
    )
    signal = np.zeros(samples)
    first = round((MERGER - START + float(plus.start_time)) * SAMPLE_RATE)
    signal[first : first + len(plus)] = plus.numpy()
    signal = TimeSeries(signal, delta_t=step, epoch=START)
    psd = aLIGOZeroDetHighPower(samples // 2 + 1, 1 / LENGTH, 10)
    noise = noise_from_psd(samples, step, psd, seed=1)
    return signal * (SNR / sigma(signal, psd, F_LOWER)) + noise.numpy()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--min-total-mass", type=float, default=100)
    parser.add_argument("--max-total-mass", type=float, default=400)
    region = Region(**vars(parser.parse_args()), max_mass_ratio=10)
    strain = simulate()
    print(
        f"Injected: edge-on IMRPhenomXHM, 266.7 + 33.3 solar masses, optimal SNR {SNR}"
    )
    for approximant in "PhenomNonSpinPlus", "PhenomNonSpinHM":
        bank = place_bank(
            region,
            approximant,
            "aLIGOZeroDetHighPower",
            low_frequency_cutoff=F_LOWER,
            progress=True,
        )
        with tempfile.TemporaryDirectory() as folder:
            bank.write(path := Path(folder, "bank.hdf"))
            triggers = run_inspiral("H1", strain, path, approximant, F_LOWER)
        best = triggers[np.abs(triggers.end_time - MERGER) < 0.2][0]
        # PyCBC stores the number of bins p, for 2 p - 2 degrees of freedom.
        print(
            f"{approximant}: {len(bank)} templates, SNR {best.snr:.1f}, reduced "
            f"chi-square {best.chisq / (2 * best.chisq_dof - 2):.1f}, at "
            f"{best.mass1:.0f} + {best.mass2:.0f} solar masses"
        )


if __name__ == "__main__":
    main()
