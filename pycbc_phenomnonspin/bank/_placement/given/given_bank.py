"""What the engines ask of a given bank: what it matches, and what it holds already."""

import numpy as np
from numpy.typing import NDArray

from ...._approximants import BAND, DEFAULTS, MASSES, Model
from ...._support.files import PathLike
from ...._support.units import FloatArray, eta_from_mass_ratio
from ....errors import InputError, warn
from ....model import CUSTOM, Family
from ....noise import NoiseCurve
from ..._bank import Bank, approximants_of
from ..._durations import Durations
from ..._region import chirp_mass, chirp_times
from ..._search import Search
from ..._templates import templates_with

# Masses and starts this close are the same but for XML's single precision.
_SAME_MASS = 3e-7
_SAME_START = 1e-5
# An f_final above this share of a template's own end cuts nothing that counts.
_WHOLE = 0.999
# No more of our templates than this share a chirp mass to within `_SAME_MASS`.
_MOST_ALIKE = 4


class GivenBank:
    """The `bank` that the user gave, to which placement adds new templates.

    `durations` holds the new templates' family, and where each of them starts.
    Every row of `bank` names its approximant. The `calibration_file` is for rows of
    PhenomNonSpinCustom, if the new templates are of another family.

    Attributes
    ----------
    templates : Binaries
    search : Search
        It finds a signal's best template among them.
    has_sharp_edges : bool
        Whether a template may start or end abruptly inside the band.
    """

    def __init__(
        self,
        bank: Bank,
        durations: Durations,
        noise: NoiseCurve,
        calibration_file: PathLike | None,
    ) -> None:
        self.bank = bank
        family = durations.family
        is_of_family = _rows_of_family(bank, family)
        # Rows of the new templates' family are made by that very family, which may come
        # from a calibration. The other rows go by their approximant's name.
        choices = np.where(is_of_family, np.array(family), approximants_of(bank))
        if family.name == CUSTOM:
            calibration_file = None  # The family has been read from it already.
        try:
            self.templates = templates_with(bank, choices, calibration_file)
            self.search = Search(self.templates.waveforms(noise), noise)
        except InputError as error:
            raise InputError(f"the given bank cannot be used: {error}") from None

        columns = self.templates.columns
        own_starts = columns.get("f_lower", np.zeros(len(bank)))
        starts = np.maximum(own_starts, noise.low_frequency_cutoff)
        if durations.longest:
            _warn_of_long_templates(bank, starts, durations.longest)
        self.has_sharp_edges = (
            "f_final" in columns
            or starts.max() > noise.low_frequency_cutoff
            or not all(_fades_out(model) for model in self.templates.models)
        )

        rows = self._rows_like_new(is_of_family, starts, durations)
        # `holds` looks these rows up by their chirp mass. The last entry ends a search.
        log_masses = _log_masses(bank.mass1[rows], bank.mass2[rows])
        by_chirp_mass = log_masses[np.argsort(log_masses[:, 0])]
        self._log_masses = np.vstack([by_chirp_mass, [np.inf, np.inf]])

    def _rows_like_new(
        self, is_of_family: NDArray[np.bool_], starts: FloatArray, durations: Durations
    ) -> NDArray[np.intp]:
        """The rows that placement could have made itself."""
        columns = self.templates.columns
        # A plain row has no spin, nor any other parameter but its masses and band.
        is_plain = is_of_family.copy()
        for name in columns.keys() - {*MASSES, *BAND}:
            is_plain &= columns[name] == DEFAULTS[name]
        rows = np.flatnonzero(is_plain)
        masses = columns["mass1"][rows], columns["mass2"][rows]
        is_like_new = np.abs(starts[rows] / durations.start(*masses) - 1) < _SAME_START
        if "f_final" in columns:
            ends = columns["f_final"][rows]
            own_ends = durations.family.end_frequency(*masses)
            has_no_end = ends == 0
            is_like_new &= has_no_end | (ends > _WHOLE * own_ends)
        return rows[is_like_new]

    def holds(self, mass1: FloatArray, mass2: FloatArray) -> NDArray[np.bool_]:
        """Whether the bank has the very template that we would place at each."""
        wanted = _log_masses(mass1, mass2)
        first = self._log_masses[:, 0].searchsorted(wanted[:, 0] - _SAME_MASS)
        is_held = np.zeros(len(wanted), bool)
        for offset in range(_MOST_ALIKE):
            candidates = self._log_masses[
                np.minimum(first + offset, len(self._log_masses) - 1)
            ]
            is_held |= np.all(np.abs(candidates - wanted) <= _SAME_MASS, axis=1)
        return is_held


def _log_masses(mass1: FloatArray, mass2: FloatArray) -> FloatArray:
    """The logarithms of each binary's chirp and total mass."""
    return np.log(np.column_stack([chirp_mass(mass1, mass2), mass1 + mass2]))


def _rows_of_family(bank: Bank, family: Family) -> NDArray[np.bool_]:
    is_of_family = approximants_of(bank) == family.name
    if family.name == CUSTOM and "calibration_file" in bank.other_columns:
        # PyCBC makes a row that names a file of its own from that one.
        is_of_family &= bank.other_columns["calibration_file"] == ""
    return is_of_family


def _fades_out(model: Model) -> bool:
    """Whether a model ends with a ring-down, and not abruptly."""
    if model.family is not None:
        return model.family.form == "plus"
    return model.name.startswith("IMRPhenom")


def _warn_of_long_templates(bank: Bank, starts: FloatArray, longest: float) -> None:
    """Judge by the Newtonian chirp time, since any model's length is above that."""
    eta = eta_from_mass_ratio(bank.mass1 / bank.mass2)
    times = chirp_times(bank.mass1 + bank.mass2, eta, starts)[:, 0]
    count = np.count_nonzero(times > longest)
    if count:
        warn(
            f"at least {count} of the given templates last over {longest:g} s, and are "
            "kept as they are; raise their f_lower if a search cannot hold them"
        )
