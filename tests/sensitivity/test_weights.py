"""The smoothing of the templates' shares of the detections."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pycbc_phenomnonspin.bank import Bank
from pycbc_phenomnonspin.sensitivity._weights import population_log_weights


def random_bank(generator, size):
    return Bank(generator.uniform(20, 40, size), generator.uniform(5, 20, size))


@given(st.integers(1, 300), st.sampled_from([0, 1, 50, 10**6]), st.integers(0, 99))
def test_every_template_gets_a_weight_above_0_and_at_most_1(size, signals, seed):
    generator = np.random.default_rng(seed)
    counts = generator.multinomial(signals, generator.dirichlet(np.full(size, 0.1)))
    logs = population_log_weights(random_bank(generator, size), counts.astype(float))
    assert np.isfinite(logs).all()
    assert logs.max() == 0
    if signals == 0:
        assert logs.min() == pytest.approx(0, abs=1e-9)


def test_many_signals_give_each_template_its_own_share():
    generator = np.random.default_rng(0)
    shares = generator.uniform(0.01, 1, 77)
    logs = population_log_weights(random_bank(generator, 77), 1e7 * shares)
    assert np.exp(logs) == pytest.approx(shares / shares.max(), rel=2e-3)


def test_few_signals_recover_a_smooth_density_over_both_masses():
    generator = np.random.default_rng(0)
    bank = random_bank(generator, 50_000)
    truth = bank.mass2**6 / bank.mass1**3
    counts = generator.multinomial(4000, truth / truth.sum()).astype(float)
    errors = population_log_weights(bank, counts) - np.log(truth)
    # An error e in the logarithm costs about 2.4 e^2 % of the volume.
    assert np.sqrt(np.cov(errors, aweights=truth)) < 0.3
    assert np.sqrt(np.cov(np.log(truth), aweights=truth)) > 1
