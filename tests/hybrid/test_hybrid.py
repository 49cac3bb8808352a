import datetime
import pickle
from functools import partial

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pycbc.filter import optimized_match
from pycbc.psd import aLIGOZeroDetHighPower
from pycbc.waveform import get_fd_waveform, get_td_waveform
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin._support.units import SOLAR_MASS_SECONDS
from pycbc_phenomnonspin.hybrid import Hybrid, hybridize, read_hybrid, window_mismatches
from pycbc_phenomnonspin.hybrid._align import align
from pycbc_phenomnonspin.nr import Modes, from_arrays, modes_of, read_nr, stand_in
from pycbc_phenomnonspin.overlap import match
from pycbc_phenomnonspin.plots import plot_hybrid_spectra, plot_hybrids

NOISE = "aLIGOZeroDetHighPower"
RUN = stand_in("IMRPhenomT", 2)
MODE = modes_of(RUN)
HYBRID = hybridize(RUN)


def mismatch(first, second, mass):
    pair = [partial(hybrid.strain, total_mass=mass) for hybrid in (first, second)]
    return 1 - match(*pair, NOISE)


def dominant_mode(time, values):
    return Modes.from_complex(time, {(2, 2): values})


def cut(start=-np.inf, end=np.inf):
    rows = (RUN.time >= start) & (RUN.time <= end)
    return from_arrays(RUN.time[rows], RUN.h22[rows], mass_ratio=2)


def values_at(hybrid, time):
    phase = CubicSpline(hybrid.time, np.unwrap(np.angle(hybrid.h22)))
    return CubicSpline(hybrid.time, abs(hybrid.h22))(time) * np.exp(1j * phase(time))


def split_and_align(shift, angle, scale, window):
    early, late = np.arange(-4400.0, -80), np.arange(-2600.0, 80)
    inspiral = dominant_mode(early, MODE(early))
    merger = dominant_mode(late, MODE(late - shift) * np.exp(1j * angle) / scale)
    return align(inspiral, merger, window)


def test_a_known_shift_is_recovered():
    fit = split_and_align(0.37, 2.0, 1.07, (-750, -550))
    assert fit.time_shift == pytest.approx(0.37, abs=1e-5)
    assert fit.phase_shift == pytest.approx(2.0, abs=1e-6)
    assert fit.amplitude_scale == pytest.approx(1.07, abs=1e-7)
    assert fit.residual < 1e-8


@pytest.mark.slow
@given(
    shift=st.floats(-200, 900),
    angle=st.floats(-3, 3),
    scale=st.floats(0.5, 2),
    start=st.floats(-2500, -1500),
    length=st.floats(40, 1100),
)
def test_the_minimum_is_global(shift, angle, scale, start, length):
    fit = split_and_align(shift, angle, scale, (start, start + length))
    found = fit.time_shift, fit.phase_shift, fit.amplitude_scale
    assert found == pytest.approx((shift, angle, scale), abs=1e-3)


def test_a_model_joined_to_itself_is_the_model():
    hybrid = hybridize(RUN, inspiral="IMRPhenomT")
    assert hybrid.amplitude_scale == pytest.approx(1, abs=1e-5)
    hp, _ = hybrid.time_series(60, delta_t=1 / 4096, f_lower=15, distance=100)
    expected, _ = get_td_waveform(
        approximant="IMRPhenomT", mass1=40, mass2=20, f_lower=15, delta_t=1 / 4096,
        distance=100,
    )  # fmt: skip
    assert len(hp.trim_zeros()) > 8000
    assert np.linalg.norm(hp) / np.linalg.norm(expected) == pytest.approx(1, rel=3e-3)
    time = np.linspace(-4000, 50, 3000)
    assert np.abs(values_at(hybrid, time) / MODE(time) - 1).max() < 1e-3


