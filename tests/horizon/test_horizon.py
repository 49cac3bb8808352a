import csv
import dataclasses

import inspiral_range
import lal
import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM, LambdaCDM, Planck15
from hypothesis import given
from hypothesis import strategies as st
from pycbc.filter import sigma
from pycbc.waveform import get_fd_waveform, get_fd_waveform_sequence
from scipy.integrate import simpson

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin.horizon import SEARCHES, horizon_distances, winning_mass_ranges
from pycbc_phenomnonspin.horizon._cosmology import detected_share
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import NoiseCurve, noise_curve, read_asd_file

PAPER = "PhenomNonSpin"
MEGAPARSEC = 1e6 * lal.PC_SI / lal.C_SI
INITIAL_LIGO = noise_curve("InitialLIGO2007")


def paper(noise, masses=None, **options):
    return horizon_distances(noise, masses, approximant=PAPER, **options)


def by_quadrature(noise, total_mass, mass_ratio=1.0, spin=0.69, points=20001):
    """Appendix B as it is printed, for one mass and SNR 8."""
    mass = total_mass * lal.MTSUN_SI
    eta = mass_ratio / (1 + mass_ratio) ** 2
    masses = total_mass * np.array([mass_ratio, 1]) / (1 + mass_ratio)
    centre = (1 - 0.63 * (1 - spin) ** 0.3) / (2 * np.pi * mass)
    quality = 2 * (1 - spin) ** -0.45
    family = get_family(PAPER)

    def inspiral(f):
        scale = mass ** (5 / 6) / np.pi ** (2 / 3) * np.sqrt(5 * eta / 24)
        return scale * f ** (-7 / 6) / MEGAPARSEC

    def ringdown(f):
        size = np.sqrt(5 * 0.007 / (4 * np.pi)) * 2 * mass / MEGAPARSEC
        size /= np.sqrt(mass * centre * quality * (1 + 7 / 24 / quality**2))
        g = centre / quality
        shape = sum(1 / (g**2 + 4 * (f + sign * centre) ** 2) for sign in (-1, 1))
        return size * centre / (np.sqrt(2) * np.pi * quality) * shape

    def horizon(strain, end):
        end = min(end * (1 - 1e-11), noise.high_frequency_cutoff)
        if end <= noise.low_frequency_cutoff:
            return 0
        f = np.geomspace(noise.low_frequency_cutoff, end, points)
        return 2 * np.sqrt(simpson(strain(f) ** 2 / noise.psd(f), x=f)) / 8

    return [
        horizon(inspiral, 1 / (6**1.5 * np.pi * mass)),
        horizon(inspiral, 1 / (3**1.5 * np.pi * mass)),
        horizon(ringdown, np.inf),
        horizon(lambda f: family.amplitude(f, *masses), family.end_frequency(*masses)),
    ]


def table(horizons):
    return np.transpose([horizons.distance[name] for name in SEARCHES])


def test_check_values_for_initial_ligo():
    expected = [
        [149.3, 160.2, 5.6, 161.0],
        [53.8, 432.1, 202.1, 644.1],
        [0, 280.3, 397.4, 719.8],
    ]
    actual = table(paper("InitialLIGO2007", [20, 100, 200]))
    np.testing.assert_allclose(actual, expected, atol=0.06)


@given(
    name=st.sampled_from(["InitialLIGO2007", "Virgo2007", "AdvancedLIGO2007"]),
    log_mass=st.floats(0, 3.6),
    mass_ratio=st.floats(1, 4),
    spin=st.floats(0, 0.9999),
)
@pytest.mark.slow
def test_all_searches_agree_with_quadrature(name, log_mass, mass_ratio, spin):
    noise, mass = noise_curve(name), 10**log_mass
    actual = paper(noise, mass, mass_ratio=1 / mass_ratio, ringdown_spin=spin)
    expected = by_quadrature(noise, mass, mass_ratio, spin)
    np.testing.assert_allclose(table(actual)[0], expected, rtol=1e-4)


@pytest.mark.parametrize("share", [0.99, 0.9999, 1.0001])
def test_a_waveform_that_barely_reaches_the_band(share):
    mass = share * 2 * get_family(PAPER).end_frequency(1, 1) / 40
    actual = table(paper(INITIAL_LIGO, [10, mass]))[1]
    np.testing.assert_allclose(actual, by_quadrature(INITIAL_LIGO, mass), rtol=1e-4)
    assert (actual[3] == 0) == (share > 1)


@pytest.mark.parametrize("name", ["s6", "o3_l1", "o3_v1"])
def test_narrow_lines_do_not_spoil_the_integrals(data_file, name):
    noise = read_asd_file(data_file(f"noise/{name}.txt"))
    masses = [10, 70, 300]
    expected = [by_quadrature(noise, mass, points=400001) for mass in masses]
    np.testing.assert_allclose(table(paper(noise, masses)), expected, rtol=1e-4)


