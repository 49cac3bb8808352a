"""Place a template bank."""

from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..._approximants import Approximant
from ..._support.files import PathLike
from ..._support.units import FloatArray
from ...errors import InputError, finite, positive
from ...model import APPROXIMANTS, CUSTOM, Family, as_family, without_warnings
from ...noise import noise_curve, warn_of_emptied_ends
from .._bank import Bank
from .._durations import Durations
from .._region import Region, chirp_mass, corner_masses
from .._signals import checked_seed
from .geometry.chirp_time_plane import Plane
from .geometry.metric import MetricTable
from .geometry.strip import Strip
from .given_bank import (
    GivenBank,
    approximants_of,
    new_approximant,
    read_whole,
    with_approximants,
)
from .job import Job
from .lattice.engine import lattice_masses
from .lattice.segments import estimated_templates
from .random.harmonics import templates_per_cell
from .random.miss_fraction import harmonic_columns

MAX_TEMPLATES = 10_000_000
# With higher harmonics a template takes 50 times as long, and the memory of many.
MAX_HARMONIC_TEMPLATES = 200_000
MATCH_RANGE, MISS_RANGE = (0.8, 0.999), (0.001, 0.2)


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


def _new_bank(
    columns: dict[str, FloatArray], durations: Durations, record: dict[str, Any]
) -> Bank:
    """The templates by ascending chirp mass, each with its start and length."""
    order = np.argsort(chirp_mass(columns["mass1"], columns["mass2"]), kind="stable")
    columns = {name: values[order] for name, values in columns.items()}
    mass1, mass2 = columns.pop("mass1"), columns.pop("mass2")
    starts, lengths = np.empty((2, len(order)))
    for first in range(0, len(order), 2**16):  # In parts, to bound the memory.
        masses = mass1[rows := slice(first, first + 2**16)], mass2[rows]
        starts[rows] = durations.start(*masses)
        lengths[rows] = durations.family.duration(*masses, starts[rows])
    name = durations.family.name
    return Bank(
        mass1,
        mass2,
        approximant=name,
        f_lower=starts,
        duration=lengths,
        parameters=columns,
        **record,
    )


def place_bank(
    region: Region,
    approximant: str | Family,
    noise: Any,
    *,
    minimal_match: float = 0.97,
    low_frequency_cutoff: float | None = None,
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
    noise : NoiseCurve, str or pycbc.types.FrequencySeries
        Anything that `noise.noise_curve` takes.
    minimal_match : float, optional
        From 0.8 to 0.999.
    low_frequency_cutoff : float, optional
        In Hz; by default that of `noise`.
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
    kept, given_name, file_for_new = None, None, calibration_file
    if input_file is not None:
        kept = input_file if isinstance(input_file, Bank) else read_whole(input_file)
        if isinstance(approximant, str) and approximant not in APPROXIMANTS:
            given_name, approximant = approximant, new_approximant(approximant)
            if given_name != f"{approximant}_INTERP":
                Approximant(given_name)  # This refuses a name that PyCBC lacks.
        is_shipped = approximant in APPROXIMANTS and approximant != CUSTOM
        if is_shipped and CUSTOM in approximants_of(kept):
            file_for_new = None  # It is for the given templates alone.
    family = as_family(approximant, file_for_new)
    random_options = _random_options(family, max_miss_fraction, seed)
    curve = noise_curve(noise, low_frequency_cutoff=low_frequency_cutoff)
    limits = max_template_duration, min_template_duration
    durations = Durations(without_warnings(family), curve.low_frequency_cutoff, *limits)
    warn_of_emptied_ends(curve, np.add(*corner_masses(region)))
    record: dict[str, Any] = {
        "minimal_match": minimal_match,
        "region": region,
        "noise": str(curve),
        "noise_model": curve.model,
        "low_frequency_cutoff": durations.cutoff,
        "max_template_duration": durations.longest,
        "min_template_duration": durations.shortest,
    }
    # Threads would change the order of sums, and with it the bank.
    with threadpool_limits(1):
        mismatch, given = 1 - minimal_match, None
        strip = Strip(MetricTable(Plane(region, durations, curve), mismatch))
        estimate, limit = estimated_templates(strip), MAX_TEMPLATES
        if random_options:
            estimate *= templates_per_cell(strip, mismatch)
            limit = MAX_HARMONIC_TEMPLATES
        _refuse_too_many(estimate, limit if max_templates is None else max_templates)
        if kept is not None:
            kept = with_approximants(kept, given_name or family.name, not given_name)
            given = GivenBank(kept, durations, curve, calibration_file)
        job = Job(strip, mismatch, given, checkpoint_file, nprocesses, progress)
        if random_options:
            columns, measured = harmonic_columns(job, *random_options)
            record |= {"max_miss_fraction": random_options[0], **measured}
        else:
            columns = dict(zip(("mass1", "mass2"), lattice_masses(job), strict=True))
    new = None
    if len(columns["mass1"]):
        # This warns once if the templates leave the calibrated mass ratios.
        without_warnings(family, np.max(columns["mass1"] / columns["mass2"]))
        new = _new_bank(columns, durations, record)
    if given:
        return given.followed_by(new, record)
    assert new is not None
    return new
