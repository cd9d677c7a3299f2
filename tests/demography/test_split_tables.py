"""Data folders whose tables have a column for an attribute."""

import math

import polars as pl
import pytest

import populace
from populace import InputError
from tests.demography.samples import SEXES, grid, scenario, total, write

EDUCATION = {"name": "education", "values": ["low", "high"]}
SIZES = {"low": 300, "high": 100}
AXES = {"year": [2020], "education": list(SIZES)}
PEOPLE = grid("count", lambda _, its, *__: SIZES[its], **AXES, sex=SEXES, age=range(100))


def run(folder, model, end=2021, attributes=(EDUCATION,)):
    keys = scenario(folder, 2020, end, model=model)
    return populace.run(keys, changes={"attributes": list(attributes)})


def near(count, model):
    return pytest.approx(count, rel=0.01, abs=4 * math.sqrt(count) * (model == "agents"))


@pytest.mark.parametrize("model", ["agents", "pde"])
def test_rates_by_value_come_out_as_given_while_the_mixture_changes(model, tmp_path):
    deaths, births = {"low": 0.1, "high": 0.02}, {"low": 0.02, "high": 0.1}
    folder = write(
        tmp_path,
        population=PEOPLE,
        deaths=grid("rate", lambda _, its: deaths[its], **AXES),
        births=grid("rate", lambda _, its, __: births[its], **AXES, age=["20-39"]),
    )
    results = run(folder, model, 2030)
    for value, size in SIZES.items():
        adults = total(results.population, 2030, pl.col("age") >= 10, education=value)
        assert adults == near(200 * size * math.exp(-10 * deaths[value]), model)
        women = 20 * size * -math.expm1(-10 * deaths[value]) / deaths[value]
        assert total(results.events, event="birth", education=value) > 0
        if model == "pde":
            born = total(results.events, event="birth", education=value)
            assert born == near(births[value] * women, model)


@pytest.mark.parametrize("model", ["agents", "pde"])
def test_counts_by_value_come_out_as_given(model, tmp_path):
    counts = {"deaths": (300, 500), "emigration": (600, 50), "immigration": (100, 900)}
    tables = {
        name: f"year,education,count;2020,Low,{low};2020,HIGH,{high};2020,total,{low + high}"
        for name, (low, high) in counts.items()
    }
    results = run(write(tmp_path, population=PEOPLE, **tables), model)
    for name, both in counts.items():
        for value, count in zip(SIZES, both, strict=True):
            found = total(results.events, event=name.removesuffix("s"), education=value)
            # The ratios rest on the count at the start, and the oldest cohorts dwindle.
            assert found == pytest.approx(
                count, rel=0.1, abs=4 * math.sqrt(count) * (model != "pde")
            )


def test_two_attributes_keep_their_joint_distribution(tmp_path):
    rows = "year,sex,age,education,smoking,count;" + ";".join(
        f"2020,male,30,{cell}"
        for cell in ("low,yes,600", "low,no,200", "high,yes,0", "high,no,200")
    )
    smoking = {"name": "smoking", "values": ["no", "yes"]}
    people = run(
        write(tmp_path, population=rows), "pde", attributes=[EDUCATION, smoking]
    ).population
    assert total(people, 2020, education="low", smoking="yes") == pytest.approx(600)
    assert total(people, 2020, education="high", smoking="no") == pytest.approx(200)


def test_shares_in_the_scenario_come_before_the_tables(tmp_path):
    attributes = [EDUCATION | {"shares": {"high": 0.5}}]
    people = run(write(tmp_path, population=PEOPLE), "pde", attributes=attributes).population
    assert total(people, 2020, education="high") == pytest.approx(40_000)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"deaths": "year,education,rate;2020,low,0.1;2020,hihg,0.1"}, "Did you mean 'high'"),
        ({"deaths": "year,education,rate;2020,low,0.1"}, "not every value"),
        (
            {
                "population": "year,sex,age,count;2020,male,30,900",
                "deaths": "year,education,count;2020,low,1",
            },
            "the population is not",
        ),
        (
            {
                "population": "year,age,education,count;2020,0-9,low,5;2020,0-4,high,5;"
                "2020,5-9,high,5"
            },
            "different age groups",
        ),
    ],
)
def test_a_split_that_cannot_be_used_is_refused(tables, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run(write(tmp_path, **{"population": PEOPLE} | tables), "pde")
