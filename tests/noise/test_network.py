"""Several detectors: their harmonic mean, in Python and on the command line."""

import pickle
import re
import shlex

import h5py
import numpy as np
import pycbc
import pycbc.detector
import pycbc.psd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pycbc.types import FrequencySeries

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin.bank import chirp_time_metric
from pycbc_phenomnonspin.noise import (
    NoiseCurve,
    is_ground_prefix,
    noise_curve,
    read_asd_file,
    read_psd_file,
    write_psd_file,
)
from pycbc_phenomnonspin.plots import plot_noise

LIGO, VIRGO = "aLIGOZeroDetHighPower", "AdvVirgo"
BOTH = "--psd-model", f"H1:{LIGO}", f"V1:{VIRGO}"
BAND = np.arange(20, 511)
no_warnings = pytest.mark.filterwarnings(
    "error::pycbc_phenomnonspin.PhenomNonSpinWarning"
)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def series(model):
    return pycbc.psd.from_string(model, 513, 1.0, 15)


def harmonic_mean(*psds):
    with np.errstate(divide="ignore"):
        return len(psds) / sum(1 / np.asarray(psd) for psd in psds)


def written_mean(cli, *words):
    status, _, errors = cli("noise", *words, "--output-file", "mean.txt")
    assert (status, errors) == (0, "")
    return read_psd_file("mean.txt")


def rough_curve(seed):
    """A curve with its own band and grid, and lines, and a masked stretch."""
    rng = np.random.default_rng(seed)
    ends = rng.uniform(5, 40), rng.uniform(200, 2000)
    frequencies = np.sort(np.exp(rng.uniform(*np.log(ends), 60)))
    values = 1e-46 * np.exp(rng.normal(0, 1, 60))
    values[rng.integers(60, size=4)] *= 1e8
    values[rng.integers(1, 59)] = np.inf
    return NoiseCurve(frequencies, values, name=f"curve{seed}")


@given(st.lists(st.integers(0, 999), min_size=2, max_size=5, unique=True))
def test_the_mean_holds_at_lines_masks_and_band_edges(seeds):
    curves = [rough_curve(seed) for seed in seeds]
    mean = noise_curve(curves)
    rows = np.concatenate([curve.frequencies for curve in curves])
    beside = np.outer(rows, [1 - 1e-7, 1, 1 + 1e-7]).ravel()
    points = np.concatenate([beside, np.geomspace(4, 2500, 5000)])
    expected = harmonic_mean(*(curve.psd(points) for curve in curves))
    np.testing.assert_allclose(mean.psd(points), expected, rtol=3e-4)
    # The squared SNR in the mean is the mean of the detectors' own.
    cells = np.geomspace(4, 2500, 8)
    each = [curve.inverse_integral(cells, power=-7 / 3) for curve in curves]
    together = mean.inverse_integral(cells, power=-7 / 3)
    np.testing.assert_allclose(together, np.mean(each, axis=0), rtol=3e-4, atol=1e30)


@no_warnings
def test_the_mean_of_measured_curves_survives_writing(data_file):
    curves = {
        "L1": read_asd_file(data_file("noise/o3_l1.txt")),
        "V1": read_asd_file(data_file("noise/o3_v1.txt"), low_frequency_cutoff=30),
        "H1": noise_curve(LIGO, high_frequency_cutoff=700),
    }
    write_psd_file("mean.txt", curves)
    written = pycbc.psd.from_txt("mean.txt", 64_001, 1 / 32, 15, is_asd_file=False)
    points = written.sample_frequencies.numpy()[480:]
    expected = harmonic_mean(*(curve.psd(points) for curve in curves.values()))
    np.testing.assert_allclose(written.numpy()[480:], expected, rtol=3e-4)


@pytest.mark.slow
def test_the_mean_is_that_of_pycbc_average_psd(cli, execute):
    for name, model, factors in ("H1", LIGO, [1, 3]), ("V1", VIRGO, [1, 2, 5]):
        with h5py.File(f"{name}.hdf", "w") as file:
            for index, factor in enumerate(factors):
                scaled = factor * pycbc.DYN_RANGE_FAC**2 * series(model).numpy()
                file[f"{name}/psds/{index}"] = scaled
                file[f"{name}/psds/{index}"].attrs["delta_f"] = 1.0
            file.attrs["dynamic_range_factor"] = pycbc.DYN_RANGE_FAC
    inputs = "--input-files", "H1.hdf", "V1.hdf"
    execute("pycbc_average_psd", *inputs, "--detector-avg-file", "theirs.txt")
    ours = written_mean(cli, "--psd-file", "H1:H1.hdf", "V1:V1.hdf")
    theirs = np.loadtxt("theirs.txt")[BAND, 1]
    np.testing.assert_allclose(ours.psd(BAND), theirs, rtol=1e-9)


