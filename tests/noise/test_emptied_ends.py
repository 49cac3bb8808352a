"""The warning about ends of a measured curve that a filter has emptied."""

import re
import warnings

import h5py
import numpy as np
import pycbc.psd
import pytest
from pycbc.types import FrequencySeries, TimeSeries
from scipy import signal

from pycbc_phenomnonspin import PhenomNonSpinWarning
from pycbc_phenomnonspin.horizon import horizon_distances
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import (
    NoiseCurve,
    noise_curve,
    read_asd_file,
    write_psd_file,
)
from pycbc_phenomnonspin.noise._emptied import unfiltered_band, warn_of_emptied_ends
from pycbc_phenomnonspin.overlap import fitting_factor, match

pytestmark = pytest.mark.filterwarnings(
    "error::pycbc_phenomnonspin.PhenomNonSpinWarning"
)


def filtered(corners, kind, model="AdvancedLIGO2007"):
    """A design curve as it is measured after a filter, with a floor from leakage."""
    frequencies = np.arange(1, 8192) / 4
    sections = signal.butter(8, corners, kind, fs=4096, output="sos")
    gain = np.abs(signal.sosfreqz(sections, frequencies, fs=4096)[1]) ** 4
    design = noise_curve(model, low_frequency_cutoff=0.2).psd(frequencies)
    scatter = np.random.default_rng(0).gamma(15, 1 / 15, len(frequencies))
    return NoiseCurve(frequencies, (design * gain + 1e-52) * scatter)


def advice(caught):
    """The cutoffs that the one warning names."""
    (warning,) = caught
    pairs = re.findall(r"(\w+_cutoff)=([\d.]*\d)", str(warning.message))
    return {name: float(value) for name, value in pairs}


@pytest.mark.parametrize(("low", "high"), [(15, 1600), (35, 350), (50, 300)])
def test_the_named_cutoffs_are_the_corners_of_the_filter(low, high):
    curve = filtered([low, high], "bandpass")
    with pytest.warns(PhenomNonSpinWarning, match="--low-frequency-cutoff") as caught:
        horizon_distances(curve, 60)
    band = advice(caught)
    assert 0.9 * low < band["low_frequency_cutoff"] < 1.4 * low
    assert 0.7 * high < band["high_frequency_cutoff"] < 1.1 * high
    horizon_distances(noise_curve(curve, **band))


def test_only_signals_that_reach_the_end_are_warned_of():
    curve = noise_curve(filtered(1500, "lowpass"), low_frequency_cutoff=20)
    warn_of_emptied_ends(curve, [60, 200])
    horizon_distances(curve, 200)
    with pytest.warns(PhenomNonSpinWarning, match="plunges above") as caught:
        warn_of_emptied_ends(curve, [2, 200])
    assert list(advice(caught)) == ["high_frequency_cutoff"]


def test_a_cutoff_part_of_the_way_down_is_still_warned_of():
    curve = noise_curve(filtered(400, "lowpass"), high_frequency_cutoff=430)
    with pytest.warns(PhenomNonSpinWarning, match="plunges above"):
        warn_of_emptied_ends(curve, 30)


@pytest.mark.slow
def test_no_design_curve_has_an_emptied_end():
    names = [*pycbc.psd.get_lalsim_psd_list(), "InitialLIGO2007", "Virgo2007", "white"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Tables start above 1 Hz.
        curves = [noise_curve(name, low_frequency_cutoff=1) for name in names]
    curves.append(noise_curve("sensitivity_curve_lisa_SciRD"))
    assert {unfiltered_band(curve) for curve in curves} == {(None, None)}


@pytest.mark.parametrize("name", ["s6", "o3_l1", "o3_v1", "aplus", "et_d"])
def test_no_published_curve_has_one(data_file, name):
    assert not any(unfiltered_band(read_asd_file(data_file(f"noise/{name}.txt"))))


@pytest.mark.parametrize("site", ["H-H1", "L-L1"])
@pytest.mark.parametrize("start", [1126259446, 1135136334])
def test_open_data_saved_whole(data_file, site, start):
    with h5py.File(data_file(f"strain/{site}_LOSC_4_V2-{start}-32.hdf5")) as file:
        psd = TimeSeries(file["strain/Strain"][:], delta_t=1 / 4096).psd(4)
    with pytest.warns(PhenomNonSpinWarning, match="plunges below") as caught:
        whole = horizon_distances(psd, 60).distance["imr"]
    advised = horizon_distances(noise_curve(psd, **advice(caught)), 60).distance["imr"]
    usual = horizon_distances(psd, 60, low_frequency_cutoff=20).distance["imr"]
    assert advised == pytest.approx(usual, rel=2e-3)
    assert whole > 1.1 * usual


def test_matches_and_fitting_factors_warn():
    curve = noise_curve(filtered(300, "lowpass"), low_frequency_cutoff=30)
    family = get_family("PhenomNonSpinPlus")

    def light(frequencies):
        return family.strain(frequencies, 25, 20)

    def heavy(frequencies):
        return family.strain(frequencies, 150, 120)

    series = FrequencySeries(light(np.arange(4097) / 2), delta_f=0.5)
    for first in light, series:
        with pytest.warns(PhenomNonSpinWarning, match="plunges above"):
            match(first, heavy, curve)
    match(heavy, heavy, curve)
    with pytest.warns(PhenomNonSpinWarning, match="plunges above"):
        fitting_factor(light, 25, 20, family, curve)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "noise",
        "horizon --total-mass 60",
        "compare --signal-approximant IMRPhenomD --total-mass 60 --mass-ratio 1",
        "verify --bank-file bank.hdf --num-signals 3",
        "bank --min-mass 30 --max-mass 32 --output-file other.hdf",
    ],
)
def test_every_subcommand_warns_once(cli, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_psd_file("psd.txt", filtered(300, "lowpass"))
    cli("bank", "--min-mass", 30, "--max-mass", 32, "--output-file", "bank.hdf")
    words = *command.split(), "--psd-file", "psd.txt", "--low-frequency-cutoff", 30
    status, _, stderr = cli(*words)
    assert (status, stderr.count("plunges above")) == (0, 1), stderr
    advised = re.search(r"--high-frequency-cutoff \d+", stderr)[0].split()
    assert "plunges" not in cli(*words, *advised)[2]
