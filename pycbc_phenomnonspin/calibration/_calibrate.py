"""The whole procedure: fit a family, test it again, and cross-validate it."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from .._support.files import PathLike
from .._support.modes import DOMINANT, ModeIndex, mode_name
from .._support.progress import track
from .._support.units import SOLAR_MASS_SECONDS, FloatArray, component_masses
from .._version import __version__
from ..comparison import compare
from ..errors import InputError, warn
from ..hybrid import Hybrid, whole_range
from ..model import (
    APPROXIMANTS,
    Family,
    PaperParameters,
    get_family,
    read_calibration,
    without_warnings,
)
from ..noise import Cutoff, NoiseCurve, NoiseSource, noise_curve
from ..nr import NRWaveform
from ..overlap import BestFit, harmonics_of_modes, match_of_functions
from ._fitter import DEFAULT_NOISE, Fitter, check_form
from ._hybrids import hybrid_for, modes_for_runs

_INCLINATION = math.pi / 3
# The lowest M f of whole signals: a total mass of 20 from 20 Hz. Lighter binaries cost
# much more, and their higher modes matter less.
_WHOLE_START = 1.9e-3


@dataclass(frozen=True, eq=False, repr=False)
class HybridFit:
    """How the calibration fares on one of its hybrids.

    Attributes
    ----------
    hybrid : Hybrid
    parameters : PaperParameters or None
        This hybrid's own best ten parameters, with pi M f as the frequency. None for
        the plus form, which is fitted to all hybrids at once.
    ten_parameter_fitting_factor : float or None
        Their least overlap over the total masses.
    retests : tuple of BestFit
        The two-parameter family against this hybrid, at each total mass at which the
        hybrid fills the band. Only a run that serves whole may not reach them all.
    left_out_family : Family
        The family fitted to the hybrids of other mass ratios.
    left_out_faithfulness : tuple of float
        That family's match with this hybrid, at the same masses. Like the figures
        above, it is for the (2,2) mode.
    left_out_whole_matches : dict of float to float
        By total mass, that family's match with the hybrid's whole signal at an
        inclination of 60 degrees, maximised over time, orbital phase and
        polarisation. Empty unless both have higher modes.
    """

    hybrid: Hybrid
    parameters: PaperParameters | None
    ten_parameter_fitting_factor: float | None
    retests: tuple[BestFit, ...]
    left_out_family: Family
    left_out_faithfulness: tuple[float, ...]
    left_out_whole_matches: dict[float, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<HybridFit of {self.hybrid.label}: {_least_matches([self])}>"


def _least_matches(fits: Sequence[HybridFit]) -> str:
    fitted = min(test.faithfulness for fit in fits for test in fit.retests)
    left_out = min(min(fit.left_out_faithfulness) for fit in fits)
    return f"least faithfulness {fitted:.6f}, or {left_out:.6f} when left out"


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """A fitted family, and the evidence for it.

    Attributes
    ----------
    family : Family
        ``family.write(path)`` saves it for ``PhenomNonSpinCustom``.
    fits : tuple of HybridFit
        In order of mass ratio.
    noise : NoiseCurve
    total_masses : tuple of float
        In solar masses; with `noise`, they weigh both the fit and the tests.
    """

    family: Family
    fits: tuple[HybridFit, ...]
    noise: NoiseCurve
    total_masses: tuple[float, ...]

    def __repr__(self) -> str:
        low, high = self.family.mass_ratio_range
        return (
            f"<Calibration of the {self.family.form} form to {len(self.fits)} hybrids "
            f"with mass ratios {low:.3g} to {high:.3g}, in {self.noise.name}: "
            f"{_least_matches(self.fits)}>"
        )


def faithfulness(
    family: Family,
    hybrid: Hybrid,
    mass: float,
    noise: NoiseCurve,
    orbital_phase: float | None = None,
) -> float:
    """The match at the hybrid's own masses: of the (2,2) modes, or of whole signals.

    A whole signal is seen at `_INCLINATION` and an `orbital_phase`, and its template
    has only the modes that the hybrid has.
    """
    binary = component_masses(mass, hybrid.mass_ratio)

    def signal(points: FloatArray) -> Any:
        if orbital_phase is None:
            return hybrid.strain(points, mass)
        angles = {"inclination": _INCLINATION, "coa_phase": orbital_phase}
        return hybrid.polarizations(points, mass, **angles)[0]

    def template(points: FloatArray) -> Any:
        strain = partial(family.strain, points, *binary)
        if orbital_phase is None:
            return strain(mode=DOMINANT)
        spectra = {
            mode: strain(mode=mode) for mode in family.modes if mode in hybrid.modes
        }
        return harmonics_of_modes(spectra, _INCLINATION)

    with contextlib.suppress(InputError):
        return match_of_functions(signal, template, noise)
    return 0.0  # Extrapolated this far, the family has no waveform.


def _test(fitter: Fitter, hybrid: Hybrid, dominant: Family) -> HybridFit:
    """Test one hybrid on the fitted (2,2) mode, and on a fit that leaves it out."""
    masses, noise = fitter.masses_of(hybrid), fitter.noise
    left_out = fitter.family(without=hybrid)
    match = partial(faithfulness, without_warnings(left_out), hybrid, noise=noise)
    whole = {}
    if min(len(left_out.modes), len(hybrid.modes)) > 1:
        lowest = max(whole_range(hybrid)[0], _WHOLE_START) / SOLAR_MASS_SECONDS
        # Each mass has another orbital phase, so the worst of them is over that too.
        whole = {
            mass: match(mass, orbital_phase=float(index))
            for index, mass in enumerate(masses)
            if mass * noise.low_frequency_cutoff >= lowest
        }
    only_22 = replace(hybrid, higher_modes={}) if hybrid.higher_modes else hybrid
    retests = tuple(compare([only_22], dominant, noise, total_masses=masses))
    own = fitter.ten_parameter_fits[hybrid] if fitter.form == "paper" else (None, None)
    return HybridFit(
        hybrid, own[0], own[1], retests, left_out, tuple(map(match, masses)), whole
    )


def _summary(fit: HybridFit) -> dict[str, Any]:
    """One hybrid's origin, and its worst figures over the masses."""
    origin = "mass_ratio source is_stand_in notes inspiral window amplitude"
    return {
        **{name: getattr(fit.hybrid, name) for name in origin.split()},
        "ten_parameter_fitting_factor": fit.ten_parameter_fitting_factor,
        "fitting_factor": min(test.fitting_factor for test in fit.retests),
        "faithfulness": min(test.faithfulness for test in fit.retests),
        "left_out_faithfulness": min(fit.left_out_faithfulness),
        "left_out_whole_match": min(fit.left_out_whole_matches.values(), default=None),
        **{
            name: max((getattr(test, name) for test in fit.retests), key=abs)
            for name in ("bias_total_mass", "bias_eta", "bias_mchirp")
        },
    }


