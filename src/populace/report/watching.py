"""What the report needs to see while the people are still in memory: homes, and a few lives."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from populace.engine import calendar
from populace.engine.simulation import Simulation
from populace.engine.state import State
from populace.report import stories
from populace.report.diary import Diary, rows_with_keys
from populace.report.survey import survey
from populace.scenario.assembly import Assembly

if TYPE_CHECKING:
    from populace.society.module import Society

AGE_GROUPS = (0, 15, 35, 60)
FOLLOWED_PER_GROUP = 8

_CANDIDATES = 500
_HOMES_PER_PLACE = 64
_MOST_LINES = 30


class Watch:
    """Make it on the date on which a run begins or resumes, and ask it when the run has ended."""

    def __init__(self, assembly: Assembly, simulation: Simulation) -> None:
        state, date = simulation.state, simulation.date
        self._assembly, self._state = assembly, state
        # Keys are uniform, so the lowest are a random sample, and the same in every scenario.
        highest = min(2**64 * _CANDIDATES // max(len(state.people), 1), 2**64 - 1)
        rows = rows_with_keys(state, 0, highest)
        ages = calendar.time_of(date) - state.people.columns["birth"][rows]
        groups = np.searchsorted(AGE_GROUPS, ages, side="right")
        chosen = [rows[groups == group][:FOLLOWED_PER_GROUP] for group in np.unique(groups)]
        self._diary = Diary(
            simulation, np.concatenate([rows[:0], *chosen]), (), pool_kinds(assembly, state)
        )

    def tables(self) -> dict[str, pl.DataFrame]:
        if (geography := self._assembly.scenario.geography) is None:
            return _places(self._assembly)
        from populace.geography.residences import Distance

        declared = self._state.declared
        kinds = [kind.name for kind in geography.facilities]
        tables = survey(self._state.people, declared.end, declared.regions, kinds, declared.scale)
        facilities = [
            module.facilities.table.select(
                pl.lit(module.name.removeprefix("km_to_")).alias("kind"),
                pl.coalesce("name", "id"),
                *("lon", "lat", "opens", "closes"),
            )
            for module in self._assembly.modules
            if isinstance(module, Distance)
        ]
        return tables | ({"facilities": pl.concat(facilities)} if facilities else {})

    def lives(self) -> list[dict[str, Any]]:
        """From each age group, the life with the most kinds of event."""
        best: dict[int, tuple[str, pl.DataFrame]] = {}
        for person, life in self._diary.close().items():
            group = int(np.searchsorted(AGE_GROUPS, life["age"][0], side="right"))
            if group not in best or _interest(life) > _interest(best[group][1]):
                best[group] = person, life
        names = self._assembly.demography.hierarchy.names
        told = [(person, life, stories.tell(life, names)) for person, life in best.values()]
        return [
            {
                "id": person,
                "heading": stories.heading(life),
                "lines": [list(line) for line in lines[:_MOST_LINES]],
                "whole": len(lines) <= _MOST_LINES,
            }
            for person, life, lines in told
        ]


def _places(assembly: Assembly) -> dict[str, pl.DataFrame]:
    """A society can give regions a place on the map although nobody has a residence."""
    society = _society(assembly)
    if society is None or society.structure.plan.land != "places":
        return {}
    homes = society.structure.plan.homes
    regions = np.flatnonzero(homes.habitable)
    numbers = np.tile((np.arange(_HOMES_PER_PLACE) + 0.5) / _HOMES_PER_PLACE, len(regions))
    drawn = np.array(homes.draw(regions.repeat(_HOMES_PER_PLACE), numbers))
    lon, lat = drawn.reshape(2, len(regions), -1).mean(axis=-1)
    codes = pl.Series(assembly.demography.regions).gather(regions)
    return {"region_centres": pl.DataFrame({"region": codes, "lon": lon, "lat": lat})}


def _society(assembly: Assembly) -> "Society | None":
    if assembly.scenario.society is None:
        return None
    from populace.society.module import Society

    return assembly.find(Society)


def pool_kinds(assembly: Assembly, state: State) -> Callable[[int], dict[str, Any]]:
    """For a row, whether its `day_pool` is a school or a workplace, and where that is."""
    society = _society(assembly)
    if society is None:
        return lambda _: {}
    from populace.society.plan import KINDS

    def look_up(row: int) -> dict[str, Any]:
        pool, day = state.people.columns[society.layers["day"]][row], society.day
        if pool < 0:
            return {"attends": None, "attends_in": None}
        region = state.declared.regions[day.region[pool]]
        return {"attends": KINDS[day.kind[pool]], "attends_in": region}

    return look_up


def _interest(life: pl.DataFrame) -> tuple[int, int]:
    return life["event"].n_unique(), len(life)
