"""A row is the template that pycbc_inspiral makes of it, before and after we write."""

import dataclasses
import warnings

import h5py
import numpy as np
import pytest
from igwn_ligolw import lsctables, utils
from pycbc.filter import match, sigmasq
from pycbc.psd import aLIGOZeroDetHighPower
from pycbc.waveform import FilterBank, LiveFilterBank, TemplateBank, get_fd_waveform
from test_verified_parameters import CASES, HOLES, IDLE, STARS, TIDAL

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin.bank import (
    Bank,
    Region,
    Signals,
    place_bank,
    read_bank,
    verify_bank,
)
from pycbc_phenomnonspin.noise import noise_curve

PLUS, HM = "PhenomNonSpinPlus", "PhenomNonSpinHM"
NOISE = noise_curve("aLIGOZeroDetHighPower", low_frequency_cutoff=40)
STEP, LENGTH = 1 / 32, 2**16 + 1
PSD = aLIGOZeroDetHighPower(LENGTH, STEP, 39)
FAR_AWAY = Region(min_mass=60, max_mass=60)
EDGE_ON = HOLES | {"inclination": 1.2}
# A model, a row without the column, and the column's value.
COLUMNS = {
    **{
        name: (model, row, {name: value}) for name, (model, row, value) in CASES.items()
    },
    "mode_array": ("IMRPhenomXHM", EDGE_ON, {"mode_array": 22.0}),
    "our modes": (HM, EDGE_ON, {"mode_array": "22 33"}),
    "our phase": (HM, EDGE_ON, {"coa_phase": 0.9}),
    "our f_final_func": (PLUS, HOLES, {"f_final_func": "SchwarzISCO"}),
    "polarization": ("IMRPhenomXHM", EDGE_ON, {"polarization": 0.7}),
    "distance": ("IMRPhenomD", HOLES, {"distance": 100.0, "delta_f": 1.0}),
    "stars that touch": ("TaylorF2", TIDAL, {"lambda1": 5000.0, "lambda2": 5000.0}),
    "SPAtmplt": ("SPAtmplt", STARS, {"spin_order": 5, "lambda1": 1000.0}),
    "SPAtmplt's end": ("SPAtmplt", STARS, {"f_final": 900.0}),
    "no end": ("IMRPhenomB", HOLES, {}),
    "interpolated": ("IMRPhenomD_INTERP", HOLES, {"spin1z": 0.2}),
    "idle": (
        "IMRPhenomD",
        HOLES,
        {name: 0 for name in IDLE if name not in ("numrel_data", "amplitude_order")},
    ),
}
IN_XML = [*list(CASES)[:10], "f_lower", "f_final", "our phase", "polarization"]
IN_XML += ["no end"]
pytestmark = pytest.mark.filterwarnings(
    "ignore::pycbc_phenomnonspin.PhenomNonSpinWarning"
)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_hdf(row, model, listed=None):
    with h5py.File("given.hdf", "w") as file:
        for name, value in {"spin1z": 0.0, "spin2z": 0.0, **row}.items():
            file[name] = [value]
        if model:
            file["approximant"] = [model]
        file.attrs["parameters"] = listed or list(file)
    return "given.hdf"


def write_xml(row):
    """As PyCBC writes a bank, with further columns."""
    from pycbc.tmpltbank.bank_output_utils import output_sngl_inspiral_table

    output_sngl_inspiral_table("given.xml", [(30, 8, 0, 0)], "theirs")
    document = utils.load_filename("given.xml")
    (template,) = lsctables.SnglInspiralTable.get_table(document)
    names = {"f_lower": "alpha6", "inclination": "alpha3", "polarization": "alpha4"}
    template.f_final = 0
    for name, value in row.items():
        setattr(template, names.get(name, name), value)
    utils.write_filename(document, "given.xml")
    return "given.xml"


