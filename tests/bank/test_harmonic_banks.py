"""Banks with higher harmonics."""

import pickle
import re
import sys

import numpy as np
import pytest
from pycbc.filter import match
from pycbc.types import zeros
from pycbc.waveform import FilterBank, get_fd_waveform
from pycbc_tools import run_inspiral
from search_with_harmonics import MERGER, SNR, simulate

from pycbc_phenomnonspin import InputError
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
from pycbc_phenomnonspin.model import Family, get_family
from pycbc_phenomnonspin.noise import noise_curve
from pycbc_phenomnonspin.plots import plot_bank

HM = "PhenomNonSpinHM"
NOISE = noise_curve("aLIGOZeroDetHighPower", low_frequency_cutoff=20)
REGION = Region(min_total_mass=260, max_total_mass=340, max_mass_ratio=9)
SMALL = Region(min_total_mass=280, max_total_mass=320, max_mass_ratio=2.5)
pytestmark = pytest.mark.slow


def fitting_factors(bank, signals):
    return verify_bank(bank, signals, NOISE, cross_check=0).fitting_factor


def columns(bank):
    return np.array([bank.mass1, bank.mass2, *bank.parameters.values()])


@pytest.fixture(scope="module")
def bank():
    return place_bank(REGION, HM, NOISE)


def test_fresh_signals_are_missed_as_rarely_as_it_says(bank):
    signals = draw_signals(REGION, 3000, HM, seed=77)
    values = fitting_factors(bank, signals)
    assert np.mean(values < 0.97) <= 0.01 and values.min() > 0.95
    assert (
        abs(np.mean(values < 0.97) - bank.miss_fraction) < 4 * bank.miss_fraction_error
    )
    assert (
        0.95 < bank.least_match < 0.975
        and REGION.contains(bank.mass1, bank.mass2).all()
    )
    dominant = place_bank(REGION, "PhenomNonSpinPlus", NOISE)
    some = Signals({name: one[:200] for name, one in signals.parameters.items()}, HM)
    assert np.mean(fitting_factors(dominant, some) < 0.97) > 0.5


@pytest.mark.parametrize("total", [260, 340])
def test_edge_on_binaries_in_the_corners_are_covered(bank, total):
    angles = np.random.default_rng(3).uniform(0, 2 * np.pi, (2, 200))
    row = {"mass1": 0.9 * total, "mass2": 0.1 * total, "inclination": 1.5}
    table = {name: np.full(200, value) for name, value in row.items()}
    signals = Signals(table | {"coa_phase": angles[0], "polarization": angles[1]}, HM)
    values = fitting_factors(bank, signals)
    assert values.min() > 0.95 and np.median(values) > 0.97


@pytest.mark.parametrize(
    ("totals", "ratios"), [((260, 270), (8, 9)), ((330, 340), (8, 9))]
)
def test_no_corner_misses_more_than_twice_the_limit(bank, totals, ratios):
    corner = Region(
        min_total_mass=totals[0],
        max_total_mass=totals[1],
        min_mass_ratio=ratios[0],
        max_mass_ratio=ratios[1],
    )
    values = fitting_factors(bank, draw_signals(corner, 1000, HM, seed=78))
    assert np.mean(values < 0.97) <= 0.02


def test_edge_on_signals_are_missed_at_most_twice_as_often_as_the_limit(bank):
    rows = draw_signals(REGION, 1000, HM, seed=79).parameters
    within_10_degrees = np.arccos(0.17 * np.cos(rows["inclination"]))
    signals = Signals({**rows, "inclination": within_10_degrees}, HM)
    assert np.mean(fitting_factors(bank, signals) < 0.97) <= 0.02


