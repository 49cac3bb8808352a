"""In PyCBC's likelihoods, a binary with no waveform does what it does with LAL's."""

import numpy as np
import pytest
from pycbc.inference.models import GaussianNoise, Relative
from pycbc.psd import aLIGOZeroDetHighPower
from pycbc.types import FrequencySeries
from pycbc.waveform import FailedWaveformError, get_td_waveform

from pycbc_phenomnonspin import InputError

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # PyCBC's 0 / 0.
LAL = "IMRPhenomD"
OURS = ["PhenomNonSpin", "PhenomNonSpinPlus", "PhenomNonSpinHM"]
BINARY = {"mass1": 60.0, "mass2": 50.0, "distance": 1000.0, "spin1z": 0.0}
UNPHYSICAL = [{"mass2": -1.0}, {"mass2": 0.0}, {"distance": 0.0}, {"distance": -1.0}]
BELOW_BAND = {"mass1": 4000.0, "mass2": 4000.0}
ROUTES = ["plain", "interpolated", "time", "relative"]


def likelihood(route, name, ignore):
    static = {"approximant": name + "_INTERP" * (route == "interpolated")}
    static |= {"f_lower": 20.0, "tc": 1e9 + 7, "ra": 1.0, "dec": 0.2, "polarization": 0}
    static |= {"inclination": 0.3, "coa_phase": 0.0}
    if route == "time":
        static["preferred_domain"] = "td"
    data = FrequencySeries(np.full(8193, 1e-24 + 0j), 1 / 32, epoch=1e9)
    options = {"static_params": static, "ignore_failed_waveforms": ignore}
    options["psds"] = {"H1": aLIGOZeroDetHighPower(len(data), 1 / 32, 15)}
    if route == "relative":
        options |= {"fiducial_params": BINARY, "marginalize_phase": False}
    kind = Relative if route == "relative" else GaussianNoise
    model = kind(list(BINARY), {"H1": data}, {"H1": 20.0}, **options)

    def loglr(changes):
        model.update(**BINARY | changes)
        return model.loglr

    return loglr


@pytest.mark.slow
@pytest.mark.parametrize("name", [LAL, *OURS])
@pytest.mark.parametrize("route", ROUTES)
def test_failed_waveforms_can_be_ignored(route, name):
    loglr = likelihood(route, name, ignore=True)
    assert -np.inf < loglr({}) < -1
    assert [loglr(changes) for changes in UNPHYSICAL] == [-np.inf] * len(UNPHYSICAL)
    # At frequencies of the likelihood's choice, the strain is merely 0.
    expected = 0 if route == "relative" else -np.inf
    assert loglr(BELOW_BAND) == pytest.approx(expected, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", [LAL, *OURS])
@pytest.mark.parametrize("route", ROUTES)
def test_otherwise_they_end_the_run(route, name):
    loglr = likelihood(route, name, ignore=False)
    for changes in UNPHYSICAL:
        with pytest.raises((FailedWaveformError, RuntimeError)):
            loglr(changes)


@pytest.mark.parametrize("route", ROUTES)
def test_a_spin_always_ends_the_run(route):
    with pytest.raises(InputError, match=r"spin1z = 0\.3"):
        likelihood(route, "PhenomNonSpinPlus", ignore=True)({"spin1z": 0.3})


@pytest.mark.parametrize("route", ROUTES[:-1])
def test_a_binary_below_the_band_never_ends_the_run(route):
    assert likelihood(route, "PhenomNonSpinPlus", ignore=False)(BELOW_BAND) == -np.inf


@pytest.mark.parametrize("changes", [*UNPHYSICAL, {"mass1": np.nan}])
def test_the_error_is_ours_and_of_lals_kind(changes):
    options = {"approximant": "PhenomNonSpinPlus", "delta_t": 1 / 1024, "f_lower": 20}
    with pytest.raises(RuntimeError, match=next(iter(changes))) as error:
        get_td_waveform(**options, **BINARY | changes)
    assert isinstance(error.value, InputError)
