"""Seeing that everyone has a household, and that no household is of children only."""

import numpy as np

from populace.interface import FEMALE, PRESENT, Array, Floats, Integers, World, draw, kernel, unit
from populace.society.grouping import NONE, distinct
from populace.society.households.affinity import FATHER_GAPS
from populace.society.households.kinship import People, living_together
from populace.society.plan import ADULT_AGE
from populace.society.pools import Pools
from populace.society.state import SocietyState, by_key, link

_HOST_GAPS = (20, 45)
_LARGEST_HOST = 6
_WILLING = 0.05  # Of fitting households in one month, so that the same are not always asked.


def house_strays(state: SocietyState, world: World) -> None:
    """Those whom another module has added or moved start a household of their own."""
    rows = by_key(world, state.noted_people(world, "unhoused"))
    if len(rows):
        people = state.people(world)
        partners = people.partner[rows]
        partners = partners[(partners != NONE) & (people.status[partners] == PRESENT)]
        link(world, "partner", np.append(rows, partners), None)
        households = state.open_households(world, people.region[rows], people.key[rows])
        state.rehouse(world, rows, households)
        state.note("lessened", households)


def name_fathers(state: SocietyState, world: World) -> None:
    """A newborn's father is the mother's partner. A mother without one looks for him."""
    people, born = state.people(world), state.noted_people(world, "born")
    born = born[living_together(people, born, people.mother[born])]
    mothers = people.mother[born]
    fathers = people.partner[mothers]
    partnered = living_together(people, mothers, fathers)
    fitting = partnered & (people.birth[born] - people.birth[fathers] > FATHER_GAPS[0])
    link(world, "father", born[fitting], fathers[fitting])
    state.note("lone births", born[~partnered])


def foster(state: SocietyState, world: World) -> None:
    """Children left alone go together to a parent in their region, or else to another family."""
    people, pools = state.people(world), state.pools(world, "household")
    joining = state.noted("joining family")
    households = distinct(np.append(state.noted("lessened"), joining))
    households = households[pools.sizes[households] > 0]
    eldest = pools.members[pools.starts[households]]
    alone = world.time - people.birth[eldest] < ADULT_AGE
    households, eldest = households[alone], eldest[alone]
    if not len(households):
        return
    hosts = np.full(len(households), NONE)
    for parents in (people.father[eldest], people.mother[eldest]):
        able = (parents != NONE) & (people.status[parents] == PRESENT)
        able &= people.region[parents] == people.region[eldest]
        hosts = np.where(able & (world.time - people.birth[parents] >= ADULT_AGE), parents, hosts)
    areas = state.plan.demography.area_of_region
    # A region without any adult is possible in a scaled run.
    for zones in (np.arange(len(areas)), areas, np.zeros_like(areas)):
        if len(open_cases := np.flatnonzero(hosts == NONE)):
            hosts[open_cases] = _hosts(state, world, pools, eldest[open_cases], zones)
    state.note("lessened", households[hosts == NONE])
    households, hosts = households[hosts != NONE], hosts[hosts != NONE]
    rows, sizes = pools.rows_of(households), pools.sizes[households]
    adopted, hosts = np.repeat(np.isin(households, joining), sizes), np.repeat(hosts, sizes)
    gaps = people.birth[rows] - people.birth[hosts]
    adopted &= (people.sex[hosts] == FEMALE) & (gaps > _HOST_GAPS[0]) & (gaps < _HOST_GAPS[1])
    link(world, "mother", rows[adopted], hosts[adopted])
    state.rehouse(world, rows, people.household[hosts])


def _hosts(state: SocietyState, world: World, pools: Pools, eldest: Array, zones: Array) -> Array:
    people = state.people(world)
    zone = zones[people.region[eldest]]
    order = np.argsort(zone, kind="stable")
    ends = np.searchsorted(zone[order], np.arange(zones.max() + 2))
    found, hosts = np.full((2, len(eldest)), NONE)
    _find_hosts(
        people,
        pools,
        state.dwellings.region,
        zones.astype(np.int64),
        ends[:-1].copy(),
        ends[1:].copy(),
        people.birth[eldest[order]],
        world.time,
        world.stream(f"hosts {world.date}"),
        found,
    )
    hosts[order] = found
    return np.asarray(hosts)


@kernel
def _find_hosts(
    people: People,
    pools: Pools,
    regions: Array,
    zones: Integers,
    cursors: Integers,
    ends: Integers,
    births: Floats,
    time: float,
    stream: np.uint64,
    hosts: Integers,
) -> None:
    """Goes round the households: for a few women of a mother's age, for any such, for any adult."""
    count, waiting = len(regions), len(births)
    start = int(unit(draw(stream, stream, 0)) * count)
    birth, sex, members = people.birth, people.sex, pools.members
    for lap in range(3):
        for step in range(count if waiting else 0):
            household = start + step - count * (start + step >= count)
            zone = zones[regions[household]]
            case = cursors[zone]
            if case == ends[zone] or (lap == 0 and unit(draw(stream, stream, step + 1)) > _WILLING):
                continue
            first, size = pools.starts[household], pools.sizes[household]
            for place in range(first, first + size if lap == 2 or size <= _LARGEST_HOST else first):
                row = members[place]
                motherly = _HOST_GAPS[0] < births[case] - birth[row] < _HOST_GAPS[1]
                if time - birth[row] >= ADULT_AGE and (
                    lap == 2 or (motherly and sex[row] == FEMALE)
                ):
                    hosts[case], cursors[zone], waiting = row, case + 1, waiting - 1
                    break
            if not waiting:
                break
