"""Everything that a society holds, and the few changes that can be made to it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from populace.demography.moves import sum_by
from populace.geography.residences import NEW_HOME
from populace.interface import PRESENT, Array, Floats, Group, Integers, World
from populace.model.ages import AGES
from populace.society.activities.day_pools import DayPools
from populace.society.activities.jobs import Jobs
from populace.society.activities.participation import Activities
from populace.society.activities.venues import Venues, most_sites
from populace.society.grouping import NONE, distinct
from populace.society.households.affinity import affinity_of
from populace.society.households.dwellings import Dwellings
from populace.society.households.kinship import LINKS, People, read_links
from populace.society.households.targets import SizeTargets
from populace.society.plan import LEVELS, VENUES, Plan, Sites
from populace.society.pools import Membership, Pools

AT_ONCE = 1 << 18


class SocietyState:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.affinity = affinity_of(plan.demography)
        self.activities = Activities(plan)
        self.dwellings = Dwellings(plan)
        self.day = DayPools()
        self.jobs = Jobs(plan, self.day)
        self.venues: dict[str, Venues] = {}
        self.memberships = {"household": Membership("household"), "day": Membership("day_pool")}
        counts = {name: most_sites(plan, plan.venues[name]) for name in VENUES}
        for name, count in (counts | ({"bus": plan.buses.lines} if plan.buses else {})).items():
            self.memberships[name] = Membership(name, np.int16 if count < 2**15 else np.int32)
        self.rows_in_use = 0
        self.size_targets: SizeTargets
        """Known once there is a first society."""
        self.holds_distribution = plan.households.hold == "distribution"
        self.census: Floats = np.zeros(0)
        """Agents by area, sex and age, on the last 1 January."""
        self._notes: defaultdict[str, list[Array]] = defaultdict(list)

    def people(self, world: World) -> People:
        """Valid until somebody is added."""
        return People._make(world.column(name)[: self.rows_in_use] for name in People._fields)

    def everyone(self, world: World) -> Iterator[Integers]:
        """The rows of the living, a part at a time."""
        status = world.column("status")
        for first in range(0, self.rows_in_use, AT_ONCE):
            yield first + np.flatnonzero(status[first : first + AT_ONCE] == PRESENT)

    def pools(self, world: World, name: str) -> Pools:
        if name == "bus" and self.plan.buses:
            count = self.plan.buses.lines
        elif name in VENUES:
            count = len(self.venues[name])
        else:
            count = len(self.dwellings if name == "household" else self.day)
        return self.memberships[name].pools(world, count, self.rows_in_use)

    def add_venues(self, name: str, sites: Sites) -> None:
        plan = self.plan
        venue = plan.venues[name] if name in VENUES else plan.levels[LEVELS.index(name)].venue
        self.venues[name] = Venues(sites, venue.radius_km)

    def take_census(self, world: World) -> None:
        demography, counted = self.plan.demography, world.census()
        self.census = np.zeros((len(demography.areas), 2, AGES))
        by_area = sum_by(
            counted[..., :AGES].astype(float), demography.area_of_region, len(self.census)
        )
        self.census[..., : counted.shape[-1]] = by_area

    def note(self, matter: str, numbers: Array) -> None:
        """Rows or households to see to when the month closes."""
        self._notes[matter].append(numbers.astype(np.int32))

    def noted(self, matter: str) -> Integers:
        """Takes the notes on a matter: each number once, and in rising order."""
        numbers = np.concatenate([np.zeros(0, np.int32), *self._notes.pop(matter, ())])
        return distinct(numbers).astype(np.int64)

    def noted_people(self, world: World, matter: str) -> Integers:
        """Those who are still here."""
        rows = self.noted(matter)
        return np.asarray(rows[world.column("status")[rows] == PRESENT])

    def open_households(self, world: World, regions: Array, keys: Array) -> Integers:
        """They must be moved into before any more are opened."""
        numbers = world.uniform("home", keys, np.float64(world.time).view(np.int64))[: len(keys)]
        return self.dwellings.open(regions, numbers, self.pools(world, "household").sizes)

    def rehouse(self, world: World, rows: Integers, households: Array) -> None:
        order = np.argsort(rows)  # Neighbouring rows share the processor's caches.
        rows, households = rows[order], households[order]
        people, regions = world.at_rows(rows), self.dwellings.region[households]
        staying = regions == people.region
        self.note("lessened", people["household"])
        self.memberships["household"].assign(people, households)
        self.note("relocated", rows)
        people[staying].record(NEW_HOME)
        if not staying.all():
            people[~staying].move_to(regions[~staying])

    def set_day(self, people: Group, pools: ArrayLike) -> None:
        self.count_out(people)
        self.memberships["day"].assign(people, pools)
        taken = np.broadcast_to(pools, len(people))
        np.add.at(self.day.sizes, taken[taken != NONE], np.int32(1))

    def count_out(self, people: Group) -> None:
        pools = people["day_pool"]
        np.subtract.at(self.day.sizes, pools[pools != NONE], np.int32(1))

    def link_by_age(self, world: World, households: Array) -> None:
        """Sets parents and partners in households whose members have none yet."""
        people, pools = self.people(world), self.pools(world, "household")
        read = partial(read_links, people, pools, affinity=self.affinity, time=world.time)
        for first in range(0, len(households), AT_ONCE // 2):
            parts = np.array_split(households[first : first + AT_ONCE // 2], world.threads)
            for rows, links in world.map(read, parts):
                for name, targets in zip(LINKS, links, strict=True):
                    link(world, name, rows[targets != NONE], targets[targets != NONE])

    def save(self) -> dict[str, Array]:
        jobs = np.array([self.jobs.scale_km, self.jobs.workers_at_start])
        arrays = {
            "jobs": jobs,
            "size_at_start": self.size_targets.first_means,
            "census": self.census,
        }
        arrays |= {f"home_{name}": getattr(self.dwellings, name) for name in Dwellings.FIELDS}
        arrays |= {f"day_{name}": getattr(self.day, name) for name in DayPools.FIELDS}
        for name, venues in self.venues.items():
            arrays |= {f"{name}_{field}": its for field, its in venues.sites._asdict().items()}
        return arrays | {f"note_{name}": np.concatenate(its) for name, its in self._notes.items()}

    def restore(self, world: World, arrays: Mapping[str, Array]) -> None:
        own = {name: np.array(values) for name, values in arrays.items()}
        self.rows_in_use = int(np.flatnonzero(world.column("status")).max(initial=NONE)) + 1
        self.jobs.scale_km, self.jobs.workers_at_start = float(own["jobs"][0]), int(own["jobs"][1])
        self.census, self.size_targets.first_means = own["census"], own["size_at_start"]
        for name in Dwellings.FIELDS:
            setattr(self.dwellings, name, own[f"home_{name}"])
        for name in DayPools.FIELDS:
            setattr(self.day, name, own[f"day_{name}"])
        for name in (*LEVELS, *VENUES):
            self.add_venues(name, Sites._make(own[f"{name}_{field}"] for field in Sites._fields))
        for name, numbers in own.items():
            if name.startswith("note_"):
                self.note(name.removeprefix("note_"), numbers)


def by_key(world: World, rows: Integers) -> Integers:
    return rows[np.argsort(world.column("key")[rows])]


def link(world: World, name: str, rows: Array, targets: Array | None) -> None:
    if len(rows):
        world.at_rows(rows)[name] = None if targets is None else world.at_rows(targets)
