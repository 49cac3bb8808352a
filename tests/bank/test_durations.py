"""Banks with a longest and a shortest template."""

import csv
import math
import re

import numpy as np
import pytest
from inject_and_recover import SOURCE, simulate
from pycbc.filter import match, sigma
from pycbc.waveform import (
    TemplateBank,
    get_fd_waveform,
    get_td_waveform,
    get_waveform_filter_length_in_time,
)
from pycbc_tools import run_inspiral
from scipy.optimize import brentq

from pycbc_phenomnonspin.bank import (
    Bank,
    Region,
    Signals,
    draw_signals,
    outline_masses,
    place_bank,
    read_bank,
    verify_bank,
)
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import noise_curve

PLUS = "PhenomNonSpinPlus"
NOISE = noise_curve("aLIGOZeroDetHighPower", low_frequency_cutoff=20)
REGION = Region(min_mass=8, max_mass=40)
LIMIT = 2.0


def length(mass1, mass2, f_lower):
    return get_waveform_filter_length_in_time(
        PLUS, mass1=mass1, mass2=mass2, f_lower=f_lower
    )


def start(mass1, mass2):
    if length(mass1, mass2, 20) <= LIMIT:
        return 20
    return brentq(lambda f: length(mass1, mass2, f) - LIMIT, 20, 200)


def series(mass1, mass2, f_lower):
    strain = get_fd_waveform(
        approximant=PLUS, mass1=mass1, mass2=mass2, f_lower=f_lower, delta_f=1 / 64
    )[0]
    strain.resize(2**18 + 1)
    return strain


def to_peak(mass1, mass2):
    return -get_family(PLUS).time_of_frequency([20.0], mass1, mass2)[..., 0]


@pytest.fixture(scope="module")
def bank():
    return place_bank(REGION, PLUS, NOISE, max_template_duration=LIMIT)


@pytest.mark.parametrize("name", ["bank.hdf", "bank.xml.gz"])
def test_pycbc_finds_each_template_as_long_as_the_limit_allows(bank, name, tmp_path):
    bank.write(tmp_path / name)
    table = TemplateBank(str(tmp_path / name), approximant=PLUS).table
    lengths = np.array([length(row.mass1, row.mass2, row.f_lower) for row in table])
    is_cut = table.f_lower > 20
    assert 0 < is_cut.sum() < len(table) and lengths.max() <= LIMIT
    assert lengths[is_cut] == pytest.approx(LIMIT, rel=1e-5)
    again = read_bank(tmp_path / name)
    assert (again.max_template_duration, again.low_frequency_cutoff) == (LIMIT, 20)


def test_the_match_holds_for_cut_signals_with_fewer_templates(bank):
    drawn = draw_signals(REGION, 600, PLUS, mass_distribution="log").parameters
    masses = np.c_[[drawn["mass1"], drawn["mass2"]], outline_masses(REGION)]
    signals = Signals({"mass1": masses[0], "mass2": masses[1]}, PLUS)
    result = verify_bank(bank, signals, NOISE, cross_check=0)
    assert result.percentile(0) >= 0.97
    assert len(bank) < 0.9 * len(place_bank(REGION, PLUS, NOISE))
    whole = verify_bank(
        bank, signals, NOISE, cross_check=0, max_signal_duration=math.inf
    )
    assert whole.percentile(0) < 0.95

    row = np.argmin(masses.sum(axis=0))
    own, best = masses[:, row], result.template[row]
    template = series(bank.mass1[best], bank.mass2[best], bank.f_lower[best])
    psd = NOISE.to_pycbc(len(template), template.delta_f)
    expected = match(
        series(*own, start(*own)), template, psd, 20, subsample_interpolation=True
    )[0]
    assert result.fitting_factor[row] == pytest.approx(expected, abs=3e-4)


