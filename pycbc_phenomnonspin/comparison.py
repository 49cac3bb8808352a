"""Faithfulness, effectualness and biases over many signals (Section IV D)."""

import functools
from collections.abc import Sequence
from typing import Any

from ._approximants import Approximant
from ._support.files import PathLike
from ._support.parallel import parallel_map
from ._support.units import component_masses, masses_for_band, ordered_mass_ratio
from .errors import InputError, finite, positives, warn
from .hybrid import Hybrid, check_start
from .model import Family, with_families
from .noise import (
    DEFAULT_MODEL,
    Cutoff,
    NoiseCurve,
    NoiseSource,
    noise_curve,
    warn_of_emptied_ends,
)
from .overlap import BestFit, Strain, best_fit

__all__ = ["compare"]

# The attributes of a BestFit that the CSV files hold.
COLUMNS = (
    "mass_ratio",
    "total_mass",
    "faithfulness",
    "fitting_factor",
    "bias_total_mass",
    "bias_eta",
    "bias_mchirp",
)
DEFAULT_MASS_RATIOS = (1.0, 2.0, 4.0)
# In solar masses, for a band that starts at 20 Hz or higher.
_DEFAULT_TOTAL_MASSES = (20, 50, 100, 200)


class BestFits(list[BestFit]):
    """A list of `BestFit` that prints as its worst figures."""

    def __repr__(self) -> str:
        if not self:
            return "<0 best fits>"
        return (
            f"<{len(self)} best fit{'' if len(self) == 1 else 's'}: "
            f"least faithfulness {min(fit.faithfulness for fit in self):.6f}, "
            f"least fitting factor {min(fit.fitting_factor for fit in self):.6f}, "
            f"largest bias in chirp mass {max(abs(f.bias_mchirp) for f in self):.2%}>"
        )


def _signal(
    source: Hybrid | Approximant,
    mass_ratio: float,
    total_mass: float,
    angles: dict[str, float],
    f_lower: float,
) -> Strain:
    """The signal's h+ as a function of frequency; face-on if there are no `angles`."""
    if isinstance(source, Hybrid):
        return lambda points: source.polarizations(points, total_mass, **angles)[0]
    mass1, mass2 = component_masses(total_mass, mass_ratio)
    if not angles:
        return functools.partial(source.strain, mass1=mass1, mass2=mass2)
    row = {"mass1": mass1, "mass2": mass2, "f_ref": f_lower, **angles}
    return source.waveform(row, f_lower)


def _recover(
    templates: Approximant,
    noise: NoiseCurve,
    angles: dict[str, float],
    task: tuple[Hybrid | Approximant, float, float],
) -> BestFit:
    _, mass_ratio, total_mass = task
    f_lower, inclination = noise.low_frequency_cutoff, angles.get("inclination")
    try:
        signal = _signal(*task, angles, f_lower)
        face_on = _signal(*task, {}, f_lower) if angles else None
        return best_fit(
            signal, total_mass, mass_ratio, templates, noise, inclination, face_on
        )
    except InputError as error:
        raise InputError(
            f"at mass ratio {mass_ratio:.4g} and total mass {total_mass:g}, {error}"
        ) from None


def _checked_angles(inclination: Any, coa_phase: Any) -> dict[str, float]:
    if inclination is None:
        if coa_phase:
            raise InputError("coa_phase changes no face-on match; pass an inclination")
        return {}
    # A little past pi, which people round up.
    if not 0 <= finite("inclination", inclination) <= 3.15:
        raise InputError.about(
            "inclination",
            f"{inclination} is not between 0 and pi; pass radians, "
            "such as 1.047 for 60 degrees",
        )
    coa_phase = finite("coa_phase", coa_phase)
    return {"inclination": float(inclination), "coa_phase": coa_phase}


