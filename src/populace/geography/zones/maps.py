"""Writing tables by zone as GeoParquet, GeoJSON and GeoTIFF.

A map has one feature for each zone and date, and a column for each value and group.
"""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from populace.errors import InputError
from populace.geography.zones.partitions import Grid
from populace.interface import Array

MOST_PIXELS = 500_000_000
MOST_BANDS = 5000
TOTAL = "total"

_TILE = 256


def widen(table: pl.DataFrame, index: Sequence[str], groups: Sequence[str]) -> pl.DataFrame:
    """A column such as `count_female_65+` for each value and group. Totals keep the plain name."""
    if not groups:
        return table
    values = [name for name in table.columns if name not in (*index, *groups)]
    wide = table.select(index).unique(maintain_order=True)
    for labels, part in table.group_by(groups, maintain_order=True):
        suffix = "".join(f"_{label}".replace(" ", "_") for label in labels if label != TOTAL)
        named = part.select(*index, pl.col(values).name.suffix(suffix))
        wide = wide.join(named, on=index, how="left", nulls_equal=True, maintain_order="left")
    return wide


def write_geoparquet(table: pl.DataFrame, shapes: Array, path: Path) -> None:
    present = shapes[~shapely.is_missing(shapes)]
    column = {
        "encoding": "WKB",
        "geometry_types": ["MultiPolygon"],
        "orientation": "counterclockwise",
        **({"bbox": shapely.total_bounds(present).tolist()} if len(present) else {}),
    }
    # With no "crs", the standard means longitude and latitude on WGS 84.
    about = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": column}}
    binary = shapely.to_wkb(shapely.orient_polygons(shapes)).tolist()
    table.with_columns(geometry=pl.Series(binary, dtype=pl.Binary)).write_parquet(
        path, metadata={"geo": json.dumps(about)}
    )


def write_geojson(table: pl.DataFrame, shapes: Array, path: Path) -> None:
    geometries = shapely.to_geojson(shapely.orient_polygons(shapes))
    properties = table.select(pl.struct(pl.all()).struct.json_encode()).to_series()
    with path.open("w", encoding="utf-8") as file:
        file.write('{"type":"FeatureCollection","features":[')
        for index, (values, shape) in enumerate(zip(properties, geometries, strict=True)):
            file.write(",\n" if index else "\n")
            file.write(f'{{"type":"Feature","properties":{values},"geometry":{shape or "null"}}}')
        file.write("\n]}\n")


def write_points(table: pl.DataFrame, path: Path) -> None:
    """GeoJSON from a table with `lon` and `lat`."""
    write_geojson(table, shapely.points(table["lon"].to_numpy(), table["lat"].to_numpy()), path)


def write_geotiff(bands: dict[str, tuple[Array, Array]], grid: Grid, path: Path) -> None:
    """Each band is its zones and their values. Other cells are no-data: 0 for counts, or NaN."""
    import rasterio
    import rasterio.windows

    if not bands:
        raise InputError("there is nothing to count on the grid", "Choose other dates.")
    columns, rows = grid.cells(np.concatenate([zones for zones, _ in bands.values()]))
    west, north = int(columns.min()), int(rows.max())
    width, height = int(columns.max()) - west + 1, north - int(rows.min()) + 1
    if width * height > MOST_PIXELS or len(bands) > MOST_BANDS:
        raise InputError(
            f"a GeoTIFF of {len(bands):,} bands of {width:,} by {height:,} cells is past the "
            f"limit of {MOST_BANDS:,} bands and {MOST_PIXELS:,} cells",
            "Use larger cells or fewer groups, or write GeoParquet.",
        )
    nothing = 0.0 if all(name.startswith("count") for name in bands) else np.nan
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=width,
        height=height,
        count=len(bands),
        dtype="float64",
        nodata=nothing,
        crs=grid.crs.to_wkt(),
        transform=rasterio.Affine(
            grid.side, 0, west * grid.side, 0, -grid.side, (north + 1) * grid.side
        ),
        tiled=True,
        interleave="band",
        compress="deflate",
        bigtiff="if_safer",
    ) as file:
        for band, (name, (zones, values)) in enumerate(bands.items(), 1):
            columns, rows = grid.cells(zones)
            strips, within = np.divmod(north - rows, _TILE)
            for strip in np.unique(strips).tolist():
                inside = strips == strip
                cells = np.full((min(_TILE, height - strip * _TILE), width), nothing)
                cells[within[inside], columns[inside] - west] = values[inside]
                window = rasterio.windows.Window(0, strip * _TILE, width, len(cells))
                file.write(cells, band, window=window)
            file.set_band_description(band, name)
