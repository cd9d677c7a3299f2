"""What each day of an outbreak reports, in agents and codes. `tables` makes it readable."""

import numpy as np

from populace.engine.arrays import Array, Flags, Integers, kernel
from populace.engine.world import World
from populace.epidemics.course import DEAD, FIRST, IMMUNE, RECOVERED, SUSCEPTIBLE, Course
from populace.epidemics.inputs import SETTINGS, Grouping

_FLOWS = ("infections", "onsets", "admissions", "deaths", "ended")
_TOTALS = ("susceptible", "infected", "symptomatic", "in_hospital", "immune", "residents")
_COLUMNS = (*_FLOWS, *_TOTALS, "reinfections", "caused")


def entering(changes: Array, flagged: Flags) -> Flags:
    """The changes from a state without a flag, such as `symptoms`, to one with it."""
    flags: Flags = flagged.take(changes["after"]) > flagged.take(changes["before"])
    return flags


class Tallies:
    def __init__(self, number: int, course: Course, grouping: Grouping) -> None:
        self._number, self._course, self._grouping = number, course, grouping
        self._cells = len(grouping.areas), len(grouping.first_ages)
        state = np.arange(len(course.states))
        entered = (state == FIRST, course.symptoms, course.hospital, state == DEAD, state < FIRST)
        self._flow_columns = np.array([np.less.outer(one, one).ravel() for one in entered], int).T
        immune = (state == IMMUNE) | (state == RECOVERED)
        held = (state == SUSCEPTIBLE, state >= FIRST, course.symptoms, course.hospital, immune)
        self._total_columns = np.array([*held, state >= 0], int).T

    def begin(self, days: int) -> None:
        self.days: Integers = np.zeros((days, len(_COLUMNS)), np.int64)

    def count(
        self,
        world: World,
        date: np.datetime64,
        settings: Array,
        begun: Array,
        changes: Array,
        cases: Array,
    ) -> Integers:
        """Report by state, setting, region and age, and return the flows between states."""
        states, grouping = len(self._course.states), self._grouping
        flows = np.zeros((states, states), np.int64)
        if not len(changes) and not len(cases):
            return flows
        infections = np.zeros((len(SETTINGS), *self._cells), np.int32)
        entered, present = np.zeros((2, states, *self._cells), np.int32)
        cells = grouping.area_of_region, grouping.group_of_age
        _count_infections(begun, np.ascontiguousarray(settings), *cells, infections)
        _count_states(changes, cases, self._course.paths.state, *cells, flows, entered, present)
        common = {"date": date, "disease": np.uint8(self._number)}
        if len(begun):
            cell = infections.ravel().nonzero()[0].astype(np.int32)
            world.report("epidemic_infections", **common, cell=cell, count=infections.take(cell))
        cell = (entered | present).ravel().nonzero()[0].astype(np.int32)
        counts = {"entered": entered.take(cell), "present": present.take(cell)}
        world.report("epidemic_states", **common, cell=cell, **counts)
        return flows

    def add_day(self, day: int, flows: Integers, totals: Integers, reinfections: int) -> None:
        self.days[day, : len(_FLOWS)] = flows.ravel() @ self._flow_columns
        self.days[day, len(_FLOWS) : -2] = totals @ self._total_columns
        self.days[day, -2] = reinfections

    def add_sources(self, days: Array) -> None:
        """The days on which the sources of new infections were themselves infected."""
        if len(days):
            counts = np.bincount(days - (first := days.min()))
            self.days[first : first + len(counts), -1] += counts

    def report(self, world: World, first: int, unfinished: Array, transmission: float) -> None:
        """At the end. Days from which somebody is still infected have no final `caused`."""
        columns: dict[str, Array] = dict(zip(_COLUMNS, self.days[first:].T, strict=True))
        columns["caused"] = columns["caused"].astype(np.float64)
        columns["caused"][unfinished - first] = np.nan
        dates = np.datetime64(world.date) + np.arange(first - len(self.days), 0)
        world.report(
            "epidemic", date=dates, disease=self._number, transmission=transmission, **columns
        )


@kernel
def _count_infections(
    begun: Array, settings: Array, areas: Integers, groups: Integers, counts: Array
) -> None:
    for index in range(len(begun)):
        counts[settings[index], areas[begun[index].region], groups[begun[index].age]] += 1


@kernel
def _count_states(
    changes: Array,
    cases: Array,
    state_of_stage: Integers,
    areas: Integers,
    groups: Integers,
    flows: Integers,
    entered: Array,
    present: Array,
) -> None:
    for index in range(len(changes)):
        change = changes[index]
        flows[change.before, change.after] += 1
        entered[change.after, areas[change.region], groups[change.age]] += 1
    for index in range(len(cases)):
        case = cases[index]
        present[state_of_stage[case.stage], areas[case.region], groups[case.age]] += 1
