"""The fast search where lines and walls leave a signal little of the band."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pycbc.filter import match
from pycbc.waveform import get_fd_waveform

from pycbc_phenomnonspin._approximants import Approximant
from pycbc_phenomnonspin.bank import (
    Bank,
    Region,
    draw_signals,
    place_bank,
    verify_bank,
)
from pycbc_phenomnonspin.bank._search import (
    ExhaustiveSearch,
    Search,
    Waveforms,
    best_template,
    refinement,
    signal_batches,
)
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import NoiseCurve, read_asd_file

PLUS, HM = "PhenomNonSpinPlus", "PhenomNonSpinHM"
pytestmark = pytest.mark.filterwarnings(
    "ignore::pycbc_phenomnonspin.errors.PhenomNonSpinWarning"
)


@pytest.fixture(autouse=True, scope="module")
def no_exhaustive_search_of_small_banks():
    """It would be compared with itself."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(best_template, "_SHORT_SIGNAL", 0)
        yield


def made_up_noise(low, high=None, seed=0):
    """A steep wall, a cliff, a gap with no sensitivity, and a dozen lines."""
    generator = np.random.default_rng(seed)
    f = np.geomspace(low, high or 2000, 3000)
    wall, cliff, gap = generator.uniform([20, 10, 45], [45, 40, 60])
    psd = 1 + (f / 200) ** 2 + (50 / f) ** 4
    psd += 1e3 * (wall / f) ** generator.uniform(8, 30)
    psd[f < cliff] *= 1e3
    for line in np.exp(generator.uniform(np.log(10), np.log(200), 12)):
        height, width = 10 ** generator.uniform([1, -3], [6, -1.7])
        psd *= 1 + height * np.exp(-(((f / line - 1) / width) ** 2))
    psd[(f > gap) & (f < 1.05 * gap)] = np.inf
    return NoiseCurve(f, 1e-47 * psd)


def region_ending_at(frequency, mass_ratio=3.0, width=1.15):
    """Its heaviest binary ends at `frequency`."""
    mass2 = get_family(PLUS).end_frequency(mass_ratio, 1.0) / frequency
    mass1 = mass_ratio * mass2
    return Region(
        min_mass1=mass1 / width,
        max_mass1=mass1,
        min_mass2=mass2 / width,
        max_mass2=mass2,
    )


def drawn(region, count, model, noise, seed=1):
    columns = dict(draw_signals(region, count, model, seed=seed).parameters)
    return Waveforms(columns, [Approximant(model)], noise.low_frequency_cutoff)


def results(search, signals):
    """The matches, templates and SNRs."""
    found = search.best(signals, np.arange(len(signals)))
    return np.transpose([found[index] for index in range(len(signals))])


@pytest.mark.slow
@pytest.mark.parametrize("curve", ["made up", "o3_l1", "o3_v1", "s6"])
def test_it_agrees_with_the_exhaustive_search(curve, data_file):
    path = None if curve == "made up" else data_file(f"noise/{curve}.txt")

    @settings(max_examples=15)
    @given(
        low=st.sampled_from([11, 15, 20, 30]),
        high_over_low=st.sampled_from([None, None, 1.4, 5]),
        # From the edge of the band, where `bank` stops placing, to far inside it.
        end_over_low=st.floats(-2.3, 1.8).map(lambda x: 1 + np.exp(x)),
        mass_ratio=st.floats(1.2, 6),
        template_model=st.sampled_from([PLUS, "PhenomNonSpin", HM]),
        signal_model=st.sampled_from([PLUS, HM, "IMRPhenomXAS"]),
        seed=st.integers(0, 999),
    )
    def check(
        low, high_over_low, end_over_low, mass_ratio, template_model, signal_model, seed
    ):
        high = high_over_low and low * high_over_low
        if path:
            noise = read_asd_file(
                path, low_frequency_cutoff=low, high_frequency_cutoff=high
            )
        else:
            noise = made_up_noise(low, high, seed)
        # The oldest family ends earlier than the others, and must reach the band too.
        earlier = 1.6 if template_model == "PhenomNonSpin" else 1
        region = region_ending_at(low * end_over_low * earlier, mass_ratio)
        templates = drawn(region, 12, template_model, noise, seed)
        signals = drawn(region, 3, signal_model, noise, seed + 1)
        matches, _, snrs = results(Search(templates, noise), signals)
        exact, _, exact_snrs = results(ExhaustiveSearch(templates, noise), signals)
        assert matches == pytest.approx(exact, abs=5e-4)
        assert snrs / exact_snrs == pytest.approx(1, abs=1e-3)

    check()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("curve", "low", "high", "scale"),
    [
        ("o3_l1", 15, None, 1),
        ("s6", 15, None, 1),
        ("s6", 15, 100, 1),
        ("s6", 20, None, 0.75),
    ],
)
def test_heavy_binaries_in_measured_noise_have_pycbcs_match(
    curve, low, high, scale, data_file
):
    noise = read_asd_file(
        data_file(f"noise/{curve}.txt"),
        low_frequency_cutoff=low,
        high_frequency_cutoff=high,
    )
    region = Region(
        min_mass1=1048 * scale,
        max_mass1=1087 * scale,
        min_mass2=269 * scale,
        max_mass2=284 * scale,
    )
    bank = place_bank(region, PLUS, noise, minimal_match=0.99)
    signals = draw_signals(region, 6, PLUS)
    found = verify_bank(bank, signals, noise, cross_check=0).fitting_factor

    step, length = 2.0**-10, 2**15 + 1

    def series(mass1, mass2):
        plus, _ = get_fd_waveform(
            approximant=PLUS, mass1=mass1, mass2=mass2, f_lower=low, delta_f=step
        )
        plus.resize(length)
        return plus

    psd = noise.to_pycbc(length, step)
    templates = list(map(series, bank.mass1, bank.mass2))
    masses = signals.parameters["mass1"], signals.parameters["mass2"]
    expected = [
        max(
            match(signal, t, psd, low, subsample_interpolation=True)[0]
            for t in templates
        )
        for signal in map(series, *masses)
    ]
    assert found == pytest.approx(expected, abs=3e-4)
    assert found.min() > 0.99


