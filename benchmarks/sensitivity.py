"""Time `sensitivity`, and measure the choices that the manual advises on."""

import csv

from _processes import NOISE, run_cases, timed

DESIGN = "aLIGOZeroDetHighPower"
NETWORK = f"--psd-model H1:{DESIGN} L1:{DESIGN} V1:AdvVirgo"
HEAVY = "--min-total-mass 100 --max-total-mass 400 --max-mass-ratio 10"
STELLAR = "--min-mass 5 --max-mass 100"
POWER_LAW = "--mass-distribution power-law"
SUB_SOLAR = "--min-mass1 0.4 --max-mass1 2 --min-mass2 0.4 --max-mass2 1"
INTERMEDIATE = "--min-total-mass 50 --max-total-mass 600 --max-mass-ratio 20"


def place(folder, name, options):
    if not (folder / name).exists():
        timed(
            f"pycbc_phenomnonspin bank {NOISE} {options} --output-file {name}", folder
        )
    return name


def measure(folder, signals, banks, options):
    count = f"--num-signals {signals}" if signals else ""
    usage = timed(
        f"pycbc_phenomnonspin sensitivity --bank-file {' '.join(banks)} {options} "
        f"{count} --output-file table.csv",
        folder,
    )
    print(f"  {options}: {usage.seconds:.1f} s, {usage.megabytes:.0f} MB")
    with (folder / "table.csv").open() as stream:
        for row in csv.DictReader(stream):
            error = float(row["volume_error_mpc3"]) / float(row["volume_mpc3"])
            print(
                f"    {row['bank']:<14}{row['templates']:>7} "
                f"{row['sample_rate']:>5} Hz {row['weights']:<11} "
                f"threshold {float(row['threshold']):.2f}, "
                f"volume {float(row['volume_mpc3']):.3g} +- {error:.1%}, relative "
                f"{float(row['relative_volume']):.3f} +- "
                f"{float(row['relative_volume_error']):.3f}",
                flush=True,
            )


def speed(folder, signals):
    """About 2,000 templates, in one detector and in three."""
    banks = [place(folder, "0.97.hdf", STELLAR)]
    measure(folder, signals, banks, POWER_LAW)
    measure(folder, signals, banks, f"{POWER_LAW} {NETWORK}")


def density(folder, signals):
    """What the minimal match and the sample rate buy."""
    banks = [
        place(folder, f"{match}.hdf", f"{STELLAR} --minimal-match {match}")
        for match in (0.97, 0.9)
    ]
    measure(folder, signals, banks, f"{POWER_LAW} --sample-rate 2048 512")


def harmonics(folder, signals):
    """Banks with and without higher harmonics, for signals that have them."""
    banks = [
        place(folder, "heavy.hdf", HEAVY),
        place(folder, "heavy-0.99.hdf", f"{HEAVY} --minimal-match 0.99"),
        place(folder, "harmonics.hdf", f"{HEAVY} --approximant PhenomNonSpinHM"),
    ]
    options = "--signal-approximant IMRPhenomXHM --sample-rate 1024"
    options += " --template-weights none population"
    measure(folder, signals, banks, options)
    measure(folder, signals, banks[::2], f"{options} --min-mass-ratio 7")


def shortest(folder, signals):
    """The recipe for intermediate masses, with and without a shortest template."""
    for cutoff in 10, 20:
        region = f"{INTERMEDIATE} --low-frequency-cutoff {cutoff}"
        banks = [
            place(folder, f"whole-{cutoff}.hdf", region),
            place(
                folder, f"cut-{cutoff}.hdf", f"{region} --min-template-duration 0.15"
            ),
        ]
        measure(folder, signals, banks, "--sample-rate 512")


def sub_solar(folder, signals):
    """The recipe for sub-solar masses."""
    banks = [place(folder, "light.hdf", f"{SUB_SOLAR} --max-template-duration 512")]
    measure(folder, signals, banks, "--sample-rate 2048")


if __name__ == "__main__":
    run_cases(__doc__, [speed, density, harmonics, shortest, sub_solar], signals=0)
