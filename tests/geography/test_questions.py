"""`count`, `access` and `place`, against plain calculations on `people.parquet`."""

import datetime
import json

import numpy as np
import polars as pl
import pyogrio.raw
import pyproj
import pytest
import rasterio
import shapely

import populace
from populace import access, count, place
from populace.engine.model import Module
from populace.errors import InputError
from tests.geography.samples import (
    HALVES,
    REGIONS,
    WEST,
    geodesic_km,
    holds,
    swapped,
    write_geojson,
    write_land,
    write_tiff,
)

END = datetime.date(2024, 1, 1)


@pytest.fixture(scope="module")
def people(land):
    table = populace.load(land / "results").people
    return table.with_columns(age=2023 - pl.col("birth_date").dt.year())


class Moves(Module):
    def setup(self, model):
        model.hazard("move", 0.1, lambda people: people.move_to(1 - people.region))


def test_everyone_lives_in_their_own_town_though_rates_are_for_the_state(land, people):
    assert set(populace.load(land / "results").events["event"]) == {"birth", "death", "immigration"}
    for code, shape in REGIONS.items():
        own = people.filter(region=code)
        assert len(own) > 7000
        assert holds(shape, own).all()


def test_geography_changes_nobody_s_life(land):
    with_homes = populace.load(land / "results")
    keys = with_homes.scenario.model_dump(exclude={"geography"})
    assert populace.run(populace.Scenario(**keys)).people.equals(
        with_homes.people.drop("lon", "lat")
    )


def test_a_region_with_people_and_no_polygon_is_reported(land, tmp_path):
    changes = {"geography.boundaries": str(write_geojson(tmp_path / "a.geojson", {"01": WEST}))}
    with pytest.raises(InputError, match=r"people \(8,000 in all\) and no polygon: '02'"):
        populace.run(land / "land.toml", changes=changes)


def test_a_scenario_with_a_raster_and_facilities(land, tmp_path):
    raster = write_tiff(tmp_path / "a.tif", [[0], [1]], 13.5, 48.75, 1.5)
    clinics = {"name": "clinic", "file": "clinics.csv", "closes": {"A": 2023}}
    changes = {"geography.density": str(raster), "geography.facilities": [clinics]}
    results = populace.run(land / "land.toml", changes=changes)
    lon, lat, km = results.people.select("lon", "lat", "km_to_clinic").to_numpy().T
    assert lat.max() < 47.25
    assert km == pytest.approx(geodesic_km(lon, lat, 14.8, 47.1)[:, 0], rel=1e-5)
    assert str(raster) in [entry["file"] for entry in results.manifest["inputs"]]


def test_counting_by_the_regions_gives_the_results_again(land):
    results = populace.run(land / "land.toml", modules=[Moves()], scale=0.5)
    asked = {
        "code_property": "code",
        "every": "year",
        "by_sex": True,
        "age_groups": range(120),
        "modules": [Moves()],
    }
    for events, expected in ((False, results.population), (True, results.events)):
        table = count(results, land / "towns.geojson", events=events, **asked)
        table = table.rename({"zone": "region"}).with_columns(pl.col("age").cast(int))
        assert table.sort(table.columns).equals(expected.sort(table.columns))
    assert "move_in" in table["event"]


def test_a_partition_that_cuts_across_and_changes_on_a_date(land, people):
    by = {None: land / "towns.geojson", "2022-07-01": land / "halves.geojson"}
    table = count(land / "results", by, code_property=["name", "code"])
    assert table.filter(date=datetime.date(2020, 1, 1))["count"].to_list() == [24_000, 8000]
    inside = [holds(half, people).sum() for half in HALVES.values()]
    assert table.filter(date=END).drop("date").rows() == [
        (None, len(people) - sum(inside)),
        *zip(HALVES, inside, strict=True),
    ]
    assert table["date"].n_unique() == 3
    periods = (
        count(land / "results", by, code_property="code", events=True).group_by("start").agg("zone")
    )
    assert [set(zones) for zones in periods.sort("start")["zone"]] == [
        set(REGIONS),
        {*HALVES, None},
    ]