@pytest.mark.parametrize(
    "approximant",
    [PAPER, "PhenomNonSpin2008", "PhenomNonSpinPlus", "IMRPhenomD", "IMRPhenomXAS"],
)
def test_the_full_waveform_agrees_with_pycbc_sigma(approximant):
    noise, masses = noise_curve("aLIGOZeroDetHighPower"), np.array([12.0, 90, 400])
    horizons = horizon_distances(
        noise, masses, approximant=approximant, mass_ratio=3, snr=10
    )
    for mass, distance in zip(masses, horizons.distance["imr"], strict=True):
        strain, _ = get_fd_waveform(
            approximant=approximant,
            mass1=0.75 * mass,
            mass2=0.25 * mass,
            distance=distance,
            delta_f=1 / 128,
            f_lower=20,
        )
        psd = noise.to_pycbc(len(strain), strain.delta_f)
        assert sigma(strain, psd, 20) == pytest.approx(10, rel=3e-4)


@pytest.mark.parametrize("approximant", ["PhenomNonSpinHM", "IMRPhenomXHM"])
def test_higher_modes_are_those_of_a_face_on_binary(approximant, cli):
    noise = noise_curve("aLIGOZeroDetHighPower")
    binary = {"approximant": approximant, "delta_f": 1 / 128, "f_lower": 20}

    def by_sigma(mass, **options):
        strain, _ = get_fd_waveform(
            mass1=0.9 * mass, mass2=0.1 * mass, coa_phase=1, **binary, **options
        )
        return sigma(strain, noise.to_pycbc(len(strain), strain.delta_f), 20) / 8

    masses = [60, 200, 600]
    result = horizon_distances(noise, masses, approximant=approximant, mass_ratio=9)
    actual = result.distance["imr"]
    np.testing.assert_allclose(actual, [by_sigma(mass) for mass in masses], rtol=1e-3)
    assert abs(actual[2] / by_sigma(600, mode_array=[(2, 2), (2, -2)]) - 1) > 0.01
    assert by_sigma(1000, inclination=1.2) > by_sigma(1000)  # as the summary cautions
    stdout = cli("horizon", "--approximant", approximant, "--total-mass", 60)[1]
    assert "face-on and overhead.\nOnly modes with m = 2" in stdout
    stdout = cli("horizon", "--approximant", "IMRPhenomD", "--total-mass", 60)[1]
    assert "face-on and overhead.\nHorizon" in stdout


@pytest.mark.parametrize("approximant", ["IMRPhenomD", "IMRPhenomXAS", "TaylorF2"])
@pytest.mark.parametrize("mass_ratio", [1, 10])
def test_a_light_binary_far_below_the_start_of_the_table(approximant, mass_ratio):
    noise, f = noise_curve("EinsteinTelescopeP1600143"), np.geomspace(5, 4000, 4001)
    for mass in 0.5, 3.0:
        strain, _ = get_fd_waveform_sequence(
            approximant=approximant,
            mass1=mass * mass_ratio / (1 + mass_ratio),
            mass2=mass / (1 + mass_ratio),
            sample_points=f,
        )
        expected = np.sqrt(simpson(np.abs(strain.numpy()) ** 2 / noise.psd(f), x=f)) / 4
        actual = horizon_distances(
            noise, mass, approximant=approximant, mass_ratio=mass_ratio
        )
        assert actual.distance["imr"][0] == pytest.approx(expected, rel=5e-4)


def test_taylorf2_is_the_pn_search():
    horizons = horizon_distances(INITIAL_LIGO, [3, 20, 60, 200], approximant="TaylorF2")
    np.testing.assert_allclose(horizons.distance["imr"], horizons.distance["pn"], 1e-3)


def test_the_ringdown_band_follows_the_root_of_the_energy():
    distance = paper(INITIAL_LIGO, [50, 300]).distance
    for name, efficiency in ("ringdown_low", 0.0018), ("ringdown_high", 0.027):
        alone = paper(INITIAL_LIGO, [50, 300], ringdown_efficiency=efficiency)
        np.testing.assert_allclose(distance[name], alone.distance["ringdown"])
        ratio = distance[name] / distance["ringdown"]
        np.testing.assert_allclose(ratio**2, efficiency / 0.007)


def test_the_winning_range_ends_where_the_factor_is_met():
    survey = paper(INITIAL_LIGO)
    [ends] = winning_mass_ranges(survey, factor=1.5)
    for mass in ends:
        *others, full = by_quadrature(INITIAL_LIGO, mass)
        assert full / max(others) == pytest.approx(1.5, rel=1e-3)
    assert winning_mass_ranges(survey, factor=10) == []
    assert winning_mass_ranges(paper(INITIAL_LIGO, [200, 150])) == [(150, 200)]


