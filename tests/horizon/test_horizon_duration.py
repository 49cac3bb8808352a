"""Horizons for signals of a limited duration, against PyCBC's length and sigma."""

import csv

import numpy as np
import pytest
from astropy.cosmology import Planck15
from pycbc.filter import sigma
from pycbc.waveform import get_fd_waveform, get_waveform_filter_length_in_time
from scipy.optimize import brentq

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin.horizon import SEARCHES, horizon_distances
from pycbc_phenomnonspin.noise import noise_curve

NOISE = noise_curve("aLIGOZeroDetHighPower")
PLUS, CUTOFF, DELTA_F = "PhenomNonSpinPlus", 20, 1 / 128


def binary(name, mass):
    return {"approximant": name, "mass1": 0.75 * mass, "mass2": 0.25 * mass}


def solved_start(name, mass, duration):
    def excess(f_lower):
        row = binary(name, mass) | {"f_lower": f_lower, "phase_order": -1}
        return get_waveform_filter_length_in_time(**row) - duration

    return CUTOFF if excess(CUTOFF) <= 0 else brentq(excess, CUTOFF, 4000 / mass)


def by_sigma(name, mass, start, **options):
    row = binary(name, mass) | options
    strain, _ = get_fd_waveform(delta_f=DELTA_F, f_lower=CUTOFF, **row)
    return sigma(strain, NOISE.to_pycbc(len(strain), DELTA_F), start) / 8


def limited(masses, duration, **options):
    return horizon_distances(
        NOISE, masses, mass_ratio=3, max_signal_duration=duration, **options
    )


@pytest.mark.parametrize("name", [PLUS, "PhenomNonSpinHM", "IMRPhenomD", "TaylorF2"])
def test_the_full_waveform_starts_where_pycbc_gives_that_length(name):
    masses = [6.0, 14.0, 120.0]
    starts = [solved_start(name, mass, 2) for mass in masses]
    assert starts[0] > starts[1] > 1.5 * CUTOFF
    result = limited(masses, 2, approximant=name)
    np.testing.assert_allclose(result.start_frequency, starts, rtol=1e-4)
    expected = [by_sigma(name, *pair) for pair in zip(masses, starts, strict=True)]
    np.testing.assert_allclose(result.distance["imr"], expected, rtol=5e-4)


def test_the_inspirals_start_there_too_and_the_ringdown_is_whole():
    start, cut, whole = solved_start(PLUS, 10, 1), limited(10, 1), limited(10, None)
    for search, end in ("pn", 439.717), ("eob", 1243.71):  # ISCO, and light ring
        expected = by_sigma("TaylorF2", 10, start, f_final=end)
        assert cut.distance[search] == pytest.approx(expected, rel=5e-4)
        assert cut.distance[search] < 0.9 * whole.distance[search]
    assert cut.distance["ringdown"] == whole.distance["ringdown"]


def test_a_limit_that_no_signal_reaches_changes_nothing():
    cut, whole = (limited([5, 50, 500], duration) for duration in (1e4, None))
    assert list(cut.start_frequency) == [CUTOFF] * 3
    for search in SEARCHES:
        np.testing.assert_array_equal(cut.distance[search], whole.distance[search])


@pytest.mark.slow
@pytest.mark.parametrize("name", [PLUS, "IMRPhenomD"])
def test_with_a_cosmology_the_limit_holds_in_the_detector(name):
    result = limited(14, 1, cosmology=Planck15, approximant=name)
    (redshift,) = result.redshift["imr"]
    mass = 14 * (1 + redshift)
    start = solved_start(name, mass, 1)
    assert start < 0.95 * solved_start(name, 14, 1)
    assert result.start_frequency == pytest.approx([start], rel=1e-4)
    distance = Planck15.luminosity_distance(redshift).value
    assert by_sigma(name, mass, start) == pytest.approx(distance, rel=5e-4)


def test_the_subcommand_states_the_limit(cli, tmp_path):
    words = "horizon", "--total-mass", 6, "--mass-ratio", 3
    out = tmp_path / "out.csv"
    status, text, errors = cli(*words, "--max-signal-duration", 2, "--output-file", out)
    assert (status, errors) == (0, "")
    (row,) = csv.DictReader(out.read_text().splitlines())
    start = solved_start(PLUS, 6, 2)
    assert row["max_signal_duration"] == "2"
    assert float(row["start_frequency"]) == pytest.approx(start, rel=1e-4)
    assert float(row["imr"]) == pytest.approx(by_sigma(PLUS, 6, start), rel=5e-4)
    assert "Signals last at most 2 s" in text and f"{start:.4g}"[:-1] in text
    assert "at most" not in cli(*words)[1]


def test_a_limit_below_the_length_of_the_merger_leaves_nothing():
    assert get_waveform_filter_length_in_time(**binary(PLUS, 100), f_lower=200) > 0.01
    distance = limited(100, 0.01).distance
    assert distance["imr"] == distance["pn"] == distance["eob"] == 0


def test_an_approximant_with_no_length_is_refused():
    with pytest.raises(InputError, match="no length for IMRPhenomB"):
        limited(10, 2, approximant="IMRPhenomB")
