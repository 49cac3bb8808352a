"""The type in which all modes are held, against a chirp in closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pycbc_phenomnonspin.nr import Modes, join, with_ringdown

SIZES = {(2, 2): 1.0, (2, 1): 0.1j, (3, 3): 0.2 - 0.1j, (4, 4): -0.05}


def chirp(time, mode):
    orbit = 0.02 * time + 1e-5 * time**2
    return SIZES[mode] * (1 + time / 2000) * np.exp(-1j * mode[1] * orbit)


def sampled(time):
    return Modes.from_complex(time, {mode: chirp(time, mode) for mode in SIZES})


@given(cut=st.floats(50, 900), cycles=st.integers(-3, 3))
def test_joining_keeps_every_mode_whichever_cycle_each_part_counts_from(cut, cycles):
    first = sampled(np.linspace(0, 950, 96)).rewrapped(cycles)
    whole = join(first, sampled(np.linspace(cut, 1000, 70)))
    time = np.linspace(0, 1000, 333)
    for mode in SIZES:
        assert whole(time, mode) == pytest.approx(chirp(time, mode), abs=1e-9)


def test_a_rotation_turns_each_mode_by_its_m():
    time = np.linspace(0, 1000, 101)
    moved = sampled(time).moved(time=7, phase=1.0, scale=3).at(time[5:])
    for mode in SIZES:
        expected = 3 * chirp(time[5:] - 7, mode) * np.exp(0.5j * mode[1])
        assert moved.values(mode) == pytest.approx(expected, abs=1e-9)


def test_known_ringdowns_are_continued():
    def ringing(time):
        own, other = (np.exp(-(0.085 + 1j * omega) * time) for omega in (0.5, 0.75))
        return {(2, 2): 0.3 * own, (3, 2): 0.01j * own + 0.02 * other}

    time = np.arange(0, 60, 0.25)
    whole = with_ringdown(Modes.from_complex(time, ringing(time)))
    assert whole.amplitude[-1] == pytest.approx(0.3e-7, rel=0.1)
    for mode, expected in ringing(whole.time).items():
        assert whole.values(mode) == pytest.approx(expected, rel=1e-4, abs=0)