def test_the_blend_is_the_papers():
    assert HYBRID.window == (-750, -550)
    time = np.linspace(-1000, -200, 500)
    share = np.clip((time + 750) / 200, 0, 1)
    inspiral = dominant_mode(*HYBRID.parts["inspiral"])
    blend = share * HYBRID.amplitude_scale * MODE(time) + (1 - share) * inspiral(time)
    assert np.abs(values_at(HYBRID, time) - blend).max() < 1e-6
    # The restricted amplitude, from the paper's Eq. 3.1.
    velocity = (-inspiral.phase_at(time, 1) / 2) ** (1 / 3)
    restricted = 8 * np.sqrt(np.pi / 5) * HYBRID.eta * velocity**2
    assert inspiral.envelope_at(time) == pytest.approx(restricted, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("inspiral", ["TaylorT1", "TaylorT4", "SEOBNRv4_opt"])
@pytest.mark.parametrize("mass_ratio", [1, 10])
def test_any_usable_window_gives_small_falling_steps(inspiral, mass_ratio):
    run = stand_in("IMRPhenomT", mass_ratio)
    first, last = hybridize(run, inspiral=inspiral).usable_range
    for window in (first, first + 200), (last - 100, last):
        hybrid = hybridize(run, inspiral=inspiral, window=window)
        steps = np.angle(hybrid.h22[1:] / hybrid.h22[:-1])
        assert -1 < steps.min() <= steps.max() < 0
        assert np.diff(hybrid.time).min() > 0
        assert abs(hybrid.time[np.abs(hybrid.h22).argmax()]) < 0.5


def test_nr_amplitude_can_be_kept():
    kept = hybridize(RUN, amplitude="nr")
    assert np.abs(kept.h22).max() == pytest.approx(RUN.amplitude.max(), rel=1e-4)
    assert kept.amplitude_scale == HYBRID.amplitude_scale
    assert kept.h22 * kept.amplitude_scale == pytest.approx(HYBRID.h22, abs=1e-6)


@pytest.mark.parametrize("start", [-600, -300, -220])
def test_a_short_run_gets_its_own_window(start):
    hybrid = hybridize(cut(start))
    assert hybrid.window[0] == pytest.approx(start, abs=1)
    assert mismatch(hybrid, HYBRID, 150) < 2e-3


def test_a_short_ringdown_is_completed():
    assert mismatch(hybridize(cut(end=40)), HYBRID, 300) < 5e-5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": (-9000, -8000)}, r"usable range is -4\d+ to -\d+ M"),
        ({"window": (-200, 20)}, "usable range"),
        ({"window": (-550, -750)}, "earlier time first"),
        ({"window": (-750, np.nan)}, "not finite"),
        ({"window": -750}, "two times"),
        ({"amplitude": "pn"}, "'inspiral' or 'nr'"),
        ({"inspiral": "TaylorT11"}, "did you mean TaylorT1"),
        ({"start_frequency": 20}, "it is M f"),
        ({"start_frequency": 1e-5}, "over the limit"),
        ({"start_frequency": 0}, "not positive"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        hybridize(RUN, **options)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("q = 2, spin1z = 0.2", "spinning"),
        ("q = 2, eccentricity = 0.1", "eccentric"),
        ("", "--mass-ratio"),
    ],
)
def test_unsuitable_runs_are_refused(tmp_path, header, message):
    columns = np.transpose([RUN.time, RUN.amplitude, RUN.phase])
    np.savetxt(tmp_path / "run.txt", columns, header=header)
    with pytest.raises(InputError, match=message):
        hybridize(read_nr(tmp_path / "run.txt"))


def test_a_poor_fit_warns():
    wobble = np.exp(0.2j * np.sin(RUN.time / 25) * (np.abs(RUN.time + 628) < 157))
    run = from_arrays(RUN.time, RUN.h22 * wobble, mass_ratio=2)
    with pytest.warns(PhenomNonSpinWarning, match="differ by"):
        hybridize(run)


def test_spectrum_against_one_long_transform():
    hybrid = hybridize(RUN, start_frequency=8e-4)
    mass = 10
    hp, hc = hybrid.time_series(mass, delta_t=1 / 8192, distance=50, inclination=1)
    taper = ndtr((np.arange(len(hp)) / len(hp) - 0.15) / 0.025)
    series = hybrid.frequency_series(
        mass, delta_f=1 / 64, f_lower=20, f_final=4096, distance=50, inclination=1
    )
    frequency = series[0].sample_frequencies.numpy()
    band = (frequency > 20) & (frequency < 1800)
    for in_time, in_frequency in zip((hp, hc), series, strict=True):
        direct = np.fft.rfft(in_time.numpy() * taper, 64 * 8192) / 8192
        direct *= np.exp(-2j * np.pi * frequency * float(hp.start_time))
        assert np.abs(in_frequency.numpy()[band] / direct[band] - 1).max() < 2e-3


