"""A vaccination campaign: who gets a dose and when, and what it does to their contacts."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from populace.epidemics import lottery
from populace.epidemics.inputs import Vaccination
from populace.interface import PRESENT, Array, Flags, Floats, Group, Model, World
from populace.model import durations
from populace.model.selector import Selector

STATUSES = ("unvaccinated", "unprotected", "protected")
_UNVACCINATED, _UNPROTECTED, _PROTECTED = range(len(STATUSES))


class Campaign:
    """Everyone has one place in line, so a higher coverage only adds people."""

    def __init__(self, policy: Vaccination, *, is_followed: bool) -> None:
        """`is_followed` says that another campaign comes `after` it."""
        self.policy = policy
        self.day_column = _day_column(policy.name)
        self._keeps_days = is_followed or policy.protection is not None
        self.is_daily = policy.doses is not None or policy.after is not None
        self._column = f"{policy.name}_status"
        self._takes, self._wanes = f"{policy.name}_takes_effect", f"{policy.name}_wears_off"
        groups = {f"queue.{at}": who for at, who in enumerate(policy.priority)}
        self._queues = [
            lottery.Queue(
                f"{policy.name}.{name}", partial(self._is_due, who), policy.coverage, waits=True
            )
            for name, who in (groups | {"queue": Selector()}).items()
        ]
        self._fraction = 0.5  # Of an agent's dose, carried from day to day.

    def declare(self, model: Model) -> None:
        if self._keeps_days:
            model.column(self.day_column, np.float32, output=False)
        if self.policy.programme:
            model.state(self._column, ("unvaccinated", "vaccinated"))
            return
        model.state(self._column, STATUSES)
        if self.policy.delay:
            model.scheduled_event(self._takes, self._protect)
        if self.policy.waning is not None:
            model.scheduled_event(self._wanes, self._wear_off)

    def vaccinate(self, world: World, day: int, *, begins: bool) -> int:
        """Give a day's doses, and say how many."""
        policy, stream = self.policy, world.stream(f"{self.policy.willingness} turn")
        supply, given = len(world), 0
        if policy.doses is not None:
            today = self._supply(range(day, day + 1)) * world.scale + self._fraction
            supply, self._fraction = int(today), today % 1
        if policy.after:
            return self._give(self._coming_back(world, day, policy.after)[:supply], day)
        if policy.doses is not None:
            soon = int(self._supply(range(day, day + lottery.LOT_DAYS)) * world.scale)
            for queue in self._queues:
                rows = queue.take(world, stream, day, supply - given, soon)
                given += self._give(world.at_rows(rows, distinct=True), day)
        elif begins:
            people = world.at_rows(lottery.below(world, stream, policy.coverage), distinct=True)
            given = self._give(people[self._is_due(Selector(), people)], day)
        return given

    def _coming_back(self, world: World, day: int, after: str) -> Group:
        """Those who are due, by their priority and then by how long they have waited."""
        policy, earlier = self.policy, world.column(_day_column(after))
        is_open = (world.column(self._column) == _UNVACCINATED) & (earlier > 0)
        rows = np.flatnonzero(is_open & (earlier <= 1 + day - policy.gap))
        people = world.at_rows(rows[world.column("status")[rows] == PRESENT], distinct=True)
        lot = people.uniform(f"{policy.name} return", occurrence=0)
        comes = self._is_due(Selector(), people) & (lot < policy.coverage)
        people = people[comes]
        groups = [~who.holds(people) for who in reversed(policy.priority)]
        return people[np.lexsort((lot[comes], earlier[people.rows], *groups))]

    def _give(self, people: Group, day: int) -> int:
        policy = self.policy
        if self._keeps_days:
            people[self.day_column] = 1 + day
        people[self._column] = _UNPROTECTED
        people.record(f"{policy.name}_dose")
        if policy.programme:
            return len(people)
        lot = people.uniform(f"{policy.name} take", occurrence=0)
        responders = people[(lot < policy.efficacy) | policy.leaky]
        if policy.delay:
            responders.schedule(self._takes, in_days=policy.delay)
        else:
            self._protect(responders)
        return len(people)

    def let_through(self, world: World, rows: Array) -> Floats:
        """For each row, the share of contacts that can still infect."""
        protected = world.column(self._column).take(rows) == _PROTECTED
        return np.asarray(1 - protected * (self.policy.efficacy if self.policy.leaky else 1.0))

    def save(self) -> dict[str, Array]:
        arrays = {name: values for queue in self._queues for name, values in queue.save().items()}
        return arrays | {f"{self.policy.name}.fraction": np.array([self._fraction])}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        for queue in self._queues:
            queue.restore(arrays)
        self._fraction = float(arrays.get(f"{self.policy.name}.fraction", [0.5])[0])

    def _supply(self, days: range) -> float:
        doses = self.policy.doses
        if isinstance(doses, Mapping):
            return sum(doses.get(day, 0) for day in days)
        return (doses or 0) * len(days)

    def _is_due(self, group: Selector, people: Group) -> Flags:
        flags: Flags = self.policy.who.holds(people) & (people[self._column] == _UNVACCINATED)
        flags &= group.holds(people)
        if self.policy.programme:
            flags &= ~people.is_in(f"{self.policy.programme}_standing", "up to date")
        return flags

    def _protect(self, people: Group) -> None:
        people[self._column] = _PROTECTED
        if self.policy.waning is not None and len(people):
            days = durations.drawn(self.policy.waning, people.uniform(self._wanes, occurrence=0))
            people.schedule(self._wanes, in_days=days)

    def _wear_off(self, people: Group) -> None:
        people[self._column] = _UNPROTECTED


def _day_column(campaign: str) -> str:
    """It holds 1 more than the day of the dose, and 0 for none."""
    return f"{campaign}_dose_day"
