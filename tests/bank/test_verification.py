"""Signals, the command line, the cross-check, resuming, and parallel runs."""

import csv
import functools
import shlex
import shutil
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from igwn_ligolw import ligolw, lsctables, utils
from pycbc.inject import CBCHDFInjectionSet
from pycbc.io import FieldArray
from scipy.stats import ks_2samp

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin._approximants import Approximant
from pycbc_phenomnonspin._support.checkpoint import Checkpoint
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
from pycbc_phenomnonspin.bank._search import Search, many_signals
from pycbc_phenomnonspin.bank._verification import cross_check
from pycbc_phenomnonspin.hybrid import hybridize
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import NoiseCurve, noise_curve
from pycbc_phenomnonspin.nr import stand_in
from pycbc_phenomnonspin.overlap import match
from pycbc_phenomnonspin.plots._bank import plot_verification

PLUS, MODEL = "PhenomNonSpinPlus", "aLIGOZeroDetHighPower"
NOISE = noise_curve(MODEL, low_frequency_cutoff=20)
REGION = Region(min_mass=16, max_mass=70)
PROGRAM = [sys.executable, "-m", "pycbc_phenomnonspin"]
MPIEXEC = Path(sys.executable).with_name("mpiexec")
pytestmark = pytest.mark.filterwarnings("ignore:.*is calibrated for mass ratios")


@pytest.fixture(scope="module")
def bank():
    return place_bank(REGION, PLUS, NOISE)


@pytest.fixture
def folder(bank, tmp_path, monkeypatch):
    """The working directory, which holds bank.hdf."""
    monkeypatch.chdir(tmp_path)
    bank.write("bank.hdf")
    return tmp_path


def rows_of(path):
    with Path(path).open() as stream:
        return list(csv.DictReader(stream))


def column(path, name):
    return np.array([float(row[name]) for row in rows_of(path)])


def write_xml(path, parameters, **shared):
    table = lsctables.SimInspiralTable.new([*parameters, *shared])
    for values in zip(*parameters.values(), strict=True):
        table.appendRow(**dict(zip(parameters, values, strict=True)), **shared)
    document = ligolw.Document()
    document.appendChild(ligolw.LIGO_LW()).appendChild(table)
    utils.write_filename(document, str(path))


@pytest.mark.parametrize("distribution", ["uniform", "log"])
def test_drawn_masses_follow_rejection_sampling(distribution):
    region = Region(min_mass=5, max_mass=80, max_total_mass=110, max_mass_ratio=6)
    drawn = draw_signals(region, 20000, PLUS, mass_distribution=distribution).parameters
    assert region.contains(drawn["mass1"], drawn["mass2"]).all()
    shares = np.sort(np.random.default_rng(5).random((2, 60000)), axis=0)[::-1]
    trials = 5 + 75 * shares if distribution == "uniform" else 5 * 16**shares
    kept = trials[:, region.contains(*trials)]
    for name, expected in zip(("mass1", "mass2"), kept, strict=True):
        assert ks_2samp(drawn[name], expected).pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("signal_name", "template_name"), [("SEOBNRv4_opt", PLUS), (PLUS, "IMRPhenomD")]
)
def test_the_reported_match_is_the_general_one(bank, signal_name, template_name):
    masses = {"mass1": [18.0, 45, 66], "mass2": [17.0, 20, 60]}
    signals = Signals(masses, signal_name)
    result = verify_bank(bank, signals, NOISE, approximant=template_name)
    first, second = Approximant(signal_name), Approximant(template_name)
    for row, best in enumerate(result.template):
        own = masses["mass1"][row], masses["mass2"][row]
        expected = match(
            lambda f, own=own: first.strain(f, *own),
            lambda f, i=best: second.strain(f, bank.mass1[i], bank.mass2[i]),
            NOISE,
        )
        assert result.fitting_factor[row] == pytest.approx(expected, abs=3e-4)


