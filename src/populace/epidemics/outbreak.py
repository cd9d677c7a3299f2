"""One disease in a run: its cases, and the work of a day on them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from populace.demography.inputs import AGES
from populace.engine import randomness
from populace.engine.arrays import Array, Flags, Floats, Integers
from populace.engine.group import Group
from populace.engine.model import Model
from populace.engine.people import PRESENT
from populace.engine.world import World
from populace.epidemics import progression, spread
from populace.epidemics.course import DEAD, FIRST, RECOVERED, SUSCEPTIBLE
from populace.epidemics.immunity import States
from populace.epidemics.inputs import HOUSEHOLD, SEED, VISIT, Disease, Grouping
from populace.epidemics.meeting import Contacts, Day, Meet
from populace.epidemics.policies import Policies
from populace.epidemics.records import (
    CASE,
    CHANGE,
    CONTACT,
    among,
    as_columns,
    chosen,
    chunks,
    copied,
    from_columns,
    joined,
    packed,
)
from populace.epidemics.seeding import Seeding
from populace.epidemics.tallies import Tallies


class Surroundings(NamedTuple):
    """What a day holds beside the disease itself."""

    day: Day
    has_gaps: bool
    """Whether the pools may still hold people who have left."""
    entrants: Integers
    """The rows of those who entered during the day, in rising order."""
    entered: Floats
    """The fraction of the day at which each did."""
    elsewhere: Array | None
    """By row, the chance of staying at home for quarantine or another disease."""
    staying: Array | None
    """The same with this disease's own ill, if the contacts need that."""


