"""Check the arguments of `place_bank`, and give the warnings that they call for."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..._approximants import plain_name
from ..._support.checkpoint import stored_run
from ..._support.files import PathLike, check_output, real_path
from ...errors import InputError
from ...model import CUSTOM, Family, as_family, without_warnings
from ...noise import noise_curve, warn_of_emptied_ends
from .._bank import Bank, approximants_of, extras_of, read_bank, warn_of_left_out
from .._defaults import warn_of_other_noise
from .._durations import Durations
from .._region import Region, corner_masses
from .._signals import Signals, read_signals
from .._templates import listed_parameters
from .._writer import check_fits_xml, is_xml
from .budget.sources import checked_sources, refuse_population_options
from .given.given_models import with_all_models
from .request import (
    Request,
    checked_bank_seed,
    checked_minimal_match,
    checked_miss_fraction,
    checked_num_templates,
)

# The arguments that describe the population of a bank of a given size.
_POPULATION_OPTIONS = (
    "mass_distribution",
    "mass_power",
    "max_spin",
    "precessing",
    "signal_file",
    "signal_approximant",
    "cosmology",
    "rate_power",
)


def _given_bank(input_file: PathLike | Bank) -> Bank:
    if isinstance(input_file, Bank):
        return input_file
    # Completing an outdated bank is the remedy, so it needs no warning.
    return read_bank(input_file, warn_if_outdated=False)


def _check_files(
    output_file: PathLike | None,
    checkpoint_file: PathLike | None,
    kept: Bank | None,
    family: Family,
) -> None:
    """Say before the work, and not after it, what could not be written."""
    stored_run(checkpoint_file, "bank")
    if output_file is None:
        return
    if is_xml(output_file) and kept is not None:
        names = {*approximants_of(kept), family.name}
        check_fits_xml(output_file, names, listed_parameters(kept))
    check_output(output_file)
    if checkpoint_file and real_path(checkpoint_file) == real_path(output_file):
        raise InputError(
            f"the checkpoint and the output are both {output_file}; choose another"
        )


def _are_sources_custom(call: SimpleNamespace) -> bool:
    """Whether some sources of the population are of the custom family."""
    if call.signal_approximant is not None:
        models = [call.signal_approximant]
    elif isinstance(call.signal_file, Signals):
        models = list(call.signal_file.models)
    elif call.signal_file is not None:
        models = list(read_signals(call.signal_file).models)
    else:
        return False
    return any(plain_name(one) == CUSTOM for one in models if isinstance(one, str))


def _kept_and_family(call: SimpleNamespace) -> tuple[Bank | None, Family]:
    """Any given bank, with a model for every row, and the new templates' family."""
    approximant = call.approximant
    calibration_file = call.calibration_file
    is_custom = isinstance(approximant, str) and plain_name(approximant) == CUSTOM
    if calibration_file and not is_custom and _are_sources_custom(call):
        calibration_file = None  # It is the sources', and the family would refuse it.
    if call.input_file is not None:
        given_bank = _given_bank(call.input_file)
        return with_all_models(given_bank, approximant, calibration_file)
    if isinstance(approximant, str):
        approximant = plain_name(approximant)
    return None, as_family(approximant, calibration_file)


def checked_request(arguments: Mapping[str, Any]) -> Request:
    """What a call asks for, from all `arguments` of `place_bank` by name."""
    call = SimpleNamespace(**arguments)
    region = call.region
    if not isinstance(region, Region) and not (region is None and call.signal_file):
        raise InputError(f"region is a {type(region).__name__}; pass a Region")
    num_templates = checked_num_templates(call.num_templates)
    minimal_match = checked_minimal_match(call.minimal_match, num_templates)
    population_options = {name: arguments[name] for name in _POPULATION_OPTIONS}
    if num_templates is None:
        refuse_population_options(population_options)

    kept, family = _kept_and_family(call)
    max_miss_fraction = checked_miss_fraction(
        call.max_miss_fraction, family, minimal_match
    )
    seed = checked_bank_seed(call.seed, family, num_templates)
    _check_files(call.output_file, call.checkpoint_file, kept, family)

    curve = noise_curve(
        call.noise,
        low_frequency_cutoff=call.low_frequency_cutoff,
        high_frequency_cutoff=call.high_frequency_cutoff,
    )
    durations = Durations(
        without_warnings(family),
        curve.low_frequency_cutoff,
        call.max_template_duration,
        call.min_template_duration,
    )
    sources = None
    if num_templates is not None:
        sources = checked_sources(
            region, durations, curve, call.calibration_file, population_options
        )
        region = sources.region
    assert region is not None
    warn_of_emptied_ends(curve, np.add(*corner_masses(region)))
    if kept is not None:
        warn_of_other_noise(kept, curve, "completed for", "the given bank")
        if extras_of(kept).left_out:
            warn_of_left_out(kept)

    return Request(
        region=region,
        family=family,
        durations=durations,
        noise=curve,
        kept=kept,
        calibration_file=call.calibration_file,
        minimal_match=minimal_match,
        max_miss_fraction=max_miss_fraction,
        num_templates=num_templates,
        sources=sources,
        seed=seed,
        max_templates=call.max_templates,
        checkpoint_file=call.checkpoint_file,
        nprocesses=call.nprocesses,
        progress=call.progress,
    )
