"""Horizons of several detectors and approximants in one call."""

import csv

import numpy as np
import pycbc.psd
import pytest
from pycbc.filter import sigma
from pycbc.waveform import get_fd_waveform

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin.horizon import horizon_distances
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import noise_curve
from pycbc_phenomnonspin.plots import plot_horizons

LIGO, VIRGO = "aLIGOZeroDetHighPower", "AdvVirgo"
PAPERS = ["InitialLIGO2007", "Virgo2007", "AdvancedLIGO2007"]


def read_rows(path):
    with path.open() as stream:
        return list(csv.DictReader(stream))


@pytest.mark.slow
def test_each_row_is_pycbcs_horizon_in_that_detector(cli, tmp_path):
    models = "PhenomNonSpinPlus", "IMRPhenomD"
    status, summary, errors = cli(
        *("horizon", "--psd-model", f"H1:{LIGO}", VIRGO, "--approximant", *models),
        *("--low-frequency-cutoff", "H1:15", f"{VIRGO}:30", "--total-mass", 40, 200),
        *("--output-file", tmp_path / "out.csv"),
    )
    assert (status, errors) == (0, "")
    rows = read_rows(tmp_path / "out.csv")
    assert [row["detector"] for row in rows] == 4 * ["H1"] + 4 * [VIRGO]
    assert [row["approximant"] for row in rows[::2]] == [*models, *models]
    printed = [line.split() for line in summary.splitlines()]
    for row in rows:
        start = 15 if row["detector"] == "H1" else 30
        half = float(row["total_mass"]) / 2
        plus, _ = get_fd_waveform(
            approximant=row["approximant"],
            mass1=half,
            mass2=half,
            f_lower=start,
            delta_f=1 / 16,
        )
        psd = pycbc.psd.from_string(row["noise"], len(plus), 1 / 16, start)
        expected = sigma(plus, psd, start) / 8
        assert float(row["imr"]) == pytest.approx(expected, rel=2e-3)
        key = [row["detector"], row["approximant"], row["total_mass"]]
        (line,) = [words for words in printed if words[:3] == key]
        assert float(line[6]) == pytest.approx(expected, rel=2e-3)


def test_one_curve_has_no_detector_column(cli, tmp_path):
    words = "--psd-model", f"H1:{LIGO}", "--total-mass", 40
    assert cli("horizon", *words, "--output-file", tmp_path / "out.csv")[0] == 0
    assert "detector" not in read_rows(tmp_path / "out.csv")[0]


def test_default_masses_span_every_detectors_own():
    together = horizon_distances(PAPERS)
    alone = np.array([horizon_distances(name).total_mass for name in PAPERS])
    assert [result.detector for result in together] == PAPERS
    for result in together:
        assert result.total_mass[[0, -1]] == pytest.approx([alone.min(), alone.max()])


def test_a_grid_of_masses_in_python():
    result = horizon_distances(min_total_mass=10, max_total_mass=1000, num_masses=3)
    assert result.total_mass == pytest.approx([10, 100, 1000])
    assert repr(result) == (
        f"<Horizons of PhenomNonSpinPlus in {LIGO}, at 3 masses: up to "
        f"{result.distance['imr'][1]:.5g} Mpc, at a total mass of 100>"
    )
    with pytest.raises(InputError, match="lists the masses itself"):
        horizon_distances(LIGO, [10], num_masses=3)


def test_a_networks_mean_sees_the_root_mean_square_of_its_horizons():
    network = noise_curve({"H1": LIGO, "V1": VIRGO}, low_frequency_cutoff={"V1": 40})
    each = [one.distance["imr"] for one in horizon_distances([network], [20, 300])]
    mean = horizon_distances(network, [20, 300]).distance["imr"]
    assert mean**2 == pytest.approx(np.mean(np.square(each), axis=0), rel=1e-4)


def test_a_calibration_file_is_for_the_custom_approximant_among_several(tmp_path):
    get_family("PhenomNonSpin").write(tmp_path / "mine.json")
    custom, paper = horizon_distances(
        total_masses=[50],
        approximant=["PhenomNonSpinCustom", "PhenomNonSpin"],
        calibration_file=tmp_path / "mine.json",
    )
    assert custom.distance["imr"] == pytest.approx(paper.distance["imr"])
    with pytest.raises(InputError, match="PhenomNonSpin is given twice"):
        horizon_distances(approximant=["PhenomNonSpin"] * 2)


@pytest.mark.slow
def test_the_command_draws_all_detectors_on_one_set_of_axes(
    cli, tmp_path, saved_figures
):
    words = "--psd-model", *PAPERS, "--approximant", "PhenomNonSpin"
    summary = cli("horizon", *words, "--plot-file", tmp_path / "out.png")[1]
    (axes,) = saved_figures[0].axes
    for name in PAPERS:
        (line,) = [one for one in axes.lines if one.get_label().startswith(name)]
        masses, distances = line.get_data()
        alone = horizon_distances(name, masses, approximant="PhenomNonSpin")
        np.testing.assert_allclose(distances, alone.distance["imr"])
        # Its winning masses are those that it has alone.
        own = cli("horizon", "--psd-model", name, *words[-2:])[1].splitlines()
        (verdict,) = [text for text in own if text.startswith("for total masses")]
        assert f"{name}: {verdict.rstrip('.')}" in summary


def test_results_for_different_binaries_do_not_share_axes():
    results = [horizon_distances(LIGO, [50], mass_ratio=q) for q in (1, 2)]
    with pytest.raises(InputError, match="differ in mass_ratio"):
        plot_horizons(results, shared_axes=True)


def test_a_rate_gain_below_one_is_explained(cli):
    note = "inspiral amplitude, which is too high there"
    assert note in cli("horizon", "--total-mass", 20)[1]
    assert note not in cli("horizon", "--total-mass", 200)[1]
