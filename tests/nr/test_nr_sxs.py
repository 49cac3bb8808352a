"""Both of SXS's layouts."""

import json
import subprocess
import sys

import h5py
import numpy as np
import pytest
from nr_samples import (
    H22,
    TIME,
    error,
    mode_error,
    psi4,
    table,
    truth,
)

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin.nr import read_nr
from pycbc_phenomnonspin.nr._files.formats.sxs_current import inertial_mode

SXS_METADATA = {
    "metadata.json": json.dumps(
        {
            "initial_mass_ratio": 2.1,
            "reference_mass_ratio": 2.0,
            "reference_dimensionless_spin1": [0, 0.03, 0.04],
            "reference_eccentricity": "<1.7e-04",
            "relaxation_time": 320.0,
        }
    ),
    "metadata.txt": "relaxed-mass1 = 0.6\nrelaxed-mass2 = 0.3 # after junk\n"
    "relaxed-spin1 = 0, 1.08e-2, 1.44e-2\nrelaxed-eccentricity = <1.7e-04\n"
    "relaxed-measurement-time = 320\n",
}


@pytest.mark.parametrize("metadata", SXS_METADATA)
def test_older_sxs_layout(tmp_path, metadata):
    path = tmp_path / "rhOverM_Asymptotic_GeometricUnits.h5"
    (tmp_path / metadata).write_text(SXS_METADATA[metadata])
    with h5py.File(path, "w") as file:
        file["Extrapolated_N2.dir/Y_l2_m2.dat"] = table(TIME + 1500)
        file["Extrapolated_N4.dir/Y_l2_m2.dat"] = table(TIME + 1500, 1.05 * H22)
        file["Extrapolated_N2.dir/Y_l3_m3.dat"] = table(
            TIME + 1500, truth(TIME, (3, 3))
        )
    run = read_nr(path)
    assert mode_error(run, (3, 3)) < 3e-3
    assert error(run) < 3e-3
    assert (run.mass_ratio, run.spin) == pytest.approx((2, 0.05))
    assert run.eccentricity is None
    assert run.clean_start == pytest.approx(-1180, abs=0.1)
    assert error(read_nr(path, group="Extrapolated_N4")) == pytest.approx(
        0.05, abs=3e-3
    )
    with pytest.raises(InputError, match=r"N3.*Extrapolated_N2.dir, Extrapolated_N4"):
        read_nr(path, group="Extrapolated_N3.dir")


def test_current_sxs_layout_names_its_extra(tmp_path, monkeypatch):
    with h5py.File(tmp_path / "Strain_N2.h5", "w") as file:
        file.attrs["sxs_format"] = "rotating_paired_diff_multishuffle_bzip2"
    monkeypatch.setitem(sys.modules, "sxs", None)
    with pytest.raises(InputError, match=r"pycbc_phenomnonspin\[sxs\]"):
        read_nr(tmp_path)


@pytest.mark.parametrize(
    ("attributes", "message"),
    [({"DataType": 5}, "holds Psi2"), ({"FrameType": 4}, "corotating frame")],
)
def test_older_layout_declares_itself(tmp_path, attributes, message):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file["Extrapolated_N2.dir/Y_l2_m2.dat"] = table()
        file["Extrapolated_N2.dir"].attrs.update(attributes)
    with pytest.raises(InputError, match=message):
        read_nr(tmp_path)


@pytest.mark.parametrize(
    ("stated", "message"),
    [({"data_type": "psi2"}, "holds Psi2"), ({"spin_weight": 0}, "spin weight 0")],
)
@pytest.mark.parametrize("place", ["json", "attributes"])
def test_current_layout_declares_itself(tmp_path, stated, message, place):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file.attrs.update(stated if place == "attributes" else {}, sxs_format="rpdmb")
    if place == "json":
        (tmp_path / "run.json").write_text(json.dumps({"data_info": stated}))
    with pytest.raises(InputError, match=message):
        read_nr(tmp_path)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:::sxs")
def test_extra_waveforms(tmp_path):
    sxs = pytest.importorskip("sxs")
    path = tmp_path / "ExtraWaveforms.h5"
    groups = {"Strain_N3": (truth, 1), "Strain_N4": (truth, 1.05), "Psi4_N2": (psi4, 1)}
    for name, (wave, scale) in groups.items():
        values = np.zeros((len(TIME), 12), complex)
        for ell, m in (2, 2), (2, 1), (3, 3):
            values[:, ell * (ell + 1) - 4 + m] = h = scale * wave(TIME, (ell, m))
            values[:, ell * (ell + 1) - 4 - m] = (-1) ** ell * h.conj()
        modes = sxs.WaveformModes(
            values, time=TIME, time_axis=0, modes_axis=1, ell_min=2, ell_max=3,
            spin_weight=-2, frame_type="inertial",
            data_type="h" if wave is truth else "psi4",
        )  # fmt: skip
        sxs.rpdmb.save(modes, f"{path}/{name}.dir", file_write_mode="a", verbose=False)
    (tmp_path / "metadata.json").write_text('{"reference_mass_ratio": 2}')
    with pytest.raises(InputError, match=r"Psi4_N2.dir, Strain_N3.dir.* --nr-group"):
        read_nr(path)
    run = read_nr(tmp_path, group="Strain_N3")
    assert run.mass_ratio == 2
    assert max(error(run), mode_error(run, (2, 1)), mode_error(run, (3, 3))) < 3e-3
    assert error(read_nr(path, group="/Strain_N4.dir")) == pytest.approx(0.05, abs=3e-3)
    assert error(read_nr(path, group="Psi4_N2")) < 0.015


@pytest.mark.slow
@pytest.mark.parametrize(("ell", "m"), [(2, 2), (2, 1), (3, 2), (4, 3), (5, 5)])
def test_rotation_against_sxs(ell, m):
    sxs = pytest.importorskip("sxs")
    import quaternionic

    random = np.random.default_rng(0)
    values = random.normal(size=(9, 4 * ell + 2)).view(complex)
    frame = quaternionic.array(random.normal(size=(9, 4))).normalized
    modes = sxs.WaveformModes(
        values.copy(), time=np.arange(9.0), time_axis=0, modes_axis=1, frame=frame,
        frame_type="corotating", ell_min=ell, ell_max=ell, spin_weight=-2,
    )  # fmt: skip
    expected = modes.to_inertial_frame().ndarray[:, modes.index(ell, m)]
    assert inertial_mode(values[:, ::-1], frame.ndarray, m) == pytest.approx(expected)


@pytest.mark.slow
def test_a_catalogue_run_needs_neither_network_nor_julia(data_file):
    pytest.importorskip("sxs")
    script = """
import sys, warnings
def forbid(event, _):
    if event in ("socket.connect", "socket.getaddrinfo"):
        raise SystemExit(event)
sys.addaudithook(forbid)
from pycbc_phenomnonspin.nr import read_nr
from pycbc_phenomnonspin.nr._suitability import check_suitable
run = read_nr(sys.argv[1])
warnings.simplefilter("error")
check_suitable(run)
print(run.file_format, len(run.modes), "juliacall" in sys.modules)
"""
    words = [sys.executable, "-c", script, data_file("nr/sxs-bbh-2325")]
    assert subprocess.check_output(words, text=True).split() == ["SXS", "7", "False"]
