"""The subcommand and its outputs, and what a search loses outside its bank."""

import csv
import dataclasses
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin.bank import (
    Bank,
    Population,
    Region,
    Signals,
    place_bank,
    read_bank,
)
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import noise_curve
from pycbc_phenomnonspin.sensitivity import estimate_sensitivity

pytestmark = pytest.mark.slow

PLUS, DESIGN = "PhenomNonSpinPlus", "aLIGOZeroDetHighPower"
MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent)
QUICK = {"template_weights": "none", "num_signals": 480}
QUICKLY = "--template-weights", "none", "--num-signals", 64


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, region = tmp_path_factory.mktemp("banks"), Region(min_mass=25, max_mass=70)
    for name, match in ("fine.hdf", 0.97), ("coarse.xml", 0.85):
        place_bank(region, PLUS, DESIGN, minimal_match=match).write(folder / name)
    return folder / "fine.hdf", folder / "coarse.xml"


def volume(banks, *noise, **options):
    return estimate_sensitivity(banks, *noise, **QUICK | options).choices[0].volume_mpc3


def test_the_command_writes_what_python_gives(files, cli, tmp_path, saved_figures):
    table, picture = tmp_path / "out.csv", tmp_path / "out.png"
    status, out, err = cli(
        *("sensitivity", "--bank-file", *files, "--sample-rate", 1024, 256),
        *("--mass-distribution", "power-law", "--mass-power", -1.5, "--seed", 3),
        *("--num-signals", 320, "--output-file", table, "--plot-file", picture),
    )
    assert (status, err) == (0, "")
    result = estimate_sensitivity(
        files,
        sample_rate=[1024, 256],
        mass_distribution="power-law",
        mass_power=-1.5,
        seed=3,
        num_signals=320,
        nprocesses=2,
    )
    assert out.startswith(result.summary())
    assert "glitches" in out
    assert f"{result.best().bank} at {result.best().sample_rate:g} Hz" in out

    with table.open() as stream:
        rows = list(csv.DictReader(stream))
    assert [(row["bank"], row["sample_rate"], row["weights"]) for row in rows] == [
        (str(file), rate, weights)
        for file in files
        for rate in ("1024", "256")
        for weights in ("none", "chirp-mass", "population")
    ]
    for row, choice in zip(rows, result.choices, strict=True):
        for name in "threshold", "volume_mpc3", "volume_error_mpc3":
            assert float(row[name]) == pytest.approx(getattr(choice, name), rel=1e-9)
        work = len(read_bank(row["bank"])) * float(row["sample_rate"])
        assert float(row["cost"]) == pytest.approx(
            work / len(read_bank(files[0])) / 1024
        )
    costs, masses = saved_figures[0].axes
    assert (len(costs.containers), len(masses.patches)) == (6, 6)


def test_a_bank_gets_the_same_signals_beside_any_other(files):
    both = estimate_sensitivity(files, **QUICK)
    assert both.choices[1].volume_mpc3 == volume(files[1])
    assert both.choices[1].threshold < both.choices[0].threshold
    ratio, error = both.ratio(*both.choices[::-1])
    assert ratio == both.choices[1].relative_volume < 1 - 3 * error


def test_the_errors_are_the_scatter_over_seeds(files):
    options = {"template_weights": "none", "num_signals": 128}
    choices = [
        estimate_sensitivity(files[1], seed=seed, **options).choices[0]
        for seed in range(12)
    ]
    for name, error in (
        ("volume_mpc3", "volume_error_mpc3"),
        ("threshold", "threshold_error"),
    ):
        scatter = np.std([getattr(one, name) for one in choices], ddof=1)
        assert 0.4 < scatter / np.mean([getattr(one, error) for one in choices]) < 2


