"""The output of NR codes, laid out as their sources write it."""

import numpy as np
import pytest
from nr_samples import error, mode_error, psi4, said, table, write

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin.nr import from_arrays, read_nr

TIME = np.arange(0, 1450.0)
RADII = (60, 120)
UP_TO_L3 = [(ell, m) for ell in (2, 3) for m in range(-ell, ell + 1)]


def extracted(radius, mode=(2, 2)):
    """Psi4 times r, too loud by 5 / r; 0 but for (2,2) and (3,3)."""
    if mode not in ((2, 2), (3, 3)):
        return 0j * TIME
    return psi4(TIME - radius - 1210, mode) * np.exp(5 / radius)


def assert_extrapolated(folder):
    run = read_nr(folder)
    assert said(run, "to infinity from the radii 60, 120")
    assert error(run, -800) < 0.02
    assert error(read_nr(folder, radius=60), -800) > 0.07
    return run


def test_bam_numbers_its_spheres_and_gives_radii_in_the_first_header(tmp_path):
    for number, radius in zip((1, 12), RADII, strict=True):
        header = f'" Rpsi4:   r = {radius:14.6f} "\n"  time  Re r*Psi4  Im r*Psi4 "'
        parts = np.array_split(table(TIME, extracted(radius)), 2)
        for restart, words, rows in zip("ab", (header, ""), parts, strict=True):
            (tmp_path / restart).mkdir(exist_ok=True)
            path = tmp_path / restart / f"Rpsi4mode22_r{number}.l1"
            write(path, rows, words, comments="")
    assert_extrapolated(tmp_path)


def test_bam_lists_its_spheres_in_the_parameter_file(tmp_path):
    for number, radius in enumerate(RADII, 1):
        write(tmp_path / f"psi3col.r{number}.l5.l2.m2", table(TIME, extracted(radius)))
    assert said(read_nr(tmp_path), "number the spheres; took the last, 2")
    (tmp_path / "run.par").write_text("invariants_modes_r = 60 120 # in M\n")
    assert_extrapolated(tmp_path)


def test_gr_athena_among_its_other_output(tmp_path):
    names = [f"l={ell}-m={m}-{part}" for ell, m in UP_TO_L3 for part in ("Re", "Im")]
    header = " ".join(f"{i}:{x}" for i, x in enumerate(["iter", "time", *names], 1))
    for radius in RADII:
        modes = np.column_stack([extracted(radius, mode) for mode in UP_TO_L3])
        rows = np.c_[8 * TIME, TIME, modes.view(float)]
        write(tmp_path / f"wave_r{radius}.00.txt", rows, header, fmt="%.8g")
        write(tmp_path / f"adm_r{radius}.00.txt", rows[:50, :4])
    write(tmp_path / "puncture_0.txt", rows[:50, :5], "1:iter 2:time 3:x 4:y 5:z")
    assert mode_error(assert_extrapolated(tmp_path), (3, 3), -700) < 0.03


def test_athenak_parts_real_from_imaginary(tmp_path):
    for radius in RADII:
        modes = np.column_stack([extracted(radius, mode) for mode in UP_TO_L3])
        for part in "real", "imag":
            path = tmp_path / f"rpsi4_{part}_{radius:04}.txt"
            write(path, np.c_[TIME, getattr(modes, part)], "1:time\t2:2-2", fmt="%.8g")
    assert mode_error(assert_extrapolated(tmp_path), (3, 3), -700) < 0.03
    assert said(read_nr(path), "the one radius 120")
    write(path, np.c_[TIME, modes.imag][:-1], fmt="%.8g")
    with pytest.raises(InputError, match="differ in size"):
        read_nr(path)


def write_dendro(path, names, spheres):
    """As gwExtract.h: tabs, also at the end of a line, and C++'s complex numbers."""
    lines = [["TimeStep", " t", *names]]
    for step, (time, *values) in enumerate(zip(TIME, *spheres, strict=True)):
        pairs = [f"({value.real:.10e},{value.imag:.10e})" for value in values]
        lines.append([str(80 * step), f"{time:.10e}", *pairs])
    # A restart appends to the same file, from its checkpoint on.
    lines = lines[:700] + lines[650:]
    path.write_text("".join("\t".join(line) + "\t\n" for line in lines))
    return path


def test_dendro_gives_its_radii_in_the_file_of_norms(tmp_path):
    for ell, m in UP_TO_L3:
        spheres = [extracted(radius, (ell, m)) / radius for radius in RADII]
        write_dendro(tmp_path / f"dgr_GW_l{ell}_m{m}.dat", ["r0", "r1"], spheres)
    write(tmp_path / "dgr_BHLocations.dat", table()[:50])
    with pytest.raises(InputError, match=r"Dendro-GR.*keep the run's _GW_L2\.dat"):
        read_nr(tmp_path)
    norms = write_dendro(tmp_path / "dgr_GW_L2.dat", ["r=60", "r=120"], spheres)
    run = assert_extrapolated(tmp_path)
    assert run.file_format == "Dendro-GR Psi4"
    assert mode_error(run, (3, 3), -700) < 0.03
    assert error(read_nr(tmp_path / "dgr_GW_l2_m2.dat"), -800) < 0.02
    with pytest.raises(InputError, match="norms of Psi4"):
        read_nr(norms)


