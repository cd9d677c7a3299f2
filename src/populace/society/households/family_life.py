"""Young people leave home, and couples form and part, at rates tuned to the target mean size.

In each area, whatever makes a household happens `pace` times as often as its own rate says, and
whatever ends one `1 / pace` times. The pace is solved for each quarter. All stay in their region.
"""

import numpy as np

from populace.engine.arrays import Array, Floats, Integers, kernel
from populace.engine.world import World
from populace.society.grouping import NONE
from populace.society.households.affinity import FATHER_GAPS
from populace.society.households.family_events import EVENTS, PAIR, PART, Events, possible_events
from populace.society.households.kinship import People, families_of, living_together
from populace.society.households.sizes import ADULTS_PER_HOUSEHOLD
from populace.society.pools import Pools
from populace.society.state import SocietyState, link

_HEADROOM, _FASTEST = 1.3, 8.0


def target_sizes(state: SocietyState, time: float) -> Floats:
    """The mean size of households that each area should have."""
    plan = state.plan
    if plan.households.follows_ages:
        return sizes_from_ages(state.census)
    if not plan.households.trend:
        return state.size_at_start
    years, values = zip(*sorted(plan.households.trend.items()), strict=True)
    start = plan.demography.start
    now, then = np.interp([time, start.year + (start.month - 1) / 12], years, values)
    return np.asarray(np.maximum(state.size_at_start * now / then, 1))


def sizes_from_ages(census: Floats) -> Floats:
    adults = census[..., 20:].sum(axis=(1, 2))
    return np.asarray(
        np.clip(ADULTS_PER_HOUSEHOLD * census.sum(axis=(1, 2)) / (adults + 1e-9), 1, 12)
    )


def count_households(state: SocietyState, pools: Pools) -> Floats:
    """Households, and the people in them, by area."""
    counts = np.zeros((2, len(state.plan.demography.areas)))
    areas = state.plan.demography.area_of_region
    _count_households(pools.sizes, state.dwellings.region, areas, counts)
    return counts


def live(state: SocietyState, world: World, years: float, pace: float) -> float:
    """One period's changes. `pace` is the last period's, and this one's is returned."""
    own = state.plan.households
    infants = state.noted_people(world, "lone births")
    if not (own.leaving_home or own.pairing or own.parting):
        return pace
    people, pools = state.people(world), state.pools(world, "household")
    most = min(_HEADROOM * max(pace, 1 / pace), _FASTEST)
    events = possible_events(state, world, infants, years, most)
    area = state.plan.demography.area_of_region[people.region[events.mover]]
    households, residents = count_households(state, pools)
    wanted = residents / target_sizes(state, world.time) - households
    making, ending = (
        np.bincount(area, events.gain == gain, len(wanted)) / most + 1e-9 for gain in (1, -1)
    )
    paces = (wanted + np.sqrt(wanted**2 + 4 * making * ending)) / (2 * making)
    paces = np.clip(paces, 1 / _FASTEST**2, _FASTEST**2)
    happening = np.flatnonzero(events.level < paces[area] ** events.gain)
    happening = happening[np.argsort(people.key[events.mover[happening]])]
    _carry_out(state, world, _one_per_household(people, events, happening))
    _name_fathers(people, world, infants)
    return float(np.exp(np.log(paces) @ residents / max(residents.sum(), 1)))


def _one_per_household(people: People, events: Events, chosen: Integers) -> Events:
    """Each event was judged by the households as they stand, so only the first in each holds."""
    mover, other = events.mover[chosen], events.other[chosen]
    touched = people.household[np.column_stack([mover, np.where(other == NONE, mover, other)])]
    _, first, place = np.unique(touched.ravel(), return_index=True, return_inverse=True)
    own = (first[place] // 2).reshape(-1, 2) == np.arange(len(chosen))[:, None]
    return Events._make(values[chosen[own.all(axis=1)]] for values in events)


def _carry_out(state: SocietyState, world: World, events: Events) -> None:
    people, pools = state.people(world), state.pools(world, "household")
    mover, other, kind, gain, _ = events
    for which, name in enumerate(EVENTS):
        world.at_rows(mover[kind == which]).record(name)
        world.at_rows(other[(kind == which) & (other != NONE)]).record(name)
    link(world, "partner", np.append(mover[kind == PART], other[kind == PART]), None)
    for one, two in ((mover, other), (other, mover)):
        link(world, "partner", one[kind == PAIR], two[kind == PAIR])
    homes = people.household[other].astype(np.int64)
    founders = mover[gain == 1]
    homes[gain == 1] = state.open_households(world, people.region[founders], people.key[founders])
    both = (kind == PAIR) & (gain == 1)
    rows, owners = families_of(people, pools, np.append(mover, other[both]), world.time)
    state.rehouse(world, rows, np.append(homes, homes[both])[owners])


def _name_fathers(people: People, world: World, infants: Integers) -> None:
    infants = infants[living_together(people, infants, people.mother[infants])]
    fathers = people.partner[people.mother[infants]]
    fitting = living_together(people, infants, fathers)
    fitting &= people.birth[infants] - people.birth[fathers] > FATHER_GAPS[0]
    link(world, "father", infants[fitting], fathers[fitting])


@kernel
def _count_households(sizes: Array, regions: Array, areas: Integers, counts: Floats) -> None:
    for household in range(len(sizes)):
        area = areas[regions[household]]
        counts[0, area] += sizes[household] > 0
        counts[1, area] += sizes[household]
