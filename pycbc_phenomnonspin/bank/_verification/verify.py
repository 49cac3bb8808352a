"""Measure a bank's effectualness."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..._support.checkpoint import Checkpoint, stored_run
from ..._support.files import PathLike
from ..._support.units import FloatArray
from ...errors import positive
from ...model import Family
from ...noise import Cutoff, NoiseCurve, warn_of_emptied_ends
from .._bank import Bank, check_bank
from .._defaults import bank_minimal_match, bank_noise, warn_of_other_noise
from .._models import check_calibration_is_read
from .._random_signals import draw_signals
from .._search import ExhaustiveSearch, Search
from .._search.many_signals import Row, search_all
from .._signals import Signals, check_signals, signal_binaries
from .._templates import bank_templates
from .cross_check import checked_count, measure_again
from .cut_signals import cut_to_duration, model_of_cut
from .each_detector import CheckpointPart, in_each_detector
from .fingerprint import fingerprint
from .result import Verification


def _duration_limit(bank: Bank, given: float | None) -> float | None:
    if given is None:
        return bank.max_template_duration
    return None if given == math.inf else positive("max_signal_duration", given)


def verify_bank(
    bank: Bank,
    signals: Signals | None = None,
    noise: Any = None,
    *,
    approximant: str | Family | Sequence[str] | None = None,
    low_frequency_cutoff: Cutoff = None,
    high_frequency_cutoff: Cutoff = None,
    calibration_file: PathLike | None = None,
    exhaustive: bool = False,
    checkpoint_file: PathLike | None = None,
    nprocesses: int = 1,
    progress: bool = False,
    cross_check: int | str | None = None,
    max_signal_duration: float | None = None,
    minimal_match: float | None = None,
) -> Verification:
    """Find each signal's best template, and its match.

    A signal that cannot be made gets a reason in the result, and does not end the run.

    Parameters
    ----------
    bank : Bank
    signals : Signals, optional
        By default those of ``draw_signals(bank=bank)``.
    noise : NoiseCurve, str, pycbc.types.FrequencySeries, mapping or sequence, optional
        Anything that `noise.noise_curve` takes; by default the bank's models, or else
        ``aLIGOZeroDetHighPower``. A curve or band other than the bank's gets a warning.
        For a network, the result is for the harmonic mean, and for each detector.
    approximant : str, Family or sequence of str, optional
        The templates': any PyCBC approximant, or a family; or PyCBC's conditions, as in
        ``["SPAtmplt:mtotal<4", "IMRPhenomD:else"]``. By default the bank's.
    low_frequency_cutoff, high_frequency_cutoff : float or mapping, optional
        In Hz, for all detectors or for each; by default the bank's. A `NoiseCurve` of
        a model, or one that was given cutoffs, keeps its own band.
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
    minimal_match : float, optional
        What the result is judged against; by default the bank's, or 0.97 if that is not
        known. A bank that was placed for a budget alone has none.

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
    check_bank(bank)
    if signals is None:
        signals = draw_signals(
            bank=bank,
            template_approximant=approximant,
            calibration_file=calibration_file,
        )
    check_signals(signals)
    stored_run(checkpoint_file, "verify")
    cross_checks = checked_count(cross_check)
    minimal_match = bank_minimal_match(bank, minimal_match)
    limit = _duration_limit(bank, max_signal_duration)
    curve = bank_noise(
        bank,
        noise,
        low_frequency_cutoff=low_frequency_cutoff,
        high_frequency_cutoff=high_frequency_cutoff,
    )
    warn_of_other_noise(bank, curve, "verified with")

    templates = bank_templates(bank, approximant, calibration_file)
    binaries = signal_binaries(signals, calibration_file)
    check_calibration_is_read(calibration_file, templates, binaries)
    warn_of_emptied_ends(curve, bank.mass1 + bank.mass2)
    if limit is not None:
        model = model_of_cut(bank, templates, calibration_file)
        cutoff = curve.low_frequency_cutoff
        signals = cut_to_duration(signals, binaries, model, limit, cutoff)
        binaries = binaries._replace(columns=signals.parameters)
    template_waveforms = templates.waveforms(curve)
    signal_waveforms = binaries.waveforms(curve)

    run = fingerprint(bank, templates, binaries, curve, exhaustive)
    checkpoint = Checkpoint(checkpoint_file, run, "verify", Row)
    kind_of_search = ExhaustiveSearch if exhaustive else Search

    def search_in(noise: NoiseCurve, number: int) -> tuple[list[Row], int]:
        """Each signal's result in one curve, and how many were resumed."""
        with threadpool_limits(1):  # Threads would change the order of sums.
            search = kind_of_search(template_waveforms, noise)
        part = CheckpointPart(checkpoint, number, len(signal_waveforms))
        return search_all(search, signal_waveforms, part, nprocesses, progress)

    def matches_in(noise: NoiseCurve, number: int) -> FloatArray:
        rows, _ = search_in(noise, number)
        return np.array([row.match for row in rows])

    rows, resumed = search_in(curve, 0)
    matches = np.array([row.match for row in rows])
    best = np.array([row.template for row in rows])
    by_detector = in_each_detector(curve, matches, matches_in)
    pycbc_matches, too_long = measure_again(
        signal_waveforms,
        template_waveforms,
        best,
        matches,
        curve,
        cross_checks,
        progress,
    )
    return Verification(
        bank,
        signals,
        fitting_factor=matches,
        template=best,
        sigma=np.array([row.sigma for row in rows]),
        errors=tuple(row.error for row in rows),
        resumed=resumed,
        pycbc_match=pycbc_matches,
        too_long_to_check=too_long,
        approximants=templates.model_names(),
        noise=curve,
        minimal_match=minimal_match,
        max_signal_duration=limit,
        detector_fitting_factor=by_detector,
    )
