"""Cutting polygons into parts and triangles."""

import numpy as np
import shapely

from populace.geography.earth import square_degree
from populace.interface import Array, Floats, Integers, kernel

# Triangulating and clipping slow down faster than polygons grow, so large ones are cut first.
_MOST_VERTICES = 1000
_POLYGON = 3  # Its type in GEOS. Higher ones are collections.


def parts_of(shapes: Array) -> tuple[Array, Integers]:
    """The single polygons in any geometries, and the position of the geometry that each is from."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) > _POLYGON).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        owners = owners[inner]
    kept = (shapely.get_type_id(parts) == _POLYGON) & ~shapely.is_empty(parts)
    return parts[kept], owners[kept]


def polygons_of(shapes: Array) -> Array:
    """Each geometry as a multipolygon, without its points and lines."""
    return _collect(*parts_of(shapes), len(shapes))


def split_at_date_line(shapes: Array) -> Array:
    """Bring longitudes within ±180°, cutting the polygons that cross that meridian."""
    parts, owners = parts_of(shapes)
    west, _, east, _ = shapely.bounds(parts).T
    suspects = np.flatnonzero((east - west > 300) | (east > 180) | (west < -180))
    for index in suspects:
        points = shapely.get_coordinates(parts[index])
        points[:, 0] %= 360
        if not 0 < np.ptp(points[:, 0]) < 180:
            continue  # It really does span the globe.
        whole = shapely.make_valid(shapely.set_coordinates(parts[index], points))
        near, far = shapely.intersection(whole, shapely.box([0, 180], -90, [180, 360], 90))
        far = shapely.transform(far, lambda points: points - np.array([360, 0]))
        parts[index] = shapely.GeometryCollection([near, far])
    if not len(suspects):
        return shapes
    pieces, of_part = parts_of(parts)
    return _collect(pieces, owners[of_part], len(shapes))


def small_parts(shapes: Array, most_vertices: int = _MOST_VERTICES) -> tuple[Array, Integers]:
    """Like `parts_of`, with large polygons halved until they are small."""
    parts, owners = parts_of(shapes)
    for _ in range(40):
        large = shapely.get_num_coordinates(parts) > most_vertices
        if not large.any():
            break
        first, second = shapely.bounds(parts[large]), shapely.bounds(parts[large])
        rows = np.arange(len(first))
        axis = np.argmax(first[:, 2:] - first[:, :2], axis=1)
        first[rows, axis + 2] = second[rows, axis] = (first[:, :2] + first[:, 2:])[rows, axis] / 2
        boxes = shapely.box(*np.concatenate([first, second]).T)
        halves, of_half = parts_of(shapely.intersection(np.tile(parts[large], 2), boxes))
        parts = np.concatenate([parts[~large], halves])
        owners = np.concatenate([owners[~large], np.tile(owners[large], 2)[of_half]])
    return parts, owners


def triangulate(shapes: Array) -> tuple[Floats, Integers]:
    """Constrained Delaunay triangles by corner and coordinate, and the shape that each is from."""
    parts, owners = small_parts(shapes)
    try:
        meshes = shapely.constrained_delaunay_triangles(parts)
    except shapely.errors.GEOSException:
        meshes = np.array([_mesh(part) for part in parts], object)
    corners = shapely.get_coordinates(meshes).reshape(-1, 4, 2)[:, :3]
    return np.ascontiguousarray(corners), np.repeat(owners, shapely.get_num_geometries(meshes))


def true_areas(triangles: Floats) -> Floats:
    """In km², of triangles whose edges are straight in longitude and latitude."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    areas = np.empty(len(triangles))
    _fill_areas(np.ascontiguousarray(triangles), (nodes + 1) / 2, weights / 2, areas)
    return areas


def _collect(parts: Array, owners: Integers, count: int) -> Array:
    collected = np.full(count, shapely.MultiPolygon(), object)
    if len(parts):
        shapely.multipolygons(parts, indices=owners, out=collected)
    return collected


def _mesh(polygon: shapely.Polygon) -> shapely.GeometryCollection:
    """GEOS fails on some holes that touch. Strips between neighbouring vertices have no holes."""
    try:
        return shapely.constrained_delaunay_triangles(polygon)
    except shapely.errors.GEOSException:
        _, south, _, north = polygon.bounds
        cuts = np.unique(shapely.get_coordinates(polygon)[:, 0])
        strips = shapely.intersection(polygon, shapely.box(cuts[:-1], south, cuts[1:], north))
        convex = shapely.convex_hull(parts_of(strips)[0])
        return shapely.GeometryCollection(list(parts_of(shapely.delaunay_triangles(convex))[0]))


@kernel
def _fill_areas(triangles: Floats, nodes: Floats, weights: Floats, areas: Floats) -> None:
    for index in range(len(triangles)):
        x, y = triangles[index, :, 0], triangles[index, :, 1]
        doubled = abs((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0]))
        low, high = min(y[0], y[1], y[2]), max(y[0], y[1], y[2])
        middle = y[0] + y[1] + y[2] - low - high
        if high - low < 0.02:  # The centroid's latitude is then right to eight digits.
            areas[index] = doubled / 2 * square_degree((low + middle + high) / 3)
            continue
        # The width grows linearly from each tip to the middle corner.
        integral = 0.0
        for tip in (low, high):
            for node in range(len(nodes)):
                at = square_degree(tip + (middle - tip) * nodes[node])
                integral += weights[node] * nodes[node] * abs(middle - tip) * at
        areas[index] = doubled / (high - low) * integral