def compare(
    signals: Sequence[Hybrid] | str | Family,
    approximant: str | Family = "PhenomNonSpinPlus",
    noise: NoiseSource = DEFAULT_MODEL,
    *,
    total_masses: Sequence[float] | None = None,
    mass_ratios: Sequence[float] | None = None,
    low_frequency_cutoff: Cutoff = None,
    high_frequency_cutoff: Cutoff = None,
    calibration_file: PathLike | None = None,
    nprocesses: int = 1,
    progress: bool = False,
    inclination: float | None = None,
    coa_phase: float = 0.0,
) -> list[BestFit]:
    """Measure how well an approximant recovers hybrids, or another approximant.

    Parameters
    ----------
    signals : sequence of Hybrid, str or Family
        Hybrids, or the approximant that makes the signals.
    approximant : str or Family, optional
        The templates: any PyCBC approximant, or a family.
    noise : NoiseCurve, or anything that `noise.noise_curve` takes, optional
        Of a network, the harmonic mean of the PSDs is used.
    total_masses : sequence of float, optional
        In solar masses; by default 20, 50, 100 and 200, raised in proportion for a
        cutoff below 20 Hz.
    mass_ratios : sequence of float, optional
        For signals from an approximant, as q or 1/q; by default 1, 2 and 4.
    low_frequency_cutoff, high_frequency_cutoff : float or mapping, optional
        In Hz, for all detectors or for each; by default those of `noise`.
    calibration_file : path-like, optional
        For ``PhenomNonSpinCustom``, as signal or as template.
    nprocesses : int
        Worker processes. Under ``mpiexec`` the ranks are used.
    progress : bool
        Show a progress bar on a terminal.
    inclination : float, optional
        In radians; by default face-on. The signal is then the h+ of all its modes.
        The templates have the same inclination, and each match is maximised over their
        orbital phase and polarisation as well as time.
    coa_phase : float
        The signal's, in radians, with an `inclination`. For an approximant it holds at
        the low-frequency cutoff.

    Returns
    -------
    list of BestFit
        Every total mass for the first hybrid or mass ratio, then for the next. The
        list prints as its worst figures.

    Examples
    --------
    >>> from pycbc_phenomnonspin.comparison import compare
    >>> (result,) = compare(
    ...     "IMRPhenomXAS",
    ...     "PhenomNonSpinPlus",
    ...     "aLIGOZeroDetHighPower",
    ...     total_masses=[60],
    ...     mass_ratios=[3],
    ... )
    >>> result.faithfulness > 0.999
    True
    """
    curve = noise_curve(
        noise,
        low_frequency_cutoff=low_frequency_cutoff,
        high_frequency_cutoff=high_frequency_cutoff,
    )
    if total_masses is None:
        start = curve.low_frequency_cutoff
        total_masses = masses_for_band(_DEFAULT_TOTAL_MASSES, start)
    masses = positives("total_mass", total_masses)
    angles = _checked_angles(inclination, coa_phase)
    warn_of_emptied_ends(curve, masses)
    named = [signals] if isinstance(signals, str | Family) else []
    of_templates, *of_signals = with_families([approximant, *named], calibration_file)
    sources: list[tuple[Hybrid | Approximant, float]]
    if isinstance(signals, str | Family):
        given = DEFAULT_MASS_RATIOS if mass_ratios is None else mass_ratios
        ratios = [ordered_mass_ratio(q) for q in positives("mass_ratio", given)]
        model = Approximant.resolve(of_signals[0], mass_ratios=ratios)
        sources = [(model, ratio) for ratio in ratios]
    elif mass_ratios is not None:
        raise InputError("hybrids have their own mass ratios; leave the mass ratio out")
    else:
        sources = []
        for hybrid in [signals] if isinstance(signals, Hybrid) else signals:
            if not isinstance(hybrid, Hybrid):
                raise InputError(f"{hybrid!r} is no hybrid; read it with read_hybrid")
            check_start(hybrid, curve.low_frequency_cutoff, min(masses))
            if inclination and len(hybrid.modes) == 1:
                warn(
                    f"the hybrid {hybrid.label} holds only the (2,2) mode, so it is no "
                    "whole signal at an inclination; hybridize with --modes all"
                )
            sources.append((hybrid, hybrid.mass_ratio))
    templates = Approximant.resolve(of_templates, mass_ratios=[q for _, q in sources])
    tasks = [(*source, mass) for source in sources for mass in masses]
    recover = functools.partial(_recover, templates, curve, angles)
    title = "fitting factors" if progress else None
    return BestFits(parallel_map(recover, tasks, nprocesses, progress=title))
