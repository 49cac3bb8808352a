"""What both kinds of placement are given."""

import hashlib
from typing import Any, NamedTuple

from ..._support.checkpoint import Checkpoint
from ..._support.files import PathLike
from ..._support.units import ComplexArray, FloatArray
from ..._version import __version__
from .._hashing import hash_of_binaries
from .._region import chirp_mass, masses_inside
from .._search import Search, Waveforms
from .._search.many_signals import Row, search_all
from .geometry.strip import Strip
from .given.given_bank import GivenBank


class Job(NamedTuple):
    """A region to cover to a `mismatch`, beside a `given` bank, and how to run that.

    Jobs that are steps of one run share its checkpoint, and have its `shared_run`.
    """

    strip: Strip
    mismatch: float
    given: GivenBank | None
    checkpoint_file: PathLike | None
    nprocesses: int
    progress: bool
    shared_run: str | None = None

    def masses(self, points: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """The masses at points of the strip, inside the region to the last digit."""
        mass1, mass2 = self.strip.masses(points)
        return masses_inside(
            self.strip.plane.region, chirp_mass(mass1, mass2), mass1 / mass2
        )

    def search_all(self, search: Search, signals: Waveforms) -> list[Row]:
        """Each signal's best template by the full search, on this job's workers."""
        no_checkpoint = Checkpoint(None, "", "", Row)
        rows, _ = search_all(
            search, signals, no_checkpoint, self.nprocesses, self.progress
        )
        return rows

    def fingerprint(self, *further: Any) -> str:
        """A hash of all that changes this job's result, with some `further` inputs."""
        plane = self.strip.plane
        family = plane.durations.family
        limits = plane.durations.longest, plane.durations.shortest
        inputs = __version__, plane.region, self.mismatch, limits, further
        settings = inputs, family.coefficients, family.mode_coefficients
        digest = hashlib.sha256(repr(settings).encode())
        digest.update(plane.noise.frequencies.tobytes())
        digest.update(plane.noise.values.tobytes())
        if self.given:
            digest.update(hash_of_binaries(self.given.templates).encode())
        return digest.hexdigest()

    def checkpoint(self, row_type: Any, *further: Any) -> Checkpoint:
        """The checkpoint of this job; `further` inputs also identify it."""
        run = self.shared_run or self.fingerprint(*further)
        return Checkpoint(self.checkpoint_file, run, "bank", row_type)
