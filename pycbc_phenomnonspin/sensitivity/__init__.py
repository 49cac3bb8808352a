"""How many sources a bank finds at a given false-alarm rate, in Gaussian noise.

The search is PyCBC's ``quadsum``, with a prior on the signal. A trigger is a peak of
one template's SNR above a threshold. In one detector it is a candidate; in a network a
candidate needs triggers of one template in two or more detectors at one time. Its
statistic is the sum of SNR^2 / 2, plus the logarithm of the template's weight.

`_estimate` checks the `_inputs` and settles the `_population`. Then `_study` takes
these steps for each bank:

1. `_sources` draws signals for the `_network`, about as often as they are detected.
2. `_weights` fits the templates' weights to some of them.
3. `_false_alarms` finds the statistic that noise exceeds at the false-alarm rate.
4. `_recovery` finds the SNR at which each other signal reaches that statistic, which
   gives the `_volume` in which it is found. Workers take the signals in `_batches`.

Steps 3 and 4 need only the templates near a waveform. The bank's fast search finds
them, and `_filtering` gives their SNR at the samples of a search. `_search_settings`
advises on sample rate and padding, and `_result` holds the outcome, which `_summary`
puts in words.
"""

from ._choice import Choice
from ._estimate import estimate_sensitivity
from ._inputs import named_banks, starts_lowest
from ._result import Sensitivity, weighting_to_write
from ._weights import WEIGHTINGS

__all__ = ["Choice", "Sensitivity", "estimate_sensitivity"]
