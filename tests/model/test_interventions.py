import datetime
import math

import polars as pl
import pytest

from populace import InputError
from tests.model.samples import country, run
from tests.model.test_attributes import PEOPLE, SCHOOL, about, events, residents

FLU = {
    "name": "flu",
    "r0": 2,
    "seeds": [{"count": 100}],
    "states": [{"name": "ill", "days": 5, "infectiousness": 1, "symptoms": True}],
}


@pytest.fixture
def mortal(tmp_path):
    return country(tmp_path / "data", deaths=0.1) | {"end": 2022, "attributes": [SCHOOL]}


@pytest.fixture
def outbreak(tmp_path):
    keys = country(tmp_path / "data", each=30, deaths=0.1) | {"end": "2020-05-01"}
    contacts = {"matrices": {"community": 10}}
    return keys | {"attributes": [SCHOOL], "diseases": [FLU], "contacts": contacts}


def having(keys, *interventions, **changes):
    named = [{"name": f"policy{at or ''}", **it} for at, it in enumerate(interventions)]
    return run(keys, {"interventions": named, **changes})


SPARED = {"kind": "hazard", "hazard": "death", "ratio": 0}


@pytest.mark.parametrize("model", ["agents", "pde"])
@pytest.mark.parametrize("timing", [{}, {"series": {"2020": 1}}])
def test_a_hazard_changes_for_those_who_are_meant_and_nobody_else(mortal, model, timing):
    who = {"sex": "female", "ages": "40+", "regions": ["North"], "attributes": {"school": "low"}}
    plain, changed = (
        having(mortal, *it, **{"demography.model": model}) for it in ((), [SPARED | who | timing])
    )
    meant = (
        (pl.col("sex") == "female")
        & (pl.col("age") >= 40)
        & (pl.col("region") != "s1")
        & (pl.col("school") == "low")
    )
    assert (
        changed.events.filter(meant)["count"].sum()
        < 1e-6
        < plain.events.filter(meant)["count"].sum()
    )
    young = (
        it.events.filter(~meant, (pl.col("age") < 39) | (pl.col("region") == "s1"))
        for it in (plain, changed)
    )
    assert next(young)["count"].to_list() == pytest.approx(next(young)["count"].to_list(), rel=1e-6)


def test_it_can_be_aimed_at_a_condition(mortal):
    gout = {
        "name": "gout",
        "prevalence": 0.5,
        "incidence": {"rate": 0},
        "types": {"a": 0.5, "b": 0.5},
    }
    results = having(mortal, SPARED | {"states": {"gout": "ill"}}, conditions=[gout])
    assert results["conditions"]["deaths"].sum() == 0
    assert events(results, "death") == about(PEOPLE / 2 * -math.expm1(-0.2))
    with pytest.raises(InputError, match=r"interventions.policy: 'sick' is not a state"):
        having(mortal, SPARED | {"states": {"gout": "sick"}}, conditions=[gout])


def test_a_series_grades_the_effect(mortal, tmp_path):
    (tmp_path / "levels.csv").write_text("date,level\n2020-07-02,0.5\n2021-01-01,0\n2021-07-02,1\n")
    survivors = PEOPLE * math.exp(-0.1 * (0.5 + 0.25 + 0.5))
    policy = SPARED | {"series": str(tmp_path / "levels.csv")}
    assert residents(having(mortal, policy), 2022) == about(survivors, PEOPLE)
    expected = having(mortal, policy, **{"demography.model": "pde"})
    assert residents(expected, 2022) == pytest.approx(survivors, rel=1e-3)