def test_two_winning_ranges():
    survey = paper(INITIAL_LIGO, [1, 4, 16, 64])
    distance = dict.fromkeys(SEARCHES, np.ones(4)) | {"imr": np.array([3, 1, 3, 1])}
    ranges = winning_mass_ranges(
        dataclasses.replace(survey, distance=distance), factor=2
    )
    np.testing.assert_allclose(ranges, [(1, 2), (8, 32)])


def test_the_orientation_average_gives_the_known_range_factor():
    w = np.linspace(0, 1, 2001)
    mean_cube = simpson(3 * w**2 * detected_share(w), x=w)
    assert mean_cube ** (-1 / 3) == pytest.approx(2.2648, rel=1e-4)


def compare_with_inspiral_range(noise, total_mass):
    top = min(noise.high_frequency_cutoff, 4000)
    f = np.geomspace(noise.low_frequency_cutoff, top, 20000)
    waveform = inspiral_range.CBCWaveform(
        f, z0=1e-6, m1=total_mass / 2, m2=total_mass / 2
    )
    # The same waveform: theirs is cached, and flat below the first frequency.
    waveform.habs = get_family(PAPER).amplitude(
        f, total_mass / 2, total_mass / 2, waveform.d0 / 1e6
    )
    ours = paper(noise, total_mass, cosmology=FlatLambdaCDM(67.9, 0.3065))
    arguments = f, noise.psd(f)
    for mine, theirs in (
        (ours.redshift, inspiral_range.horizon_redshift),
        (ours.distance, inspiral_range.horizon),
        (ours.volume, inspiral_range.volume),
    ):
        assert mine["imr"][0] == pytest.approx(theirs(*arguments, H=waveform), rel=0.01)


@pytest.mark.parametrize("total_mass", [20, 60, 300])
@pytest.mark.parametrize(
    "name", ["InitialLIGO2007", "aLIGOZeroDetHighPower", "EinsteinTelescopeP1600143"]
)
@pytest.mark.slow
def test_cosmology_agrees_with_inspiral_range(name, total_mass):
    compare_with_inspiral_range(noise_curve(name), total_mass)


@pytest.mark.parametrize("total_mass", [20, 200])
def test_et_d_agrees_with_inspiral_range(data_file, total_mass):
    compare_with_inspiral_range(read_asd_file(data_file("noise/et_d.txt")), total_mass)


@pytest.mark.parametrize("cosmology", [Planck15, LambdaCDM(70, 0.3, 0.5)])
def test_at_the_horizon_every_search_has_the_threshold_snr(cosmology):
    noise, masses = noise_curve("EinsteinTelescopeP1600143"), np.array([3, 30, 300])
    horizons = paper(noise, masses, cosmology=cosmology)
    for name in SEARCHES:
        z, distance = horizons.redshift[name], horizons.distance[name]
        np.testing.assert_allclose(
            distance, cosmology.luminosity_distance(z).value, 1e-5
        )
        flat = paper(noise, masses * (1 + z)).distance[name]
        np.testing.assert_allclose(distance, flat, rtol=1e-3)


@pytest.mark.slow
def test_the_horizon_is_the_last_crossing():
    noise, z = noise_curve("EinsteinTelescopeP1600143"), np.geomspace(1e-6, 1e3, 6000)
    flat = paper(noise, 50 * (1 + z)).distance["ringdown"]
    seen = flat > Planck15.luminosity_distance(z).value
    assert np.count_nonzero(np.diff(seen)) == 3
    horizon = paper(noise, 50, cosmology="Planck15").redshift["ringdown"][0]
    assert horizon == pytest.approx(z[seen][-1], rel=5e-3)


def test_a_very_poor_curve_sees_flat_space():
    poor = NoiseCurve(INITIAL_LIGO.frequencies, 1e24 * INITIAL_LIGO.values)
    flat, curved = (paper(poor, [20, 200], cosmology=c) for c in (None, "planck18"))
    np.testing.assert_allclose(table(curved), table(flat), rtol=1e-6)
    sphere = 4 / 3 * np.pi * (flat.distance["imr"] / 2.2648) ** 3
    np.testing.assert_allclose(curved.volume["imr"], sphere, rtol=1e-3)
    np.testing.assert_allclose(curved.rate_gain("pn"), flat.rate_gain("pn"), rtol=1e-5)
    assert curved.rate_gain("pn")[1] == np.inf