def test_the_commands_state_the_loss_and_the_cut(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    region = "--min-mass 8 --max-mass 9 --output-file bank.hdf"
    _, output, _ = cli("bank", *region.split(), "--max-template-duration", LIMIT)
    psd = NOISE.to_pycbc(2**18 + 1, 1 / 64)
    cut, whole = (sigma(series(8, 8, f), psd, 20) for f in (start(8, 8), 20))
    lost = float(re.search(r"loses at most ([\d.]+)%", output)[1])
    assert lost == pytest.approx(100 * (1 - cut / whole), abs=0.1)

    words = "verify --bank-file bank.hdf --num-signals 20 --cross-check 0"
    status, output, errors = cli(*words.split(), "--output-file", "out.csv")
    assert (status, errors) == (0, "") and "cut to the bank's limit of 2 s" in output
    with (tmp_path / "out.csv").open() as stream:
        row = {
            n: float(v)
            for n, v in next(csv.DictReader(stream)).items()
            if n in ("mass1", "mass2", "f_lower")
        }
    assert row["f_lower"] == pytest.approx(start(row["mass1"], row["mass2"]), rel=1e-5)


@pytest.mark.slow
def test_inspiral_recovers_an_injection_from_the_templates_own_starts(tmp_path):
    signal, strain, psd = simulate(tmp_path, PLUS)
    bank = place_bank(
        Region(min_mass=28, max_mass=40), PLUS, NOISE, max_template_duration=0.5
    )
    assert bank.f_lower.min() > 22
    bank.write(tmp_path / "bank.hdf")
    cut, whole = (
        run_inspiral("H1", strain, tmp_path / "bank.hdf", PLUS, 20, **option)[0]
        for option in ({"enable_bank_start_frequency": []}, {})
    )
    assert cut.end_time == pytest.approx(SOURCE["tc"], abs=0.05)
    assert cut.snr == pytest.approx(sigma(signal, psd, bank.f_lower.mean()), abs=2.5)
    assert abs(cut.snr - whole.snr) > 0.01


@pytest.mark.parametrize(
    "region",
    [
        Region(min_total_mass=40, max_total_mass=300),
        Region(
            min_total_mass=40, max_total_mass=300, min_mass_ratio=3, max_mass_ratio=3
        ),
    ],
    ids=["area", "line"],
)
def test_short_binaries_are_left_out_and_the_rest_covered(region):
    bank = place_bank(region, PLUS, NOISE, min_template_duration=0.15)
    assert to_peak(bank.mass1, bank.mass2).min() >= 0.15
    signals = draw_signals(region, 800, PLUS, bank=bank)
    durations = to_peak(signals.parameters["mass1"], signals.parameters["mass2"])
    assert 0.15 <= durations.min() < 0.152
    assert verify_bank(bank, signals, NOISE, cross_check=0).percentile(0) >= 0.97


def test_the_time_to_the_peak_is_that_of_the_time_domain():
    plus, cross = get_td_waveform(
        approximant=PLUS, mass1=40, mass2=20, f_lower=12, delta_t=1 / 4096
    )
    phase = np.unwrap(np.angle(plus.numpy() + 1j * cross.numpy()))
    times, frequencies = (
        plus.sample_times.numpy(),
        np.abs(np.gradient(phase)) * 4096 / (2 * np.pi),
    )
    inspiral = (times > -2) & (times < -0.1)
    assert to_peak(40, 20) == pytest.approx(
        -np.interp(20, frequencies[inspiral], times[inspiral]), rel=0.02
    )


def test_the_share_that_is_left_out_is_printed(cli):
    words = "bank --min-mass 30 --max-mass 120 --min-template-duration 0.15"
    share = float(re.search(r"left out: ([\d.]+)%", cli(*words.split())[1])[1])
    grid = np.meshgrid(*[np.linspace(30.15, 119.85, 300)] * 2)
    assert share == pytest.approx(100 * np.mean(to_peak(*grid) < 0.15), abs=1)


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (
            "--min-template-duration 5 --max-template-duration 4",
            ["min_template_duration = 5", "max_template_duration = 4"],
        ),
        ("--min-template-duration 500", ["--min-template-duration 500", "20 to 60"]),
        ("--max-template-duration 0.01", ["--max-template-duration 0.01"]),
        ("--min-mass2 50 --max-mass1 40", ["min_mass2 = 50", "max_mass1 = 40"]),
        (
            "--min-mass1 55 --max-total-mass 70",
            ["heavier mass from 55", "total mass up to 70"],
        ),
    ],
)
def test_limits_that_leave_nothing_are_named(cli, words, named):
    status, output, errors = cli(
        "bank", "--min-mass", 20, "--max-mass", 60, *words.split()
    )
    assert (status, output, errors.count("\n")) == (1, "", 1)
    assert all(name in errors for name in named)


def verified_signals(cli, bank, folder, *words):
    bank.write(folder / "bank.hdf")
    files = "--bank-file", folder / "bank.hdf", "--output-file", folder / "out.csv"
    assert cli("verify", *files, "--cross-check", 0, *words)[0] == 0
    return np.genfromtxt(folder / "out.csv", delimiter=",", names=True, dtype=None)


def test_signals_follow_the_added_templates_of_a_mixed_bank(cli, tmp_path):
    name, limits = (
        "PhenomNonSpinHM",
        {"max_template_duration": 1, "max_miss_fraction": 0.1},
    )
    bank = Bank([60, 50], [50, 40], approximants=[PLUS, name], **limits)
    for row in verified_signals(cli, bank, tmp_path, "--num-signals", 4):
        binary = {key: row[key] for key in ("mass1", "mass2", "f_lower")}
        assert row["signal"] == name
        assert get_waveform_filter_length_in_time(name, **binary) == pytest.approx(
            1, 1e-4
        )


def test_a_custom_banks_least_duration_is_that_of_its_own_family(cli, tmp_path):
    (family := get_family("PhenomNonSpin")).write(tmp_path / "mine.json")
    known = {"region": Region(min_mass=50, max_mass=75), "min_template_duration": 0.15}
    bank = Bank([60], [60], approximant="PhenomNonSpinCustom", **known)
    options = "--calibration-file", tmp_path / "mine.json", "--num-signals", 200
    rows = verified_signals(cli, bank, tmp_path, *options)
    times = -family.time_of_frequency([20.0], rows["mass1"], rows["mass2"])
    assert 0.15 <= times.min() < 0.151


def test_a_limit_that_cuts_nothing_says_so(cli):
    output = cli(
        *[
            "bank",
            "--min-mass",
            "30",
            "--max-mass",
            "31",
            "--max-template-duration",
            "9",
        ]
    )[1]
    assert "loses no SNR" in output and "start-frequency" not in output
