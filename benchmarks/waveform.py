"""Time `get_fd_waveform` for our approximants, beside LAL's, on one thread."""

import time

import numpy as np
from pycbc.waveform import get_fd_waveform

from pycbc_phenomnonspin.model import kernel_name

CASES = [(60, 1 / 4), (20, 1 / 16), (20, 1 / 256)]  # total mass, delta_f
PAIRS = [("PhenomNonSpin2008", "IMRPhenomA"), ("PhenomNonSpinPlus", "IMRPhenomD")]
ROUNDS = 15
BURST = 0.02  # seconds


def seconds_per_call(approximant, total_mass, delta_f):
    """The median over one burst of calls, each with a new mass ratio, as in a bank."""
    times = []
    while len(times) < 3 or sum(times) < BURST:
        mass1 = total_mass / 2 * (1 + 1e-5 * len(times))
        mass2 = total_mass - mass1
        start = time.perf_counter()
        get_fd_waveform(
            approximant=approximant,
            mass1=mass1,
            mass2=mass2,
            delta_f=delta_f,
            f_lower=20,
        )
        times.append(time.perf_counter() - start)
    return np.median(times)


def main():
    print(f"kernel: {kernel_name()}")
    for pair in PAIRS:
        for total_mass, delta_f in CASES:
            # Alternating lets both see the same load on the machine.
            rounds = [
                [seconds_per_call(name, total_mass, delta_f) for name in pair]
                for _ in range(ROUNDS)
            ]
            ours, peer = np.median(rounds, axis=0)
            print(
                f"M = {total_mass}, delta_f = 1/{1 / delta_f:<3.0f}  "
                f"{pair[0]} {ours * 1e6:6.0f} us, {pair[1]} {peer * 1e6:6.0f} us: "
                f"{peer / ours:.1f}x"
            )


if __name__ == "__main__":
    main()
