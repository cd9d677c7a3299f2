"""Geography at full size, against the census, a raster, geodesics and plain point-in-polygon tests.

Needs POPULACE_REFERENCE_DATA. Name some of austria, uniformity, belgium, poland and settlements
to run only those. Exits with status 3 if a check fails. --quick only shows that it runs.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
import pyogrio.raw
import pyproj
import rasterio
import shapely

sys.path.insert(0, str(Path(__file__).parents[1]))

import populace
from populace import access, count
from populace.geography.countries import gazetteer
from populace.geography.countries.settlements import UNMATCHED, Settlements
from populace.geography.homes import Triangles
from populace.sources.countries import all_countries
from tests.geography.samples import geodesic_km, holds, numbers, uniformity

DATA = Path(os.environ["POPULACE_REFERENCE_DATA"])
AUSTRIA = DATA / "austria-municipalities"
QUICK = "--quick" in sys.argv
FAILED = []


def check(passed, finding):
    verdict = "      " if QUICK else "ok    " if passed else "FAILED"
    print(f"{verdict} {finding}", flush=True)
    FAILED.extend([] if passed else [finding])


def polygons(path, key, layer=None):
    """As GDAL reads them, not as Populace does."""
    _, _, binary, (codes,) = pyogrio.raw.read(path, layer=layer, columns=[key])
    return dict(zip(map(str, codes), shapely.from_wkb(binary), strict=True))


def outside_own_region(people, shapes):
    parts = people.select("region", "lon", "lat").partition_by("region", as_dict=True)
    return sum(int((~holds(shapes[code], part)).sum()) for (code,), part in parts.items())


def run(year, data, geography, years=0, **demography):
    """With no years, the census itself: a day in which the data hold no events."""
    end = year + years if years else f"{year}-01-02"
    return populace.run(
        populace.Scenario(
            start=year,
            end=end,
            scale=0.003 if QUICK else 1,
            demography={"data": data, **demography},
            geography=geography,
            output={"people": True},
        )
    )


def austria(_):
    boundaries = {"boundaries": AUSTRIA / "municipalities.geojson", "code_property": "iso"}
    results = run(2020, [AUSTRIA], boundaries)
    people, towns = results.people, polygons(AUSTRIA / "municipalities.geojson", "iso")
    strays = outside_own_region(people, towns)
    check(
        (len(people), strays) == (8_901_064, 0),
        f"{len(people):,} placed, {strays} outside their municipality",
    )

    path = AUSTRIA / "districts.geojson"
    counted = count(results, path, code_property="iso", on_note=print)
    census = people.group_by(zone=pl.col("region").str.head(3)).len()
    gaps = counted.join(census, on="zone", how="full", coalesce=True).fill_null(0)
    gaps = gaps.with_columns(gap=pl.col("count") - pl.col("len"))
    districts = polygons(path, "iso")
    slivers = {
        code: towns[code].difference(districts[code[:3]]) for code in people["region"].unique()
    }
    expected = sum(
        n * slivers[code].area / towns[code].area
        for code, n in people["region"].value_counts().rows()
    )
    in_slivers = outside_own_region(people.with_columns(pl.col("region").str.head(3)), districts)
    km2 = (
        sum(
            abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shapely.orient_polygons(s))[0])
            for s in slivers.values()
        )
        / 1e6
    )
    nowhere = counted.filter(pl.col("zone").is_null())["count"].sum()
    moved = gaps["gap"].abs().sum() // 2
    worst = (
        gaps.filter(pl.col("len") > 0).select((pl.col("gap") / pl.col("len")).abs().max()).item()
    )
    check(
        moved <= in_slivers and abs(in_slivers - expected) <= 4 * expected**0.5,
        f"slivers of {km2:.2g} km² hold {in_slivers:,} people ({expected:,.0f} expected); net of "
        f"exchanges {moved:,} count elsewhere, {nowhere:,} of them in no district; "
        f"the worst district is off by {worst:.2%}",
    )

    hospitals = pl.read_csv(AUSTRIA / "hospitals.csv")
    everyone = access(results, AUSTRIA / "hospitals.csv", per_person=True)
    sample = everyone.sample(20 if QUICK else 20_000, seed=1)
    exact = geodesic_km(sample["lon"], sample["lat"], hospitals["lon"], hospitals["lat"]).min(
        axis=1
    )
    error = np.abs(sample["km"].to_numpy() / exact - 1).max()
    check(
        error < 0.005,
        f"{len(hospitals)} hospitals: mean {everyone['km'].mean():.2f} km, "
        f"largest relative error {error:.1e}",
    )

    if QUICK:
        return
    later = run(2020, [DATA / "austria", AUSTRIA], boundaries, years=2)
    strays = outside_own_region(later.people, towns)
    moves = later.events.filter(event="move_in")["count"].sum()
    check(
        strays == 0 < moves,
        f"after two years of rates by state and {moves:,} moves, {strays} outside",
    )


def uniform(_):
    districts = polygons(AUSTRIA / "districts.geojson", "iso")
    for name, shape in (
        ("Amstetten", districts["305"]),
        ("St. Pölten Land", districts["319"]),
        (
            "a polygon from 60° to 84° north",
            shapely.Polygon([(10, 60), (14, 60), (30, 83), (12, 84)]),
        ),
    ):
        chance = uniformity(
            shape, *Triangles.uniform(np.array([shape])).draw(0, numbers(2_000_000)), side=30
        )
        check(chance > 0.001, f"{name}: chi-square p = {chance:.2f}")


def belgium(folder):
    path, raster = (
        DATA / "belgium" / "municipalities.topojson",
        DATA / "belgium" / "ghs-pop-1km.tif",
    )
    features = json.loads(path.read_bytes())["objects"]["municipalities"]["geometries"]
    census = {one["properties"]["nis"]: one["properties"]["population"] for one in features}
    pl.DataFrame({"year": 2020, "region": list(census), "count": list(census.values())}).write_csv(
        folder / "population.csv"
    )
    scenario = populace.Scenario(
        start=2020,
        end="2020-01-02",
        demography={"data": [folder], "country": "Belgium"},
        geography={"boundaries": path, "code_property": "nis", "density": raster},
    )
    people = access(
        populace.run(scenario),
        DATA / "belgium" / "hospitals.csv",
        dates=2020,
        per_person=True,
        on_note=print,
    )
    towns = {
        code: shapely.make_valid(shape)
        for code, shape in polygons(path, "nis", "municipalities").items()
    }
    strays = outside_own_region(people, towns)
    exact = dict(people["region"].value_counts().rows()) == census
    check(
        exact and not strays,
        f"{len(people):,} Belgians at a mean {people['km'].mean():.2f} km from a hospital, "
        f"totals exact: {exact}, {strays} outside",
    )
    with rasterio.open(raster) as file:
        values, transform = file.read(1), file.transform
        to_raster = pyproj.Transformer.from_crs(4326, file.crs.to_wkt(), always_xy=True).transform
    columns, rows = ~transform * to_raster(people["lon"].to_numpy(), people["lat"].to_numpy())
    counts = np.histogram2d(rows, columns, [range(size + 1) for size in values.shape])[0]
    border = shapely.transform(
        shapely.union_all(list(towns.values())), to_raster, interleaved=False
    )
    inside = shapely.contains_xy(border, *(transform * (np.indices(values.shape)[::-1] + 0.5)))
    correlation = np.corrcoef(np.nan_to_num(values[inside]), counts[inside])[0, 1]
    check(
        correlation >= 0.99,
        f"correlation with {inside.sum():,} cells inside the border: {correlation:.4f}",
    )


def poland(folder):
    (folder / "poland.toml").write_text(
        f"start = 2021-01-01\nend = 2021-01-02\n[demography]\ndata = ['{DATA / 'poland'}']\n"
        f"[geography]\nboundaries = '{DATA / 'poland' / 'communes.geojson.gz'}'\n"
        "code_property = 'terc'\n"
    )

    def seconds_for(*arguments):
        began, used = time.perf_counter(), sum(os.times()[2:4])
        subprocess.run(
            [sys.executable, "-m", "populace", *arguments],
            cwd=folder,
            check=True,
            stdout=subprocess.DEVNULL,
        )
        print(f"       {arguments[0]}: {sum(os.times()[2:4]) - used:.0f} s of processor time")
        return time.perf_counter() - began

    running = seconds_for("run", "poland.toml", "--no-report")
    curves = {}
    for method in ("density", "optimise"):
        placing = seconds_for("place", "results", "--method", method, "--out", f"{method}.parquet")
        curves[method] = table = pl.read_parquet(folder / f"{method}.parquet")
        last = table.group_by("region").last()
        check(
            len(last) == 2477 and running + placing < 120,
            f"{method}: {len(last):,} curves for {last['count'].sum():,} people in {placing:.0f} s "
            f"after a run of {running:.0f} s; {(last['units'] == 20).sum():,} communes fit 20; "
            f"median non-linearity {last['nonlinearity_km'].median():.2f} km",
        )
    both = curves["density"].join(curves["optimise"], on=["region", "units"], how="left")
    gain = (1 - both["mean_km_right"] / both["mean_km"]).fill_null(-1)
    by_units = {units: gain.filter(both["units"] == units).mean() for units in (1, 5, 20)}
    check(
        gain.min() >= 0,
        f"the optimiser is shorter at {(gain > 0).sum():,} of {len(gain):,} points "
        f"and longer at {(gain < 0).sum()}; mean gain by units: "
        + ", ".join(f"{units}: {share:.1%}" for units, share in by_units.items()),
    )


def settlements(_):
    matched = 0
    for country in all_countries():
        if gazetteer.settlements_of(country).is_empty():
            continue
        homes = Settlements(gazetteer.settlements_of(country), gazetteer.provinces_of(country), 1e6)
        matched += (homes.province != UNMATCHED).any()
        if not np.isfinite(homes.draw(0, numbers(1000))).all():
            check(False, f"{country.name} has homes that are nowhere")
    print(f"       provinces are matched in {matched} of {len(all_countries())} countries")
    for country, hospitals, path, key, layer in (
        ("Austria", AUSTRIA, DATA / "austria" / "states.geojson", "iso", None),
        (
            "Belgium",
            DATA / "belgium",
            DATA / "belgium" / "municipalities.topojson",
            "nis",
            "municipalities",
        ),
    ):
        results = populace.run(
            country, start=2020, end="2020-01-02", scale=0.1, changes={"geography": {}}
        )
        counted = count(results, path, code_property=key, layer=layer, on_note=len)
        abroad = counted.filter(pl.col("zone").is_null())["count"].sum() / counted["count"].sum()
        mean = access(results, hospitals / "hospitals.csv", on_note=len)["mean_km"][0]
        print(f"       {country}: {abroad:.2%} beyond the border, mean {mean:.2f} km to a hospital")


CHECKS = {
    "austria": austria,
    "uniformity": uniform,
    "belgium": belgium,
    "poland": poland,
    "settlements": settlements,
}

if __name__ == "__main__":
    for name in ["austria"] if QUICK else sys.argv[1:] or CHECKS:
        with tempfile.TemporaryDirectory() as scratch:
            CHECKS[name](Path(scratch))
    sys.exit(3 if FAILED and not QUICK else 0)
