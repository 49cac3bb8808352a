"""Banks as PyCBC's searches hold them: spins, several approximants, hashes."""

import csv

import h5py
import numpy as np
import pytest
from igwn_ligolw import ligolw, lsctables, utils
from pycbc.waveform import TemplateBank

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin.bank import Bank, Signals, read_bank, read_signals, verify_bank
from pycbc_phenomnonspin.noise import noise_curve
from pycbc_phenomnonspin.plots import plot_bank, plot_verification

NOISE = noise_curve("aLIGOZeroDetHighPower", low_frequency_cutoff=40)
MASSES = [2.0, 2.5, 12, 30], [1.5, 1.4, 9, 25]
SPINS = {"spin1z": [0.1, -0.2, 0.5, -0.8], "spin2z": [0.0, 0.05, 0.3, 0.2]}
RULE = ["SPAtmplt:mtotal<4", "IMRPhenomD:else"]


@pytest.mark.parametrize("name", ["bank.hdf", "bank.xml.gz"])
def test_a_bank_of_the_first_release_opens_whole_and_is_mended(
    repository, tmp_path, name
):
    old = repository / "tests/fixtures/v1" / name
    bank = read_bank(old)
    assert (len(bank), bank.approximant, bank.minimal_match) == (
        12,
        "PhenomNonSpin",
        0.97,
    )
    assert bank.region.max_mass == 42 and bank.noise.startswith("aLIGOZeroDet")
    assert (bank.f_lower == 20).all() and (bank.duration > 0).all()
    bank.write(tmp_path / "new.hdf")
    for asked in None, "PhenomNonSpinCustom":
        new = TemplateBank(str(tmp_path / "new.hdf"), approximant=asked)
        assert new.approximant(11) == (asked or "PhenomNonSpin")
    if name.endswith("hdf"):
        with h5py.File(tmp_path / "new.hdf") as file:
            written = file["template_hash"][:]
        assert np.array_equal(written, TemplateBank(str(old)).table.template_hash)


def test_hashes_are_pycbcs_and_never_clash(tmp_path):
    parameters = SPINS | {"inclination": [0, 1, 2, 3]}
    Bank(*MASSES, parameters=parameters).write(tmp_path / "bank.hdf")
    others = ["mass1", "mass2", *parameters]
    theirs = TemplateBank(str(tmp_path / "bank.hdf"), parameters=others).table
    with h5py.File(tmp_path / "bank.hdf") as file:
        assert np.array_equal(file["template_hash"], theirs.template_hash)
    Bank([2] * 3, [1] * 3, parameters={"lambda2": [0, 9, 99]}).write(tmp_path / "t.hdf")
    with h5py.File(tmp_path / "t.hdf") as file:
        assert len(set(file["template_hash"])) == 3


@pytest.mark.parametrize("name", ["bank.hdf", "bank.xml"])
def test_spins_survive_writing(tmp_path, name):
    Bank(*MASSES, parameters=SPINS).write(tmp_path / name)
    ours, theirs = read_bank(tmp_path / name), TemplateBank(str(tmp_path / name)).table
    for spin, values in SPINS.items():
        assert ours.parameters[spin] == pytest.approx(values)
        assert theirs[spin] == pytest.approx(values)


def test_conditions_and_a_column_choose_as_pycbc_does(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Bank(*MASSES, parameters=SPINS).write("bank.hdf")
    table = TemplateBank("bank.hdf", approximant=RULE)
    names = [table.approximant(row) for row in range(4)]
    Bank(*MASSES, parameters=SPINS, approximants=names).write("named.hdf")
    for bank_file, words in ("bank.hdf", ["--approximant", *RULE]), ("named.hdf", []):
        status, output, errors = cli(
            *("verify", "--bank-file", bank_file, "--signal-file", "named.hdf", *words),
            *(
                "--low-frequency-cutoff",
                60,
                "--output-file",
                "v.csv",
                "--cross-check",
                2,
            ),
        )
        assert (status, errors) == (0, "") and "of SPAtmplt, IMRPhenomD" in output
        with (tmp_path / "v.csv").open() as stream:
            rows = list(csv.DictReader(stream))
        assert [row["template_approximant"] for row in rows] == names
        assert [float(row["template_spin1z"]) for row in rows] == SPINS["spin1z"]
        assert min(float(row["fitting_factor"]) for row in rows) > 1 - 1e-4


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (RULE[:1], "template 2 meets no condition"),
        (["SPAtmplt:mtot<4", "IMRPhenomD"], "cannot apply"),
        (["SPAtmplt:chi_eff>0", "IMRPhenomDD"], "did you mean IMRPhenomD"),
        (["SPAtmplt:spin1x>0", "IMRPhenomDD"], "did you mean IMRPhenomD"),
        ("PhenomNonSpinPlus", "template 0 .* has no spin1z"),
    ],
)
def test_a_choice_that_cannot_work_is_refused(rule, message):
    signals = Signals({"mass1": [12.0], "mass2": [9.0]}, "IMRPhenomD")
    with pytest.raises(InputError, match=message):
        verify_bank(Bank(*MASSES, parameters=SPINS), signals, NOISE, approximant=rule)