@pytest.mark.parametrize("weights", ["population", "chirp-mass"])
def test_pycbcs_statistic_adds_the_written_weights(weights, files, cli, tmp_path):
    from pycbc.events import stat

    kde = tmp_path / "signal.hdf", tmp_path / "template.hdf"
    words = "--template-weights", weights, "--num-signals", 16
    status, out, _ = cli(
        "sensitivity", "--bank-file", files[0], *words, "--weights-output-files", *kde
    )
    assert status == 0
    assert f"Wrote {kde[1]}" in out
    bank = read_bank(files[0])
    with h5py.File(fits := tmp_path / "fits.hdf", "w") as file:
        file.attrs.update(stat="H1-fit_coeffs", stat_threshold=6.0)
        file["template_id"] = np.arange(len(bank))
        for name in "fit_coeff", "count_above_thresh", "count_in_template":
            file[name] = np.full(len(bank), 3.0)

    class Triggers(dict):
        """One trigger, as pycbc_coinc_findtrigs reads it."""

    def ranked(*features):
        options = SimpleNamespace(
            ranking_statistic="exp_fit",
            sngl_ranking="snr",
            statistic_files=[fits, *kde],
            statistic_features=features,
            statistic_keywords=["max_chirp_mass:40"],
        )
        statistic, values = stat.get_statistic_from_opts(options, ["H1"]), []
        for row in range(len(bank)):
            triggers = Triggers.fromkeys(
                ("snr", "end_time", "coa_phase", "sigmasq"), np.array([9.0])
            )
            triggers.template_num, triggers.ifo = row, "H1"
            triggers.param = {"mass1": bank.mass1[row], "mass2": bank.mass2[row]}
            values += [*statistic.rank_stat_single(("H1", statistic.single(triggers)))]
        return np.array(values)

    added = ranked("kde") - ranked()
    result = estimate_sensitivity(bank, template_weights=weights, num_signals=16)
    expected = np.log(result.template_weights["bank 1", weights])
    assert expected.max() == 0 > expected.min() > -20
    assert added == pytest.approx(expected, abs=1e-4)
    if weights == "chirp-mass":
        assert np.ptp(ranked("chirp_mass") - ranked("kde")) < 1e-4


def test_sources_that_a_bank_leaves_out_are_lost():
    region = Region(min_total_mass=40, max_total_mass=400, max_mass_ratio=2)
    banks = [
        place_bank(region, PLUS, DESIGN),
        place_bank(region, PLUS, DESIGN, min_template_duration=0.5),
    ]
    result = estimate_sensitivity(banks, **QUICK)
    is_light = result.total_mass < 70
    whole, cut = result.volumes
    assert cut[is_light].sum() == pytest.approx(whole[is_light].sum(), rel=0.08)
    assert cut.sum() < 0.8 * whole.sum()


def test_snr_below_a_start_or_above_the_nyquist_frequency_is_lost():
    """One template for one binary, and a threshold that the noise hardly moves."""
    curve, point = noise_curve(DESIGN), Region(min_mass=15, max_mass=15)
    frequencies = np.arange(20, 2048, 0.05)
    power = get_family(PLUS).amplitude(frequencies, 15, 15) ** 2 / curve.psd(
        frequencies
    )

    def found(start, end, sample_rate):
        bank = Bank([15], [15], approximant=PLUS, f_lower=[start], f_final=[end])
        return volume(
            bank, curve, region=point, snr_threshold=20, sample_rate=sample_rate
        )

    whole = found(20, 0, 16384)
    share = power[frequencies > 50].sum() / power.sum()
    assert found(50, 0, 16384) / whole == pytest.approx(share**1.5, rel=0.01)
    # A template that ends at the Nyquist frequency loses as much, and its samples more.
    share = power[frequencies < 128].sum() / power.sum()
    assert found(20, 128, 16384) / whole == pytest.approx(share**1.5, rel=0.01)
    assert 0.9 * share**1.5 < found(20, 0, 256) / whole < share**1.5


