"""A noise curve from whatever a caller gives: one source, or a network of them."""

import copy
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from ..errors import InputError
from ._curve import NoiseCurve, band_within, restricted
from ._detectors import SPACE_PREFIXES, check_prefix
from ._models import model_curve
from ._network import network_curve
from ._samples import Samples, curve_from_samples

if TYPE_CHECKING:
    from pycbc.types import FrequencySeries

NoiseSource: TypeAlias = (
    "str | FrequencySeries | NoiseCurve | Mapping[str, Any] | Sequence[Any]"
)
"""Anything that `noise_curve` takes."""
Cutoff: TypeAlias = float | Mapping[str, float] | None
"""In Hz: for all detectors, or for each by its name."""

DEFAULT_MODEL = "aLIGOZeroDetHighPower"


class _Detector(NamedTuple):
    """One member of a network, as the caller gave it."""

    name: str
    source: str | NoiseCurve
    has_prefix: bool


def _from_series(series: Any) -> NoiseCurve:
    if not hasattr(series, "sample_frequencies") or series.kind == "complex":
        raise InputError(
            f"this {type(series).__name__} is no noise curve; pass a model's name, a "
            "real FrequencySeries, or the result of read_psd_file or read_asd_file"
        )
    values = np.array(series.numpy(), float)
    frequencies = np.arange(len(values)) * float(series.delta_f)
    return curve_from_samples("FrequencySeries", Samples(frequencies, values), "PSD")


def _single_curve(
    source: str | NoiseCurve,
    low: float | None,
    high: float | None,
    options: Mapping[str, Any],
) -> NoiseCurve:
    if isinstance(source, str):
        curve = model_curve(source, low, high, options)
        curve.model = source
        return curve
    return restricted(source, low, high)


def _detectors(source: Any) -> list[_Detector]:
    """The detectors in a source, in order. A sequence may hold networks."""
    if isinstance(source, str):
        return [_Detector(source, source, has_prefix=False)]
    if isinstance(source, NoiseCurve):
        members = source.detectors or {source.name: source}
        is_mapping_of_one = len(source.detectors) == 1
        return [
            _Detector(name, curve, has_prefix=is_mapping_of_one or name != curve.name)
            for name, curve in members.items()
        ]
    if isinstance(source, Mapping):
        return [_with_prefix(prefix, one) for prefix, one in source.items()]
    if isinstance(source, Sequence) and not isinstance(source, bytes):
        return [detector for one in source for detector in _detectors(one)]
    return _detectors(_from_series(source))


def _with_prefix(prefix: str, source: Any) -> _Detector:
    check_prefix(prefix)
    found = _detectors(source)
    if len(found) != 1:
        raise InputError(f"{prefix} is given {len(found)} noise curves; pass one")
    return _Detector(prefix, found[0].source, has_prefix=True)


def _check_names(detectors: list[_Detector], *cutoffs: Cutoff) -> None:
    if not detectors:
        raise InputError("the list of noise curves is empty; pass one or more")
    names = [detector.name for detector in detectors]
    for name, _, has_prefix in detectors:
        if has_prefix and names.count(name) > 1:
            raise InputError(
                f"the detector {name} is given twice or more; give each prefix once"
            )
    for cutoff in cutoffs:
        for name in cutoff if isinstance(cutoff, Mapping) else ():
            if name not in names:
                raise InputError(
                    f"a cutoff is given for {name}, but the noise curves are those of "
                    f"{', '.join(names)}; give {name} a curve, or leave its cutoff out"
                )


def _cutoff_of(name: str, cutoff: Cutoff) -> float | None:
    return cutoff.get(name) if isinstance(cutoff, Mapping) else cutoff


