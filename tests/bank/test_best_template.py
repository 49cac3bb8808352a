"""The search for the best template, against the exhaustive one and against PyCBC."""

import numpy as np
import pytest
from pycbc.filter import match, sigmasq
from pycbc.waveform import get_fd_waveform

from pycbc_phenomnonspin._approximants import Approximant
from pycbc_phenomnonspin.bank import Bank, Region, Signals, draw_signals, verify_bank
from pycbc_phenomnonspin.bank._search import best_template, shortlist
from pycbc_phenomnonspin.bank._search.waveforms import Waveforms
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import noise_curve

PLUS = "PhenomNonSpinPlus"
NOISE = noise_curve("aLIGOZeroDetHighPower", low_frequency_cutoff=25)
REGION = Region(min_mass=14, max_mass=70)
pytestmark = pytest.mark.filterwarnings("ignore:.*is calibrated for mass ratios")


@pytest.fixture(autouse=True)
def no_exhaustive_search_of_small_banks(monkeypatch):
    """It would be compared with itself."""
    monkeypatch.setattr(best_template, "_SHORT_SIGNAL", 0)


def random_bank(region, count, approximant, *, angles=(), **options):
    """It has holes, so that signals are recovered well and poorly."""
    drawn = dict(draw_signals(region, count, PLUS, seed=7, **options).parameters)
    names = [name for name in drawn if name.startswith("spin") or name in angles]
    return Bank(
        drawn["mass1"],
        drawn["mass2"],
        approximant=approximant,
        parameters={name: drawn[name] for name in names},
    )


def assert_loses_nothing(bank, signals, noise=NOISE, tolerance=2e-4):
    quick = verify_bank(bank, signals, noise, cross_check=2)
    full = verify_bank(bank, signals, noise, exhaustive=True, cross_check=0)
    assert quick.fitting_factor == pytest.approx(full.fitting_factor, abs=tolerance)
    assert quick.sigma == pytest.approx(full.sigma, rel=1e-3)
    assert quick.cross_check_difference() < 1e-3
    return quick


@pytest.mark.slow
@pytest.mark.parametrize(
    ("templates", "name", "count", "options"),
    [
        (PLUS, "IMRPhenomXAS", 25, {"max_spin": 0.95}),
        (PLUS, "IMRPhenomXPHM", 3, {"max_spin": 0.9, "precessing": True}),
        (PLUS, "PhenomNonSpinHM", 10, {}),
        (PLUS, "PhenomNonSpin2008", 12, {}),
        ("TaylorF2", "IMRPhenomD", 8, {}),
        ("IMRPhenomD", "IMRPhenomXAS", 20, {"max_spin": 0.95}),
    ],
)
def test_skipping_templates_loses_nothing(templates, name, count, options):
    spin = 0.9 * (templates == "IMRPhenomD")
    bank = random_bank(REGION, 90, templates, mass_distribution="log", max_spin=spin)
    wider = Region(min_mass=9, max_total_mass=200)
    signals = draw_signals(wider, count, name, mass_distribution="log", **options)
    assert assert_loses_nothing(bank, signals).percentile(0) < 0.9


@pytest.mark.parametrize("exhaustive", [False, True])
@pytest.mark.parametrize("ends", [(41.9, 44.17), (49.5, 51.3), (44.17, 41.9)])
def test_waveforms_that_end_just_above_the_cutoff_match_as_in_pycbc(ends, exhaustive):
    family = get_family("PhenomNonSpin")
    noise = noise_curve("InitialLIGO2007", low_frequency_cutoff=40)
    signal, template = ([family.end_frequency(1, 1) / end] for end in ends)
    result = verify_bank(
        Bank(template, template, approximant=family.name),
        Signals({"mass1": signal, "mass2": signal}, family),
        noise,
        exhaustive=exhaustive,
        cross_check=0,
    )
    step = 2.0**-11
    first, second = (
        get_fd_waveform(
            approximant=family.name, mass1=m, mass2=m, f_lower=40, delta_f=step
        )[0]
        for (m,) in (signal, template)
    )
    first.resize(2**17 + 1)
    second.resize(2**17 + 1)
    psd = noise.to_pycbc(len(first), step)
    expected = match(first, second, psd, 40, subsample_interpolation=True)[0]
    assert result.fitting_factor[0] == pytest.approx(expected, abs=2e-4)


def test_a_model_that_rounds_its_phase_is_timed_right():
    # The phase of IMRPhenomXPHM jitters by 1e-6 radians.
    signal = Approximant("IMRPhenomXPHM").waveform({"mass1": 38.5, "mass2": 37}, 25)
    columns = {"mass1": np.array([42, 38.5]), "mass2": np.array([35.0, 37])}
    templates = Waveforms(columns, [Approximant("IMRPhenomD")], 25)
    listed = shortlist.Shortlist(templates, NOISE)
    (phase,) = listed.nodes.phases(signal(listed.nodes.sampled_at)[None])
    lags = listed.nodes.times(phase - listed.phases[1])
    assert np.ptp(lags[listed.nodes.frequencies[1:] < 150]) < 3e-3


