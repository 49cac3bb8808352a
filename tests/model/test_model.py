import json
import math
import pickle
import warnings

import lal
import lalsimulation
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pycbc.waveform import get_fd_waveform, get_fd_waveform_sequence

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin._support import units
from pycbc_phenomnonspin.model import Family, get_family, read_calibration
from pycbc_phenomnonspin.model._forms.post_newtonian import pn_phase

pytestmark = pytest.mark.filterwarnings("ignore:.*is calibrated for")

SHIPPED = ["PhenomNonSpin", "PhenomNonSpin2008", "PhenomNonSpinPlus"]
masses = st.floats(1, 300)

# Tables I and II of arXiv:0710.2335.
TABLES = """
f_merg 2.9740e-1 4.4810e-2 9.5560e-2
f_ring 5.9411e-1 8.9794e-2 1.9111e-1
sigma 5.0801e-1 7.7515e-2 2.2369e-2
f_cut 8.4845e-1 1.2848e-1 2.7299e-1
psi_0 1.7516e-1 7.9483e-2 -7.2390e-2
psi_2 -5.1571e1 -1.7595e1 1.3253e1
psi_3 6.5866e2 1.7803e2 -1.5972e2
psi_4 -3.9031e3 -7.7493e2 8.8195e2
psi_6 -2.4874e4 -1.4892e3 4.4588e3
psi_7 2.5196e4 3.3970e2 -3.9573e3
"""


def without_line(f, phase):
    return phase - np.polyval(np.polyfit(f, phase, 1), f)


def test_constants_are_lals():
    assert pytest.approx(lal.MTSUN_SI, rel=1e-15, abs=0) == units.SOLAR_MASS_SECONDS
    assert pytest.approx(1e6 * lal.PC_SI / lal.C_SI) == units.MEGAPARSEC_SECONDS


def test_parameters_follow_the_papers_tables():
    parameters = get_family("PhenomNonSpin").parameters(30, 10)
    eta, pi_m = 300 / 1600, math.pi * 40 * lal.MTSUN_SI
    for name, *row in map(str.split, TABLES.strip().splitlines()):
        value = np.polyval(list(map(float, row)), eta)
        scale = eta * pi_m ** ((5 - int(name[-1])) / 3) if "psi" in name else pi_m
        assert getattr(parameters, name) == pytest.approx(value / scale, rel=1e-12)


@pytest.mark.parametrize("mass2", [30, 17, 8])
def test_2008_set_is_lals_time_reversed_phenoma(mass2):
    theirs, _ = get_fd_waveform(
        approximant="IMRPhenomA", mass1=30, mass2=mass2, delta_f=0.125, f_lower=20
    )
    f = theirs.sample_frequencies.numpy()
    ours = get_family("PhenomNonSpin2008").strain(f, 30, mass2)
    band = (f > 20) & (ours != 0) & (theirs.numpy() != 0)
    ratio = ours[band] / theirs.numpy()[band].conj()
    assert band.sum() > 2000
    assert np.abs(ratio) == pytest.approx(1, abs=1e-6)
    assert np.abs(without_line(f[band], np.unwrap(np.angle(ratio)))).max() < 1e-6


@given(mass1=masses, mass2=masses)
def test_pn_phase_is_lals(mass1, mass2):
    theirs = lalsimulation.SimInspiralTaylorF2AlignedPhasing(
        mass1, mass2, 0, 0, lal.CreateDict()
    )
    powers, logs = pn_phase(mass1 * mass2 / (mass1 + mass2) ** 2)
    orders = [0, 1, 2, 3, 4, 6, 7]
    assert np.array(powers)[orders] == pytest.approx(-theirs.v[orders], rel=1e-10)
    assert logs == pytest.approx(-theirs.vlogv[5:7] / 3, rel=1e-10)


@pytest.mark.parametrize("mass2", [1.0, 0.3, 0.1])
def test_plus_tends_to_post_newtonian(mass2):
    family, f = get_family("PhenomNonSpinPlus"), np.geomspace(0.05, 0.5, 30)
    options = {"mass1": 1, "mass2": mass2, "sample_points": f}
    # IMRPhenomXAS has the PN amplitude, whose 2PN term is 5e-7 of it here.
    theirs = get_fd_waveform_sequence(approximant="IMRPhenomXAS", **options)[0].numpy()
    assert family.amplitude(f, 1, mass2) / np.abs(theirs) == pytest.approx(1, abs=1e-5)
    theirs = get_fd_waveform_sequence(approximant="TaylorF2", **options)[0].numpy()
    difference = np.unwrap(np.angle(family.strain(f, 1, mass2) / theirs))
    assert np.abs(family.phase(f, 1, mass2)).max() > 1e7
    assert np.abs(without_line(f, difference)).max() < 0.02


