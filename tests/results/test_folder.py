"""A results folder is whole or absent, and earlier ones are safe."""

import json
import signal
import subprocess
import sys

import polars as pl
import pytest

import populace
from populace import InputError
from populace.results.spreadsheets import write_csv


@pytest.fixture(scope="module")
def results():
    return populace.run("Andorra", start=2020, end=2022)


@pytest.fixture
def folder(results, tmp_path):
    results.save(tmp_path / "results", report=False)
    return tmp_path / "results"


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_nothing_is_overwritten_unasked(results, folder):
    with pytest.raises(InputError, match="--overwrite"):
        results.save(folder)
    results.save(folder, overwrite=True, report=False)
    tables = [f"{name}.parquet" for name in ("events", "indicators", "population")]
    assert sorted(contents(folder)) == [*tables, "run.json"]
    assert list(folder.parent.iterdir()) == [folder]


def test_even_overwrite_spares_a_folder_that_is_not_results(results, tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(InputError, match="not results to overwrite"):
        results.save(tmp_path, overwrite=True)
    assert (tmp_path / "thesis.tex").exists()


MISHAP = """
import os, resource, signal, sys
from populace.cli import app
from populace.results import folder

write = folder.write

def write_with_mishap(*arguments):
    if mishap == "full":
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
    write(*arguments)
    os.kill(os.getpid(), getattr(signal, mishap))

mishap = sys.argv.pop()
sys.argv[1:] = ["run", "Andorra", "--start", "2000", "--end", "2001", "--overwrite"]
folder.write = write_with_mishap
app.main()
"""


@pytest.mark.parametrize("mishap", ["SIGINT", "SIGTERM", "SIGKILL", "full"])
def test_a_mishap_while_writing_leaves_the_earlier_results(folder, mishap):
    before = contents(folder)
    arguments = [sys.executable, "-c", MISHAP, mishap]
    done = subprocess.run(arguments, cwd=folder.parent, capture_output=True, text=True, check=False)
    assert contents(folder) == before
    if mishap == "SIGKILL":
        assert done.returncode == -signal.SIGKILL
    else:
        assert done.returncode == 1
        assert "Traceback" not in done.stderr
        assert ("File too large" if mishap == "full" else "Stopped") in done.stderr
        assert list(folder.parent.iterdir()) == [folder]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("run.json", "{", "not whole JSON"),
        ("run.json", "[]", "format_version is missing"),
        ("run.json", '{"format_version": 99}', "Upgrade Populace"),
        ("events.parquet", "PAR1", "events.parquet: this table is missing or damaged"),
    ],
)
def test_damage_is_named(folder, name, text, message):
    (folder / name).write_text(text)
    with pytest.raises(InputError, match=message):
        populace.load(folder)


def test_a_manifest_cannot_point_outside_its_folder(folder):
    manifest = json.loads((folder / "run.json").read_text()) | {"tables": ["../other"]}
    (folder / "run.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match="tables is damaged"):
        populace.load(folder)


def test_text_in_csv_stays_text(tmp_path):
    write_csv(pl.DataFrame({"=name": ["=1+1", "@x", "007"], "change": [-1, 2, 3]}), tmp_path / "a")
    assert (tmp_path / "a").read_text().split() == ["'=name,change", "'=1+1,-1", "'@x,2", "007,3"]