def test_any_event_can_trigger_any_kind(mortal):
    trigger = {"on": "death", "days": 30, "above": 300, "for_days": 100}
    results = having(
        mortal | {"end": 2021},
        SPARED | {"trigger": trigger, "costs": {"year": 366}},
        **{"output.every": "day"},
    )
    daily = results.events.group_by("start").agg(pl.sum("count")).sort("start")
    passed = daily.filter(pl.col("count").cum_sum() > 300)["start"][0]
    assert daily.filter(pl.col("start") > passed)["start"][0] == passed + datetime.timedelta(101)
    in_force = results["policy_cost"].filter(pl.col("value") > 0)
    assert in_force["start"][0] == passed + datetime.timedelta(1)
    assert in_force["value"].to_list() == pytest.approx([1] * len(in_force))


def test_a_disease_can_trigger_a_hazard_and_deaths_a_lockdown(outbreak):
    spared = having(outbreak, SPARED | {"trigger": {"on": "infections", "above": 50}})
    assert events(spared, "death") < 20 < events(having(outbreak), "death")
    lockdown = {"kind": "fewer_contacts", "reduction": 1, "settings": "community"}
    results = having(outbreak, lockdown | {"trigger": {"on": "death", "above": 10}})
    assert 100 < events(results, "flu_infection") < 1000


@pytest.mark.parametrize(
    "who", [{"sex": "male"}, {"attributes": {"school": "low"}}, {"ages": "6+ months"}]
)
def test_interventions_against_a_disease_take_every_selector(outbreak, who):
    def infected(policy):
        seeds = {
            "diseases.flu.seeds": [{"count": 100}],
            "diseases.flu.r0": 6,
            "output.people": True,
        }
        people = having(outbreak, policy | who, **seeds).people
        meant = {
            "sex": pl.col("sex") == "male",
            "attributes": pl.col("school") == "low",
            "ages": pl.col("birth_date") < datetime.date(2019, 6, 1),
        }[next(iter(who))]
        return [people.filter(it)["flu_infections"].sum() for it in (meant, ~meant)]

    assert infected({"kind": "vaccination", "coverage": 1})[0] == 0
    meant, others = infected({"kind": "fewer_contacts", "reduction": 1, "settings": "community"})
    assert meant <= 100
    assert others > 1000 or "ages" in who


def test_only_those_who_are_meant_stay_at_home(outbreak):
    def sources(**who):
        changes = {"epidemics.transmissions": "flu", "output.people": True, "diseases.flu.r0": 4}
        results = having(outbreak, {"kind": "stay_home", "share": 1, **who}, **changes)
        joined = results["epidemic_transmissions"].join(
            results.people, left_on="source", right_on="id"
        )
        return set(joined["sex"])

    assert sources(sex="male") == {"female"}


def test_screening_moves_those_whom_it_finds_and_costs_for_each(tmp_path):
    keys = country(tmp_path / "data") | {"end": 2024, "attributes": [SCHOOL]}
    policy = {
        "kind": "transition",
        "attribute": "school",
        "ages": "50-59",
        "coverage": 0.5,
        "moves": [{"from": "low", "to": "high", "share": 0.8}],
    }
    rounds = policy | {"every_years": 5}
    agents = having(keys, rounds | {"costs": {"person": 7, "person_year": 1}})
    expected = having(keys, rounds, **{"demography.model": "pde"})
    reached = 0.5 * 600 * 2 * 4
    assert events(expected, "policy") == pytest.approx(reached, rel=1e-3)
    assert events(agents, "policy") == about(reached)
    assert set(agents.events["age"]) == {50, 55}
    assert agents["policy_cost"]["value"].sum() == pytest.approx(
        7 * events(agents, "policy") + 6000 * 4, abs=100
    )
    for results in (agents, expected):
        moved = residents(results, 2024, school="high") - residents(results, 2020, school="high")
        assert moved == about(reached * 0.6 * 0.8)
    assert events(having(keys, policy | {"start": 2022}), "policy") == about(3000, 6000)
    assert events(having(keys, policy | {"rate": 0.5}), "policy") == about(6000)


def test_an_unknown_key_is_named_although_the_kind_is_a_key_too(mortal):
    with pytest.raises(InputError, match=r"interventions.policy.cost: .*'costs'"):
        having(mortal, SPARED | {"cost": 100})
