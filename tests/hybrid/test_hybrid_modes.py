"""Hybrids with higher modes."""

import dataclasses

import h5py
import lal
import lalsimulation
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial.polynomial import polyval
from pycbc.waveform import get_td_waveform
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin._support.modes import MODES
from pycbc_phenomnonspin.hybrid import hybridize, read_hybrid
from pycbc_phenomnonspin.model._forms.pn_modes import ratio, series
from pycbc_phenomnonspin.nr import from_arrays, read_nr, stand_in
from pycbc_phenomnonspin.plots import plot_hybrid_spectra, plot_hybrids

SHORT = {"start_frequency": 0.006, "modes": "all"}


@pytest.fixture(scope="module")
def run():
    """IMRPhenomTHM, with a (3,2) and a (4,3) whose ring-downs beat."""
    model = stand_in("IMRPhenomTHM", 3)
    time, modes = model.time, dict(model.higher_modes)
    velocity = np.minimum(np.cbrt(-np.gradient(model.phase, time) / 2), 0.45)
    beat = 1 + 0.9 * ndtr(time / 5) * np.exp(-0.22j * time)
    for mode, loud in ((3, 2), model.h22), ((4, 3), modes[3, 3]):
        relative = ratio(mode, 3, velocity)
        if mode == (4, 3):
            relative /= ratio((3, 3), 3, velocity)
        modes[mode] = loud * relative * beat
    return dataclasses.replace(model, higher_modes=modes)


@pytest.fixture(scope="module")
def hybrid(run):
    return hybridize(run, **SHORT)


def changed(run, **modes):
    replaced = {(int(name[1]), int(name[2])): h for name, h in modes.items()}
    return dataclasses.replace(run, higher_modes=run.higher_modes | replaced)


def ratios(waveform, time):
    """Each mode over the (2,2) mode's amplitude and m / 2 times its phase."""
    phase = np.unwrap(np.angle(waveform.h22))
    phase -= 2 * np.pi * round((np.interp(0, waveform.time, phase) - 1) / (2 * np.pi))
    return {
        mode: CubicSpline(
            waveform.time, h / abs(waveform.h22) * np.exp(-0.5j * mode[1] * phase)
        )(time)
        for mode, h in waveform.higher_modes.items()
    }


def lal_series(values):
    result = lal.CreateREAL8TimeSeries("", 0, 0, 1, lal.DimensionlessUnit, len(values))
    result.data.data = values
    return result


@pytest.mark.parametrize("mass_ratio", [1.3, 4, 20])
def test_pn_series_against_the_projection_of_lals_polarisations(mass_ratio):
    velocity, phase = 0.2, 2 * np.pi * np.arange(20) / 20
    masses = lal.MSUN_SI * np.array([mass_ratio, 1]) / (1 + mass_ratio)
    orbit = lal_series(velocity + 0 * phase), lal_series(phase)
    projected = dict.fromkeys(MODES[1:], 0)
    for cosine, weight in zip(*np.polynomial.legendre.leggauss(10), strict=True):
        angle = np.arccos(cosine)
        plus, cross = lalsimulation.SimInspiralPNPolarizationWaveforms(
            *orbit, velocity, *masses, lal.MRSUN_SI, angle, 6
        )
        for ell, m in projected:
            harmonic = lal.SpinWeightedSphericalHarmonic(angle, np.pi / 2, -2, ell, m)
            strain = (plus.data.data - 1j * cross.data.data) * np.exp(1j * m * phase)
            projected[ell, m] += 2 * np.pi * weight * np.conj(harmonic) * strain.mean()
    scale = 8 * np.sqrt(np.pi / 5) * mass_ratio / (1 + mass_ratio) ** 2 * velocity**2
    for mode, value in projected.items():
        ours = scale * polyval(velocity, series(mode, mass_ratio))
        # In one term of (4,4) LAL differs by 2 % from Blanchet et al. and from EOB.
        assert ours == pytest.approx(value, rel=0.02 if mode == (4, 4) else 1e-9), mode


