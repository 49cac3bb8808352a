"""A failed write leaves one message, the earlier file, and no other."""

import contextlib
import os
import resource
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin.bank import Bank

FIXTURES = Path(__file__).with_name("fixtures") / "v1"
PROGRAM = [sys.executable, "-m", "pycbc_phenomnonspin"]
BANK = "bank --min-mass 30 --max-mass 40"
VERIFY = "verify --bank-file inputs/bank.hdf --num-signals 30 --seed 1 --cross-check 0"
HYBRIDIZE = "hybridize --nr-approximant IMRPhenomT --mass-ratio"
WAVEFORM = "waveform --mass1 60 --mass2 50"
NOISE = "noise --psd-model aLIGOZeroDetHighPower --high-frequency-cutoff 100"
COMPARE = "compare --signal-approximant PhenomNonSpin --mass-ratio 2 --total-mass 80"
CALIBRATE = "calibrate --form paper --total-mass 80 --hybrid-files 1.hdf 2.hdf 3.hdf"
WRITERS = [
    *(f"{BANK} --output-file out.{ending}" for ending in ("hdf", "xml", "xml.gz")),
    f"{VERIFY} --output-file out.csv",
    f"{HYBRIDIZE} 2 --output-file out.hdf",
    f"{HYBRIDIZE} 2 --lvcnr-output-file out.h5",
    *(
        f"{WAVEFORM} --output-file out.{ending}"
        for ending in ("txt", "txt.gz", "csv", "npy", "hdf")
    ),
    *(f"{NOISE} --output-file out.{ending}" for ending in ("txt", "txt.gz")),
    *(f"{NOISE} --plot-file out.{ending}" for ending in ("png", "pdf", "svg")),
    "horizon --total-mass 50 --output-file out.csv",
    f"{COMPARE} --output-file out.csv",
    f"{CALIBRATE} --output-file out.json",
]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("inputs").symlink_to(FIXTURES)
    # Under the limit, Python could leave truncated .pyc files.
    monkeypatch.setattr(sys, "dont_write_bytecode", True)


