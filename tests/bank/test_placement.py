"""The metric, and placement."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pycbc.filter
import pycbc.psd
import pytest
import tqdm
from hypothesis import given
from hypothesis import strategies as st
from pycbc.conversions import (
    mass1_from_tau0_tau3,
    mass2_from_tau0_tau3,
    mchirp_from_mass1_mass2,
    tau0_from_mass1_mass2,
    tau3_from_mass1_mass2,
)
from pycbc.waveform import get_fd_waveform

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin.bank import (
    Durations,
    Region,
    Signals,
    chirp_time_metric,
    draw_signals,
    place_bank,
    read_bank,
    verify_bank,
)
from pycbc_phenomnonspin.bank._placement.geometry import MetricTable, Plane, Strip
from pycbc_phenomnonspin.bank._placement.lattice import cover_segment, honeycomb
from pycbc_phenomnonspin.bank._placement.lattice import engine as placing
from pycbc_phenomnonspin.bank._placement.lattice.springs import relaxed
from pycbc_phenomnonspin.bank._region import corner_masses, outline_masses
from pycbc_phenomnonspin.model import Family, get_family
from pycbc_phenomnonspin.model._kernel import dispatch
from pycbc_phenomnonspin.noise import noise_curve, read_asd_file
from pycbc_phenomnonspin.overlap import match

PLUS = "PhenomNonSpinPlus"
OURS = (PLUS, "PhenomNonSpin", "PhenomNonSpin2008")
MODEL = "aLIGOZeroDetHighPower"
NOISE = noise_curve(MODEL, low_frequency_cutoff=20)
MPIEXEC = Path(sys.executable).with_name("mpiexec")
pytestmark = pytest.mark.filterwarnings("ignore:.*is calibrated for mass ratios")


@pytest.fixture(scope="module")
def bank():
    return place_bank(Region(min_mass=25, max_mass=80), PLUS, NOISE)


def true_match(family, first, second, noise=NOISE):
    return match(
        lambda f: family.strain(f, *first), lambda f: family.strain(f, *second), noise
    )


def least_match(bank, family, noise, count=300):
    """Over random binaries and the whole outline, by `verify`'s own match."""
    drawn = draw_signals(bank.region, count, family, mass_distribution="log").parameters
    outline = np.array(outline_masses(bank.region))[:, :: max(700 // count, 1)]
    masses = np.c_[
        [drawn["mass1"], drawn["mass2"]], outline, corner_masses(bank.region)
    ]
    family = get_family(family) if isinstance(family, str) else family
    # What is out of band moves to the edge of the band.
    masses *= np.minimum(
        family.end_frequency(*masses) / (1.1 * noise.low_frequency_cutoff), 1
    )
    mass1, mass2 = masses[:, bank.region.contains(*masses)]
    signals = Signals({"mass1": mass1, "mass2": mass2}, family)
    result = verify_bank(bank, signals, noise, approximant=family, cross_check=0)
    assert not any(result.errors)
    return result.percentile(0)


@pytest.mark.parametrize("masses", [(9, 6), (40, 15), (120, 80)])
def test_the_metric_predicts_the_mismatch_of_small_steps(masses):
    metric = chirp_time_metric(*masses, PLUS, NOISE)
    times = [tau(*masses, 20) for tau in (tau0_from_mass1_mass2, tau3_from_mass1_mass2)]
    values, axes = np.linalg.eigh(metric)
    for direction in (1, 0), (0, 1), (0.6, 0.8):
        step = axes @ (np.sqrt(2e-4 / values) * direction)
        ends = [
            (mass1_from_tau0_tau3(*end, 20), mass2_from_tau0_tau3(*end, 20))
            for end in (times - step / 2, times + step / 2)
        ]
        assert 1 - true_match(get_family(PLUS), *ends) == pytest.approx(2e-4, rel=0.04)


@pytest.fixture(scope="module")
def strip():
    family = get_family(PLUS)
    plane = Plane(Region(min_mass=8, max_mass=100), Durations(family, 20), NOISE)
    return Strip(MetricTable(plane, 0.03))


def signed_areas(corners):
    return (corners.conj() * np.roll(corners, -1, axis=-1)).imag.sum(axis=-1) / 2


@given(st.floats(0, 300), st.floats(0.1, 20), st.integers(1, 12), st.integers(1, 5))
def test_cells_and_their_halves_tile_a_segment(strip, start, length, gaps, rows):
    lines = np.linspace(start, start + length, gaps + 1)
    cells = honeycomb.honeycomb(strip, lines, rows)
    distances = np.random.default_rng(gaps).uniform(0.5, 2, (len(cells), 6))
    cells = relaxed(strip, cells, distances)
    areas = signed_areas(cells.corners)
    assert areas.sum() == pytest.approx(length)
    halves = cells.halves(lambda a, b: np.abs(a - b))
    parts = signed_areas(halves.corners).reshape(2, -1)
    assert parts.sum(axis=0) == pytest.approx(areas, abs=1e-9)


def test_the_sides_of_the_strip_are_the_outline(strip):
    u = np.r_[strip.bends, np.linspace(0, strip.stations[-1], 500)]
    mass1, mass2 = strip.masses(np.r_[u, u + 1j])
    off = np.min(np.abs([mass1 / mass2 - 1, mass1 / 100 - 1, mass2 / 8 - 1]), axis=0)
    assert off.max() < 2e-3
    for corner in (8, 8), (100, 8), (100, 100):
        assert np.hypot(mass1 - corner[0], mass2 - corner[1]).min() < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(("least_mass", "most_templates"), [(10, 274), (5, 2399)])
def test_the_benchmark_banks_are_small_and_have_no_hole(least_mass, most_templates):
    region = Region(min_mass=least_mass, max_mass=100)
    bank = place_bank(region, PLUS, NOISE)
    assert len(bank) <= most_templates
    assert region.contains(bank.mass1, bank.mass2).all()
    assert np.all(np.diff(mchirp_from_mass1_mass2(bank.mass1, bank.mass2)) > -1e-9)
    assert least_match(bank, PLUS, NOISE, 2000) >= 0.97
    # The estimate, by which a region is refused, is near the count.
    with pytest.raises(InputError, match="needs about"):
        place_bank(region, PLUS, NOISE, max_templates=int(0.85 * len(bank)))


@pytest.mark.slow
def test_pycbc_finds_corners_and_random_signals_covered(bank):
    def waveform(mass1, mass2):
        settings = {"approximant": PLUS, "delta_f": 0.25, "f_lower": 20}
        series = get_fd_waveform(mass1=mass1, mass2=mass2, **settings)[0]
        series.resize(len(psd))
        return series

    psd = pycbc.psd.from_string(MODEL, 8193, 0.25, 20)
    templates = list(map(waveform, bank.mass1, bank.mass2))
    random = np.random.default_rng(2).uniform(25, 80, (20, 2))
    for masses in [(25, 25), (80, 25), (80, 80), *random]:
        signal = waveform(*masses)
        best = max(pycbc.filter.match(signal, h, psd, 20)[0] for h in templates)
        assert best > 0.969


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "minimal_match", "f_lower", "limits"),
    [
        ("PhenomNonSpin", 0.97, 20, {"min_mass": 18, "max_mass": 120}),
        ("PhenomNonSpin2008", 0.9, 20, {"min_mass": 12, "max_total_mass": 90}),
        ("PhenomNonSpin2008", 0.99, 20, {"min_total_mass": 200, "max_total_mass": 400}),
        (PLUS, 0.97, 10, {"min_total_mass": 100, "max_total_mass": 500}),
        (PLUS, 0.97, 20, {"min_mass": 15, "max_mass": 90, "max_mass_ratio": 1}),
        (PLUS, 0.97, 20, {"min_chirp_mass": 15, "max_chirp_mass": 15}),
        (PLUS, 0.8, 20, {"min_mass": 12, "max_mass": 200}),
        (PLUS, 0.999, 20, {"min_total_mass": 100, "max_total_mass": 110}),
        (PLUS, 0.97, 40, {"min_mass": 3, "max_mass": 3.3}),
    ],
)
def test_other_families_bands_and_shapes_are_covered(
    name, minimal_match, f_lower, limits
):
    noise = noise_curve(MODEL, low_frequency_cutoff=f_lower)
    bank = place_bank(Region(**limits), name, noise, minimal_match=minimal_match)
    assert bank.region.contains(bank.mass1, bank.mass2).all()
    # The upper limit shows that the bank is no denser than it must be.
    least = least_match(bank, name, noise)
    assert minimal_match < least < minimal_match + 0.3 * (1 - minimal_match)