def test_detectors_go_by_prefix_or_else_by_name():
    assert noise_curve(LIGO).detectors == noise_curve([LIGO]).detectors == {}
    assert list(noise_curve({"L1": LIGO}).detectors) == ["L1"]
    network = noise_curve([{"V1": series(VIRGO)}, LIGO, LIGO])
    assert list(network.detectors) == ["V1", LIGO, f"{LIGO} (2)"]
    psds = [series(model).numpy()[BAND] for model in (VIRGO, LIGO, LIGO)]
    np.testing.assert_allclose(network.psd(BAND), harmonic_mean(*psds), rtol=2e-4)


@no_warnings
def test_a_network_keeps_its_detectors_when_it_is_cut_or_pickled():
    network = noise_curve({"H1": LIGO, "V1": VIRGO}, low_frequency_cutoff={"H1": 10})
    assert noise_curve(network) is network
    cut = noise_curve(network, low_frequency_cutoff=15, high_frequency_cutoff=900)
    cut = noise_curve(pickle.loads(pickle.dumps(cut)), high_frequency_cutoff={"V1": 80})
    assert str(cut) == f"harmonic mean of H1:{LIGO}, V1:{VIRGO}, 15 to 900 Hz"
    assert [str(curve) for curve in cut.detectors.values()] == [
        f"{LIGO}, 15 to 900 Hz",
        f"{VIRGO}, 20 to 80 Hz",
    ]
    # Where Virgo is out of band it still counts as one of two.
    alone = noise_curve(LIGO, low_frequency_cutoff=10).psd([17, 100])
    np.testing.assert_allclose(cut.psd([17, 100]), 2 * alone, rtol=1e-6)


def test_a_prefix_as_on_the_command_line_is_told_the_mapping():
    with pytest.raises(InputError, match=r"as in \{'V1': 'AdvVirgo'\}"):
        noise_curve(["V1:AdvVirgo", "H1:aLIGOZeroDetHighPower"])


def test_ground_prefixes_are_pycbcs_and_space_is_told_apart():
    assert all(map(is_ground_prefix, pycbc.detector.get_available_detectors()))
    assert not any(map(is_ground_prefix, ["LISA", "h1", LIGO]))
    assert noise_curve("sensitivity_curve_lisa_SciRD").is_space
    assert noise_curve(NoiseCurve([1e-4, 1], [1e-36, 1e-38])).is_space
    low_band = {"low_frequency_cutoff": 2, "high_frequency_cutoff": 9}
    assert not noise_curve({"H1": LIGO, "L1": LIGO}, **low_band).is_space


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({}, "empty"),
        ({"Hanford": LIGO}, "unknown detector 'Hanford'"),
        ({"H1": [LIGO, VIRGO]}, "H1 is given 2 noise curves"),
        ([{"H1": LIGO}, {"H1": VIRGO}], "H1 is given twice"),
        ([1.0, 2.0], "float is no noise curve"),
        (["analytical_psd_lisa_tdi_AE", "sensitivity_curve_lisa_SciRD"], "TDI"),
    ],
)
def test_bad_networks(source, message):
    with pytest.raises(InputError, match=message):
        noise_curve(source)


def test_models_and_files_mix_with_cutoffs_for_each(cli):
    np.savetxt("psd.txt", [[10, 2e-46], [1000, 2e-46]])
    np.savetxt("asd.txt", [[10, 1e-20, 2e-23], [1000, 1e-20, 2e-23]])
    words = shlex.split(
        f"--asd-file V1:asd.txt --psd-model H1:{LIGO} --psd-file psd.txt "
        "--psd-column V1:3 --low-frequency-cutoff H1:15 psd.txt:40"
    )
    ligo = series(LIGO).numpy()
    expected = [
        harmonic_mean(4e-46, np.inf, np.inf),
        harmonic_mean(4e-46, ligo[30], np.inf),
        harmonic_mean(4e-46, ligo[100], 2e-46),
    ]
    mean = written_mean(cli, *words)
    np.testing.assert_allclose(mean.psd([12, 30, 100]), expected, rtol=2e-4)
    table = [line.split()[:3] for line in cli("noise", *words)[1].splitlines()[:4]]
    assert table == [
        ["detector", "from_Hz", "to_Hz"],
        ["V1", "10", "1000"],
        ["H1", "15", "32768"],
        ["psd.txt", "40", "1000"],
    ]


@pytest.mark.parametrize("path", ["both.hdf", "both.xml.gz"])
def test_a_file_of_several_detectors_gives_each_prefix_its_own(cli, path):
    psds = {"H1": series(LIGO), "L1": 9 * series(LIGO), "V1": series(VIRGO)}
    if path.endswith("hdf"):
        for name, psd in psds.items():
            psd.save(path, group=f"{name}/psd")
    else:
        from igwn_ligolw import utils
        from pycbc.io.ligolw import make_psd_xmldoc

        as_lal = {name: psd.lal() for name, psd in psds.items()}
        for psd in as_lal.values():
            psd.name = "psd"
        utils.write_filename(make_psd_xmldoc(as_lal), path)
    expected = harmonic_mean(psds["H1"].numpy()[BAND], psds["V1"].numpy()[BAND])
    mean = written_mean(cli, "--psd-file", f"V1:{path}", f"H1:{path}")
    np.testing.assert_allclose(mean.psd(BAND), expected, rtol=1e-6)
    borrowed = "--psd-file-xml-ifo-string", "K1:V1"
    mean = written_mean(cli, "--psd-file", f"K1:{path}", f"H1:{path}", *borrowed)
    np.testing.assert_allclose(mean.psd(BAND), expected, rtol=1e-6)
    assert "none of K1" in cli("noise", "--psd-file", f"K1:{path}")[2]


