"""Lengths and areas on the WGS 84 ellipsoid, in kilometres. Angles are degrees."""

import math

import numpy as np
from numpy.typing import ArrayLike

from populace.interface import Floats, inlined, kernel

EQUATORIAL_RADIUS = 6378.137
MEAN_RADIUS = 6371.0088
ECCENTRICITY_SQUARED = 0.00669437999014
KM_PER_DEGREE = MEAN_RADIUS * math.pi / 180


def as_floats(values: ArrayLike) -> Floats:
    """One array type for every caller, so that each kernel is compiled once."""
    return np.require(np.atleast_1d(values), np.float64, ["C", "W"])


def in_space(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Earth-centred x, y and z as rows. Straight lines between them know no date line or pole."""
    lons, lats = as_floats(lon), as_floats(lat)
    points = np.empty((len(lons), 3))
    _fill_points(lons, lats, points)
    return points


def along_surface(chords: Floats) -> Floats:
    """The lengths of the geodesics over these straight lines."""
    arcs: Floats = 2 * MEAN_RADIUS * np.arcsin(np.minimum(chords / (2 * MEAN_RADIUS), 1))
    return arcs


def km_between(
    lon: ArrayLike, lat: ArrayLike, other_lon: ArrayLike, other_lat: ArrayLike
) -> Floats:
    apart = in_space(lon, lat) - in_space(other_lon, other_lat)
    return along_surface(np.sqrt(np.einsum("ij,ij->i", apart, apart)))


def chord_of(km: ArrayLike) -> Floats:
    angles = np.minimum(np.divide(km, 2 * MEAN_RADIUS), math.pi / 2)
    chords: Floats = 2 * MEAN_RADIUS * np.sin(angles)
    return chords


@inlined
def square_degree(lat: float) -> float:
    """The area of one square degree at a latitude. It falls from the equator to the poles."""
    angle = math.radians(lat)
    flattening = (1 - ECCENTRICITY_SQUARED) / (1 - ECCENTRICITY_SQUARED * math.sin(angle) ** 2) ** 2
    return math.radians(EQUATORIAL_RADIUS) ** 2 * flattening * math.cos(angle)


@kernel
def _fill_points(lon: Floats, lat: Floats, points: Floats) -> None:
    for index in range(len(lon)):
        east, north = math.radians(lon[index]), math.radians(lat[index])
        sine = math.sin(north)
        normal = EQUATORIAL_RADIUS / math.sqrt(1 - ECCENTRICITY_SQUARED * sine * sine)
        from_axis = normal * math.cos(north)
        points[index, 0] = from_axis * math.cos(east)
        points[index, 1] = from_axis * math.sin(east)
        points[index, 2] = normal * (1 - ECCENTRICITY_SQUARED) * sine