def test_a_geotiff_holds_each_person_in_their_cell(land, people, tmp_path):
    with pytest.warns(UserWarning, match="EPSG:3035"):
        table = count(land / "results", "2km", age_groups=[65], out=tmp_path / "a.tif")
    x, y = pyproj.Transformer.from_crs(4326, 3035, always_xy=True).transform(
        people["lon"].to_numpy(), people["lat"].to_numpy()
    )
    with rasterio.open(tmp_path / "a.tif") as file:
        assert (file.crs.to_epsg(), file.res) == (3035, (2000, 2000))
        assert file.descriptions == tuple(f"count{age} {END}" for age in ("", "_0_to_64", "_65+"))
        cells, expected = file.read(), np.zeros((2, *file.shape))
        np.add.at(
            expected,
            ((people["age"] >= 65).cast(int), *rasterio.transform.rowcol(file.transform, x, y)),
            1,
        )
    assert np.array_equal(cells, [expected.sum(axis=0), *expected])
    assert f"N{int(y[0] // 2000) * 2000}E{int(x[0] // 2000) * 2000}" in table["zone"]


def test_maps_of_polygons_and_cells_hold_their_people(land, people, tmp_path):
    write_geojson(tmp_path / "zones.geojson", {**HALVES, "empty": shapely.box(10, 40, 11, 41)})
    for name, by, key in (("a", tmp_path / "zones.geojson", "code"), ("b", "10km", None)):
        for suffix in (".geojson", ".parquet"):
            count(
                land / "results",
                by,
                code_property=key,
                by_sex=True,
                out=tmp_path / f"{name}{suffix}",
                on_note=len,
            )
        about, _, binary, fields = pyogrio.raw.read(tmp_path / f"{name}.geojson")
        values = dict(zip(about["fields"], fields, strict=True))
        stored = pl.read_parquet(tmp_path / f"{name}.parquet")
        geo = json.loads(pl.read_parquet_metadata(tmp_path / f"{name}.parquet")["geo"])
        assert (about["crs"], geo["columns"][geo["primary_column"]]["encoding"]) == (
            "EPSG:4326",
            "WKB",
        )
        assert stored["geometry"].to_list() == list(binary)
        assert values["count"].sum() == stored["count"].sum() == len(people)
        assert np.array_equal(values["count"], values["count_male"] + values["count_female"])
        for shape, counted in zip(shapely.from_wkb(binary), values["count"], strict=True):
            if shape:
                assert abs(holds(shape, people).sum() - counted) <= 1
        assert key is None or "empty" in values["zone"]


def test_access_by_region_and_age(land, people):
    table = access(land / "results", land / "clinics.csv", limits=[10, 25], age_groups=[65])
    km = geodesic_km(people["lon"], people["lat"], [14.1, 14.8], [47.4, 47.1]).min(axis=1)
    assert table["region"].unique(maintain_order=True).to_list() == ["total", "0", "01", "02"]
    for _, region, _, age, *found in table.rows():
        in_region = people["region"].str.starts_with(region.removeprefix("total"))
        low, high = {"total": (0, 200), "0 to 64": (0, 64), "65+": (65, 200)}[age]
        own = km[in_region & people["age"].is_between(low, high)]
        quantiles = np.quantile(own, [0.5, 0.9, 1], method="inverted_cdf")
        expected = len(own), own.mean(), *quantiles, (own > 10).mean(), (own > 25).mean()
        assert found == pytest.approx(expected, rel=1e-5)


