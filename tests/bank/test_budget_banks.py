"""Banks of a given size, for a population."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pycbc.filter import match, sigma
from pycbc.waveform import get_fd_waveform

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin.bank import (
    Bank,
    Region,
    Signals,
    draw_signals,
    place_bank,
    read_bank,
    verify_bank,
)
from pycbc_phenomnonspin.bank._placement.random import lloyd
from pycbc_phenomnonspin.bank._placement.random.greedy import choose_greedily
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import noise_curve

PLUS, HM = "PhenomNonSpinPlus", "PhenomNonSpinHM"
NOISE = noise_curve("aLIGOZeroDetHighPower", low_frequency_cutoff=20)
REGION = Region(min_mass=15, max_mass=80)
HEAVY = Region(min_mass=40, max_mass=80)
POWER_LAW = {"mass_distribution": "power-law"}
slow = pytest.mark.slow


def verified(bank, signals):
    return verify_bank(bank, signals, NOISE, cross_check=0)


def volume_kept(bank, signals):
    return verified(bank, signals).event_rate_kept(weighted=True)


def masses(bank):
    return np.array([bank.mass1, bank.mass2])


@pytest.fixture(scope="module")
def bank():
    return place_bank(REGION, PLUS, NOISE, num_templates=20, **POWER_LAW)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.integers(0, 2**32), st.integers(1, 8))
def test_the_lazy_greedy_choice_is_the_plain_one(seed, count):
    generator = np.random.default_rng(seed)
    table = generator.random((8, 30)) * (generator.random((8, 30)) < 0.6)
    gained, plain = np.zeros(30), []
    for _ in range(count):
        totals = np.maximum(table - gained, 0).sum(axis=1)
        totals[plain] = -1
        plain.append(totals.argmax())
        gained = np.maximum(gained, table[plain[-1]])
    pairs = np.nonzero(table)
    assert choose_greedily(*pairs, table[pairs], 8, count).tolist() == plain


@slow
def test_it_finds_more_than_a_larger_bank_at_a_minimal_match(bank):
    covering = place_bank(REGION, PLUS, NOISE, minimal_match=0.8)
    signals = draw_signals(REGION, 2000, PLUS, **POWER_LAW)
    assert len(bank) == 20 <= len(covering)
    assert REGION.contains(bank.mass1, bank.mass2).all()
    assert volume_kept(bank, signals) > volume_kept(covering, signals)


@slow
def test_what_it_says_that_it_keeps_and_gives_up_is_what_verify_finds(bank):
    own = draw_signals(REGION, 2000, PLUS, **POWER_LAW)
    log = draw_signals(REGION, 2000, PLUS, mass_distribution="log")
    assert bank.volume_kept == pytest.approx(volume_kept(bank, own), abs=0.012)
    assert bank.log_volume_kept == pytest.approx(volume_kept(bank, log), abs=0.012)
    worst = {"mass1": [bank.least_match_mass1], "mass2": [bank.least_match_mass2]}
    there = verified(bank, Signals(worst, PLUS)).fitting_factor[0]
    assert bank.least_match == pytest.approx(there, abs=1e-3)
    assert bank.least_match < verified(bank, log).fitting_factor.min() + 0.01


@slow
def test_each_population_is_served_best_by_its_own_bank(bank):
    other = place_bank(
        REGION, PLUS, NOISE, num_templates=20, mass_power=-8, **POWER_LAW
    )
    usual = draw_signals(REGION, 1000, PLUS, **POWER_LAW)
    light = draw_signals(REGION, 1000, PLUS, mass_power=-8, **POWER_LAW)
    assert volume_kept(bank, usual) > volume_kept(other, usual) + 0.02
    assert volume_kept(other, light) > volume_kept(bank, light) + 0.02


@slow
def test_one_template_lies_where_pycbc_finds_the_most_volume():
    line = Region(min_total_mass=100, max_total_mass=160, max_mass_ratio=1)
    bank = place_bank(line, PLUS, NOISE, num_templates=1)
    psd = NOISE.to_pycbc(2049, 0.25) * 1e42

    def waveform(mass):
        row = {"mass1": mass, "mass2": mass, "f_lower": 20, "delta_f": 0.25}
        strain = get_fd_waveform(approximant=PLUS, **row)[0] * 1e21
        strain.resize(2049)
        return strain

    grid = np.linspace(50.5, 79.5, 30)
    signals = [waveform(mass) for mass in grid]
    # A line has the sources of a thin wedge, whose width goes as the mass.
    volumes = grid * np.array([sigma(one, psd, 20) for one in signals]) ** 3

    def found(mass):
        template = waveform(mass)
        options = {"psd": psd, "low_frequency_cutoff": 20}
        matches = [
            match(template, one, subsample_interpolation=True, **options)[0]
            for one in signals
        ]
        return volumes @ np.power(matches, 3) / volumes.sum()

    assert len(bank) == 1
    assert found(bank.mass1[0]) > max(found(mass) for mass in grid[10:26:2]) - 2e-3


@slow
@pytest.mark.parametrize("name", ["bank.hdf", "bank.xml"])
def test_the_file_records_the_population_and_no_minimal_match(bank, name, tmp_path):
    bank.write(tmp_path / name)
    stored = read_bank(tmp_path / name)
    assert stored.population == bank.population and stored.minimal_match is None
    assert (stored.num_templates, stored.volume_kept) == (20, bank.volume_kept)
    signals = draw_signals(bank=stored, count=20)
    assert signals.draw.population.mass_power == -2.35
    assert verified(stored, signals).minimal_match is None


@slow
def test_a_minimal_match_is_a_true_floor_or_says_what_it_takes():
    covering = place_bank(REGION, PLUS, NOISE, minimal_match=0.9)
    options = {"minimal_match": 0.9, **POWER_LAW}
    with pytest.raises(InputError, match=f"which takes {len(covering)} templates"):
        place_bank(REGION, PLUS, NOISE, num_templates=len(covering) - 1, **options)
    bank = place_bank(REGION, PLUS, NOISE, num_templates=len(covering) + 15, **options)
    signals = draw_signals(REGION, 1000, PLUS, mass_distribution="log")
    assert len(bank) == len(covering) + 15 and bank.least_match >= 0.9
    assert verified(bank, signals).fitting_factor.min() >= bank.minimal_match == 0.9
    assert volume_kept(bank, signals) > volume_kept(covering, signals) + 0.02


@slow
def test_given_templates_count_and_new_ones_go_where_they_lack():
    heavy = place_bank(HEAVY, PLUS, NOISE, minimal_match=0.99)
    count = len(heavy) + 10
    bank = place_bank(REGION, PLUS, NOISE, num_templates=count, input_file=heavy)
    assert len(bank) == count
    assert np.array_equal(masses(bank[: len(heavy)]), masses(heavy))
    assert HEAVY.contains(*masses(bank[len(heavy) :])).sum() <= 2
    with pytest.raises(InputError, match=f"pass {len(heavy) + 2} to add 2"):
        place_bank(REGION, PLUS, NOISE, num_templates=2, input_file=heavy)


@slow
def test_a_seed_fixes_the_bank_on_any_workers_and_across_an_interrupt(
    tmp_path, monkeypatch
):
    options = {"num_templates": 12, "minimal_match": 0.9, "seed": 3}
    first = place_bank(HEAVY, PLUS, NOISE, **options)
    other = place_bank(HEAVY, PLUS, NOISE, **options | {"seed": 4})
    assert not np.array_equal(masses(first), masses(other))
    rounds, run = [], lloyd.Round.run

    def interrupted(self):
        rounds.append(self._plan.number)
        if len(rounds) == 4:
            raise KeyboardInterrupt
        return run(self)

    monkeypatch.setattr(lloyd.Round, "run", interrupted)
    options |= {"checkpoint_file": tmp_path / "journal", "nprocesses": 2}
    with pytest.raises(KeyboardInterrupt):
        place_bank(HEAVY, PLUS, NOISE, **options)
    resumed = place_bank(HEAVY, PLUS, NOISE, **options)
    assert np.array_equal(masses(resumed), masses(first))
    assert rounds[:6] == [1, 2, 3, 4, 4, 5]
    options |= {"nprocesses": 1, "mass_distribution": "log"}
    with pytest.warns(PhenomNonSpinWarning, match="starting afresh"):
        place_bank(HEAVY, PLUS, NOISE, **options)


@slow
def test_templates_with_harmonics_find_more_than_any_number_without():
    region = Region(
        min_total_mass=260, max_total_mass=340, min_mass_ratio=5, max_mass_ratio=9
    )
    bank = place_bank(region, HM, NOISE, num_templates=12)
    dominant = place_bank(region, PLUS, NOISE, minimal_match=0.999)
    signals = draw_signals(region, 1500, HM)
    assert len(bank) == 12 and np.ptp(bank.parameters["inclination"]) > 0.3
    assert bank.volume_kept == pytest.approx(volume_kept(bank, signals), abs=0.012)
    assert bank.volume_kept > volume_kept(dominant, signals) + 0.05


@slow
def test_a_cosmology_puts_templates_at_the_redshifted_masses():
    network = {"H1": "aLIGOZeroDetHighPower", "L1": "aLIGOZeroDetHighPower"}
    region = Region(min_mass=30, max_mass=40)
    bank = place_bank(region, PLUS, network, num_templates=8, cosmology="Planck15")
    assert bank.population.region == region and bank.region.max_mass > 60
    assert np.median(bank.mass2) > 40 and bank.volume_kept > 0.9


@slow
def test_limits_on_duration_hold():
    limits = {"max_template_duration": 1.0, "min_template_duration": 0.2}
    bank = place_bank(REGION, PLUS, NOISE, num_templates=15, **limits)
    shortest = place_bank(REGION, PLUS, NOISE, **limits).duration.min()
    assert bank.duration.max() == pytest.approx(1.0, rel=1e-4)
    assert len(bank) == 15 and bank.duration.min() > 0.9 * shortest


@slow
@pytest.mark.parametrize("is_listed", [False, True])
def test_the_calibration_file_may_be_for_the_sources_alone(is_listed, tmp_path):
    get_family(PLUS).write(tmp_path / "copy.json")

    def placed(model, **options):
        if is_listed:
            masses = {"mass1": [40.0, 50.0], "mass2": [35.0, 35.0]}
            options["signal_file"] = Signals(masses, model)
        else:
            options["signal_approximant"] = model
        region = Region(min_mass=35, max_mass=50)
        return place_bank(region, PLUS, NOISE, num_templates=1, **options)

    custom = placed("PhenomNonSpinCustom", calibration_file=tmp_path / "copy.json")
    assert custom.volume_kept == pytest.approx(placed(PLUS).volume_kept, abs=0.03)
    with pytest.raises(InputError, match="does not read the calibration file"):
        placed(PLUS, calibration_file=tmp_path / "copy.json")


def test_a_family_as_the_sources_model_is_refused():
    family = get_family(PLUS)
    with pytest.raises(InputError, match="pass a name, which the bank can record"):
        place_bank(REGION, PLUS, NOISE, num_templates=1, signal_approximant=family)


@slow
def test_a_signal_file_draws_the_templates_to_its_binaries(tmp_path):
    generator = np.random.default_rng(1)
    mass1 = np.r_[generator.normal(25, 0.5, 100), generator.normal(60, 1, 100)]
    Bank(mass1, 0.8 * mass1, approximant=PLUS).write(tmp_path / "events.hdf")
    options = {"num_templates": 4, "signal_file": tmp_path / "events.hdf"}
    bank = place_bank(REGION, PLUS, NOISE, **options)
    totals = (bank.mass1 + bank.mass2)[:, None] / [45, 108]
    is_near = np.abs(totals - 1) < 0.12
    assert is_near.any(axis=0).all() and is_near.any(axis=1).all()
    assert bank.region == REGION and bank.log_volume_kept < 0.9 < bank.volume_kept


@slow
def test_spinning_sources_get_templates_at_their_apparent_masses():
    # With spins along the orbit a binary merges later, as a lighter one would.
    mass = np.linspace(48, 52, 40)
    spins = {"spin1z": np.full(40, 0.7), "spin2z": np.full(40, 0.7)}
    signals = Signals({"mass1": mass, "mass2": mass, **spins}, "IMRPhenomD")
    bank = place_bank(REGION, PLUS, NOISE, num_templates=2, signal_file=signals)
    at_own_masses = Bank([49, 51], [49, 51], approximant=PLUS)
    assert volume_kept(bank, signals) > volume_kept(at_own_masses, signals) + 0.1
    assert bank.volume_kept == pytest.approx(volume_kept(bank, signals), abs=0.01)


@slow
def test_more_templates_than_a_region_can_use():
    point = Region(min_mass=30, max_mass=30)
    assert masses(place_bank(point, PLUS, NOISE, num_templates=1)).T.tolist() == [
        [30, 30]
    ]
    with pytest.raises(InputError, match="room for 1 distinct template;"):
        place_bank(point, PLUS, NOISE, num_templates=2)
    small = Region(min_mass=60, max_mass=62)
    with pytest.warns(PhenomNonSpinWarning, match="more than the region needs"):
        bank = place_bank(small, PLUS, NOISE, num_templates=25)
    assert len(np.unique(masses(bank), axis=1).T) == 25 and bank.least_match > 0.999


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"num_templates": 0}, "whole number"),
        ({"num_templates": 2.5}, "whole number"),
        ({"num_templates": 10**8}, "over the limit of 10,000,000"),
        ({"num_templates": 5, "max_miss_fraction": 0.1}, "without a minimal match"),
        ({"num_templates": 5, "mass_distribution": "templates"}, "exists already"),
        ({"num_templates": 5, "max_spin": 0.5}, "--signal-approximant"),
        ({"num_templates": 5, "signal_file": "x", "max_spin": 0.5}, "a signal file"),
        ({"mass_distribution": "log"}, "mass_distribution.*--num-templates"),
        ({"cosmology": "Planck15"}, "cosmology.*--num-templates"),
        ({"signal_file": "x"}, "signal_file.*--num-templates"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        place_bank(HEAVY, PLUS, NOISE, **options)


@slow
def test_the_command_says_what_it_gives_up_and_verify_does_not_judge(cli, tmp_path):
    file = tmp_path / "bank.hdf"
    words = "--min-mass 30 --max-mass 80 --num-templates 3 --mass-distribution log"
    output = cli("bank", *words.split(), "--output-file", file)[1]
    assert "3 templates of PhenomNonSpinPlus for a population\n" in output
    assert "leave aside" not in output
    limited = cli("bank", *words.split(), "--min-template-duration", 0.1)[1]
    assert "leave aside sources that are too short" in limited
    assert re.search(r"least match found: 0\.\d+, at [\d.]+ \+ [\d.]+ solar", output)
    assert re.search(r"uniform in their logarithms: \d+\.\d%", output)
    plot = ["--plot-file", tmp_path / "verify.png", "--cross-check", 0]
    status, output, _ = cli("verify", "--bank-file", file, "--num-signals", 50, *plot)
    assert status == 0 and "logarithms" in output and "minimal match" not in output
