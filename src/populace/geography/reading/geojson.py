"""GeoJSON and TopoJSON.

They are not left to GDAL, which follows a `crs` link to the network and reads only UTF-8.
"""

import json
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from populace.errors import InputError
from populace.geography.reading.features import FORMATS, Layer
from populace.interface import Array, Floats
from populace.tables.json_text import parse_json

Json = dict[str, Any]
RingReader = Callable[[Any], Floats]

_MALFORMED = (AttributeError, IndexError, KeyError, TypeError, ValueError, OverflowError)


def parse_layers(content: bytes, name: str, path: Path) -> list[Layer]:
    document = _parse(content, path)
    try:
        crs = _crs(document)
        if document["type"] == "Topology":
            ring = _arc_reader(document)
            return [
                _layer(title, part.get("geometries", [part]), ring, crs, path)
                for title, part in document["objects"].items()
            ]
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        return [_layer(name, features, _positions, crs, path)]
    except _MALFORMED:
        raise InputError("this JSON is neither GeoJSON nor TopoJSON", FORMATS, file=path) from None


def _parse(content: bytes, path: Path) -> Any:
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        # Only the bytes that are not UTF-8 are taken for Windows' Western letters.
        text = re.sub(
            "[\udc80-\udcff]",
            lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", errors="replace"),
            content.decode("utf-8-sig", errors="surrogateescape"),
        )
    text = text.rstrip("\x00\x1a")
    if not text.lstrip().startswith(("{", "[")):
        cause = "this is not a file of boundaries" if text.strip() else "this file is empty"
        raise InputError(cause, FORMATS, file=path)
    return parse_json(text, path, "Export it again.")


def _crs(document: Json) -> str | None:
    """From the member that GeoJSON had until 2016, and that GIS programs still write."""
    member = document.get("crs")
    if not member or isinstance(member, str):
        return member or None
    about = member.get("properties", {})
    return f"EPSG:{about['code']}" if "code" in about else str(about.get("name") or about["href"])


def _layer(name: str, features: list[Json], ring: RingReader, crs: str | None, path: Path) -> Layer:
    rows = [
        ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})
        for feature in features
    ]

    def shapes(chosen: list[int]) -> Array:
        built = np.empty(len(chosen), object)
        for position, index in enumerate(chosen):
            try:
                parts = _polygons(features[index].get("geometry", features[index]), ring)
            except _MALFORMED:
                raise InputError(
                    "the coordinates are not rings of pairs of numbers",
                    "Export the file again.",
                    file=path,
                    place=f"feature {index + 1}",
                ) from None
            built[position] = shapely.MultiPolygon(parts)
        return built

    names = dict.fromkeys(key for row in rows for key in row)
    if len(names) * len(rows) > 50_000_000:
        raise InputError("the features have too many properties", "Drop some.", file=path)
    return Layer(
        name=name,
        properties={key: [row.get(key) for row in rows] for key in names},
        shapes=shapes,
        size=len(rows),
        crs=crs,
        lon_lat_by_default=True,
    )


def _polygons(geometry: Json | None, ring: RingReader) -> list[Any]:
    if not geometry:
        return []
    if geometry["type"] == "GeometryCollection":
        return [part for member in geometry["geometries"] for part in _polygons(member, ring)]
    if geometry["type"] not in ("Polygon", "MultiPolygon"):
        return []
    nested = geometry["arcs" if "arcs" in geometry else "coordinates"]
    polygons = []
    for listed in [nested] if geometry["type"] == "Polygon" else nested:
        rings = [ring(item) for item in listed if item]
        if rings and len(rings[0]) >= 3:
            holes = [hole for hole in rings[1:] if len(hole) >= 3]
            polygons.append(shapely.Polygon(rings[0], holes))
    return polygons


def _positions(listed: Any) -> Floats:
    try:
        points = np.array(listed, np.float64)[:, :2]
    except ValueError:  # Only some have a height.
        points = np.array([position[:2] for position in listed], np.float64)
    if points.shape[1:] != (2,) or not np.isfinite(points).all():
        raise ValueError
    return points


def _arc_reader(topology: Json) -> RingReader:
    transform = topology.get("transform")

    @cache
    def arc(index: int) -> Floats:
        if index < 0:
            return arc(~index)[::-1]
        points = _positions(topology["arcs"][index])
        if transform:  # Quantised positions are steps from the one before.
            with np.errstate(all="ignore"):
                points = points.cumsum(axis=0) * transform["scale"] + transform["translate"]
        return _positions(points)

    def ring(indices: list[int]) -> Floats:
        return np.concatenate([arc(indices[0])[:1], *(arc(index)[1:] for index in indices)])

    return ring
