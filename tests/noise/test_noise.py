import pickle
import subprocess
import sys
import warnings

import astropy.utils.data
import numpy as np
import pycbc.psd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pycbc.psd.analytical_space import sensitivity_curve_lisa_SciRD
from scipy.integrate import quad

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin.noise import (
    NoiseCurve,
    model_names,
    noise_curve,
    read_asd_file,
    read_psd_file,
    write_psd_file,
)

ROWS = "10 1e-44\n100 1e-46\n1000 1e-45\n"
DOWNLOADED = {"analytical_psd_lisa_tdi_AE_confusion", "sh_transformed_psd_lisa_tdi_XYZ"}


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    def refuse(*_, **__):
        raise OSError("no network")

    monkeypatch.setattr(astropy.utils.data, "download_file", refuse)


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "noise.txt").write_text(text)
        return tmp_path / "noise.txt"

    return write


@pytest.mark.parametrize(
    ("name", "cutoff", "frequency", "value"),
    [
        ("InitialLIGO2007", 40, 150, 9e-46 * (0.16 + 0.52 + 0.32)),
        ("Virgo2007", 20, 500, 10.2e-46 * (7.87**-4.8 + 6 / 17 + 2)),
        ("AdvancedLIGO2007", 10, 215, 1e-49 * (1 - 5 + 111 / 3)),
    ],
)
def test_the_papers_curves_at_their_reference_frequency(name, cutoff, frequency, value):
    curve = noise_curve(name)
    assert curve.low_frequency_cutoff == cutoff
    np.testing.assert_allclose(curve.psd(frequency), value, rtol=1e-6)


def test_initial_ligo_is_lals():
    expected = pycbc.psd.from_string("iLIGOSRD", 2049, 1.0, 40).numpy()
    actual = noise_curve("InitialLIGO2007").to_pycbc(2049, 1.0).numpy()
    # LAL's is a separate fit to the same design.
    np.testing.assert_allclose(actual[60:-1], expected[60:-1], rtol=0.3)
    assert np.all(np.isinf(actual[:40]))


def test_every_pycbc_model_is_named():
    assert set(pycbc.psd.get_psd_model_list()) <= set(model_names())


@pytest.mark.parametrize("name", pycbc.psd.get_lalsim_psd_list())
def test_lal_models_agree_with_pycbc(name):
    expected = pycbc.psd.from_string(name, 8194, 0.5, 20).numpy()[40:-1]
    actual = noise_curve(name).psd(np.arange(40, 8193) / 2)
    error = np.abs(actual / expected - 1)
    assert np.quantile(error, 0.99) < 3e-3  # the flanks of lines
    assert np.sum(1 / actual) / np.sum(1 / expected) == pytest.approx(1, abs=1e-4)


@pytest.mark.filterwarnings("ignore:divide by zero", "ignore:__array__")  # PyCBC's
@pytest.mark.parametrize(
    "name", sorted(set(pycbc.psd.get_pycbc_psd_list()) - DOWNLOADED)
)
def test_space_models_agree_with_pycbc(name):
    options = {"tdi": "1.5"} if "tdi" in name else {}
    expected = pycbc.psd.from_string(name, 20001, 1e-6, 1e-4, **options).numpy()
    curve = noise_curve(name, low_frequency_cutoff=1e-4)
    bins = np.arange(600, 9000)
    np.testing.assert_allclose(curve.psd(bins * 1e-6), expected[bins], rtol=2e-3)


def test_a_space_sensitivity_curve_and_model_options():
    expected = sensitivity_curve_lisa_SciRD(10001, 1e-5, 1e-4)[500]
    actual = noise_curve("sensitivity_curve_lisa_SciRD").psd(5e-3)
    np.testing.assert_allclose(actual, expected, rtol=1e-4)
    name = "analytical_psd_lisa_tdi_AE"
    second = noise_curve(name, model_options={"tdi": 2.0}).psd(5e-3)
    delay = 2 * np.pi * 5e-3 * 2.5e9 / 299792458
    ratio = second / noise_curve(name).psd(5e-3)
    assert ratio == pytest.approx(4 * np.sin(2 * delay) ** 2, rel=1e-4)


@pytest.mark.parametrize("name", sorted(DOWNLOADED))
def test_a_model_that_needs_a_download_says_so(name):
    with pytest.raises(InputError, match="could not download"):
        noise_curve(name)


