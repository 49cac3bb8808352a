"""The compiled kernel against its NumPy reference. Needs neither PyCBC nor LAL."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin._support.units import SOLAR_MASS_SECONDS, component_masses
from pycbc_phenomnonspin.model import Family, _family, get_family, kernel_name, request
from pycbc_phenomnonspin.model._kernel import dispatch

compiled = pytest.importorskip("pycbc_phenomnonspin.model._kernel._compiled")
pytestmark = pytest.mark.filterwarnings("ignore:.*is calibrated for")

MAPPED = {"mass_scale": [0.5, -0.3, 0.2, 1.01], "eta_scale": [-2, 0.4, 0.3, 0.1, 0.95]}
FAMILIES = [
    *map(
        get_family,
        ["PhenomNonSpin", "PhenomNonSpin2008", "PhenomNonSpinPlus", "PhenomNonSpinHM"],
    ),
    Family("paper", get_family("PhenomNonSpin").coefficients | MAPPED, (1.2, 4)),
]
each_family = pytest.mark.parametrize("family", FAMILIES, ids=lambda one: one.name)
pairs = st.builds(
    lambda log_mass, log_ratio, order: component_masses(10**log_mass, 10**log_ratio)[
        ::order
    ],
    st.floats(0, 7),
    st.floats(0, 3),
    st.sampled_from([1, -1]),
)
angles = st.floats(-4, 4)


def compare(function):
    """Pairs of a compiled kernel's result and the reference's."""
    results = []
    with pytest.MonkeyPatch.context() as patch:
        for name in None, *compiled.instruction_sets():
            patch.setattr(dispatch, "INSTRUCTION_SET", name)
            results.append(np.array(function()))
    return [(result, results[0]) for result in results[1:]]


def phase_tolerance(family, pair, f):
    """1e-9, or the rounding of the phase's largest terms."""
    form = family.parameters(*pair)
    series = getattr(form, "phase_series", None) or form._series()
    terms = sum(abs(c) * f ** ((k - 5) / 3) for k, c in enumerate(series))
    half = max(m for _, m in family.modes) / 2
    # Beyond a mass ratio of 10 the coefficients are sums that cancel, and lose a digit.
    rounding = 5e-14 if max(pair) > 10 * min(pair) else 5e-15
    return np.maximum(1e-9, rounding * half ** (8 / 3) * terms)


@each_family
@settings(max_examples=25)
@given(pair=pairs, log_count=st.floats(1, 5), start=st.floats(0, 0.5), angle=angles)
def test_grid_equals_the_reference(family, pair, log_count, start, angle):
    count = int(10**log_count)
    delta_f = 1.0501 * family.end_frequency(*pair) / count
    band = 1 + int(start**3 * count), count
    binary = request.Binaries(*pair, 3.0, angle, 0.3, 0.0, 0.7)
    kernel = _family.kernel_of(family)

    def on_grid():
        outputs = [np.full(count, 7j), np.full(count, 7j)]
        kernel.fill(
            request.POLARIZATIONS, kernel.select(), binary, delta_f, band, outputs
        )
        return outputs

    f = np.maximum(np.arange(count), 1) * delta_f
    size = sum(family.amplitude(f, *pair, 3, mode=mode) for mode in family.modes)
    for result, reference in compare(on_grid):
        assert np.all(result[:, : band[0]] == 7j)
        assert np.count_nonzero(reference[0]) > 0.4 * count
        assert np.all(
            np.abs(result - reference) <= phase_tolerance(family, pair, f) * size
        )


@settings(max_examples=25)
@given(
    pair=pairs,
    log_count=st.floats(3, 5),
    angle=angles,
    modes=st.sets(st.sampled_from(FAMILIES[3].modes), min_size=2),
    sign=st.sampled_from([1, -1]),
)
def test_any_modes_on_a_fine_grid_equal_single_points(
    pair, log_count, angle, modes, sign
):
    family, count = FAMILIES[3], int(10**log_count)
    delta_f = 1.0501 * family.end_frequency(*pair) / count
    f = np.arange(1, count) * delta_f
    kernel, chosen = _family.kernel_of(family), [(ell, sign * m) for ell, m in modes]
    binary = request.Binaries(*pair, 1.0, angle)
    wanted = family.polarizations(f, *pair, inclination=angle, mode_array=chosen)
    got, job = np.zeros((2, count), complex), (kernel.select(chosen), binary, delta_f)
    kernel.fill(request.POLARIZATIONS, *job, (1, count), [*got])
    size = sum(family.amplitude(f, *pair, mode=mode) for mode in modes)
    assert np.all(
        np.abs(got[:, 1:] - wanted) <= phase_tolerance(family, pair, f) * size
    )


