"""The source model, in bilby's own generators and likelihoods."""

import inspect
import sys

import numpy as np
import pytest
from pycbc.waveform import get_fd_waveform, get_fd_waveform_sequence

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin.bilby import binary_black_hole
from pycbc_phenomnonspin.model import APPROXIMANTS, get_family

GRID = np.arange(2049) / 4
BINARY = {"mass_1": 40.0, "mass_2": 14.0, "luminosity_distance": 900.0}
BINARY |= {"theta_jn": 1.0, "phase": 0.7}
NO_SPIN = dict.fromkeys(["a_1", "a_2", "tilt_1", "tilt_2", "phi_12", "phi_jl"], 0.0)
SOURCE = BINARY | {"chi_1": 0.0, "chi_2": 0.0, "geocent_time": 1126259462.0}
SOURCE |= {"ra": 1.4, "dec": -1.2, "psi": 0.6}
SHIPPED = [name for name in APPROXIMANTS if name != "PhenomNonSpinCustom"]


def ours(**changes):
    return binary_black_hole(GRID, **(BINARY | NO_SPIN | changes))


def through_pycbc(f, mass_1, mass_2, luminosity_distance, theta_jn, phase, **options):
    """A source model that shares none of the code under test."""
    points = options.pop("frequency_bin_edges", options.pop("frequencies", None))
    on_grid = options.pop("fiducial", 0) or points is None
    binary = {"mass1": mass_1, "mass2": mass_2, "distance": luminosity_distance}
    binary |= {"inclination": theta_jn, "coa_phase": phase, "f_lower": 20, "f_ref": 50}
    if on_grid:
        pair = get_fd_waveform(delta_f=f[1], f_final=2 * f[-1], **binary | options)
    else:
        pair = get_fd_waveform_sequence(sample_points=points, **binary | options)
    return {"plus": pair[0].numpy()[: len(f)], "cross": pair[1].numpy()[: len(f)]}


def assert_same(actual, expected):
    for name, strain in expected.items():
        assert np.abs(actual[name] - strain).max() < 1e-8 * np.abs(strain).max()


@pytest.mark.parametrize("name", SHIPPED)
def test_the_waveform_is_pycbcs(name):
    expected = through_pycbc(GRID, **BINARY, approximant=name)
    assert_same(ours(waveform_approximant=name, tilt_1=2.0, phi_jl=1.0), expected)


def test_a_custom_calibration(tmp_path):
    get_family("PhenomNonSpin2008").write(tmp_path / "mine.json")
    custom = {"waveform_approximant": "PhenomNonSpinCustom"}
    actual = ours(**custom, calibration_file=tmp_path / "mine.json")
    assert_same(actual, through_pycbc(GRID, **BINARY, approximant="PhenomNonSpin2008"))


@pytest.mark.parametrize("modes", [[[2, 2]], [["2", "2"], ["2", "-2"]]])
def test_the_band_the_reference_and_the_modes(modes):
    options = {"approximant": "PhenomNonSpinPlus", "f_lower": 15, "f_ref": 30}
    options["mode_array"] = np.array(modes, int).tolist()
    expected = through_pycbc(GRID, **BINARY, **options)
    actual = ours(
        minimum_frequency=15,
        maximum_frequency=100,
        reference_frequency=30,
        mode_array=modes,
        **{"pn_spin_order": 4, "pn_phase_order": -1, "pn_amplitude_order": 0},
        lal_waveform_dictionary=None,
    )
    assert_same(actual, {name: h * (GRID <= 100) for name, h in expected.items()})


@pytest.mark.parametrize(
    "name", ["reference_frequency", "pn_phase_order", "maximum_frequency"]
)
def test_none_is_the_default(name):
    expected = through_pycbc(GRID, **BINARY, approximant="PhenomNonSpinPlus")
    assert_same(ours(**{name: None}), expected)


def test_a_choice_of_higher_modes():
    name, modes = "PhenomNonSpinHM", [[3, 3], [3, -3], [4, -4]]
    expected = through_pycbc(GRID, **BINARY, approximant=name, mode_array=modes)
    assert_same(ours(waveform_approximant=name, mode_array=modes), expected)