@pytest.mark.parametrize(
    ("name", "bank_file", "options"),
    [
        ("IMRPhenomD", "bank.hdf", {"max_spin": 0.5}),
        ("IMRPhenomXPHM", "bank.xml.gz", {"max_spin": 0.8, "precessing": True}),
    ],
)
@pytest.mark.slow
def test_pycbc_banksim_agrees(bank, folder, cli, execute, name, bank_file, options):
    bank.write(bank_file)
    parameters = draw_signals(REGION, 6, name, **options).parameters
    write_xml("signals.xml", parameters, distance=1.0, waveform=name + "pseudoFourPN")
    banksim = f"""pycbc_banksim --template-file {bank_file} --signal-file signals.xml
        --template-approximant {PLUS} --signal-approximant {name} --psd-model {MODEL}
        --template-start-frequency 20 --signal-start-frequency 20 --match-file out.txt
        --filter-low-frequency-cutoff 20 --filter-sample-rate 8192
        --filter-signal-length 32"""
    execute(*banksim.split())
    words = (
        f"verify --bank-file {bank_file} --signal-file signals.xml --output-file v.csv"
    )
    assert cli(*words.split())[0] == 0
    theirs, sigma_squared = np.loadtxt("out.txt", usecols=(0, 5), unpack=True)
    assert column("v.csv", "mass1") == pytest.approx(parameters["mass1"], rel=1e-6)
    assert column("v.csv", "fitting_factor") == pytest.approx(theirs, abs=1e-3)
    # Its detector sees half of what one under the source does.
    assert column("v.csv", "sigma") == pytest.approx(2 * sigma_squared**0.5, rel=2e-3)


@pytest.mark.parametrize("path", ["signals.xml", "signals.hdf"])
def test_an_injection_keeps_its_pn_order(folder, path):
    masses = {"mass1": 8.0, "mass2": 6.0}
    columns = {name: [mass] for name, mass in masses.items()}
    write_xml("signals.xml", columns, waveform="TaylorF2twoPN")
    CBCHDFInjectionSet.write(
        "signals.hdf",
        FieldArray.from_kwargs(**columns, tc=[0.0]),
        static_args={"approximant": "TaylorF2", "phase_order": 4},
    )
    full, truncated = (
        functools.partial(Approximant("TaylorF2").strain, **masses, phase_order=order)
        for order in (-1, 4)
    )
    expected = match(full, truncated, NOISE)
    assert expected < 0.9
    bank = Bank(*columns.values(), approximant="TaylorF2")
    own = verify_bank(bank, read_signals(path), NOISE).fitting_factor[0]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        signals = read_signals(path, "TaylorF2")
    assert any("phase_order" in str(one.message) for one in caught) == ("hdf" in path)
    chosen = verify_bank(bank, signals, NOISE).fitting_factor[0]
    assert (own, chosen) == pytest.approx((expected, 1), abs=1e-3)


def test_a_templates_own_start_and_end_count():
    signals = Signals({"mass1": [20.0], "mass2": [20.0]}, PLUS)
    bank = Bank([20], [20], approximant=PLUS, f_lower=[40], f_final=[150])
    part = noise_curve(MODEL, low_frequency_cutoff=40, high_frequency_cutoff=150)
    whole, inside = (verify_bank(bank, signals, noise) for noise in (NOISE, part))
    expected = inside.sigma / whole.sigma
    assert whole.fitting_factor == pytest.approx(expected, abs=2e-3)


@pytest.mark.slow
def test_signals_that_cannot_be_made_are_reported_in_their_rows(folder, cli):
    samples = FieldArray.from_kwargs(
        mass1=[30, -5, 30, 9000, 30, 30, 40],
        spin1z=[0, 0, 1.5, 0, 0.3, 0, 0.1],
        approximant=[*["IMRPhenomD"] * 4, PLUS, "=Nonsense", "IMRPhenomD"],
        tc=np.zeros(7),
    )
    CBCHDFInjectionSet.write("signals.hdf", samples, static_args={"mass2": 25.0})
    words = "verify --bank-file bank.hdf --signal-file signals.hdf --output-file v.csv"
    status, output, _ = cli(*words.split(), "--plot-file", "v.png")
    assert status == 0 and "5 could not be made" in output
    rows = rows_of("v.csv")
    causes = ["", "not positive", "above 1", "band", "no spin1z", "no approximant", ""]
    for row, cause in zip(rows, causes, strict=True):
        assert cause in row["error"] and bool(cause) == bool(row["error"])
        assert (row["fitting_factor"] == "nan") == bool(cause)
    assert rows[5]["signal"] == "'=Nonsense"
    made = column("v.csv", "fitting_factor")[[0, 6]]
    assert f"least fitting factor: {made.min():.4f}" in output
    assert f"event rate kept: {np.mean(made**3):.2%}" in output
    left = {path.name for path in folder.iterdir()}
    assert left == {"bank.hdf", "signals.hdf", "v.csv", "v.png"}


