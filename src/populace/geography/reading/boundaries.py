"""Polygons by code: valid, in longitude and latitude, with edges that are straight in those."""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS

from populace.errors import InputError, suggest
from populace.geography import projections
from populace.geography.polygons import polygons_of, split_at_date_line
from populace.geography.reading.features import Layer
from populace.geography.reading.layers import read_layers
from populace.interface import Array, Floats

# A straight edge of this length in a projection bends by about a millimetre in degrees.
_EDGE_METRES = 250.0
_MOST_VERTICES = 50_000_000
SWAP = "Swap them: longitude (x) comes first, then latitude (y)."


@dataclass(frozen=True, kw_only=True)
class Boundaries:
    path: Path
    codes: tuple[str, ...]
    shapes: Array
    """One for each code. It is empty where the file has none."""
    notes: tuple[str, ...] = ()

    @property
    def missing(self) -> list[str]:
        return [self.codes[index] for index in np.flatnonzero(shapely.is_empty(self.shapes))]


def read_boundaries(
    path: Path,
    *,
    code_property: str | None,
    regions: Sequence[str] | None = None,
    layer: str | None = None,
    crs: str | None = None,
) -> Boundaries:
    """The polygons of these regions, or of every code in the file.

    Features with the same code are joined. A single region needs no code, and gets them all.
    """
    chosen, features = _select(_named(read_layers(path), layer, path), code_property, regions, path)
    codes = tuple(regions) if regions is not None else tuple(sorted(features))
    used = [index for code in codes for index in features.get(code, ())]
    owners = [code for code in codes for _ in features.get(code, ())]
    shapes = polygons_of(chosen.shapes(used))
    if shapely.is_empty(shapes).all():
        raise InputError("these features are not polygons", "Use a file of areas.", file=path)
    shapes = split_at_date_line(_in_lon_lat(shapes, _crs_of(chosen, crs, shapes, path), path))

    notes = []
    invalid = np.flatnonzero(~shapely.is_valid(shapes))
    if len(invalid):
        reason = shapely.is_valid_reason(shapes[invalid[0]]).partition("[")[0].lower()
        notes.append(
            f"{path.name}: repaired the invalid polygons ({reason}) of "
            f"{some(dict.fromkeys(owners[index] for index in invalid))}."
        )
        repaired = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
        shapes[invalid] = polygons_of(repaired)
    if regions is None and len(used) < chosen.size:
        notes.append(
            f"{path.name}: left out {chosen.size - len(used)} features with no {code_property}."
        )

    joined = np.empty(len(codes), object)
    sizes = [len(features.get(code, ())) for code in codes]
    for index, parts in enumerate(np.split(shapes, np.cumsum(sizes)[:-1])):
        joined[index] = parts[0] if len(parts) == 1 else shapely.union_all(parts)
    # One order of rings and vertices, so that the same polygons give the same residences.
    shapes = shapely.normalize(polygons_of(joined))
    return Boundaries(path=path, codes=codes, shapes=shapes, notes=tuple(notes))


def some(names: Iterable[str], most: int = 8) -> str:
    listed = [repr(name[:40]) for name in names]
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def _named(layers: list[Layer], name: str | None, path: Path) -> list[Layer]:
    if not any(layer.size for layer in layers):
        raise InputError("this holds no features", "Export it again.", file=path)
    names = [layer.name for layer in layers]
    if name is not None and name not in names:
        raise InputError(f"there is no layer {name!r}", f"Use {some(names)}.", file=path)
    return [layer for layer in layers if name in (None, layer.name) and layer.size]


def _select(
    layers: list[Layer], code_property: str | None, regions: Sequence[str] | None, path: Path
) -> tuple[Layer, dict[str, list[int]]]:
    """The one layer that fits, and its features by code."""
    if code_property is None and regions is not None and len(regions) == 1:
        fitting = [(layer, {regions[0]: list(range(layer.size))}) for layer in layers]
    else:
        fitting = [
            (layer, features)
            for layer in layers
            if (features := _features(_values(layer, code_property), regions))
        ]
        if regions is not None:
            most = max((len(features) for _, features in fitting), default=0)
            fitting = [pair for pair in fitting if len(pair[1]) == most]
    if not fitting:
        raise _no_match(layers, code_property, regions, path)
    if len(fitting) > 1:
        names = some(layer.name for layer, _ in fitting)
        raise InputError(f"the layers {names} all fit", "Choose one with layer.", file=path)
    return fitting[0]


def _values(layer: Layer, code_property: str | None) -> list[object]:
    if code_property is None or code_property in layer.properties:
        return layer.properties.get(code_property or "", [])
    alike = [
        name for name in layer.properties if name.strip().casefold() == code_property.casefold()
    ]
    return layer.properties[alike[0]] if alike else []


