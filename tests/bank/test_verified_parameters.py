"""Every parameter that PyCBC takes from a row reaches our signals and templates."""

import dataclasses

import h5py
import numpy as np
import pytest
from pycbc.filter import match
from pycbc.inject import CBCHDFInjectionSet
from pycbc.io import FieldArray
from pycbc.psd import aLIGOZeroDetHighPower
from pycbc.waveform import get_fd_waveform
from pycbc.waveform.waveform import default_args

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin.bank import Bank, Signals, read_bank, read_signals, verify_bank
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import noise_curve

NOISE = noise_curve(
    "aLIGOZeroDetHighPower", low_frequency_cutoff=40, high_frequency_cutoff=512
)
STEP, LENGTH = 1 / 32, 2**15 + 1
PSD = aLIGOZeroDetHighPower(LENGTH, STEP, 39)
HOLES = {"mass1": 30.0, "mass2": 8.0, "f_lower": 40.0}
TILTED = HOLES | {"inclination": 1.2, "spin1x": 0.3}
STARS = {"mass1": 4.0, "mass2": 3.5, "f_lower": 40.0, "spin1z": 0.4, "spin2z": 0.3}
TIDAL = STARS | {"lambda1": 1000.0, "lambda2": 1000.0}
ECCENTRIC = STARS | {"mass1": 9.0, "spin1z": 0.0, "spin2z": 0.0, "eccentricity": 0.1}
# A model, a row, and a value that changes its waveform.
CASES = {
    **{
        f"mass{body}": ("IMRPhenomD", HOLES, HOLES[f"mass{body}"] + 0.3)
        for body in "12"
    },
    **{
        f"spin{body}{axis}": ("IMRPhenomXPHM", TILTED, -0.7)
        for body in "12"
        for axis in "xyz"
    },
    **dict.fromkeys(
        ("inclination", "coa_phase", "long_asc_nodes"), ("IMRPhenomXPHM", TILTED, 0.6)
    ),
    "f_ref": ("IMRPhenomXPHM", TILTED, 90.0),
    "f_lower": ("IMRPhenomD", HOLES, 55.0),
    "f_final": ("IMRPhenomD", HOLES, 90.0),
    "f_final_func": ("IMRPhenomD", HOLES, "SchwarzISCO"),
    "mode_array": ("IMRPhenomXHM", HOLES | {"inclination": 1.2}, "22 21"),
    "eccentricity": ("EccentricFD", ECCENTRIC, 0.11),
    "eccentricity_order": ("TaylorF2Ecc", ECCENTRIC, 0),
    "phase_order": ("TaylorF2", STARS, 6),
    "spin_order": ("TaylorF2", STARS, 5),
    "tidal_order": ("TaylorF2", TIDAL, 10),
    **{f"lambda{body}": ("TaylorF2", STARS, 1000.0) for body in "12"},
    **{f"dquad_mon{body}": ("TaylorF2", STARS, 1.0) for body in "12"},
    **{f"dchi{n}": ("IMRPhenomD", HOLES, 0.3) for n in (*"0123467", "5l", "6l")},
    **{f"dalpha{order}": ("IMRPhenomD", HOLES, 1.0) for order in (2, 4, 5)},
    **{f"dbeta{order}": ("IMRPhenomD", HOLES, 1.0) for order in range(2, 4)},
}
# These hardly change a match under any frequency-domain model without data files.
SAMPLING = {"approximant", "delta_f", "delta_t", "distance"}
IDLE = sorted(default_args.keys() - CASES.keys() - SAMPLING)


def pycbc_match(name, first, second):
    series = [
        get_fd_waveform(approximant=name, delta_f=STEP, **r)[0] for r in (first, second)
    ]
    for one in series:
        one.resize(LENGTH)
    _, samples = match(*series, PSD, 40, 512, subsample_interpolation=True)
    series[0] *= np.exp(-1j * np.pi * samples * np.arange(LENGTH) / (LENGTH - 1))
    return match(*series, PSD, 40, 512)[0]


def write_injection(path, name, row, static=()):
    varied = {key: [value] for key, value in row.items() if key not in static}
    shared = {"approximant": name, **{key: row[key] for key in static}}
    CBCHDFInjectionSet.write(
        str(path), FieldArray.from_kwargs(**varied, tc=[0.0]), static_args=shared
    )
    return path


def fitting_factor(bank_file, signal_file, own_end=False, **options):
    bank, signals = read_bank(bank_file), read_signals(signal_file)
    if own_end:
        bank = dataclasses.replace(bank, f_final=[0])
    result = verify_bank(bank, signals, NOISE, cross_check=0, **options)
    assert result.errors == ("",)
    return result.fitting_factor[0]


@pytest.mark.slow
@pytest.mark.parametrize("parameter", CASES)
def test_a_parameter_changes_the_match_as_in_pycbc(parameter, tmp_path):
    name, row, value = CASES[parameter]
    changed = row | {parameter: value}
    expected = pycbc_match(name, row, changed)
    assert expected < 1 - 5e-4
    plain = write_injection(tmp_path / "plain.hdf", name, row)
    column = write_injection(tmp_path / "column.hdf", name, changed)
    static = write_injection(tmp_path / "static.hdf", name, changed, [parameter])
    tolerance = min(1e-3, (1 - expected) / 4)
    # As templates, the columns are held against PyCBC's FilterBank in test_rows.py.
    for path in static, column:
        actual = fitting_factor(plain, path, own_end=True)
        assert actual == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("parameter", IDLE)
