"""Time `bank` beside `pycbc_brute_bank`, and probe each cover with random signals."""

import dataclasses
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from _processes import BANK, NOISE, run_cases, timed
from pycbc.waveform.spa_tmplt import spa_length_in_time

from pycbc_phenomnonspin import PhenomNonSpinWarning
from pycbc_phenomnonspin.bank import (
    Bank,
    Region,
    Signals,
    draw_signals,
    estimate_bank,
    outline_masses,
    place_bank,
    read_bank,
    verify_bank,
)
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import noise_curve

OURS, PLUS = "pycbc_phenomnonspin bank", "PhenomNonSpinPlus"
FROM = f"{NOISE} --low-frequency-cutoff"
SIZES = {
    "components 3 to 100": f"{FROM} 20 --min-mass 3 --max-mass 100",
    "components 1 to 3, from 30 Hz": f"{FROM} 30 --min-mass 1 --max-mass 3",
    "the high-mass region": f"{FROM} 20 --min-mass 1 --max-mass 99 --min-total-mass 25 "
    "--max-total-mass 100",
    "the band's edge, steep noise, 0.99": "--psd-model InitialLIGO2007 "
    "--low-frequency-cutoff 30 --minimal-match 0.99 --min-total-mass 300 "
    "--max-total-mass 2000 --max-mass-ratio 4",
}
RECIPES = {
    "sub-solar": f"{FROM} 20 --min-mass1 0.4 --max-mass1 2 --min-mass2 0.4 "
    "--max-mass2 1 --max-template-duration 512",
    "intermediate-mass": f"{FROM} 10 --min-total-mass 50 --max-total-mass 600 "
    "--max-mass-ratio 20 --min-template-duration 0.15",
    "LISA": "--psd-model sensitivity_curve_lisa_SciRD --low-frequency-cutoff 1e-4 "
    "--min-total-mass 1e5 --max-total-mass 1e7 --max-template-duration 31557600",
}
ESTIMATES = {
    "components 3 to 100": ({"min_mass": 3, "max_mass": 100}, {}),
    "the same at 0.9, in H1, L1 and V1": (
        {"min_mass": 3, "max_mass": 100},
        {
            "minimal_match": 0.9,
            "noise": dict.fromkeys(["H1", "L1"], "aLIGOZeroDetHighPower")
            | {"V1": "AdvVirgo"},
        },
    ),
    "1.5 to 10, at most 16 s long": (
        {"min_mass": 1.5, "max_mass": 10},
        {"max_template_duration": 16},
    ),
    "0.7 to 1.2, at most 256 s long": (
        {"min_mass": 0.7, "max_mass": 1.2},
        {"max_template_duration": 256},
    ),
    "LISA, total mass 3e5 to 1e7": (
        {"min_total_mass": 3e5, "max_total_mass": 1e7},
        {"noise": "sensitivity_curve_lisa_SciRD", "low_frequency_cutoff": 1e-4},
    ),
    "harmonics, total mass 200 to 400": (
        {"min_total_mass": 200, "max_total_mass": 400},
        {"approximant": "PhenomNonSpinHM"},
    ),
    "250 for a power law, 5 to 100": (
        {"min_mass": 5, "max_mass": 100},
        {"num_templates": 250, "mass_distribution": "power-law"},
    ),
}
MILLIONS = f"{FROM} 20 --min-mass 0.145 --max-mass 3"
SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
BANKS = Path(os.environ.get("PHENOMNONSPIN_TEST_DATA", SHARED)) / "banks"
BRUTE_BANK = (
    f"pycbc_brute_bank {FROM} 20 --minimal-match 0.97 --sample-rate 2048 "
    "--tau0-threshold 0.5 --tau0-crawl 5 --tau0-start 0 --tau0-end 15 "
    "--input-config brute.ini"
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


def brute_starts(masses, seconds):
    """Where pycbc_brute_bank starts each binary under --max-signal-length."""
    trials = np.arange(20, 100, 0.1)
    lengths = (
        spa_length_in_time(mass1=a, mass2=b, f_lower=trials, phase_order=-1)
        for a, b in masses.T
    )
    return np.array([trials[np.argmax(length < seconds)] for length in lengths])


def least_match(bank, region, noise, count, brute_limit=None):
    """Over signals as dense as the templates, and others along the region's outline."""
    name = bank.approximant or PLUS
    drawn = draw_signals(region, count, name, mass_distribution="templates", bank=bank)
    masses = np.array([drawn.parameters[mass] for mass in ("mass1", "mass2")])
    if not bank.min_template_duration:
        masses = np.c_[masses, outline_masses(region)]
    in_band = (
        get_family(PLUS).end_frequency(*masses) >= 1.1 * noise.low_frequency_cutoff
    )
    table = {"mass1": masses[0, in_band], "mass2": masses[1, in_band]}
    if brute_limit:
        table["f_lower"] = brute_starts(masses[:, in_band], brute_limit)
        starts = brute_starts(np.array([bank.mass1, bank.mass2]), brute_limit)
        bank = dataclasses.replace(bank, f_lower=starts)
    return verify_bank(bank, Signals(table, name), noise).percentile(0)


def run(label, command, folder, count, **probe):
    """Place a bank, and print its cost and its least match."""
    usage = timed(f"{command} --output-file bank.hdf", folder)
    bank, words = read_bank(folder / "bank.hdf"), command.split()
    model, cutoff = (
        words[words.index(f"--{n}") + 1] for n in ("psd-model", "low-frequency-cutoff")
    )
    noise = noise_curve(model, low_frequency_cutoff=float(cutoff))
    least = least_match(bank, probe.pop("region", bank.region), noise, count, **probe)
    print(
        f"  {label:36} {len(bank):8,} templates, {usage.seconds:6.1f} s of CPU "
        f"({len(bank) / usage.seconds:5.0f} a second), {usage.megabytes:4.0f} MB, "
        f"least match {least:.4f}",
        flush=True,
    )
    return usage, bank


def peer(folder, count):
    """Components 10 to 100 beside pycbc_brute_bank, whole and limited to 2 s."""
    for limit, ours, theirs in (
        (None, "", "--buffer-length 8"),
        (2, "--max-template-duration 2", "--buffer-length 4 --max-signal-length 2"),
    ):
        # A fixed f_lower would override the limit.
        config = BRUTE_CONFIG.replace("f_lower = 20\n", "") if limit else BRUTE_CONFIG
        (folder / "brute.ini").write_text(config)
        usage, bank = run(f"bank {ours}", f"{OURS} {BANK} {ours}", folder, count)
        probe = {"region": bank.region, "brute_limit": limit}
        other, _ = run(
            "pycbc_brute_bank", f"{BRUTE_BANK} {theirs}", folder, count, **probe
        )
        print(f"  {other.seconds / usage.seconds:.0f}x faster, as whole processes")


def sizes(folder, count):
    """Other regions."""
    for label, options in SIZES.items():
        run(label, f"{OURS} {options}", folder, count)


def recipes(folder, count):
    """Those of docs/bank-recipes.md."""
    for label, options in RECIPES.items():
        run(label, f"{OURS} {options}", folder, count)


def durations(folder, count):
    """Components 1.5 to 10, without and with a limit on duration."""
    for option in "", "--max-template-duration 16":
        command = f"{OURS} {FROM} 20 --min-mass 1.5 --max-mass 10 {option}"
        run(option or "no limit", command, folder, count)


def completion(folder, count):
    """Components 4 to 100, given the region's own bank or that of 3.9 to 101."""
    noise = noise_curve("aLIGOZeroDetHighPower", low_frequency_cutoff=20)
    region = Region(min_mass=4, max_mass=100)
    for label, placed_for in (
        ("own", region),
        ("another", Region(min_mass=3.9, max_mass=101)),
    ):
        whole = place_bank(placed_for, PLUS, noise)
        whole.write(folder / "given.hdf")
        command = f"{OURS} {FROM} 20 --min-mass 4 --max-mass 100 --input-file given.hdf"
        usage, bank = run(f"{label}, of {len(whole)}", command, folder, count)
        check = timed(
            "pycbc_phenomnonspin verify --bank-file given.hdf --num-signals "
            f"{len(whole)}",
            folder,
        )
        print(f"    {usage.seconds / check.seconds:.2f} times the time of verify")
        rows = np.random.default_rng(0).permutation(len(whole))[len(whole) // 4 :]
        Bank(whole.mass1[rows], whole.mass2[rows]).write(folder / "given.hdf")
        usage, bank = run(f"{label}, less a quarter", command, folder, count)
        print(f"    {len(bank) / len(whole):.3f} times its first size")
    if (path := BANKS / "H1L1-SBANK_FOR_GW150914ER10.xml.gz").exists():
        options = "--min-mass 10 --max-total-mass 500 --max-mass-ratio 10"
        run(
            "GW150914's 2,477, to 500",
            f"{OURS} {FROM} 20 {options} --input-file {path}",
            folder,
            count,
        )


def estimates(folder, count):
    """`estimate_bank` beside the bank itself, in this process."""

    def cpu_time(function, region, options):
        options = {"approximant": PLUS, "noise": "aLIGOZeroDetHighPower"} | options
        began = time.process_time()
        result = function(region, **options)
        return result, time.process_time() - began

    for label, (limits, options) in ESTIMATES.items():
        estimate, to_estimate = cpu_time(estimate_bank, Region(**limits), options)
        bank, to_place = cpu_time(place_bank, Region(**limits), options)
        print(
            f"  {label:36} {estimate.templates:7,} templates for {len(bank):7,}, "
            f"{estimate.seconds:5.1f} s for {to_place:5.1f}, in {to_estimate:.1f} s",
            flush=True,
        )


def millions(folder, count):
    """Components 0.145 to 3; the run is killed after a minute, and resumed."""
    command = [
        sys.executable,
        "-m",
        *f"{OURS} {MILLIONS} --output-file bank.hdf".split(),
    ]
    with subprocess.Popen(command, cwd=folder) as process:
        time.sleep(60)
        process.kill()
    kept = (folder / "bank.hdf.checkpoint").read_bytes().count(b",") // 2
    print(f"  killed with about {kept:,} templates in the checkpoint")
    run("resumed", f"{OURS} {MILLIONS}", folder, count)


if __name__ == "__main__":
    # Some regions reach past the edge of the band.
    warnings.simplefilter("ignore", PhenomNonSpinWarning)
    cases = [peer, sizes, recipes, durations, completion, estimates, millions]
    run_cases(__doc__, cases, 2000)
