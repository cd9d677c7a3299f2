import json
import subprocess
import sys

import polars as pl
import pytest

import populace
from populace.api.examples import EXAMPLES


def test_a_country_runs_and_says_where_its_files_are(command, tmp_path):
    options = ["--start", 2020, "--end", "2022-07-01", "--step", "month", "--seed", 7]
    options += ["--scale", 0.5, "--threads", 1, "--set", "output.csv=true", "--out", "my results"]
    done = command("run", "andorra", *options)
    assert (done.returncode, done.stderr) == (0, "")
    assert "2022-07-01" in done.stdout
    assert "net flows" in done.stdout
    assert "Written to my results" in done.stdout

    folder = tmp_path / "my results"
    assert "<html" in (folder / "report.html").read_text(encoding="utf-8")
    manifest = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    assert (manifest["format_version"], manifest["threads"]) == (1, 1)
    assert all(len(entry["sha256"]) == 64 for entry in manifest["inputs"])
    assert "World Population Prospects 2024" in manifest["credits"][0]
    same = populace.run("Andorra", start=2020, end="2022-07-01", seed=7, scale=0.5)
    assert populace.load(folder).events.equals(same.events)
    assert pl.read_csv(folder / "events.csv", try_parse_dates=True).equals(same.events)


def test_an_example_is_written_once_and_runs(command, tmp_path):
    assert "country  " in command("example").stdout
    assert command("example", "country").returncode == 0
    assert command("example", "country").returncode == 2
    done = command("run", "country.toml", "--scale", 0.001, "--no-report")
    assert done.returncode == 0, done.stderr
    assert not (tmp_path / "results" / "report.html").exists()
    assert len(populace.load(tmp_path / "results")["broad_ages"]) == 51 * 6


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_is_a_scenario_with_a_headline(path):
    assert path.read_text(encoding="utf-8").startswith("# ")
    scenario = populace.Scenario.from_file(path)
    assert (
        populace.Scenario.from_keys(scenario.model_dump(mode="json", exclude_none=True)) == scenario
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "Austira", "--start", 2000, "--end", 2001], "Did you mean 'Austria'"),
        (["run", "India", "--start", 2000, "--end", 2001, "--scale", 100], "--scale"),
        (["run", "Austria", "--start", 2000], "--end 2050"),
        (["example", "contry"], "Did you mean 'country'"),
    ],
)
def test_a_mistake_gets_one_line_and_status_two(command, tmp_path, arguments, message):
    done = command(*arguments)
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert message in line
    assert not list(tmp_path.iterdir())


def test_help_imports_nothing_heavy():
    probe = "import sys, populace.cli.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    assert not {"numpy", "numba", "polars", "pydantic"} & set(loaded)
