"""Higher modes on the times of (2,2)."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nr_samples import H22, MODEL, TIME, mode_error, said, table, truth, write

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin.nr import from_arrays, read_nr, stand_in


@pytest.mark.slow
@given(origin=st.floats(-1e4, 1e4), angle=st.floats(0, 6.3), conjugate=st.booleans())
def test_modes_keep_the_runs_convention(origin, angle, conjugate):
    modes = {
        mode: truth(TIME, mode) * np.exp(1j * mode[1] * angle) for mode in MODEL.modes
    }
    given = {mode: h.conj() if conjugate else h for mode, h in modes.items()}
    run = from_arrays(TIME + origin, given.pop((2, 2)), higher_modes=given)
    assert list(run.modes) == list(modes)
    for mode, values in run.modes.items():
        np.testing.assert_allclose(values, modes[mode][: len(values)], rtol=1e-7)


@pytest.mark.parametrize(
    ("modes", "message"),
    [
        ({33: H22[1:]}, "33 mode.*one value"),
        ({22: H22}, "as h22"),
        ({66: H22}, "no mode"),
    ],
)
def test_bad_arrays(modes, message):
    with pytest.raises(InputError, match=message):
        from_arrays(TIME, H22, higher_modes=modes)


def test_files_may_differ_in_times_and_length(tmp_path):
    write(tmp_path / "h_l2_m2.dat")
    # Steps of several cycles, and only the mirror image of one mode.
    sparse = np.r_[-1500:-150:75.0, -150:100:1.7]
    write(tmp_path / "h_l3_m-3.dat", table(sparse, -truth(sparse, (3, 3)).conj()))
    late, early = TIME[TIME > -700] + 0.2, TIME[TIME < -50]
    write(tmp_path / "h_l4_m4.dat", table(late, truth(late, (4, 4))))
    write(tmp_path / "h_l2_m1.dat", table(early, truth(early, (2, 1))))
    run = read_nr(tmp_path)
    assert list(run.higher_modes) == [(3, 3), (4, 4)]
    assert mode_error(run, (3, 3)) < 3e-3
    assert mode_error(run, (4, 4), -699) < 3e-3
    assert not run.higher_modes[4, 4][run.time < -701].any()
    assert said(run, "44 mode has data only from t = -699")
    assert said(run, "left out the 21 mode: it spans only")
    rows = np.searchsorted(run.time, [-900, -10])
    assert run.higher_modes[3, 3][rows] == pytest.approx(
        truth(TIME[rows], (3, 3)), rel=3e-3
    )


@pytest.mark.parametrize(
    "damage", ["", "1 2 3\n4 5", "1 2 3\n4 5 6\n", "0 nan 0\n" * 50]
)
def test_a_damaged_mode_spoils_no_other(tmp_path, damage):
    write(tmp_path / "h_l2_m2.dat")
    write(tmp_path / "h_l4_m4.dat", table(values=truth(TIME, (4, 4))))
    (tmp_path / "h_l3_m3.dat").write_text(damage)
    run = read_nr(tmp_path)
    assert list(run.higher_modes) == [(4, 4)]
    assert said(run, "left out")
    alone = read_nr(tmp_path, modes=22)
    assert not alone.higher_modes
    assert not said(alone, "left out")
    assert np.array_equal(alone.h22, run.h22)
    with pytest.raises(InputError, match="holds no 55 mode"):
        read_nr(tmp_path, modes=[44, 55])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "mass_ratio", "count"),
    [
        ("spec-surrogate/q2.0.txt", 2, 6),
        ("seobnrv5hm/q3.txt", 3, 7),
        ("maya-q4", 4, 6),
        ("bhah-q6", 6, 7),
    ],
)
def test_public_modes_are_as_loud_as_a_models(data_file, path, mass_ratio, count):
    run = read_nr(data_file(f"nr/modes/{path}"), mass_ratio=mass_ratio)
    assert len(run.modes) == count
    models = [stand_in(name, mass_ratio) for name in ("IMRPhenomTHM", "IMRPhenomXHM")]
    time = np.linspace(-300, 0, 100)
    for model in models:
        for mode in set(run.modes) & set(model.modes):
            ours, theirs = (
                np.interp(time, x.time, abs(x.modes[mode])) for x in (run, model)
            )
            assert ours.mean() == pytest.approx(theirs.mean(), rel=0.15)


def test_a_mode_asked_for_by_name_is_there_or_refused(tmp_path):
    write(tmp_path / "h_l2_m2.dat")
    write(tmp_path / "h_l3_m3.dat", table(values=truth(TIME, (3, 3)))[:1000])
    (tmp_path / "h_l4_m4.dat").touch()
    with pytest.raises(InputError, match=r"no 33 mode.*spans only"):
        read_nr(tmp_path, modes=[33])
    with pytest.raises(InputError, match=r"no 44 mode.*is empty"):
        read_nr(tmp_path, modes=[44])
    with pytest.raises(InputError, match="no 32 or 43 mode"):
        stand_in("IMRPhenomTHM", 2, modes="22 21 33 32 44 43 55")
