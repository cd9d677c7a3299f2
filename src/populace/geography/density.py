"""Homes that follow a raster inside each region.

Every cell is cut along the regions' borders, and each piece weighs what its share of the cell's
area does. The pieces are cut in longitude and latitude, so no home falls outside its region.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import shapely
from scipy import ndimage

from populace.errors import InputError
from populace.geography import projections
from populace.geography.homes import Triangles
from populace.geography.polygons import small_parts, triangulate, true_areas
from populace.geography.reading.boundaries import Boundaries, some
from populace.geography.reading.rasters import Raster, open_raster
from populace.interface import Array, Flags, Floats, Integers

MOST_CELLS = 500_000_000
MOST_INHABITED_CELLS = 20_000_000

_TRACE_DEGREES = 0.005
_STRAIGHT_METRES = 2000.0  # A cell's edge this long bends by centimetres in degrees.
_HALVES = [[0, 1, 2], [0, 2, 3]]

_Piece: TypeAlias = tuple[Floats, Integers, Floats]


@dataclass(frozen=True)
class _Window:
    """The cells round one polygon of a region."""

    region: int
    polygon: shapely.Polygon
    outline: Array
    """Its rings, in fractional columns and rows."""
    rows: slice
    columns: slice
    area: float
    """The polygon's, in cells."""

    @property
    def size(self) -> int:
        return int((self.rows.stop - self.rows.start) * (self.columns.stop - self.columns.start))


def follow_density(
    boundaries: Boundaries, path: Path, *, crs: str | None = None
) -> tuple[Triangles, list[str]]:
    """The homes, and notes for the user. A region with nobody in the raster is filled evenly."""
    count = len(boundaries.codes)
    with open_raster(path, crs=crs) as raster:
        windows, covered = _windows(boundaries.shapes, raster)
        _check_overlap(boundaries, covered, raster)
        pieces, negative = _pieces(windows, raster)
    inhabited = _inhabited(pieces, count)
    if not inhabited.any():
        raise InputError(
            "the raster misses the regions: it has only zeros and no-data inside them",
            "Use a raster of people per cell for this country.",
            file=path,
        )
    empty = np.flatnonzero(~inhabited & ~shapely.is_empty(boundaries.shapes))
    partial = np.flatnonzero(inhabited & (covered < 0.99))
    notes = [f"{path.name}: negative cells were read as no-data."] if negative else []
    for regions, what in (
        (empty, "has nobody in {}, so homes are spread evenly there"),
        (partial, "covers only a part of {}, so all their homes are in that part"),
    ):
        if len(regions):
            notes.append(f"{path.name} {what.format(some(boundaries.codes[i] for i in regions))}.")
    return Triangles(*_joined(pieces, boundaries.shapes), count), notes


def weighted_triangles(shapes: Array, raster: Raster) -> _Piece:
    """The same for a raster that is known to fit: corners, regions and weights."""
    return _joined(_pieces(_windows(shapes, raster)[0], raster)[0], shapes)


def _pieces(windows: list[_Window], raster: Raster) -> tuple[list[_Piece], bool]:
    """Also whether any cell was negative."""
    _check_size(sum(window.size for window in windows), MOST_CELLS, "cells", raster.path)
    splits = _splits(raster)
    inhabited = sum(
        window.area * np.mean(raster.read(window.rows, window.columns) > 0) for window in windows
    )
    _check_size(int(inhabited) * splits**2, MOST_INHABITED_CELLS, "inhabited cells", raster.path)
    pieces, negative = [], False
    for window in windows:
        values = raster.read(window.rows, window.columns)
        negative |= bool((values < 0).any())
        values = np.where(np.isfinite(values) & (values > 0), values, 0)
        corners, weights = _cut(window, values, raster, splits)
        pieces.append((corners, np.full(len(weights), window.region), weights))
    return pieces, negative


def _inhabited(pieces: list[_Piece], count: int) -> Flags:
    inhabited = np.zeros(count, bool)
    for _, regions, weights in pieces:
        inhabited[regions[:1]] |= weights.sum() > 0
    return inhabited


def _joined(pieces: list[_Piece], shapes: Array) -> _Piece:
    """Empties the list, to save memory. A region with nobody is filled evenly."""
    empty = np.flatnonzero(~_inhabited(pieces, len(shapes)) & ~shapely.is_empty(shapes))
    corners, owners = triangulate(shapes[empty])
    pieces.append((corners, empty[owners], true_areas(corners)))
    corners, regions, weights = (np.concatenate(column) for column in zip(*pieces, strict=True))
    pieces.clear()
    return corners, regions, weights


def _windows(shapes: Array, raster: Raster) -> tuple[list[_Window], Floats]:
    """Also the share of each region that lies within the raster's frame."""
    height, width = raster.shape
    windows, covered = [], np.zeros(len(shapes))
    for polygon, region in zip(*small_parts(shapes, 300), strict=True):
        rings = shapely.segmentize(shapely.get_rings(polygon), _TRACE_DEGREES)
        # Some rasters of the world run from 0° to 360°.
        for turns in (0, 1) if raster.crs.is_geographic and polygon.bounds[0] < 0 else (0,):
            traced = [
                raster.cells_at(*shapely.get_coordinates(ring).T, turns=turns) for ring in rings
            ]
            if min(map(len, traced)) < 4:
                continue
            left, top = np.maximum(np.floor(traced[0].min(axis=0) - 0.01), 0)
            right, bottom = np.minimum(np.ceil(traced[0].max(axis=0) + 0.01), (width, height))
            if left >= right or top >= bottom:
                continue
            flat = shapely.Polygon(traced[0])
            inside = shapely.clip_by_rect(flat, 0, 0, width, height).area
            covered[region] += polygon.area * inside / flat.area if flat.area else 0
            outline = np.array([shapely.LineString(points) for points in traced])
            rows, columns = slice(int(top), int(bottom)), slice(int(left), int(right))
            windows.append(_Window(region, polygon, outline, rows, columns, inside))
    return windows, covered / np.maximum(shapely.area(shapes), 1e-300)


