"""Overwriting replaces what Populace wrote, and never an input or anyone else's file."""

import json
import os
import shutil
import time
from pathlib import Path

import pytest

import populace
from populace import InputError
from tests.stored import write

PUBLISHED = ["inputs/published/Deaths_5x1.txt", "inputs/published/Population5.txt"]


WRITTEN = ["events.parquet", "indicators.parquet", "population.parquet", "run.json"]


def tree(folder="."):
    return {str(its): its.read_bytes() for its in Path(folder).rglob("*") if its.is_file()}


def names(folder):
    return sorted(its.relative_to(folder).as_posix() for its in Path(folder).rglob("*"))


def refused(message, action):
    before = tree()
    with pytest.raises(InputError, match=message):
        action()
    assert tree() == before


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    """With the folders of the first release, which have no list of their files."""
    monkeypatch.chdir(shutil.copytree(write.HERE, tmp_path / "project", copy_function=shutil.copy))


@pytest.fixture(scope="module")
def results():
    return populace.run("Andorra", start=2020, end=2021)


@pytest.fixture(params=["results", "society", "import"])
def writer(request, results):
    """What writes a folder, the name of its manifest, and such a folder of the first release."""
    if request.param == "results":
        return lambda out: results.save(out, overwrite=True, report=False), "run.json", "run-1"
    if request.param == "society":
        one = populace.load_society("society-1")
        return (
            lambda out: populace.save_society(one, out, overwrite=True),
            "society.json",
            "society-1",
        )
    return (
        lambda out: populace.import_data(PUBLISHED, out=out, overwrite=True),
        "manifest.json",
        "data-1",
    )


def test_another_programs_manifest_does_not_make_a_folder_ours(writer):
    save, manifest, _ = writer
    Path("theirs").mkdir()
    Path("theirs", manifest).write_text('{"format_version": 1, "tables": []}')
    refused(manifest, lambda: save("theirs"))
    Path("theirs/thesis.tex").write_text("years of work")
    refused("thesis.tex", lambda: save("theirs"))


@pytest.mark.parametrize("released", [False, True])
def test_earlier_output_goes_whole_and_nothing_else_does(writer, released):
    save, manifest, folder = writer
    save("fresh")
    if not released:
        shutil.rmtree(folder)
        save(folder)
    theirs = [Path(folder, name) for name in ("thesis.tex", "mine.parquet", "csv/events.csv")]
    for file in theirs:
        file.parent.mkdir(exist_ok=True)
        file.write_text("years of work")
    if manifest == "manifest.json":  # A run would read whatever stayed in a data folder.
        refused("mine.parquet, thesis.tex", lambda: save(folder))
    else:
        save(folder)
    assert [file.read_text() for file in theirs] == ["years of work"] * 3
    for file in theirs:
        file.unlink()
    Path(folder, "csv").rmdir()
    save(folder)
    assert names(folder) == names("fresh")
    assert not [*Path().glob(".populace*"), *Path().glob("*.earlier*")]


@pytest.mark.parametrize("part", ["folder", "manifest"])
def test_write_protection_is_honoured(writer, part):
    save, manifest, _ = writer
    save("kept")
    Path("kept", manifest if part == "manifest" else "").chmod(0o555)
    refused("write-protected", lambda: save("kept"))


@pytest.mark.parametrize(
    "folder", ["ensemble", "comparison", "sweep", "sensitivity", "calibration"]
)
def test_every_kind_of_released_results_is_replaced(results, folder):
    populace.export(f"{folder}-1")
    populace.export(f"{folder}-1", format="xlsx", tables="about")
    results.save(f"{folder}-1", overwrite=True, report=False)
    assert names(f"{folder}-1") == WRITTEN


def test_a_run_keeps_its_scenario_and_tables_inside_the_results(results):
    results.save("r", report=False)
    scenario = populace.example("regions", out="r")
    before = {name: content for name, content in tree("r").items() if "regions" in name}
    short = {"scale": 0.001, "report": False}
    populace.run(scenario, out="r", overwrite=True, **short)
    assert tree("r").items() >= before.items()
    assert populace.load("r").scenario.scale == 0.001


def test_results_that_are_an_input_are_not_replaced():
    Path("calibration-1/fitted.toml").write_text('extends = "../inputs/plain.toml"')
    Path("policy.toml").write_text('extends = "calibration-1/fitted.toml"')
    for command in (populace.run, lambda file, **more: populace.compare(file, {"seed": 2}, **more)):
        refused(
            "fitted.toml: this is an input",
            lambda: command("policy.toml", out="calibration-1", overwrite=True),  # noqa: B023
        )


def test_what_was_made_from_results_goes_with_them_unless_it_was_edited(results):
    results.save("r", report=False)
    populace.export("r")
    populace.export("r", out="r/mine.xlsx", tables="about")
    original = Path("r/csv/events.csv").read_bytes()
    Path("r/csv/events.csv").write_bytes(original + b"my,own,row\n")
    refused("changes that were made to csv/events.csv", lambda: results.save("r", overwrite=True))
    Path("r/csv/events.csv").write_bytes(original)
    Path("r/events.parquet").write_text("damaged, for which a new run is the remedy")
    results.save("r", overwrite=True, report=False)
    assert names("r") == WRITTEN


