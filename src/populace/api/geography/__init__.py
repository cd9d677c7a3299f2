"""Questions about where people live, asked of a finished run."""

from populace.api.geography.accessing import access
from populace.api.geography.counting import count
from populace.api.geography.placing import Placement, place

__all__ = ["Placement", "access", "count", "place"]
