"""A bank's record gives the same defaults and warnings in Python as in the commands."""

import dataclasses
import re

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pycbc.filter import match
from pycbc.psd import aLIGOZeroDetHighPower
from pycbc.waveform import get_fd_waveform
from scipy.stats import kstest

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin.bank import (
    Bank,
    Region,
    Signals,
    draw_signals,
    hybrid_signals,
    place_bank,
    read_bank,
    read_signals,
    verify_bank,
)
from pycbc_phenomnonspin.bank._populations import GIVEN_SIGNALS, Population
from pycbc_phenomnonspin.hybrid import read_hybrid
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import noise_curve, read_psd_file, write_psd_file

PLUS, HM = "PhenomNonSpinPlus", "PhenomNonSpinHM"
MODEL = "aLIGOZeroDetHighPower"
REGION = Region(min_mass=30, max_mass=45)
BAND = {"low_frequency_cutoff": 35, "high_frequency_cutoff": 300}
pytestmark = pytest.mark.filterwarnings(
    "error::pycbc_phenomnonspin.PhenomNonSpinWarning"
)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def bank():
    return place_bank(REGION, PLUS, MODEL, **BAND)


@pytest.fixture
def verify(cli):
    """Run the command on a bank's file; gives its table, output and warnings."""

    def run(path, words=""):
        command = f"verify --bank-file {path} --output-file out.csv --cross-check 0"
        status, output, errors = cli(*command.split(), *words.split())
        assert status == 0, errors
        table = np.genfromtxt("out.csv", delimiter=",", names=True, dtype=None)
        return table, output, errors

    return run


def fitting_factors(bank, noise=None, count=20, **options):
    signals = draw_signals(count=count, bank=bank)
    return verify_bank(bank, signals, noise, cross_check=0, **options).fitting_factor


@pytest.mark.parametrize("name", ["bank.hdf", "bank.xml"])
def test_a_file_keeps_the_whole_record(bank, name):
    population = Population(REGION, mass_distribution="power-law", mass_power=-1.5)
    network = place_bank(REGION, PLUS, {"H1": MODEL, "V1": "Virgo2007"})
    budget = {"num_templates": 3, "population": population, "volume_kept": 0.9}
    for one in bank, dataclasses.replace(network, minimal_match=None, **budget):
        one.write(name)
        assert read_bank(name).record == one.record


def test_python_takes_the_banks_band_as_the_command_does(bank, verify):
    bank.write("bank.hdf")
    table, _, errors = verify("bank.hdf", "--num-signals 20")
    assert errors == "" and table["fitting_factor"].min() >= 0.97
    for noise in None, MODEL, noise_curve(MODEL, **BAND):
        assert fitting_factors(bank, noise) == pytest.approx(table["fitting_factor"])


def test_a_noise_file_takes_the_banks_band_unless_it_is_given_one(verify):
    write_psd_file("psd.txt", noise_curve(MODEL))
    bank = place_bank(REGION, PLUS, read_psd_file("psd.txt", **BAND))
    bank.write("bank.hdf")
    table, _, errors = verify("bank.hdf", "--num-signals 20 --psd-file psd.txt")
    ours = fitting_factors(bank, read_psd_file("psd.txt"))
    assert errors == "" and ours == pytest.approx(table["fitting_factor"])
    words = "--num-signals 2 --psd-file psd.txt --low-frequency-cutoff 20"
    assert "verified with psd.txt, 20 to 300" in verify("bank.hdf", words)[2]


@pytest.mark.parametrize("noise", ["Virgo2007", noise_curve(MODEL)], ids=str)
def test_another_curve_or_band_gets_a_warning_in_python(bank, noise):
    with pytest.warns(PhenomNonSpinWarning, match="placed for .* 35 to .* verified"):
        fitting_factors(bank, noise, 2)
    with pytest.warns(PhenomNonSpinWarning, match="placed for .* completed for"):
        place_bank(Region(min_mass=40, max_mass=41), PLUS, noise, input_file=bank)


def test_a_curve_is_known_by_its_shape_and_not_by_its_name():
    for name in "psd.txt", "moved.txt":
        write_psd_file(name, noise_curve(MODEL))
    place_bank(REGION, PLUS, read_psd_file("psd.txt"), output_file="bank.xml")
    assert fitting_factors(read_bank("bank.xml"), read_psd_file("moved.txt"), 2).all()
    write_psd_file("psd.txt", noise_curve("Virgo2007"))
    with pytest.warns(PhenomNonSpinWarning, match="another curve of that name"):
        fitting_factors(read_bank("bank.xml"), read_psd_file("psd.txt"), 2)


