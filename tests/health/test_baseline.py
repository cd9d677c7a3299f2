import math

import numpy as np
import polars as pl
import pytest
from scipy import linalg

from populace.errors import InputError
from populace.model.ages import AGES
from populace.model.parameters.parameter import graduated
from populace.model.state_machines import chain
from tests.health.samples import (
    DEVIATIONS,
    assert_binomial,
    assert_poisson,
    country,
    events,
    last,
    run,
)

AUSTRIA = {"country": "Austria"}
TARGET = {"0 to 19": 0.01, "20 to 49": 0.05, "50 to 69": 0.2, "70+": 0.35}
DIABETES = {
    "name": "diabetes",
    "prevalence": [
        {"year": year, "age": age, "share": share * growth}
        for year, growth in ((2020, 1), (2030, 1.2))
        for age, share in TARGET.items()
    ],
}
STROKE = {
    "name": "stroke",
    "incidence": [{"age": "0-59", "rate": 0}, {"age": "60+", "rate": 0.008}],
    "recurrence": {"rate": 0.04},
    "severities": {"mild": 0.6, "severe": 0.4},
    "fatality": [{"severity": "mild", "share": 0.02}, {"severity": "severe", "share": 0.3}],
}
RISKS = [
    {"name": "sugar", "condition": "diabetes", "hazard": "death", "ratio": 2.5},
    {"name": "vessels", "condition": "diabetes", "hazard": "stroke_onset", "ratio": 4},
    {
        "name": "frailty",
        "condition": "stroke",
        "hazard": "death",
        "ratio": [{"severity": "mild", "ratio": 1.5}, {"severity": "severe", "ratio": 5}],
    },
]


def austria(*, health=None, **keys):
    health = {"risks": RISKS, "age_groups": [20, 50, 70], **(health or {})}
    return run(AUSTRIA, scale=0.05, **{"conditions": [DIABETES, STROKE], "health": health, **keys})


@pytest.fixture(scope="module")
def base():
    return austria()


def agents(count):
    return count * 0.05


def assert_on_target(results, deviations=DEVIATIONS):
    table = results["prevalence"].filter(condition="diabetes")
    growth = 1 + 0.02 * (
        table["date"].dt.year() + (table["date"].dt.ordinal_day() - 1) / 365 - 2020
    )
    target = table["age"].replace_strict(TARGET) * growth
    error = (target * (1 - target) / agents(table["residents"])).sqrt()
    scores = ((table["prevalence"] - target) / error).filter(table["date"] > table["date"].min())
    assert scores.abs().max() < deviations


def test_a_prevalence_follows_its_target_in_every_group_and_year(base):
    assert_on_target(base)
    assert not [note for note in base.notes if "target" in note]


def test_so_does_one_with_fast_remission_from_the_middle_of_a_year():
    passing = {**DIABETES, "remission": {"rate": 2}}
    assert_on_target(
        austria(conditions=[passing], health={"risks": RISKS[:1]}, start="2020-09-01", end=2024)
    )


def test_topping_up_meets_the_target_to_the_person():
    topped = {**DIABETES, "top_up": "6 months"}
    results = austria(conditions=[topped], health={"risks": RISKS[:1]}, years=6)
    # Only chance among the founders can leave a group above it, until they have aged out.
    table = last(results["prevalence"])
    wanted = agents(table["residents"]) * table["age"].replace_strict(TARGET) * 1.12
    assert (agents(table["cases"]) - wanted).abs().max() <= 0.5 + 1e-6
    plain = run(AUSTRIA, scale=0.05, years=6)
    assert_poisson(agents(events(results, "death")), agents(events(plain, "death")))


@pytest.mark.parametrize("top_up", [None, "year"])
def test_a_target_that_falls_too_fast_is_named(tmp_path, top_up):
    falling = [{"year": 2020, "share": 0.3}, {"year": 2022, "share": 0.1}]
    condition = {"name": "flux", "prevalence": falling, "top_up": top_up}
    results = run(country(tmp_path, people=2000), years=3, conditions=[condition])
    (note,) = [note for note in results.notes if "above its target" in note]
    assert "20.00 percentage points" in note
    assert events(results, "flux_onset") == 0


