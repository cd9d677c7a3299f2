"""The rates say how many leave, and households decide who.

A hazard of leaving does not remove the person whom it strikes. It adds one to what their area, sex
and age owe. When the month closes, families pay: first those of children, then couples and
single people. A family may overdraw an age a little, and later months make up for it.
"""

import datetime
from collections.abc import Callable, Iterator

import numpy as np

from populace.interface import (
    PRESENT,
    Array,
    Flags,
    Floats,
    Group,
    Integers,
    World,
    kernel,
    uncounted,
)
from populace.model.ages import AGES
from populace.society.grouping import NONE
from populace.society.households.kinship import People, gather_family, lives_with, living_together
from populace.society.plan import ADULT_AGE
from populace.society.pools import Pools
from populace.society.sampling import sample
from populace.society.state import SocietyState, by_key, link

MOVE, ARRIVAL = "move_out", "move_in"
Destinations = Callable[[int, Array, Integers, Integers, Callable[[str], Floats]], Integers]
"""As `Movers.destinations`."""

_BAND_OF_AGE = np.searchsorted([5, 10, 15, ADULT_AGE, *range(20, 91, 5)], np.arange(AGES), "right")
_FIRST_AGES = np.flatnonzero(np.diff(_BAND_OF_AGE, prepend=-1))
_OVERDRAFT = 2
_ASKED_PER_PLACE, _ASKED_BESIDES = 3, 3
_DESTINATIONS_OFFERED = 6
_NEGLIGIBLE = 2e-5  # Smaller arrears, as a share of everyone, can wait for the last call.


class Departures:
    def __init__(self, state: SocietyState) -> None:
        self._state = state
        self._areas = state.plan.demography.area_of_region
        self._shape = len(state.plan.demography.areas), 2, AGES
        self.owed: dict[str, Integers] = {}
        """By event: the people that each area, sex and age has yet to send, or to take in."""
        self.destinations: Destinations | None = None

    def open_account(self, event: str) -> None:
        self.owed[event] = np.zeros(self._shape, np.int64)

    def charge(self, event: str, people: Group, region: Array) -> None:
        cells = self._areas[region], people.sex, np.minimum(people.age, AGES - 1)
        np.add.at(self.owed[event], cells, 1)
        if event != ARRIVAL:
            self._state.note(f"struck by {event}", people.rows)

    def pay(self, world: World, *, widely: bool, last_call: bool) -> None:
        """Those who were struck are asked first, and then, `widely`, others of their kind.

        On the `last_call` of a year, even a child goes alone if no family has been found.
        """
        state, events = self._state, sorted(self.owed.keys() - {ARRIVAL})
        asked = {
            event: by_key(world, state.noted_people(world, f"struck by {event}"))
            for event in events
        }
        arrears = sum(np.maximum(self.owed[event], 0).sum() for event in events)
        if widely and arrears > (0 if last_call else _NEGLIGIBLE * len(world)):
            for event, others in zip(events, self._others(world, events), strict=True):
                asked[event] = np.append(asked[event], others)
        for event, rows in asked.items():
            if len(rows):
                self._send(world, event, rows, turns=2 + widely + last_call)

    def _others(self, world: World, events: list[str]) -> Iterator[Integers]:
        """For each event, several people at random for each place that is owed."""
        people, owed = self._state.people(world), np.array([self.owed[its] for its in events])
        wanted = np.where(owed > 0, _ASKED_PER_PLACE * owed + _ASKED_BESIDES, 0)
        chances = wanted / np.maximum(np.maximum(self._state.census, wanted.sum(axis=0)), 1)
        rows, numbers = sample(world, people, "leaving", chances.sum(axis=0).max(axis=0))
        cells = self._cells(world, people, rows)
        for chance in chances:
            share = chance[cells]
            own = np.flatnonzero((numbers >= 0) & (numbers < share))
            yield rows[own[np.argsort(numbers[own] / share[own])]]
            numbers = numbers - share

    def _cells(self, world: World, people: People, rows: Integers) -> tuple[Integers, ...]:
        ages = np.minimum(world.time - people.birth[rows], AGES - 1).astype(np.int64)
        return self._areas[people.region[rows]], people.sex[rows].astype(np.int64), ages

    def _send(self, world: World, event: str, asked: Integers, turns: int) -> None:
        state, owed = self._state, self.owed[event]
        people, pools = state.people(world), state.pools(world, "household")
        asked = asked[people.status[asked] == PRESENT]
        households = people.household[asked]
        asked, households = asked[households != NONE], households[households != NONE]
        rows = np.empty(int(pools.sizes[households].sum()), np.int64)
        ends = np.zeros(len(asked) + 1, np.int64)
        taken = np.zeros(len(pools.sizes), bool)
        account = owed, np.add.reduceat(owed, _FIRST_AGES, axis=2), _BAND_OF_AGE
        facts = np.column_stack([asked, households, *self._cells(world, people, asked)])
        count = _choose(
            people,
            pools,
            *account,
            owed.sum(axis=(1, 2)),
            facts,
            world.time,
            turns,
            taken,
            rows,
            ends,
        )
        rows, ends = rows[: ends[count]], ends[: count + 1]
        if event != MOVE:
            world.at_rows(np.sort(rows)).remove(event)
        elif count:
            self._move(world, people, rows, ends)

    def _move(self, world: World, people: People, rows: Integers, ends: Integers) -> None:
        assert self.destinations is not None
        _, sexes, ages = self._cells(world, people, rows)
        heads = np.repeat(ends[:-1], _DESTINATIONS_OFFERED)
        offer = np.tile(np.arange(_DESTINATIONS_OFFERED), len(ends) - 1)

        def draw(purpose: str) -> Floats:
            return world.uniform(f"{purpose} {world.date}", people.key[rows[heads]], offer)

        year = (world.date - datetime.timedelta(1)).year
        offers = self.destinations(
            year, people.region[rows[heads]], sexes[heads], ages[heads], draw
        )
        owed, regions = self.owed[ARRIVAL], np.empty(len(ends) - 1, np.int64)
        account = owed, np.add.reduceat(owed, _FIRST_AGES, axis=2), _BAND_OF_AGE
        _direct(offers.reshape(len(regions), -1), self._areas, *account, sexes, ages, ends, regions)
        together = living_together(people, rows, people.partner[rows])
        homes = self._state.open_households(world, regions, people.key[rows[ends[:-1]]])
        self._state.rehouse(world, rows, np.repeat(homes, np.diff(ends)))
        parted = rows[together & ~living_together(people, rows, people.partner[rows])]
        link(world, "partner", np.append(parted, people.partner[parted]), None)
        self._state.note("lessened", homes)


