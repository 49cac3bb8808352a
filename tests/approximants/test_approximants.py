"""The route from a row of parameters to a strain, against PyCBC's own calls."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pycbc.types import zeros
from pycbc.waveform import get_fd_waveform, get_td_waveform, get_waveform_filter
from pycbc.waveform.waveform import cpu_fd, cpu_td

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin._approximants import DEFAULTS, NOT_OF_THE_BINARY, Approximant
from pycbc_phenomnonspin._approximants.parameters import as_column, in_pycbcs_types

STEP = 1 / 8
BINS = np.unique(np.geomspace(170, 15999, 700).astype(int))
ORIENTED = {"mass1": 30.0, "mass2": 9.0, "inclination": 1.1, "coa_phase": 0.7}
STARS = {"mass1": 1.8, "mass2": 1.3, "lambda1": 4000.0, "lambda2": 5000.0}


def error(ours, theirs):
    return np.linalg.norm(np.subtract(ours, theirs)) / np.linalg.norm(theirs)


@pytest.mark.parametrize("bins", [BINS, np.arange(170, 16000)], ids=["uneven", "even"])
@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("PhenomNonSpinPlus", ORIENTED | {"long_asc_nodes": 0.3, "f_final": 200.01}),
        ("IMRPhenomD", ORIENTED | {"spin1z": 0.4, "long_asc_nodes": 0.3}),
        ("IMRPhenomXPHM", ORIENTED | {"spin1x": 0.5, "spin2z": -0.3}),
        ("IMRPhenomXHM", ORIENTED | {"mode_array": [(2, 2), (2, -2), (3, -3)]}),
        ("IMRPhenomC", ORIENTED | {"f_lower": 40.01}),
        ("TaylorF2", ORIENTED),
        ("TaylorF2", ORIENTED | {"f_final": 300.01}),
        ("TaylorF2", ORIENTED | {"f_final_func": "LightRing"}),
        ("TaylorF2", STARS),
        ("TaylorF2", ORIENTED | {"mass1": 90.0, "f_final": 1024.01}),
        ("IMRPhenomPv2_NRTidalv2", STARS | {"mass1": 30.0, "lambda1": 0.0}),
        ("EccentricFD", ORIENTED | {"eccentricity": 0.2, "f_lower": 18.0}),
    ],
)
def test_any_frequencies_give_get_fd_waveform(name, row, bins):
    row = {"f_lower": 20.0, "f_ref": 25.0} | row
    ours = Approximant(name).polarizations(bins * STEP, **row)
    theirs = get_fd_waveform(approximant=name, delta_f=STEP, **row)
    for series in theirs:
        series.resize(16000)
    # Models differ in how they round their two ends to a bin.
    present = np.flatnonzero(theirs[0].numpy())
    clear = (np.abs(bins - present[0]) > 1) & (np.abs(bins - present[-1]) > 1)
    expected = [series.numpy()[bins[clear]] for series in theirs]
    assert error(np.array(ours)[:, clear], expected) < 1e-3


@pytest.mark.parametrize("name", ["IMRPhenomXO4a", "IMRPhenomXPNR"])
@pytest.mark.parametrize("bins", [BINS[:300], np.arange(170, 3000)])
def test_a_model_that_needs_its_reference_frequency_in_the_band(name, bins):
    if name not in cpu_fd:
        pytest.skip(f"this LALSuite predates {name}")
    row = ORIENTED | {"spin1x": 0.5, "f_lower": 15.0}
    ours = Approximant(name).waveform(row, 20).polarizations(bins * STEP)
    theirs = get_fd_waveform(approximant=name, delta_f=STEP, **row)
    assert error(ours, [series.numpy()[bins] for series in theirs]) < 0.02


def transformed(name, points, **row):
    """PyCBC's polarisations in time, with their first half tapered, at `points`."""
    expected = []
    for series in get_td_waveform(approximant=name, delta_t=2**-11, **row):
        times = series.sample_times.numpy()
        samples = (
            series.numpy()
            * np.sin(np.pi / 2 * np.minimum(times / -times[0] + 1, 0.5) * 2) ** 2
        )
        expected.append(
            [np.exp(-2j * np.pi * f * times) @ samples / 2**11 for f in points]
        )
    return expected


@pytest.mark.slow
@pytest.mark.parametrize("name", ["IMRPhenomT", "IMRPhenomTHM", "Surrogate"])
def test_a_time_domain_model_is_whole_in_every_mode(name, monkeypatch):
    def surrogate(**params):
        return get_td_waveform(**params | {"approximant": "IMRPhenomTHM"})

    monkeypatch.setitem(cpu_td, "Surrogate", surrogate)
    row = ORIENTED | {"mass1": 120.0, "mass2": 20.0, "f_ref": 10.0}
    points = np.geomspace(20, 300, 50)
    ours = Approximant(name).polarizations(points, **row)
    assert error(ours, transformed(name, points, f_lower=3, **row)) < 2e-3


@pytest.mark.slow
def test_minutes_of_inspiral_in_time_have_the_stationary_phase_amplitude():
    points = np.geomspace(20, 150, 20)
    ours, expected = (
        np.abs(Approximant(name).strain(points, 1.4, 1.4, amplitude_order=0))
        for name in ("TaylorT4", "TaylorF2")
    )
    # TaylorF2 has only the Newtonian rate of the chirp in its amplitude.
    assert ours[0] == pytest.approx(expected[0], rel=0.02, abs=0)
    assert error(ours, expected) < 0.03


