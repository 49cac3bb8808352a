"""Place and verify a bank with higher harmonics, beside PyCBC's programs.

The region is total masses of 100 to 400 with mass ratios to 10. Times are of CPU, on
one core, for whole processes.
"""

import numpy as np
from _processes import BANK, NOISE, run_cases, timed
from verify import write_injections

from pycbc_phenomnonspin.bank import (
    Region,
    Signals,
    draw_signals,
    place_bank,
    read_bank,
    verify_bank,
)
from pycbc_phenomnonspin.noise import noise_curve

HM, XHM = "PhenomNonSpinHM", "IMRPhenomXHM"
CURVE = noise_curve("aLIGOZeroDetHighPower", low_frequency_cutoff=20)
REGION = Region(min_total_mass=100, max_total_mass=400, max_mass_ratio=10)
OURS = f"pycbc_phenomnonspin bank {NOISE} --approximant {HM}"
HEAVY = "--low-frequency-cutoff 20 --min-total-mass 100 --max-total-mass 400"
WIDE = (
    "--low-frequency-cutoff 15 --min-total-mass 50 --max-total-mass 500 "
    "--max-mass-ratio 20"
)
BRUTE_BANK = (
    f"pycbc_brute_bank {NOISE} --low-frequency-cutoff 20 --minimal-match 0.97 "
    "--buffer-length 4 --sample-rate 1024 --tau0-threshold 1 --tau0-crawl 8 "
    "--tau0-start 0 --tau0-end 4 --tolerance 0.002 --input-config brute.ini"
)
PRIORS = {
    "mtotal": (100, 400),
    "q": (1, 10),
    "inclination": (0, np.pi / 2),
    "coa_phase": (0, 2 * np.pi),
}
BRUTE_CONFIG = "\n".join(
    [
        "[variable_params]",
        *(f"{name} =" for name in PRIORS),
        f"[static_params]\napproximant = {XHM}\nf_lower = 20",
        *(
            f"[prior-{n}]\nname = uniform\nmin-{n} = {a}\nmax-{n} = {b}"
            for n, (a, b) in PRIORS.items()
        ),
        "[waveform_transforms-mass1]\nname = custom\ninputs = mtotal, q",
        "mass1 = mtotal * q / (1 + q)",
        "[waveform_transforms-mass2]\nname = custom\ninputs = mtotal, q",
        "mass2 = mtotal / (1 + q)",
    ]
)


def populations(model, count):
    """Isotropic signals, over the region and where misses would gather."""
    corner = Region(min_total_mass=100, max_total_mass=150, min_mass_ratio=7)
    uniform = draw_signals(REGION, count, model, seed=101)
    yield "uniform in the masses", uniform
    yield (
        "in their logarithms",
        draw_signals(REGION, count, model, seed=102, mass_distribution="log"),
    )
    edge_on = np.arccos(
        np.cos(uniform.parameters["inclination"]) * np.cos(np.radians(75))
    )
    yield (
        "inclinations of 75 to 105 degrees",
        Signals({**uniform.parameters, "inclination": edge_on}, model),
    )
    yield (
        "total mass to 150, mass ratio from 7",
        draw_signals(corner, count, model, seed=103),
    )


def report(bank, label, signals, noise=CURVE):
    result = verify_bank(bank, signals, noise, cross_check=0)
    print(
        f"    {label:38} {result.share_below(0.97):6.2%} missed, least "
        f"{result.percentile(0):.3f}, rate kept {result.event_rate_kept():.1%} "
        f"({result.event_rate_kept(weighted=True):.1%} by volume)",
        flush=True,
    )


def place(folder, options):
    usage = timed(f"{OURS} {options} --output-file ours.hdf", folder)
    bank = read_bank(folder / "ours.hdf")
    print(
        f"  bank: {len(bank)} templates, {usage.seconds:.1f} s "
        f"({1e3 * usage.seconds / len(bank):.0f} ms each), {usage.megabytes:.0f} MB; "
        f"it measured {bank.miss_fraction:.2%} +- {bank.miss_fraction_error:.2%}, "
        f"least {bank.least_match:.3f}"
    )
    return usage, bank


