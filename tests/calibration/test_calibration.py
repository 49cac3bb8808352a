import csv
import functools
import json
import math

import lal
import numpy as np
import pytest
from public_runs import SPEC
from pycbc.waveform import get_fd_waveform
from scipy.special import expit

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin._support.units import component_masses
from pycbc_phenomnonspin.calibration import Fitter, calibrate, hybrid_for
from pycbc_phenomnonspin.calibration._fitter import peak_to_ring
from pycbc_phenomnonspin.comparison import compare
from pycbc_phenomnonspin.hybrid import Hybrid, hybridize
from pycbc_phenomnonspin.model import get_family, read_calibration
from pycbc_phenomnonspin.model._family import form_at
from pycbc_phenomnonspin.nr import read_nr, stand_in
from pycbc_phenomnonspin.overlap import match

pytestmark = pytest.mark.filterwarnings("ignore:.*is calibrated for")

NOISE = "aLIGOZeroDetHighPower"
DIMENSIONLESS = 1e6 * lal.PC_SI / lal.C_SI / lal.MTSUN_SI**2  # D / M^2


def made_with(name, mass_ratio):
    """A hybrid that is the inverse Fourier transform of one of our waveforms."""
    family, count = get_family(name), 2**19
    mf = np.arange(count) / count
    strain = family.strain(mf / lal.MTSUN_SI, *component_masses(1, mass_ratio))
    strain *= expit((mf - 0.0024) / 2e-5) * DIMENSIONLESS
    h22 = np.roll(np.fft.ifft(strain).conj(), -400) * 2 / math.sqrt(5 / (4 * math.pi))
    time = np.arange(count) - count + 400.0
    start = family.time_of_frequency(
        0.003 / lal.MTSUN_SI, *component_masses(1, mass_ratio)
    )
    kept = time > start / lal.MTSUN_SI
    return Hybrid(time[kept], h22[kept], mass_ratio)


def mismatch(first, second, total_mass, mass_ratio):
    mass1, mass2 = component_masses(total_mass, mass_ratio)
    strains = (
        functools.partial(f.strain, mass1=mass1, mass2=mass2) for f in (first, second)
    )
    return 1 - match(*strains, NOISE)


@pytest.fixture(scope="module")
def stand_ins():
    return [hybridize(stand_in("IMRPhenomT", q)) for q in (1, 1.8, 2.6, 4)]


@pytest.fixture(scope="module")
def spec_files(data_file):
    return list(map(data_file, SPEC))