def test_the_advice_on_sample_rate_and_padding(files):
    from pycbc.waveform import get_waveform_filter_length_in_time

    rates, name = [128, 256, 512, 1024, 4096], str(files[0])
    result = estimate_sensitivity(files[0], sample_rate=rates, **QUICK)
    kept = [one.volume_mpc3 / result.choices[-1].volume_mpc3 for one in result.choices]
    lowest = rates.index(result.lowest_sample_rate[name, "none"])
    assert kept[lowest - 1] < 0.99 < kept[lowest] + 0.003

    bank = read_bank(files[0])
    for model in PLUS, "IMRPhenomD":
        lengths = [
            get_waveform_filter_length_in_time(
                model, mass1=mass1, mass2=mass2, spin1z=0, spin2z=0, f_lower=20
            )
            for mass1, mass2 in zip(bank.mass1, bank.mass2, strict=True)
        ]
        options = {"approximant": model, "template_weights": "none", "num_signals": 16}
        padding = estimate_sensitivity(files[0], **options).padding[name]
        assert padding == pytest.approx(max(lengths))


@pytest.mark.parametrize("cosmology", [None, "Planck18"])
def test_listed_binaries_give_the_mean_of_their_volumes(cosmology, files, tmp_path):
    masses = [30.0, 30.0, 45.0]
    Bank(masses, masses, approximant=PLUS).write(path := tmp_path / "signals.hdf")
    options = {"cosmology": cosmology, "num_signals": 1600}
    light, heavy = (
        volume(files[0], region=Region(min_mass=one, max_mass=one), **options)
        for one in (30, 45)
    )
    listed = volume(files[0], signal_file=path, **options)
    assert listed == pytest.approx((2 * light + heavy) / 3, rel=0.04)


def test_listed_spins_count_and_a_signal_that_fails_is_lost(files):
    def signals(*spins):
        masses = [40.0] * len(spins)
        columns = {"mass1": masses, "mass2": masses, "spin1z": spins, "spin2z": spins}
        return Signals(columns, "IMRPhenomD")

    aligned = volume(files[0], signal_file=signals(0.6))
    assert aligned > 1.5 * volume(files[0], signal_file=signals(-0.6))
    with pytest.warns(PhenomNonSpinWarning, match="could not be made.* above 1"):
        half = volume(files[0], signal_file=signals(0.6, 1.5))
    assert half == pytest.approx(aligned / 2, rel=0.15)


def test_a_rising_merger_rate_counts_distant_sources_more(files):
    point = {"region": Region(min_mass=25, max_mass=25), "cosmology": "Planck15"}
    ratio = volume(files[0], rate_power=2, **point) / volume(files[0], **point)
    assert 1.3**2 < ratio < 2**2  # Most are seen at redshifts of 0.3 to 1.


def test_the_cosmology_none_undoes_that_of_a_bank(files, cli, tmp_path):
    bank = read_bank(files[0])
    distant = Population(bank.region, cosmology="Planck15", rate_power=2)
    dataclasses.replace(bank, population=distant).write(tmp_path / "bank.hdf")
    words = "sensitivity", "--bank-file", tmp_path / "bank.hdf", *QUICKLY
    out = cli(*words, "--cosmology", "none")[1]
    assert "in flat space" in out
    assert f"{volume(bank, num_signals=64):.3e}" in out


def test_a_banks_signal_file_that_is_gone_is_named_with_the_remedy(files):
    population = Population(None, signal_file="moved.hdf")
    bank = dataclasses.replace(read_bank(files[0]), population=population)
    with pytest.raises(InputError, match=r"population is in moved\.hdf.*--signal-file"):
        volume(bank)


def test_the_summary_gives_unlike_bands_and_calls_a_tie_a_tie(files):
    twice = (bank for bank in [files[1], read_bank(files[1])])
    result = estimate_sensitivity(
        twice,
        {"H1": DESIGN, "L1": DESIGN},
        low_frequency_cutoff={"H1": 20, "L1": 30},
        template_weights="none",
        num_signals=16,
    )
    assert "bands: H1 20 to 32768 Hz, L1 30 to 32768 Hz" in result.summary()
    assert "the volumes are equal within their error" in result.summary()