def test_any_other_parameter_is_handed_to_pycbc(parameter, tmp_path, monkeypatch):
    from pycbc.waveform import waveform

    seen = []

    def plugin(**params):
        seen.append(params[parameter])
        return get_fd_waveform(
            approximant="IMRPhenomD", delta_f=params["delta_f"], **HOLES
        )

    monkeypatch.setitem(waveform.cpu_fd, "Spy", plugin)
    value = "run.h5" if parameter == "numrel_data" else 1.0
    path = write_injection(tmp_path / "row.hdf", "Spy", HOLES | {parameter: value})
    assert fitting_factor(path, path) == pytest.approx(1, abs=1e-4)
    assert len(seen) > 1 and set(seen) == {value}


def test_a_plugin_gets_columns_that_pycbc_has_no_name_for(tmp_path):
    row = STARS | {"f0": 50.0, "amplitude": 1e-7, "n": 1.0}
    changed = row | {"amplitude": 3e-7}
    expected = pycbc_match("TaylorF2NL", row, changed)
    assert expected < 0.999
    files = [
        write_injection(tmp_path / f"{number}.hdf", "TaylorF2NL", one)
        for number, one in enumerate([row, changed])
    ]
    assert fitting_factor(*files) == pytest.approx(expected, abs=3e-4)


def test_a_row_may_name_its_calibration(tmp_path):
    get_family("PhenomNonSpin2008").write(tmp_path / "mine.json")
    row = HOLES | {"calibration_file": str(tmp_path / "mine.json")}
    path = write_injection(tmp_path / "row.hdf", "PhenomNonSpinCustom", row)
    plain = write_injection(tmp_path / "plain.hdf", "PhenomNonSpin2008", HOLES)
    assert fitting_factor(plain, path) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("parameter", "spelling", "value"),
    [
        ("mode_array", 22.0, "22"),
        ("mode_array", [22, 33], "22 33"),
        ("mode_array", [(2, 2), (3, -3)], "22 3-3"),
        ("mode_array", np.bytes_(b"22 33"), "22 33"),
        ("f_final", "90", 90),
        ("tidal_order", np.int8(10), 10),
    ],
)
def test_spellings(parameter, spelling, value, tmp_path):
    row = HOLES | {parameter: spelling}
    path = write_injection(tmp_path / "row.hdf", "IMRPhenomXHM", row, [parameter])
    assert list(read_signals(path).parameters[parameter]) == [value]


def test_what_cannot_be_honoured_is_named(tmp_path):
    masses = {"mass1": [30.0, 20], "mass2": [8.0, 8]}
    with pytest.raises(InputError, match="did you mean lambda1"):
        Signals(masses | {"lamda1": [0, 0]}, "TaylorF2")
    bank = Bank(*masses.values(), parameters={"lambda2": [0, 100]})
    with pytest.raises(InputError, match=r"template 1 .* has no lambda2"):
        verify_bank(
            bank, Signals(masses, "TaylorF2"), NOISE, approximant="PhenomNonSpinPlus"
        )
    with pytest.raises(InputError, match="no column for lambda2"):
        bank.write(tmp_path / "bank.xml")
    signals = Signals(masses | {"phase_order": [3.5, 4]}, "TaylorF2")
    errors = verify_bank(
        bank, signals, NOISE, approximant="TaylorF2", cross_check=0
    ).errors
    assert "phase_order = 3.5" in errors[0] and not errors[1]
    with h5py.File(tmp_path / "bank.hdf", "w") as file:
        file.update(masses, spin1z=[0.5, 0.5])
        file.attrs["parameters"] = list(masses)
    with pytest.warns(PhenomNonSpinWarning, match="spin1z .* PyCBC would leave it out"):
        assert "spin1z" in read_bank(tmp_path / "bank.hdf").parameters


@pytest.mark.slow
def test_a_checkpoint_knows_where_an_eob_signal_starts(tmp_path):
    bank = Bank([50.0], [10.0], approximant="IMRPhenomD")
    row = {"mass1": [50.0], "mass2": [10.0], "inclination": [1.2], "f_ref": [40.0]}
    options = {"checkpoint_file": tmp_path / "checkpoint", "cross_check": 0}
    first, second = (Signals(row | {"f_lower": [f]}, "EOBNRv2HM") for f in (15, 16))
    verify_bank(bank, first, NOISE, **options)
    with pytest.warns(PhenomNonSpinWarning, match="other inputs"):
        assert verify_bank(bank, second, NOISE, **options).resumed == 0


@pytest.mark.slow
def test_a_time_domain_signal_with_a_low_reference_frequency(tmp_path):
    row = {"mass1": 12.0, "mass2": 8.0, "f_lower": 20.0}
    signal = write_injection(tmp_path / "signal.hdf", "SpinTaylorT4", row)
    assert fitting_factor(signal, signal) == pytest.approx(1, abs=1e-4)
