"""Runs that are not non-spinning binaries of black holes."""

import warnings

import lal
import lalsimulation
import numpy as np
import pytest
from nr_samples import H22, TIME, table, write
from public_runs import EOB, MAYA_Q15, SPEC, SURROGATE

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin.hybrid import hybridize
from pycbc_phenomnonspin.nr import from_arrays, read_nr
from pycbc_phenomnonspin.nr._suitability import check_suitable


def spinning(spin1, spin2, name="SEOBNRv4_opt"):
    """A stand-in at q = 3 that says nothing of its spins."""
    seconds = 60 * lal.MTSUN_SI
    plus, cross = lalsimulation.SimInspiralChooseTDWaveform(
        45 * lal.MSUN_SI, 15 * lal.MSUN_SI, *spin1, *spin2,
        60 * lal.MRSUN_SI * np.sqrt(5 / (4 * np.pi)), *[0] * 5, seconds,
        0.008 / seconds, 0.008 / seconds, None, getattr(lalsimulation, name),
    )  # fmt: skip
    return np.arange(plus.data.length), plus.data.data - 1j * cross.data.data


@pytest.mark.parametrize("heavier", [-0.5, 0, 0.5])
@pytest.mark.parametrize("lighter", [-0.5, 0, 0.5])
def test_a_spin_of_one_half_shows(heavier, lighter):
    run = from_arrays(*spinning((0, 0, heavier), (0, 0, lighter)), mass_ratio=3)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert check_suitable(run) == 3
    message = "".join(str(each.message) for each in caught)
    assert ("ring-down frequency" in message) == bool(heavier)
    assert ("inspiral frequency" in message) == bool(heavier or lighter)
    assert ("too low" in message) == ((heavier or lighter) < 0)


@pytest.mark.filterwarnings("ignore:arrays peaks")
def test_spin_in_the_plane_shows():
    run = from_arrays(*spinning((0.5, 0, 0), (0, 0, 0), "IMRPhenomTP"), mass_ratio=3)
    with pytest.warns(PhenomNonSpinWarning, match="ring-down frequency"):
        check_suitable(run)


def test_amplitude_and_mass_ratio_show():
    with pytest.warns(PhenomNonSpinWarning, match=r"amplitude is 12\.0% too high"):
        check_suitable(from_arrays(TIME, 1.12 * H22, mass_ratio=2))
    with pytest.warns(PhenomNonSpinWarning, match=r"binary of mass ratio 2\.6"):
        check_suitable(from_arrays(TIME, H22, mass_ratio=2.6))


@pytest.mark.slow
def test_the_warning_reaches_python_and_the_command_line(tmp_path, cli):
    path = write(
        tmp_path / "run.txt", table(*spinning((0, 0, 0.5), (0, 0, 0))), "q = 3"
    )
    with pytest.warns(PhenomNonSpinWarning) as caught:
        hybridize(read_nr(path))
    assert "does not look like a non-spinning" in str(caught[0].message)
    assert caught[0].filename == __file__
    status, _, errors = cli("hybridize", "--nr-file", path)
    assert status == 0
    assert errors.count("does not look like a non-spinning") == 1


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("q = 2, chi1 = 0.02", "spinning"),
        ("q = 2, eccentricity = 0.1", "eccentric"),
        ("q = 2\nobject2 = ns", "neutron star"),
        ("", "does not state its mass ratio"),
    ],
)
def test_refusals(tmp_path, header, message):
    run = read_nr(write(tmp_path / "run.txt", header=header))
    with pytest.raises(InputError, match=message):
        hybridize(run)


TOOLKIT = "nr/formats/etk-psi4-text"
PUBLIC = {
    **dict.fromkeys([*SPEC, *SURROGATE, *EOB]),
    "nr/gatech/D10_a0.0_q1.50_m103_Qs": None,
    "nr/formats/ninja2-hybrid-q1": None,
    "nr/modes/bhah-q6": 6,
    "nr/modes/maya-q2": 2,
    "nr/modes/maya-q4": 4,
    "nr/gatech/D11_q1.00_a0.0_m200": 1,
    "nr/gatech/D11_q2.00_a0.0_m200": 2,
    MAYA_Q15: 15.04,
    TOOLKIT: 1,
    **{
        f"{TOOLKIT}/mp_Psi4_l2_m2_r{radius}.asc": 1
        for radius in ("91.46", "110.69", "140.16", "191.00")
    },
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PUBLIC)
def test_no_public_run_without_spin_warns(data_file, name):
    run = read_nr(data_file(name), mass_ratio=PUBLIC[name], modes=22)
    assert check_suitable(run) == run.mass_ratio
