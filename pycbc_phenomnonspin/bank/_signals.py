"""The signals that a bank is verified against."""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._approximants import as_columns, is_set
from .._support.files import PathLike
from .._support.text import listing
from .._support.units import FloatArray, component_masses
from ..errors import InputError, positive, warn
from ..model import Family
from ._bank import Bank, span
from ._files import MAX_ROWS, SIGNAL_TABLES, read_table
from ._models import Binaries, with_models
from ._populations import Population, draw_orientations
from ._region import corner_masses

if TYPE_CHECKING:
    from ..hybrid import Hybrid

# XML files append the phase order to every name, as in IMRPhenomDpseudoFourPN. So they
# use the last two to mean LAL's default order; TaylorF2 would refuse the last.
_ORDER_NAMES = (
    *("newtonian", "oneHalfPN", "onePN", "onePointFivePN", "twoPN", "twoPointFivePN"),
    *("threePN", "threePointFivePN", "pseudoFourPN"),
)
_ORDER_SUFFIX = re.compile(f"({'|'.join(_ORDER_NAMES)})$")
# Of a hybrid with higher modes, at each mass.
_ORIENTATIONS = 10
# Of each hybrid across a bank.
_HYBRID_MASSES = 20


class Draw(NamedTuple):
    """How `draw_signals` came by some signals."""

    population: Population
    # Whether they are as dense as a bank's templates, and weighted to the population.
    is_like_templates: bool
    # How many more were drawn, and left out as the bank leaves them out.
    too_short: int
    out_of_band: int


@dataclasses.dataclass(frozen=True, eq=False)
class Signals:
    """Binaries, and the waveform model of each.

    Made by `draw_signals`, `read_signals` or `hybrid_signals`, or from arrays.

    Attributes
    ----------
    parameters : mapping of str to numpy.ndarray
        ``mass1`` and ``mass2`` in solar masses, ``polarization``, and any parameter
        of PyCBC's `get_fd_waveform` but the distance and the step. Those left out have
        its defaults. Without an ``f_ref`` the spins hold at ``f_lower``, and without
        that at the start of the band.
    models : sequence of str, Family or Hybrid
        One for each signal. A single one may be passed for all.
    other_columns : mapping of str to numpy.ndarray
        Those that PyCBC's own waveforms do not take, but a plugin's may.
    weights : numpy.ndarray or None
        How much each counts in a `Verification`'s shares and rates; by default alike.
    draw : tuple or None
        For random signals: their ``population``, and how many more were drawn and left
        out as ``too_short`` or ``out_of_band`` for the bank.
    """

    parameters: Mapping[str, NDArray[Any]]
    models: Sequence[Any]
    _: dataclasses.KW_ONLY
    other_columns: Mapping[str, NDArray[Any]] = dataclasses.field(default_factory=dict)
    weights: FloatArray | None = None
    draw: Draw | None = None

    def __post_init__(self) -> None:
        arrays = as_columns(self.parameters)
        others = {name: np.asarray(one) for name, one in self.other_columns.items()}
        count = np.size(arrays.get("mass1", ()))
        single = not isinstance(self.models, list | tuple | np.ndarray)
        models = (self.models,) * count if single else tuple(self.models)
        shapes = {one.shape for one in (arrays | others).values()} | {(len(models),)}
        if count == 0 or "mass2" not in arrays or shapes != {(count,)}:
            raise InputError(
                "signals need mass1 and mass2, and one value of every parameter for "
                "each of one or more signals; pass rows of equal length"
            )
        if self.weights is not None:
            object.__setattr__(self, "weights", _checked_weights(self.weights, count))
        object.__setattr__(self, "parameters", arrays)
        object.__setattr__(self, "models", models)
        object.__setattr__(self, "other_columns", others)

    def __len__(self) -> int:
        return len(self.models)

    def __repr__(self) -> str:
        models = listing(set(model_names(self.models)), 4)
        return f"<Signals: {len(self)} of {models}>"


def _checked_weights(given: ArrayLike, count: int) -> FloatArray:
    weights = np.array(given, float)
    is_good = weights.shape == (count,) and np.isfinite(weights).all()
    if not (is_good and weights.min() >= 0 and weights.any()):
        raise InputError(
            "pass one finite weight, from 0 up, for each signal; not all 0"
        )
    return weights


def _model_name(model: Any) -> str:
    if isinstance(model, str):
        return model
    return model.name if isinstance(model, Family) else f"hybrid {model.label}"


def model_names(models: Sequence[Any]) -> list[str]:
    """What tables call each of some approximants, families and hybrids."""
    names = {model: _model_name(model) for model in set(models)}
    return [names[model] for model in models]


def checked_seed(seed: Any) -> int:
    """Refuse a seed that is not a whole number from 0 up."""
    if not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError.about("seed", f"{seed!r}; pass a whole number from 0 up")
    return int(seed)


def checked_generator(count: Any, seed: Any) -> np.random.Generator:
    """The generator with which to draw `count` signals, if that many can be held."""
    if not (isinstance(count, int | np.integer) and 0 < count <= MAX_ROWS):
        raise InputError(f"cannot draw {count!r} signals; ask for 1 to {MAX_ROWS:,}")
    return np.random.default_rng(checked_seed(seed))


