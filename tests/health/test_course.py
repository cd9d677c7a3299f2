import math

import numpy as np
import polars as pl
import pytest
from scipy import stats

from tests.health.samples import (
    DEVIATIONS,
    Diary,
    assert_binomial,
    assert_poisson,
    country,
    events,
    last,
    run,
)

PEOPLE = 100_000


def deadly(ratio):
    return [{"name": "deadly", "condition": "flux", "hazard": "death", "ratio": ratio}]


def test_the_illness_death_model_matches_its_closed_form(tmp_path):
    onset, death, ratio, years = 0.06, 0.02, 5, 15
    results = run(
        country(tmp_path, death=death),
        years=years,
        conditions=[{"name": "flux", "incidence": {"rate": onset}}],
        health={"risks": deadly(ratio), "match_life_table": False},
    )
    counted = results["prevalence"].group_by("date").agg(pl.sum("residents", "cases")).sort("date")
    time = np.arange(years + 1)
    healthy = np.exp(-(onset + death) * time)
    ill = onset / (onset + death - ratio * death) * (np.exp(-ratio * death * time) - healthy)
    assert_binomial(counted["residents"] - counted["cases"], PEOPLE, healthy)
    assert_binomial(counted["cases"], PEOPLE, ill)
    flows = results["conditions"].select(pl.sum("deaths", "deaths_caused", "person_years_ill"))
    deaths, caused, lived = flows.row(0)
    assert_poisson(deaths, lived * ratio * death)
    assert_binomial(caused, deaths, 1 - 1 / ratio)
    assert events(results, "flux_death") == caused


@pytest.mark.parametrize(
    ("incidence", "rate"),
    [
        ({"rate_per_1000": 50}, 0.05),
        ({"rate_per_100000": 5000}, 0.05),
        ({"probability": 0.5}, math.log(2)),
    ],
)
def test_incidence_in_is_incidence_out(tmp_path, incidence, rate):
    results = run(country(tmp_path), years=2, conditions=[{"name": "flux", "incidence": incidence}])
    flows = results["conditions"]
    assert_poisson(flows["onsets"].sum(), rate * flows["person_years_at_risk"].sum())
    assert_binomial(flows["onsets"].sum(), PEOPLE, -math.expm1(-2 * rate))
    assert np.allclose(flows["incidence"] * flows["person_years_at_risk"], flows["onsets"])


def test_incidence_follows_year_region_sex_and_age(tmp_path):
    def rate(year, region, sex, age):
        return 0.01 * (year - 2019) * {"a": 1, "b": 2}[region] * (1 + (sex == "male")) * (1 + age)

    rows = [
        {
            "year": year,
            "region": region,
            "sex": sex,
            "age": label,
            "rate": rate(year, region, sex, age),
        }
        for year in (2020, 2022)
        for region in "ab"
        for sex in ("male", "female")
        for age, label in enumerate(("0-44", "45+"))
    ]
    results = run(
        country(tmp_path, people=400_000, ages=range(40, 50), regions="ab"),
        years=3,
        conditions=[{"name": "flux", "incidence": rows}],
        health={"age_groups": [45]},
    )
    assert len(results["conditions"]) == 24
    for row in results["conditions"].iter_rows(named=True):
        given = rate(row["start"].year, row["region"], row["sex"], row["age"] == "45+")
        assert_poisson(row["onsets"], given * row["person_years_at_risk"])


@pytest.mark.parametrize(("age", "every"), [(40, "5 months"), (108, "year")])
def test_person_years_are_those_of_each_life(tmp_path, age, every):
    diary = Diary("flux_onset", "flux_remission", "death")
    results = run(
        country(tmp_path, people=2000, ages=(age,), death=0.1),
        end="2026-03-15",
        conditions=[{"name": "flux", "incidence": {"rate": 0.5}, "remission": {"rate": 0.4}}],
        health={"age_groups": [age + 1, age + 2]},
        output={"every": every},
        modules=[diary],
    )
    end = 2026 + 73 / 365
    spells = diary.table.with_columns(
        until=pl.col("age") + pl.col("time").shift(-1).over("key").fill_null(end) - pl.col("time")
    ).filter(event="flux_onset")
    for label, first, beyond in (
        (f"0 to {age}", 0, age + 1),
        (f"{age + 1}", age + 1, age + 2),
        (f"{age + 2}+", age + 2, 200),
    ):
        lived = (spells["until"].clip(first, beyond) - spells["age"].clip(first, beyond)).sum()
        reported = results["conditions"].filter(age=label)["person_years_ill"].sum()
        assert reported == pytest.approx(lived, abs=1e-3)
    lost = (end - diary.table.filter(event="death")["time"]).sum()
    everyone = results["conditions"]["person_years"].sum()
    assert everyone == pytest.approx(2000 * (end - 2020) - lost, abs=1e-3)


def test_remission_and_relapse_reach_their_balance(tmp_path):
    condition = {
        "name": "flux",
        "incidence": {"rate": 0},
        "prevalence": 0.5,
        "remission": {"rate": 3},
        "recurrence": {"rate": 1},
    }
    results = run(country(tmp_path, people=40_000), years=3, conditions=[condition])
    assert_binomial(last(results["prevalence"])["cases"].sum(), 40_000, 0.5 * 0.25)
    flows = results["conditions"]
    assert flows["onsets"].sum() == 0
    assert_poisson(flows["remissions"].sum(), 3 * flows["person_years_ill"].sum())


