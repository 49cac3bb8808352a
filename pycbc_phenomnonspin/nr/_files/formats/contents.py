"""What a reader reports of one file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ...._support.modes import ModeIndex
from ..._run import Samples

Loader = Callable[[], Samples]
Series = dict[tuple[ModeIndex, float], Loader]


@dataclass
class Contents:
    """The modes and metadata of a file.

    `series` has a function for each mode and radius (0 if unknown), so that a mode
    costs nothing, and can spoil nothing, until it is wanted.
    """

    file_format: str
    series: Series
    metadata: dict[str, Any] = field(default_factory=dict)
    is_psi4: bool = False
    """Whether the format says so. Otherwise the shape of the wave decides."""
    is_sxs: bool = False
    """Whether the metadata are in a file beside it, as the SXS catalogue has them."""
    group: str = ""
    """The group that was read, if the file has a choice of them."""
    stated_radius: float | None = None
    """In M, where a header gives the radius that `series` lacks or only numbers."""