def _check_overlap(boundaries: Boundaries, covered: Floats, raster: Raster) -> None:
    shapes = boundaries.shapes
    areas = shapely.area(shapes)
    reached = covered > 0.01
    if reached.sum() > np.count_nonzero(areas) / 2 or covered @ areas > areas.sum() / 2:
        return
    mirrored = shapely.transform(shapes, lambda points: points[:, ::-1])
    if _windows(mirrored, raster)[1] @ areas > areas.sum() / 2:
        raise InputError(
            "the raster misses the regions, but would fit with latitude and longitude swapped",
            f"One of this file and {boundaries.path.name} has them the wrong way round.",
            file=raster.path,
        )
    height, width = raster.shape
    lon, lat = raster.lon_lat_at(np.array([width / 2]), np.array([height / 2]))[0]
    west, south, east, north = shapely.total_bounds(shapes)
    missed = np.count_nonzero(areas) - reached.sum()
    raise InputError(
        f"the raster misses {missed:,} of the {np.count_nonzero(areas):,} regions: its middle is "
        f"at lon {lon:.1f}, lat {lat:.1f}, and theirs at lon {(west + east) / 2:.1f}, "
        f"lat {(south + north) / 2:.1f}",
        "Use a raster that covers them, and check the coordinate system (CRS) of both files.",
        file=raster.path,
    )


def _check_size(size: int, limit: int, what: str, path: Path) -> None:
    if size > limit:
        raise InputError(
            f"the regions span more than the limit of {limit:,} {what}",
            "Use larger cells, such as from `gdalwarp -r sum`.",
            file=path,
        )


def _splits(raster: Raster) -> int:
    """Into how many parts to divide each side of a cell, so that the parts' edges are straight."""
    if raster.crs.is_geographic:
        return 1
    metres = np.abs(raster.matrix[:2, :2]).max() * projections.metres_per_unit(raster.crs)
    return min(math.ceil(metres / _STRAIGHT_METRES), 8)


def _cut(window: _Window, values: Floats, raster: Raster, splits: int) -> tuple[Floats, Floats]:
    """The triangles of a polygon's inhabited cells, and their weights."""
    values = values.repeat(splits, axis=0).repeat(splits, axis=1)
    rows, columns = np.nonzero(values)
    quads = _quadrilaterals(window, rows, columns, raster, splits)
    on_earth = np.isfinite(quads).all(axis=(1, 2))
    rows, columns, quads = rows[on_earth], columns[on_earth], quads[on_earth]
    quads[..., 0] += 360 * np.round((window.polygon.centroid.x - quads[..., 0]) / 360)
    halves = quads[:, _HALVES]
    areas = true_areas(halves.reshape(-1, 3, 2)).reshape(-1, 2)
    per_area = values[rows, columns] / np.maximum(areas.sum(axis=1), 1e-300)

    shapely.prepare(window.polygon)
    inside = shapely.contains_xy(window.polygon, *quads[:, 0].T)
    near = np.flatnonzero(_near_outline(window, values.shape, splits)[rows, columns])
    polygons = shapely.polygons(quads[near])
    inside[near] = shapely.contains_properly(window.polygon, polygons)
    crossed = ~inside[near] & shapely.intersects(window.polygon, polygons)
    crossed &= shapely.is_valid(polygons)  # Not so where a projection tears.
    corners, owners = triangulate(shapely.intersection(polygons[crossed], window.polygon))
    return (
        np.concatenate([halves[inside].reshape(-1, 3, 2), corners]),
        np.concatenate(
            [
                (areas * per_area[:, None])[inside].ravel(),
                true_areas(corners) * per_area[near[crossed][owners]],
            ]
        ),
    )


def _quadrilaterals(
    window: _Window, rows: Integers, columns: Integers, raster: Raster, splits: int
) -> Floats:
    """By cell, corner and coordinate. A corner that cells share is projected once."""
    stride = int(columns.max(initial=0)) + 2
    nodes = (rows * stride + columns)[:, None] + np.array([0, 1, stride + 1, stride])
    used = np.zeros(int(nodes.max(initial=0)) + 1, bool)
    used[nodes] = True
    down, across = np.divmod(np.flatnonzero(used), stride)
    points = raster.lon_lat_at(
        window.columns.start + across / splits, window.rows.start + down / splits
    )
    quads: Floats = points[np.cumsum(used)[nodes] - 1]
    return quads


def _near_outline(window: _Window, shape: tuple[int, ...], splits: int) -> Flags:
    """Every cell that the border may cross. The others are wholly inside or outside."""
    left, top = window.columns.start, window.rows.start
    frame = left - 1, top - 1, window.columns.stop + 1, window.rows.stop + 1
    lines = shapely.segmentize(shapely.clip_by_rect(window.outline, *frame), 0.5 / splits)
    across, down = ((shapely.get_coordinates(lines) - (left, top)) * splits).astype(int).T
    marked = np.zeros(shape, bool)
    marked[down.clip(0, shape[0] - 1), across.clip(0, shape[1] - 1)] = True
    near: Flags = ndimage.maximum_filter(marked, size=3)
    return near