@pytest.mark.parametrize("name", ["PhenomNonSpin", "PhenomNonSpin2008"])
def test_known_paper_set_is_recovered(name):
    known = get_family(name)

    class WithExactSpectrum(Hybrid):
        frequency_range = (1e-3, 0.2)

        def spectrum(self, mf):
            args = mf / lal.MTSUN_SI, *component_masses(1, self.mass_ratio)
            return known.amplitude(*args) * DIMENSIONLESS, known.phase(*args)

    hybrids = [WithExactSpectrum(None, None, q) for q in (1, 2, 3, 4)]
    fitted = Fitter(hybrids, "paper").family()
    for q in 1, 1.5, 3.5:
        ours, theirs = (f.parameters(*component_masses(50, q)) for f in (fitted, known))
        assert ours[:4] == pytest.approx(theirs[:4], rel=0.01)
        assert ours[4:] == pytest.approx(theirs[4:], rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("name", ["PhenomNonSpin", "PhenomNonSpin2008"])
@pytest.mark.slow
def test_known_paper_set_is_recovered_from_the_time_domain(name):
    known = get_family(name)
    fitted = Fitter([made_with(name, q) for q in (1, 2, 3, 4)], "paper").family()
    for q in 1, 1.5, 3.5:
        assert max(mismatch(fitted, known, mass, q) for mass in (35, 100, 200)) < 2e-4


@pytest.mark.slow
def test_known_plus_set_is_recovered():
    known = get_family("PhenomNonSpinPlus")
    hybrids = [made_with(known.name, q) for q in (1, 2, 3.5, 6)]
    fitted = Fitter(hybrids, "plus").family()
    for q in 1.4, 4.5:
        assert max(mismatch(fitted, known, mass, q) for mass in (35, 100, 300)) < 5e-6
        times = [f.time_of_frequency(100, 30 * q, 30) for f in (fitted, known)]
        assert times[0] == pytest.approx(times[1], abs=1e-4)


@pytest.mark.parametrize(
    "name", ["PhenomNonSpin", "PhenomNonSpin2008", "PhenomNonSpinPlus"]
)
@pytest.mark.parametrize("eta", [0.25, 0.16, 0.083])
def test_shipped_peak_times_are_the_measured_ones(name, eta):
    family = get_family(name)
    stored = np.polyval(family.coefficients["peak_to_ring"], eta)
    assert stored == pytest.approx(peak_to_ring(form_at(family, eta)), abs=3)


@pytest.mark.slow
def test_reparametrisation_reduces_the_bias():
    hybrids = [hybridize(stand_in("IMRPhenomT", q)) for q in (1, 2, 3, 5, 9)]
    worst = []
    for reparametrise in False, True:
        family = Fitter(hybrids, "paper", NOISE, None, [30], reparametrise).family()
        results = compare(hybrids, family, NOISE, total_masses=[30])
        worst.append(max(abs(one.bias_mchirp) for one in results))
    assert worst[1] < worst[0] / 3


@pytest.mark.slow
def test_ten_parameter_overlap_is_the_true_match(stand_ins):
    fit = calibrate(stand_ins[:3], noise=NOISE, total_masses=[60]).fits[1]
    x_per_hertz = math.pi * 60 * lal.MTSUN_SI

    def template(f):
        x = f * x_per_hertz
        return fit.parameters.amplitude(x) * np.exp(1j * fit.parameters.phase(x))

    expected = match(
        functools.partial(fit.hybrid.strain, total_mass=60), template, NOISE
    )
    assert fit.ten_parameter_fitting_factor == pytest.approx(expected, abs=3e-5)
    # Three points fix a quadratic, but the two that are left fix only a line.
    assert fit.retests[0].faithfulness == pytest.approx(expected, abs=1e-6)
    assert fit.left_out_faithfulness[0] < expected


@pytest.mark.parametrize(
    ("indices", "options", "message"),
    [
        ([0, 1], {}, "too few"),
        ([0, 1, 1, 2], {}, "same mass ratio, 1.8"),
        ([0, 1, 2], {"form": "pluss"}, "pluss"),
        ([0, 1, 2], {"form": "plus", "reparametrise": True}, "paper's form"),
        ([0, 1, 2], {"total_masses": [5]}, "does not reach down"),
        ([0, 1, 2], {"total_masses": [5000]}, "merger is below"),
    ],
)
def test_bad_input_names_the_cause(stand_ins, indices, options, message):
    with pytest.raises(InputError, match=message):
        calibrate([stand_ins[index] for index in indices], **options)


@pytest.mark.parametrize(("form", "least"), [("paper", 0.99), ("plus", 0.999)])
@pytest.mark.slow
def test_command_makes_a_usable_approximant(
    form, least, stand_ins, cli, tmp_path, saved_figures
):
    files = [tmp_path / f"{index}.h5" for index in range(len(stand_ins))]
    for hybrid, file in zip(stand_ins, files, strict=True):
        hybrid.write(file)
    output, picture, table = (tmp_path / name for name in ("c.json", "c.png", "c.csv"))
    status, text, _ = cli(
        "calibrate", "--hybrid-files", *files, "--form", form, "--total-mass", 40, 120,
        "--output-file", output, "--plot-file", picture,
    )  # fmt: skip
    assert status == 0
    assert "stand-in" in text
    coefficients = read_calibration(output).coefficients
    assert saved_figures[0].get_suptitle().endswith("4 hybrids with stand-ins for NR")
    for axes, polynomial in zip(
        saved_figures[0].axes, coefficients.values(), strict=True
    ):
        (line,) = (one for one in axes.lines if one.get_label() == "Fitted polynomial")
        eta, values = line.get_data()
        assert (eta[0], eta[-1]) == pytest.approx((0.16, 0.25))
        assert values == pytest.approx(np.polyval(polynomial, eta))
    ring = saved_figures[0].axes[list(coefficients).index("f_ring")]
    assert ring.get_ylabel() == r"$\pi M f_\mathrm{ring}$"
    # The fit, one without each hybrid, and for the paper's form the hybrids' own.
    assert len(ring.lines) == 5 + (form == "paper")
    assert json.loads(output.read_text())["format_version"] == 1
    assert all(
        row["is_stand_in"] for row in read_calibration(output).provenance["hybrids"]
    )

    plus, _ = get_fd_waveform(
        approximant="PhenomNonSpinCustom", calibration_file=output, mass1=45, mass2=25,
        delta_f=0.25, f_lower=20,
    )  # fmt: skip
    assert (
        match(plus, functools.partial(stand_ins[1].strain, total_mass=70), NOISE)
        > least
    )

    status, _, _ = cli(
        "compare", "--hybrid-files", *files[:2], "--approximant", "PhenomNonSpinCustom",
        "--calibration-file", output, "--total-mass", 50, 100, "--output-file", table,
        "--plot-file", picture,
    )  # fmt: skip
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert (status, len(rows), rows[0]["is_stand_in"]) == (0, 4, "1")
    assert all(
        float(r["fitting_factor"]) >= float(r["faithfulness"]) > least for r in rows
    )


# With the strain that the first release gave for these files.
@pytest.mark.parametrize(
    ("form", "expected"),
    [
        (
            "paper",
            [-2.145440849e-20 + 5.244318720e-21j, -1.472319995e-22 - 2.088997373e-21j],
        ),
        (
            "plus",
            [-1.702689932e-20 + 1.114301216e-20j, 8.974682176e-24 - 1.733034748e-21j],
        ),
    ],
)
def test_version_1_files_open_whole(form, expected, repository, tmp_path):
    file = repository / "tests" / "fixtures" / "v1" / f"calibration-{form}.json"
    family = read_calibration(file)
    assert family.strain([30, 250], 45, 20) == pytest.approx(expected, rel=1e-8, abs=0)
    family.write(tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text())
    assert again == json.loads(file.read_text())


@pytest.mark.slow
def test_paper_form_reaches_the_papers_claim_on_nr(spec_files):
    hybrids = [hybridize(read_nr(file)) for file in spec_files[:7]]
    assert hybrids[-1].mass_ratio == pytest.approx(4, abs=1e-3)
    assert (
        min(
            overlap
            for _, overlap in Fitter(hybrids, "paper").ten_parameter_fits.values()
        )
        > 0.99
    )


@pytest.mark.slow
def test_plus_beats_phenomd_on_runs_left_out(spec_files):
    hybrids = [hybrid_for("plus", read_nr(file), 9e-4) for file in spec_files]
    family = Fitter(hybrids[::2], "plus").family()
    options = {"total_masses": [10, 40, 100, 300]}
    ours, theirs = (
        compare(hybrids[1::6], model, NOISE, **options)
        for model in (family, "IMRPhenomD")
    )
    assert min(one.faithfulness for one in ours) > 1 - 2e-4
    assert min(one.faithfulness for one in theirs) < 1 - 1e-3
    assert max(abs(one.bias_mchirp) for one in ours if one.total_mass <= 100) < 0.005
    # The shipped file is what this code fits.
    shipped = get_family("PhenomNonSpinPlus")
    assert (
        max(mismatch(family, shipped, m, q) for m in (15, 100) for q in (1, 9)) < 5e-5
    )


@pytest.mark.parametrize("mass_ratio", [1, 3, 6, 10, 15])
@pytest.mark.parametrize("total_mass", [15, 40, 80])
def test_plus_is_near_phenomxas(total_mass, mass_ratio):
    mass1, mass2 = component_masses(total_mass, mass_ratio)
    ours, theirs = (
        get_fd_waveform(
            approximant=name, mass1=mass1, mass2=mass2, delta_f=0.25, f_lower=20
        )[0]
        for name in ("PhenomNonSpinPlus", "IMRPhenomXAS")
    )
    assert match(ours, theirs, NOISE) > 1 - (6e-4 if mass_ratio <= 10 else 1e-3)
    assert np.abs(ours.numpy()[80:400] / theirs.numpy()[80:400]) == pytest.approx(
        1, abs=0.04
    )
