from copy import deepcopy

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import populace
from populace.engine.simulation import Simulation
from populace.execution import runs
from populace.scenario.assembly import assemble
from populace.society import grouping
from populace.society.module import Society
from tests.society import samples


def watched(scenario, observer, cadence, *modules):
    assembly = assemble(scenario)
    society = assembly.find(Society)
    watcher = samples.Watcher(lambda world: observer(society, world), cadence)
    runs.prepare(assembly, [watcher, *modules], threads=1).run()


def check_indexes(society, world):
    everyone = world.people
    for layer, column in society.layers.items():
        people = everyone[everyone[column] >= 0]
        plain = people.rows[np.lexsort((people.key, -people.exact_age, people[column]))]
        pools = society.pools(world, layer)
        assert np.array_equal(pools.rows_of(np.arange(len(pools.sizes))), plain)
        assert np.array_equal(pools.sizes, np.bincount(people[column], minlength=len(pools.sizes)))
    assert np.array_equal(society.day.sizes, society.pools(world, "day").sizes)


def test_indexes_equal_a_plain_sort_while_people_come_and_go(living_land, places):
    keys = {"places": places, "buses": {}}
    watched(samples.scenario(living_land, keys, end=2023, scale=0.3), check_indexes, "9 days")


@given(st.lists(st.tuples(st.integers(-1, 3), st.integers(0, 2**64 - 1)), max_size=200))
def test_groups_are_in_the_order_of_keys(pairs):
    labels = np.array([label for label, _ in pairs], np.int32)
    keys = np.array([key for _, key in pairs], np.uint64)
    members = grouping.grouped(labels, 4, keys).members
    found = list(zip(labels[members].tolist(), keys[members].tolist(), strict=True))
    assert found == sorted(pair for pair in pairs if pair[0] >= 0)


@pytest.mark.parametrize(
    "other", [{"step": "week"}, {"step": "5 days", "threads": 2, "output": {"every": "month"}}]
)
def test_step_threads_and_counting_change_nothing(living_land, places, other):
    keys = {"places": places, "buses": {}, "travel": {"count": 4}}
    usual, changed = (samples.run(living_land, keys, end=2023, **its) for its in ({}, other))
    for name in ("people", "society_fit", "society_families", "society_distances"):
        assert_frame_equal(usual[name], changed[name], check_exact=True)


def test_another_seed_gives_another_society(land):
    one, other = (samples.run(land, {}, seed=seed).people for seed in (1, 2))
    assert one["id"].equals(other["id"])
    assert (one["household"] != other["household"]).mean() > 0.9


def test_a_run_goes_on_from_a_checkpoint_as_if_unbroken(living_land):
    scenario, kept = samples.scenario(living_land, {}, end=2022, step="10 days"), []

    def simulation(snapshot=None):
        assembly = assemble(scenario)
        frame = {"start": scenario.start, "end": scenario.end, "step": scenario.step}
        regions = assembly.demography.regions
        return Simulation(assembly.modules, **frame, regions=regions, threads=1, snapshot=snapshot)

    def keep(date, *_):
        if str(date) == "2020-11-16":
            kept.append(deepcopy(whole.snapshot()))

    def people(state):
        rows = state.people.everyone()
        names = "key", "household", "day_pool", "community", "region"
        return pl.DataFrame({name: state.people.columns[name][rows] for name in names}).sort("key")

    whole = simulation()
    assert_frame_equal(people(whole.run(keep)), people(simulation(kept[0]).run()))


class Meddler(populace.Module):
    def setup(self, model):
        model.every(["2020-03-10"], self.meddle)

    def meddle(self, world):
        world.people.sample("movers", 300).move_to(5)
        world.add("landing", age=np.arange(100) * 0.8 + 0.5, sex=1, region=2)


def test_people_whom_another_module_adds_or_moves_are_housed_with_the_month(living_land):
    unhoused = {}

    def look(society, world):
        check_indexes(society, world)
        people = world.people
        unhoused[world.date.month] = (people["household"] < 0).sum()
        housed = people[people["household"] >= 0]
        assert (society.state.dwellings.region[housed["household"]] == housed.region).all()

    scenario = samples.scenario(living_land, {}, end="2020-05-01")
    watched(scenario, look, ["2020-03-20", "2020-04-01"], Meddler())
    assert unhoused[3] > 300
    assert unhoused[4] == 0
