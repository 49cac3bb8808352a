"""No column of a table is dropped without a note."""

import h5py
import numpy as np
import pytest
from nr_samples import H22, TIME, error, mode_error, psi4, said, table, truth, write

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin.nr import read_nr

H21, H33 = truth(TIME, (2, 1)), truth(TIME, (3, 3))
COLUMNS = {
    "time": TIME,
    **{"re_22": H22.real, "im_22": H22.imag, "re_21": H21.real, "im_21": H21.imag},
    **{"re_33": H33.real, "im_33": H33.imag, "re_31": H33.real, "im_31": H33.imag},
    **{"amplitude_33": abs(H33), "error": 0 * TIME, "remark": ["fine"] * len(TIME)},
}


def written(path, names, separator=",", header=None):
    """A table in which a name that ends in "?" heads an empty column."""
    cells = [COLUMNS.get(name, [""] * len(TIME)) for name in names.split()]
    rows = (separator.join(map(str, row)) for row in zip(*cells, strict=True))
    header = header or separator.join(names.replace("?", "").split())
    path.write_text("\n".join([header, *rows]) + "\n")
    return path


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize(
    ("names", "notes"),
    [
        ("re_21 im_21 re_33", ["re_33: no partner"]),
        ("re_21 im_21 re_33 im_33?", ["re_33: no partner", "im_33: no numbers"]),
        ("re_33? im_33 re_21 im_21", ["im_33: no partner", "re_33: no numbers"]),
        ("re_33? im_33? re_21 im_21", ["im_33, re_33: no numbers"]),
        ("amplitude_33 re_21 im_21", ["amplitude_33: no partner"]),
        ("error re_21 im_21 remark", ["error: unknown", "remark: no numbers"]),
        ("re_31 im_31 re_21 im_21", ["did not use the modes 31"]),
        ("re_21 im_21", []),
    ],
)
def test_the_other_modes_are_read_beside_an_odd_column(
    tmp_path, names, notes, separator
):
    run = read_nr(written(tmp_path / "run.csv", f"time re_22 im_22 {names}", separator))
    assert list(run.modes) == [(2, 2), (2, 1)]
    assert max(error(run), mode_error(run, (2, 1))) < 3e-3
    found = [note for note in run.notes if "column" in note or "modes" in note]
    assert len(found) == len(notes)
    assert all(said(run, words) for words in notes)


def test_a_legend_counts_the_empty_columns(tmp_path):
    names = "time re_22 im_22 re_33? im_33? re_21 im_21"
    legend = " ".join(f"{i}:{n.strip('?')}" for i, n in enumerate(names.split(), 1))
    run = read_nr(written(tmp_path / "run.csv", names, header=f"# {legend}"))
    assert list(run.modes) == [(2, 2), (2, 1)]
    assert said(run, "im_33, re_33: no numbers")


def test_spaces_cannot_say_which_column_is_empty(tmp_path):
    run = read_nr(written(tmp_path / "run.txt", "time re_22 im_22 re_21 im_21 x?", " "))
    assert error(run) < 3e-3
    assert said(run, "of 5 columns without known names, took 1 to 3")


def test_a_mode_that_is_asked_for_is_refused_with_the_column(tmp_path, cli):
    path = written(tmp_path / "run.csv", "time re_22 im_22 re_21 im_21 re_33")
    with pytest.raises(InputError, match=r"no 33 mode .*re_33: no partner"):
        read_nr(path, modes=[33])
    words = "--mass-ratio", 2, "--modes", "all", "--start-frequency", 0.006
    status, summary, _ = cli("hybridize", "--nr-file", path, *words)
    assert (status, "re_33: no partner" in summary) == (0, True)


@pytest.mark.parametrize("listed", [False, True])
def test_the_file_of_a_higher_mode_has_its_notes_too(tmp_path, listed):
    write(tmp_path / "h_l2_m2.dat")
    write(tmp_path / "h_l3_m3.dat", np.c_[table(values=H33), TIME])
    if listed:
        (tmp_path / "run.bbh").write_text("2,2 = h_l2_m2.dat\n3,3 = h_l3_m3.dat\n")
    assert said(read_nr(tmp_path), "of 4 columns without known names")
    assert not read_nr(tmp_path, modes=22).left_out


@pytest.mark.parametrize(
    ("datasets", "words"),
    [
        ({"Y_l2_m2.dat": np.c_[table(), TIME]}, "4 columns of Y_l2_m2.dat"),
        ({"Y_l2_m2.dat": table(), "Y_l3_m1.dat": table()}, "the modes 31"),
        ({"Y_l2_m2.dat": table(), "Y_l3_m3.dat": table()[:, :2]}, "2 column(s)"),
        ({"l2_m2_r50.00": np.c_[table(values=psi4(TIME)), TIME]}, "4 columns of l2_m2"),
        ({"time": TIME, "h22": H22, "re_33": H33.real}, "left out re_33"),
        ({"time": TIME, "h22": H22, "h31": H33}, "the modes 31"),
        ({"time": TIME, "h22": H22, "h33": H33.real}, "h33 in run.h5 is not a 1-D"),
    ],
)
def test_hdf5_layouts(tmp_path, datasets, words):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file.update(datasets)
    run = read_nr(tmp_path / "run.h5")
    assert list(run.modes) == [(2, 2)]
    assert said(run, words)
