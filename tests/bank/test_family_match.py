"""The fast match of nearby waveforms, against the exact one."""

import numpy as np
import pytest

from pycbc_phenomnonspin.bank._placement.geometry.family_match import FamilyMatch
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import noise_curve
from pycbc_phenomnonspin.overlap import match

pytestmark = pytest.mark.filterwarnings("ignore:.*is calibrated for mass ratios")
NOISE = noise_curve("aLIGOZeroDetHighPower", low_frequency_cutoff=20)


def fast_and_exact(name, total, spread, noise=NOISE):
    """The matches of one binary with four others, whose masses differ by `spread`."""
    family, generator = get_family(name), np.random.default_rng(1)
    masses = (
        total
        * np.array([[0.7], [0.3]])
        * (1 + spread * generator.uniform(-1, 1, (2, 5)))
    )
    fast = FamilyMatch.suited_to(family, noise, *masses, 216)(*masses[:, None])[0]
    first, *others = (lambda f, m=m: family.strain(f, *m) for m in masses.T)
    return fast, np.array([match(first, other, noise) for other in others])


@pytest.mark.parametrize(
    "name", ["PhenomNonSpinPlus", "PhenomNonSpin", "PhenomNonSpin2008"]
)
@pytest.mark.parametrize(("total", "spread"), [(12, 5e-4), (70, 0.02), (500, 0.03)])
def test_good_matches_agree(name, total, spread):
    fast, exact = fast_and_exact(name, total, spread)
    assert 0.9 < exact.min() < 0.9995
    assert fast == pytest.approx(exact, abs=2e-4)


def test_a_poor_match_is_never_too_high():
    fast, exact = fast_and_exact("PhenomNonSpinPlus", 20, 0.05)
    assert exact.min() < 0.7
    assert np.all(fast < exact + 2e-3)


@pytest.mark.slow
def test_a_waveform_that_only_a_steep_wall_of_noise_hears():
    noise = noise_curve("InitialLIGO2007", low_frequency_cutoff=5)
    fast, exact = fast_and_exact("PhenomNonSpinPlus", 4000, 0.004, noise)
    assert fast == pytest.approx(exact, abs=2e-4) and exact.min() < 0.999


def test_rows_do_not_depend_on_each_other():
    family = get_family("PhenomNonSpinPlus")
    mass1 = np.geomspace(10, 200, 900)[:, None] * [1, 1.002, 0.997]
    nearby = FamilyMatch.suited_to(
        family, NOISE, mass1[::30, 0], mass1[::30, 0] / 2, 100
    )
    together = nearby(mass1, mass1 / 2)
    for row in 0, 450, 899:
        alone = nearby(mass1[[row]], mass1[[row]] / 2)[0]
        assert together[row] == pytest.approx(alone, abs=1e-6)
