"""Modes and radii in names."""

import pytest

from pycbc_phenomnonspin.nr._files.names import label


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("mp_Psi4_l2_m-2_r100.00.asc", (2, -2, 100)),
        ("Ylm_WEYLSCAL4::Psi4r_l3_m3_r75.00.asc", (3, 3, 75)),
        ("Rpsi4_l4-r0100.0.txt", (4, None, 100)),
        ("rPsi4_l2_m1_rInf.asc", (2, 1, None)),
        ("r90_psi4l2m2.dat", (2, 2, 90)),
        ("D11_L3_m140.txt", (None, None, None)),
        ("h33.txt", (None, None, None)),
        ("wave_r100.00.txt", (None, None, 100)),
        ("h_r2.txt", (None, None, None)),
    ],
)
def test_spelt_out(name, expected):
    assert label(name)[:3] == expected


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("h33.txt", (3, 3)),
        ("psi4_2_1_r32.dat", (2, 1)),
        ("q3.22.txt", None),
        ("re [1e-21]", None),
    ],
)
def test_bare_digits(name, mode):
    assert label(name, bare_digits=True).mode == mode