def test_the_convention_is_that_of_lals_pn_modes(run):
    hybrid = hybridize(run, modes="all")
    seconds = 20 * lal.MTSUN_SI
    theirs = lalsimulation.SimInspiralChooseTDModes(
        0, 40 * seconds, 15 * lal.MSUN_SI, 5 * lal.MSUN_SI, *[0] * 6,
        hybrid.frequency_range[0] / seconds, 0, 1e6, None, 5, lalsimulation.TaylorT1,
    )  # fmt: skip
    first = {
        mode: lalsimulation.SphHarmTimeSeriesGetMode(theirs, *mode).data.data[0]
        for mode in MODES
    }
    ours = {mode: values[0] for mode, values in hybrid.modes.items()}
    turn = ours[2, 1] / first[2, 1]
    scale = abs(ours[2, 2] / first[2, 2])
    # LAL's (4,4) and (4,3) have faults, and its (5,5) lacks the tail's phase.
    for mode in (2, 2), (2, 1), (3, 3), (3, 2), (5, 5):
        expected = scale * first[mode] * (turn / abs(turn)) ** mode[1]
        assert ours[mode] == pytest.approx(expected, rel=0.2 if mode[0] == 5 else 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("conjugate", [False, True])
@pytest.mark.parametrize("tetrad", [1, -1])
@pytest.mark.parametrize("odd_l", [1, -1])
@pytest.mark.parametrize("odd_m", [1, -1])
def test_each_convention_gives_the_same_hybrid(
    run, hybrid, conjugate, tetrad, odd_l, odd_m
):
    modes = {
        (ell, m): tetrad * odd_l**ell * odd_m**m * (h.conj() if conjugate else h)
        for (ell, m), h in run.modes.items()
    }
    theirs = from_arrays(run.time, modes.pop((2, 2)), mass_ratio=3, higher_modes=modes)
    other = hybridize(theirs, **SHORT)
    assert list(other.modes) == list(MODES)
    for mode, values in hybrid.modes.items():
        assert np.abs(other.modes[mode] - values).max() < 1e-4 * np.abs(values).max()
    assert any("tetrad" in note for note in other.notes) == (tetrad < 0)


@pytest.mark.slow
@given(angle=st.floats(0, 2 * np.pi))
@settings(max_examples=6)
def test_a_rotated_run_gives_the_rotated_hybrid(run, hybrid, angle):
    modes = {i: h * np.exp(-1j * i[1] * angle) for i, h in run.higher_modes.items()}
    turned = dataclasses.replace(run, phase=run.phase - 2 * angle, higher_modes=modes)
    time = np.linspace(-20000, 40, 500)
    found = ratios(hybridize(turned, **SHORT), time)
    for mode, expected in ratios(hybrid, time).items():
        assert found[mode] == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("inspiral", ["TaylorT1", "SEOBNRv4_opt"])
def test_the_dominant_mode_is_the_same_without_the_others(run, inspiral):
    alone, whole = (hybridize(run, inspiral=inspiral, modes=m) for m in (22, [33]))
    assert (list(alone.modes), list(whole.modes)) == ([(2, 2)], [(2, 2), (3, 3)])
    assert whole.mode_range(33)[0] == pytest.approx(alone.frequency_range[0], rel=1e-3)
    frequencies = np.geomspace(20, 1200, 200)
    quotient = whole.strain(frequencies, 20) / alone.strain(frequencies, 20)
    assert quotient == pytest.approx(1, abs=3e-3)


def test_the_modes_are_the_runs_and_go_on_as_its_own_inspiral(run):
    hybrid = hybridize(run, inspiral="IMRPhenomT", **SHORT)
    late, early = np.linspace(-540, 60, 300), np.linspace(-4000, -550, 300)
    for time, tolerance in (late, 1e-3), (early, 0.03):
        found, expected = ratios(hybrid, time), ratios(run, time)
        sign = np.sign((found[3, 3] / expected[3, 3]).real[0])
        for mode in found:
            quotient = found[mode] / expected[mode] * sign ** mode[1]
            assert quotient == pytest.approx(1, abs=tolerance), mode


def test_a_mode_that_departs_from_pn_is_joined_without_a_step(run, hybrid):
    factor = 1.2 * np.exp(0.3j)
    other = hybridize(changed(run, h44=factor * run.higher_modes[4, 4]), **SHORT)
    quotient = other.higher_modes[4, 4] / hybrid.higher_modes[4, 4]
    about_window = (hybrid.time > -750) & (hybrid.time < 50)
    assert quotient[about_window] == pytest.approx(factor, abs=0.04)
    assert quotient[0] == pytest.approx(1, abs=0.06)


def test_modes_that_are_no_signal_are_left_out(run):
    noise = np.random.default_rng(1).normal(size=(len(run.time), 2)) @ [1, 1j]
    modes = run.higher_modes
    spoilt = changed(
        run,
        h21=0 * noise,
        h32=modes[3, 2] + 0.01 * noise * (run.time < -500),
        h43=modes[4, 3] + 0.002 * noise,
        h44=modes[4, 4] * 1j,
        h55=modes[5, 5] * 10,
    )
    hybrid = hybridize(spoilt, **SHORT)
    assert list(hybrid.modes) == [(2, 2), (3, 3)]
    notes = "\n".join(hybrid.notes)
    for words in "21: it vanishes", "try a later", "43: it drowns", "radians", "times":
        assert words in notes
    assert (3, 2) in hybridize(spoilt, window=(-450, -250), **SHORT).modes


def test_odd_modes_vanish_at_equal_masses():
    hybrid = hybridize(stand_in("IMRPhenomTHM", 1), **SHORT)
    assert list(hybrid.modes) == [(2, 2), (4, 4)]
    assert "left out mode 33: it vanishes at equal masses" in hybrid.notes


def test_loud_odd_modes_tell_that_the_masses_are_not_equal():
    mistaken = dataclasses.replace(stand_in("IMRPhenomTHM", 1.2), mass_ratio=1.0)
    notes = "\n".join(hybridize(mistaken, **SHORT).notes)
    assert "33: it should vanish at equal masses, but reaches" in notes


@pytest.mark.slow
@pytest.mark.parametrize("floor", [None, 3e-3])
def test_a_short_or_noisy_ringdown_is_completed(run, hybrid, floor):
    rows = run.time < (np.inf if floor else 45)
    drift = (floor or 0) * ndtr(run.time / 5 - 10) * np.exp(-0.3j * run.time)
    modes = {i: (h + drift * abs(h).max())[rows] for i, h in run.higher_modes.items()}
    cut = from_arrays(run.time[rows], run.h22[rows], mass_ratio=3, higher_modes=modes)
    other, frequencies = hybridize(cut, **SHORT), np.linspace(100, 500, 400)
    for mode in MODES[1:]:
        found, whole = (h.strain(frequencies, 100, mode=mode) for h in (other, hybrid))
        assert np.linalg.norm(found - whole) < 0.02 * np.linalg.norm(whole), mode
        assert abs(other.modes[mode][-1]) < 1e-4 * abs(other.modes[mode]).max()


@pytest.mark.slow
def test_spectra_against_one_long_transform(run):
    hybrid = hybridize(run, modes="all", start_frequency=0.0015)
    time = np.arange(-4e5, 150)
    phase = np.unwrap(np.angle(hybrid.h22))
    taper = ndtr((time + 3.4e5) / 1e4)
    mf = np.arange(2**20) / 2**20
    for mode, values in hybrid.modes.items():
        slow = CubicSpline(hybrid.time, values * np.exp(-0.5j * mode[1] * phase))
        fast = np.exp(0.5j * mode[1] * CubicSpline(hybrid.time, phase)(time))
        direct = np.fft.fft((slow(time) * fast).conj() * taper, len(mf))
        band = (mf > 7e-4 * mode[1]) & (mf < 0.045 * mode[0])
        direct = direct[band] * np.exp(-2j * np.pi * mf[band] * time[0])
        amplitude, angle = hybrid.spectrum(mf[band], mode)
        error = amplitude * np.exp(1j * angle) - direct * np.sqrt(5 / 16 / np.pi)
        assert np.all(abs(error) < 3e-3 * np.maximum(amplitude, 0.01)), mode


@pytest.mark.slow
def test_the_start_of_a_mode_does_not_leak(run, hybrid):
    longer = hybridize(run, modes="all", start_frequency=0.003)
    for mode in MODES:
        mf = hybrid.mode_range(mode)[0] * np.linspace(1, 1.3, 300)
        (a, p), (b, q) = hybrid.spectrum(mf, mode), longer.spectrum(mf, mode)
        assert a / b * np.exp(1j * (p - q)) == pytest.approx(1, abs=3e-3), mode


@pytest.mark.slow
@pytest.mark.parametrize(("inclination", "coa_phase"), [(0, 0), (1, 0.7), (2.2, 4)])
def test_polarisations_are_the_sum_over_lals_harmonics(hybrid, inclination, coa_phase):
    angles = {"inclination": inclination, "coa_phase": coa_phase}
    seconds = 100 * lal.MTSUN_SI
    plus, cross = hybrid.time_series(100, delta_t=1 / 4096, distance=7, **angles)
    rows = hybrid.time > -500
    expected = sum(
        lal.SpinWeightedSphericalHarmonic(inclination, -coa_phase, -2, ell, n) * mirror
        for (ell, m), h in hybrid.modes.items()
        for n, mirror in ((m, h[rows]), (-m, (-1) ** ell * h[rows].conj()))
    ) * (100 * lal.MRSUN_SI / (7e6 * lal.PC_SI))
    times = plus.sample_times.numpy()
    found = CubicSpline(times, plus.numpy() - 1j * cross.numpy())
    error = found(hybrid.time[rows] * seconds) - expected
    assert abs(error).max() < 1e-3 * abs(expected).max()

    spectra = hybrid.frequency_series(
        100, delta_f=1 / 32, f_lower=20, f_final=2048, distance=7, **angles
    )
    taper = ndtr((np.arange(len(plus)) / len(plus) - 0.2) / 0.04)
    frequency, band = spectra[0].sample_frequencies.numpy(), slice(640, None)
    for in_time, spectrum in zip((plus, cross), spectra, strict=True):
        direct = np.fft.rfft(in_time.numpy() * taper, 32 * 4096) / 4096
        direct *= np.exp(-2j * np.pi * frequency * times[0])
        assert (
            abs(spectrum.numpy() - direct)[band].max() < 2e-3 * abs(direct[band]).max()
        )


def test_refusals(run, hybrid):
    with pytest.raises(InputError, match="holds no 33 mode"):
        hybridize(stand_in("IMRPhenomT", 2), modes=[22, 33])
    with pytest.raises(InputError, match="no mode 66; choose among"):
        hybridize(run, modes=[66])
    with pytest.raises(InputError, match="holds no mode 33; choose among 22,"):
        dataclasses.replace(hybrid, higher_modes={}).spectrum([0.01], 33)
    assert abs(hybrid.strain([20], 30)[0]) > 0
    with pytest.raises(InputError, match="does not reach down to 20 Hz"):
        hybrid.polarizations([20], 30, inclination=1)
    with pytest.raises(InputError, match="alias"):
        hybrid.time_series(100, delta_t=1 / 512)


def test_file_round_trip(hybrid, tmp_path):
    hybrid.write(tmp_path / "hybrid.hdf")
    with h5py.File(tmp_path / "hybrid.hdf") as file:
        assert file.attrs["format_version"] == 2
    copy = read_hybrid(tmp_path / "hybrid.hdf")
    assert copy.parts.keys() == hybrid.parts.keys()
    assert np.array_equal(copy.parts["nr_43"][1], hybrid.parts["nr_43"][1])
    for mode, values in hybrid.higher_modes.items():
        assert np.array_equal(copy.modes[mode], values)


@pytest.mark.parametrize("values", [[1j], np.nan * 1j, 0j, 1.0])
def test_a_bad_mode_in_a_file_is_refused(hybrid, tmp_path, values):
    hybrid.write(tmp_path / "hybrid.hdf")
    with h5py.File(tmp_path / "hybrid.hdf", "a") as file:
        del file["h33"]
        file["h33"] = values if values == [1j] else np.full(len(hybrid.time), values)
    with pytest.raises(InputError, match=r"h33 in hybrid\.hdf"):
        read_hybrid(tmp_path / "hybrid.hdf")


def test_another_programs_file_is_conjugated_whole(hybrid, tmp_path):
    with h5py.File(tmp_path / "theirs.h5", "w") as file:
        file.attrs["mass_ratio"], file["time"] = 3, hybrid.time[::-1]
        file["h22"], file["h33"] = (hybrid.modes[i, i][::-1].conj() for i in (2, 3))
        file["h31"] = file["h33"]
    with pytest.warns(PhenomNonSpinWarning, match="left out h31"):
        theirs = read_hybrid(tmp_path / "theirs.h5")
    assert np.array_equal(theirs.modes[3, 3], hybrid.modes[3, 3])


@pytest.mark.slow
@pytest.mark.parametrize("half_turns", [0, 1])
def test_pycbc_injects_the_lvcnr_export_as_it_would_the_model(tmp_path, half_turns):
    model = stand_in("IMRPhenomTHM", 3)
    hybrid = hybridize(model, inspiral="IMRPhenomT", window=(-4000, -3800), modes="all")
    modes = {i: (-1) ** (i[1] * half_turns) * h for i, h in hybrid.higher_modes.items()}
    path = tmp_path / "lvcnr.h5"
    dataclasses.replace(hybrid, higher_modes=modes).write_lvcnr(path)
    source = {"mass1": 75, "mass2": 25, "inclination": 1.1, "coa_phase": 0.4}
    source |= {"f_lower": 15, "f_ref": 15, "delta_t": 1 / 4096}
    ours = get_td_waveform(approximant="NR_hdf5", numrel_data=str(path), **source)
    theirs = get_td_waveform(approximant="IMRPhenomTHM", **source)
    for found, expected in zip(ours, theirs, strict=True):
        count = len(expected) - 1000
        error = found.numpy()[:count] - expected.numpy()[:count]
        assert np.linalg.norm(error) < 0.05 * np.linalg.norm(expected)
    again = read_nr(path)
    assert list(again.modes) == list(hybrid.modes)


@pytest.mark.slow
def test_plots_show_every_mode(hybrid):
    figure = plot_hybrids(hybrid)
    assert [len(axes.lines) for axes in figure.axes] == [3] * 7 + [1] * 7
    assert "43" in figure.axes[5].get_ylabel()
    line = plot_hybrid_spectra(hybrid).axes[0].lines[2]
    assert line.get_label().startswith("33")
    assert line.get_ydata() == pytest.approx(hybrid.spectrum(line.get_xdata(), 33)[0])


def test_command(cli, tmp_path):
    status, out, _ = cli(
        "hybridize", "--nr-approximant", "IMRPhenomTHM", "--mass-ratio", 1,
        "--modes", 33, 44, "--output-file", tmp_path / "h.hdf",
    )  # fmt: skip
    assert status == 0
    assert "Modes: 22 44\n" in out
    assert "left out mode 33" in out
    assert "M f = 0.0018 to" in out
    assert list(read_hybrid(tmp_path / "h.hdf").modes) == [(2, 2), (4, 4)]


def test_a_mode_that_is_turned_from_pn_gets_a_note(run, hybrid):
    assert not any("radians" in note for note in hybrid.notes)
    turned = hybridize(changed(run, h44=run.higher_modes[4, 4] * np.exp(0.7j)), **SHORT)
    assert (4, 4) in turned.modes
    assert any(note.startswith("mode 44 is 0.7 radians") for note in turned.notes)
