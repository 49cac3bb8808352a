"""The sources that a bank of a given size is placed for, as a search detects them."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...._approximants import Approximant, is_ours, parameters
from ...._support.files import PathLike, real_path
from ...._support.units import FloatArray
from ....errors import InputError
from ....noise import NoiseCurve
from ..._detections import Detections, listed_masses, listed_signals
from ..._durations import Durations
from ..._populations import GIVEN_SIGNALS, Population, draw_orientations, with_options
from ..._region import Region
from ..._search import Indices, Search
from ..._signals import Signals, read_signals, signal_binaries
from ..._verification.cut_signals import cut_to_duration
from ..geometry import Plane
from ..job import Job
from .quick_matches import quick_matches

# To find some detections in the part of the region that can have templates, so many
# times as many are drawn.
_OVERDRAW = 64
# What does not set a listed binary apart from a template of its masses.
_PLAIN_COLUMNS = {*parameters.MASSES, *parameters.ANGLES, *parameters.BAND, "f_ref"}


class Recovered(NamedTuple):
    """Signals that stand for a population, and how a bank recovers them."""

    mass1: FloatArray  # In the detector frame.
    mass2: FloatArray
    volumes: FloatArray  # In proportion to the volume in which each could be found.
    matches: FloatArray
    templates: Indices

    def volume_kept(self) -> float | None:
        """The share of their volume that the bank keeps; None if they have none."""
        if not self.volumes.any():
            return None
        return float(np.average(self.matches**3, weights=self.volumes))


@dataclasses.dataclass(frozen=True)
class Sources:
    """A population under a noise curve, and the model of its signals.

    Attributes
    ----------
    detections : Detections
    region : Region
        The detector-frame masses that templates may have.
    durations : Durations
        Those of the templates, which cut the signals too.
    listed : Signals or None
        The binaries of the population's file.
    """

    detections: Detections
    region: Region
    durations: Durations
    noise: NoiseCurve
    listed: Signals | None
    calibration_file: PathLike | None

    @property
    def population(self) -> Population:
        """The population, as the bank records it."""
        return self.detections.population

    @property
    def are_like_templates(self) -> bool:
        """Whether every source is a template of its own masses."""
        own_name = self.durations.family.name
        if self.listed is None:
            return self.population.signal_approximant in (None, own_name)
        names = {getattr(model, "name", model) for model in self.listed.models}
        return names == {own_name} and self.listed.parameters.keys() <= _PLAIN_COLUMNS

    def with_log_masses(self) -> "Sources":
        """The same, but uniform in the logarithms of the masses."""
        if self.listed is None:
            population = with_options(self.population, None, mass_distribution="log")
        else:
            population = Population(self.region, mass_distribution="log")
        detections = _detections(population, self.noise, None)
        return dataclasses.replace(self, detections=detections, listed=None)

    def recovered(
        self, job: Job, search: Search, count: int, generator: np.random.Generator
    ) -> Recovered:
        """Match about `count` detections with a bank, in the job's part of the region.

        Those that cannot be made are left out, unless all are.
        """
        signals = self._signals(job.strip.plane, count, generator)
        if signals is None:
            nothing = np.zeros(0)
            return Recovered(nothing, nothing, nothing, nothing, np.zeros(0, int))
        binaries = signal_binaries(signals, self.calibration_file)
        if self.durations.longest:
            model = Approximant(self.durations.family)
            limits = self.durations.longest, self.durations.cutoff
            cut = cut_to_duration(signals, binaries, model, *limits)
            binaries = binaries._replace(columns=cut.parameters)

        waveforms = binaries.waveforms(self.noise)
        found = quick_matches(job, search, waveforms)
        mass1 = waveforms.mass1[found.signals]
        mass2 = waveforms.mass2[found.signals]
        # They were drawn by the SNR of a face-on (2,2) mode, and count by their own.
        loudness = found.snrs / self.detections.snr(mass1, mass2)
        return Recovered(mass1, mass2, loudness**3, found.matches, found.templates)

    def _signals(
        self, plane: Plane, count: int, generator: np.random.Generator
    ) -> Signals | None:
        """Up to `count` detections in `plane`, or None if hardly any lie there."""
        drawn = self.detections.sources(generator.random((4, _OVERDRAW * count)))
        heavier = np.maximum(drawn.mass1, drawn.mass2)
        lighter = np.minimum(drawn.mass1, drawn.mass2)
        is_seen = self.detections.snr(heavier, lighter) > 0
        kept = np.flatnonzero(plane.contains(heavier, lighter) & is_seen)[:count]
        if not len(kept):
            return None
        columns = {"mass1": drawn.mass1[kept], "mass2": drawn.mass2[kept]}
        family = self.durations.family
        # With one mode and no spin, the orientation would only add scatter.
        if len(family.modes) > 1 or not self.are_like_templates:
            columns |= draw_orientations(len(kept), generator)

        if self.listed is None:
            columns |= self.population.draw_spins(len(kept), generator)
            name = self.population.signal_approximant
            return Signals(
                columns, [family if self.are_like_templates else name] * len(kept)
            )
        return listed_signals(self.listed, drawn.select(kept), columns)


def refuse_population_options(options: Mapping[str, Any]) -> None:
    """Refuse any that is given for a bank whose size is not."""
    for name, value in options.items():
        if value is not None and value is not False:
            raise InputError.about(
                name,
                "has no effect on a bank that only covers its region; pass "
                "--num-templates too, or leave it out",
            )


def checked_sources(
    region: Region | None,
    durations: Durations,
    noise: NoiseCurve,
    calibration_file: PathLike | None,
    options: Mapping[str, Any],
) -> Sources:
    """The sources that the population `options` of `place_bank` describe."""
    if options["mass_distribution"] == "templates":
        raise InputError.about(
            "mass_distribution",
            "'templates' needs a bank that exists already; pass 'uniform', 'log' or "
            "'power-law'",
        )
    model = options["signal_approximant"]
    if not isinstance(model, str | None):
        raise InputError.about(
            "signal_approximant",
            f"{model!r:.60}; pass a name, which the bank can record: for a family of "
            "your own, PhenomNonSpinCustom with a calibration_file",
        )
    listed = None
    if options["signal_file"] is None:
        population = with_options(None, region, **options)
        _check_model(population, durations)
    else:
        population, listed = _listed_population(options, durations)
    detections = _detections(population, noise, listed)
    if listed is None or region is None:
        region = detections.detector_frame_region()
    return Sources(detections, region, durations, noise, listed, calibration_file)


def _check_model(population: Population, durations: Durations) -> None:
    """Refuse a model that is unknown, or that lacks the population's spins."""
    name = population.signal_approximant or durations.family.name
    has_no_spin = name == durations.family.name or is_ours(name)
    if not has_no_spin:
        Approximant(name)  # This refuses a name that PyCBC lacks.
    if population.max_spin and has_no_spin:
        example = "IMRPhenomXP" if population.precessing else "IMRPhenomD"
        raise InputError.about(
            "max_spin",
            f"{population.max_spin:g} needs signals that spin, and {name} has no spin; "
            f"pass a --signal-approximant such as {example}",
        )


def _listed_population(
    options: Mapping[str, Any], durations: Durations
) -> tuple[Population, Signals]:
    """The population of a signal file, and its binaries."""
    for name in "mass_distribution", "mass_power", "max_spin", "precessing":
        if options[name] is not None:
            raise InputError.about(name, "has no effect on a signal file; leave it out")
    source = options["signal_file"]
    model = options["signal_approximant"]
    if isinstance(source, Signals):
        label = GIVEN_SIGNALS
        listed = source if model is None else dataclasses.replace(source, models=model)
    else:
        # The bank records the file, for commands that run in other folders.
        label = str(real_path(source))
        listed = read_signals(source, model)
    return with_options(None, None, **{**options, "signal_file": label}), listed


def _detections(
    population: Population, noise: NoiseCurve, listed: Signals | None
) -> Detections:
    masses = None if listed is None else listed_masses(listed)
    return Detections(population, noise, listed=masses)
