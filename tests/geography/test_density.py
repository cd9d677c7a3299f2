import numpy as np
import pyproj
import pytest
import shapely

from populace.errors import InputError
from populace.geography import density
from populace.geography.reading.boundaries import read_boundaries
from tests.geography.samples import (
    EAST,
    REGIONS,
    WEST,
    fit_to,
    km2,
    numbers,
    projected,
    uniformity,
    write_geojson,
    write_tiff,
)

VALUES = np.random.default_rng(1).choice([-200, 0, 1, 5, 20], (9, 11)).astype(float)
HEADER = (
    "ncols 11\nnrows 9\nxllcorner 13.875\nyllcorner 46.625\ncellsize 0.125\nNODATA_value -200\n"
)
BODY = "\n".join(" ".join(f"{value:.1f}" for value in row) for row in VALUES)


@pytest.fixture
def regions(tmp_path):
    return read_boundaries(write_geojson(tmp_path / "a.geojson"), code_property="code")


@pytest.mark.parametrize(
    ("crs", "west", "north", "side"),
    [("EPSG:3035", 4_615_000, 2_735_000, 10_000), ("ESRI:54009", 1_100_000, 5_610_000, 10_000)],
)
def test_homes_follow_the_share_of_each_cell_in_their_region(
    tmp_path, regions, crs, west, north, side
):
    path = write_tiff(tmp_path / "a.tif", VALUES, west, north, side, crs, nodata=-200)
    homes, _ = density.follow_density(regions, path)
    rows, columns = np.indices(VALUES.shape)
    left, top = west + columns * side, north - rows * side
    cells = shapely.box(left, top - side, left + side, top)
    for region, shape in enumerate(REGIONS.values()):
        lon, lat = homes.draw(region, numbers(100_000))
        assert shapely.contains_xy(shape, lon, lat).all()
        x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
        counts = np.histogram2d((north - y) / side, (x - west) / side, [range(10), range(12)])[0]
        weights = shapely.area(shapely.intersection(cells, projected(shape, crs))) * VALUES.clip(0)
        assert np.count_nonzero(weights) > 8
        # Cells' edges are straightened, which moves them by centimetres.
        assert counts[weights == 0].sum() <= 3
        assert fit_to(counts[weights > 0], weights[weights > 0]) > 1e-3


def test_a_fine_even_raster_is_uniform(tmp_path, regions):
    path = write_tiff(
        tmp_path / "a.tif", np.ones((200, 250)), 4_610_000, 2_730_000, 400, "EPSG:3035"
    )
    homes, notes = density.follow_density(regions, path)
    lon, lat = homes.draw(1, numbers(300_000))
    assert notes == []
    assert shapely.contains_xy(EAST, lon, lat).all()
    assert uniformity(EAST, lon, lat, side=30) > 1e-3


@pytest.mark.parametrize(
    "content",
    [
        (HEADER + BODY).encode(),
        (HEADER.upper() + BODY).replace("\n", "\r\n").encode("utf-8-sig"),
        (HEADER + BODY).replace(".", ",").encode("utf-16"),
        (HEADER.replace("corner 13.875", "center 13.9375") + BODY.replace("\n", "\t")).encode(),
    ],
    ids=["plain", "windows", "decimal commas", "centre"],
)
def test_an_ascii_grid_gives_the_homes_of_the_same_geotiff(tmp_path, regions, content):
    tiff = write_tiff(tmp_path / "a.tif", VALUES, 13.875, 47.75, 0.125, nodata=-200)
    (tmp_path / "b.asc").write_bytes(content)
    with pytest.raises(InputError, match=r"\(CRS\) is missing.*density_crs"):
        density.follow_density(regions, tmp_path / "b.asc")
    (tmp_path / "b.prj").write_text(pyproj.CRS(4326).to_wkt("WKT1_ESRI"))
    (one, _), (other, notes) = (
        density.follow_density(regions, path) for path in (tiff, tmp_path / "b.asc")
    )
    assert np.array_equal(one.draw(0, numbers(999)), other.draw(0, numbers(999)))
    assert notes == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + BODY[:-30], "promises 9 rows of 11 values"),
        (HEADER + "\n1 2 x3", "line 8: 'x3' is not a number"),
        (HEADER.replace("cellsize 0.125\n", "") + BODY, "no cellsize"),
    ],
    ids=["short", "mistyped", "header"],
)
def test_a_broken_ascii_grid(tmp_path, regions, text, message):
    (tmp_path / "a.asc").write_text(text)
    with pytest.raises(InputError, match=message):
        density.follow_density(regions, tmp_path / "a.asc", crs="EPSG:4326")


