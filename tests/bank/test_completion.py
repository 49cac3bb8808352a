"""Adding to a given bank."""

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pycbc.waveform import TemplateBank
from scipy.optimize import LinearConstraint, milp

from pycbc_phenomnonspin import PhenomNonSpinWarning
from pycbc_phenomnonspin.bank import (
    Bank,
    Region,
    Signals,
    draw_signals,
    outline_masses,
    place_bank,
    read_bank,
    verify_bank,
)
from pycbc_phenomnonspin.bank._placement.set_cover import fewest
from pycbc_phenomnonspin.noise import noise_curve

PLUS = "PhenomNonSpinPlus"
NOISE = noise_curve("aLIGOZeroDetHighPower", low_frequency_cutoff=20)
REGION, WIDER = Region(min_mass=13, max_mass=70), Region(min_mass=12.8, max_mass=71)


def least_match(bank, name=PLUS, noise=NOISE, count=1500):
    drawn = draw_signals(bank.region, count, name, mass_distribution="log").parameters
    mass1, mass2 = np.c_[[drawn["mass1"], drawn["mass2"]], outline_masses(bank.region)]
    signals = Signals({"mass1": mass1, "mass2": mass2}, name)
    return verify_bank(bank, signals, noise, cross_check=0).percentile(0)


