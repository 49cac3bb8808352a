"""Files that release 1.2 wrote (commit 6e9b239) open whole, and keep their promises."""

import json
import shutil

import h5py
import numpy as np
import pytest
from pycbc.waveform import TemplateBank

from pycbc_phenomnonspin import PhenomNonSpinWarning
from pycbc_phenomnonspin.bank import (
    Region,
    Signals,
    draw_signals,
    read_bank,
    verify_bank,
)
from pycbc_phenomnonspin.model import read_calibration

PLUS, HM = "PhenomNonSpinPlus", "PhenomNonSpinHM"
CUT = {
    "placed_approximant": PLUS,
    "region": Region(min_mass=14, max_mass=22),
    "max_template_duration": 2,
    "min_template_duration": 0.9,
    "low_frequency_cutoff": 20,
}
RECORDS = {
    "bank-cut.hdf": CUT,
    "bank-cut.xml.gz": CUT,
    "bank-completed.hdf": {
        "placed_approximant": PLUS,
        "minimal_match": 0.98,
        "noise_model": "AdvVirgo",
        "low_frequency_cutoff": 25,
    },
    "bank-harmonic.hdf": {
        "placed_approximant": HM,
        "max_miss_fraction": 0.05,
        "miss_fraction": 0.011,
    },
}


@pytest.fixture
def folder(repository):
    return repository / "tests/fixtures/v2"


@pytest.mark.parametrize("name", RECORDS)
def test_a_bank_of_version_2_opens_whole(folder, name, tmp_path):
    bank = read_bank(folder / name)
    assert {field: getattr(bank, field) for field in RECORDS[name]} == RECORDS[name]
    bank.write(tmp_path / name)
    assert read_bank(tmp_path / name).record == bank.record
    old, new = (TemplateBank(str(one / name)).table for one in (folder, tmp_path))
    assert set(old.fieldnames) == set(new.fieldnames)
    for column in old.fieldnames:
        if old[column].dtype.kind == "f":
            assert new[column] == pytest.approx(old[column], rel=1e-14), column
        else:
            assert new[column].tolist() == old[column].tolist(), column


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", RECORDS)
def test_a_bank_of_version_2_verifies(folder, name):
    bank = read_bank(folder / name)
    result = verify_bank(bank, draw_signals(count=200, bank=bank), cross_check=0)
    assert set(result.signals.models) == {bank.placed_approximant}
    assert result.share_below() <= (bank.max_miss_fraction or 0)


def test_the_model_of_a_bank_of_version_2_is_found_in_any_order(folder, tmp_path):
    path = shutil.copy(folder / "bank-harmonic.hdf", tmp_path)
    with h5py.File(path, "a") as file:
        for column in file.values():
            column[:] = column[:][::-1]
    bank = read_bank(path)
    assert (bank.approximants[-1], bank.placed_approximant) == (PLUS, HM)


def test_a_checkpoint_of_verify_resumes(folder, tmp_path):
    bank = read_bank(folder / "bank-cut.hdf")
    signals = draw_signals(bank.region, 6, PLUS, bank=bank)
    journal = shutil.copy(folder / "verify.checkpoint", tmp_path)
    options = {"cross_check": 0}
    resumed = verify_bank(bank, signals, checkpoint_file=journal, **options)
    afresh = verify_bank(bank, signals, **options)
    assert resumed.resumed == 6
    assert resumed.fitting_factor == pytest.approx(afresh.fitting_factor, abs=3e-4)


def test_a_checkpoint_for_heavy_signals_starts_afresh(folder, tmp_path):
    bank = read_bank(folder / "bank-harmonic.hdf")
    signals = Signals({"mass1": [200, 210], "mass2": [110, 100]}, PLUS)
    journal = shutil.copy(folder / "verify-heavy.checkpoint", tmp_path)
    with pytest.warns(PhenomNonSpinWarning, match="starting afresh"):
        result = verify_bank(bank, signals, checkpoint_file=journal, cross_check=0)
    assert result.resumed == 0


@pytest.mark.filterwarnings("ignore:.*starting afresh")
def test_a_checkpoint_of_bank_opens(folder, tmp_path, cli):
    journal = shutil.copy(folder / "bank.checkpoint", tmp_path)
    words = "bank --min-mass 14 --max-mass 22 --max-template-duration 2"
    words += f" --min-template-duration 0.9 --output-file {tmp_path}/bank.hdf"
    assert cli(*words.split(), "--checkpoint-file", journal)[0] == 0
    bank = read_bank(tmp_path / "bank.hdf")
    signals = draw_signals(count=100, bank=bank)
    assert verify_bank(bank, signals, cross_check=0).percentile(0) >= 0.97


@pytest.mark.parametrize("mode", ["22", "33"])
@pytest.mark.parametrize("mass2", [30, 3])
def test_a_calibration_of_version_3_opens_whole(repository, mass2, mode):
    folder = repository / "tests/fixtures/v3"
    family = read_calibration(folder / "calibration.json")
    assert family.modes == ((2, 2), (3, 3)) and family.provenance["note"]
    stored = json.loads((folder / "strains.json").read_text())
    actual = family.strain(stored["frequencies"], 90, mass2, mode=mode)
    expected = np.array(stored[f"{mass2} {mode}"]) @ [1, 1j]
    np.testing.assert_allclose(actual, expected, rtol=1e-9)
