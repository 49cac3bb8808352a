"""Place a template bank."""

from typing import Any

from threadpoolctl import threadpool_limits

from ..._support.files import PathLike
from ...model import Family, without_warnings
from ...noise import Cutoff
from .._bank import Bank
from .._region import Region
from .._signals import Signals
from .arguments import checked_request
from .assembly import assembled
from .budget.place import budget_bank
from .covering import covering_columns, estimated_size, refuse_too_many
from .request import Request


def _placed(request: Request) -> Bank:
    """The bank for a minimal match alone."""
    assert request.minimal_match is not None
    job = request.job(request.plane(), request.minimal_match)
    refuse_too_many(request, estimated_size(request, job))
    job = job._replace(given=request.given(request.kept))
    columns, measured = covering_columns(request, job)
    return assembled(request, columns, request.record(**measured))


def place_bank(
    region: Region | None,
    approximant: str | Family,
    noise: Any,
    *,
    minimal_match: float | None = None,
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
    num_templates: int | None = None,
    mass_distribution: str | None = None,
    mass_power: float | None = None,
    max_spin: float | None = None,
    precessing: bool | None = None,
    signal_file: PathLike | Signals | None = None,
    signal_approximant: str | None = None,
    cosmology: Any = None,
    rate_power: float | None = None,
) -> Bank:
    """Cover a region with templates of one of our families.

    Every binary of the region matches a template to `minimal_match` or better, and
    every new template lies in the region. With higher harmonics the templates have an
    orientation too, and the promise holds for all but `max_miss_fraction` of signals.

    With `num_templates` the bank instead has that size, and is placed so as to find the
    most sources of a population. It then records what it keeps and what it gives up.

    Parameters
    ----------
    region : Region
        Binaries whose (2,2) mode ends below 1.1 times the low-frequency cutoff are left
        out, with a warning. With a `cosmology` its limits are in the source frame. With
        a `signal_file` it may be None, for the span of the file's masses.
    approximant : str or Family
        One of our approximants, or a family. With an `input_file` it may be any of
        PyCBC's, for the given rows; the new ones are then of PhenomNonSpinPlus.
    noise : NoiseCurve, str, pycbc.types.FrequencySeries, mapping or sequence
        Anything that `noise.noise_curve` takes. For a network, the bank is placed for
        the harmonic mean of the PSDs.
    minimal_match : float, optional
        From 0.8 to 0.999; by default 0.97. With `num_templates` it is a floor for the
        whole region, and by default there is none.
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
        signals, isotropic and uniform in the two masses, that may fall short. In a
        corner of the region, and edge-on, twice that share may.
    seed : int, optional
        With higher harmonics or `num_templates`, for the random signals; by default 0.
    output_file : path-like, optional
        Where to write the bank. What its format cannot hold is refused at once.
    num_templates : int, optional
        The size of the resulting bank, with the templates of any `input_file`.
    mass_distribution, mass_power, max_spin, precessing, cosmology, rate_power
        With `num_templates`, those of its `Population`. By default the masses are
        uniform in the region, with no spin, in flat space.
    signal_file : path-like or Signals, optional
        With `num_templates`, binaries that give the masses and spins instead.
    signal_approximant : str, optional
        With `num_templates`, the model of the sources: any of PyCBC's. By default it is
        the file's, or that of the new templates.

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
    request = checked_request(locals())  # So far, those are the arguments.
    # Threads would change the order of sums, and with it the bank.
    with threadpool_limits(1):
        bank = _placed(request) if num_templates is None else budget_bank(request)

    new_rows = slice(0 if request.kept is None else len(request.kept), None)
    mass_ratios = bank.mass1[new_rows] / bank.mass2[new_rows]
    if len(mass_ratios):
        # This warns once if the templates leave the calibrated mass ratios.
        without_warnings(request.family, mass_ratios.max())
    if output_file is not None:
        bank.write(output_file)
    return bank