def test_spectrum_against_lals_frequency_domain_model():
    hybrid = hybridize(stand_in("IMRPhenomXAS", 3), inspiral="IMRPhenomXAS")
    ours, _ = hybrid.frequency_series(40, delta_f=0.125, f_lower=20, f_final=2048)
    theirs, _ = get_fd_waveform(
        approximant="IMRPhenomXAS", mass1=30, mass2=10, delta_f=0.125, f_lower=20,
        f_final=2048,
    )  # fmt: skip
    psd = aLIGOZeroDetHighPower(len(ours), 0.125, 20)
    assert optimized_match(ours, theirs, psd, 20, 1000)[0] > 1 - 1e-6
    rows = slice(160, 3200)
    assert np.abs(ours.numpy()[rows] / theirs.numpy()[rows]) == pytest.approx(
        1, rel=3e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("inspiral", ["TaylorT1", "SEOBNRv4_opt"])
def test_the_start_does_not_leak(inspiral):
    short = hybridize(RUN, inspiral=inspiral)
    long = hybridize(RUN, inspiral=inspiral, start_frequency=6e-4)
    assert long.frequency_range[0] <= 6e-4
    assert mismatch(short, long, 20) < 1e-6
    mf = np.geomspace(short.frequency_range[0], 0.12, 3000)
    assert short.spectrum(mf)[1] == pytest.approx(long.spectrum(mf)[1], abs=2e-3)


def test_the_phase_has_no_jumps():
    hybrid = hybridize(RUN, start_frequency=5e-4)
    mf = np.geomspace(5e-4, 0.05, 3000)
    time = -np.diff(hybrid.spectrum(mf)[1]) / np.diff(mf) / (2 * np.pi)
    assert np.all(np.diff(time) > 0)
    assert time[0] == pytest.approx(hybrid.time[0], rel=0.01)


def test_outside_the_range():
    assert np.array_equal(HYBRID.spectrum([0, 1e-3, 0.5])[0], [0, 0, 0])
    with pytest.raises(InputError, match=r"at least 18\.3.*lower start frequency"):
        HYBRID.strain([20, 30], 10)
    assert abs(HYBRID.strain([20], 18.3)[0]) > 0
    with pytest.raises(InputError, match="does not reach down to 0 Hz"):
        HYBRID.strain([0, 20], 100)
    with pytest.raises(InputError, match="alias"):
        HYBRID.time_series(20, delta_t=1 / 512)
    with pytest.raises(InputError, match="over the limit"):
        HYBRID.frequency_series(20, delta_f=1e-9, f_lower=20)


def test_file_and_pickle_round_trips(tmp_path):
    HYBRID.write(tmp_path / "hybrid.hdf")
    for copy in (
        read_hybrid(tmp_path / "hybrid.hdf"),
        pickle.loads(pickle.dumps(HYBRID)),
    ):
        assert repr(copy) == repr(HYBRID)
        assert copy.notes == HYBRID.notes
        assert "stand-in" in copy.label
        assert np.array_equal(copy.parts["nr"][1], HYBRID.parts["nr"][1])
        assert copy.strain([20, 99], 40) == pytest.approx(
            HYBRID.strain([20, 99], 40), rel=1e-6, abs=0
        )


def test_a_file_of_the_first_release_opens_whole(repository):
    old = read_hybrid(repository / "tests/fixtures/v1/hybrid.hdf")
    new = hybridize(RUN, start_frequency=0.0075, window=(-400, -250))
    for name in (
        "mass_ratio",
        "window",
        "usable_range",
        "inspiral",
        "amplitude",
        "label",
    ):
        assert getattr(old, name) == getattr(new, name)
    assert (list(old.modes), list(old.parts)) == ([(2, 2)], ["nr", "inspiral"])
    assert "stand-in" in old.notes[0]
    assert old.residual == pytest.approx(new.residual, rel=1e-3)
    assert old.amplitude_scale == pytest.approx(new.amplitude_scale, rel=1e-6)
    frequencies = np.linspace(20, 200, 50)
    assert old.strain(frequencies, 100) / new.strain(frequencies, 100) == pytest.approx(
        1, abs=1e-4
    )


def test_lvcnr_attributes_are_empty_unless_given(tmp_path):
    before = datetime.datetime.now(datetime.UTC).date().isoformat()
    HYBRID.write_lvcnr(tmp_path / "lvcnr.h5", {"license": "public"})
    with h5py.File(tmp_path / "lvcnr.h5") as file:
        found = dict(file.attrs)
    assert found["license"] == "public"
    assert (
        before
        <= found["modification-date"]
        <= datetime.datetime.now(datetime.UTC).date().isoformat()
    )
    unknown = "point-of-contact-email", "INSPIRE-bibtex-keys", "files-in-error-series"
    assert {found[name] for name in (*unknown, "comparable-simulation")} == {""}
    with pytest.raises(InputError, match="'mass1'; choose among license"):
        HYBRID.write_lvcnr(tmp_path / "other.h5", {"mass1": "0.4"})


@pytest.mark.parametrize("taper", [1e-9, 4000])
def test_another_programs_file(tmp_path, taper):
    time = np.arange(-70000.0, 90)
    rise = np.sin(np.pi / 2 * np.clip((time - time[0]) / taper, 0, 1)) ** 2
    with h5py.File(tmp_path / "theirs.h5", "w") as file:
        file["time"], file["h22"] = time, values_at(HYBRID, time) * rise
        file.attrs.update(mass_ratio=0.5, amplitude_scale=1.07, format_version=1)
    theirs = read_hybrid(tmp_path / "theirs.h5")
    assert (theirs.mass_ratio, theirs.window, theirs.label) == (2, None, "q = 2")
    assert mismatch(theirs, HYBRID, 21) < 1e-6
    assert len(plot_hybrids(theirs).axes[0].lines) == 1


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: file.attrs.update(format_version=3), "upgrade"),
        (lambda file: file.attrs.pop("mass_ratio"), "mass_ratio"),
        (lambda file: file.pop("h22"), "not a hybrid"),
        (lambda file: file.pop("time"), "no time; it holds h22"),
        (lambda file: file["h22"].__setitem__(5, np.nan), "NaN"),
    ],
)
def test_bad_files(tmp_path, damage, message):
    HYBRID.write(tmp_path / "hybrid.hdf")
    with h5py.File(tmp_path / "hybrid.hdf", "a") as file:
        damage(file)
    with pytest.raises(InputError, match=message):
        read_hybrid(tmp_path / "hybrid.hdf")


