"""Boundaries, ASCII grids and facilities. The projection is stated, so no file's reaches PROJ."""

import gzip
import json
from pathlib import Path

import numpy as np

from fuzzing.cases import Target
from fuzzing.mutation.binary import zipped
from populace.geography.reading.boundaries import read_boundaries
from populace.geography.reading.rasters import open_raster
from populace.geography.services.facilities import Facilities
from populace.tables import Spellings

_CRS = "EPSG:4326"


def _square(west: float, side: float = 1) -> list[list[float]]:
    corners = ((0, 0), (side, 0), (side, side), (0, side), (0, 0))
    return [[west + x, 47.5 - side / 2 + y] for x, y in corners]


_GEOJSON = json.dumps(
    {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": _CRS}},
        "features": [
            {"type": "Feature", "id": code, "properties": {"code": code}, "geometry": geometry}
            for code, geometry in {
                "01": {"type": "Polygon", "coordinates": [_square(10), _square(10.25, 0.5)]},
                "02": {
                    "type": "GeometryCollection",
                    "geometries": [{"type": "MultiPolygon", "coordinates": [[_square(11)]]}],
                },
            }.items()
        ],
    }
)
_TOPOJSON = json.dumps(
    {
        "type": "Topology",
        "transform": {"scale": [0.1, 0.1], "translate": [10, 47]},
        "arcs": [[[5, 0], [0, 5]], [[5, 5], [-5, 0], [5, -5]], [[5, 0], [5, 0], [-5, 5]]],
        "objects": {
            "towns": {
                "type": "GeometryCollection",
                "geometries": [
                    {"type": "Polygon", "arcs": [[0, 1]], "properties": {"code": "01"}},
                    {"type": "Polygon", "arcs": [[2, -1]], "properties": {"code": 2}},
                ],
            }
        },
    }
)
_GRIDS = (
    "ncols 3\nnrows 2\nxllcorner 10\nyllcorner 47\ncellsize 0.5\nNODATA_value -1\n1 2 3\n4 -1 6\n",
    "NCOLS 2\r\nNROWS 1\r\nXLLCENTER 10,25\r\nYLLCENTER 47,25\r\nDX 0,5\r\nDY 1\r\n1,5 2e3\r\n",
)
_CLINICS = (
    "id,name,lon,lat,opens,closes\na,North,9.75,47.5,,2030-01-01\nb,South,9.6,47.2,1.7.2021,\n"
)


def read_polygons(folder: Path) -> None:
    (path,) = folder.iterdir()
    read_boundaries(path, code_property="code", regions=["01", "02"], crs=_CRS)


def read_grid(folder: Path) -> None:
    with open_raster(folder / "people.asc", crs=_CRS) as raster:
        assert raster.read(slice(None), slice(None)).shape == raster.shape
        raster.cells_at(np.array([10.5]), np.array([47.5]))


def read_facilities(folder: Path) -> None:
    Facilities.read([folder / "clinics.csv"], spellings=Spellings())


TARGETS = {
    "facilities": Target(read_facilities, lambda: [{"clinics.csv": _CLINICS}]),
    "boundaries": Target(
        read_polygons,
        lambda: [
            {"towns.geojson": _GEOJSON},
            {"towns.topojson": _TOPOJSON},
            {"towns.geojson.gz": gzip.compress(_GEOJSON.encode(), mtime=0)},
            {"towns.zip": zipped({"maps/towns.topojson": _TOPOJSON})},
        ],
    ),
    "ascii-grids": Target(read_grid, lambda: [{"people.asc": text} for text in _GRIDS]),
}
