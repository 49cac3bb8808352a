"""The signals that a bank is verified against."""

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._approximants import SPINS, as_columns, is_set
from .._support.files import PathLike
from .._support.units import FloatArray, component_masses
from ..errors import InputError, finite, positive, warn
from ..model import Family
from ._bank import Bank
from ._drawn_masses import DISTRIBUTIONS, draw_masses
from ._files import MAX_ROWS, read_table
from ._region import Region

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
    """

    parameters: Mapping[str, NDArray[Any]]
    models: Sequence[Any]
    _: dataclasses.KW_ONLY
    other_columns: Mapping[str, NDArray[Any]] = dataclasses.field(default_factory=dict)
    weights: FloatArray | None = None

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
            weights = np.array(self.weights, float)
            if weights.shape != (count,) or not (
                weights.min() >= 0 and 0 < weights.max() < math.inf
            ):
                raise InputError(
                    "pass one finite weight, from 0 up, for each signal; not all 0"
                )
            object.__setattr__(self, "weights", weights)
        object.__setattr__(self, "parameters", arrays)
        object.__setattr__(self, "models", models)
        object.__setattr__(self, "other_columns", others)

    def __len__(self) -> int:
        return len(self.models)

    def __repr__(self) -> str:
        names = dict.fromkeys(model_names(self.models))
        return f"<Signals: {len(self)} of {', '.join(names)}>"


def model_names(models: Sequence[Any]) -> list[str]:
    """What tables call each of some approximants, families and hybrids."""
    names: dict[Any, Any] = {
        model: getattr(model, "name", model)
        if isinstance(model, str | Family)
        else f"hybrid {model.label}"
        for model in set(models)
    }
    return [names[model] for model in models]


def checked_seed(seed: Any) -> int:
    """Refuse a seed that is not a whole number from 0 up."""
    if not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError.about("seed", f"{seed!r}; pass a whole number from 0 up")
    return int(seed)


def _checked_generator(count: Any, seed: Any) -> np.random.Generator:
    if not (isinstance(count, int | np.integer) and 0 < count <= MAX_ROWS):
        raise InputError(f"cannot draw {count!r} signals; ask for 1 to {MAX_ROWS:,}")
    return np.random.default_rng(checked_seed(seed))


def _orientations(count: int, generator: np.random.Generator) -> dict[str, FloatArray]:
    return {
        "inclination": np.arccos(generator.uniform(-1, 1, count)),
        "coa_phase": generator.uniform(0, 2 * math.pi, count),
        "polarization": generator.uniform(0, 2 * math.pi, count),
    }


def draw_signals(
    region: Region,
    count: int,
    approximant: str | Family,
    *,
    seed: int = 0,
    mass_distribution: str = "uniform",
    max_spin: float = 0.0,
    precessing: bool = False,
    bank: Bank | None = None,
) -> Signals:
    """Draw random binaries, with isotropic orientations.

    Parameters
    ----------
    region : Region
    count : int
        At most twenty million.
    approximant : str or Family
        Any PyCBC approximant, or a family.
    seed : int, optional
    mass_distribution : {"uniform", "log", "templates"}, optional
        Uniform in the two masses, or in their logarithms, or as dense as the templates
        of `bank`. The last come with weights, which make shares and rates those of a
        population that is uniform in the two masses.
    max_spin : float, optional
        Each spin is uniform from ``-max_spin`` to `max_spin`, along the orbit's axis.
    precessing : bool, optional
        Draw the spins' directions isotropically instead.
    bank : Bank, optional
        Binaries that its `min_template_duration` left out are not drawn. For a custom
        bank, pass its family as `approximant`; otherwise that edge is approximate.

    Returns
    -------
    Signals

    Examples
    --------
    >>> from pycbc_phenomnonspin.bank import Region, draw_signals
    >>> draw_signals(Region(min_mass=10, max_mass=100), 500, "IMRPhenomD")
    <Signals: 500 of IMRPhenomD>
    """
    generator = _checked_generator(count, seed)
    if mass_distribution not in DISTRIBUTIONS:
        raise InputError.about(
            "mass_distribution",
            f"{mass_distribution!r}; pass 'uniform', 'log' or 'templates'",
        )
    if not 0 <= finite("max_spin", max_spin) <= 1 or (precessing and not max_spin):
        raise InputError.about(
            "max_spin", f"{max_spin:g}; pass a spin from 0 to 1; above 0 to precess"
        )
    mass1, mass2, weights = draw_masses(
        region, count, mass_distribution, generator, bank, approximant
    )
    parameters = {"mass1": mass1, "mass2": mass2, **_orientations(count, generator)}
    for names in (SPINS[:3], SPINS[3:]) if max_spin else ():
        size = generator.uniform(-max_spin, max_spin, count)
        if precessing:
            axis = generator.normal(size=(3, count))
            vector = size * axis / np.linalg.norm(axis, axis=0)
            parameters |= dict(zip(names, vector, strict=True))
        else:
            parameters[names[2]] = size
    return Signals(parameters, (approximant,) * count, weights=weights)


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
    columns, named, others, *_ = read_table(path, ["sim_inspiral", "sngl_inspiral"])
    models: Any = approximant
    if named is None or not named.any():
        if approximant is None:
            raise InputError(
                f"{path} names no approximant; pass one (--signal-approximant)"
            )
    elif approximant is None:
        models = [_ORDER_SUFFIX.sub("", name) for name in named]
        for order, ending in enumerate(_ORDER_NAMES[:-2]):
            if any(rows := [name.endswith(ending) for name in named]):
                columns.setdefault("phase_order", np.full(len(named), -1))[rows] = order
    else:
        # PN orders go with the file's approximant; another may not have them.
        for name in [name for name in columns if name.endswith("_order")]:
            if is_set(name, columns.pop(name)):
                warn(
                    f"{name} in {path} goes with the file's own approximant, and is "
                    "left out; pass no --signal-approximant to keep it"
                )
    used = {name: one for name, one in columns.items() if is_set(name, one)}
    return Signals(used, models, other_columns=others)


def hybrid_signals(
    hybrids: Sequence["Hybrid"],
    total_masses: ArrayLike,
    *,
    orientations: int | None = None,
    seed: int = 0,
) -> Signals:
    """Scale hybrids to total masses, and orient those with higher modes at random.

    Parameters
    ----------
    hybrids : sequence of Hybrid
    total_masses : array_like
        In solar masses: one row for all the hybrids, or a row for each.
    orientations : int, optional
        How many isotropic ones to draw at each mass. By default 10 if a hybrid has
        higher modes; otherwise all are face-on, since every orientation gives the same
        fitting factor.
    seed : int, optional

    Returns
    -------
    Signals
        All the masses of the first hybrid, then those of the next.
    """
    masses = np.array(total_masses, float, ndmin=2)
    if masses.ndim > 2 or len(masses) not in (1, len(hybrids)) or not len(hybrids):
        raise InputError(
            f"total_masses has the shape {masses.shape}, for {len(hybrids)} hybrids; "
            "pass one row of masses, or one for each hybrid"
        )
    for mass in masses.flat:
        positive("total_mass", mass)
    ratios = np.array([[hybrid.mass_ratio] for hybrid in hybrids])
    mass1, mass2 = component_masses(masses, ratios)
    if orientations is None and any(len(hybrid.modes) > 1 for hybrid in hybrids):
        orientations = _ORIENTATIONS
    count, angles = 1, {}
    if orientations is not None:
        count = orientations
        generator = _checked_generator(mass1.size * count, seed)
        angles = _orientations(mass1.size * count, generator)
    models = [hybrid for hybrid in hybrids for _ in range(masses.shape[1] * count)]
    pair = {"mass1": mass1.repeat(count), "mass2": mass2.repeat(count)}
    return Signals(pair | angles, models)
