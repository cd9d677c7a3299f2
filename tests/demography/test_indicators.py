"""Indicators and life tables, against populations whose values are known in closed form."""

import datetime
import math
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import populace
from tests.demography.samples import SEXES, expected, grid, run, scenario, write

DEATH_RATES = {"north": 0.02, "south": 0.04}
NEW_YEAR = datetime.date(2020, 1, 1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Everyone has one death rate, and each year of age up to 99 has 1,000 women and men."""
    axes = {"year": [2020], "region": list(DEATH_RATES)}
    return write(
        tmp_path_factory.mktemp("flat"),
        population=grid("count", 1000, **axes, sex=SEXES, age=range(100)),
        deaths=grid("rate", lambda _, region: DEATH_RATES[region], **axes),
        births=grid("rate", 0.1, **axes, age=["20-39"]),
        immigration="year,region,count;2020,north,500;2020,south,0",
    )


def values(table, region, date=NEW_YEAR):
    return dict(table.filter(region=region, date=date)["indicator", "value"].rows())


def test_each_indicator_has_its_value(folder):
    results = run(folder, 2020, 2022, model="pde")
    assert results["indicators"].columns == ["date", "region", "indicator", "value"]
    south, whole = (values(results["indicators"], region) for region in ("south", "all"))
    wanted = {
        "population": 200_000,
        "median_age": 50,
        "young_age_dependency": 30,
        "old_age_dependency": 70,
        "total_dependency": 100,
        "share_65_plus": 35,
        "share_80_plus": 20,
        "total_fertility": 2,
        "mean_age_at_birth": 30,
        "birth_rate": 10,
        "death_rate": 40,
        "growth_rate": -3,
        "net_migration": 0,
        "net_migration_rate": 0,
    }
    for age in ("", "_65"):
        wanted |= {f"life_expectancy{age}{sex}": 25 for sex in ("", "_female", "_male")}
    assert south == pytest.approx(wanted, rel=0.006)
    assert (whole["population"], whole["net_migration"]) == pytest.approx((400_000, 500))
    assert whole["death_rate"] == pytest.approx(30, rel=0.003)


def test_a_life_table_follows_the_exponential_law(folder):
    results = run(folder, 2020, 2021, model="pde", output={"life_tables": True})
    assert populace.life_table(results).equals(results["life_tables"])
    rows = populace.life_table(results, "north").filter(sex="female")
    np.testing.assert_allclose(rows["survivors"], 1e5 * np.exp(-0.02 * rows["age"]), rtol=0.003)
    np.testing.assert_allclose(rows["life_expectancy"], 50, rtol=0.01)
    assert rows["death_probability"][-2:].to_list() == pytest.approx([-math.expm1(-0.02), 1], 0.01)
    assert rows["deaths"].sum() == pytest.approx(1e5)
    assert rows["person_years"].sum() / 1e5 == pytest.approx(rows["life_expectancy"][0])


def test_agents_give_the_same_within_chance_and_too_few_give_nothing(folder):
    found = values(run(folder, 2020, 2021)["indicators"], "south")
    assert found["total_fertility"] == pytest.approx(2, abs=4 * 2 / math.sqrt(2000))
    assert found["life_expectancy"] == pytest.approx(25, abs=2)
    few = values(run(folder, 2020, 2021, scale=0.0005)["indicators"], "south")
    assert (few["life_expectancy"], few["total_fertility"]) == (None, None)


def test_counting_more_often_gives_the_same_years(folder):
    yearly, monthly = (
        run(folder, 2020, 2022, model="pde", output={"every": every})["indicators"]
        for every in ("year", "month")
    )
    assert yearly.drop("value").equals(monthly.drop("value"))
    np.testing.assert_allclose(yearly["value"], monthly["value"], rtol=0.005, atol=1e-9)


def test_a_part_of_a_year_has_only_the_indicators_of_its_dates(folder):
    table = run(folder, 2020, "2020-03-01", model="pde")["indicators"]
    assert "total_fertility" not in table["indicator"]
    assert table["date"].n_unique() == 2


def test_any_indicator_can_be_an_outcome(folder):
    outcomes = [
        {"name": name, "table": "indicators", "where": {"indicator": indicator, **where}}
        for name, indicator, where in (
            ("children", "total_fertility", {}),
            ("southern_life", "life_expectancy", {"region": "south"}),
            ("residents", "population", {"region": "all"}),
        )
    ]
    base = scenario(folder, 2020, 2023, model="pde").changed({"experiment.outcomes": outcomes})
    changes = [{"event": ["birth", "death"], "ratio": 0.5, "start": 2022}]
    results = populace.compare(base, {"demography.changes": changes}, replicates=2, threads=1)
    found = {row[0]: row[1:] for row in results["differences"]["outcome", "base", "policy"].rows()}
    assert found["children"] == pytest.approx((2, 1), rel=0.01)
    assert found["southern_life"] == pytest.approx((25, 50), rel=0.02)
    assert found["residents"] == pytest.approx(found["population"])


def test_countries_are_compared_by_their_indicators(tmp_path):
    results = populace.compare(
        "Malta", "Niger", start=2020, end=2023, threads=1, out=tmp_path / "o"
    )
    alone = expected("Niger", 2020, 2023)["indicators"]
    children = alone.filter(indicator="total_fertility")["value"][-1]
    (sentence,) = (one for one in results.sentences if one.startswith("Total fertility"))
    assert sentence.endswith(f"Niger {children:.2f}.")
    page = (tmp_path / "o/report.html").read_text(encoding="utf-8")
    assert "The countries side by side" in page
    assert "same people" not in page


def test_a_comparison_of_countries_on_the_legacy_source_has_the_first_releases_outcomes():
    changes = {"demography.source": "legacy"}
    results = populace.compare(
        "Malta",
        "Iceland",
        start=2020,
        end=2021,
        scale=0.01,
        replicates=2,
        changes=changes,
        threads=1,
    )
    assert not results.manifest["scenario"].get("experiment", {}).get("outcomes")
    assert "total_fertility" not in results["differences"]["outcome"]


def test_results_of_the_first_release_have_indicators_too():
    stored = populace.load(Path(__file__).parents[1] / "stored" / "run-1")
    residents = populace.indicators(stored).filter(indicator="population")
    assert residents["value"][0] == stored.population.filter(date=pl.min("date"))["count"].sum()