def check_signals(signals: Any) -> None:
    """Refuse what is not `Signals`."""
    if isinstance(signals, Signals):
        return
    first = signals[0] if isinstance(signals, list | tuple) and signals else signals
    if is_hybrid(first):
        raise InputError(
            "a hybrid is no Signals, since it has no total mass; pass "
            "hybrid_signals(hybrids, total_masses)"
        )
    raise InputError(
        f"this {type(signals).__name__} is no Signals; make them with draw_signals, "
        "read_signals or hybrid_signals"
    )


def is_hybrid(value: Any) -> bool:
    """Whether `value` is a `Hybrid`, without that class's slow import."""
    return hasattr(value, "h22") and hasattr(value, "spectrum")


def signal_binaries(
    signals: Signals, calibration_file: PathLike | None = None
) -> Binaries:
    """The signals with their models. One that PyCBC lacks fails only its own rows."""
    return with_models(
        signals.parameters,
        signals.other_columns,
        signals.models,
        calibration_file,
        allow_unknown=True,
    )


def read_signals(path: PathLike, approximant: str | Family | None = None) -> Signals:
    """Read the binaries of an injection file, or of a bank.

    Every column that PyCBC's `get_fd_waveform` takes is read. Distances, times and
    places in the sky change nothing: each signal is overhead.

    Parameters
    ----------
    path : path-like
        PyCBC's HDF5, or LIGOLW XML (of up to 1 GB) with a ``sim_inspiral`` or
        ``sngl_inspiral`` table.
    approximant : str or Family, optional
        For all signals; by default those that the file names, at its PN orders.

    Returns
    -------
    Signals
        In the file's order.
    """
    table = read_table(path, SIGNAL_TABLES)
    columns = dict(table.parameters)
    names_models = table.approximants is not None and table.approximants.any()
    models: Any = approximant
    if approximant is None and not names_models:
        raise InputError(
            f"{path} names no approximant; pass one (--signal-approximant)"
        )
    if approximant is None:
        assert table.approximants is not None
        models = [_ORDER_SUFFIX.sub("", name) for name in table.approximants]
        for order, ending in enumerate(_ORDER_NAMES[:-2]):
            rows = [name.endswith(ending) for name in table.approximants]
            if any(rows):
                orders = columns.setdefault("phase_order", np.full(len(rows), -1))
                orders[rows] = order
    elif names_models:
        # PN orders go with the file's approximant; another may not have them.
        for name in [name for name in columns if name.endswith("_order")]:
            if is_set(name, columns.pop(name)):
                warn(
                    f"{name} in {path} goes with the file's own approximant, and is "
                    "left out; pass no --signal-approximant to keep it"
                )
    used = {name: one for name, one in columns.items() if is_set(name, one)}
    return Signals(used, models, other_columns=table.others)


def hybrid_signals(
    hybrids: "Hybrid | Sequence[Hybrid]",
    total_masses: ArrayLike | None = None,
    *,
    orientations: int | None = None,
    seed: int = 0,
    bank: Bank | None = None,
) -> Signals:
    """Scale hybrids to total masses, and orient those with higher modes at random.

    Parameters
    ----------
    hybrids : Hybrid or sequence of Hybrid
    total_masses : array_like, optional
        In solar masses: one row for all the hybrids, or a row for each.
    orientations : int, optional
        How many isotropic ones to draw at each mass. By default 10 if a hybrid has
        higher modes; otherwise all are face-on, since every orientation gives the same
        fitting factor.
    seed : int, optional
    bank : Bank, optional
        Without `total_masses`, each hybrid gets 20 masses across this bank.

    Returns
    -------
    Signals
        All the masses of the first hybrid, then those of the next.
    """
    listed: list[Any] = list(hybrids) if isinstance(hybrids, Iterable) else [hybrids]
    if not all(is_hybrid(one) for one in listed):
        raise InputError("hybrids holds what is no Hybrid; read each with read_hybrid")
    if total_masses is None:
        if bank is None:
            raise InputError("pass total_masses, or a bank to spread the masses over")
        total_masses = [_masses_across(bank, one.mass_ratio) for one in listed]
    masses = np.array(total_masses, float, ndmin=2)
    if masses.ndim > 2 or len(masses) not in (1, len(listed)) or not listed:
        raise InputError(
            f"total_masses has the shape {masses.shape}, for {len(listed)} hybrids; "
            "pass one row of masses, or one for each hybrid"
        )
    for mass in masses.flat:
        positive("total_mass", mass)
    ratios = np.array([[hybrid.mass_ratio] for hybrid in listed])
    mass1, mass2 = component_masses(masses, ratios)

    if orientations is None and any(len(hybrid.modes) > 1 for hybrid in listed):
        orientations = _ORIENTATIONS
    angles = {}
    if orientations is not None:
        count = mass1.size * orientations
        angles = draw_orientations(count, checked_generator(count, seed))
    each = orientations or 1
    models = [hybrid for hybrid in listed for _ in range(masses.shape[1] * each)]
    pair = {"mass1": mass1.repeat(each), "mass2": mass2.repeat(each)}
    return Signals(pair | angles, models)


def _masses_across(bank: Bank, mass_ratio: float) -> FloatArray:
    """Total masses across the bank at a mass ratio; across all, if it lacks that."""
    region = span(bank)
    corners = np.add(*corner_masses(region))
    trials = np.geomspace(corners.min(), corners.max(), 2000)
    is_inside = region.contains(*component_masses(trials, mass_ratio), tolerance=1e-3)
    if is_inside.any():
        trials = trials[is_inside]
    return np.geomspace(trials[0], trials[-1], _HYBRID_MASSES)
