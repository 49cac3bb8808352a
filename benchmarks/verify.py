"""Time `verify` beside `pycbc_banksim`, and check it against an exhaustive search.

Times are of CPU, on one core. The peer runs on a few signals and on three times as
many, and the difference leaves out its start-up. Ours is given with and without.
With --few 67 the peer takes all the small bank's signals too.
"""

import argparse
import itertools
import os
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from _processes import BANK, NOISE, timed
from igwn_ligolw import ligolw, lsctables, utils

from pycbc_phenomnonspin.bank import (
    Bank,
    Region,
    Signals,
    draw_signals,
    place_bank,
    read_bank,
    verify_bank,
)
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import noise_curve, read_asd_file

PLUS, MODEL = "PhenomNonSpinPlus", "aLIGOZeroDetHighPower"
SMALL = Region(min_mass=10, max_mass=100)
SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
BANKS = Path(os.environ.get("PHENOMNONSPIN_TEST_DATA", SHARED)) / "banks"
NOISES = BANKS.parent / "noise"
GW150914 = BANKS / "H1L1-SBANK_FOR_GW150914ER10.xml.gz"


def write_injections(path, signals, count):
    parameters = signals.parameters
    table = lsctables.SimInspiralTable.new([*parameters, "distance"])
    for row in range(count):
        table.appendRow(distance=1.0, **{n: one[row] for n, one in parameters.items()})
    document = ligolw.Document()
    document.appendChild(ligolw.LIGO_LW()).appendChild(table)
    utils.write_filename(document, str(path))


def small_bank(folder):
    if not (folder / "small.hdf").exists():
        timed(f"pycbc_phenomnonspin bank {BANK} --output-file small.hdf", folder)
    return folder / "small.hdf"


def beside_banksim(folder, bank_file, templates, cutoff, signals, few):
    """Print our speed and PyCBC's, for IMRPhenomD signals."""
    count = len(signals)
    for size in 6, few, 3 * few, count:
        write_injections(folder / f"{size}.xml", signals, size)
    start, ours, unchecked = (
        timed(
            f"pycbc_phenomnonspin verify --bank-file {bank_file} {NOISE} "
            f"--approximant {templates} --low-frequency-cutoff {cutoff} "
            f"--signal-approximant IMRPhenomD --signal-file {size}.xml "
            f"--output-file ours.csv {option}",
            folder,
        )
        for size, option in ((6, ""), (count, ""), (count, "--cross-check 0"))
    )
    first, second = (
        timed(
            f"pycbc_banksim --template-file {bank_file} {NOISE} --tau0-window 0.5 "
            f"--template-approximant {templates} --signal-approximant IMRPhenomD "
            f"--filter-low-frequency-cutoff {cutoff} --signal-start-frequency {cutoff} "
            f"--template-start-frequency {cutoff} --filter-sample-rate 2048 "
            f"--filter-signal-length 8 --signal-file {size}.xml --fft-backends fftw "
            "--match-file theirs.txt",
            folder,
        )
        for size in (few, 3 * few)
    )
    peer = (second.seconds - first.seconds) / (2 * few)
    each, whole = (ours.seconds - start.seconds) / (count - 6), ours.seconds / count
    found = np.loadtxt(folder / "ours.csv", delimiter=",", skiprows=1, usecols=2)
    excess = found[: 3 * few] - np.loadtxt(folder / "theirs.txt", usecols=0)
    print(f"  pycbc_banksim: {1e3 * peer:.1f} ms a signal")
    print(f"  verify: {1e3 * each:.2f} ms a signal, {peer / each:.0f}x faster")
    print(
        f"  with its start-up and cross-check, on {count} signals: {1e3 * whole:.2f} "
        f"ms, {peer / whole:.0f}x; {ours.megabytes:.0f} MB"
    )
    print(f"  with its start-up alone: {peer * count / unchecked.seconds:.0f}x")
    if 3 * few == count:
        ratios = (f"{second.seconds / one.seconds:.1f}x" for one in (ours, unchecked))
        print("  as whole processes, with and without the cross-check:", *ratios)
    print(
        f"  fitting factor less pycbc_banksim's, on {3 * few} signals: "
        f"{excess.min():+.1e} to {excess.max():+.1e}"
    )