@pytest.mark.parametrize("name", SHIPPED)
@given(mass1=masses, mass2=masses)
def test_time_is_the_slope_of_the_phase(name, mass1, mass2):
    family = get_family(name)
    f = np.geomspace(0.01, 0.99, 20) * family.end_frequency(mass1, mass2)
    above, below = (family.phase(f * (1 + e), mass1, mass2) for e in (1e-5, -1e-5))
    expected = -(above - below) / (2e-5 * f) / (2 * np.pi)
    tolerance = 1e-2 * (mass1 + mass2) * lal.MTSUN_SI
    times = family.time_of_frequency(f, mass1, mass2)
    assert times == pytest.approx(expected, rel=1e-6, abs=tolerance)


@pytest.mark.parametrize("name", SHIPPED)
def test_parameters_in_hertz_describe_the_same_waveform(name):
    family, f = get_family(name), np.linspace(20, 400, 200)
    parameters = family.parameters(25, 9)
    ratio = parameters.amplitude(f) / family.amplitude(f, 25, 9)
    assert ratio == pytest.approx(ratio[0], rel=1e-10)
    assert parameters.f_cut == pytest.approx(family.end_frequency(25, 9))
    difference = parameters.phase(f) - family.phase(f, 25, 9)
    assert np.abs(without_line(f, difference)).max() < 1e-7


@pytest.mark.parametrize("name", SHIPPED)
@given(log_mass=st.floats(0, 7), log_ratio=st.floats(0, 3), log_start=st.floats(-4, 1))
def test_duration_holds_the_signal_and_grows(name, log_mass, log_ratio, log_start):
    family = get_family(name)
    pair = units.component_masses(10**log_mass, 10**log_ratio)
    end = family.end_frequency(*pair)
    start = end * 10**log_start
    duration = family.duration(*pair, start)
    assert 0 < duration < family.duration(*pair, 0.99 * start)
    assert family.duration(*pair, start / 1e4) > 1e3 * duration
    if start < end:
        times = family.time_of_frequency(np.geomspace(start, end, 2000), *pair)
        assert duration > max(np.ptp(times), -times.min())


def test_warns_once_outside_the_calibrated_range():
    family = Family("paper", get_family("PhenomNonSpin").coefficients, (1, 4))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        family.end_frequency(40, 10)
        assert not caught
        for mass1 in 50, 60, 70:
            family.end_frequency(mass1, 10)
    assert [warning.category for warning in caught] == [PhenomNonSpinWarning]
    assert "to 5" in str(caught[0].message)


@pytest.mark.parametrize("name", SHIPPED)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_calibration_file_round_trip(name, encoding, tmp_path):
    path, f = tmp_path / "copy.json", np.linspace(0, 300, 50)
    get_family(name).write(path)
    path.write_text(path.read_text(), encoding, newline="\r\n")
    copy = pickle.loads(pickle.dumps(read_calibration(path)))
    assert np.array_equal(copy.strain(f, 30, 20), get_family(name).strain(f, 30, 20))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(format_version=4), "upgrade"),
        (lambda d: d.pop("format_version"), "no valid format_version"),
        (lambda d: d.update(form="papier"), "papier"),
        (lambda d: d["coefficients"].pop("psi_3"), "psi_3 are missing"),
        (lambda d: d["coefficients"].update(psi_5=[1]), "no coefficient psi_5"),
        (lambda d: d["coefficients"].update(sigma=[math.nan]), "sigma = .nan"),
        (lambda d: d["coefficients"].update(sigma=["1"]), "finite numbers"),
        (lambda d: d["coefficients"].update(sigma=[1, 1, 1, 1]), "quadratic"),
        (lambda d: d["coefficients"].update(mass_scale=[1]), "eta_scale are missing"),
        (lambda d: d["coefficients"].update(psi_5_high=[1]), "no coefficient psi_5_h"),
        (lambda d: d["coefficients"].update(sigma_high=[1] * 9), "8 at most"),
        (lambda d: d.update(mass_ratio_range=[4, 1]), "ascending"),
    ],
)
def test_bad_calibration_names_the_cause(change, message, tmp_path):
    path = tmp_path / "bad.json"
    get_family("PhenomNonSpin").write(path)
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=f"bad.json.*{message}"):
        read_calibration(path)


def test_cut_off_calibration_is_refused(tmp_path):
    path = tmp_path / "cut.json"
    get_family("PhenomNonSpin").write(path)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="not valid JSON"):
        read_calibration(path)


def test_extrapolation_to_a_negative_frequency_is_refused():
    coefficients = get_family("PhenomNonSpin").coefficients | {"sigma": [1, -0.1]}
    with pytest.raises(InputError, match="no waveform at eta"):
        Family("paper", coefficients, (1, 4)).strain([20], 100, 5)
