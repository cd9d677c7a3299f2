"""`populace.run` and the tables that it returns."""

import datetime

import polars as pl
import pytest

import populace
from populace import InputError
from populace.api import replaying

MALTA = {"start": "2019-10-01", "end": "2023-03-01", "scale": 0.1}
PEOPLE = {"output.people": True}


@pytest.fixture(scope="module")
def results():
    return populace.run("Malta", **MALTA, changes=PEOPLE, threads=1)


def test_the_tables_have_the_documented_columns():
    full = populace.run("Andorra", start=2020, end=2022, changes=PEOPLE)
    cells = {"region": pl.String, "sex": pl.String, "age": pl.Int64, "count": pl.Int64}
    assert full.population.schema == pl.Schema({"date": pl.Date} | cells)
    period = {"start": pl.Date, "end": pl.Date, "event": pl.String}
    assert full.events.schema == pl.Schema(period | cells)
    assert full.people.columns == ["id", "birth_date", "sex", "region"]
    assert full.population["region"].unique().to_list() == ["AND"]
    assert min(full.population["count"].min(), full.events["count"].min()) == 1


def test_counts_mean_residents_and_fall_on_both_ends_and_each_new_year(results):
    totals = results.population.group_by("date").agg(pl.sum("count")).sort("date")
    new_years = [f"{year}-01-01" for year in range(2020, 2024)]
    assert totals["date"].cast(pl.String).to_list() == ["2019-10-01", *new_years, "2023-03-01"]
    assert totals["count"][-1] == pytest.approx(10 * len(results.people))
    assert results.people["id"].str.contains("^[0-9a-f]{16}$").all()
    assert results.people["id"].is_unique().all()
    assert results.people["birth_date"].max() < datetime.date(2023, 3, 1)


@pytest.mark.parametrize("step", ["month", "11 days", ["2020-02-29", 2022]])
def test_step_and_threads_change_no_table(results, step):
    again = populace.run("mlt", **MALTA, changes=PEOPLE, step=step, threads=2)
    assert all(again[name].equals(table) for name, table in results.tables.items())


def test_on_step_is_called_at_each_step():
    dates = []
    populace.run("Malta", **MALTA, step="2 years", on_step=lambda world: dates.append(world.date))
    assert list(map(str, dates)) == ["2019-10-01", "2021-01-01", "2023-01-01"]


def test_counting_more_often_splits_the_same_events(results):
    monthly = populace.run("Malta", **MALTA, changes={"output.every": "month"})
    assert monthly.population["date"].n_unique() == 42
    ours, theirs = (
        run.events.group_by("event", "sex", "age").agg(pl.sum("count")).sort(pl.all())
        for run in (monthly, results)
    )
    assert ours.equals(theirs)


def test_other_groupings():
    wanted = [
        {"name": "broad", "by": "age", "age_groups": [1, 15, 65]},
        {"name": "flows", "of": "events", "by": ["region"], "region_level": 1},
    ]
    results = populace.run("Andorra", start=2020, end=2021, changes={"output.tables": wanted})
    first = results["broad"].head(4)
    assert first["age"].to_list() == ["0", "1 to 14", "15 to 64", "65+"]
    old = results.population.filter(pl.col("age") >= 65, date=first["date"][0])
    assert first["count"][3] == old["count"].sum()
    assert results["flows"].columns == ["start", "end", "event", "region", "count"]
    assert results["flows"]["count"].sum() == results.events["count"].sum()


def test_a_run_with_nobody_in_it_still_has_its_tables(tmp_path):
    populace.run("Andorra", start=2020, end=2022, scale=1e-9, changes=PEOPLE, out=tmp_path / "out")
    tables = dict(populace.load(tmp_path / "out").tables)
    assert not tables.pop("indicators")["value"].abs().sum()
    assert [len(table) for table in tables.values()] == [0, 0, 0]


def test_a_modules_columns_reach_the_people_table():
    class Family(populace.Module):
        def setup(self, model):
            model.link("mother")
            model.state("origin", ["here", "born"])
            model.column("hidden", float, output=False)
            model.on_event("birth", self.remember)

        def remember(self, children):
            children["mother"], children["origin"] = children.parents, "born"

    people = populace.run("Malta", **MALTA, changes=PEOPLE, modules=[Family()]).people
    assert people.columns[4:] == ["mother", "origin"]
    pairs = people.join(people, left_on="mother", right_on="id")
    assert len(pairs) == people["mother"].count() > 1000
    assert pairs.select("origin", "sex_right").unique().rows() == [("born", "female")]


def test_results_come_back_from_their_folder_and_can_be_repeated(results, tmp_path):
    folder = tmp_path / "Ergebnisse [für] Malta"
    results.save(folder)
    loaded = populace.load(folder)
    assert loaded.manifest == results.manifest
    assert all(loaded[name].equals(table) for name, table in results.tables.items())
    assert populace.run(loaded.scenario).events.equals(results.events)


def test_a_replay_shows_the_world_that_was_counted(results):
    seen = []
    replaying.replay(
        replaying.reassemble(results), lambda world: seen.append(len(world)), dates=[2021]
    )
    counted = results.population.filter(date=datetime.date(2021, 1, 1))["count"].sum()
    assert seen == [round(counted / 10)]


def test_a_replay_refuses_changed_inputs(results):
    inputs = [entry | {"sha256": "0"} for entry in results.manifest["inputs"]]
    with pytest.raises(InputError, match="has changed since the run"):
        replaying.reassemble(
            populace.Results(results.manifest | {"inputs": inputs}, results.tables)
        )
