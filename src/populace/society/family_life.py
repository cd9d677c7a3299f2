"""Young people leave home, and couples form and part, at rates tuned to the target mean size.

In each area, whatever makes a household happens `pace` times as often as its own rate says, and
whatever ends one `1 / pace` times. The pace is solved for each quarter. All stay in their region.
"""

from typing import NamedTuple

import numpy as np

from populace.demography.inputs import AGES
from populace.engine.arrays import Array, Floats, Integers, kernel
from populace.engine.table import FEMALE, MALE
from populace.engine.world import World
from populace.society.affinity import COUPLE_GAP, FATHER_GAPS
from populace.society.grouping import NONE
from populace.society.household_sizes import ADULTS_PER_HOUSEHOLD
from populace.society.kinship import People, families_of, living_together
from populace.society.plan import ADULT_AGE
from populace.society.pools import Pools
from populace.society.sampling import sample
from populace.society.structure import Structure, link

# Each rate by age, as a share of its peak. Illustrative.
_AGES = np.arange(AGES)
_LEAVING = np.interp(_AGES, [17, 18, 23, 30, 45, 70], [0, 0.5, 1, 1, 0.2, 0.02])
_PAIRING = np.interp(_AGES, [17, 18, 25, 35, 50, 70, 85], [0, 0.2, 1, 1, 0.3, 0.05, 0])
_PARTING = np.interp(_AGES, [17, 18, 30, 50, 70], [0, 1, 1, 0.5, 0.05])
_NEW_MOTHERS_PAIRING = 0.85
_AGE_PLAY = 6.0  # Years added to or taken from an age at most, before like ages are paired.
_SLOWEST, _FASTEST = 1.5, 8.0


class _Events(NamedTuple):
    """`mover` leaves with their children, for `other` (a partner or nobody) or for a new home."""

    mover: Integers
    other: Integers
    kind: Integers
    gain: Integers
    """In the number of households."""
    level: Floats
    """The multiple of its rate that this event needs."""


_LEAVE, _PART, _PAIR = range(3)
EVENTS = ("leaving_home", "parting", "pairing")


def target_sizes(structure: Structure, time: float) -> Floats:
    """The mean size of households that each area should have."""
    plan = structure.plan
    if plan.households.follows_ages:
        return sizes_from_ages(structure.census)
    if not plan.households.trend:
        return structure.size_at_start
    years, values = zip(*sorted(plan.households.trend.items()), strict=True)
    start = plan.demography.start
    now, then = np.interp([time, start.year + (start.month - 1) / 12], years, values)
    return np.asarray(np.maximum(structure.size_at_start * now / then, 1))


def sizes_from_ages(census: Floats) -> Floats:
    adults = census[..., 20:].sum(axis=(1, 2))
    return np.asarray(
        np.clip(ADULTS_PER_HOUSEHOLD * census.sum(axis=(1, 2)) / (adults + 1e-9), 1, 12)
    )


def count_households(structure: Structure, pools: Pools) -> Floats:
    """Households, and the people in them, by area."""
    counts = np.zeros((2, len(structure.plan.demography.areas)))
    areas = structure.plan.demography.area_of_region
    _count_households(pools.sizes, structure.dwellings.region, areas, counts)
    return counts


def live(structure: Structure, world: World, years: float, pace: float) -> float:
    """One period's changes. `pace` is the last period's, and this one's is returned."""
    own = structure.plan.households
    infants = structure.noted_people(world, "lone births")
    if not (own.leaving_home or own.pairing or own.parting):
        return pace
    people, pools = structure.people(world), structure.pools(world, "household")
    most = min(_SLOWEST * max(pace, 1 / pace), _FASTEST)
    events = _possible(structure, world, infants, years, most)
    area = structure.plan.demography.area_of_region[people.region[events.mover]]
    households, residents = count_households(structure, pools)
    wanted = residents / target_sizes(structure, world.time) - households
    making, ending = (
        np.bincount(area, events.gain == gain, len(wanted)) / most + 1e-9 for gain in (1, -1)
    )
    paces = (wanted + np.sqrt(wanted**2 + 4 * making * ending)) / (2 * making)
    paces = np.clip(paces, 1 / _FASTEST**2, _FASTEST**2)
    happening = np.flatnonzero(events.level < paces[area] ** events.gain)
    happening = happening[np.argsort(people.key[events.mover[happening]])]
    _carry_out(structure, world, _one_per_household(people, events, happening))
    _name_fathers(people, world, infants)
    return float(np.exp(np.log(paces) @ residents / max(residents.sum(), 1)))