@pytest.mark.slow
def test_templates_that_precess():
    options = {"max_spin": 0.9, "precessing": True}
    bank = random_bank(REGION, 25, "IMRPhenomPv2", angles=["inclination"], **options)
    assert_loses_nothing(bank, draw_signals(REGION, 4, "IMRPhenomPv2", **options))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["TaylorF2", "PhenomNonSpinHM"])
def test_long_signals(name):
    region = Region(min_chirp_mass=1.9, max_chirp_mass=1.905, max_mass_ratio=2.5)
    noise = noise_curve(
        "aLIGOZeroDetHighPower", low_frequency_cutoff=40, high_frequency_cutoff=700
    )
    bank = random_bank(region, 30, "TaylorF2", max_spin=0.03)
    result = assert_loses_nothing(bank, draw_signals(region, 3, name), noise)
    assert result.percentile(100) > 0.9


def test_a_signal_far_from_every_template_has_pycbcs_match():
    signals = Signals({"mass1": [12.0, 400], "mass2": [8.0, 300]}, "IMRPhenomD")
    result = verify_bank(Bank([36], [29], approximant=PLUS), signals, NOISE)
    assert result.percentile(100) < 0.5
    assert result.fitting_factor == pytest.approx(result.pycbc_match, abs=1e-3)


@pytest.mark.slow
def test_signals_far_outside_the_bank():
    bank = random_bank(REGION, 150, PLUS, mass_distribution="log")
    rows = {"mass1": [6.7, 8.1], "mass2": [5.0, 7.6], "inclination": [0, 1]}
    tilted = Signals(rows, "PhenomNonSpinHM")
    assert assert_loses_nothing(bank, tilted, tolerance=1e-3).percentile(100) < 0.2


def test_a_result_does_not_depend_on_the_other_signals():
    bank, signals = random_bank(REGION, 200, PLUS), draw_signals(REGION, 60, PLUS)
    whole = verify_bank(bank, signals, NOISE, cross_check=0)
    some = Signals({name: one[::7] for name, one in signals.parameters.items()}, PLUS)
    part = verify_bank(bank, some, NOISE, cross_check=0)
    assert np.array_equal(part.fitting_factor, whole.fitting_factor[::7])


@pytest.mark.slow
def test_a_large_bank_is_ruled_out_in_blocks_and_loses_nothing(monkeypatch):
    region = Region(min_mass=2, max_mass=8)
    bank = random_bank(region, 20000, PLUS, mass_distribution="log")
    signals = draw_signals(region, 40, PLUS)
    looked_at, original = [], shortlist.variances_and_times

    def counted(differences, stretches):
        looked_at.append(len(differences))
        return original(differences, stretches)

    monkeypatch.setattr(shortlist, "variances_and_times", counted)
    blocks = verify_bank(bank, signals, NOISE, cross_check=0)
    assert sum(looked_at) < len(signals) * len(bank) / 50
    monkeypatch.setattr(shortlist, "_FEW_TEMPLATES", len(bank))
    whole = verify_bank(bank, signals, NOISE, cross_check=0)
    assert blocks.fitting_factor == pytest.approx(whole.fitting_factor, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("masses", [(1.7, 1.2), (0.3, 0.25)])
def test_a_long_signal_far_from_the_bank_takes_a_bounded_effort(masses, monkeypatch):
    noise = noise_curve("aLIGOZeroDetHighPower", low_frequency_cutoff=30)
    bank = random_bank(Region(min_mass=30, max_mass=45), 3, PLUS)
    signals = Signals({"mass1": masses[:1], "mass2": masses[1:]}, PLUS)
    samples, original = [], Waveforms.strains

    def counted(waveforms, frequencies, indices, **options):
        samples.append(len(frequencies) * len(indices))
        return original(waveforms, frequencies, indices, **options)

    monkeypatch.setattr(Waveforms, "strains", counted)
    result = verify_bank(bank, signals, noise, cross_check=0)
    assert sum(samples) < 2**21

    step, length = 2.0**-10, 2**19 + 1
    best = result.template[0]
    first, second = (
        get_fd_waveform(
            approximant=PLUS, mass1=m1, mass2=m2, f_lower=30, delta_f=step, f_final=4096
        )[0]
        for m1, m2 in (masses, (bank.mass1[best], bank.mass2[best]))
    )
    norm = sigmasq(first, noise.to_pycbc(len(first), step), 30)
    first.resize(length)
    second.resize(length)
    psd = noise.to_pycbc(length, step)
    expected, _ = match(
        first, second, psd, 30, v1_norm=norm, subsample_interpolation=True
    )
    assert result.fitting_factor[0] == pytest.approx(expected, abs=1e-3)
