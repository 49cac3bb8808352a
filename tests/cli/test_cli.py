"""What every subcommand has in common, and `waveform`."""

import sys

import h5py
import numpy as np
import pytest
from pycbc.waveform import get_fd_waveform

from pycbc_phenomnonspin import InputError, __version__
from pycbc_phenomnonspin._support.files import atomic_path, write_csv
from pycbc_phenomnonspin.cli import SUBCOMMANDS

BINARY = ["--mass1", 30, "--mass2", 20]
# Each subcommand, with a place for an input file.
READING = {
    "waveform": [*BINARY, "--approximant", "PhenomNonSpinCustom", "--calibration-file"],
    "noise": ["--psd-file"],
    "horizon": ["--asd-file"],
    "hybridize": ["--nr-file"],
    "calibrate": ["--hybrid-files"],
    "compare": ["--hybrid-files"],
    "bank": ["--min-mass", 30, "--max-mass", 40, "--psd-file"],
    "verify": ["--num-signals", 5, "--bank-file"],
    "sensitivity": ["--bank-file"],
    "reproduce": ["--nr-files"],
}


def output_option(subcommand):
    return "--output-dir" if subcommand == "reproduce" else "--output-file"


def assert_one_message(result, *parts):
    status, _, error = result
    assert status in (1, 2)
    assert len(error.splitlines()) == 1
    for part in parts:
        assert part in error


def test_help_imports_nothing_heavy(execute):
    code = f"""
import contextlib, sys
from pycbc_phenomnonspin.cli import main
for name in {list(SUBCOMMANDS)}:
    with contextlib.suppress(SystemExit):
        main([name, "--help"])
print(*sorted({{"numpy", "pycbc", "lal", "h5py", "tqdm"}} & set(sys.modules)), "loaded")
"""
    text = execute(sys.executable, "-c", code)
    assert text.count("usage:") == len(SUBCOMMANDS)
    assert text.splitlines()[-1] == "loaded"


def test_version_names_the_kernel(execute):
    assert execute("pycbc_phenomnonspin", "--version").startswith(
        f"pycbc_phenomnonspin {__version__} (kernel: "
    )


def test_typing_mistakes_get_a_suggestion(cli):
    assert_one_message(cli("wavefrom"), "did you mean waveform?")
    assert_one_message(cli("waveform", "--mas1", 30), "did you mean --mass1?")
    assert_one_message(cli("waveform", "--mass1", "3O", "--mass2", 1), "'3O'")
    result = cli("waveform", *BINARY, "--approximant", "phenomnonspinplus")
    assert_one_message(result, "did you mean PhenomNonSpinPlus?")
    assert_one_message(cli(), "name a subcommand")


@pytest.mark.parametrize("subcommand", SUBCOMMANDS)
@pytest.mark.parametrize("contents", [None, b"", b"\x80\x04not what it should be\x00"])
def test_bad_input_file_gets_one_message(subcommand, contents, cli, tmp_path):
    source, output = tmp_path / "input.hdf", tmp_path / "output.hdf"
    if contents is not None:
        source.write_bytes(contents)
    words = subcommand, *READING[subcommand], source, output_option(subcommand), output
    assert_one_message(cli(*words), "input.hdf")
    assert not output.exists()


@pytest.mark.parametrize("subcommand", SUBCOMMANDS)
def test_unwritable_output_is_refused_before_any_input_is_read(
    subcommand, cli, tmp_path
):
    (tmp_path / "file").touch()
    output = tmp_path / "file" / "output.hdf"
    words = (
        subcommand,
        *READING[subcommand],
        "absent",
        output_option(subcommand),
        output,
    )
    assert_one_message(cli(*words), "cannot write")


def test_output_may_not_replace_an_input(cli, tmp_path):
    path = tmp_path / "hybrid.h5"
    path.write_text("precious")
    assert_one_message(
        cli("compare", "--hybrid-files", path, "--output-file", path), "both"
    )
    assert path.read_text() == "precious"


def test_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "result.txt"
    path.write_text("old")
    with pytest.raises(InputError), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise InputError("failed")
    assert ([*tmp_path.iterdir()], path.read_text()) == ([path], "old")


def test_text_in_csv_is_no_formula(tmp_path):
    write_csv(tmp_path / "t.csv", ["name", "value"], [["=1+1", -2.5]])
    assert (tmp_path / "t.csv").read_text() == "name,value\n'=1+1,-2.5\n"


@pytest.mark.parametrize(("name", "separator"), [("h.txt", None), ("h.csv", ",")])
def test_waveform_writes_what_pycbc_gives(
    name, separator, cli, tmp_path, saved_figures
):
    status, text, _ = cli(
        "waveform", *BINARY, "--delta-f", 0.25, "--inclination", 1,
        "--output-file", tmp_path / name, "--plot-file", tmp_path / "h.png",
    )  # fmt: skip
    assert status == 0
    assert "PhenomNonSpinPlus" in text
    table = np.loadtxt(tmp_path / name, delimiter=separator, skiprows=1)
    expected = get_fd_waveform(
        approximant="PhenomNonSpinPlus", mass1=30, mass2=20, delta_f=0.25, f_lower=20,
        inclination=1,
    )  # fmt: skip
    for column, h in zip((1, 3), expected, strict=True):
        np.testing.assert_allclose(table[:, column : column + 2] @ [1, 1j], h.numpy())
    spectrum, in_time = saved_figures[0].axes
    frequencies, amplitudes = spectrum.lines[0].get_data()
    assert frequencies[0] == 20
    np.testing.assert_allclose(amplitudes[:100], abs(expected[0].numpy()[80:180]))
    assert [line.get_label() for line in in_time.lines] == ["$h_+$", r"$h_\times$"]
    assert in_time.get_xlim()[0] < 0 < in_time.get_xlim()[1]


def test_waveform_in_time_peaks_at_zero(cli, tmp_path):
    for name in "h.txt", "h.npy", "h.hdf":
        cli("waveform", *BINARY, "--domain", "time", "--output-file", tmp_path / name)
    time, plus, cross = np.loadtxt(tmp_path / "h.txt", unpack=True)
    assert abs(time[np.hypot(plus, cross).argmax()]) < 1e-3
    np.testing.assert_allclose(np.load(tmp_path / "h.npy")[:, 1], plus)
    with h5py.File(tmp_path / "h.hdf") as file:
        np.testing.assert_allclose(file["hcross"], cross)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--low-frequency-cutoff", 2000], "lower the cutoff"),
        (["--low-frequency-cutoff", 0.01, "--output-file", "h.npy"], "over the limit"),
        (["--modes", "all", 66], "no mode '66'"),
        (["--domain", "time", "--sample-rate", 256], "sample rate of 256"),
        (["--inclination", "nan"], "inclination"),
        (["--plot-file", "h.doc"], "picture format"),
        (["--calibration-file", "mine.json"], "PhenomNonSpinCustom"),
    ],
)
def test_waveform_refusals(words, message, cli):
    assert_one_message(cli("waveform", *BINARY, *words), message)
