"""PhenomNonSpinHM against whole signals, beside IMRPhenomXHM and PhenomNonSpinPlus.

This is for mass ratios up to 10; `high_mass_ratio.py` goes on from there.

Each mismatch is maximised over time, orbital phase and polarisation, and is the worst
over the signal's total mass and orbital phase. A mass ratio that the fit has is left
out of the fit that it tests. Templates have no mode that the signal lacks.
"""

import argparse
import functools
import math
import warnings
from pathlib import Path

import numpy as np

from pycbc_phenomnonspin import PhenomNonSpinWarning
from pycbc_phenomnonspin._approximants import Approximant
from pycbc_phenomnonspin._support.modes import MODES
from pycbc_phenomnonspin._support.units import component_masses
from pycbc_phenomnonspin.calibration import Fitter, hybrid_for, same_mass_ratio
from pycbc_phenomnonspin.hybrid import hybridize
from pycbc_phenomnonspin.model import HIGH, Family, get_family
from pycbc_phenomnonspin.noise import noise_curve
from pycbc_phenomnonspin.nr import read_nr
from pycbc_phenomnonspin.overlap._harmonics import harmonics_of_model
from pycbc_phenomnonspin.overlap._match import common_end, converged_match

NOISE = noise_curve("aLIGOZeroDetHighPower", low_frequency_cutoff=20)
HM, PLUS, XHM = "PhenomNonSpinHM", "PhenomNonSpinPlus", "IMRPhenomXHM"
EOB = "SEOBNRv4_opt"
HEAVY, ALL_MASSES = (150, 220, 300), (30, 60, 120, 200, 300)
INCLINATIONS = (60, 90)
PHASES = np.linspace(0, 2 * math.pi, 8, endpoint=False)
CHECKS = {"maya-q2": 2, "maya-q4": 4, "bhah-q6": 6}


def whole_run(run):
    """A hybrid that is the run itself, in all of the band."""
    start = run.clean_start + 20
    orbit = -np.diff(np.interp([start, start + 100], run.time, run.phase))[0] / 200
    # With `modes`, the start frequency is that of the highest m.
    lowest = 0.85 * orbit * max(m for _, m in run.modes) / (2 * math.pi)
    return hybridize(
        run,
        inspiral=EOB,
        amplitude="nr",
        window=(start, start + 500),
        start_frequency=lowest,
        modes="all",
    )


def worst_mismatch(signal, model, modes, masses, degrees):
    inclination, worst = math.radians(degrees), 0.0
    params = {"inclination": inclination}
    if modes:
        params["mode_array"] = [(ell, s * m) for ell, m in modes for s in (1, -1)]

    def template(mass, points):
        binary = component_masses(mass, signal.mass_ratio)
        make = functools.partial(Approximant(model).polarizations, points, *binary)
        return harmonics_of_model(lambda phase: make(coa_phase=phase, **params))

    def plus(mass, phase, points):
        angles = {"inclination": inclination, "coa_phase": phase}
        return signal.polarizations(points, mass, **angles)[0]

    for mass in masses:
        pair = functools.partial(plus, mass, 0.0), functools.partial(template, mass)
        grid = converged_match(*pair, NOISE, common_end(*pair, NOISE), 2e-6)[1]
        harmonics = template(mass, grid.frequencies)
        for phase in PHASES:
            unit = grid.unit(plus(mass, phase, grid.frequencies))
            worst = max(worst, 1 - grid.match(unit, harmonics))
    return worst


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def table(title, signals, masses, fitter=None):
    print(f"\n{title}, M = {masses[0]} to {masses[-1]}")
    pairs = (f"{name}, {angle}" for angle in INCLINATIONS for name in (HM, XHM))
    row("q", *pairs, f"{PLUS}, {INCLINATIONS[0]}")
    for signal in sorted(signals, key=lambda signal: signal.mass_ratio):
        ours = HM
        if fitter and any(same_mass_ratio(one, signal) for one in fitter.hybrids):
            ours = fitter.family(without=signal)
        cases = [
            (model, modes, masses, angle)
            for angle in INCLINATIONS
            for model, modes in ((ours, signal.modes), (XHM, None))
        ] + [(PLUS, None, masses, INCLINATIONS[0])]
        cells = (f"{worst_mismatch(signal, *case):.1e}" for case in cases)
        row(f"{signal.mass_ratio:g}", *cells)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data",
        type=Path,
        required=True,
        help=f"the folder of spec-surrogate, seobnrv5hm, {', '.join(CHECKS)}",
    )
    parser.add_argument(
        "--more-files", nargs="+", default=[], help="SEOBNRv5HM at other mass ratios"
    )
    args = parser.parse_args()
    warnings.simplefilter("ignore", PhenomNonSpinWarning)

    surrogate, eob = (
        [read_nr(path) for path in sorted((args.data / folder).glob("*.txt"))]
        for folder in ("spec-surrogate", "seobnrv5hm")
    )
    # The fit up to a mass ratio of 10, as in docs/calibration.md.
    hybrids = [hybrid_for("plus", run, None, MODES, EOB) for run in surrogate + eob]
    polynomials = get_family(PLUS).coefficients.items()
    low = {name: one for name, one in polynomials if not name.endswith(HIGH)}
    fitter = Fitter(hybrids, "plus", dominant_mode=Family("plus", low, (1, 10)))
    table("The SpEC surrogate", map(whole_run, surrogate), HEAVY, fitter)
    signals = list(map(whole_run, [*eob, *map(read_nr, args.more_files)]))
    in_range = [signal for signal in signals if 2.9 < signal.mass_ratio < 10.1]
    table("SEOBNRv5HM", in_range, ALL_MASSES, fitter)
    checks = (read_nr(args.data / name, mass_ratio=q) for name, q in CHECKS.items())
    table(
        "MAYA (q = 2, 4) and BlackHoles@Home (q = 6), which no fit has",
        [hybrid_for("plus", run, 2e-3, MODES) for run in checks],
        HEAVY,
    )


if __name__ == "__main__":
    main()
