"""A waveform model by its name, and one binary's waveform under it."""

import functools
import math
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.files import PathLike
from .._support.lal import quiet_lal
from .._support.units import ComplexArray, FloatArray
from ..errors import InputError, suggestion
from ..model import APPROXIMANTS, Family, as_family, refuse_unused_calibration, request
from .parameters import (
    BAND,
    MASSES,
    Columns,
    Row,
    check_row,
    has_several_chirps,
    in_pycbcs_types,
    rows_of,
)
from .pycbc_routes import NOTHING, Pair, PyCBCWaveform, lal_number

# A family takes the first. The second choose among what it does not have, and its
# entry points ignore them too. Any other parameter is refused.
_FAMILY_TAKES = frozenset(
    {"distance", "inclination", "coa_phase", "f_ref", "long_asc_nodes", "mode_array"}
)
_FAMILY_IGNORES = frozenset(
    {
        f"{kind}_order"
        for kind in ("phase", "amplitude", "spin", "tidal", "eccentricity")
    }
    | {"frame_axis", "modes_choice", "side_bands", "mean_per_ano", "numrel_data"}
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


def _pycbc() -> Any:
    """PyCBC's waveforms, imported only when needed, since that takes seconds."""
    from pycbc.waveform import waveform

    return waveform


def detector_strain(plus: Any, cross: Any, polarization: float) -> Any:
    """The strain in a detector under the source, with `pycbc_banksim`'s angle."""
    if not polarization:
        return plus
    return plus * math.cos(2 * polarization) - cross * math.sin(2 * polarization)


class Approximant:
    """A waveform model, by its PyCBC name or as a `Family`.

    Attributes
    ----------
    name : str
    family : Family or None
        None for an approximant that is not ours.
    is_time_domain : bool
        Whether it is made in time and transformed, which is slow.
    has_higher_modes : bool
        Whether it may have any.
    is_plugin : bool
        Whether it is neither ours nor LAL's, and may read any column of a row.
    """

    def __init__(
        self, approximant: "str | Family", calibration_file: PathLike | None = None
    ) -> None:
        self.family: Family | None = None
        self.is_time_domain = self.is_plugin = False
        if isinstance(approximant, str):
            # PyCBC's interpolated versions only save it time.
            approximant = approximant.removesuffix("_INTERP")
        if isinstance(approximant, Family) or approximant in APPROXIMANTS:
            self.family = as_family(approximant, calibration_file)
            self.name = self.family.name
            self.has_higher_modes = len(self.family.modes) > 1
            return
        self.name = approximant
        self.has_higher_modes = not _ONE_MODE.match(approximant)
        if approximant != "SPAtmplt" and lal_number(approximant) is None:
            waveform = _pycbc()
            known = {*waveform.fd_approximants(), *waveform.td_approximants()}
            if approximant not in known:
                hint = suggestion(approximant, {*known, "SPAtmplt"})
                raise InputError(
                    f"PyCBC has no approximant {approximant!r}"
                    + (hint or f"; try {APPROXIMANTS[2]}")
                )
            from_td = waveform.get_fd_waveform_from_td
            self.is_time_domain = waveform.cpu_fd.get(approximant, from_td) is from_td
            self.is_plugin = not self.is_time_domain or (
                waveform.cpu_td[approximant] is not waveform.cpu_td["TaylorT4"]
            )
        refuse_unused_calibration(approximant, calibration_file)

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
        points = request.checked_frequencies(
            frequencies, allow_zero=self.family is not None
        )
        row = {"mass1": mass1, "mass2": mass2, **params}
        return Waveform(self, row, float(points[0])).polarizations(points)

    def waveform(self, row: Row, lowest: float) -> "Waveform":
        """One binary, to be sampled on any grids from `lowest` Hz up.

        Its spins and phase hold at its ``f_ref``, or else where it starts, as in LAL.
        """
        if self.family is None and not row.get("f_ref"):
            row = {**row, "f_ref": row.get("f_lower") or lowest}
        return Waveform(self, row, lowest)

    def strains(
        self, frequencies: FloatArray, columns: Columns, indices: Any, lowest: float
    ) -> ComplexArray:
        """What `waveform` gives, for some rows of a table; a family's all at once."""
        family = self.family
        if family is None or self.has_higher_modes or set(columns) - {*MASSES, *BAND}:
            rows = rows_of(columns, indices)
            return np.array([self.waveform(row, lowest)(frequencies) for row in rows])
        strains = family.strain(frequencies, *(columns[m][indices] for m in MASSES))
        if "f_lower" in columns:
            strains[frequencies < columns["f_lower"][indices, None]] = 0
        if "f_final" in columns:
            end = columns["f_final"][indices, None]
            strains[(frequencies >= end) & (end > 0)] = 0
        return strains


class Waveform:
    """A function from ascending frequencies in Hz to one binary's strain."""

    def __init__(self, approximant: Approximant, row: Row, lowest: float) -> None:
        check_row(row)
        self._approximant = approximant
        self._params = params = in_pycbcs_types(row)
        if approximant.family is not None:
            for name in params.keys() - _FOR_ANY_MODEL - _FAMILY_TAKES:
                if params[name] and name not in _FAMILY_IGNORES:
                    raise InputError(
                        f"{approximant.name} has no {name}; choose another "
                        "approximant, such as IMRPhenomXAS"
                    )
        elif approximant.name == "SPAtmplt":
            self._params = {name: params[name] for name in params.keys() & _SPA_TAKES}
            self._params["approximant"] = "TaylorF2"
        else:
            params["approximant"] = approximant.name
        if "f_final_func" in self._params:
            self._params["f_final"] = _named_cutoff(self._params)
            del self._params["f_final_func"]
        self._lowest = max(lowest, self._params.get("f_lower") or 0)

    @functools.cached_property
    def _in_pycbc(self) -> PyCBCWaveform:
        """The routes to it through PyCBC, if it is not ours."""
        model = self._approximant
        several = has_several_chirps(self._params, model.has_higher_modes)
        return PyCBCWaveform(self._params, self._lowest, model.is_time_domain, several)

    def __call__(self, frequencies: FloatArray) -> ComplexArray:
        """The strain at 1 Mpc in a detector under the source."""
        angle = self._params.get("polarization", 0)
        return detector_strain(*self.polarizations(frequencies), angle)

    def polarizations(self, frequencies: FloatArray) -> Pair:
        """h+ and hx; 0 outside the row's ``f_lower`` and ``f_final``."""
        params, family = self._params, self._approximant.family
        first = frequencies.searchsorted(self._lowest * (1 - 1e-12))
        last = frequencies.searchsorted(params.get("f_final") or math.inf)
        points = frequencies[first:last]
        if family is None:
            pair = self._from_pycbc(points)
        else:
            taken = {name: params[name] for name in params.keys() & _FAMILY_TAKES}
            masses = params["mass1"], params["mass2"]
            pair = family.polarizations(points, *masses, **taken)
        plus, cross = np.zeros((2, len(frequencies)), complex)
        plus[first : first + len(pair[0])], cross[first : first + len(pair[1])] = pair
        return plus, cross

    def _from_pycbc(self, points: FloatArray) -> Pair:
        try:
            with quiet_lal():
                plus, cross = self._in_pycbc(points)
        except _pycbc().NoWaveformError:
            return NOTHING
        except KeyError as error:
            cause = f"it needs the parameter {error}"
        except (
            _pycbc().FailedWaveformError,
            RuntimeError,
            ValueError,
            TypeError,
        ) as error:
            if self._in_pycbc.is_past_ringdown():
                return NOTHING
            cause = str(error)
        else:
            if np.isfinite(np.vdot(plus, cross)):
                return plus, cross
            cause = "its samples are not finite"
        values = ", ".join(
            f"{name} = {value:g}" if isinstance(value, float) else f"{name} = {value}"
            for name, value in self._params.items()
            if name not in ("approximant", "f_ref", "coa_phase", "polarization")
        )
        raise InputError(
            f"{self._approximant.name} cannot be made for {values} from "
            f"{self._lowest:g} Hz ({cause}); choose other values or another "
            "approximant, and check that any data files it needs are in LAL_DATA_PATH"
        )


def _named_cutoff(params: dict[str, Any]) -> float:
    from pycbc.pnutils import named_frequency_cutoffs

    name = params["f_final_func"]
    if name not in named_frequency_cutoffs:
        raise InputError(
            f"f_final_func = {name!r} is none of PyCBC's cutoffs"
            + (suggestion(name, named_frequency_cutoffs) or "; try SchwarzISCO")
        )
    return float(named_frequency_cutoffs[name]({**_pycbc().default_args, **params}))
