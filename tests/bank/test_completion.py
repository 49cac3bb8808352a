"""Adding to a given bank."""

import re

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pycbc.waveform import FilterBank, TemplateBank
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
from pycbc_phenomnonspin.bank._placement.lattice.set_cover import fewest
from pycbc_phenomnonspin.model import get_family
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
    words = "bank --min-mass 24 --max-mass 50 --input-file given.hdf --output-file"
    command = words.split()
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


@pytest.fixture
def complete(cli, tmp_path, monkeypatch):
    """Complete a bank of two templates, with further columns and options."""
    monkeypatch.chdir(tmp_path)

    def run(words="", output="bank.hdf", **columns):
        with h5py.File("given.hdf", "w") as file:
            file.update({"mass1": [40.0, 35.0], "mass2": [30.0, 33.0], **columns})
        command = "bank --min-mass 30 --max-mass 45 --input-file given.hdf"
        return cli(*command.split(), "--output-file", output, *words.split())

    return run


def filters(path):
    return FilterBank(path, 4097, 0.25, np.complex64)


def test_pycbc_takes_each_rows_own_start_though_the_given_had_none(complete):
    words = "--max-template-duration 0.6"
    _, output, errors = complete(words, f_lower=[0, 0], template_duration=[0, 0])
    assert "2 of the given templates last over 0.6 s" in errors
    assert "longest template" not in output
    bank = filters("bank.hdf")
    assert bank[0].f_lower == 20 < bank[2].f_lower


def test_columns_keep_their_types_and_order_and_any_loss_is_named(complete):
    columns = {"phase_order": [-1, -1], "mchirp": [30, 29], "z": [1j, 2j]}
    columns |= {name: [1, 2] for name in "abcdef"} | {"compressed_waveforms/7": [1.0]}
    assert "lacks compressed_waveforms, z;" in complete(**columns)[2]
    with h5py.File("bank.hdf") as file:
        assert file["phase_order"].dtype == int and file["mchirp"][-1] % 1
        assert [n for n in file.attrs["parameters"] if len(n) == 1] == [*"abcdef"]


def test_what_xml_cannot_hold_is_named(complete, tmp_path):
    status, _, errors = complete(output="a.xml", snr=[b"a", b"b"], end_time=[0.5, 1])
    assert status == 0 and "no place for end_time, snr" in errors
    status, _, errors = complete(output="b.xml", f_ref=[30.0, 30.0])
    assert status == 1 and "f_ref" in errors and not list(tmp_path.glob("b.*"))


def test_custom_rows_get_the_calibration_file_or_keep_their_own(complete):
    get_family(PLUS).write("plus.json")
    get_family("PhenomNonSpin").write("paper.json")
    custom = {"approximant": [b"PhenomNonSpinCustom"] * 2}
    assert complete("--calibration-file plus.json", **custom)[::2] == (0, "")
    assert "does not read" in complete("--calibration-file plus.json")[2]
    words = "--approximant PhenomNonSpinCustom --calibration-file plus.json"
    complete(words, **custom, calibration_file=[b"paper.json"] * 2)
    files = read_bank("bank.hdf").other_columns["calibration_file"]
    assert files[[0, -1]].tolist() == ["paper.json", "plus.json"]
    assert abs(filters("bank.hdf")[2]).max() > 0


def test_the_approximant_option_is_used_as_typed_or_gets_a_warning(complete):
    complete("--approximant PhenomNonSpin_INTERP")
    names = read_bank("bank.hdf").approximants[[0, -1]].tolist()
    assert names == ["PhenomNonSpin_INTERP", "PhenomNonSpin"]
    errors = complete("--approximant IMRPhenomD", approximant=[PLUS.encode()] * 2)[2]
    assert "IMRPhenomD has no effect" in errors


def test_a_given_bank_for_another_band_is_pointed_out(complete, cli):
    assert "given bank cannot be used" in complete(mass1=[1e5, 2e5])[2]
    complete("--low-frequency-cutoff 25")
    words = "bank --min-mass 30 --max-mass 45 --input-file bank.hdf"
    assert re.search("placed for .* 25 to .* for .* 20 to", cli(*words.split())[2])