def filters(path, model=None):
    """As pycbc_inspiral --enable-bank-start-frequency has them."""
    options = {"approximant": model, "phase_order": -1, "taper": None}
    return FilterBank(path, LENGTH, STEP, np.complex64, **options)


def check_row(path, model, plain):
    """`verify` agrees with PyCBC's template, which our files leave as it was."""
    is_xml = path.endswith("xml")
    template = filters(path, model if is_xml else None)[0]
    signal_model = "TaylorF2" if model == "SPAtmplt" else model.removesuffix("_INTERP")
    signal, _ = get_fd_waveform(approximant=signal_model, delta_f=STEP, **plain)
    signal.resize(LENGTH)
    expected, _ = match(
        template.astype(complex), signal, PSD, 40, subsample_interpolation=True
    )
    bank = read_bank(path)
    signals = Signals({name: [value] for name, value in plain.items()}, signal_model)
    result = verify_bank(bank, signals, NOISE, approximant=model, cross_check=0)
    assert result.fitting_factor[0] == pytest.approx(expected, abs=1.5e-3)

    copies = ["copy.hdf", "copy.xml"] if is_xml else ["copy.hdf"]
    for name in copies:
        dataclasses.replace(bank, approximant=model).write(name)
    quickly = {"max_miss_fraction": 0.2} if model == HM else {}
    place_bank(
        FAR_AWAY, model, NOISE, input_file=path, output_file="more.hdf", **quickly
    )
    more = filters("more.hdf")
    assert len(more) > 1 and abs(more[1]).max() > 0
    for again in [more[0], *(filters(name, model)[0] for name in copies)]:
        assert abs(again - template).max() <= 1e-5 * abs(template).max()


@pytest.mark.slow
@pytest.mark.parametrize("name", COLUMNS)
def test_each_column_of_hdf5(name):
    model, plain, column = COLUMNS[name]
    check_row(write_hdf(plain | column, model), model, plain)


@pytest.mark.slow
@pytest.mark.parametrize("name", IN_XML)
def test_each_column_of_xml(name):
    model, plain, column = COLUMNS[name]
    check_row(write_xml(plain | column), model, plain)


@pytest.mark.slow
def test_a_column_that_is_not_listed_stays_unused():
    listed = [*HOLES, "approximant"]
    path = write_hdf(HOLES | {"spin1z": 0.8}, "IMRPhenomD", listed)
    check_row(path, "IMRPhenomD", HOLES)


@pytest.mark.parametrize("name", ["phase_order", "f_final_func"])
def test_a_column_that_pycbc_overrides_is_named(name):
    model, plain, column = COLUMNS[name]
    bank = read_bank(write_hdf(plain | column, model))
    with pytest.warns(PhenomNonSpinWarning, match=f"{name} changes no template"):
        verify_bank(
            bank, Signals({"mass1": [9], "mass2": [8]}, PLUS), NOISE, cross_check=0
        )


@pytest.mark.slow
def test_an_f_final_of_0_does_not_spoil_the_norm_of_spatmplt():
    path = write_xml({"mass1": 9.0, "mass2": 8.0, "f_lower": 40.0})
    read_bank(path).write("copy.hdf")
    place_bank(FAR_AWAY, "SPAtmplt", NOISE, input_file=path, output_file="more.hdf")
    pair = {"approximant": "SPAtmplt", "f_lower": [40, 40]}
    Bank([9, 5], [8, 5], f_final=[0, 200], **pair).write("mixed.hdf")
    Bank([9, 5], [8, 5], **pair).write("ours.xml")
    psd = (PSD * 2.0**138).astype(np.float32)  # In PyCBC's dynamic range.
    for name in "copy.hdf", "more.hdf", "mixed.hdf", "ours.xml":
        template = filters(name, "SPAtmplt")[0]
        summed = sigmasq(template, psd, 40)
        assert template.sigmasq(psd) == pytest.approx(summed, rel=1e-2), name


