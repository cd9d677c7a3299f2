"""What every vector format is read into."""

from collections.abc import Callable
from dataclasses import dataclass

from populace.interface import Array

FORMATS = "Save it as GeoJSON, TopoJSON, a Shapefile or a GeoPackage."


@dataclass(frozen=True, kw_only=True)
class Layer:
    name: str
    properties: dict[str, list[object]]
    """One value for each feature, by name of property."""
    shapes: Callable[[list[int]], Array]
    """Builds the geometries of these features, so that unused ones can do no harm."""
    size: int
    crs: str | None
    lon_lat_by_default: bool = False
