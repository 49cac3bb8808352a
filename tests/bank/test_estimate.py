"""The size and the time to expect of a bank."""

import re

import pytest

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin.bank import Bank, Region, estimate_bank, place_bank
from pycbc_phenomnonspin.bank._placement.lattice import estimate as sampling

PLUS, HM, MODEL = "PhenomNonSpinPlus", "PhenomNonSpinHM", "aLIGOZeroDetHighPower"
REGION = Region(min_mass=12, max_mass=80)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("region", "noise", "options"),
    [
        (REGION, MODEL, {}),
        (REGION, MODEL, {"minimal_match": 0.99, "max_template_duration": 1.5}),
        (REGION, {"H1": MODEL, "V1": "AdvVirgo"}, {"min_template_duration": 1}),
        (Region(min_mass=5, max_mass=20, max_mass_ratio=1), MODEL, {}),
        (
            Region(min_total_mass=1e6, max_total_mass=1e7),
            "sensitivity_curve_lisa_SciRD",
            {"low_frequency_cutoff": 1e-4},
        ),
    ],
    ids=["plain", "cut", "network", "line", "LISA"],
)
def test_the_size_is_that_of_the_bank(region, noise, options):
    estimate = estimate_bank(region, PLUS, noise, **options)
    bank = place_bank(region, PLUS, noise, **options)
    assert estimate.templates == pytest.approx(len(bank), rel=0.1)


@pytest.mark.slow
def test_the_size_with_harmonics_is_near_that_of_the_bank():
    region = Region(min_total_mass=260, max_total_mass=340, max_mass_ratio=5)
    size = len(place_bank(region, HM, MODEL))
    assert size / 2 < estimate_bank(region, HM, MODEL).templates < 2 * size


def test_the_time_is_that_of_the_sampled_work_scaled_up(monkeypatch):
    """On a clock that ticks a second for each template that a sample places."""
    placed = []

    def counting(*arguments, cover=sampling.cover):
        placed.extend(cover(*arguments)[1])

    monkeypatch.setattr(sampling, "cover", counting)
    monkeypatch.setattr(sampling.time, "process_time", lambda: len(placed))
    estimate = estimate_bank(Region(min_mass=0.5, max_mass=3), PLUS, MODEL)
    assert len(placed) < estimate.templates / 100
    assert estimate.seconds == pytest.approx(estimate.templates, rel=0.25)


@pytest.mark.parametrize(
    "words",
    [
        "--min-mass 0.1 --max-mass 3",
        "--min-mass 1e-5 --max-mass 1e-3",
        "--min-mass 12 --max-mass 80 --max-templates 50",
        "--min-mass 12 --max-mass 80 --max-templates 50 --num-templates 60",
        f"--min-mass 1 --max-mass 100 --approximant {HM}",
    ],
)
def test_no_bank_is_too_large_and_nothing_is_written(cli, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = "--output-file", "bank.hdf", "--plot-file", "bank.png"
    status, output, errors = cli("bank", "--estimate", *words.split(), *files)
    assert status == 0 and "error" not in errors
    assert re.match(r"(about )?[\d,]+ templates", output)
    assert "CPU time" in output and "raise --max-templates" in output
    assert "Wrote" not in output and not list(tmp_path.iterdir())


def test_a_checkpoint_is_left_as_it_is(cli, tmp_path):
    checkpoint = tmp_path / "bank.hdf.checkpoint"
    place_bank(
        Region(min_mass=30, max_mass=40), PLUS, MODEL, checkpoint_file=checkpoint
    )
    before = checkpoint.read_bytes()
    words = "bank", "--estimate", "--min-mass", 30, "--max-mass", 40, "--output-file"
    assert cli(*words, tmp_path / "bank.hdf")[0] == 0
    assert checkpoint.read_bytes() == before


def test_with_a_given_bank_it_is_an_upper_bound_and_says_so():
    given = Bank([300.0, 250.0, 200.0], [200.0, 200.0, 200.0])  # They cover none of it.
    estimate = estimate_bank(REGION, PLUS, MODEL, input_file=given)
    size = len(place_bank(REGION, PLUS, MODEL, input_file=given))
    assert size <= estimate.templates < 1.2 * size
    assert "added to the 3 given" in str(estimate) and "upper bound" in str(estimate)


def test_a_given_size_is_kept_and_held_against_its_minimal_match():
    alone = estimate_bank(REGION, PLUS, MODEL, num_templates=40)
    assert (alone.templates, alone.minimal_match_templates) == (40, None)
    for minimal_match, is_short in (0.97, True), (0.8, False):
        options = {"num_templates": 80, "minimal_match": minimal_match}
        estimate = estimate_bank(REGION, PLUS, MODEL, **options)
        assert ("may not pay" in str(estimate)) == is_short


def test_it_has_the_checks_and_warnings_of_placement():
    with pytest.raises(InputError, match=r"minimal_match.*97"):
        estimate_bank(REGION, PLUS, MODEL, minimal_match=97)
    with pytest.raises(TypeError, match="minimum_match"):
        estimate_bank(REGION, PLUS, MODEL, minimum_match=0.9)
    with pytest.warns(PhenomNonSpinWarning, match="out of band"):
        estimate_bank(Region(min_total_mass=300, max_total_mass=3000), PLUS, MODEL)
