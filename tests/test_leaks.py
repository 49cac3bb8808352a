"""A call that is repeated leaves no descriptor, process, thread or memory behind."""

import gc
import multiprocessing
import threading
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from pycbc.waveform import get_fd_waveform, get_td_waveform

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin.bank import (
    Bank,
    Region,
    draw_signals,
    place_bank,
    read_bank,
    verify_bank,
)
from pycbc_phenomnonspin.bilby import binary_black_hole
from pycbc_phenomnonspin.comparison import compare
from pycbc_phenomnonspin.hybrid import read_hybrid
from pycbc_phenomnonspin.model import get_family, read_calibration
from pycbc_phenomnonspin.noise import noise_curve, read_psd_file, write_psd_file

pytestmark = pytest.mark.slow
HYBRID = Path(__file__).with_name("fixtures") / "v1" / "hybrid.hdf"
PLUS, NOISE = "PhenomNonSpinPlus", "aLIGOZeroDetHighPower"
BANK = Bank([30, 35], [30, 31], approximant=PLUS)


def placing():
    place_bank(Region(min_mass=8, max_mass=40), PLUS, NOISE, nprocesses=2)


def verifying():
    signals = draw_signals(Region(min_mass=30, max_mass=35), 4, PLUS)
    Path("checkpoint").unlink(missing_ok=True)
    options = {"nprocesses": 2, "cross_check": 1, "checkpoint_file": "checkpoint"}
    verify_bank(BANK, signals, NOISE, **options)


def comparing(total_masses=(60, 80)):
    compare(PLUS, PLUS, NOISE, total_masses=total_masses, mass_ratios=[1], nprocesses=2)


def a_task_that_fails():
    with pytest.raises(InputError, match="nothing in the band"):
        comparing([60, 80_000])


def writing_and_reading():
    for name in "bank.hdf", "bank.xml.gz":
        BANK.write(name)
        read_bank(name)
    write_psd_file("psd.txt", noise_curve(NOISE))
    read_psd_file("psd.txt")
    get_family(PLUS).write("family.json")
    read_calibration("family.json")
    read_hybrid(HYBRID).write("hybrid.hdf")
    with pytest.raises(InputError):
        read_hybrid("bank.hdf")


def making_waveforms():
    get_family(PLUS).strain(np.arange(4000), [30] * 30, 20, threads=2)
    get_td_waveform(approximant=PLUS, mass1=30, mass2=20, delta_t=1 / 2048, f_lower=20)


def resources():
    descriptors = len(list(Path("/dev/fd").iterdir()))
    return descriptors, multiprocessing.active_children(), threading.active_count()


def assert_no_leak(call):
    call()  # The first call may import modules and open fonts.
    gc.collect()
    gc.disable()  # A descriptor must not wait for the collector either.
    try:
        before = resources()
        call()
        call()
        assert resources() == before
    finally:
        gc.enable()


@pytest.mark.parametrize(
    "call",
    [
        placing,
        verifying,
        comparing,
        a_task_that_fails,
        writing_and_reading,
        making_waveforms,
    ],
)
def test_nothing_leaks_from(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_no_leak(call)


def test_nothing_leaks_from_a_plot(cli, tmp_path):
    words = "noise", "--psd-model", NOISE, "--plot-file", tmp_path / "noise.png"
    assert_no_leak(lambda: cli(*words))
    assert words[-1].exists()


def through_pycbc(mass):
    band = {"delta_f": 1, "f_lower": 20}
    get_fd_waveform(approximant="PhenomNonSpinHM", mass1=mass, mass2=20, **band)


def through_bilby(mass):
    for mass2 in 20, -1:  # A failure must free its memory too.
        values = mass, mass2, 900, *[0] * 8
        binary_black_hole(np.arange(512.0), *values, catch_waveform_errors=True)


@pytest.mark.parametrize("call", [through_pycbc, through_bilby])
def test_a_samplers_calls_keep_no_memory(call):
    def memory_after(masses):
        for mass in masses.tolist():
            call(mass)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        warm, later = (memory_after(np.linspace(m, m + 9, 500)) for m in (30, 40))
    finally:
        tracemalloc.stop()
    assert later - warm < 500 * 8  # The smallest Python object takes 16 bytes.