@uncounted
def _choose(
    people: People,
    pools: Pools,
    owed: Integers,
    owed_by_band: Integers,
    band_of_age: Integers,
    owed_by_area: Integers,
    asked: Integers,
    time: float,
    turns: int,
    taken: Flags,
    rows: Integers,
    ends: Integers,
) -> int:
    """Writes the families who leave, end to end, and returns their number.

    The turns are for: children with their family; adults with theirs; either without the
    partner; and anyone alone. The last two are only for arrears that the first two have left.
    """
    birth, sex, status, household = people.birth, people.sex, people.status, people.household
    count = 0
    for turn in range(turns):
        for case in range(len(asked)):
            row, home, area = asked[case, 0], asked[case, 1], asked[case, 2]
            own_sex, age = asked[case, 3], asked[case, 4]
            minor, arrears = age < ADULT_AGE, _OVERDRAFT if turn >= 2 else 0
            if (turn < 2 and minor != (turn == 0)) or owed[area, own_sex, age] < 1:
                continue
            if owed_by_band[area, own_sex, band_of_age[age]] <= arrears or taken[home]:
                continue
            head, first = row, ends[count]
            if minor and turn < 3:
                head = people.mother[row]
                if not lives_with(status, household, row, head):
                    head = people.father[row]
                if not lives_with(status, household, row, head):
                    head = pools.members[pools.starts[home]]
            rows[first], size = row, 1
            if turn < 3:
                size = gather_family(people, pools, head, time, turn < 2, rows, first)
            # Only children may overdraw: adults have others of their age who could go instead.
            floor = -_OVERDRAFT if minor else 0
            fitting, included = owed_by_area[area] - size >= -1, False
            for place in range(first, first + size):
                member = rows[place]
                its = min(int(time - birth[member]), AGES - 1)
                owed[area, sex[member], its] -= 1
                owed_by_band[area, sex[member], band_of_age[its]] -= 1
                fitting &= owed_by_band[area, sex[member], band_of_age[its]] >= floor
                fitting &= owed[area, sex[member], its] >= -_OVERDRAFT
                included |= member == row
            if fitting and included:
                taken[home] = True
                owed_by_area[area] -= size
                count += 1
                ends[count] = first + size
                continue
            for place in range(first, first + size):
                member = rows[place]
                its = min(int(time - birth[member]), AGES - 1)
                owed[area, sex[member], its] += 1
                owed_by_band[area, sex[member], band_of_age[its]] += 1
    return count


@kernel
def _direct(
    offers: Integers,
    areas: Integers,
    owed: Integers,
    owed_by_band: Integers,
    band_of_age: Integers,
    sexes: Integers,
    ages: Integers,
    ends: Integers,
    regions: Integers,
) -> None:
    """A family takes the first offer whose area has yet to take in its like, or else the best."""
    for family in range(len(regions)):
        best = -np.inf
        for region in offers[family]:
            area, score, welcome = areas[region], 0.0, True
            for member in range(ends[family], ends[family + 1]):
                exact = owed[area, sexes[member], ages[member]]
                alike = owed_by_band[area, sexes[member], band_of_age[ages[member]]]
                score += exact + alike
                welcome &= exact > 0 and alike > 0
            if welcome or score > best:
                best, regions[family] = score, region
            if welcome:
                break
        for member in range(ends[family], ends[family + 1]):
            owed[areas[regions[family]], sexes[member], ages[member]] -= 1
            owed_by_band[areas[regions[family]], sexes[member], band_of_age[ages[member]]] -= 1