@pytest.mark.slow
def test_pycbc_injects_the_lvcnr_export(tmp_path):
    from pycbc.detector import Detector
    from pycbc.inject import InjectionSet
    from pycbc.io import FieldArray
    from pycbc.types import TimeSeries

    path = tmp_path / "lvcnr.h5"
    HYBRID.write_lvcnr(path)
    source = {"mass1": 40.0, "mass2": 20.0, "distance": 400.0, "inclination": 0.8}
    source |= {"f_lower": 20.0, "f_ref": 20.0, "coa_phase": 0.3}
    generate = partial(get_td_waveform, delta_t=1 / 4096, numrel_data=str(path))
    hp, hc = generate(approximant="NR_hdf5", **source)
    cosine = np.cos(0.8)
    face_on = hp.numpy() * 2 / (1 + cosine**2) - 1j * hc.numpy() / cosine
    seconds = 60 * SOLAR_MASS_SECONDS
    expected = values_at(HYBRID, hp.sample_times.numpy() / seconds)
    expected *= 0.63078313 * seconds * 299792458 / (400 * 3.085677581e22)
    ratio = (face_on / expected)[hp.sample_times.numpy() < 60 * seconds]
    assert ratio * np.exp(-1j * np.angle(ratio[0])) == pytest.approx(1, abs=1e-3)
    model = generate(approximant="IMRPhenomT", **source)
    start = model[0][0] * 2 / (1 + cosine**2) - 1j * model[1][0] / cosine
    assert abs(np.angle(face_on[0] / start)) < 0.02

    place = {"ra": 1.0, "dec": 0.3, "polarization": 0.2, "tc": 1e9 + 4}
    samples = FieldArray.from_kwargs(**{k: [v] for k, v in (source | place).items()})
    static = {"approximant": "NR_hdf5", "numrel_data": str(path)}
    InjectionSet.write(str(tmp_path / "inj.hdf"), samples, static_args=static)
    data = TimeSeries(np.zeros(8 * 4096), delta_t=1 / 4096, epoch=1e9)
    InjectionSet(str(tmp_path / "inj.hdf")).apply(data, "H1")
    plus, cross = Detector("H1").antenna_pattern(1.0, 0.3, 0.2, 1e9 + 4)
    energy = np.linalg.norm(plus * hp.numpy() + cross * hc.numpy())
    assert np.linalg.norm(data) / energy == pytest.approx(1, rel=0.01)

    again = read_nr(path)
    assert again.is_stand_in
    assert again.mass_ratio == pytest.approx(2)
    assert mismatch(hybridize(again, window=(-2000, -1500)), HYBRID, 20) < 1e-6


