"""`[experiment]`, whose keys act in replicates, sweeps and calibrations."""

import datetime
from dataclasses import replace
from functools import partial

import polars as pl

import populace
from tests.scenario.effects.cases import (
    Case,
    Run,
    becomes,
    each,
    events,
    in_year,
    less,
    more,
    near,
    total,
    under,
    values,
)
from tests.scenario.effects.land import RESIDENTS

RATIO = "demography.changes.care.ratio"
PLAIN = Run(
    {
        "start": 2020,
        "end": 2024,
        "demography": {
            "data": ["people", "deaths"],
            "changes": [{"name": "care", "event": "death", "ratio": 1}],
        },
    }
)
REPLICATED = replace(PLAIN, command=partial(populace.run, replicates=2))
MEASURED = REPLICATED.changed(
    {
        RATIO: 30,  # About 3,400 deaths in the first year, and then half as many in each.
        "experiment.outcomes": [{"name": "dead", "where": {"event": "death"}}],
    }
)
SWEPT = replace(PLAIN, command=partial(populace.sweep, replicates=2)).changed(
    {"end": 2021, "experiment.parameters": [{"key": RATIO, "range": [1, 81], "spacing": 80}]}
)
CALIBRATED = replace(
    PLAIN, command=partial(populace.calibrate, trials=6, replicates=1, checks=2)
).changed(
    {
        "end": 2021,
        "experiment.parameters": [{"key": RATIO, "range": [0.1, 4]}],
        "experiment.targets": [{"outcome": "death", "value": 200}],
    }
)
CURVE = {"value": None, "file": "observed.csv", "where": {"place": "here"}}

outcomes = values("summary", "outcome", pl.col("outcome").str.contains("dead|gone"))
dead = total("outcomes", "value", outcome="dead")
tried = values("points", "number")
fitted = total("parameters", "value")


def periods(results):
    return len(results["series"].filter(outcome="dead", among="all"))


def founders_households(results):
    return total("society_families", "count_error")(results)


def other_draws(before, after):
    assert not after.results.events.equals(before.results.events)
    second = replace(before, command=REPLICATED.command).results["outcomes"]
    assert (
        events("death")(after.results)
        == second.filter(outcome="death", replicate=2)["value"].item()
    )


def keeps_the_saved_past(before, after):
    past = before.changed({"end": 2022, RATIO: 0})
    populace.run(populace.Scenario.from_keys(past.keys), save_state="past.state")
    becomes(
        values("events", "start", event="death"),
        {datetime.date(year, 1, 1) for year in (2022, 2023)},
    )(before, after)


DRAWN = replace(PLAIN, command=partial(populace.run, draws=6)).changed(
    {"end": 2021, "demography.model": "pde", "demography.changes.care.ratio": None}
)
drawn = total("draws", "value")


def uncertain_case(key, value, effect, family, base=DRAWN, **parameters):
    entry = {"key": RATIO, "uncertain": family, **parameters}
    given = {"experiment.distributions": [entry]}
    return Case(base, f"experiment.distributions.1.{key}", value, effect, given)


def spread(results):
    return results["draws"]["value"].std()


def agreement(results):
    first, second, _ = results["draws"].partition_by("parameter")
    return 1 / (first["value"] - second["value"]).abs().sum()


