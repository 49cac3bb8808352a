"""Place a template bank."""

from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..._approximants import plain_name
from ..._support.checkpoint import stored_run
from ..._support.files import PathLike, check_output, real_path
from ..._support.units import FloatArray
from ...errors import InputError, finite, positive
from ...model import Family, as_family, without_warnings
from ...noise import Cutoff, noise_curve, warn_of_emptied_ends
from .._bank import Bank, approximants_of, extras_of, read_bank, warn_of_left_out
from .._defaults import DEFAULT_MINIMAL_MATCH, warn_of_other_noise
from .._durations import Durations
from .._record import Record, fields_of, noise_fields
from .._region import Region, chirp_mass, corner_masses
from .._signals import checked_seed
from .._templates import listed_parameters
from .._writer import check_fits_xml, is_xml
from .geometry.chirp_time_plane import Plane
from .geometry.metric import MetricTable
from .geometry.strip import Strip
from .given_bank import GivenBank
from .given_models import with_all_models
from .job import Job
from .joining import joined, with_record
from .lattice.engine import lattice_masses
from .lattice.segments import estimated_templates
from .random import harmonic_columns, templates_per_cell

MAX_TEMPLATES = 10_000_000
# With higher harmonics a template takes 50 times as long, and the memory of many.
MAX_HARMONIC_TEMPLATES = 200_000
MATCH_RANGE = (0.8, 0.999)
MISS_RANGE = (0.001, 0.2)
# Starts and lengths are found for so many templates at a time, to bound the memory.
_ROWS_AT_ONCE = 2**16


def _in_range(
    name: str, value: Any, limits: tuple[float, float], noun: str, usual: float
) -> float:
    number = finite(name, value)
    if not limits[0] <= number <= limits[1]:
        raise InputError.about(
            name,
            f"{number:g}; pass a {noun} from {limits[0]} to {limits[1]}, such as "
            f"{usual}",
        )
    return number


def _random_options(
    family: Family, max_miss_fraction: Any, seed: Any
) -> tuple[float, int] | None:
    """The two, checked, if the family's bank is a random one."""
    if len(family.modes) == 1:
        for name, value in ("max_miss_fraction", max_miss_fraction), ("seed", seed):
            if value is not None:
                raise InputError.about(
                    name,
                    f"{value} has no effect: a bank of {family.name} misses nothing, "
                    "and is not random; leave it out, or choose PhenomNonSpinHM",
                )
        return None
    seed = checked_seed(0 if seed is None else seed)
    limit = 0.01 if max_miss_fraction is None else max_miss_fraction
    return _in_range("max_miss_fraction", limit, MISS_RANGE, "share", 0.01), seed


