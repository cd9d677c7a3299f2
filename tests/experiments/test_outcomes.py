import datetime
import math
from types import SimpleNamespace

import polars as pl
import pytest

import populace
from populace import InputError, Scenario
from populace.demography.assembly import Assembly
from populace.experiments.analysis.outcomes import measure
from populace.results.provenance import Provenance
from populace.tables.regions import Regions

START = datetime.date(2020, 1, 6)
REGIONS = Regions(parents={"town": None, "north": "town", "south": "town", "far": None})


def measured(weekly, **outcome):
    """Each week's cases fall on its third day: a child in the north, and the old in the south."""
    rows = []
    for week, cases in enumerate(weekly):
        day = START + datetime.timedelta(7 * week + 2)
        period = day, day + datetime.timedelta(1), "onset"
        rows += [(*period, "north", 5, 1), (*period, "south", 70, cases - 1)] if cases else []
    events = pl.DataFrame(rows, ["start", "end", "event", "region", "age", "count"], orient="row")
    scenario = Scenario(
        start=START,
        end=START + datetime.timedelta(7 * len(weekly)),
        demography={"country": "Austria"},
        output={"every": "day"},
        experiment={"outcomes": [{"name": "cases", "every": "week", **outcome}]},
    )
    population = pl.DataFrame({"date": [scenario.end], "count": [9]})
    tables = {"events": events, "population": population, "ward": population.with_columns(beds=4)}
    demography = SimpleNamespace(hierarchy=REGIONS)
    return measure(Assembly(scenario, demography, Provenance()), tables)


def test_statistics_are_those_of_the_window():
    found = measured(
        [100, 0, 235, 400, 557, 246, 245, 900],
        starts_at=232,
        ends_below=246,
        statistics=["length", "peak", "peak_period", "mean", "final", "total"],
    )
    own = {name: value for name, value in found.numbers.items() if name.startswith("cases")}
    assert own == {
        "cases": 1438,
        "cases_length": 4,
        "cases_peak": 557,
        "cases_peak_period": 3,
        "cases_mean": 359.5,
        "cases_final": 246,
        "cases_total": 1438,
    }
    assert found.died_out is False


def test_a_curve_that_never_opens_died_out_and_keeps_its_empty_periods():
    found = measured([5, 0, 231, 0], starts_at=232, statistics="peak")
    assert found.died_out
    assert math.isnan(found.numbers["cases_peak"])
    assert found.curves.filter(outcome="cases")["value"].to_list() == [5, 0, 231, 0]


@pytest.mark.parametrize(
    ("where", "total"),
    [
        ({"age": "65+"}, 28),
        ({"age": ["0-4", 5]}, 2),
        ({"region": "town"}, 30),
        ({"region": "north"}, 2),
        ({"region": "far"}, 0),
    ],
)
def test_where_knows_age_groups_and_the_hierarchy(where, total):
    assert measured([10, 20], where=where).numbers["cases"] == total


def test_by_gives_each_group_its_numbers():
    numbers = measured([10, 20], by="region", statistics="peak").numbers
    assert (numbers["cases (north)"], numbers["cases_peak (south)"]) == (2, 19)


def test_a_stock_is_its_final_value():
    assert measured([10, 20], table="ward", column="beds", every=None).numbers["cases"] == 4


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        ({"table": "event"}, "outcomes.cases: there is no table 'event'. Did you mean 'events'"),
        ({"column": "cont"}, "no column 'cont'. Did you mean 'count'"),
        ({"column": "region"}, "region holds no numbers"),
        ({"where": {"region": "nord"}}, "Did you mean 'north'"),
        ({"ends_below": 3}, "has no effect without starts_at"),
    ],
)
def test_mistakes_are_explained(outcome, message):
    with pytest.raises(InputError, match=message):
        measured([10], **outcome)


def test_years_are_not_cut_into_weeks(town):
    changes = {"experiment.outcomes": [{"name": "weekly", "every": "week"}]}
    with pytest.raises(InputError, match="Count more often"):
        populace.run(town, replicates=1, changes=changes)


def test_an_outcome_that_finds_nothing_is_pointed_out(town):
    changes = {"experiment.outcomes": [{"name": "dead", "where": {"event": "deaths"}}]}
    notes = populace.run(town, replicates=1, changes=changes).notes
    assert any("dead found no row" in note and "Did you mean 'death'" in note for note in notes)
