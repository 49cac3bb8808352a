"""The accuracy tables of docs/accuracy.md, from folders of NR runs.

Each SpEC run is left out of the fit of the plus form that it tests.
"""

import argparse
import functools
import time
import warnings
from pathlib import Path

import numpy as np

from pycbc_phenomnonspin import PhenomNonSpinWarning
from pycbc_phenomnonspin._approximants import Approximant
from pycbc_phenomnonspin._support.units import component_masses
from pycbc_phenomnonspin.calibration import calibrate, hybrid_for
from pycbc_phenomnonspin.comparison import compare
from pycbc_phenomnonspin.hybrid import hybridize
from pycbc_phenomnonspin.noise import noise_curve
from pycbc_phenomnonspin.nr import read_nr
from pycbc_phenomnonspin.overlap import match
from pycbc_phenomnonspin.plots import (
    MASS_LABEL,
    draw_mismatch_line,
    new_figure,
    save_figure,
)

NOISE = noise_curve("aLIGOZeroDetHighPower", low_frequency_cutoff=20)
MASSES = np.array([10, 14, 20, 30, 45, 65, 100, 120, 160, 220, 300])
PLUS = "PhenomNonSpinPlus"
MODELS = [PLUS, "IMRPhenomXAS", "IMRPhenomD", "PhenomNonSpin2008", "PhenomNonSpin"]


def template(model, total_mass, mass_ratio):
    mass1, mass2 = component_masses(total_mass, mass_ratio)
    return functools.partial(Approximant(model).strain, mass1=mass1, mass2=mass2)


def mismatches(hybrid, model, masses):
    return [
        1
        - match(
            functools.partial(hybrid.strain, total_mass=mass),
            template(model, mass, hybrid.mass_ratio),
            NOISE,
        )
        for mass in masses
    ]


def snr_errors(hybrid, model):
    edges = np.geomspace(20, 8192, 4000)
    f, weights = np.sqrt(edges[1:] * edges[:-1]), NOISE.inverse_integral(edges)
    for mass in MASSES:
        strains = template(model, mass, hybrid.mass_ratio)(f), hybrid.strain(f, mass)
        ours, theirs = np.abs(strains) ** 2 @ weights
        yield abs(np.sqrt(ours / theirs) - 1)


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def plot(worst_by_model, path):
    figure, ((axes,),) = new_figure(panel=(8.4, 3.9))
    for index, (name, worst) in enumerate(worst_by_model.items()):
        draw_mismatch_line(axes, MASSES, 1 - worst, index, name)
    axes.set(xscale="log", xlabel=MASS_LABEL, ylabel="Worst mismatch, q = 1 to 10")
    axes.set_xticks([10, 20, 50, 100, 300], ["10", "20", "50", "100", "300"])
    axes.set_title("Against SpEC hybrids left out of the fit (lower is better)")
    figure.legend(loc="outside right center", frameon=False)
    save_figure(figure, path, dpi=100)


def left_out_table(fits):
    """Print the table; gives each model's worst mismatch at each mass."""
    worst_by_model = {}
    row(
        "Model",
        "worst",
        "median",
        "worst, q <= 4",
        "worst, M >= 120",
        "SNR",
        "chirp mass",
    )
    for name in MODELS:
        pairs = [(f.hybrid, f.left_out_family if name == PLUS else name) for f in fits]
        table = np.array([mismatches(*pair, MASSES) for pair in pairs])
        worst_by_model[name] = table.max(axis=0)
        low_ratio = np.array([fit.hybrid.mass_ratio < 4.01 for fit in fits])
        worst = (
            table.max(),
            np.median(table),
            table[low_ratio].max(),
            table[:, MASSES >= 120].max(),
        )
        snr = max(error for pair in pairs for error in snr_errors(*pair))
        bias = max(
            abs(one.bias_mchirp)
            for hybrid, model in pairs
            for one in compare([hybrid], model, NOISE, total_masses=[20, 45, 100])
        )
        row(name, *(f"{value:.1e}" for value in worst), f"{snr:.2%}", f"{bias:.2%}")
    return worst_by_model


def timed(label, function, *args, **options):
    start = time.process_time()
    result = function(*args, **options)
    print(f"{label}: {time.process_time() - start:.3g} s", flush=True)
    return result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nr-files", nargs="+", required=True, help="runs to fit")
    parser.add_argument("--check-files", nargs="+", default=[], help="PATH:Q of others")
    parser.add_argument("--plot-file")
    args = parser.parse_args()
    warnings.simplefilter("ignore", PhenomNonSpinWarning)

    runs = [read_nr(path) for path in args.nr_files]
    hybrids = [hybrid_for("plus", run) for run in runs]
    plus = timed("calibrating the plus form", calibrate, hybrids, form="plus")
    paper = timed("calibrating the paper's form", calibrate, list(map(hybridize, runs)))
    for fit in paper.fits:
        overlap = fit.ten_parameter_fitting_factor
        print(f"  {fit.hybrid.label}: ten-parameter fitting factor {overlap:.4f}")
    label = f"{len(hybrids)} fitting factors at M = 50"
    timed(label, compare, hybrids, PLUS, NOISE, total_masses=[50])
    worst_by_model = left_out_table(plus.fits)
    if args.plot_file:
        plot(worst_by_model, args.plot_file)

    worst = max(
        1 - match(template(PLUS, mass, q), template("IMRPhenomXAS", mass, q), NOISE)
        for mass in np.geomspace(15, 80, 8)
        for q in range(1, 11)
    )
    print(f"{PLUS} against IMRPhenomXAS, M = 15 to 80: {worst:.1e}")

    row("Run", *MODELS[:3])
    for path, _, mass_ratio in (word.rpartition(":") for word in args.check_files):
        hybrid = hybrid_for("plus", read_nr(path, mass_ratio=float(mass_ratio)))
        worst = (
            max(mismatches(hybrid, name, MASSES[MASSES >= 100])) for name in MODELS[:3]
        )
        row(f"{Path(path).name}, {hybrid.label}", *(f"{value:.1e}" for value in worst))


if __name__ == "__main__":
    main()
