"""The paper's whole study, as one page."""

from ._claims import Claim
from ._reproduce import Report, reproduce

__all__ = ["Claim", "Report", "reproduce"]