def test_a_raster_of_distances_has_the_same_mean_as_the_table(land, tmp_path):
    asked = land / "results", land / "clinics.csv"
    access(*asked, zones="5km", crs="EPSG:32633", age_groups=(), out=tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        counts, km = file.read([1, 2], masked=True)
    assert km.mask.any()
    assert (counts * km).sum() / counts.sum() == pytest.approx(access(*asked)["mean_km"][0])


def test_a_run_with_nobody_in_it_has_empty_answers(land, tmp_path):
    nobody = populace.run(land / "land.toml", scale=1e-9)
    assert access(nobody, land / "clinics.csv").is_empty()
    assert count(nobody, "1km", crs="EPSG:3035", by_sex=True, out=tmp_path / "a.geojson").is_empty()
    with pytest.raises(InputError, match="nobody lives here"):
        place(nobody)


def test_access_on_an_earlier_date_is_that_of_a_shorter_run(land):
    shorter = populace.run(land / "land.toml", end=2021)
    replayed = access(land / "results", land / "clinics.csv", dates=2021)
    assert replayed.equals(access(shorter, land / "clinics.csv"))
    each = access(land / "results", land / "clinics.csv", dates=[2021, 2022], per_person=True)
    assert each.filter(date=datetime.date(2021, 1, 1))["id"].equals(shorter.people["id"])
    assert each.group_by("date").agg(pl.n_unique("facility")).sort("date")[
        "facility"
    ].to_list() == [1, 2]


def test_closing_a_facility_changes_only_those_it_served(land):
    before, after = (
        access(land / "results", land / "clinics.csv", close=close, per_person=True)
        for close in ((), {"B": "2023-06-01"})
    )
    assert (after["km"] > before["km"]).equals(before["facility"] == "B", check_names=False)
    assert (after["km"] >= before["km"]).all()


def test_placed_sites_give_the_promised_access(land, tmp_path):
    placement = place(
        land / "results",
        units=4,
        existing=land / "clinics.csv",
        region_level=0,
        sites=tmp_path / "new.csv",
    )
    means = [
        access(land / "results", tables)["mean_km"][0]
        for tables in (land / "clinics.csv", [land / "clinics.csv", tmp_path / "new.csv"])
    ]
    assert placement.curves["units"].to_list() == [0, 1, 2, 3, 4]
    assert placement.curves["mean_km"][[0, -1]].to_list() == pytest.approx(means)


def test_each_region_gets_its_own_units_whatever_the_order_of_rows(land):
    replayed = populace.run(land / "land.toml", changes={"output.people": False}, step="month")
    for method in ("density", "optimise"):
        curves, sites = place(land / "results", method=method)
        again = place(replayed, method=method, threads=1)
        assert curves.equals(again.curves)
        assert sites.equals(again.sites)
        assert len(curves) == len(sites) == 40
        assert all(shapely.contains_xy(REGIONS[code], x, y) for code, _, x, y in sites.rows())


def test_a_changed_file_of_boundaries_stops_a_replay(tmp_path):
    results = populace.run(write_land(tmp_path), scale=0.01)
    write_geojson(tmp_path / "towns.geojson", dict(zip(REGIONS, HALVES.values(), strict=True)))
    with pytest.raises(InputError, match=r"towns\.geojson: this input has changed"):
        count(results, "1km", dates=2021)


def test_zones_that_lie_elsewhere_name_the_cause(land, tmp_path):
    for shape, message in (
        (swapped(WEST), "swapped"),
        (shapely.box(3, 50, 4, 51), "miss every home"),
    ):
        with pytest.raises(InputError, match=message):
            count(
                land / "results",
                write_geojson(tmp_path / "a.geojson", {"1": shape}),
                code_property="code",
            )


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda run, _: count(run, "1000"), "with the unit"),
        (lambda run, _: count(run, "1km", crs="EPSG:4326"), "in degrees"),
        (lambda run, _: count(run, "1km", dates=2030), "outside the run"),
        (lambda run, _: count(run, {2022: "1km"}, dates=2021), "no partition holds"),
        (lambda run, _: count(run, "1km", out="a.shp"), r"End it in one of \.csv"),
        (
            lambda run, file: count(
                run, file.with_name("towns.geojson"), code_property="code", out="a.tif"
            ),
            "grid",
        ),
        (lambda run, file: count(run, "1km", out=file), "already exists"),
        (lambda run, file: access(run, file, close=["A", "B"]), "no facility is open"),
        (lambda run, file: access(run, file, quantiles=[90]), "from 0 to 1"),
        (lambda run, _: place(run, units=0), "1 to 200"),
        (lambda run, _: place(run, apart=float("nan")), "0 or more"),
    ],
)
def test_a_wrong_question_is_refused(land, ask, message):
    with pytest.raises(InputError, match=message):
        ask(land / "results", land / "clinics.csv")
