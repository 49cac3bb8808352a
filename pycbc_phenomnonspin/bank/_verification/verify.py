"""Measure a bank's effectualness, on any number of workers and resumably."""

import contextlib
import math
import time
import uuid
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ..._approximants import Approximant
from ..._approximants.parameters import rows_of
from ..._support.checkpoint import Checkpoint
from ..._support.files import PathLike
from ..._support.parallel import for_each, is_parallel
from ..._support.progress import bar
from ...errors import InputError
from ...model import Family
from ...noise import NoiseCurve, noise_curve, warn_of_emptied_ends
from .._bank import Bank, waveform_columns
from .._region import chirp_mass
from .choose_models import Models, choose_models
from .cross_check import checked_count, measure_again
from .fingerprint import fingerprint
from .one_signal import FAILURES, Signal, make_signal
from .result import Verification
from .signals import Signals, model_names
from .templates import Templates

if TYPE_CHECKING:
    from .best_template import Search
    from .exhaustive import ExhaustiveSearch

# A signal's number, its model's number, its parameters, and its other columns.
Item = tuple[int, int, dict[str, Any], dict[str, Any]]

_SIGNALS_PER_TASK = 128
# A worker then reports what it has, so that an interrupt finds little in its hands.
_TASK_SECONDS = 0.5
# A worker gets the job anew with every task, and keeps here what it built for it.
_prepared: dict[str, tuple["Search | ExhaustiveSearch", dict[int, Approximant]]] = {}


class Row(NamedTuple):
    """What was found for one signal, as a checkpoint holds it."""

    signal: int
    match: float = math.nan
    template: int = -1
    sigma: float = math.nan
    error: str = ""


class _Job:
    """Matches signals against one bank."""

    def __init__(
        self,
        templates: Templates,
        sources: list[Any],
        noise: NoiseCurve,
        exhaustive: bool,
    ) -> None:
        self._templates, self._sources = templates, sources
        self._noise, self._exhaustive = noise, exhaustive
        self._key = uuid.uuid4().hex

    def prepare(self) -> tuple["Search | ExhaustiveSearch", dict[int, Approximant]]:
        # Imported here, so that placing a bank does not wait for SciPy.
        from .best_template import Search
        from .exhaustive import ExhaustiveSearch

        if self._key not in _prepared:
            _prepared.clear()
            kind = ExhaustiveSearch if self._exhaustive else Search
            _prepared[self._key] = kind(self._templates, self._noise), {}
        return _prepared[self._key]

    def signal(self, item: Item, models: dict[int, Approximant]) -> Signal:
        """One signal. `models` keeps the approximants that have been looked up."""
        _, number, row, others = item
        source = self._sources[number]
        if isinstance(source, str | Family):
            source = models[number] = models.get(number) or Approximant(source)
        return make_signal(source, row, others, self._noise.low_frequency_cutoff)

    def __call__(self, task: list[Item]) -> list[Row]:
        """The rows of the task's signals: all, unless some are slow."""
        search, models = self.prepare()
        rows, signals, deadline = [], {}, time.monotonic() + _TASK_SECONDS
        for item in task:
            try:
                signals[item[0]] = self.signal(item, models)
            except FAILURES as error:
                rows.append(_failed(item[0], error))
        for index, best in list(search.easy_ones(signals)):
            rows.append(Row(index, *best))
            del signals[index]
        for index in list(signals):
            try:
                rows.append(Row(index, *search.best(signals.pop(index))))
            except FAILURES as error:
                rows.append(_failed(index, error))
            if time.monotonic() > deadline:
                break
        return rows


def _failed(index: int, error: Exception) -> Row:
    return Row(index, error=" ".join(str(error).split()) or repr(error))


def _items(signals: Signals, models: Models, indices: Any) -> Iterator[Item]:
    return zip(
        indices.tolist(),
        models.numbers[indices].tolist(),
        rows_of(signals.parameters, indices),
        rows_of(signals.other_columns, indices),
        strict=True,
    )


def _tasks(signals: Signals, models: Models, pending: Any, size: int) -> list[Any]:
    """Signals of like chirp mass go together, since they need the same templates."""
    with np.errstate(all="ignore"):
        chirp = chirp_mass(signals.parameters["mass1"], signals.parameters["mass2"])
    order = pending[np.argsort(-chirp[pending], kind="stable")]
    items = list(_items(signals, models, order))
    return [items[start : start + size] for start in range(0, len(items), size)]


def _run(
    job: _Job,
    signals: Signals,
    models: Models,
    checkpoint: Checkpoint,
    nprocesses: int,
    progress: bool,
) -> tuple[list[Row], int]:
    """Every signal's row, and how many of them came from the checkpoint."""
    # A signal that failed is tried again: its data file may have been found since.
    kept = [row for row in checkpoint.rows() if not row.error]
    done = {row.signal: row for row in kept}
    pending = np.array([i for i in range(len(signals)) if i not in done], int)
    resumed = len(signals) - len(pending)
    with contextlib.ExitStack() as stack:
        stack.callback(_prepared.clear)
        stack.enter_context(threadpool_limits(1))
        shown = stack.enter_context(bar("signals", progress, len(signals), resumed))

        def record(_: int, rows: list[Row]) -> None:
            checkpoint.add(rows)
            done.update((row.signal, row) for row in rows)
            shown.update(len(rows))

        if len(pending):
            job.prepare()  # Before the workers fork, so that they share it.
        size = _SIGNALS_PER_TASK
        while len(pending):
            if is_parallel(nprocesses):
                size = min(size, len(pending) // 64 + 1)
            tasks = _tasks(signals, models, pending, size)
            for_each(job, tasks, record, nprocesses=nprocesses)
            left = pending[[i not in done for i in pending.tolist()]]
            # What tasks left undone goes out again, in half the size they managed.
            size = max((len(pending) - len(left)) // (2 * len(tasks)), 1)
            pending = left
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
    """
    for value, kind in (bank, Bank), (signals, Signals):
        if not isinstance(value, kind):
            raise InputError(
                f"{value!r:.60} is no {kind.__name__}; read or make one first"
            )
    count = checked_count(cross_check)
    curve = noise_curve(noise, low_frequency_cutoff=low_frequency_cutoff)
    of_bank, of_signals = choose_models(bank, approximant, signals, calibration_file)
    warn_of_emptied_ends(curve, bank.mass1 + bank.mass2)
    templates = Templates(
        waveform_columns(bank),
        bank.other_columns,
        *of_bank,
        curve.low_frequency_cutoff,
    )
    job = _Job(templates, of_signals.sources, curve, exhaustive)
    run = fingerprint(bank, of_bank, signals, of_signals, curve, exhaustive)
    checkpoint = Checkpoint(checkpoint_file, run, "verify", Row)
    rows, resumed = _run(job, signals, of_signals, checkpoint, nprocesses, progress)
    _, match, template, sigma, errors = zip(*rows, strict=True)
    matches, best = np.array(match), np.array(template)

    def pair(index: int) -> tuple[Signal, Signal]:
        (item,) = _items(signals, of_signals, np.array([index]))
        return job.signal(item, {}), templates.as_signal(best[index])

    again, too_long = measure_again(pair, matches, curve, count, progress)
    names = np.array(model_names(of_bank.sources), object)[of_bank.numbers].tolist()
    arrays = matches, best, np.array(sigma)
    return Verification(bank, signals, *arrays, errors, resumed, again, too_long, names)