@pytest.mark.parametrize("key", ["frequencies", "frequency_bin_edges"])
def test_a_likelihoods_own_frequencies_start_where_it_likes(key):
    points = np.array([5.0, 19.0, 77.7])
    plus, cross = get_fd_waveform_sequence(
        **{"approximant": "PhenomNonSpinPlus", "mass1": 40, "mass2": 14, "f_ref": 50},
        **{
            "distance": 900,
            "inclination": 1,
            "coa_phase": 0.7,
            "sample_points": points,
        },
    )
    assert_same(ours(**{key: points}), {"plus": plus.numpy(), "cross": cross.numpy()})
    # As in bilby's binary_black_hole_frequency_sequence, the band is not applied.
    assert ours(**{key: points}, minimum_frequency=10, maximum_frequency=50)[
        "cross"
    ].all()
    heavy = {key: points[1:], "mass_1": 4000, "mass_2": 4000}
    assert not ours(**heavy)["plus"].any()
    assert ours(**heavy, catch_waveform_errors=True) is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"a_1": 0.1}, "a_1 = 0.1, but PhenomNonSpinPlus has no spin"),
        ({"a_2": np.nan}, "a_2 = nan"),
        ({"waveform_approximant": "IMRPhenomD"}, "not one of PhenomNonSpin"),
        ({"pn_phase_order": 4}, "pn_phase_order = 4"),
        ({"pn_amplitude_order": 2}, "pn_amplitude_order = 2"),
        ({"lal_waveform_dictionary": object()}, "lal_waveform_dictionary"),
        ({"PhenomXPrecVersion": 102}, "PhenomXPrecVersion"),
        ({"minimum_frequncy": 10}, "did you mean minimum_frequency"),
        ({"maximum_frequency": 10}, "from 20 to 10 Hz is empty"),
        ({"reference_frequency": -1}, "reference_frequency = -1"),
        ({"mode_array": [[3, 3]]}, "mode"),
        ({"mode_array": [22]}, "pairs of integers"),
        ({"frequencies": GRID, "frequency_bin_edges": GRID}, "its own waveform gen"),
    ],
)
def test_mistakes_in_a_script_are_never_caught(changes, message):
    with pytest.raises(InputError, match=message):
        ours(**changes, catch_waveform_errors=True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mass_2": -1}, "mass_2 = -1"),
        ({"theta_jn": np.nan}, "theta_jn"),
        ({"mass_1": 4000, "mass_2": 4000}, "below minimum_frequency"),
    ],
)
def test_a_binary_with_no_waveform_is_caught_on_request(changes, message):
    assert ours(**changes, catch_waveform_errors=True) is None
    with pytest.raises(InputError, match=message):
        ours(**changes)


@pytest.mark.slow
def test_it_imports_neither_bilby_nor_pycbc(execute):
    code = "import sys, pycbc_phenomnonspin.bilby; print(*sys.modules)"
    assert not {"bilby", "pycbc"} & set(execute(sys.executable, "-c", code).split())


@pytest.fixture(scope="module")
def bilby():
    return pytest.importorskip("bilby")


@pytest.mark.slow
def test_its_parameters_are_those_of_lals(bilby):
    theirs = inspect.signature(bilby.gw.source.lal_binary_black_hole).parameters
    assert list(inspect.signature(binary_black_hole).parameters) == list(theirs)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["PhenomNonSpinPlus", "PhenomNonSpinHM"])
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("", {}),
        ("RelativeBinning", {"fiducial_parameters": SOURCE, "epsilon": 0.05}),
        ("MB", {"reference_chirp_mass": 15, "highest_mode": 5}),
    ],
)
def test_likelihoods_agree_with_the_waveform_through_pycbc(bilby, name, kind, options):
    def generator(model, **arguments):
        return bilby.gw.WaveformGenerator(
            8, 2048, frequency_domain_source_model=model, waveform_arguments=arguments
        )

    bilby.core.utils.random.seed(1)
    detectors = bilby.gw.detector.InterferometerList(["H1", "L1"])
    detectors.set_strain_data_from_power_spectral_densities(
        2048, 8, SOURCE["geocent_time"] - 6
    )
    on_grid = generator(through_pycbc, approximant=name)
    detectors.inject_signal(parameters=SOURCE, waveform_generator=on_grid)
    full = bilby.gw.GravitationalWaveTransient(detectors, on_grid)
    likelihood = getattr(bilby.gw.likelihood, f"{kind}GravitationalWaveTransient")
    actual, expected = (
        likelihood(detectors, one, **options)
        for one in (
            generator(binary_black_hole, waveform_approximant=name),
            generator(through_pycbc, approximant=name),
        )
    )
    for changes in {}, {"mass_1": 40.2, "phase": 0.8}, {"theta_jn": 1.2}:
        value, same_kind, exact = (
            one.log_likelihood_ratio(SOURCE | changes)
            for one in (actual, expected, full)
        )
        assert value == pytest.approx(same_kind, abs=1e-6)
        # Binning has an error of its own, which is largest where modes beat.
        assert 50 < value == pytest.approx(exact, rel=0.01)
    with pytest.raises(InputError, match=r"a_2 = 0\.3"):
        actual.log_likelihood_ratio(SOURCE | {"chi_2": -0.3})


LAL_SOURCES = {
    "": "lal_binary_black_hole",
    "RelativeBinning": "lal_binary_black_hole_relative_binning",
    "MB": "binary_black_hole_frequency_sequence",
}
POINT = {name: value for name, value in SOURCE.items() if "chi" not in name} | NO_SPIN
ZERO_LIKELIHOOD = np.nan_to_num(-np.inf)


