"""A waveform model, resolved from its name once, and the waveforms that it makes."""

import functools
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.files import PathLike
from .._support.units import ComplexArray, FloatArray
from ..errors import InputError, suggestion
from ..model import (
    APPROXIMANTS,
    Family,
    as_family,
    refuse_unused_calibration,
    request,
    without_warnings,
)
from .lengths import start_frequencies
from .parameters import (
    BAND,
    MASSES,
    OTHER_MODELS_OPTIONS,
    UNCUT_START,
    Row,
    check_row,
    in_pycbcs_types,
    is_modulated,
)
from .pycbc_routes import Pair, PyCBCWaveform, lal_number, pycbc_waveforms
from .time_domain import TimeDomainWaveform

# The keywords of `Family.polarizations`, and what is applied here for any model.
_FAMILY_KEYWORDS = frozenset(
    {"distance", "inclination", "coa_phase", "f_ref", "long_asc_nodes", "mode_array"}
)
_FOR_ANY_MODEL = frozenset({*MASSES, *BAND, "f_final_func", "polarization"})
# PyCBC's SPAtmplt fills only a filter's memory. It is TaylorF2 with these alone;
# even a phase_order does not change it.
_SPA_TAKES = _FOR_ANY_MODEL | {"spin1z", "spin2z", "spin_order"}
# Models known to have only the (2,2) mode. One that is missing here is only slower.
_ONE_MODE = re.compile(
    r"IMRPhenom([ABCDPT]|XAS|XP|NSBH|Pv[23])(_|$)|S?EOBNRv[1245](T|_|$)"
    r"|(Spin)?TaylorF2|SPAtmplt|EccentricFD"
)


def plain_name(name: str) -> str:
    """The model behind a name. PyCBC's interpolated versions only save it time."""
    return name.removesuffix("_INTERP")


def is_ours(name: str) -> bool:
    """Whether a name is that of one of our families."""
    return plain_name(name) in APPROXIMANTS


def detector_strain(plus: Any, cross: Any, polarization: float) -> Any:
    """The strain in a detector under the source, with `pycbc_banksim`'s angle."""
    if not polarization:
        return plus
    return plus * math.cos(2 * polarization) - cross * math.sin(2 * polarization)


class Model:
    """Anything that makes a waveform from a row of PyCBC's parameters.

    Attributes
    ----------
    name : str
    family : Family or None
        None for a model that is not one of ours.
    is_time_domain : bool
        Whether it is made in time and transformed, which is slow.
    has_higher_modes : bool
        Whether it may have any.
    is_plugin : bool
        Whether it is neither ours nor LAL's, and may read any column of a row.
    """

    name: str
    family: Family | None = None
    is_time_domain = False
    has_higher_modes = False
    is_plugin = False

    def waveform(self, row: Row, lowest: float) -> Callable[[FloatArray], ComplexArray]:
        """One binary's strain at 1 Mpc, for ascending frequencies from `lowest` Hz."""
        raise NotImplementedError


