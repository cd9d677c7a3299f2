"""What each day of an outbreak reports, in agents and codes. `tables` makes it readable."""

from collections.abc import Mapping

import numpy as np

from populace.epidemics.inputs import SEED, SETTINGS, Grouping
from populace.epidemics.natural_history.course import (
    DEAD,
    FIRST,
    IMMUNE,
    RECOVERED,
    SUSCEPTIBLE,
    Course,
)
from populace.interface import Array, Flags, Integers, World, kernel

_FLOWS = ("infections", "onsets", "admissions", "deaths", "ended")
_TOTALS = ("susceptible", "infected", "symptomatic", "in_hospital", "immune", "residents")
_COLUMNS = (*_FLOWS, *_TOTALS, "reinfections", "caused")
_TABLES = {"infections": ("day", "cell", "count"), "states": ("day", "cell", "entered", "present")}
_DEATHS, _REINFECTIONS, _CAUSED = map(_COLUMNS.index, ("deaths", "reinfections", "caused"))


class Tallies:
    def __init__(self, number: int, course: Course, grouping: Grouping) -> None:
        self._number, self._course = np.uint8(number), course
        self._cell_of = grouping.area_of_region * len(grouping.first_ages), grouping.group_of_age
        cells, state = len(grouping.areas) * len(grouping.first_ages), np.arange(len(course.states))
        entries, self._present = np.zeros((2, len(state), cells), np.int32)
        self._cells = np.zeros((len(SETTINGS), cells), np.int32), entries, self._present
        self._flows = np.zeros((len(state), len(state)), np.int64)
        self._rows = np.empty((7, max(len(state), len(SETTINGS)) * cells), np.int32)
        self._tables: dict[str, list[Array]] = {
            name: [np.empty((len(columns), 0), np.int32)] for name, columns in _TABLES.items()
        }
        entered = (state >= FIRST, course.symptoms, course.hospital, state == DEAD, state < FIRST)
        self._flow_columns = np.array([np.less.outer(one, one) for one in entered])
        immune = (state == IMMUNE) | (state == RECOVERED)
        held = (state == SUSCEPTIBLE, state >= FIRST, course.symptoms, course.hospital, immune)
        self._total_columns = np.array([*held, state >= 0])

    def begin(self, days: int) -> None:
        self._days: Integers = np.zeros((days, len(_COLUMNS)), np.int64)

    def hold(self, cases: Array, sign: int) -> None:
        """Count cases in or out that come or go without a change of state."""
        areas, groups = self._cell_of
        cells = areas[cases["region"]] + groups[cases["age"]]
        np.add.at(self._present, (self._course.paths.state[cases["stage"]], cells), sign)

    def count(self, changes: Array) -> None:
        """Some of the day's."""
        _count_changes(changes, *self._cell_of, self._flows, *self._cells)

    def add_day(self, day: int, infections: Array, totals: Integers, reinfections: int) -> int:
        """Close the day, bring the totals by state up to date, and say how many have died."""
        row = self._days[day]
        _sum_up(self._flows, self._flow_columns, totals, self._total_columns, row)
        row[_REINFECTIONS] = reinfections
        if len(infections):
            _count_sources(infections, self._days)
        infected, occupied = _list_cells(day, *self._cells, self._rows)
        self._tables["infections"].append(self._rows[:3, :infected].copy())
        self._tables["states"].append(self._rows[3:, :occupied].copy())
        return int(row[_DEATHS])

    def add_quiet_days(self, days: range, totals: Integers) -> None:
        columns = slice(len(_FLOWS), len(_FLOWS) + len(_TOTALS))
        self._days[days.start : days.stop, columns] = totals @ self._total_columns.T

    def save(self, prefix: str) -> dict[str, Array]:
        tables = {"days": dict(zip(_COLUMNS, self._days.T.copy(), strict=True)), **self._by_cell()}
        return {
            f"{prefix}.{name}.{column}": values
            for name, table in tables.items()
            for column, values in table.items()
        }

    def restore(self, arrays: Mapping[str, Array], prefix: str) -> None:
        for at, column in enumerate(_COLUMNS):
            known = arrays[f"{prefix}.days.{column}"][: len(self._days)]
            self._days[: len(known), at] = known
        for name, columns in _TABLES.items():
            self._tables[name] = [np.array([arrays[f"{prefix}.{name}.{its}"] for its in columns])]

    def report(self, world: World, first: int, unfinished: Array, transmission: float) -> None:
        """At the end. Days from which somebody may still transmit have no final `caused`."""
        columns: dict[str, Array] = dict(zip(_COLUMNS, self._days[first:].T, strict=True))
        columns["caused"] = columns["caused"].astype(np.float64)
        columns["caused"][unfinished - first] = np.nan
        start, disease = np.datetime64(world.date) - len(self._days), self._number
        dates = start + np.arange(first, len(self._days))
        world.report("epidemic", date=dates, disease=disease, transmission=transmission, **columns)
        for name, table in self._by_cell().items():
            world.report(
                f"epidemic_{name}", date=start + table.pop("day"), disease=disease, **table
            )

    def _by_cell(self) -> dict[str, dict[str, Array]]:
        return {
            name: dict(zip(columns, np.concatenate(self._tables[name], axis=1), strict=True))
            for name, columns in _TABLES.items()
        }


@kernel
def _count_changes(
    changes: Array,
    areas: Integers,
    groups: Integers,
    flows: Integers,
    infections: Array,
    entered: Array,
    present: Array,
) -> None:
    for index in range(len(changes)):
        change = changes[index]
        before, after = change.before, change.after
        cell = np.uint64(areas[np.uint32(change.region)] + groups[change.age])
        flows[before, after] += 1
        entered[after, cell] += 1
        present[before, cell] -= before >= FIRST
        if before == SUSCEPTIBLE:
            infections[change.setting, cell] += 1


@kernel
def _sum_up(
    flows: Integers, flow_columns: Flags, totals: Integers, total_columns: Flags, row: Integers
) -> None:
    for before in range(len(totals)):
        for after in range(len(totals)):
            totals[before] -= flows[before, after]
            totals[after] += flows[before, after]
            for column in range(len(flow_columns)):
                row[column] += flows[before, after] * flow_columns[column, before, after]
            flows[before, after] = 0
    for column in range(len(total_columns)):
        for state in range(len(totals)):
            row[len(flow_columns) + column] += totals[state] * total_columns[column, state]


@kernel
def _count_sources(infections: Array, days: Integers) -> None:
    """By the day on which they were themselves infected."""
    for index in range(len(infections)):
        days[infections[index].began, _CAUSED] += infections[index].setting != SEED


@kernel
def _list_cells(
    day: int, infections: Array, entered: Array, present: Array, rows: Array
) -> tuple[int, int]:
    """Write the cells that are not empty as two tables, and clear the counts for the next day."""
    cells, infected, occupied = entered.shape[1], 0, 0
    for setting in range(len(infections)):
        for cell in range(cells):
            count = infections[setting, cell]
            if count != 0:
                rows[0, infected], rows[1, infected] = day, setting * cells + cell
                rows[2, infected], infections[setting, cell] = count, 0
                infected += 1
    for state in range(len(entered)):
        for cell in range(cells):
            count = entered[state, cell]
            present[state, cell] += count * (state >= FIRST)
            if count + present[state, cell] > 0:
                rows[3, occupied], rows[4, occupied] = day, state * cells + cell
                rows[5, occupied], rows[6, occupied] = count, present[state, cell]
                entered[state, cell] = 0
                occupied += 1
    return infected, occupied