def small_likelihood(bilby, kind, name, **arguments):
    is_ours = name in SHIPPED
    model = binary_black_hole if is_ours else vars(bilby.gw.source)[LAL_SOURCES[kind]]
    on_grid, generator = (
        bilby.gw.WaveformGenerator(
            4, 1024, frequency_domain_source_model=source, waveform_arguments=given
        )
        for source, given in (
            (binary_black_hole, {}),
            (model, {"waveform_approximant": name, **arguments}),
        )
    )
    detectors = bilby.gw.detector.InterferometerList(["H1"])
    detectors.set_strain_data_from_zero_noise(1024, 4, POINT["geocent_time"] - 2)
    detectors.inject_signal(parameters=POINT, waveform_generator=on_grid)
    options = {
        "RelativeBinning": {"fiducial_parameters": POINT},
        "MB": {"reference_chirp_mass": 20},
    }
    likelihood = getattr(bilby.gw.likelihood, f"{kind}GravitationalWaveTransient")
    return likelihood(detectors, generator, **options.get(kind, {}))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["IMRPhenomD", "PhenomNonSpinPlus", "PhenomNonSpinHM"])
@pytest.mark.parametrize("kind", LAL_SOURCES)
def test_a_binary_with_no_waveform_does_what_it_does_with_lal(bilby, kind, name):
    catching, strict = (
        small_likelihood(bilby, kind, name, catch_waveform_errors=catch)
        for catch in (True, False)
    )
    heavy = {"mass_1": 4000.0, "mass_2": 4000.0}
    failing = [{"mass_2": -1.0}, {"luminosity_distance": 0.0}]
    for changes in failing if kind else [*failing, heavy]:
        assert catching.log_likelihood_ratio(POINT | changes) == ZERO_LIKELIHOOD
        with pytest.raises(RuntimeError):
            strict.log_likelihood_ratio(POINT | changes)
    if kind:
        assert strict.log_likelihood_ratio(POINT | heavy) == pytest.approx(0, abs=1e-9)
        # Here our docs promise more than LAL gives.
        expected = pytest.approx(ZERO_LIKELIHOOD if name in SHIPPED else 0, abs=1e-9)
        assert catching.log_likelihood_ratio(POINT | heavy) == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", ["IMRPhenomD", "PhenomNonSpinPlus"])
def test_multibanding_ignores_the_band_of_the_waveform_arguments(bilby, name):
    plain, limited = (
        small_likelihood(bilby, "MB", name, **band).log_likelihood_ratio(POINT)
        for band in ({}, {"minimum_frequency": 30, "maximum_frequency": 100})
    )
    assert limited == plain != 0


@pytest.mark.slow
def test_a_row_of_a_posterior_goes_back_into_the_likelihood(bilby):
    import pandas as pd

    likelihood = small_likelihood(bilby, "", "PhenomNonSpinPlus")
    sample = {name: value for name, value in POINT.items() if "phi_" not in name}
    posterior = bilby.gw.conversion.generate_all_bbh_parameters(
        pd.DataFrame([sample]), likelihood
    )
    expected = likelihood.log_likelihood_ratio(sample)
    row = posterior.iloc[0].to_dict()
    assert 50 < likelihood.log_likelihood_ratio(row) == pytest.approx(expected)


@pytest.mark.slow
def test_the_bilby_pipe_example(repository, execute, tmp_path, monkeypatch):
    analysis = pytest.importorskip("bilby_pipe.data_analysis")
    monkeypatch.chdir(tmp_path)
    example = repository / "examples" / "bilby_pipe.ini"
    execute("bilby_pipe", example)
    execute("bash", "outdir/submit/bash_phenomnonspin.sh", "generation")
    (settings,) = tmp_path.glob("outdir/*_config_complete.ini")
    (data,) = tmp_path.glob("outdir/data/*_data_dump.pickle")
    words = [str(settings), "--data-dump-file", str(data)]
    job = analysis.DataAnalysisInput(
        *analysis.parse_args(words, analysis.create_analysis_parser())
    )
    likelihood, priors = job.get_likelihood_and_priors()
    assert likelihood.waveform_generator.frequency_domain_source_model is (
        binary_black_hole
    )
    assert np.isfinite(likelihood.log_likelihood_ratio(priors.sample()))
    snr = np.hypot(*(one.meta_data["optimal_SNR"] for one in job.interferometers))
    # In Gaussian noise, the ratio at the injection is SNR**2 / 2, give or take SNR.
    at_injection = likelihood.log_likelihood_ratio(
        job.meta_data["injection_parameters"]
    )
    assert snr > 15 and at_injection == pytest.approx(snr**2 / 2, abs=3 * snr)
