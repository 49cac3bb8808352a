"""Our approximants as a source model for bilby. Neither bilby nor PyCBC is imported."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ._support.units import ComplexArray, FloatArray
from .errors import BinaryError, InputError, finite, positive, suggestion
from .model import Family, get_family, request

__all__ = ["binary_black_hole"]

_DEFAULTS = {
    "waveform_approximant": "PhenomNonSpinPlus",
    "calibration_file": None,
    "reference_frequency": 50.0,
    "minimum_frequency": 20.0,
    "maximum_frequency": math.inf,
    "mode_array": None,
    "catch_waveform_errors": False,
    # With no spin and no tides, every order of theirs gives the same waveform.
    "pn_spin_order": -1,
    "pn_tidal_order": -1,
    "pn_phase_order": -1,
    "pn_amplitude_order": 0,
    # bilby's relative-binning likelihood sets these two, and multiband the last.
    "fiducial": 0,
    "frequency_bin_edges": None,
    "frequencies": None,
}
# The post-Newtonian orders by which bilby asks for a model with no term left out.
_FULL_ORDERS = {"pn_phase_order": (-1,), "pn_amplitude_order": (0, -1)}


def _checked_arguments(given: dict[str, Any]) -> dict[str, Any]:
    """All the waveform arguments. As in bilby, None stands for the default."""
    arguments = dict(_DEFAULTS)
    for name, value in given.items():
        if value is None:
            continue
        if name not in _DEFAULTS:
            raise InputError(
                f"the waveform argument {name} means nothing to pycbc_phenomnonspin's "
                f"approximants{suggestion(name, _DEFAULTS) or '; leave it out'}"
            )
        arguments[name] = value
    for name, orders in _FULL_ORDERS.items():
        if arguments[name] not in orders:
            raise InputError(
                f"{name} = {arguments[name]}, but a fitted model cannot stop at a "
                "post-Newtonian order; leave it out"
            )
    return arguments


def _chosen_frequencies(arguments: dict[str, Any]) -> FloatArray | None:
    """The frequencies that a likelihood asks for in place of the whole grid, if any."""
    edges, banded = arguments["frequency_bin_edges"], arguments["frequencies"]
    if edges is not None and banded is not None:
        raise InputError(
            "the waveform arguments hold both frequency_bin_edges and frequencies; "
            "give each likelihood its own waveform generator and dict of arguments"
        )
    chosen = banded if edges is None else edges
    return None if chosen is None or arguments["fiducial"] else np.asarray(chosen)


def _modes(mode_array: Any) -> list[tuple[int, int]] | None:
    """Pairs of integers; from a configuration file they come as text."""
    if mode_array is None:
        return None
    try:
        return [(int(str(ell)), int(str(m))) for ell, m in mode_array]
    except (TypeError, ValueError):
        raise InputError(
            f"mode_array = {mode_array!r}; pass pairs of integers, as [[2, 2], [2, -2]]"
        ) from None


def _ascending_grid(frequency_array: Any) -> FloatArray:
    grid = request.real_array("frequency_array", frequency_array)
    if grid.ndim != 1 or not (grid[1:] >= grid[:-1]).all():
        raise InputError("frequency_array is not one ascending row of numbers; sort it")
    return grid


def _band(arguments: dict[str, Any]) -> tuple[float, float]:
    start = finite("minimum_frequency", arguments["minimum_frequency"])
    end = arguments["maximum_frequency"]
    end = end if end == math.inf else finite("maximum_frequency", end)
    if start >= end:
        raise InputError(
            f"the band from {start:g} to {end:g} Hz is empty; pass a minimum_frequency "
            "below the maximum_frequency"
        )
    return start, end


def _proposed(check: Callable[[str, Any], float], **values: Any) -> list[float]:
    """A sampler's values, checked under the names that bilby gives them."""
    try:
        return [check(name, value) for name, value in values.items()]
    except InputError as error:
        raise BinaryError(*error.args) from None


def _refuse_below_band(family: Family, masses: list[float], start: float) -> None:
    if (end := family.end_frequency(*masses)) <= start:
        raise BinaryError(
            f"{family.name} with mass_1 = {masses[0]:g} and mass_2 = {masses[1]:g} "
            f"ends at {end:g} Hz, below minimum_frequency = {start:g} Hz; lower that "
            "or the masses, or set catch_waveform_errors"
        )


