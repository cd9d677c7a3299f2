import math

import polars as pl
import pytest

import populace
from populace import InputError
from tests.epidemics.samples import (
    assert_near,
    assert_share,
    caught,
    day,
    disease,
    exponential,
    folder,
    run,
    scenario,
    seeded,
    total,
)

SEVERE = [
    {
        "name": "ill",
        "days": 1.5,
        "infectiousness": 1,
        "symptoms": True,
        "branches": {"ward": {"0-39": 0.1, "40+": 0.6}},
        "next": "recovered",
    },
    {"name": "ward", "days": 2, "hospital": True, "branches": {"dead": 0.25}},
]


def first_generation(data, *, days=6, **keys):
    """Of 1,000 seeds, who have 10 contacts on the sixth day."""
    keys = {"latent": 5, "infectious": 1, "seeds": 1000, **keys}
    return caught(run(data, disease(**keys), days=days))


def assert_infect(transmissions, each):
    expected = 1000 * each * 0.975  # Some contacts are with other seeds, or already made.
    assert_near(len(transmissions), expected, math.sqrt(expected))


def test_branches_go_by_age_and_deaths_reach_the_ledger(city):
    results = run(city, disease(states=SEVERE, transmission=0, seeds=20_000), days=5)
    states, seeds = results["epidemic_states"], seeded(results)
    old = states.filter(pl.col("age").is_in(["45 to 64", "65+"]), state="ward")["entered"].sum()
    assert_share(old, (seeds["age"] >= 45).sum(), 0.6)
    young = states.filter(age="5 to 14", state="ward")["entered"].sum()
    assert_share(young, seeds["age"].is_between(5, 14).sum(), 0.1)
    admitted, dead = total(results, "admissions"), total(results, "deaths")
    assert_share(dead, admitted, 0.25)
    assert results["epidemic"]["in_hospital"].to_list() == [0, admitted, admitted, 0, 0]
    events = dict(results.events.group_by("event").agg(pl.sum("count")).iter_rows())
    assert events == {"death": dead, "pox_death": dead, "pox_infection": 20_000}
    assert results.population.filter(date=day(5))["count"].sum() == 48_000 - dead


def test_tables_agree_with_each_other(village):
    results = run(village, disease(latent=exponential(2), immunity=0.1), days=150)
    days, summary = results["epidemic"], results["epidemic_summary"].row(0, named=True)
    assert (days["susceptible"] + days["infected"] + days["immune"] == 6400).all()
    by_day = results["epidemic_states"].group_by("date").agg(pl.sum("present"))
    assert (
        days.join(by_day, on="date").select((pl.col("infected") == pl.col("present")).all()).item()
    )
    listed = results["epidemic_transmissions"]
    cells = (
        results["epidemic_infections"].group_by("date", "setting", "region").agg(pl.sum("count"))
    )
    counted = listed.group_by("date", "setting", "region").agg(count=pl.len())
    assert sorted(cells.rows()) == sorted(counted.rows())
    assert summary["attack_rate"] == len(listed) / 6400
    assert (
        summary["peak"] == len(listed.filter(date=summary["peak_date"])) == days["infections"].max()
    )
    assert summary["last_date"] == results["epidemic_states"]["date"].max()
    assert summary["days"] == (summary["last_date"] - day(0)).days + 1
    caused = (days["reproduction_number"] * days["infections"]).sum()
    assert caused == pytest.approx(len(listed) - 20)


def test_counts_mean_residents_and_follow_the_grouping(home):
    regions = "region,name,parent\nall,All,\na,A,all\nb,B,all\n"
    data = folder(home, 64_000, regions=("a", "b"))
    (data / "regions.csv").write_text(regions)
    pox = disease(seeds=[{"count": 200, "regions": "All"}])
    results = run(
        data, pox, days=1, scale=0.1, epidemics={"region_level": 1, "age_groups": [0, 40]}
    )
    assert results["epidemic"].select("infections", "susceptible").row(0) == (200, 63_800)
    cells = results["epidemic_infections"]
    assert cells.select("region", "age").rows() == [("all", "0 to 39"), ("all", "40+")]
    assert cells["count"].sum() == 200
    assert "epidemic_transmissions" not in results.tables


