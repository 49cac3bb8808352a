"""Measure a bank's effectualness."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..._approximants import Approximant, Model
from ..._support.checkpoint import Checkpoint
from ..._support.files import PathLike
from ...errors import InputError, positive
from ...model import Family
from ...noise import noise_curve, warn_of_emptied_ends
from .._bank import Bank, waveform_columns
from .._models import choose_models, template_models
from .._search.best_template import Search
from .._search.exhaustive import ExhaustiveSearch
from .._search.many_signals import Row, search_all
from .._search.waveforms import Waveforms
from .._signals import Signals, model_names
from .cross_check import checked_count, measure_again
from .fingerprint import fingerprint
from .result import Verification


def _cut_to_duration(
    signals: Signals, models: list[Model], duration: float, cutoff: float
) -> Signals:
    """Start each signal as the first of `models` would, or the first that is ours."""
    model = max(models, key=lambda model: model.family is not None)
    assert isinstance(model, Approximant)
    starts = model.start_frequency(signals.parameters, duration, cutoff)
    starts = np.maximum(
        signals.parameters.get("f_lower", 0), starts * (starts > cutoff)
    )
    return dataclasses.replace(
        signals, parameters={**signals.parameters, "f_lower": starts}
    )


def verify_bank(
    bank: Bank,
    signals: Signals,
    noise: Any,
    *,
    approximant: str | Family | Sequence[str] | None = None,
    low_frequency_cutoff: float | None = None,
    calibration_file: PathLike | None = None,
    exhaustive: bool = False,
    checkpoint_file: PathLike | None = None,
    nprocesses: int = 1,
    progress: bool = False,
    cross_check: int | str | None = None,
    max_signal_duration: float | None = None,
) -> Verification:
    """Find each signal's best template, and its match.

    A signal that cannot be made gets a reason in the result, and does not end the run.

    Parameters
    ----------
    bank : Bank
    signals : Signals
    noise : NoiseCurve, str or pycbc.types.FrequencySeries
        Anything that `noise.noise_curve` takes.
    approximant : str, Family or sequence of str, optional
        The templates': any PyCBC approximant, or a family; or PyCBC's conditions, as in
        ``["SPAtmplt:mtotal<4", "IMRPhenomD:else"]``. By default the bank's.
    low_frequency_cutoff : float, optional
        In Hz; by default that of `noise`.
    calibration_file : path-like, optional
        For ``PhenomNonSpinCustom``, as templates or as signals.
    exhaustive : bool, optional
        Match every template in full, which is far slower, and a check on the default.
    checkpoint_file : path-like, optional
        Results are added to this file as they come, and a call with the same inputs
        takes up from it. It is left in place.
    nprocesses : int, optional
        Worker processes; under ``mpiexec`` the other ranks work instead. The result is
        the same for any number.
    progress : bool, optional
        Show a progress bar on a terminal.
    cross_check : int or "all", optional
        How many signals, half of them the worst, to measure again with PyCBC's plain
        `get_fd_waveform` and `pycbc.filter.match`. By default six, or as many of them
        as take a few seconds. A difference over 1e-3 gets a warning.
    max_signal_duration : float, optional
        In seconds. A signal starts no lower than where a template of its masses has
        this length. By default the bank's `max_template_duration`; ``math.inf`` cuts
        none.

    Returns
    -------
    Verification

    Examples
    --------
    >>> from pycbc_phenomnonspin.bank import Bank, Region, draw_signals, verify_bank
    >>> masses = [30, 31, 32, 33, 34, 35]
    >>> bank = Bank(masses, masses, approximant="PhenomNonSpinPlus")
    >>> signals = draw_signals(Region(min_mass=30, max_mass=35), 20, "IMRPhenomD")
    >>> result = verify_bank(bank, signals, "aLIGOZeroDetHighPower")
    >>> print(result.fitting_factor.shape, result.fitting_factor.min() > 0.97)
    (20,) True
    """
    for value, kind in (bank, Bank), (signals, Signals):
        if not isinstance(value, kind):
            raise InputError(
                f"{value!r:.60} is no {kind.__name__}; read or make one first"
            )
    count = checked_count(cross_check)
    curve = noise_curve(noise, low_frequency_cutoff=low_frequency_cutoff)
    columns, cutoff = waveform_columns(bank), curve.low_frequency_cutoff
    tables = [
        (
            template_models(bank, approximant).tolist(),
            {**bank.other_columns, **columns},
        ),
        (signals.models, {**signals.other_columns, **signals.parameters}),
    ]
    of_bank, of_signals = choose_models(tables, calibration_file)
    warn_of_emptied_ends(curve, bank.mass1 + bank.mass2)
    models = of_bank.resolved(strict=True)
    templates = Waveforms(columns, models, cutoff, of_bank.numbers, bank.other_columns)
    limit = max_signal_duration
    if limit is None:
        limit = bank.max_template_duration
    if limit not in (None, math.inf):
        # In a completed bank, the limit was set for the model of the last template.
        models = [models[of_bank.numbers[-1]], *models]
        limit = positive("max_signal_duration", limit)
        signals = _cut_to_duration(signals, models, limit, cutoff)
    models = of_signals.resolved(strict=False)
    signal_waveforms = Waveforms(
        signals.parameters, models, cutoff, of_signals.numbers, signals.other_columns
    )
    run = fingerprint(bank, of_bank, signals, of_signals, curve, exhaustive)
    checkpoint = Checkpoint(checkpoint_file, run, "verify", Row)
    with threadpool_limits(1):  # Threads would change the order of sums.
        search = (
            ExhaustiveSearch(templates, curve)
            if exhaustive
            else Search(templates, curve)
        )
    rows, resumed = search_all(
        search, signal_waveforms, checkpoint, nprocesses, progress
    )
    _, match, template, sigma, errors = zip(*rows, strict=True)
    matches, best = np.array(match), np.array(template)
    pycbc_matches, too_long = measure_again(
        signal_waveforms, templates, best, matches, curve, count, progress
    )
    names = np.array(model_names(of_bank.sources), object)[of_bank.numbers].tolist()
    arrays = matches, best, np.array(sigma)
    return Verification(
        bank, signals, *arrays, errors, resumed, pycbc_matches, too_long, names
    )
