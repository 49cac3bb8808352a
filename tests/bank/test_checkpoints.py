"""A checkpoint serves only its own run, and no other file is ever deleted."""

from pathlib import Path

import numpy as np
import pytest

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin._support.checkpoint import TemporaryPath
from pycbc_phenomnonspin.bank import (
    Bank,
    Region,
    draw_signals,
    place_bank,
    verify_bank,
)
from pycbc_phenomnonspin.model import get_family

PLUS, CUSTOM = "PhenomNonSpinPlus", "PhenomNonSpinCustom"
MODEL = "aLIGOZeroDetHighPower"
REGION = Region(min_mass=30, max_mass=45)
# This needs no further template, so it has nothing to keep in a checkpoint.
COMPLETION = (
    "bank --approximant PhenomNonSpinHM --min-total-mass 280 --max-total-mass 320 "
    "--max-mass-ratio 2.5 --max-miss-fraction 0.2 --input-file complete.hdf"
)
VERIFICATION = "verify --bank-file complete.hdf --num-signals 2 --cross-check 0"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch, repository):
    monkeypatch.chdir(tmp_path)
    source = repository / "tests/fixtures/v2/bank-harmonic.hdf"
    Path("complete.hdf").write_bytes(source.read_bytes())


@pytest.mark.parametrize("command", [COMPLETION, VERIFICATION], ids=["bank", "verify"])
@pytest.mark.parametrize("name", ["notes.txt", "complete.hdf", "out.hdf"])
def test_another_file_is_refused_as_a_checkpoint(cli, command, name):
    Path("notes.txt").write_text("mine")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    words = f"{command} --output-file out.hdf --checkpoint-file {name}"
    status, _, errors = cli(*words.split())
    assert status == 1 and name in errors and errors.count("\n") == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_python_refuses_another_file_too():
    with pytest.raises(InputError, match="no checkpoint of bank"):
        place_bank(REGION, PLUS, MODEL, checkpoint_file="complete.hdf")
    with pytest.raises(InputError, match="checkpoint and the output"):
        place_bank(REGION, PLUS, MODEL, checkpoint_file="a.hdf", output_file="a.hdf")


def test_only_a_checkpoint_that_the_run_opened_is_deleted(cli):
    place_bank(REGION, PLUS, MODEL, checkpoint_file="other")
    TemporaryPath("other").remove()
    assert Path("other").exists()
    words = "bank --min-mass 30 --max-mass 45 --checkpoint-file other"
    assert cli(*words.split())[::2] == (0, "") and not Path("other").exists()


@pytest.mark.slow
@pytest.mark.parametrize("in_column", [False, True])
def test_a_completion_starts_afresh_with_another_calibration(in_column):
    first = place_bank(REGION, PLUS, MODEL)
    column = {"calibration_file": np.full(len(first), "mine.json", object)}
    rows = Bank(
        first.mass1,
        first.mass2,
        approximant=CUSTOM,
        other_columns=column if in_column else {},
    )
    options = {
        "input_file": rows,
        "calibration_file": None if in_column else "mine.json",
    }
    get_family(PLUS).write("mine.json")
    before = place_bank(REGION, PLUS, MODEL, checkpoint_file="journal", **options)
    get_family("PhenomNonSpin").write("mine.json")
    with pytest.warns(PhenomNonSpinWarning, match="other inputs"):
        after = place_bank(REGION, PLUS, MODEL, checkpoint_file="journal", **options)
    afresh = place_bank(REGION, PLUS, MODEL, **options)
    assert after.mass1.tolist() == afresh.mass1.tolist() != before.mass1.tolist()


@pytest.mark.slow
def test_a_completion_knows_the_columns_that_a_plugin_reads(monkeypatch):
    from pycbc.waveform import get_fd_waveform, waveform

    def shifted(shift, **params):
        params |= {"approximant": "IMRPhenomD", "mass1": params["mass1"] + shift}
        return get_fd_waveform(**params)

    monkeypatch.setitem(waveform.cpu_fd, "Shifted", shifted)
    region = Region(min_mass=39, max_mass=41)

    def complete(shift):
        rows = Bank([40], [40], approximant="Shifted", other_columns={"shift": [shift]})
        return place_bank(
            region, PLUS, MODEL, input_file=rows, checkpoint_file="journal"
        )

    assert len(complete(0.0)) == 1
    with pytest.warns(PhenomNonSpinWarning, match="other inputs"):
        assert len(complete(40.0)) > 1


def test_each_detector_of_a_network_resumes(monkeypatch):
    bank = place_bank(REGION, PLUS, {"H1": MODEL, "V1": "Virgo2007"})
    signals = draw_signals(count=4, bank=bank)
    first = verify_bank(bank, signals, checkpoint_file="journal", cross_check=0)
    journal = Path("journal").read_text()
    again = verify_bank(bank, signals, checkpoint_file="journal", cross_check=0)
    assert again.resumed == 4 and Path("journal").read_text() == journal
    assert journal.count("\n") == 1 + 3 * 4
    for name, values in first.detector_fitting_factor.items():
        assert again.detector_fitting_factor[name].tolist() == values.tolist()
        assert values.tolist() != first.fitting_factor.tolist()
