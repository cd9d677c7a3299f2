import math

import numpy as np
import polars as pl
import pytest

import populace
from populace import (
    Amount,
    Flow,
    InputError,
    Measure,
    ModuleError,
    PersonYears,
    Ratio,
    Selector,
    Stock,
)
from tests.model.samples import Declaring, country, run


@pytest.fixture
def still(tmp_path):
    return country(tmp_path / "data", each=10)


@pytest.fixture
def busy(tmp_path):
    return country(tmp_path / "data", each=20, deaths=0.03, births=0.08, immigrants=200, moves=0.1)


def illness(model):
    def falls_ill(people):
        people["health"] = "ill"
        people.record("fell_ill")

    model.state("health", ["well", "ill"])
    model.hazard("illness", populace.Table({"well": 0.1, "ill": 0}), falls_ill)


def measures(model):
    illness(model)
    ill = Selector(states={"health": "ill"})
    years = model.measure(PersonYears("years", by=["health", "region", "age"], age_groups=[40]))
    price = populace.Table([{"sex": "male", "cost": 1000.25}, {"sex": "female", "cost": 3e12}])
    model.measure(Amount("care", per_year=price, who=ill, by="sex"))
    model.measure(Amount("tests", on="fell_ill", value=lambda people: people.exact_age / 7))
    cases = model.measure(Flow("cases", on="fell_ill", by="region", region_level=1))
    at_risk = model.measure(PersonYears("at_risk", who=Selector(states={"health": "well"})))
    model.measure(Ratio("incidence", cases, at_risk, times=1000))
    model.measure(Stock("patients", who=ill, by="sex"))
    model.measure(Ratio("case_years", cases, years))


def test_person_time_is_what_theory_says(still):
    results = run(still, modules=[Declaring(measures)])
    people = 3 * 2 * 80 * 10
    assert results["years"]["value"].sum() == pytest.approx(10 * people, rel=1e-9)
    well = people * -math.expm1(-1) / 0.1
    assert results["at_risk"]["value"].sum() == pytest.approx(well, abs=4 * 3.6 * people**0.5)
    rates = results["incidence"]
    assert rates["numerator"].sum() / rates["denominator"].sum() == pytest.approx(0.1, rel=0.08)
    ill = results["years"].filter(health="ill")["value"].sum()
    men, women = (results["care"].filter(sex=sex)["value"].sum() for sex in ("male", "female"))
    assert men / 1000.25 + women / 3e12 == pytest.approx(ill, rel=1e-9)


def test_person_time_follows_births_deaths_and_moves(busy):
    def every_day(model):
        who = Selector(ages="10-49", sex="female", regions=["North"], states={"health": "ill"})
        illness(model)
        model.measure(PersonYears("exact", who=who))
        model.every("5 days", lambda world: world.report("seen", n=who.holds(world.people).sum()))

    results = run(busy, {"end": 2024}, modules=[Declaring(every_day)])
    assert results["exact"]["value"].sum() == pytest.approx(
        4 * results["seen"]["n"].mean(), rel=0.01
    )


def test_shards_and_steps_change_no_digit(busy):
    whole = run(busy, scale=0.7, modules=[Declaring(measures)])
    split = run(busy, scale=0.7, step="month", shards=3, modules=[Declaring(measures)])
    for name in ("years", "care", "tests", "cases", "incidence", "patients", "case_years"):
        assert len(whole[name]) >= 10
        assert split[name].equals(whole[name]), name


def test_each_kind_is_summed_up_in_its_own_way(still, tmp_path):
    alone = run(still, modules=[Declaring(measures)])
    ensemble = run(still, replicates=1, modules=[Declaring(measures)], out=tmp_path / "out")
    number = dict(ensemble["summary"].select("outcome", "mean").rows())
    assert number["care"] == pytest.approx(alone["care"]["value"].sum())
    assert number["patients"] == alone["patients"].tail(2)["value"].sum()
    assert number["incidence"] == pytest.approx(1000 * number["cases"] / number["at_risk"])
    assert "measure-care-value" in populace.load(tmp_path / "out").charts
    (file,) = populace.export(tmp_path / "out", tables="measures")
    assert pl.read_csv(file).filter(table="care")["kind"].item() == "amount"


