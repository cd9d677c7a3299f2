import pytest

import populace
from populace import InputError
from populace.execution.workers import PROCESS_BYTES, Resources
from tests.experiments import towns
from tests.stored import write

STROKE = {
    "name": "stroke",
    "incidence": {"rate": 0.05},
    "recurrence": {"rate": 0.1},
    "fatality": 0.2,
    "stay": {"days": 12, "variation": 0.5, "readmission": {"within_days": 30, "share": 0.1}},
    "costs": {"day": 312.5},
}


class Census(populace.Module):
    def __init__(self, measure, *, independent=True):
        self._measure, self.independent = measure, independent

    def setup(self, model):
        model.on_count(lambda world: world.report("census", value=self._measure(world)))


@pytest.mark.parametrize(
    "changes",
    [
        {"output.people": True, "scale": 0.37, "output.tables": [{"name": "sexes", "by": "sex"}]},
        {"conditions": [STROKE], "end": 2022},
    ],
)
def test_shards_add_up_to_exactly_the_whole(growing_town, changes):
    whole, sharded = (
        populace.run(growing_town, changes=changes, shards=shards, threads=1, modules=[Census(len)])
        for shards in (1, 3)
    )
    assert {"birth", "immigration", "move_in"} <= set(whole.events["event"])
    towns.assert_same_tables(whole, sharded)
    assert whole.manifest["lives"] == sharded.manifest["lives"] != []


def test_shards_give_the_maps_of_the_whole():
    scenario = write.HERE / "inputs" / "places.toml"
    whole, sharded = (populace.run(scenario, scale=3, shards=n, threads=1) for n in (1, 3))
    assert {"residences", "distances", "region_centres", "facilities"} <= whole.tables.keys()
    towns.assert_same_tables(whole, sharded)


def test_replicates_in_shards_are_the_same(growing_town):
    towns.assert_same_tables(
        *(populace.run(growing_town, replicates=2, shards=n, threads=1) for n in (1, 2))
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"modules": [Census(len, independent=False)]}, "census cannot run in shards: it looks at"),
        ({"modules": [Census(lambda world: world.people.age.mean())]}, "value is not in whole"),
        ({"changes": {"society": {}}}, "cannot run in shards: households"),
        ({"changes": {"demography.model": "ode"}}, "cannot do without agents"),
    ],
)
def test_what_does_not_add_up_is_refused(town, options, message):
    with pytest.raises(InputError, match=message):
        populace.run(town, shards=2, threads=1, **options)


def test_a_memory_limit_names_the_shards_that_fit(town):
    with pytest.raises(InputError, match=r"needs about 1\.\d+ GB.*Use --shards 3 or more"):
        populace.run(town, scale=10_000, memory="1 GB")


def test_a_memory_limit_decides_how_many_run_at_once():
    limits = (2 * PROCESS_BYTES, 4 * PROCESS_BYTES)
    assert [Resources(threads=8, memory=limit).runs_at_once(1e8) for limit in limits] == [1, 2]
