"""Coordinate systems. Points are always (x, y) or (lon, lat), whatever a system's axis order."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import pyproj.network
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from populace.errors import InputError
from populace.interface import Floats

LON_LAT = CRS("OGC:CRS84")


def parse_crs(text: str, *, file: Path | None = None) -> CRS:
    try:
        crs = CRS.from_user_input(text.strip())
        if crs.is_geographic or crs.is_projected:
            _transformer(crs.srs, LON_LAT.srs)
            return crs
    except ProjError:
        pass
    raise InputError(
        f"{text.strip()[:60]!r} is not a known coordinate system (CRS) of the Earth's surface",
        'Name one by its code, such as "EPSG:4326" or "EPSG:3035".',
        file=file,
    )


def missing_crs(file: Path, setting: str, *, evidence: str = "") -> InputError:
    return InputError(
        f"the coordinate system (CRS) is missing{evidence}",
        f'Restore the file\'s .prj, or state the system with {setting}: "EPSG:4326" is '
        "longitude and latitude.",
        file=file,
    )


def is_lon_lat(crs: CRS) -> bool:
    return crs.equals(LON_LAT, ignore_axis_order=True)


def metres_per_unit(crs: CRS) -> float:
    """Of a projected system."""
    return crs.axis_info[0].unit_conversion_factor


def project(x: Floats, y: Floats, source: CRS, target: CRS) -> tuple[Floats, Floats]:
    """Points that the target cannot hold become infinite."""
    transformer = _transformer(source.srs, target.srs)
    if x.size == 1:  # pyproj would take an array of one for a number.
        first, second = transformer.transform(x.item(), y.item())
        return np.full(x.shape, first), np.full(y.shape, second)
    east, north = transformer.transform(x, y)
    return east, north


@lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> Transformer:
    # A file's CRS can name a datum grid by its URL, and results must not depend on a download.
    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    return Transformer.from_crs(source, target, always_xy=True)
