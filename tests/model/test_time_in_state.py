"""Rates by the time in a state, and transitions in cycles."""

import math

import polars as pl
import pytest

import populace
from tests.model.samples import country, run

SIZE = 40_000


def cohort(*transitions, model="agents"):
    attribute = {"name": "stage", "values": ["a", "b", "c"], "transitions": transitions}
    demography = {"cohort": {"age": 40, "size": SIZE, "deaths": {"rate": 0}}, "model": model}
    return {"start": 2020, "end": 2026, "demography": demography, "attributes": [attribute]}


def share(results, year, stage):
    rows = results.population.filter(pl.col("date").dt.year() == year, stage=stage)
    return rows["count"].sum() / SIZE


@pytest.mark.parametrize("model", ["agents", "pde"])
@pytest.mark.parametrize(
    ("form", "cumulative"),
    [
        ({"weibull": 1.5}, 4**1.5),
        ({"weibull": 0.5}, 2),
        ({"gompertz": 0.2}, math.expm1(0.8) / 0.2),
        ({"ratios": [[0, 3], [0.5, 1]]}, 5),
    ],
)
def test_the_clock_starts_as_the_state_is_entered(model, form, cumulative):
    entering = {"name": "enter", "from": "a", "to": "b", "age": 42}
    leaving = {"name": "leave", "from": "b", "to": "c", "rate": 0.1, "time_in_state": form}
    left = share(run(cohort(entering, leaving, model=model)), 2026, "b")
    tolerance = 4 * 0.5 / SIZE**0.5 if model == "agents" else 0.04
    assert left == pytest.approx(math.exp(-0.1 * cumulative), abs=tolerance)


def test_deaths_by_time_in_state_stay_within_the_life_table(tmp_path):
    dying = {"name": "death", "from": "b", "to": "dead", "rate": 0.1}
    dying["time_in_state"] = {"ratios": [[0, 4], [1, 1]]}
    transitions = [{"name": "onset", "from": "a", "to": "b", "rate": 0.05}, dying]
    keys = country(tmp_path / "data", each=200, deaths=0.06)
    keys["attributes"] = [{"name": "stage", "values": ["a", "b"], "transitions": transitions}]
    counts = dict(run(keys).events.group_by("event").agg(pl.sum("count")).rows())
    expected = 96_000 * -math.expm1(-0.6)
    assert counts["stage_death"] > 0.3 * expected
    assert counts["death"] == pytest.approx(expected, abs=4 * 0.5 * 96_000**0.5)


@pytest.mark.parametrize("model", ["agents", "pde"])
def test_a_cycle_takes_people_one_step(model):
    first = {"name": "first", "from": "a", "every": "year", "to": "b"}
    second = {"name": "second", "from": "b", "every": "year", "branches": {"c": 0.25}}
    results = run(cohort(first, second, model=model))
    assert share(results, 2021, "b") == pytest.approx(1)
    assert share(results, 2023, "b") == pytest.approx(0.75**2, abs=4 * 0.5 / SIZE**0.5)


def test_a_state_has_one_cycle():
    step = {"from": "a", "every": "year", "branches": {"b": 0.1}}
    with pytest.raises(populace.InputError, match="two cycles"):
        run(cohort(step | {"name": "one"}, step | {"name": "two"}))