def test_the_order_of_the_rows_changes_nothing(repository):
    harmonic = read_bank(repository / "tests/fixtures/v2/bank-harmonic.hdf")
    harmonic = dataclasses.replace(harmonic, max_template_duration=1.0)
    backward = harmonic[::-1]
    assert backward.record == harmonic.record
    assert set(draw_signals(count=3, bank=backward).models) == {HM}
    forward = fitting_factors(harmonic, count=5)
    assert fitting_factors(backward, count=5) == pytest.approx(forward, abs=1e-4)


def test_another_programs_minimal_match_is_used(verify):
    with h5py.File("brute.hdf", "w") as file:
        file.update(mass1=[30.0, 40], mass2=[30.0, 35], approximant=[PLUS.encode()] * 2)
        file.attrs["minimal_match"] = 0.9
    assert "minimal match of 0.9:" in verify("brute.hdf", "--num-signals 3")[1]


def test_a_bank_for_a_budget_is_not_judged_and_gives_its_population(bank, verify):
    law = {"mass_distribution": "power-law", "mass_power": -9}
    population = Population(REGION, **law, signal_approximant=HM)
    budget = {"minimal_match": None, "num_templates": 3, "population": population}
    dataclasses.replace(bank, **budget).write("bank.hdf")
    output = verify("bank.hdf", "--num-signals 5")[1]
    assert "minimal match" not in output and "power law of -9" in output
    assert f"5 signals of {HM}" in output
    output = verify("bank.hdf", "--num-signals 5 --mass-distribution log")[1]
    assert "logarithms" in output


@pytest.mark.slow
def test_a_population_in_a_cosmology_is_drawn_in_the_detector_frame(bank):
    population = Population(REGION, cosmology="Planck15")
    with_cosmology = dataclasses.replace(bank, population=population)
    assert np.median(draw_signals(bank=with_cosmology).parameters["mass1"]) > 45
    narrow = Region(min_mass=30, max_mass=31)
    assert draw_signals(narrow, bank=with_cosmology).parameters["mass1"].max() <= 31


@pytest.mark.slow
def test_detections_are_those_of_the_noise_that_is_passed(bank, verify):
    distant = noise_curve("EinsteinTelescopeP1600143", low_frequency_cutoff=5)
    write_psd_file("et.txt", distant)
    curve = read_psd_file("et.txt")
    placed = place_bank(REGION, PLUS, curve, minimal_match=0.8)
    population = Population(REGION, cosmology="Planck15")
    dataclasses.replace(placed, population=population).write("bank.hdf")
    table, output, _ = verify("bank.hdf", "--psd-file et.txt --num-signals 12")
    # Those of Advanced LIGO lie below a redshift of 2.
    assert np.median(table["mass1"]) > 3 * REGION.max_mass
    assert "weighted by volume already" in output

    placed = read_bank("bank.hdf")
    signals = draw_signals(count=12, bank=placed, noise=curve)
    assert signals.parameters["mass1"] == pytest.approx(table["mass1"])
    with pytest.warns(PhenomNonSpinWarning, match=f"the detections of {MODEL}"):
        draw_signals(count=12, bank=placed)


@pytest.mark.parametrize("file", ["moved.hdf", GIVEN_SIGNALS])
def test_a_population_whose_file_is_gone_is_refused_with_the_remedy(file, bank):
    lost = dataclasses.replace(bank, population=Population(None, signal_file=file))
    with pytest.raises(InputError, match=r"bank's population .*--signal-file"):
        draw_signals(bank=lost)
    assert len(draw_signals(count=3, bank=lost, mass_distribution="log")) == 3


def test_a_population_from_a_file_keeps_its_spins_and_models(bank):
    with h5py.File("events.hdf", "w") as file:
        file["mass1"] = [35.0, 40.0]
        file["mass2"] = [31.0, 33.0]
        file["spin1z"] = [0.5, -0.2]
        file["approximant"] = [b"IMRPhenomD", b"IMRPhenomXAS"]
    population = Population(None, signal_file="events.hdf")
    for_events = dataclasses.replace(bank, population=population)
    signals = draw_signals(count=20, bank=for_events)
    columns = signals.parameters
    drawn = set(zip(columns["mass1"], columns["spin1z"], signals.models, strict=True))
    assert drawn == {(35, 0.5, "IMRPhenomD"), (40, -0.2, "IMRPhenomXAS")}
    assert len(set(columns["inclination"])) == 20

    plain = draw_signals(count=5, approximant=PLUS, bank=for_events, max_spin=0)
    assert "spin1z" not in plain.parameters and set(plain.models) == {PLUS}


