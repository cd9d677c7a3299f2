"""An invented land of six square regions, whose names try to break out of a page or a sheet."""

import json

import polars as pl

import populace

NAMES = {
    "11": "<script>window.broken = 1</script>",
    "12": "</script>",
    "13": "=1+1",
    "21": '<img src=x onerror="window.broken = 2">',
    "22": 'Übersee, "Süd"',
    "23": "<r><t>rich</t></r>",
}
PARENTS = {"1": "South", "2": "North"}
WEST, SOUTH, SIDE = 10.0, 50.0, 0.1

SCENARIO = """
start = 2020
end = 2023-07-01

[demography]
data = "data"

[geography]
boundaries = "regions.geojson"
code_property = "code"
facilities = [{ name = "clinic", file = "clinics.csv" }]

[society]

[[conditions]]
name = "gout"
illustrative = true
incidence = { rate_per_1000 = 30 }
recurrence = { rate_per_1000 = 300 }
types = { acute = 0.7, chronic = 0.3 }
stay = { days = 5, facilities = "clinic", readmission = [{ within_days = 365, share = 0.2 }] }
costs = { day = 100 }

[[vaccinations]]
name = "mmr"
regimen = [{ age_months = 10, coverage = 0.9 }]
supply = { count = 100 }
diseases = [{ name = "mumps", efficacy = 0.8 }]

[[diseases]]
name = "influenza"
r0 = 2
seeds = [{ count = 20, start = 2023-03-01 }]

[contacts]
country = "Austria"

[epidemics]
transmissions = "influenza"

[output]
people = true
"""


class Headcount(populace.Module):
    def setup(self, model):
        model.on_count(self.count)

    def count(self, world):
        world.report("headcount", kind=["</script>", "=1+1"], people=[len(world), 1])
        world.report("samples", value=[1.5, float("nan")])


def centre(code):
    return WEST + (int(code[1]) - 0.5) * SIDE, SOUTH + (int(code[0]) - 0.5) * SIDE


def square(code):
    lon, lat = centre(code)
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    ring = [[lon + east * SIDE / 2, lat + north * SIDE / 2] for east, north in corners]
    shape = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "properties": {"code": code}, "geometry": shape}


def write_land(folder):
    data = folder / "data"
    data.mkdir()
    regions = [(code, name, code[0]) for code, name in NAMES.items()]
    regions += [(code, name, None) for code, name in PARENTS.items()]
    pl.DataFrame(regions, ["region", "name", "parent"], orient="row").write_csv(
        data / "regions.csv"
    )
    cells = [
        (year, code, sex, age, 4 + 2 * number)
        for year in (2020, 2021, 2022)
        for number, code in enumerate(NAMES)
        for sex in ("male", "female")
        for age in range(90)
    ]
    columns = ["year", "region", "sex", "age", "count"]
    pl.DataFrame(cells, columns, orient="row").write_csv(data / "population.csv")
    for name, rows in (("births", "20-39,110"), ("deaths", "0-69,30\n{year},70+,90")):
        lines = (f"{year},{rows.format(year=year)}\n" for year in (2020, 2021))
        (data / f"{name}.csv").write_text("year,age,count\n" + "".join(lines))
    features = {"type": "FeatureCollection", "features": [square(code) for code in NAMES]}
    (folder / "regions.geojson").write_text(json.dumps(features))
    clinics = "name,lon,lat\n</script>,10.02,50.02\nEast,10.28,50.18\n"
    (folder / "clinics.csv").write_text(clinics)
    (folder / "land.toml").write_text(SCENARIO)
    return folder / "land.toml"
