"""All the templates near a signal, against the exact match with each."""

import numpy as np
import pytest

from pycbc_phenomnonspin._approximants import Approximant
from pycbc_phenomnonspin.bank import Region, draw_signals
from pycbc_phenomnonspin.bank._search import Search, Waveforms
from pycbc_phenomnonspin.noise import noise_curve
from pycbc_phenomnonspin.overlap import match_of_functions

PLUS, HM = "PhenomNonSpinPlus", "PhenomNonSpinHM"
NOISE = noise_curve("aLIGOZeroDetHighPower", low_frequency_cutoff=25)
REGION = Region(min_mass=25, max_mass=60)


def drawn(count, model, seed):
    columns = dict(draw_signals(REGION, count, model, seed=seed).parameters)
    return Waveforms(columns, [Approximant(model)], 25)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("template_model", "signal_model", "within"),
    [(PLUS, PLUS, 0.1), (PLUS, PLUS, 0.35), (PLUS, HM, 0.1), (HM, HM, 0.1)],
)
def test_it_gives_all_that_come_near_the_best(template_model, signal_model, within):
    templates, signals = drawn(40, template_model, 1), drawn(5, signal_model, 2)
    search = Search(templates, NOISE)
    pairs = search.nearby(signals, np.array([4, 1]), within, 40)
    lined_up = list(search.lined_up(signals, pairs))
    assert [one.pairs.signal[0] for one in lined_up] == [1, 4]
    for one in lined_up:
        signal = signals.strain(one.pairs.signal[0])
        exact = np.array(
            [match_of_functions(signal, templates.strain(n), NOISE) for n in range(40)]
        )
        found = one.pairs.template
        assert len(set(found)) == len(found) > 1
        assert set(np.flatnonzero(exact > exact.max() - within + 0.02)) <= set(found)
        assert one.pairs.match == pytest.approx(exact[found], abs=0.015)
        assert np.all(np.diff(one.pairs.match) <= 0)
        overlaps = np.abs(one.templates @ one.signal.conj())
        assert overlaps == pytest.approx(exact[found], abs=0.015)


def test_a_signal_below_the_band_or_far_from_the_bank_has_no_pairs():
    masses = np.array([5000, 1.0, 40])
    signals = Waveforms({"mass1": masses, "mass2": masses}, [Approximant(PLUS)], 25)
    pairs = Search(drawn(40, PLUS, 1), NOISE).nearby(signals, np.arange(3), 0.1, 2)
    assert pairs.signal.tolist() == [2, 2]
