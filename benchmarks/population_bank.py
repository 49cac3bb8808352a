"""Place banks of a given size for a population, and measure the volume that they keep.

Times are of CPU, on one core, for whole processes.
"""

from _processes import NOISE, run_cases, timed

from pycbc_phenomnonspin.bank import read_bank
from pycbc_phenomnonspin.sensitivity import estimate_sensitivity

BANK = f"pycbc_phenomnonspin bank {NOISE} --low-frequency-cutoff 20"
POWER_LAW = "--mass-distribution power-law --mass-power -2.35"
STELLAR = "--min-mass 5 --max-mass 100"
SUB_SOLAR = (
    "--min-mass1 0.4 --max-mass1 2 --min-mass2 0.4 --max-mass2 1 "
    "--max-template-duration 512"
)


def place(folder, options):
    """Place a bank, and print its cost and what it says of itself."""
    usage = timed(f"{BANK} {options} --output-file bank.hdf", folder)
    bank = read_bank(folder / "bank.hdf")
    line = f"  {len(bank)} templates: {usage.seconds:.1f} s, {usage.megabytes:.0f} MB"
    if bank.population is not None:
        line += (
            f"; at one threshold it keeps {bank.volume_kept:.1%} of the volume, and "
            f"{bank.log_volume_kept:.1%} for log masses; least match "
            f"{bank.least_match:.2f}"
        )
    print(line, flush=True)
    return bank


def stellar(folder, count):
    """Components of 5 to 100 and a power law, beside the bank at a match of 0.97."""
    banks = {"a match of 0.97": place(folder, STELLAR)}
    for size in 60, 125, 250, 500:
        options = f"{STELLAR} {POWER_LAW} --num-templates {size}"
        banks[f"{size} templates"] = place(folder, options)
    result = estimate_sensitivity(
        banks, template_weights="population", num_signals=count
    )
    print("  At one false alarm a century, with population weights, the volume of")
    for choice in result.choices:
        print(
            f"    {choice.bank:16} is {choice.relative_volume:.3f} +- "
            f"{choice.relative_volume_error:.3f}; threshold {choice.threshold:.2f}"
        )


def subsolar(folder, count):
    """The region of the sub-solar recipe, for masses that are uniform in it."""
    for size in 12_500, 50_000:
        place(folder, f"{SUB_SOLAR} --num-templates {size}")


if __name__ == "__main__":
    run_cases(__doc__, [stellar, subsolar], 6400)
