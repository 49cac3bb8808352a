"""Any array that NumPy accepts gives what a plain copy gives, or an InputError."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pycbc.waveform import get_fd_waveform_sequence

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin.bank import Bank, Region
from pycbc_phenomnonspin.bilby import binary_black_hole
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.model._kernel import dispatch
from pycbc_phenomnonspin.noise import NoiseCurve

FAMILY = get_family("PhenomNonSpinHM")
CURVE = NoiseCurve([10, 100, 1000], [1e-44, 1e-47, 1e-45])
SIZE = 6
# An explicit byte order is kept in the type even where it is the machine's own.
ORDERS = [np.dtype(float).newbyteorder(order) for order in "=<>"]
REAL_TYPES = [*ORDERS, "f4", ">f4", "f2", "g", "i1", "u1", ">i2", "i8", "u8"]
COMPLEX_TYPES = [*(np.dtype(complex).newbyteorder(order) for order in "=<>"), "c8"]


def stored(values, kind, offset=0, step=1, writable=True):
    """`values`, starting `offset` bytes into a buffer and `step` items apart."""
    count = len(values) * abs(step)
    memory = bytearray(offset + count * np.dtype(kind).itemsize)
    array = np.frombuffer(memory, kind, count, offset)[::step]
    array[:] = values
    array.flags.writeable = writable
    return array


def layouts(kinds):
    steps = st.sampled_from([1, 2, -1, -3])
    offsets = st.sampled_from([0, 1, 4])
    return st.tuples(st.sampled_from(kinds), offsets, steps, st.booleans())


@st.composite
def arrays(draw):
    """Ascending whole numbers, which every one of the types holds exactly."""
    values = st.lists(st.integers(15, 127), min_size=SIZE, max_size=SIZE, unique=True)
    return stored(sorted(draw(values)), *draw(layouts(REAL_TYPES)))


@pytest.fixture(scope="module", params=["default kernel", "NumPy kernel"])
def kernel(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "NumPy kernel":
            patch.setattr(dispatch, "INSTRUCTION_SET", None)
        yield


def in_pycbc(frequencies, _):
    pair = get_fd_waveform_sequence(
        approximant=FAMILY.name, mass1=40, mass2=10, sample_points=frequencies
    )
    return [strain.numpy() for strain in pair]


def in_bilby(grid, **arguments):
    pair = binary_black_hole(grid, 40, 10, 900, *[0] * 6, 1, 0.7, **arguments)
    return [pair["plus"], pair["cross"]]


def in_bank(a, b):
    bank = Bank(a, b, f_lower=a, parameters={"lambda1": b})
    return [bank.mass1, bank.mass2, bank.f_lower, bank.parameters["lambda1"]]


def in_region(a, b):
    return Region(min_mass=20, max_total_mass=190, max_chirp_mass=70).contains(a, b)


WAVEFORM_CALLS = {
    "strain": lambda a, b: FAMILY.strain(a, b, a, b),
    "amplitude": lambda a, b: FAMILY.amplitude(a, b, a, mode=(3, 3)),
    "phase": lambda a, b: FAMILY.phase(a, b, a),
    "time_of_frequency": lambda a, b: FAMILY.time_of_frequency(a, b, a),
    "polarizations": lambda a, b: FAMILY.polarizations(
        a, b, a, inclination=b, coa_phase=a, f_ref=b, long_asc_nodes=a
    ),
    "end_frequency": FAMILY.end_frequency,
    "duration": lambda a, b: FAMILY.duration(a, b, a),
    "parameters": lambda a, b: FAMILY.parameters(a[0], b[0]).f_merg,
    "PyCBC's sequence": in_pycbc,
    "bilby's grid": lambda a, _: in_bilby(a, minimum_frequency=40.5),
    "bilby's multiband": lambda a, b: in_bilby(a, frequencies=b),
    "bilby's bins": lambda a, b: in_bilby(a, frequency_bin_edges=b),
}
OTHER_CALLS = {
    "NoiseCurve": lambda a, b: NoiseCurve(a, b).psd([50.0, 70.0]),
    "psd": lambda a, _: CURVE.psd(a),
    "inverse_integral": lambda a, _: CURVE.inverse_integral(a, power=-7 / 3),
    "Bank": in_bank,
}


def assert_as_for_plain_copies(call, a, b):
    copies = [np.array(array.tolist(), float) for array in (a, b)]
    np.testing.assert_allclose(call(a, b), call(*copies), rtol=1e-12)
    np.testing.assert_array_equal([a, b], copies)


@pytest.mark.parametrize("name", WAVEFORM_CALLS)
@given(a=arrays(), b=arrays())
def test_a_waveform_takes_any_layout_and_type(kernel, name, a, b):
    assert_as_for_plain_copies(WAVEFORM_CALLS[name], a, b)


@pytest.mark.parametrize("name", OTHER_CALLS)
@given(a=arrays(), b=arrays())
def test_noise_and_banks_take_any_layout_and_type(name, a, b):
    assert_as_for_plain_copies(OTHER_CALLS[name], a, b)


@given(a=arrays(), b=arrays())
@example(a=np.arange(84, 90, dtype="u1"), b=np.arange(90, 96, dtype="u1"))
def test_a_region_takes_any_layout_and_type(a, b):
    assert_as_for_plain_copies(in_region, a, b)


@given(frequencies=arrays(), layout=layouts(COMPLEX_TYPES))
@example(frequencies=np.arange(20, 26), layout=(COMPLEX_TYPES[1], 0, 1, True))
@example(frequencies=np.arange(20, 26), layout=(COMPLEX_TYPES[2], 0, 1, True))
def test_an_output_is_filled_or_refused_untouched(kernel, frequencies, layout):
    out = stored(np.zeros(SIZE), *layout)
    if out.dtype == complex and out.flags.carray:
        assert FAMILY.strain(frequencies, 40, 10, out=out) is out
        np.testing.assert_array_equal(out, FAMILY.strain(frequencies, 40, 10))
    else:
        with pytest.raises(InputError, match="out"):
            FAMILY.strain(frequencies, 40, 10, out=out)
        assert not out.any()


@given(starts=st.tuples(*[st.integers(0, 3 * SIZE**2)] * 4), step=st.integers(1, 2))
@example(starts=(0, 0, 0, 0), step=1)
@example(starts=(0, SIZE**2, 1, SIZE**2), step=1)
def test_outputs_may_overlap_the_inputs_but_not_each_other(kernel, starts, step):
    memory = np.linspace(20, 90, 8 * SIZE**2).view(complex)
    out = [memory[start:][: SIZE**2].reshape(SIZE, SIZE) for start in starts[:2]]
    inputs = [memory[start:].view(float)[::step][:SIZE] for start in starts[2:]]
    expected = FAMILY.polarizations(*inputs, 10, inclination=1)
    if np.shares_memory(*out):
        with pytest.raises(InputError, match="share memory"):
            FAMILY.polarizations(*inputs, 10, inclination=1, out=out)
    else:
        FAMILY.polarizations(*inputs, 10, inclination=1, out=out)
        np.testing.assert_array_equal(out, expected)


@pytest.mark.parametrize("grid", [np.arange(99.0)[::-1], [20, np.nan], [[20, 30]]])
def test_bilbys_grid_must_ascend(grid):
    with pytest.raises(InputError, match="frequency_array"):
        in_bilby(grid, catch_waveform_errors=True)