def test_a_number_is_no_file():
    with pytest.raises(InputError, match="5 is no path"):
        read_signals(5)


def test_the_summary_names_the_spins_of_a_banks_population(bank, verify):
    population = Population(REGION, max_spin=0.3, signal_approximant="IMRPhenomD")
    dataclasses.replace(bank, population=population).write("bank.hdf")
    assert "spins: aligned, and up to 0.3" in verify("bank.hdf", "--num-signals 2")[1]


def test_the_power_law_is_that_of_the_heavier_mass(bank, verify):
    region = Region(min_mass=5, max_mass=100)
    options = {"mass_distribution": "power-law", "mass_power": -2}
    drawn = draw_signals(region, 3000, PLUS, **options).parameters
    below = (1 / 5 - 1 / drawn["mass1"]) / (1 / 5 - 1 / 100)
    share = (drawn["mass2"] - 5) / (drawn["mass1"] - 5)
    assert min(kstest(one, "uniform").pvalue for one in (below, share)) > 0.01

    bank.write("bank.hdf")
    words = "--num-signals 4 --mass-distribution power-law --mass-power -2"
    ours = draw_signals(count=4, bank=bank, **options).parameters["mass1"]
    assert verify("bank.hdf", words)[0]["mass1"] == pytest.approx(ours)
    with pytest.raises(InputError, match="no effect without a power law"):
        draw_signals(region, 3, PLUS, mass_power=-2)


@pytest.mark.slow
def test_binaries_below_the_band_are_left_out_and_counted(verify):
    region = Region(min_total_mass=500, max_total_mass=1500, max_mass_ratio=4)
    with pytest.warns(PhenomNonSpinWarning, match="out of band"):
        place_bank(region, PLUS, MODEL, output_file="bank.hdf")
    table, output, _ = verify("bank.hdf", "--num-signals 300")
    assert len(table) == 300 and table["fitting_factor"].min() >= 0.97
    left_out = int(re.search(r"(\d+) more were drawn that are out of band", output)[1])
    every = draw_signals(region, 5000, PLUS).parameters
    ends = get_family(PLUS).end_frequency(every["mass1"], every["mass2"])
    assert left_out / (left_out + 300) == pytest.approx(np.mean(ends < 22), abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "more"),
    [
        ("EccentricFD", {"eccentricity": 0.15}),
        ("IMRPhenomPv2", {"spin1x": 0.8, "inclination": 1.4}),
    ],
)
def test_a_cut_does_not_change_the_binary(model, more):
    binary = {"mass1": 9.0, "mass2": 5.0, "f_lower": 20.0, **more}
    signals = Signals({name: [value] for name, value in binary.items()}, model)
    bank = Bank([9.0], [5.0], approximant=PLUS, max_template_duration=2)
    result = verify_bank(bank, signals, MODEL)
    start = result.signals.parameters["f_lower"][0]
    assert start > 35 and result.cross_check_difference() < 1e-3

    step, length = 1 / 64, 2**17 + 1
    signal, _ = get_fd_waveform(approximant=model, delta_f=step, **binary)
    signal.data[: int(start / step)] = 0
    template, _ = get_fd_waveform(
        approximant=PLUS, delta_f=step, mass1=9, mass2=5, f_lower=20
    )
    for series in signal, template:
        series.resize(length)
    psd = aLIGOZeroDetHighPower(length, step, 19)
    expected, _ = match(signal, template, psd, 20, subsample_interpolation=True)
    assert result.fitting_factor[0] == pytest.approx(expected, abs=2e-3)


@pytest.mark.slow
def test_a_complete_bank_of_a_model_without_a_length_is_verified():
    masses = np.linspace(38, 42, 5)
    theirs = Bank(masses, masses, approximant="IMRPhenomXAS")
    region = Region(min_mass=39, max_mass=41)
    bank = place_bank(region, PLUS, MODEL, input_file=theirs, max_template_duration=2)
    assert len(bank) == 5 and fitting_factors(bank).min() >= 0.97


def test_a_bank_that_is_read_first_is_completed_as_its_file_is():
    with h5py.File("given.hdf", "w") as file:
        file.update(mass1=[30.0, 40], mass2=[30.0, 35], template_hash=[11, 12])
    for source in "given.hdf", read_bank("given.hdf"), read_bank("given.hdf")[:2]:
        place_bank(REGION, PLUS, MODEL, input_file=source, output_file="bank.hdf")
        with h5py.File("bank.hdf") as file:
            assert file["template_hash"][:2].tolist() == [11, 12]
    other = dataclasses.replace(read_bank("given.hdf"), mass1=[50], mass2=[40])
    other.write("other.hdf")
    with h5py.File("other.hdf") as file:
        assert file["template_hash"][0] not in (11, 12)


