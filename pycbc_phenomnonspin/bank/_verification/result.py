"""The result of verifying a bank."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.files import PathLike, write_csv
from ..._support.text import counted
from ..._support.units import FloatArray
from ...errors import InputError
from ...noise import NoiseCurve
from .._bank import Bank
from .._signals import Signals, model_names


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Verification:
    """How well a bank recovers each signal, in the signals' order.

    The summaries leave out signals that could not be made, and are NaN without any.
    They count each signal with its weight, if the signals have weights.

    Attributes
    ----------
    bank : Bank
    signals : Signals
    fitting_factor : numpy.ndarray
        The best match with any template; NaN if the signal could not be made.
    template : numpy.ndarray of int
        That template's row in the bank, from 0; or -1.
    sigma : numpy.ndarray
        The signal's optimal SNR at 1 Mpc, overhead and at its own orientation.
    errors : tuple of str
        Why each signal could not be made; empty for the others.
    resumed : int
        How many of the results came from a checkpoint.
    pycbc_match : numpy.ndarray or None
        The match with the best template again, from `pycbc.filter.match`; NaN for the
        signals that were not cross-checked.
    too_long_to_check : int
        How many of those chosen for the cross-check were left out for their length.
    approximants : sequence of str
        The name of each template's model.
    noise : NoiseCurve or None
    minimal_match : float or None
        What it is judged against; None for a bank that was placed without one.
    max_signal_duration : float or None
        The seconds to which the signals were cut.
    detector_fitting_factor : mapping of str to numpy.ndarray
        For a network: the fitting factors in each detector's own noise.
    """

    bank: Bank
    signals: Signals
    fitting_factor: FloatArray
    template: NDArray[np.int64]
    sigma: FloatArray
    errors: tuple[str, ...]
    resumed: int = 0
    pycbc_match: FloatArray | None = None
    too_long_to_check: int = 0
    approximants: Sequence[str] = ()
    noise: NoiseCurve | None = None
    minimal_match: float | None = None
    max_signal_duration: float | None = None
    detector_fitting_factor: Mapping[str, FloatArray] = dataclasses.field(
        default_factory=dict
    )

    def __repr__(self) -> str:
        templates = counted(len(self.bank), "template")
        signals = counted(len(self.signals), "signal")
        parts = [f"least fitting factor {self.percentile(0):.4f}"]
        if self.minimal_match:
            parts.append(f"{self.share_below():.2%} below {self.minimal_match:g}")
        parts.append(f"event rate kept {self.event_rate_kept():.2%}")
        return f"<Verification of {templates} against {signals}: {', '.join(parts)}>"

    def percentile(self, percent: float) -> float:
        """Return the fitting factor below which `percent` of the signals lie."""
        values, weights = self._made()
        if not len(values):
            return math.nan
        if self.signals.weights is None:
            return float(np.percentile(values, percent))
        order = np.argsort(values)
        below = np.cumsum(weights[order]) - weights[order] / 2
        return float(np.interp(percent / 100 * weights.sum(), below, values[order]))

    def share_below(self, match: float | None = None) -> float:
        """Return the fraction of the signals below `match`, or `minimal_match`."""
        if match is None:
            match = self.minimal_match
        if match is None:
            raise InputError("the bank has no minimal match; pass a match")
        values, weights = self._made()
        if not len(values):
            return math.nan
        return float(np.average(values < match, weights=weights))

    def _made(self) -> tuple[FloatArray, FloatArray]:
        """The fitting factors and weights of the signals that could be made."""
        made = self.template >= 0
        weights = self.signals.weights
        if weights is None:
            weights = np.ones(len(made))
        return self.fitting_factor[made], weights[made]

    def event_rate_kept(self, *, weighted: bool = False) -> float:
        """Return the share of the event rate that the bank keeps.

        For sources uniform in volume it is the mean cube of the fitting factor.

        Parameters
        ----------
        weighted : bool, optional
            Weight each signal by the volume in which it is seen, ``sigma**3``. That
            takes the signals as a population of sources, not of detections.

        Returns
        -------
        float
        """
        values, weights = self._made()
        sigma = self.sigma[self.template >= 0]
        if not len(values):
            return math.nan
        volumes = (sigma / sigma.max()) ** 3 if weighted else 1
        return float(np.average(values**3, weights=weights * volumes))

    def cross_check_difference(self) -> float:
        """Return the largest difference from `pycbc_match`; NaN without any."""
        if self.pycbc_match is None:
            return math.nan
        return float(np.fmax.reduce(np.abs(self.pycbc_match - self.fitting_factor)))

    def write(self, path: PathLike) -> None:
        """Write a CSV file with one row for each signal, atomically.

        Parameters
        ----------
        path : path-like
        """
        parameters = dict(self.signals.parameters)
        nothing = np.zeros(len(self.bank))
        further = {"spin1z": nothing, "spin2z": nothing, **self.bank.parameters}
        if len(set(self.approximants)) > 1:
            further["approximant"] = np.array(self.approximants, object)
        columns = {
            "mass1": parameters.pop("mass1"),
            "mass2": parameters.pop("mass2"),
            "fitting_factor": self.fitting_factor,
            "template": self.template,
            "template_mass1": self._of_best(self.bank.mass1),
            "template_mass2": self._of_best(self.bank.mass2),
            "sigma": self.sigma,
            **parameters,
            "signal": np.array(model_names(self.signals.models), object),
            "error": np.array(self.errors, object),
            **{f"template_{n}": self._of_best(one) for n, one in further.items()},
        }
        if self.pycbc_match is not None:
            columns["pycbc_match"] = self.pycbc_match
        if self.signals.weights is not None:
            columns["weight"] = self.signals.weights
        for name, values in self.detector_fitting_factor.items():
            columns[f"fitting_factor_{name}"] = values
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        write_csv(path, list(columns), rows)

    def _of_best(self, column: NDArray[Any]) -> NDArray[Any]:
        """Each signal's template's value in a column of the bank."""
        missing = "" if column.dtype == object else np.nan
        return np.where(self.template >= 0, column[self.template], missing)