def _narrowing_cutoffs(
    network: NoiseCurve, low: Cutoff, high: Cutoff
) -> tuple[Cutoff, Cutoff]:
    """Cutoffs for all of a network, as cutoffs for those detectors that they narrow.

    A detector whose own band is narrower already then stays as it is, and is not
    warned about again.
    """
    start, end = band_within(
        network,
        None if isinstance(low, Mapping) else low,
        None if isinstance(high, Mapping) else high,
    )
    curves = network.detectors.items()
    if not isinstance(low, Mapping):
        low = {name: start for name, c in curves if start > c.low_frequency_cutoff}
    if not isinstance(high, Mapping):
        high = {name: end for name, c in curves if end < c.high_frequency_cutoff}
    return low, high


def _add(curves: dict[str, NoiseCurve], name: str, curve: NoiseCurve) -> None:
    """Add a detector's curve. One that has the name of another gets a number."""
    unique_name = name
    number = 1
    while unique_name in curves:
        number += 1
        unique_name = f"{name} ({number})"
    if unique_name != name:
        curve = copy.copy(curve)
        curve.name = unique_name
    if name in SPACE_PREFIXES:
        curve = copy.copy(curve)
        curve.is_space = True
    curves[unique_name] = curve


def noise_curve(
    source: NoiseSource,
    *,
    low_frequency_cutoff: Cutoff = None,
    high_frequency_cutoff: Cutoff = None,
    model_options: Mapping[str, Any] | None = None,
) -> NoiseCurve:
    """Make the noise curve of one detector, or of a network.

    Parameters
    ----------
    source : str, pycbc.types.FrequencySeries, NoiseCurve, mapping or sequence
        One of `model_names`, or a one-sided PSD in 1/Hz. For a network, a mapping from
        prefixes such as ``"H1"`` to such sources, or a sequence of them.
    low_frequency_cutoff, high_frequency_cutoff : float or mapping, optional
        The band in Hz: for all detectors, or for each by its name. A series or curve
        keeps its own by default, and is never extrapolated. Models start at 20 Hz,
        except ``InitialLIGO2007`` (40 Hz), ``AdvancedLIGO2007`` (10 Hz), Einstein
        Telescope and Cosmic Explorer (5 Hz) and the space detectors (0.1 mHz).
    model_options : mapping, optional
        Keywords for PyCBC's space models, such as ``{"tdi": "2.0"}``.

    Returns
    -------
    NoiseCurve
        For a network, the harmonic mean of the PSDs, as in `pycbc_average_psd`; its
        `detectors` are the curves themselves. A detector counts as infinitely noisy
        outside its own band.

    Examples
    --------
    >>> from pycbc_phenomnonspin.noise import noise_curve
    >>> curve = noise_curve("AdvancedLIGO2007", low_frequency_cutoff=15)
    >>> curve
    <NoiseCurve AdvancedLIGO2007, 15 to 32768 Hz>
    >>> print(f"{curve.psd(100):.1e}")
    8.2e-48
    >>> network = noise_curve(
    ...     {"H1": curve, "V1": "AdvVirgo"}, low_frequency_cutoff={"V1": 25}
    ... )
    >>> network
    <NoiseCurve harmonic mean of H1:AdvancedLIGO2007, V1:AdvVirgo, 15 to 32768 Hz>
    >>> network.detectors["V1"]
    <NoiseCurve AdvVirgo, 25 to 32768 Hz>
    """
    low, high = low_frequency_cutoff, high_frequency_cutoff
    detectors = _detectors(source)
    _check_names(detectors, low, high)
    if model_options and not any(isinstance(one.source, str) for one in detectors):
        raise InputError("model_options apply only to a model's name; leave them out")
    if isinstance(source, NoiseCurve) and source.detectors:
        low, high = _narrowing_cutoffs(source, low, high)
        if not low and not high:
            return source

    curves: dict[str, NoiseCurve] = {}
    for name, given, _ in detectors:
        band = _cutoff_of(name, low), _cutoff_of(name, high)
        _add(curves, name, _single_curve(given, *band, model_options or {}))
    if len(detectors) == 1 and not detectors[0].has_prefix:
        return curves[detectors[0].name]
    return network_curve(curves)