def test_our_xml_bank_names_its_model_as_signals(bank):
    bank.write("bank.xml")
    assert read_signals("bank.xml").models == (PLUS,) * len(bank)


def test_xml_is_refused_before_the_work():
    theirs = Bank([40], [30], approximant="IMRPhenomD")
    large = Region(min_mass=0.2, max_mass=1)
    with pytest.raises(InputError, match="XML has no column for approximant"):
        place_bank(large, PLUS, MODEL, input_file=theirs, output_file="bank.xml")


@given(st.lists(st.booleans(), min_size=4, max_size=4).filter(any))
def test_a_mask_selects_from_every_column(mask):
    numbers = np.arange(4)
    whole = Bank(
        30 + numbers,
        20 + numbers,
        f_lower=10 + numbers,
        approximants=[PLUS, PLUS, HM, HM],
        parameters={"inclination": numbers / 4},
        other_columns={"batch": numbers},
        minimal_match=0.95,
        miss_fraction=0.01,
    )
    rows = np.flatnonzero(mask)
    for part in whole[mask], whole[rows], whole[rows - 4]:
        for column in part.mass1 - 30, part.f_lower - 10, part.other_columns["batch"]:
            assert column.tolist() == rows.tolist()
        assert (4 * part.parameters["inclination"]).tolist() == rows.tolist()
        assert (part.approximant == HM) == (rows[0] >= 2)
        assert part.minimal_match == 0.95
        assert (part.miss_fraction is None) == (len(rows) < 4)


def test_slices_and_summaries(bank):
    assert bank[1:].mass1.tolist() == bank.mass1[1:].tolist() and len(bank[0]) == 1
    with pytest.raises(InputError, match="selects no template"):
        bank[bank.mass1 > 100]
    assert re.fullmatch(r"<Bank of \d+ templates.*match 0.97.*300 Hz>", repr(bank))
    result = verify_bank(bank, draw_signals(count=2, bank=bank), cross_check=0)
    assert "against 2 signals" in repr(result) and "0.00% below 0.97" in repr(result)


def test_one_hybrid_serves_and_a_bare_one_names_the_way(bank, repository):
    hybrid = read_hybrid(repository / "tests/fixtures/v1/hybrid.hdf")
    assert len(hybrid_signals(hybrid, [60, 70])) == 2
    assert len(hybrid_signals(hybrid, bank=bank)) == 20
    for signals in hybrid, [hybrid]:
        with pytest.raises(InputError, match="hybrid_signals"):
            verify_bank(bank, signals, MODEL)


def test_files_of_other_kinds_are_named(tmp_path):
    with h5py.File("lvk.hdf", "w") as file:
        file["cbc_waveform_params/mass1_det"] = [30.0]
    with pytest.raises(InputError, match="pycbc_convertinjfiletohdf"):
        read_signals("lvk.hdf")
    pointer = "version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12\n"
    (tmp_path / "bank.hdf").write_text(pointer)
    with pytest.raises(InputError, match="Git LFS"):
        read_bank("bank.hdf")


@pytest.mark.slow
def test_a_network_is_recorded_and_each_detector_is_verified(cli, verify):
    noise = f"--psd-model H1:{MODEL} L1:{MODEL} V1:Virgo2007"
    words = f"bank --min-mass 30 --max-mass 45 {noise} --output-file bank.hdf"
    status, output, _ = cli(*words.split(), "--low-frequency-cutoff", "V1:30")
    assert status == 0 and "harmonic mean" in output
    table, output, errors = verify("bank.hdf", "--num-signals 20")
    assert errors == "" and "harmonic mean" in output
    assert table["fitting_factor"].min() >= 0.97

    bank = read_bank("bank.hdf")
    for name, model, cutoff in ("L1", MODEL, 20), ("V1", "Virgo2007", 30):
        with pytest.warns(PhenomNonSpinWarning, match="placed for harmonic mean"):
            alone = fitting_factors(bank, model, low_frequency_cutoff=cutoff)
        assert table[f"fitting_factor_{name}"] == pytest.approx(alone, abs=1e-4)
        assert f"{name} {table[f'fitting_factor_{name}'].min():.4f}" in output

    network = {"V1": "Virgo2007", "L1": MODEL, "H1": MODEL}
    assert fitting_factors(bank, network) == pytest.approx(table["fitting_factor"])
    with pytest.warns(PhenomNonSpinWarning, match="V1 from 30 .* V1 from 20"):
        fitting_factors(bank, None, 2, low_frequency_cutoff=20)
