"""A cosmology for other packages, which import astropy only if they need one."""

import functools
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._cosmology import Universe


def universe(cosmology: Any) -> "Universe":
    """The tables of an astropy cosmology, or of the one with that name."""
    return _named(cosmology) if isinstance(cosmology, str) else _tabulated(cosmology)


def _tabulated(cosmology: Any) -> "Universe":
    from ._cosmology import Universe

    return Universe(cosmology)


_named = functools.cache(_tabulated)