def test_dendro_alone_takes_radii_from_its_header_or_the_caller(tmp_path):
    spheres = [extracted(radius) / radius for radius in RADII]
    assert_extrapolated(write_dendro(tmp_path / "a.dat", ["r=60", "r=120"], spheres))
    path = write_dendro(tmp_path / "b.dat", ["r0"], spheres[1:])
    path.write_text("# q = 2\n" + path.read_text().replace("e+", "E+"))
    run = read_nr(path, radius=120)
    assert run.mass_ratio == 2 and error(run, -800) < 0.06
    path.write_text(path.read_text().replace(")\t\n", ")\t1\n"))
    with pytest.raises(InputError, match=r"no \(re,im\) pair"):
        read_nr(path, radius=120)


def test_ninja_has_a_section_for_each_radius(tmp_path):
    text = "[metadata]\nextraction-radius = finite-radii\n"
    for radius in *RADII, 200:
        text += f"[psi4t-data]\nextraction-radius = {radius}\n2,2 = at{radius}\n"
    (tmp_path / "run.bbh").write_text(text)
    for radius in RADII:
        write(tmp_path / f"at{radius}", table(TIME, extracted(radius)))
    assert_extrapolated(tmp_path)
    write(tmp_path / "strain")
    text += "[ht-data]\nextraction-radius = infinite\n2,2 = strain\n"
    (tmp_path / "run.bbh").write_text(text)
    assert error(read_nr(tmp_path)) < 3e-3


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("psi4_r120.dat", ""),
        ("psi4.dat", "extraction radius = 1.2e2"),
        ("Weyl4_mode_22.dat", "time  integral Re  integral Im\nr = 120.00 120.00"),
    ],
)
def test_the_radius_of_one_file(tmp_path, name, header):
    rows = table(TIME, extracted(120) / 120)
    assert error(read_nr(write(tmp_path / name, rows, header)), -800) < 0.06


def test_bare_psi4_without_a_radius_asks_for_one(tmp_path):
    path = write(tmp_path / "Psi4_rad.mon.1", table(TIME, extracted(120) / 120))
    with pytest.raises(InputError, match="--extraction-radius"):
        read_nr(path, mass_ratio=2)


@pytest.mark.parametrize("end", [42, 50, 65])
def test_psi4_that_stops_before_it_has_rung_down(end):
    time = np.arange(-1500, end, 0.5)
    modes = {(3, 3): psi4(time, (3, 3))}
    run = from_arrays(time, psi4=psi4(time), higher_modes=modes)
    assert error(run, end=30) < 0.02
    assert mode_error(run, (3, 3)) < 0.03
    assert not said(run, "has data only")


def test_short_and_empty_restarts(tmp_path):
    rows = table(TIME, extracted(120) / 120)
    whole = read_nr(write(tmp_path / "mp_Psi4_l2_m2_r120.00.asc", rows))
    # For these 20 M the real part is positive, as an amplitude would be.
    crest = 700 + np.argmax(rows[700:850, 1])
    for index, part in enumerate(np.split(rows, [crest - 10, crest + 10, len(rows)])):
        (folder := tmp_path / f"run/output-000{index}").mkdir(parents=True)
        write(folder / "mp_Psi4_l2_m2_r120.00.asc", part)
    for given in tmp_path / "run", [*tmp_path.glob("run/*/*")]:
        run = read_nr(given)
        np.testing.assert_allclose(run.h22, whole.h22, rtol=1e-9)
        assert said(run, "is empty")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "maya.par",
            "TwoPunctures::par_m_plus = 0.9\nTwoPunctures::par_m_minus = 0.1\n"
            "twopunctures::par_s_minus[2] = -0.002",
        ),
        ("bam.par", "bhmass1 = 0.1\nbhmass2 = 0.9\nbhsx1 = 0.002"),
        (
            "bbh.athinput",
            "<problem>\ngive_bare_mass = false\ntarget_M_plus = 1\n"
            "target_M_minus = 0.5\npar_S_minus3 = 0.05 # light",
        ),
        ("Metadata", "system-type = Aligned\nrelaxed-chi1z = 0.2"),
    ],
)
def test_spins_in_each_codes_own_file(tmp_path, name, text):
    write(tmp_path / "h_l2_m2.dat")
    (tmp_path / name).write_text(text)
    assert read_nr(tmp_path).spin == pytest.approx(0.2)


def test_bare_masses_yield_to_measured_ones(tmp_path):
    write(tmp_path / "h_l2_m2.dat")
    (tmp_path / "a.par").write_text("bhmass1 = 0.4\nbhmass2 = 0.5\nbhsz1 = 0.1")
    assert read_nr(tmp_path).mass_ratio is None
    (tmp_path / "b.bbh").write_text("mass1 = 0.5\nmass2 = 0.5\ninitial-bh-spin1z = 0.1")
    assert read_nr(tmp_path).spin == pytest.approx(0.4)
