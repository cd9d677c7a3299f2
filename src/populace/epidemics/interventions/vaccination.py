"""A vaccination campaign: who gets a dose and when, and what it does to their contacts."""

from collections.abc import Mapping

import numpy as np

from populace.engine.arrays import Array, Flags, Floats
from populace.engine.group import Group
from populace.engine.model import Model
from populace.engine.world import World
from populace.epidemics import lottery
from populace.epidemics.inputs import Vaccination
from populace.model import durations

STATUSES = ("unvaccinated", "unprotected", "protected")
_UNVACCINATED, _UNPROTECTED, _PROTECTED = range(len(STATUSES))


class Campaign:
    """Everyone has one place in line, so a higher coverage only adds people."""

    def __init__(self, policy: Vaccination) -> None:
        self.policy = policy
        self._column = f"{policy.name}_status"
        self._takes, self._wanes = f"{policy.name}_takes_effect", f"{policy.name}_wears_off"
        self._queue = lottery.Queue(
            f"{policy.name}.queue", self._is_due, policy.coverage, waits=True
        )
        self._fraction = 0.5  # Of an agent's dose, carried from day to day.

    def declare(self, model: Model) -> None:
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
        policy, stream = self.policy, world.stream(f"{self.policy.name} turn")
        if policy.doses is not None:
            today = self._supply(range(day, day + 1)) * world.scale + self._fraction
            self._fraction = today % 1
            soon = self._supply(range(day, day + lottery.LOT_DAYS)) * world.scale
            rows = self._queue.take(world, stream, day, int(today), int(soon))
            people = world.at_rows(rows, distinct=True)
        elif begins:
            people = world.at_rows(lottery.below(world, stream, policy.coverage), distinct=True)
            people = people[self._is_due(people)]
        else:
            return 0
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
        return self._queue.save() | {f"{self.policy.name}.fraction": np.array([self._fraction])}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._queue.restore(arrays)
        self._fraction = float(arrays.get(f"{self.policy.name}.fraction", [0.5])[0])

    def _supply(self, days: range) -> float:
        doses = self.policy.doses
        if isinstance(doses, Mapping):
            return sum(doses.get(day, 0) for day in days)
        return (doses or 0) * len(days)

    def _is_due(self, people: Group) -> Flags:
        flags: Flags = self.policy.who.holds(people) & (people[self._column] == _UNVACCINATED)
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