def small(folder, args):
    """The bank for 10 to 100 solar masses, from 20 Hz."""
    signals = draw_signals(SMALL, 9999, "IMRPhenomD")
    few = min(50 * args.few, len(signals) // 3)
    beside_banksim(folder, small_bank(folder), PLUS, 20, signals, few)


def gw150914(folder, args):
    """The GW150914 bank; components 8 to 45, aligned spins up to 0.9, from 30 Hz."""
    if not GW150914.exists():
        return print(f"  needs {GW150914}")
    region = Region(min_mass=8, max_mass=45)
    signals = draw_signals(region, 2000, "IMRPhenomD", max_spin=0.9)
    return beside_banksim(folder, GW150914, "IMRPhenomD", 30, signals, args.few)


def long(folder, args):
    """Components 1 to 3 from 30 Hz, with 1,000 signals, as whole processes."""
    bank = f"--min-mass 1 --max-mass 3 {NOISE} --low-frequency-cutoff 30"
    timed(f"pycbc_phenomnonspin bank {bank} --output-file long.hdf", folder)
    command = "python -m pycbc_phenomnonspin verify --bank-file long.hdf"
    ours = timed(command, folder)
    print(f"  verify: {ours.seconds:.1f} ms a signal, {ours.megabytes:.0f} MB")


def scaling(folder, args):
    """Larger and larger banks up to 100 solar masses, from 20 Hz."""
    noise = noise_curve(MODEL, low_frequency_cutoff=20)
    for lightest in 6.2, 2.75, 1.09:
        region = Region(min_mass=lightest, max_mass=100)
        bank = place_bank(region, PLUS, noise)
        seconds = []
        for count in 1, 1, 2001:  # The first pays for the imports.
            signals = draw_signals(region, count, PLUS, mass_distribution="log")
            start = time.process_time()
            verify_bank(bank, signals, noise, cross_check=0)
            seconds.append(time.process_time() - start)
        print(
            f"  {len(bank):7,} templates: {(seconds[2] - seconds[1]) / 2:.2f} ms a "
            f"signal, after {seconds[1]:.2f} s"
        )


def exact(folder, args):
    """What an exhaustive search finds more, for signals in the bank and outside."""
    wide = Region(min_mass=7, max_mass=150)
    ours = read_bank(small_bank(folder))
    cases = [
        (ours, 20, "IMRPhenomXAS", 6, {"max_spin": 0.95}),
        (ours, 20, "PhenomNonSpinHM", 2, {}),
        (ours, 20, "IMRPhenomXPHM", 1, {"max_spin": 0.95, "precessing": True}),
    ]
    if GW150914.exists():
        theirs = read_bank(GW150914)
        columns = {"parameters": theirs.parameters, "f_final": theirs.f_final}
        theirs = Bank(theirs.mass1, theirs.mass2, approximant="IMRPhenomD", **columns)
        cases.append((theirs, 30, "IMRPhenomD", 1, {"max_spin": 0.95}))
    for bank, cutoff, name, share, options in cases:
        count, noise = share * args.few, noise_curve(MODEL, low_frequency_cutoff=cutoff)
        signals = draw_signals(wide, count, name, mass_distribution="log", **options)
        quick = verify_bank(bank, signals, noise, cross_check="all")
        full = verify_bank(bank, signals, noise, exhaustive=True, cross_check=0)
        print(
            f"  {len(bank)} templates, {count} of {name} (down to "
            f"{quick.percentile(0):.2f}): "
            f"{np.max(full.fitting_factor - quick.fitting_factor):.1e}; "
            f"pycbc.filter differs by {quick.cross_check_difference():.1e}"
        )


def walls(folder, args):
    """Binaries that end near the cutoff in measured noise, beside `exhaustive`."""
    curves = [NOISES / f"{name}.txt" for name in ("o3_l1", "o3_v1", "s6")]
    if not all(path.exists() for path in curves):
        return print(f"  needs the measured curves in {NOISES}")
    for name in PLUS, "PhenomNonSpinHM":
        seconds, differences = {False: 0.0, True: 0.0}, []
        for path, cutoff, end in itertools.product(curves, (15, 20), (1.15, 1.5, 3)):
            noise = read_asd_file(path, low_frequency_cutoff=cutoff)
            heaviest = get_family(PLUS).end_frequency(1, 1) / (end * cutoff)
            region = Region(min_mass=heaviest / 1.5, max_mass=heaviest)
            bank = place_bank(region, PLUS, noise, minimal_match=0.99)
            signals, found = draw_signals(region, args.few, name), {}
            if not differences:  # This pays for the imports.
                verify_bank(bank, signals, noise, exhaustive=True, cross_check=0)
            for exhaustive in seconds:
                start = time.process_time()
                found[exhaustive] = verify_bank(
                    bank, signals, noise, exhaustive=exhaustive, cross_check=0
                ).fitting_factor
                seconds[exhaustive] += time.process_time() - start
            differences.extend(np.abs(found[True] - found[False]))
        fast, full = (1e3 * one / len(differences) for one in seconds.values())
        print(
            f"  {len(differences)} of {name}: at most {max(differences):.0e} apart; "
            f"{fast:.1f} ms a signal, and {full:.1f} ms exhaustively"
        )
    return None


def far(folder, args):
    """Light signals against the bank for 30 to 45 solar masses, from 20 Hz."""
    noise = noise_curve(MODEL, low_frequency_cutoff=20)
    bank = place_bank(Region(min_mass=30, max_mass=45), PLUS, noise)
    for lightest in 1, 0.2:
        signals = draw_signals(
            Region(min_mass=lightest, max_mass=2 * lightest), 4, PLUS
        )
        start = time.process_time()
        result = verify_bank(bank, signals, noise, cross_check=0)
        seconds = (time.process_time() - start) / len(signals)
        print(
            f"  from {lightest} solar masses: {seconds:.2f} s "
            f"a signal, for fitting factors up to {result.percentile(100):.3f}"
        )


def losses(folder, args):
    """The event rate that the bank for 10 to 100 keeps, without spins or modes."""
    bank = read_bank(small_bank(folder))
    cases = {
        f"IMRPhenomXAS, aligned spins up to {spin}": draw_signals(
            SMALL, 2000, "IMRPhenomXAS", max_spin=spin
        )
        for spin in (0, 0.4, 0.9)
    }
    drawn = draw_signals(SMALL, 1000, PLUS).parameters
    cases["PhenomNonSpinHM"] = Signals(drawn, "PhenomNonSpinHM")
    for name, signals in cases.items():
        result = verify_bank(bank, signals, MODEL, low_frequency_cutoff=20)
        print(
            f"  {name}: {result.event_rate_kept():.1%} "
            f"({result.event_rate_kept(weighted=True):.1%} weighted by volume), "
            f"least fitting factor {result.percentile(0):.3f}"
        )


def main():
    cases = {
        one.__name__: one
        for one in (small, gw150914, long, scaling, exact, walls, far, losses)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", help=f"of {', '.join(cases)} (default: all)"
    )
    parser.add_argument("--few", type=int, default=20, help="scales the slow parts")
    args = parser.parse_args()
    warnings.filterwarnings("ignore", ".*is calibrated for mass ratios")
    with tempfile.TemporaryDirectory() as name:
        for case in args.cases or cases:
            print(cases[case].__doc__, flush=True)
            cases[case](Path(name), args)


if __name__ == "__main__":
    main()