@pytest.mark.parametrize("name", ["bank.hdf", "bank.xml.gz"])
def test_pycbc_filters_with_the_template_that_verify_matched(bank, name, tmp_path):
    bank.write(tmp_path / name)
    row = {"mass1": 265.0, "mass2": 35.0, "inclination": 1.3, "coa_phase": 0.7}
    signals = Signals({key: [value] for key, value in row.items()}, "IMRPhenomXHM")
    result = verify_bank(read_bank(tmp_path / name), signals, NOISE, cross_check=0)
    length, step = 2**16 + 1, 1 / 64
    template = FilterBank(
        str(tmp_path / name),
        length,
        step,
        np.complex64,
        zeros(length, np.complex64),
        approximant=HM,
        low_frequency_cutoff=20,
    )[int(result.template[0])]
    signal = get_fd_waveform(
        approximant="IMRPhenomXHM", f_lower=20, delta_f=step, **row
    )[0]
    signal.resize(length)
    psd = NOISE.to_pycbc(length, step)
    expected = match(
        signal * 1e21,
        template.astype(complex),
        psd * 1e42,
        20,
        subsample_interpolation=True,
    )[0]
    assert result.fitting_factor[0] == pytest.approx(expected, abs=1e-3)
    assert read_bank(tmp_path / name).miss_fraction == bank.miss_fraction


def test_the_search_finds_what_the_exhaustive_one_does(bank):
    wider = Region(min_total_mass=120, max_total_mass=600, max_mass_ratio=12)
    signals = draw_signals(wider, 12, "IMRPhenomXHM", mass_distribution="log")
    full = verify_bank(bank, signals, NOISE, exhaustive=True, cross_check=0)
    assert fitting_factors(bank, signals) == pytest.approx(
        full.fitting_factor, abs=3e-4
    )


def test_the_best_template_is_found_behind_thousands_of_the_same_phase():
    # All have the (2,2) phase of the signal, and only the last has its orientation.
    angles = {"inclination": np.r_[np.full(4500, 0.2), 1.4], "coa_phase": np.ones(4501)}
    masses = np.r_[np.full(4500, 200.0), 200.5], np.full(4501, 25.0)
    signal = {"mass1": [200], "mass2": [25], "inclination": [1.4], "coa_phase": [1]}
    bank = Bank(*masses, approximant=HM, parameters=angles)
    assert verify_bank(bank, Signals(signal, HM), NOISE, cross_check=0).template == 4500


def test_a_seed_fixes_the_bank_on_any_workers_and_across_an_interrupt(
    tmp_path, monkeypatch
):
    options = {"max_miss_fraction": 0.05, "seed": 4}
    first = place_bank(SMALL, HM, NOISE, **options)
    other = place_bank(SMALL, HM, NOISE, max_miss_fraction=0.05)
    assert not np.array_equal(columns(first), columns(other))
    rounds, run = [], lloyd.Round.run

    def interrupted(*arguments):
        rounds.append(None)
        if len(rounds) == 6:
            raise KeyboardInterrupt
        return run(*arguments)

    monkeypatch.setattr(lloyd.Round, "run", interrupted)
    options |= {"checkpoint_file": tmp_path / "journal", "nprocesses": 2}
    with pytest.raises(KeyboardInterrupt):
        place_bank(SMALL, HM, NOISE, **options)
    assert np.array_equal(
        columns(place_bank(SMALL, HM, NOISE, **options)), columns(first)
    )
    assert len(rounds) == len((tmp_path / "journal").read_text().splitlines())


def test_a_bank_is_completed_with_harmonics_and_then_left_alone():
    dominant = place_bank(SMALL, "PhenomNonSpinPlus", NOISE)
    bank = place_bank(SMALL, HM, NOISE, input_file=dominant)
    assert np.array_equal(bank.mass1[: len(dominant)], dominant.mass1)
    assert bank.approximants[[0, -1]].tolist() == ["PhenomNonSpinPlus", HM]
    assert np.mean(fitting_factors(bank, draw_signals(SMALL, 1000, HM)) < 0.97) <= 0.01
    assert len(place_bank(SMALL, HM, NOISE, input_file=bank, seed=1)) == len(bank)


