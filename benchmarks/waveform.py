"""Time our waveforms beside LAL's and ripple's, on each instruction set.

Calls are taken in turn, with new masses in each, so that neither side finds the
caches as it left them. A plugin that only returns arrays shows PyCBC's own share.
"""

import argparse
import functools
import importlib.util
import os
import time

import numpy as np
from pycbc.types import Array, FrequencySeries
from pycbc.waveform import (
    add_custom_waveform,
    get_fd_waveform,
    get_fd_waveform_sequence,
    get_waveform_filter_length_in_time,
)

from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.model._kernel import dispatch

PLUS, HM, FIT2008 = "PhenomNonSpinPlus", "PhenomNonSpinHM", "PhenomNonSpin2008"
NOTHING = "a plugin that does nothing"
BINARIES = 2000
generator = np.random.default_rng(0)


def add_empty_plugin():
    def grid(delta_f, **_):
        return [
            FrequencySeries(np.zeros(2049, complex), delta_f, -1 / delta_f, copy=False)
            for _ in "+x"
        ]

    def sequence(sample_points, **_):
        return [Array(np.zeros(len(sample_points), complex), copy=False) for _ in "+x"]

    add_custom_waveform(NOTHING, grid, "frequency")
    add_custom_waveform(NOTHING, sequence, "frequency", sequence=True)


def masses(total, count=None):
    mass1 = total * generator.uniform(0.55, 0.75, count)
    return {"mass1": mass1, "mass2": total - mass1}


def race(label, ours, peer, arguments, seconds, target=None):
    """Print the median times of two functions, called in turn, and their ratio."""
    rounds, end = [], time.perf_counter() + seconds
    while len(rounds) < 5 or time.perf_counter() < end:
        values, times = arguments(), [time.perf_counter()]
        for function in ours, peer:
            function(**values)
            times.append(time.perf_counter())
        rounds.append(np.diff(times))
    first, second = np.median(rounds, axis=0) * 1e6
    goal = f" (target {target}x)" if target else ""
    print(f"{label:<74}{first:9.1f} us {second:9.1f} us {second / first:6.2f}x{goal}")


def through_pycbc(seconds):
    def case(work, function, total, targets, **options):
        for ours, peer, target in targets:
            pair = (
                functools.partial(function, approximant=name, **options)
                for name in (ours, peer)
            )
            label = f"{work}, M = {total}: {ours}, {peer}"
            race(label, *pair, lambda: masses(total), seconds, target)

    d, a, xas, xhm = (f"IMRPhenom{name}" for name in ("D", "A", "XAS", "XHM"))
    for length, total, targets in (
        (4, 60, [(NOTHING, a, None), (FIT2008, a, 3), (PLUS, d, 4), (HM, xhm, 5)]),
        (16, 20, [(FIT2008, a, 6), (PLUS, d, 6), (HM, xhm, 8)]),
        (256, 20, [(FIT2008, a, 12), (PLUS, d, 20)]),
    ):
        grid = {"delta_f": 1 / length, "f_lower": 20, "inclination": 1.0}
        case(f"{length} s grid", get_fd_waveform, total, targets, **grid)
    points = {"sample_points": Array(np.geomspace(20, 400, 200)), "inclination": 1.0}
    targets = [(NOTHING, xas, None), (PLUS, xas, 2), (HM, xhm, 2.5)]
    case("200 points", get_fd_waveform_sequence, 60, targets, **points)
    case("length", get_waveform_filter_length_in_time, 60, [(PLUS, d, 3)], f_lower=20)


def lal_loop(frequencies, mass1, mass2):
    points = Array(frequencies)
    for first, second in zip(mass1, mass2, strict=True):
        get_fd_waveform_sequence(
            approximant="IMRPhenomXAS", sample_points=points, mass1=first, mass2=second
        )


@functools.cache
def ripple():
    """Ripple's IMRPhenomXAS for many binaries, compiled, in double precision."""
    import jax

    jax.config.update("jax_enable_x64", True)
    from ripplegw.waveforms.cbc.IMRPhenomX.IMRPhenomXAS import gen_IMRPhenomXAS

    batch = jax.jit(jax.vmap(gen_IMRPhenomXAS, (None, 0, None)))

    def waveforms(frequencies, mass1, mass2):
        total = mass1 + mass2
        eta, rows = mass1 * mass2 / total**2, np.zeros((len(total), 7))
        rows[:, 0], rows[:, 1], rows[:, 4] = total * eta**0.6, eta, 1
        return batch(frequencies, rows, 20.0).block_until_ready()

    return waveforms


def many_binaries(seconds):
    strain = get_family(PLUS).strain

    def case(label, count, ours, peer, target):
        points = {"frequencies": np.geomspace(20, 400, count)}
        label = f"{BINARIES} binaries, {count} points: {label}"
        race(label, ours, peer, lambda: masses(60, BINARIES) | points, seconds, target)

    case(f"{PLUS}, a loop over IMRPhenomXAS", 200, strain, lal_loop, 20)
    case("two threads, one", 200, functools.partial(strain, threads=2), strain, 1.7)
    if not importlib.util.find_spec("ripplegw"):
        print("pip install ripplegw to compare with it too")
        return
    # JAX would use every core that it finds when it starts.
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    for count, target in (200, 6), (2000, 8):
        case(f"{PLUS}, ripple's XAS", count, strain, ripple(), target)
    os.sched_setaffinity(0, cores)


def main():
    available = dispatch._compiled.instruction_sets()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--instruction-sets",
        nargs="+",
        choices=available,
        default=available[1:] or available,
    )
    parser.add_argument("--seconds", type=float, default=1, help="for each row")
    args = parser.parse_args()
    add_empty_plugin()
    for dispatch.INSTRUCTION_SET in args.instruction_sets:
        print(f"kernel: {dispatch.kernel_name()}")
        through_pycbc(args.seconds)
        many_binaries(args.seconds)


if __name__ == "__main__":
    main()
