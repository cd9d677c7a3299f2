"""Small files and plain references for the tests of geography."""

import json

import numpy as np
import pyproj
import rasterio
import shapely
from scipy import stats

from populace.engine import randomness

GEOD = pyproj.Geod(ellps="WGS84")
WEST = shapely.box(14.0, 47.0, 14.5, 47.5).difference(shapely.box(14.1, 47.1, 14.3, 47.3))
EAST = shapely.MultiPolygon(
    [
        shapely.Polygon([(14.5, 47.0), (15.0, 47.1), (14.5, 47.5)]),
        shapely.box(14.1, 47.1, 14.3, 47.3),
    ]
)
"""A triangle, and an exclave that fills the hole of `WEST`."""
REGIONS = {"01": WEST, "02": EAST}
HALVES = {"north": shapely.box(13, 47.25, 16, 48), "south": shapely.box(13, 46, 14.9, 47.25)}
"""They cut across the regions, and leave out the tip of the triangle."""


def numbers(count, seed=1):
    return randomness.uniform(np.arange(count), randomness.name_key("test", seed))


def write_geojson(path, shapes=REGIONS, **members):
    pairs = shapes.items() if isinstance(shapes, dict) else shapes
    features = [
        {
            "type": "Feature",
            "properties": {"code": code, "name": f"Région {code}"},
            "geometry": shape and shapely.geometry.mapping(shape),
        }
        for code, shape in pairs
    ]
    document = {"type": "FeatureCollection", **members, "features": features}
    path.write_text(json.dumps(document, ensure_ascii=False), encoding="utf-8")
    return path


def write_tiff(path, values, west, north, side, crs="EPSG:4326", nodata=None):
    values = np.asarray(values, np.float32)
    height, width = values.shape
    transform = rasterio.Affine(side, 0, west, 0, -side, north)
    with rasterio.open(
        path, "w", "GTiff", width, height, 1, crs, transform, "float32", nodata
    ) as file:
        file.write(values, 1)
    return path


def projected(shape, crs):
    transformer = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    return shapely.transform(
        shapely.segmentize(shape, 0.005), transformer.transform, interleaved=False
    )


def swapped(shape):
    return shapely.transform(shape, lambda points: points[:, ::-1])


def holds(shape, people):
    return shapely.contains_xy(shape, people["lon"].to_numpy(), people["lat"].to_numpy())


def km2(shape):
    """By Karney's geodesic polygons, on edges so short that they are straight in degrees too."""
    if not shape.area:
        return 0.0
    step = np.sqrt(shape.envelope.area) / 300
    return (
        abs(
            GEOD.geometry_area_perimeter(shapely.orient_polygons(shapely.segmentize(shape, step)))[
                0
            ]
        )
        / 1e6
    )


def geodesic_km(lon, lat, site_lon, site_lat):
    """By person and site."""
    arrays = np.broadcast_arrays(
        np.asarray(lon)[:, None], np.asarray(lat)[:, None], site_lon, site_lat
    )
    return GEOD.inv(*arrays)[2] / 1000


def fit_to(counts, weights):
    """The p-value of a chi-square test. Cells that expect fewer than 5 are pooled."""
    counts, expected = np.ravel(counts), np.ravel(weights) * np.sum(counts) / np.sum(weights)
    assert counts[expected == 0].sum() == 0
    small = expected < 5
    counts, expected = (np.append(a[~small], a[small].sum()) for a in (counts, expected))
    return stats.chisquare(counts[expected > 0], expected[expected > 0]).pvalue


def uniformity(shape, lon, lat, side=12):
    """The p-value of points against the true areas of a grid's cells inside a shape."""
    west, south, east, north = shape.bounds
    xs, ys = np.linspace(west, east, side + 1), np.linspace(south, north, side + 1)
    cells = shapely.box(xs[:-1, None], ys[None, :-1], xs[1:, None], ys[None, 1:])
    areas = [km2(piece) for piece in shapely.intersection(cells.ravel(), shape)]
    return fit_to(np.histogram2d(lon, lat, [xs, ys])[0], areas)


def write_land(folder):
    """An invented state of two towns, with a population by town and events for the state."""
    (folder / "data").mkdir()
    (folder / "data" / "regions.csv").write_text(
        "region,name,parent\n0,State,\n01,West,0\n02,=East,0\n"
    )
    people = (
        f"2020,{region},{sex},{age},{count}\n"
        for region, count in (("01", 150), ("02", 50))
        for sex in ("male", "female")
        for age in range(80)
    )
    (folder / "data" / "population.csv").write_text("year,region,sex,age,count\n" + "".join(people))
    for name, measure, sexes, ages, value in (
        ("deaths", "rate", ("male", "female"), "0+", 0.02),
        ("births", "rate", ("total",), "20-39", 0.1),
        ("immigration", "count", ("male", "female"), "20-39", 100),
    ):
        rows = (f"{year},0,{sex},{ages},{value}\n" for year in range(2020, 2024) for sex in sexes)
        (folder / "data" / f"{name}.csv").write_text(
            f"year,region,sex,age,{measure}\n" + "".join(rows)
        )
    write_geojson(folder / "towns.geojson")
    write_geojson(folder / "halves.geojson", HALVES)
    (folder / "clinics.csv").write_text("id,lon,lat,opens\nA,14.1,47.4,\nB,14.8,47.1,2022\n")
    (folder / "land.toml").write_text(
        'start = 2020\nend = 2024\n[demography]\ndata = ["data"]\n[output]\npeople = true\n'
        '[geography]\nboundaries = "towns.geojson"\ncode_property = "code"\n'
    )
    return folder / "land.toml"