def test_one_detectors_file_serves_another_with_a_warning():
    series(LIGO).save("h1.hdf", group="H1/psd")
    with pytest.warns(PhenomNonSpinWarning, match="only the spectrum of H1.*for L1"):
        assert list(read_psd_file("h1.hdf", prefix="L1").detectors) == ["L1"]


@pytest.mark.parametrize("name", ["H1:psd.txt", "run:3.txt", "a:b:c"])
def test_a_colon_in_a_files_name_is_no_prefix(cli, name):
    np.savetxt("psd.txt", [[10, 9e-46], [1000, 9e-46]])
    np.savetxt(name, [[10, 4e-46], [1000, 4e-46]])
    summary = cli("noise", "--psd-file", name)[1]
    assert summary.startswith(f"{name}, 10 to 1000 Hz\nLowest ASD: 2e-23")
    assert "ASD: 2e-23" in cli("noise", "--psd-file", f"L1:{name}")[1]


def test_a_repeated_option_adds_prefixed_detectors_and_else_the_last_wins(cli):
    repeated = "--psd-model", f"H1:{LIGO}", "--psd-model", f"V1:{VIRGO}"
    assert cli("noise", *repeated) == cli("noise", *BOTH)
    _, summary, errors = cli("noise", "--psd-model", LIGO, "--psd-model", VIRGO)
    assert summary.startswith(VIRGO)
    assert errors.count("--psd-model is given more than once") == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"--psd-model X9:{LIGO} H1:{LIGO}", "unknown detector 'X9'"),
        ("--psd-file Hanford:psd.txt", "unknown detector 'Hanford'"),
        ("--psd-file H1:missing.txt", "missing.txt does not exist"),
        (f"--psd-model H1:{LIGO} --psd-file H1:psd.txt", "H1 is given twice"),
        ("--psd-model H1:white --low-frequency-cutoff H1:9 H1:8", "H1 is given twice"),
        ("--psd-model H1:white --low-frequency-cutoff L1:9", "names L1.* only to H1"),
        ("--psd-model H1:white --low-frequency-cutoff 9 H1:8", "'9' has no prefix"),
        ("--psd-model H1:white --low-frequency-cutoff H1:x", "'x' is not a finite"),
        ("--psd-model H1:white --psd-file psd.txt --psd-column H1:2", "names H1"),
        (
            "--psd-model H1:white --psd-file V1:psd.txt --low-frequency-cutoff H1:2000",
            "V1:psd.txt ends at 1000 Hz and H1:white starts at 2000 Hz",
        ),
        ("--psd-file H1:psd.txt --output-file psd.txt", "both name"),
    ],
)
def test_one_message_names_the_detectors_at_fault(cli, words, message):
    np.savetxt("psd.txt", [[10, 2e-46], [1000, 2e-46]])
    status, _, errors = cli("noise", *words.split())
    assert status != 0
    assert len(errors.splitlines()) == 1
    assert re.search(message, errors)


def test_an_emptied_end_is_named_with_its_detector(cli):
    values = series(LIGO).numpy()
    values[:40] = np.where(values[:40] > 0, 1e-52, 0)
    FrequencySeries(values, delta_f=1.0).save("filtered.txt")
    words = "--psd-model", f"H1:{LIGO}", "--psd-file", "L1:filtered.txt"
    (advice,) = re.findall(r"pass (--\S+ L1:\d+),", cli("noise", *words)[2])
    assert cli("noise", *words, *advice.split())[2] == ""
    network = {"H1": LIGO, "L1": read_psd_file("filtered.txt")}
    with pytest.warns(PhenomNonSpinWarning, match=r"cutoff=\{'L1': \d+\}"):
        chirp_time_metric(30, 20, "PhenomNonSpinPlus", network)


def test_the_plot_shows_each_detector_and_the_mean():
    (axes,) = plot_noise({"H1": LIGO, "V1": VIRGO}).axes
    names = [text.get_text() for text in axes.get_legend().texts]
    assert names == [f"H1:{LIGO}", f"V1:{VIRGO}", "Harmonic mean of 2 PSDs"]
    drawn = [np.interp(100, *line.get_data()) ** 2 for line in axes.lines]
    psds = [series(model)[100] for model in (LIGO, VIRGO)]
    np.testing.assert_allclose(drawn, [*psds, harmonic_mean(*psds)], rtol=2e-4)