@pytest.mark.slow
def test_window_mismatches_tell_a_poor_inspiral_from_a_perfect_one():
    poor = window_mismatches(HYBRID, RUN, total_masses=[20])
    assert [row.window for row in poor] == [(-950, -750), (-550, -350)]
    direct = mismatch(hybridize(RUN, window=(-950, -750)), HYBRID, 20)
    assert poor[0].mismatch == pytest.approx(direct, abs=1e-5)
    assert direct > 1e-4
    perfect = hybridize(RUN, inspiral="IMRPhenomT")
    assert max(row.mismatch for row in window_mismatches(perfect, RUN)) < 1e-6


def test_the_plot_in_time_draws_the_parts_and_the_window():
    axes, below = plot_hybrids(HYBRID).axes
    run, inspiral, joined = (line.get_data() for line in axes.lines)
    expected = HYBRID.amplitude_scale * MODE(run[0]).real
    assert run[1] == pytest.approx(expected, abs=2e-3)
    assert joined[1] == pytest.approx(values_at(HYBRID, joined[0]).real, abs=2e-3)
    early = inspiral[0] < -750
    expected = values_at(HYBRID, inspiral[0][early]).real
    assert inspiral[1][early] == pytest.approx(expected, abs=2e-3)
    corners = axes.patches[0].get_patch_transform().transform([(0, 0), (1, 0)])
    assert tuple(corners[:, 0]) == HYBRID.window
    assert axes.get_xlim() == (-1150, 100)
    assert axes.get_ylim()[0] < joined[1].min() < joined[1].max() < axes.get_ylim()[1]
    assert "t/M" in below.get_xlabel() and "h_{22}" in axes.get_ylabel()


@pytest.mark.parametrize("amplitude", ["inspiral", "nr"])
def test_plot_states_the_scale_and_shows_the_residual(amplitude):
    hybrid = hybridize(cut(-2000), amplitude=amplitude)
    axes, below = plot_hybrids(hybrid).axes
    run, inspiral = axes.lines[:2]
    scaled, kept = (run, inspiral) if amplitude == "inspiral" else (inspiral, run)
    factor = float(scaled.get_label().split()[-1])
    assert kept.get_label() in ("NR", "TaylorT1")
    peak = np.abs(run.get_ydata()).max() / np.abs(MODE(run.get_xdata()).real).max()
    if amplitude == "inspiral":
        assert peak == pytest.approx(factor, abs=2e-3)
    else:
        assert peak == pytest.approx(1, abs=2e-3)
        assert factor == pytest.approx(1 / hybrid.amplitude_scale, abs=1e-3)
    time, residual = below.lines[0].get_data()
    inside = (time >= hybrid.window[0]) & (time <= hybrid.window[1])
    assert np.sqrt(np.mean(residual[inside] ** 2)) == pytest.approx(
        hybrid.residual, rel=0.1
    )


def unaligned(values):
    return np.frombuffer(b"\0" + values.tobytes(), values.dtype, offset=1)


ODD_LAYOUTS = {
    "unaligned and read-only": unaligned,
    "strided": lambda values: np.repeat(values, 2)[::2],
    "byte-swapped": lambda values: values.astype(values.dtype.newbyteorder()),
    "long double": lambda values: values * np.longdouble(1),
    "list": np.ndarray.tolist,
}


