import datetime
from collections import Counter

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as some

from populace import Table
from populace.engine.simulation import Simulation
from tests.engine import mayflies, reference

dates = some.dates(datetime.date(2023, 1, 1), datetime.date(2026, 12, 31))
cadences = some.sampled_from(["year", "month", "5 months", "100 days"]) | some.lists(
    dates, max_size=4
)


@some.composite
def tables(draw, highest):
    sizes = {"year": 3, "region": 3, "sex": 2, "age": 4}
    by = draw(some.lists(some.sampled_from(list(sizes)), unique=True))
    generator = np.random.default_rng(draw(some.integers(0, 999)))
    shape = [sizes[axis] for axis in by]
    values = generator.uniform(0, highest, shape) * (generator.random(shape) < 0.8)
    return Table(values, by=by, first_year=2023 if "year" in by else None)


modules = some.tuples(
    some.builds(mayflies.Life, some.integers(0, 30), tables(1.2), tables(0.7)),
    some.builds(mayflies.Travel, cadences, some.integers(0, 3)),
    some.builds(mayflies.Illness, some.sampled_from([0, 0.5, 4]), some.sampled_from([0, 0.1, 2])),
    some.builds(mayflies.Keeper, cadences, some.tuples(dates, dates), some.booleans()),
)


@settings(max_examples=60)
@given(
    modules, dates, some.integers(1, 1200), cadences, some.integers(0, 2**40), some.integers(1, 2)
)
def test_both_engines_give_the_same_events(modules, start, days, step, seed, threads):
    end = start + datetime.timedelta(days)
    run = {"start": start, "end": end, "seed": seed, "regions": mayflies.REGIONS}
    plain_diary, fast_diary = mayflies.Diary(), mayflies.Diary()
    plain = reference.Reference([*modules, plain_diary], **run).run()
    fast = Simulation([fast_diary, *modules], step=step, threads=threads, **run).run()

    assert sorted(fast_diary.lines) == sorted(plain_diary.lines)
    assert plain.ledger == Counter(
        {
            (flow.start.year, flow.event, region, sex, age): agents
            for flow in fast.ledger.flows
            for region, sex, age, agents in zip(*flow.cells, strict=True)
        }
    )
    names = ("key", "birth", "region", "health", "bouts")
    columns = (fast.people.columns[name][fast.people.everyone()].tolist() for name in names)
    assert set(zip(*columns, strict=True)) == {
        (person.key, person.birth, person.region, person.columns["health"], person.columns["bouts"])
        for person in plain.people
        if person.present
    }


def test_the_mixer_is_splitmix64():
    # The first outputs of SplitMix64 from the state 0.
    outputs = [reference.draw(0, 0, occurrence) for occurrence in (1, 2, 3)]
    assert outputs == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
