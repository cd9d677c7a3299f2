import math

import numpy as np
import polars as pl
import pytest

from populace.errors import InputError
from tests.health.samples import Diary, assert_binomial, country, events, last, run

BIRTHS = [{"year": 2020, "age": "15-49", "rate": 0.4}]
MEASLES = [{"name": "measles", "efficacy": 0.9}]


def programme(demography, *, years=2, modules=(), health=None, **keys):
    vaccinations = [{"name": "mmr", "regimen": [{"age_months": 12}], **keys}]
    more = {"health": health or {}, "output": {"people": True}, "modules": modules}
    return run(demography, years=years, vaccinations=vaccinations, **more)


def test_a_cohort_worked_out_by_hand(tmp_path):
    """1,000 children born in 2019 fall due for one dose in 2020, and for another in 2022.

    2020: 600 doses, so 600 have one and 400 wait.
    2021: 300 doses, so 900 have one and 100 wait.
    2022: no doses, and the 900 fall due again.
    2023: 5,000 doses serve the 900 once and the 100 twice.
    """
    supply = [{"year": 2020 + n, "count": it} for n, it in enumerate((600, 300, 0, 5000))]
    results = programme(
        country(tmp_path, people=1000, ages=(0,)),
        years=4,
        regimen=[{"age_months": 12}, {"age_months": 36}],
        supply=supply,
    )
    coverage = results["vaccination_coverage"]
    assert coverage["cohort"].unique().to_list() == [2019]
    assert coverage.filter(doses=1)["coverage"].to_list() == [0, 0.6, 0.9, 0.9, 1]
    assert coverage.filter(doses=2)["coverage"].to_list() == [0, 0, 0, 0, 1]
    assert results["vaccination_supply"].select("available", "given", "waiting").rows() == [
        (600, 600, 400),
        (300, 300, 100),
        (0, 0, 1000),
        (5000, 1100, 0),
    ]
    # 2,000 doses went to 1,000 people.
    assert events(results, "mmr_dose_1") + events(results, "mmr_dose_2") == 2000
    assert last(coverage)["vaccinated"].to_list() == [1000, 1000]


@pytest.mark.parametrize("scale", [1, 0.037])
def test_doses_given_never_exceed_those_available(tmp_path, scale):
    keys = {
        "name": "mmr",
        "regimen": [{"age_months": 1}, {"age_months": 3}],
        "catch_up": {"rate": 1},
    }
    results = run(
        country(tmp_path, people=20_000, ages=(30,), births=BIRTHS, death=0.1),
        start="2020-07-02",
        end="2023-07-02",
        scale=scale,
        vaccinations=[{**keys, "supply": {"count": 5000}, "supply_every": "week"}],
    )
    doses = results.events.filter(pl.col("event").str.starts_with("mmr_dose"))
    given = doses.group_by("start").agg(pl.sum("count")).sort("start")["count"].to_numpy()
    available = np.array([183 / 366, 1, 1, 182 / 365]) * 5000
    assert np.all(given <= available + 1e-9)
    assert np.all(given > available - 1 / scale - 1e-9)
    assert np.allclose(results["vaccination_supply"]["given"], given)


def test_routine_doses_come_before_catching_up_and_on_their_dates(tmp_path):
    diary = Diary("mmr_dose_1")
    programme(
        country(tmp_path, people=4000, ages=(0, 9)),
        years=1,
        catch_up={"rate": 50},
        supply={"count": 1000},
        supply_every="6 months",
        modules=[diary],
    )
    assert len(diary.table) == 1000
    assert diary.table["age"].max() < 2
    assert diary.table["time"].n_unique() == 2