def placement(folder, count):
    """Placement, each bank with signals of its own model."""
    usage, bank = place(folder, HEAVY)
    for label, signals in populations(HM, count):
        report(bank, label, signals)
    (folder / "brute.ini").write_text(BRUTE_CONFIG)
    peer = timed(f"{BRUTE_BANK} --output-file brute.hdf", folder)
    theirs = read_bank(folder / "brute.hdf")
    print(
        f"  pycbc_brute_bank: {len(theirs)} templates, {peer.seconds:.0f} s, "
        f"{peer.seconds / usage.seconds:.1f} times as long"
    )
    for label, signals in populations(XHM, count // 2):
        report(theirs, label, signals)
    print(f"  With signals of {XHM}, uniform in the masses:")
    signals = draw_signals(REGION, count // 2, XHM, seed=101)
    report(place_bank(REGION, "PhenomNonSpinPlus", CURVE), "our (2,2) bank", signals)
    report(bank, "our bank with harmonics", signals)


def beside_banksim(folder, cutoff, region, seconds, few):
    """The time a signal, from two numbers of signals, for the bank in ours.hdf."""
    bank, noise = (
        read_bank(folder / "ours.hdf"),
        noise_curve(CURVE.model, low_frequency_cutoff=cutoff),
    )
    signals = draw_signals(region, 100 * few, HM, seed=104)
    for size in few, 3 * few, 100 * few:
        write_injections(folder / f"{size}.xml", signals, size)
    for model in HM, XHM:
        ours = [
            timed(
                f"pycbc_phenomnonspin verify --bank-file ours.hdf --cross-check 0 "
                f"--signal-approximant {model} --signal-file {size}.xml",
                folder,
            ).seconds
            for size in (few, 100 * few)
        ]
        theirs = [
            timed(
                f"pycbc_banksim --template-file ours.hdf {NOISE} "
                f"--template-approximant {HM} --signal-approximant {model} "
                f"--filter-low-frequency-cutoff {cutoff} --signal-start-frequency "
                f"{cutoff} --template-start-frequency {cutoff} --filter-sample-rate "
                f"1024 --filter-signal-length {seconds} --tau0-window 1 --signal-file "
                f"{size}.xml --fft-backends fftw --match-file theirs.txt",
                folder,
            ).seconds
            for size in (few, 3 * few)
        ]
        each, peer = np.diff(ours)[0] / (99 * few), np.diff(theirs)[0] / (2 * few)
        some = Signals({n: one[:few] for n, one in signals.parameters.items()}, model)
        quick, full = (
            verify_bank(bank, some, noise, exhaustive=e, cross_check=0).fitting_factor
            for e in (False, True)
        )
        print(
            f"  {model}: verify {1e3 * each:.2f} ms a signal, pycbc_banksim "
            f"{1e3 * peer:.0f} ms, {peer / each:.0f}x; --exhaustive differs by "
            f"{np.abs(quick - full).max():.0e}",
            flush=True,
        )


def verification(folder, count):
    """Verification of that bank."""
    if not (folder / "ours.hdf").exists():
        place(folder, HEAVY)
    beside_banksim(folder, 20, REGION, 4, 50)


def completion(folder, count):
    """Total masses of 260 to 340, alone and beside the (2,2) bank for 10 to 100."""
    timed(f"pycbc_phenomnonspin bank {BANK} --output-file given.hdf", folder)
    region = "--min-total-mass 260 --max-total-mass 340 --max-mass-ratio 5"
    alone = timed(f"{OURS} {region}", folder).seconds
    beside = timed(f"{OURS} {region} --input-file given.hdf", folder).seconds
    print(f"  {alone:.1f} s and {beside:.1f} s, {beside / alone:.1f} times as long")


def wide(folder, count):
    """Total masses of 50 to 500, mass ratios to 20, from 15 Hz."""
    _, bank = place(folder, WIDE)
    noise = noise_curve(CURVE.model, low_frequency_cutoff=15)
    for name in "uniform", "log":
        report(
            bank,
            name,
            draw_signals(bank.region, count // 2, HM, seed=105, mass_distribution=name),
            noise,
        )


if __name__ == "__main__":
    run_cases(__doc__, [placement, verification, completion, wide], 4000)
