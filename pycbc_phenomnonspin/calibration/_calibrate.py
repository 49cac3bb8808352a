"""The whole procedure: fit a family, test it again, and cross-validate it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .._support.modes import mode_name
from .._support.progress import track
from .._version import __version__
from ..comparison import compare
from ..hybrid import Hybrid
from ..model import Family, PaperParameters, as_family, without_warnings
from ..noise import NoiseCurve
from ..overlap import BestFit
from ._fitter import Fitter
from ._matches import faithfulness, whole_matches


@dataclass(frozen=True, eq=False)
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
        The two-parameter family against this hybrid, at each total mass.
    left_out_family : Family
        The family fitted to the hybrids of other mass ratios.
    left_out_faithfulness : tuple of float
        That family's match with this hybrid, at each total mass. Like the figures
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
    left_out_family: Family = field(repr=False)
    left_out_faithfulness: tuple[float, ...]
    left_out_whole_matches: dict[float, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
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


def summary(fit: HybridFit) -> dict[str, Any]:
    """One hybrid's origin, and its worst figures over the masses."""
    hybrid = fit.hybrid
    return {
        "mass_ratio": hybrid.mass_ratio,
        "source": hybrid.source,
        "is_stand_in": hybrid.is_stand_in,
        "notes": hybrid.notes,
        "inspiral": hybrid.inspiral,
        "window": hybrid.window,
        "amplitude": hybrid.amplitude,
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


def calibrate(
    hybrids: Sequence[Hybrid],
    *,
    form: str = "paper",
    noise: Any = None,
    low_frequency_cutoff: float | None = None,
    total_masses: Sequence[float] | None = None,
    reparametrise: bool = False,
    progress: bool = False,
    modes: Any = None,
    dominant_mode: str | Family | None = None,
) -> Calibration:
    """Fit a two-parameter family to hybrids.

    The fit maximises the mean match over the hybrids and the total masses. The plus
    form also fits each higher mode that hybrids of two or more mass ratios hold. For
    those, a stand-in serves only beyond the mass ratios of the other hybrids.

    Parameters
    ----------
    hybrids : sequence of Hybrid
        Of three or more mass ratios. For the plus form, a mass ratio may repeat.
    form : {"paper", "plus"}
        The paper's ten-parameter form, or the extended one. The second wants hybrids
        with an EOB inspiral and NR's amplitude.
    noise : NoiseCurve, str or pycbc.types.FrequencySeries, optional
        The weight: by default white for the paper's form, and
        ``aLIGOZeroDetHighPower`` for the plus form.
    low_frequency_cutoff : float, optional
        In Hz; by default that of `noise`.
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
    dominant_mode : str or Family, optional
        Keep the (2,2) mode of this family, such as ``"PhenomNonSpinPlus"``, and fit
        only the higher modes.

    Returns
    -------
    Calibration
    """
    kept = None if dominant_mode is None else as_family(dominant_mode, None)
    fitter = Fitter(
        hybrids,
        form,
        noise,
        low_frequency_cutoff,
        total_masses,
        reparametrise,
        progress,
        modes,
        kept,
    )
    family, masses, curve = fitter.family(), fitter.total_masses, fitter.noise
    notes = fitter.higher.notes(family.mass_ratio_range)
    dominant = without_warnings(
        Family(form, family.coefficients, family.mass_ratio_range)
    )
    fits = []
    for index, hybrid in enumerate(track(fitter.hybrids, "tests", progress)):
        only_22 = replace(hybrid, higher_modes={}) if hybrid.higher_modes else hybrid
        left_out = fitter.family(without=index)
        own_fit = fitter.ten_parameter_fits[index] if form == "paper" else (None, None)
        fits.append(
            HybridFit(
                hybrid,
                own_fit[0],
                own_fit[1],
                tuple(compare([only_22], dominant, curve, total_masses=masses)),
                left_out,
                tuple(faithfulness(left_out, hybrid, mass, curve) for mass in masses),
                whole_matches(left_out, hybrid, masses, curve),
            )
        )
    family.provenance.update(
        software=f"pycbc_phenomnonspin {__version__}",
        noise=curve.name,
        low_frequency_cutoff=curve.low_frequency_cutoff,
        total_masses=masses,
        hybrids=[summary(fit) for fit in fits],
    )
    if fitter.higher.sources:
        family.provenance["mode_sources"] = {
            mode_name(mode): [fitter.hybrids.index(hybrid) for hybrid in hybrids]
            for mode, hybrids in fitter.higher.sources.items()
        }
    if kept is not None:
        family.provenance["dominant_mode"] = {"kept_from": kept.name, **kept.provenance}
    if notes:
        family.provenance["notes"] = notes
    return Calibration(family, tuple(fits), curve, masses)