def _refuse_too_many(estimate: float, limit: float) -> None:
    if not estimate <= positive("max_templates", limit):
        raise InputError(
            f"the region needs about {float(f'{estimate:.2g}'):,.0f} templates, over "
            f"the limit of {limit:,}; raise the least mass or the low-frequency "
            "cutoff, lower the minimal match, or raise the limit (--max-templates)"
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


def _new_bank(
    columns: dict[str, FloatArray], durations: Durations, record: Record
) -> Bank:
    """The templates by ascending chirp mass, each with its start and length."""
    order = np.argsort(chirp_mass(columns["mass1"], columns["mass2"]), kind="stable")
    parameters = {name: values[order] for name, values in columns.items()}
    mass1 = parameters.pop("mass1")
    mass2 = parameters.pop("mass2")
    starts = np.empty(len(order))
    lengths = np.empty(len(order))
    for first in range(0, len(order), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        masses = mass1[rows], mass2[rows]
        starts[rows] = durations.start(*masses)
        lengths[rows] = durations.family.duration(*masses, starts[rows])
    return Bank(
        mass1,
        mass2,
        approximant=durations.family.name,
        f_lower=starts,
        duration=lengths,
        parameters=parameters,
        **fields_of(record),
    )


def _new_columns(
    job: Job, random_options: tuple[float, int] | None
) -> tuple[dict[str, FloatArray], dict[str, Any]]:
    """Run an engine. It gives the new templates, and further fields of the record."""
    if random_options is None:
        mass1, mass2 = lattice_masses(job)
        return {"mass1": mass1, "mass2": mass2}, {}
    limit, seed = random_options
    columns, measured = harmonic_columns(job, limit, seed)
    return columns, {"max_miss_fraction": limit, **measured}


def place_bank(
    region: Region,
    approximant: str | Family,
    noise: Any,
    *,
    minimal_match: float = DEFAULT_MINIMAL_MATCH,
    low_frequency_cutoff: Cutoff = None,
    high_frequency_cutoff: Cutoff = None,
    calibration_file: PathLike | None = None,
    max_templates: int | None = None,
    checkpoint_file: PathLike | None = None,
    nprocesses: int = 1,
    progress: bool = False,
    max_template_duration: float | None = None,
    min_template_duration: float | None = None,
    input_file: PathLike | Bank | None = None,
    max_miss_fraction: float | None = None,
    seed: int | None = None,
    output_file: PathLike | None = None,
) -> Bank:
    """Cover a region with templates of one of our families.

    Every binary of the region matches a template to `minimal_match` or better, and
    every new template lies in the region. With higher harmonics the templates have an
    orientation too, and the promise holds for all but `max_miss_fraction` of signals.

    Parameters
    ----------
    region : Region
        Binaries whose (2,2) mode ends below 1.1 times the low-frequency cutoff are left
        out, with a warning.
    approximant : str or Family
        One of our approximants, or a family. With an `input_file` it may be any of
        PyCBC's, for the given rows; the new ones are then of PhenomNonSpinPlus.
    noise : NoiseCurve, str, pycbc.types.FrequencySeries, mapping or sequence
        Anything that `noise.noise_curve` takes. For a network, the bank is placed for
        the harmonic mean of the PSDs.
    minimal_match : float, optional
        From 0.8 to 0.999.
    low_frequency_cutoff, high_frequency_cutoff : float or mapping, optional
        In Hz, for all detectors or for each; by default those of `noise`.
    calibration_file : path-like, optional
        For ``PhenomNonSpinCustom``, as new templates or as given ones.
    max_templates : int, optional
        A region whose estimate is above this is refused at once. By default it is ten
        million, or 200,000 with higher harmonics.
    checkpoint_file : path-like, optional
        Templates are added to this file as they come, and a call with the same inputs
        takes up from it. It is left in place.
    nprocesses : int, optional
        Worker processes, which help from about 20,000 templates; under ``mpiexec`` the
        other ranks work instead. The bank is the same for any number.
    progress : bool, optional
        Show a progress bar on a terminal.
    max_template_duration : float, optional
        In seconds. Each template starts where PyCBC's length for it is this, or at the
        cutoff if that is higher. The minimal match holds for signals cut likewise.
    min_template_duration : float, optional
        In seconds. Binaries with less from their start to their peak are left out.
    input_file : path-like or Bank, optional
        Any bank that `verify_bank` takes. It comes first in the result, whole, and only
        what the region still lacks is added. Rows with no approximant get
        `approximant`; if that is ours and they spin, they get one of LAL's, with a
        warning.
    max_miss_fraction : float, optional
        With higher harmonics, from 0.001 to 0.2, and by default 0.01: the share of
        signals, isotropic and uniform in the two masses, that may fall short.
    seed : int, optional
        With higher harmonics, for the random signals; by default 0.
    output_file : path-like, optional
        Where to write the bank. What its format cannot hold is refused at once.

    Returns
    -------
    Bank
        The new templates are in order of ascending chirp mass.

    Examples
    --------
    >>> from pycbc_phenomnonspin.bank import Region, place_bank
    >>> region = Region(min_mass=30, max_mass=60)
    >>> bank = place_bank(region, "PhenomNonSpinPlus", "aLIGOZeroDetHighPower")
    >>> bank.minimal_match, bool(region.contains(bank.mass1, bank.mass2).all())
    (0.97, True)
    >>> bank.write("bank.hdf")
    """
    if not isinstance(region, Region):
        raise InputError(f"region is a {type(region).__name__}; pass a Region")
    minimal_match = _in_range(
        "minimal_match", minimal_match, MATCH_RANGE, "match", 0.97
    )
    kept = None
    if input_file is not None:
        given_bank = _given_bank(input_file)
        kept, family = with_all_models(given_bank, approximant, calibration_file)
    elif isinstance(approximant, str):
        family = as_family(plain_name(approximant), calibration_file)
    else:
        family = as_family(approximant, calibration_file)
    random_options = _random_options(family, max_miss_fraction, seed)
    _check_files(output_file, checkpoint_file, kept, family)

    curve = noise_curve(
        noise,
        low_frequency_cutoff=low_frequency_cutoff,
        high_frequency_cutoff=high_frequency_cutoff,
    )
    durations = Durations(
        without_warnings(family),
        curve.low_frequency_cutoff,
        max_template_duration,
        min_template_duration,
    )
    warn_of_emptied_ends(curve, np.add(*corner_masses(region)))
    if kept is not None:
        warn_of_other_noise(kept, curve, "completed for", "the given bank")
        if extras_of(kept).left_out:
            warn_of_left_out(kept)

    # Threads would change the order of sums, and with it the bank.
    with threadpool_limits(1):
        mismatch = 1 - minimal_match
        strip = Strip(MetricTable(Plane(region, durations, curve), mismatch))
        estimate = estimated_templates(strip)
        limit = MAX_TEMPLATES
        if random_options:
            estimate *= templates_per_cell(strip, mismatch)
            limit = MAX_HARMONIC_TEMPLATES
        _refuse_too_many(estimate, limit if max_templates is None else max_templates)
        given = None
        if kept is not None:
            given = GivenBank(kept, durations, curve, calibration_file)
        job = Job(strip, mismatch, given, checkpoint_file, nprocesses, progress)
        columns, further_fields = _new_columns(job, random_options)

    record = Record(
        placed_approximant=family.name,
        minimal_match=minimal_match,
        region=region,
        max_template_duration=durations.longest,
        min_template_duration=durations.shortest,
        **noise_fields(curve),
        **further_fields,
    )
    if kept is not None and len(columns["mass1"]) == 0:
        bank = with_record(kept, record)
    else:
        # This warns once if the templates leave the calibrated mass ratios.
        without_warnings(family, np.max(columns["mass1"] / columns["mass2"]))
        bank = _new_bank(columns, durations, record)
        if kept is not None:
            bank = joined(kept, bank, family, calibration_file)
    if output_file is not None:
        bank.write(output_file)
    return bank
