"""Rasters of people per cell: GeoTIFF and ESRI ASCII grids.

GDAL sees only the file itself, through the one driver that its content calls for. Files beside it
(masks, overviews) could be of formats that point at the network, so a .prj or a world file is
read here.
"""

import contextlib
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.errors
import rasterio.windows
from pyproj import CRS

from populace.errors import InputError
from populace.geography import projections
from populace.geography.reading.ascii_grid import looks_like_grid, parse_grid
from populace.geography.reading.layers import beside
from populace.interface import Floats

_TIFF = (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")
_FORMATS = "Save it as a GeoTIFF or an ESRI ASCII grid."
_FARTHEST = 1e12  # Beyond the Earth in any unit.


@dataclass(frozen=True, kw_only=True)
class Raster:
    path: Path
    crs: CRS
    shape: tuple[int, int]
    matrix: Floats
    """From (column, row, 1) of a cell's corner to (x, y, 1)."""
    source: Any
    """An open dataset, or the values themselves."""

    def read(self, rows: slice, columns: slice) -> Floats:
        """No-data is NaN."""
        if isinstance(self.source, np.ndarray):
            return self.source[rows, columns].astype(np.float64)
        window = rasterio.windows.Window.from_slices(rows, columns)
        stored = self.source.read(1, window=window, masked=True)
        values: Floats = stored.astype(np.float64).filled(np.nan)
        return values * float(self.source.scales[0]) + float(self.source.offsets[0])

    def cells_at(self, lon: Floats, lat: Floats, *, turns: int = 0) -> Floats:
        """Fractional columns and rows, as two columns. `turns` adds 360° to longitudes."""
        x, y = projections.project(lon, lat, projections.LON_LAT, self.crs)
        held = np.isfinite(x) & np.isfinite(y)
        offsets = np.column_stack([x[held] + 360 * turns, y[held]]) - self.matrix[:2, 2]
        return offsets @ np.linalg.inv(self.matrix[:2, :2]).T

    def lon_lat_at(self, columns: Floats, rows: Floats) -> Floats:
        x, y = (across * columns + down * rows + start for across, down, start in self.matrix[:2])
        return np.column_stack(projections.project(x, y, self.crs, projections.LON_LAT))


def files_of_raster(path: Path) -> list[Path]:
    return [path, *(found for suffix in (".prj", ".tfw") if (found := beside(path, suffix)))]


@contextlib.contextmanager
def open_raster(path: Path, *, crs: str | None = None) -> Iterator[Raster]:
    try:
        with path.open("rb") as file:
            head = file.read(200)
    except OSError as error:
        cause = "there is no such file" if not path.exists() else f"this cannot be read: {error}"
        raise InputError(cause, "Check the path.", file=path) from None
    if looks_like_grid(head):
        values, matrix = parse_grid(path)
        yield _raster(path, crs, values.shape, matrix, values)
        return
    if not head.startswith(_TIFF):
        raise InputError("this is not a raster that Populace reads", _FORMATS, file=path)
    try:
        with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO"):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                dataset = rasterio.DatasetReader(path.resolve(), driver="GTiff")
            with dataset:
                if dataset.count != 1:
                    raise InputError(
                        f"this has {dataset.count} bands",
                        "Keep only the band of people per cell.",
                        file=path,
                    )
                stated = crs or (dataset.crs.to_wkt() if dataset.crs else None)
                yield _raster(path, stated, dataset.shape, _matrix(dataset, path), dataset)
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError):
        raise InputError("this TIFF is broken or cut short", "Copy it again.", file=path) from None


def _raster(
    path: Path, crs: str | None, shape: tuple[int, ...], matrix: Floats, source: Any
) -> Raster:
    if crs is None and (projection := beside(path, ".prj")):
        crs = projection.read_text("utf-8-sig", errors="replace")
    if not crs:
        raise projections.missing_crs(path, "density_crs")
    if not (np.abs(matrix) < _FARTHEST).all():
        raise InputError("the corner or the cell size is absurd", "Export it again.", file=path)
    if np.linalg.det(matrix) == 0:
        raise InputError("the cells have no size", "Export it again.", file=path)
    system = projections.parse_crs(crs, file=path)
    return Raster(path=path, crs=system, shape=(shape[0], shape[1]), matrix=matrix, source=source)


def _matrix(dataset: Any, path: Path) -> Floats:
    if not dataset.transform.is_identity:
        return np.reshape(tuple(dataset.transform), (3, 3))
    world_file = beside(path, ".tfw")
    try:
        numbers = np.array(world_file.read_text("utf-8-sig").split() if world_file else [], float)
        matrix = np.vstack([numbers.reshape(3, 2).T, [0, 0, 1]])
    except ValueError:
        raise InputError(
            "this TIFF does not say where on Earth it lies", _FORMATS, file=path
        ) from None
    matrix[:2, 2] -= matrix[:2, :2].sum(axis=1) / 2  # A world file gives the first cell's centre.
    return matrix
