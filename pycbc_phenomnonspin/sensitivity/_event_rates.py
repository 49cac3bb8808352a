"""How often one template's triggers pass a threshold in Gaussian noise.

An event is one template's triggers in one set of detectors, which together pass the
threshold. In noise, SNR^2 / 2 at one sample is exponentially distributed. So n
detectors are all above t = snr_threshold^2 / 2, with a sum above L, with the chance

    exp(-n t) Q(n, L - n t),

where Q is the regularised upper incomplete gamma function. L is the template's needed
sum: the threshold on the statistic, less the logarithm of the template's weight.
"""

import math

import numpy as np

from .._support.units import FloatArray
from ._filtering import TINY, SearchRules

# The independent samples of a usual template's SNR in a second. Only the efficiency of
# the sampling depends on it.
_TRIALS_A_SECOND = 500.0
# Weights that differ by less in their logarithm share one evaluation of Q.
_LOG_WEIGHT_STEP = 0.01
# To bracket a threshold, the statistic is raised in steps of this. Each step lowers the
# rate by about e^20, so that two or three suffice.
_BRACKET_STEP = 20


def chances_to_pass(rules: SearchRules, needed_sums: FloatArray) -> FloatArray:
    """The chance above, at one sample. A new last axis runs over the detector sets."""
    from scipy.special import gammaincc

    num_detectors = rules.coincidence.members.sum(axis=1)
    least_sums = num_detectors * rules.snr_threshold**2 / 2
    excess = np.maximum(np.asarray(needed_sums)[..., None] - least_sums, 0)
    return np.exp(-least_sums) * gammaincc(num_detectors, excess)


def rough_event_rates(rules: SearchRules, needed_sums: FloatArray) -> FloatArray:
    """The events a second in each set of detectors, for a usual template."""
    num_detectors = rules.coincidence.members.sum(axis=1)
    trials = rules.coincidence.sizes * _TRIALS_A_SECOND**num_detectors
    return trials * chances_to_pass(rules, needed_sums)


class RoughRate:
    """A bank's summed `rough_event_rates`, as a function of the threshold.

    It is off from the rate of candidates by a factor that changes little with the
    threshold. So one measurement of that factor tells where the threshold lies.

    Attributes
    ----------
    floor : float
        At this statistic every coincidence passes, in every template.
    """

    def __init__(self, rules: SearchRules, log_weights: FloatArray) -> None:
        self._rules = rules
        steps = np.rint(log_weights / _LOG_WEIGHT_STEP)
        distinct_steps, self._weight_of_template = np.unique(steps, return_inverse=True)
        self._log_weights = distinct_steps * _LOG_WEIGHT_STEP
        self._templates_of_weight = np.bincount(self._weight_of_template)
        fewest_detectors = rules.coincidence.members.sum(axis=1).min()
        self.floor = fewest_detectors * rules.snr_threshold**2 / 2 + log_weights.min()

    def _rate_at_each_weight(self, statistic: float) -> FloatArray:
        needed_sums = statistic - self._log_weights
        return rough_event_rates(self._rules, needed_sums).sum(axis=1)

    def __call__(self, statistic: float) -> float:
        """The events a second above this `statistic`."""
        return float(self._templates_of_weight @ self._rate_at_each_weight(statistic))

    def shares(self, statistic: float) -> FloatArray:
        """Each template's share of the rate."""
        rates = self._rate_at_each_weight(statistic)[self._weight_of_template]
        return rates / self(statistic)

    def statistic_for(self, rate: float) -> float:
        """The statistic that is passed at `rate`; the `floor` if that is too high."""
        from scipy.optimize import brentq

        def log_excess(statistic: float) -> float:
            return math.log((self(statistic) + TINY) / rate)

        if self(self.floor) <= rate:
            return self.floor
        ceiling = self.floor + 1
        while self(ceiling) > rate:
            ceiling += _BRACKET_STEP
        return brentq(log_excess, self.floor, ceiling)