@each_family
@settings(max_examples=25)
@given(
    pair=pairs, count=st.integers(1, 300), angle=angles, reference=st.floats(0.05, 1)
)
def test_points_equal_the_reference(family, pair, count, angle, reference):
    end = family.end_frequency(*pair)
    f = end * 10 ** np.random.default_rng(count).uniform(-4, 0.1, count)
    options = {"inclination": angle, "coa_phase": 2 * angle, "f_ref": reference * end}
    tolerance = phase_tolerance(family, pair, f)
    size = sum(family.amplitude(f, *pair, mode=mode) for mode in family.modes)
    slack = tolerance + phase_tolerance(family, pair, options["f_ref"])
    for got, wanted in compare(lambda: family.polarizations(f, *pair, **options)):
        assert np.all(np.abs(got - wanted) <= slack * size)
    for got, wanted in compare(lambda: family.strain(f, *pair)):
        assert np.all(np.abs(got - wanted) <= tolerance * size)
    unit = sum(pair) * SOLAR_MASS_SECONDS
    mode = family.modes[count % len(family.modes)]
    for got, wanted in compare(lambda: family.amplitude(f, *pair, mode=mode)):
        np.testing.assert_allclose(got, wanted, rtol=1e-9)
    for got, wanted in compare(lambda: family.phase(f, *pair, mode=mode)):
        assert np.all(np.abs(got - wanted) <= tolerance)
    for got, wanted in compare(lambda: family.time_of_frequency(f, *pair, mode=mode)):
        np.testing.assert_allclose(got, wanted, rtol=1e-9, atol=1e-6 * unit)


@each_family
def test_ends_lengths_and_held_amplitudes_equal_the_reference(family):
    generator = np.random.default_rng(1)
    pair = component_masses(*10 ** generator.uniform([[0], [0]], [[4], [3]], (2, 600)))
    f_lower = family.end_frequency(*pair) * 10 ** generator.uniform(-4, 0.5, 600)
    f = np.geomspace(1, 3000, 30)
    for function in (
        lambda: family.end_frequency(*pair),
        lambda: family.duration(*pair, f_lower),
        lambda: _family.amplitude_phase_and_end(family, f, *pair)[0],
    ):
        for got, wanted in compare(function):
            assert wanted.all()
            np.testing.assert_allclose(got, wanted, rtol=1e-9)


@pytest.mark.parametrize("instruction_set", [None, *compiled.instruction_sets()])
def test_each_kernel_refuses_with_the_index(instruction_set, monkeypatch):
    monkeypatch.setattr(dispatch, "INSTRUCTION_SET", instruction_set)
    paper = get_family("PhenomNonSpin")
    family = Family("paper", paper.coefficients | {"sigma": [1, -0.1]}, (1, 4))
    masses = np.where(np.arange(2000) == 1700, 100, 6)
    with pytest.raises(InputError, match=r"no waveform at eta = 0.04535 \(binary 1700"):
        family.strain(np.arange(50), masses, 5, threads=2)
    for bad in -1, np.nan, np.inf:
        with pytest.raises(InputError, match=rf"frequency = {bad} Hz at index \[2\]"):
            paper.strain([0, 20, bad], 30, 20)
    assert paper.strain([0, 20, 1e4], 30, 20).astype(bool).tolist() == [0, 1, 0]


def test_kernel_name_says_which_is_in_use(monkeypatch):
    assert compiled.instruction_sets()[-1] in kernel_name()
    monkeypatch.setattr(dispatch, "INSTRUCTION_SET", None)
    assert kernel_name() == "NumPy reference"


@pytest.mark.parametrize(
    "change",
    [
        {"outputs": [np.zeros(15, complex)]},
        {"outputs": [np.zeros(32)]},
        {"outputs": []},
        {"selection": (3, 1)},
        {"band": (0, 9)},
        {"band": (-1, 8)},
        {"rows": 3},
        {"threads": dispatch.MAX_THREADS + 1},
        {"frequencies": np.ones(7)},
        {"binaries": request.Binaries(np.ones(1), 1.0)},
    ],
)
def test_kernel_refuses_to_overrun(change):
    job = {
        "selection": (1, 1),
        "binaries": request.Binaries(np.ones(2), 1.0),
        "frequencies": np.ones(8),
        "band": (0, 8),
        "outputs": [np.zeros(16, complex)],
        "length": 8,
        "rows": 2,
        "threads": dispatch.MAX_THREADS,
    }
    packed = _family.kernel_of(FAMILIES[0]).coefficients.packed
    start = "baseline", packed, request.STRAIN
    assert compiled.fill(*start, *job.values())
    with pytest.raises(ValueError, match="wrong"):
        compiled.fill(*start, *(job | change).values())
