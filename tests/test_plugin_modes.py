"""PhenomNonSpinHM through PyCBC, beside IMRPhenomXHM."""

import math

import lal
import numpy as np
import pytest
from pycbc.filter import overlap
from pycbc.psd import aLIGOZeroDetHighPower
from pycbc.waveform import (
    get_fd_waveform,
    get_fd_waveform_sequence,
    get_td_waveform,
    get_waveform_end_frequency,
    get_waveform_filter_length_in_time,
)

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin.model import Family, get_family, read_calibration

HM, XHM = "PhenomNonSpinHM", "IMRPhenomXHM"
BINARY = {"mass1": 48, "mass2": 12, "inclination": 1.0, "delta_f": 0.125, "f_lower": 20}
FAMILY, F = get_family(HM), np.linspace(20, 900, 300)
SHARED_MODES = [(2, 2), (2, 1), (3, 3), (3, 2), (4, 4)]


def both(*modes):
    return [(ell, sign * m) for ell, m in modes for sign in (1, -1)]


def samples(approximant, **changes):
    options = BINARY | {"f_final": 2048} | changes
    return np.array(
        [h.numpy() for h in get_fd_waveform(approximant=approximant, **options)]
    )


@pytest.mark.parametrize("f_ref", [0, 35])
def test_dominant_mode_is_phenomnonspinplus_exactly(f_ref):
    options = {"coa_phase": 0.4, "f_ref": f_ref}
    ours = samples(HM, mode_array=both((2, 2)), **options)
    assert np.array_equal(ours, samples("PhenomNonSpinPlus", **options))


@pytest.mark.parametrize("mode", both(*SHARED_MODES))
@pytest.mark.parametrize(("inclination", "coa_phase"), [(0.7, 0.0), (2.2, 1.3)])
def test_each_half_of_a_mode_is_xhms(mode, inclination, coa_phase):
    options = {"mass1": 3, "mass2": 1, "inclination": inclination, "f_ref": 20}
    options |= {"mode_array": [mode], "sample_points": [15.0, 20.0, 30.0]}
    ours, theirs = (
        [
            h.numpy()
            for h in get_fd_waveform_sequence(
                approximant=name, coa_phase=phase, **options
            )
        ]
        for name, phase in [(HM, coa_phase), (XHM, coa_phase + 3 * math.pi / 8)]
    )
    ratio = np.divide(ours, theirs)
    assert np.abs(ratio) == pytest.approx(1, abs=0.02)
    assert np.abs(np.angle(ratio)).max() < 0.25


@pytest.mark.parametrize("inclination", [0.5, 1.4])
def test_whole_signal_is_near_xhms_at_the_same_orientation(inclination):
    options = BINARY | {"inclination": inclination, "f_ref": 20, "f_final": 1024}
    options["mode_array"] = both(*SHARED_MODES)
    psd = aLIGOZeroDetHighPower(8193, 0.125, 15)
    theirs = get_fd_waveform(approximant=XHM, coa_phase=3 * math.pi / 8, **options)[0]
    ours = get_fd_waveform(approximant=HM, **options)[0]
    # Both have one phase at f_ref, but their clocks differ: turn about that point.
    f, best = ours.sample_frequencies.numpy(), {}
    for name, turn in [("same", 0), ("opposite", math.pi)]:
        delays = np.linspace(-0.005, 0.005, 101)
        best[name] = max(
            overlap(
                get_fd_waveform(
                    approximant=HM, coa_phase=turn + 20 * math.pi * t, **options
                )[0]
                * np.exp(-2j * np.pi * f * t),
                theirs,
                psd,
                20,
            )
            for t in delays
        )
    assert best["same"] > 0.995
    assert best["opposite"] < 0.97


def test_swapping_the_masses_flips_the_odd_modes():
    swapped = samples(HM, mass1=12, mass2=48)
    even = samples(HM, mode_array=both((2, 2), (3, 2), (4, 4)))
    odd = samples(HM, mode_array=both((2, 1), (3, 3), (4, 3), (5, 5)))
    tolerance = 1e-9 * np.abs(even).max()
    assert np.abs(odd).max() > 1e7 * tolerance
    assert np.abs(samples(HM) - (even + odd)).max() < tolerance
    assert np.abs(swapped - (even - odd)).max() < tolerance
    assert not samples(HM, mass1=12, mode_array="21 33 43 55").any()


def test_modes_sum_to_the_polarisations_with_lals_harmonics():
    inclination, coa_phase = 1.1, 0.7
    face_on = lal.SpinWeightedSphericalHarmonic(0, 0, -2, 2, 2)
    plus = cross = 0
    for ell, m in FAMILY.modes:
        mode = FAMILY.strain(F, 48, 12, mode=(ell, m)) / face_on
        direct, mirrored = (
            lal.SpinWeightedSphericalHarmonic(inclination, -coa_phase, -2, ell, k)
            for k in (m, -m)
        )
        plus += (direct.conjugate() + (-1) ** ell * mirrored) * mode
        cross += -1j * (direct.conjugate() - (-1) ** ell * mirrored) * mode
    ours = get_fd_waveform_sequence(
        approximant=HM,
        mass1=48,
        mass2=12,
        sample_points=F,
        inclination=inclination,
        coa_phase=coa_phase,
    )
    for got, wanted in zip(ours, (plus, cross), strict=True):
        np.testing.assert_allclose(got.numpy(), wanted, rtol=1e-9)


