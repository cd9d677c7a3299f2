"""The module `society`, and what other modules read from it."""

import datetime
from collections.abc import Callable, Mapping

import numpy as np
import polars as pl

from populace.errors import ModuleError
from populace.interface import FOUNDER, Array, Floats, Group, Model, Module, World
from populace.society import founding
from populace.society.activities import placing
from populace.society.activities.day_pools import DayPools
from populace.society.activities.participation import EMPLOYED
from populace.society.grouping import NONE
from populace.society.households import family_life, repairs
from populace.society.households.kinship import LINKS
from populace.society.households.targets import SizeTargets
from populace.society.migration.arrivals import Newcomers, Queue
from populace.society.migration.departures import Departures
from populace.society.plan import ATTAINMENT, ATTAINMENTS, VENUES, Plan, Sites
from populace.society.pools import Pools
from populace.society.state import SocietyState
from populace.society.travel.journeys import Legs, Travel

SOCIETY = "society"
"""Modules that read a society in `on_start` or `on_entry` list this in `after`."""

WORKING_BYTES_PER_AGENT = 25


class Society(Module):
    """Find it with `assembly.find(Society)`. Each layer has a column of pools, -1 for none:

    | layer | column | a pool is |
    |---|---|---|
    | household | `household` | a household |
    | day | `day_pool` | a class or a workplace: see `day` |
    | community | `community` | whom a household meets near home |
    | leisure | `leisure` | a household's usual venue |
    | bus | `bus` | a line; only with `[society.buses]` |

    Births and deaths change pools at once. All else changes as each month closes.
    """

    after = ("founders", "immigration", "adjustment_in")
    interaction = "households, schools and workplaces tie people together"

    def __init__(
        self, plan: Plan, build: Callable[[SocietyState, World], Floats] = founding.found
    ) -> None:
        self.name = SOCIETY
        self.state = SocietyState(plan)
        self.departures = Departures(self.state)
        self.newcomers = Newcomers(self.state)
        self.size_shares: Floats = np.zeros(0)
        """The shares of households by region and size that the first society aimed at."""
        self.sources = pl.DataFrame()
        """Where each of its figures is from."""
        self._build = build
        self._travel = Travel(plan.travel) if plan.travel else None
        self._reviewed, self._lived, self._pace = 0.0, 0.0, 1.0
        self._moving_people = False

    @property
    def layers(self) -> dict[str, str]:
        """The layers of this society, each with the name of its column."""
        return {name: its.column for name, its in self.state.memberships.items()}

    @property
    def day(self) -> DayPools:
        """The kind, school and place of each day pool. Read its arrays afresh on each date."""
        return self.state.day

    @property
    def travels(self) -> bool:
        return self._travel is not None

    def pools(self, world: World, layer: str) -> Pools:
        """Today's members. The first call sorts everyone, and later ones only the changes."""
        if layer not in self.state.memberships:
            raise ModuleError(f"There is no layer {layer!r}. They are: {', '.join(self.layers)}.")
        return self.state.pools(world, layer)

    def sites(self, name: str) -> Sites:
        """The communities, the leisure venues, or the schools of one of `LEVELS`."""
        return self.state.venues[name].sites

    def journeys(self, world: World, date: datetime.date | None = None) -> Legs:
        """The groups of long-distance travellers among today's people, today or on a `date`."""
        if self._travel is None:
            raise ModuleError("Nobody travels without [society.travel].")
        return self._travel.on(self.state, world, date or world.date)

    def setup(self, model: Model) -> None:
        for membership in self.state.memberships.values():
            model.column(membership.column, membership.dtype, default=NONE)
        for name in LINKS:
            model.link(name)
        if self.state.plan.work.course:
            model.column(EMPLOYED, np.bool_)
        if self.state.plan.attainment:
            model.attribute(ATTAINMENT, ATTAINMENTS)
        self._end = model.end
        model.on_entry(self._enter)
        model.on_exit(self._leave)
        model.on_event("move_in", self._arrive)
        model.on_start(self._start)
        model.every("year", self.newcomers.form_families)
        model.on_close("month", self._close)
        model.keep(self._save, self._restore)

    def _start(self, world: World) -> None:
        self.state.take_census(world)
        self.size_shares = self._build(self.state, world)
        self._reviewed = self._lived = world.time
        if self._travel:
            self._travel.survey(self.state, world)

    def _close(self, world: World) -> None:
        state, date = self.state, world.date
        quarter = date.day == 1 and date.month % 3 == 1
        new_year = quarter and date.month == 1
        last_call = new_year or date == self._end
        self._moving_people = True
        repairs.house_strays(state, world)
        repairs.name_fathers(state, world)
        self.departures.pay(world, widely=quarter or last_call, last_call=last_call)
        self.newcomers.admit(world)
        if new_year:
            state.take_census(world)
        if quarter:
            self._pace = family_life.live(state, world, world.time - self._lived, self._pace)
            self._lived = world.time
        repairs.foster(state, world)
        due = np.zeros(0, np.int64)
        if state.activities.are_revised(date):
            due, self._reviewed = placing.affected(state, world), world.time
        elif quarter or state.activities.begins(date):
            due = state.activities.due(world, state.people(world), self._reviewed)
            self._reviewed = world.time
        placing.settle(state, world, state.noted_people(world, "relocated"), due)
        if new_year:
            placing.renew_workplaces(state, world)
        self._moving_people = False

    def _enter(self, people: Group) -> None:
        state = self.state
        state.rows_in_use = max(state.rows_in_use, int(people.rows.max()) + 1)
        if state.plan.attainment and people.parents is None:
            people[ATTAINMENT] = state.activities.attained(people)
        if people.reason == FOUNDER:
            return
        if (mothers := people.parents) is not None:
            people["mother"] = mothers
            for name in ("household", *VENUES):
                state.memberships[name].assign(people, mothers[name])
            state.note("born", people.rows)
        else:
            state.memberships["household"].note(people)
            state.note("relocated", people.rows)
        state.note("unhoused", people.rows[people["household"] == NONE])

    def _leave(self, people: Group) -> None:
        state = self.state
        state.note("lessened", people["household"])
        state.count_out(people)
        for membership in state.memberships.values():
            membership.note(people)

    def _arrive(self, people: Group) -> None:
        """Someone whom another module moves leaves every pool, and is housed with the month."""
        if self._moving_people:
            return
        state = self.state
        state.note("lessened", people["household"])
        state.note("unhoused", people.rows)
        state.set_day(people, NONE)
        for membership in state.memberships.values():
            membership.assign(people, NONE)

    def _save(self) -> dict[str, Array]:
        arrays = self.state.save() | {"clock": np.array([self._reviewed, self._lived, self._pace])}
        arrays |= {f"owed_{event}": owed for event, owed in self.departures.owed.items()}
        arrays |= {f"queue_{name}": its for name, its in self.newcomers.queue._asdict().items()}
        arrays |= self._travel.save() if self._travel else {}
        return arrays | {"size_shares": self.size_shares}

    def _restore(self, world: World, arrays: Mapping[str, Array]) -> None:
        state, self.size_shares = self.state, arrays["size_shares"]
        shares = self.size_shares if self.size_shares.any() else founding.targets(state.plan)[0]
        state.size_targets = SizeTargets(state.plan, shares)
        state.restore(world, arrays)
        self._reviewed, self._lived, self._pace = arrays["clock"].tolist()
        for event, owed in self.departures.owed.items():
            owed[...] = arrays.get(f"owed_{event}", 0)
        self.newcomers.queue = Queue._make(arrays[f"queue_{name}"] for name in Queue._fields)
        if self._travel:
            self._travel.restore(self.state, world, arrays)
