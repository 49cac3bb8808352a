"""The parameters of a calibration against eta, or its modes."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from .._support import units
from .._support.modes import mode_name
from ..calibration import Calibration, table_values
from ..model import HIGH, Family, value_of, without_warnings
from . import _style

_COLUMNS = 4
# Patterns of coefficients' names, and their axes' labels. The first that fits holds.
_LABELS = {
    r"sigma": r"$\\pi M \\sigma$",
    r"f_(\w+)": r"$\\pi M f_\\mathrm{\1}$",
    r"psi_(\d+)": r"$\\eta\\,\\psi_{\1}$ (rad)",
    r".*width": r"$\\pi M$ \g<0>",
    r"(psi|plunge_phase).*": r"$\\eta$ \g<0> (rad)",
    r"peak_to_ring": r"\g<0> ($M$)",
    r".*phase.*": r"\g<0> (rad)",
}


def _label(name: str) -> str:
    found = ((re.fullmatch(pattern, name), label) for pattern, label in _LABELS.items())
    return next((match.expand(label) for match, label in found if match), name)


def plot_parameters(
    family: Family,
    points: Mapping[float, Mapping[str, float]],
    others: Mapping[str, Sequence[Family]],
    names: Sequence[str],
    title: str = "",
) -> Figure:
    """Each named polynomial of `family`, with values by eta and labelled rivals."""
    columns = 3 if len(names) == 6 else _COLUMNS
    figure, panels = _style.new_panels(len(names), columns, (3.1, 2.7))
    highest, lowest = units.eta_from_mass_ratio(np.array(family.mass_ratio_range))
    eta = np.linspace(lowest, highest, 100)
    for axes, name in zip(panels, names, strict=True):
        for label, group in others.items():
            for other in group:
                values = value_of(other.coefficients, name, eta)
                axes.plot(eta, values, "--", color=_style.COLOURS[4], lw=1, label=label)
        values = value_of(family.coefficients, name, eta)
        axes.plot(eta, values, color=_style.COLOURS[0], label="Fitted polynomial")
        if known := {at: row[name] for at, row in points.items() if name in row}:
            axes.plot(
                known.keys(), known.values(), "ko", ms=4, label="One hybrid's best fit"
            )
        axes.set(xlabel=r"$\eta$", ylabel=_label(name))
    _style.shared_legend(figure, ncols=3)
    if title:
        figure.suptitle(title)
    return figure


def _plot_modes(calibration: Calibration) -> Figure:
    """Each mode's amplitude over its hybrids', and the tests of whole signals."""
    family, fits = without_warnings(calibration.family), calibration.fits
    has_tests = any(fit.left_out_whole_matches for fit in fits)
    figure, panels = _style.new_panels(
        len(family.modes) + has_tests, _COLUMNS, (3.4, 2.9)
    )
    ratios = [fit.hybrid.mass_ratio for fit in fits]
    scale = ScalarMappable(LogNorm(min(ratios), max(ratios)), _style.COLOUR_MAP)
    colours = scale.to_rgba(np.array(ratios))
    sources = family.provenance.get("mode_sources", {})
    mf = np.geomspace(5e-3, 0.32, 500)
    to_units_of_mass = units.MEGAPARSEC_SECONDS / units.SOLAR_MASS_SECONDS**2
    for axes, mode in zip(panels, family.modes, strict=False):
        for index in sources.get(mode_name(mode), range(len(fits))):
            hybrid = fits[index].hybrid
            binary = units.component_masses(1.0, hybrid.mass_ratio)
            fitted = family.amplitude(mf / units.SOLAR_MASS_SECONDS, *binary, mode=mode)
            for amplitude, style in (
                (hybrid.spectrum(mf, mode)[0], {"lw": 3, "alpha": 0.3}),
                (fitted * to_units_of_mass, {"lw": 0.8}),
            ):
                shown = np.where(amplitude > 0, amplitude * mf ** (7 / 6), np.nan)
                axes.loglog(mf, shown, color=colours[index], **style)
        top = axes.dataLim.y1
        axes.set(title=f"Mode {mode}", xlabel="$Mf$", ylim=(1e-3 * top, 2 * top))
        axes.set_ylabel(r"$(Mf)^{7/6}\,|h|\,D / M^2$")
    if has_tests:
        last = panels[-1]
        for fit, colour in zip(fits, colours, strict=True):
            matches = fit.left_out_whole_matches
            mismatches = [max(1 - value, 1e-7) for value in matches.values()]
            last.plot(matches.keys(), mismatches, ".-", color=colour)
        last.set(yscale="log", title="Whole signal at 60°, when left out")
        last.set(xlabel=f"Total mass ({_style.SOLAR_MASS})", ylabel="Mismatch")
    bar = figure.colorbar(scale, ax=figure.axes, label="Mass ratio", aspect=40)
    _style.plain_log_ticks(bar.ax.yaxis, (1, 2, 3, 5))
    stand_ins = any(fit.hybrid.is_stand_in for fit in fits)
    figure.suptitle(
        f"The fit (thin) and its {len(fits)} hybrids (thick)"
        + ", with stand-ins for NR" * stand_ins
    )
    return figure


def plot_calibration(calibration: Calibration) -> Figure:
    """Plot each parameter against eta, and how it moves when a hybrid is left out.

    With higher modes, plot each mode over its hybrids' and the whole signals' mismatch.

    Parameters
    ----------
    calibration : Calibration

    Returns
    -------
    matplotlib.figure.Figure
    """
    family, fits = calibration.family, calibration.fits
    if len(family.modes) > 1:
        return _plot_modes(calibration)
    points = {
        fit.hybrid.eta: table_values(fit.parameters, fit.hybrid.eta)
        for fit in fits
        if fit.parameters is not None
    }
    stand_ins = any(fit.hybrid.is_stand_in for fit in fits)
    return plot_parameters(
        family,
        points,
        {"With one hybrid left out": [fit.left_out_family for fit in fits]},
        [*dict.fromkeys(name.removesuffix(HIGH) for name in family.coefficients)],
        f"The {family.form} form, fitted to {len(fits)} hybrids"
        + " with stand-ins for NR" * stand_ins,
    )