def test_a_space_detector_serves_alone():
    curve = noise_curve("sensitivity_curve_lisa_SciRD")
    region = Region(min_total_mass=1e7, max_total_mass=1.3e7, max_mass_ratio=1.5)
    with pytest.warns(PhenomNonSpinWarning, match="volumes are rough"):
        result = estimate_sensitivity(place_bank(region, PLUS, curve), **QUICK)
    assert 5 < result.choices[0].threshold < 7  # It has few independent trials.
    assert result.lowest_sample_rate["bank 1", "none"] < 0.1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--false-alarm-rate 1e6", "--false-alarm-rate 1e+06 is out of range"),
        ("--false-alarm-rate 0", "--false-alarm-rate 0 is out of range"),
        ("--snr-threshold 1", "--snr-threshold 1; pass an SNR from 3"),
        ("--sample-rate 32", "--sample-rate 32 Hz holds nothing"),
        (
            f"--psd-model H1:{DESIGN} L1:{DESIGN} --low-frequency-cutoff H1:20 L1:300 "
            "--sample-rate 512",
            "512 Hz holds nothing above the low-frequency cutoff of 300 Hz",
        ),
        ("--min-mass 3000 --max-mass 5000", "no source of the population"),
        ("--psd-model H1:AdvVirgo L1:sensitivity_curve_lisa_SciRD", "space detector"),
        ("--psd-model AdvVirgo aLIGOZeroDetHighPower", "give each curve a prefix"),
        ("--mass-power -2", "--mass-power -2.0 has no effect without a power law"),
        ("--rate-power 2", "--rate-power 2 has no effect in flat space"),
        ("--cosmology Plank", "unknown cosmology 'Plank'"),
        ("--max-spin 0.5", "PhenomNonSpinPlus has no spin"),
        ("--signal-file BANK --max-spin 0.5", "--max-spin has no effect on a signal"),
        ("--weights-output-files a.hdf b.hdf", "no weights to write"),
        ("--bank-file BANK", "given twice"),
        ("--seed -1", "--seed -1"),
    ],
)
def test_bad_input_gets_one_message(words, message, files, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = words.replace("BANK", str(files[0])).split()
    status, out, err = cli("sensitivity", "--bank-file", files[0], *QUICKLY, *words)
    assert (status, out) == (1, "")
    assert message in err
    assert len(err.splitlines()) == 1
    assert not list(tmp_path.iterdir())


def test_python_refuses_what_the_command_cannot_spell(files):
    with pytest.raises(InputError, match="did you mean min_mass"):
        estimate_sensitivity(files[0], min_mas=30)
    with pytest.raises(InputError, match="template_weights = 'kde'"):
        estimate_sensitivity(files[0], template_weights="kde")
    with pytest.raises(InputError, match="template_weights = None"):
        estimate_sensitivity(files[0], template_weights=None)
    with pytest.raises(InputError, match="is no Bank"):
        estimate_sensitivity([files[0], 3])
    six = dict.fromkeys(("H1", "L1", "V1", "K1", "I1", "G1"), DESIGN)
    with pytest.raises(InputError, match="at most 5"):
        estimate_sensitivity(files[0], six)


@pytest.mark.skipif(not MPIEXEC, reason="needs mpiexec")
def test_mpi_gives_the_same_table(files, cli, execute, tmp_path):
    words = "sensitivity", "--bank-file", files[1], "--num-signals", 64, "--cosmology"
    words += "--psd-model", f"H1:{DESIGN}", "V1:AdvVirgo", "--output-file"
    cli(*words, tmp_path / "one.csv")
    execute(MPIEXEC, "-n", 2, "pycbc_phenomnonspin", *words, tmp_path / "mpi.csv")
    assert (tmp_path / "mpi.csv").read_text() == (tmp_path / "one.csv").read_text()