@pytest.mark.parametrize("odd", ODD_LAYOUTS.values(), ids=ODD_LAYOUTS)
def test_any_layout_of_an_array_gives_the_same(odd):
    f = np.linspace(20, 300, 9)
    expected = HYBRID.strain(f, 60)
    assert np.array_equal(HYBRID.strain(odd(f), 60), expected)
    assert np.array_equal(HYBRID.polarizations(odd(f), 60)[0], expected)
    assert np.array_equal(HYBRID.spectrum(odd(f / 4e3)), HYBRID.spectrum(f / 4e3))
    copy = Hybrid(odd(HYBRID.time), odd(HYBRID.h22), 2)
    assert np.array_equal(copy.strain(f, 60), expected)
    runs = [from_arrays(get(RUN.time), get(RUN.h22)) for get in (odd, np.array)]
    assert np.array_equal(runs[0].h22, runs[1].h22)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: HYBRID.strain([20 + 1j], 60), "frequencies .* real numbers"),
        (lambda: HYBRID.polarizations(np.array([20j]), 60), "frequencies .* real"),
        (lambda: HYBRID.spectrum(np.ma.masked_less([0.01, 0.02], 0.015)), "masked"),
        (lambda: HYBRID.spectrum(["low"]), "mf .* real numbers"),
        (lambda: Hybrid(HYBRID.time, HYBRID.h22.real, 2).spectrum(0.01), "complex"),
        (lambda: from_arrays(RUN.time + 0j, RUN.h22), "time .* real numbers"),
        (lambda: from_arrays(np.ma.masked_less(RUN.time, -99), RUN.h22), "masked"),
    ],
)
def test_arrays_of_the_wrong_kind_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_plots_label_the_stand_in():
    figure = plot_hybrids([HYBRID, hybridize(cut(-600))])
    labels = [axes.get_legend_handles_labels()[1] for axes in figure.axes]
    assert labels[0][0].startswith("Stand-in (not NR)")
    assert labels[0][1:] == ["TaylorT1", "Hybrid", "Window"]
    assert labels[1][0].startswith("NR")
    (line,) = plot_hybrid_spectra(HYBRID).axes[0].lines
    assert "stand-in" in line.get_label()
    assert line.get_ydata() == pytest.approx(HYBRID.spectrum(line.get_xdata())[0])


@pytest.mark.slow
def test_command(cli, tmp_path, saved_figures):
    files = [tmp_path / name for name in ("hybrid.hdf", "lvcnr.h5", "hybrid.png")]
    status, out, _ = cli(
        "hybridize", "--nr-approximant", "IMRPhenomT", "--mass-ratio", 0.5,
        "--window", -1e3, -700, "--inspiral", "TaylorT4", "--robustness", 50,
        "--output-file", files[0], "--lvcnr-output-file", files[1],
        "--plot-file", files[2], "--lvcnr-attributes", "NR-code=a=b",
    )  # fmt: skip
    assert status == 0
    assert "stand-in" in out
    assert "-1300 to -1000" in out
    labels = saved_figures[0].axes[0].get_legend_handles_labels()[1]
    assert labels[1:] == ["TaylorT4", "Hybrid", "Window"]
    expected = hybridize(RUN, inspiral="TaylorT4", window=(-1000, -700))
    with h5py.File(files[1]) as file:
        assert file.attrs["NR-code"] == "a=b"
    with h5py.File(files[0]) as file:
        assert np.array_equal(file["h22"], expected.h22)
        assert file.attrs["amplitude_scale"] == expected.amplitude_scale
        assert (file.attrs["mass_ratio"], file.attrs["format_version"]) == (2, 1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--nr-approximant", "IMRPhenomT"], "--mass-ratio"),
        (["--nr-approximant", "IMRPhenomT", "--nr-group", "x"], "need --nr-file"),
        (["--nr-file", "absent.txt"], "does not exist"),
        (["--nr-file", "x", "--lvcnr-attributes", "license=x"], "needs --lvcnr-out"),
        ([], "--nr-file"),
    ],
)
def test_command_refusals(cli, tmp_path, words, message):
    status, _, err = cli("hybridize", *words, "--output-file", tmp_path / "h.hdf")
    assert status != 0
    assert message in err
    assert len(err.splitlines()) == 1
    assert not list(tmp_path.iterdir())


def test_command_spares_the_files_of_a_runs_directory(cli, tmp_path):
    HYBRID.write(tmp_path / "run.h5")
    words = "--nr-file", tmp_path, "--output-file", tmp_path / "run.h5"
    assert "may be its data" in cli("hybridize", *words)[2]
