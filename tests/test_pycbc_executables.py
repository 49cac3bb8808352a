"""Our approximants inside PyCBC's own programs."""

import shutil

import h5py
import numpy as np
import pycbc_tools
import pytest
from inject_and_recover import F_LOWER, SOURCE, simulate
from pycbc.detector import Detector
from pycbc.inference.models import GaussianNoise, Relative
from pycbc.psd import aLIGOZeroDetHighPower
from pycbc.waveform import get_fd_waveform
from pycbc_tools import read_gwosc, run, run_inspiral, write_bank

from pycbc_phenomnonspin.bank import read_bank
from pycbc_phenomnonspin.comparison import compare
from pycbc_phenomnonspin.model import get_family

NOISE = "aLIGOZeroDetHighPower"
pytestmark = pytest.mark.slow
PAIRS = [(36.0, 30.0), (40.0, 20.0), (25.0, 25.0)]


def write_signals(path):
    from igwn_ligolw import ligolw, lsctables, utils
    from pycbc.io.ligolw import default_null_value

    table = lsctables.SimInspiralTable.new()
    for index, (mass1, mass2) in enumerate(PAIRS):
        row = table.RowType()
        for name, kind in table.validcolumns.items():
            setattr(row, name.split(":")[-1], default_null_value(name, kind))
        row.mass1, row.mass2, row.distance, row.f_lower = mass1, mass2, 100.0, 20.0
        row.simulation_id, row.geocent_end_time = index, 1_000_000_000
        table.append(row)
    document = ligolw.Document()
    document.appendChild(ligolw.LIGO_LW()).appendChild(table)
    utils.write_filename(document, str(path))


def faithfulness(templates, signals):
    return [
        compare(
            signals, templates, NOISE, total_masses=[m1 + m2], mass_ratios=[m1 / m2]
        )[0].faithfulness
        for m1, m2 in PAIRS
    ]


def test_inspiral_takes_a_calibration_from_the_environment(tmp_path, monkeypatch):
    signal, strain, _ = simulate(tmp_path, "IMRPhenomXAS")
    write_bank(tmp_path / "bank.hdf", PAIRS, F_LOWER)
    get_family("PhenomNonSpin2008").write(tmp_path / "mine.json")
    monkeypatch.setenv("PHENOMNONSPIN_CALIBRATION", str(tmp_path / "mine.json"))
    best = run_inspiral(
        "H1", strain, tmp_path / "bank.hdf", "PhenomNonSpinCustom", F_LOWER
    )[0]
    assert (best.mass1, best.mass2) == (SOURCE["mass1"], SOURCE["mass2"])
    assert best.snr > 8
    peak = signal.sample_times[int(np.abs(signal.numpy()).argmax())]
    assert best.end_time == pytest.approx(peak, abs=0.01)


def test_our_bank_finds_gw150914_with_the_approximant_that_is_asked_for(
    repository, data_file, tmp_path, monkeypatch
):
    def run_and_keep(program, options):
        run(program, options)
        shutil.copy(options["output"], tmp_path / "triggers.hdf")

    monkeypatch.setattr(pycbc_tools, "run", run_and_keep)
    # A bank of PhenomNonSpin from the first release, read and written again.
    bank = read_bank(repository / "tests/fixtures/v1/bank.hdf")
    bank.write(tmp_path / "bank.hdf")
    write_bank(tmp_path / "plain.hdf", np.c_[bank.mass1, bank.mass2], 20)
    _, strain = read_gwosc(data_file("strain/H-H1_LOSC_4_V2-1126259446-32.hdf5"))
    expected, found = (
        run_inspiral("H1", strain, tmp_path / name, "PhenomNonSpinPlus", 30)
        for name in ("plain.hdf", "bank.hdf")
    )
    assert found.snr == pytest.approx(expected.snr, rel=1e-5)

    options = {
        "trigger-files": tmp_path / "triggers.hdf",
        "bank-file": tmp_path / "bank.hdf",
        "output-file": tmp_path / "merged.hdf",
    }
    run("pycbc_coinc_mergetrigs", options)
    with h5py.File(tmp_path / "merged.hdf") as file:
        loudest = file["H1/snr"][:].argmax()
        snr, time, row = (
            file["H1"][name][loudest] for name in ("snr", "end_time", "template_id")
        )
    assert snr > 17 and time == pytest.approx(1126259462.42, abs=0.02)
    assert (bank.mass1[row], bank.mass2[row]) == (found[0].mass1, found[0].mass2)


