import importlib.util
import json
import shlex
import subprocess
import sys

import polars as pl
import pytest

import populace
from populace.errors import how_to_install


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


@pytest.mark.parametrize(("has_pip", "installer"), [(True, "-m pip install"), (False, "uv pip")])
def test_a_hint_installs_into_this_environment(has_pip, installer, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/für mich/python")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: has_pip)
    hint = how_to_install("dask[distributed]")
    assert installer in hint
    assert {"/für mich/python", "dask[distributed]"} <= set(shlex.split(hint))
