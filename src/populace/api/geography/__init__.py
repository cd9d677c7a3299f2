"""Questions about where people live, asked of a finished run."""

from populace.api.geography.counting import count
from populace.api.geography.placing import Placement, place
from populace.api.geography.reach import access

__all__ = ["Placement", "access", "count", "place"]
