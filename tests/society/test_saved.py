import json

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from populace import InputError
from populace.api.societies import build_society, load_society, save_society
from tests.society import samples


@pytest.fixture
def saved(land, tmp_path):
    save_society(samples.build(land, {}, scale=0.1), tmp_path / "society")
    return tmp_path / "society"


def test_an_aged_society_is_saved_loaded_and_run_on(living_land, places, tmp_path):
    keys = {"places": places, "buses": {}}
    aged = build_society(samples.scenario(living_land, keys, end=2023), date=2023, threads=1)
    save_society(aged, tmp_path / "society")
    loaded = load_society(tmp_path / "society")
    for name, table in aged.tables().items():
        assert_frame_equal(table, loaded.tables()[name], check_exact=True)

    keys["from_saved"] = tmp_path / "society"
    again = build_society(samples.scenario(living_land, keys, start=2023, end=2025), threads=1)
    for name, table in aged.tables().items():
        assert_frame_equal(table, again.tables()[name], check_exact=True)
    results = samples.run(living_land, keys, start=2023, end=2025)
    assert not results["society_fit"].filter(target=0)["built"].sum()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scale": 0.2}, "Set scale = 0.1"),
        ({"scale": 0.1, "start": 2021, "end": 2022}, "Set start = 2020"),
    ],
)
def test_a_scenario_must_fit_the_saved_society(land, saved, keys, message):
    with pytest.raises(InputError, match=message):
        samples.run(land, {"from_saved": saved}, **keys)


@pytest.mark.parametrize(
    ("table", "column"),
    [("people", "household"), ("people", "mother"), ("day_pools", "site"), ("sites", "region")],
)
def test_numbers_out_of_range_are_refused(saved, table, column):
    path = saved / f"{table}.parquet"
    pl.read_parquet(path).with_columns(pl.col(column) + 10**6).write_parquet(path)
    with pytest.raises(InputError, match=rf"{table}.parquet, row \d+: {column} is out of range"):
        load_society(saved)


def test_damaged_and_newer_folders_are_refused(saved):
    (saved / "people.parquet").write_bytes(b"PAR1")
    with pytest.raises(InputError, match="missing or damaged"):
        load_society(saved)
    (saved / "society.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        load_society(saved)


def test_only_a_society_is_overwritten(saved, tmp_path):
    society = load_society(saved)
    with pytest.raises(InputError, match="already exists"):
        save_society(society, saved)
    (other := tmp_path / "thesis").mkdir()
    (other / "chapter.txt").write_text("mine")
    with pytest.raises(InputError, match="not a society to overwrite"):
        save_society(society, other, overwrite=True)
