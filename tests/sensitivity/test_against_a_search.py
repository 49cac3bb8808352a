"""Thresholds and volumes, against a plain search of simulated data, and `horizon`."""

import numpy as np
import pytest
from plain_search import PlainSearch
from scipy import integrate, stats

from pycbc_phenomnonspin.bank import Region, place_bank
from pycbc_phenomnonspin.horizon import horizon_distances
from pycbc_phenomnonspin.noise import noise_curve, read_asd_file
from pycbc_phenomnonspin.sensitivity import estimate_sensitivity

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.* was placed for")]

PLUS, DESIGN = "PhenomNonSpinPlus", "aLIGOZeroDetHighPower"
YEAR = 365.25 * 86400
REGION = Region(min_mass=30, max_mass=60)


def uniform_masses(generator, count):
    return np.sort(generator.uniform(30, 60, (2, count)), axis=0)[::-1]


def network(*prefixes):
    return {one: noise_curve("AdvVirgo" if one == "V1" else DESIGN) for one in prefixes}


@pytest.fixture(scope="module")
def bank():
    return place_bank(REGION, PLUS, DESIGN)


@pytest.mark.parametrize(
    ("prefixes", "weights", "rate", "slides", "tolerance"),
    [
        (["H1"], "none", 1e-2, 1, 0.04),
        (["H1"], "population", 1e-2, 1, 0.04),
        (["H1", "L1"], "none", 1e-4, 600, 0.08),
        (["H1", "L1", "V1"], "chirp-mass", 1e-4, 600, 0.08),
    ],
)
def test_the_threshold_gives_the_counted_false_alarms(
    bank, prefixes, weights, rate, slides, tolerance
):
    curves = network(*prefixes)
    result = estimate_sensitivity(
        bank,
        curves,
        false_alarm_rate=rate * YEAR,
        sample_rate=256,
        template_weights=weights,
        num_signals=1000,
    )
    search = PlainSearch(bank, curves, 256, result.template_weights["bank 1", weights])
    counted = search.threshold(25_600 if slides == 1 else 6400, slides, rate)
    assert result.choices[0].threshold == pytest.approx(counted, abs=tolerance)
    assert 0 < result.choices[0].threshold_error < tolerance / 2


def test_triple_coincidences_are_counted_once(bank):
    """With a low threshold for triggers, most false alarms have three detectors."""
    curves, rate = network("H1", "L1", "V1"), 2e-4
    result = estimate_sensitivity(
        bank,
        curves,
        false_alarm_rate=rate * YEAR,
        snr_threshold=3.2,
        sample_rate=256,
        template_weights="none",
        num_signals=1000,
    )
    counted = PlainSearch(bank, curves, 256, snr_threshold=3.2).threshold(
        3200, 300, rate
    )
    assert result.choices[0].threshold == pytest.approx(counted, abs=0.08)


@pytest.mark.parametrize(
    ("prefixes", "weights", "sample_rate"),
    [
        (["H1"], "none", 256),
        (["H1", "V1"], "population", 512),
        (["H1", "L1", "V1"], "none", 512),
    ],
)
def test_the_volume_is_that_of_injections_in_noise(
    bank, prefixes, weights, sample_rate
):
    curves = network(*prefixes)
    result = estimate_sensitivity(
        bank, curves, sample_rate=sample_rate, template_weights=weights
    )
    (choice,) = result.choices
    search = PlainSearch(
        bank, curves, sample_rate, result.template_weights["bank 1", weights]
    )
    volume, error = search.volume(uniform_masses, choice.threshold, 12_000, PLUS)
    assert error < 0.015 * volume
    assert choice.volume_mpc3 == pytest.approx(volume, rel=0.03)
    assert choice.volume_error_mpc3 < 0.01 * choice.volume_mpc3


def test_harmonics_in_measured_noise_agree_with_injections(data_file):
    """The bank starts late and has no harmonics, and the signals are whole."""
    curves = {
        prefix: read_asd_file(data_file(f"noise/{name}.txt"), low_frequency_cutoff=20)
        for prefix, name in (("L1", "o3_l1"), ("V1", "o3_v1"))
    }
    region = Region(min_mass1=60, max_mass1=90, min_mass2=15, max_mass2=25)
    bank = place_bank(region, PLUS, curves, max_template_duration=0.4)
    options = {"signal_approximant": "PhenomNonSpinHM", "template_weights": "none"}
    (choice,) = estimate_sensitivity(bank, curves, sample_rate=512, **options).choices

    def masses(generator, count):
        return generator.uniform(60, 90, count), generator.uniform(15, 25, count)

    search = PlainSearch(bank, curves, 512)
    volume, _ = search.volume(masses, choice.threshold, 12_000, "PhenomNonSpinHM")
    assert bank.f_lower.max() > 25
    assert choice.volume_mpc3 == pytest.approx(volume, rel=0.03)


@pytest.mark.parametrize("cosmology", [None, "Planck15"])
def test_a_dense_bank_finds_the_volume_of_the_horizon(cosmology):
    """At a high threshold the noise adds little: its part is worked out here."""
    snr = 20.0
    covered = Region(min_total_mass=38, max_total_mass=75, max_mass_ratio=1)
    bank = place_bank(covered, PLUS, DESIGN, minimal_match=0.998)
    point = Region(min_mass=20, max_mass=20)
    result = estimate_sensitivity(
        bank,
        region=point,
        cosmology=cosmology,
        snr_threshold=snr,
        sample_rate=8192,
        num_signals=2400,
        template_weights="none",
    )
    assert result.is_limited_by_triggers
    assert result.choices[0].threshold == snr

    def volume(needed):
        found = horizon_distances(DESIGN, [40.0], snr=needed, cosmology=cosmology)
        if cosmology:
            return found.volume["imr"][0]
        return 4 * np.pi / 3 * (found.distance["imr"][0] / 2.2649) ** 3

    # The noise adds one Gaussian number to the SNR, and the phase, the time and the
    # choice of template add 3 to its square.
    noise = np.linspace(-3.5, 3.5, 9)
    volumes = [volume(np.sqrt(snr**2 - 3) - one) for one in noise]
    expected = integrate.trapezoid(volumes * stats.norm.pdf(noise), noise)
    assert result.choices[0].volume_mpc3 == pytest.approx(expected, rel=0.02)