@pytest.mark.slow
@pytest.mark.parametrize("name", OURS[:2])
def test_a_measured_curve_with_lines_is_covered(name, data_file):
    noise = read_asd_file(data_file("noise/o3_v1.txt"), low_frequency_cutoff=15)
    bank = place_bank(Region(min_mass=15, max_mass=100), name, noise)
    assert least_match(bank, name, noise) > 0.97


@pytest.mark.slow
def test_a_family_with_a_bend_at_the_end_of_its_range_is_covered():
    extra = {"mass_scale": [1.0, 0.8], "eta_scale": [0.0, 1.0]}
    family = Family(
        "paper", get_family("PhenomNonSpin2008").coefficients | extra, (1, 2)
    )
    bank = place_bank(Region(min_mass=20, max_mass=80), family, NOISE)
    assert least_match(bank, family, NOISE) > 0.97


@pytest.mark.slow
def test_cutting_cells_in_two_mends_a_layout_that_is_far_too_coarse(monkeypatch):
    def too_few(strip, u, rows):
        return np.full(len(u), 0.3)

    monkeypatch.setattr(honeycomb, "lines_per_length", too_few)
    monkeypatch.setattr(cover_segment, "_LAYOUTS", 1)
    bank = place_bank(Region(min_mass=15, max_mass=80), PLUS, NOISE)
    assert least_match(bank, PLUS, NOISE) >= 0.97


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "model", "f_lower", "minimal_match", "most_templates"),
    [
        (PLUS, "InitialLIGO2007", 30, 0.99, 30),
        ("PhenomNonSpin", MODEL, 20, 0.97, 40),
        ("PhenomNonSpin2008", MODEL, 20, 0.99, 50),
    ],
)
def test_the_edge_of_the_band_is_covered_by_few_templates(
    name, model, f_lower, minimal_match, most_templates
):
    noise = noise_curve(model, low_frequency_cutoff=f_lower)
    region = Region(min_total_mass=300, max_total_mass=3000)
    with pytest.warns(PhenomNonSpinWarning, match="out of band"):
        bank = place_bank(region, name, noise, minimal_match=minimal_match)
    assert len(bank) <= most_templates
    assert get_family(name).end_frequency(bank.mass1, bank.mass2).min() > 1.09 * f_lower
    assert least_match(bank, name, noise, 100) >= minimal_match


