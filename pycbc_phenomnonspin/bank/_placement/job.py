"""What both kinds of placement are given."""

import hashlib
from typing import Any, NamedTuple

import numpy as np

from ..._support.checkpoint import Checkpoint
from ..._support.files import PathLike
from ..._support.units import ComplexArray, FloatArray
from ..._version import __version__
from .._bank import waveform_columns
from .._region import chirp_mass, masses_inside
from .geometry.strip import Strip
from .given_bank import GivenBank, approximants_of


class Job(NamedTuple):
    """A region to cover to a `mismatch`, beside a `given` bank, and how to run that."""

    strip: Strip
    mismatch: float
    given: GivenBank | None
    checkpoint_file: PathLike | None
    nprocesses: int
    progress: bool

    def masses(self, points: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """The masses at points of the strip, inside the region to the last digit."""
        mass1, mass2 = self.strip.masses(points)
        return masses_inside(
            self.strip.plane.region, chirp_mass(mass1, mass2), mass1 / mass2
        )

    def checkpoint(self, row_type: Any, *further: Any) -> Checkpoint:
        """The checkpoint of this job; `further` inputs also identify it."""
        plane = self.strip.plane
        family = plane.durations.family
        limits = plane.durations.longest, plane.durations.shortest
        inputs = __version__, plane.region, self.mismatch, limits, further
        digest = hashlib.sha256(
            repr((inputs, family.coefficients, family.mode_coefficients)).encode()
        )
        arrays = [plane.noise.frequencies, plane.noise.values]
        if self.given:
            columns = waveform_columns(self.given.bank)
            arrays += [
                np.array([*columns]),
                *columns.values(),
                approximants_of(self.given.bank),
            ]
        for array in arrays:
            digest.update(
                array.astype(str if array.dtype == object else array.dtype).tobytes()
            )
        return Checkpoint(self.checkpoint_file, digest.hexdigest(), "bank", row_type)
