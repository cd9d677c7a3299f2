"""The module `epidemics`, and the order of a day.

As a day opens:  an epidemic that starts today meets the population; policies begin and end, and
                 the day's doses are given.
As it closes:    each disease's day is worked out in continuous time among those who are still
                 here, from the states at dawn; then all are applied, the dead are removed,
                 households go into quarantine, and the triggers get their counts.
"""

import contextlib
import datetime
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from populace.engine import calendar
from populace.engine.arrays import Array, Floats, Integers
from populace.engine.group import Group
from populace.engine.model import Model, Module
from populace.engine.people import PRESENT
from populace.engine.state import FOUNDER
from populace.engine.world import World
from populace.epidemics import calibration, progression
from populace.epidemics.course import DEAD, FIRST
from populace.epidemics.inputs import Disease, Grouping, Holidays, Policy, Quarantine
from populace.epidemics.meeting import Contacts, Day
from populace.epidemics.outbreak import Outbreak, Surroundings
from populace.epidemics.places import Places
from populace.epidemics.policies import Policies
from populace.epidemics.records import chosen
from populace.epidemics.tallies import entering
from populace.society.module import SOCIETY, Society

_INTERACTION = "people infect each other"
_Confined = Sequence[tuple[Array, Floats | float]]


class Epidemics(Module):
    """Its name puts it before `society`, which can then house a closing day's orphans."""

    interaction = _INTERACTION

    def __init__(
        self,
        diseases: Sequence[Disease],
        *,
        contacts: Contacts,
        places: Places,
        holidays: Holidays,
        policies: Sequence[Policy],
        grouping: Grouping,
        society: Society | None,
        after: Sequence[str] = (),
    ) -> None:
        self.after = ("founders", *after)
        self._contacts, self._places, self._holidays = contacts, places, holidays
        self._policies = Policies(policies, len(grouping.area_of_region), society)
        self._quarantines = any(isinstance(policy, Quarantine) for policy in policies)
        self.outbreaks = [
            Outbreak(number, disease, contacts, self._policies, grouping)
            for number, disease in enumerate(diseases)
        ]
        self._first_day = min(
            *(disease.first_day for disease in diseases),
            *(one.days.start for one in policies),
            1 << 30,
        )
        self._entries: list[tuple[Integers, Floats]] = []
        self._is_open, self._has_gaps = False, society is None
        self._marks: dict[str, Array] = {}

    def setup(self, model: Model) -> None:
        self._start, self._end = model.start, model.end
        for outbreak in self.outbreaks:
            outbreak.declare(model)
        for campaign in self._policies.campaigns.values():
            campaign.declare(model)
        days = range(max(self._first_day, 0), (model.end - model.start).days + 1)
        dates = [model.start + datetime.timedelta(day) for day in days]
        model.every(dates, self._open)
        model.on_close(dates[1:], self._close)
        model.on_entry(self._enter)
        model.on_exit(self._leave)
        model.keep(self._save, self._restore)

    def prepare(self, world: World) -> None:
        """Fit the contacts, and find the probabilities of the epidemics that have begun."""
        day, holidays = (world.date - self._start).days, Holidays(self._holidays.weekend)
        nowhere = np.zeros_like(self._policies.closed)

        def ordinary(number: int, date: datetime.date) -> Day:
            return Day(number, date, *holidays.closed(date), nowhere, self._policies.zone_of_region)

        for outbreak in self.outbreaks:
            disease = outbreak.disease
            if disease.first_day <= day:
                self._contacts.fit(world)
                if outbreak.transmission is None:
                    outbreak.transmission = calibration.transmission_for(
                        disease.r0 or 0, disease, self._contacts, world, ordinary
                    )

    def _enter(self, people: Group) -> None:
        for outbreak in self.outbreaks:
            outbreak.states.enter(people)
        if self._is_open and people.reason != FOUNDER:
            self._entries.append((people.rows, people.time))

    def _leave(self, people: Group) -> None:
        for outbreak in self.outbreaks:
            outbreak.states.leave(people)

    def _open(self, world: World) -> None:
        day, self._is_open = (world.date - self._start).days, True
        for outbreak in self.outbreaks:
            if outbreak.disease.first_day <= day and not outbreak.states.started:
                outbreak.states.start(world)
        self.prepare(world)
        self._policies.open_day(world, day)

    def _close(self, world: World) -> None:
        policies, date = self._policies, world.date - datetime.timedelta(1)
        closed = self._holidays.closed(date)
        day = Day(
            (date - self._start).days, date, *closed, policies.closed, policies.zone_of_region
        )
        entrants, entered = self._entrants(world, date)
        self._places.refresh(world, entrants)
        running = [outbreak for outbreak in self.outbreaks if outbreak.states.started]
        for outbreak in running:
            outbreak.drop_leavers()
        ill = self._ill(running)
        kept = [(policies.quarantined(world, day.number), 1.0)] if self._quarantines else []
        worked_out = []
        for number, outbreak in enumerate(running):
            others = [*kept, *ill[:number], *ill[number + 1 :]]
            everyone = [*kept, *ill] if self._contacts.follows_the_ill else []
            with (
                self._marked(world, "elsewhere", others) as elsewhere,
                self._marked(world, "staying", everyone) as staying,
            ):
                around = Surroundings(day, self._has_gaps, entrants, entered, elsewhere, staying)
                worked_out.append(outbreak.work_out(world, around))
        dying = [one.apply(world, day, *its) for one, its in zip(running, worked_out, strict=True)]
        changes = {one: its for one, (_, its) in zip(running, worked_out, strict=True)}
        self._react(world, day.number, changes)
        for outbreak, rows in zip(running, dying, strict=True):
            if len(rows := rows[world.column("status")[rows] == PRESENT]):
                people = world.at_rows(rows)
                people.record(f"{outbreak.disease.name}_death")
                people.remove("death")
        if world.date == self._end:
            for outbreak in running:
                outbreak.drop_leavers()
                outbreak.report(world)

    def _react(self, world: World, day: int, changes: Mapping[Outbreak, Array]) -> None:
        for outbreak, its in changes.items() if self._quarantines else ():
            onsets = chosen(its, entering(its, outbreak.disease.course.symptoms))
            self._policies.quarantine(world, day, outbreak.disease.name, onsets)
        for switch in self._policies.switches:
            if trigger := switch.policy.trigger:
                regions = (
                    _regions_counted(trigger.on, outbreak, its)
                    for outbreak, its in changes.items()
                    if outbreak.disease.name in trigger.diseases
                )
                agents = sum(switch.policy.target.regions[some].sum() for some in regions)
                switch.note(day, agents / world.scale)

    def _ill(self, running: Sequence[Outbreak]) -> _Confined:
        if len(running) < 2 and not self._contacts.follows_the_ill:
            return []
        return [
            progression.confined(one.cases, one.disease.course, self._policies.staying(one.disease))
            for one in running
        ]

    @contextlib.contextmanager
    def _marked(self, world: World, name: str, confined: _Confined) -> Iterator[Array | None]:
        """Chances of staying at home by row, in an array that is all 0 again afterwards."""
        if not any(len(rows) for rows, _ in confined):
            yield None
            return
        if len(self._marks.get(name, ())) != (capacity := len(world.column("status"))):
            self._marks[name] = np.zeros(capacity, np.float32)
        marks = self._marks[name]
        for rows, chance in confined:
            marks[rows] = np.maximum(marks[rows], chance)
        yield marks
        for rows, _ in confined:
            marks[rows] = 0

    def _entrants(self, world: World, date: datetime.date) -> tuple[Integers, Floats]:
        entries, self._entries = self._entries, []
        if not entries:
            return np.zeros(0, np.int64), np.zeros(0)
        rows, times = map(np.concatenate, zip(*entries, strict=True))
        dawn, order = calendar.time_of(date), np.argsort(rows)
        return rows[order], (times[order] - dawn) / (world.time - dawn)

    def _save(self) -> dict[str, Array]:
        arrays = {**self._contacts.save(), **self._places.save(), **self._policies.save()}
        for outbreak in self.outbreaks:
            arrays |= outbreak.save()
        rows, times = zip((np.zeros(0, np.int64), np.zeros(0)), *self._entries, strict=True)
        return arrays | {"entries.row": np.concatenate(rows), "entries.time": np.concatenate(times)}

    def _restore(self, world: World, arrays: Mapping[str, Array]) -> None:
        self._entries = [(arrays["entries.row"], arrays["entries.time"])]
        self._contacts.restore(arrays)
        self._places.restore(arrays)
        self._policies.restore(arrays)
        for outbreak in self.outbreaks:
            outbreak.restore(arrays)


class Preparation(Module):
    """Moves the preparation of an epidemic that starts with the run into the set-up."""

    name = "epidemics.preparation"
    after = ("epidemics", SOCIETY)
    interaction = _INTERACTION

    def __init__(self, epidemics: Epidemics) -> None:
        self._epidemics = epidemics

    def setup(self, model: Model) -> None:
        model.on_start(self._epidemics.prepare)


def _regions_counted(count: str, outbreak: Outbreak, changes: Array) -> Array:
    course, cases = outbreak.disease.course, outbreak.cases
    if count == "in_hospital":
        return np.asarray(cases["region"][course.hospital[course.paths.state[cases["stage"]]]])
    if count in ("onsets", "admissions"):
        counted = entering(changes, course.symptoms if count == "onsets" else course.hospital)
    else:
        counted = changes["after"] == (FIRST if count == "infections" else DEAD)
    return np.asarray(changes["region"][counted])