class Outbreak:
    def __init__(
        self, number: int, disease: Disease, contacts: Contacts, policies: Policies, cells: Grouping
    ) -> None:
        self.disease, self._number = disease, number
        self.states = States(disease)
        self.transmission = disease.transmission
        self.cases: Array = np.empty(0, CASE)
        self._room = self.cases
        self._contacts, self._policies = contacts, policies
        self._seeding = Seeding(disease, self._can_be_seeded)
        self._tallies = Tallies(number, disease.course, cells)
        self._infections = f"{disease.name}_infections"
        self._varies_by_age = bool((disease.susceptibility != 1).any())

    def declare(self, model: Model) -> None:
        self.states.declare(model)
        model.column(self._infections, np.uint8)
        self._tallies.begin((model.end - model.start).days)

    def drop_leavers(self) -> None:
        if self.states.left:
            # The day's walk through the cases drops those whose course has ended.
            self.cases["stage"][among(self.cases["row"], np.concatenate(self.states.left))] = DEAD
            self.states.left = []

    def work_out(self, world: World, around: Surroundings) -> tuple[Array, Array]:
        """The infections and changes of the closing day. The columns still show its dawn."""
        self._world, self._around, self._meet = world, around, None
        seeds = self._seeding.contacts(world, around.day.number)
        if not len(self.cases) and not len(seeds):
            return seeds, np.empty(0, CHANGE)
        self._meet = self._meeting()
        done = world.map(self._advance, chunks(self.cases))
        contacts = joined([seeds, *(part.contacts for part in done)], CONTACT)
        infections, fresh = spread.settle(contacts, self._follow)
        self.cases, self._room = packed([*(part.cases for part in done), fresh.cases], self._room)
        return infections, joined([fresh.changes, *(part.changes for part in done)], CHANGE)

    def apply(self, world: World, day: Day, infections: Array, changes: Array) -> Array:
        """Write the day into the columns and the results. Returns the rows of those who die."""
        date, states = np.datetime64(day.date), self.states
        begun = changes[: len(infections)]
        flows = self._tallies.count(world, date, infections["setting"], begun, changes, self.cases)
        states.totals += flows.sum(axis=0) - flows.sum(axis=1)
        reinfections = self._record(world, date, infections) if len(infections) else 0
        if len(changes):
            # Somebody's changes are in order, and of several writes to a row the last one holds.
            world.at_rows(changes["row"])[states.column] = changes["after"]
        if self.disease.waning is not None:
            recovered = chosen(changes, changes["after"] == RECOVERED)
            states.start_waning(
                world.at_rows(recovered["row"], distinct=True), 1 - recovered["time"]
            )
        self._tallies.add_day(day.number, flows, states.totals, reinfections)
        return np.asarray(
            changes["row"][changes["after"] == DEAD] if flows[:, DEAD].any() else [], int
        )

    def report(self, world: World) -> None:
        first = self.disease.first_day
        unfinished = self.cases["began"][self.cases["stage"] >= FIRST]
        self._tallies.report(world, first, unfinished, self.transmission or 0.0)

    def save(self) -> dict[str, Array]:
        name, found = self.disease.name, (self.transmission, self.disease.r0)
        self.drop_leavers()
        return {
            **as_columns(self.cases, f"{name}.cases"),
            **self._seeding.save(),
            f"{name}.totals": np.append(self.states.totals, self.states.started),
            f"{name}.days": self._tallies.days,
            f"{name}.found": np.array(found, np.float64),
        }

    def restore(self, arrays: Mapping[str, Array]) -> None:
        name = self.disease.name
        if f"{name}.totals" not in arrays:
            self.states.started = False
            return
        self.cases = from_columns(arrays, f"{name}.cases", CASE)
        self._seeding.restore(arrays)
        self.states.totals[:] = arrays[f"{name}.totals"][:-1]
        self.states.started = bool(arrays[f"{name}.totals"][-1])
        days = arrays[f"{name}.days"][: len(self._tallies.days)]
        self._tallies.days[: len(days)] = days
        transmission, r0 = arrays[f"{name}.found"].tolist()
        if self.transmission is None and r0 == self.disease.r0 and not np.isnan(transmission):
            self.transmission = transmission

    def _meeting(self) -> Meet:
        world, around = self._world, self._around
        state = world.column(self.states.column)
        return self._contacts.on(world, around.day, self.disease, state, around.staying)

    def _advance(self, cases: Array, since: Floats | None = None) -> spread.Fresh:
        disease, around = self.disease, self._around
        cases, changes, spells = progression.advance(
            cases, since, around.day.number, disease.course.paths, self._policies.staying(disease)
        )
        if not len(spells):
            return spread.Fresh(cases, changes, np.empty(0, CONTACT))
        if around.elsewhere is not None:
            spells["staying"] = np.maximum(spells["staying"], around.elsewhere[spells["row"]])
            spells = chosen(spells, spells["staying"] < progression.IN_HOSPITAL)
        assert self._meet is not None
        assert self.transmission is not None
        transmission = self.transmission * disease.season(around.day.date)
        contacts = self._meet(spells, transmission)
        return spread.Fresh(cases, changes, self._sieve(contacts, transmission))

    def _sieve(self, contacts: Array, transmission: float) -> Array:
        """The contacts that get past the policies and the target's own circumstances."""
        if not len(contacts):
            return contacts
        world, around = self._world, self._around
        share = self._policies.let_through(world, self.disease.name, contacts)
        hindered = np.ndim(share) or self._varies_by_age or around.elsewhere is not None
        if not (hindered or around.has_gaps or len(around.entrants)):
            return copied(contacts)
        rows = contacts["target"].astype(np.int64)
        if self._varies_by_age:
            ages = np.minimum(world.time - world.column("birth").take(rows), AGES - 1)
            share = share * self.disease.susceptibility[ages.astype(np.int64)]
        if around.elsewhere is not None:
            staying, setting = around.elsewhere.take(rows), contacts["setting"]
            at_home = (setting == HOUSEHOLD) | (setting == VISIT)
            share = share * np.where(at_home, staying < progression.IN_HOSPITAL, 1 - staying)
        passes = contacts["level"] < transmission * share
        if around.has_gaps:
            passes &= world.column("status").take(rows) == PRESENT
        if len(around.entrants):
            late = among(rows, around.entrants)
            entered = around.entered[around.entrants.searchsorted(rows[late])]
            passes[late] &= entered < contacts["time"][late]
        return chosen(contacts, passes)

    def _follow(self, infections: Array) -> spread.Fresh:
        done = self._world.map(self._begin, chunks(infections))
        return spread.Fresh(
            joined([part.cases for _, part in done], CASE),
            joined([*(begun for begun, _ in done), *(part.changes for _, part in done)], CHANGE),
            joined([part.contacts for _, part in done], CONTACT),
        )

    def _begin(self, infections: Array) -> tuple[Array, spread.Fresh]:
        rows, times = infections["target"].astype(np.int64), infections["time"].copy()
        world = self._world
        keys = randomness.derive_keys(
            world.column("key").take(rows),
            world.stream(self.disease.name),
            world.column(self._infections).take(rows),
        )
        persons = progression.Persons(world.column("birth"), world.column("region"), world.time)
        day, paths = self._around.day.number, self.disease.course.paths
        cases, begun = progression.begin(rows, keys, times, day, persons, paths)
        return begun, self._advance(cases, times)

    def _can_be_seeded(self, people: Group) -> Flags:
        protection = self._policies.unprotected(self._world, self.disease.name, people.rows)
        flags: Flags = (people[self.states.column] == SUSCEPTIBLE) & (np.asarray(protection) > 0)
        return flags & ~np.isin(people.rows, self._around.entrants)

    def _record(self, world: World, date: np.datetime64, infections: Array) -> int:
        people = world.at_rows(infections["target"], distinct=True)
        caught = infections["setting"] != SEED
        earlier = people[self._infections]
        people[self._infections] = earlier % 255 + 1
        self._tallies.add_sources(infections["began"][caught])
        if self.disease.lists_transmissions:
            world.report(
                "epidemic_transmissions",
                date=date,
                time=infections["time"],
                disease=np.uint8(self._number),
                source=world.column("key")[infections["source"]] * caught,
                target=people.key,
                setting=infections["setting"],
                region=people.region,
                age=people.age,
            )
        people.record(f"{self.disease.name}_infection")
        return int(np.count_nonzero(earlier))