def _possible(
    structure: Structure, world: World, infants: Integers, years: float, most: float
) -> _Events:
    """What would happen at `most` times the rates."""
    own, people = structure.plan.households, structure.people(world)
    pools = structure.pools(world, "household")
    leaving, pairing, parting = (
        np.minimum(rate * years * most * by_age, 0.5)
        for rate, by_age in (
            (own.leaving_home, _LEAVING),
            (own.pairing, _PAIRING),
            (own.parting, _PARTING),
        )
    )
    chance = np.tile(np.maximum(leaving + pairing, parting), (len(structure.census), 2, 1))
    rows, (_, sex, age), numbers = sample(structure, world, "family life", chance)
    partnered = living_together(people, rows, people.partner[rows])
    parts = partnered & (sex == MALE) & (numbers < parting[age])
    leaves = ~partnered & (numbers < leaving[age])
    seeks = ~partnered & ~leaves & (numbers < (leaving + pairing)[age])
    leaves[leaves] = _shares_home(people, pools, rows[leaves], world.time)

    mothers = people.mother[infants]
    mothers = np.unique(mothers[living_together(people, infants, mothers)])
    keen = world.uniform("father", people.key[mothers], world.date.toordinal())[: len(mothers)]
    mothers = mothers[
        (keen < _NEW_MOTHERS_PAIRING * (own.pairing > 0))
        & (world.time - people.birth[mothers] >= ADULT_AGE)
        & ~living_together(people, mothers, people.partner[mothers])
    ]
    seeks[seeks] = ~np.isin(rows[seeks], mothers)
    seekers = np.append(rows[seeks], mothers)
    levels = (numbers[seeks] - leaving[age[seeks]]) / pairing[age[seeks]] * most
    women, men = _paired(world, people, seekers)
    levels = np.append(levels, np.zeros(len(mothers)))[women]
    women, men = seekers[women], seekers[men]
    hers, his = (_shares_home(people, pools, part, world.time) for part in (women, men))
    # The one who lives with other adults moves. If both do, they find a home of their own.
    pairs = np.where(hers, women, men), np.where(hers, men, women)

    counts = leaves.sum(), parts.sum(), len(women)
    return _Events(
        np.concatenate([rows[leaves], rows[parts], pairs[0]]),
        np.concatenate([np.full(counts[0], NONE), people.partner[rows[parts]], pairs[1]]),
        np.repeat([_LEAVE, _PART, _PAIR], counts),
        np.append(np.ones(counts[0] + counts[1], np.int64), hers.astype(np.int64) + his - 1),
        np.concatenate(
            [
                numbers[leaves] / leaving[age[leaves]] * most,
                numbers[parts] / parting[age[parts]] * most,
                levels,
            ]
        ),
    )


def _shares_home(people: People, pools: Pools, rows: Integers, time: float) -> Array:
    """Whether an adult lives with another, who would be the second eldest at least."""
    households = people.household[rows]
    several = pools.sizes[households] > 1
    second = pools.members[pools.starts[households] + several]
    return np.asarray(several & (time - people.birth[second] >= ADULT_AGE))


def _paired(world: World, people: People, rows: Integers) -> tuple[Integers, Integers]:
    """The positions of women and of their men, near in age and from other families."""
    keys, sex = people.key[rows], people.sex[rows]
    play = world.uniform("age play", keys, world.date.toordinal())[: len(rows)] - 0.5
    born = people.birth[rows] + COUPLE_GAP * (sex == MALE) + 2 * _AGE_PLAY * play * np.abs(2 * play)
    order = np.argsort(people.region[rows] * 1e4 + born)
    pairs = np.empty((2, len(rows)), np.int64)
    count = _pair_neighbours((people.region[rows] * 1e4 + born)[order], sex[order], pairs)
    women, men = order[pairs[FEMALE, :count]], order[pairs[MALE, :count]]
    her, him = rows[women], rows[men]
    strangers = people.household[her] != people.household[him]
    for parents in (people.mother, people.father):
        strangers &= (parents[her] != parents[him]) | (parents[her] == NONE)
    return women[strangers], men[strangers]


@kernel
def _pair_neighbours(places: Floats, sex: Array, pairs: Integers) -> int:
    waiting, top, count = np.empty(len(places), np.int64), 0, 0
    for person in range(len(places)):
        if top and places[person] - places[waiting[top - 1]] > _AGE_PLAY:
            top = 0
        if top and sex[waiting[top - 1]] != sex[person]:
            top -= 1
            pairs[sex[person], count], pairs[1 - sex[person], count] = person, waiting[top]
            count += 1
        else:
            waiting[top] = person
            top += 1
    return count


def _one_per_household(people: People, events: _Events, chosen: Integers) -> _Events:
    """Each event was judged by the households as they stand, so only the first in each holds."""
    mover, other = events.mover[chosen], events.other[chosen]
    touched = people.household[np.column_stack([mover, np.where(other == NONE, mover, other)])]
    _, first, place = np.unique(touched.ravel(), return_index=True, return_inverse=True)
    own = (first[place] // 2).reshape(-1, 2) == np.arange(len(chosen))[:, None]
    return _Events._make(values[chosen[own.all(axis=1)]] for values in events)


def _carry_out(structure: Structure, world: World, events: _Events) -> None:
    people, pools = structure.people(world), structure.pools(world, "household")
    mover, other, kind, gain, _ = events
    for which, name in enumerate(EVENTS):
        world.at_rows(mover[kind == which]).record(name)
        world.at_rows(other[(kind == which) & (other != NONE)]).record(name)
    link(world, "partner", np.append(mover[kind == _PART], other[kind == _PART]), None)
    for one, two in ((mover, other), (other, mover)):
        link(world, "partner", one[kind == _PAIR], two[kind == _PAIR])
    homes = people.household[other].astype(np.int64)
    founders = mover[gain == 1]
    homes[gain == 1] = structure.open_households(
        world, people.region[founders], people.key[founders]
    )
    both = (kind == _PAIR) & (gain == 1)
    rows, owners = families_of(people, pools, np.append(mover, other[both]), world.time)
    structure.rehouse(world, rows, np.append(homes, homes[both])[owners])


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
