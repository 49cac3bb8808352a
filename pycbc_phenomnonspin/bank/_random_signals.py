"""Random signals: by default those that a bank was placed for."""

import dataclasses
from typing import Any

from .._approximants import SPINS
from .._support.files import PathLike
from ..errors import InputError
from ..model import CUSTOM, Family
from ._bank import Bank, span
from ._defaults import default_signal_models, recorded_durations
from ._detections import listed_masses, listed_signals
from ._drawn_masses import draw_masses, population_sampler, template_sampler
from ._populations import (
    MASS_DISTRIBUTIONS,
    Population,
    draw_orientations,
    recorded_signal_file,
    with_options,
)
from ._region import Region
from ._signals import Draw, Signals, checked_generator, read_signals
from ._templates import Choice

DEFAULT_COUNT = 1000


def draw_signals(
    region: Region | None = None,
    count: int = DEFAULT_COUNT,
    approximant: str | Family | None = None,
    *,
    seed: int = 0,
    mass_distribution: str | None = None,
    mass_power: float | None = None,
    max_spin: float | None = None,
    precessing: bool | None = None,
    bank: Bank | None = None,
    template_approximant: Choice = None,
    calibration_file: PathLike | None = None,
    noise: Any = None,
) -> Signals:
    """Draw random binaries, with isotropic orientations.

    Parameters
    ----------
    region : Region, optional
        By default that of `bank`, or the span of its templates.
    count : int, optional
        At most twenty million.
    approximant : str or Family, optional
        Any PyCBC approximant, or a family. By default that of the population of `bank`,
        or of that population's file, or else the one that it was placed for. If it
        records none, or the signals spin, each takes that of the next template up in
        total mass.
    seed : int, optional
    mass_distribution : {"uniform", "log", "power-law", "templates"}, optional
        Uniform in the two masses (the default), or in their logarithms; a power law in
        the heavier mass; or as dense as the templates of `bank`. The last come with
        weights, which make shares and rates those of the first.
    mass_power : float, optional
        The heavier mass goes as ``m**mass_power``, by default with -2.35, and the
        lighter is uniform in what the region allows it.
    max_spin : float, optional
        Each spin is uniform from ``-max_spin`` to `max_spin`, along the orbit's axis;
        by default 0.
    precessing : bool, optional
        Draw the spins' directions isotropically instead.
    bank : Bank, optional
        Any population that it records gives the defaults. Binaries that it left out,
        as too short or out of band, are left out here too, and counted in the result.
    template_approximant : str, Family or sequence of str, optional
        The `approximant` that `verify_bank` will get. The default model follows it.
    calibration_file : path-like, optional
        That of a bank of ``PhenomNonSpinCustom``, unless `approximant` is its family.
        Without either, the edge of what the bank left out is approximate.
    noise : optional
        The `noise` that `verify_bank` will get. If the bank's population has a
        cosmology, the signals are those that are detected in it.

    Returns
    -------
    Signals

    Examples
    --------
    >>> from pycbc_phenomnonspin.bank import Region, draw_signals
    >>> draw_signals(Region(min_mass=10, max_mass=100), 500, "IMRPhenomD")
    <Signals: 500 of IMRPhenomD>
    """
    generator = checked_generator(count, seed)
    if mass_distribution not in (None, *MASS_DISTRIBUTIONS, "templates"):
        raise InputError.about(
            "mass_distribution",
            f"{mass_distribution!r}; pass 'uniform', 'log', 'power-law' or 'templates'",
        )
    is_like_templates = mass_distribution == "templates"
    if bank is None and is_like_templates:
        raise InputError(
            "signals as dense as the templates need the bank; pass it as `bank`"
        )
    if bank is None and (region is None or approximant is None):
        raise InputError("pass a region and an approximant, or a bank that gives them")
    population = _population(
        bank,
        region,
        mass_distribution="uniform" if is_like_templates else mass_distribution,
        mass_power=mass_power,
        max_spin=max_spin,
        precessing=precessing,
    )

    models: Any = population.signal_approximant if approximant is None else approximant
    listed = _listed_binaries(population, models, keeps_spins=max_spin is None)

    if bank and is_like_templates:
        sampler = template_sampler(population, bank, generator)
    else:
        masses = None if listed is None else listed_masses(listed)
        sampler = population_sampler(population, masses, bank, noise, generator)
    families = [
        one
        for one in (template_approximant, approximant)
        if isinstance(one, Family) and one.name == CUSTOM
    ]
    calibration = families[0] if families else calibration_file
    durations = recorded_durations(bank, calibration) if bank else None
    drawn = draw_masses(sampler, count, bank, durations)
    sources = drawn.sources
    draw = Draw(population, is_like_templates, drawn.too_short, drawn.out_of_band)

    parameters = {"mass1": sources.mass1, "mass2": sources.mass2}
    parameters |= draw_orientations(count, generator)
    parameters |= population.draw_spins(count, generator)
    if listed is not None:
        signals = listed_signals(listed, sources, parameters)
        return dataclasses.replace(signals, draw=draw)
    if bank and models is None:
        models = default_signal_models(bank, parameters, template_approximant)
    weights = sources.weight if is_like_templates else None
    return Signals(parameters, models, weights=weights, draw=draw)


def _listed_binaries(
    population: Population, model: Any, *, keeps_spins: bool
) -> Signals | None:
    """Those of the signal file of a bank's population, if it has one."""
    signal_file = recorded_signal_file(population)
    if signal_file is None:
        return None
    listed = read_signals(signal_file, model)
    if keeps_spins:
        return listed
    parameters = {
        name: values for name, values in listed.parameters.items() if name not in SPINS
    }
    return dataclasses.replace(listed, parameters=parameters)


def _population(bank: Bank | None, region: Region | None, **options: Any) -> Population:
    """The user's `options`, with those of the bank's population in place of None."""
    if bank is None:
        return with_options(None, region, **options)
    if bank.population is None:
        return with_options(None, region or span(bank), **options)
    has_own_masses = options["mass_distribution"] or region not in (None, bank.region)
    if not has_own_masses:
        return with_options(bank.population, None, **options)
    # The user's masses are in the detector frame, as the bank's region is.
    in_flat_space = dataclasses.replace(
        bank.population,
        region=region or span(bank),
        cosmology=None,
        rate_power=0.0,
        signal_file=None,
    )
    return with_options(in_flat_space, None, **options)