def reports(model):
    def count(world):
        groups = np.bincount(world.people.age // 40, minlength=3)
        world.report("groups", group=np.arange(3), count=groups / world.scale)
        world.report("budget", cost=100.0 * len(world) / world.scale)

    model.on_count(count)


def test_a_table_with_numbers_as_labels_is_averaged_and_added(busy, tmp_path):
    options = {"scale": 0.3, "modules": [Declaring(reports)]}
    whole = run(busy, **options, out=tmp_path / "out")
    assert "table-budget" in whole.charts
    assert run(busy, replicates=1, **options)["groups"].drop("count_error").equals(whole["groups"])
    counts = {"modules": [Declaring(lambda model: model.on_count(report_groups))], "scale": 0.3}
    assert run(busy, shards=2, **counts)["groups"].equals(whole["groups"])


def report_groups(world):
    groups = np.bincount(world.people.age // 40, minlength=3)
    world.report("groups", group=np.arange(3), count=groups / world.scale)


def test_a_reported_cost_is_its_total_once_declared_and_says_so_before(still):
    def declared(model):
        reports(model)
        model.measure(Measure("budget", "cost", "amount"))

    outcome = {"experiment.outcomes": [{"name": "spent", "table": "budget", "column": "cost"}]}
    unknown, known = (
        run(still, outcome, replicates=1, modules=[Declaring(it)]) for it in (reports, declared)
    )
    assert unknown["summary"].filter(outcome="spent")["mean"].item() == 480_000
    assert any("spent is the last value" in note for note in unknown.notes)
    assert known["summary"].filter(outcome="spent")["mean"].item() == 11 * 480_000
    assert not any("last value" in note for note in known.notes)


def test_an_outcome_may_be_a_rate(tmp_path):
    keys = country(tmp_path / "data", deaths=0.05)
    rate = {"name": "rate", "where": {"event": "death"}, "per": "population", "times": 1000}
    summary = run(keys, {"experiment.outcomes": [rate]}, replicates=1)["summary"]
    assert summary.filter(outcome="rate")["mean"].item() == pytest.approx(50, abs=4 * 50 / 137)


def test_a_ratio_that_cannot_be_pooled_is_refused(still):
    def means(model):
        model.measure(Measure("ages", "mean", "ratio"))
        model.on_count(lambda world: world.report("ages", sex=["a", "b"], mean=[40.5, 41.5]))

    outcome = {"experiment.outcomes": [{"name": "age", "table": "ages", "column": "mean"}]}
    with pytest.raises(InputError, match="cannot be added up"):
        run(still, outcome, replicates=1, modules=[Declaring(means)])
    with pytest.raises(InputError, match="is a ratio"):
        run(still, shards=2, modules=[Declaring(means)])


def test_sums_over_a_household():
    def sizes(model):
        def alone(people):
            return people.sum_within("household") == 1

        model.measure(Stock("alone", value=alone))

    keys = {"start": 2025, "end": 2026, "scale": 0.001, "demography": {"country": "Austria"}}
    results = run(keys, {"society": {}, "output.people": True}, modules=[Declaring(sizes)])
    expected = (results.people.group_by("household").len()["len"] == 1).sum()
    assert results["alone"]["value"][-1] == pytest.approx(1000 * expected)


def test_a_misspelt_event_does_not_pass_in_silence(busy):
    def listening(event):
        return [Declaring(lambda model: model.on_event(event, len))]

    with pytest.raises(ModuleError, match="Did you mean 'death'"):
        run(busy, {"end": 2021}, modules=listening("deaths"))
    notes = run(busy, {"end": 2021}, modules=listening("retirement")).notes
    assert any("'retirement', which never happened" in note for note in notes)
    notes = run(busy, {"end": 2021}, modules=listening("emigration")).notes
    assert not any("never happened" in note for note in notes)