def test_an_epidemic_without_cases_has_all_its_tables(village):
    waiting = {"name": "jab", "kind": "vaccination", "coverage": 1, "trigger": {"above": 1}}
    results = run(village, disease(seeds=0), days=3, interventions=[waiting])
    for name in ("infections", "states", "transmissions", "interventions"):
        assert results[f"epidemic_{name}"].is_empty()
    assert results["epidemic_summary"].select("attack_rate", "days", "over").row(0) == (0, 0, True)


def test_infectiousness_multiplies_transmission(city):
    states = [{"name": "exposed", "days": 5}, {"name": "ill", "days": 1, "infectiousness": 0.4}]
    assert_infect(first_generation(city, states=states, transmission=0.1), 0.4)


def test_susceptibility_goes_by_age(city):
    found = first_generation(city, transmission=0.1, susceptibility={"0-39": 1, "40+": 0.25})
    assert_share((found["age"] >= 40).sum(), len(found), 0.2)


@pytest.mark.parametrize(("peak_day", "factor"), [(6, 1.5), (6 + 365.25 / 2, 0.5)])
def test_seasonality(city, peak_day, factor):
    seasonality = {"amplitude": 0.5, "peak_day": peak_day}
    assert_infect(first_generation(city, seasonality=seasonality), 0.5 * factor)


@pytest.mark.parametrize(("per", "never_out"), [("person", 0.6), ("departure", 0.6**3)])
def test_staying_home_is_decided_once_or_each_day(city, per, never_out):
    keys = {"stay_home": 0.6, "stay_home_per": per, "infectious": 3, "transmission": 0.7}
    found = first_generation(city, days=8, seeds=500, **keys)
    assert_share(500 - found["source"].n_unique(), 500, never_out)


def test_immunity_by_age_from_keys_or_a_table(city, tmp_path):
    (tmp_path / "immune.csv").write_text("Age group;share\n0-39;0,2\n40+;1\n")
    results = [
        run(city, disease(immunity=given), days=10)
        for given in ({"0-39": 0.2, "40+": 1}, tmp_path / "immune.csv")
    ]
    assert results[0]["epidemic"].equals(results[1]["epidemic"])
    assert_share(results[0]["epidemic"]["immune"][0] - 24_000, 24_000, 0.2)
    assert results[0]["epidemic_transmissions"]["age"].max() <= 40


def test_immunity_wanes_and_people_are_counted_once(village):
    quiet = run(village, disease(immunity=0.5, waning=20, transmission=0, seeds=1000), days=27)
    immune = quiet["epidemic"]["immune"]
    assert_share(immune[4], 6400, 0.5 * 0.75)
    assert immune[24] == 1000
    assert immune[26] == 0
    results = run(village, disease(waning=5, transmission=0.1), days=50)
    summary = results["epidemic_summary"].row(0, named=True)
    assert summary["infections"] > 2 * 6400
    assert summary["attack_rate"] == results["epidemic_transmissions"]["target"].n_unique() / 6400


def test_seeds_by_date_age_and_region(village):
    seeds = [
        {"share": 0.01, "start": day(2)},
        {"count": 80, "start": day(5), "end": day(45), "ages": "10-19", "regions": "b"},
    ]
    found = seeded(run(village, disease(transmission=0, seeds=seeds), days=50))
    assert len(found.filter(date=day(2))) == 64
    later = found.filter(pl.col("date") > day(2))
    assert later["date"].to_list() == [day(number) for number in range(5, 45) for _ in range(2)]
    assert set(later["region"]) == {"b"}
    assert set(later["age"]) <= set(range(10, 21))


