import contextlib
import gzip
import http.server
import json
import sqlite3
import threading
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely

from populace.errors import InputError
from populace.geography.density import follow_density
from populace.geography.reading import layers
from populace.geography.reading.boundaries import read_boundaries
from tests.geography.samples import (
    EAST,
    REGIONS,
    WEST,
    km2,
    projected,
    swapped,
    write_geojson,
    write_tiff,
)


def read(path, **settings):
    return read_boundaries(path, **{"code_property": "code", "regions": list(REGIONS), **settings})


def write_with_gdal(path, crs, shapes=REGIONS, **settings):
    binary = shapely.to_wkb([projected(shape, crs) for shape in shapes.values()])
    codes = [np.array(list(shapes), object)]
    pyogrio.raw.write(
        path,
        binary,
        codes,
        ["code"],
        crs=crs,
        geometry_type="MultiPolygon",
        promote_to_multi=True,
        **settings,
    )
    return path


def assert_same_regions(found, tolerance=1e-6):
    for shape, original in zip(found.shapes, REGIONS.values(), strict=True):
        assert shape.symmetric_difference(original).area <= tolerance * original.area


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:31287", "EPSG:3035", "EPSG:3857"])
@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson"])
def test_every_format_and_system_gives_the_same_regions(tmp_path, name, crs):
    assert_same_regions(read(write_with_gdal(tmp_path / name, crs)), 1e-5)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace('"code"', '"CODE"').encode(),
        lambda text: text.replace('"01"', "1").replace('"02"', "2.0").encode(),
    ],
)
def test_geojson_as_people_save_it(tmp_path, saved):
    path = write_geojson(tmp_path / "a.json")
    path.write_bytes(saved(path.read_text(encoding="utf-8")))
    assert_same_regions(read(path), 0)


def test_names_survive_a_code_page_and_a_stray_byte(tmp_path):
    text = write_geojson(tmp_path / "a.json").read_text(encoding="utf-8")
    for content in (text.encode("cp1252"), text.encode().replace(b"01", b"01\xa0")):
        (tmp_path / "a.json").write_bytes(content)
        assert read(tmp_path / "a.json", code_property="name", regions=None).codes == (
            "Région 01",
            "Région 02",
        )


def test_a_zipped_shapefile(tmp_path):
    write_with_gdal(tmp_path / "a.shp", "EPSG:31287")
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        for file in tmp_path.glob("a.*"):
            archive.write(file, f"../folder/{file.name}")
    assert_same_regions(read(tmp_path / "download.zip"), 1e-5)


def test_topojson_decodes_as_gdal_does(reference_data):
    path = reference_data / "belgium" / "municipalities.topojson"
    _, _, binary, (codes,) = pyogrio.raw.read(path, layer="municipalities", columns=["nis"])
    ours = read_boundaries(path, code_property="nis", regions=list(codes))
    theirs = shapely.make_valid(shapely.from_wkb(binary), method="structure", keep_collapsed=False)
    assert len(codes) == 581
    assert shapely.area(shapely.symmetric_difference(ours.shapes, theirs)).max() < 1e-12
    with pytest.raises(
        InputError, match="'municipalities', 'arrondissements', 'provinces' all fit"
    ):
        read_boundaries(path, code_property="nis")
    assert len(read_boundaries(path, code_property="nis", layer="arrondissements").codes) == 43


def test_the_layer_with_the_regions_is_found(tmp_path):
    path = write_with_gdal(tmp_path / "a.gpkg", "EPSG:4326", {"9": WEST}, layer="states")
    write_with_gdal(path, "EPSG:4326", layer="towns")
    assert_same_regions(read(path))
    with pytest.raises(InputError, match=r"no layer 'town'.*'states', 'towns'"):
        read(path, layer="town")


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3035"])
def test_a_bow_tie_is_repaired_whole_and_reported(tmp_path, crs):
    tie = shapely.Polygon([(14, 47), (15, 48), (15, 47), (14, 48)])
    line = projected(tie.exterior, crs)
    path = write_geojson(tmp_path / "a.geojson", {"01": shapely.Polygon(line)})
    found = read(path, regions=["01"], crs=crs)
    assert found.shapes[0].is_valid
    assert found.shapes[0].area == pytest.approx(0.5, rel=1e-4)
    assert "repaired the invalid polygons (self-intersection) of '01'" in found.notes[0]


def test_features_are_joined_by_code_and_unused_ones_ignored(tmp_path):
    nonsense = shapely.Polygon([(0, 0), (9e6, 9e6), (9e6, 0), (0, 9e6)])
    features = [
        ("01", WEST),
        *(("02", part) for part in EAST.geoms),
        ("03", nonsense),
        ("04", None),
    ]
    found = read(write_geojson(tmp_path / "a.geojson", features))
    assert_same_regions(found, 0)
    assert found.notes == ()
    assert read(tmp_path / "a.geojson", regions=["01", "04", "05"]).missing == ["04", "05"]


def test_one_region_needs_no_key(tmp_path):
    found = read(write_geojson(tmp_path / "a.geojson"), code_property=None, regions=["AUT"])
    assert found.shapes[0].equals(WEST | EAST)