@pytest.mark.slow
def test_summaries_and_the_plot(bank):
    result = verify_bank(
        bank, draw_signals(REGION, 50, "IMRPhenomD", max_spin=0.9), NOISE
    )
    values, volumes = result.fitting_factor, result.sigma**3
    assert result.share_below(np.sort(values)[10]) == 0.2
    assert result.percentile(50) == pytest.approx(np.median(values))
    kept = (volumes * values**3).sum() / volumes.sum()
    assert result.event_rate_kept(weighted=True) == pytest.approx(kept)
    distribution, masses, spins, _ = plot_verification(result).axes
    assert np.array_equal(distribution.lines[0].get_xdata(), np.sort(values))
    for axes in masses, spins:
        assert axes.collections[0].get_array()[-1] == values.min()


@pytest.mark.slow
def test_hybrids_as_signals(folder, cli):
    hybrid = hybridize(stand_in("IMRPhenomT", 2))
    hybrid.write("hybrid.h5")
    words = shlex.split(
        "verify --bank-file bank.hdf --hybrid-files hybrid.h5 --output-file v.csv"
    )
    status, output, _ = cli(*words)
    assert status == 0 and "stand-in" in output
    assert column("v.csv", "mass1")[[0, -1]] == pytest.approx([32, 70], rel=3e-3)
    assert column("v.csv", "fitting_factor").min() > 0.96
    assert cli(*words, "--total-mass", 60, 2)[0] == 0
    good, short = rows_of("v.csv")
    assert "does not reach down" in short["error"]
    template = float(good["template_mass1"]), float(good["template_mass2"])
    expected = match(
        lambda f: hybrid.strain(f, 60),
        lambda f: get_family(PLUS).strain(f, *template),
        NOISE,
    )
    assert float(good["fitting_factor"]) == pytest.approx(expected, abs=3e-4)


@pytest.mark.slow
def test_a_hybrids_higher_modes_show_what_the_bank_loses(bank, folder, cli):
    hybrid = hybridize(stand_in("IMRPhenomTHM", 4, modes="all"), modes="all")
    hybrid.write("hybrid.h5")
    words = "verify --bank-file bank.hdf --hybrid-files hybrid.h5 --total-mass 85"
    status, output, errors = cli(*words.split(), "--output-file", "v.csv")
    assert (status, errors) == (0, "") and "10 signals" in output
    found, tilt = (
        column("v.csv", "fitting_factor"),
        np.sin(column("v.csv", "inclination")),
    )
    assert found[tilt.argmax()] < 0.95 < found[tilt.argmin()]
    # Our own model with higher modes loses as much, but for its orbital phase.
    turned = hybrid_signals([hybrid], [85], orientations=10).parameters
    same = verify_bank(bank, Signals(turned, "PhenomNonSpinHM"), NOISE)
    assert same.fitting_factor.mean() == pytest.approx(found.mean(), abs=0.01)


def test_a_custom_calibration_serves_as_templates_and_signals(folder, cli):
    get_family(PLUS).write("plus.json")
    words = shlex.split("verify --bank-file bank.hdf --num-signals 20 --output-file")
    assert cli(*words, "a.csv")[0] == 0
    custom = shlex.split(
        "--approximant PhenomNonSpinCustom --calibration-file plus.json"
    )
    assert cli(*words, "b.csv", *custom)[0] == 0
    assert np.array_equal(*(column(f, "fitting_factor") for f in ("a.csv", "b.csv")))


def test_signals_are_drawn_across_a_bank_that_names_no_region(bank, folder, cli):
    with h5py.File("plain.hdf", "w") as file:
        file.update(mass1=bank.mass2, mass2=bank.mass1)
    words = shlex.split(
        "verify --bank-file plain.hdf --num-signals 50 --output-file v.csv"
    )
    assert "pass --approximant" in cli(*words)[2]
    assert cli(*words, "--approximant", PLUS, "--max-mass-ratio", 2)[0] == 0
    assert 1.8 < (column("v.csv", "mass1") / column("v.csv", "mass2")).max() <= 2
    assert column("v.csv", "fitting_factor").min() > 0.97
    with pytest.raises(InputError, match="names no approximant"):
        read_signals("plain.hdf")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--signal-approximant IMRPhenomDD", "did you mean IMRPhenomD"),
        ("--max-spin 0.5", "no signal could be made"),
        ("--max-spin 2", "--max-spin 2"),
        ("--seed -1", "--seed -1"),
        ("--num-signals 99999999999", "cannot draw"),
        ("--signal-file bank.hdf --min-mass 3", "--min-mass has no effect"),
        ("--low-frequency-cutoff 3000", "no template has anything"),
        ("--checkpoint-file bank.hdf", "no checkpoint"),
    ],
)
def test_bad_requests_get_one_line(folder, cli, words, message):
    status, output, errors = cli("verify", "--bank-file", "bank.hdf", *words.split())
    assert (status, output) == (1, "")
    *warned, last = errors.splitlines()
    assert message in last
    # Only a band other than the bank's is also warned of.
    assert len(warned) == ("--low-frequency-cutoff 3000" in words)