def test_lals_extrapolation_below_a_table_is_not_used():
    with pytest.warns(PhenomNonSpinWarning, match="covers only 9 to"):
        curve = noise_curve("aLIGOZeroDetHighPowerGWINC", low_frequency_cutoff=5)
    assert curve.psd(6) == np.inf


@pytest.mark.slow
def test_a_lal_model_does_not_import_pycbc():
    code = (
        "import sys; from pycbc_phenomnonspin.noise import noise_curve; "
        "noise_curve('aLIGOZeroDetHighPower'); sys.exit('pycbc' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_frequency_series_keeps_its_samples_and_loses_its_zeros():
    series = pycbc.psd.aLIGOZeroDetHighPower(1025, 1.0, 15)
    curve = pickle.loads(pickle.dumps(noise_curve(series)))
    assert (curve.low_frequency_cutoff, curve.high_frequency_cutoff) == (15, 1023)
    np.testing.assert_allclose(curve.psd(np.arange(15, 1024)), series[15:1024], 1e-12)
    with pytest.raises(InputError, match="looks like an ASD"):
        noise_curve(series**0.5)


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        "1000 1e-45\n100 1e-46\n100 1e-46\n10 1e-44\n",
        f"0 1e-40\n1 0\n2 inf\n{ROWS}2000 nan\n3000 0\n",
        "psd,frequency\n1e-44,10\n1e-46,100\n1e-45,1000\n",
        "f (kHz);ASD;PSD\n0,01;1e-22;1e-44\n0,1;1e-23;1e-46\n1;3e-23;1e-45\n",
        ",freq,psd\n0,10,1e-44\n1,100,1e-46\n2,1000,1e-45\n",
    ],
)
@pytest.mark.filterwarnings("error")
def test_files_interpolate_log_log_and_never_extrapolate(file, text):
    values = read_psd_file(file(text)).psd([0, 9.99, 10, 10**1.5, 1000, 1001])
    np.testing.assert_allclose(values, [np.inf, np.inf, 1e-44, 1e-45, 1e-45, np.inf])


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_asd_file, ROWS, "looks like a PSD.*--psd-file"),
        (read_psd_file, "10 1e-22\n100 1e-23\n", "looks like an ASD.*--asd-file"),
        (read_psd_file, "10 1e-44\n50 0\n100 1e-46\n", "line 2: the PSD is 0 at 50"),
        (read_psd_file, "10 -44\n100 -46\n", "logarithms"),
        (read_psd_file, "10 0.000\n100 0.000\n", "fewer than two"),
        (read_psd_file, "1e-44 10\n1e-46 100\n", "no frequencies"),
        (read_psd_file, "10,5,1,2e-44\n20,5,1,1e-44\n", "decimal commas"),
        (read_psd_file, "10\n100\n", "one column"),
    ],
)
def test_bad_files_name_the_cause(file, read, text, message):
    with pytest.raises(InputError, match=message):
        read(file(text))


def test_doubtful_files_warn(file):
    with pytest.warns(PhenomNonSpinWarning, match="first at 100 Hz"):
        curve = read_psd_file(file(ROWS + "100 3e-46\n"))
    np.testing.assert_allclose(curve.psd(100), 2e-46)
    with pytest.warns(PhenomNonSpinWarning, match="column 2 as the PSD"):
        read_psd_file(file("10 1e-44 2e-44\n100 1e-46 2e-46\n"))


def test_cutoffs_near_the_start_of_a_table(file):
    path = file("5.0001 1e-40\n5.2 1e-41\n1000 1e-45\n")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert read_psd_file(path, low_frequency_cutoff=5.1).low_frequency_cutoff == 5.1
    with pytest.warns(PhenomNonSpinWarning, match="taken as infinite"):
        assert (
            read_psd_file(path, low_frequency_cutoff=4).low_frequency_cutoff == 5.0001
        )
    with pytest.raises(InputError, match="leaves nothing"):
        read_psd_file(path, low_frequency_cutoff=1000)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("aligozerodethighpower", {}, "did you mean aLIGOZeroDetHighPower"),
        ("curves/psd.txt", {}, "--psd-file"),
        (np.ones(5), {}, "no noise curve"),
        ("white", {"low_frequency_cutoff": np.nan}, "not finite"),
        ("white", {"low_frequency_cutoff": 9, "high_frequency_cutoff": 8}, "empty"),
        ("white", {"model_options": {"tdi": 2}}, "takes no options"),
        ("analytical_psd_lisa_tdi_T", {"model_options": {"arm": 1}}, "len_arm"),
    ],
)
def test_bad_sources(source, options, message):
    with pytest.raises(InputError, match=message):
        noise_curve(source, **options)