def test_an_island_across_the_date_line_keeps_its_area(tmp_path):
    island = shapely.box(179.5, -17, 180.5, -16)
    for name, shape, crs in (
        ("a", projected(island, "EPSG:3460"), "EPSG:3460"),
        ("b", island, None),
    ):
        path = write_geojson(tmp_path / f"{name}.geojson", {"01": shape})
        (found,) = read(path, regions=["01"], crs=crs).shapes
        assert (found.bounds[0], found.bounds[2]) == (-180, 180)
        assert sum(map(km2, found.geoms)) == pytest.approx(km2(island), rel=1e-4)


@pytest.mark.parametrize(
    ("key", "message"),
    [
        (
            "name",
            r"'name' matches no region: its values are 'Région 01'.*code_property = \"code\"",
        ),
        ("cod", r"code_property 'cod' matches nothing.*code_property = \"code\""),
        (None, r"code_property is missing.*code_property = \"code\""),
    ],
)
def test_a_wrong_key_is_told_the_right_one(tmp_path, key, message):
    with pytest.raises(InputError, match=message):
        read(write_geojson(tmp_path / "a.geojson"), code_property=key)


def test_a_missing_system_is_named_and_can_be_stated(tmp_path):
    shapefile = write_with_gdal(tmp_path / "a.shp", "EPSG:31287")
    (tmp_path / "a.prj").unlink()
    in_metres = {code: projected(shape, "EPSG:31287") for code, shape in REGIONS.items()}
    for path in (shapefile, write_geojson(tmp_path / "b.geojson", in_metres)):
        with pytest.raises(InputError, match=r"coordinate system \(CRS\) is missing"):
            read(path)
        assert_same_regions(read(path, crs="EPSG:31287"), 1e-5)


def test_latitudes_past_the_pole_are_called_swapped(tmp_path):
    path = write_geojson(tmp_path / "a.geojson", {"01": swapped(shapely.box(139, 35, 140, 36))})
    with pytest.raises(InputError, match="latitude and longitude seem to be swapped"):
        read(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b'{"type": "FeatureCollection", "features": [', "line 1, column 44.*cut short"),
        (b"[1, 2]", "neither GeoJSON nor TopoJSON"),
        (b"[" * 100_000, "JSON is damaged"),
        (b'{"type": "FeatureCollection", "features": []}', "no features"),
        (gzip.compress(b"{}" * 1000)[:-12], "cannot be read"),
        (
            b'{"type":"Feature","properties":{"code":"01"},"geometry":{"type":"Point"}}',
            "not polygons",
        ),
        (
            b'{"type":"Polygon","id":0,"properties":{"code":"01"},"coordinates":[["x"]]}',
            "feature 1",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken_files_get_a_message(tmp_path, content, message):
    (tmp_path / "a.geojson").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.geojson")


def test_a_shapefile_without_its_table(tmp_path):
    write_with_gdal(tmp_path / "a.shp", "EPSG:4326")
    (tmp_path / "a.dbf").unlink()
    with pytest.raises(InputError, match=r"a\.dbf is missing"):
        read(tmp_path / "a.shp")


def test_unpacking_stops_at_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(layers, "MOST_BYTES", 10**6)
    (tmp_path / "a.gz").write_bytes(gzip.compress(b" " * 2 * 10**6))
    with pytest.raises(InputError, match="limit of 1 MB"):
        read(tmp_path / "a.gz")


@pytest.fixture
def server():
    """The address of a server of this test's own, and the requests that it has had."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def log_message(self, *arguments):
            requests.append(self.requestline)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{running.server_port}/a", requests
        running.shutdown()


def test_no_file_reaches_the_network(tmp_path, server):
    address, requests = server
    write_geojson(tmp_path / "link.geojson", crs={"type": "link", "properties": {"href": address}})
    for name in ("virtual.geojson", "virtual.shp", "virtual.gpkg"):
        (tmp_path / name).write_text(
            f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>/vsicurl/{address}'
            "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
        )
    write_with_gdal(tmp_path / "table.gpkg", "EPSG:4326")
    with contextlib.closing(sqlite3.connect(tmp_path / "table.gpkg")) as database:
        database.execute("PRAGMA writable_schema = ON")
        statement = f"CREATE VIRTUAL TABLE b USING VirtualOGR('{address}')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'b', 'b', 0, ?)", [statement])
        database.commit()
    for path in list(tmp_path.iterdir()):
        with pytest.raises(InputError):
            read(path)

    regions = read(write_geojson(tmp_path / "a.geojson"))
    write_tiff(tmp_path / "a.tif", np.ones((2, 2)), 13.5, 48, 1)
    for name in ("virtual.tif", "a.tif.msk", "a.tif.ovr"):
        (tmp_path / name).write_text(
            '<VRTDataset rasterXSize="2" rasterYSize="2"><Metadata>'
            '<MDI code_property="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
            '<VRTRasterBand dataType="Byte" band="1"><SimpleSource><SourceFilename>'
            f"/vsicurl/{address}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
        )
    assert follow_density(regions, tmp_path / "a.tif")[1] == []
    with pytest.raises(InputError, match="not a raster"):
        follow_density(regions, tmp_path / "virtual.tif")
    assert requests == []


def test_the_id_of_a_feature_can_be_its_key(tmp_path):
    path = write_geojson(tmp_path / "a.geojson")
    document = json.loads(path.read_bytes())
    for feature in document["features"]:
        feature["id"] = feature.pop("properties")["code"]
    path.write_text(json.dumps(document))
    assert_same_regions(read(path, code_property="id"), 0)