def test_finished_work_is_kept_and_not_repeated(bank, tmp_path, monkeypatch):
    signals, journal = draw_signals(REGION, 40, "IMRPhenomD"), tmp_path / "journal"
    verify = functools.partial(verify_bank, bank, signals, cross_check=0)
    whole = verify(NOISE)
    calls, original = [], many_signals._task

    def interrupted(*arguments):
        calls.append(None)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return original(*arguments)

    monkeypatch.setattr(many_signals, "_task", interrupted)
    monkeypatch.setattr(many_signals, "LARGEST_BATCH", 5)
    with pytest.raises(KeyboardInterrupt):
        verify(NOISE, checkpoint_file=journal)
    with journal.open("a") as stream:
        stream.write("[3, 0.5")  # As a kill in the middle of a line leaves it.
    result = verify(NOISE, checkpoint_file=journal)
    assert (result.resumed, len(calls)) == (25, 9)
    assert np.array_equal(result.fitting_factor, whole.fitting_factor)
    with pytest.warns(PhenomNonSpinWarning, match="other inputs"):
        assert verify("Virgo2007", checkpoint_file=journal).resumed == 0


@pytest.mark.slow
def test_workers_report_slow_signals_one_by_one(bank, tmp_path, monkeypatch):
    signals, journal = draw_signals(REGION, 70, "IMRPhenomT"), tmp_path / "journal"
    whole = verify_bank(bank, signals, NOISE, cross_check=0)
    reported, on_disk, original = [], [], Checkpoint.add

    def add(checkpoint, rows):
        original(checkpoint, rows)
        reported.append(len(rows))
        on_disk.append(journal.read_text().count("\n") - 1)

    monkeypatch.setattr(Checkpoint, "add", add)
    monkeypatch.setattr(many_signals, "_TASK_SECONDS", -1)  # Every signal is slow.
    result = verify_bank(
        bank, signals, NOISE, checkpoint_file=journal, nprocesses=2, cross_check=0
    )
    assert reported == [1] * 70
    assert on_disk == list(range(1, 71))
    assert np.array_equal(result.fitting_factor, whole.fitting_factor)


@pytest.mark.slow
def test_a_checkpoint_of_the_first_release_resumes_where_it_is_right(
    repository, tmp_path
):
    folder = repository / "tests/fixtures/v1"
    bank, signals = read_bank(folder / "bank.hdf"), read_signals(folder / "signals.hdf")
    noise = NoiseCurve([25, 60, 200, 1000], [4e-46, 2e-47, 1e-47, 4e-47])
    journal = shutil.copy(folder / "verify.checkpoint", tmp_path)
    result = verify_bank(
        bank, signals, noise, checkpoint_file=journal, cross_check="all"
    )
    # That release could not make the last signal.
    assert result.resumed == 4 and not any(result.errors)
    assert result.cross_check_difference() < 1e-3

    # It would have left f_final out, and written the same file.
    journal = shutil.copy(folder / "verify.checkpoint", tmp_path)
    cut = Signals({**signals.parameters, "f_final": np.full(5, 60)}, signals.models)
    with pytest.warns(PhenomNonSpinWarning, match="other inputs"):
        result = verify_bank(bank, cut, noise, checkpoint_file=journal, cross_check=0)
    assert result.resumed == 0


