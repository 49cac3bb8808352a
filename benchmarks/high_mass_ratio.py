"""The mismatch against mass ratio, and the bank for the high-mass region.

The signals are stand-ins, not NR, with all their modes. Above a mass ratio of 10, each
is left out of the fit that it tests. Each mismatch is the worst over the total masses.

With --teobresums the signals come from TEOBResumS, which had no part in the fit, and
the shipped models are tested. That needs `pip install teobresums`.
"""

import argparse
import importlib.util
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from accuracy import mismatches, row
from harmonics import NOISE, worst_mismatch

from pycbc_phenomnonspin import PhenomNonSpinWarning
from pycbc_phenomnonspin._support.modes import DOMINANT, MODES, mode_name
from pycbc_phenomnonspin.bank import Region, hybrid_signals, place_bank, verify_bank
from pycbc_phenomnonspin.calibration import Fitter, hybrid_for
from pycbc_phenomnonspin.hybrid import hybridize
from pycbc_phenomnonspin.model import Family
from pycbc_phenomnonspin.nr import from_arrays, read_nr
from pycbc_phenomnonspin.plots import draw_mismatch_line, new_figure, save_figure

PLUS, HM = "PhenomNonSpinPlus", "PhenomNonSpinHM"
MASSES, WHOLE_MASSES = (20, 30, 45, 70, 100, 150, 220, 320), (40, 100, 200, 320)
# None of these mass ratios is in the fit.
TEOB_MASS_RATIOS = (27, 55, 85)
TEOB_HEAVY_MASSES = (60, 80, 100, 130, 160, 200, 250)
TEOB_LIGHT_MASS = 25
# As M f of (2,2): low enough for (5,5) to reach 20 Hz at a total mass of 40.
TEOB_START = 0.0014


def left_out_families(signals):
    """By mass ratio; fitted as in docs/calibration.md, with (4,3) only up to 20."""
    hybrids = {
        q: replace(
            one,
            higher_modes={
                i: h for i, h in one.higher_modes.items() if i != (4, 3) or q <= 20
            },
        )
        for q, one in signals.items()
        if q > 10
    }
    fitter = Fitter(hybrids.values(), "plus", extend=HM)
    return {q: fitter.family(without=hybrid) for q, hybrid in hybrids.items()}


def dominant_mode(family):
    return Family("plus", family.coefficients, family.mass_ratio_range)


def table(title, columns):
    """Print columns of mismatches by mass ratio."""
    print(f"\n{title}")
    row("q", *columns)
    for q in next(iter(columns.values())):
        row(f"{q:g}", *(f"{column[q]:.1e}" for column in columns.values()))


def plot(panels, path):
    figure, (all_axes,) = new_figure(1, 2, panel=(4.6, 3.9), sharey=True)
    for axes, (title, columns) in zip(all_axes, panels.items(), strict=True):
        for index, (name, column) in enumerate(columns.items()):
            matches = [1 - value for value in column.values()]
            draw_mismatch_line(axes, list(column), matches, index, name)
        axes.set(xscale="log", xlabel="Mass ratio", title=title)
        ticks = [q for q in (1, 2, 5, 10, 20, 50, 100) if q > 0.7 * min(column)]
        axes.set_xticks(ticks, map(str, ticks))
        axes.xaxis.set_minor_formatter("")
        axes.legend(frameon=False, loc="best")
    all_axes[0].set_ylabel("Worst mismatch with stand-ins (not NR)")
    save_figure(figure, path, dpi=100)


def banks(signals, families):
    """Place the bank with each left-out fit, and recover the signal that it lacks."""
    row("q", "templates", "least fitting factor", "median")
    for q in (q for q in families if q >= 25):
        # The region ends at a mass ratio of 99, so for 100 it is widened a little.
        masses = np.linspace(min(q + 1, 99), 100, 25)
        limits = {"min_total_mass": 25, "max_total_mass": 100, "max_mass": 99.1}
        region = Region(min_mass=min(masses[0] / (q + 1), 1), **limits)
        bank = place_bank(region, family := dominant_mode(families[q]), NOISE)
        drawn = hybrid_signals([replace(signals[q], higher_modes={})], masses)
        found = verify_bank(bank, drawn, NOISE, approximant=family).fitting_factor
        row(f"{q:g}", str(len(bank)), f"{found.min():.4f}", f"{np.median(found):.4f}")


