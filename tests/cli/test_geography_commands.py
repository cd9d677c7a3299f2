import subprocess
import sys

import polars as pl
import pytest

import populace
from tests.geography.samples import write_land


def test_answers_from_settlements_say_that_they_are_approximate(printed):
    printed("example", "geography")
    ran = printed("run", "geography.toml", "--scale", 0.002, "--no-report")
    assert any("GeoNames" in line for line in populace.load("results").manifest["credits"])
    clinics = "geography-tables/clinics.csv"
    answers = [
        printed("access", "results", "--facilities", clinics),
        printed("count", "results", "--zones", "5km"),
        printed("place", "results", "--existing", clinics, "--units", 5, "--sites", "new.csv"),
    ]
    assert all("Residences are approximate" in text for text in [ran, *answers])
    assert len(pl.read_csv("new.csv")) == 5


def test_options_reach_the_answers(printed, tmp_path):
    populace.run(write_land(tmp_path), scale=0.1, out=tmp_path / "results", report=False)
    zones = "--zones", "towns.geojson", "--zones", "2022=halves.geojson", "--code-property", "code"
    printed("count", "results", *zones, "--age-groups", "0,65", "--out", "a.csv")
    counts = pl.read_csv(tmp_path / "a.csv", schema_overrides={"zone": pl.String})
    assert set(counts.filter(date="2022-01-01")["zone"]) == {"north", "south", None}
    assert set(counts["age"]) == {"0 to 64", "65+"}

    asked = "--facilities", "clinics.csv", "--close", "A=2023", "--every", "2 years", "--limit", 5
    printed("access", "results", *asked, "--out", "b.csv")
    east = pl.read_csv(tmp_path / "b.csv").filter(name="'=East", age="total")
    before, both, after = east["mean_km"]
    assert both < after < before
    assert east["share_beyond_5km"][0] == 1

    with pytest.raises(populace.InputError, match="already exists"):
        printed("access", "results", *asked, "--out", "b.csv")


def test_a_run_without_geography_loads_none_of_it_and_cannot_be_asked(command, tmp_path):
    script = (
        "import sys, populace;"
        "populace.run('Malta', start=2020, end=2021, scale=0.01, out='results', report=False);"
        "print([name for name in sys.modules if name.startswith("
        "('populace.geography', 'shapely', 'pyproj', 'rasterio', 'pyogrio'))"
        " and name not in ('populace.geography', 'populace.geography.keys')])"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert loaded.strip() == "[]"
    asked = command("count", "results", "--zones", "1km")
    assert (asked.returncode, "[geography] section" in asked.stderr) == (2, True)
