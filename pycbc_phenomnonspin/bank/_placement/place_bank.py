"""Place a template bank, and give the metric that guides it."""

import functools
import hashlib
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ..._support.checkpoint import Checkpoint
from ..._support.files import PathLike
from ..._support.parallel import for_each
from ..._support.progress import bar
from ..._support.units import FloatArray, eta_from_mass_ratio
from ..._version import __version__
from ...errors import InputError, finite, positive
from ...model import Family, as_family, without_warnings
from ...noise import noise_curve, warn_of_emptied_ends
from .._bank import Bank
from .._region import Region, chirp_mass, corner_masses, masses_inside
from .chirp_time_plane import IN_BAND, Plane, masses_at
from .cover_segment import cover
from .family_match import FamilyMatch
from .metric import MetricTable, metric
from .segments import estimated_templates, segments
from .strip import Strip

MAX_TEMPLATES = 1_000_000
MATCH_RANGE = (0.8, 0.999)


class _Covered(NamedTuple):
    """The templates of one segment, as a checkpoint holds them."""

    segment: int
    mass1: list[float]
    mass2: list[float]


def _without_harmonics(family: Family) -> Family:
    if len(family.modes) > 1:
        raise InputError(
            f"{family.name} has higher harmonics, and a bank holds the (2,2) mode "
            "alone; choose PhenomNonSpinPlus, or a calibration made with --modes 22"
        )
    return family


def _templates(
    strip: Strip,
    mismatch: float,
    checkpoint_file: PathLike | None,
    nprocesses: int,
    progress: bool,
) -> FloatArray:
    """The two masses, segment by segment. No segment depends on another."""
    # The largest go first, so that the workers finish together.
    tasks = sorted(segments(strip), key=lambda segment: -segment.templates)
    family, noise = strip.plane.family, strip.plane.noise
    inputs = __version__, strip.plane.region, mismatch, family.coefficients
    numbers = np.r_[noise.frequencies, noise.values, np.ravel(tasks)]
    run = hashlib.sha256(repr(inputs).encode() + numbers.tobytes()).hexdigest()
    checkpoint = Checkpoint(checkpoint_file, run, "bank", _Covered)
    done = {row.segment: row for row in checkpoint.rows()}
    pending = [number for number in range(len(tasks)) if number not in done]
    placed = sum(len(row.mass1) for row in done.values())
    total = placed + sum(tasks[number].templates for number in pending)
    with bar("templates", progress, total, placed) as meter:

        def record(position: int, masses: FloatArray) -> None:
            row = _Covered(pending[position], *masses.tolist())
            done[row.segment] = row
            checkpoint.add([row])
            meter.total += len(row.mass1) - tasks[row.segment].templates
            meter.update(len(row.mass1))

        work = functools.partial(cover, strip, mismatch)
        for_each(work, [tasks[n] for n in pending], record, nprocesses=nprocesses)
    return np.hstack([done[number][1:] for number in range(len(tasks))])