def _code(value: object) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return unicodedata.normalize("NFC", str(value).encode(errors="replace").decode()).strip()


def _features(values: list[object], regions: Sequence[str] | None) -> dict[str, list[int]]:
    found: dict[str, list[int]] = defaultdict(list)
    for index, value in enumerate(values):
        if code := _code(value):
            found[code].append(index)
    if regions is None:
        return dict(found)
    matched = {code: found.pop(code) for code in regions if code in found}
    # A column of numbers has lost its leading zeros, in this file or in the population's.
    theirs, ours = _by_number(found), _by_number(regions)
    for number, (code, *others) in ours.items():
        if code not in matched and not others and len(theirs.get(number, ())) == 1:
            matched[code] = found[theirs[number][0]]
    return matched


def _by_number(codes: Iterable[str]) -> dict[str, list[str]]:
    grouped = defaultdict(list)
    for code in filter(str.isdecimal, codes):
        grouped[code.lstrip("0")].append(code)
    return grouped


def _no_match(
    layers: list[Layer], code_property: str | None, regions: Sequence[str] | None, path: Path
) -> InputError:
    names = list(dict.fromkeys(name for layer in layers for name in layer.properties))
    values = [
        code for layer in layers for code in map(_code, _values(layer, code_property)) if code
    ]
    remedy = f"The properties are {some(names, 12)}." if names else "Give the features a code."
    if code_property is None:
        cause = "code_property is missing: it names the property that holds each polygon's code"
    elif not values:
        cause = f"code_property {code_property!r} matches nothing: no feature has that property"
        remedy = f"{suggest(code_property, names)} {remedy}".strip()
    else:
        cause = (
            f"code_property {code_property!r} matches no region: its values are {some(values, 3)}, "
            f"and the population's regions are {some(regions or (), 3)}"
        )
        remedy = "Use the polygons of the population's finest regions."
    scores = {
        name: max(len(_features(_values(layer, name), regions or ())) for layer in layers)
        for name in names
    }
    if regions is not None and any(scores.values()):
        best = max(scores, key=scores.__getitem__)
        remedy = (
            f'Write code_property = "{best}", which matches {scores[best]:,} of {len(regions):,}.'
        )
    elif regions is not None and len(regions) == 1:
        remedy = "Leave code_property out to use all the features as the one region."
    return InputError(cause, remedy, file=path)


def _crs_of(layer: Layer, stated: str | None, shapes: Array, path: Path) -> CRS:
    named = stated or layer.crs
    if named is None and not layer.lon_lat_by_default:
        raise projections.missing_crs(path, "crs")
    crs = projections.parse_crs(named, file=path) if named else projections.LON_LAT
    points = shapely.get_coordinates(shapes)  # Bounds would miss a hole outside its polygon.
    wide, high = np.abs(points).max(axis=0)
    if crs.is_geographic and (wide > 360.001 or high > 90.001):
        if wide <= 90 and high <= 360:
            cause = f"latitudes reach {high:g}, so latitude and longitude seem to be swapped"
            raise InputError(cause, SWAP, file=path)
        x, y = points[np.abs(points).max(axis=1).argmax()]
        evidence = f"coordinates such as ({x:.8g}, {y:.8g}) are not degrees"
        raise projections.missing_crs(
            path, "crs", evidence=f"{' or wrong' if named else ''}, and {evidence}"
        )
    if crs.is_projected and not stated and wide <= 180 and high <= 90:
        evidence = f" or wrong: the file names {crs.name}, but its coordinates look like degrees"
        raise projections.missing_crs(path, "crs", evidence=evidence)
    return crs


def _in_lon_lat(shapes: Array, crs: CRS, path: Path) -> Array:
    if projections.is_lon_lat(crs):
        return shapes

    def convert(points: Floats) -> Floats:
        moved = np.column_stack(
            projections.project(points[:, 0], points[:, 1], crs, projections.LON_LAT)
        )
        if not np.isfinite(moved).all():
            raise InputError(
                f"some coordinates lie outside the coordinate system (CRS) {crs.name}",
                "State the right one with crs.",
                file=path,
            )
        return moved

    if crs.is_projected:
        length = shapely.length(shapes).sum()
        step = max(_EDGE_METRES / projections.metres_per_unit(crs), length / _MOST_VERTICES)
        shapes = _with_short_edges(shapes, step)
    converted: Array = shapely.transform(shapes, convert)
    return converted


def _with_short_edges(shapes: Array, step: float) -> Array:
    """Ring by ring: on a polygon, `segmentize` would drop half of one that crosses itself."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    rings, of_part = shapely.get_rings(parts, return_index=True)
    lines = shapely.segmentize(rings, step)
    shorter = shapes.copy()
    shapely.multipolygons(shapely.polygons(lines, indices=of_part), indices=owners, out=shorter)
    return shorter