def test_a_model_too_short_for_an_early_start_starts_later(monkeypatch):
    def short(**params):
        if params["f_lower"] < 15:
            raise RuntimeError("Input domain error")
        return get_td_waveform(**params | {"approximant": "IMRPhenomT"})

    monkeypatch.setitem(cpu_td, "Short", short)
    row, points = ORIENTED | {"f_lower": 16.0}, np.geomspace(21, 300, 50)
    ours = Approximant("Short").waveform(row, 20).polarizations(points)
    expected = transformed("IMRPhenomT", points, **row | {"f_lower": 12, "f_ref": 16})
    assert error(ours, expected) < 2e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "spin"), [("SEOBNRv4P", {"spin1x": 0.7}), ("SEOBNRv4HM", {"spin1z": 0.3})]
)
def test_a_model_that_ignores_f_ref_starts_where_pycbc_starts_it(name, spin):
    row = ORIENTED | spin | {"mass1": 120.0, "mass2": 30.0, "f_lower": 6, "f_ref": 20}
    points = np.geomspace(25, 200, 50)
    ours = Approximant(name).waveform(row, 25).polarizations(points)
    assert error(ours, transformed(name, points, **row)) < 0.02


def test_a_time_domain_model_starts_no_later_than_its_reference_frequency():
    model, points = Approximant("SpinTaylorT4"), np.geomspace(60, 100, 9)
    assert model.strain(points, 15, 12, f_ref=25.0, spin1x=0.3).all()


@pytest.mark.parametrize("order", [{"spin_order": 3}, {"phase_order": 4}])
def test_spatmplt_is_pycbcs_filter_and_so_has_no_tides(order):
    row = STARS | {"spin1z": 0.3, "f_lower": 40.0} | order
    theirs = (
        get_waveform_filter(
            zeros(2**14 + 1, "complex64"), approximant="SPAtmplt", delta_f=STEP, **row
        )
        .numpy()[BINS]
        .astype(complex)
    )
    ours = Approximant("SPAtmplt").strain(BINS * STEP, **row)
    overlap = abs(np.vdot(ours, theirs)) / np.linalg.norm(ours) / np.linalg.norm(theirs)
    assert overlap > 1 - 1e-4


@pytest.mark.parametrize("name", ["spin1z", "lambda2", "dchi3", "eccentricity"])
def test_a_family_refuses_by_name_what_it_lacks(name):
    with pytest.raises(InputError, match=f"has no {name}"):
        Approximant("PhenomNonSpinPlus").strain([30.0, 40.0], 20, 10, **{name: 0.1})


@given(
    modes=st.lists(st.tuples(st.integers(2, 5), st.integers(-5, 5)), min_size=1),
    spell=st.sampled_from(
        [str, np.array, lambda modes: " ".join(f"{a}{b}" for a, b in modes).encode()]
    ),
)
def test_modes_in_any_spelling(modes, spell):
    (text,) = as_column("mode_array", [spell(modes)])
    assert in_pycbcs_types({"mode_array": text})["mode_array"] == modes


def test_modes_as_numbers():
    assert list(as_column("mode_array", [22.0, [21.0, 33.0], "2+2"])) == [
        "22",
        "21 33",
        "22",
    ]


def test_our_list_of_parameters_is_pycbcs():
    from pycbc.waveform.waveform import default_args

    theirs = {n: v for n, v in default_args.items() if n not in NOT_OF_THE_BINARY}
    assert DEFAULTS.keys() - {"polarization"} == theirs.keys()
    for name, value in theirs.items():
        assert (DEFAULTS[name] or None) == (value or None), name


@pytest.mark.parametrize(
    "name", ["PhenomNonSpinPlus", "PhenomNonSpinHM", "IMRPhenomD", "SPAtmplt"]
)
def test_a_waveform_starts_where_pycbcs_length_is_the_limit(name):
    from pycbc.waveform import get_waveform_filter_length_in_time

    table = {"mass1": np.array([0.3, 1.4, 9, 60]), "mass2": np.array([0.2, 1.0, 1, 50])}
    starts = Approximant(name).start_frequency(table, 8.0, 20.0)
    lengths = [
        get_waveform_filter_length_in_time(
            name, mass1=a, mass2=b, spin1z=0, spin2z=0, f_lower=start
        )
        for a, b, start in zip(*table.values(), starts, strict=True)
    ]
    assert lengths[:3] == pytest.approx([8] * 3, rel=2e-6) and max(lengths) <= 8
    assert starts[3] == 20


@pytest.mark.parametrize("name", ["IMRPhenomD", "IMRPhenomHM", "IMRPhenomXAS"])
def test_a_sequence_ends_where_pycbcs_even_grid_does(name):
    plus, _ = get_fd_waveform(
        approximant=name, mass1=300, mass2=200, f_lower=10, delta_f=0.25
    )
    frequencies = np.geomspace(10, 400, 2000)
    ours = Approximant(name).strain(frequencies, 300.0, 200.0)
    expected = plus.sample_frequencies.numpy()[np.flatnonzero(plus.numpy())[-1]]
    assert frequencies[np.flatnonzero(ours)[-1]] == pytest.approx(expected, rel=0.01)
