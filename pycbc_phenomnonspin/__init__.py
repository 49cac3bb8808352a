"""Closed-form waveforms for non-spinning binary black holes, as a PyCBC plugin.

PyCBC imports this package for every one of its users, so it imports no analysis. Each
public module loads when it is first used, as in ``pycbc_phenomnonspin.bank``.
"""

import importlib as _importlib
import typing as _typing

from ._version import __version__
from .errors import InputError, PhenomNonSpinWarning

__all__ = ["InputError", "PhenomNonSpinWarning", "__version__"]

_LAZY_MODULES = (
    "bank",
    "bilby",
    "calibration",
    "cli",
    "comparison",
    "horizon",
    "hybrid",
    "model",
    "noise",
    "nr",
    "overlap",
    "plots",
    "report",
    "sensitivity",
    "waveform",
)

# Type checkers and editors see the modules here, and still flag a misspelt name. Each
# is imported under its own name, which is how a typed package says that it is public.
if _typing.TYPE_CHECKING:
    from . import bank as bank
    from . import bilby as bilby
    from . import calibration as calibration
    from . import cli as cli
    from . import comparison as comparison
    from . import horizon as horizon
    from . import hybrid as hybrid
    from . import model as model
    from . import noise as noise
    from . import nr as nr
    from . import overlap as overlap
    from . import plots as plots
    from . import report as report
    from . import sensitivity as sensitivity
    from . import waveform as waveform
else:

    def __getattr__(name: str) -> object:
        if name in _LAZY_MODULES:
            return _importlib.import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY_MODULES})
