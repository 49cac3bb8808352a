"""Limits on each body, and signals that are as dense as the templates."""

import re

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin.bank import (
    Bank,
    Region,
    draw_signals,
    place_bank,
    read_bank,
    verify_bank,
)
from pycbc_phenomnonspin.plots import plot_bank

PLUS, NOISE = "PhenomNonSpinPlus", "aLIGOZeroDetHighPower"
masses = st.floats(1, 100)


@pytest.fixture(scope="module")
def bank():
    return place_bank(Region(min_mass=5, max_mass=100), PLUS, NOISE)


@given(st.lists(masses, min_size=4, max_size=4), st.none() | st.floats(20, 150))
def test_draws_fill_limits_on_each_body_as_rejection_does(four, total):
    (low1, high1), (low2, high2) = sorted(four[:2]), sorted(four[2:])
    mass1, mass2 = np.random.default_rng(0).uniform(
        [[low1], [low2]], [[high1], [high2]], (2, 20000)
    )
    inside = (mass1 >= mass2) & (mass1 + mass2 <= (total or np.inf))
    assume(inside.sum() > 2000 and high1 > 1.05 * low1 and high2 > 1.05 * low2)
    region = Region(
        min_mass1=low1,
        max_mass1=high1,
        min_mass2=low2,
        max_mass2=high2,
        max_total_mass=total,
    )
    assert region.contains(mass2[inside], mass1[inside]).all()
    drawn = draw_signals(region, 4000, PLUS).parameters
    for name, kept, low, high in (
        ("mass1", mass1, low1, high1),
        ("mass2", mass2, low2, high2),
    ):
        assert low <= drawn[name].min() and drawn[name].max() <= high
        assert drawn[name].mean() == pytest.approx(
            kept[inside].mean(), abs=0.03 * (high - low)
        )


def test_limits_on_each_body_are_stored_and_serve_verify(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    limits = "--min-mass1 60 --max-mass1 100 --min-mass2 3 --max-mass2 5"
    assert cli("bank", *limits.split(), "--output-file", "bank.xml")[2] == ""
    bank = read_bank("bank.xml")
    assert bank.region == Region(min_mass1=60, max_mass1=100, min_mass2=3, max_mass2=5)
    assert bank.mass1.min() >= 60 and bank.mass2.max() <= 5
    words = "verify --bank-file bank.xml --cross-check 0 --mass-distribution templates"
    output = cli(*words.split())[1]
    assert "0.00% (0 of the 1000 that were drawn)" in output
    assert "weighted to a population that is uniform in the two masses" in output
    assert "0.97: 0.00%" not in cli(*words.split()[:-2], "--max-mass2", 9)[1]


def test_signals_are_as_dense_as_the_templates_and_weighted_back(bank):
    dense = draw_signals(
        bank.region, 20000, PLUS, mass_distribution="templates", bank=bank
    )
    uniform = draw_signals(bank.region, 20000, PLUS).parameters
    for name in "mass1", "mass2":
        drawn, quartiles = dense.parameters[name], [25, 50, 75]
        assert np.percentile(drawn, quartiles) == pytest.approx(
            np.percentile(getattr(bank, name), quartiles), rel=0.08
        )
        assert np.average(drawn, weights=dense.weights) == pytest.approx(
            uniform[name].mean(), rel=0.06
        )
    with pytest.raises(InputError, match="need the bank"):
        draw_signals(bank.region, 5, PLUS, mass_distribution="templates")


@pytest.mark.slow
def test_rates_refer_to_the_uniform_population_however_signals_are_drawn():
    whole = place_bank(Region(min_mass=12, max_mass=60), PLUS, NOISE)
    kept = (whole.mass2 > 17) | (np.arange(len(whole)) % 2 == 0)
    holed = Bank(whole.mass1[kept], whole.mass2[kept], approximant=PLUS)
    dense, uniform = (
        verify_bank(
            holed,
            draw_signals(whole.region, 4000, PLUS, mass_distribution=name, bank=whole),
            NOISE,
            cross_check=0,
        )
        for name in ("templates", "uniform")
    )
    assert np.mean(dense.fitting_factor < 0.97) > 2 * uniform.share_below(0.97)
    assert dense.share_below(0.97) == pytest.approx(
        uniform.share_below(0.97), abs=0.015
    )
    assert dense.event_rate_kept() == pytest.approx(uniform.event_rate_kept(), abs=3e-3)
    assert dense.percentile(50) == pytest.approx(uniform.percentile(50), abs=1e-3)


def test_sparse_templates_are_drawn_larger(bank):
    (dots,) = plot_bank(bank).axes[0].collections
    assert np.array_equal(dots.get_offsets(), np.c_[bank.mass1, bank.mass2])
    assert dots.get_sizes()[-1] >= 10 > 2 * np.median(dots.get_sizes()[:200])


def test_limits_on_each_body_replace_the_span_but_join_a_stored_region(cli, tmp_path):
    path, limits = tmp_path / "bank.hdf", "--min-mass1 50 --max-mass1 60 --min-mass2 40"
    words = f"verify --num-signals 5 --cross-check 0 {limits} --bank-file".split()
    Bank([40, 35], [30, 33], approximant=PLUS).write(path)
    assert re.search(r"at 5[\d.]+ \+ [45][\d.]+ solar", cli(*words, path)[1])
    Bank([40], [30], approximant=PLUS, region=Region(min_mass=30, max_mass=45)).write(
        path
    )
    assert "the bank's: component mass 30 to 45" in cli(*words, path)[2]


def test_an_empty_region_owns_up_to_the_default_mass_ratio():
    with pytest.raises(InputError, match="raise max_mass_ratio from its default"):
        Region(min_mass1=20, max_mass1=100, max_mass2=1)
