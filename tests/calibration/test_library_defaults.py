"""`compare` and `calibrate` give in Python what the commands give, on any noise."""

import csv

import pycbc.psd
import pytest
from pycbc.filter import match
from pycbc.waveform import get_fd_waveform

from pycbc_phenomnonspin.calibration import calibrate
from pycbc_phenomnonspin.comparison import compare
from pycbc_phenomnonspin.model import read_calibration
from pycbc_phenomnonspin.nr import stand_in

pytestmark = pytest.mark.slow

NETWORK = {"H1": "aLIGOZeroDetHighPower", "V1": "AdvVirgo"}
OPTIONS = "--psd-model", *(f"{name}:{model}" for name, model in NETWORK.items())
MEAN = "harmonic mean of H1:aLIGOZeroDetHighPower, V1:AdvVirgo"


def test_compare_matches_in_the_harmonic_mean_and_says_so(cli, tmp_path):
    models = "IMRPhenomD", "PhenomNonSpin"
    status, summary, _ = cli(
        *("compare", "--signal-approximant", models[0], "--approximant", models[1]),
        *("--mass-ratio", 2, "--total-mass", 30, *OPTIONS),
        *("--output-file", tmp_path / "out.csv"),
    )
    assert status == 0
    assert MEAN in summary
    with (tmp_path / "out.csv").open() as stream:
        (row,) = csv.DictReader(stream)

    length, delta_f = 2**17 + 1, 1 / 16
    waveforms = []
    for model in models:
        binary = {"mass1": 20, "mass2": 10, "f_lower": 20, "delta_f": delta_f}
        waveforms.append(get_fd_waveform(approximant=model, **binary)[0])
        waveforms[-1].resize(length)
    psds = [pycbc.psd.from_string(m, length, delta_f, 20) for m in NETWORK.values()]
    for psd in psds:
        psd.data[psd.data == 0] = 1
    mean = 2 / (1 / psds[0] + 1 / psds[1])
    expected, in_one = (match(*waveforms, psd, 20)[0] for psd in (mean, psds[1]))
    assert float(row["faithfulness"]) == pytest.approx(expected, abs=3e-4)
    assert abs(expected - in_one) > 3e-3


def test_compare_has_the_commands_defaults_and_prints_its_worst_figures(cli):
    results = compare("IMRPhenomD", mass_ratios=[2])
    assert [fit.total_mass for fit in results] == [20, 50, 100, 200]
    least = f"{min(fit.faithfulness for fit in results):.6f}"
    assert repr(results).startswith(f"<4 best fits: least faithfulness {least}")
    summary = cli("compare", "--signal-approximant", "IMRPhenomD", "--mass-ratio", 2)[1]
    assert f"Least faithfulness: {least}" in summary


def test_calibrate_takes_runs_and_a_network_as_the_command_does(cli, tmp_path):
    runs = [stand_in("IMRPhenomT", q) for q in (1, 2, 3)]
    result = calibrate(runs, noise=NETWORK, total_masses=[100], description="three")
    assert repr(result).startswith(
        "<Calibration of the paper form to 3 hybrids with mass ratios 1 to 3, "
        f"in {MEAN}"
    )
    assert result.family.provenance["description"] == "three"

    paths = [tmp_path / f"{index}.hdf" for index in range(3)]
    for fit, path in zip(result.fits, paths, strict=True):
        fit.hybrid.write(path)
    output = tmp_path / "out.json"
    words = "--total-mass", 100, *OPTIONS, "--output-file", output
    assert MEAN in cli("calibrate", "--hybrid-files", *paths, *words)[1]
    family = read_calibration(output)
    assert family.provenance["noise"] == MEAN
    ours, theirs = (one.strain([50.0], 60, 40) for one in (result.family, family))
    assert ours == pytest.approx(theirs, rel=1e-6, abs=0)
