"""The one route from a row of PyCBC's parameters to a strain, for any approximant.

Our own families need no PyCBC, which is imported only for another approximant.
"""

from . import parameters
from .approximant import (
    Approximant,
    Model,
    detector_strain,
    is_ours,
    plain_name,
)
from .filter_ends import ENDING_AT_ISCO, filter_ends, isco_frequency
from .parameters import (
    BAND,
    DEFAULTS,
    MASSES,
    NOT_OF_THE_BINARY,
    SPINS,
    UNCUT_START,
    as_columns,
    is_set,
)
from .pycbc_routes import FAILURES
from .time_domain import SPINS_HOLD_AT_START
