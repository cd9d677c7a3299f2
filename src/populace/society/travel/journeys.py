"""Long-distance travel between large cities, after Rakowski and others (2010).

A day's journeys are a function of the date and of who lives where, so nothing is stored, and
they cost nothing on days when nobody asks for them. All legs of a journey fall on one day.
"""

import datetime
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from populace.geography import earth
from populace.interface import Array, Floats, Integers, Keys, World, draw, kernel, randomness, unit
from populace.society.activities.site_choice import SiteChoice
from populace.society.plan import Cities, TravelPlan
from populace.society.pools import Pools
from populace.society.state import SocietyState

_SURVEYED_HOUSEHOLDS = 200_000


class Legs(NamedTuple):
    """Each of `groups` rides from city `origin` to `destination`. A transfer starts a new leg."""

    groups: Pools
    origin: Integers
    destination: Integers
    travellers: Integers
    """The rows of those who set out, each once."""


def next_cities(cities: Cities) -> Integers:
    """By city and goal, the next city on the way. An edge costs its length over its end's size."""
    from scipy.sparse.csgraph import dijkstra
    from scipy.spatial.distance import cdist

    points = earth.in_space(cities.lon, cities.lat)
    costs = (cdist(points, points) + 0.1) * (cities.population.max() / cities.population)
    # Searching back from each goal makes the predecessor the next step forwards.
    before = dijkstra(costs.T, return_predecessors=True)[1]
    return np.ascontiguousarray(before.T, np.int64)


class Travel:
    def __init__(self, plan: TravelPlan) -> None:
        self._plan = plan
        cities = plan.cities
        self._next = next_cities(cities)
        self._reach = SiteChoice(
            cities.lon, cities.lat, cities.population, np.zeros(len(cities.lon), int)
        )
        self._catchments: Floats = np.zeros(0)
        self._stream = np.uint64(0)

    def survey(self, state: SocietyState, world: World) -> None:
        """How many live nearest to each city, which is how often it is a goal."""
        sizes = state.pools(world, "household").sizes
        households = np.arange(0, len(sizes), len(sizes) // _SURVEYED_HOUSEHOLDS + 1)
        nearest = self._nearest(state, households)
        self._catchments = np.asarray(
            np.bincount(nearest, sizes[households], len(self._next)) + 1e-6
        )
        self._stream = world.stream("travel")

    def on(self, state: SocietyState, world: World, date: datetime.date) -> Legs:
        people, pools = state.people(world), state.pools(world, "household")
        today = randomness.derive_keys(date.toordinal(), self._stream)[0]
        rows = _setting_out(pools, self._plan.share, today)
        keys = randomness.derive_keys(people.key[rows], today)[: len(rows)]
        origin = self._nearest(state, people.household[rows])
        ends, own = np.cumsum(self._catchments), self._catchments[origin]
        point = randomness.uniform(keys, np.uint64(1))[: len(rows)] * (ends[-1] - own)
        goal = ends[:-1].searchsorted(
            np.where(point < ends[origin] - own, point, point + own), "right"
        )
        riders, starts, stops = self._legs(origin, goal, keys)
        lots = randomness.uniform(keys[riders], np.uint64(2), starts)[: len(riders)]
        order = np.lexsort((lots, stops, starts))
        sizes = np.zeros(len(order), np.int32)
        routes = (starts * len(ends) + stops)[order]
        sizes = sizes[: _bundle(routes, self._plan.group_size, today, sizes)]
        firsts, members = np.cumsum(sizes, dtype=np.int32) - sizes, rows[riders[order]]
        group = np.repeat(np.arange(len(sizes)), sizes)
        members = members[np.lexsort((people.key[members], people.birth[members], group))]
        groups = Pools(firsts, sizes, members.astype(np.int32))
        return Legs(groups, starts[order][firsts], stops[order][firsts], rows)

    def save(self) -> dict[str, Array]:
        return {"catchments": self._catchments}

    def restore(self, state: SocietyState, world: World, arrays: Mapping[str, Array]) -> None:
        self.survey(state, world)
        if len(arrays.get("catchments", ())) == len(self._catchments):
            self._catchments = arrays["catchments"]

    def _nearest(self, state: SocietyState, households: Array) -> Integers:
        homes = state.dwellings.lon[households], state.dwellings.lat[households]
        return self._reach.nearest(*homes, households.astype(np.uint64))

    def _legs(self, origin: Integers, goal: Integers, keys: Keys) -> tuple[Integers, ...]:
        """Each leg ends in one of the cities still ahead, drawn by population."""
        population = self._plan.cities.population
        riders, legs = np.arange(len(origin)), [np.zeros((3, 0), np.int64)]
        while len(riders := riders[origin[riders] != goal[riders]]):
            city, stop, passed = origin[riders], origin[riders], np.zeros(len(riders))
            while len(going := np.flatnonzero(city != goal[riders])):
                ahead = city[going] = self._next[city[going], goal[riders[going]]]
                passed[going] += population[ahead]
                number = randomness.uniform(keys[riders[going]], np.uint64(3 + len(legs)), ahead)
                stop[going] = np.where(
                    number * passed[going] < population[ahead], ahead, stop[going]
                )
            legs.append(np.stack([riders, origin[riders], stop]))
            origin = origin.copy()
            origin[riders] = stop
        return tuple(np.concatenate(legs, axis=1))


def _setting_out(pools: Pools, share: float, key: np.uint64) -> Integers:
    """Independent trials for everyone, by jumping from one success to the next.

    The trials are for as many places in each household as the largest has members.
    """
    width = int(pools.sizes.max(initial=1))
    trials = width * len(pools.sizes)
    count = int(trials * share + 10 * math.sqrt(trials * share) + 20)
    gaps = np.log(randomness.uniform(key, np.uint64(0), np.arange(count))) / math.log1p(-share)
    places = np.cumsum(np.minimum(gaps, trials).astype(np.int64) + 1) - 1
    households, seats = np.divmod(places[places < trials], width)
    filled = seats < pools.sizes[households]
    return np.asarray(pools.members[pools.starts[households[filled]] + seats[filled]], np.int64)


@kernel
def _bundle(routes: Integers, largest: int, key: np.uint64, sizes: Array) -> int:
    groups, room = 0, 0
    for rider in range(len(routes)):
        if not room or routes[rider] != routes[rider - 1]:
            room = 1 + int(unit(draw(key, np.uint64(4), rider)) * largest)
            groups += 1
        sizes[groups - 1] += 1
        room -= 1
    return groups