def test_a_region_with_nobody_in_the_raster_is_filled_evenly_and_named(tmp_path, regions):
    values = np.full((4, 6), np.nan)
    values[1, 2] = 7  # The north-east quarter of the western region's square, less the hole.
    values[2, 0] = -9999
    path = write_tiff(tmp_path / "a.tif", values, 13.75, 47.85, 0.25)
    homes, notes = density.follow_density(regions, path)
    assert notes == [
        "a.tif: negative cells were read as no-data.",
        "a.tif has nobody in '02', so homes are spread evenly there.",
    ]
    assert uniformity(EAST, *homes.draw(1, numbers(50_000))) > 1e-3
    assert (
        uniformity(WEST & shapely.box(14.25, 47.35, 14.5, 47.6), *homes.draw(0, numbers(50_000)))
        > 1e-3
    )


def test_a_raster_from_0_to_360_degrees(tmp_path):
    shape = shapely.box(-2, 50, 1, 51)
    regions = read_boundaries(
        write_geojson(tmp_path / "a.geojson", {"1": shape}), code_property="code"
    )
    values = np.ones((2, 360))
    values[:, 358] = 3
    homes, notes = density.follow_density(regions, write_tiff(tmp_path / "a.tif", values, 0, 52, 1))
    lon, _ = homes.draw(0, numbers(50_000))
    assert notes == []
    assert fit_to(np.histogram(lon, [-2, -1, 0, 1])[0], [3, 1, 1]) > 1e-3


def test_a_raster_that_covers_a_part_is_reported(tmp_path, regions):
    path = write_tiff(tmp_path / "a.tif", np.ones((1, 1)), 13.75, 48, 1)
    homes, notes = density.follow_density(regions, path)
    lon, _ = homes.draw(1, numbers(50_000))
    assert "covers only a part of '02'" in notes[0]
    covered = EAST & shapely.box(13, 46, 14.75, 48)
    assert (
        fit_to(
            np.bincount(lon > 14.4),
            [km2(part) for part in sorted(covered.geoms, key=lambda part: part.bounds)],
        )
        > 1e-3
    )


@pytest.mark.parametrize(
    ("value", "west", "north", "crs", "message"),
    [
        (1, 3, 52, "EPSG:4326", "raster misses 2 of the 2 regions: its middle is at lon 4.0"),
        (1, 46, 15.5, "EPSG:4326", "misses the regions.*latitude and longitude swapped"),
        (0, 13.5, 48, "EPSG:4326", "misses the regions: it has only zeros and no-data"),
        (1, 13.5, 48, None, r"\(CRS\) is missing"),
    ],
)
def test_a_raster_that_does_not_fit_names_the_cause(
    tmp_path, regions, value, west, north, crs, message
):
    path = write_tiff(tmp_path / "a.tif", np.full((2, 2), value), west, north, 1, crs)
    with pytest.raises(InputError, match=message):
        density.follow_density(regions, path)


def test_a_tiff_that_is_cut_short_or_too_fine(tmp_path, regions, monkeypatch):
    path = write_tiff(tmp_path / "a.tif", np.ones((200, 200)), 13.5, 48, 0.01)
    monkeypatch.setattr(density, "MOST_INHABITED_CELLS", 500)
    with pytest.raises(InputError, match="limit of 500 inhabited cells"):
        density.follow_density(regions, path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="cut short"):
        density.follow_density(regions, path)
