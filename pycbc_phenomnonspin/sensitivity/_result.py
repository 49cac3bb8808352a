"""What `estimate_sensitivity` returns."""

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np

from .._support.files import PathLike, write_csv
from .._support.text import counted
from .._support.units import FloatArray
from ..bank import Population
from ..errors import InputError
from ..noise import NoiseCurve
from . import _summary
from ._choice import Choice
from ._weights import write_kde_files

# Volumes within this share of the greatest count as equal, so that the cheapest wins.
EQUAL_VOLUMES = 0.01


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sensitivity:
    """The thresholds and volumes of some banks. `summary` says in words which wins.

    Attributes
    ----------
    choices : tuple of Choice
        By bank, then by sample rate, then by weighting.
    population : Population
    noise : NoiseCurve
    false_alarm_rate : float
        Per year.
    snr_threshold : float
    signal_approximants : tuple of str
    approximants : mapping of str to tuple of str
        The models of each bank's templates.
    padding : mapping of str to float
        Each bank's longest template in seconds, which a segment's start must hold.
    lowest_sample_rate : mapping of (str, str) to float
        For each bank and weighting, the least power of two in Hz that loses under 1 %
        of the volume that an unlimited rate would find.
    template_weights : mapping of (str, str) to numpy.ndarray
        For each bank and weighting, the weight of each row. The greatest is 1.
    total_mass : numpy.ndarray
        Of the signals, in solar masses in the source frame; a row for each batch.
    volumes : numpy.ndarray
        Each signal's part of its batch's volume in Mpc^3, along a first axis of
        `choices`. Each batch alone measures the whole volume.
    is_limited_by_triggers : bool
        Whether, for some choice, all triggers together make fewer false alarms than
        were asked for, so that `snr_threshold` sets its volume.
    """

    choices: tuple[Choice, ...]
    population: Population
    noise: NoiseCurve
    false_alarm_rate: float
    snr_threshold: float
    signal_approximants: tuple[str, ...]
    approximants: Mapping[str, tuple[str, ...]]
    padding: Mapping[str, float]
    lowest_sample_rate: Mapping[tuple[str, str], float]
    template_weights: Mapping[tuple[str, str], FloatArray]
    total_mass: FloatArray
    volumes: FloatArray
    is_limited_by_triggers: bool

    def __repr__(self) -> str:
        best = self.best()
        return (
            f"<Sensitivity of {counted(len(self.choices), 'choice')}; "
            f"best: {best.bank} at {best.sample_rate:g} Hz, "
            f"weights {best.weights}, {best.volume_mpc3:.3g} Mpc^3>"
        )

    def best(self) -> Choice:
        """Return the cheapest choice whose volume is within 1 % of the greatest."""
        least = (1 - EQUAL_VOLUMES) * max(one.volume_mpc3 for one in self.choices)
        equal = [one for one in self.choices if one.volume_mpc3 >= least]
        return min(equal, key=lambda one: (one.cost, -one.volume_mpc3))

    def ratio(self, choice: Choice, other: Choice) -> tuple[float, float]:
        """Return one choice's volume over another's, and the error of that.

        Both saw the same signals, so the error is less than their own errors suggest.
        """
        both = [self.choices.index(choice), self.choices.index(other)]
        errors = [one.threshold_error / one.threshold for one in (choice, other)]
        return volume_ratio(self.volumes[both].sum(axis=2), np.array(errors))

    def summary(self) -> str:
        """Return the text that the command prints."""
        lines = [
            *_summary.search(self.false_alarm_rate, self.noise, self.snr_threshold),
            *_summary.sources(
                self.population, self.total_mass.size, self.signal_approximants
            ),
            "",
            *_summary.table(self.choices),
            "",
            *_summary.verdict(self.choices, self.best(), self.ratio),
            *_summary.settings(
                self.approximants, self.padding, self.lowest_sample_rate
            ),
        ]
        if self.is_limited_by_triggers:
            lines.append(_summary.limit_of_triggers(self.snr_threshold))
        lines.append(_summary.GLITCHES)
        return "\n".join(lines)

    def write(self, path: PathLike) -> None:
        """Write a CSV file with one row for each choice, atomically.

        Parameters
        ----------
        path : path-like
        """
        header = [field.name for field in dataclasses.fields(Choice)]
        write_csv(path, header, map(dataclasses.astuple, self.choices))

    def write_weights(
        self, signal_file: PathLike, template_file: PathLike, *, bank: str | None = None
    ) -> None:
        """Write a bank's weights for the feature ``kde`` of PyCBC's statistic.

        They are those of the population or, if it was not asked for, of the chirp mass.

        Parameters
        ----------
        signal_file, template_file : path-like
            HDF5 files, for PyCBC's ``--statistic-files``.
        bank : str, optional
            Its name, as in `choices`. It is needed only if there are several.
        """
        known = list(self.approximants)
        banks = known if bank is None else [bank]
        weightings = [one.weights for one in self.choices]
        weighting = weighting_to_write(len(banks), weightings)
        if banks[0] not in known:
            raise InputError.about("bank", f"{bank!r}; pass one of {', '.join(known)}")
        weights = self.template_weights[banks[0], weighting]
        write_kde_files(weights, signal_file, template_file)


def weighting_to_write(num_banks: int, weightings: Sequence[str]) -> str:
    """The weighting that `Sensitivity.write_weights` writes; refuse if none is."""
    if num_banks > 1:
        raise InputError(
            f"the weights' files hold one bank's weights, and there are {num_banks} "
            "banks; pass one --bank-file (in Python, name it as `bank`)"
        )
    for weighting in "population", "chirp-mass":
        if weighting in weightings:
            return weighting
    raise InputError(
        "there are no weights to write; add population to --template-weights"
    )


def volume_ratio(
    batches: FloatArray, threshold_errors: FloatArray
) -> tuple[float, float]:
    """The ratio of two rows of volumes by batch, and its error.

    The two `threshold_errors` are relative. A volume goes as a threshold^-3.
    """
    volume, other = batches.mean(axis=1)
    if not other:
        return math.nan, math.nan
    if np.array_equal(*batches):
        return 1.0, 0.0
    ratio = volume / other
    scatter = np.std(batches[0] - ratio * batches[1], ddof=1) / other
    sampling = scatter / math.sqrt(batches.shape[1])
    return float(ratio), math.hypot(sampling, 3 * ratio * math.hypot(*threshold_errors))
