"""The rules of the module interface."""

import datetime

import numpy as np
import pytest

from populace import InputError, ModuleError, Table
from populace.engine import calendar, memory
from populace.engine.simulation import Simulation
from tests.engine.helpers import Inline, dying, fingerprint, founders, simulate, total


def test_a_link_never_points_at_a_stranger_when_rows_are_used_again():
    checked = []

    def families(model):
        model.link("mother")
        model.column("mothers_key", np.uint64)
        model.hazard("birth", 1, lambda mothers: mothers.spawn("birth", sex=1))
        model.on_entry(remember)
        model.every("5 months", check)

    def remember(children):
        if children.parents is not None:
            children["mother"], children["mothers_key"] = children.parents, children.parents.key

    def check(world):
        people = world.people
        linked = people.has_link("mother")
        assert np.array_equal(linked, np.isin(people["mothers_key"], people.key))
        assert np.array_equal(people[linked].follow("mother").key, people["mothers_key"][linked])
        checked.append(linked.sum())

    state = simulate(founders(5000), dying(1), Inline(families), end=2008)
    assert min(checked[1:]) > 100
    assert np.count_nonzero(state.people.columns["key"]) < 5000 + total(state, "birth")


def test_scheduled_events_fall_on_their_day_unless_cancelled():
    days = []

    def stays(model):
        model.scheduled_event("discharge", lambda them: days.extend(calendar.dates_at(them.time)))
        model.every(
            ["2000-02-27"], lambda world: world.people.schedule("discharge", in_days=[2, 3, 400])
        )
        model.every(["2001-01-15"], lambda world: world.people.cancel("discharge"))

    simulate(founders(3), Inline(stays), end=2002)
    assert sorted(map(str, days)) == ["2000-02-29", "2000-03-01"]


def test_birthdays_come_at_the_exact_age():
    ages = []
    party = Inline(
        lambda model: model.on_birthday(lambda them: ages.extend(them.exact_age), ages=[6])
    )
    simulate(founders(4, age=np.array([0.2, 4.1, 5.999, 6.001])), party, end=2003)
    assert ages == [6, 6]


@pytest.mark.parametrize(("hook", "year"), [("every", 2001), ("on_close", 2000)])
def test_what_is_done_on_a_date_counts_after_it_unless_it_closes_the_period(hook, year):
    def purge(model):
        getattr(model, hook)([2001], lambda world: world.people.sample("", 4).remove("purge"))

    state = simulate(founders(10), Inline(purge), start=2000, end="2001-01-02")
    assert state.ledger.flows[0].start.year == year
    assert state.ledger.flows[0].cells.agents.tolist() == [4]


def test_people_added_without_keys_are_all_different():
    def door(model):
        for hook in (model.every, model.every, model.on_close):
            hook("month", lambda world: world.add("arrival", age=[1, 2], sex=0))

    people = simulate(Inline(door)).people
    assert len(np.unique(people.columns["key"][people.everyone()])) == 72


def test_handlers_run_by_name_unless_one_waits_for_another():
    order = []
    first, second, third = (
        Inline(lambda model, name=name: model.on_start(lambda _: order.append(name)), name)
        for name in "abc"
    )
    first.after = ("b", "absent")
    simulate(third, first, second)
    assert order == ["b", "a", "c"]


def on_everyone(action):
    return lambda model: model.every("year", lambda world: action(world.people))


def keeps_a_group(model):
    kept = []
    model.on_entry(kept.append)
    model.every("year", lambda _: kept[0]["owned"])


@pytest.mark.parametrize(
    ("setup", "message"),
    [
        (on_everyone(lambda people: people.__setitem__("owned", 1)), "cannot write 'owned'"),
        (on_everyone(lambda people: people["owed"]), "Did you mean 'owned'"),
        (on_everyone(lambda people: people.chance("luck", 1.2)), "not in 0 to 1"),
        (on_everyone(lambda people: people.move_to(1)), "region must be a whole number"),
        (on_everyone(lambda people: people.schedule("x", at=1999)), "from now on"),
        (lambda model: model.column("owned", float), "already written by"),
        (lambda model: model.multiply("daeth", 2), "Did you mean 'death'"),
        (lambda model: model.multiply("death", -1), "not negative"),
        (lambda model: model.multiply("death", Table([1, 2, 3], by="sex")), "two values"),
        (lambda model: model.multiply("death", Table([1, 2], by="region")), "each of 1 regions"),
        (lambda model: model.multiply("death", lambda _: 3, at_most=2), "range from 0 to at_most"),
        (lambda model: model.on_exit(lambda people: people.sample("", 1)), "other people"),
        (lambda model: model.on_count(lambda world: world.people.remove("x")), "can only read"),
        (lambda model: model.on_birthday(lambda people: people.record("death")), "two effects"),
        (keeps_a_group, "kept a group"),
    ],
)
def test_a_broken_rule_is_explained(setup, message):
    owner = Inline(lambda model: model.column("owned", np.int8), "owner")
    with pytest.raises(ModuleError, match=message):
        simulate(founders(100), dying(1), owner, Inline(setup))


def test_an_absurd_rate_is_refused():
    with pytest.raises(InputError, match="'death' passes 10,000 per person in 2000"):
        simulate(founders(1), dying(1e300), Inline(lambda model: model.multiply("death", 1e300)))


def test_a_run_that_cannot_fit_is_refused_with_a_scale_that_can(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**9)
    crowd = Inline(lambda model: model.expect(1e8 * model.scale))
    with pytest.raises(InputError, match=r"100,000,000 agents need about 3\.7 GB.*--scale 0\.2;"):
        simulate(crowd)
    assert simulate(crowd, scale=0.2).ledger.stocks.keys() == {
        datetime.date(2000, 1, 1),
        datetime.date(2001, 1, 1),
    }


def test_a_module_that_rests_is_left_alone_and_changes_nothing():
    seen, stops = [], []

    def setup(model):
        model.every("day", lambda world: seen.append(world.date.day))
        model.on_close("day", lambda world: world.date.day == 4 and world.rest())
        model.on_end(lambda world: seen.append(world.date))

    modules = founders(2_000), dying(0.3)
    simulation = Simulation([*modules, Inline(setup)], start=2000, end=2002)
    state = simulation.run(lambda date, *_: stops.append(date))
    assert seen == [1, 2, 3, simulation.end]
    assert [date.day for date in stops] == [1, 2, 3, 4, 1, 1]
    assert fingerprint(state) == fingerprint(simulate(*modules, end=2002))