def teobresums_run(mass_ratio):
    """The seven modes of TEOBResumS, in units of the total mass."""
    from EOBRun_module import EOBRunPy

    numbers = {(ell, m): ell * (ell - 1) // 2 + m - 2 for ell, m in MODES}
    parameters = {
        "M": 1.0,
        "q": float(mass_ratio),
        **dict.fromkeys(("chi1", "chi2", "LambdaAl2", "LambdaBl2"), 0.0),
        "use_geometric_units": "yes",
        "initial_frequency": TEOB_START,
        "use_mode_lm": sorted(numbers.values()),
        "domain": 0,  # In time.
        "interp_uniform_grid": "yes",
        "dt_interp": 1.0,
        "arg_out": "yes",  # Also return the modes.
    }
    time, _, _, by_number, _ = EOBRunPy(parameters)
    # Before the last orbits, every tenth sample is enough.
    kept = (time > time[-1] - 2000) | (np.arange(len(time)) % 10 == 0)
    # It gives r h_lm / M as eta A exp(-i phase).
    eta = mass_ratio / (1 + mass_ratio) ** 2
    modes = {}
    for mode, number in numbers.items():
        amplitude, phase = by_number[str(number)]
        modes[mode] = eta * amplitude[kept] * np.exp(-1j * phase[kept])
    h22 = modes.pop(DOMINANT)
    label = {"name": "TEOBResumS", "is_stand_in": True}
    return from_arrays(
        time[kept], h22, higher_modes=modes, mass_ratio=mass_ratio, **label
    )


def against_teobresums(runs):
    """Print the shipped models' mismatches, and how the stand-ins' modes differ."""
    signals = {
        q: hybridize(teobresums_run(q), inspiral="none", modes="all")
        for q in TEOB_MASS_RATIOS
    }
    for masses in TEOB_HEAVY_MASSES, [TEOB_LIGHT_MASS]:
        columns = {
            name: {q: max(mismatches(one, name, masses)) for q, one in signals.items()}
            for name in (PLUS, "IMRPhenomXAS")
        }
        table(f"(2,2) mode, M = {', '.join(map(str, masses))}", columns)

    def whole(name, signal, masses):
        modes = signal.modes if name == HM else None
        return worst_mismatch(signal, name, modes, masses, 60)

    for masses in (40, 100), (200, 320):
        columns = {
            name: {q: whole(name, one, masses) for q, one in signals.items()}
            for name in (HM, "IMRPhenomXHM")
        }
        table(f"Whole signal at 60°, M = {', '.join(map(str, masses))}", columns)

    print("\nPeak amplitude of TEOBResumS over that of the fit's stand-in")
    row("q", *map(mode_name, MODES))
    for run in (run for run in runs if run.mass_ratio >= 25):
        theirs, ours = teobresums_run(run.mass_ratio).modes, run.modes
        ratios = [np.abs(theirs[i]).max() / np.abs(ours[i]).max() for i in MODES]
        row(f"{run.mass_ratio:g}", *(f"{ratio:.2f}" for ratio in ratios))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data",
        type=Path,
        required=True,
        help="the folder of seobnrv5hm and high-mass-ratio",
    )
    parser.add_argument("--plot-file")
    parser.add_argument("--banks", action="store_true", help="test banks instead")
    parser.add_argument(
        "--teobresums", action="store_true", help="compare with TEOBResumS instead"
    )
    args = parser.parse_args()
    if args.teobresums and not importlib.util.find_spec("EOBRun_module"):
        parser.error("--teobresums needs that package; pip install teobresums==4.4.1")
    warnings.simplefilter("ignore", PhenomNonSpinWarning)

    folders = args.data / "seobnrv5hm", args.data / "high-mass-ratio"
    runs = [read_nr(path) for folder in folders for path in folder.glob("*.txt")]
    runs.sort(key=lambda run: run.mass_ratio)
    if args.teobresums:
        against_teobresums(runs)
        return
    signals = {run.mass_ratio: hybrid_for("plus", run, modes=MODES) for run in runs}
    families = left_out_families(signals)
    if args.banks:
        banks(signals, families)
        return

    def of_22(name, q):
        model = dominant_mode(families[q]) if name == PLUS and q > 10 else name
        return max(mismatches(signals[q], model, MASSES))

    def of_whole(name, q):
        model = (families[q], signals[q].modes) if name == HM else (name, None)
        return worst_mismatch(signals[q], *model, WHOLE_MASSES, 60)

    panels = {}
    for title, measure, ratios, names in (
        ("(2,2) mode, M = 20 to 320", of_22, signals, (PLUS, "IMRPhenomXAS")),
        (
            "Whole signal at 60°, M = 40 to 320",
            of_whole,
            families,
            (HM, "IMRPhenomXHM"),
        ),
    ):
        panels[title] = {
            name: {q: measure(name, q) for q in ratios}
            for name in (*names, "IMRPhenomD")
        }
        table(title, panels[title])
    if args.plot_file:
        plot(panels, args.plot_file)


if __name__ == "__main__":
    main()