def test_deaths_with_conditions_match_those_without_at_every_age(base):
    def deaths(results):
        table = results.events.filter(event="death")
        group = (pl.col("age") // 10).clip(4, 9)
        return agents(table.group_by(group).agg(pl.sum("count")).sort("age")["count"])

    plain = deaths(run(AUSTRIA, scale=0.05))
    # The runs share their draws, so Poisson noise is an upper bound on their difference.
    assert ((deaths(base) - plain).abs() < 3 * plain.sqrt()).all()
    assert abs(deaths(base).sum() - plain.sum()) < 2 * math.sqrt(plain.sum())
    assert deaths(austria(health={"match_life_table": False})).sum() > 1.2 * plain.sum()


def test_incidence_is_kept_beside_a_risk_factor(base):
    def rate(results):
        flows = results["conditions"].filter(condition="stroke", age="70+")
        return agents(flows["onsets"].sum()), agents(flows["person_years_at_risk"].sum())

    onsets, lived = rate(base)
    assert_poisson(onsets, 0.008 * lived)
    onsets, lived = rate(austria(health={"match_incidence": False}, years=3))
    assert onsets > 1.7 * 0.008 * lived


def test_a_policy_saves_lives_and_changes_nothing_before_it_starts(base):
    policy = {"name": "cure", "kind": "hazard", "hazard": "stroke_onset", "ratio": 0, "start": 2023}
    results = austria(interventions=[policy])
    before = pl.col("start").dt.year() < 2023
    assert results.events.filter(before).equals(base.events.filter(before))
    assert results.events.filter(~before, event="stroke_onset").is_empty()
    saved = events(base, "death") - events(results, "death")
    prevented = base["episodes"].filter(~before, condition="stroke")["first"].sum()
    assert saved > 0.1 * prevented  # 13% of first strokes are fatal, and a few would have died.


def test_fatal_episodes_beyond_the_life_table_are_named(tmp_path):
    condition = {"name": "flux", "incidence": {"rate": 0.1}, "fatality": 0.5}
    results = run(country(tmp_path, people=2000, death=0.01), years=1, conditions=[condition])
    assert [note for note in results.notes if "Fatal episodes alone" in note]
    assert events(results, "death") == events(results, "flux_death")


def test_regional_targets_hold_although_people_move(tmp_path):
    moves = [
        {"year": 2020, "origin": one, "destination": other, "count": 10_000}
        for one, other in ("ab", "ba")
    ]
    target = [{"region": "a", "share": 0.2}, {"region": "b", "share": 0.4}]
    results = run(
        country(tmp_path, people=200_000, regions="ab", moves=moves),
        years=5,
        conditions=[{"name": "flux", "prevalence": target, "remission": {"rate": 0.2}}],
    )
    assert events(results, "move_in") > 20_000
    counted = last(results["prevalence"]).group_by("region").agg(pl.sum("residents", "cases"))
    counted = counted.sort("region")
    assert_binomial(counted["cases"], counted["residents"], [0.2, 0.4])
    flows = (
        last(results["conditions"])
        .group_by("region")
        .agg(pl.sum("^person_years.*$"))
        .sort("region")
    )
    assert_binomial(flows["person_years_ill"], flows["person_years"], [0.2, 0.4])
    assert flows["person_years"].sum() == pytest.approx(200_000)


def test_too_many_linked_conditions_are_refused(tmp_path):
    names = [f"flux_{number}" for number in range(40)]
    conditions = [{"name": name, "incidence": {"rate": 0.1}, "fatality": 0.1} for name in names]
    with pytest.raises(InputError, match="at most 10,000"):
        run(country(tmp_path, death=0.01), conditions=conditions)


@pytest.mark.parametrize("pace", [0.01, 1, 3000])
def test_the_chain_moves_as_the_matrix_exponential(pace):
    random = np.random.default_rng(1)
    source, target = np.array([0, 1, 1, 2, 2]), np.array([1, 0, 2, 0, chain.GONE])
    edges = chain.Edges(source, target, np.arange(5), np.zeros(5, np.int64))
    rates, ratios = pace * random.random((5, 1)), random.random((5, 1, 3))
    people, arriving = random.random((2, 1, 3))
    # The states, then their integrals, then a constant 1 that feeds the arrivals.
    system = np.zeros((7, 7))
    for edge, (origin, destination) in enumerate(zip(source, target, strict=True)):
        flow = rates[edge, 0] * ratios[edge, 0, origin]
        system[origin, origin] -= flow
        if destination != chain.GONE:
            system[destination, origin] += flow
    system[3:6, :3], system[:3, 6] = np.eye(3), arriving[0]
    expected = linalg.expm(system * 0.5) @ [*people[0], 0, 0, 0, 1]
    lived = np.zeros((1, 3))
    chain.advance(people, arriving, 0.5, edges, rates, ratios, np.ones((1, 1, 1)), lived)
    assert np.allclose([*people[0], *lived[0]], expected[:6], rtol=1e-4, atol=0)


def test_graduation_keeps_each_groups_mean_and_adds_no_peak():
    firsts, shares = np.array([0, 15, 20, 60, 80]), np.array([0, 0.02, 0.08, 0.09, 0.3])
    residents = np.random.default_rng(1).uniform(100, 1000, AGES)
    smooth = graduated(np.repeat(shares, np.diff(firsts, append=AGES)), firsts, residents)
    means = np.add.reduceat(smooth * residents, firsts) / np.add.reduceat(residents, firsts)
    assert np.allclose(means, shares)
    assert np.all(np.diff(smooth) >= 0)
    assert np.all(np.diff(smooth[15:80]) > 0)