@pytest.mark.parametrize("masses", [(48, 12), (12, 48)])
@pytest.mark.parametrize("mode", [None, *FAMILY.modes])
def test_amplitude_and_phase_give_the_strain(mode, masses):
    strain = FAMILY.strain(F, *masses, mode=mode)
    amplitude, phase = (
        get(F, *masses, mode=mode) for get in (FAMILY.amplitude, FAMILY.phase)
    )
    np.testing.assert_allclose(amplitude * np.exp(1j * phase), strain, rtol=1e-9)
    if mode is None:
        np.testing.assert_allclose(strain, FAMILY.polarizations(F, *masses)[0])


@pytest.mark.parametrize("mode", FAMILY.modes)
def test_length_and_end_hold_the_modes_in_use(mode):
    options = BINARY | {"approximant": HM, "mode_array": both((2, 2), mode)}
    start = min(
        FAMILY.time_of_frequency(20, 48, 12, mode=one) for one in (mode, (2, 2))
    )
    assert -start < get_waveform_filter_length_in_time(**options) < -1.5 * start
    last = np.flatnonzero(samples(HM, mode_array=options["mode_array"])[0])[-1] / 8
    assert last < get_waveform_end_frequency(**options) <= last + 1 / 8


@pytest.mark.parametrize("mass_ratio", [1, 3, 10])
@pytest.mark.parametrize("total_mass", [60, 400])
def test_time_domain_peaks_at_zero_with_quiet_ends(total_mass, mass_ratio):
    seconds = total_mass * lal.MTSUN_SI
    plus, cross = get_td_waveform(
        approximant=HM,
        mass1=total_mass * mass_ratio / (1 + mass_ratio),
        mass2=total_mass / (1 + mass_ratio),
        inclination=1.2,
        f_lower=0.008 / seconds,
        delta_t=2.0 ** math.floor(math.log2(seconds)),
    )
    envelope, times = np.hypot(plus.numpy(), cross.numpy()), plus.sample_times.numpy()
    assert abs(times[envelope.argmax()]) < 40 * seconds
    assert max(envelope[:100].max(), envelope[-100:].max()) < 1e-3 * envelope.max()


@pytest.mark.parametrize("modes", [[(6, 6)], [(2, 0)], [(3, 1)], []])
def test_absent_mode_is_refused(modes):
    with pytest.raises(InputError, match="mode_array"):
        samples(HM, mode_array=modes)


def test_custom_serves_some_of_the_modes(tmp_path):
    path, some = tmp_path / "mine.json", {"44": FAMILY.mode_coefficients["44"]}
    Family("plus", FAMILY.coefficients, (1, 10), modes=some).write(path)
    assert read_calibration(path).modes == ((2, 2), (4, 4))
    custom = samples("PhenomNonSpinCustom", calibration_file=path)
    assert np.array_equal(custom, samples(HM, mode_array=both((2, 2), (4, 4))))


@pytest.mark.parametrize(
    ("modes", "message"),
    [
        ({"66": {}}, "'66'"),
        ({"33": {}}, "missing in mode 33"),
        ({"33": FAMILY.mode_coefficients["32"]}, "mode 33 has no coefficient f_mixed"),
        ({"33": FAMILY.mode_coefficients["33"] | {"f_ring": [1] * 5}}, "cubic"),
        (["33"], "modes must map"),
    ],
)
def test_bad_modes_in_a_calibration_are_named(modes, message):
    with pytest.raises(InputError, match=message):
        Family("plus", FAMILY.coefficients, (1, 10), modes=modes)


@pytest.mark.slow
def test_waveform_command_sums_and_plots_the_chosen_modes(cli, tmp_path, saved_figures):
    words = [
        "waveform",
        "--approximant",
        HM,
        "--mass1",
        48,
        "--mass2",
        12,
        "--delta-f",
        0.125,
    ]
    outputs = ["--output-file", tmp_path / "h.npy", "--plot-file", tmp_path / "h.png"]
    assert cli(*words, "--inclination", 1, "--modes", 22, 33, *outputs)[0] == 0
    written = np.load(tmp_path / "h.npy")[:, 1:3] @ [1, 1j]
    expected = samples(HM, mode_array=both((2, 2), (3, 3)))[0]
    np.testing.assert_allclose(written, expected[: len(written)])
    lines = {line.get_label(): line for line in saved_figures[0].axes[0].lines}
    assert list(lines) == ["$h_+$", "(2,2)", "(3,3)"]
    f, drawn = lines["(3,3)"].get_data()
    np.testing.assert_allclose(drawn, FAMILY.amplitude(f, 48, 12, mode=33), rtol=1e-9)
    assert "these modes vanish" in cli(*words, "--modes", 33)[2]


@pytest.mark.slow
def test_waveform_command_plots_a_binary_too_long_to_sample(cli, tmp_path):
    words = "waveform", "--approximant", HM, "--plot-file", tmp_path / "h.png"
    assert cli(*words, "--mass1", 1.6, "--mass2", 1.2)[0] == 0
    assert "past its ring-down" in cli(*words, "--mass1", 1500, "--mass2", 500)[2]