def place_bank(
    region: Region,
    approximant: str | Family,
    noise: Any,
    *,
    minimal_match: float = 0.97,
    low_frequency_cutoff: float | None = None,
    calibration_file: PathLike | None = None,
    max_templates: int = MAX_TEMPLATES,
    checkpoint_file: PathLike | None = None,
    nprocesses: int = 1,
    progress: bool = False,
) -> Bank:
    """Cover a region with templates of one of our families.

    Every binary of the region matches a template to `minimal_match` or better, and
    every template lies in the region. Nothing is random.

    Parameters
    ----------
    region : Region
        Binaries whose waveform ends below 1.1 times the low-frequency cutoff are left
        out, with a warning.
    approximant : str or Family
        One of our approximants, or a family, without higher harmonics.
    noise : NoiseCurve, str or pycbc.types.FrequencySeries
        Anything that `noise.noise_curve` takes.
    minimal_match : float, optional
        From 0.8 to 0.999.
    low_frequency_cutoff : float, optional
        In Hz; by default that of `noise`.
    calibration_file : path-like, optional
        For ``PhenomNonSpinCustom``.
    max_templates : int, optional
        A region whose estimate is above this is refused at once.
    checkpoint_file : path-like, optional
        Templates are added to this file as they come, and a call with the same inputs
        takes up from it. It is left in place.
    nprocesses : int, optional
        Worker processes, which help from about 20,000 templates; under ``mpiexec`` the
        other ranks work instead. The bank is the same for any number.
    progress : bool, optional
        Show a progress bar on a terminal.

    Returns
    -------
    Bank
        In order of ascending chirp mass.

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
    minimal_match = finite("minimal_match", minimal_match)
    if not MATCH_RANGE[0] <= minimal_match <= MATCH_RANGE[1]:
        raise InputError.about(
            "minimal_match",
            f"{minimal_match:g}; pass a match from {MATCH_RANGE[0]} "
            f"to {MATCH_RANGE[1]}, such as 0.97",
        )
    family = _without_harmonics(as_family(approximant, calibration_file))
    curve = noise_curve(noise, low_frequency_cutoff=low_frequency_cutoff)
    warn_of_emptied_ends(curve, np.add(*corner_masses(region)))
    mismatch = 1 - minimal_match
    # Threads would change the order of sums, and with it the bank.
    with threadpool_limits(1):
        strip = Strip(MetricTable(Plane(region, family, curve), mismatch))
        estimate = estimated_templates(strip)
        if not estimate <= positive("max_templates", max_templates):
            raise InputError(
                f"the region needs about {float(f'{estimate:.2g}'):,.0f} templates, "
                f"over the limit of {max_templates:,}; raise the least mass or the "
                "low-frequency cutoff, lower the minimal match, or raise the limit "
                "(--max-templates)"
            )
        masses = _templates(strip, mismatch, checkpoint_file, nprocesses, progress)
    chirp, ratio = chirp_mass(*masses), masses[0] / masses[1]
    order = np.argsort(chirp, kind="stable")
    mass1, mass2 = masses_inside(region, chirp[order], ratio[order])
    without_warnings(family, float(np.max(mass1 / mass2)))
    f_lower = curve.low_frequency_cutoff
    return Bank(
        mass1,
        mass2,
        approximant=family.name,
        f_lower=np.full(len(mass1), f_lower),
        duration=np.asarray(family.duration(mass1, mass2, f_lower)),
        minimal_match=minimal_match,
        region=region,
        noise=str(curve),
        noise_model=curve.model,
    )


def chirp_time_metric(
    mass1: float,
    mass2: float,
    approximant: str | Family,
    noise: Any,
    *,
    low_frequency_cutoff: float | None = None,
    calibration_file: PathLike | None = None,
) -> FloatArray:
    """Return a family's metric at one binary, in the chirp times tau0 and tau3.

    A small step d in the two costs a mismatch of ``d @ metric @ d``. The metric has
    amplitude and phase terms, with the time and phase of arrival projected out (Owen,
    PRD 53, 6749). A sharp end of the waveform costs more, in proportion to ``|d|``.

    Parameters
    ----------
    mass1, mass2 : float
        In solar masses.
    approximant, noise, low_frequency_cutoff, calibration_file
        As for `place_bank`. The chirp times count from the low-frequency cutoff.

    Returns
    -------
    numpy.ndarray
        A 2 by 2 matrix, in 1/s^2.
    """
    family = _without_harmonics(as_family(approximant, calibration_file))
    curve = noise_curve(noise, low_frequency_cutoff=low_frequency_cutoff)
    end = family.end_frequency(mass1, mass2)
    if end < IN_BAND * curve.low_frequency_cutoff:
        raise InputError(
            f"the waveform ends at {end:.3g} Hz, out of the band of {curve}; lower "
            "the masses or the low-frequency cutoff"
        )
    warn_of_emptied_ends(curve, [mass1 + mass2])

    binary = np.array([[mass1 + mass2], [eta_from_mass_ratio(mass1 / mass2)]], float)
    match = FamilyMatch.suited_to(
        without_warnings(family), curve, *masses_at(*binary), bins=2000
    )
    return metric(match, masses_at, binary)[0]
