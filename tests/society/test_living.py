"""A society keeps up with births, deaths, moves and ageing."""

import numpy as np
import polars as pl
import pytest

import populace
from tests.society import samples
from tests.society.samples import fit, near_share, people_of, with_relative

FROZEN = {"leaving_home": 0, "pairing": 0, "parting": 0}


@pytest.fixture(scope="module")
def later(living_land):
    keys = {"households": {"mean_size": {2020: 2.4, 2035: 2.15}}}
    return samples.run(living_land, keys, end=2035)


def events(results, name):
    return results.events.filter(event=name)["count"].sum()


def test_everyone_has_a_household_and_links_lead_to_the_living(later):
    people = people_of(later)
    assert (
        not people.select(pl.col("household", "community", "leisure").has_nulls())
        .row(0)
        .count(True)
    )
    homes = people.group_by("household").agg(pl.n_unique("region"), pl.max("age"))
    assert homes["region"].max() == 1
    assert homes["age"].min() > 17.99
    for link in ("mother", "father", "partner"):
        assert len(with_relative(people, link)) == people[link].count() > 0
    couples = with_relative(people, "partner")
    assert couples["id"].equals(couples["partner_other"])
    assert couples["household"].equals(couples["household_other"])


def test_children_stay_with_a_parent_and_go_to_school(later):
    people = people_of(later)
    children = people.filter(pl.col("age") < 15)
    at_home = {
        child
        for link in ("mother", "father")
        for child in with_relative(people, link).filter(
            pl.col("household") == pl.col("household_other"), pl.col("age") < 15
        )["id"]
    }
    assert len(at_home) / len(children) > 0.97
    assert fit(later, "share under 15 with a parent") == pytest.approx(
        len(at_home) / len(children), abs=0.002
    )
    assert people.filter(pl.col("age").is_between(6.4, 18.3))["school"].null_count() == 0
    assert not later["society_fit"].filter(target=0)["built"].sum()


def test_the_mean_size_follows_its_target(later):
    sizes = later["society_fit"].filter(measure="mean household size", group="all")
    assert sizes["target"].to_numpy() == pytest.approx(np.linspace(2.4, 2.15, 16))
    assert sizes["built"].to_numpy() == pytest.approx(sizes["target"].to_numpy(), rel=0.01)
    assert len(later.people) / later.people["household"].n_unique() == sizes["built"][-1]


def test_people_start_work_and_retire(later):
    people = people_of(later)
    ages = people.filter(activity="work")["age"]
    assert (round(ages.min()), round(ages.max())) == (18, 65)
    assert near_share(
        people.filter(pl.col("age").is_between(26, 64))["workplace"].is_not_null(), 0.75
    )
    assert fit(later, "mean workplace size") == pytest.approx(20, rel=0.1)


def test_flows_match_those_of_people_who_migrate_alone(later, living_land):
    alone = samples.run(living_land, None, end=2035)
    cells = "event", pl.col("region").str.head(1), "sex", pl.col("age").clip(0, 70) // 10
    both = pl.concat(
        results.events.group_by(cells).agg(pl.sum("count")).with_columns(run=pl.lit(name))
        for name, results in (("together", later), ("alone", alone))
    ).pivot("run", values="count")
    flows = both.filter(pl.col("event").is_in(["emigration", "immigration", "move_out", "move_in"]))
    assert len(flows) == 4 * 2 * 2 * 8
    scores = (flows["together"] - flows["alone"]) / (flows["together"] + flows["alone"]).sqrt()
    assert scores.abs().max() < 4
    assert abs(scores.mean()) < 4 / np.sqrt(len(scores))


def test_immigrant_children_come_with_a_parent(living_land):
    start, end = (people_of(samples.run(living_land, {}, end=end)) for end in ("2020-01-02", 2023))
    arrived = end.join(start, on="id", how="anti").filter(pl.col("age").is_between(3.1, 15))
    assert len(arrived) > 50
    assert (arrived["mother"].is_not_null() | arrived["father"].is_not_null()).mean() > 0.95


def test_a_newborn_joins_the_mother_at_once(living_land):
    seen = []

    def look(world):
        people = world.people
        born = people[people.has_link("mother") & (people.exact_age < world.time - 2020)]
        seen.extend(born["household"] == born.follow("mother")["household"])

    samples.run(living_land, {}, end="2020-02-01", modules=[samples.Watcher(look, ["2020-01-31"])])
    assert len(seen) > 10
    assert all(seen)


class Policy(populace.Module):
    def __init__(self, hazard, factor):
        self.hazard, self.factor = hazard, factor

    def setup(self, model):
        model.multiply(self.hazard, self.factor)


def test_a_policy_on_emigration_still_holds(living_land):
    usual, doubled = (
        events(
            samples.run(living_land, {}, end=2022, modules=[Policy("emigration", factor)]),
            "emigration",
        )
        for factor in (1, 2)
    )
    assert abs(doubled - 2 * usual) < 4 * np.sqrt(2 * usual)


def test_orphans_are_taken_in(living_land):
    plague = populace.Table(np.where(np.arange(30) >= 18, 300, 1), by="age")
    results = samples.run(living_land, {}, end=2021, modules=[Policy("death", plague)])
    people = people_of(results)
    assert fit(results, "share under 15 with a parent") < 0.9
    assert people.group_by("household").agg(pl.max("age"))["age"].min() > 17.99


def test_classes_move_up_together_when_the_school_year_begins(land):
    keys = {"households": FROZEN, "school_year_month": 8}
    first, summer, autumn = (
        samples.run(land, keys, end=end).people
        for end in ("2020-01-02", "2020-07-31", "2020-08-01")
    )
    pupils = first["activity"].eq_missing("primary")
    assert first["school_class"].filter(pupils).equals(summer["school_class"].filter(pupils))
    staying = pupils & autumn["activity"].eq_missing("primary")
    assert first["school_class"].filter(staying).equals(autumn["school_class"].filter(staying))
    moved = autumn.filter(pupils & ~staying)
    assert set(moved["activity"]) == {"secondary"}
    assert [str(moved["birth_date"].min())[:7], str(moved["birth_date"].max())[:7]] == [
        "2007-08",
        "2008-07",
    ]
    assert first["household"].equals(autumn["household"])


@pytest.mark.parametrize("rate", FROZEN)
def test_each_rate_drives_its_own_event(living_land, rate):
    target = 2.0 if rate != "pairing" else 2.6
    keys = FROZEN | {rate: 0.02, "mean_size": {2020: 2.3, 2021: target}}
    results = samples.run(living_land, {"households": keys}, end=2021)
    assert {name for name in FROZEN if events(results, name)} == {rate}


def test_workplaces_open_and_close_with_the_workforce(living_land):
    for factor, grows in ((0, True), (5, False)):
        results = samples.run(living_land, {}, end=2024, modules=[Policy("emigration", factor)])
        counts = results["society_fit"].filter(measure="workplaces")["built"]
        assert counts[1] / counts[0] > 1.03 if grows else counts[1] / counts[0] < 0.85
        assert fit(results, "mean workplace size") == pytest.approx(20, rel=0.15)