@given(
    levels=st.lists(st.floats(-6, 6), min_size=5, max_size=5),
    edges=st.lists(st.floats(1, 300), min_size=2, max_size=2).map(sorted),
    power=st.sampled_from([0, 1, -1, -7 / 3]),
)
def test_integrals_agree_with_quadrature_across_a_narrow_line(levels, edges, power):
    nodes = [10, 59.999, 60, 60.001, 200]

    def integrand(f):
        return f**power / np.exp(np.interp(np.log(f), np.log(nodes), levels))

    low, high = np.clip(edges, 10, 200)
    expected = quad(integrand, low, high, points=nodes, epsabs=0, epsrel=1e-9)[0]
    actual = NoiseCurve(nodes, np.exp(levels)).inverse_integral(edges, power=power)
    assert actual[0] == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_an_infinite_row_masks_its_neighbourhood(file, tmp_path):
    curve = read_psd_file(file("10 1\n20 1\n30 inf\n40 1\n50 1\n"))
    np.testing.assert_allclose(curve.inverse_integral([0, 25, 35, 99]), [10, 0, 10])
    assert curve.psd([20, 21, 39, 40]).tolist() == [1, np.inf, np.inf, 1]
    write_psd_file(tmp_path / "out.txt", curve)
    assert pycbc.psd.from_txt(tmp_path / "out.txt", 50, 1, 10, False)[30] > 1e29


@pytest.mark.parametrize("name", ["s6", "o3_l1", "o3_v1", "aplus", "et_d"])
def test_measured_curves_agree_with_pycbc_on_a_fine_grid(data_file, name):
    path = data_file(f"noise/{name}.txt")
    fine = pycbc.psd.from_txt(str(path), 256 * 2000 + 1, 1 / 256, 20).numpy()[
        20 * 256 :
    ]
    actual = read_asd_file(path).inverse_integral([20, 2000])[0]
    assert actual == pytest.approx(np.sum(1 / fine) / 256, rel=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("extra", [(), ("--delta-f", 0.25)])
def test_pycbc_reads_what_the_subcommand_writes(cli, tmp_path, extra):
    out, picture = tmp_path / "psd.txt", tmp_path / "psd.png"
    status, stdout, _ = cli(
        *("noise", "--psd-model", "AdvVirgo", "--low-frequency-cutoff", 15.1),
        *("--output-file", out, "--plot-file", picture, *extra),
    )
    assert status == 0
    assert "AdvVirgo, 15.1 to" in stdout
    actual = pycbc.psd.from_txt(str(out), 8193, 0.25, 15.1, is_asd_file=False)
    expected = pycbc.psd.from_string("AdvVirgo", 8193, 0.25, 15.1)
    np.testing.assert_allclose(actual[61:-1], expected[61:-1], rtol=1e-5)
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("ending", ["dat", "npy"])
def test_an_ending_that_pycbc_refuses_is_told(cli, tmp_path, ending):
    words = "--psd-model", "white", "--output-file", tmp_path / f"psd.{ending}"
    assert ("ends in .txt or .dat" in cli("noise", *words)[1]) == (ending == "npy")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "no noise curve"),
        (("--psd-model", "white", "--asd-file", "a"), "does not exist"),
        (("--psd-file", "missing.txt"), "does not exist"),
        (("--psd-model", "white", "--psd-extra-args", "tdi"), "NAME:VALUE"),
        (("--psd-model", "white", "--delta-f", "1e-9"), "over the limit"),
    ],
)
def test_the_subcommand_refuses_bad_input(cli, tmp_path, words, message):
    status, _, stderr = cli("noise", *words, "--output-file", tmp_path / "out.txt")
    assert status != 0
    assert message in stderr
    assert not list(tmp_path.iterdir())


def test_list_models(cli):
    assert "Virgo2007" in cli("noise", "--list-models")[1].split()


def test_a_warning_names_the_callers_line():
    curve = NoiseCurve([10, 1000], [1e-44, 1e-48])
    with pytest.warns(PhenomNonSpinWarning, match="covers only") as caught:
        noise_curve(curve, low_frequency_cutoff=5)
    assert caught[0].filename == __file__