def test_a_first_grid_that_misleads_is_noticed(monkeypatch):
    noise = made_up_noise(15, seed=3)
    region = region_ending_at(17)
    templates, signals = drawn(region, 20, PLUS, noise), drawn(region, 8, HM, noise, 2)
    exact = results(ExhaustiveSearch(templates, noise), signals)[0]
    original = best_template.rough_search

    def misled(shortlist, batch):
        rough = original(shortlist, batch)
        if batch.first_level > first_levels.setdefault(
            batch.indices[0], batch.first_level
        ):
            return rough
        wrong = rough.peaks._replace(template=(rough.peaks.template + 1) % 20)
        return rough._replace(peaks=wrong, match=np.full(len(batch), 2.0))

    first_levels = {}
    monkeypatch.setattr(best_template, "rough_search", misled)
    monkeypatch.setattr(signal_batches, "_RESOLVED_SHARE", 0.1)
    assert results(Search(templates, noise), signals)[0] == pytest.approx(
        exact, abs=5e-4
    )


def test_a_match_that_no_grid_settles_is_taken_exactly(monkeypatch):
    noise = made_up_noise(15)
    region = region_ending_at(40)
    templates, signals = drawn(region, 9, HM, noise), drawn(region, 3, HM, noise, 2)
    monkeypatch.setattr(refinement, "_TOLERANCES", (0, 0, 0))
    found = results(Search(templates, noise), signals)
    exact = results(ExhaustiveSearch(templates, noise), signals)
    assert found == pytest.approx(exact, rel=1e-4)


def test_a_heavy_signal_is_not_matched_with_the_light_templates(monkeypatch):
    noise = made_up_noise(20)
    heavy = region_ending_at(23)
    tables = [
        draw_signals(region, count, PLUS).parameters
        for region, count in ((Region(min_mass=3, max_mass=30), 5000), (heavy, 40))
    ]
    masses = {m: np.concatenate([t[m] for t in tables]) for m in ("mass1", "mass2")}
    templates = Waveforms(masses, [Approximant(PLUS)], 20)
    search, signals = Search(templates, noise), drawn(heavy, 5, PLUS, noise)
    sampled, original = set(), templates.binned

    def binned(grid, indices):
        sampled.update(indices.tolist())
        return original(grid, indices)

    monkeypatch.setattr(templates, "binned", binned)
    only_heavy = Waveforms(dict(tables[1]), [Approximant(PLUS)], 20)
    exact = results(ExhaustiveSearch(only_heavy, noise), signals)[0]
    assert results(search, signals)[0] == pytest.approx(exact, abs=5e-4)
    assert sampled and min(sampled) >= 5000


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_a_completed_bank_has_no_hole_on_a_wall(seed):
    noise = made_up_noise(15, seed=seed)
    region = region_ending_at(17 + 4 * seed, width=1.07)
    sparse = place_bank(region, PLUS, noise, minimal_match=0.9)
    bank = place_bank(
        region,
        PLUS,
        noise,
        minimal_match=0.99,
        input_file=Bank(sparse.mass1, sparse.mass2, approximant=PLUS),
    )
    assert len(bank) > len(sparse)
    signals = draw_signals(region, 40, PLUS)
    result = verify_bank(bank, signals, noise, exhaustive=True, cross_check=0)
    assert result.fitting_factor.min() > 0.99 - 2e-4


def test_a_search_that_has_run_goes_to_a_worker_without_what_it_kept():
    noise = made_up_noise(20)
    region = region_ending_at(60)
    templates = drawn(region, 10, "IMRPhenomXAS", noise)
    search, signals = Search(templates, noise), drawn(region, 4, HM, noise)

    def own_bytes():
        return len(pickle.dumps(search)) - len(pickle.dumps(noise))

    before = own_bytes()
    found = results(search, signals)
    assert own_bytes() < 1.1 * before
    assert np.array_equal(results(pickle.loads(pickle.dumps(search)), signals), found)