def test_caveats_are_warnings():
    deep = NoiseCurve([1e-3, 1e3], [1e-60, 1e-60])
    with pytest.warns(PhenomNonSpinWarning, match="lower limits"):
        redshift = paper(deep, 10, cosmology="Planck15").redshift["imr"]
    assert redshift[0] == pytest.approx(1000)
    with pytest.warns(PhenomNonSpinWarning, match="hardly strain"):
        paper("white", 10)
    with pytest.warns(PhenomNonSpinWarning, match="TDI channel"):
        paper("analytical_psd_lisa_tdi_AE", 1e6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"total_masses": [10, -1]}, "total_mass = -1"),
        ({"total_masses": [10, np.nan]}, "not finite"),
        ({"total_masses": []}, "one row"),
        ({"total_masses": "heavy"}, "not numbers"),
        ({"snr": 0}, "snr = 0"),
        ({"max_signal_duration": 0}, "max_signal_duration = 0 is not positive"),
        ({"max_signal_duration": np.nan}, "max_signal_duration = nan"),
        ({"max_signal_duration": "long"}, "max_signal_duration = 'long'"),
        ({"mass_ratio": 0}, "mass_ratio = 0"),
        ({"ringdown_spin": 1}, "ringdown_spin = 1"),
        ({"ringdown_efficiency": 2.7}, "no fraction"),
        ({"ringdown_band": 0.1}, "two fractions"),
        ({"cosmology": "Planck99"}, "Planck18"),
        ({"approximant": "IMRPhenomDD"}, "IMRPhenomD"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        horizon_distances(INITIAL_LIGO, **{"approximant": PAPER, **options})


COMMAND = ("horizon", "--approximant", PAPER, "--psd-model", "InitialLIGO2007")


@pytest.mark.slow
def test_the_subcommand_writes_a_plain_csv(cli, tmp_path):
    out, picture = tmp_path / "horizon.csv", tmp_path / "horizon.png"
    status, stdout, stderr = cli(
        *COMMAND, "--total-mass", 200, 20, "--output-file", out, "--plot-file", picture
    )
    assert (status, stderr) == (0, "")
    assert out.read_text().startswith("total_mass,pn,eob,ringdown,imr,")
    rows = np.genfromtxt(out, delimiter=",", names=True)
    np.testing.assert_allclose(rows["imr"], [719.8, 161.0], atol=0.06)
    assert rows["pn"][0] == 0
    [(low, high)] = winning_mass_ranges(paper(INITIAL_LIGO))
    assert f"{low:.4g} to {high:.4g} solar masses (detector frame)" in stdout
    assert "Euclidean distance in Mpc" in stdout
    assert "face-on and overhead" in stdout
    assert "m = 2" not in stdout
    assert out.read_text().endswith(",face-on and overhead\n")
    assert "tail alone" not in stdout
    assert "tail alone" in cli(*COMMAND, "--total-mass", 500)[1]
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_every_search_gives_zero_far_below_the_band():
    horizons = horizon_distances("InitialLIGO2007", [1e4, 1e6], low_frequency_cutoff=45)
    assert horizons.low_frequency_cutoff == 45
    assert not np.any(list(horizons.distance.values()))


@pytest.mark.slow
def test_the_cosmology_none_is_flat_space(cli):
    words = "horizon", "--total-mass", 60
    assert cli(*words, "--cosmology", "none") == cli(*words)


def test_the_subcommand_with_a_cosmology_and_a_grid(cli, tmp_path):
    out = tmp_path / "horizon.csv"
    grid = ("--min-total-mass", 10, "--max-total-mass", 1000, "--num-masses", 3)
    status, stdout, _ = cli(*COMMAND, *grid, "--cosmology", "--output-file", out)
    assert status == 0
    assert "luminosity distance in Mpc (Planck15), by source-frame" in stdout
    _, row, unseen = csv.DictReader(out.read_text().splitlines())
    assert (row["total_mass"], row["mass_frame"]) == ("100", "source")
    distance = Planck15.luminosity_distance(float(row["imr_redshift"])).value
    assert float(row["imr"]) == pytest.approx(distance, rel=1e-5)
    gain = float(row["imr_volume_mpc3"]) / float(row["eob_volume_mpc3"])
    assert float(row["rate_gain_over_eob"]) == pytest.approx(gain)
    assert float(unseen["imr"]) == float(unseen["imr_volume_mpc3"]) == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--total-mass", -5), "above 0"),
        (("--max-signal-duration", -5), "'-5' is not a finite number above 0"),
        (("--total-mass", 5, "--num-masses", 3), "leave it out"),
        (("--min-total-mass", 50, "--max-total-mass", 5), "down to"),
        (("--num-masses", 10**12), "too many"),
        (("--cosmology", "flat"), "unknown cosmology"),
    ],
)
def test_the_subcommand_refuses_bad_input(cli, tmp_path, words, message):
    status, _, stderr = cli(*COMMAND, *words, "--output-file", tmp_path / "out.csv")
    assert status != 0
    assert message in stderr
    assert not list(tmp_path.iterdir())
