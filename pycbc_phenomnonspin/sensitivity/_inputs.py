"""Check the arguments of `estimate_sensitivity`, and take defaults from the banks."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._support.files import PathLike
from ..bank import (
    Bank,
    Binaries,
    approximants_of,
    bank_templates,
    read_bank,
    start_frequency,
    warn_of_other_noise,
)
from ..errors import InputError, finite, positive, positives
from ..noise import NoiseCurve
from ._study import YEAR_SECONDS
from ._weights import WEIGHTINGS

# Per year. At higher rates, false alarms would crowd the second that a candidate lasts.
FALSE_ALARM_RATES = (1e-12, YEAR_SECONDS / 100)
# A user who types the highest rate may round it up by this share.
_ROUNDING = 1e-4
# Below this, triggers of the noise fill the coincidence windows.
SNR_THRESHOLDS = (3.0, 20.0)
MOST_SIGNALS = 1_000_000


def checked_false_alarm_rate(value: Any) -> float:
    """Refuse a rate per year that is out of range."""
    rate = finite("false_alarm_rate", value)
    low, high = FALSE_ALARM_RATES
    if not low <= rate <= high * (1 + _ROUNDING):
        raise InputError.about(
            "false_alarm_rate",
            f"{rate:g} is out of range; pass false alarms a year, from {low:g} to "
            f"{high:g} (one in 100 s), such as 0.01",
        )
    return rate


def checked_snr_threshold(value: Any) -> float:
    """Refuse an SNR for triggers that is out of range."""
    snr = positive("snr_threshold", value)
    low, high = SNR_THRESHOLDS
    if not low <= snr <= high:
        raise InputError.about(
            "snr_threshold", f"{snr:g}; pass an SNR from {low:g} to {high:g}, such as 4"
        )
    return snr


def checked_count(value: Any) -> int | None:
    """Refuse a number of signals that is out of range."""
    is_whole = isinstance(value, int | np.integer)
    if value is not None and not (is_whole and 0 < value <= MOST_SIGNALS):
        raise InputError.about(
            "num_signals", f"{value!r}; pass a whole number from 1 to {MOST_SIGNALS:,}"
        )
    return value


def checked_sample_rates(values: Any, noise: NoiseCurve) -> list[float]:
    """The distinct rates in Hz, each of which must leave some of the band."""
    rates = list(dict.fromkeys(positives("sample_rate", values)))
    cutoff = noise.low_frequency_cutoff
    if len(noise.detectors) > 1:  # A candidate needs triggers in two detectors.
        cutoff = sorted(one.low_frequency_cutoff for one in noise.detectors.values())[1]
    if min(rates) <= 2 * cutoff:
        raise InputError.about(
            "sample_rate",
            f"{min(rates):g} Hz holds nothing above the low-frequency cutoff of "
            f"{cutoff:g} Hz; pass a rate above {2 * cutoff:g} Hz",
        )
    return rates


def checked_weightings(values: Any) -> list[str]:
    """The distinct weightings, in the order given."""
    is_single = isinstance(values, str) or not isinstance(values, Iterable)
    names = list(dict.fromkeys([values] if is_single else values))
    remedy = f"pass any of {', '.join(WEIGHTINGS)}"
    if not names:
        raise InputError.about("template_weights", f"is empty; {remedy}")
    for name in names:
        if name not in WEIGHTINGS:
            raise InputError.about("template_weights", f"{name!r}; {remedy}")
    return names


def named_banks(banks: Any) -> dict[str, Bank]:
    """One or more banks or files, under the names that results give them."""
    if isinstance(banks, Bank | str | os.PathLike):
        banks = [banks]
    if isinstance(banks, Mapping):
        pairs = [(str(name), one) for name, one in banks.items()]
    elif isinstance(banks, Iterable):
        pairs = [
            (f"bank {number}" if isinstance(one, Bank) else str(one), one)
            for number, one in enumerate(banks, 1)
        ]
    else:
        pairs = [("bank", banks)]
    if not pairs:
        raise InputError("there is no bank; pass one or more")
    named = {}
    for name, one in pairs:
        if not isinstance(one, Bank | str | os.PathLike):
            raise InputError(f"{one!r:.60} is no Bank; pass one, or its file")
        if name in named:
            raise InputError(f"the bank {name} is given twice; leave one out")
        named[name] = one if isinstance(one, Bank) else read_bank(one)
    return named


def starts_lowest(banks: Mapping[str, Bank]) -> Bank:
    """The bank whose noise and band are the default for all."""
    return min(banks.values(), key=lambda bank: start_frequency(bank) or np.inf)


def warn_of_banks_for_other_noise(banks: Mapping[str, Bank], curve: NoiseCurve) -> None:
    """Warn of each bank that was not placed for `curve`."""
    models = {one.model for one in curve.detectors.values()} or {curve.model}
    for name, bank in banks.items():
        # To try a bank from another cutoff, or in several like detectors, is usual.
        if bank.noise_model is None or models != {bank.noise_model}:
            warn_of_other_noise(bank, curve, "measured with", name)


def templates_of(
    banks: Mapping[str, Bank], approximant: Any, calibration_file: PathLike | None
) -> dict[str, Binaries]:
    """Each bank's templates.

    If only some banks name their models, `approximant` is for the others.
    """
    is_named = {name: approximants_of(bank).all() for name, bank in banks.items()}
    is_for_all = all(is_named.values())
    templates = {}
    for name, bank in banks.items():
        own = approximant if is_for_all or not is_named[name] else None
        try:
            templates[name] = bank_templates(bank, own, calibration_file)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return templates