@contextlib.contextmanager
def file_size_limit(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def contents(folder="."):
    paths = Path(folder).iterdir()
    return {path.name: path.read_bytes() for path in paths if path.is_file()}


def assert_one_message(result, text):
    status, _, errors = result
    assert (status, errors.count("\n")) == (1, 1), errors
    assert text in errors


@pytest.mark.slow
@pytest.mark.parametrize("command", WRITERS)
def test_every_writer_keeps_the_earlier_file(cli, command):
    if command.startswith("calibrate"):
        for ratio in 1, 2, 3:
            cli(*f"{HYBRIDIZE} {ratio} --output-file {ratio}.hdf".split())
    words = command.split()
    assert cli(*words)[0] == 0
    earlier, name = contents(), words[-1]
    # The write fails near its end, where a buffer may hide that until the file closes.
    with file_size_limit(len(earlier[name]) - 30):
        result = cli(*words)
    assert_one_message(result, f"cannot write {name}: File too large")
    if words[0] in ("bank", "verify"):
        Path(f"{name}.checkpoint").unlink()  # It must have stayed.
    assert contents() == earlier


@pytest.mark.slow
@pytest.mark.parametrize("nprocesses", [1, 2])
@pytest.mark.parametrize(
    ("command", "name", "limit"),
    [("bank --min-mass 6 --max-mass 30", "out.hdf", 30_000), (VERIFY, "out.csv", 1000)],
)
def test_a_checkpoint_cut_short_resumes(cli, command, name, limit, nprocesses):
    words = f"{command} --nprocesses {nprocesses} --output-file {name}".split()
    assert cli(*words)[0] == 0
    earlier = contents()
    for size in 50, limit:  # In the checkpoint's first line, and among its rows.
        with file_size_limit(size):
            result = cli(*words)
        assert_one_message(result, f"{name}.checkpoint: File too large")
        left = contents()
        checkpoint = left.pop(f"{name}.checkpoint", b"")
        assert left == earlier
    assert len(checkpoint) == limit and checkpoint.count(b"\n") >= 2
    Path(name).unlink()
    assert cli(*words)[::2] == (0, "")
    assert contents() == earlier


@pytest.mark.slow
def test_a_failed_report_replaces_none_of_the_earlier_one(cli):
    import matplotlib.font_manager  # noqa: F401 (It may write a cache.)

    Path("report").mkdir()
    for name in "index.html", "claims.csv", "refit.json":
        Path("report", name).write_text("An earlier run by pycbc_phenomnonspin")
    earlier = contents("report")
    with file_size_limit(40_000):  # Some of the files fit, and some do not.
        result = cli("reproduce", "--output-dir", "report")
    assert_one_message(result, ": File too large")
    assert "report/." not in result[2]
    assert contents("report") == earlier


@pytest.mark.parametrize(
    "name", ["index.html", pytest.param("claims.csv", marks=pytest.mark.slow)]
)
def test_a_report_replaces_no_file_that_is_not_a_reports(name, cli):
    Path("site").mkdir()
    Path("site", name).write_text("precious")
    assert_one_message(cli("reproduce", "--output-dir", "site"), f"site/{name} exists")
    assert contents("site") == {name: b"precious"}


def test_in_python_a_failed_write_is_an_os_error():
    with file_size_limit(100), pytest.raises(OSError, match=r"write out\.hdf") as error:
        Bank([30], [20]).write("out.hdf")
    assert isinstance(error.value, InputError)
    assert not contents()


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("command", ["--version", "bank --help", BANK])
def test_standard_output_on_a_full_disk(command, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [*PROGRAM, *command.split()], stdout=full, stderr=subprocess.PIPE, text=True
        )
    result = done.returncode, None, done.stderr
    assert_one_message(result, "cannot write standard output: No space left")


def test_a_closed_standard_output_is_no_error(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)  # As Python sets it after `>&-`.
        assert cli(*NOISE.split(), "--output-file", "out.txt")[0] == 0
    assert list(contents()) == ["out.txt"]


def test_a_tilde_means_what_it_does_in_a_shell(cli, tmp_path, monkeypatch):
    Path("home").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in "~/bank.hdf", "~bank.hdf":
        files = "--output-file", name, "--checkpoint-file", "~/checkpoint"
        assert cli(*BANK.split(), *files)[0] == 0
        assert cli(*VERIFY.split(), "--bank-file", name)[0] == 0
    assert [*contents("home"), *contents()] == ["bank.hdf", "~bank.hdf"]


@pytest.mark.parametrize("path", ["~nobody-here/x.hdf", "loop.hdf", "loop.hdf/x.hdf"])
@pytest.mark.parametrize(
    "command",
    [
        f"{BANK} --output-file",
        f"{BANK} --checkpoint-file",
        f"{BANK} --psd-file",
        "verify --num-signals 30 --bank-file",
        "hybridize --nr-file",
    ],
)
def test_a_path_that_leads_nowhere_gets_one_message(cli, command, path):
    Path("loop.hdf").symlink_to("loop.hdf")
    assert_one_message(cli(*command.split(), path), path)
    assert not contents()


@pytest.mark.parametrize("path", ["loop", "loop/report"])
def test_a_report_is_refused_a_loop_of_links(cli, path):
    Path("loop").symlink_to("loop")
    assert_one_message(cli("reproduce", "--output-dir", path), "broken link")


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_new_file_is_as_private_as_the_old_and_synced_first(mode, monkeypatch):
    file, synced = Path("bank.hdf"), []
    file.write_text("earlier")
    file.chmod(mode)
    Path("link.hdf").symlink_to(file)

    def record(descriptor):
        synced.append((os.fstat(descriptor), file.read_bytes() == b"earlier"))

    monkeypatch.setattr(os, "fsync", record)
    Bank([30], [20]).write("link.hdf")
    (temporary, is_before_renaming), (folder, is_folder_before) = synced
    assert is_before_renaming and not is_folder_before and stat.S_ISDIR(folder.st_mode)
    assert temporary.st_size == file.stat().st_size
    assert stat.S_IMODE(temporary.st_mode) == stat.S_IMODE(file.stat().st_mode) == mode
    assert Path("link.hdf").is_symlink()
