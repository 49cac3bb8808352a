"""The public function: check the inputs, run the study, and gather its results."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from .._support.files import PathLike
from ..bank import (
    Bank,
    Binaries,
    Region,
    Signals,
    bank_noise,
    check_calibration_is_read,
    checked_seed,
)
from ..errors import InputError, warn
from ..model import Family
from ..noise import Cutoff, warn_of_emptied_ends
from . import _inputs
from ._choice import Choice
from ._filtering import SearchRules
from ._network import Coincidence, Network
from ._population import ModelledPopulation, modelled_population
from ._result import Sensitivity, volume_ratio
from ._search_settings import longest_template, trial_sample_rates
from ._sources import SignalSource
from ._study import Measured, Study, lowest_sample_rates, measure, usual_snr
from ._weights import WEIGHTINGS

Banks = Bank | PathLike | Sequence[Bank | PathLike] | Mapping[str, Bank | PathLike]


def estimate_sensitivity(
    banks: Banks,
    noise: Any = None,
    *,
    false_alarm_rate: float = 0.01,
    snr_threshold: float = 4.0,
    sample_rate: float | Sequence[float] = 2048.0,
    template_weights: str | Sequence[str] = WEIGHTINGS,
    region: Region | None = None,
    mass_distribution: str | None = None,
    mass_power: float | None = None,
    max_spin: float | None = None,
    precessing: bool | None = None,
    signal_file: PathLike | Signals | None = None,
    signal_approximant: str | Family | None = None,
    cosmology: Any = None,
    rate_power: float | None = None,
    approximant: str | Family | Sequence[str] | None = None,
    calibration_file: PathLike | None = None,
    low_frequency_cutoff: Cutoff = None,
    high_frequency_cutoff: Cutoff = None,
    num_signals: int | None = None,
    seed: int = 0,
    nprocesses: int = 1,
    progress: bool = False,
    **limits: float,
) -> Sensitivity:
    """Find each bank's threshold and sensitive volume at a false-alarm rate.

    The noise is Gaussian. Real noise has glitches, which raise the threshold most for
    short templates. Signals are whole: what lies outside a bank, below its start or
    above the Nyquist frequency is lost. All banks see the same signals and noise.

    Parameters
    ----------
    banks : Bank, path-like, or a sequence or a mapping of them
        Any that `bank.verify_bank` takes. A mapping's keys name them in the result.
    noise : optional
        Anything that `noise.noise_curve` takes. A network of up to five detectors needs
        their prefixes, as in ``{"H1": ..., "L1": ...}``. By default it is that of the
        bank which starts lowest.
    false_alarm_rate : float, optional
        Per year of 365.25 days, and at most one in 100 s.
    snr_threshold : float, optional
        That of a trigger, as in `pycbc_inspiral`; from 3 to 20.
    sample_rate : float or sequence of float, optional
        In Hz.
    template_weights : str or sequence of str, optional
        Any of "none", "chirp-mass" (PyCBC's feature, capped at 40 solar masses) and
        "population" (each template's share of the detections); by default all.
    region, mass_distribution, mass_power, max_spin, precessing, cosmology, rate_power
        As for `bank.Population`. By default they are those of the first bank that
        records a population, or else masses are uniform in the first bank's region.
    signal_file : path-like or Signals, optional
        Binaries that give the masses and spins instead. Their orientations, places and
        distances are drawn afresh.
    signal_approximant : str or Family, optional
        By default the file's, or the recorded population's; or that of a bank with
        higher harmonics, or else of the first bank.
    approximant : str, Family or sequence of str, optional
        The templates', as for `bank.verify_bank`. If only some of the banks name their
        own, it is for the others.
    calibration_file : path-like, optional
        For ``PhenomNonSpinCustom``, as templates or as signals.
    low_frequency_cutoff, high_frequency_cutoff : float or mapping, optional
        In Hz, as for `noise.noise_curve`.
    num_signals : int, optional
        By default enough for an error of 1 % in volume, and at most 18,432.
    seed : int, optional
    nprocesses : int, optional
        Worker processes; under ``mpiexec`` the other ranks work instead. The result is
        the same for any number.
    progress : bool, optional
        Show progress bars on a terminal.
    **limits : float
        Keywords of `bank.Region`, which replace the region's limits of those names.

    Returns
    -------
    Sensitivity

    Examples
    --------
    >>> from pycbc_phenomnonspin.bank import Region, place_bank
    >>> from pycbc_phenomnonspin.sensitivity import estimate_sensitivity
    >>> region = Region(min_mass=30, max_mass=60)
    >>> bank = place_bank(region, "PhenomNonSpinPlus", "aLIGOZeroDetHighPower")
    >>> result = estimate_sensitivity(bank, template_weights="none", num_signals=320)
    >>> print(f"{result.choices[0].threshold:.0f} {result.choices[0].volume_mpc3:.0e}")
    8 1e+11
    """
    false_alarm_rate = _inputs.checked_false_alarm_rate(false_alarm_rate)
    snr_threshold = _inputs.checked_snr_threshold(snr_threshold)
    weightings = _inputs.checked_weightings(template_weights)
    num_signals = _inputs.checked_count(num_signals)
    seed = checked_seed(seed)
    named = _inputs.named_banks(banks)
    curve = bank_noise(
        _inputs.starts_lowest(named),
        noise,
        low_frequency_cutoff=low_frequency_cutoff,
        high_frequency_cutoff=high_frequency_cutoff,
    )
    rates = _inputs.checked_sample_rates(sample_rate, curve)
    network = Network(curve)
    _inputs.warn_of_banks_for_other_noise(named, curve)
    templates = _inputs.templates_of(named, approximant, calibration_file)

    sources = modelled_population(
        named,
        templates,
        region=region,
        limits=limits,
        binary_options={
            "mass_distribution": mass_distribution,
            "mass_power": mass_power,
            "max_spin": max_spin,
            "precessing": precessing,
        },
        distance_options={"cosmology": cosmology, "rate_power": rate_power},
        signal_file=signal_file,
        signal_approximant=signal_approximant,
        approximant=approximant,
        calibration_file=calibration_file,
    )
    check_calibration_is_read(calibration_file, *templates.values(), sources.examples)

    with threadpool_limits(1):  # Threads would change the order of sums.
        snr = max(usual_snr(false_alarm_rate, len(network)), snr_threshold)
        source = SignalSource(*sources, network, snr, snr_threshold)
        source.check_can_be_made()
        has_harmonics = any(one.has_higher_modes for one in sources.examples.models)
        trial_rates = trial_sample_rates(source.detections, curve, has_harmonics)
        study = Study(
            network=network,
            source=source,
            rules_by_rate=[
                SearchRules(rate, snr_threshold, Coincidence(network, rate))
                for rate in dict.fromkeys([*rates, *trial_rates])
            ],
            num_asked_rates=len(rates),
            trial_rates=trial_rates,
            weightings=weightings,
            false_alarm_rate=false_alarm_rate,
            usual_snr=snr,
            seed=seed,
            nprocesses=nprocesses,
            progress=progress,
        )
        pairs = [(named[name], templates[name]) for name in named]
        measured = dict(zip(named, measure(study, pairs, num_signals), strict=True))
    result = _gathered(study, measured, templates, sources)
    _check_found(result, measured)
    warn_of_emptied_ends(curve, result.total_mass)
    return result


def _check_found(result: Sensitivity, measured: Mapping[str, Measured]) -> None:
    """Refuse a result with no volume, and warn of signals that could not be made."""
    batches = next(iter(measured.values())).batches
    errors = [error for batch in batches for error in batch.errors]
    if not result.volumes.any():
        remedy = "choose masses that the bank covers"
        if len(result.noise.detectors) > 1:
            remedy += ", and that lie in the bands of two detectors"
        raise InputError(
            f"no source of the population ({result.population}) is found in "
            f"{result.noise}; {remedy}"
        )
    if errors:
        warn(
            f"{len(errors)} of {result.total_mass.size} signals could not be made, and "
            f"count as lost; the first: {errors[0]}"
        )


def _choices(study: Study, measured: Mapping[str, Measured]) -> tuple[Choice, ...]:
    """One for each bank, sample rate and weighting, with the first as the reference."""
    choices: list[Choice] = []
    for name, bank in measured.items():
        num_templates = len(bank.batch_search.search.templates)
        by_batch = bank.volumes(study.num_asked_rates).sum(axis=-1)
        for case in np.ndindex(by_batch.shape[:2]):
            rate_number, weighting = case
            sample_rate = study.rules_by_rate[rate_number].sample_rate
            cost = num_templates * sample_rate
            volumes = by_batch[case]
            relative_threshold_error = bank.threshold_error[case] / bank.threshold[case]
            if not choices:
                first_cost = cost
                first_volumes = volumes
                first_threshold_error = relative_threshold_error
            relative_volume, relative_volume_error = volume_ratio(
                np.array([volumes, first_volumes]),
                np.array([relative_threshold_error, first_threshold_error]),
            )
            error_of_signals = volumes.std(ddof=1) / math.sqrt(len(volumes))
            # A volume goes as the inverse cube of the threshold.
            error_of_threshold = 3 * relative_threshold_error * volumes.mean()
            choice = Choice(
                bank=name,
                sample_rate=sample_rate,
                weights=study.weightings[weighting],
                templates=num_templates,
                threshold=float(bank.threshold[case]),
                threshold_error=float(bank.threshold_error[case]),
                volume_mpc3=float(volumes.mean()),
                volume_error_mpc3=math.hypot(error_of_signals, error_of_threshold),
                relative_volume=relative_volume,
                relative_volume_error=relative_volume_error,
                cost=cost / first_cost,
            )
            choices.append(choice)
    return tuple(choices)


def _gathered(
    study: Study,
    measured: Mapping[str, Measured],
    templates: Mapping[str, Binaries],
    sources: ModelledPopulation,
) -> Sensitivity:
    noise = study.network.mean
    lowest = {}
    weights = {}
    for name, bank in measured.items():
        rates = lowest_sample_rates(study, bank)
        for number, weighting in enumerate(study.weightings):
            lowest[name, weighting] = rates[number]
            weights[name, weighting] = np.exp(bank.batch_search.log_weights[number])
    batches = next(iter(measured.values())).batches
    total_mass = np.array([batch.source_masses for batch in batches])
    volumes = np.array(
        [bank.volumes(study.num_asked_rates) for bank in measured.values()]
    )
    return Sensitivity(
        choices=_choices(study, measured),
        population=sources.population,
        noise=noise,
        false_alarm_rate=study.false_alarm_rate,
        snr_threshold=study.rules_by_rate[0].snr_threshold,
        signal_approximants=_model_names(sources.examples),
        approximants={name: _model_names(one) for name, one in templates.items()},
        padding={
            name: longest_template(one, noise.low_frequency_cutoff)
            for name, one in templates.items()
        },
        lowest_sample_rate=lowest,
        template_weights=weights,
        total_mass=total_mass,
        volumes=volumes.reshape(-1, *total_mass.shape),
        is_limited_by_triggers=any(
            bank.is_at_floor[: study.num_asked_rates].any()
            for bank in measured.values()
        ),
    )


def _model_names(table: Binaries) -> tuple[str, ...]:
    return tuple(dict.fromkeys(model.name for model in table.models))