def named_family(family: PathLike | Family | None) -> Family | None:
    """The family of an approximant's name or of a calibration file."""
    if family is None or isinstance(family, Family):
        return family
    is_file = Path(family).suffix or Path(family).exists()
    if isinstance(family, str) and (family in APPROXIMANTS or not is_file):
        return get_family(family)
    return read_calibration(family)


def _as_hybrids(
    sources: Sequence[Hybrid | NRWaveform],
    form: str,
    modes: tuple[ModeIndex, ...],
    inspiral: str | None,
    progress: bool,
) -> list[Hybrid]:
    """The hybrids, with each NR run among them hybridized as the form needs."""
    has_runs = any(isinstance(source, NRWaveform) for source in sources)
    if inspiral and not has_runs:
        raise InputError("hybrids have their own inspirals; leave out --inspiral")
    hybrids = []
    for source in track(sources, "hybrids", progress and has_runs):
        if isinstance(source, NRWaveform):
            hybrids.append(hybrid_for(form, source, modes=modes, inspiral=inspiral))
        else:
            hybrids.append(source)
    return hybrids


def calibrate(
    hybrids: Sequence[Hybrid | NRWaveform],
    *,
    form: str = "paper",
    noise: "NoiseSource | None" = None,
    low_frequency_cutoff: Cutoff = None,
    high_frequency_cutoff: Cutoff = None,
    total_masses: Sequence[float] | None = None,
    reparametrise: bool = False,
    progress: bool = False,
    modes: Any = None,
    dominant_mode: PathLike | Family | None = None,
    extend: PathLike | Family | None = None,
    inspiral: str | None = None,
    description: str | None = None,
) -> Calibration:
    """Fit a two-parameter family to hybrids.

    The fit maximises the mean match over the hybrids and the total masses. The plus
    form also fits each higher mode that hybrids of two or more mass ratios hold. For
    those, a stand-in serves only beyond the mass ratios of the other hybrids.
    If the hybrids go beyond a mass ratio of 20, each polynomial of the plus form gains
    a correction that starts smoothly at 10.

    Parameters
    ----------
    hybrids : sequence of Hybrid or NRWaveform
        Of three or more mass ratios. For the plus form, a mass ratio may repeat. An NR
        run is hybridized as the form needs, or serves whole if it is long.
    form : {"paper", "plus"}
        The paper's ten-parameter form, or the extended one. The second wants hybrids
        with an EOB inspiral and NR's amplitude, or long runs that keep their own.
    noise : NoiseCurve, or anything that `noise.noise_curve` takes, optional
        The weight: by default white for the paper's form, and
        ``aLIGOZeroDetHighPower`` for the plus form. Of a network, the harmonic mean of
        the PSDs is used.
    low_frequency_cutoff, high_frequency_cutoff : float or mapping, optional
        In Hz, for all detectors or for each; by default those of `noise`.
    total_masses : sequence of float, optional
        In solar masses. From 20 Hz, the default is 20 to 200 for the paper's form and
        6 to 400 for the plus form, as far as the hybrids reach.
    reparametrise : bool
        Relabel the paper's form with the masses that each template recovers best,
        which removes the bias that is left (Ajith et al., Section IV A).
    progress : bool
        Show progress bars on a terminal.
    modes : sequence or "all", optional
        The modes to fit, such as ``[22, 33]``; by default all that the hybrids hold.
        Of NR runs the default is (2,2) alone, unless `dominant_mode` or `extend` calls
        for more.
    dominant_mode : str, path-like or Family, optional
        Keep the (2,2) mode of this family, such as ``"PhenomNonSpinPlus"`` or a
        calibration file, and fit only the higher modes.
    extend : str, path-like or Family, optional
        Keep this family of the plus form as it is up to a mass ratio of 10, and fit
        its modes only beyond that, where all the hybrids must lie.
    inspiral : str, optional
        The LAL approximant to join each NR run to, however long the run is, or
        ``"none"`` to let each serve whole.
    description : str, optional
        Words for the family's provenance, such as what the runs are.

    Returns
    -------
    Calibration

    Examples
    --------
    >>> from pycbc_phenomnonspin import calibration, hybrid, nr
    >>> hybrids = [hybrid.hybridize(nr.stand_in("IMRPhenomT", q)) for q in (1, 2, 3)]
    >>> result = calibration.calibrate(hybrids, total_masses=[100])
    >>> result.family.mass_ratio_range
    (1.0, 3.0)
    >>> all(fit.retests[0].faithfulness > 0.98 for fit in result.fits)
    True
    """
    check_form(form)
    curve = noise_curve(
        DEFAULT_NOISE[form] if noise is None else noise,
        low_frequency_cutoff=low_frequency_cutoff,
        high_frequency_cutoff=high_frequency_cutoff,
    )
    kept = named_family(dominant_mode)
    base = named_family(extend)
    run_modes = modes_for_runs(form, modes, kept is not None, base)
    fitter = Fitter(
        _as_hybrids(list(hybrids), form, run_modes, inspiral, progress),
        form,
        curve,
        total_masses=total_masses,
        reparametrise=reparametrise,
        progress=progress,
        modes=modes,
        dominant_mode=kept,
        extend=base,
    )
    family = fitter.family()
    notes = list(fitter.notes())
    for note in notes:
        warn(note)
    dominant = without_warnings(
        Family(form, family.coefficients, family.mass_ratio_range)
    )
    fits = [
        _test(fitter, one, dominant) for one in track(fitter.hybrids, "tests", progress)
    ]
    family.provenance.update(
        software=f"pycbc_phenomnonspin {__version__}",
        noise=fitter.noise.name,
        low_frequency_cutoff=fitter.noise.low_frequency_cutoff,
        total_masses=fitter.total_masses,
        hybrids=list(map(_summary, fits)),
    )
    if fitter.sources:
        family.provenance["mode_sources"] = {
            mode_name(mode): list(map(fitter.hybrids.index, sources))
            for mode, sources in fitter.sources.items()
        }
    if kept is not None:
        family.provenance["dominant_mode"] = {"kept_from": kept.name, **kept.provenance}
    if base is not None:
        # If the family was extended before, that part of it is now replaced.
        origin = {"kept_from": base.name, **base.provenance}
        family.provenance["extended"] = base.provenance.get("extended", origin)
    if notes:
        family.provenance["notes"] = notes
    if description:
        family.provenance["description"] = description
    return Calibration(family, tuple(fits), fitter.noise, fitter.total_masses)