def test_a_table_of_triggers_serves_as_bank_and_as_signals(tmp_path):
    table = lsctables.SnglInspiralTable.new()
    for detector, row in ("H1", 2), ("L1", 2), ("H1", 3):
        values = dict.fromkeys(table.columnnames) | {"ifo": detector, "snr": 9.0}
        values |= {"mass1": MASSES[0][row], "mass2": MASSES[1][row], "f_final": 1024.0}
        table.appendRow(**values | {name: one[row] for name, one in SPINS.items()})
    document = ligolw.Document()
    document.appendChild(ligolw.LIGO_LW()).appendChild(table)
    utils.write_filename(document, str(path := tmp_path / "coinc.xml"))
    signals = read_signals(path, "TaylorF2")
    result = verify_bank(read_bank(path), signals, NOISE, approximant="SPAtmplt")
    assert result.percentile(0) > 1 - 1e-5 and result.template.tolist() == [0, 0, 2]
    assert result.cross_check_difference() < 1e-3


@pytest.mark.parametrize("name", ["IMRPhenomD", "IMRPhenomC", "TaylorF2"])
def test_templates_that_end_below_the_band_do_no_harm(name):
    masses = [30, 400, 550, 2000]
    signals = Signals({"mass1": [30.0], "mass2": [30.0]}, name)
    result = verify_bank(Bank(masses, masses, approximant=name), signals, NOISE)
    assert result.fitting_factor == pytest.approx([1], abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["IMRPhenomPv2_NRTidal", "IMRPhenomXAS_NRTidalv3", "IMRPhenomD_NRTidalv2"]
)
def test_neutron_stars_crash_none_of_lals_models(name, tmp_path, execute):
    tides = {"lambda1": [400.0], "lambda2": [600.0]}
    Bank([1.5], [1.3], parameters=tides, approximant=name).write(tmp_path / "b.hdf")
    command = """pycbc_phenomnonspin verify --bank-file b.hdf --signal-file b.hdf
        --low-frequency-cutoff 100 --output-file v.csv"""
    execute(*command.split(), cwd=tmp_path)
    with (tmp_path / "v.csv").open() as stream:
        (row,) = csv.DictReader(stream)
    assert min(float(row["fitting_factor"]), float(row["pycbc_match"])) > 1 - 1e-4


@pytest.mark.slow
def test_plots_show_the_templates_spins():
    bank = Bank(*MASSES, parameters=SPINS, approximant="IMRPhenomD")
    rows = {"mass1": [12.0], "mass2": [9.0], "spin1z": [0.5], "spin2z": [0.31]}
    result = verify_bank(bank, Signals(rows, "IMRPhenomD"), NOISE, cross_check=0)
    expected = (12 * 0.5 + 9 * 0.3) / 21
    assert plot_bank(bank).axes[0].collections[0].get_array()[2] == expected
    dots = plot_verification(result).axes[3].collections[0].get_offsets()
    assert dots[0, 1] == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*is calibrated for mass ratios")
@pytest.mark.parametrize(
    ("name", "count", "approximant"),
    [
        ("H1L1-SBANK_FOR_GW150914ER10.xml.gz", 2477, "IMRPhenomD"),
        ("H1L1-BIG_TEST_BANK-1129383017-1371600.hdf", 12454, RULE),
        ("H1L1-TMPLTBANK-967593543-1209744.xml.gz", 9267, "PhenomNonSpinPlus"),
    ],
)
def test_real_banks_recover_their_own_templates(data_file, name, count, approximant):
    bank = read_bank(data_file(f"banks/{name}"))
    assert len(bank) == count
    rows = np.flatnonzero(bank.mass1 + bank.mass2 > 4)[:: count // 5]
    columns = {"mass1": bank.mass1, "mass2": bank.mass2, **bank.parameters}
    if bank.f_final is not None:
        columns["f_final"] = bank.f_final
    model = approximant if isinstance(approximant, str) else "IMRPhenomD"
    signals = Signals({name: one[rows] for name, one in columns.items()}, model)
    result = verify_bank(bank, signals, NOISE, approximant=approximant, cross_check=1)
    assert result.percentile(0) > 1 - 1e-4 and np.array_equal(result.template, rows)


@pytest.mark.slow
@pytest.mark.parametrize(("mass", "is_far"), [(1.5, True), (30, False)])
def test_the_summary_states_the_bound_on_far_signals(mass, is_far, cli, tmp_path):
    Bank([30, 40], [30, 40], approximant="PhenomNonSpinPlus").write(tmp_path / "b.hdf")
    words = "--min-mass", mass, "--max-mass", mass, "--num-signals", 2
    _, out, _ = cli("verify", "--bank-file", tmp_path / "b.hdf", *words)
    assert ("far outside the bank: 2 signals" in out) == is_far
