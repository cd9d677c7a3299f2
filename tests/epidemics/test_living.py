"""Epidemics among people who are born, die and move, and what must never change a result."""

import copy
import datetime

import numpy as np
import polars as pl
import pytest

import populace
from populace.engine import calendar
from populace.execution.runs import prepare
from populace.results.frames import report_table
from populace.scenario.assembly import assemble
from tests.engine.helpers import Inline
from tests.epidemics.samples import assert_same, caught, day, disease, exponential, run, scenario

NEW_YEAR = {"start": datetime.date(2023, 12, 10), "end": datetime.date(2024, 1, 25)}
POLICIES = [
    {"name": "jab", "kind": "vaccination", "doses": 40, "efficacy": 0.8, "delay_days": 3},
    {"name": "isolate", "kind": "quarantine", "days": 5, "share": 0.5},
    {"name": "shut", "kind": "closure", "settings": "school", "trigger": {"above": 500}},
]


def country(*, scale=0.002, **keys):
    seeds = [{"count": 30 / scale}, {"count": 60 / scale, "end": day(20)}]
    pox = disease(latent=exponential(1), transmission=0.06, stay_home=0.3, waning=15, seeds=seeds)
    keys = {"demography": {"country": "Austria"}, "contacts": {}, **NEW_YEAR, **keys}
    return scenario(None, pox, scale=scale, **keys)


def test_threads_and_steps_change_nothing():
    """Large enough for a day's cases to be split between threads."""
    keys = country(scale=0.012, society={}, interventions=POLICIES[:2])
    keys = keys.changed({"diseases.pox.transmission": 0.2, "end": day(6)})
    one = populace.run(keys, threads=1)
    assert one["epidemic"]["infected"].max() * 0.012 > 2**15
    assert_same(one, populace.run(keys, threads=2, step="3 days"))


@pytest.mark.parametrize("keys", [{}, {"society": {}, "interventions": POLICIES}])
def test_a_run_goes_on_from_a_snapshot(keys):
    whole, saved = prepare(assemble(country(**keys))), []

    def save(date, *_):
        if date == day(-4):
            saved.append(copy.deepcopy(whole.snapshot()))

    expected = whole.run(save).reports
    resumed = prepare(assemble(country(**keys)), snapshot=saved[0]).run().reports
    for name in ("epidemic", "epidemic_states", "epidemic_transmissions"):
        for column in expected[name][0]:
            one, other = (
                np.sort(np.concatenate([part[column] for part in reports[name]]))
                for reports in (expected, resumed)
            )
            np.testing.assert_array_equal(one, other)


@pytest.mark.parametrize("keys", [{}, {"society": {}}])
def test_only_those_who_are_here_infect_and_are_infected(keys):
    entries, exits = {}, {}

    def noting(times):
        return lambda people: times.update(
            (f"{key:016x}", time) for key, time in zip(people.key, people.time, strict=True)
        )

    def setup(model):
        model.on_entry(noting(entries))
        model.on_exit(noting(exits))
        model.hazard("plague", 2.0, lambda people: people.remove("death"))
        model.hazard("boom", 2.0, lambda people: people.spawn("birth", sex=0))

    fierce = country(**keys).changed({"diseases.pox.transmission": 0.3})
    results = populace.run(fierce, modules=[Inline(setup)])
    found = caught(results)
    dawns = {date: calendar.time_of(date) for date in found["date"].unique()}
    times = calendar.add_days([dawns[date] for date in found["date"]], found["hour"] / 24)
    for side in ("source", "target"):
        assert (times > [entries[person] for person in found[side]]).all()
        assert (times < [exits.get(person, np.inf) for person in found[side]]).all()
    assert sum(entries[person] > dawns[day(0)] for person in found["target"]) > 100
    assert sum(person in exits for person in found["source"]) > 100
    last = results["epidemic"].select(pl.sum_horizontal("susceptible", "infected", "immune"))[-1]
    if not keys:  # A society's migrants come and go after the day is counted.
        residents = results.population.filter(date=NEW_YEAR["end"])["count"].sum()
        assert last.item() == pytest.approx(residents)


def test_an_epidemic_starts_on_the_population_as_it_then_is():
    keys = {"demography": {"country": "Niger"}, "scale": 0.0002, "start": 2025, "end": "2040-02-01"}
    pox = disease(r0=3, immunity={"0-14": 0, "15+": 1}, seeds=[{"count": 1e5, "start": 2040}])
    results = run(None, pox, contacts={}, **keys)
    first = results["epidemic"].row(0, named=True)
    residents = results.population.filter(date=datetime.date(2040, 1, 1))
    assert first["date"] == datetime.date(2040, 1, 1)
    adults = residents.filter(pl.col("age") >= 15)["count"].sum()
    assert first["immune"] == pytest.approx(adults, rel=1e-3)
    assert len(caught(results)) > 200
    assert caught(results)["age"].max() <= 15


def test_shards_are_refused(village):
    with pytest.raises(populace.InputError, match="people infect each other"):
        populace.run(scenario(village, disease()), shards=2)


def dying_out(*later_seeds):
    """In a country with births, deaths, migration, waning and a policy that stays in force."""
    seeds = [{"count": 5000}, *later_seeds]
    pox = disease(transmission=0.005, immunity=0.4, waning=exponential(60), seeds=seeds)
    keys = {"demography": {"country": "Austria"}, "contacts": {}, "society": {}, "scale": 0.001}
    policies = [POLICIES[2], {"name": "home", "kind": "stay_home", "share": 0.3}]
    return scenario(None, pox, start=day(-40), end=day(50), interventions=policies, **keys)


def test_the_days_after_the_last_case_are_filled_in_without_being_run():
    stops = []
    prepare(assemble(dying_out())).run(lambda date, *_: stops.append(date))
    assert [date for date in stops if date > day(0)] == [day(31), day(50)]
    # A seed of nobody on the last day keeps the days running.
    rested, awake = map(populace.run, (dying_out(), dying_out({"count": 0, "start": day(49)})))
    assert rested["epidemic"].filter(pl.col("date") > day(0))["immune"].n_unique() > 30
    assert_same(rested, awake)


def test_a_run_goes_on_from_a_snapshot_taken_after_the_last_case():
    whole, saved = prepare(assemble(dying_out())), {}
    state = whole.run(lambda date, *_: saved.update({date: copy.deepcopy(whole.snapshot())}))
    resumed = prepare(assemble(dying_out()), snapshot=saved[day(31)]).run()
    for name in ("epidemic", "epidemic_interventions"):
        assert report_table(name, state.reports[name]).equals(
            report_table(name, resumed.reports[name])
        )