def test_repeated_episodes_are_poisson(tmp_path):
    condition = {"name": "flux", "incidence": {"rate": 0.3}, "recurrence": {"rate": 0.3}}
    results = run(country(tmp_path), years=4, conditions=[condition])
    counts = last(results["episodes_per_person"]).filter(pl.col("episodes") <= 5)
    assert_binomial(counts["count"], PEOPLE, stats.poisson.pmf(range(1, 6), 1.2))
    assert_poisson(
        results["episodes"]["repeated"].sum() + results["episodes"]["first"].sum(), 120_000
    )
    assert results["episodes"]["first"].sum() == events(results, "flux_onset")


def test_types_severities_and_their_fatality(tmp_path):
    shares = {("a", "low"): 0.9, ("a", "high"): 0.1, ("b", "low"): 0.4, ("b", "high"): 0.6}
    condition = {
        "name": "flux",
        "incidence": {"rate": 1},
        "types": {"a": 0.7, "b": 0.3},
        "severities": [{"type": t, "severity": s, "share": it} for (t, s), it in shares.items()],
        "fatality": [{"severity": "low", "share": 0.05}, {"severity": "high", "share": 0.5}],
    }
    results = run(country(tmp_path), years=1, conditions=[condition], output={"people": True})
    episodes = results["episodes"]
    assert len(episodes) == 4
    for row in episodes.iter_rows(named=True):
        share = shares[row["type"], row["severity"]] * {"a": 0.7, "b": 0.3}[row["type"]]
        assert_binomial(row["first"], episodes["first"].sum(), share)
        assert_binomial(row["fatal"], row["first"], {"low": 0.05, "high": 0.5}[row["severity"]])
        alive = results.people.filter(flux=f"{row['type']}, {row['severity']}")
        assert len(alive) == row["first"] - row["fatal"]
    assert events(results, "death") == episodes["fatal"].sum()


def test_newborns_are_healthy_and_immigrants_have_the_prevalence(tmp_path):
    demography = country(
        tmp_path,
        ages=(30,),
        births=[{"year": 2020, "age": "15-49", "rate": 0.2}],
        immigration=[
            {"year": 2020, "age": age, "count": n} for age, n in (("0-59", 0), ("60", 20_000))
        ],
    )
    condition = {"name": "flux", "incidence": {"rate": 0}, "prevalence": {"percent": 30}}
    results = run(demography, years=1, conditions=[condition], health={"age_groups": [20, 50]})
    counted = (
        last(results["prevalence"]).group_by("age").agg(pl.sum("residents", "cases")).sort("age")
    )
    assert counted["residents"].min() > 5000
    assert_binomial(counted["cases"], counted["residents"], [0, 0.3, 0.3])


def test_years_of_life_lost_and_their_discount(tmp_path):
    results = run(
        country(tmp_path, people=10_000, death=0.05),
        years=3,
        conditions=[{"name": "flux", "incidence": {"rate": 0.01}, "fatality": 1}],
        health={"discount_rate": 0.03},
    )
    flows = results["conditions"]
    assert flows["deaths_caused"].sum() > 200
    assert np.allclose(flows["years_of_life_lost"], flows["deaths_caused"] / 0.05)
    worth = 1.03 ** (2020.0 - flows["start"].dt.year()) / (0.05 + math.log(1.03))
    assert np.allclose(flows["discounted_years_of_life_lost"], flows["deaths_caused"] * worth)


@pytest.mark.parametrize(
    ("item", "table", "measure"),
    [
        ("onset", "conditions", pl.col("onsets")),
        ("recurrence", "conditions", pl.col("recurrences")),
        ("year", "conditions", pl.col("person_years_ill")),
        ("death", "conditions", pl.col("deaths_caused")),
        ("unit", "episodes", pl.col("in_unit")),
        ("admission", "events", pl.col("count").filter(event="flux_admission")),
    ],
)
def test_each_cost_is_its_price_times_its_quantity(tmp_path, item, table, measure):
    condition = {
        "name": "flux",
        "incidence": {"rate": 0.3},
        "recurrence": {"rate": 0.5},
        "fatality": 0.2,
        "stay": {"days": 5},
        "unit": {"share": 0.5, "fatality": 0.1},
        "costs": {item: [{"year": 2020, "cost": 100}, {"year": 2021, "cost": 300}]},
    }
    keys = {"years": 2, "scale": 0.01, "conditions": [condition], "health": {"discount_rate": 0.25}}
    results = run(country(tmp_path), **keys)
    first, second = results[table].group_by("start").agg(n=measure.sum()).sort("start")["n"]
    assert min(first, second) > 0
    whole = run(country(tmp_path), output={"every": "2 years"}, **keys)
    for flows in (results["conditions"], whole["conditions"]):
        assert flows["cost"].sum() == pytest.approx(100 * first + 300 * second)
        assert flows["discounted_cost"].sum() == pytest.approx(100 * first + 240 * second)


def test_counts_mean_residents_at_any_scale(tmp_path):
    condition = {"name": "flux", "incidence": {"rate": 0.1}}
    results = run(country(tmp_path), years=1, scale=0.1, conditions=[condition])
    flows, chance = results["conditions"], -math.expm1(-0.1)
    assert flows["person_years"].sum() == pytest.approx(PEOPLE)
    error = 10 * math.sqrt(PEOPLE / 10 * chance * (1 - chance))
    assert flows["onsets"].sum() == pytest.approx(PEOPLE * chance, abs=DEVIATIONS * error)
    assert last(results["prevalence"])["cases"].sum() == pytest.approx(flows["onsets"].sum())
