"""The prefixes, such as H1, by which PyCBC knows detectors."""

import os
import sys

from ..errors import InputError, suggestion

# As in pycbc.detector.space.
SPACE_PREFIXES = ("LISA", *(f"LISA_{channel}" for channel in "AETXYZ"))


def _ground_prefixes() -> list[str]:
    # PyCBC knows LAL's detectors, and those that the user has added. It takes seconds
    # to import, so it is asked only if there can be some of the second kind.
    if "pycbc.detector" in sys.modules or "PYCBC_DETECTOR_CONFIG" in os.environ:
        from pycbc.detector import get_available_detectors

        return sorted(get_available_detectors())
    import lal

    return sorted(lal.cached_detector_by_prefix)


def is_ground_prefix(name: str) -> bool:
    """Whether `name` is a prefix, such as H1, that `pycbc.detector` can place."""
    return name in _ground_prefixes()


def check_prefix(name: str) -> None:
    """Refuse a name that is no detector's prefix."""
    known = [*_ground_prefixes(), *SPACE_PREFIXES]
    if name not in known:
        raise InputError(
            f"unknown detector {name!r}; give no prefix, or one of {', '.join(known)}"
            f"{suggestion(name, known)}"
        )
