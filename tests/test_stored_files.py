"""Files of format version 2 open, with the waveforms that their writer read from them.

Commit 1785c51 wrote the files, from IMRPhenomTHM stand-ins, and `strains.json`.
`shipped.json` holds the h+ of its own models, by the lighter mass.
"""

import json

import numpy as np
import pytest

from pycbc_phenomnonspin.hybrid import read_hybrid
from pycbc_phenomnonspin.model import get_family, read_calibration


@pytest.fixture
def folder(repository):
    return repository / "tests/fixtures/v2"


def stored_strain(folder, name):
    strains = json.loads((folder / "strains.json").read_text())
    return strains["frequencies"], np.array(strains[name]) @ [1, 1j]


@pytest.mark.parametrize("mode", ["22", "33"])
def test_a_hybrid_of_version_2_opens_whole(folder, mode):
    hybrid = read_hybrid(folder / "hybrid.hdf")
    assert list(hybrid.modes) == [(2, 2), (3, 3)]
    assert set(hybrid.parts) == {"nr", "nr_33", "inspiral", "inspiral_33"}
    assert hybrid.is_stand_in and hybrid.mass_ratio == 3
    frequencies, expected = stored_strain(folder, f"hybrid {mode}")
    actual = hybrid.strain(frequencies, 100, mode=mode)
    np.testing.assert_allclose(actual, expected, rtol=1e-6)


@pytest.mark.parametrize("mode", ["22", "33"])
def test_a_calibration_of_version_2_opens_whole(folder, mode):
    family = read_calibration(folder / "calibration.json")
    assert family.modes == ((2, 2), (3, 3)) and family.provenance["hybrids"]
    frequencies, expected = stored_strain(folder, f"calibration {mode}")
    actual = family.strain(frequencies, 75, 25, mode=mode)
    np.testing.assert_allclose(actual, expected, rtol=1e-9)


@pytest.mark.parametrize("name", ["PhenomNonSpinPlus", "PhenomNonSpinHM"])
def test_shipped_models_keep_their_waveforms_up_to_a_mass_ratio_of_10(folder, name):
    stored = json.loads((folder / "shipped.json").read_text())
    for mass2, expected in stored[name].items():
        actual, _ = get_family(name).polarizations(
            stored["frequencies"], 60, float(mass2), inclination=1.0, coa_phase=0.3
        )
        np.testing.assert_allclose(actual, np.array(expected) @ [1, 1j], rtol=1e-10)
