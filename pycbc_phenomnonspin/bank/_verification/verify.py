"""Measure a bank's effectualness, on any number of workers and resumably."""

import functools
import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ..._approximants import FAILURES
from ..._support.checkpoint import Checkpoint
from ..._support.files import PathLike
from ..._support.parallel import for_each, is_parallel
from ..._support.progress import bar
from ...errors import InputError
from ...model import Family
from ...noise import noise_curve, warn_of_emptied_ends
from .._bank import Bank, waveform_columns
from .._models import choose_models, template_models
from .._region import chirp_mass
from .._search.best_template import Search
from .._search.exhaustive import ExhaustiveSearch
from .._search.waveforms import Indices, Waveforms
from .cross_check import checked_count, measure_again
from .fingerprint import fingerprint
from .result import Verification
from .signals import Signals, model_names

# More would spread NumPy's overhead no further.
_SIGNALS_PER_TASK = 128
# After this long a task reports what it has, so that an interrupt loses little.
_TASK_SECONDS = 0.5


class Row(NamedTuple):
    """What was found for one signal, as a checkpoint holds it."""

    signal: int
    match: float = math.nan
    template: int = -1
    sigma: float = math.nan
    error: str = ""


def _rows(
    search: Search | ExhaustiveSearch, signals: Waveforms, indices: Indices
) -> list[Row]:
    """The results of a batch. If it fails, each signal is tried alone."""
    try:
        return [
            Row(index, *best) for index, best in search.best(signals, indices).items()
        ]
    except FAILURES as error:
        if len(indices) == 1:
            return [
                Row(int(indices[0]), error=" ".join(str(error).split()) or repr(error))
            ]
    return [row for one in indices[:, None] for row in _rows(search, signals, one)]


def _task(
    search: Search | ExhaustiveSearch, signals: Waveforms, indices: Indices
) -> list[Row]:
    """The results of some signals: all, unless some are slow."""
    deadline = time.monotonic() + _TASK_SECONDS
    is_slow = signals.is_slow[indices] | isinstance(search, ExhaustiveSearch)
    rows = _rows(search, signals, indices[~is_slow])
    for one in indices[is_slow, None]:
        rows += _rows(search, signals, one)
        if time.monotonic() > deadline:
            break
    return rows


def search_all(
    search: Search | ExhaustiveSearch,
    signals: Waveforms,
    checkpoint: Checkpoint,
    nprocesses: int,
    progress: bool,
) -> tuple[list[Row], int]:
    """Every signal's row, and how many of them came from the checkpoint."""
    # A signal that failed is tried again: its data file may have been found since.
    done = {row.signal: row for row in checkpoint.rows() if not row.error}
    resumed, size = len(done), _SIGNALS_PER_TASK
    # Signals of like chirp mass go together, since they need the same templates.
    with np.errstate(all="ignore"):
        order = np.argsort(-chirp_mass(signals.mass1, signals.mass2), kind="stable")
    with threadpool_limits(1), bar("signals", progress, len(signals), resumed) as meter:

        def record(_: int, rows: list[Row]) -> None:
            checkpoint.add(rows)
            done.update((row.signal, row) for row in rows)
            meter.update(len(rows))

        while len(pending := order[~np.isin(order, list(done))]):
            if is_parallel(nprocesses):
                size = min(size, len(pending) // 64 + 1)
            tasks = np.split(pending, range(size, len(pending), size))
            before, work = len(done), functools.partial(_task, search, signals)
            for_each(work, tasks, record, nprocesses=nprocesses)
            # What tasks left undone goes out again, in half the size they managed.
            size = max((len(done) - before) // (2 * len(tasks)), 1)
    return [done[index] for index in range(len(signals))], resumed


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
    models = of_signals.resolved(strict=False)
    waves = Waveforms(
        signals.parameters, models, cutoff, of_signals.numbers, signals.other_columns
    )
    models = of_bank.resolved(strict=True)
    templates = Waveforms(columns, models, cutoff, of_bank.numbers, bank.other_columns)
    run = fingerprint(bank, of_bank, signals, of_signals, curve, exhaustive)
    checkpoint = Checkpoint(checkpoint_file, run, "verify", Row)
    with threadpool_limits(1):  # Threads would change the order of sums.
        search = (
            ExhaustiveSearch(templates, curve)
            if exhaustive
            else Search(templates, curve)
        )
    rows, resumed = search_all(search, waves, checkpoint, nprocesses, progress)
    _, match, template, sigma, errors = zip(*rows, strict=True)
    matches, best = np.array(match), np.array(template)
    again, too_long = measure_again(
        waves, templates, best, matches, curve, count, progress
    )
    names = np.array(model_names(of_bank.sources), object)[of_bank.numbers].tolist()
    arrays = matches, best, np.array(sigma)
    return Verification(bank, signals, *arrays, errors, resumed, again, too_long, names)