ONE = {"mean": 1, "standard_deviation": 0.1}
TIED = DRAWN.changed(
    {
        "demography.changes": [
            {"name": name, "event": "death", "ratio": {"uncertain": "gamma", "name": name, **ONE}}
            for name in "abc"
        ],
        "experiment.correlations": [{"between": ["a", "b"], "correlation": 0.999}],
    }
)
CENTRAL = replace(DRAWN, command=populace.run)
UNCERTAIN_CASES = [
    uncertain_case("uncertain", "lognormal", less(drawn), "normal", interval=[1, 100], minimum=0),
    uncertain_case("name", "x", becomes(values("draws", "parameter"), {"x"}), "gamma", **ONE),
    uncertain_case("mean", 2, more(drawn), "gamma", **ONE),
    uncertain_case("standard_deviation", 0.3, more(spread), "gamma", **ONE),
    uncertain_case("interval", [3, 4], more(drawn), "gamma", interval=[1, 2]),
    uncertain_case("median", 3, more(drawn), "lognormal", median=1, log_standard_deviation=0.1),
    uncertain_case(
        "log_standard_deviation",
        0.3,
        more(spread),
        "lognormal",
        median=1,
        log_standard_deviation=0.1,
    ),
    uncertain_case("shape", 9, more(drawn), "gamma", shape=3, scale=1),
    uncertain_case("scale", 2, more(drawn), "gamma", shape=3, scale=1),
    uncertain_case("alpha", 30, more(drawn), "beta", alpha=10, beta=30),
    uncertain_case("beta", 90, less(drawn), "beta", alpha=10, beta=30),
    uncertain_case("minimum", 3, more(drawn), "uniform", minimum=0, maximum=4),
    uncertain_case("maximum", 9, more(drawn), "uniform", minimum=0, maximum=4),
    uncertain_case("mode", 4, more(drawn), "triangular", minimum=0, mode=0, maximum=4),
    uncertain_case("samples", [3, 4], more(drawn), "sampled", samples=[1, 2]),
    Case(
        replace(DRAWN, command=partial(populace.calibrate, draws=20, checks=2)),
        "experiment.targets.1.standard_error",
        1e4,
        less(fitted, 1.2),
        {
            RATIO: {"uncertain": "uniform", "minimum": 0, "maximum": 2},
            "experiment.targets": [{"outcome": "death", "value": 300, "standard_error": 50}],
        },
    ),
    uncertain_case("whole", True, becomes(values("draws", "value"), {1}), "gamma", **ONE),
    uncertain_case("value", 2, more(events("death")), "gamma", CENTRAL, **ONE),
    Case(
        DRAWN,
        "experiment.distributions.1.key",
        "demography.changes.more.ratio",
        less(total("outcomes", "value", outcome="death")),
        {
            "demography.changes": [
                {"event": "death", "name": "care", "ratio": 2},
                {"event": "death", "name": "more", "ratio": 2, "start": 2050},
            ],
            "experiment.distributions": [
                {"key": RATIO, "uncertain": "gamma", "interval": [5, 9], "value": 2}
            ],
        },
    ),
    Case(
        CENTRAL,
        "draw",
        1,
        more(events("death")),
        {RATIO: {"uncertain": "gamma", "interval": [5, 9], "value": 1}},
    ),
    Case(TIED, "experiment.correlations.1.correlation", 0, less(agreement, 5)),
    Case(TIED, "experiment.correlations.1.between", ["a", "c"], less(agreement, 5)),
]

CASES = [
    *UNCERTAIN_CASES,
    *under(
        PLAIN,
        "experiment",
        ("replicate", 2, other_draws),
        ("from_state", "past.state", keeps_the_saved_past),
    ),
    *under(
        REPLICATED,
        "experiment",
        ("outbreak", {"death": RESIDENTS}, becomes(values("outcomes", "died_out"), {True})),
        ("same_society", False, more(founders_households), {".society": {}, ".end": "2020-01-02"}),
        ("shared_until", 2021, becomes(total("events", "count_error", in_year(2020)), 0)),
    ),
    *under(
        MEASURED,
        "experiment.outcomes.dead",
        ("name", "gone", becomes(outcomes, {"gone"})),
        ("table", "population", less(dead, 5), {"where": {}}),
        (
            "column",
            "person_years",
            more(dead),
            {
                ".conditions": [{"name": "gout", "incidence": {"rate": 0.1}}],
                "table": "conditions",
                "column": "onsets",
                "where": {},
            },
        ),
        ("where", {"event": "death", "sex": "male"}, less(dead, 1.8)),
        ("per", "population", less(dead, 1000)),
        ("times", 1000, more(dead, 999), {"per": "population"}),
        ("by", "sex", more(lambda results: len(outcomes(results)))),
        ("every", "2 years", becomes(periods, 2)),
        ("statistics", "peak", becomes(outcomes, {"dead", "dead_peak"})),
        ("starts_at", RESIDENTS, becomes(values("outcomes", "died_out"), {True}), {"starts_at": 1}),
        ("ends_below", 2500, less(dead, 1.5), {"starts_at": 1}),
    ),
    *under(
        SWEPT,
        "experiment.parameters.1",
        (
            "key",
            "demography.changes.care.ramp_years",
            less(total("outcomes", "value", outcome="death"), 5),
        ),
        ("values", [2, 3], becomes(tried, {2, 3})),
        ("range", [2, 82], becomes(tried, {2, 82})),
        ("spacing", 40, becomes(tried, {1, 41, 81})),
        (
            "log",
            True,
            becomes(lambda results: sorted(tried(results)), near([1, 3, 9, 27, 81], 1e-6)),
            {"spacing": None},
        ),
    ),
    *under(
        CALIBRATED,
        "experiment.targets.1",
        ("outcome", "population", more(fitted, 1.5)),
        ("value", 400, more(fitted, 1.5)),
        ("reporting", 0.5, more(fitted, 1.5)),
        (
            "weight",
            100,
            less(fitted, 1.5),
            {
                ".experiment.targets": [
                    {"outcome": "death", "value": 200, "weight": 0.01},
                    {"outcome": "death", "value": 500, "weight": 1},
                ]
            },
        ),
        ("file", "observed-more.csv", more(fitted, 1.5), CURVE),
        ("column", "corrected", more(fitted, 1.5), CURVE),
        ("where", {"place": "there"}, more(fitted, 1.5), CURVE),
    ),
]


@each(CASES)
def test_effect(case, folder):
    case.check(folder)