def test_without_a_limit_doses_come_at_their_age_and_gap(tmp_path):
    diary = Diary("mmr_dose_1", "mmr_dose_2")
    results = programme(
        country(tmp_path, ages=(30,), births=BIRTHS),
        regimen=[
            {"age_months": 6, "coverage": 0.8},
            {"age_months": 7, "coverage": 0.5, "gap_days": 73},
        ],
        diseases=[
            {"name": "measles", "efficacy": [{"dose": 1, "share": 0.6}, {"dose": 2, "share": 0.9}]}
        ],
        modules=[diary],
    )
    for event, age in (("mmr_dose_1", 0.5), ("mmr_dose_2", 0.7)):
        assert np.allclose(diary.table.filter(event=event)["age"], age, atol=1e-3)
    cohort = last(results["vaccination_coverage"]).filter(cohort=2020)
    assert_binomial(cohort["vaccinated"], cohort["residents"], [0.8, 0.4])
    groups = results.people.group_by("mmr_doses").agg(pl.len(), pl.sum("immune_to_measles"))
    groups = groups.sort("mmr_doses")
    assert_binomial(groups["immune_to_measles"], groups["len"], [0, 0.6, 1 - 0.4 * 0.1])
    susceptible = last(results["susceptible"])["susceptible"].sum()
    assert susceptible == (~results.people["immune_to_measles"]).sum()


def test_catching_up_follows_its_rate_at_its_ages(tmp_path):
    results = programme(
        country(tmp_path, ages=(10, 40)), catch_up=[{"age": "5-19", "probability": 0.3}]
    )
    cohorts = last(results["vaccination_coverage"])
    assert cohorts["cohort"].to_list() == [1979, 2009]
    assert_binomial(cohorts["vaccinated"], cohorts["residents"], [0, 1 - 0.7**2])


def test_residents_immigrants_and_refugees_each_have_their_own_coverage(tmp_path):
    arrivals = [{"year": 2020, "age": age, "count": n} for age, n in (("0-19", 0), ("20", 60_000))]
    results = programme(
        country(tmp_path, immigration=arrivals),
        years=1,
        regimen=[{"age_months": 12}, {"age_months": 24}],
        residents=[{"dose": 1, "share": 0.9}, {"dose": 2, "share": 0.7}],
        immigrants=0.5,
        refugees=[{"dose": 1, "share": 0.3}, {"dose": 2, "share": 0.1}],
        health={"refugees": 0.25, "age_groups": []},
    )
    table = last(results["vaccination_by_region"])
    assert table["origin"].unique(maintain_order=True).to_list() == [
        "immigrant",
        "refugee",
        "resident",
    ]
    assert_binomial(table["residents"][2], events(results, "immigration"), 0.25)
    assert_binomial(table["vaccinated"], table["residents"], [0.5, 0.5, 0.3, 0.1, 0.9, 0.7])
    assert events(results, "mmr_dose_1") == 0


def test_past_illness_by_birth_cohort_adds_to_the_doses(tmp_path):
    illness = [{"born": 1959, "share": 1}, {"born": 1999, "share": 0}]
    results = programme(
        country(tmp_path, people=120_000, ages=(10, 30, 70), regions="ab"),
        residents=[{"region": "a", "share": 0}, {"region": "b", "share": 0.5}],
        diseases=[{**MEASLES[0], "past_illness": illness}],
        health={"age_groups": [20, 50]},
    )
    table = last(results["susceptible"])
    expected = np.outer([1, 1 - 0.5 * 0.9], [1, 0.75, 0]).ravel()
    assert_binomial(table["susceptible"], table["residents"], expected)


def test_founders_have_no_dose_that_they_are_too_young_for(tmp_path):
    results = programme(
        country(tmp_path, ages=(0,)), regimen=[{"age_months": 9}], residents=1, years=1
    )
    first, second = results["vaccination_coverage"]["vaccinated"]
    assert_binomial(first, 100_000, 0.25)
    assert second == 100_000
    assert math.isclose(events(results, "mmr_dose_1"), second - first)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"residents": [{"dose": 1, "share": 0.5}, {"dose": 3, "share": 0.5}]}, "no dose '3'"),
        ({"residents": [{"dose": 1, "share": 0.5}, {"dose": 2, "share": 0.6}]}, "at least each"),
        ({"supply": [{"year": 2021, "count": 5}]}, "no doses for 2020"),
        ({"regimen": [{"age_months": 12}, {"age_months": 6}]}, "in order of age"),
        ({"refugees": 0.5}, "no effect without refugees.*health.refugees"),
        ({"supply_every": "week"}, "no effect without supply"),
        ({"diseases": MEASLES * 2}, "two diseases"),
    ],
)
def test_a_mistaken_programme_is_explained(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        programme(
            country(tmp_path), **{"regimen": [{"age_months": 12}, {"age_months": 24}], **keys}
        )