@pytest.mark.parametrize("placed_for", [REGION, WIDER], ids=["own", "another"])
@pytest.mark.parametrize(
    ("name", "options"),
    [(PLUS, {}), ("PhenomNonSpin", {}), (PLUS, {"max_template_duration": 1.5})],
    ids=["plain", "sharp end", "cut start"],
)
@pytest.mark.slow
def test_holes_are_filled_sparingly_and_only_once(placed_for, name, options):
    first = place_bank(placed_for, name, NOISE, **options)
    assert len(place_bank(REGION, name, NOISE, input_file=first, **options)) == len(
        first
    )
    rows = np.random.default_rng(1).permutation(len(first))[len(first) // 4 :]
    holed = Bank(first.mass1[rows], first.mass2[rows], f_lower=first.f_lower[rows])
    bank = place_bank(REGION, name, NOISE, input_file=holed, **options)
    assert len(holed) < len(bank) <= 1.25 * len(first)
    assert np.array_equal(bank.mass1[: len(holed)], holed.mass1)
    assert least_match(bank, name) >= 0.97
    assert len(place_bank(REGION, name, NOISE, input_file=bank, **options)) == len(bank)


@pytest.mark.parametrize("name", ["bank.hdf", "bank.xml"])
def test_a_complete_bank_comes_back_unchanged(cli, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = "bank", "--min-mass", 20, "--max-mass", 70, "--output-file"
    cli(*command, name)
    status, output, errors = cli(*command, f"again.{name}", "--input-file", name)
    assert (status, errors) == (0, "") and f"and 0 of {PLUS} added" in output
    assert (tmp_path / name).read_bytes() == (tmp_path / f"again.{name}").read_bytes()


def write_spinning(path, **more):
    columns = {
        "mass1": [30.0, 25.0],
        "mass2": [28.0, 45.0],
        "spin1z": [0.3, 0.0],
        "spin2z": [0.0, 0.0],
        "spin1x": [0.0, 0.0],
        "f_final": [900.0, 800.0],
        "template_hash": [11, 12],
        "mchirp": [25.2, 28.9],
        "batch": [7, 8],
        "note": [b"first", b"second"],
        **more,
    }
    with h5py.File(path, "w") as file:
        file.update(columns)
        file.attrs["parameters"] = list(columns)
    return columns


def test_every_column_is_kept_and_pycbc_reads_the_result(tmp_path):
    columns = write_spinning(tmp_path / "given.hdf", approximant=[b"IMRPhenomXAS", b""])
    region = Region(min_mass=24, max_mass=50)
    bank = place_bank(region, PLUS, NOISE, input_file=tmp_path / "given.hdf")
    bank.write(tmp_path / "bank.hdf")
    with h5py.File(tmp_path / "bank.hdf") as file:
        for name, values in (
            columns | {"approximant": [b"IMRPhenomXAS", PLUS.encode()]}
        ).items():
            assert file[name][:2].tolist() == values, name
    table = TemplateBank(str(tmp_path / "bank.hdf")).table
    assert len(set(table.template_hash)) == len(bank) > 2
    assert set(table.approximant[2:]) == {PLUS.encode()} and table.f_final.min() > 100
    assert table["mchirp"][2:] == pytest.approx(
        (table.mass1 * table.mass2)[2:] ** 0.6 / (table.mass1 + table.mass2)[2:] ** 0.2
    )
    assert least_match(read_bank(tmp_path / "bank.hdf"), count=200) >= 0.97


def test_spinning_rows_with_no_approximant_get_one_that_spins(
    cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    write_spinning("given.hdf")
    command = [
        "bank",
        "--min-mass",
        "24",
        "--max-mass",
        "50",
        "--input-file",
        "given.hdf",
        "--output-file",
    ]
    assert "taken as IMRPhenomD" in cli(*command, "a.hdf")[2]
    assert read_bank("a.hdf").approximants[:3].tolist() == ["IMRPhenomD", PLUS, PLUS]
    assert cli(*command, "b.hdf", "--approximant", "IMRPhenomXAS")[2] == ""
    assert read_bank("b.hdf").approximants[:3].tolist() == [*["IMRPhenomXAS"] * 2, PLUS]
    status, _, errors = cli(*command, "c.xml")
    assert status == 1 and ".hdf instead" in errors and not list(tmp_path.glob("c.*"))


@pytest.mark.slow
def test_the_bank_of_gw150914_is_extended_to_a_total_mass_of_500(data_file):
    path = data_file("banks/H1L1-SBANK_FOR_GW150914ER10.xml.gz")
    region = Region(min_mass=15, max_total_mass=500, max_mass_ratio=10)
    bank, given = (
        place_bank(region, "IMRPhenomD", NOISE, input_file=path),
        read_bank(path),
    )
    assert np.array_equal(
        bank.parameters["spin1z"][: len(given)], given.parameters["spin1z"]
    )
    assert 0 < len(bank) - len(given) < len(place_bank(region, PLUS, NOISE))
    assert least_match(bank, count=300) >= 0.97


def test_a_bank_for_the_uncorrected_waveform_warns_until_it_is_completed(
    repository, tmp_path, cli
):
    path = repository / "tests/fixtures/v1/bank-high-mass-ratio.hdf"
    with pytest.warns(PhenomNonSpinWarning, match="above a mass ratio of 10.*verify"):
        old = read_bank(path)
    old.write(tmp_path / "copy.hdf")
    assert len(old) == 11 and old.noise_model == "aLIGOZeroDetHighPower"
    words = "verify", "--num-signals", 5, "--cross-check", 0, "--bank-file"
    assert cli(*words, tmp_path / "copy.hdf")[2].count("place it again") == 1
    place_bank(old.region, PLUS, NOISE, input_file=path).write(tmp_path / "new.hdf")
    assert cli(*words, tmp_path / "new.hdf")[2] == ""
    assert not read_bank(repository / "tests/fixtures/v1/bank.hdf").is_outdated


@given(st.integers(1, 12), st.integers(0, 1000))
def test_the_set_cover_is_as_small_as_an_exact_solver_finds(count, seed):
    own = np.arange(count)[:, None] == np.arange(3 * count) % count
    covers = own | (np.random.default_rng(seed).random(own.shape) < 0.3)
    least = milp(
        np.ones(count), constraints=LinearConstraint(covers.T, 1), integrality=1
    ).fun
    for start, swaps in (True, 0), (False, 0), (True, 200):
        chosen = fewest(*np.nonzero(covers), np.full(count, start), swaps)
        assert covers[chosen].any(axis=0).all()
    assert chosen.sum() == round(least)