class Approximant(Model):
    """A `Family`, or any approximant that PyCBC knows by name."""

    def __init__(self, approximant: str | Family) -> None:
        if isinstance(approximant, str):
            approximant = plain_name(approximant)
        if isinstance(approximant, Family) or approximant in APPROXIMANTS:
            self.family = as_family(approximant)
            self.name = self.family.name
            self.has_higher_modes = len(self.family.modes) > 1
            return
        self.name = approximant
        waveforms = pycbc_waveforms()
        self.has_higher_modes = not _ONE_MODE.match(approximant)
        if approximant == "SPAtmplt" or lal_number(approximant) is not None:
            return
        known = {*waveforms.fd_approximants(), *waveforms.td_approximants()}
        if approximant not in known:
            hint = suggestion(approximant, {*known, "SPAtmplt"})
            raise InputError(
                f"PyCBC has no approximant {approximant!r}"
                + (hint or f"; try {APPROXIMANTS[2]}")
            )
        from_td = waveforms.get_fd_waveform_from_td
        self.is_time_domain = waveforms.cpu_fd.get(approximant, from_td) is from_td
        # One function of PyCBC's makes all of LAL's models in time.
        is_lals = waveforms.cpu_td.get(approximant) is waveforms.cpu_td["TaylorT4"]
        self.is_plugin = not (self.is_time_domain and is_lals)

    @classmethod
    def resolve(
        cls,
        approximant: str | Family,
        calibration_file: PathLike | None = None,
        mass_ratios: ArrayLike = (),
    ) -> "Approximant":
        """The model that a user names, for a public function to hand inward.

        It warns now if it extrapolates to any of `mass_ratios`, and never again.
        """
        if isinstance(approximant, str):
            approximant = plain_name(approximant)
        if isinstance(approximant, Family) or approximant in APPROXIMANTS:
            family = as_family(approximant, calibration_file)
            return cls(without_warnings(family, mass_ratios))
        model = cls(approximant)
        refuse_unused_calibration(approximant, calibration_file)
        return model

    def strain(
        self, frequencies: ArrayLike, mass1: float, mass2: float, **params: Any
    ) -> ComplexArray:
        """h+ in strain/Hz at ascending `frequencies` in Hz; 0 past its end.

        The binary is face-on at 1 Mpc, but for further PyCBC `params`. With a
        ``polarization`` it gives what `detector_strain` does. Without an ``f_ref`` the
        phase may depend on the first frequency.
        """
        if self.family is not None and not (params or self.has_higher_modes):
            return self.family.strain(frequencies, mass1, mass2)
        pair = self.polarizations(frequencies, mass1, mass2, **params)
        return detector_strain(*pair, params.get("polarization", 0))

    def polarizations(
        self, frequencies: ArrayLike, mass1: float, mass2: float, **params: Any
    ) -> Pair:
        """h+ and hx, with the arguments of `strain`."""
        allow_zero = self.family is not None
        points = request.checked_frequencies(frequencies, allow_zero)
        row = {"mass1": mass1, "mass2": mass2, **params}
        return _Waveform(self, row, float(points[0])).polarizations(points)

    def start_frequency(
        self, table: Mapping[str, Any], duration: float, lowest: float
    ) -> FloatArray:
        """Where PyCBC's length for each binary is `duration` s; at least `lowest` Hz.

        `table` holds masses and perhaps aligned spins, which broadcast. If even the
        merger is too long, the result lies past the waveform's end.
        """
        return start_frequencies(self.family or self.name, table, duration, lowest)

    def waveform(self, row: Row, lowest: float) -> "_Waveform":
        """One binary's strain at 1 Mpc, for ascending frequencies from `lowest` Hz.

        Its spins and phase hold at its ``f_ref``, or else where it starts, as in LAL.
        """
        if self.family is None and not row.get("f_ref"):
            start = row.get(UNCUT_START) or row.get("f_lower") or lowest
            row = {**row, "f_ref": start}
        return _Waveform(self, row, lowest)


class _Waveform:
    """A function from ascending frequencies in Hz to one binary's strain."""

    def __init__(self, model: Approximant, row: Row, lowest: float) -> None:
        check_row(row)
        params = in_pycbcs_types(row)
        if model.name == "SPAtmplt":
            params = {name: params[name] for name in params.keys() & _SPA_TAKES}
        if "f_final_func" in params:
            params["f_final"] = _named_cutoff(params)
            del params["f_final_func"]
        self._params = params
        self._lowest = max(lowest, params.get("f_lower") or 0)
        if UNCUT_START in params:
            # It is made from where its parameters hold, and then cut.
            params["f_lower"] = params.pop(UNCUT_START)
        made_from = max(lowest, params.get("f_lower") or 0)
        self._sample: Callable[[FloatArray], Pair]
        if model.family is None:
            modulated = is_modulated(params, model.has_higher_modes)
            route = TimeDomainWaveform if model.is_time_domain else PyCBCWaveform
            self._sample = route(model.name, params, made_from, modulated)
            return
        for name in params.keys() - _FOR_ANY_MODEL - _FAMILY_KEYWORDS:
            if params[name] and name not in OTHER_MODELS_OPTIONS:
                raise InputError(
                    f"{model.name} has no {name}; choose another approximant, such as "
                    "IMRPhenomXAS"
                )
        taken = params.keys() & {*MASSES, *_FAMILY_KEYWORDS}
        keywords = {name: params[name] for name in taken}
        self._sample = functools.partial(model.family.polarizations, **keywords)

    def __call__(self, frequencies: FloatArray) -> ComplexArray:
        """The strain at 1 Mpc in a detector under the source."""
        angle = self._params.get("polarization", 0)
        return detector_strain(*self.polarizations(frequencies), angle)

    def polarizations(self, frequencies: FloatArray) -> Pair:
        """h+ and hx; 0 outside the row's ``f_lower`` and ``f_final``."""
        first = frequencies.searchsorted(self._lowest * (1 - 1e-12))
        last = frequencies.searchsorted(self._params.get("f_final") or math.inf)
        pair = self._sample(frequencies[first:last])
        plus, cross = np.zeros((2, len(frequencies)), complex)
        for whole, part in zip((plus, cross), pair, strict=True):
            whole[first : first + len(part)] = part
        return plus, cross


def _named_cutoff(params: dict[str, Any]) -> float:
    from pycbc.pnutils import named_frequency_cutoffs

    name = params["f_final_func"]
    if name not in named_frequency_cutoffs:
        raise InputError.about(
            "f_final_func",
            f"{name!r} is none of PyCBC's cutoffs"
            + (suggestion(name, named_frequency_cutoffs) or "; try SchwarzISCO"),
        )
    defaults = pycbc_waveforms().default_args
    return float(named_frequency_cutoffs[name]({**defaults, **params}))
