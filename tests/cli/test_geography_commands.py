import subprocess
import sys

import polars as pl

import populace
from tests.geography.samples import write_land


def test_the_example_runs_and_answers_its_own_questions(command, tmp_path):
    assert command("example", "geography").returncode == 0
    lines = (tmp_path / "geography.toml").read_text(encoding="utf-8").splitlines()
    ran = command("run", "geography.toml", "--scale", 0.002, "--no-report")
    assert "Residences are approximate" in ran.stdout, ran.stderr
    assert any(
        "GeoNames" in line for line in populace.load(tmp_path / "results").manifest["credits"]
    )
    questions = [line.split()[2:] for line in lines if line.startswith("#   populace")]
    assert [question[0] for question in questions] == ["access", "count", "place"]
    for question in questions:
        answered = command(*question)
        assert "Residences are approximate" in answered.stdout, answered.stderr
    assert (tmp_path / "people.tif").is_file()
    assert len(pl.read_csv(tmp_path / "new.csv")) == 5


def test_options_reach_the_answers(command, tmp_path):
    populace.run(write_land(tmp_path), scale=0.1, out=tmp_path / "results", report=False)
    zones = "--zones", "towns.geojson", "--zones", "2022=halves.geojson", "--code-property", "code"
    assert (
        command("count", "results", *zones, "--age-groups", "0,65", "--out", "a.csv").returncode
        == 0
    )
    counts = pl.read_csv(tmp_path / "a.csv", schema_overrides={"zone": pl.String})
    assert set(counts.filter(date="2022-01-01")["zone"]) == {"north", "south", None}
    assert set(counts["age"]) == {"0 to 64", "65+"}

    asked = "--facilities", "clinics.csv", "--close", "A=2023", "--every", "2 years", "--limit", 5
    assert command("access", "results", *asked, "--out", "b.csv").returncode == 0
    east = pl.read_csv(tmp_path / "b.csv").filter(name="'=East", age="total")
    before, both, after = east["mean_km"]
    assert both < after < before
    assert east["share_beyond_5km"][0] == 1

    again = command("access", "results", *asked, "--out", "b.csv")
    assert (again.returncode, "Traceback" in again.stderr) == (2, False)


def test_a_run_without_geography_loads_none_of_it_and_cannot_be_asked(command, tmp_path):
    script = (
        "import sys, populace;"
        "populace.run('Malta', start=2020, end=2021, scale=0.01, out='results', report=False);"
        "print([name for name in sys.modules if name.startswith("
        "('populace.geography', 'shapely', 'pyproj', 'rasterio', 'pyogrio'))])"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert loaded.strip() == "[]"
    asked = command("count", "results", "--zones", "1km")
    assert (asked.returncode, "[geography] section" in asked.stderr) == (2, True)