def test_a_round_with_a_given_bank_of_lal_can_go_to_other_processes(monkeypatch):
    # MPI and spawned workers get a round by pickling, after it has made templates.
    run = lloyd.Round.run

    def run_a_copy(self):
        self._survey_box(0)
        return run(pickle.loads(pickle.dumps(self)))

    monkeypatch.setattr(lloyd.Round, "run", run_a_copy)
    given = Bank([150, 200], [150, 100], approximant="IMRPhenomC")
    bank = place_bank(SMALL, HM, NOISE, input_file=given, max_miss_fraction=0.2)
    assert len(bank) > 2 and bank.miss_fraction <= 0.2


def test_a_given_bank_of_lighter_binaries_costs_no_further_templates():
    lighter = place_bank(Region(min_mass=30, max_mass=100), "PhenomNonSpinPlus", NOISE)
    alone = place_bank(SMALL, HM, NOISE, max_miss_fraction=0.05)
    both = place_bank(SMALL, HM, NOISE, max_miss_fraction=0.05, input_file=lighter)
    assert len(both) - len(lighter) <= 1.4 * len(alone)


def test_a_custom_family_with_limits_on_duration():
    shipped = get_family(HM)
    modes = {"33": shipped.mode_coefficients["33"]}
    family = Family("plus", shipped.coefficients, (1, 10), modes=modes)
    region = Region(min_mass1=60, max_mass1=90, min_mass2=20, max_mass2=24)
    limits = {"max_template_duration": 1.5, "min_template_duration": 0.3}
    bank = place_bank(region, family, NOISE, max_miss_fraction=0.03, **limits)
    assert (
        bank.duration.max() == pytest.approx(1.5, rel=1e-5) and bank.f_lower.max() > 20
    )
    signals = draw_signals(region, 600, family, bank=bank)
    result = verify_bank(bank, signals, NOISE, approximant=family, cross_check=0)
    assert result.share_below(0.97) <= 0.03


def test_the_command_prints_what_it_measured_and_refuses_at_once(cli, bank):
    words = f"bank --approximant {HM} --max-total-mass 320 --max-mass-ratio 2".split()
    output = cli(*words, "--min-total-mass", 300, "--max-miss-fraction", 0.05)[1]
    assert re.search(r"fall short: [\d.]+% \+- [\d.]+%, with a limit of 5.00%", output)
    assert "over the limit of 200,000" in cli(*words, "--min-total-mass", 0.5)[2]
    with pytest.raises(InputError, match="needs about") as refusal:
        place_bank(REGION, HM, NOISE, max_templates=10)
    estimate = int(re.search(r"about (\d+)", str(refusal.value))[1])
    assert 0.4 < estimate / len(bank) < 2.5


def test_the_plot_shows_the_inclinations(bank):
    panel = plot_bank(bank).axes[2]
    expected = np.c_[
        bank.mass1 / bank.mass2, np.degrees(bank.parameters["inclination"])
    ]
    assert np.allclose(panel.collections[0].get_offsets(), expected)
    assert panel.get_ylabel() == "Inclination (degrees)"


def test_inspiral_skymax_takes_the_bank(bank, tmp_path):
    bank.write(tmp_path / "bank.hdf")
    strain = simulate().time_slice(MERGER - 20, MERGER + 16)
    best = run_inspiral(
        "H1",
        strain,
        tmp_path / "bank.hdf",
        HM,
        20,
        program="pycbc_inspiral_skymax",
        sky_maximization_method="hom",
        cluster_function=None,
        cluster_method="window",
    )[0]
    assert best.snr > 0.8 * SNR and abs(best.end_time - MERGER) < 0.1


def test_the_example_gains_snr_and_a_better_chi_square(repository, execute):
    script = repository / "examples/search_with_harmonics.py"
    output = execute(
        sys.executable, script, "--min-total-mass", 280, "--max-total-mass", 320
    )
    dominant, whole = np.array(
        re.findall(r"SNR ([\d.]+), .*square ([\d.]+)", output), float
    )
    assert whole[0] > 1.08 * dominant[0] and whole[0] > 0.9 * SNR
    assert whole[1] < 2 < dominant[1]
