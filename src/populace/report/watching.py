"""What the report needs to see while the people are still in memory: homes, and a few lives.

Whom to follow and which grid to count on is decided from the inputs alone, so the shards of a run
together see what the whole run would.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from populace.demography.assembly import Assembly
from populace.engine import calendar
from populace.engine.simulation import Simulation
from populace.engine.state import State
from populace.report import diary, stories
from populace.report.diary import Diary, Life
from populace.scenario.schema import Scenario

_AGE_GROUPS = (0, 15, 35, 60)
_FOLLOWED_PER_GROUP = 8
_CANDIDATES = 500
_MOST_LINES = 30


class Sightings(NamedTuple):
    """Of a whole run or of some of its shards, as a checkpoint can hold them."""

    lives: dict[str, Life]
    sums: dict[str, pl.DataFrame]

    def joined(self, other: "Sightings") -> "Sightings":
        from populace.report import survey

        groups = _by_age(self.lives | other.lives)
        lives = {person: life for group in groups for person, life in group.items()}
        return Sightings(lives, survey.added(self.sums, other.sums))


class Watch:
    """Make it on the date on which a run begins. One that resumes takes the `lives` so far."""

    def __init__(
        self,
        assembly: Assembly[Scenario],
        simulation: Simulation,
        lives: Mapping[str, Life] | None = None,
    ) -> None:
        state = simulation.state
        self._assembly, self._state = assembly, state
        rows = np.zeros(0, np.int64)
        if lives is None:
            # Keys are uniform, so the lowest are a random sample, and the same in every scenario.
            highest = min(2**64 * _CANDIDATES // max(_founders(assembly), 1), 2**64 - 1)
            found = diary.rows_with_keys(state, 0, highest)
            ages = calendar.time_of(simulation.date) - state.people.columns["birth"][found]
            groups = np.searchsorted(_AGE_GROUPS, ages, side="right")
            chosen = (found[groups == group][:_FOLLOWED_PER_GROUP] for group in np.unique(groups))
            rows = np.concatenate([rows, *chosen])
        self._diary = Diary(simulation, rows, extra=pool_kinds(assembly, state), earlier=lives)

    @property
    def lives(self) -> dict[str, Life]:
        return self._diary.lives

    def close(self) -> Sightings:
        """Call it when the run has ended."""
        self._diary.close()
        if self._assembly.scenario.geography is None:
            return Sightings(self.lives, {})
        from populace.report import survey

        return Sightings(self.lives, survey.count(self._assembly, self._state))


def tables(assembly: Assembly[Scenario], seen: Sightings) -> dict[str, pl.DataFrame]:
    """Those that the maps are drawn from."""
    if assembly.scenario.geography is None and assembly.scenario.society is None:
        return {}
    from populace.report import survey

    return survey.tables(assembly, seen.sums)


def lives(assembly: Assembly[Scenario], seen: Sightings) -> list[dict[str, Any]]:
    """From each age group, the life with the most kinds of event, in words."""
    told = []
    for group in _by_age(seen.lives):
        person, life = max(group.items(), key=lambda item: _interest(item[1]))
        table = diary.table_of(life)
        lines = stories.tell(table, assembly.demography.hierarchy.names)
        told.append(
            {
                "id": person,
                "heading": stories.heading(table),
                "lines": [list(line) for line in lines[:_MOST_LINES]],
                "whole": len(lines) <= _MOST_LINES,
            }
        )
    return told


def pool_kinds(assembly: Assembly[Scenario], state: State) -> Callable[[int], dict[str, Any]]:
    """For a row, whether its `day_pool` is a school or a workplace, and where that is."""
    if assembly.scenario.society is None:
        return lambda _: {}
    from populace.society.module import Society
    from populace.society.plan import KINDS

    society = assembly.find(Society)
    assert society is not None

    def look_up(row: int) -> dict[str, Any]:
        pool, day = state.people.columns[society.layers["day"]][row], society.day
        if pool < 0:
            return {"attends": None, "attends_in": None}
        region = state.declared.regions[day.region[pool]]
        return {"attends": KINDS[day.kind[pool]], "attends_in": region}

    return look_up


def _founders(assembly: Assembly[Scenario]) -> int:
    return round(float(assembly.demography.population.sum()) * assembly.scenario.scale)


def _by_age(lives: Mapping[str, Life]) -> list[dict[str, Life]]:
    """In each age group, those with the lowest ids."""
    groups: list[dict[str, Life]] = [{} for _ in _AGE_GROUPS]
    for person, life in sorted(lives.items()):
        age = life["moments"][0]["time"] - life["birth"]
        group = groups[np.searchsorted(_AGE_GROUPS, age, side="right") - 1]
        if len(group) < _FOLLOWED_PER_GROUP:
            group[person] = life
    return list(filter(None, groups))


def _interest(life: Life) -> tuple[int, int]:
    events = [event for moment in life["moments"] for event, _ in diary.events_of(moment)]
    return len(set(events)), len(events)
