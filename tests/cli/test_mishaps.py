"""Streams as outputs, repeated options, a lack of memory, and files with no data."""

import argparse
import contextlib
import importlib
import io
import os
import subprocess
import sys
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin._support.files import check_writable, write_bytes
from pycbc_phenomnonspin._support.hdf5 import open_hdf5
from pycbc_phenomnonspin.cli import SUBCOMMANDS
from pycbc_phenomnonspin.cli._parser import Parser

PROGRAM = [sys.executable, "-m", "pycbc_phenomnonspin"]
NOISE = "noise --psd-model AdvancedLIGO2007 --high-frequency-cutoff 100"
WAVEFORM = "waveform --mass1 60 --mass2 50"
HYBRIDIZE = "hybridize --nr-approximant IMRPhenomT --mass-ratio 2"
BANK = "bank --min-mass 30 --max-mass 40"
VERIFY = "verify --bank-file bank.hdf --num-signals 3 --seed 1 --cross-check 0"
COMPARE = "compare --signal-approximant PhenomNonSpin --mass-ratio 2 --total-mass 80"
READERS = [
    "noise --psd-file",
    "verify --num-signals 3 --bank-file",
    "verify --bank-file bank.hdf --signal-file",
    f"{BANK} --input-file",
    "compare --hybrid-files",
    "hybridize --nr-file",
]


@pytest.fixture(autouse=True)
def in_folder_with_a_bank(tmp_path, monkeypatch, repository):
    monkeypatch.chdir(tmp_path)
    Path("bank.hdf").symlink_to(repository / "tests/fixtures/v1/bank.hdf")


@pytest.fixture
def log():
    """A descriptor that appends to job.log, as a shell's ``>>`` opens it."""
    Path("job.log").write_bytes(b"earlier\n")
    with Path("job.log").open("ab") as stream:
        yield stream.fileno()


def assert_one_message(result, text):
    status, _, errors = result
    assert (status, errors.count("\n")) == (1, 1), errors
    assert text in errors


@pytest.mark.parametrize("folder", ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"])
def test_a_descriptor_is_written_through_by_any_name(folder, log):
    if not Path(folder).exists():
        pytest.skip(f"needs {folder}")
    Path("folder").symlink_to(folder)
    Path("link").symlink_to(f"folder/{log}")
    Path("second").symlink_to("link")
    names = f"{folder}/{log}", f"folder/{log}", "link", "second"
    for name in names:
        write_bytes(name, b"more\n")
        with pytest.raises(InputError, match="open stream"):
            check_writable(name)
    assert Path("job.log").read_bytes() == b"earlier\n" + b"more\n" * len(names)


def test_a_descriptor_that_is_not_ours_to_write_is_refused():
    Path("input.txt").write_text("precious")
    with Path("input.txt").open() as stream:
        paths = f"/dev/fd/{stream.fileno()}", "/dev/fd/987", f"/dev/fd/{10**30}"
        for path in paths:
            with pytest.raises(InputError, match="open for writing"):
                write_bytes(path, b"more")
    assert Path("input.txt").read_text() == "precious"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "name"),
    [
        (f"{NOISE} --output-file", "out.txt"),
        (f"{NOISE} --plot-file", "out.png"),
        (f"{WAVEFORM} --output-file", "out.npy"),
        (f"{HYBRIDIZE} --output-file", "out.hdf"),
        (f"{BANK} --output-file", "out.hdf"),
        (f"{VERIFY} --output-file", "out.csv"),
        (f"{COMPARE} --output-file", "out.csv"),
        ("horizon --total-mass 50 --output-file", "out.csv"),
    ],
)
def test_every_output_appends_to_a_log_what_a_file_gets(command, name, cli, log):
    assert cli(*command.split(), name)[0] == 0
    expected = Path(name).read_bytes()
    Path(name).unlink()
    Path(name).symlink_to(f"/dev/fd/{log}")
    assert cli(*command.split(), name)[0] == 0
    assert Path("job.log").read_bytes() == b"earlier\n" + expected


@pytest.mark.parametrize("command", [BANK, VERIFY])
def test_a_log_cannot_be_a_checkpoint(command, cli, log):
    result = cli(*command.split(), "--checkpoint-file", f"/dev/fd/{log}")
    assert_one_message(result, "open stream")
    assert Path("job.log").read_bytes() == b"earlier\n"


@pytest.mark.slow
def test_the_summary_leaves_the_standard_output_to_a_file(log):
    command = [*PROGRAM, *NOISE.split(), "--output-file", "/dev/stdout"]
    piped = subprocess.run(command, capture_output=True, check=True)
    assert np.loadtxt(io.BytesIO(piped.stdout)).shape[1] == 2
    assert b"Lowest ASD" in piped.stderr
    subprocess.run(command, stdout=log, check=True)
    assert Path("job.log").read_bytes() == b"earlier\n" + piped.stdout


