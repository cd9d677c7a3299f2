"""The keys that all capabilities share: attributes, modules, selectors and interventions."""

import polars as pl
import pytest

from tests.scenario.effects.cases import (
    Run,
    addresses,
    becomes,
    beside_none,
    distribution_cases,
    each,
    events,
    has_column,
    has_note,
    less,
    more,
    total,
    under,
    values,
)
from tests.scenario.effects.test_diseases import SEEDED

SCHOOL = {"name": "school", "values": ["low", "high"], "shares": {"high": 0.5}}
PLAIN = Run({"start": 2020, "end": 2022, "demography": {"data": ["people", "deaths", "births"]}})
SCHOOLED = PLAIN.changed({"attributes": [SCHOOL]})
LEARNING = SCHOOLED.changed(
    {"attributes.school.transitions": [{"name": "up", "from": "low", "to": "high", "rate": 0.2}]}
)
UNEQUAL = SCHOOLED.changed(
    {"attributes.school.effects": [{"name": "poor", "hazard": "death", "ratio": {"low": 5}}]}
)
SPARED = SCHOOLED.changed(
    {"interventions": [{"name": "policy", "kind": "hazard", "hazard": "death", "ratio": 0}]}
)
MOVE = {"from": "low", "to": "high"}
MOVED = SCHOOLED.changed(
    {
        "interventions": [
            {"name": "policy", "kind": "transition", "attribute": "school", "moves": [MOVE]}
        ]
    }
)
TOLLED = PLAIN.changed({"modules": [{"name": "toll", "file": "toll.py"}]})
OTHER = SCHOOL | {"name": "other"}

deaths, ups = events("death"), events("school_up")
at_the_end = pl.col("date").dt.year() == 2022
low = total("population", "count", at_the_end, school="low")
cost, toll = total("policy_cost", "value"), total("toll", "value")


def other_draws(before, after):
    assert not before.results["drawn"].equals(after.results["drawn"])


def days_low(results):
    return total("population", "count", school="low")(results)


def installed(before, after):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(".")
        more(toll, 1.9)(before, after)


CASES = [
    *under(
        SCHOOLED,
        "attributes.school",
        ("name", "degree", becomes(has_column("events", "degree"), True)),
        ("illustrative", True, becomes(has_note("illustrative"), True)),
        ("values", ["some", "high"], becomes(values("population", "school"), {"some", "high"})),
        ("shares", {"high": 0.9}, less(low, 3)),
        (
            "newborns",
            {"high": 1},
            less(total("population", "count", at_the_end, age=0, school="low"), 9),
        ),
        (
            "immigrants",
            {"high": 1},
            becomes(events("immigration", school="low"), 0),
            {".demography.changes": [{"event": "immigration", "count": 100}]},
        ),
    ),
    *under(
        LEARNING,
        "attributes.school.transitions.up",
        ("name", "rise", becomes(ups, 0)),
        ("from", ["low", "high"], more(ups, 1.8)),
        ("to", "dead", more(deaths, 2)),
        ("branches", {"low": 0.9}, more(low)),
        ("rate", 2, more(ups, 2)),
        (
            "age",
            30,
            becomes(values("events", "age", event="school_up"), {30}),
            {"rate": None, "age": 9},
        ),
        (
            "on",
            "birth",
            becomes(values("events", "sex", event="school_up"), {"female"}),
            {"rate": None, "on": "emigration"},
        ),
        ("aligned", False, more(deaths), {"to": "dead", "rate": 0.03}),
    ),
    *distribution_cases(
        LEARNING.changed(
            {
                "end": "2020-01-08",
                "output.every": "day",
                # Founders would be at any point of the duration.
                "attributes.school.values": ["none", "low", "high"],
                "attributes.school.shares": None,
                "attributes.school.transitions": [
                    {"name": "entry", "from": "none", "to": "low", "rate": 365},
                    {"name": "up", "from": "low", "to": "high"},
                ],
            }
        ),
        "attributes.school.transitions.up.days",
        days_low,
    ),
    *under(
        UNEQUAL,
        "attributes.school.effects.poor",
        ("name", "need", addresses("attributes.school.effects.need.aligned", False, more(deaths))),
        ("hazard", "birth", more(events("birth", school="low"))),
        ("ratio", {"low": 0.2}, less(events("death", school="low"), 2)),
        ("aligned", False, more(deaths, 2)),
    ),
    *under(
        UNEQUAL,
        "",
        (
            "base",
            {"attributes.school.shares.high": 0.5},
            less(deaths, 2),
            {"attributes.school.shares.high": 1},
        ),
    ),
    *under(
        SPARED,
        "interventions.policy",
        (
            "attributes",
            {"school": "low"},
            becomes(values("events", "school", event="death"), {"high"}),
        ),
        ("states", {"school": "high"}, becomes(values("events", "school", event="death"), {"low"})),
        ("series", {"2021": 1}, more(deaths)),
        ("costs.year", 20, becomes(cost, 40), {"costs.year": 10}),
        ("costs.person_year", 2, more(cost, 1.9), {"costs.person_year": 1}),
    ),
    *under(
        MOVED,
        "interventions.policy",
        ("kind", "transition", beside_none(less(low, 5))),
        ("attribute", "other", more(low, 5), {".attributes": [SCHOOL, OTHER]}),
        ("moves.1.from", "high", more(low, 5)),
        ("moves.1.to", "low", more(low, 5)),
        ("moves.1.share", 0.2, more(low, 3)),
        ("coverage", 0.2, less(events("policy"), 4)),
        ("rate", 2, more(events("policy"), 3)),
        ("every_years", 10, less(events("policy"), 4)),
        ("costs.person", 2, more(cost, 1.9), {"costs.person": 1}),
    ),
    *under(
        TOLLED,
        "modules.toll",
        ("name", "fee", other_draws),
        ("file", "dear_toll.py", more(toll, 1.9)),
        ("installed", "dear_toll", installed, {"file": None, "installed": "toll"}),
        ("class", "Dear", more(toll, 1.9), {"file": "tolls.py", "class": "Toll"}),
        ("parameters", {"price": 2}, more(toll, 1.9)),
        ("files", {"price": "price.csv"}, more(toll, 2.9)),
    ),
    *under(
        SEEDED.changed({"attributes": [SCHOOL]}),
        "diseases.pox.seeds.first",
        ("sex", "male", becomes(values("events", "sex"), {"male"})),
        ("attributes", {"school": "low"}, becomes(values("events", "school"), {"low"})),
        ("states", {"school": "high"}, becomes(values("events", "school"), {"high"})),
    ),
]


@each(CASES)
def test_effect(case, folder):
    case.check(folder)