@pytest.mark.slow
def test_an_f_final_that_is_0_in_some_rows_is_filled_or_pointed_out():
    fields = {"f_final": [0, 0, 200], "f_lower": [40] * 3}
    unnamed = Bank([2, 9, 30], [1.7, 8, 30], **fields)
    with pytest.warns(PhenomNonSpinWarning, match="1 templates have an f_final of 0"):
        unnamed.write("unnamed.hdf")
    assert (read_bank("unnamed.hdf").f_final == 0).tolist() == [False, True, False]

    named = dataclasses.replace(unnamed, approximant="IMRPhenomD")
    for name in "named.xml", "named.hdf":
        named.write(name)
    assert filters("named.hdf", "SPAtmplt")[1].end_idx > 0
    before, after = (filters(f"named.{end}", "IMRPhenomD")[1] for end in ("xml", "hdf"))
    assert abs(after - before).max() <= 1e-5 * abs(before).max()


@pytest.mark.slow
def test_rows_that_precess_get_a_model_with_a_length():
    path = write_hdf(HOLES | {"spin1x": 0.5}, None)
    place_bank(FAR_AWAY, PLUS, NOISE, input_file=path, output_file="more.hdf")
    assert filters("more.hdf")[0].chirp_length > 0
    assert abs(LiveFilterBank("more.hdf", 2048, 8)[0]).max() > 0


def test_modes_that_pycbc_could_not_read_are_refused_before_the_work():
    path = write_hdf(EDGE_ON | {"mode_array": 22.0}, "IMRPhenomXHM")
    with pytest.raises(InputError, match="mode_array"):
        place_bank(FAR_AWAY, HM, NOISE, input_file=path)


@pytest.mark.parametrize("name", ["bank.hdf", "bank.xml"])
@pytest.mark.parametrize("masses", [(250, 40), (1001, 10.1), (15.9, 15.9)])
def test_templates_of_one_mass_load_in_every_bank_class(name, masses):
    count = 60
    mass1, mass2 = (np.full(count, mass) for mass in masses)
    angles = {"inclination": np.full(count, 1.5), "coa_phase": np.arange(count) / 10}
    fields = {"approximant": HM, "f_lower": np.full(count, 10), "parameters": angles}
    Bank(mass1, mass2, **fields).write(name)
    assert len(set(TemplateBank(name).table.template_hash)) == count
    table = LiveFilterBank(name, 1024, 8, approximant=HM).table
    tolerance = 1.2e-6 if name.endswith("xml") else 1e-14
    assert table.mass1 == pytest.approx(mass1, rel=tolerance)
    assert table.mass2 == pytest.approx(mass2, rel=tolerance)


@pytest.mark.slow
def test_the_advice_for_a_harmonic_xml_bank_keeps_its_orientations(execute):
    angles = {"inclination": [1.0, 1.5], "coa_phase": [0.5, 2.0]}
    bank = Bank([90, 80], [20, 30], approximant=HM, parameters=angles)
    with pytest.warns(PhenomNonSpinWarning, match="pycbc_coinc_bank2hdf") as caught:
        bank.write("bank.xml")
    message = str(caught[0].message)
    options = message[message.index("--parameters") : message.index(", or")].split()
    files = "--bank-file", "bank.xml", "--output-file", "bank.hdf"
    execute("pycbc_coinc_bank2hdf", *files, *options)
    for name, values in angles.items():
        assert read_bank("bank.hdf").parameters[name].tolist() == values


@pytest.mark.slow
def test_phases_in_alpha5_are_pointed_out_and_not_used():
    path = write_xml(EDGE_ON | {"alpha5": 0.9})
    with pytest.warns(PhenomNonSpinWarning, match="alpha5.*coa_phase"):
        read_bank(path)
    check_row(path, HM, EDGE_ON | {"coa_phase": 0.9})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        read_bank(write_xml(EDGE_ON | {"alpha5": 0.9, "coa_phase": 0.9}))
