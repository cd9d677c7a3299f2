"""The agents against the expected-value projection of the same rates."""

import numpy as np
import polars as pl
import pytest

import populace
from populace.engine.calendar import parse_date, time_of
from tests.demography.samples import course_of

SIGNS = {"birth": 1, "immigration": 1, "death": -1, "emigration": -1}
START, END = parse_date("1990-04-10"), parse_date(2011)


@pytest.fixture(scope="module")
def results():
    return populace.run("Lebanon", start=START, end=END)


def test_founders_are_the_population_at_the_start(results):
    (expected,), _ = course_of("Lebanon").project([time_of(START)])
    found = np.zeros(expected.shape)
    for _, _, sex, age, count in results.population.filter(date=START).iter_rows():
        found[int(sex == "female"), age] = count
    assert np.abs(found - expected).max() < 1
    assert abs(found.sum() - expected.sum()) <= 0.5


def test_each_flow_has_its_expected_size_also_in_the_part_year(results):
    course = course_of("Lebanon")
    lived = course.project([time_of(START), time_of(END)])[1] - course.project([time_of(START)])[1]
    years = slice(40, 61)
    part = np.append(1991 - time_of(START), np.ones(20))
    births = (course.fertility * lived[:, populace.FEMALE]).sum(axis=1)[years]
    expected = {
        "birth": births,
        "death": (course.mortality * lived).sum(axis=(1, 2))[years],
        "emigration": (course.emigration * lived).sum(axis=(1, 2))[years],
        "immigration": course.immigration.sum(axis=(1, 2))[years] * part,
    }
    for event, wanted in expected.items():
        rows = results.events.filter(event=event)
        found = np.bincount(rows["start"].dt.year() - 1990, rows["count"], minlength=21)
        assert np.all(np.abs(found - wanted) < 4.5 * np.sqrt(wanted + 1)), event
        assert abs(found.sum() - wanted.sum()) < 4 * np.sqrt(wanted.sum()), event
    boys = results.events.filter(event="birth", sex="male")["count"].sum()
    born = results.events.filter(event="birth")["count"].sum()
    share = np.average(course.male_share[years], weights=births)
    assert boys / born == pytest.approx(share, abs=4 * 0.5 / np.sqrt(born))


def test_the_tables_balance_exactly(results):
    for sex in ("male", "female"):
        stocks = results.population.filter(sex=sex).group_by("date").agg(pl.sum("count"))
        change = pl.col("count") * pl.col("event").replace_strict(SIGNS)
        flows = results.events.filter(sex=sex).group_by("end").agg(change.sum())
        assert stocks.sort("date")["count"].diff()[1:].equals(flows.sort("end")["count"])


def test_births_are_counted_by_the_mothers_age(results):
    ages = results.events.filter(event="birth")["age"]
    assert 10 <= ages.min() < 15
    assert 50 <= ages.max() < 55


def test_founders_are_the_same_people_for_every_seed():
    def founders(seed):
        seen = []
        populace.run(
            "Malta",
            start=2020,
            end="2020-01-02",
            seed=seed,
            on_step=lambda world: seen.append(np.sort(world.people.key)),
        )
        return seen[0]

    first = founders(1)
    assert np.array_equal(first, founders(2))
    assert len(np.unique(first)) == len(first)