def binary_black_hole(
    frequency_array: FloatArray,
    mass_1: float,
    mass_2: float,
    luminosity_distance: float,
    a_1: float,
    tilt_1: float,
    phi_12: float,
    a_2: float,
    tilt_2: float,
    phi_jl: float,
    theta_jn: float,
    phase: float,
    **kwargs: Any,
) -> dict[str, ComplexArray] | None:
    """The polarisations of a non-spinning binary, for a bilby ``WaveformGenerator``.

    It replaces `bilby.gw.source.lal_binary_black_hole`, and also that function's
    versions for the relative-binning and multiband likelihoods.

    Parameters
    ----------
    frequency_array : numpy.ndarray
        Ascending, in Hz.
    mass_1, mass_2 : float
        In solar masses, in the detector frame.
    luminosity_distance : float
        In Mpc.
    a_1, a_2 : float
        The magnitudes of the spins, which must be 0.
    tilt_1, phi_12, tilt_2, phi_jl : float
        The directions of the spins, which then have no effect.
    theta_jn, phase : float
        PyCBC's ``inclination`` and ``coa_phase``, in radians.
    **kwargs
        The generator's ``waveform_arguments``. Any that is not listed here is refused.

        - ``waveform_approximant``: one of ours; by default ``PhenomNonSpinPlus``.
        - ``calibration_file``: that of ``PhenomNonSpinCustom``.
        - ``reference_frequency``: where `phase` holds; by default 50 Hz. At 0 it holds
          at the merger.
        - ``minimum_frequency``, ``maximum_frequency``: the strain on the whole grid is
          0 outside them, by default below 20 Hz. As with LAL, the frequencies that a
          likelihood chooses are all filled.
        - ``mode_array``: pairs (l, m); by default all the approximant's modes.
        - ``catch_waveform_errors``: give None, and so a likelihood of 0, for a binary
          that is unphysical or ends below the band. A spin is still refused.
        - ``pn_spin_order``, ``pn_tidal_order``: these have nothing to act on.
        - ``pn_phase_order``, ``pn_amplitude_order``: only those that omit no term.

    Returns
    -------
    dict of str to numpy.ndarray
        ``plus`` and ``cross`` in strain/Hz.

    Examples
    --------
    >>> from bilby.gw import WaveformGenerator
    >>> from pycbc_phenomnonspin.bilby import binary_black_hole
    >>> generator = WaveformGenerator(
    ...     duration=4,
    ...     sampling_frequency=1024,
    ...     frequency_domain_source_model=binary_black_hole,
    ...     waveform_arguments={"waveform_approximant": "PhenomNonSpinHM"},
    ... )
    >>> binary = dict(mass_1=60, mass_2=12, chi_1=0, chi_2=0, theta_jn=1, phase=0)
    >>> binary["luminosity_distance"] = 500
    >>> generator.frequency_domain_strain(binary)["plus"].shape
    (2049,)
    """
    arguments = _checked_arguments(kwargs)
    family = get_family(
        arguments["waveform_approximant"], arguments["calibration_file"]
    )
    for body, spin in (1, a_1), (2, a_2):
        if spin != 0:
            raise InputError(
                f"a_{body} = {spin}, but {family.name} has no spin; fix a_{body} and "
                f"tilt_{body} at 0 in the priors, or choose another approximant"
            )
    chosen = _chosen_frequencies(arguments)
    if chosen is None:
        (start, end), frequencies = _band(arguments), _ascending_grid(frequency_array)
        band = slice(
            frequencies.searchsorted(start), frequencies.searchsorted(end, "right")
        )
    else:
        frequencies, band = chosen, slice(None)
    plus, cross = (np.zeros(len(frequencies), complex) for _ in range(2))
    f_ref = request.zero_or_positive(
        "reference_frequency", arguments["reference_frequency"]
    )
    modes = _modes(arguments["mode_array"])
    try:
        masses = _proposed(positive, mass_1=mass_1, mass_2=mass_2)
        (distance,) = _proposed(positive, luminosity_distance=luminosity_distance)
        inclination, coa_phase = _proposed(finite, theta_jn=theta_jn, phase=phase)
        family.polarizations(
            frequencies[band],
            masses[0],
            masses[1],
            distance,
            inclination=inclination,
            coa_phase=coa_phase,
            f_ref=f_ref,
            mode_array=modes,
            out=(plus[band], cross[band]),
        )
        # A first sample of 0 suggests a binary that ends below the band. At the
        # frequencies that a likelihood chooses, LAL returns such zeros with no error.
        if not plus[band][:1].any():
            if chosen is None:
                _refuse_below_band(family, masses, start)
            elif arguments["catch_waveform_errors"]:
                _refuse_below_band(family, masses, chosen.min(initial=math.inf))
    except BinaryError:
        if arguments["catch_waveform_errors"]:
            return None
        raise
    return {"plus": plus, "cross": cross}