def test_banksim(tmp_path):
    write_bank(tmp_path / "bank.hdf", PAIRS, 20)
    write_signals(tmp_path / "signals.xml")
    options = {
        "template-file": tmp_path / "bank.hdf",
        "signal-file": tmp_path / "signals.xml",
        "template-approximant": "PhenomNonSpin",
        "signal-approximant": "PhenomNonSpinPlus",
        "template-start-frequency": 20,
        "signal-start-frequency": 20,
        "filter-low-frequency-cutoff": 20,
        "filter-sample-rate": 8192,
        "filter-signal-length": 16,
        "psd-model": NOISE,
        "match-file": tmp_path / "matches.dat",
    }
    run("pycbc_banksim", options)
    matches = np.loadtxt(tmp_path / "matches.dat", usecols=0)
    assert matches == pytest.approx(
        faithfulness("PhenomNonSpin", "PhenomNonSpinPlus"), abs=2e-3
    )


def test_faithsim(tmp_path):
    write_signals(tmp_path / "signals.xml")
    options = {
        "param-file": tmp_path / "signals.xml",
        "waveform1-approximant": "PhenomNonSpin2008",
        "waveform2-approximant": "IMRPhenomD",
        "waveform1-start-frequency": 20,
        "waveform2-start-frequency": 20,
        "filter-low-frequency-cutoff": 20,
        "filter-sample-rate": 8192,
        "filter-waveform-length": 16,
        "psd-model": NOISE,
        "match-file": tmp_path / "matches.dat",
    }
    run("pycbc_faithsim", options)
    matches = np.loadtxt(tmp_path / "matches.dat", usecols=0)
    assert matches == pytest.approx(
        faithfulness("PhenomNonSpin2008", "IMRPhenomD"), abs=2e-3
    )


def test_brute_bank(tmp_path):
    priors = "".join(
        f"[prior-{mass}]\nname = uniform\nmin-{mass} = 30\nmax-{mass} = 45\n"
        for mass in ("mass1", "mass2")
    )
    (tmp_path / "region.ini").write_text(
        "[variable_params]\nmass1 =\nmass2 =\n"
        "[static_params]\napproximant = PhenomNonSpinPlus\nf_lower = 20\n" + priors
    )
    options = {
        "input-config": tmp_path / "region.ini",
        "minimal-match": 0.97,
        "tolerance": 0.05,
        "buffer-length": 2,
        "sample-rate": 1024,
        "tau0-threshold": 0.5,
        "tau0-crawl": 5,
        "tau0-start": 0,
        "tau0-end": 5,
        "psd-model": NOISE,
        "low-frequency-cutoff": 20,
        "seed": 1,
        "output-file": tmp_path / "bank.hdf",
    }
    run("pycbc_brute_bank", options)
    with h5py.File(tmp_path / "bank.hdf") as file:
        masses = np.array([file["mass1"], file["mass2"]])
    assert 3 <= masses.shape[1] <= 30
    assert np.all((masses >= 30) & (masses <= 45))


@pytest.mark.parametrize("name", ["PhenomNonSpin", "PhenomNonSpinPlus"])
@pytest.mark.filterwarnings("ignore:invalid value:RuntimeWarning:pycbc")  # Its 0 / 0.
def test_relative_binning_agrees_with_the_full_likelihood(name):
    static = SOURCE | {"approximant": name, "f_lower": 20.0, "distance": 1000.0}
    plus, cross = get_fd_waveform(delta_f=1 / 8, f_final=1024, **static)
    detector, place = Detector("H1"), (static["ra"], static["dec"])
    weights = detector.antenna_pattern(*place, static["polarization"], static["tc"])
    delay = detector.time_delay_from_earth_center(*place, static["tc"])
    data = weights[0] * plus + weights[1] * cross
    data *= np.exp(-2j * np.pi * data.sample_frequencies.numpy() * (6 + delay))
    data.start_time = static["tc"] - 6
    truth = static.pop("mass1")
    shared = {
        "psds": {"H1": aLIGOZeroDetHighPower(len(data), 1 / 8, 15)},
        "static_params": static,
    }
    full = GaussianNoise(["mass1"], {"H1": data.copy()}, {"H1": 20.0}, **shared)
    binned = Relative(
        ["mass1"], {"H1": data.copy()}, {"H1": 20.0}, fiducial_params={"mass1": truth},
        epsilon=0.05, marginalize_phase=False, **shared,
    )  # fmt: skip
    values = []
    for mass1 in truth, truth + 0.3:
        for model in full, binned:
            model.update(mass1=mass1)
        assert binned.loglr == pytest.approx(full.loglr, rel=5e-3)
        values.append(binned.loglr)
    assert values[0] > max(values[1], 100)