def test_the_cross_check_takes_the_worst_and_warns_of_a_wrong_result(bank, monkeypatch):
    signals = draw_signals(REGION, 30, "IMRPhenomD")
    result = verify_bank(bank, signals, NOISE, cross_check=4)
    checked = np.flatnonzero(np.isfinite(result.pycbc_match))
    assert len(checked) == 4 and {*result.fitting_factor.argsort()[:2]} < {*checked}
    assert 0 < result.cross_check_difference() < 3e-4

    right = Search.best

    def wrong(*arguments):
        found = right(*arguments).items()
        return {row: best._replace(match=best.match - 0.01) for row, best in found}

    monkeypatch.setattr(Search, "best", wrong)
    with pytest.warns(PhenomNonSpinWarning, match="pycbc.filter.match gives"):
        assert verify_bank(bank, signals, NOISE).cross_check_difference() > 1e-3


def test_the_summary_says_what_was_cross_checked(folder, cli, monkeypatch):
    words = shlex.split(
        "verify --bank-file bank.hdf --num-signals 8 --output-file v.csv"
    )
    assert "match on 8 signals" in cli(*words, "--cross-check", "all")[1]
    again = column("v.csv", "pycbc_match")
    assert again == pytest.approx(column("v.csv", "fitting_factor"), abs=3e-4)
    assert "cross-check" not in cli(*words, "--cross-check", 0)[1]
    monkeypatch.setattr(cross_check, "_DEFAULT_SAMPLES", 100)
    assert "cross-check: 6 signals too long" in cli(*words)[1]
    assert cli(*words, "--cross-check", "some")[0] == 2


COMMAND = shlex.split(
    "verify --bank-file bank.hdf --signal-approximant IMRPhenomXAS --max-spin 0.3 "
    "--num-signals 1500 --cross-check 2 --output-file"
)


@pytest.mark.skipif(not MPIEXEC.exists(), reason="needs mpiexec")
@pytest.mark.slow
def test_processes_ranks_and_a_killed_run_give_the_same_file(folder, cli, execute):
    summary = cli(*COMMAND, "one.csv")[1]
    assert execute(*PROGRAM, *COMMAND, "two.csv", "--nprocesses", 2) == summary.replace(
        "one.csv", "two.csv"
    )
    assert execute(
        MPIEXEC, "-n", 3, *PROGRAM, *COMMAND, "ranks.csv"
    ) == summary.replace("one.csv", "ranks.csv")

    journal = folder / "killed.csv.checkpoint"
    with subprocess.Popen([*PROGRAM, *COMMAND, "killed.csv"]) as process:
        while process.poll() is None and not (
            journal.exists() and journal.stat().st_size > 2000
        ):
            time.sleep(0.005)
        process.kill()
    assert process.returncode == -signal.SIGKILL and not Path("killed.csv").exists()
    assert "resumed with" in cli(*COMMAND, "killed.csv")[1]
    assert not journal.exists()
    for name in "two.csv", "ranks.csv", "killed.csv":
        assert Path(name).read_bytes() == Path("one.csv").read_bytes()


@pytest.mark.skipif(not MPIEXEC.exists(), reason="needs mpiexec")
@pytest.mark.slow
def test_bad_input_ends_all_ranks_with_one_message(folder):
    command = [MPIEXEC, "-n", "3", *PROGRAM, "verify", "--bank-file", "missing.hdf"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.count("\n") == 1 and "does not exist" in done.stderr


@pytest.mark.skipif(not MPIEXEC.exists(), reason="needs mpiexec")
@pytest.mark.slow
def test_compare_gives_the_same_file_on_ranks(folder, cli, execute):
    command = "compare", "--signal-approximant", "IMRPhenomD", "--total-mass", 40, 90
    assert cli(*command, "--output-file", "alone.csv")[0] == 0
    text = execute(MPIEXEC, "-n", 3, *PROGRAM, *command, "--output-file", "spread.csv")
    assert text.count("Least faithfulness") == 1
    assert Path("spread.csv").read_bytes() == Path("alone.csv").read_bytes()


@pytest.mark.slow
def test_the_example_finds_both_events_in_both_detectors(
    repository, data_file, execute
):
    files = [
        data_file(f"strain/{site}-{site}1_LOSC_4_V2-{start}-32.hdf5")
        for site in "HL"
        for start in (1126259446, 1135136334)
    ]
    output = execute(
        sys.executable, repository / "examples/search_real_data.py", *files
    )
    found = [line.split() for line in output.splitlines() if " SNR " in line]
    assert [words[0] for words in found] == ["H1", "L1", "H1", "L1"]
    times = [1126259462.42] * 2 + [1135136350.65] * 2
    for words, merger, least in zip(found, times, (17, 12, 8.5, 6), strict=True):
        assert float(words[2]) > least and abs(float(words[5]) - merger) < 0.03