def test_a_hospital_stay_for_one_disease_shields_from_another(village):
    ward = [{"name": "onset", "days": 0.5, "infectiousness": 1}, {**SEVERE[1], "days": 30}]
    severe = disease(name="severe", states=ward, transmission=0, seeds=3200)
    pox = disease(transmission=0.2, seeds=[{"count": 200, "start": day(1)}])
    both = run(village, severe, pox, days=20)
    patients = seeded(both).filter(disease="severe")["target"].implode()
    assert len(caught(both)) > 2000
    assert not caught(both).select(pl.col("source", "target").is_in(patients)).to_numpy().any()


def test_diseases_that_keep_nobody_at_home_do_not_touch_each_other(village):
    alone = run(village, disease())
    both = run(village, disease(name="other"), disease())
    assert both["epidemic"].filter(disease="pox").equals(alone["epidemic"])
    assert total(both) != 2 * total(alone)


def test_built_in_diseases(village):
    seeds = [{"count": 20}]
    built_in = (
        {"name": "measles", "seeds": seeds},
        {"name": "flu", "like": "influenza", "seeds": seeds},
    )
    results = run(village, *built_in, days=25)
    states = results["epidemic_states"]
    assert {"rash", "hospital"} <= set(states.filter(disease="measles")["state"])
    assert "symptomatic" in states.filter(disease="flu")["state"]
    flu, measles = results["epidemic_summary"]["transmission"]
    assert (flu, measles) == pytest.approx((1.5 / 85, 15 / 80), rel=0.03)
    assert any("illustrative" in note for note in results.notes)


def test_a_vaccination_programme_gives_immunity():
    programme = {
        "name": "mmr",
        "regimen": [{"age_months": 12}],
        "diseases": [{"name": "pox", "efficacy": 1.0}],
        "residents": 0.7,
    }
    keys = {"demography": {"country": "Iceland"}, "scale": 0.05, "output": {"people": True}}
    contacts = {"country": "Austria"}
    pox = disease(transmission=0.2)
    people = run(None, pox, days=60, vaccinations=[programme], contacts=contacts, **keys).people
    assert (people["pox_state"] == "immune").mean() == pytest.approx(0.69, abs=0.02)
    assert people["pox_infections"].sum() > 1000
    assert people.filter("immune_to_pox", pox_state="susceptible").is_empty()


@pytest.mark.parametrize(
    ("keys", "place", "words"),
    [
        ({"r0": 50}, "diseases.pox.r0", "out of reach"),
        ({"r0": 2, "transmission": 0.1}, "diseases.pox", "Keep one"),
        ({"transmission": None}, "diseases.pox", "Add r0"),
        ({"transmission": 2}, "diseases.pox", "at most 1"),
        ({"states": []}, "diseases.pox", "not built in"),
        ({"per_minute": 0.1}, "diseases.pox", "needs a routine"),
        ({"immunity": 1.2}, "diseases.pox.immunity", "1.2"),
        ({"immunity": {"0-14": 0.1}}, "diseases.pox.immunity", "no value for age 15"),
        ({"immunity": {"0-15": 0.1, "15+": 0}}, "diseases.pox.immunity", "overlap"),
        ({"seeds": [{"count": 1, "start": 2030}]}, "diseases.pox.seeds", "outside the run"),
        ({"seeds": [{"count": 1, "regions": "c"}]}, "diseases.pox.seeds", "no region 'c'"),
        (
            {"latent": {"distribution": "gamma", "mean": 2}},
            "diseases.pox.states.exposed.days",
            "standard_deviation",
        ),
        ({"states": [{**SEVERE[0], "next": "wad"}, SEVERE[1]]}, "diseases.pox.states", "'ward'"),
        ({"states": [{"name": "ill", "days": 1, "next": "ill"}]}, "diseases.pox.states", "loop"),
        ({"states": [{**SEVERE[0], "branches": {}}, SEVERE[1]]}, "diseases.pox.states", "leads"),
    ],
)
def test_mistakes_name_their_key(village, keys, place, words):
    with pytest.raises(InputError, match=words) as error:
        run(village, disease(**keys), days=1)
    assert error.value.place == place


def test_contacts_without_a_disease_are_refused(village):
    with pytest.raises(InputError, match="no effect without a disease"):
        populace.run(scenario(village))