@pytest.mark.slow
def test_the_corner_whose_waveform_ends_last_is_matched_over_its_whole_band():
    family = get_family("PhenomNonSpin2008")
    noise = noise_curve("AdvVirgo", low_frequency_cutoff=15)
    region = Region(min_total_mass=194, max_total_mass=437, max_mass_ratio=62)
    bank = place_bank(region, family, noise, minimal_match=0.95)
    corner = Signals({"mass1": [97], "mass2": [97]}, family)
    assert verify_bank(bank, corner, noise, cross_check=0).percentile(0) >= 0.95


@pytest.mark.slow
def test_crowded_templates_are_thinned_and_leave_no_hole(monkeypatch):
    region = Region(min_total_mass=189, max_total_mass=336, max_mass_ratio=95)
    bank = place_bank(region, "PhenomNonSpin", NOISE)
    assert least_match(bank, "PhenomNonSpin", NOISE, 150) >= 0.97
    monkeypatch.setattr(cover_segment, "thinned", lambda _, cells: cells.templates)
    assert len(bank) < 0.7 * len(place_bank(region, "PhenomNonSpin", NOISE))


@pytest.mark.slow
def test_a_bank_is_placed_without_the_compiled_kernel(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(dispatch, "INSTRUCTION_SET", None)
        bank = place_bank(Region(min_mass=20, max_mass=80), PLUS, NOISE)
    assert least_match(bank, PLUS, NOISE, 200) >= 0.97


def test_one_binary_gets_itself():
    bank = place_bank(Region(min_mass=30, max_mass=30), PLUS, NOISE)
    assert (bank.mass1.tolist(), bank.mass2.tolist()) == ([30], [30])


def test_a_small_region_gets_one_template():
    bank = place_bank(Region(min_mass=30, max_mass=30.5), PLUS, NOISE)
    assert len(bank) == 1


@pytest.mark.slow
def test_a_checkpoint_saves_work_and_serves_only_its_own_run(tmp_path, monkeypatch):
    region, journal = Region(min_mass=10, max_mass=100), tmp_path / "journal"
    whole = place_bank(region, PLUS, NOISE, checkpoint_file=journal)
    header, first, second, *rest = journal.read_text().splitlines(keepends=True)
    journal.write_text(header + first + second[: len(second) // 2])
    covered = []
    monkeypatch.setattr(
        placing, "cover", lambda *job: covered.append(1) or cover_segment.cover(*job)
    )
    resumed = place_bank(region, PLUS, NOISE, checkpoint_file=journal)
    assert len(covered) == 1 + len(rest)
    assert np.array_equal([whole.mass1, whole.mass2], [resumed.mass1, resumed.mass2])

    with pytest.warns(PhenomNonSpinWarning, match="other inputs"):
        other = place_bank(
            region, PLUS, NOISE, minimal_match=0.95, checkpoint_file=journal
        )
    assert len(other) < 0.8 * len(whole)
    journal.write_text("notes")
    with pytest.raises(InputError, match="no checkpoint of bank"):
        place_bank(region, PLUS, NOISE, checkpoint_file=journal)
    assert journal.read_text() == "notes"


def test_progress_counts_templates(monkeypatch):
    bars = []

    def bar(description, show, total, initial):
        bars.append(tqdm.tqdm(desc=description, total=total, initial=initial))
        return bars[0]

    monkeypatch.setattr(placing, "bar", bar)
    bank = place_bank(Region(min_mass=25, max_mass=80), PLUS, NOISE, progress=True)
    assert (bars[0].n, bars[0].total) == (len(bank), len(bank))


@pytest.mark.slow
def test_processes_ranks_and_a_killed_run_give_the_same_bank(
    tmp_path, cli, execute, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    program = sys.executable, "-m", "pycbc_phenomnonspin"
    command = "bank", "--min-mass", "5", "--max-mass", "40", "--output-file"
    assert cli(*command, "alone.hdf")[0] == 0
    execute(*program, *command, "two.hdf", "--nprocesses", 2)
    if MPIEXEC.exists():
        assert (
            execute(MPIEXEC, "-n", 3, *program, *command, "ranks.hdf").count("Wrote")
            == 1
        )

    journal = Path("killed.hdf.checkpoint")
    with subprocess.Popen([*program, *command, "killed.hdf"]) as process:
        while process.poll() is None and not (
            journal.exists() and journal.stat().st_size > 2000
        ):
            time.sleep(0.002)
        process.kill()
    assert process.returncode == -signal.SIGKILL and not Path("killed.hdf").exists()
    assert cli(*command, "killed.hdf")[0] == 0
    assert not list(tmp_path.glob("*.checkpoint"))
    first, *others = map(read_bank, tmp_path.glob("*.hdf"))
    assert len(others) == 2 + MPIEXEC.exists()
    for other in others:
        assert np.array_equal([first.mass1, first.mass2], [other.mass1, other.mass2])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--min-mass 0.1 --max-mass 3", "needs about"),
        ("--min-mass 10 --max-mass 100 --max-templates 50", "over the limit of 50"),
        ("--min-mass 3000 --max-mass 9000", "out of band"),
        ("--min-mass 1e-5 --max-mass 1e-3", "over the limit of 10,000,000"),
        (
            "--min-mass 30 --max-mass 40 --seed 3",
            "--seed 3 has no effect",
        ),
        ("--min-mass 30 --max-mass 10", "empty"),
        ("--min-mass 30 --max-mass 40 --minimal-match 97", "--minimal-match 97"),
        ("--min-mass 30 --max-mass 40 --approximant IMRPhenomD", "not one of"),
        ("--min-mass 30 --max-mass 40 --output-file bank.txt", "no bank format"),
    ],
)
def test_bad_requests_get_one_line(cli, words, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, output, errors = cli("bank", *words.split())
    assert (status, output) == (1, "")
    assert message in errors and errors.count("\n") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_command_writes_a_bank_without_slow_imports(bank, tmp_path):
    script = (
        "import sys; from pycbc_phenomnonspin.cli import main; main(sys.argv[1:]); "
        "print({'pycbc', 'scipy', 'matplotlib', 'mpi4py'} & set(sys.modules))"
    )
    command = "bank --min-mass 25 --max-mass 80 --output-file bank.hdf"
    output = subprocess.check_output(
        [sys.executable, "-c", script, *command.split()], cwd=tmp_path, text=True
    )
    assert output.startswith(f"{len(bank)} templates") and output.endswith("set()\n")
    assert np.array_equal(read_bank(tmp_path / "bank.hdf").mass1, bank.mass1)