def test_a_page_of_the_users_is_not_taken_for_the_report(results):
    Path("sweep-1/report.html").write_text("<p>Mine")
    refused("already exists", lambda: populace.write_report("sweep-1"))
    results.save("sweep-1", overwrite=True, report=False)
    assert Path("sweep-1/report.html").read_text() == "<p>Mine"
    populace.write_report("ensemble-1")
    populace.write_report("ensemble-1")
    results.save("ensemble-1", overwrite=True, report=False)
    assert not Path("ensemble-1/report.html").exists()


def test_a_released_import_from_stride_is_replaced_unless_it_holds_more():
    def again():
        populace.import_data("grid.json", out="stride", overwrite=True)

    populace.save_society(populace.load_society("society-1"), "grid.json")
    again()
    manifest = json.loads(Path("stride/manifest.json").read_text())
    del manifest["files"]
    Path("stride/manifest.json").write_text(json.dumps(manifest))
    Path("stride/society/notes.txt").write_text("mine")
    refused("society/notes.txt", again)
    Path("stride/society/notes.txt").unlink()
    again()


def test_a_table_added_to_a_released_import_is_kept():
    def again():
        populace.import_data(PUBLISHED, out="data-1", overwrite=True)

    Path("data-1/births.csv").write_text("Year,Births\n2020,5\n")
    refused("births.csv", again)
    Path("data-1/births.csv").write_text("year,count\n2020,5\n")
    os.utime("data-1/births.csv", (time.time() + 3600,) * 2)
    refused("births.csv", again)


def test_a_finished_run_is_set_aside_if_a_name_is_taken(results):
    results.save("r", report=False)
    Path("r/population.csv").write_text("mine")
    before = tree("r")
    with pytest.raises(InputError, match=r"replace population\.csv.* the new output is in .*r-2"):
        populace.run(
            results.scenario.changed({"output.csv": True}), out="r", overwrite=True, report=False
        )
    assert tree("r") == before
    assert populace.load("r-2").population.equals(results.population)


def test_a_list_names_nothing_outside_its_folder(results):
    results.save("r", report=False)
    Path("r/link").symlink_to("../inputs")
    manifest = json.loads(Path("r/run.json").read_text())
    manifest["files"] |= {"../inputs/plain.toml": None, "link/plain.toml": None}
    Path("r/run.json").write_text(json.dumps(manifest))
    results.save("r", overwrite=True, report=False)
    assert Path("inputs/plain.toml").exists()


def test_no_command_writes_over_its_input():
    populace.run("inputs/places.toml", out="r", report=False)
    shutil.copy("inputs/regions.geojson", "zones.geojson")
    shutil.copy("inputs/clinics.csv", "sites.csv")
    Path("link.csv").symlink_to("inputs/data/births.csv")
    over = {"overwrite": True}
    for action in (
        lambda: populace.count(
            "r", "zones.geojson", code_property="code", out="zones.geojson", **over
        ),
        lambda: populace.count("r", "1km", out="r/population.parquet", **over),
        lambda: populace.access("r", "sites.csv", out="sites.csv", **over),
        lambda: populace.place("r", existing="sites.csv", sites="sites.csv", **over),
        lambda: populace.place("r", out="inputs/clinics.csv", **over),
        lambda: populace.export("r", out="inputs/data", **over),
        lambda: populace.export("r", out="link.csv", tables="events", **over),
        lambda: populace.validate("r", "inputs/data", out="inputs/data/deaths.csv", **over),
        lambda: populace.run("inputs/places.toml", save_state="inputs/plain.toml", **over),
    ):
        refused("this is an input", action)


def test_an_export_replaces_only_an_export(results):
    populace.export(results, out="tables")
    populace.export(results, out="tables", overwrite=True)
    Path("tables/events.csv").write_text("date,concert\n2020-05-01,Mahler\n")
    refused(
        "events.csv: this is not", lambda: populace.export(results, out="tables", overwrite=True)
    )


def test_a_checkpoint_or_a_state_replaces_no_other_file():
    Path("r.checkpoint").write_text("another program's")
    for options in ({"out": "r"}, {"save_state": "r.checkpoint"}):
        refused(
            "r.checkpoint: Populace did not write this",
            lambda: populace.run("inputs/plain.toml", overwrite=True, **options),  # noqa: B023
        )


def test_an_example_keeps_the_users_version(caplog):
    original = populace.example("country").read_text()
    for text in ("first", "second", original):
        Path("country.toml").write_text(text)
        assert populace.example("country", overwrite=True).read_text() == original
    assert [its.read_text() for its in sorted(Path().glob("country.toml.*"))] == ["first", "second"]
    assert "kept as country.toml.~2~" in caplog.text
