"""Bank files, and the plot of a bank."""

import gzip
import shutil

import h5py
import numpy as np
import pytest
from pycbc.waveform import TemplateBank

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin.bank import (
    Bank,
    Region,
    place_bank,
    read_bank,
)
from pycbc_phenomnonspin.noise import noise_curve
from pycbc_phenomnonspin.plots._bank import plot_bank

PLUS = "PhenomNonSpinPlus"
MODEL = "aLIGOZeroDetHighPower"
NOISE = noise_curve(MODEL, low_frequency_cutoff=20)
pytestmark = pytest.mark.filterwarnings("ignore:.*is calibrated for mass ratios")


@pytest.fixture(scope="module")
def bank():
    return place_bank(Region(min_mass=25, max_mass=80), PLUS, NOISE)


@pytest.mark.slow
def test_the_plot_shows_every_template(bank, cli, tmp_path):
    for axes in plot_bank(bank).axes:
        assert len(axes.collections[0].get_offsets()) == len(bank)
    picture = tmp_path / "bank.png"
    assert (
        cli("bank", "--min-mass", 40, "--max-mass", 40, "--plot-file", picture)[0] == 0
    )
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["bank.hdf", "bank.xml", "bank.xml.gz"])
def test_files_read_back_here_and_in_pycbc(bank, tmp_path, name):
    bank.write(tmp_path / name)
    ours, theirs = read_bank(tmp_path / name), TemplateBank(str(tmp_path / name)).table
    for column in "mass1", "mass2", "f_lower":
        assert getattr(ours, column) == pytest.approx(getattr(bank, column), rel=1e-6)
        assert theirs[column] == pytest.approx(getattr(bank, column), rel=1e-6)
    for field in "approximant", "minimal_match", "region", "noise":
        assert getattr(ours, field) == getattr(bank, field)


@pytest.mark.parametrize("name", ["bank.hdf", "bank.xml.gz"])
@pytest.mark.slow
def test_pycbc_splits_and_filters_with_our_files(bank, tmp_path, execute, name):
    bank.write(tmp_path / name)
    split = f"pycbc_hdf5_splitbank --bank-file {name} --number-of-banks 2 --mchirp-sort"
    execute(*split.split(), "--output-prefix", "part", cwd=tmp_path)
    parts = [read_bank(tmp_path / f"part{n}.hdf").mass1 for n in (0, 1)]
    assert np.sort(np.concatenate(parts)) == pytest.approx(
        np.sort(bank.mass1), rel=1e-6
    )

    inspiral = f"""pycbc_inspiral --bank-file {name} --approximant {PLUS}
        --fake-strain {MODEL} --fake-strain-seed 1 --fake-strain-flow 15
        --fake-strain-sample-rate 1024 --channel-name H1:FAKE --sample-rate 1024
        --gps-start-time 1000000000 --gps-end-time 1000000032 --pad-data 2
        --strain-high-pass 15 --psd-model {MODEL} --psd-inverse-length 4
        --segment-length 32 --segment-start-pad 6 --segment-end-pad 2
        --low-frequency-cutoff 20 --snr-threshold 3 --cluster-window 1
        --cluster-function symmetric --chisq-bins 4 --output triggers.hdf"""
    execute(*inspiral.split(), cwd=tmp_path)
    with h5py.File(tmp_path / "triggers.hdf") as file:
        assert len(set(file["H1/template_hash"][:])) == len(bank)
        assert 3 < file["H1/snr"][:].max() < 6


@pytest.mark.slow
def test_banks_of_other_programs_are_read(tmp_path):
    from pycbc.tmpltbank.bank_output_utils import output_sngl_inspiral_table

    path = tmp_path / "theirs.xml"
    output_sngl_inspiral_table(str(path), [(30, 20, 0, 0), (12, 11, 0, 0)], "theirs")
    old_style = path.read_text().replace(
        '"event_id" Type="int_8s"', '"sngl_inspiral:event_id" Type="ilwd:char"'
    )
    assert "ilwd" in old_style
    (tmp_path / "old.xml.gz").write_bytes(gzip.compress(old_style.encode()))
    for name in "theirs.xml", "old.xml.gz":
        bank = read_bank(tmp_path / name)
        assert (bank.mass2.tolist(), bank.approximant, bank.region) == (
            [20, 11],
            None,
            None,
        )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda file: file.attrs.modify("format_version", 4), "upgrade"),
        (lambda file: file.pop("mass2"), "no column mass2"),
        (lambda file: file["mass1"].__setitem__(2, np.nan), "nan in template 2"),
        (lambda file: file.update(f_final=[1.0]), "lengths"),
        (
            lambda file: (
                file.pop("template_duration"),
                file.move("approximant", "template_duration"),
            ),
            "template_duration holds text",
        ),
    ],
)
def test_a_bad_bank_file_is_refused(bank, tmp_path, change, message):
    bank.write(tmp_path / "bank.hdf")
    with h5py.File(tmp_path / "bank.hdf", "a") as file:
        change(file)
    with pytest.raises(InputError, match=message):
        read_bank(tmp_path / "bank.hdf")


@pytest.mark.parametrize("name", ["bank.hdf", "bank.xml", "bank.xml.gz"])
def test_a_truncated_file_is_refused_and_a_renamed_one_read(bank, tmp_path, name):
    bank.write(path := tmp_path / name)
    assert len(read_bank(shutil.copy(path, tmp_path / "renamed.dat"))) == len(bank)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="copied whole"):
        read_bank(path)


def test_a_bank_needs_matching_masses():
    with pytest.raises(InputError, match="mass2 has the shape"):
        Bank([10, 20], [10])