@pytest.mark.parametrize("command", ["hybridize --nr-file", "calibrate --nr-files"])
def test_no_output_replaces_a_file_of_a_run(command, cli):
    Path("run").mkdir()
    Path("run/h22.txt").write_text("precious")
    result = cli(*command.split(), "run", "--output-file", "run/h22.txt")
    assert_one_message(result, "may be its data")


def test_the_last_of_a_repeated_option_wins_with_a_warning(cli):
    status, text, errors = cli(*WAVEFORM.split(), "--mass1=70", "--mass1", 80)
    assert status == 0 and "80 + 50" in text
    assert errors.count("\n") == 1
    assert "warning: --mass1 is given more than once" in errors
    assert "80, in place of 60 70" in errors


@pytest.mark.parametrize("subcommand", SUBCOMMANDS)
def test_every_option_that_can_lose_a_value_warns(subcommand):
    parser = Parser()
    module = importlib.import_module(f"pycbc_phenomnonspin.cli.{subcommand}")
    module.add_arguments(parser)
    defaults = {action.dest: action.default for action in parser._actions}
    defaults |= parser._defaults
    for action in parser._actions:
        if action.nargs == 0:
            continue
        option, kept = action.option_strings[0], argparse.Namespace(**defaults)
        with warnings.catch_warnings(record=True) as own_warnings:
            warnings.simplefilter("always")
            for value in "11111", "22222":
                action(parser, kept, [value], option)
        is_lost = "11111" not in str(kept)
        assert not parser.repeated_options([option, "11111"])
        messages = parser.repeated_options([option, "11111", option, "22222"])
        assert len(messages) + len(own_warnings) == is_lost, option


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on memory")
def test_a_waveform_too_long_for_the_memory_gets_one_message():
    words = "waveform --mass1 100 --mass2 1e-4 --output-file w.txt"
    command = ["bash", "-c", f'ulimit -v 3000000; exec "$@" {words}', "-", *PROGRAM]
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    warning, error = done.stderr.splitlines()
    assert done.returncode == 1 and "extrapolates" in warning
    assert "out of memory" in error and "raise --delta-f" in error
    assert [path.name for path in Path().iterdir()] == ["bank.hdf"]


@pytest.mark.parametrize(
    "command", [NOISE, HYBRIDIZE, BANK, "reproduce --output-dir r"]
)
def test_any_subcommand_may_run_out_of_memory(command, cli, monkeypatch):
    words = command.split()
    run = f"pycbc_phenomnonspin.cli.{words[0]}.run"
    monkeypatch.setattr(run, lambda _: np.empty(2**58))
    assert_one_message(cli(*words), "out of memory (Unable to allocate")


@pytest.mark.parametrize("command", READERS)
@pytest.mark.parametrize("name", ["data.hdf", "data.xml.gz"])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\n", "Git LFS"),
        ("/annex/objects/SHA256E-s1024--4d7a.hdf\n", "git-annex"),
        ("\ufeff\n\n<!DOCTYPE html>\n<html><body>404</body></html>", "web page"),
        ('<?xml version="1.0"?>\n<!-- Sign-in -->\n<html></html>', "web page"),
    ],
)
def test_a_placeholder_is_named(command, name, content, cause, cli):
    Path(name).write_text(content, "utf-8")
    assert_one_message(cli(*command.split(), name), cause)


_WRITER = """
import sys, h5py
with h5py.File(sys.argv[1], "a", libver="latest") as file:
    if sys.argv[2] == "shared":
        file.swmr_mode = True
    print("open", flush=True)
    input()
"""


@contextlib.contextmanager
def being_written(path, sharing="alone"):
    command = [sys.executable, "-c", _WRITER, path, sharing]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as writer:
        assert writer.stdout.readline() == "open\n"
        try:
            yield
        finally:
            writer.communicate("\n")


@pytest.mark.slow
@pytest.mark.skipif("HDF5_USE_FILE_LOCKING" in os.environ, reason="needs HDF5's locks")
@pytest.mark.parametrize("sharing", ["alone", "shared"])
def test_a_locked_file_is_not_called_damaged(sharing, cli):
    Path("run").mkdir()
    Path("run/times.txt").write_text("1 2 3\n")
    with h5py.File("run/data.hdf", "w", libver="latest") as file:
        file["mass1"] = [30.0]
    with being_written("run/data.hdf", sharing):
        for command in READERS:
            result = cli(*command.split(), "run/data.hdf")
            assert_one_message(result, "locked by another process")
        assert_one_message(cli("hybridize", "--nr-file", "run"), "locked")
    with open_hdf5(Path("run/data.hdf")) as file:
        assert file["mass1"][0] == 30
